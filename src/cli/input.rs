//! The flags that make up a problem, for `solve` and `submit`.

use std::path::{Path, PathBuf};

use branchwork_core::io;
use branchwork_core::model::Model;
use branchwork_core::options::{Method, Options};
use branchwork_core::task::Problem;
use clap::Args;
use clap::builder::PossibleValuesParser;

use super::memory::refuse_when_exhausted;
use super::{Failure, files};

#[derive(Args)]
pub struct Input {
    /// An MPS, LP or DIMACS file, which may be compressed; `-` is standard input
    model: PathBuf,
    /// Stop after this long with the best solution and bound
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<String>,
    /// Stop once the bound is within this share of the objective [default: 1e-4]
    #[arg(long, value_name = "RELATIVE")]
    gap: Option<String>,
    /// Seeds every random choice
    #[arg(long, value_name = "N")]
    seed: Option<String>,
    /// The algorithm for an LP or QP
    #[arg(long, value_parser = PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name())))]
    method: Option<String>,
    /// Take the blocks for decomposition from this .dec file, and decompose unless --method says otherwise
    #[arg(long, value_name = "FILE.dec")]
    blocks: Option<PathBuf>,
    /// Set one of the options that `branchwork options` lists
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// Start a discrete model from this solution, which may be another solver's; a partial one gets completed
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
    /// Read branching priorities, directions and starting pseudocosts from this file, which may be an .ord file
    #[arg(long, value_name = "FILE")]
    branching: Option<PathBuf>,
    /// Name in the log the first cut, bound or prune that loses this optimal solution
    #[arg(long, value_name = "FILE")]
    debug_solution: Option<PathBuf>,
    /// Start an LP or QP from this MPS basis file
    #[arg(long, value_name = "FILE")]
    read_basis: Option<PathBuf>,
    /// Factorise the barrier's systems in this file's order
    #[arg(long, value_name = "FILE")]
    read_ordering: Option<PathBuf>,
    /// Print an LP's cost and right-hand-side ranges; implies --details
    #[arg(long)]
    ranging: bool,
    /// Print an irreducible infeasible subset of an infeasible LP
    #[arg(long)]
    iis: bool,
    /// What job lists and dashboards call the solve [default: the model's own name, or its file's]
    #[arg(long)]
    name: Option<String>,
    /// On a cluster, jobs of a higher priority get threads first
    #[arg(long, value_name = "N", default_value = "0")]
    pub priority: i32,
}

impl Input {
    pub fn name(&self, problem: &Problem) -> String {
        let of_model = Some(problem.model.name.clone()).filter(|name| !name.is_empty());
        let of_file = || self.model.file_name().unwrap_or_default().to_string_lossy().into();
        self.name.clone().or(of_model).unwrap_or_else(of_file)
    }

    fn options(&self, base: Options) -> Result<Options, Failure> {
        let mut options = Options { ranging: self.ranging, iis: self.iis, ..base };
        if self.blocks.is_some() {
            options.method = Method::Decomposition;
        }
        apply_settings(&mut options, &self.set)?;
        let flags =
            [("time_limit", &self.time_limit), ("gap", &self.gap), ("seed", &self.seed), ("method", &self.method)];
        for (name, value) in flags {
            value.iter().try_for_each(|value| options.set(name, value))?;
        }
        Ok(options)
    }

    /// The flags' options are laid over `base`.
    pub fn read(&self, base: Options) -> Result<Problem, Failure> {
        let options = self.options(base)?;
        let mut problem = Problem { model: files::read_model(&self.model)?, options, ..Problem::default() };
        let for_lp_only = [
            (self.read_basis.is_some(), "--read-basis"),
            (self.read_ordering.is_some(), "--read-ordering"),
            (self.blocks.is_some(), "--blocks"),
            (problem.options.ranging, "--ranging"),
            (problem.options.iis, "--iis"),
        ];
        if let Some((_, flag)) = for_lp_only.iter().find(|(given, _)| *given && problem.model.is_mip()) {
            return Err(Failure::usage(format!("{flag} needs a continuous model, and this one is discrete")));
        }
        let for_discrete_only =
            [(&self.start, "--start"), (&self.branching, "--branching"), (&self.debug_solution, "--debug-solution")];
        if let Some((_, flag)) = for_discrete_only.iter().find(|(path, _)| path.is_some() && !problem.model.is_mip()) {
            return Err(Failure::usage(format!("{flag} needs a discrete model, and this one is continuous")));
        }
        let model = &problem.model;
        problem.start = read_if_given(self.start.as_deref(), model, io::read_start)?.unwrap_or_default();
        problem.hints = read_if_given(self.branching.as_deref(), model, io::read_hints)?.unwrap_or_default();
        problem.known_optimum =
            self.debug_solution.as_ref().map(|path| files::read_feasible(path, model)).transpose()?;
        problem.blocks = read_if_given(self.blocks.as_deref(), model, io::read_blocks)?;
        problem.ordering = read_if_given(self.read_ordering.as_deref(), model, io::read_ordering)?;
        problem.start_basis = read_if_given(self.read_basis.as_deref(), model, io::read_basis)?;
        refuse_when_exhausted(&self.model, "solve");
        Ok(problem)
    }
}

fn read_if_given<T>(
    path: Option<&Path>,
    model: &Model,
    read: impl FnOnce(&Path, &Model) -> Result<T, io::Error>,
) -> Result<Option<T>, Failure> {
    path.map(|path| files::read_companion(path, model, read)).transpose()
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
