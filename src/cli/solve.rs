//! The `solve` command.

use std::ffi::OsString;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use branchwork::{Answer, Problem, Solver};
use branchwork_core::io;
use branchwork_core::model::Model;
use branchwork_core::options::{Crossover, LogDetail, Options};
use clap::Args;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::details::Details;
use super::log::Log;
use super::result::Summary;
use super::{Failure, cluster, files, print, say, statistics, thread_count, threads_or_cores};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Solve {
    /// An MPS, LP or DIMACS file, plain or gzip; `-` is standard input
    model: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Print every column and row too: values, activities and, for an LP or QP, duals, basis and rays
    #[arg(long)]
    details: bool,
    /// Write the best solution to this file
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// The most compute threads in this process [default: the cores available]
    #[arg(long, value_name = "N", value_parser = thread_count)]
    threads: Option<NonZeroU32>,
    /// Stop after this long with the best solution and bound
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<String>,
    /// Stop once the bound is within this share of the objective [default: 1e-4]
    #[arg(long, value_name = "RELATIVE")]
    gap: Option<String>,
    /// Seeds every random choice
    #[arg(long, value_name = "N")]
    seed: Option<String>,
    /// The algorithm for an LP or QP: auto, dual, primal, barrier, active-set, network or network-dual
    #[arg(long)]
    method: Option<String>,
    /// Set one of the options that `branchwork options` lists
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// Solve on this coordinator's workers
    #[arg(long, value_name = "HOST:PORT", env = "BRANCHWORK_COORDINATOR", value_parser = cluster::address)]
    coordinator: Option<String>,
    /// Start a discrete model from this solution; without an =obj= line it is partial, and gets completed
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
    /// Read branching priorities, directions and starting pseudocosts from this file
    #[arg(long, value_name = "FILE")]
    branching: Option<PathBuf>,
    /// Name in the log the first cut, bound or prune that loses this optimal solution
    #[arg(long, value_name = "FILE")]
    debug_solution: Option<PathBuf>,
    /// Start an LP or QP from this MPS basis file
    #[arg(long, value_name = "FILE")]
    read_basis: Option<PathBuf>,
    /// Write the final basis of an LP or QP as an MPS basis file
    #[arg(long, value_name = "FILE")]
    write_basis: Option<PathBuf>,
    /// Factorise the barrier's systems in this file's order
    #[arg(long, value_name = "FILE")]
    read_ordering: Option<PathBuf>,
    /// Write the barrier's order of elimination to this file
    #[arg(long, value_name = "FILE")]
    write_ordering: Option<PathBuf>,
    /// Print an LP's cost and right-hand-side ranges; implies --details
    #[arg(long)]
    ranging: bool,
    /// Print an irreducible infeasible subset of an infeasible LP
    #[arg(long)]
    iis: bool,
}

impl Solve {
    pub fn run(self) -> Result<(), Failure> {
        let options = self.options()?;
        [&self.solution, &self.write_basis, &self.write_ordering]
            .into_iter()
            .flatten()
            .try_for_each(|path| check_destination(path))?;
        let reading = Instant::now();
        let problem = Arc::new(self.read(options)?);
        let read_seconds = reading.elapsed().as_secs_f64();

        let solving = Instant::now();
        let logs = problem.options.log != LogDetail::Off;
        if logs {
            say(concat!("Branchwork ", env!("CARGO_PKG_VERSION")));
            statistics::describe(&problem.model).iter().for_each(|line| say(line));
        }
        let mut solver = self.solver()?;
        let mut log = Log::new(problem.model.is_discrete());
        let answer = solver.solve(problem.clone(), &mut move |entry| log.show(entry))?;
        let solve_seconds = solving.elapsed().as_secs_f64();

        // The result is printed even if a file cannot be written, so that a long solve is not lost altogether.
        let written = self.write_files(&problem.model, &answer);
        let details = Details::new(&problem.model, &answer, self.details || problem.options.ranging);
        self.print(&Summary::new(&problem, &answer, details, read_seconds, solve_seconds), logs)?;
        // The process is about to exit, which frees a large tree or model faster than dropping it does.
        std::mem::forget((solver, problem));
        written
    }

    fn options(&self) -> Result<Options, Failure> {
        let mut options = Options { ranging: self.ranging, iis: self.iis, ..Options::default() };
        options.keep_ordering = self.write_ordering.is_some();
        options.crossover = if self.write_basis.is_some() { Crossover::On } else { options.crossover };
        apply_settings(&mut options, &self.set)?;
        let flags =
            [("time_limit", &self.time_limit), ("gap", &self.gap), ("seed", &self.seed), ("method", &self.method)];
        for (name, value) in flags {
            value.iter().try_for_each(|value| options.set(name, value))?;
        }
        Ok(options)
    }

