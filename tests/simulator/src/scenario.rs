//! The input and the output of a simulation.

use std::time::Duration;

use branchwork_coordinator::state::DEFAULT_MEMORY_LIMIT;
use branchwork_proto::JobAnswer;

/// The threads, the speed and the network latency of a simulated worker.
#[derive(Clone, Copy, Debug)]
pub struct WorkerHardware {
    pub threads: u32,
    /// A speed of 1 does `WORK_PER_SECOND`.
    pub speed: f64,
    /// The one-way latency to the coordinator. Each message takes between 1 and 1.5 times this.
    pub latency: Duration,
}

impl Default for WorkerHardware {
    fn default() -> Self {
        Self { threads: 1, speed: 1.0, latency: Duration::from_micros(100) }
    }
}

/// The simulated time that passing a message takes, in seconds.
#[derive(Clone, Copy, Debug)]
pub struct MessageCosts {
    /// The processor time for a message in either direction, on the coordinator's one core and again on the worker.
    pub per_message: f64,
    /// The same for each byte.
    pub per_byte: f64,
    /// The transfer time on the coordinator's link, in each direction.
    pub per_byte_on_link: f64,
    /// Whether the coordinator is also charged the processor time that its code really takes to decode, check, handle
    /// and encode each message. A scenario is then no longer deterministic.
    pub measured: bool,
}

impl Default for MessageCosts {
    /// A message costs what the load benchmark finds for the smallest reports, most of it in gRPC and the kernel. The
    /// link carries 10 Gbit/s.
    fn default() -> Self {
        Self { per_message: 35e-6, per_byte: 3e-9, per_byte_on_link: 0.8e-9, measured: false }
    }
}

/// A fault or a change of membership that a scenario injects. The `usize` selects one of the workers that are up at the
/// time, or for `Repeat` one of the latest messages.
#[derive(Clone, Copy, Debug)]
pub enum InjectedFault {
    Join(WorkerHardware),
    Kill(usize),
    /// The worker returns its nodes and shuts down.
    Leave(usize),
    /// No message passes for this long. The delayed ones arrive afterwards, even if the worker has timed out.
    Partition(usize, Duration),
    /// The coordinator receives one of its latest messages again.
    Repeat(usize),
    /// The coordinator is down for this long, and then resumes from its last checkpoint.
    Crash(Duration),
}

/// The cluster to simulate: its workers, its faults, its message costs and the coordinator's settings.
#[derive(Clone, Debug)]
pub struct SimulationScenario {
    pub seed: u64,
    pub workers: Vec<WorkerHardware>,
    pub faults: Vec<(Duration, InjectedFault)>,
    pub costs: MessageCosts,
    pub worker_timeout: Duration,
    pub checkpoint_interval: Option<Duration>,
    pub memory_limit: u64,
    /// Whether to record the global bound after every event.
    pub record_bound: bool,
    /// Drops the nodes of a lost worker. This deliberate bug shows that the fault tests can fail.
    pub drop_lost_leases: bool,
}

impl SimulationScenario {
    /// Equal one-thread workers on a local network, with no faults.
    pub fn fault_free(workers: usize) -> Self {
        Self {
            seed: 0,
            workers: vec![WorkerHardware::default(); workers],
            faults: Vec::new(),
            costs: MessageCosts::default(),
            worker_timeout: Duration::from_secs(10),
            checkpoint_interval: None,
            memory_limit: DEFAULT_MEMORY_LIMIT,
            record_bound: false,
            drop_lost_leases: false,
        }
    }
}

/// The answer of a simulated solve, with its virtual times and its statistics.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SimulationResult {
    /// `None` if the solve got stuck.
    pub result: Option<Result<JobAnswer, String>>,
    pub seconds: f64,
    /// When the first subtree task was sent.
    pub root_seconds: f64,
    /// The time in subtree tasks, summed over all threads.
    pub search_seconds: f64,
    pub coordinator_seconds: f64,
    pub messages: u64,
    pub bytes: u64,
    /// The greatest global bound that was ever claimed for a minimisation, if `record_bound` is set.
    pub greatest_bound: Option<f64>,
    pub notes: Vec<String>,
    /// This and the following counters show how often the rarer code paths ran.
    pub late_reports: u64,
    pub repeats: u64,
    pub restored_trees: u64,
    pub bundles_moved: u64,
}

impl MessageCosts {
    /// The processor time for a message of this size.
    pub(crate) fn processing_time(&self, bytes: usize) -> Duration {
        Duration::from_secs_f64(self.per_message + self.per_byte * bytes as f64)
    }
}
