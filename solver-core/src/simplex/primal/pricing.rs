//! The primal method's choice of the entering variable: the largest squared reduced cost over a weight.
//!
//! A steepest-edge weight is `1 + |B^-1 a_j|^2`. With `t = alpha_j / alpha_q` from the pivot row, a pivot adds
//! `t^2 w_q - 2 t a_j' B^-T (B^-1 a_q)` to it. Devex keeps the larger of `w_j` and `t^2 w_q`, measured over reference
//! variables. Partial pricing keeps only the duals, and computes a few reduced costs from them in each iteration.

use crate::budget::Budget;
use crate::linalg::Bits;
use crate::linalg::lu::Keep;
use crate::options::Pricing;
use crate::simplex::shortlist::Shortlist;
use crate::simplex::vertex::Vertex;

/// Devex starts afresh when a weight is this many times too large.
const DEVEX_DRIFT: f64 = 9.0;
const POSTPONEMENT: f64 = 1e6;

/// Partial pricing looks at this share of the variables, for this many iterations per row.
const PARTIAL_SHARE: usize = 16;
const PARTIAL_ITERATIONS: f64 = 0.5;

#[derive(Clone, Debug, Default)]
pub struct Pricer {
    weights: Vec<f64>,
    reference: Bits,
    shortlist: Shortlist,
    /// While pricing is partial, the iteration at which that ends.
    partial_until: Option<u64>,
    cursor: usize,
    rejections: u32,
}

#[inline]
fn merit(vertex: &Vertex, weights: &[f64], var: usize) -> (f64, f64) {
    let excess = vertex.state[var].dual_excess(vertex.reduced[var]);
    (if excess > vertex.options.dual_tolerance { excess * excess } else { 0.0 }, weights[var])
}

impl Pricer {
    pub fn start(&mut self, vertex: &mut Vertex, budget: &mut Budget, cold: bool) {
        self.restart_devex(vertex);
        let partial = cold && vertex.options.pricing == Pricing::Auto;
        self.partial_until =
            partial.then(|| vertex.iterations + (PARTIAL_ITERATIONS * vertex.basic.len() as f64) as u64);
        if vertex.options.pricing == Pricing::Steepest {
            for var in 0..vertex.state.len() {
                if vertex.state[var].is_movable() && !budget.exhausted() {
                    vertex.compute_column(var, Keep::Nothing);
                    self.weights[var] += vertex.column.squared_norm();
                    budget.spend(vertex.take_work());
                }
            }
        }
    }

    fn restart_devex(&mut self, vertex: &mut Vertex) {
        let vars = vertex.state.len();
        self.weights.clear();
        self.weights.resize(vars, 1.0);
        self.reference.reset(vars);
        (0..vars).for_each(|var| self.reference.set(var, vertex.state[var].is_movable()));
        self.shortlist.reset(vars);
        vertex.work += vars;
    }

    pub fn rebuild(&mut self, vertex: &mut Vertex) {
        vertex.stale.duals |= self.partial_until.is_some();
        vertex.refresh_duals();
        if self.partial_until.is_some() {
            vertex.stale.duals = true;
        }
        self.shortlist.reset(vertex.state.len());
        self.rejections = 0;
    }

    pub fn postpone(&mut self, var: usize) {
        self.weights[var] *= POSTPONEMENT;
    }

    /// Notes that the chosen variable does not improve after all, and says whether pricing may go on.
    pub fn reject(&mut self, vertex: &Vertex) -> bool {
        self.rejections += 1;
        self.partial_until = self.partial_until.map(|_| 0);
        self.rejections < 10 || vertex.lu.updates() == 0
    }

    pub fn choose(&mut self, vertex: &mut Vertex) -> Option<usize> {
        if let Some(end) = self.partial_until {
            if let Some(var) = (vertex.iterations < end).then(|| self.choose_partially(vertex)).flatten() {
                return Some(var);
            }
            self.partial_until = None;
            self.restart_devex(vertex);
            vertex.refresh_duals();
        }
        let mut work = 0;
        let best = self.shortlist.best(|var| merit(vertex, &self.weights, var), &mut work);
        vertex.work += work;
        best
    }

