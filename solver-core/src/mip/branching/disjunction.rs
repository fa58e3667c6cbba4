//! What a branching rule decides.

use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::solution::BoundSide;

/// The index of the down child in arrays over both children.
pub const DOWN_CHILD: usize = 0;
/// The index of the up child in arrays over both children.
pub const UP_CHILD: usize = 1;
/// The bound that the down child and the up child move.
pub const CHILD_SIDES: [BoundSide; 2] = [BoundSide::Upper, BoundSide::Lower];

/// The distances from a value down and up to the integers around it.
pub fn rounding_distances(value: f64) -> [f64; 2] {
    let below = value.floor();
    [value - below, below + 1.0 - value]
}

/// A branching disjunction: two sets of bounds, of which every solution below the node satisfies one.
#[derive(Clone, Debug)]
pub struct BranchingDisjunction {
    /// The column whose pseudocosts represent the disjunction.
    pub pseudocost_col: Col,
    /// How far each child moves the key column. Both are zero if the disjunction has no pseudocosts.
    pub distances: [f64; 2],
    pub children: [Vec<BoundChange>; 2],
}

impl BranchingDisjunction {
    /// `col <= below` or `col >= below + 1`, for a column that now has `value`.
    pub fn on_column(col: Col, value: f64, below: f64) -> Self {
        let children = [vec![BoundChange::upper(col, below)], vec![BoundChange::lower(col, below + 1.0)]];
        Self { pseudocost_col: col, distances: [value - below, below + 1.0 - value], children }
    }
}

/// The disjunction on which a node is to be split, with what is known of its children.
pub struct SelectedBranching {
    pub disjunction: BranchingDisjunction,
    /// A proven bound for each child.
    pub child_bounds: [f64; 2],
    /// Whether the children's LP solves update the pseudocosts. False after strong branching, which has already
    /// recorded the same observations.
    pub updates_pseudocosts: bool,
}

impl SelectedBranching {
    /// A branching whose children inherit `bound` and yield no pseudocost observations.
    pub fn without_pseudocosts(disjunction: BranchingDisjunction, bound: f64) -> Self {
        Self { disjunction, child_bounds: [bound; 2], updates_pseudocosts: false }
    }
}

/// What a branching rule has concluded about a node.
pub enum BranchingOutcome {
    Branch(SelectedBranching),
    /// One child can be pruned at `pruned_bound`, so the node takes the other child's bound changes.
    Tighten {
        changes: Vec<BoundChange>,
        pruned_bound: f64,
    },
    /// Both children can be pruned, and this is the lower of their bounds.
    Prune(f64),
}
