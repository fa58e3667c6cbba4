//! A basis with its factors, values and reduced costs: what both simplex methods move.
//!
//! With the nonbasic variables at their bounds, the basic values are `x_B = -B^-1 N x_N`, the duals solve
//! `B'y = c_B`, and the reduced costs are `d = c - [A I]'y`. Each is updated in an iteration and recomputed when it
//! is stale. The methods work on copies of the costs and bounds, which they may perturb.

use super::pivot_row::PivotRow;
use super::scaled::ScaledLp;
use crate::linalg::WorkVec;
use crate::linalg::lu::{Keep, Lu};
use crate::options::Options;
use crate::tolerance::FAR_BOUND;

/// A variable's tolerance shrinks so that, unscaled, it is at most this many times the option.
const UNSCALED_SLACK: f64 = 4.0;
const LEAST_TOLERANCE: f64 = 1e-10;

/// The rounding error in the basic values, as a share of the largest value.
const VALUE_ROUNDING: f64 = 16.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum State {
    Lower,
    Upper,
    /// Nonbasic at zero, with no bound nearer than `FAR_BOUND`.
    Free,
    /// Nonbasic with equal bounds. Its reduced cost is not kept up to date.
    Fixed,
    Basic,
}

impl State {
    #[inline]
    pub fn is_movable(self) -> bool {
        (self as u8) < State::Fixed as u8
    }

    /// The way in which a variable can leave its bound.
    #[inline]
    pub fn direction(self) -> f64 {
        static DIRECTIONS: [f64; 5] = [1.0, -1.0, 0.0, 0.0, 0.0];
        DIRECTIONS[self as usize]
    }

    /// By how much `reduced` has the wrong sign; negative if it has the right one.
    #[inline]
    pub fn dual_excess(self, reduced: f64) -> f64 {
        static WRONG_SIGNS: [[f64; 2]; 5] = [[-1.0; 2], [1.0; 2], [-1.0, 1.0], [0.0; 2], [0.0; 2]];
        let [first, second] = WRONG_SIGNS[self as usize].map(|sign| sign * reduced);
        if first > second { first } else { second }
    }
}

/// What is kept for each position of the basis.
#[derive(Clone, Copy, Debug, Default)]
pub struct Basic {
    pub value: f64,
    /// The bounds, widened by the tolerance.
    pub floor: f64,
    pub ceiling: f64,
    /// The dual method's pricing weight.
    pub weight: f64,
}

impl Basic {
    /// For the logical of a sleeping row, whose value is not kept.
    pub const ASLEEP: Basic = Basic { value: 0.0, floor: f64::NEG_INFINITY, ceiling: f64::INFINITY, weight: 1.0 };

