//! One solve, on its way from running through stopping to finished.

mod news;
mod tasks;

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::options::{LogDetail, Method};
use branchwork_core::solution::Status;
use branchwork_core::task::{Problem, Task};
use branchwork_proto::{Action, Answer, Assignment, JobId, JobState, LeaseId, Order, Snapshot};

use self::tasks::Tasks;
use super::limits::{Limits, Stopwatch};
use super::plan::{Offer, Plan, Work};
use super::race::Race;
use super::reporter::Reporter;
use super::rounds::Rounds;
use super::search::Search;
use super::{Checkpoint, Effect, Standing, Submission, Turn, WorkerId};

/// How long a stopping job waits for its last reports, which can only improve its bound.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Running,
    Paused,
    Stopping { status: Status, until: Duration },
    Finished,
}

/// The job with the least claim gets the next thread.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Claim {
    pub priority: Reverse<i32>,
    threads: u64,
    latest: Option<LeaseId>,
    pub job: JobId,
}

pub(super) struct Job {
    id: JobId,
    problem: Arc<Problem>,
    priority: i32,
    attended: bool,
    /// With memory and disk full, it pauses and does not end.
    can_wait: bool,
    started: bool,
    plan: Box<dyn Plan>,
    limits: Limits,
    clock: Stopwatch,
    reporter: Reporter,
    stage: Stage,
    /// A reason to stop that comes from outside the plan and the limits.
    halt: Option<Status>,
    tasks: Tasks,
    improvements: u64,
    /// The objective of the last incumbent that went to all workers.
    broadcast: f64,
    /// One of its tasks has been on several workers that died.
    suspect: bool,
    held_until: Duration,
    /// Only a worker can check a start under a plugin, so the limits wait until then for the first task to go out.
    start_awaited_until: Option<Duration>,
    /// Those that have had a task, and so hold the incumbent.
    workers: BTreeSet<WorkerId>,
    /// Those that have had nodes.
    searchers: BTreeSet<WorkerId>,
}

impl Job {
    pub fn new(id: JobId, submission: Submission, turn: &mut Turn) -> Self {
        let Submission { problem, admission, start, priority, attended, durable, paused, checkpoint } = submission;
        let (discrete, checkpoint) = (problem.model.is_mip(), checkpoint.unwrap_or_default());
        let (elapsed, effort) = (checkpoint.facts.elapsed + admission.elapsed, checkpoint.facts.effort);
        let mut job = Self {
            id,
            priority,
            attended,
            can_wait: durable || !attended,
            started: checkpoint.facts.tree.is_some(),
            improvements: checkpoint.facts.improvements,
            broadcast: f64::INFINITY,
            plan: match discrete {
                true => Box::new(Search::new(problem.clone(), checkpoint)),
                false if problem.options.method == Method::Decomposition => {
                    Box::new(Rounds::new(problem.clone(), checkpoint.facts.master))
                }
                false => Box::new(Race::new(problem.clone())),
            },
            limits: Limits::new(&problem, discrete),
            clock: Stopwatch::stopped_at(elapsed),
            reporter: Reporter::new(id, problem.options.log, turn.now),
            stage: Stage::Paused,
            halt: admission.stopped,
            tasks: Tasks::after(effort),
            suspect: false,
            held_until: Duration::ZERO,
            start_awaited_until: (discrete && problem.plugin.is_some() && !problem.start.is_empty())
                .then_some(turn.now + GRACE),
            workers: BTreeSet::new(),
            searchers: BTreeSet::new(),
            problem,
        };
        if !paused {
            job.run(turn);
        }
        if let Some(start) = start {
            job.consider(&start.0, WorkerId::NONE, turn);
        }
        job
    }

    pub fn priority(&self) -> i32 {
        self.priority
    }

    pub fn plugin(&self) -> Option<&str> {
        self.problem.plugin.as_deref()
    }

    pub fn claim(&self) -> Claim {
        Claim {
            priority: Reverse(self.priority),
            threads: self.tasks.threads(),
            latest: self.tasks.latest(),
            job: self.id,
        }
    }

    /// A tree from a checkpoint counts too, since its nodes have to be fetched before it can take a thread.
    pub fn has_started(&self) -> bool {
        self.started
    }

