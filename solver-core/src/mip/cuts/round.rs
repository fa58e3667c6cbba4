//! The workspace of one separation round: the LP's optimum as the built-in separators see it, and the cleaning of the
//! cuts that they find.
//!
//! A *variable* here is a column or, numbered after the columns, the activity of a row of the LP. All bounds are
//! global, so every cut holds in the whole tree.

use super::separation::{SeparationInputs, SeparationPlace};
use crate::index::{Col, Idx, Row};
use crate::linalg::sparse_accumulator::SparseAccumulator;
use crate::mip::instance::gcd;
use crate::mip::knowledge::Cut;
use crate::tolerance::FAR_BOUND;

/// The least efficacy of a cut: the Euclidean distance by which it cuts off the point.
pub const MIN_EFFICACY: f64 = 1e-4;

/// The least violation of a cut before it is scaled. A smaller violation may be nothing but rounding errors.
const MIN_VIOLATION: f64 = 1e-5;

/// A coefficient below this share of the largest is moved to the right-hand side.
const MIN_COEFFICIENT_SHARE: f64 = 1e-6;

/// A coefficient within this relative distance of an integer is that integer but for rounding.
const INTEGRAL_COEFFICIENT_TOLERANCE: f64 = 1e-13;

/// The right-hand side is relaxed by this share of its size.
const RHS_SAFETY_SHARE: f64 = 1e-11;

/// A cut at the root may always have this many terms.
const ROOT_BASE_CUT_LENGTH: usize = 100;
/// The further terms that a cut at the root may have, as a share of the columns.
const ROOT_CUT_LENGTH_SHARE: f64 = 0.15;
/// A cut in the tree may always have this many terms.
const TREE_BASE_CUT_LENGTH: usize = 15;
/// The further terms that a cut in the tree may have, as a share of the columns.
const TREE_CUT_LENGTH_SHARE: f64 = 0.08;

/// A column or a row activity as separators see it, with its global bounds and its value at the LP's optimum.
#[derive(Clone, Copy, Debug)]
pub struct SeparationVariable {
    pub lower: f64,
    pub upper: f64,
    pub value: f64,
    pub integer: bool,
}

impl SeparationVariable {
    /// Treats huge bounds as infinite, since measuring the variable from one would lose the fraction that a cut depends
    /// on. A bound is huge if its size is at least both `FAR_BOUND` and `FAR_BOUND * unit()`.
    fn without_far_bounds(mut self, unit: impl Fn() -> f64) -> Self {
        for (bound, absent) in [(&mut self.lower, f64::NEG_INFINITY), (&mut self.upper, f64::INFINITY)] {
            if bound.is_finite() && bound.abs() >= FAR_BOUND && bound.abs() >= FAR_BOUND * unit() {
                *bound = absent;
            }
        }
        self
    }
}

#[inline]
fn add_to(sum: &mut SparseAccumulator, variables: &[SeparationVariable], col: usize, amount: f64) {
    sum.add_cancelling(col, amount, || variables[col].upper - variables[col].lower == f64::INFINITY);
}

/// The row at which a separator ran out of work, so that its next round goes on from there.
#[derive(Default)]
pub struct SeparatorRowCursor {
    row: usize,
}

impl SeparatorRowCursor {
    /// Rotates `starts`, which come in the order of their rows, to begin at the row where the last round stopped.
    pub fn resume<T>(&self, mut starts: Vec<T>, row: fn(&T) -> Row) -> Vec<T> {
        let first = starts.partition_point(|start| row(start).index() < self.row);
        starts.rotate_left(first);
        starts
    }

    /// Remembers the row, and returns whether the separator is out of work.
    pub fn save_row_and_check_work_limit(&mut self, row: Row, round: &SeparationWorkspace) -> bool {
        self.row = row.index();
        round.is_out_of_work()
    }
}

/// The variables, the cut under construction and the cuts found in one round of separation.
pub struct SeparationWorkspace<'a> {
    pub inputs: &'a mut SeparationInputs<'a>,
    pub variables: Vec<SeparationVariable>,
    /// The number of columns, which is also the index of the first row's variable.
    pub cols: usize,
    /// The cut being put together, over the columns.
    pub terms: SparseAccumulator,
    pub found: Vec<Cut>,
    pub work: usize,
    /// A separator stops when `work` reaches this.
    pub work_limit: usize,
    /// The most terms of a cut.
    pub max_cut_length: usize,
}

