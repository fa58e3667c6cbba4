//! What is simulated, and what comes of it.

use std::time::Duration;

use branchwork_coordinator::state::DEFAULT_MEMORY_LIMIT;
use branchwork_proto::Answer;

#[derive(Clone, Copy, Debug)]
pub struct Hardware {
    pub threads: u32,
    /// One does `WORK_PER_SECOND`.
    pub speed: f64,
    /// To or from the coordinator. Each message takes up to half as long again.
    pub latency: Duration,
}

impl Default for Hardware {
    fn default() -> Self {
        Self { threads: 1, speed: 1.0, latency: Duration::from_micros(100) }
    }
}

/// What passing a message costs, in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Costs {
    /// Of the coordinator's one core, and of a worker's time too, for a message in either direction.
    pub per_message: f64,
    pub per_byte: f64,
    /// Of the coordinator's link, in each direction.
    pub per_byte_on_link: f64,
    /// Whether the coordinator also pays the processor time that its code really takes to decode, check, handle and
    /// encode each message. A scenario then plays out a little differently each time.
    pub measured: bool,
}

impl Default for Costs {
    /// A message costs what the load benchmark finds for the smallest reports, most of it in gRPC and the kernel. The
    /// link carries 10 Gbit/s.
    fn default() -> Self {
        Self { per_message: 35e-6, per_byte: 3e-9, per_byte_on_link: 0.8e-9, measured: false }
    }
}

/// A number picks one of the machines that are up at the time.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    Join(Hardware),
    Kill(usize),
    /// The worker hands back its nodes and goes.
    Leave(usize),
    /// No message passes for so long. What was held up arrives afterwards, even if the worker has been given up.
    Partition(usize, Duration),
    /// The coordinator hears one of its latest messages again.
    Repeat(usize),
    /// The coordinator is down for so long, and then goes on from its last checkpoint.
    Crash(Duration),
}

#[derive(Clone, Debug)]
pub struct Scenario {
    pub seed: u64,
    pub machines: Vec<Hardware>,
    pub faults: Vec<(Duration, Fault)>,
    pub costs: Costs,
    pub worker_timeout: Duration,
    pub checkpoint_interval: Option<Duration>,
    pub memory_limit: u64,
    /// Whether to look at the bound after every event.
    pub watch_bound: bool,
    /// A lost worker's nodes vanish. This is the fault that a test of faults has to notice.
    pub drop_lost_leases: bool,
}

impl Scenario {
    /// So many equal one-thread workers on a local network, with no fault.
    pub fn steady(workers: usize) -> Self {
        Self {
            seed: 0,
            machines: vec![Hardware::default(); workers],
            faults: Vec::new(),
            costs: Costs::default(),
            worker_timeout: Duration::from_secs(10),
            checkpoint_interval: None,
            memory_limit: DEFAULT_MEMORY_LIMIT,
            watch_bound: false,
            drop_lost_leases: false,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    pub result: Option<Result<Answer, String>>,
    pub seconds: f64,
    /// When the first subtree task went out.
    pub root_seconds: f64,
    /// Summed over all threads, in subtree tasks.
    pub search_seconds: f64,
    pub coordinator_seconds: f64,
    pub messages: u64,
    pub bytes: u64,
    /// The greatest that was ever claimed for a minimisation, if it was watched.
    pub greatest_bound: Option<f64>,
    pub notes: Vec<String>,
    /// How often the rarer paths were taken.
    pub late_reports: u64,
    pub repeats: u64,
    pub restored_trees: u64,
    pub bundles_moved: u64,
}

impl Costs {
    pub(crate) fn of(&self, bytes: usize) -> Duration {
        Duration::from_secs_f64(self.per_message + self.per_byte * bytes as f64)
    }
}
