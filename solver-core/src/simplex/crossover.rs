//! Crossover: from a point in the interior of the optimal face to a basis.
//!
//! The point is first made complementary: each variable either goes to its bound or loses its reduced cost. A largest
//! independent set of the variables between their bounds, filled up with logicals, is the first basis. Then
//!
//! - each *dual push* moves the duals until a basic variable's reduced cost is zero, and
//! - each *primal push* moves a nonbasic variable to a bound,
//!
//! with a pivot if another variable blocks the way. Both keep the point optimal, so what is left for the simplex method
//! is only the error of the point.

use super::breakpoints::Breakpoints;
use super::vertex::{Stale, State, Vertex};
use super::{Simplex, pivots_agree};
use crate::basis::VarStatus;
use crate::budget::Budget;
use crate::linalg::Lines;
use crate::linalg::lu::{Keep, Lu};
use crate::solution::BasicSolution;
use crate::tolerance::REMOTE;

/// A smaller entry of a row or column blocks no push.
const LEAST_PIVOT: f64 = 1e-6;

/// A column joins the first basis only with a pivot of this size.
const INDEPENDENT: f64 = 1e-5;

/// A reduced cost within this share of the tolerance needs no push.
const NEGLIGIBLE: f64 = 0.01;

/// Which way a primal push goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Push {
    /// To the nearer bound. From an optimal point, either way costs nothing.
    Nearest,
    /// The way in which the objective falls, for a point that may be far from optimal.
    Downhill,
}

struct Crossover<'a> {
    push: Push,
    vertex: &'a mut Vertex,
    /// Each variable's value and reduced cost. A nonbasic one between its bounds has the state `Free`.
    x: Vec<f64>,
    z: Vec<f64>,
    breakpoints: Breakpoints,
}

impl Simplex {
    /// Installs a basis near `point`, a nearly optimal one whose statuses name the active bounds and whose duals are
    /// those of a minimisation. Returns the numbers of dual and primal pushes. A solve has to follow.
    pub fn cross_over(&mut self, point: &BasicSolution, push: Push, budget: &mut Budget) -> [usize; 2] {
        let (x, z, between) = complementary(&self.vertex, point);
        let statuses = first_basis(&self.vertex, &x, &between, budget);
        self.set_statuses(statuses.into_iter());
        self.vertex.lu.watch(Some(budget));
        let mut crossover = Crossover { push, vertex: &mut self.vertex, x, z, breakpoints: Breakpoints::default() };
        crossover.refactorise();
        let pushes = [true, false].map(|dual| crossover.push_all(dual, self.iteration_limit, budget));
        crossover.finish();
        self.vertex.lu.watch(None);
        pushes
    }
}

/// The scaled values and reduced costs, and the variables that stay between their bounds.
fn complementary(vertex: &Vertex, point: &BasicSolution) -> (Vec<f64>, Vec<f64>, Vec<usize>) {
    let lp = &vertex.lp;
    let cols = point.values.iter().zip(point.reduced_costs.iter()).zip(point.basis.cols.iter()).map(|col| (col, 1.0));
    let rows = point.activities.iter().zip(point.duals.iter()).zip(point.basis.rows.iter()).map(|row| (row, -1.0));
    let (mut x, mut z, mut between) = (Vec::new(), Vec::new(), Vec::new());
    for (var, (((value, dual), &status), sign)) in cols.chain(rows).enumerate() {
        let (lower, upper) = (lp.lower[var], lp.upper[var]);
        let (value, dual) = (sign * value / lp.scale[var], sign * dual * lp.scale[var] * lp.cost_scale);
        let (value, dual) = match status {
            _ if lower == upper => (lower, dual),
            VarStatus::Basic | VarStatus::Free => {
                between.push(var);
                (value.max(lower).min(upper), 0.0)
            }
            _ if (status == VarStatus::AtLower) == (sign > 0.0) => (lower, dual.max(0.0)),
            _ => (upper, dual.min(0.0)),
        };
        x.push(value);
        z.push(dual);
    }
    (x, z, between)
}

