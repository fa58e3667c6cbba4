//! Your own code inside the engine, on one machine or on many.
//!
//! A [`Plugin`] has a name, and a function that fills in one thread's [`Hooks`]. Pass it to
//! [`Solver::plugin`](crate::Solver::plugin) to solve with it, or to [`Worker::plugin`](crate::Worker::plugin) to offer
//! it to a cluster. `docs/hooks.md` is the guide.

use std::sync::Arc;

pub use branchwork_core::barrier::{BarrierOrderer, BarrierSparsityPattern};
pub use branchwork_core::decomposition::{DecompositionBlock, Pricer, PricingRequest, PricingResult};
use branchwork_core::hooks::PluginRegistry;
pub use branchwork_core::hooks::{
    Hooks, IterationInfo, LazyConstraints, LpView, NodeEvents, NodeSelector, NodeSolver, NodeSolverHookResult,
    OpenNode, RowCollector, TableauRow,
};
pub use branchwork_core::mip::{Branch, BranchingRule, CutRound, FocusNode, Heuristic, Separator};
pub use branchwork_core::ordering::BarrierPivot;

// The earlier names of these types keep working.
pub use self::{
    BarrierOrderer as Orderer, BarrierPivot as Pivot, BarrierSparsityPattern as Pattern, DecompositionBlock as Block,
    FocusNode as Node, IterationInfo as Iteration, NodeSelector as NodeChoice, NodeSolverHookResult as Relaxed,
    PricingRequest as Inquiry, PricingResult as Quote, RowCollector as Rows,
};
use crate::Model;

/// The function of a plugin that fills in one thread's hooks.
type HookInstaller = dyn Fn(&Model, &mut Hooks) + Send + Sync;

/// A named set of hooks, which a job can ask for and a worker can offer.
#[derive(Clone)]
pub struct Plugin {
    name: String,
    install: Arc<HookInstaller>,
}

impl Plugin {
    /// `install` is called on each thread before its first task of a solve, and again if the thread starts over. The
    /// solver calls it too, to see which kinds of hooks there are, so for one model it has to set the same kinds each
    /// time.
    pub fn new(name: impl Into<String>, install: impl Fn(&Model, &mut Hooks) + Send + Sync + 'static) -> Self {
        Self { name: name.into(), install: Arc::new(install) }
    }

    /// The name by which a job asks for the plugin, and a worker offers it.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn hooks_for(&self, model: &Model) -> Hooks {
        let mut hooks = Hooks::default();
        (self.install)(model, &mut hooks);
        hooks
    }

    pub(crate) fn register(&self, registry: &mut PluginRegistry) {
        let plugin = self.clone();
        registry.insert(
            self.name.clone(),
            Arc::new(move |problem| plugin.hooks_for(&Model::from_core(problem.model.clone()))),
        );
    }
}