    fn choose_partially(&mut self, vertex: &mut Vertex) -> Option<usize> {
        let vars = vertex.state.len();
        let enough = (vars / PARTIAL_SHARE).clamp(32, 300);
        let (mut best, mut greatest) = (None, 0.0);
        for seen in 0..vars {
            if seen >= enough && best.is_some() {
                break;
            }
            self.cursor = if self.cursor + 1 < vars { self.cursor + 1 } else { 0 };
            let var = self.cursor;
            vertex.work += 4;
            if vertex.state[var].is_movable() {
                vertex.reduced[var] = vertex.cost[var] - vertex.lp.dot(var, &vertex.duals.value);
                let (gain, weight) = merit(vertex, &self.weights, var);
                if gain > greatest * weight {
                    (best, greatest) = (Some(var), gain / weight);
                }
            }
        }
        best
    }

    pub fn offer(&mut self, vertex: &Vertex, var: usize) {
        self.shortlist.offer(var, merit(vertex, &self.weights, var));
    }

    /// Follows a change of the duals by `rho`.
    pub fn add_to_duals(&mut self, vertex: &mut Vertex) {
        self.move_duals(vertex, 1.0);
        self.offer_row(vertex);
    }

    /// Adds `theta` times `rho` to the duals. Unless pricing is partial, this computes the pivot row.
    fn move_duals(&mut self, vertex: &mut Vertex, theta: f64) {
        if self.partial_until.is_some() {
            return vertex.rho.entries().for_each(|(row, value)| vertex.duals.add(row, theta * value));
        }
        vertex.compute_row();
        vertex.row.entries().iter().for_each(|&(var, alpha)| vertex.reduced[var as usize] -= theta * alpha);
    }

    fn offer_row(&mut self, vertex: &mut Vertex) {
        if self.partial_until.is_none() {
            vertex.row.entries().iter().for_each(|&(var, _)| self.offer(vertex, var as usize));
            vertex.work += 3 * vertex.row.entries().len();
        }
    }

    /// Updates the reduced costs and weights of the other nonbasic variables for the coming pivot.
    pub fn update(&mut self, vertex: &mut Vertex, position: usize, entering: usize) {
        let (inverse, reduced) = (vertex.column.value[position].recip(), vertex.reduced[entering]);
        self.move_duals(vertex, reduced * inverse);
        vertex.reduced[entering] = reduced;
        let leaving = vertex.basic[position] as usize;
        match vertex.options.pricing {
            _ if self.partial_until.is_some() => return,
            Pricing::Dantzig => {}
            Pricing::Steepest => self.weights[leaving] = self.update_steepest(vertex, inverse),
            _ => self.weights[leaving] = self.update_devex(vertex, entering, inverse),
        }
        self.offer_row(vertex);
    }

    /// Returns the leaving variable's weight.
    fn update_steepest(&mut self, vertex: &mut Vertex, inverse: f64) -> f64 {
        let weight = 1.0 + vertex.column.squared_norm();
        vertex.scratch.copy_from(&vertex.column);
        vertex.lu.btran(&mut vertex.scratch, Keep::Nothing);
        for &(var, alpha) in vertex.row.entries() {
            let (var, t) = (var as usize, alpha * inverse);
            let cross = vertex.lp.dot(var, &vertex.scratch.value);
            self.weights[var] = (self.weights[var] + t * (t * weight - 2.0 * cross)).max(1.0 + t * t);
        }
        vertex.work += 6 * vertex.row.entries().len();
        (weight * inverse * inverse).max(1.0)
    }

    /// Returns the leaving variable's weight.
    fn update_devex(&mut self, vertex: &mut Vertex, entering: usize, inverse: f64) -> f64 {
        let share = |var: usize| f64::from(u8::from(self.reference.contains(var)));
        let basic = vertex.column.entries().map(|(at, alpha)| share(vertex.basic[at] as usize) * alpha * alpha);
        let weight = (share(entering) + basic.sum::<f64>()).max(1.0);
        if self.weights[entering] > DEVEX_DRIFT * weight {
            self.restart_devex(vertex);
            return 1.0;
        }
        let square = weight * inverse * inverse;
        for &(var, alpha) in vertex.row.entries() {
            let (old, new) = (self.weights[var as usize], alpha * alpha * square);
            self.weights[var as usize] = if new > old { new } else { old };
        }
        square.max(1.0)
    }
}