    /// How far the value lies beyond the widened bounds; negative inside them.
    #[inline]
    pub fn excess(&self) -> f64 {
        let (below, above) = (self.floor - self.value, self.value - self.ceiling);
        if below > above { below } else { above }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Stale {
    pub factors: bool,
    pub values: bool,
    pub duals: bool,
}

impl Stale {
    pub const ALL: Stale = Stale { factors: true, values: true, duals: true };
}

#[derive(Clone, Debug, Default)]
pub struct Vertex {
    pub lp: ScaledLp,
    pub options: Options,
    pub cost: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub costs_modified: bool,
    pub bounds_modified: bool,
    least_tolerance: f64,
    pub state: Vec<State>,
    /// Zero for a basic variable.
    pub value: Vec<f64>,
    pub reduced: Vec<f64>,
    /// The variable at each position, and the reverse.
    pub basic: Vec<u32>,
    pub position: Vec<u32>,
    pub basics: Vec<Basic>,
    pub stale: Stale,
    pub lu: Lu,
    /// The duals, as last recomputed.
    pub duals: WorkVec,
    /// Those of the last safe dual bound.
    pub checked_duals: WorkVec,
    /// A row of the basis inverse, its product with the matrix, and the entering column times the inverse.
    pub rho: WorkVec,
    pub row: PivotRow,
    pub column: WorkVec,
    pub scratch: WorkVec,
    /// `N` times the moves of nonbasic variables that the basic values do not show yet.
    pub pending: WorkVec,
    /// Scratch space with an entry for each variable.
    pub products: Vec<f64>,
    moved: Vec<(u32, f64)>,
    pub iterations: u64,
    pub factorisations: u64,
    /// For each row, the iteration in which its logical last entered the basis.
    pub last_pivot: Vec<u64>,
    /// The iteration from which on rows may be put to sleep.
    pub next_review: u64,
    /// How many columns have had to leave singular bases.
    repairs: u64,
    /// The work of the last refresh, and what updates have added to the solves since.
    refresh_work: f64,
    pub update_work: f64,
    pub work: usize,
}

impl Vertex {
    /// The basis of all logicals.
    pub fn new(lp: ScaledLp, options: &Options) -> Self {
        let (cols, vars) = (lp.num_cols(), lp.num_vars());
        let mut vertex = Self {
            options: options.clone(),
            cost: lp.cost.clone(),
            lower: lp.lower.clone(),
            upper: lp.upper.clone(),
            state: vec![State::Basic; vars],
            value: vec![0.0; vars],
            reduced: vec![0.0; vars],
            basic: (cols as u32..vars as u32).collect(),
            position: (0..vars).map(|var| var.saturating_sub(cols) as u32).collect(),
            basics: vec![Basic { weight: 1.0, ..Basic::default() }; vars - cols],
            stale: Stale::ALL,
            least_tolerance: LEAST_TOLERANCE,
            last_pivot: vec![0; vars - cols],
            next_review: u64::MAX,
            lp,
            ..Self::default()
        };
        vertex.resize_scratch();
        (0..cols).for_each(|col| vertex.place(col, State::Free));
        vertex
    }

    pub fn resize_scratch(&mut self) {
        for vector in [&mut self.duals, &mut self.rho, &mut self.column, &mut self.scratch, &mut self.pending] {
            vector.reset(self.lp.num_rows());
        }
        self.row.reset(&self.lp, &self.state);
    }

    #[inline]
    pub fn tolerance(&self, var: usize) -> f64 {
        (self.options.primal_tolerance * (UNSCALED_SLACK / self.lp.scale[var]).min(1.0)).max(self.least_tolerance)
    }

    /// Widens the tolerances to the rounding error in the values. Below that, each factorisation finds new violations
    /// and the method never ends.
    pub fn allow_for_rounding(&mut self) {
        let values = self.value.iter().copied().chain(self.basics.iter().map(|basic| basic.value));
        let error =
            VALUE_ROUNDING * values.filter(|value| value.is_finite()).fold(0.0, |most, value| value.abs().max(most));
        if error > self.least_tolerance.max(0.1 * self.options.primal_tolerance) {
            (self.least_tolerance, self.stale.values) = (error, true);
        }
    }

    pub fn restore_tolerances(&mut self) {
        self.stale.values |= std::mem::replace(&mut self.least_tolerance, LEAST_TOLERANCE) > LEAST_TOLERANCE;
    }

    #[inline]
    pub fn value_of(&self, var: usize) -> f64 {
        if self.state[var] == State::Basic { self.basics[self.position[var] as usize].value } else { self.value[var] }
    }

    /// The distance between a variable's bounds; infinite if it cannot simply flip from one to the other.
    #[inline]
    pub fn range(&self, var: usize) -> f64 {
        if self.lower[var] > -FAR_BOUND && self.upper[var] < FAR_BOUND {
            self.upper[var] - self.lower[var]
        } else {
            f64::INFINITY
        }
    }

    /// Copies the bounds of the variable at `position`.
    #[inline]
    pub fn load_bounds(&mut self, position: usize) {
        let var = self.basic[position] as usize;
        let tolerance = self.tolerance(var);
        let basic = &mut self.basics[position];
        (basic.floor, basic.ceiling) = (self.lower[var] - tolerance, self.upper[var] + tolerance);
    }

    /// Makes a variable nonbasic, at the wished bound if it has that, and otherwise at the one nearer to zero.
    /// A far bound counts only once a step has got there.
    #[inline]
    fn rest(&mut self, var: usize, wish: State) {
        let (lower, upper) = (self.lower[var], self.upper[var]);
        let (has_lower, has_upper) =
            (lower > -FAR_BOUND || lower == self.value[var], upper < FAR_BOUND || upper == self.value[var]);
        let (state, value) = match wish {
            _ if lower == upper => (State::Fixed, lower),
            State::Lower if has_lower => (State::Lower, lower),
            State::Upper if has_upper => (State::Upper, upper),
            _ if has_upper && (upper.abs() < lower.abs() || !has_lower) => (State::Upper, upper),
            _ if has_lower => (State::Lower, lower),
            _ => (State::Free, 0.0),
        };
        self.value[var] = value;
        self.set_state(var, state);
    }

    #[inline]
    pub fn set_state(&mut self, var: usize, state: State) {
        self.state[var] = state;
        self.row.note_state(&self.lp, var, state);
    }

    /// Moves a nonbasic variable to a bound. The basic values follow in `apply_moves`.
    #[inline]
    pub fn place(&mut self, var: usize, wish: State) {
        let old = self.value[var];
        self.rest(var, wish);
        let distance = self.value[var] - old;
        if distance != 0.0 && !self.stale.values {
            self.work += 2 * self.lp.for_each_entry(var, |row, value| self.pending.add(row, distance * value));
        }
    }

    /// Lets the basic values follow the moves of `place`, and shows each changed position to `changed`.
    #[inline]
    pub fn apply_moves(&mut self, mut changed: impl FnMut(usize, &Basic)) {
        if self.pending.index.is_empty() {
            return;
        }
        self.lu.ftran(&mut self.pending, Keep::Nothing);
        for (position, amount) in self.pending.entries() {
            self.basics[position].value -= amount;
            changed(position, &self.basics[position]);
        }
        self.work += 2 * self.pending.index.len();
        self.pending.clear();
    }

    /// Recomputes whatever is stale.
    pub fn refresh(&mut self) {
        self.refresh_duals();
        self.refresh_values();
    }

    /// Returns whether the basis was singular.
    pub fn refactorise(&mut self) -> bool {
        let repairs = self.repairs;
        self.stale = Stale::ALL;
        self.refresh_factors();
        self.repairs > repairs
    }

    pub fn refresh_factors(&mut self) {
        if !self.stale.factors {
            return;
        }
        self.set_sleepers_apart();
        let before = self.lu.work;
        let mut removed = Vec::new();
        let replaced = |position: usize, var: u32| removed.push((position, var as usize));
        self.lu.factorise(&self.lp.cols, &mut self.basic, self.options.pivot_threshold, replaced);
        for &(position, var) in &removed {
            let value = self.basics[position].value;
            self.rest(var, if self.upper[var] - value < value - self.lower[var] { State::Upper } else { State::Lower });
        }
        for &(position, _) in &removed {
            self.enter(position, self.basic[position] as usize);
            self.basics[position].weight = 1.0;
        }
        self.sort_positions();
        self.lu.leave_out(self.lp.sleepers);
        self.repairs += removed.len() as u64;
        self.factorisations += 1;
        self.refresh_work = (self.lu.work - before + 6 * self.lp.num_vars()) as f64;
        self.update_work = 0.0;
        self.stale = Stale { factors: false, ..Stale::ALL };
    }

    /// Of a position's data only the weight is kept, since the rest is stale after a factorisation.
    fn sort_positions(&mut self) {
        self.moved.clear();
        self.lu.sort_positions(|old| self.moved.push((self.basic[old], self.basics[old].weight)));
        for (position, &(var, weight)) in self.moved.iter().enumerate() {
            (self.basic[position], self.basics[position].weight) = (var, weight);
            self.position[var as usize] = position as u32;
        }
    }

    pub fn refresh_values(&mut self) {
        self.refresh_factors();
        if !std::mem::take(&mut self.stale.values) {
            return self.apply_moves(|_, _| {});
        }
        self.pending.clear();
        self.scratch.clear();
        let (cols, rhs) = (self.lp.num_cols(), &mut self.scratch.value);
        rhs.copy_from_slice(&self.value[cols..]);
        for (col, &value) in self.value[..cols].iter().enumerate().filter(|&(_, &value)| value != 0.0) {
            self.work += self.lp.cols.scatter(col, value, rhs);
        }
        self.scratch.relist();
        self.lu.ftran(&mut self.scratch, Keep::Nothing);
        for position in self.lp.sleepers..self.basic.len() {
            self.basics[position].value = -self.scratch.value[position];
            self.load_bounds(position);
        }
        self.work += cols / 2 + 4 * self.basic.len();
    }

    pub fn refresh_duals(&mut self) {
        self.refresh_factors();
        if !std::mem::take(&mut self.stale.duals) {
            return;
        }
        self.solve_duals(false);
        self.reduced.copy_from_slice(&self.cost);
        self.work += self.row.compute(&self.lp, &self.state, &self.duals) + self.lp.num_vars() / 4;
        self.row.entries().iter().for_each(|&(var, product)| self.reduced[var as usize] -= product);
        self.basic.iter().for_each(|&var| self.reduced[var as usize] = 0.0);
    }

    /// Computes `duals` from the true costs or from the working ones.
    pub fn solve_duals(&mut self, true_costs: bool) {
        let cost = if true_costs { &self.lp.cost } else { &self.cost };
        self.duals.value.iter_mut().zip(&self.basic).for_each(|(dual, &var)| *dual = cost[var as usize]);
        self.duals.relist();
        self.lu.btran(&mut self.duals, Keep::Nothing);
        self.work += 2 * self.basic.len();
    }

    /// The scaled objective under the working costs.
    pub fn objective(&mut self) -> f64 {
        let mut sums = [0.0; 4];
        let (costs, values) = (self.cost.as_chunks::<4>(), self.value.as_chunks::<4>());
        for (cost, value) in costs.0.iter().zip(values.0) {
            (0..4).for_each(|lane| sums[lane] += cost[lane] * value[lane]);
        }
        let rest: f64 = costs.1.iter().zip(values.1).map(|(cost, value)| cost * value).sum();
        let basic: f64 = self.basic.iter().zip(&self.basics).map(|(&var, at)| self.cost[var as usize] * at.value).sum();
        self.work += self.cost.len() / 6 + self.basic.len() / 2;
        sums.iter().sum::<f64>() + rest + basic
    }

    pub fn compute_rho(&mut self, position: usize, keep: Keep) {
        self.rho.clear();
        self.rho.add(position, 1.0);
        self.lu.btran(&mut self.rho, keep);
    }

    pub fn compute_row(&mut self) {
        self.work += self.row.compute(&self.lp, &self.state, &self.rho);
    }

    pub fn load_column(&mut self, var: usize) {
        self.column.clear();
        self.lp.for_each_entry(var, |row, value| self.column.add(row, value));
    }

    pub fn compute_column(&mut self, var: usize, keep: Keep) {
        self.load_column(var);
        self.lu.ftran(&mut self.column, keep);
    }

    fn enter(&mut self, position: usize, var: usize) {
        self.basic[position] = var as u32;
        self.position[var] = position as u32;
        self.value[var] = 0.0;
        self.reduced[var] = 0.0;
        self.set_state(var, State::Basic);
        self.load_bounds(position);
    }

    /// Swaps `entering`, which has moved by `step`, for the variable at `position`, which rests at `bound`.
    /// `rho` and `column` must have been kept for the update.
    pub fn exchange(&mut self, position: usize, bound: State, entering: usize, step: f64) {
        let leaving = self.basic[position] as usize;
        self.value[leaving] = if bound == State::Upper { self.upper[leaving] } else { self.lower[leaving] };
        self.rest(leaving, bound);
        self.basics[position].value = self.value[entering] + step;
        self.enter(position, entering);
        if let Some(row) = entering.checked_sub(self.lp.num_cols()) {
            self.last_pivot[row] = self.iterations;
        }
        self.lu.update(position, self.column.value[position]);
        self.iterations += 1;
        self.update_work += self.lu.work as f64 * self.lu.update_share();
    }

    /// Whether updates have slowed the solves by as much as a factorisation costs, which is when it pays.
    pub fn refactorisation_due(&self) -> bool {
        self.update_work > self.refresh_work || self.lu.updates() as u64 >= self.options.refactor_interval
    }

    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work) + std::mem::take(&mut self.lu.work)
    }

    pub fn restore_costs(&mut self) {
        if std::mem::take(&mut self.costs_modified) {
            self.cost.copy_from_slice(&self.lp.cost);
            self.stale.duals = true;
        }
    }

    pub fn restore_bounds(&mut self) {
        if std::mem::take(&mut self.bounds_modified) {
            self.lower.copy_from_slice(&self.lp.lower);
            self.upper.copy_from_slice(&self.lp.upper);
            self.replace_nonbasics();
        }
    }

    /// Puts the nonbasic variables back on their bounds after those have changed.
    pub fn replace_nonbasics(&mut self) {
        (self.stale.values, self.stale.duals) = (true, true);
        for var in 0..self.state.len() {
            if self.state[var] != State::Basic {
                self.rest(var, self.state[var]);
            }
        }
        self.work += 2 * self.state.len();
    }

    pub fn is_primal_feasible(&self) -> bool {
        self.basics.iter().all(|basic| basic.excess() <= 0.0)
    }

    pub fn is_dual_feasible(&self) -> bool {
        self.state.iter().zip(&self.reduced).all(|(state, &d)| state.dual_excess(d) <= self.options.dual_tolerance)
    }
}
