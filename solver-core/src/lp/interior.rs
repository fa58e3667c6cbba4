//! The barrier within a solve: when it runs, and how its point becomes a basis or an answer.

use super::Run;
use crate::barrier::{Barrier, End, Plan, Setup};
use crate::basis::Basis;
use crate::link::CurrentDuals;
use crate::model::Model;
use crate::options::{Crossover, LogDetail, Method};
use crate::ordering::{Ordering, Pivot};
use crate::presolve::Postsolve;
use crate::simplex::{Algorithm, LpStatus, Push, Simplex};
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::verify::{self, Accuracy};

/// With fewer rows than this, the simplex method is usually done before the barrier could repay its start.
const FEWEST_ROWS: usize = 1000;

/// The simplex method gets this much work for each nonzero, row and column before the barrier is planned, and then
/// this share of the work that the barrier is expected to take.
const HEAD_START: (u64, f64) = (300, 0.3);

/// The first of those for a model with few rows. It is about what the barrier and crossover take there.
const LONG_HEAD_START: u64 = 2000;

/// Before a crossover the barrier goes on to this share of its tolerance, which tells the active bounds more clearly.
const CROSSOVER_ACCURACY: f64 = 0.1;

/// A point that fails in the original model is improved this many times, each time to this share of the tolerance.
const SHARPENING: (i32, f64) = (3, 0.03);

/// A model, and the way from it back to the user's if it is not that.
#[derive(Clone, Copy)]
pub(crate) struct Stage<'a> {
    pub model: &'a Model,
    pub postsolve: Option<&'a Postsolve>,
}

/// How a solve from scratch ends: in the simplex method, or without it.
pub(crate) enum Cold {
    Simplex(LpStatus),
    Answered(Box<ContinuousAnswer>),
}

/// Whether an LP is large enough for the barrier to be often the faster method.
pub(crate) fn may_suit_barrier(model: &Model) -> bool {
    model.num_rows() >= FEWEST_ROWS
}

impl Stage<'_> {
    fn original(&self, pivot: Pivot) -> Pivot {
        match (pivot, self.postsolve) {
            (Pivot::Row(row), Some(postsolve)) => Pivot::Row(postsolve.original_row(row)),
            (Pivot::Col(col), Some(postsolve)) => Pivot::Col(postsolve.original_col(col)),
            (_, None) => pivot,
        }
    }

    fn reduced(&self, ordering: &Ordering) -> Ordering {
        let pivots = self.model.rows().map(Pivot::Row).chain(self.model.cols().map(Pivot::Col));
        let images: rustc_hash::FxHashMap<Pivot, Pivot> = pivots.map(|pivot| (self.original(pivot), pivot)).collect();
        Ordering(ordering.0.iter().filter_map(|pivot| images.get(pivot).copied()).collect())
    }
}

