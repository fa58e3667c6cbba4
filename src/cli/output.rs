//! The flags that say how a result is printed and saved, for `solve` and `wait`.

use std::path::{Path, PathBuf};

use branchwork_core::io;
use branchwork_core::model::Model;
use branchwork_core::options::{CrossoverMode, LogDetail, Options};
use branchwork_core::task::Problem;
use branchwork_proto::JobAnswer;
use clap::Args;

use super::details::ResultDetails;
use super::files::{cannot_write, check_destination};
use super::input::require_continuous;
use super::solution_files::write_solutions;
use super::summary::{ResultSummary, SolveTimes};
use super::{CommandError, console};

/// The flags that say how a solve's result is printed, and which files are written.
#[derive(Args)]
pub struct ResultFlags {
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Print every column's value and row's activity too, and for an LP or QP the duals, basis and rays
    #[arg(long)]
    details: bool,
    /// Write the best solution to this file, and the rest of a solution pool to numbered files beside it
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// Write the final basis of an LP or QP as an MPS basis file
    #[arg(long, value_name = "FILE")]
    write_basis: Option<PathBuf>,
    /// Write the ordering of the barrier's factorisation to this file
    #[arg(long, value_name = "FILE")]
    write_ordering: Option<PathBuf>,
    /// Save the solve's charts as one self-contained web page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl ResultFlags {
    /// Every file that a flag names.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.solution, &self.write_basis, &self.write_ordering, &self.report].into_iter().filter_map(Option::as_deref)
    }

    pub fn check_destinations(&self) -> Result<(), CommandError> {
        self.files().try_for_each(check_destination)
    }

    /// Sets the options without which the solve would not produce what the files need.
    pub fn imply_options(&self, options: &mut Options) {
        options.keep_ordering |= self.write_ordering.is_some();
        if self.write_basis.is_some() {
            options.crossover = CrossoverMode::On;
        }
    }

    pub fn check_flags_suit(&self, model: &Model) -> Result<(), CommandError> {
        let flags =
            [(self.write_basis.is_some(), "--write-basis"), (self.write_ordering.is_some(), "--write-ordering")];
        require_continuous(model, flags)
    }

    pub fn wants_report(&self) -> bool {
        self.report.is_some()
    }

    /// Writes the files and prints the result.
    pub fn write_result(
        &self,
        problem: &Problem,
        answer: &JobAnswer,
        report: Option<&str>,
        times: SolveTimes,
    ) -> Result<(), CommandError> {
        // The result is printed even if a file cannot be written, so that a long solve is not lost altogether.
        let written = self.write_files(&problem.model, answer, report);
        let with_tables = self.details || problem.options.ranging;
        let summary =
            ResultSummary::new(problem, answer, ResultDetails::new(&problem.model, answer, with_tables), times);
        if problem.options.log != LogDetail::Off {
            // The summary ends the log. Standard error gets it only if standard output is not about to show the same.
            console::log("");
            let write_line = if self.json { console::log } else { console::write_to_log_file };
            summary.lines().iter().for_each(|line| write_line(line));
        }
        let printed =
            if self.json { console::print_json(&summary) } else { console::print(|out| summary.write_text(out)) };
        printed.and(written)
    }

    fn write_files(&self, model: &Model, answer: &JobAnswer, report: Option<&str>) -> Result<(), CommandError> {
        self.solution.iter().try_for_each(|path| write_solutions(path, model, answer))?;
        match (&self.write_ordering, answer.continuous.as_ref().and_then(|answer| answer.ordering.as_ref())) {
            (Some(path), Some(ordering)) => io::write_ordering(path, model, ordering)?,
            (Some(path), None) => warn_of_missing("ordering of the barrier", path),
            (None, _) => {}
        }
        match (&self.write_basis, answer.basic_solution().filter(|solution| solution.has_basis())) {
            (Some(path), Some(solution)) => io::write_basis(path, model, &solution.basis)?,
            (Some(path), None) => warn_of_missing("basis", path),
            (None, _) => {}
        }
        let Some((path, page)) = self.report.as_ref().zip(report) else { return Ok(()) };
        std::fs::write(path, page).map_err(|error| CommandError::other(cannot_write(path, error)))
    }
}

fn warn_of_missing(what: &str, path: &Path) {
    console::warn(&format!("there is no {what} to write to {}", path.display()));
}
