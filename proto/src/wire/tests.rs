use std::sync::Arc;
use std::time::Duration;

use branchwork_core::basis::{CutId, PackedBasis, VarStatus};
use branchwork_core::budget::{HookStop, StopReason};
use branchwork_core::decomposition::Priced;
use branchwork_core::index::{Col, ColVec};
use branchwork_core::mip::RootPackage;
use branchwork_core::model::{ColMatrix, Model};
use branchwork_core::options::{LogDetail, Method};
use branchwork_core::solution::{BoundSide, ContinuousAnswer, Status};
use branchwork_core::task::*;
use prost::Message;

use super::*;
use crate::{Assignment, Feedback, JobId, LeaseId, News, Order};

const JOB: JobId = JobId(3);
const LEASE: LeaseId = LeaseId(8);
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

fn lessons() -> SharedKnowledge {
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
        hurried: true,
        deep: false,
        knowledge_terms: 13,
        knowledge: lessons(),
    })
}

fn report(outcome: TaskOutcome) -> Feedback {
    let report =
        TaskReport { effort: Effort { work: 1, iterations: 2, nodes: 3 }, solutions: vec![solution()], outcome };
    Feedback {
        job: JOB,
        lease: LEASE,
        elapsed: Duration::from_millis(250),
        news: News::Report(report, Some(StopReason::Time)),
    }
}

fn searched(open: Vec<Node>) -> Feedback {
    let (dropped_bound, failed_bound) = (6.0, f64::INFINITY);
    report(TaskOutcome::Searched(SubtreeResult {
        open,
        dropped_bound,
        failed_bound,
        knowledge: lessons(),
        wants_restart: true,
    }))
}

fn solution() -> Arc<FeasibleSolution> {
    Arc::new(FeasibleSolution { objective: -2.0, values: vec![0.1, 0.0].into(), source: "dive".into() })
}

/// Both ends of a stream, which check that whatever crosses arrives unchanged.
struct Stream {
    coordinator: CoordinatorEnd,
    worker: WorkerEnd,
    problem: Arc<Problem>,
    root: Arc<RootPackage>,
    /// The size of what crossed last.
    bytes: usize,
}

impl Stream {
    fn new() -> Self {
        let root = root();
        let problem = Arc::new(Problem { model: root.model().clone(), ..Problem::default() });
        Self {
            coordinator: CoordinatorEnd::new(Arc::default(), 1),
            worker: WorkerEnd::default(),
            problem,
            root,
            bytes: 0,
        }
    }

    fn order(&mut self, order: Order) -> Order {
        let messages = self.coordinator.encode(order.clone());
        self.bytes = messages.iter().map(Message::encoded_len).sum();
        let arrived = messages.into_iter().find_map(|message| self.worker.decode(message).unwrap()).unwrap();
        assert!(format!("{arrived:?}") == format!("{order:?}"), "an order changed on its way");
        arrived
    }

    fn assign(&mut self, task: Task) -> Assignment {
        let needs_root = matches!(task, Task::Subtree(_) | Task::Root { restart: Some(_), .. });
        let (problem, root) = (self.problem.clone(), needs_root.then(|| self.root.clone()));
        let time_left = Some(Duration::from_millis(1500));
        let sent =
            Assignment { job: JOB, lease: LEASE, thread: 2, threads: 3, problem, root, task, work_left: 5, time_left };
        let Order::Assign(arrived) = self.order(Order::Assign(sent)) else { unreachable!() };
        arrived
    }

    fn lend(&mut self, nodes: Vec<Node>) -> Vec<Node> {
        let Task::Subtree(subtree) = self.assign(subtree(nodes)).task else { unreachable!() };
        subtree.nodes
    }

    fn feed(&mut self, feedback: Feedback) -> News {
        let messages = self.worker.encode(feedback.clone());
        self.bytes = messages.iter().map(Message::encoded_len).sum();
        let heard = messages.into_iter().map(|message| self.coordinator.decode(message).unwrap());
        let Some(Heard::Feedback(arrived, _)) = heard.collect::<Vec<_>>().pop() else { panic!("no feedback") };
        assert!(format!("{arrived:?}") == format!("{feedback:?}"), "feedback changed on its way");
        arrived.news
    }

    fn outcome(&mut self, feedback: Feedback) -> TaskOutcome {
        let News::Report(report, _) = self.feed(feedback) else { unreachable!() };
        report.outcome
    }

    fn hand_back(&mut self, open: Vec<Node>) -> Vec<Node> {
        let TaskOutcome::Searched(searched) = self.outcome(searched(open)) else { unreachable!() };
        searched.open
    }
}

fn same_path(a: &NodePath, b: &NodePath) -> bool {
    a.0.as_ref().map(Arc::as_ptr) == b.0.as_ref().map(Arc::as_ptr)
}

