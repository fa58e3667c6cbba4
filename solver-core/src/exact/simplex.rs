//! The primal simplex method in rational arithmetic, with Beale's extension to convex quadratic objectives.
//!
//! Phase 1 minimises the sum of the violations, and phase 2 the objective. If the objective stops falling along an edge
//! before a bound is met, its derivative along that edge becomes a new free variable, which leaves the basis. Such
//! variables are the first to enter again, and are then dropped. Bland's rule prevents cycling.

use super::rational::{Rational, nearest_double, rational_operation_work};
use super::tableau::{RationalLinearForm, RationalTableau, RationalTableauVariable, add_term};
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::{ColVec, Idx, RowVec};
use crate::model::Model;

/// A function that converts a finite double of the model to the rational that it represents.
pub type DoubleToRational = fn(f64) -> Rational;

/// The status of an exact solve, with its certificate. The objective and the duals are those of a minimisation.
#[derive(Clone, Debug)]
pub enum ExactSolveOutcome {
    Optimal {
        objective: Rational,
        values: ColVec<Rational>,
        duals: RowVec<Rational>,
        basis: Basis,
    },
    /// `values` is a point with the least sum of violations.
    Infeasible {
        values: ColVec<Rational>,
        farkas_ray: RowVec<Rational>,
    },
    Unbounded {
        values: ColVec<Rational>,
        ray: ColVec<Rational>,
    },
}

/// Solves the continuous relaxation of a model whose bounds do not cross. Returns `None` if the budget runs out.
pub fn solve(
    model: &Model,
    start: Option<&Basis>,
    to_rational: DoubleToRational,
    budget: &mut Budget,
) -> Option<ExactSolveOutcome> {
    let (sign, hessian) = (model.sense.sign(), model.hessian());
    let costs = model.cost.iter().enumerate().filter(|&(_, &cost)| cost != 0.0);
    let mut simplex = RationalSimplex {
        tableau: RationalTableau::new(model, start, to_rational, budget)?,
        cost: costs.map(|(col, &cost)| (col, to_rational(sign * cost))).collect(),
        hessian: hessian
            .triplets()
            .map(|(a, b, value)| RationalHessianEntry {
                first: a.index(),
                second: b.index(),
                value: to_rational(value),
            })
            .collect(),
        offset: to_rational(sign * model.offset),
        is_degenerate: false,
        model,
        budget,
    };
    simplex.run()
}

/// One entry of `Q` as a rational number.
struct RationalHessianEntry {
    first: usize,
    second: usize,
    value: Rational,
}

/// The state of one solve by the primal simplex method in exact arithmetic.
struct RationalSimplex<'a> {
    model: &'a Model,
    budget: &'a mut Budget,
    tableau: RationalTableau,
    offset: Rational,
    cost: RationalLinearForm,
    /// The entries of both triangles.
    hessian: Vec<RationalHessianEntry>,
    /// Whether the last step had length zero.
    is_degenerate: bool,
}