    pub fn is_running(&self) -> bool {
        self.stage == Stage::Running
    }

    pub fn is_suspect(&self) -> bool {
        self.suspect
    }

    pub fn is_starved(&self) -> bool {
        self.is_running() && self.plan.is_starved()
    }

    pub fn has_tree(&self) -> bool {
        self.plan.tree().is_some()
    }

    pub fn note(&self, text: &str, turn: &mut Turn) {
        if self.stage != Stage::Finished {
            self.reporter.note(LogDetail::Normal, text, turn);
        }
    }

    pub fn steer(&mut self, action: Action, turn: &mut Turn) {
        match (action, self.stage) {
            (Action::Cancel, _) => self.halt = Some(Status::Interrupted),
            (Action::Pause, Stage::Running) => {
                self.note("Paused", turn);
                self.stage = Stage::Paused;
                self.clock.stop(turn.now);
                self.tasks.stop_all(turn);
            }
            (Action::Resume, Stage::Paused) => {
                self.note("Resumed", turn);
                self.run(turn);
            }
            (Action::Pause | Action::Resume, _) => {}
        }
    }

    fn run(&mut self, turn: &mut Turn) {
        self.stage = Stage::Running;
        if self.attended || self.has_started() {
            self.clock.start(turn.now);
        }
    }

    pub fn dismiss(&mut self, turn: &mut Turn) {
        self.tasks.stop_all(turn);
        turn.effects.extend(self.workers.iter().map(|&worker| Effect::Order(worker, Order::Forget(self.id))));
    }

    /// Gives the offered thread a task if there is one, and says how many of its worker's threads that takes.
    ///
    /// Two suspects never share a worker, so that the one that kills it does not take the other down.
    pub fn take(&mut self, offer: &Offer, turn: &mut Turn) -> Option<u32> {
        if !self.is_running()
            || self.halt.is_some()
            || turn.now < self.held_until
            || self.suspect && offer.suspect.is_some_and(|other| other != self.id)
        {
            return None;
        }
        let nodes_left = self.limits.nodes_left(self.tasks.ended_effort());
        let Work { task, root, strikes, threads } = self.plan.assign(offer, nodes_left)?;
        let worker = offer.thread.worker;
        if self.workers.insert(worker) {
            let incumbent = self.plan.incumbent().map(|best| Order::Incumbent(self.id, best.clone()));
            turn.effects.extend(incumbent.map(|order| Effect::Order(worker, order)));
        }
        if matches!(task, Task::Subtree(_)) && self.searchers.insert(worker) {
            self.reporter.note(LogDetail::Verbose, &format!("Worker {} has its first nodes", worker.0), turn);
        }
        self.started = true;
        self.clock.start(turn.now);
        let assignment = Assignment {
            job: self.id,
            lease: offer.lease,
            thread: offer.thread.index,
            threads,
            problem: self.problem.clone(),
            root,
            task,
            work_left: self.limits.work_left(self.tasks.effort()),
            time_left: self.limits.time_left(self.clock.read(turn.now)),
        };
        turn.effects.push(Effect::Order(worker, Order::Assign(assignment)));
        self.tasks.start(offer.lease, worker, strikes, threads);
        Some(threads)
    }

    pub fn recall_for(&mut self, idle: usize, turn: &mut Turn) {
        if self.is_running()
            && let Some(tree) = self.plan.tree_mut()
        {
            let order = |lease| Some(Effect::Order(self.tasks.worker_of(lease)?, Order::Recall(lease)));
            turn.effects.extend(tree.recalls(idle, turn.now).into_iter().filter_map(order));
        }
    }

    pub fn has_leased_nodes(&self) -> bool {
        self.plan.tree().is_some_and(|tree| tree.has_leases())
    }

    pub fn stop_tasks(&mut self, turn: &mut Turn) {
        self.tasks.stop_all(turn);
    }

    pub fn stop_spare_tasks(&mut self, turn: &mut Turn) {
        self.plan.spare_leases().into_iter().for_each(|lease| self.tasks.stop(lease, turn));
    }

    /// Moves nodes to and from the disk, so that those in memory keep within so many bytes.
    pub fn keep_within(&mut self, bytes: u64, turn: &mut Turn) {
        if self.is_running()
            && let Some(tree) = self.plan.tree_mut()
        {
            turn.effects.extend(tree.balance(bytes, turn.threads).into_iter().map(|way| Effect::Move(self.id, way)));
        }
    }

