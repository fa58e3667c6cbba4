//! The last step of every continuous solve: the answer is verified in the original model, and the model is solved again
//! with more care while the answer is in doubt.
//!
//! 1. An optimum whose violations exceed rounding errors goes through iterative refinement.
//! 2. A rejected answer is computed again, without presolve and with other numerical settings.
//! 3. Exact rational arithmetic checks an answer that is still in doubt, or whose model has numbers of very different
//!    magnitudes.
//!
//! An answer within the tolerances gets only a little more work. One that stays rejected is a numerical failure.

use super::exact_check::{self, ExactCheckResult};
use super::{ContinuousSolve, refinement};
use crate::budget::WORK_PER_SECOND;
use crate::options::{LogDetail, Options, SolveMethod};
use crate::simplex::{Simplex, SimplexAlgorithm};
use crate::solution::{ContinuousAnswer, Status};
use crate::verify::{self, CertificateAccuracy};

/// The most rounds of iterative refinement for one answer.
const MAX_REFINEMENT_ROUNDS: u32 = 3;

/// Refining an answer that is already within the tolerances may take this much work for each nonzero, row and column,
/// in addition to `EXACT_CHECK_WORK` and `REFINEMENT_WORK_SHARE`.
const REFINEMENT_WORK_PER_ENTRY: u64 = 100;

/// Refining an answer that is already within the tolerances may also take this share of the solve's work so far.
const REFINEMENT_WORK_SHARE: f64 = 0.05;

/// The work that exact arithmetic may take to confirm an answer.
const EXACT_CHECK_WORK: u64 = WORK_PER_SECOND / 250;

/// The work that exact arithmetic may take to replace a rejected answer.
const EXACT_SOLVE_WORK: u64 = 5 * WORK_PER_SECOND;

/// Exact arithmetic takes at least this much work for each nonzero, row and column.
const EXACT_WORK_PER_ENTRY: u64 = 2000;

/// An LP or QP answer with the accuracy that verification has found.
struct AnswerWithAccuracy {
    answer: ContinuousAnswer,
    accuracy: CertificateAccuracy,
}

