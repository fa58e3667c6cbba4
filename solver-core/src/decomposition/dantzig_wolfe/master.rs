//! The Dantzig-Wolfe master. In each round it adds the columns that pricing has found, updates the Lagrangian bound,
//! solves the restricted master again, and decides whether to price again or to finish.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::columns::ExtremePointOrRay;
use super::messages::{
    DecompositionFinishTask, PricingTask, PricingTaskResult, SparseBlockVector, SubproblemOutcome, SubproblemReply,
};
use super::restricted_master::RestrictedMaster;
use super::separation_point::SeparationPoint;
use super::smoothing::DualPriceSmoothing;
use crate::basis::Basis;
use crate::budget::Budget;
use crate::decomposition::structure::BlockStructure;
use crate::index::{ColVec, Idx, RowVec};
use crate::model::{Model, RowBlockAssignment};
use crate::options::SolveMethod;
use crate::problem::Problem;
use crate::simplex::LpStatus;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::tolerance::ANSWER_FEASIBILITY;
use crate::verify;

/// A column is added only if its reduced cost is negative by more than this share of the master's objective.
const MIN_RELATIVE_IMPROVEMENT: f64 = 1e-12;

/// Within this relative gap, the stability centre's duals are good enough to show the finish which bounds are active.
const MAX_GAP_FOR_CENTRE_DUALS: f64 = 1e-5;

/// The rounds end once the master's `Q` has more entries than this many times the model's size. The master is then a
/// harder problem than the model itself.
const MAX_HESSIAN_GROWTH: usize = 4;

/// The master's `Q` may have this many entries however small the model is.
const MIN_HESSIAN_LIMIT: usize = 10_000;

/// The most separation points that are priced in one round.
const MAX_SEPARATION_POINTS: usize = 8;

/// What the Dantzig-Wolfe master asks its driver to do next.
#[derive(Clone, Debug)]
pub enum DantzigWolfeAction {
    /// Run another round: one task for each separation point, each with a request for every block.
    Price(Vec<PricingTask>),
    /// The rounds are over, and the finish has to run.
    Finish(DecompositionFinishTask),
    /// The budget ran out. The step can be repeated.
    Stopped,
}

/// How far a decomposition has come. The bounds are those of a minimisation.
#[derive(Clone, Debug)]
pub struct DecompositionProgress {
    pub rounds: u64,
    /// The number of generated columns in the restricted master.
    pub columns: usize,
    /// The best Lagrangian bound.
    pub lower: f64,
    /// The best objective with its point, which has been checked against the model.
    pub upper: Option<(f64, Arc<ColVec<f64>>)>,
    /// The sum of the linking rows' violations, in phase 1.
    pub infeasibility: Option<f64>,
}

impl Default for DecompositionProgress {
    fn default() -> Self {
        Self { rounds: 0, columns: 0, lower: f64::NEG_INFINITY, upper: None, infeasibility: None }
    }
}

impl DecompositionProgress {
    /// The answer of a solve that ends here. It has neither duals nor a basis.
    pub fn answer(&self, model: &Model, status: Status, method: SolveMethod) -> ContinuousAnswer {
        let solution = self.upper.as_ref().map(|(_, point)| BasicSolution {
            values: ColVec::clone(point),
            activities: model.activities(point),
            duals: RowVec::filled(model.num_rows(), 0.0),
            reduced_costs: model.gradient(point),
            basis: Basis::default(),
        });
        let bound = self.lower.is_finite().then(|| model.sense.sign() * self.lower);
        ContinuousAnswer { solution, bound, ..ContinuousAnswer::with_status_only(status, method) }
    }
}

/// What a checkpoint stores of a Dantzig-Wolfe master. It can be restored only with the same blocks.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DantzigWolfeCheckpoint {
    blocks: Arc<RowBlockAssignment>,
    generators: Vec<Arc<ExtremePointOrRay>>,
    /// The stability centre, with its Lagrangian bound.
    centre: Option<(f64, Arc<SeparationPoint>)>,
    rounds: u64,
}