impl Run<'_> {
    /// Solves an LP from scratch. Left to choose, it lets the simplex method try for a share of what the barrier would
    /// cost, so that an easy model never pays for the barrier and a hard one loses little.
    pub(crate) fn solve_cold(&mut self, stage: Stage, simplex: &mut Simplex) -> Cold {
        let (model, start) = (stage.model, self.budget.spent());
        let tentative = self.method != Method::Barrier;
        if tentative && !self.may_switch {
            return Cold::Simplex(self.iterate(simplex, super::algorithm_of(self.method)));
        }
        let size = (model.matrix.nonzeros() + model.num_rows() + model.num_cols()) as u64;
        let head_start = if may_suit_barrier(model) { HEAD_START.0 } else { LONG_HEAD_START };
        if tentative && let Some(status) = self.try_simplex(simplex, head_start * size) {
            return Cold::Simplex(status);
        }
        let (tried, plan) = (self.budget.spent() - start, self.plan(stage));
        let share = plan.as_ref().map_or(0, |plan| (HEAD_START.1 * plan.expected_work() as f64) as u64);
        if tentative
            && share > tried
            && let Some(status) = self.try_simplex(simplex, share - tried)
        {
            return Cold::Simplex(status);
        }
        match plan.and_then(|plan| self.start_barrier(stage, plan)) {
            Ok(barrier) => self.through_barrier(stage, barrier, simplex),
            Err(_) => Cold::Simplex(self.iterate(simplex, Algorithm::Dual)),
        }
    }

    /// Gives nothing if the work runs out first.
    fn try_simplex(&mut self, simplex: &mut Simplex, work: u64) -> Option<LpStatus> {
        let limit = self.budget.narrow(work);
        let status = self.iterate(simplex, Algorithm::Dual);
        self.budget.widen(limit);
        (status != LpStatus::Stopped || self.budget.exhausted()).then_some(status)
    }

    fn through_barrier(&mut self, stage: Stage, mut barrier: Barrier, simplex: &mut Simplex) -> Cold {
        let crosses = self.options.crossover != Crossover::Off || self.options.ranging;
        let end = self.advance(stage, &mut barrier, if crosses { CROSSOVER_ACCURACY } else { 1.0 });
        if let Some(answer) = self.conclude(stage, &mut barrier, end, !crosses) {
            return Cold::Answered(answer.into());
        }
        if barrier.is_near_optimum() {
            let point = barrier.solution(stage.model);
            drop(barrier);
            self.cross_over(simplex, &point, Push::Nearest);
        } else {
            self.method = Method::Dual;
        }
        Cold::Simplex(self.iterate(simplex, Algorithm::Dual))
    }

    pub(super) fn cross_over(&mut self, simplex: &mut Simplex, point: &BasicSolution, push: Push) {
        let before = simplex.iterations();
        simplex.limit_iterations(self.options.iteration_limit.saturating_sub(self.iterations - before));
        let [dual, primal] = simplex.cross_over(point, push, self.budget);
        let pivots = simplex.iterations() - before;
        self.iterations += pivots;
        self.link
            .note(LogDetail::Normal, &format!("Crossover: {dual} dual and {primal} primal pushes, {pivots} pivots"));
    }

    pub(crate) fn plan(&mut self, stage: Stage) -> Result<Plan, End> {
        if stage.model.has_crossed_bounds() {
            return Err(End::Infeasible);
        }
        let ordering = self.ordering.map(|ordering| stage.reduced(ordering));
        let (orderer, original) = (self.orderer.clone(), &|pivot| stage.original(pivot));
        let setup = Setup { options: self.options, ordering, orderer, original, threads: self.link.threads() };
        Plan::new(stage.model, &setup, self.budget).inspect_err(|&end| self.explain(end))
    }

    pub(crate) fn start_barrier(&mut self, stage: Stage, plan: Plan) -> Result<Barrier, End> {
        self.link.note(LogDetail::Normal, &format!("Barrier: {}", plan.describe()));
        if self.options.keep_ordering {
            self.used_ordering =
                Some(Ordering(plan.ordering().0.into_iter().map(|pivot| stage.original(pivot)).collect()));
        }
        let barrier = Barrier::new(plan, self.budget).inspect_err(|&end| self.explain(end))?;
        self.method = Method::Barrier;
        Ok(barrier)
    }

    /// Runs the barrier to a share of its tolerance.
    pub(crate) fn advance(&mut self, stage: Stage, barrier: &mut Barrier, share: f64) -> End {
        let (before, left) = (barrier.iterations(), self.options.iteration_limit.saturating_sub(self.iterations));
        let mut observer = super::dual_observer(self.link, self.iterations - before);
        let end = barrier.run(share * self.options.barrier_tolerance, left, self.budget, &mut |at, barrier, budget| {
            observer(at, CurrentDuals { spent: budget.spent(), read: &|| barrier.duals(stage.model) })
        });
        drop(observer);
        self.iterations += barrier.iterations() - before;
        self.link.note(LogDetail::Verbose, &format!("Barrier: {} iterations", barrier.iterations()));
        if !barrier.is_near_optimum() {
            self.explain(end);
        }
        end
    }

    fn explain(&mut self, end: End) {
        let cause = match end {
            End::Infeasible => "the duals diverge, as they do if the model is infeasible",
            End::Unbounded => "the variables diverge, as they do if the model is unbounded",
            End::Stalled => "no more progress",
            End::TooLarge => "there is no order in which the factors fit in memory",
            End::Optimal | End::IterationLimit | End::Stopped => return,
        };
        self.link.note(LogDetail::Normal, &format!("Barrier: {cause}"));
    }

    /// The answer that the barrier gives by itself, if it gives one. An optimum counts only if `interior` allows it.
    pub(crate) fn conclude(
        &mut self,
        stage: Stage,
        barrier: &mut Barrier,
        mut end: End,
        interior: bool,
    ) -> Option<ContinuousAnswer> {
        for sharpened in 1.. {
            match end {
                End::Stopped | End::IterationLimit => {
                    let solution = self.restore_interior(stage, barrier);
                    let solution = verify::check(self.model, &solution.values).is_ok().then_some(solution);
                    let status = if end == End::Stopped { self.stop_status() } else { Status::IterationLimit };
                    return Some(ContinuousAnswer { solution, ..ContinuousAnswer::bare(status, self.method) });
                }
                End::Infeasible if !self.options.iis => {
                    let mut ray = barrier.duals(stage.model);
                    let size = crate::dense::largest(&ray);
                    ray.iter_mut().for_each(|multiplier| *multiplier /= size);
                    let proven = verify::proves_infeasibility(stage.model, &ray);
                    let farkas_ray = stage.postsolve.is_none().then_some(ray);
                    return proven.then(|| ContinuousAnswer {
                        farkas_ray,
                        ..ContinuousAnswer::bare(Status::Infeasible, self.method)
                    });
                }
                _ if !interior || !barrier.is_near_optimum() => break,
                _ => {}
            }
            let solution = self.restore_interior(stage, barrier);
            if self.meets_optimality_conditions(&solution) {
                return Some(self.optimal(solution));
            }
            if end != End::Optimal || sharpened > SHARPENING.0 {
                break;
            }
            end = self.advance(stage, barrier, SHARPENING.1.powi(sharpened));
        }
        None
    }

    pub(crate) fn meets_optimality_conditions(&self, solution: &BasicSolution) -> bool {
        verify::optimum_accuracy(self.model, &solution.values, &solution.duals) > Accuracy::Rejected
    }

    /// The barrier's point in the user's model, without a basis.
    fn restore_interior(&mut self, stage: Stage, barrier: &Barrier) -> BasicSolution {
        self.budget.spend(10 * self.model.matrix.nonzeros());
        let solution = barrier.solution(stage.model);
        match stage.postsolve {
            Some(postsolve) => postsolve.interior(self.model, stage.model, solution),
            None => BasicSolution { basis: Basis::default(), ..solution.in_sense(self.model.sense) },
        }
    }
}
