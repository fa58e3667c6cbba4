//! Runs a program as one of a cluster's workers.

use std::num::NonZeroU32;
use std::sync::atomic::AtomicBool;

use branchwork_core::hooks::PluginRegistry;
use branchwork_worker::{WorkerCapabilities, run_worker};

use crate::hooks::Plugin;
use crate::settings::threads_or_cores;
use crate::{Cluster, Error};

/// A worker of a cluster. It does what `branchwork worker` does, and also takes the jobs that need its plugins.
/// It logs through `tracing`.
pub struct Worker {
    cluster: Cluster,
    threads: Option<NonZeroU32>,
    plugins: PluginRegistry,
}

impl Worker {
    /// A worker for this coordinator, which may be given as just its `HOST:PORT`.
    pub fn new(cluster: impl Into<Cluster>) -> Self {
        Self { cluster: cluster.into(), threads: None, plugins: PluginRegistry::new() }
    }

    /// The number of compute threads. Zero, the default, stands for all cores.
    pub fn threads(self, threads: u32) -> Self {
        Self { threads: NonZeroU32::new(threads), ..self }
    }

    /// Adds a plugin, in place of any of the same name.
    pub fn plugin(mut self, plugin: Plugin) -> Self {
        plugin.register(&mut self.plugins);
        self
    }

    /// Works whenever the coordinator can be reached, until `stop` is set, and then hands its open nodes back to the
    /// coordinator. It fails only where trying again cannot help, as with a wrong token or version.
    pub fn run(self, stop: &AtomicBool) -> Result<(), Error> {
        let offer =
            WorkerCapabilities { host: host_name(), threads: threads_or_cores(self.threads)?, plugins: self.plugins };
        run_worker(self.cluster.access()?, offer, stop).map_err(Error::Failed)
    }
}

pub(crate) fn host_name() -> String {
    gethostname::gethostname().to_string_lossy().into()
}
