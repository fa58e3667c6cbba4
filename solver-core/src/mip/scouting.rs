//! Looks for solutions of the user's model outside the tree: from the user's start, and while the root is solved.

use super::context::{Context, round_integers};
use super::heuristics::feasibility_jump::Jump;
use super::instance::builder::ModelBuilder;
use super::root::start::Start;
use super::sub_mip;
use crate::budget::WORK_PER_SECOND;
use crate::index::ColVec;
use crate::options::{LogDetail, Options};
use crate::problem::Problem;
use crate::solution::FeasibleSolution;
use crate::verify;

const START_NODES: u64 = 500;
const START_WORK: u64 = 10 * WORK_PER_SECOND;

/// The work of one round of jumps. A round of search gets this times its number.
const ROUND_WORK: u64 = WORK_PER_SECOND / 2;

/// The user's start as a point, with zero for the columns that it leaves out.
fn start_point(problem: &Problem) -> ColVec<f64> {
    let mut values = ColVec::filled(problem.model.num_cols(), 0.0);
    problem.start.iter().for_each(|&(col, value)| values[col] = value);
    values
}

/// The user's start, if it is a solution as it stands and meets the cutoff. Lazy constraints are not consulted.
pub fn feasible_start(problem: &Problem) -> Option<FeasibleSolution> {
    let model = &problem.model;
    if problem.start.is_empty() || !model.is_mip() {
        return None;
    }
    let mut values = start_point(problem);
    round_integers(model, &mut values);
    let objective = model.sense.sign() * verify::check(model, &values).ok()?;
    problem.meets_cutoff(objective).then(|| FeasibleSolution { objective, values, source: "start".into() })
}

/// Completes and offers the user's start solution.
pub fn try_start(context: &mut Context) {
    let Problem { model, start, .. } = context.problem;
    if start.is_empty() {
        return;
    }
    let mut objective = context.offer(start_point(context.problem), "start");
    if start.len() < model.num_cols() {
        let mut draft = ModelBuilder::of(model);
        for &(col, value) in start.iter().filter(|entry| model.kind[entry.0].is_integer()) {
            // A semi-integer column would keep the choice of zero.
            if model.kind[col].is_semi() {
                draft.model.kind[col] = crate::model::ColKind::Integer;
                draft.model.col_lower[col] = if value == 0.0 { 0.0 } else { model.col_lower[col] };
            }
            draft.fix(col, value.round());
        }
        let problem = Problem { model: draft.finish(), options: sub_mip::options(context), ..Problem::default() };
        if let Some(best) = context
            .within(START_WORK, |context| sub_mip::solve(&problem, context, sub_mip::Scope::thorough(START_NODES)))
            .best
        {
            objective = context.offer(best.values.clone(), "start").or(objective);
        }
    }
    if objective.is_none() {
        context
            .note(LogDetail::Normal, || "The start solution is infeasible, and no completion of it was found".into());
    }
}

/// Even rounds jump, if the objective is linear; odd ones run a short search of their own with another seed.
pub fn scout(context: &mut Context, round: u32) {
    // A search of its own would go without the user's hooks.
    if !context.options.heuristics || context.hooks.see_columns() {
        return;
    }
    let seed = context.options.seed.wrapping_add(u64::from(round) + 1);
    let may_jump = context.options.feasibility_jump && context.problem.model.quadratic.is_empty();
    if round % 2 == 1 || !may_jump || round > 2 {
        let options = Options { seed, ..context.options.clone() };
        let mut own = Context::new(context.problem, context.link, context.budget, 1);
        own.options = &options;
        own.within(ROUND_WORK * u64::from(1 + round), |own| sub_mip::search(own, u64::MAX));
        context.iterations += own.iterations;
        return context.found.append(&mut own.found);
    }
    (context.nesting, context.thorough) = (1, false);
    let Ok(epoch) = Start::of(context.problem).reduce(context, context.options.presolve) else { return };
    let model = &epoch.reduced.model;
    let mut jump = Jump::new(model, &model.matrix.transposed(), &model.col_lower, &model.col_upper, seed);
    if let Some(best) = &context.best {
        jump.start_from(&epoch.reduced.lower(&best.values));
    }
    context.within(ROUND_WORK, |context| {
        let mut below = f64::INFINITY;
        loop {
            context.poll();
            below = below.min(context.best_objective());
            let Some(values) = jump.run(below, context.budget).map(ColVec::from) else { break };
            below = model.objective(&values);
            context.offer(epoch.reduced.lift(&values), "feasibility jump");
        }
    });
}
