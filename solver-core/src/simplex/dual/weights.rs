//! The dual method's pricing weights. It picks the row with the largest squared violation over its weight.
//!
//! A steepest-edge weight is the squared norm of a row `rho_i` of the basis inverse. A pivot on `alpha_r` subtracts
//! `t = alpha_i / alpha_r` times `rho_r` from `rho_i`, so the weight gains `t^2 w_r - 2 t (B^-1 rho_r)_i`. Devex spares
//! that solve: it keeps the larger of `w_i` and `t^2 w_r`, as a guess at the tableau row's norm over reference variables.

use super::merit;
use crate::linalg::Bits;
use crate::linalg::lu::Keep;
use crate::options::Pricing;
use crate::simplex::shortlist::Shortlist;
use crate::simplex::vertex::{State, Vertex};

const LEAST_WEIGHT: f64 = 1e-4;

/// A row is chosen again if its weight turns out to be this many times the estimate.
const UNDERESTIMATE: f64 = 4.0;

/// Devex starts afresh when a weight is off by this factor.
const DEVEX_DRIFT: f64 = 9.0;

#[derive(Clone, Debug)]
pub struct Weights {
    rule: Pricing,
    /// `B^-1 rho`, wherever the entering column has entries.
    tau: Vec<f64>,
    reference: Bits,
}

impl Weights {
    pub fn new(rule: Pricing) -> Self {
        let rule = if rule == Pricing::Auto { Pricing::Steepest } else { rule };
        Self { rule, tau: Vec::new(), reference: Bits::default() }
    }

    pub fn start(&mut self, vertex: &mut Vertex) {
        self.tau.resize(vertex.basic.len(), 0.0);
        if self.rule != Pricing::Steepest {
            self.restart_devex(vertex);
        }
    }

    fn restart_devex(&mut self, vertex: &mut Vertex) {
        self.reference.reset(vertex.state.len());
        vertex.basic.iter().for_each(|&var| self.reference.insert(var as usize));
        vertex.basics.iter_mut().for_each(|basic| basic.weight = 1.0);
        vertex.work += 2 * vertex.basic.len();
    }

    /// Corrects the chosen row's weight from `rho`, and says whether the choice stands.
    pub fn confirm(&mut self, vertex: &mut Vertex, position: usize) -> bool {
        if self.rule != Pricing::Steepest {
            return true;
        }
        let exact = vertex.rho.squared_norm().max(LEAST_WEIGHT);
        let estimate = std::mem::replace(&mut vertex.basics[position].weight, exact);
        vertex.work += vertex.rho.index.len() / 2;
        exact <= UNDERESTIMATE * estimate || !exact.is_finite()
    }

    /// Computes the entering column, and along with it what the update of the weights needs.
    pub fn compute_column(&mut self, vertex: &mut Vertex, entering: usize) {
        if self.rule != Pricing::Steepest {
            return vertex.compute_column(entering, Keep::ForUpdate);
        }
        vertex.load_column(entering);
        vertex.lu.ftran_pair(&mut vertex.column, Keep::ForUpdate, &vertex.rho, &mut self.tau);
    }

    /// Updates the weights for the coming pivot and, in the same pass, moves the basic values by `step`.
    pub fn update_with_values(&mut self, vertex: &mut Vertex, position: usize, step: f64, shortlist: &mut Shortlist) {
        let inverse = vertex.column.value[position].recip();
        let mut drifted = false;
        let mut weight = vertex.basics[position].weight;
        match self.rule {
            Pricing::Dantzig => weight = 0.0,
            Pricing::Devex => {
                let exact = self.reference_norm(vertex, position);
                drifted = weight > DEVEX_DRIFT * exact || exact > DEVEX_DRIFT * weight;
                weight = exact;
            }
            _ => {}
        }
        let (steepest, square, cross) = (self.rule == Pricing::Steepest, weight * inverse * inverse, 2.0 * inverse);
        let (basics, tau) = (vertex.basics.as_mut_slice(), self.tau.as_slice());
        for (at, alpha) in vertex.column.entries() {
            let basic = &mut basics[at];
            basic.value -= step * alpha;
            let (new, least) = match steepest {
                true => (basic.weight + alpha * (alpha * square - cross * tau[at]), LEAST_WEIGHT),
                false => (alpha * alpha * square, basic.weight),
            };
            basic.weight = if new > least { new } else { least };
            shortlist.offer(at, merit(basic));
        }
        basics[position].weight = square.max(if steepest { LEAST_WEIGHT } else { 1.0 });
        vertex.work += 2 * vertex.column.index.len();
        if drifted {
            self.restart_devex(vertex);
            shortlist.reset(vertex.basic.len());
        }
    }

    fn reference_norm(&self, vertex: &Vertex, position: usize) -> f64 {
        let counts = |var: u32| self.reference.contains(var as usize) && vertex.state[var as usize] != State::Fixed;
        let row = vertex.row.entries().iter().filter(|entry| counts(entry.0)).map(|entry| entry.1 * entry.1);
        (f64::from(u8::from(counts(vertex.basic[position]))) + row.sum::<f64>()).max(1.0)
    }
}
