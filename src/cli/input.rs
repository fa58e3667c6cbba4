//! The flags that make up a problem, for `solve` and `submit`.

use std::path::{Path, PathBuf};

use branchwork_core::io;
use branchwork_core::model::Model;
use branchwork_core::options::{LogDetail, Options, SolveMethod};
use branchwork_core::task::Problem;
use clap::Args;
use clap::builder::PossibleValuesParser;

use super::memory::set_out_of_memory_message;
use super::option_flags::OptionFlags;
use super::relax::relax;
use super::{CommandError, console, files, statistics};

/// The model, options and further input files of a solve.
#[derive(Args)]
pub struct ProblemFlags {
    /// The model: an MPS, LP or DIMACS file, which may be compressed; `-` is standard input
    model: PathBuf,
    /// Stop after this many seconds, with the best solution and bound so far
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<String>,
    /// Stop a MIP once the bound is within this fraction of the objective [default: 1e-4]
    #[arg(long, value_name = "RELATIVE")]
    gap: Option<String>,
    /// The seed for all random choices
    #[arg(long, value_name = "N")]
    seed: Option<String>,
    /// The algorithm for an LP or QP
    #[arg(long, value_parser = PossibleValuesParser::new(SolveMethod::ALL.iter().map(|method| method.name())))]
    method: Option<String>,
    #[command(flatten)]
    option_flags: OptionFlags,
    /// Solve the continuous relaxation of a MIP, as an LP or QP
    #[arg(long)]
    relax: bool,
    /// Read an LP's or QP's blocks from this file, and solve by decomposition unless --method says otherwise
    #[arg(long, value_name = "FILE.dec")]
    blocks: Option<PathBuf>,
    /// Start a MIP from this solution file, which may be partial or another solver's
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
    /// Read a MIP's branching priorities, directions and initial pseudocosts from this file, which may be an .ord file
    #[arg(long, value_name = "FILE")]
    branching: Option<PathBuf>,
    /// Given an optimal solution of a MIP, log the first cut, bound change or pruning that excludes it
    #[arg(long, value_name = "FILE")]
    debug_solution: Option<PathBuf>,
    /// Start an LP or QP from this MPS basis file
    #[arg(long, value_name = "FILE")]
    read_basis: Option<PathBuf>,
    /// Use the ordering in this file for the barrier's factorisation
    #[arg(long, value_name = "FILE")]
    read_ordering: Option<PathBuf>,
    /// Print an LP's cost and right-hand-side ranges; implies --details
    #[arg(long)]
    ranging: bool,
    /// Print an irreducible infeasible subset (IIS) of an infeasible LP
    #[arg(long)]
    iis: bool,
    /// The solve's name in job lists, dashboards and reports [default: the model's name, or its file's]
    #[arg(long)]
    name: Option<String>,
    /// The job's priority on a cluster, where jobs of higher priority get threads first
    #[arg(long, value_name = "N", default_value = "0")]
    pub priority: i32,
}

/// A problem as the flags describe it, ready to be solved.
pub struct LoadedProblem {
    pub problem: Problem,
    /// What `--relax` has changed, as a line for the log.
    relaxation: Option<String>,
}

impl LoadedProblem {
    /// Opens the log with the version and the model's statistics.
    pub fn log_heading(&self) {
        if self.problem.options.log != LogDetail::Off {
            console::log(concat!("Branchwork ", env!("CARGO_PKG_VERSION")));
            statistics::describe(&self.problem.model)
                .iter()
                .chain(&self.relaxation)
                .for_each(|line| console::log(line));
        }
    }
}

impl ProblemFlags {
    pub fn job_name(&self, problem: &Problem) -> String {
        let of_model = Some(problem.model.name.clone()).filter(|name| !name.is_empty());
        let of_file = || self.model.file_name().unwrap_or_default().to_string_lossy().into();
        self.name.clone().or(of_model).unwrap_or_else(of_file)
    }