impl RationalSimplex<'_> {
    fn run(&mut self) -> Option<ExactSolveOutcome> {
        while !self.budget.exhausted() {
            let violations = self.violation_gradient();
            let is_feasible = violations.is_empty();
            let gradient = if is_feasible { self.objective_gradient() } else { violations };
            let reduced = self.tableau.in_nonbasics(&gradient, self.budget)?;
            let Some(entering) = self.choose_entering(&reduced) else {
                return Some(if is_feasible {
                    self.optimal(&gradient, &reduced)
                } else {
                    self.infeasible(&gradient, &reduced)
                });
            };
            let direction = -reduced[&entering].signum();
            let edge = self.tableau.edge(entering, &direction);
            let derivative = if is_feasible { self.hessian_times(&edge) } else { RationalLinearForm::new() };
            let curvature = dot(&derivative, |var| edge.get(&var));
            let minimum = (curvature > Rational::ZERO).then(|| -(&reduced[&entering] * &direction) / curvature);
            let (step, leaving) = match (self.ratio_test(&edge), minimum) {
                (Some((step, leaving)), minimum) if minimum.as_ref().is_none_or(|minimum| step <= *minimum) => {
                    (step, leaving)
                }
                (_, Some(minimum)) => (minimum, self.add_free_variable(&derivative)?),
                (_, None) => return Some(self.unbounded(&edge)),
            };
            self.take_step(&edge, &step, leaving, entering)?;
        }
        None
    }

    /// The number of columns and rows. The added free variables follow.
    fn num_model_vars(&self) -> usize {
        self.model.num_cols() + self.model.num_rows()
    }

    /// The gradient of the phase 1 objective, which is empty at a feasible point.
    fn violation_gradient(&mut self) -> RationalLinearForm {
        let slope = |var: usize| match &self.tableau.vars[var] {
            variable if variable.is_below() => Some((var, Rational::NEG_ONE)),
            variable => variable.is_above().then_some((var, Rational::ONE)),
        };
        self.budget.spend(50 * self.tableau.basic_forms.len());
        self.tableau.basic_forms.keys().copied().filter_map(slope).collect()
    }

    fn objective_gradient(&mut self) -> RationalLinearForm {
        let mut gradient = self.cost.clone();
        for RationalHessianEntry { first, second, value } in &self.hessian {
            add_term(&mut gradient, *first, value * &self.tableau.vars[*second].value, self.budget);
        }
        gradient
    }

    fn hessian_times(&mut self, edge: &RationalLinearForm) -> RationalLinearForm {
        let mut product = RationalLinearForm::new();
        for RationalHessianEntry { first, second, value } in &self.hessian {
            edge.get(second).into_iter().for_each(|rate| add_term(&mut product, *first, value * rate, self.budget));
        }
        product
    }

    /// Takes an added free variable if there is one. Otherwise it uses Dantzig's rule, or Bland's after a degenerate
    /// step.
    fn choose_entering(&self, reduced: &RationalLinearForm) -> Option<usize> {
        let improves = |(var, cost): &(&usize, &Rational)| {
            let variable = &self.tableau.vars[**var];
            variable.next_bound(**cost < Rational::ZERO) != Some(&variable.value)
        };
        let (mut added, mut candidates) = (reduced.range(self.num_model_vars()..), reduced.iter().filter(improves));
        let chosen = added.next().or_else(|| match self.is_degenerate {
            true => candidates.next(),
            false => candidates.max_by(|(_, a), (_, b)| nearest_double(a).abs().total_cmp(&nearest_double(b).abs())),
        });
        chosen.map(|(&var, _)| var)
    }

    /// The longest step within the bounds, with the first variable that blocks it.
    fn ratio_test(&mut self, edge: &RationalLinearForm) -> Option<(Rational, usize)> {
        let block = |(&var, rate): (&usize, &Rational)| {
            let variable = &self.tableau.vars[var];
            self.budget.spend(2 * rational_operation_work(&variable.value));
            Some(((variable.next_bound(*rate > Rational::ZERO)? - &variable.value) / rate, var))
        };
        edge.iter().filter_map(block).min()
    }

    /// Adds a free basic variable that changes as this form does. Its own value plays no part.
    fn add_free_variable(&mut self, form: &RationalLinearForm) -> Option<usize> {
        let (var, form) = (self.tableau.vars.len(), self.tableau.in_nonbasics(form, self.budget)?);
        self.tableau.vars.push(RationalTableauVariable::default());
        self.tableau.basic_forms.insert(var, form);
        Some(var)
    }

    fn take_step(&mut self, edge: &RationalLinearForm, step: &Rational, leaving: usize, entering: usize) -> Option<()> {
        edge.iter().for_each(|(&var, rate)| self.tableau.vars[var].value += rate * step);
        self.is_degenerate = step.is_zero();
        if leaving != entering {
            self.tableau.pivot(leaving, entering, self.budget)?;
        }
        if entering >= self.num_model_vars() {
            self.tableau.basic_forms.remove(&entering);
        }
        Some(())
    }

    fn values(&self) -> ColVec<Rational> {
        self.tableau.vars[..self.model.num_cols()].iter().map(|variable| variable.value.clone()).collect()
    }

    fn of_rows<T>(&self, of_var: impl Fn(usize) -> T) -> RowVec<T> {
        (self.model.num_cols()..self.num_model_vars()).map(of_var).collect()
    }

    fn optimal(&self, gradient: &RationalLinearForm, reduced: &RationalLinearForm) -> ExactSolveOutcome {
        let status = |var: usize| {
            let RationalTableauVariable { lower, upper, value } = &self.tableau.vars[var];
            match (lower.as_ref() == Some(value), upper.as_ref() == Some(value)) {
                _ if self.tableau.basic_forms.contains_key(&var) => VarStatus::Basic,
                (true, true) if entry(reduced, var) < Rational::ZERO => VarStatus::AtUpper,
                (true, _) => VarStatus::AtLower,
                (false, true) => VarStatus::AtUpper,
                (false, false) => VarStatus::Free,
            }
        };
        let at_point = |form: &RationalLinearForm| dot(form, |var| Some(&self.tableau.vars[var].value));
        ExactSolveOutcome::Optimal {
            objective: &self.offset + (at_point(&self.cost) + at_point(gradient)) / Rational::from(2),
            values: self.values(),
            duals: self.of_rows(|var| entry(reduced, var)),
            basis: Basis { cols: (0..self.model.num_cols()).map(status).collect(), rows: self.of_rows(status) },
        }
    }

    fn infeasible(&self, gradient: &RationalLinearForm, reduced: &RationalLinearForm) -> ExactSolveOutcome {
        ExactSolveOutcome::Infeasible {
            values: self.values(),
            farkas_ray: self.of_rows(|var| entry(reduced, var) - entry(gradient, var)),
        }
    }

    fn unbounded(&self, edge: &RationalLinearForm) -> ExactSolveOutcome {
        let ray = (0..self.model.num_cols()).map(|col| entry(edge, col)).collect();
        ExactSolveOutcome::Unbounded { values: self.values(), ray }
    }
}

fn entry(form: &RationalLinearForm, var: usize) -> Rational {
    form.get(&var).cloned().unwrap_or_default()
}

fn dot<'a>(form: &RationalLinearForm, value_of: impl Fn(usize) -> Option<&'a Rational>) -> Rational {
    let terms = form.iter().filter_map(|(&var, coefficient)| Some(coefficient * value_of(var)?));
    terms.fold(Rational::ZERO, |sum, term| sum + term)
}