/// The last optimum of the restricted master.
#[derive(Clone, Debug)]
struct RestrictedMasterOptimum {
    objective: f64,
    /// Its primal point and linking duals, as a separation point without smoothing.
    point: Arc<SeparationPoint>,
    /// The costs of the objective's tangent, and the duals of all the master's rows. They give a column's reduced cost.
    costs: ColVec<f64>,
    duals: Vec<f64>,
}

/// The Lagrangian bound at one separation point, which is summed up as the subproblems' replies arrive.
#[derive(Clone, Debug)]
struct LagrangianBound {
    point_id: u64,
    point: Arc<SeparationPoint>,
    /// The weight of the stability centre in the point.
    centre_weight: f64,
    /// The sum so far. It is a valid bound once no reply is missing.
    value: f64,
    /// The sum of the reduced costs of the extreme points found. It is the change that they could bring to the
    /// objective of a linear master.
    reduced_cost_sum: f64,
    /// For each block, whether its reply is still to come.
    missing: Vec<bool>,
}

/// The Dantzig-Wolfe master: the state of column generation from one round to the next.
#[derive(Clone, Debug)]
pub struct DantzigWolfeMaster {
    problem: Arc<Problem>,
    structure: Arc<BlockStructure>,
    restricted: RestrictedMaster,
    optimum: Option<RestrictedMasterOptimum>,
    /// Whether columns have been added since the restricted master was last solved.
    has_new_columns: bool,
    /// The stability centre: the best Lagrangian bound with its separation point, or the latest point while no bound
    /// is finite.
    centre: Option<(f64, Arc<SeparationPoint>)>,
    smoothing: DualPriceSmoothing,
    /// One for each separation point of the current round.
    pending_bounds: Vec<LagrangianBound>,
    last_point_id: u64,
    /// For each block, whether the master has no extreme point of it yet.
    lacks_extreme_point: Vec<bool>,
    progress: DecompositionProgress,
    /// The iterations of the current step.
    iterations: u64,
}

impl DantzigWolfeMaster {
    /// Resumes from `checkpoint` if that has the same blocks, and otherwise starts with no columns.
    pub fn new(problem: Arc<Problem>, checkpoint: Option<&DantzigWolfeCheckpoint>) -> Self {
        let structure = Arc::new(BlockStructure::new(&problem));
        let mut master = Self {
            restricted: RestrictedMaster::new(&problem.model, &structure),
            optimum: None,
            has_new_columns: false,
            centre: None,
            smoothing: DualPriceSmoothing::default(),
            pending_bounds: Vec::new(),
            last_point_id: 0,
            lacks_extreme_point: vec![true; structure.blocks.len()],
            progress: DecompositionProgress::default(),
            iterations: 0,
            problem,
            structure,
        };
        if let Some(checkpoint) = checkpoint.filter(|checkpoint| checkpoint.blocks == master.structure.row_owners) {
            checkpoint.generators.iter().for_each(|generator| _ = master.add_if_improving(generator.clone()));
            (master.centre, master.progress.rounds) = (checkpoint.centre.clone(), checkpoint.rounds);
        }
        master
    }

    /// A line for the log.
    pub fn describe(&self) -> String {
        let BlockStructure { blocks, linking_rows, master_cols, .. } = &*self.structure;
        let source = if self.problem.blocks.is_some() { "given" } else { "detected" };
        let (blocks, rows, cols) = (blocks.len(), linking_rows.len(), master_cols.len());
        format!("Decomposition: blocks {blocks} ({source}), linking rows {rows}, columns in no block {cols}")
    }

    /// The bounds and counts so far.
    pub fn progress(&self) -> DecompositionProgress {
        let lower = self.centre.as_ref().map_or(f64::NEG_INFINITY, |&(bound, _)| bound);
        let lower = self.progress.upper.iter().fold(lower, |lower, &(upper, _)| lower.min(upper));
        DecompositionProgress { lower, columns: self.restricted.columns.list.len(), ..self.progress.clone() }
    }

    /// The state from which `new` can resume.
    pub fn checkpoint(&self) -> DantzigWolfeCheckpoint {
        let generators = self.restricted.columns.list.iter().map(|column| column.generator.clone()).collect();
        let (blocks, centre) = (self.structure.row_owners.clone(), self.centre.clone());
        DantzigWolfeCheckpoint { blocks, generators, centre, rounds: self.progress.rounds }
    }

