//! What a job makes of its tasks' news, and of tasks that end without any.

use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::{HookStop, StopReason};
use branchwork_core::options::LogDetail;
use branchwork_core::solution::Status;
use branchwork_core::task::{FeasibleSolution, TaskReport};
use branchwork_proto::{Action, Feedback, LeaseId, News, Order, counted};

use super::{Job, Stage};
use crate::cellar::Moved;
use crate::sitting::Minutes;
use crate::state::plan::{Ending, Sequel};
use crate::state::{Effect, Finding, Loss, Turn, WorkerId};
use crate::vet::Vetted;

/// A task fails its job once it has panicked, or its worker has died, this many times in a row.
const MOST_STRIKES: u32 = 5;

/// A job is a suspect while it has a task with this many strikes.
const SUSPICIOUS_STRIKES: u32 = 2;

/// A suspect takes no thread for this long after a worker's death, and twice as long with each further strike. When
/// many workers go at once, its task would otherwise meet one dead worker after another.
const FIRST_HOLD: Duration = Duration::from_secs(1);

/// A solution that is better by only this share, of an objective of up to 1000, has merely used up the tolerances. It
/// would prune nothing more, so it is not worth a message to every worker.
const NEGLIGIBLE_GAIN: f64 = 1e-8;

impl Job {
    pub fn hear(&mut self, worker: WorkerId, vetted: Vetted, turn: &mut Turn) {
        if self.stage == Stage::Finished {
            return;
        }
        vetted.remark.iter().for_each(|remark| self.note(remark, turn));
        let Feedback { lease, news, .. } = *vetted.feedback;
        // A solution is good whoever sends it and however late. All else counts only under a live lease.
        match (news, self.tasks.worker_of(lease) == Some(worker)) {
            (News::Solution(solution), _) => self.consider(&solution, worker, turn),
            (News::Report(report, stop), live) => {
                report.solutions.iter().for_each(|found| self.consider(found, worker, turn));
                if live {
                    self.end_task(lease, report, stop, turn);
                }
            }
            (News::Progress(progress), true) => {
                self.tasks.progress(lease, progress.effort);
                self.plan.progress(lease, progress);
            }
            (News::Note(detail, text), true) => {
                // A racer would say again what the first has said.
                let is_racer = self.plan.spare_leases().contains(&lease);
                self.reporter.note(if is_racer { LogDetail::Verbose } else { detail }, &text, turn);
            }
            (News::Halt(HookStop::Requested), true) => self.halt = Some(Status::Interrupted),
            (News::Halt(HookStop::Fault(cause)), true) => self.finish(Err(cause), turn),
            (News::Failed(cause), true) if vetted.is_false => self.finish(Err(cause), turn),
            (News::Failed(cause), true) => {
                self.note(&format!("On worker {}, {cause}", worker.0), turn);
                self.abandon(lease, Some((&cause, Duration::ZERO)), turn);
                // The thread starts over with a new engine.
                self.plan.forget(worker);
            }
            (_, false) => {}
        }
    }

    pub fn lose(&mut self, worker: WorkerId, name: &str, loss: Loss, turn: &mut Turn) {
        self.workers.remove(&worker);
        self.searchers.remove(&worker);
        if self.stage == Stage::Finished {
            return;
        }
        let blame = format!("its worker died, the last time worker {} ({name})", worker.0);
        let blame = (loss == Loss::Died).then_some((blame.as_str(), FIRST_HOLD));
        let returned =
            match self.tasks.leases_of(worker).into_iter().map(|lease| self.abandon(lease, blame, turn)).sum() {
                0 => String::new(),
                nodes => format!("; {} returned to the pool", counted(nodes, "node")),
            };
        self.plan.forget(worker);
        let fate = match loss {
            Loss::Left => "left",
            Loss::Silent => "was lost, having missed its heartbeats",
            Loss::Died => "was lost",
        };
        self.note(&format!("Worker {} ({name}) {fate}{returned}", worker.0), turn);
    }

