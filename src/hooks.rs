//! Your own code inside the engine, on one machine or on many.
//!
//! A [`Plugin`] has a name, and a function that fills in one thread's [`Hooks`]. [`Solver::plugin`](crate::Solver::plugin)
//! solves with it, and [`Worker::plugin`](crate::Worker::plugin) offers it to a cluster. `docs/hooks.md` is the guide.

use std::sync::Arc;

pub use branchwork_core::barrier::{Orderer, Pattern};
pub use branchwork_core::decomposition::{Block, Inquiry, Pricer, Quote};
use branchwork_core::hooks::Registry;
pub use branchwork_core::hooks::{
    Hooks, Iteration, LazyConstraints, NodeChoice, NodeEvents, NodeSolver, OpenNode, Relaxed, Rows,
};
pub use branchwork_core::mip::{Branch, BranchingRule, CutRound, Heuristic, Node, Separator};
pub use branchwork_core::ordering::Pivot;

use crate::Model;

type Equip = dyn Fn(&Model, &mut Hooks) + Send + Sync;

/// A set of hooks under a name.
#[derive(Clone)]
pub struct Plugin {
    name: String,
    equip: Arc<Equip>,
}

impl Plugin {
    /// `equip` is called on each thread before its first task of a solve, and again if the thread starts over. The solver
    /// calls it too, to see which kinds of hooks there are, so for one model it has to set the same kinds each time.
    pub fn new(name: impl Into<String>, equip: impl Fn(&Model, &mut Hooks) + Send + Sync + 'static) -> Self {
        Self { name: name.into(), equip: Arc::new(equip) }
    }

    /// What a job asks for, and what a worker offers.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn hooks_for(&self, model: &Model) -> Hooks {
        let mut hooks = Hooks::default();
        (self.equip)(model, &mut hooks);
        hooks
    }

    pub(crate) fn register(&self, registry: &mut Registry) {
        let own = self.clone();
        registry.insert(self.name.clone(), Arc::new(move |problem| own.hooks_for(&Model::of(problem.model.clone()))));
    }
}