    /// Processes the results of pricing and solves the restricted master. Returns what to do next, and the number of
    /// iterations.
    ///
    /// `results` may lack replies of the last round, and may hold late replies of earlier rounds. Late replies yield
    /// columns but no bound.
    pub fn step(
        &mut self,
        results: Vec<PricingTaskResult>,
        threads: usize,
        budget: &mut Budget,
    ) -> (DantzigWolfeAction, u64) {
        let action = self.advance(results, budget).map_or_else(|last| last, |()| self.next_round(threads));
        budget.spend((1 + self.pending_bounds.len()) * 4 * self.problem.model.num_cols());
        (action, std::mem::take(&mut self.iterations))
    }

    /// Returns `Ok` if another round of pricing is needed, and otherwise the action that ends the rounds.
    fn advance(&mut self, results: Vec<PricingTaskResult>, budget: &mut Budget) -> Result<(), DantzigWolfeAction> {
        if self.structure.blocks.is_empty() || self.problem.model.has_crossed_bounds() {
            return Err(DantzigWolfeAction::Finish(DecompositionFinishTask::default()));
        }
        for PricingTaskResult { point_id, replies } in results {
            replies.into_iter().try_for_each(|reply| self.process_reply(point_id, reply))?;
        }
        let mut complete = std::mem::take(&mut self.pending_bounds);
        complete.retain(|bound| !bound.missing.contains(&true));
        complete.iter().try_for_each(|bound| self.process_complete_bound(bound))?;
        if self.lacks_extreme_point.contains(&true) {
            return Ok(());
        }
        let moved = self.has_new_columns && self.solve_restricted(budget)?;
        if moved || !complete.is_empty() {
            self.smoothing.record_round(moved);
        }
        // If pricing at the master's own point has not moved the master, no further round can.
        let is_stuck = !moved && complete.iter().any(|bound| bound.centre_weight == 0.0);
        if is_stuck || self.should_finish() { Err(self.finish_action()) } else { Ok(()) }
    }

    /// Adds a subproblem's solution to the master's columns, and its value to the Lagrangian bound of its point.
    fn process_reply(&mut self, point_id: u64, reply: SubproblemReply) -> Result<(), DantzigWolfeAction> {
        let SubproblemReply { block, outcome, .. } = reply;
        let structure = self.structure.clone();
        // A reply with an index outside its block, or with a value that is not finite, gives no generator.
        let generator = |sparse: SparseBlockVector, is_ray: bool| {
            let cols = structure.blocks.get(block as usize)?.cols();
            let entry = |(position, value): (u32, f64)| {
                Some((*cols.get(position as usize)?, value)).filter(|_| value.is_finite())
            };
            let entries = sparse.into_iter().map(entry).collect::<Option<_>>()?;
            Some(Arc::new(ExtremePointOrRay { block, is_ray, entries }))
        };
        let to_extreme_point = |sparse| generator(sparse, false);
        let to_ray = |sparse| generator(sparse, true);
        let (value, extreme_point, ray) = match outcome {
            SubproblemOutcome::Optimal(value, point) if value.is_finite() => (value, to_extreme_point(point), None),
            SubproblemOutcome::Unbounded(point, ray) => {
                let ray = to_ray(ray).ok_or_else(|| self.finish_action())?;
                (f64::NEG_INFINITY, to_extreme_point(point), Some(ray))
            }
            SubproblemOutcome::Infeasible if self.progress.upper.is_none() => {
                let duals = vec![0.0; structure.linking_rows.len()].into();
                let (mut proof, _) = self.pricing_task(&SeparationPoint { duals, ..SeparationPoint::default() });
                proof.requests.retain(|request| request.block == block);
                return Err(DantzigWolfeAction::Finish(DecompositionFinishTask { point: None, proof: Some(proof) }));
            }
            SubproblemOutcome::Optimal(..) | SubproblemOutcome::Infeasible | SubproblemOutcome::Failed => {
                return Err(self.finish_action());
            }
        };
        let extreme_point = extreme_point.ok_or_else(|| self.finish_action())?;
        let reduced_cost = self.add_if_improving(extreme_point);
        ray.into_iter().for_each(|ray| _ = self.add_if_improving(ray));
        let block = block as usize;
        let bound = self.pending_bounds.iter_mut().find(|bound| bound.point_id == point_id && bound.missing[block]);
        if let Some(bound) = bound {
            bound.missing[block] = false;
            bound.value += value;
            bound.reduced_cost_sum += reduced_cost;
        }
        Ok(())
    }

