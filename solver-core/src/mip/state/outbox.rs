//! Collects the shared knowledge that a thread's next report passes on to the other threads.

use crate::bound_change::BoundChange;
use crate::mip::branching::pseudocosts::Pseudocosts;
use crate::mip::domain::PropagationDomain;
use crate::mip::hooks::lazy_constraints::MAX_PENDING_LAZY_ROWS;
use crate::mip::knowledge::{Conflict, Cut, SharedKnowledge, SharedKnowledgeTermQuota};

/// Conflicts with more bounds than this are not shared.
const MAX_SHARED_CONFLICT_LENGTH: usize = 8;
/// The most conflicts that wait for one report.
const MAX_SHARED_CONFLICTS: usize = 200;
/// Separated cuts are added until this many cuts wait for the report.
const MAX_SHARED_CUTS: usize = 200;
/// A column's new pseudocost observations are shared once they are this share of all its observations, so that fewer
/// are sent as the search goes on.
const MIN_NEW_PSEUDOCOST_SHARE: f64 = 0.02;

/// The cuts, conflicts and global bounds that a thread has found and not yet shared.
#[derive(Default)]
pub struct KnowledgeOutbox {
    cuts: Vec<Cut>,
    conflicts: Vec<Conflict>,
    /// How many of the domain's global bound changes the coordinator knows of.
    shared_bounds: usize,
}

impl KnowledgeOutbox {
    pub fn add_cuts<'a>(&mut self, cuts: impl Iterator<Item = &'a Cut>) {
        let room = MAX_SHARED_CUTS.saturating_sub(self.cuts.len());
        self.cuts.extend(cuts.take(room).cloned());
    }

    /// Lazy constraints have a higher limit than separated cuts.
    pub fn add_lazy_row(&mut self, row: &Cut) {
        if self.cuts.len() < MAX_PENDING_LAZY_ROWS {
            self.cuts.push(row.clone());
        }
    }

    /// A conflict of one bound is left out, since it is shared as a global bound.
    pub fn add_conflict(&mut self, nogood: &[BoundChange]) {
        if (2..=MAX_SHARED_CONFLICT_LENGTH).contains(&nogood.len()) && self.conflicts.len() < MAX_SHARED_CONFLICTS {
            self.conflicts.push(Conflict(nogood.to_vec()));
        }
    }

    /// Declares that the coordinator knows all of the domain's global bounds so far.
    pub fn mark_bounds_shared(&mut self, domain: &PropagationDomain) {
        self.shared_bounds = domain.global_changes().len();
    }

    /// Empties the outbox. The cuts may have `max_terms` terms in all, and so may the conflicts.
    pub fn take(
        &mut self,
        domain: &PropagationDomain,
        pseudocosts: &mut Pseudocosts,
        max_terms: usize,
    ) -> SharedKnowledge {
        let bounds = domain.global_changes().skip(self.shared_bounds).collect();
        self.mark_bounds_shared(domain);
        let (mut cuts, mut conflicts) = (std::mem::take(&mut self.cuts), std::mem::take(&mut self.conflicts));
        let (mut cut_quota, mut conflict_quota) =
            (SharedKnowledgeTermQuota(max_terms), SharedKnowledgeTermQuota(max_terms));
        cuts.retain(|cut| cut_quota.try_deduct_terms(cut.terms.len()));
        conflicts.sort_by_key(|Conflict(bounds)| bounds.len());
        conflicts.retain(|Conflict(bounds)| conflict_quota.try_deduct_terms(bounds.len()));
        SharedKnowledge { pseudocosts: pseudocosts.take_unshared(MIN_NEW_PSEUDOCOST_SHARE), bounds, cuts, conflicts }
    }
}
