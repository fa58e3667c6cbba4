//! The limits that stop a job before its answer is proven, and the clock for its time limit.

use std::time::Duration;

use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::options::SolveMethod;
use branchwork_core::solution::Status;
use branchwork_core::task::{Problem, SolveEffort};

/// A job's running time, which does not advance while the job is paused or its coordinator is down.
pub(crate) struct JobClock {
    accumulated: Duration,
    running_since: Option<Duration>,
}

impl JobClock {
    pub fn stopped_at(accumulated: Duration) -> Self {
        Self { accumulated, running_since: None }
    }

    pub fn start(&mut self, now: Duration) {
        self.running_since.get_or_insert(now);
    }

    pub fn stop(&mut self, now: Duration) {
        *self = Self::stopped_at(self.elapsed(now));
    }

    pub fn elapsed(&self, now: Duration) -> Duration {
        self.accumulated + self.running_since.map_or(Duration::ZERO, |since| now.saturating_sub(since))
    }
}

/// A job's limits on time, work, iterations, nodes and solutions.
pub(crate) struct JobLimits {
    time: Option<Duration>,
    work: u64,
    iterations: u64,
    nodes: u64,
    solutions: u64,
}

impl JobLimits {
    pub fn new(problem: &Problem) -> Self {
        let (options, is_mip) = (&problem.options, problem.model.is_mip());
        // An LP or QP has no nodes, and each of its concurrent methods applies the iteration limit by itself.
        let if_mip = |limit| if is_mip { limit } else { u64::MAX };
        Self {
            time: Duration::try_from_secs_f64(options.time_limit).ok(),
            work: (options.work_limit * WORK_PER_SECOND as f64) as u64,
            iterations: if options.method == SolveMethod::Decomposition {
                options.iteration_limit
            } else {
                if_mip(options.iteration_limit)
            },
            nodes: if_mip(options.node_limit),
            solutions: options.solution_limit,
        }
    }

    pub fn reached(&self, effort: SolveEffort, solutions: u64, elapsed: Duration) -> Option<Status> {
        // The clock comes last, so that a counted limit gives the same status on every run.
        let limits = [
            (solutions >= self.solutions, Status::SolutionLimit),
            (effort.nodes >= self.nodes, Status::NodeLimit),
            (effort.iterations >= self.iterations, Status::IterationLimit),
            (effort.work >= self.work, Status::WorkLimit),
            (self.time.is_some_and(|time| elapsed >= time), Status::TimeLimit),
        ];
        limits.into_iter().find_map(|(reached, status)| reached.then_some(status))
    }

    pub fn time_left(&self, elapsed: Duration) -> Option<Duration> {
        self.time.map(|time| time.saturating_sub(elapsed))
    }

    pub fn work_left(&self, effort: SolveEffort) -> u64 {
        self.work.saturating_sub(effort.work)
    }

    pub fn nodes_left(&self, effort: SolveEffort) -> u64 {
        self.nodes.saturating_sub(effort.nodes)
    }
}
