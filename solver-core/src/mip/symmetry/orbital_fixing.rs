//! Orbital fixing (after Margot, and Ostrowski, Linderoth, Rossi and Smriglio), for binary and general integer columns.
//!
//! Order the tree with every up branch before its down branch, and call a solution *first* if no symmetric copy of
//! it lies earlier. Take a node with the down decision `x_j <= v`, and a symmetry that respects the up decisions
//! above it. If the symmetry carries column `i` to `j`, a solution in the node with `x_i > v` has a copy that meets
//! those up decisions and breaks the down decision, so the copy lies earlier. Hence every first solution in the node
//! has `x_i <= v` on the whole orbit of `j`. Every solution has a first copy, so an optimal one survives.
//!
//! The order exists only in this argument. Nodes may be solved in any order and anywhere, and any of them may skip
//! the fixings.
//!
//! # What the search must guarantee
//!
//! 1. `decisions` holds all branching decisions from the root of this tree, in order, and no deduction. A restart
//!    begins a new tree, and a changed model needs a new symmetry group.
//! 2. A branching that involves a moved integer column is `x <= v` against `x >= v + 1` on that one column. So a set
//!    of such columns is not split in one step, and orbital branching lists only the branched column as a decision:
//!    the rest of its orbit then comes from `fixings`. A branching on another column may be anything that the
//!    column's value decides.
//! 3. Every other reduction after detection keeps *all* solutions of the node that beat the cutoff. Propagation,
//!    cuts, conflicts and reduced-cost fixing do. Dual fixing and dominance, which keep only some optimum, do not.
//! 4. A fixing holds only below its node and does not follow from the rows. Conflict analysis treats it like a
//!    decision, and nothing is learnt from a node that a fixing alone contradicts.

use super::SymmetryGroup;
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec, Idx};
use crate::solution::BoundSide;

/// The image and preimage of one column under one symmetry permutation.
#[derive(Clone, Copy)]
struct PermutationAtColumn {
    permutation: u32,
    image: Col,
    preimage: Col,
}

/// A branching decision that orbital fixing has applied, with what is needed to undo it.
struct OrbitalFixingDecision {
    decision: BoundChange,
    /// The column's label before the decision.
    old_label: f64,
    /// The length of `implied` before the decision.
    old_implied_len: usize,
}

/// One thread's state for orbital fixing. It keeps the decisions of its latest call, so the next call only processes
/// those that differ.
pub struct OrbitalFixing {
    /// For each column, the permutations that move it.
    permutations_at: ColVec<Vec<PermutationAtColumn>>,
    continuous: ColVec<bool>,
    /// The lower bound from the latest up decision on each column, which a permutation in the stabiliser must preserve.
    /// A continuous column that has been branched on has NaN, which equals nothing and so pins it.
    labels: ColVec<f64>,
    /// For each permutation, how many columns it maps to one with another label. Those with none generate the
    /// stabiliser.
    label_mismatches: Vec<u32>,
    path: Vec<OrbitalFixingDecision>,
    /// The upper bounds that follow from the decisions in `path`.
    implied: Vec<BoundChange>,
    orbit: Vec<Col>,
    in_orbit: ColVec<bool>,
    work: usize,
}

impl OrbitalFixing {
    pub fn new(symmetry: &SymmetryGroup, num_cols: usize) -> Self {
        let (mut permutations_at, mut preimage) =
            (ColVec::filled(num_cols, Vec::new()), ColVec::filled(num_cols, Col(0)));
        for (permutation, pairs) in (0..).zip(symmetry.known_permutations()) {
            pairs.iter().for_each(|&(col, image)| preimage[image] = col);
            pairs.iter().for_each(|&(col, image)| {
                permutations_at[col].push(PermutationAtColumn { permutation, image, preimage: preimage[col] })
            });
        }
        let mut continuous = ColVec::filled(num_cols, false);
        symmetry.continuous.iter().for_each(|&col| continuous[col] = true);
        Self {
            permutations_at,
            continuous,
            labels: ColVec::filled(num_cols, f64::NEG_INFINITY),
            label_mismatches: vec![0; symmetry.known_permutations().count()],
            path: Vec::new(),
            implied: Vec::new(),
            orbit: Vec::new(),
            in_orbit: ColVec::filled(num_cols, false),
            work: 0,
        }
    }

