//! A load test of a real coordinator process with synthetic workers on loopback, which answer each task at once with
//! invented children of its nodes. They first fill the node pool, and then keep its size constant by pruning as many
//! nodes as they create.
//!
//! ```sh
//! cargo bench --bench load
//! ```
//!
//! It reads the coordinator's memory and processor time from Linux's `/proc`.

use std::error::Error;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use branchwork_core::basis::{PackedBasis, VarStatus};
use branchwork_core::index::{Col, ColVec};
use branchwork_core::mip::RootPackage;
use branchwork_core::model::{ColKind, ColMatrix, Model};
use branchwork_core::solution::BoundSide;
use branchwork_core::task::{
    BoundChange, Node, Problem, SharedKnowledge, SolveEffort, SubtreeResult, Task, TaskOutcome, TaskReport,
};
use branchwork_proto::client::{CoordinatorClient, PackedSubmission};
use branchwork_proto::wire::pb::workers_client::WorkersClient;
use branchwork_proto::wire::{MAX_MESSAGE_BYTES, WorkerCodec, dial, network_runtime, pb};
use branchwork_proto::{CommandToWorker, CoordinatorAccess, JobId, TaskAssignment, TaskEvent, TaskFeedback};
use clap::Parser;
use prost::Message;
use tokio_stream::wrappers::UnboundedReceiverStream;

/// Any error that ends the load test.
type LoadTestError = Box<dyn Error + Send + Sync>;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The number of binary columns in the synthetic model.
const COLUMNS: usize = 400;

/// Loads a coordinator with synthetic workers.
#[derive(Parser, Clone)]
struct LoadTestArguments {
    #[arg(long, default_value = "500")]
    workers: u32,
    /// The open nodes that are held
    #[arg(long, default_value = "10000000")]
    nodes: u64,
    /// How long they are held, in seconds
    #[arg(long, default_value = "60")]
    hold: u64,
    /// How many times a task branches while the pool fills, each time leaving one more open node
    #[arg(long, default_value = "64")]
    fill_branchings: u32,
    /// How many times a task branches while the pool is held
    #[arg(long, default_value = "8")]
    branchings: u32,
    #[arg(long, default_value = "1GB")]
    memory_limit: String,
    /// Give the coordinator a state directory, so that it writes checkpoints throughout
    #[arg(long)]
    durable: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// The counters that all synthetic workers share, and the flag that ends the filling phase.
#[derive(Default)]
struct TrafficCounters {
    is_full: AtomicBool,
    reports: AtomicU64,
    messages: AtomicU64,
    bytes: AtomicU64,
}

/// A reading of the traffic counters.
struct TrafficCounts {
    reports: f64,
    messages: f64,
    bytes: f64,
}

impl TrafficCounters {
    fn read(&self) -> TrafficCounts {
        let read = |counter: &AtomicU64| counter.load(Relaxed) as f64;
        TrafficCounts { reports: read(&self.reports), messages: read(&self.messages), bytes: read(&self.bytes) }
    }

    fn count(&self, message: &impl Message) {
        self.messages.fetch_add(1, Relaxed);
        self.bytes.fetch_add(message.encoded_len() as u64, Relaxed);
    }
}

/// The coordinator process under test, which is killed when this is dropped.
struct CoordinatorUnderTest(Child);

impl Drop for CoordinatorUnderTest {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

impl CoordinatorUnderTest {
    fn start(
        arguments: &LoadTestArguments,
        folder: &std::path::Path,
    ) -> Result<(Self, CoordinatorAccess), LoadTestError> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_branchwork"));
        command.args(["coordinator", "--listen", "127.0.0.1:0", "--no-dashboard", "--worker-timeout", "600"]);
        command.args(["--memory-limit", &arguments.memory_limit]).stderr(Stdio::piped());
        if arguments.durable {
            command.arg("--state-dir").arg(folder);
        }
        let mut coordinator = Self(command.spawn()?);
        let mut log = BufReader::new(coordinator.0.stderr.take().ok_or("no log")?).lines().map_while(Result::ok);
        let line = log.find(|line| line.contains("listening on")).ok_or("the coordinator did not start")?;
        std::thread::spawn(|| log.filter(|line| !line.contains("INFO")).for_each(|line| eprintln!("{line}")));
        Ok((coordinator, line.rsplit(' ').next().unwrap_or_default().into()))
    }

