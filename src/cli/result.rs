//! What `solve` prints at its end, as text or as one JSON object.

use std::io::{Result, Write};

use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::task::Problem;
use branchwork_core::verify::Violations;
use branchwork_proto::Answer;
use serde::Serialize;

use super::details::Details;
use crate::number::{or_dash, percent, rounded};

const DIGITS: usize = 12;
const VIOLATION_DIGITS: usize = 2;

#[derive(Serialize)]
pub struct Summary<'a> {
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
    read_seconds: f64,
    solve_seconds: f64,
    /// The objectives of the kept solutions, if more than one was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pool: Option<Vec<f64>>,
    #[serde(flatten)]
    details: Details<'a>,
}

impl<'a> Summary<'a> {
    pub fn new(
        problem: &Problem,
        answer: &'a Answer,
        details: Details<'a>,
        read_seconds: f64,
        solve_seconds: f64,
    ) -> Self {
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
            read_seconds,
            solve_seconds,
            pool: (problem.options.solution_pool > 1).then(|| objectives.collect()),
            details,
        }
    }

    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        serde_json::to_writer(&mut *out, self)?;
        writeln!(out)
    }

    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.lines().iter().try_for_each(|line| writeln!(out, "{line}"))?;
        self.details.write_text(out)
    }

    pub fn lines(&self) -> Vec<String> {
        let facts = [
            ("Status", self.status.into()),
            ("Objective", or_dash(self.objective, DIGITS)),
            ("Bound", or_dash(self.bound, DIGITS)),
            ("Gap", percent(self.gap)),
            ("Violations", self.violations.map_or("-".into(), describe)),
            ("Method", branchwork_proto::printable(self.method).into()),
            ("Iterations", self.iterations.to_string()),
            ("Nodes", self.nodes.to_string()),
            ("Time", format!("{:.3} s, after {:.3} s of reading", self.solve_seconds, self.read_seconds)),
        ];
        let listed =
            |pool: &Vec<f64>| pool.iter().map(|&objective| rounded(objective, DIGITS)).collect::<Vec<_>>().join(", ");
        let pool = self.pool.as_ref().map(|pool| ("Pool", listed(pool)));
        facts.into_iter().chain(pool).map(|(label, value)| format!("{label:<11} {value}")).collect()
    }
}

/// The largest primal violation, and the dual ones where there are duals.
fn describe(violations: Violations) -> String {
    let primal = violations.bound.max(violations.row).max(violations.integrality);
    let kinds = [("primal", Some(primal)), ("dual", violations.dual), ("duality gap", violations.duality_gap)];
    let text = |(kind, size): (&str, Option<f64>)| Some(format!("{kind} {}", rounded(size?, VIOLATION_DIGITS)));
    kinds.into_iter().filter_map(text).collect::<Vec<_>>().join(", ")
}