    /// Every file that is read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let optional =
            [&self.blocks, &self.start, &self.branching, &self.debug_solution, &self.read_basis, &self.read_ordering];
        let required = [self.model.as_path()];
        optional.into_iter().filter_map(Option::as_deref).chain(required).chain(self.option_flags.file())
    }

    /// Reads all files. `imply_options` sets the options that the command's other flags need.
    pub fn read(&self, imply_options: impl FnOnce(&mut Options)) -> Result<LoadedProblem, CommandError> {
        let options = self.options(imply_options)?;
        let mut problem = Problem { model: files::read_model(&self.model)?, options, ..Problem::default() };
        let relaxation = if self.relax { relax(&mut problem.model) } else { None };
        self.check_flags_suit(&problem)?;
        let model = &problem.model;
        problem.start = read_if_given(self.start.as_deref(), model, io::read_start)?.unwrap_or_default();
        problem.hints = read_if_given(self.branching.as_deref(), model, io::read_hints)?.unwrap_or_default();
        problem.known_optimum =
            self.debug_solution.as_ref().map(|path| files::read_feasible_solution(path, model)).transpose()?;
        problem.blocks = read_if_given(self.blocks.as_deref(), model, io::read_blocks)?;
        problem.ordering = read_if_given(self.read_ordering.as_deref(), model, io::read_ordering)?;
        problem.start_basis = read_if_given(self.read_basis.as_deref(), model, io::read_basis)?;
        set_out_of_memory_message(&self.model, "solve");
        Ok(LoadedProblem { problem, relaxation })
    }

    /// Collects the options. Each source overrides those before it: the options file, what other flags imply, `--set`,
    /// and the flags that are named after an option.
    fn options(&self, imply_options: impl FnOnce(&mut Options)) -> Result<Options, CommandError> {
        let mut options = self.option_flags.read_file()?;
        imply_options(&mut options);
        options.ranging |= self.ranging;
        options.iis |= self.iis;
        if self.blocks.is_some() {
            options.method = SolveMethod::Decomposition;
        }
        self.option_flags.apply_set_flags(&mut options)?;
        let flags =
            [("time_limit", &self.time_limit), ("gap", &self.gap), ("seed", &self.seed), ("method", &self.method)];
        for (name, value) in flags {
            value.iter().try_for_each(|value| options.set(name, value))?;
        }
        Ok(options)
    }

    /// Rejects the flags for a MIP on a continuous model, and the other way round.
    fn check_flags_suit(&self, problem: &Problem) -> Result<(), CommandError> {
        let continuous_only = [
            (self.read_basis.is_some(), "--read-basis"),
            (self.read_ordering.is_some(), "--read-ordering"),
            (self.blocks.is_some(), "--blocks"),
            (problem.options.ranging, "--ranging"),
            (problem.options.iis, "--iis"),
        ];
        require_continuous(&problem.model, continuous_only)?;
        let mip_only =
            [(&self.start, "--start"), (&self.branching, "--branching"), (&self.debug_solution, "--debug-solution")];
        let Some((_, flag)) = mip_only.iter().find(|(path, _)| path.is_some() && !problem.model.is_mip()) else {
            return Ok(());
        };
        let cause = if self.relax { "--relax makes the model continuous" } else { "this model is continuous" };
        Err(CommandError::usage(format!("{flag} needs a MIP, and {cause}")))
    }
}

/// Rejects a MIP if any of these flags is given. Each entry says whether its flag is given, and names the flag.
pub fn require_continuous<const N: usize>(model: &Model, flags: [(bool, &str); N]) -> Result<(), CommandError> {
    match flags.into_iter().find(|&(is_given, _)| is_given && model.is_mip()) {
        Some((_, flag)) => Err(CommandError::usage(format!(
            "{flag} needs a continuous model, and this one is a MIP; --relax solves its continuous relaxation"
        ))),
        None => Ok(()),
    }
}

fn read_if_given<T>(
    path: Option<&Path>,
    model: &Model,
    read: impl FnOnce(&Path, &Model) -> Result<T, io::FileError>,
) -> Result<Option<T>, CommandError> {
    path.map(|path| files::read_for_model(path, model, read)).transpose()
}
