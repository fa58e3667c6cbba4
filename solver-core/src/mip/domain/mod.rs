//! Domain propagation (node presolve): the bounds of the columns at the current node, and what follows from them.
//!
//! | File | Job |
//! |---|---|
//! | `bounds.rs`, `trail.rs` | The bounds, and the stack of their changes with backtracking |
//! | `propagation.rs` | The main loop over the propagators |
//! | `row_propagation.rs` | Activity-based bound tightening on linear rows |
//! | `sos_propagation.rs` | Special ordered sets |
//! | `conflict_pool.rs` | Learnt conflicts (nogoods), propagated with two watched literals |
//! | `reduced_cost_fixing.rs` | Bounds from reduced costs and the cutoff |
//! | `implication_graph.rs` | The read-only view of the trail that conflict analysis uses |

mod bounds;
mod conflict_pool;
mod implication_graph;
mod propagation;
pub(crate) mod reduced_cost_fixing;
mod row_propagation;
mod sos_propagation;
mod trail;

use std::sync::Arc;

pub use self::bounds::DomainBounds;
pub(super) use self::bounds::minimising_side;
use self::conflict_pool::ConflictPool;
pub(super) use self::propagation::PropagationFailure;
use self::row_propagation::LinearRowPropagator;
pub(super) use self::trail::NO_TRAIL_POSITION;
use self::trail::TrailEntry;
pub use self::trail::{BoundChangeReason, TrailMark};
use super::instance::PresolvedMip;
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::tolerance::ANSWER_FEASIBILITY;

/// By how much a row may be violated, or two bounds may cross, before propagation calls it infeasible.
pub(super) const PROPAGATION_TOLERANCE: f64 = ANSWER_FEASIBILITY;

/// The local and global bounds of the columns during the tree search, with the trail of their changes and the
/// propagators that tighten them.
pub struct PropagationDomain {
    instance: Arc<PresolvedMip>,
    /// The bounds at the current node.
    pub local: DomainBounds,
    /// The bounds that hold for every improving solution.
    pub global: DomainBounds,
    trail: Vec<TrailEntry>,
    /// The number of leading trail entries that hold globally.
    global_trail_len: usize,
    /// Whether new entries of the trail are global.
    at_root: bool,
    /// For each bound, the trail position of its last local change.
    last_local_change: Vec<u32>,
    /// The trail position at which each branching decision begins.
    decisions: Vec<u32>,
    /// The nogoods and the special ordered sets have been propagated for the entries before this position.
    propagation_head: usize,
    row_propagator: LinearRowPropagator,
    conflict_pool: ConflictPool,
    failure: Option<PropagationFailure>,
    /// Global bound changes that are applied at the next return to the root.
    pending_global_changes: Vec<BoundChange>,
    /// Whether it is proven that no improving solution is left in the entire tree.
    pub globally_infeasible: bool,
    /// The columns whose bounds may differ from the LP's.
    changed: Vec<Col>,
    is_changed: ColVec<bool>,
    /// Work that has not been charged to a budget yet.
    pub work: usize,
}

impl PropagationDomain {
    pub fn new(instance: Arc<PresolvedMip>) -> Self {
        let (model, cols) = (&instance.model, instance.model.num_cols());
        let bounds = DomainBounds { lower: model.col_lower.clone(), upper: model.col_upper.clone() };
        let mut domain = Self {
            local: bounds.clone(),
            global: bounds,
            trail: Vec::new(),
            global_trail_len: 0,
            at_root: true,
            last_local_change: vec![NO_TRAIL_POSITION; 2 * cols],
            decisions: Vec::new(),
            propagation_head: 0,
            row_propagator: LinearRowPropagator::new(cols),
            conflict_pool: ConflictPool::new(cols),
            failure: None,
            pending_global_changes: Vec::new(),
            globally_infeasible: model.cols().any(|col| model.col_lower[col] > model.col_upper[col]),
            changed: Vec::new(),
            is_changed: ColVec::filled(cols, false),
            work: 0,
            instance,
        };
        domain.add_model_rows();
        domain
    }
}
