//! One solve: its running tasks, its effort, and the way from running through stopping to finished.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::Stop;
use branchwork_core::options::LogDetail;
use branchwork_core::solution::Status;
use branchwork_core::task::{Effort, Problem, Report, Solution, Task};
use branchwork_proto::{Answer, Assignment, Feedback, JobId, LeaseId, News, Order, Snapshot, counted};

use super::limits::Limits;
use super::plan::{Ending, Offer, Plan, Sequel};
use super::race::Race;
use super::reporter::Reporter;
use super::search::Search;
use super::{Effect, Turn, WorkerId};
use crate::vet::Vetted;

/// How long a stopping job waits for its last reports, which can only improve its bound.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Running,
    Stopping { status: Status, until: Duration },
    Finished,
}

struct Running {
    worker: WorkerId,
    /// As of its last progress.
    effort: Effort,
    told_to_stop: bool,
}

pub(super) struct Job {
    id: JobId,
    problem: Arc<Problem>,
    plan: Box<dyn Plan>,
    limits: Limits,
    reporter: Reporter,
    stage: Stage,
    started: Duration,
    interrupted: bool,
    running: BTreeMap<LeaseId, Running>,
    latest_lease: Option<LeaseId>,
    /// Of the tasks that have ended.
    spent: Effort,
    solutions: u64,
    /// Those that have had a task, and so hold the incumbent.
    workers: BTreeSet<WorkerId>,
    /// Those that have had nodes.
    searchers: BTreeSet<WorkerId>,
}

impl Job {
    pub fn new(id: JobId, problem: Arc<Problem>, turn: &mut Turn) -> Self {
        let discrete = problem.model.is_discrete();
        let job = Self {
            id,
            plan: if discrete { Box::new(Search::new(problem.clone())) } else { Box::new(Race::new(problem.clone())) },
            limits: Limits::new(&problem, discrete, turn.now),
            reporter: Reporter::new(id, problem.options.log, turn.now),
            stage: Stage::Running,
            started: turn.now,
            interrupted: false,
            running: BTreeMap::new(),
            latest_lease: None,
            spent: Effort::default(),
            solutions: 0,
            workers: BTreeSet::new(),
            searchers: BTreeSet::new(),
            problem,
        };
        job.note_if_unstaffed(turn);
        job
    }

    /// The job with the least claim gets the next thread: the one with the fewest, and then the longest unserved.
    pub fn claim(&self) -> (usize, Option<LeaseId>) {
        (self.running.len(), self.latest_lease)
    }

    pub fn note(&self, text: &str, turn: &mut Turn) {
        if self.stage != Stage::Finished {
            self.reporter.note(LogDetail::Normal, text, turn);
        }
    }

    pub fn interrupt(&mut self) {
        self.interrupted = true;
    }

    pub fn dismiss(mut self, turn: &mut Turn) {
        self.stop_tasks(turn);
        turn.effects.extend(self.workers.iter().map(|&worker| Effect::Order(worker, Order::Forget(self.id))));
    }

    /// Gives the offered thread a task, if there is one.
    pub fn take(&mut self, offer: &Offer, turn: &mut Turn) -> bool {
        if self.stage != Stage::Running {
            return false;
        }
        let Some((task, root)) = self.plan.assign(offer, self.limits.nodes_left(self.spent)) else { return false };
        let worker = offer.thread.worker;
        if self.workers.insert(worker) {
            let incumbent = self.plan.incumbent().map(|best| Order::Incumbent(self.id, best.clone()));
            turn.effects.extend(incumbent.map(|order| Effect::Order(worker, order)));
        }
        if matches!(task, Task::Subtree(_)) && self.searchers.insert(worker) {
            self.reporter.note(LogDetail::Verbose, &format!("Worker {} has its first nodes", worker.0), turn);
        }
        let assignment = Assignment {
            job: self.id,
            lease: offer.lease,
            thread: offer.thread.index,
            problem: self.problem.clone(),
            root,
            task,
            work_left: self.limits.work_left(self.effort()),
            time_left: self.limits.time_left(turn.now),
        };
        turn.effects.push(Effect::Order(worker, Order::Assign(assignment)));
        self.running.insert(offer.lease, Running { worker, effort: Effort::default(), told_to_stop: false });
        self.latest_lease = Some(offer.lease);
        true
    }

    pub fn recall_for(&mut self, idle: usize, turn: &mut Turn) {
        if self.stage == Stage::Running && idle > 0 {
            let order = |lease| Some(Effect::Order(self.running.get(&lease)?.worker, Order::Recall(lease)));
            turn.effects.extend(self.plan.recalls(idle).into_iter().filter_map(order));
        }
    }