    /// Appends to `out` the upper bounds that symmetry adds to a node with these decisions and bounds, and returns
    /// the work. If one lies below its column's lower bound, it is the last, and the node can be dropped.
    pub fn fixings(
        &mut self,
        decisions: &[BoundChange],
        lower: &[f64],
        upper: &[f64],
        out: &mut Vec<BoundChange>,
    ) -> usize {
        let shared =
            self.path.iter().zip(decisions).take_while(|(applied, decision)| applied.decision == **decision).count();
        while self.path.len() > shared {
            self.undo_decision();
        }
        decisions[shared..].iter().for_each(|&decision| self.apply_decision(decision));
        for &change in self.implied.iter().filter(|change| change.value < upper[change.col.index()]) {
            out.push(change);
            if change.value < lower[change.col.index()] {
                break;
            }
        }
        std::mem::take(&mut self.work) + decisions.len() + self.implied.len()
    }

    /// Whether any symmetry moves `col`. A set of columns may be split in one step only if none of them is moved.
    pub fn moves(&self, col: Col) -> bool {
        !self.permutations_at[col].is_empty()
    }

    /// Appends the orbit of `col` under the stabiliser to `orbit`.
    fn extend_orbit(&mut self, col: Col) {
        let mut next = self.orbit.len();
        if !std::mem::replace(&mut self.in_orbit[col], true) {
            self.orbit.push(col);
        }
        while let Some(&col) = self.orbit.get(next) {
            self.work += 1 + self.permutations_at[col].len();
            for entry in
                self.permutations_at[col].iter().filter(|entry| self.label_mismatches[entry.permutation as usize] == 0)
            {
                if !std::mem::replace(&mut self.in_orbit[entry.image], true) {
                    self.orbit.push(entry.image);
                }
            }
            next += 1;
        }
    }

    fn apply_decision(&mut self, decision: BoundChange) {
        let (col, depth) = (decision.col, self.path.len());
        self.path.push(OrbitalFixingDecision {
            decision,
            old_label: self.labels[col],
            old_implied_len: self.implied.len(),
        });
        if self.continuous[col] {
            self.relabel(col, f64::NAN);
        } else if decision.side == BoundSide::Upper {
            self.bound_orbits(depth);
        } else if self.relabel(col, decision.value.max(self.labels[col])) {
            // The stabiliser has grown. It is valid for the earlier down decisions too, whose orbits may now be larger.
            self.bound_orbits(0);
        }
    }

    fn undo_decision(&mut self) {
        if let Some(applied) = self.path.pop() {
            if applied.decision.side == BoundSide::Lower || self.continuous[applied.decision.col] {
                self.relabel(applied.decision.col, applied.old_label);
            }
            self.implied.truncate(applied.old_implied_len);
        }
    }

    /// Extends each down decision from `depth` on to its orbit. The tightest goes first, so no orbit is traversed
    /// twice.
    fn bound_orbits(&mut self, depth: usize) {
        let is_down = |down: &BoundChange| down.side == BoundSide::Upper && !self.continuous[down.col];
        let mut downs: Vec<_> = self.path[depth..].iter().map(|applied| applied.decision).filter(is_down).collect();
        downs.sort_by(|a, b| a.value.total_cmp(&b.value));
        self.orbit.clear();
        for down in downs {
            let known = self.orbit.len();
            self.extend_orbit(down.col);
            self.implied.extend(self.orbit.iter().skip(known + 1).map(|&col| BoundChange::upper(col, down.value)));
        }
        self.orbit.iter().for_each(|&col| self.in_orbit[col] = false);
    }

    /// Changes a column's label, and returns whether some permutation has come back into the stabiliser.
    fn relabel(&mut self, col: Col, label: f64) -> bool {
        let old = std::mem::replace(&mut self.labels[col], label);
        let mut has_grown = false;
        for entry in &self.permutations_at[col] {
            let differing =
                |own| u32::from(own != self.labels[entry.image]) + u32::from(own != self.labels[entry.preimage]);
            let mismatches = &mut self.label_mismatches[entry.permutation as usize];
            let before = std::mem::replace(mismatches, *mismatches + differing(label) - differing(old));
            has_grown |= before > 0 && *mismatches == 0;
        }
        self.work += 2 * self.permutations_at[col].len();
        has_grown
    }
}
