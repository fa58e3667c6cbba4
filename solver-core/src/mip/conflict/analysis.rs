//! Conflict analysis: learns a *nogood*, a set of bounds that cannot all hold, from failed propagation or from the dual
//! proof of a pruned LP. Short dual proofs are kept for propagation too.

use super::dual_proof::DualProof;
use super::graph_analysis::FirstUipAnalyser;
use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::mip::context::meter::EffortMeter;
use crate::mip::domain::PropagationDomain;
use crate::mip::instance::PresolvedMip;
use crate::mip::relaxation::lp::NodeRelaxation;
use crate::mip::statistics::TechniqueStatistics;
use crate::options::Options;

/// Conflict analysis may always take this share of the work.
const BASE_WORK_SHARE: f64 = 0.02;
/// Conflict analysis may take a further share of the work: this times its success rate.
const SUCCESS_WORK_SHARE: f64 = 0.3;
/// Added to the search's work before conflict analysis takes its share, so that analysis can start at once.
const WORK_HEAD_START: u64 = 5_000_000;
/// A nogood may always have this many bounds.
const BASE_NOGOOD_LENGTH: usize = 12;
/// The further bounds that a nogood may have for each integer column.
const NOGOOD_LENGTH_PER_INTEGER: f64 = 0.1;
/// No nogood is longer than this, however large the model.
const MAX_NOGOOD_LENGTH: usize = 500;

/// Why the current node holds no improving solution.
#[derive(Clone, Copy, PartialEq)]
pub enum ConflictSource {
    Propagation,
    InfeasibleLp,
    /// The LP's bound exceeds this cutoff.
    LpAboveCutoff(f64),
}

/// The constraints that one conflict analysis has derived.
#[derive(Default)]
pub struct LearntConstraints<'a> {
    /// The terms and right-hand side of a valid `<=` row.
    pub dual_proof: Option<(&'a [(Col, f64)], f64)>,
    pub nogood: Option<&'a [BoundChange]>,
}

/// Learns nogoods and dual proofs from pruned nodes, within a share of the work.
pub struct ConflictLearner {
    is_enabled: bool,
    /// The most bounds in a nogood. A dual proof is kept if it has at most twice as many terms.
    max_nogood_length: usize,
    analyser: FirstUipAnalyser,
    proof: DualProof,
    /// A success is a later infeasibility that a learnt constraint has detected.
    statistics: TechniqueStatistics,
}

impl ConflictLearner {
    pub fn new(instance: &PresolvedMip, options: &Options) -> Self {
        let length = BASE_NOGOOD_LENGTH + (NOGOOD_LENGTH_PER_INTEGER * instance.branchables.len() as f64) as usize;
        Self {
            is_enabled: options.conflicts,
            max_nogood_length: length.min(MAX_NOGOOD_LENGTH),
            analyser: FirstUipAnalyser::default(),
            proof: DualProof::default(),
            statistics: TechniqueStatistics::default(),
        }
    }

    pub fn statistics(&self) -> TechniqueStatistics {
        self.statistics
    }

    fn is_due(&self, meter: &EffortMeter) -> bool {
        let share = BASE_WORK_SHARE + SUCCESS_WORK_SHARE * self.statistics.success_rate().min(1.0);
        self.is_enabled && self.statistics.is_below_share(share, meter.total_work() + WORK_HEAD_START)
    }

    /// Analyses the conflict at the current node, and adds what it learns to the domain.
    pub fn analyse(
        &mut self,
        source: ConflictSource,
        domain: &mut PropagationDomain,
        lp: &mut NodeRelaxation,
        meter: &mut EffortMeter,
    ) -> LearntConstraints<'_> {
        if source == ConflictSource::Propagation && domain.failed_in_learnt() {
            self.statistics.record_success();
        }
        if !self.is_due(meter) {
            return LearntConstraints::default();
        }
        let mut work = match source {
            ConflictSource::Propagation => 0,
            ConflictSource::InfeasibleLp => self.proof.derive(lp, domain, None),
            ConflictSource::LpAboveCutoff(cutoff) => self.proof.derive(lp, domain, Some(cutoff)),
        };
        let (mut dual_proof, mut has_nogood) = (None, false);
        if source == ConflictSource::Propagation {
            has_nogood = self.analyser.explain_failure(domain, self.max_nogood_length);
        } else if let Some((terms, rhs)) = self.proof.row() {
            dual_proof = Some((terms, rhs));
            has_nogood = self.analyser.explain_row(domain, terms, rhs, self.max_nogood_length);
            // The tangent of a quadratic objective says little away from its own point, and is not worth propagating.
            let uses_tangent = source != ConflictSource::InfeasibleLp && !lp.instance().model.quadratic.is_empty();
            if terms.len() <= 2 * self.max_nogood_length && !uses_tangent {
                domain.add_row(terms.iter().copied(), rhs);
                work += 12 * terms.len();
            }
        }
        work += std::mem::take(&mut self.analyser.work) + 50;
        if has_nogood {
            domain.add_nogood(&self.analyser.nogood);
        }
        // Never a success yet: one is recorded later, when a learnt constraint detects an infeasibility.
        self.statistics.record_call(work as u64, false);
        meter.spend(work);
        LearntConstraints { dual_proof, nogood: has_nogood.then_some(&self.analyser.nogood) }
    }
}
