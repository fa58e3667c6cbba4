//! Round trips through both codecs, and their handling of damaged messages.

use std::sync::Arc;
use std::time::Duration;

use branchwork_core::basis::{CutId, PackedBasis, VarStatus};
use branchwork_core::budget::{HookStopReason, StopReason};
use branchwork_core::decomposition::PricingTaskResult;
use branchwork_core::index::{Col, ColVec};
use branchwork_core::mip::RootPackage;
use branchwork_core::model::{ColMatrix, Model};
use branchwork_core::options::{LogDetail, SolveMethod};
use branchwork_core::solution::{BoundSide, ContinuousAnswer, Status};
use branchwork_core::task::*;
use prost::Message;

use super::*;
use crate::{CommandToWorker, JobId, LeaseId, TaskAssignment, TaskEvent, TaskFeedback};

/// The job of all the messages in these tests.
const JOB: JobId = JobId(3);
/// The lease of the task in these tests.
const LEASE: LeaseId = LeaseId(8);
/// The number of columns in the test model.
const COLS: usize = 4000;

fn root() -> Arc<RootPackage> {
    let model = Model {
        cost: ColVec::filled(COLS, 1.0),
        col_lower: ColVec::filled(COLS, 0.0),
        col_upper: ColVec::filled(COLS, f64::INFINITY),
        kind: ColVec::filled(COLS, Default::default()),
        matrix: ColMatrix::from_lines(0, vec![[]; COLS]),
        ..Model::default()
    };
    let mut root = RootPackage::default();
    (Arc::make_mut(&mut root.reduced).model, root.basis) = (model, basis(COLS + 1, VarStatus::AtLower));
    Arc::new(root)
}

/// Every `period`th column has this status, and the others are at their lower bounds.
fn basis(period: usize, status: VarStatus) -> Arc<PackedBasis> {
    let statuses: Vec<_> = (1..=COLS).map(|k| if k % period == 0 { status } else { VarStatus::AtLower }).collect();
    Arc::new(PackedBasis::pack(&statuses, vec![CutId(u64::MAX - period as u64)]))
}

fn children(parent: &Node, basis: Arc<PackedBasis>) -> Vec<Node> {
    let col = Col(parent.depth);
    let child = |side| Node {
        path: parent.path.extended([BoundChange { col, side, value: 2.0 }].into(), true),
        depth: parent.depth + 1,
        bound: f64::NEG_INFINITY,
        estimate: 4.5,
        basis: Some(basis.clone()),
        branching: Some(BranchingDecision { col, side, distance: 0.25, parent_objective: 4.0 }),
        data: (side == BoundSide::Lower).then(|| Arc::new(vec![1, 2, 3])),
    };
    vec![child(BoundSide::Lower), child(BoundSide::Upper)]
}

fn knowledge() -> SharedKnowledge {
    let cuts = vec![Cut { terms: vec![(Col(1), 0.5)], rhs: 3.0 }];
    SharedKnowledge { bounds: vec![BoundChange::upper(Col(2), 0.0)], cuts, ..SharedKnowledge::default() }
}

fn subtree(nodes: Vec<Node>) -> Task {
    Task::Subtree(SubtreeTask {
        nodes,
        work: 7,
        node_limit: 9,
        global_bound: -1.5,
        tree_work: 11,
        ramp_up: true,
        deep_plunges: false,
        knowledge_terms: 13,
        knowledge: knowledge(),
    })
}

fn report(outcome: TaskOutcome) -> TaskFeedback {
    let report =
        TaskReport { effort: SolveEffort { work: 1, iterations: 2, nodes: 3 }, solutions: vec![solution()], outcome };
    TaskFeedback {
        job: JOB,
        lease: LEASE,
        elapsed: Duration::from_millis(250),
        event: TaskEvent::Report(report, Some(StopReason::Time)),
    }
}