    /// Adds a generator's column if it is new and could improve the master. Returns its reduced cost in any case.
    fn add_if_improving(&mut self, generator: Arc<ExtremePointOrRay>) -> f64 {
        let columns = &mut self.restricted.columns;
        let column = columns.make_column(generator, &self.problem.model, &self.structure);
        let (reduced_cost, threshold) = self.optimum.as_ref().map_or((0.0, f64::INFINITY), |optimum| {
            let dual_cost: f64 = column.entries.iter().map(|&(row, value)| value * optimum.duals[row.index()]).sum();
            let reduced_cost = column.generator.dot(&optimum.costs) - dual_cost;
            (reduced_cost, -MIN_RELATIVE_IMPROVEMENT * optimum.objective.abs().max(1.0))
        });
        if reduced_cost < threshold && !columns.contains(&column.generator) {
            self.lacks_extreme_point[column.generator.block as usize] &= column.generator.is_ray;
            columns.push(column, &self.structure);
            self.has_new_columns = true;
        }
        reduced_cost
    }

    /// Uses a Lagrangian bound for which every block has replied. In phase 1 a positive bound proves the model
    /// infeasible. In phase 2 the bound adjusts the smoothing, and its point may become the stability centre.
    fn process_complete_bound(&mut self, bound: &LagrangianBound) -> Result<(), DantzigWolfeAction> {
        let &LagrangianBound { point_id, ref point, value, reduced_cost_sum: reduced_costs, .. } = bound;
        if !point.with_objective {
            if value > ANSWER_FEASIBILITY * point.duals.iter().map(|dual| dual.abs()).sum::<f64>() {
                let (proof, _) = self.pricing_task(point);
                return Err(DantzigWolfeAction::Finish(DecompositionFinishTask { point: None, proof: Some(proof) }));
            }
            return Ok(());
        }
        if let Some(optimum) = self.optimum.as_ref().filter(|_| point_id == self.last_point_id && value.is_finite()) {
            let rises_towards_master =
                optimum.objective + reduced_costs >= value - MIN_RELATIVE_IMPROVEMENT * value.abs();
            self.smoothing.record_slope(rises_towards_master);
        }
        if self.centre.as_ref().is_none_or(|&(best, _)| value >= best) && !value.is_nan() {
            self.centre = Some((value, point.clone()));
        }
        Ok(())
    }

    /// Solves the restricted master, and returns whether its optimum has moved.
    fn solve_restricted(&mut self, budget: &mut Budget) -> Result<bool, DantzigWolfeAction> {
        let problem = self.problem.clone();
        let (model, options) = (&problem.model, &problem.options);
        let solution = self.restricted.solve(model, &self.structure, options, budget);
        self.iterations += solution.iterations;
        let with_objective = !self.restricted.in_phase_one();
        if let Ok(objective) =
            verify::check_feasibility(model, &solution.point).map(|objective| model.sense.sign() * objective)
            && self.progress.upper.as_ref().is_none_or(|&(upper, _)| objective <= upper)
        {
            self.progress.upper = Some((objective, Arc::new(solution.point.clone())));
        }
        budget.spend(2 * model.matrix.nonzeros());
        match solution.status {
            LpStatus::Optimal if !with_objective && solution.objective <= options.primal_tolerance => {
                self.restricted.end_phase_one();
                self.optimum = None;
                return self.solve_restricted(budget);
            }
            LpStatus::Optimal => {}
            LpStatus::Stopped => return Err(DantzigWolfeAction::Stopped),
            _ => return Err(self.finish_action()),
        }
        let point = if with_objective && !model.quadratic.is_empty() { solution.point } else { ColVec::default() };
        let duals = solution.duals[..self.structure.linking_rows.len()].to_vec().into();
        let point = Arc::new(SeparationPoint { point, duals, with_objective });
        let (costs, _) = point.tangent(model);
        let optimum = RestrictedMasterOptimum { objective: solution.objective, costs, point, duals: solution.duals };
        (self.has_new_columns, self.progress.infeasibility) = (false, (!with_objective).then_some(solution.objective));
        Ok(self.optimum.replace(optimum).is_none() || solution.iterations > 0)
    }

