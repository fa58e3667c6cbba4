//! The last step of every continuous solve: the answer is checked in the original model, and solved again with more
//! care while it is in doubt.
//!
//! 1. An optimum with violations beyond rounding goes through iterative refinement.
//! 2. An answer that is rejected is computed anew, without presolve and with other numerical settings.
//! 3. One that is still rejected, or whose model has very wide numbers, goes to exact arithmetic.
//!
//! An answer within the tolerances gets only a little more work. One that stays rejected is a numerical failure.

use super::exact_answer::{self, Ruling};
use super::{Run, refinement};
use crate::budget::WORK_PER_SECOND;
use crate::options::{LogDetail, Method, Options};
use crate::simplex::{Algorithm, Simplex};
use crate::solution::{ContinuousAnswer, Status};
use crate::verify::{self, Accuracy};

const REFINEMENT_ROUNDS: u32 = 3;

/// Refining an answer that is within the tolerances may take this much work for each nonzero, row and column, and this
/// share of the work so far, on top of the allowance for an exact check.
const REFINEMENT_WORK_PER_ENTRY: u64 = 100;
const REFINEMENT_SHARE: f64 = 0.05;

/// The work for exact arithmetic: to confirm an answer, and to replace a rejected one.
const EXACT_CHECK_WORK: u64 = WORK_PER_SECOND / 250;
const EXACT_SOLVE_WORK: u64 = 5 * WORK_PER_SECOND;

/// Exact arithmetic takes at least this much work for each nonzero, row and column.
const EXACT_WORK_PER_ENTRY: u64 = 2000;

struct Checked {
    answer: ContinuousAnswer,
    accuracy: Accuracy,
}