/// The factorisation finds the independent columns, once empty rows or columns have made their matrix square.
fn first_basis(vertex: &Vertex, x: &[f64], between: &[usize], budget: &mut Budget) -> Vec<VarStatus> {
    let (lp, cols, rows) = (&vertex.lp, vertex.lp.num_cols(), vertex.lp.num_rows());
    let size = rows.max(between.len());
    let mut lines = Lines::default();
    lines.reset(size);
    let own = &between[..between.partition_point(|&var| var < cols)];
    own.iter().for_each(|&col| lines.push_line(lp.cols.entries(col)));
    (between.len()..size).for_each(|_| lines.push_line([]));
    let (count, logicals) = (lines.count(), &between[own.len()..]);
    let mut basic: Vec<u32> =
        (0..count).chain(logicals.iter().map(|var| count + var - cols)).map(|at| at as u32).collect();
    Lu::make_regular(&lines, &mut basic, vertex.options.pivot_threshold, INDEPENDENT, budget);
    budget.spend(4 * x.len());
    let mut statuses = vec![VarStatus::AtLower; x.len()];
    for at in basic.into_iter().map(|at| at as usize).filter(|&at| at < count + rows) {
        statuses[if at < count { own[at] } else { cols + at - count }] = VarStatus::Basic;
    }
    statuses
}

/// The bound towards which a variable, whose column has been computed, lowers the objective. There is none if its cost
/// is flat, or if nothing would ever stop it.
fn downhill(vertex: &Vertex, var: usize) -> Option<f64> {
    let basics = || vertex.column.entries().map(|(position, alpha)| (vertex.basic[position] as usize, alpha));
    let slope = vertex.cost[var] - basics().map(|(basic, alpha)| alpha * vertex.cost[basic]).sum::<f64>();
    let ahead = |var: usize, falls: bool| if falls { vertex.lower[var] } else { vertex.upper[var] };
    let blocks =
        |(basic, alpha): (usize, f64)| alpha.abs() > LEAST_PIVOT && ahead(basic, slope * alpha < 0.0).is_finite();
    let goal = ahead(var, slope > 0.0);
    (slope.abs() > vertex.options.dual_tolerance && (goal.abs() < REMOTE || basics().any(blocks))).then_some(goal)
}