    fn read(&self, options: Options) -> Result<Problem, Failure> {
        let mut problem = Problem { model: files::read_model(&self.model)?, options, ..Problem::default() };
        let for_lp_only = [
            (self.read_basis.is_some(), "--read-basis"),
            (self.write_basis.is_some(), "--write-basis"),
            (self.read_ordering.is_some(), "--read-ordering"),
            (self.write_ordering.is_some(), "--write-ordering"),
            (problem.options.ranging, "--ranging"),
            (problem.options.iis, "--iis"),
        ];
        if let Some((_, flag)) = for_lp_only.iter().find(|(given, _)| *given && problem.model.is_discrete()) {
            return Err(Failure::usage(format!("{flag} needs a continuous model, and this one is discrete")));
        }
        let for_discrete_only =
            [(&self.start, "--start"), (&self.branching, "--branching"), (&self.debug_solution, "--debug-solution")];
        if let Some((_, flag)) =
            for_discrete_only.iter().find(|(path, _)| path.is_some() && !problem.model.is_discrete())
        {
            return Err(Failure::usage(format!("{flag} needs a discrete model, and this one is continuous")));
        }
        let model = &problem.model;
        problem.start = self.start.as_ref().map_or(Ok(Vec::new()), |path| io::read_start(path, model))?;
        problem.hints = self.branching.as_ref().map_or(Ok(Vec::new()), |path| io::read_hints(path, model))?;
        problem.known_optimum =
            self.debug_solution.as_ref().map(|path| files::read_feasible(path, model)).transpose()?;
        problem.ordering = self.read_ordering.as_ref().map(|path| io::read_ordering(path, model)).transpose()?;
        problem.start_basis = self.read_basis.as_ref().map(|path| io::read_basis(path, &problem.model)).transpose()?;
        Ok(problem)
    }

    fn solver(&self) -> Result<Solver, Failure> {
        let solver =
            self.coordinator.as_ref().map_or_else(|| Solver::local(threads_or_cores(self.threads)), Solver::cluster);
        stop_on_signals(&solver.interrupt_flag())?;
        Ok(solver)
    }

    fn write_files(&self, model: &Model, answer: &Answer) -> Result<(), Failure> {
        let skip = |what, path: &Path| say(&format!("warning: there is no {what} to write to {}", path.display()));
        let write = |path: &Path, values| io::write_solution(path, model, model.objective(values), values);
        match (&self.solution, answer.values()) {
            (Some(path), Some(values)) => {
                write(path, values)?;
                let mut runners_up = answer.solutions.iter().zip(1..).skip(1);
                runners_up.try_for_each(|(solution, rank)| write(&ranked(path, rank), &solution.values))?;
            }
            (Some(path), None) => skip("solution", path),
            (None, _) => {}
        }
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
        Ok(())
    }

    /// With `--json` the summary that people read closes the log instead.
    fn print(&self, summary: &Summary, logs: bool) -> Result<(), Failure> {
        if logs {
            say("");
            summary.lines().iter().filter(|_| self.json).for_each(|line| say(line));
        }
        print(|out| if self.json { summary.write_json(out) } else { summary.write_text(out) })
    }
}

/// Sets the options of `--set`.
pub fn apply_settings(options: &mut Options, settings: &[String]) -> Result<(), Failure> {
    for setting in settings {
        let malformed = || Failure::usage(format!("--set takes NAME=VALUE, not '{setting}'"));
        let (name, value) = setting.split_once('=').ok_or_else(malformed)?;
        options.set(name.trim(), value)?;
    }
    Ok(())
}

/// The first signal ends the solve with its best result, and a second ends the process.
pub fn stop_on_signals(interrupt: &Arc<AtomicBool>) -> Result<(), Failure> {
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_default(signal, interrupt.clone())
            .and_then(|_| signal_hook::flag::register(signal, interrupt.clone()))
            .map_err(|error| Failure::other(format!("cannot handle signals: {error}")))?;
    }
    Ok(())
}

/// `best.sol` becomes `best.2.sol`.
fn ranked(path: &Path, rank: usize) -> PathBuf {
    let mut extension = OsString::from(rank.to_string());
    path.extension().into_iter().for_each(|old| extension.extend([".".as_ref(), old]));
    path.with_extension(extension)
}

/// Catches a mistyped path before the solve and not after it.
fn check_destination(path: &Path) -> Result<(), Failure> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let flaw = match folder {
        Some(folder) if !folder.is_dir() => "its directory does not exist",
        _ if path.is_dir() => "it is a directory",
        _ => return Ok(()),
    };
    Err(Failure::usage(format!("cannot write {}: {flaw}", path.display())))
}