impl<'a> SeparationWorkspace<'a> {
    pub fn new(solver: &'a mut SeparationInputs<'a>, place: SeparationPlace) -> Self {
        let (instance, lp, global) = (solver.instance, &*solver.lp, &solver.domain.global);
        let of_col = |col: Col| {
            let (value, integer) = (lp.solution.values()[col], instance.integer[col]);
            let (lower, upper) = instance.lp_bounds(col, global);
            // A deduced bound is of use only if the LP's point respects it.
            let pick =
                |own: f64, deduced: f64, respected: bool| if own.is_infinite() && respected { deduced } else { own };
            let lower = pick(lower, global.lower[col], value >= global.lower[col]);
            let upper = pick(upper, global.upper[col], value <= global.upper[col]);
            SeparationVariable { lower, upper, value, integer }.without_far_bounds(|| 1.0)
        };
        let of_row = |row: Row| {
            let ((lower, upper), integer) = (lp.row_bounds(row), lp.is_integral(row));
            let (lower, upper) = if integer { ((lower - 1e-6).ceil(), (upper + 1e-6).floor()) } else { (lower, upper) };
            SeparationVariable { lower, upper, value: lp.relaxation_solver.activity(row), integer }.without_far_bounds(
                || {
                    let mut largest = 1.0_f64;
                    lp.for_each_term(row, |_, value| largest = largest.max(value.abs()));
                    largest
                },
            )
        };
        let variables: Vec<SeparationVariable> =
            instance.model.cols().map(of_col).chain((0..lp.num_rows()).map(Row::new).map(of_row)).collect();
        let (cols, mut terms) = (instance.model.num_cols(), SparseAccumulator::default());
        terms.grow(cols);
        let longest = match place {
            SeparationPlace::Root => ROOT_BASE_CUT_LENGTH + (ROOT_CUT_LENGTH_SHARE * cols as f64) as usize,
            SeparationPlace::Tree => TREE_BASE_CUT_LENGTH + (TREE_CUT_LENGTH_SHARE * cols as f64) as usize,
        };
        Self {
            work: 6 * variables.len(),
            inputs: solver,
            variables,
            cols,
            terms,
            found: Vec::new(),
            work_limit: 0,
            max_cut_length: longest,
        }
    }

    pub fn is_out_of_work(&self) -> bool {
        self.work >= self.work_limit
    }

    /// The distance of a row's activity from its nearer bound.
    pub fn slack(&self, row: Row) -> f64 {
        let SeparationVariable { lower, upper, value, .. } = self.variables[self.cols + row.index()];
        (value - lower).min(upper - value)
    }

    /// Adds `factor` times the equation `a'x - activity = 0` of a row to a sum over the variables.
    pub fn add_equation(&mut self, sum: &mut SparseAccumulator, row: Row, factor: f64) {
        self.work += 4 + self
            .inputs
            .lp
            .for_each_term(row, |col, value| add_to(sum, &self.variables, col.index(), factor * value));
        sum.add(self.cols + row.index(), -factor);
    }

    /// Adds a multiple of a variable to `terms`.
    #[inline]
    pub fn add_term(&mut self, var: usize, factor: f64) {
        match var.checked_sub(self.cols) {
            None => add_to(&mut self.terms, &self.variables, var, factor),
            Some(row) => {
                let add = |col: Col, value: f64| add_to(&mut self.terms, &self.variables, col.index(), factor * value);
                self.work += self.inputs.lp.for_each_term(Row::new(row), add);
            }
        }
    }

    /// Cleans `terms <= rhs`, and takes it as a cut if it is numerically safe and violated.
    pub fn submit_cut(&mut self, rhs: f64) -> bool {
        let mut cut = Cut { terms: Vec::new(), rhs };
        self.terms.drain(|col, value| cut.terms.push((Col::new(col), value)));
        self.work += 30 + 6 * cut.terms.len() + self.cols / 128;
        self.drop_small_terms(&mut cut);
        if !cut.rhs.is_finite()
            || cut.terms.is_empty()
            || self.violation(&cut) < MIN_VIOLATION
            || !self.shorten(&mut cut)
        {
            return false;
        }
        self.tighten_cut_coefficients(&mut cut);
        if !self.make_integral(&mut cut) {
            let largest = cut.terms.iter().fold(0.0, |largest, term| term.1.abs().max(largest));
            cut.terms.iter_mut().for_each(|term| term.1 /= largest);
            cut.rhs = cut.rhs / largest + RHS_SAFETY_SHARE * (cut.rhs / largest).abs();
        }
        let norm = cut.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
        let useful = self.violation(&cut) > MIN_EFFICACY * norm && cut.rhs.abs() < 1e9;
        if useful {
            self.found.push(cut);
        }
        useful
    }