fn subtree_report(open: Vec<Node>) -> TaskFeedback {
    let (dropped_bound, failed_bound) = (6.0, f64::INFINITY);
    report(TaskOutcome::Searched(SubtreeResult {
        open,
        dropped_bound,
        failed_bound,
        knowledge: knowledge(),
        wants_restart: true,
    }))
}

fn solution() -> Arc<FeasibleSolution> {
    Arc::new(FeasibleSolution { objective: -2.0, values: vec![0.1, 0.0].into(), source: "dive".into() })
}

/// The two codecs of one stream. Its methods check that every message arrives unchanged.
struct CodecPair {
    coordinator: CoordinatorCodec,
    worker: WorkerCodec,
    problem: Arc<Problem>,
    root: Arc<RootPackage>,
    /// The encoded size of the latest command or feedback.
    bytes: usize,
}

impl CodecPair {
    fn new() -> Self {
        let root = root();
        let problem = Arc::new(Problem { model: root.model().clone(), ..Problem::default() });
        Self {
            coordinator: CoordinatorCodec::new(Arc::default(), 1),
            worker: WorkerCodec::default(),
            problem,
            root,
            bytes: 0,
        }
    }

    fn send_command(&mut self, command: CommandToWorker) -> CommandToWorker {
        let messages = self.coordinator.encode(command.clone());
        self.bytes = messages.iter().map(Message::encoded_len).sum();
        let arrived = messages.into_iter().find_map(|message| self.worker.decode(message).unwrap()).unwrap();
        assert!(format!("{arrived:?}") == format!("{command:?}"), "a command changed on its way");
        arrived
    }

    fn assign(&mut self, task: Task) -> TaskAssignment {
        let needs_root = matches!(task, Task::Subtree(_) | Task::Root { restart: Some(_), .. });
        let (problem, root) = (self.problem.clone(), needs_root.then(|| self.root.clone()));
        let time_left = Some(Duration::from_millis(1500));
        let sent = TaskAssignment {
            job: JOB,
            lease: LEASE,
            thread: 2,
            threads: 3,
            problem,
            root,
            task,
            work_left: 5,
            time_left,
        };
        let CommandToWorker::Assign(arrived) = self.send_command(CommandToWorker::Assign(sent)) else { unreachable!() };
        arrived
    }

    fn send_nodes(&mut self, nodes: Vec<Node>) -> Vec<Node> {
        let Task::Subtree(subtree) = self.assign(subtree(nodes)).task else { unreachable!() };
        subtree.nodes
    }

    fn send_feedback(&mut self, feedback: TaskFeedback) -> TaskEvent {
        let messages = self.worker.encode(feedback.clone());
        self.bytes = messages.iter().map(Message::encoded_len).sum();
        let decoded = messages.into_iter().map(|message| self.coordinator.decode(message).unwrap());
        let Some(DecodedWorkerMessage::Feedback(arrived, _)) = decoded.collect::<Vec<_>>().pop() else {
            panic!("no feedback")
        };
        assert!(format!("{arrived:?}") == format!("{feedback:?}"), "feedback changed on its way");
        arrived.event
    }

    fn outcome(&mut self, feedback: TaskFeedback) -> TaskOutcome {
        let TaskEvent::Report(report, _) = self.send_feedback(feedback) else { unreachable!() };
        report.outcome
    }

    fn return_nodes(&mut self, open: Vec<Node>) -> Vec<Node> {
        let TaskOutcome::Searched(subtree_report) = self.outcome(subtree_report(open)) else { unreachable!() };
        subtree_report.open
    }
}

fn same_path(a: &NodePath, b: &NodePath) -> bool {
    a.0.as_ref().map(Arc::as_ptr) == b.0.as_ref().map(Arc::as_ptr)
}

