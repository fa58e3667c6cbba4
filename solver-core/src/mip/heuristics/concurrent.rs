//! Heuristic tasks, which look for solutions on otherwise idle threads while another thread solves the root.
//!
//! Rounds 0 and 2 run feasibility jump, if the objective is linear. The other rounds run a short branch-and-cut search
//! of their own. Each round has another seed.

use super::feasibility_jump::FeasibilityJump;
use crate::budget::WORK_PER_SECOND;
use crate::index::ColVec;
use crate::mip::context::TaskContext;
use crate::mip::context::level::SolveThoroughness;
use crate::mip::root::presolve::{MipPresolveInput, MipPresolveOutput};
use crate::mip::sub_mip;
use crate::options::Options;

/// The work of a round of feasibility jump. A round of branch-and-cut gets `round + 1` times as much.
const HEURISTIC_ROUND_WORK: u64 = WORK_PER_SECOND / 2;

/// Runs one round of the heuristic task.
pub fn run_heuristic_task(context: &mut TaskContext, round: u32) {
    // A nested search would run without the user's hooks.
    if !context.options.heuristics || context.hooks.any_needs_original_columns() {
        return;
    }
    let options = Options { seed: context.options.seed.wrapping_add(u64::from(round) + 1), ..context.options.clone() };
    // Unlike a sub-MIP, the nested search shares the task's link, so its solutions reach the coordinator at once.
    let level = context.level.nested(SolveThoroughness::Quick);
    let mut nested = TaskContext::new(context.problem, context.reporter.link(), context.meter.budget(), level);
    if matches!(round, 0 | 2) && options.feasibility_jump && context.problem.model.quadratic.is_empty() {
        jump_on_presolved_model(&mut nested, options.seed);
    } else {
        nested.options = &options;
        nested.with_work_limit(HEURISTIC_ROUND_WORK * u64::from(1 + round), |nested| sub_mip::search(nested, u64::MAX));
    }
    let (iterations, found) = (nested.meter.iterations(), nested.solutions.into_found());
    context.meter.count_iterations(iterations);
    context.solutions.extend_found(found);
}

/// Presolves the model, and runs feasibility jump from the incumbent for ever better solutions until the work is used
/// up.
fn jump_on_presolved_model(context: &mut TaskContext, seed: u64) {
    let input = MipPresolveInput::of(context.problem);
    let presolved = if context.options.presolve { input.presolve(context) } else { Ok(input.without_presolve()) };
    let Ok(MipPresolveOutput { reduced, .. }) = presolved else { return };
    let model = &reduced.model;
    let mut jump = FeasibilityJump::new(model, &model.matrix.transposed(), &model.col_lower, &model.col_upper, seed);
    if let Some(best) = context.solutions.best() {
        jump.start_from(&reduced.to_presolved(&best.values));
    }
    context.with_work_limit(HEURISTIC_ROUND_WORK, |context| {
        let mut cutoff = f64::INFINITY;
        loop {
            context.solutions.poll(&mut context.reporter);
            cutoff = cutoff.min(context.solutions.best_objective());
            let Some(values) = jump.run(cutoff, context.meter.budget()).map(ColVec::from) else { break };
            cutoff = model.objective(&values);
            context.offer(reduced.to_original(&values), "feasibility jump");
        }
    });
}