    pub fn sat(&mut self, minutes: Result<Box<Minutes>, String>, turn: &mut Turn) {
        let Some(rounds) = self.plan.rounds().filter(|rounds| rounds.is_sitting() && self.stage != Stage::Finished)
        else {
            return;
        };
        match minutes {
            Ok(minutes) => {
                self.tasks.add(minutes.effort);
                rounds
                    .adjourn(*minutes, turn.now)
                    .iter()
                    .for_each(|(detail, line)| self.reporter.note(*detail, line, turn));
                if rounds.is_finishing() {
                    self.tasks.stop_all(turn);
                }
            }
            Err(cause) => self.finish(Err(cause), turn),
        }
    }

    pub fn moved(&mut self, moved: Moved, turn: &mut Turn) {
        match &moved {
            Moved::Out(_, Err(cause)) if self.is_running() => {
                self.note(&format!("The open nodes exceed the memory limit, and cannot go to disk: {cause}"), turn);
                match self.can_wait {
                    true => self.steer(Action::Pause, turn),
                    false => self.halt = Some(Status::MemoryLimit),
                }
            }
            Moved::In(_, Err(cause)) => {
                self.finish(Err(format!("cannot read open nodes back from disk: {cause}")), turn)
            }
            Moved::Out(..) | Moved::In(..) => {}
        }
        self.plan.moved(moved);
    }

    /// Takes back a task, and says how many nodes it held. `blame` is the cause of a strike, and the hold that it earns.
    fn abandon(&mut self, lease: LeaseId, blame: Option<(&str, Duration)>, turn: &mut Turn) -> usize {
        let Some(task) = self.tasks.end(lease, None) else { return 0 };
        let strikes = task.strikes + u32::from(blame.is_some());
        let nodes = self.plan.abandon(lease, strikes);
        self.suspect |= strikes >= SUSPICIOUS_STRIKES;
        match blame {
            Some((cause, _)) if strikes >= MOST_STRIKES => {
                self.finish(Err(format!("a task failed {strikes} times in a row: {cause}")), turn);
            }
            Some((_, hold)) if strikes >= SUSPICIOUS_STRIKES => {
                self.held_until = self.held_until.max(turn.now + hold * (1 << (strikes - SUSPICIOUS_STRIKES)));
            }
            _ => {}
        }
        nodes
    }

    fn end_task(&mut self, lease: LeaseId, report: TaskReport, stop: Option<StopReason>, turn: &mut Turn) {
        let task = self.tasks.end(lease, Some(report.effort));
        self.suspect &= task.is_none_or(|task| task.strikes < SUSPICIOUS_STRIKES);
        match self.plan.report(Ending { lease, now: turn.now, effort: report.effort, outcome: report.outcome, stop }) {
            Sequel::CarryOn => {}
            Sequel::Stop(other) => self.tasks.stop(other, turn),
            Sequel::StopOthers(reason) => {
                reason.iter().for_each(|reason| self.note(reason, turn));
                self.tasks.stop_all(turn);
            }
            Sequel::Mismatch => self.finish(Err("a worker's report does not answer its task".into()), turn),
        }
    }

    pub(super) fn consider(&mut self, solution: &Arc<FeasibleSolution>, finder: WorkerId, turn: &mut Turn) {
        if self.plan.improve(solution) {
            self.improvements += 1;
            if self.broadcast - solution.objective > NEGLIGIBLE_GAIN * solution.objective.abs().min(1e3) {
                self.broadcast = solution.objective;
                let order = |&worker| Effect::Order(worker, Order::Incumbent(self.id, solution.clone()));
                turn.effects.extend(self.workers.iter().map(order));
            }
            let snapshot = self.snapshot(turn.now, turn.threads);
            self.reporter.row(snapshot, Some(solution.source.clone()), turn);
            turn.effects.push(Effect::Found(self.id, Finding { solution: solution.clone(), worker: finder, snapshot }));
        }
    }
}