#[test]
fn every_kind_of_message_arrives_unchanged() {
    let mut stream = CodecPair::new();
    let answer = ContinuousAnswer {
        bound: Some(3.0),
        ..ContinuousAnswer::with_status_only(Status::TimeLimit, SolveMethod::Dual)
    };
    let progress = TaskProgress { bound: Some(1.0), iterate: Some((2.0, 3.0)), ..TaskProgress::default() };
    for (task, outcome) in [
        (Task::Continuous { method: SolveMethod::Primal }, TaskOutcome::Continuous(Box::new(answer))),
        (Task::Root { restart: None, racer: 0, idle_threads: 0 }, TaskOutcome::Closed { bound: f64::INFINITY }),
        (Task::Root { restart: Some(knowledge()), racer: 2, idle_threads: 9 }, TaskOutcome::Stopped { bound: 0.0 }),
        (Task::Heuristic { round: 0 }, TaskOutcome::Done),
        (Task::Heuristic { round: 4 }, TaskOutcome::Unbounded),
        (
            Task::Pricing(Default::default()),
            TaskOutcome::Priced(PricingTaskResult { point_id: 5, replies: Vec::new() }),
        ),
        (Task::Finish(Default::default()), TaskOutcome::Done),
    ] {
        stream.assign(task);
        let hook_stops = [HookStopReason::Requested, HookStopReason::Fault("x".into())].map(TaskEvent::HookStop);
        let others = [
            TaskEvent::Solution(solution()),
            TaskEvent::Progress(progress),
            TaskEvent::LogLine(LogDetail::Verbose, "x".into()),
        ];
        for event in others.into_iter().chain(hook_stops) {
            stream.send_feedback(TaskFeedback { job: JOB, lease: LEASE, elapsed: Duration::from_millis(250), event });
        }
        stream.send_feedback(report(outcome));
    }
    stream.assign(Task::Root { restart: None, racer: 0, idle_threads: 0 });
    for command in [
        CommandToWorker::Incumbent(JOB, solution()),
        CommandToWorker::Recall(LEASE),
        CommandToWorker::Stop(LEASE),
        CommandToWorker::Forget(JOB),
    ] {
        stream.send_command(command);
    }
    stream.send_feedback(TaskFeedback {
        job: JOB,
        lease: LEASE,
        elapsed: Duration::from_millis(250),
        event: TaskEvent::Failed("a task panicked".into()),
    });
}

#[test]
fn the_problem_is_sent_once_and_a_root_package_is_not_sent_back_to_its_worker() {
    let mut stream = CodecPair::new();
    let problem = stream.assign(Task::Root { restart: None, racer: 0, idle_threads: 0 }).problem;
    let made = root();
    let TaskOutcome::RootSolved(received) = stream.outcome(report(TaskOutcome::RootSolved(made.clone()))) else {
        unreachable!()
    };
    stream.root = received;
    let next = stream.assign(subtree(vec![stream.root.root_node()]));
    assert!(Arc::ptr_eq(&next.problem, &problem) && Arc::ptr_eq(&next.root.unwrap(), &made));
    assert!(stream.bytes < 200, "{}", stream.bytes);
}

#[test]
fn ancestors_stay_shared_on_both_ends() {
    let mut stream = CodecPair::new();
    let pooled = children(&stream.root.root_node(), basis(7, VarStatus::Basic));
    let sent_nodes = stream.send_nodes(pooled.clone());
    let made = children(&sent_nodes[0], basis(5, VarStatus::AtUpper));
    let returned = stream.return_nodes(made.clone());
    assert!(same_path(&returned[1].path.0.as_ref().unwrap().parent, &pooled[0].path));
    assert!(Arc::ptr_eq(returned[0].basis.as_ref().unwrap(), returned[1].basis.as_ref().unwrap()));
    assert!(same_path(&stream.send_nodes(returned)[0].path, &made[0].path));
}

