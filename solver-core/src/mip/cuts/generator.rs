//! Generates a cut from a linear combination of rows: bound substitution gives a mixed knapsack, and the better of its
//! c-MIR cut and its lifted cover cut is taken. The aggregation, Gomory and zero-half separators choose the
//! combination.

use super::bound_substitution::{BoundSubstitution, BoundSubstitutionMode, MixedKnapsack};
use super::cover::CoverCutLifter;
use super::mir::MirCutSearch;
use super::round::{MIN_EFFICACY, SeparationWorkspace};
use crate::linalg::sparse_accumulator::SparseAccumulator;
use crate::options::Options;

/// A cover cut is preferred if it has this share of the MIR cut's efficacy, since it is numerically safer.
const COVER_PREFERENCE: f64 = 0.99;

/// The families of cuts that are tried on a combination of rows. The options may still switch covers off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CutFamilies {
    MirAndCovers,
    CoversOnly,
}

/// Turns a linear combination of rows into an MIR cut or a lifted cover cut.
#[derive(Clone, Debug, Default)]
pub struct CutGenerator {
    pub substitution: BoundSubstitution,
    /// The combination: a sum over the columns and row activities that is zero at every point of the LP.
    pub combination: SparseAccumulator,
    /// The nonzeros of `combination`, as of the last call of `collect_terms`.
    terms: Vec<(u32, f64)>,
    /// `mir_cut` and `cover_cut` start as the same knapsack, and each is turned into its cut in place.
    mir_cut: MixedKnapsack,
    cover_cut: MixedKnapsack,
    mir: MirCutSearch,
    cover: CoverCutLifter,
    knapsack_covers_enabled: bool,
    flow_covers_enabled: bool,
    /// How many knapsack cover cuts have been generated, and how many flow cover cuts.
    pub cover_cut_counts: [u64; 2],
}

impl CutGenerator {
    pub fn new(options: &Options) -> Self {
        Self {
            knapsack_covers_enabled: options.cover_cuts,
            flow_covers_enabled: options.flow_cover_cuts,
            ..Self::default()
        }
    }

    /// Lists the combination's terms for `generate`.
    pub fn collect_terms(&mut self) -> &[(u32, f64)] {
        self.terms.clear();
        self.combination.for_each(|var, value| self.terms.push((var as u32, value)));
        &self.terms
    }

    pub fn terms(&self) -> &[(u32, f64)] {
        &self.terms
    }

    /// Hands the best cut from `sign * terms <= 0` to the round, and returns whether it was accepted.
    pub fn generate(
        &mut self,
        round: &mut SeparationWorkspace,
        sign: f64,
        mode: BoundSubstitutionMode,
        families: CutFamilies,
    ) -> bool {
        if !self.substitution.transform(round, &self.terms, sign, mode, &mut self.mir_cut) {
            return false;
        }
        let has_continuous = !self.mir_cut.continuous.is_empty();
        let (mut mir_efficacy, mut cover_efficacy) = (0.0, 0.0);
        let covers_enabled = if has_continuous { self.flow_covers_enabled } else { self.knapsack_covers_enabled };
        if covers_enabled {
            self.cover_cut.copy_from(&self.mir_cut);
            round.work += 30 + 6 * self.cover_cut.integers.len();
            if self.cover.lift(&mut self.cover_cut) {
                cover_efficacy = self.cover_cut.efficacy();
            }
        }
        if families == CutFamilies::MirAndCovers && self.mir.replace_by_best_mir_cut(&mut self.mir_cut) {
            mir_efficacy = self.mir_cut.efficacy();
        }
        round.work += std::mem::take(&mut self.mir.work);
        let is_cover = cover_efficacy > COVER_PREFERENCE * mir_efficacy;
        let (cut, efficacy) = if is_cover { (&self.cover_cut, cover_efficacy) } else { (&self.mir_cut, mir_efficacy) };
        let accepted = efficacy > MIN_EFFICACY && self.substitution.submit(round, cut);
        let [knapsack_covers, flow_covers] = &mut self.cover_cut_counts;
        let count = if has_continuous { flow_covers } else { knapsack_covers };
        *count += u64::from(accepted && is_cover);
        accepted
    }
}