    pub fn lose(&mut self, worker: WorkerId, name: &str, turn: &mut Turn) {
        self.workers.remove(&worker);
        self.searchers.remove(&worker);
        let mut leases = Vec::new();
        for (&lease, task) in self.running.iter().filter(|(_, task)| task.worker == worker) {
            self.spent += task.effort;
            leases.push(lease);
        }
        self.running.retain(|_, task| task.worker != worker);
        let returned = match self.plan.lose(worker, &leases) {
            0 => String::new(),
            nodes => format!("; {} returned to the pool", counted(nodes, "node")),
        };
        self.note(&format!("Worker {} ({name}) was lost{returned}", worker.0), turn);
        self.note_if_unstaffed(turn);
    }

    pub fn hear(&mut self, worker: WorkerId, vetted: Vetted, turn: &mut Turn) {
        if self.stage == Stage::Finished {
            return;
        }
        vetted.remark.iter().for_each(|remark| self.note(remark, turn));
        let Feedback { lease, news, .. } = *vetted.feedback;
        // A solution is good whoever sends it and however late. All else counts only under a live lease.
        match (news, self.running.get_mut(&lease).filter(|task| task.worker == worker)) {
            (News::Solution(solution), _) => self.consider(&solution, turn),
            (News::Report(report, stop), Some(_)) => self.end_task(lease, report, stop, turn),
            (News::Report(report, _), None) => report.solutions.iter().for_each(|found| self.consider(found, turn)),
            (News::Progress(progress), Some(task)) => {
                task.effort = progress.effort;
                self.plan.progress(lease, progress);
            }
            (News::Note(detail, text), Some(_)) => self.reporter.note(detail, &text, turn),
            (News::Failed(cause), Some(_)) => self.finish(Err(cause), turn),
            (_, None) => {}
        }
    }

    /// Moves on to the next stage if it is time, and keeps the log going.
    pub fn advance(&mut self, turn: &mut Turn) {
        if self.stage == Stage::Running
            && let Some(status) = self.reason_to_stop(turn.now)
        {
            self.stop_tasks(turn);
            self.stage = Stage::Stopping { status, until: turn.now + GRACE };
        }
        if let Stage::Stopping { status, until } = self.stage
            && (!self.plan.awaits_reports() || turn.now >= until)
        {
            // The last reports may have completed the proof.
            let status = self.plan.verdict().filter(|verdict| verdict.is_proven()).unwrap_or(status);
            let answer = self.plan.answer(status, self.effort());
            self.finish(Ok(answer), turn);
        }
        if self.stage != Stage::Finished && self.reporter.is_due(turn.now) {
            self.reporter.periodic(self.snapshot(turn), turn);
        }
    }

    fn reason_to_stop(&self, now: Duration) -> Option<Status> {
        let verdict = self.plan.verdict();
        (verdict.filter(|verdict| verdict.is_proven()))
            .or(self.interrupted.then_some(Status::Interrupted))
            .or_else(|| self.limits.reached(self.effort(), self.solutions, now))
            .or(verdict)
    }

    fn end_task(&mut self, lease: LeaseId, report: Report, stop: Option<Stop>, turn: &mut Turn) {
        self.running.remove(&lease);
        self.spent += report.effort;
        report.solutions.iter().for_each(|solution| self.consider(solution, turn));
        match self.plan.report(Ending { lease, effort: report.effort, outcome: report.outcome, stop }) {
            Sequel::CarryOn => {}
            Sequel::StopOthers(reason) => {
                reason.iter().for_each(|reason| self.note(reason, turn));
                self.stop_tasks(turn);
            }
            Sequel::Mismatch => self.finish(Err("a worker's report does not answer its task".into()), turn),
        }
    }

    fn consider(&mut self, solution: &Arc<Solution>, turn: &mut Turn) {
        if self.plan.improve(solution) {
            self.solutions += 1;
            let order = |&worker| Effect::Order(worker, Order::Incumbent(self.id, solution.clone()));
            turn.effects.extend(self.workers.iter().map(order));
            self.reporter.row(self.snapshot(turn), Some(solution.source.clone()), turn);
        }
    }

    fn stop_tasks(&mut self, turn: &mut Turn) {
        for (&lease, task) in self.running.iter_mut().filter(|(_, task)| !task.told_to_stop) {
            task.told_to_stop = true;
            turn.effects.push(Effect::Order(task.worker, Order::Stop(lease)));
        }
    }

    fn finish(&mut self, result: Result<Answer, String>, turn: &mut Turn) {
        self.stop_tasks(turn);
        self.stage = Stage::Finished;
        turn.effects.push(Effect::Finished(self.id, result));
    }

    fn note_if_unstaffed(&self, turn: &mut Turn) {
        if turn.threads == 0 {
            self.note("Waiting for a worker", turn);
        }
    }

    fn effort(&self) -> Effort {
        let mut effort = self.spent;
        self.running.values().for_each(|task| effort += task.effort);
        effort
    }

    fn snapshot(&self, turn: &Turn) -> Snapshot {
        let Effort { iterations, nodes, .. } = self.effort();
        let seconds = turn.now.saturating_sub(self.started).as_secs_f64();
        let mut snapshot = Snapshot { seconds, iterations, nodes, threads: turn.threads as u64, ..Snapshot::default() };
        self.plan.observe(&mut snapshot);
        snapshot
    }
}