#[test]
fn every_kind_of_message_arrives_unchanged() {
    let mut stream = Stream::new();
    let answer = ContinuousAnswer { bound: Some(3.0), ..ContinuousAnswer::bare(Status::TimeLimit, Method::Dual) };
    let progress = TaskProgress { bound: Some(1.0), iterate: Some((2.0, 3.0)), ..TaskProgress::default() };
    for (task, outcome) in [
        (Task::Continuous { method: Method::Primal }, TaskOutcome::Continuous(Box::new(answer))),
        (Task::Root { restart: None, racer: 0, crowd: 0 }, TaskOutcome::Closed { bound: f64::INFINITY }),
        (Task::Root { restart: Some(lessons()), racer: 2, crowd: 9 }, TaskOutcome::Stopped { bound: 0.0 }),
        (Task::Heuristic { round: 0 }, TaskOutcome::Done),
        (Task::Heuristic { round: 4 }, TaskOutcome::Unbounded),
        (Task::Pricing(Default::default()), TaskOutcome::Priced(Priced { probe: 5, replies: Vec::new() })),
        (Task::Finish(Default::default()), TaskOutcome::Done),
    ] {
        stream.assign(task);
        let halts = [HookStop::Requested, HookStop::Fault("x".into())].map(News::Halt);
        let others = [News::Solution(solution()), News::Progress(progress), News::Note(LogDetail::Verbose, "x".into())];
        for news in others.into_iter().chain(halts) {
            stream.feed(Feedback { job: JOB, lease: LEASE, elapsed: Duration::from_millis(250), news });
        }
        stream.feed(report(outcome));
    }
    stream.assign(Task::Root { restart: None, racer: 0, crowd: 0 });
    for order in [Order::Incumbent(JOB, solution()), Order::Recall(LEASE), Order::Stop(LEASE), Order::Forget(JOB)] {
        stream.order(order);
    }
    stream.feed(Feedback {
        job: JOB,
        lease: LEASE,
        elapsed: Duration::from_millis(250),
        news: News::Failed("a task panicked".into()),
    });
}

#[test]
fn the_problem_crosses_once_and_the_root_package_never_returns_to_its_maker() {
    let mut stream = Stream::new();
    let problem = stream.assign(Task::Root { restart: None, racer: 0, crowd: 0 }).problem;
    let made = root();
    let TaskOutcome::Rooted(received) = stream.outcome(report(TaskOutcome::Rooted(made.clone()))) else {
        unreachable!()
    };
    stream.root = received;
    let next = stream.assign(subtree(vec![stream.root.root_node()]));
    assert!(Arc::ptr_eq(&next.problem, &problem) && Arc::ptr_eq(&next.root.unwrap(), &made));
    assert!(stream.bytes < 200, "{}", stream.bytes);
}

#[test]
fn ancestors_stay_shared_on_both_ends() {
    let mut stream = Stream::new();
    let pooled = children(&stream.root.root_node(), basis(7, VarStatus::Basic));
    let lent = stream.lend(pooled.clone());
    let made = children(&lent[0], basis(5, VarStatus::AtUpper));
    let returned = stream.hand_back(made.clone());
    assert!(same_path(&returned[1].path.0.as_ref().unwrap().parent, &pooled[0].path));
    assert!(Arc::ptr_eq(returned[0].basis.as_ref().unwrap(), returned[1].basis.as_ref().unwrap()));
    assert!(same_path(&stream.lend(returned)[0].path, &made[0].path));
}

#[test]
fn a_basis_takes_two_bits_a_variable_and_less_near_the_root() {
    let mut stream = Stream::new();
    let sizes = [3, 500].map(|period| {
        let lent = stream.lend(vec![stream.root.root_node()]);
        stream.hand_back(children(&lent[0], basis(period, VarStatus::Free)));
        stream.bytes
    });
    assert!((COLS / 4..COLS / 4 + 300).contains(&sizes[0]) && sizes[1] < 300, "{sizes:?}");
}

#[test]
fn the_ends_agree_after_the_numbering_starts_afresh() {
    let mut stream = Stream::new();
    let node = children(&stream.root.root_node(), basis(7, VarStatus::Basic)).remove(0);
    let first = stream.lend(vec![node.clone()]).remove(0);
    let bulky = first.path.extended(vec![BoundChange::lower(Col(0), 1.0); 300_000].into(), false);
    stream.hand_back(vec![Node { path: bulky, ..first.clone() }]);
    let second = stream.lend(vec![node]).remove(0);
    assert!(!same_path(&first.path, &second.path));
    assert_eq!(stream.hand_back(children(&second, basis(3, VarStatus::Basic))).len(), 2);
}

