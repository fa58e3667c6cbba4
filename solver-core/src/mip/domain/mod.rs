//! Domain propagation (node presolve): the bounds of the columns at the current node, and what follows from them.
//!
//! | File | Job |
//! |---|---|
//! | `bounds.rs`, `trail.rs` | The bounds, and the stack of their changes with backtracking |
//! | `propagation.rs` | The main loop over the propagators |
//! | `row_propagation.rs` | Activity-based bound tightening on linear rows |
//! | `sos_propagation.rs` | Special ordered sets |
//! | `conflict_pool.rs` | Learnt conflicts (nogoods), propagated with two watched literals |
//! | `implication_graph.rs` | The read-only view from which 1-UIP conflict analysis learns them |

mod bounds;
mod conflict_analysis;
mod conflict_pool;
mod implication_graph;
mod propagation;
pub(crate) mod reduced_cost_fixing;
mod row_propagation;
mod sos_propagation;
mod trail;

use std::sync::Arc;

pub use self::bounds::Bounds;
pub(super) use self::bounds::least_side;
pub use self::conflict_analysis::Analyser;
use self::conflict_pool::Nogoods;
pub(super) use self::propagation::Failure;
use self::row_propagation::Linear;
pub(super) use self::trail::NONE;
use self::trail::Step;
pub use self::trail::{Mark, Reason};
use super::instance::PresolvedMip;
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::tolerance::ANSWER_FEASIBILITY;

/// By how much a row may be violated, or two bounds may cross, before propagation calls it infeasible.
pub(super) const SLACK: f64 = ANSWER_FEASIBILITY;

/// The local and global bounds of the columns during the tree search, with the trail of their changes and the
/// propagators that tighten them.
pub struct Domain {
    instance: Arc<PresolvedMip>,
    /// The bounds at the current node.
    pub local: Bounds,
    /// The bounds that hold for every improving solution.
    pub global: Bounds,
    trail: Vec<Step>,
    /// The length of the trail's global start.
    global_steps: usize,
    /// Whether new entries of the trail are global.
    at_root: bool,
    /// For each bound, the trail position of its last local change.
    latest: Vec<u32>,
    /// The trail position at which each branching decision begins.
    decisions: Vec<u32>,
    /// The nogoods and the special ordered sets have been propagated for the entries before this position.
    head: usize,
    linear: Linear,
    nogoods: Nogoods,
    failure: Option<Failure>,
    /// Global bound changes that are applied at the next return to the root.
    waiting: Vec<BoundChange>,
    /// Whether it is proven that no improving solution is left in the entire tree.
    pub exhausted: bool,
    /// The columns whose bounds may differ from the LP's.
    changed: Vec<Col>,
    is_changed: ColVec<bool>,
    /// Work that has not been charged to a budget yet.
    pub work: usize,
}

impl Domain {
    pub fn new(instance: Arc<PresolvedMip>) -> Self {
        let (model, cols) = (&instance.model, instance.model.num_cols());
        let bounds = Bounds { lower: model.col_lower.clone(), upper: model.col_upper.clone() };
        let mut domain = Self {
            local: bounds.clone(),
            global: bounds,
            trail: Vec::new(),
            global_steps: 0,
            at_root: true,
            latest: vec![NONE; 2 * cols],
            decisions: Vec::new(),
            head: 0,
            linear: Linear::new(cols),
            nogoods: Nogoods::new(cols),
            failure: None,
            waiting: Vec::new(),
            exhausted: model.cols().any(|col| model.col_lower[col] > model.col_upper[col]),
            changed: Vec::new(),
            is_changed: ColVec::filled(cols, false),
            work: 0,
            instance,
        };
        domain.add_model_rows();
        domain
    }
}
