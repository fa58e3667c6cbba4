//! The result that `solve` and `wait` print at the end, as text or as one JSON object.

use std::io::{Result, Write};

use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::task::Problem;
use branchwork_core::verify::Violations;
use branchwork_proto::JobAnswer;
use serde::Serialize;

use super::details::ResultDetails;
use crate::text::number::{MAGNITUDE_DIGITS, MISSING, percent, rounded, rounded_or_missing};
use crate::text::wrap::labelled_lines;

/// The significant digits of the final objective and bound, which are more than the log has room for.
const OBJECTIVE_DIGITS: usize = 12;

/// How long a command took to read its input and to solve it.
#[derive(Clone, Copy, Serialize)]
pub struct SolveTimes {
    pub read_seconds: f64,
    pub solve_seconds: f64,
}

/// The result of a solve as it is printed. Its fields are those of `--json`.
#[derive(Serialize)]
pub struct ResultSummary<'a> {
    status: &'static str,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    violations: Option<Violations>,
    method: &'a str,
    iterations: u64,
    nodes: u64,
    /// In the unit of the `work_limit` option.
    work: f64,
    #[serde(flatten)]
    times: SolveTimes,
    /// The objectives of the kept solutions, if more than one was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pool: Option<Vec<f64>>,
    #[serde(flatten)]
    details: ResultDetails<'a>,
}

impl<'a> ResultSummary<'a> {
    pub fn new(problem: &Problem, answer: &'a JobAnswer, details: ResultDetails<'a>, times: SolveTimes) -> Self {
        let objectives = answer.solutions.iter().map(|solution| problem.model.objective(&solution.values));
        Self {
            status: answer.status.name(),
            objective: answer.objective,
            bound: answer.bound,
            gap: answer.gap(),
            violations: answer.violations(&problem.model),
            method: &answer.method,
            iterations: answer.effort.iterations,
            nodes: answer.effort.nodes,
            work: answer.effort.work as f64 / WORK_PER_SECOND as f64,
            times,
            pool: (problem.options.solution_pool > 1).then(|| objectives.collect()),
            details,
        }
    }

    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.lines().iter().try_for_each(|line| writeln!(out, "{line}"))?;
        self.details.write_text(out)
    }

    /// The text without the tables of details.
    pub fn lines(&self) -> Vec<String> {
        let facts = [
            ("Status", self.status.into()),
            ("Objective", rounded_or_missing(self.objective, OBJECTIVE_DIGITS)),
            ("Bound", rounded_or_missing(self.bound, OBJECTIVE_DIGITS)),
            ("Gap", percent(self.gap)),
            ("Violations", self.violations.map_or(MISSING.into(), describe_violations)),
            ("Method", self.method.into()),
            ("Iterations", self.iterations.to_string()),
            ("Nodes", self.nodes.to_string()),
            ("Time", format!("{:.3} s, after {:.3} s of reading", self.times.solve_seconds, self.times.read_seconds)),
        ];
        let listed = |pool: &Vec<f64>| {
            pool.iter().map(|&objective| rounded(objective, OBJECTIVE_DIGITS)).collect::<Vec<_>>().join(", ")
        };
        let pool = self.pool.as_ref().map(|pool| ("Pool", listed(pool)));
        facts.into_iter().chain(pool).flat_map(|(label, value)| labelled_lines(label, &value)).collect()
    }
}

/// The largest primal violation, and the dual ones where there are duals.
fn describe_violations(violations: Violations) -> String {
    let primal = violations.bound.max(violations.row).max(violations.integrality);
    let kinds = [("primal", Some(primal)), ("dual", violations.dual), ("duality gap", violations.duality_gap)];
    let text = |(kind, size): (&str, Option<f64>)| Some(format!("{kind} {}", rounded(size?, MAGNITUDE_DIGITS)));
    kinds.into_iter().filter_map(text).collect::<Vec<_>>().join(", ")
}
