//! The small parts of messages, to and from the wire.

use std::sync::Arc;

use branchwork_core::budget::StopReason;
use branchwork_core::index::Idx;
use branchwork_core::mip::RootPackage;
use branchwork_core::task::{Effort, FeasibleSolution, SharedKnowledge, TaskProgress};

use super::{Decoded, from_postcard, pb, require};

/// Texts from a peer are kept in logs.
const MOST_TEXT_CHARS: usize = 2000;

pub(super) fn abridged(text: String) -> String {
    if text.len() <= MOST_TEXT_CHARS { text } else { text.chars().take(MOST_TEXT_CHARS).collect() }
}

impl From<&FeasibleSolution> for pb::Solution {
    fn from(solution: &FeasibleSolution) -> Self {
        Self { objective: solution.objective, values: solution.values.to_vec(), source: solution.source.clone() }
    }
}

impl From<pb::Solution> for Arc<FeasibleSolution> {
    fn from(wire: pb::Solution) -> Self {
        Arc::new(FeasibleSolution {
            objective: wire.objective,
            values: wire.values.into(),
            source: abridged(wire.source),
        })
    }
}

impl From<Effort> for pb::Effort {
    fn from(Effort { work, iterations, nodes }: Effort) -> Self {
        Self { work, iterations, nodes }
    }
}

impl From<pb::Effort> for Effort {
    fn from(pb::Effort { work, iterations, nodes }: pb::Effort) -> Self {
        Self { work, iterations, nodes }
    }
}

impl From<TaskProgress> for pb::Progress {
    fn from(progress: TaskProgress) -> Self {
        let (objective, infeasibility) = progress.iterate.unzip();
        Self { effort: Some(progress.effort.into()), bound: progress.bound, objective, infeasibility }
    }
}

impl From<pb::Progress> for TaskProgress {
    fn from(wire: pb::Progress) -> Self {
        let effort = wire.effort.unwrap_or_default().into();
        Self { effort, bound: wire.bound, iterate: wire.objective.zip(wire.infeasibility) }
    }
}

impl From<Option<StopReason>> for pb::Stop {
    fn from(stop: Option<StopReason>) -> Self {
        match stop {
            None => pb::Stop::Unspecified,
            Some(StopReason::Work) => pb::Stop::Work,
            Some(StopReason::Time) => pb::Stop::Time,
            Some(StopReason::Interrupted) => pb::Stop::Interrupted,
        }
    }
}

impl From<pb::Stop> for Option<StopReason> {
    fn from(wire: pb::Stop) -> Self {
        [StopReason::Work, StopReason::Time, StopReason::Interrupted]
            .into_iter()
            .find(|&stop| pb::Stop::from(Some(stop)) == wire)
    }
}

pub(super) fn decode_lessons(bytes: &[u8], root: &RootPackage) -> Decoded<SharedKnowledge> {
    let lessons: SharedKnowledge = from_postcard(bytes)?;
    let bounds = lessons.bounds.iter().chain(lessons.conflicts.iter().flat_map(|conflict| &conflict.0));
    let terms = lessons.cuts.iter().flat_map(|cut| &cut.terms);
    let cols = bounds.map(|bound| bound.col).chain(terms.map(|term| term.0));
    let last = cols.chain(lessons.pseudocosts.iter().map(|entry| entry.0)).max();
    require(last.is_none_or(|col| col.index() < root.model().num_cols()), "a lesson names an unknown column")?;
    Ok(lessons)
}