    /// Has the driver take a step of the decomposition's master, if one is due. It can keep `threads` busy.
    pub fn convene(&mut self, threads: usize, turn: &mut Turn) {
        if self.is_running()
            && let Some(mut sitting) = self.plan.rounds().and_then(|rounds| rounds.sitting(turn.now, threads))
        {
            sitting.work_left = self.limits.work_left(self.tasks.effort());
            sitting.time_left = self.limits.time_left(self.clock.read(turn.now));
            turn.effects.push(Effect::Sit(self.id, Box::new(sitting)));
        }
    }

    /// Moves on to the next stage if it is time, and keeps the log going.
    pub fn advance(&mut self, turn: &mut Turn) {
        if matches!(self.stage, Stage::Running | Stage::Paused)
            && let Some(status) = self.reason_to_stop(turn.now)
        {
            self.tasks.stop_all(turn);
            self.stage = Stage::Stopping { status, until: turn.now + GRACE };
        }
        if let Stage::Stopping { status, until } = self.stage
            && (!self.plan.awaits_reports() || turn.now >= until)
        {
            // The last reports may have completed the proof.
            let status = self.plan.verdict().filter(|verdict| verdict.is_proven()).unwrap_or(status);
            let answer = self.plan.answer(status, self.tasks.effort());
            self.finish(Ok(answer), turn);
        }
        if self.is_running() && self.has_started() && self.reporter.is_due(turn.now) {
            self.reporter.periodic(self.snapshot(turn.now, turn.threads), turn);
        }
    }

    fn reason_to_stop(&self, now: Duration) -> Option<Status> {
        let verdict = self.plan.verdict();
        let awaits_start = !self.has_started() && self.start_awaited_until.is_some_and(|until| now < until);
        let limit = self.limits.reached(self.tasks.effort(), self.improvements, self.clock.read(now));
        (verdict.filter(|verdict| verdict.is_proven())).or(self.halt).or(limit.filter(|_| !awaits_start)).or(verdict)
    }

    fn finish(&mut self, result: Result<Answer, String>, turn: &mut Turn) {
        if self.stage != Stage::Finished {
            self.tasks.stop_all(turn);
            self.stage = Stage::Finished;
            self.clock.stop(turn.now);
            turn.effects.push(Effect::Finished(self.id, result));
        }
    }

    /// `threads` are those that could work on it.
    pub fn note_if_unstaffed(&self, threads: usize, turn: &mut Turn) {
        if threads == 0 && self.is_running() {
            let with = self.plugin().map_or(String::new(), |name| format!(" with the plugin '{name}'"));
            self.note(&format!("Waiting for a worker{with}"), turn);
        }
    }

    fn snapshot(&self, now: Duration, threads: usize) -> Snapshot {
        let effort = self.tasks.effort();
        let mut snapshot = Snapshot {
            seconds: self.clock.read(now).as_secs_f64(),
            iterations: effort.iterations,
            nodes: effort.nodes,
            threads: threads as u64,
            busy_threads: self.tasks.threads(),
            ..Snapshot::default()
        };
        self.plan.observe(&mut snapshot);
        snapshot
    }

    pub fn standing(&self, now: Duration, threads: usize) -> Standing {
        let state = match self.stage {
            Stage::Paused => JobState::Paused,
            Stage::Running if threads == 0 => JobState::Waiting,
            Stage::Running if !self.has_started() => JobState::Queued,
            Stage::Running | Stage::Stopping { .. } | Stage::Finished => JobState::Running,
        };
        let demand = if self.is_running() { self.plan.demand() } else { 0 };
        Standing { state, snapshot: self.snapshot(now, threads), demand, picture: self.plan.picture() }
    }

    pub fn checkpoint(&self, now: Duration) -> Checkpoint {
        let mut checkpoint = Checkpoint::default();
        let facts = &mut checkpoint.facts;
        (facts.elapsed, facts.effort) = (self.clock.read(now), self.tasks.ended_effort());
        facts.improvements = self.improvements;
        self.plan.save(&mut checkpoint);
        checkpoint
    }
}