#[test]
fn a_basis_takes_two_bits_a_variable_and_less_near_the_root() {
    let mut stream = CodecPair::new();
    let sizes = [3, 500].map(|period| {
        let sent_nodes = stream.send_nodes(vec![stream.root.root_node()]);
        stream.return_nodes(children(&sent_nodes[0], basis(period, VarStatus::Free)));
        stream.bytes
    });
    assert!((COLS / 4..COLS / 4 + 300).contains(&sizes[0]) && sizes[1] < 300, "{sizes:?}");
}

#[test]
fn the_codecs_agree_after_the_numbering_restarts() {
    let mut stream = CodecPair::new();
    let node = children(&stream.root.root_node(), basis(7, VarStatus::Basic)).remove(0);
    let first = stream.send_nodes(vec![node.clone()]).remove(0);
    let long_path = first.path.extended(vec![BoundChange::lower(Col(0), 1.0); 300_000].into(), false);
    stream.return_nodes(vec![Node { path: long_path, ..first.clone() }]);
    let second = stream.send_nodes(vec![node]).remove(0);
    assert!(!same_path(&first.path, &second.path));
    assert_eq!(stream.return_nodes(children(&second, basis(3, VarStatus::Basic))).len(), 2);
}

#[test]
fn a_late_report_of_a_forgotten_job_does_not_affect_the_resumed_job() {
    let mut stream = CodecPair::new();
    let node = children(&stream.root.root_node(), basis(7, VarStatus::Basic)).remove(0);
    let sent_nodes = stream.send_nodes(vec![node.clone()]);
    let late = stream.worker.encode(subtree_report(sent_nodes));
    stream.send_command(CommandToWorker::Forget(JOB));
    let (problem, task) = (stream.problem.clone(), Task::Heuristic { round: 0 });
    let (lease, root, time_left) = (LeaseId(9), None, None);
    stream.send_command(CommandToWorker::Assign(TaskAssignment {
        job: JOB,
        lease,
        thread: 0,
        threads: 1,
        problem,
        root,
        task,
        work_left: 5,
        time_left,
    }));
    late.into_iter().for_each(|message| drop(stream.coordinator.decode(message).unwrap()));
    assert_eq!(stream.send_nodes(vec![node]).len(), 1);
}

#[test]
fn a_large_blob_is_sent_in_chunks_and_a_damaged_one_is_rejected() {
    let mut rng = fastrand::Rng::with_seed(1);
    let value: Vec<f64> = (0..400_000).map(|_| rng.f64()).collect();
    let (blob, mut chunk_buffer) = (Blob::pack(&value), BlobChunkBuffer::default());
    assert!(blob.chunks().count() > 2);
    blob.chunks().for_each(|chunk| chunk_buffer.push(&chunk).unwrap());
    assert!(chunk_buffer.take(&blob.hash()).unwrap().unpack::<Vec<f64>>().unwrap() == value);
    blob.chunks().skip(1).for_each(|chunk| chunk_buffer.push(&chunk).unwrap());
    assert_eq!(chunk_buffer.take(&blob.hash()).unwrap_err().0, "a blob does not match its hash");
}

#[test]
fn a_blob_is_rejected_beyond_its_stated_size_or_the_nesting_limit() {
    let (blob, header) = Blob::pack_measured(&Problem::default());
    assert!(blob.unpack_within::<Problem>(header.unpacked_bytes).is_ok());
    assert!(blob.unpack_within::<Problem>(header.unpacked_bytes - 1).unwrap_err().0.contains("unpacks to more"));
    // A map with one unknown field, whose value is a list within a list, and so on.
    let deep = Blob::of_bytes(&[&[0x81, 0xa1, b'x'][..], &[0x91; 100_000]].concat());
    assert!(deep.unpack::<Problem>().unwrap_err().0.contains("depth"));
}

