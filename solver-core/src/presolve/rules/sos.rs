//! Presolve of special ordered sets (SOS), whose nonzero members lie within a window of one or two neighbours.
//!
//! A member that cannot be zero restricts the window, and the members outside it are fixed at zero. A member that is
//! fixed at zero is removed from its set, unless it keeps two others in a set of type 2 from being neighbours. A set
//! that is no longer than its window is redundant.

use crate::index::Col;
use crate::model::{Sos, SosKind};
use crate::presolve::interval::{BOTH_SIDES, ClosedInterval};
use crate::presolve::state::{NoFiniteOptimum, PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::tolerance::ANSWER_FEASIBILITY;

/// Reduces all special ordered sets, and returns whether any member was removed.
pub fn reduce_sos_constraints(state: &mut PresolveState) -> PresolveRuleResult<bool> {
    let removed_before = state.statistics.applied(PresolveRule::SosMember);
    let mut sets = std::mem::take(&mut state.sets);
    sets.iter_mut().try_for_each(|set| reduce_set(state, set))?;
    sets.retain(|set| !set.members.is_empty());
    state.sets = sets;
    Ok(state.statistics.applied(PresolveRule::SosMember) > removed_before)
}

fn reduce_set(state: &mut PresolveState, set: &mut Sos) -> PresolveRuleResult {
    state.matrix.count_work(set.members.len());
    let window = if set.kind == SosKind::Two { 2 } else { 1 };
    fix_members_outside_window(state, set, window)?;
    let is_zero = |state: &PresolveState, col: Col| state.cols[col].bounds == ClosedInterval::point(0.0);
    let mut kept: Vec<(Col, f64)> = Vec::with_capacity(set.members.len());
    for &(col, weight) in &set.members {
        let separates = window == 2 && kept.last().is_some_and(|&(last, _)| !is_zero(state, last));
        if is_zero(state, col) && !separates { remove_member(state, col) } else { kept.push((col, weight)) }
    }
    if let Some((col, _)) = kept.pop_if(|&mut (col, _)| is_zero(state, col)) {
        remove_member(state, col);
    }
    if kept.len() <= window {
        kept.drain(..).for_each(|(col, _)| remove_member(state, col));
    }
    set.members = kept;
    Ok(())
}

/// Fixes at zero the members that share no window with those that must be nonzero.
fn fix_members_outside_window(state: &mut PresolveState, set: &Sos, window: usize) -> PresolveRuleResult {
    let is_nonzero = |&(col, _): &(Col, f64)| state.cols[col].bounds.clamp(0.0).abs() > ANSWER_FEASIBILITY;
    let members = set.members.iter();
    let Some((first, last)) = members.clone().position(is_nonzero).zip(members.clone().rposition(is_nonzero)) else {
        return Ok(());
    };
    if last - first >= window {
        return Err(NoFiniteOptimum::Infeasible);
    }
    for (_, &(col, _)) in
        members.enumerate().filter(|&(position, _)| position + window <= last || position >= first + window)
    {
        let zero = state.cols[col].bounds.clamp(0.0);
        BOTH_SIDES.into_iter().try_for_each(|side| state.tighten(col, side, zero, 0.0).map(drop))?;
    }
    Ok(())
}

/// Records that a column has left a set.
fn remove_member(state: &mut PresolveState, col: Col) {
    state.cols[col].external_uses -= 1;
    state.touch_col(col);
    state.statistics.count(PresolveRule::SosMember);
}
