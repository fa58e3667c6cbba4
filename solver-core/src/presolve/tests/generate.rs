//! Small random models. Most are feasible, since their rows are built around a planted point.

use fastrand::Rng;

use crate::index::{Col, ColVec, Idx, RowVec};
use crate::model::{ColKind, ColMatrix, Model, ObjectiveSense, RowMatrix, Sos, SosKind};

/// A short name for an infinite bound.
const INFINITY: f64 = f64::INFINITY;

/// The columns and coefficients of a row.
type RowTerms = Vec<(Col, f64)>;

/// A generator of small random LPs and MIPs for the tests of presolve.
pub struct PresolveModelGenerator {
    rng: Rng,
    model: Model,
    /// The planted point.
    point: Vec<f64>,
    rows: Vec<RowTerms>,
}

impl PresolveModelGenerator {
    fn new(seed: u64) -> Self {
        Self { rng: Rng::with_seed(seed), model: Model::default(), point: Vec::new(), rows: Vec::new() }
    }

    fn integer(&mut self, least: i32, most: i32) -> f64 {
        f64::from(self.rng.i32(least..=most))
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn coefficient(&mut self) -> f64 {
        self.pick(&[1.0, 1.0, 1.0, 1.0, 2.0, 2.0, 3.0, 4.0, 6.0, 0.5, 0.3]) * self.pick(&[1.0, -1.0])
    }

    fn add_col(&mut self, kind: ColKind, lower: f64, value: f64, upper: f64) -> Col {
        let cost = self.integer(-4, 4) * self.pick(&[0.0, 1.0, 1.0, 1.0]);
        // Most costs point towards a bound, or most models would be unbounded.
        let is_unbounded = if cost > 0.0 { lower.is_infinite() } else { upper.is_infinite() };
        self.model.cost.push(if is_unbounded && self.rng.u8(..4) > 0 { -cost } else { cost });
        self.model.kind.push(kind);
        self.model.col_lower.push(lower);
        self.model.col_upper.push(upper);
        self.point.push(value);
        Col::new(self.point.len() - 1)
    }

    fn add_continuous(&mut self) -> Col {
        let value = self.integer(-1, 3);
        let lower = value - self.pick(&[0.0, 0.0, 1.0, 2.0, 2.5, 7.0, INFINITY]);
        let upper = value + self.pick(&[0.0, 1.0, 2.0, 3.0, 9.0, INFINITY, INFINITY]);
        self.add_col(ColKind::Continuous, lower, value, upper)
    }

    fn add_binary(&mut self) -> Col {
        let value = self.integer(0, 1);
        self.add_col(ColKind::Integer, 0.0, value, 1.0)
    }

    fn add_integer(&mut self) -> Col {
        let value = self.integer(-1, 2);
        let (below, above) = (self.integer(0, 2), self.integer(0, 2));
        self.add_col(ColKind::Integer, value - below, value, value + above)
    }

    fn some_cols(&mut self, count: usize, among: usize) -> Vec<Col> {
        let mut cols: Vec<_> = (0..among).map(Col::new).collect();
        self.rng.shuffle(&mut cols);
        cols.truncate(count);
        cols
    }

    fn some_terms(&mut self, most: usize) -> RowTerms {
        let count = self.rng.usize(1..=most).max(self.rng.usize(1..=most));
        self.some_cols(count, self.point.len()).into_iter().map(|col| (col, self.coefficient())).collect()
    }

    /// Adds a row whose bounds lie this far below and above its activity at the planted point. One row in a hundred is
    /// shifted, which may make the model infeasible.
    fn add_row(&mut self, terms: RowTerms, below: f64, above: f64) {
        let activity: f64 = terms.iter().map(|&(col, value)| value * self.point[col.index()]).sum();
        let activity = activity + if self.rng.u8(..100) == 0 { self.coefficient() } else { 0.0 };
        self.model.row_lower.push(activity - below);
        self.model.row_upper.push(activity + above);
        self.rows.push(terms);
    }

    fn add_any_row(&mut self, terms: RowTerms) {
        let slack = self.pick(&[0.0, 0.0, 0.5, 1.0, 2.0, 5.0]);
        let [equation, at_most, at_least] = [(0.0, 0.0), (INFINITY, slack), (slack, INFINITY)];
        let (below, above) = self.pick(&[equation, equation, at_most, at_most, at_least, at_least, (slack, 1.0)]);
        self.add_row(terms, below, above);
    }

    fn scaled_row(&mut self) -> RowTerms {
        let (row, factor) = (self.rng.usize(..self.rows.len()), self.coefficient());
        self.rows[row].iter().map(|&(col, value)| (col, factor * value)).collect()
    }

    fn add_dependent_equations(&mut self) {
        let (first, second) = (self.some_terms(5), self.some_terms(5));
        [[&first[..], &second].concat(), first, second].into_iter().for_each(|terms| self.add_row(terms, 0.0, 0.0));
    }

    /// Adds a column that is zero at the planted point.
    fn add_zero_col(&mut self, kind: ColKind) -> Col {
        let upper = self.pick(&[1.0, 1.0, 2.0, if kind == ColKind::Integer { 3.0 } else { INFINITY }]);
        let lower = self.pick(&[0.0, 0.0, -1.0]);
        self.add_col(kind, lower, 0.0, upper)
    }

    fn add_parallel_col(&mut self, kind: ColKind) {
        let (original, factor) = (Col::new(self.rng.usize(..self.point.len())), self.coefficient());
        let col = self.add_zero_col(kind);
        if self.rng.bool() {
            self.model.cost[col] = factor * self.model.cost[original];
        }
        for row in &mut self.rows {
            let copies: RowTerms =
                row.iter().filter(|term| term.0 == original).map(|term| (col, factor * term.1)).collect();
            row.extend(copies);
        }
    }

    fn add_singleton_col(&mut self, kind: ColKind) {
        let (row, term) = (self.rng.usize(..self.rows.len()), (self.add_zero_col(kind), self.coefficient()));
        self.rows[row].push(term);
    }

    /// Adds one of the structures that rules look for. A new column is of the given kind.
    fn add_structure(&mut self, kind: ColKind) {
        match self.rng.u8(..7) {
            0 => {
                let terms = self.scaled_row();
                self.add_any_row(terms);
            }
            1 => {
                let terms = [self.scaled_row(), self.some_terms(2)].concat();
                self.add_any_row(terms);
            }
            2 if self.rng.bool() => self.add_dependent_equations(),
            2 | 3 => self.add_parallel_col(kind),
            _ => self.add_singleton_col(kind),
        }
    }

    /// Packing, covering or partitioning of the literals of the first `binaries` columns.
    fn add_logical_row(&mut self, binaries: usize) {
        let count = self.pick(&[2, 2, 2, 3, 3, 4]);
        let (mut terms, exception) = (RowTerms::new(), self.rng.usize(..=count));
        for (position, col) in self.some_cols(count, binaries).into_iter().enumerate() {
            terms.push((col, if (self.point[col.index()] == 1.0) == (position == exception) { 1.0 } else { -1.0 }));
        }
        let none_true = f64::from(exception >= terms.len());
        let packing = (INFINITY, none_true);
        let (below, above) = self.pick(&[packing, packing, packing, (0.0, INFINITY), (0.0, 0.0)]);
        self.add_row(terms, below, above);
    }

    /// Rows over the same literals, at most one of which is true at the planted point.
    fn add_overlapping_packings(&mut self, binaries: usize) {
        let sign = |col: Col, point: &[f64]| if (point[col.index()] == 1.0) == (col.0 == 0) { 1.0 } else { -1.0 };
        for _ in 0..2 * binaries {
            let count = self.pick(&[2, 2, 3]);
            let terms: RowTerms =
                self.some_cols(count, binaries).into_iter().map(|c| (c, sign(c, &self.point))).collect();
            let has_true = terms.iter().any(|term| term.0 == Col(0));
            let below = if has_true && count == 3 { 0.0 } else { INFINITY };
            self.add_row(terms, below, f64::from(!has_true));
        }
    }

    /// A continuous column that a binary one switches on through a big M.
    fn add_fixed_charge(&mut self, binaries: usize) {
        let switch = Col::new(self.rng.usize(..binaries));
        let (value, upper) = (self.point[switch.index()] * self.integer(0, 3), self.pick(&[4.0, INFINITY]));
        let (col, big) = (self.add_col(ColKind::Continuous, 0.0, value, upper), self.pick(&[3.0, 10.0, 1000.0]));
        self.add_row(vec![(col, 1.0), (switch, -big)], INFINITY, big * self.point[switch.index()] - value);
    }

    /// An integer without bounds, which a row keeps near another column.
    fn add_free_integer(&mut self, binaries: usize) {
        let (value, anchor) = (self.integer(-2, 2), (Col::new(self.rng.usize(..binaries)), self.coefficient()));
        let term = (self.add_col(ColKind::Integer, -INFINITY, value, INFINITY), self.pick(&[1.0, 2.0]));
        let (below, above) = (self.integer(0, 2), self.integer(0, 2));
        self.add_row(vec![term, anchor], below, above);
    }

    fn add_set(&mut self) {
        let (count, kind) = (self.rng.usize(2..6), self.pick(&[SosKind::One, SosKind::Two]));
        let members = self.some_cols(count, self.point.len()).into_iter().zip((1..).map(f64::from)).collect();
        self.model.sos.push(Sos { name: String::new(), kind, members });
    }

    fn add_rows(&mut self, most: usize, longest: usize) {
        for _ in 0..self.rng.usize(1..=most) {
            let terms = self.some_terms(longest);
            self.add_any_row(terms);
        }
    }

    fn finish(mut self) -> Model {
        self.model.offset = self.integer(-3, 3);
        self.model.matrix = RowMatrix::from_lines(self.point.len(), self.rows).transposed();
        self.model
    }

    pub fn lp(seed: u64) -> Model {
        let mut this = Self::new(seed);
        let size = this.pick(&[3, 6, 10, 25]);
        (0..this.rng.usize(2..=size)).for_each(|_| _ = this.add_continuous());
        this.add_rows(size, 4);
        (0..this.rng.usize(..size)).for_each(|_| this.add_structure(ColKind::Continuous));
        this.finish()
    }

    pub fn mip(seed: u64) -> Model {
        let mut this = Self::new(seed);
        let (binaries, is_mixed) = (this.rng.usize(2..9), this.rng.bool());
        (0..binaries).for_each(|_| _ = this.add_binary());
        if this.rng.u8(..10) == 0 {
            this.add_overlapping_packings(binaries);
        }
        (0..this.pick(&[0, 0, 2, 5, 10])).for_each(|_| this.add_logical_row(binaries));
        for _ in 0..this.rng.usize(..6) {
            match this.rng.u8(..if is_mixed { 9 } else { 3 }) {
                0 | 1 => _ = this.add_integer(),
                2 => this.add_free_integer(binaries),
                3..6 => _ = this.add_continuous(),
                _ => this.add_fixed_charge(binaries),
            }
        }
        this.add_rows(5, 6);
        for _ in 0..this.rng.usize(..4) {
            let kind = if is_mixed && this.rng.u8(..3) > 0 { ColKind::Continuous } else { ColKind::Integer };
            this.add_structure(kind);
        }
        (0..this.pick(&[0, 0, 0, 0, 1, 2])).for_each(|_| this.add_set());
        this.finish()
    }
}

/// The same problem with its rows and continuous columns scaled by factors that leave rounding errors everywhere.
pub fn rescaled(model: &Model, seed: u64) -> Model {
    let mut rng = Rng::with_seed(seed);
    let mut factor = || 30_f64.powf(2.0 * rng.f64() - 1.0);
    let rows: RowVec<_> = model.rows().map(|_| factor()).collect();
    let cols: ColVec<_> = model.kind.iter().map(|kind| if kind.is_integer() { 1.0 } else { factor() }).collect();
    let line = |col: Col| model.matrix.entries(col).map(|(row, value)| (row, value * rows[row] * cols[col])).collect();
    let row_bounds = |row_bounds: &RowVec<f64>| model.rows().map(|row| row_bounds[row] * rows[row]).collect();
    let bounds = |bounds: &ColVec<f64>| model.cols().map(|col| bounds[col] / cols[col]).collect();
    Model {
        cost: model.cols().map(|col| model.cost[col] * cols[col]).collect(),
        col_lower: bounds(&model.col_lower),
        col_upper: bounds(&model.col_upper),
        row_lower: row_bounds(&model.row_lower),
        row_upper: row_bounds(&model.row_upper),
        matrix: ColMatrix::from_lines::<Vec<_>>(model.num_rows(), model.cols().map(line)),
        ..model.clone()
    }
}

/// The same problem with some columns moved far from zero, so that its row bounds and their rounding errors are large.
pub fn translated(model: &Model, seed: u64) -> Model {
    let (mut rng, mut moved) = (Rng::with_seed(seed), model.clone());
    let in_set = |col: Col| model.sos.iter().flat_map(|set| &set.members).any(|member| member.0 == col);
    for col in model.cols().filter(|&col| !in_set(col)) {
        let distance = if rng.u8(..3) == 0 { f64::from(rng.i32(-100_000..100_000)) } else { 0.0 };
        moved.col_lower[col] += distance;
        moved.col_upper[col] += distance;
        moved.offset -= distance * model.cost[col];
        for (row, value) in model.matrix.entries(col) {
            moved.row_lower[row] += value * distance;
            moved.row_upper[row] += value * distance;
        }
    }
    moved
}

/// The same problem as a maximisation.
pub fn negated(model: &Model) -> Model {
    let mut negated = Model { sense: ObjectiveSense::Maximise, offset: -model.offset, ..model.clone() };
    negated.cost.iter_mut().for_each(|cost| *cost = -*cost);
    negated.quadratic.iter_mut().for_each(|term| term.value = -term.value);
    negated
}