#[test]
fn packed_nodes_come_back_with_their_ancestors_shared() {
    let root = root();
    let nodes = children(&children(&root.root_node(), basis(7, VarStatus::Basic))[1], basis(5, VarStatus::AtUpper));
    let back = unpack_nodes(&pack_nodes(&nodes, &root), &root).unwrap();
    assert!(format!("{back:?}") == format!("{nodes:?}"));
    assert!(same_path(&back[0].path.0.as_ref().unwrap().parent, &back[1].path.0.as_ref().unwrap().parent));
}

#[test]
fn a_damaged_report_is_rejected_or_holds_only_usable_nodes() {
    let (mut rng, mut rejected) = (fastrand::Rng::with_seed(2), 0);
    let mut stream = CodecPair::new();
    let root = stream.root.clone();
    let sent_nodes = stream.send_nodes(vec![root.root_node()]);
    let bytes =
        stream.worker.encode(subtree_report(children(&sent_nodes[0], basis(500, VarStatus::Basic))))[0].encode_to_vec();
    let caches = Arc::new(SharedBlobCaches::default());
    for _ in 0..3000 {
        let mut damaged = bytes.clone();
        damaged[rng.usize(..bytes.len())] = rng.u8(..);
        let Ok(message) = pb::FromWorker::decode(&damaged[..]) else { continue };
        let (mut codec, problem, task) =
            (CoordinatorCodec::new(caches.clone(), 1), stream.problem.clone(), subtree(vec![root.root_node()]));
        let root = Some(root.clone());
        codec.encode(CommandToWorker::Assign(TaskAssignment {
            job: JOB,
            lease: LEASE,
            thread: 0,
            threads: 1,
            problem,
            root,
            task,
            work_left: 1,
            time_left: None,
        }));
        match codec.decode(message) {
            Ok(DecodedWorkerMessage::Feedback(feedback, _)) => {
                if let TaskEvent::Report(TaskReport { outcome: TaskOutcome::Searched(found), .. }, _) = feedback.event {
                    found.open.iter().for_each(assert_usable);
                }
            }
            decoded => rejected += usize::from(decoded.is_err()),
        }
    }
    assert!(rejected > 100, "{rejected}");
}

/// `BRANCHWORK_FUZZ_ROUNDS` sets the number of rounds.
#[test]
fn any_packed_basis_is_rejected_or_has_all_its_statuses() {
    let rounds = std::env::var("BRANCHWORK_FUZZ_ROUNDS").map_or(5000, |rounds| rounds.parse().unwrap());
    let (root, mut outcomes) = (root(), [0; 2]);
    for seed in 0..rounds {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (from_root, length) = (rng.bool(), rng.usize(..6));
        let extremes = [0, 1, COLS as u64 / 4, u32::MAX.into(), 1 << 32, u64::MAX - 2, u64::MAX];
        let mut sometimes_extreme =
            |usual: u64| if rng.u8(..5) == 0 { extremes[rng.usize(..extremes.len())] } else { usual };
        let basis = pb::Basis {
            count: sometimes_extreme(if from_root { COLS } else { 4 * length } as u64),
            skips: (0..sometimes_extreme(length as u64) % 8).map(|_| sometimes_extreme(100) as u32).collect(),
            statuses: (0..length).map(|_| sometimes_extreme(seed) as u8).collect::<Vec<_>>().into(),
            tight_cuts: vec![sometimes_extreme(7)],
            from_root,
        };
        let node = pb::Node { basis: sometimes_extreme(1) as u32, ..Default::default() };
        let wire = pb::NodeList { bases: vec![basis], nodes: vec![node], ..Default::default() };
        let decoded = nodes::NodeCodec::default().decode(Some(wire), &root);
        decoded.iter().flatten().for_each(assert_usable);
        outcomes[usize::from(decoded.is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > rounds / 10), "{outcomes:?}");
}

fn assert_usable(node: &Node) {
    assert!(node.path.segments().flat_map(|segment| &segment.changes).all(|change| (change.col.0 as usize) < COLS));
    assert!(node.basis.iter().all(|basis| basis.statuses().count() == basis.count()));
}
