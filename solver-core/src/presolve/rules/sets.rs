//! Special ordered sets, whose non-zero members lie within a window of one or two neighbours.
//!
//! A member that cannot be zero confines the window, and those outside become zero. A member that is zero leaves its
//! set, unless it keeps two others in a set of type 2 from being neighbours. A set no longer than its window is
//! settled.

use crate::index::Col;
use crate::model::{Sos, SosKind};
use crate::presolve::problem::{Outcome, Problem, Verdict};
use crate::presolve::range::{Range, SIDES};
use crate::presolve::statistics::Rule;
use crate::tolerance::ANSWER_FEASIBILITY;

/// Says whether anything changed.
pub fn reduce_sets(problem: &mut Problem) -> Outcome<bool> {
    let released = problem.statistics.applied(Rule::SetMember);
    let mut sets = std::mem::take(&mut problem.sets);
    sets.iter_mut().try_for_each(|set| reduce_set(problem, set))?;
    sets.retain(|set| !set.members.is_empty());
    problem.sets = sets;
    Ok(problem.statistics.applied(Rule::SetMember) > released)
}

fn reduce_set(problem: &mut Problem, set: &mut Sos) -> Outcome {
    problem.matrix.count_work(set.members.len());
    let window = if set.kind == SosKind::Two { 2 } else { 1 };
    confine(problem, set, window)?;
    let is_zero = |problem: &Problem, col: Col| problem.cols[col].bounds == Range::point(0.0);
    let mut kept: Vec<(Col, f64)> = Vec::with_capacity(set.members.len());
    for &(col, weight) in &set.members {
        let separates = window == 2 && kept.last().is_some_and(|&(last, _)| !is_zero(problem, last));
        if is_zero(problem, col) && !separates { release(problem, col) } else { kept.push((col, weight)) }
    }
    if let Some((col, _)) = kept.pop_if(|&mut (col, _)| is_zero(problem, col)) {
        release(problem, col);
    }
    if kept.len() <= window {
        kept.drain(..).for_each(|(col, _)| release(problem, col));
    }
    set.members = kept;
    Ok(())
}

fn confine(problem: &mut Problem, set: &Sos, window: usize) -> Outcome {
    let is_nonzero = |&(col, _): &(Col, f64)| problem.cols[col].bounds.nearest(0.0).abs() > ANSWER_FEASIBILITY;
    let members = set.members.iter();
    let Some((first, last)) = members.clone().position(is_nonzero).zip(members.clone().rposition(is_nonzero)) else {
        return Ok(());
    };
    if last - first >= window {
        return Err(Verdict::Infeasible);
    }
    for (_, &(col, _)) in members.enumerate().filter(|&(place, _)| place + window <= last || place >= first + window) {
        let zero = problem.cols[col].bounds.nearest(0.0);
        SIDES.into_iter().try_for_each(|side| problem.tighten(col, side, zero, 0.0).map(drop))?;
    }
    Ok(())
}

fn release(problem: &mut Problem, col: Col) {
    problem.cols[col].pins -= 1;
    problem.touch_col(col);
    problem.statistics.count(Rule::SetMember);
}
