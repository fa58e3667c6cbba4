//! Conversions of solutions, progress and other small values to and from the messages of `workers.proto`.

use std::sync::Arc;

use branchwork_core::budget::StopReason;
use branchwork_core::index::Idx;
use branchwork_core::mip::RootPackage;
use branchwork_core::task::{FeasibleSolution, SharedKnowledge, SolveEffort, TaskProgress};

use super::{DecodeResult, from_postcard, pb, require};

/// A text from a peer is cut to this length, since it is kept in logs.
const MAX_TEXT_CHARS: usize = 2000;

pub(super) fn truncated(text: String) -> String {
    if text.len() <= MAX_TEXT_CHARS { text } else { text.chars().take(MAX_TEXT_CHARS).collect() }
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
            source: truncated(wire.source),
        })
    }
}

impl From<SolveEffort> for pb::Effort {
    fn from(SolveEffort { work, iterations, nodes }: SolveEffort) -> Self {
        Self { work, iterations, nodes }
    }
}

impl From<pb::Effort> for SolveEffort {
    fn from(pb::Effort { work, iterations, nodes }: pb::Effort) -> Self {
        Self { work, iterations, nodes }
    }
}

impl From<TaskProgress> for pb::TaskProgress {
    fn from(progress: TaskProgress) -> Self {
        let (objective, infeasibility) = progress.iterate.unzip();
        Self { effort: Some(progress.effort.into()), bound: progress.bound, objective, infeasibility }
    }
}

impl From<pb::TaskProgress> for TaskProgress {
    fn from(wire: pb::TaskProgress) -> Self {
        let effort = wire.effort.unwrap_or_default().into();
        Self { effort, bound: wire.bound, iterate: wire.objective.zip(wire.infeasibility) }
    }
}

impl From<Option<StopReason>> for pb::StopReason {
    fn from(stop: Option<StopReason>) -> Self {
        match stop {
            None => pb::StopReason::Unspecified,
            Some(StopReason::Work) => pb::StopReason::Work,
            Some(StopReason::Time) => pb::StopReason::Time,
            Some(StopReason::Interrupted) => pb::StopReason::Interrupted,
        }
    }
}

impl From<pb::StopReason> for Option<StopReason> {
    fn from(wire: pb::StopReason) -> Self {
        [StopReason::Work, StopReason::Time, StopReason::Interrupted]
            .into_iter()
            .find(|&stop| pb::StopReason::from(Some(stop)) == wire)
    }
}

/// Decodes shared knowledge, and checks that it refers only to columns of the root package's model.
pub(super) fn decode_knowledge(bytes: &[u8], root: &RootPackage) -> DecodeResult<SharedKnowledge> {
    let knowledge: SharedKnowledge = from_postcard(bytes)?;
    let bounds = knowledge.bounds.iter().chain(knowledge.conflicts.iter().flat_map(|conflict| &conflict.0));
    let terms = knowledge.cuts.iter().flat_map(|cut| &cut.terms);
    let cols = bounds.map(|bound| bound.col).chain(terms.map(|&(col, _)| col));
    let last = cols.chain(knowledge.pseudocosts.iter().map(|&(col, _)| col)).max();
    require(last.is_none_or(|col| col.index() < root.model().num_cols()), "shared knowledge names an unknown column")?;
    Ok(knowledge)
}
