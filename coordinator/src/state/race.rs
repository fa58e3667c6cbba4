//! The plan for a continuous model: each thread runs another method, and the first proven answer wins.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use branchwork_core::engine::racing_methods;
use branchwork_core::options::Method;
use branchwork_core::solution::{ContinuousAnswer, Status};
use branchwork_core::task::{Effort, Outcome, Problem, Progress, Task};
use branchwork_proto::{Answer, LeaseId, Snapshot};

use super::WorkerId;
use super::plan::{Ending, Offer, Plan, Sequel, Urgency, Work};

pub(super) struct Race {
    problem: Arc<Problem>,
    /// Best first.
    waiting: VecDeque<Method>,
    running: BTreeMap<LeaseId, (Method, Progress)>,
    /// The most useful answer so far, with the effort of the method that gave it.
    best: Option<(Box<ContinuousAnswer>, Effort)>,
}

impl Race {
    pub fn new(problem: Arc<Problem>) -> Self {
        Self::between(racing_methods(&problem), problem)
    }

    pub fn between(methods: Vec<Method>, problem: Arc<Problem>) -> Self {
        Self { problem, waiting: methods.into(), running: BTreeMap::new(), best: None }
    }

    fn is_won(&self) -> bool {
        self.best.as_ref().is_some_and(|(answer, _)| answer.status.is_proven())
    }
}

fn merit(answer: &ContinuousAnswer) -> [bool; 4] {
    let failed = answer.status == Status::NumericalFailure;
    [answer.status.is_proven(), answer.solution.is_some(), answer.bound.is_some(), !failed]
}

impl Plan for Race {
    fn assign(&mut self, offer: &Offer, _: u64) -> Option<Work> {
        if offer.urgency == Urgency::Needed && !self.running.is_empty() {
            return None;
        }
        let method = self.waiting.pop_front()?;
        self.running.insert(offer.lease, (method, Progress::default()));
        Some((Task::Continuous { method }, None))
    }

    fn progress(&mut self, lease: LeaseId, progress: Progress) {
        self.running.entry(lease).and_modify(|racer| racer.1 = progress);
    }

    fn report(&mut self, ending: Ending) -> Sequel {
        let Outcome::Continuous(answer) = ending.outcome else { return Sequel::Mismatch };
        self.running.remove(&ending.lease);
        // A method hands over to the others by itself when it is in trouble, so a late start would add nothing.
        self.waiting.clear();
        if !self.is_won() && self.best.as_ref().is_none_or(|(best, _)| merit(&answer) > merit(best)) {
            self.best = Some((answer, ending.effort));
        }
        Sequel::CarryOn
    }

    fn lose(&mut self, _: WorkerId, leases: &[LeaseId]) -> usize {
        for (method, _) in leases.iter().rev().filter_map(|lease| self.running.remove(lease)) {
            self.waiting.push_front(method);
        }
        0
    }

    fn verdict(&self) -> Option<Status> {
        let (answer, _) = self.best.as_ref()?;
        (self.is_won() || self.running.is_empty() && self.waiting.is_empty()).then_some(answer.status)
    }

    fn awaits_reports(&self) -> bool {
        !self.is_won() && !self.running.is_empty()
    }

    fn observe(&self, snapshot: &mut Snapshot) {
        if let Some((_, progress)) = self.running.values().next() {
            snapshot.iterations = progress.effort.iterations;
            snapshot.objective = progress.iterate.map(|(objective, _)| self.problem.model.sense.sign() * objective);
            snapshot.infeasibility = progress.iterate.map(|(_, infeasibility)| infeasibility);
        }
    }

    fn answer(&mut self, status: Status, effort: Effort) -> Answer {
        let unanswered = || (Box::new(ContinuousAnswer::bare(status, self.problem.options.method)), effort);
        let (mut answer, effort) = self.best.take().unwrap_or_else(unanswered);
        answer.status = status;
        let solution = answer.solution.as_ref().filter(|_| status != Status::Unbounded);
        let objective = solution.map(|solution| self.problem.model.objective(&solution.values));
        let bound = match status {
            Status::Optimal => answer.bound.or(objective),
            Status::Infeasible | Status::Unbounded => None,
            _ => answer.bound,
        };
        let (method, bound) = (answer.method.to_string(), bound.filter(|bound| bound.is_finite()));
        Answer { status, method, objective, bound, effort, solutions: Vec::new(), continuous: Some(answer) }
    }
}