impl Run<'_> {
    /// Returns a status that the check has confirmed, a limit, or a numerical failure.
    pub(crate) fn certify(&mut self, answer: ContinuousAnswer) -> ContinuousAnswer {
        if !answer.status.is_proven() && answer.status != Status::NumericalFailure {
            return answer;
        }
        let (method, subset) = (answer.method, answer.infeasible_subset.clone());
        let mut best = self.refined(answer);
        if best.accuracy == Accuracy::Rejected {
            self.link.note(LogDetail::Normal, "Numerical trouble: solving again with more care");
            best = self.solve_with_care(best);
        }
        match self.solve_exactly(&best) {
            Ruling::Replaced(exact) => {
                self.link.note(LogDetail::Normal, "Solved again in exact arithmetic");
                self.with_analysis(ContinuousAnswer { method, infeasible_subset: subset, ..*exact })
            }
            Ruling::NoObjection if best.accuracy > Accuracy::Rejected => self.with_analysis(best.answer),
            Ruling::NoObjection | Ruling::Refuted => self.unverified(best.answer),
        }
    }

    fn checked(&mut self, answer: ContinuousAnswer) -> Checked {
        self.budget.spend(4 * self.model.size());
        Checked { accuracy: verify::accuracy(self.model, &answer), answer }
    }

    fn refined(&mut self, answer: ContinuousAnswer) -> Checked {
        let mut best = self.checked(answer);
        let is_refinable = best.answer.status == Status::Optimal && best.accuracy < Accuracy::WithinRounding;
        let Some(mut solution) = best.answer.solution.as_ref().filter(|at| is_refinable && at.has_basis()).cloned()
        else {
            return best;
        };
        let share = (REFINEMENT_SHARE * (self.budget.spent() - self.start) as f64) as u64;
        let allowance = EXACT_CHECK_WORK + REFINEMENT_WORK_PER_ENTRY * self.model.size() as u64 + share;
        let limit = self.budget.narrow(if best.accuracy == Accuracy::Rejected { u64::MAX } else { allowance });
        for _ in 0..REFINEMENT_ROUNDS {
            match refinement::refine(self.model, &solution, self.options, self.budget, &mut self.iterations) {
                Some(refined) => solution = refined,
                None => break,
            }
            let next = self.checked(ContinuousAnswer { method: best.answer.method, ..self.optimal(solution.clone()) });
            if next.accuracy > best.accuracy {
                best = next;
            }
            if best.accuracy == Accuracy::WithinRounding {
                break;
            }
        }
        self.budget.widen(limit);
        self.link.note(LogDetail::Verbose, &format!("Iterative refinement: {}", best.accuracy.describe()));
        best
    }

    /// Solves unscaled from the last basis, and then from scratch. Returns the first answer that is not rejected, or
    /// else the last that has a feasible point.
    fn solve_with_care(&mut self, mut rejected: Checked) -> Checked {
        let basis = rejected.answer.basis().cloned();
        let strict = |tolerance: f64| tolerance.min(1e-9);
        for (scaling, start) in [(false, basis.as_ref()), (true, None)] {
            let options = Options {
                scaling,
                pivot_threshold: 0.9,
                primal_tolerance: strict(self.options.primal_tolerance),
                dual_tolerance: strict(self.options.dual_tolerance),
                presolve: false,
                ..self.options.clone()
            };
            let method = if self.model.quadratic.is_empty() { Method::Dual } else { Method::ActiveSet };
            let mut run = Run::new(self.model, &options, method, self.link, self.budget);
            run.iterations = self.iterations;
            let answer = run.solve_unverified(start);
            self.iterations = run.iterations;
            let checked = self.refined(answer);
            if checked.accuracy > Accuracy::Rejected {
                return checked;
            }
            if checked.answer.solution.as_ref().is_some_and(|at| verify::check(self.model, &at.values).is_ok()) {
                rejected = checked;
            }
        }
        rejected
    }

    /// Turns to exact arithmetic if that is called for and affordable.
    fn solve_exactly(&mut self, best: &Checked) -> Ruling {
        let work = if best.accuracy == Accuracy::Rejected { EXACT_SOLVE_WORK } else { EXACT_CHECK_WORK };
        let is_possible = EXACT_WORK_PER_ENTRY * self.model.size() as u64 <= work
            && self.iterations < self.options.iteration_limit
            && !self.model.has_crossed_bounds();
        let is_doubtful = match best.accuracy {
            Accuracy::Rejected => true,
            Accuracy::WithinTolerance => best.answer.solution.as_ref().is_none_or(|solution| solution.has_basis()),
            Accuracy::WithinRounding => false,
        };
        if !is_possible || !(is_doubtful || self.model.has_wide_numbers()) {
            return Ruling::NoObjection;
        }
        self.budget.within(work, |budget| exact_answer::examine(self.model, &best.answer, best.accuracy, budget))
    }

    /// Adds the ranges or the infeasible subset that were asked for, if a second solve has left them out.
    fn with_analysis(&mut self, mut answer: ContinuousAnswer) -> ContinuousAnswer {
        let lacks_ranges = answer.status == Status::Optimal && self.options.ranging && answer.ranging.is_none();
        if let Some(basis) = answer.basis().filter(|_| lacks_ranges) {
            let mut simplex = Simplex::new(self.model, self.options);
            simplex.set_basis(basis);
            answer.ranging = self.ranging(&mut simplex);
        }
        if answer.status != Status::Infeasible {
            answer.infeasible_subset = None;
        } else if self.options.iis && answer.infeasible_subset.is_none() {
            let mut simplex = Simplex::new(self.model, self.options);
            let status = self.iterate(&mut simplex, Algorithm::Dual);
            answer.infeasible_subset = self.answer_of(simplex, status).infeasible_subset;
        }
        answer
    }

    /// What is left of a rejected answer: its point, if that is feasible.
    fn unverified(&mut self, answer: ContinuousAnswer) -> ContinuousAnswer {
        let status = match self.budget.stop() {
            Some(stop) => stop.into(),
            None if self.iterations >= self.options.iteration_limit => Status::IterationLimit,
            None => Status::NumericalFailure,
        };
        let solution = answer.solution.filter(|solution| verify::check(self.model, &solution.values).is_ok());
        ContinuousAnswer { solution, ..ContinuousAnswer::bare(status, answer.method) }
    }
}
