//! The flags that say what becomes of an answer, for `solve` and `wait`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use branchwork_core::io;
use branchwork_core::model::Model;
use branchwork_core::options::{Crossover, LogDetail, Options};
use branchwork_core::task::Problem;
use branchwork_proto::Answer;
use clap::Args;

use super::details::Details;
use super::result::Summary;
use super::{Failure, print, say};

#[derive(Args)]
pub struct Output {
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Print every column and row too: values, activities and, for an LP or QP, duals, basis and rays
    #[arg(long)]
    details: bool,
    /// Write the best solution to this file
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// Write the final basis of an LP or QP as an MPS basis file
    #[arg(long, value_name = "FILE")]
    write_basis: Option<PathBuf>,
    /// Write the barrier's order of elimination to this file
    #[arg(long, value_name = "FILE")]
    write_ordering: Option<PathBuf>,
    /// Save the solve's charts as one self-contained web page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl Output {
    pub fn check(&self) -> Result<(), Failure> {
        [&self.solution, &self.write_basis, &self.write_ordering, &self.report]
            .into_iter()
            .flatten()
            .try_for_each(|path| check_destination(path))
    }

    /// The default options, but for what these files need of the solve.
    pub fn options(&self) -> Options {
        let options = Options { keep_ordering: self.write_ordering.is_some(), ..Options::default() };
        Options { crossover: if self.write_basis.is_some() { Crossover::On } else { options.crossover }, ..options }
    }

    pub fn suits(&self, model: &Model) -> Result<(), Failure> {
        let flags = [(&self.write_basis, "--write-basis"), (&self.write_ordering, "--write-ordering")];
        match flags.into_iter().find(|(path, _)| path.is_some() && model.is_mip()) {
            Some((_, flag)) => {
                Err(Failure::usage(format!("{flag} needs a continuous model, and this one is discrete")))
            }
            None => Ok(()),
        }
    }

    pub fn wants_report(&self) -> bool {
        self.report.is_some()
    }

    /// `seconds` are those of reading and of solving. With `--json`, the summary that people read closes the log.
    pub fn deliver(
        &self,
        problem: &Problem,
        answer: &Answer,
        report: Option<&str>,
        seconds: [f64; 2],
    ) -> Result<(), Failure> {
        // The result is printed even if a file cannot be written, so that a long solve is not lost altogether.
        let written = self.write_files(&problem.model, answer, report);
        let details = Details::new(&problem.model, answer, self.details || problem.options.ranging);
        let summary = Summary::new(problem, answer, details, seconds[0], seconds[1]);
        if problem.options.log != LogDetail::Off {
            say("");
            summary.lines().iter().filter(|_| self.json).for_each(|line| say(line));
        }
        print(|out| if self.json { summary.write_json(out) } else { summary.write_text(out) }).and(written)
    }

    fn write_files(&self, model: &Model, answer: &Answer, report: Option<&str>) -> Result<(), Failure> {
        self.solution.iter().try_for_each(|path| write_solutions(path, model, answer))?;
        match (&self.write_ordering, answer.continuous.as_ref().and_then(|answer| answer.ordering.as_ref())) {
            (Some(path), Some(ordering)) => io::write_ordering(path, model, ordering)?,
            (Some(path), None) => skip("ordering of the barrier", path),
            (None, _) => {}
        }
        match (&self.write_basis, answer.basic_solution().filter(|solution| solution.has_basis())) {
            (Some(path), Some(solution)) => io::write_basis(path, model, &solution.basis)?,
            (Some(path), None) => skip("basis", path),
            (None, _) => {}
        }
        let Some((path, page)) = self.report.as_ref().zip(report) else { return Ok(()) };
        std::fs::write(path, page).map_err(|error| Failure::other(format!("cannot write {}: {error}", path.display())))
    }
}

fn skip(what: &str, path: &Path) {
    say(&format!("warning: there is no {what} to write to {}", path.display()));
}

/// The best solution, and beside it the others of the pool.
pub fn write_solutions(path: &Path, model: &Model, answer: &Answer) -> Result<(), Failure> {
    let write = |path: &Path, values| io::write_solution(path, model, model.objective(values), values);
    match answer.values() {
        Some(values) => write(path, values)?,
        None => skip("solution", path),
    }
    let mut runners_up = answer.solutions.iter().zip(1..).skip(1);
    Ok(runners_up.try_for_each(|(solution, rank)| write(&ranked(path, rank), &solution.values))?)
}

/// `best.sol` becomes `best.2.sol`.
fn ranked(path: &Path, rank: usize) -> PathBuf {
    let mut extension = OsString::from(rank.to_string());
    path.extension().into_iter().for_each(|old| extension.extend([".".as_ref(), old]));
    path.with_extension(extension)
}

/// Catches a mistyped path before the solve and not after it.
pub fn check_destination(path: &Path) -> Result<(), Failure> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let flaw = match folder {
        Some(folder) if !folder.is_dir() => "its directory does not exist",
        _ if path.is_dir() => "it is a directory",
        _ => return Ok(()),
    };
    Err(Failure::usage(format!("cannot write {}: {flaw}", path.display())))
}