    /// The relative gap between the bounds.
    fn gap(&self) -> f64 {
        let DecompositionProgress { lower, upper, .. } = self.progress();
        upper.map_or(f64::INFINITY, |(upper, _)| (upper - lower) / upper.abs().max(1.0))
    }

    fn should_finish(&self) -> bool {
        let (model, options) = (&self.problem.model, &self.problem.options);
        let size = model.matrix.nonzeros() + model.quadratic.len() + model.num_cols();
        let cutoff = Some(model.sense.sign() * options.decomposition_cutoff).filter(|cutoff| cutoff.is_finite());
        self.gap() <= options.decomposition_gap
            || self.progress.upper.as_ref().zip(cutoff).is_some_and(|(&(upper, _), cutoff)| upper <= cutoff)
            || self.progress.rounds >= options.decomposition_rounds
            || self.restricted.columns.hessian_nonzeros() > MIN_HESSIAN_LIMIT.max(MAX_HESSIAN_GROWTH * size)
    }

    /// Ends the rounds with the best point and, if the gap is small, the stability centre as its proof.
    fn finish_action(&self) -> DantzigWolfeAction {
        let point = self.progress.upper.as_ref().map(|(_, point)| point.clone());
        let centre = self.centre.as_ref().filter(|_| self.gap() <= MAX_GAP_FOR_CENTRE_DUALS);
        let proof = centre.map(|(_, centre)| self.pricing_task(centre).0);
        DantzigWolfeAction::Finish(DecompositionFinishTask { point, proof })
    }

    /// The task that prices every block at `point`, and the part of the Lagrangian bound that needs no subproblem.
    fn pricing_task(&self, point: &SeparationPoint) -> (PricingTask, f64) {
        let (model, options) = (&self.problem.model, &self.problem.options);
        point.pricing_task(self.last_point_id, model, &self.structure, options.dual_tolerance)
    }

    /// Chooses the next separation points. If there are several threads for each block, each prices a different point.
    fn next_round(&mut self, threads: usize) -> DantzigWolfeAction {
        let num_blocks = self.structure.blocks.len();
        let count = (threads / num_blocks).clamp(1, MAX_SEPARATION_POINTS);
        let unsmoothed = match &self.optimum {
            Some(optimum) => optimum.point.clone(),
            None => Arc::new(SeparationPoint::initial(&self.problem.model, &self.structure)),
        };
        let mut points = match self.centre.as_ref().filter(|_| unsmoothed.with_objective && self.optimum.is_some()) {
            Some((bound, centre)) => {
                let smoothing = if bound.is_finite() { self.smoothing } else { DualPriceSmoothing::NONE };
                let weights = smoothing.centre_weights(count);
                weights.map(|weight| (weight, Arc::new(unsmoothed.towards(centre, weight)))).collect()
            }
            None => vec![(0.0, unsmoothed)],
        };
        // The main point gets the last id, by which `process_complete_bound` recognises it.
        points.reverse();
        self.progress.rounds += 1;
        let mut round = Vec::new();
        for (centre_weight, point) in points {
            self.last_point_id += 1;
            let (task, value) = self.pricing_task(&point);
            let (point_id, missing) = (self.last_point_id, vec![true; num_blocks]);
            let bound = LagrangianBound { point_id, point, centre_weight, value, reduced_cost_sum: 0.0, missing };
            self.pending_bounds.push(bound);
            round.insert(0, task);
        }
        DantzigWolfeAction::Price(round)
    }
}