    fn peak_megabytes(&self) -> Result<f64, LoadTestError> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id()))?;
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")).ok_or("no peak")?;
        Ok(peak.trim().parse::<f64>()? * 1024.0 / 1e6)
    }

    /// The processor time of all its threads, in user and system mode. Linux counts it in hundredths of a second.
    fn processor_seconds(&self) -> Result<f64, LoadTestError> {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.0.id()))?;
        let ticks = stat.rsplit(')').next().unwrap_or_default().split_whitespace().skip(11).take(2);
        Ok(ticks.map(str::parse::<f64>).sum::<Result<f64, _>>()? / 100.0)
    }
}

fn main() -> Result<(), LoadTestError> {
    let (arguments, folder) = (LoadTestArguments::parse(), tempfile::tempdir()?);
    let (coordinator, access) = CoordinatorUnderTest::start(&arguments, folder.path())?;
    let runtime = network_runtime()?;
    let traffic = Arc::new(TrafficCounters::default());
    for seed in 0..arguments.workers {
        runtime.spawn(run_synthetic_worker(access.clone(), seed, arguments.clone(), traffic.clone()));
    }
    let mut client = CoordinatorClient::connect(&access)?;
    let job = JobId(
        client.submit(&PackedSubmission::new(&Problem { model: model(), ..Problem::default() }, "load", 0, false))?.id,
    );
    let mut phase = |name: &str, is_over: &dyn Fn(u64, Duration) -> bool| -> Result<(), LoadTestError> {
        let (start, first, processor) = (Instant::now(), traffic.read(), coordinator.processor_seconds()?);
        let mut slowest = f64::INFINITY;
        let progress = loop {
            let (before, reports) = (Instant::now(), traffic.read().reports);
            std::thread::sleep(Duration::from_secs(1));
            let job = client.get(job)?;
            if job.state.has_ended() || traffic.read().reports == reports {
                return Err(format!("the job has come to a stop: {job:?}").into());
            }
            slowest = slowest.min((traffic.read().reports - reports) / before.elapsed().as_secs_f64());
            if is_over(job.progress.open, start.elapsed()) {
                break job.progress;
            }
        };
        let (seconds, processor) = (start.elapsed().as_secs_f64(), coordinator.processor_seconds()? - processor);
        let last = traffic.read();
        let (reports, messages, bytes) =
            (last.reports - first.reports, last.messages - first.messages, last.bytes - first.bytes);
        println!("{name} for {seconds:.0} s with {} workers:", progress.threads);
        println!("  {:.0} reports a second, and {slowest:.0} in the slowest second", reports / seconds);
        println!(
            "  {:.1} µs of the coordinator for a message, of {:.0} bytes on average",
            1e6 * processor / messages,
            bytes / messages
        );
        println!("  {} open nodes, and a peak of {:.0} MB resident", progress.open, coordinator.peak_megabytes()?);
        Ok(())
    };
    phase("Filling", &|open, _| open >= arguments.nodes)?;
    traffic.is_full.store(true, Relaxed);
    phase("Holding", &|_, time| time.as_secs() >= arguments.hold)?;
    runtime.shutdown_background();
    Ok(())
}

fn model() -> Model {
    Model {
        cost: ColVec::filled(COLUMNS, 1.0),
        col_lower: ColVec::filled(COLUMNS, 0.0),
        col_upper: ColVec::filled(COLUMNS, 1.0),
        kind: ColVec::filled(COLUMNS, ColKind::Integer),
        matrix: ColMatrix::from_lines(0, vec![[]; COLUMNS]),
        ..Model::default()
    }
}

