//! Evaluates the objective, its gradient and the row activities at a point, with compensated sums so that large terms
//! may cancel.

use super::Model;
use crate::compensated::SumWithMagnitude;
use crate::index::{ColVec, RowVec};

impl Model {
    /// The objective at `x`, in the model's own sense.
    pub fn objective(&self, x: &ColVec<f64>) -> f64 {
        self.objective_sum(x).value()
    }

    /// As `objective`, with the magnitude of its terms.
    pub fn objective_sum(&self, x: &ColVec<f64>) -> SumWithMagnitude {
        let terms = self.cost.iter().copied().zip(x.iter().copied()).filter(|&(_, value)| value != 0.0);
        let mut total: SumWithMagnitude = terms.chain([(self.offset, 1.0)]).collect();
        for term in &self.quadratic {
            let coefficient = if term.first == term.second { 0.5 * term.value } else { term.value };
            total.add_triple_product(coefficient, x[term.first], x[term.second]);
        }
        total
    }

    /// `cost + Qx`.
    pub fn gradient(&self, x: &ColVec<f64>) -> ColVec<f64> {
        if self.quadratic.is_empty() {
            return self.cost.clone();
        }
        self.gradient_sums(x).iter().map(|entry| entry.value()).collect()
    }

    /// As `gradient`, with the magnitude of each entry's terms.
    pub fn gradient_sums(&self, x: &ColVec<f64>) -> ColVec<SumWithMagnitude> {
        let mut gradient: ColVec<SumWithMagnitude> =
            self.cost.iter().map(|&cost| SumWithMagnitude::new(cost)).collect();
        for term in &self.quadratic {
            gradient[term.first].add_product(term.value, x[term.second]);
            if term.first != term.second {
                gradient[term.second].add_product(term.value, x[term.first]);
            }
        }
        gradient
    }

    /// `sign (cost + Qx) - A'duals`.
    pub fn reduced_costs(&self, x: &ColVec<f64>, duals: &RowVec<f64>, sign: f64) -> ColVec<f64> {
        let price = |col| self.matrix.entries(col).map(|(row, value)| value * duals[row]).sum::<f64>();
        self.gradient(x).indexed().map(|(col, gradient)| sign * gradient - price(col)).collect()
    }

    /// `Ax`.
    pub fn activities(&self, x: &ColVec<f64>) -> RowVec<f64> {
        self.row_sums(x).iter().map(|activity| activity.value()).collect()
    }

    /// As `activities`, with the magnitude of each row's terms.
    pub fn row_sums(&self, x: &ColVec<f64>) -> RowVec<SumWithMagnitude> {
        let mut activities = RowVec::filled(self.num_rows(), SumWithMagnitude::default());
        for (col, &value) in x.indexed().filter(|&(_, &value)| value != 0.0) {
            self.matrix.entries(col).for_each(|(row, coefficient)| activities[row].add_product(coefficient, value));
        }
        activities
    }
}