impl Crossover<'_> {
    fn state_of(&self, var: usize) -> State {
        match (self.x[var] <= self.vertex.lower[var], self.x[var] >= self.vertex.upper[var]) {
            (true, true) => State::Fixed,
            (true, false) => State::Lower,
            (false, true) => State::Upper,
            (false, false) => State::Free,
        }
    }

    fn settle(&mut self, var: usize) {
        if self.vertex.state[var] != State::Basic {
            self.vertex.set_state(var, self.state_of(var));
        }
    }

    fn refactorise(&mut self) {
        let first = self.vertex.stale.factors;
        if self.vertex.refactorise() || first {
            (0..self.x.len()).for_each(|var| self.settle(var));
        }
    }

    fn push_all(&mut self, dual: bool, last_iteration: u64, budget: &mut Budget) -> usize {
        let mut pushes = 0;
        for var in 0..self.x.len() {
            // A push whose pivot is inaccurate is tried once more with fresh factors.
            for _ in 0..2 {
                let done = match (dual, self.vertex.state[var]) {
                    _ if self.vertex.iterations >= last_iteration => return pushes,
                    (true, State::Basic) if self.z[var].abs() > NEGLIGIBLE * self.vertex.options.dual_tolerance => {
                        self.push_dual(var)
                    }
                    (false, State::Free) => self.push_primal(var),
                    _ => break,
                };
                pushes += usize::from(done);
                if (!done && self.vertex.lu.updates() > 0) || self.vertex.refactorisation_due() {
                    self.refactorise();
                }
                budget.spend(self.vertex.take_work() + 50);
                if budget.exhausted() {
                    return pushes;
                }
                if done {
                    break;
                }
            }
        }
        pushes
    }

    fn push_dual(&mut self, var: usize) -> bool {
        let (vertex, z) = (&mut *self.vertex, &mut self.z);
        let (position, sign) = (vertex.position[var] as usize, z[var].signum());
        vertex.compute_rho(position, Keep::ForUpdate);
        vertex.compute_row();
        self.breakpoints.clear(0);
        for &(other, alpha) in vertex.row.entries() {
            if vertex.state[other as usize].dual_excess(-sign * alpha) > LEAST_PIVOT {
                self.breakpoints.push(
                    other as usize,
                    alpha.abs(),
                    z[other as usize].abs(),
                    vertex.options.dual_tolerance,
                );
            }
        }
        let blocker = self.breakpoints.first_before(z[var].abs());
        if let Some(pivot) = blocker {
            vertex.compute_column(pivot.id as usize, Keep::ForUpdate);
            if !pivots_agree(vertex.column.value[position].abs(), pivot.size, vertex.lu.updates()) {
                return false;
            }
        }
        let step = blocker.map_or(z[var], |pivot| sign * pivot.ratio);
        for &(other, alpha) in vertex.row.entries() {
            let moved = z[other as usize] - step * alpha;
            z[other as usize] = if vertex.state[other as usize].dual_excess(moved) > 0.0 { 0.0 } else { moved };
        }
        vertex.work += 3 * vertex.row.entries().len();
        z[var] -= step;
        blocker.into_iter().for_each(|pivot| self.exchange(position, pivot.id as usize));
        true
    }

    fn push_primal(&mut self, var: usize) -> bool {
        let (vertex, x) = (&mut *self.vertex, &mut self.x);
        let (lower, upper) = (vertex.lower[var], vertex.upper[var]);
        let nearer = if x[var] - lower <= upper - x[var] { lower } else { upper };
        let nearest = if nearer.abs() < REMOTE { nearer } else { 0_f64.max(lower).min(upper) };
        vertex.compute_column(var, Keep::ForUpdate);
        let goal = if self.push == Push::Downhill { downhill(vertex, var).unwrap_or(nearest) } else { nearest };
        let sign = (goal - x[var]).signum();
        self.breakpoints.clear(0);
        let bound_ahead = |vertex: &Vertex, position: usize| {
            let (basic, falls) = (vertex.basic[position] as usize, sign * vertex.column.value[position] > 0.0);
            (basic, if falls { vertex.lower[basic] } else { vertex.upper[basic] })
        };
        for (position, alpha) in vertex.column.entries().filter(|entry| entry.1.abs() > LEAST_PIVOT) {
            let (basic, bound) = bound_ahead(vertex, position);
            if bound.is_finite() {
                self.breakpoints.push(position, alpha.abs(), (x[basic] - bound).abs(), vertex.options.primal_tolerance);
            }
        }
        let blocker = self.breakpoints.first_before((goal - x[var]).abs());
        if let Some(position) = blocker.map(|pivot| pivot.id as usize) {
            vertex.compute_rho(position, Keep::ForUpdate);
            if !pivots_agree(vertex.column.value[position], vertex.lp.dot(var, &vertex.rho.value), vertex.lu.updates())
            {
                return false;
            }
        }
        let step = blocker.map_or(goal - x[var], |pivot| sign * pivot.ratio);
        for (position, alpha) in vertex.column.entries() {
            let basic = vertex.basic[position] as usize;
            x[basic] = (x[basic] - step * alpha).max(vertex.lower[basic]).min(vertex.upper[basic]);
        }
        vertex.work += 5 * vertex.column.index.len();
        if let Some(position) = blocker.map(|pivot| pivot.id as usize) {
            let (leaving, bound) = bound_ahead(vertex, position);
            (x[var], x[leaving]) = (x[var] + step, bound);
            self.exchange(position, var);
        } else {
            x[var] = goal;
            self.settle(var);
        }
        true
    }

    fn exchange(&mut self, position: usize, entering: usize) {
        let leaving = self.vertex.basic[position] as usize;
        self.vertex.exchange(position, self.state_of(leaving), entering, 0.0);
        self.settle(leaving);
        self.z[entering] = 0.0;
    }

    fn finish(self) {
        self.vertex.stale = Stale::ALL;
        for (var, &value) in self.x.iter().enumerate() {
            if self.vertex.state[var] != State::Basic {
                let is_lower = value - self.vertex.lower[var] <= self.vertex.upper[var] - value;
                self.vertex.value[var] = value;
                self.vertex.place(var, if is_lower { State::Lower } else { State::Upper });
            }
        }
    }
}