    fn violation(&self, cut: &Cut) -> f64 {
        cut.terms.iter().map(|&(col, value)| value * self.variables[col.index()].value).sum::<f64>() - cut.rhs
    }

    /// The bound at which a term is least.
    fn minimising_bound(&self, col: Col, coefficient: f64) -> f64 {
        let variable = &self.variables[col.index()];
        if coefficient > 0.0 { variable.lower } else { variable.upper }
    }

    /// Moves small terms and fixed columns to the right-hand side. If a column lacks the bound for that, the right-hand
    /// side becomes infinite.
    fn drop_small_terms(&self, cut: &mut Cut) {
        let is_open = |col: Col| self.variables[col.index()].lower < self.variables[col.index()].upper;
        let largest =
            cut.terms.iter().filter(|term| is_open(term.0)).fold(0.0, |largest, term| term.1.abs().max(largest));
        cut.terms.retain(|&(col, value)| {
            let (stays, bound) =
                (value.abs() >= MIN_COEFFICIENT_SHARE * largest && is_open(col), self.minimising_bound(col, value));
            if !stays {
                cut.rhs -= value * bound;
            }
            stays
        });
    }

    /// Drops the smallest terms that are at their minimum until the cut is short enough. Returns false if that cannot
    /// be done.
    fn shorten(&self, cut: &mut Cut) -> bool {
        let Some(surplus @ 1..) = cut.terms.len().checked_sub(self.max_cut_length) else { return true };
        let is_at_minimum = |&(col, value): &(Col, f64)| {
            (self.variables[col.index()].value - self.minimising_bound(col, value)).abs() < 1e-9
        };
        let mut sizes: Vec<f64> =
            cut.terms.iter().filter(|term| is_at_minimum(term)).map(|term| term.1.abs()).collect();
        if sizes.len() < surplus {
            return false;
        }
        let limit = *sizes.select_nth_unstable_by(surplus - 1, f64::total_cmp).1;
        for (col, value) in cut.terms.extract_if(.., |term| term.1.abs() <= limit && is_at_minimum(term)) {
            cut.rhs -= value * self.minimising_bound(col, value);
        }
        !cut.terms.is_empty()
    }

    /// Coefficient tightening: an integer column's coefficient need be no larger than the most by which the cut can be
    /// violated.
    fn tighten_cut_coefficients(&self, cut: &mut Cut) {
        let excess =
            cut.terms.iter().map(|&(col, value)| value * self.minimising_bound(col, -value)).sum::<f64>() - cut.rhs;
        for (col, value) in &mut cut.terms {
            if self.variables[col.index()].integer && excess >= MIN_VIOLATION && value.abs() > excess * (1.0 + 1e-6) {
                let new = excess.copysign(*value);
                cut.rhs -= (*value - new) * self.minimising_bound(*col, -*value);
                *value = new;
            }
        }
    }

    /// Scales a cut over integer columns to small integer coefficients, and rounds its right-hand side down. Returns
    /// false, with the cut unchanged, if no such scale is found.
    fn make_integral(&self, cut: &mut Cut) -> bool {
        if !cut.terms.iter().all(|term| self.variables[term.0.index()].integer) {
            return false;
        }
        let smallest = cut.terms.iter().fold(f64::INFINITY, |smallest, term| term.1.abs().min(smallest));
        let fits = |scale: &f64| {
            cut.terms.iter().all(|&(col, value)| {
                let (scaled, error) = (value * scale, value * scale - (value * scale).round());
                let is_absorbed = self.minimising_bound(col, error).is_finite()
                    || error.abs() <= INTEGRAL_COEFFICIENT_TOLERANCE * scaled.abs();
                error.abs() < 1e-9 && scaled.abs() < 1e4 && is_absorbed
            })
        };
        let Some(scale) = [1.0, 2.0, 6.0, 60.0].into_iter().map(|multiple| multiple / smallest).find(fits) else {
            return false;
        };
        let (mut rhs, mut divisor) = (cut.rhs * scale, 0);
        for (col, value) in &mut cut.terms {
            let rounded = (*value * scale).round();
            let (error, bound) = (rounded - *value * scale, self.minimising_bound(*col, *value * scale - rounded));
            rhs += if bound.is_finite() { error * bound } else { 0.0 };
            (*value, divisor) = (rounded, gcd(divisor, rounded.abs() as u64));
        }
        cut.terms.iter_mut().for_each(|term| term.1 /= divisor as f64);
        cut.rhs = (rhs / divisor as f64 + 1e-6).floor() + 0.0;
        true
    }
}