impl ContinuousSolve<'_> {
    /// Returns an answer whose status is verified, or is a limit or a numerical failure.
    pub(crate) fn certify(&mut self, answer: ContinuousAnswer) -> ContinuousAnswer {
        if !answer.status.is_proven() && answer.status != Status::NumericalFailure {
            return answer;
        }
        let (method, subset) = (answer.method, answer.infeasible_subset.clone());
        let mut best = self.check_and_refine(answer);
        if best.accuracy == CertificateAccuracy::Rejected {
            self.link.log(LogDetail::Normal, "Numerical trouble: solving again with more care");
            best = self.solve_with_strict_settings(best);
        }
        match self.check_in_exact_arithmetic(&best) {
            ExactCheckResult::Replaced(exact) => {
                self.link.log(LogDetail::Normal, "Solved again in exact arithmetic");
                self.with_ranging_and_iis(ContinuousAnswer { method, infeasible_subset: subset, ..*exact })
            }
            ExactCheckResult::NotContradicted if best.accuracy > CertificateAccuracy::Rejected => {
                self.with_ranging_and_iis(best.answer)
            }
            ExactCheckResult::NotContradicted | ExactCheckResult::Refuted => self.answer_after_rejection(best.answer),
        }
    }

    fn check_answer(&mut self, answer: ContinuousAnswer) -> AnswerWithAccuracy {
        self.budget.spend(4 * self.model.size());
        AnswerWithAccuracy { accuracy: verify::accuracy(self.model, &answer), answer }
    }

    /// Verifies an answer, and refines it if it is an optimum with a basis and with more than rounding errors.
    fn check_and_refine(&mut self, answer: ContinuousAnswer) -> AnswerWithAccuracy {
        let mut best = self.check_answer(answer);
        let is_refinable = best.answer.status == Status::Optimal && best.accuracy < CertificateAccuracy::WithinRounding;
        let Some(mut solution) = best.answer.solution.as_ref().filter(|at| is_refinable && at.has_basis()).cloned()
        else {
            return best;
        };
        let share = (REFINEMENT_WORK_SHARE * (self.budget.spent() - self.work_at_start) as f64) as u64;
        let allowance = EXACT_CHECK_WORK + REFINEMENT_WORK_PER_ENTRY * self.model.size() as u64 + share;
        let limit = self.budget.tighten_limit(if best.accuracy == CertificateAccuracy::Rejected {
            u64::MAX
        } else {
            allowance
        });
        for _ in 0..MAX_REFINEMENT_ROUNDS {
            match refinement::refine(self.model, &solution, self.options, self.budget, &mut self.iterations) {
                Some(refined) => solution = refined,
                None => break,
            }
            let next = self
                .check_answer(ContinuousAnswer { method: best.answer.method, ..self.optimal_answer(solution.clone()) });
            if next.accuracy > best.accuracy {
                best = next;
            }
            if best.accuracy == CertificateAccuracy::WithinRounding {
                break;
            }
        }
        self.budget.restore_limit(limit);
        self.link.log(LogDetail::Verbose, &format!("Iterative refinement: {}", best.accuracy.describe()));
        best
    }

    /// Solves without scaling from the last basis, and then with scaling from scratch. Returns the first answer that is
    /// not rejected, or else the last that has a feasible point.
    fn solve_with_strict_settings(&mut self, mut rejected: AnswerWithAccuracy) -> AnswerWithAccuracy {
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
            let method = if self.model.quadratic.is_empty() { SolveMethod::Dual } else { SolveMethod::ActiveSet };
            let mut run = ContinuousSolve::new(self.model, &options, method, self.link, self.budget);
            run.iterations = self.iterations;
            let answer = run.presolve_solve_postsolve(start);
            self.iterations = run.iterations;
            let checked = self.check_and_refine(answer);
            if checked.accuracy > CertificateAccuracy::Rejected {
                return checked;
            }
            if checked
                .answer
                .solution
                .as_ref()
                .is_some_and(|at| verify::check_feasibility(self.model, &at.values).is_ok())
            {
                rejected = checked;
            }
        }
        rejected
    }

    /// Solves in exact arithmetic if the answer is in doubt and the model is small enough.
    fn check_in_exact_arithmetic(&mut self, best: &AnswerWithAccuracy) -> ExactCheckResult {
        let work = if best.accuracy == CertificateAccuracy::Rejected { EXACT_SOLVE_WORK } else { EXACT_CHECK_WORK };
        let is_possible = EXACT_WORK_PER_ENTRY * self.model.size() as u64 <= work
            && self.iterations < self.options.iteration_limit
            && !self.model.has_crossed_bounds();
        let is_doubtful = match best.accuracy {
            CertificateAccuracy::Rejected => true,
            CertificateAccuracy::WithinTolerance => {
                best.answer.solution.as_ref().is_none_or(|solution| solution.has_basis())
            }
            CertificateAccuracy::WithinRounding => false,
        };
        if !is_possible || !(is_doubtful || self.model.is_badly_scaled()) {
            return ExactCheckResult::NotContradicted;
        }
        self.budget.within(work, |budget| exact_check::compare(self.model, &best.answer, best.accuracy, budget))
    }

    /// Adds the sensitivity ranges or the infeasible subset that were asked for, if a second solve has left them out.
    fn with_ranging_and_iis(&mut self, mut answer: ContinuousAnswer) -> ContinuousAnswer {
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
            let status = self.run_simplex(&mut simplex, SimplexAlgorithm::Dual);
            answer.infeasible_subset = self.simplex_answer(simplex, status).infeasible_subset;
        }
        answer
    }

    /// Replaces the status of a rejected answer by a limit or a numerical failure, and keeps its point if that is
    /// feasible.
    fn answer_after_rejection(&mut self, answer: ContinuousAnswer) -> ContinuousAnswer {
        let status = match self.budget.stop() {
            Some(stop) => stop.into(),
            None if self.iterations >= self.options.iteration_limit => Status::IterationLimit,
            None => Status::NumericalFailure,
        };
        let solution =
            answer.solution.filter(|solution| verify::check_feasibility(self.model, &solution.values).is_ok());
        ContinuousAnswer { solution, ..ContinuousAnswer::with_status_only(status, answer.method) }
    }
}
