//! The user's start solution (MIP start). A partial one is completed by a sub-MIP in which its integer columns are
//! fixed.

use crate::budget::WORK_PER_SECOND;
use crate::index::ColVec;
use crate::mip::context::TaskContext;
use crate::mip::context::solutions::round_integers;
use crate::mip::instance::builder::ModelBuilder;
use crate::mip::sub_mip;
use crate::mip::sub_mip::SubMipLimits;
use crate::model::ColKind;
use crate::options::LogDetail;
use crate::problem::Problem;
use crate::solution::FeasibleSolution;
use crate::verify;

/// The node limit of the sub-MIP that completes a partial start.
const COMPLETION_NODES: u64 = 500;
/// The work limit of the sub-MIP that completes a partial start.
const COMPLETION_WORK: u64 = 10 * WORK_PER_SECOND;

/// The user's start as a point, with zero for the columns that it leaves out.
fn start_point(problem: &Problem) -> ColVec<f64> {
    let mut values = ColVec::filled(problem.model.num_cols(), 0.0);
    problem.start.iter().for_each(|&(col, value)| values[col] = value);
    values
}

/// The user's start, if it is a solution without repair and meets the cutoff. Lazy constraints are not consulted.
pub fn feasible_start(problem: &Problem) -> Option<FeasibleSolution> {
    let model = &problem.model;
    if problem.start.is_empty() || !model.is_mip() {
        return None;
    }
    let mut values = start_point(problem);
    round_integers(model, &mut values);
    let objective = model.sense.sign() * verify::check_feasibility(model, &values).ok()?;
    problem.meets_cutoff(objective).then(|| FeasibleSolution { objective, values, source: "start".into() })
}

/// Completes and offers the user's start solution.
pub fn offer_start_solution(context: &mut TaskContext) {
    let Problem { model, start, .. } = context.problem;
    if start.is_empty() {
        return;
    }
    let mut objective = context.offer(start_point(context.problem), "start");
    if start.len() < model.num_cols() {
        let mut builder = ModelBuilder::of(model);
        for &(col, value) in start.iter().filter(|&&(col, _)| model.kind[col].is_integer()) {
            // A semi-integer column is made a plain integer, since it could otherwise still be zero after being fixed.
            if model.kind[col].is_semi() {
                builder.model.kind[col] = ColKind::Integer;
                builder.model.col_lower[col] = if value == 0.0 { 0.0 } else { model.col_lower[col] };
            }
            builder.fix(col, value.round());
        }
        let options = sub_mip::inherited_options(context.options);
        let problem = Problem { model: builder.finish(), options, ..Problem::default() };
        let limits = SubMipLimits::thorough(COMPLETION_NODES);
        if let Some(best) =
            context.with_work_limit(COMPLETION_WORK, |context| sub_mip::solve(&problem, context, limits)).best
        {
            objective = context.offer(best.values.clone(), "start").or(objective);
        }
    }
    if objective.is_none() {
        let text = "The start solution is infeasible, and no completion of it was found";
        context.reporter.log(LogDetail::Normal, || text.into());
    }
}
