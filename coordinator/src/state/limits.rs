//! The limits that end a job before its answer is proven.

use std::time::Duration;

use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::solution::Status;
use branchwork_core::task::{Effort, Problem};

pub(super) struct Limits {
    deadline: Option<Duration>,
    work: u64,
    iterations: u64,
    nodes: u64,
    solutions: u64,
}

impl Limits {
    pub fn new(problem: &Problem, discrete: bool, start: Duration) -> Self {
        let options = &problem.options;
        // A continuous model has no nodes, and each racing method keeps to the iteration limit by itself.
        let if_discrete = |limit| if discrete { limit } else { u64::MAX };
        Self {
            deadline: Duration::try_from_secs_f64(options.time_limit).ok().and_then(|limit| start.checked_add(limit)),
            work: (options.work_limit * WORK_PER_SECOND as f64) as u64,
            iterations: if_discrete(options.iteration_limit),
            nodes: if_discrete(options.node_limit),
            solutions: options.solution_limit,
        }
    }

    pub fn reached(&self, effort: Effort, solutions: u64, now: Duration) -> Option<Status> {
        // The clock comes last, so that a counted limit gives the same status on every run.
        let limits = [
            (solutions >= self.solutions, Status::SolutionLimit),
            (effort.nodes >= self.nodes, Status::NodeLimit),
            (effort.iterations >= self.iterations, Status::IterationLimit),
            (effort.work >= self.work, Status::WorkLimit),
            (self.deadline.is_some_and(|deadline| now >= deadline), Status::TimeLimit),
        ];
        limits.into_iter().find_map(|(reached, status)| reached.then_some(status))
    }

    pub fn time_left(&self, now: Duration) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_sub(now))
    }

    pub fn work_left(&self, effort: Effort) -> u64 {
        self.work.saturating_sub(effort.work)
    }

    pub fn nodes_left(&self, effort: Effort) -> u64 {
        self.nodes.saturating_sub(effort.nodes)
    }
}