/// Runs one synthetic worker.
async fn run_synthetic_worker(
    access: CoordinatorAccess,
    seed: u32,
    arguments: LoadTestArguments,
    traffic: Arc<TrafficCounters>,
) -> Result<(), LoadTestError> {
    let (outbound, queued) = tokio::sync::mpsc::unbounded_channel();
    let hello = pb::Hello { host: "synthetic".into(), threads: 1, process: seed, plugins: Vec::new() };
    outbound.send(pb::FromWorker { kind: Some(pb::from_worker::Kind::Hello(hello)) })?;
    let mut client = WorkersClient::new(dial(&access).await?).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let mut inbound = client.work(UnboundedReceiverStream::new(queued)).await?.into_inner();
    let (mut codec, mut rng) = (WorkerCodec::default(), fastrand::Rng::with_seed(seed.into()));
    while let Some(message) = inbound.message().await? {
        traffic.count(&message);
        if let Some(CommandToWorker::Assign(TaskAssignment { job, lease, task, .. })) = codec.decode(message)? {
            let is_full = traffic.is_full.load(Relaxed);
            let branchings = if is_full { arguments.branchings } else { arguments.fill_branchings };
            let report = TaskEvent::Report(synthetic_report(task, branchings, is_full, &mut rng), None);
            for message in codec.encode(TaskFeedback { job, lease, elapsed: Duration::ZERO, event: report }) {
                traffic.count(&message);
                outbound.send(message)?;
            }
            traffic.reports.fetch_add(1, Relaxed);
        }
    }
    Ok(())
}

/// Invents a report for a task. With `prune`, it returns as many open nodes as the task had.
fn synthetic_report(task: Task, branchings: u32, prune: bool, rng: &mut fastrand::Rng) -> TaskReport {
    let mut effort = SolveEffort::default();
    let outcome = match task {
        Task::Subtree(subtree) => {
            let (given, mut open) = (subtree.nodes.len(), subtree.nodes);
            for _ in 0..branchings {
                let parent = open.swap_remove(rng.usize(..open.len()));
                open.extend(children(&parent, rng));
            }
            if prune {
                rng.shuffle(&mut open);
                open.truncate(given);
            }
            // Each node is reported as expensive, so that a task gets few nodes.
            effort = SolveEffort { work: 100_000_000 * u64::from(branchings), iterations: 0, nodes: branchings.into() };
            TaskOutcome::Searched(SubtreeResult {
                open,
                dropped_bound: f64::INFINITY,
                failed_bound: f64::INFINITY,
                knowledge: SharedKnowledge::default(),
                wants_restart: false,
            })
        }
        Task::Root { .. } => {
            let mut root = RootPackage { basis: basis(rng), ..RootPackage::default() };
            Arc::make_mut(&mut root.reduced).model = model();
            TaskOutcome::RootSolved(Arc::new(root))
        }
        _ => TaskOutcome::Done,
    };
    TaskReport { effort, solutions: Vec::new(), outcome }
}

fn children(parent: &Node, rng: &mut fastrand::Rng) -> [Node; 2] {
    let (col, basis) = (Col(rng.u32(..COLUMNS as u32)), Some(basis(rng)));
    [(BoundSide::Upper, 0.0), (BoundSide::Lower, 1.0)].map(|(side, value)| Node {
        path: parent.path.extended([BoundChange { col, side, value }].into(), true),
        depth: parent.depth + 1,
        bound: parent.bound + rng.f64(),
        estimate: parent.bound + 10.0 * rng.f64(),
        basis: basis.clone(),
        ..Node::default()
    })
}

fn basis(rng: &mut fastrand::Rng) -> Arc<PackedBasis> {
    let mut statuses = [VarStatus::AtLower; COLUMNS];
    (0..COLUMNS / 10).for_each(|_| statuses[rng.usize(..COLUMNS)] = VarStatus::Basic);
    Arc::new(PackedBasis::pack(&statuses, Vec::new()))
}