#[test]
fn a_report_from_before_a_job_was_forgotten_leaves_nothing_to_its_successor() {
    let mut stream = Stream::new();
    let node = children(&stream.root.root_node(), basis(7, VarStatus::Basic)).remove(0);
    let lent = stream.lend(vec![node.clone()]);
    let late = stream.worker.encode(searched(lent));
    stream.order(Order::Forget(JOB));
    let (problem, task) = (stream.problem.clone(), Task::Heuristic { round: 0 });
    let (lease, root, time_left) = (LeaseId(9), None, None);
    stream.order(Order::Assign(Assignment {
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
    assert_eq!(stream.lend(vec![node]).len(), 1);
}

#[test]
fn a_large_blob_crosses_in_chunks_and_a_damaged_one_is_refused() {
    let mut rng = fastrand::Rng::with_seed(1);
    let value: Vec<f64> = (0..400_000).map(|_| rng.f64()).collect();
    let (blob, mut inbox) = (Blob::pack(&value), Inbox::default());
    assert!(blob.chunks().count() > 2);
    blob.chunks().for_each(|chunk| inbox.push(&chunk).unwrap());
    assert!(inbox.take(&blob.hash()).unwrap().unpack::<Vec<f64>>().unwrap() == value);
    blob.chunks().skip(1).for_each(|chunk| inbox.push(&chunk).unwrap());
    assert_eq!(inbox.take(&blob.hash()).unwrap_err().0, "a blob does not match its hash");
}

#[test]
fn a_blob_is_refused_beyond_its_stated_size_or_a_sane_depth() {
    let (blob, header) = Blob::pack_measured(&vec![0_u8; 100_000]);
    assert_eq!(blob.unpack_within::<Vec<u8>>(header.unpacked_bytes).unwrap().len(), 100_000);
    assert!(blob.unpack_within::<Vec<u8>>(header.unpacked_bytes - 1).unwrap_err().0.contains("unpacks to more"));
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
fn a_damaged_report_is_refused_or_holds_only_usable_nodes() {
    let (mut rng, mut refused) = (fastrand::Rng::with_seed(2), 0);
    let mut stream = Stream::new();
    let root = stream.root.clone();
    let lent = stream.lend(vec![root.root_node()]);
    let bytes = stream.worker.encode(searched(children(&lent[0], basis(500, VarStatus::Basic))))[0].encode_to_vec();
    let shelves = Arc::new(Shelves::default());
    for _ in 0..3000 {
        let mut damaged = bytes.clone();
        damaged[rng.usize(..bytes.len())] = rng.u8(..);
        let Ok(message) = pb::FromWorker::decode(&damaged[..]) else { continue };
        let (mut end, problem, task) =
            (CoordinatorEnd::new(shelves.clone(), 1), stream.problem.clone(), subtree(vec![root.root_node()]));
        let root = Some(root.clone());
        end.encode(Order::Assign(Assignment {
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
        match end.decode(message) {
            Ok(Heard::Feedback(feedback, _)) => {
                if let News::Report(TaskReport { outcome: TaskOutcome::Searched(found), .. }, _) = feedback.news {
                    found.open.iter().for_each(assert_usable);
                }
            }
            decoded => refused += usize::from(decoded.is_err()),
        }
    }
    assert!(refused > 100, "{refused}");
}

/// `BRANCHWORK_FUZZ_ROUNDS` makes a longer run of it.
#[test]
fn any_packed_basis_is_refused_or_has_all_its_statuses() {
    let rounds = std::env::var("BRANCHWORK_FUZZ_ROUNDS").map_or(5000, |rounds| rounds.parse().unwrap());
    let (root, mut outcomes) = (root(), [0; 2]);
    for seed in 0..rounds {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (from_root, length) = (rng.bool(), rng.usize(..6));
        let edges = [0, 1, COLS as u64 / 4, u32::MAX.into(), 1 << 32, u64::MAX - 2, u64::MAX];
        let mut wild = |usual: u64| if rng.u8(..5) == 0 { edges[rng.usize(..edges.len())] } else { usual };
        let basis = pb::Basis {
            count: wild(if from_root { COLS } else { 4 * length } as u64),
            skips: (0..wild(length as u64) % 8).map(|_| wild(100) as u32).collect(),
            statuses: (0..length).map(|_| wild(seed) as u8).collect::<Vec<_>>().into(),
            tight_cuts: vec![wild(7)],
            from_root,
        };
        let node = pb::Node { basis: wild(1) as u32, ..Default::default() };
        let wire = pb::Nodes { bases: vec![basis], nodes: vec![node], ..Default::default() };
        let decoded = nodes::Numbering::default().decode(Some(wire), &root);
        decoded.iter().flatten().for_each(assert_usable);
        outcomes[usize::from(decoded.is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > rounds / 10), "{outcomes:?}");
}

fn assert_usable(node: &Node) {
    assert!(node.path.segments().flat_map(|segment| &segment.changes).all(|change| (change.col.0 as usize) < COLS));
    assert!(node.basis.iter().all(|basis| basis.statuses().count() == basis.count()));
}
