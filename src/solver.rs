//! [`Solver`], through which a program solves a model, and what its callbacks are given.

use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use branchwork_core::hooks::{PluginRegistry, options_for};
use branchwork_core::options::LogDetail;
use branchwork_core::task::{self, Problem};
use branchwork_proto::{LogEntry, ProgressSnapshot, printable, relative_gap};

use crate::driver::SolveRequest;
use crate::hooks::Plugin;
use crate::text::log::LogFormatter;
use crate::{Cluster, Col, Error, Flow, Model, Options, Solution, SolveSettings};

/// The progress of a solve at one moment. Objectives are in the model's own sense, minimised or maximised.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolveProgress {
    /// The time since the solve began.
    pub seconds: f64,
    /// The iterations of all methods together.
    pub iterations: u64,
    /// The nodes that have been solved.
    pub nodes: u64,
    /// The nodes that are still to be solved.
    pub open_nodes: u64,
    /// The incumbent's objective, or a continuous method's current one.
    pub objective: Option<f64>,
    /// No solution is better than this.
    pub bound: Option<f64>,
    /// The distance between the objective and the bound, as a fraction of the objective.
    pub gap: Option<f64>,
}

/// A shorter name for [`SolveProgress`].
pub type Progress = SolveProgress;

/// The best solution of a MIP so far.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Incumbent<'a> {
    /// The objective, in the model's own sense.
    pub objective: f64,
    /// The value of each column.
    pub values: &'a [f64],
}

/// The callback of [`Solver::on_progress`].
type ProgressCallback<'a> = Option<Box<dyn FnMut(SolveProgress) -> Flow + 'a>>;
/// The callback of [`Solver::on_incumbent`].
type IncumbentCallback<'a> = Option<Box<dyn FnMut(Incumbent) -> Flow + 'a>>;
/// The callback of [`Solver::on_log`].
type LogCallback<'a> = Option<Box<dyn FnMut(&str) + 'a>>;

/// Runs solves, one at a time, and keeps its options and hooks from one to the next. It prints nothing.
///
/// The hooks that are set here run on the calling thread, also when the solve is on a cluster.
pub struct Solver<'a> {
    cluster: Option<Cluster>,
    options: Options,
    settings: SolveSettings,
    plugin: Option<Plugin>,
    interrupt: Arc<AtomicBool>,
    on_log: LogCallback<'a>,
    on_progress: ProgressCallback<'a>,
    on_incumbent: IncumbentCallback<'a>,
}

impl Default for Solver<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Solver<'a> {
    /// Solves on the cluster that `BRANCHWORK_COORDINATOR` names or, without one, in this process.
    pub fn new() -> Self {
        Self { cluster: Cluster::from_environment(), ..Self::local() }
    }

    /// Solves in this process.
    pub fn local() -> Self {
        let (cluster, options, settings, plugin, interrupt, on_log, on_progress, on_incumbent) = Default::default();
        Self { cluster, options, settings, plugin, interrupt, on_log, on_progress, on_incumbent }
    }

    /// Solves on the workers of a coordinator, which may be given as just its `HOST:PORT`.
    pub fn cluster(cluster: impl Into<Cluster>) -> Self {
        Self { cluster: Some(cluster.into()), ..Self::local() }
    }

    /// Short for [`Options::set`] on its options.
    pub fn set(&mut self, name: &str, value: impl std::fmt::Display) -> Result<&mut Self, Error> {
        self.options.set(name, value)?;
        Ok(self)
    }

    /// The options, which say what its solves compute and when they stop.
    pub fn options(&mut self) -> &mut Options {
        &mut self.options
    }

    /// The settings, which say how its solves are run and monitored.
    pub fn settings(&mut self) -> &mut SolveSettings {
        &mut self.settings
    }

    /// Short for [`SolveSettings::threads`], where zero stands for all cores.
    pub fn threads(&mut self, threads: u32) -> &mut Self {
        self.settings.threads = NonZeroU32::new(threads);
        self
    }

    /// Solves with these hooks inside the engine. On a cluster, only workers that have a plugin of this name take part.
    pub fn plugin(&mut self, plugin: Plugin) -> &mut Self {
        self.plugin = Some(plugin);
        self
    }

    /// Calls `hook` with each line of the log. Lines other than warnings fit 80 columns.
    pub fn on_log(&mut self, hook: impl FnMut(&str) + 'a) -> &mut Self {
        self.on_log = Some(Box::new(hook));
        self
    }

    /// Calls `hook` about five times a second, and at each new incumbent.
    pub fn on_progress(&mut self, hook: impl FnMut(SolveProgress) -> Flow + 'a) -> &mut Self {
        self.on_progress = Some(Box::new(hook));
        self
    }

    /// Calls `hook` with each new incumbent. On a cluster, one is skipped if a better one has been found already.
    pub fn on_incumbent(&mut self, hook: impl FnMut(Incumbent) -> Flow + 'a) -> &mut Self {
        self.on_incumbent = Some(Box::new(hook));
        self
    }

    /// Setting this flag, from any thread, ends the current or next solve with the best solution and bound so far.
    /// The flag is cleared when that solve returns.
    pub fn interrupt_flag(&self) -> Arc<AtomicBool> {
        self.interrupt.clone()
    }

    /// Solves from scratch, and blocks until the solve ends.
    pub fn solve(&mut self, model: &Model) -> Result<Solution, Error> {
        self.run(model, model.problem(&self.options)?)
    }

    /// Solves a model whose bounds, costs or coefficients may have changed, or which has gained rows or columns.
    /// An LP or QP starts from the earlier basis, and a MIP tries the earlier solution first.
    pub fn solve_from(&mut self, model: &Model, earlier: &Solution) -> Result<Solution, Error> {
        let mut problem = model.problem(&self.options)?;
        earlier.set_as_warm_start(&mut problem);
        self.run(model, problem)
    }

    /// Solves a MIP from start values for some or all of its columns, which the search completes. An LP or QP ignores
    /// them.
    pub fn solve_with_start(&mut self, model: &Model, start: &[(Col, f64)]) -> Result<Solution, Error> {
        self.run(model, Problem { start: start.to_vec(), ..model.problem(&self.options)? })
    }

    fn run(&mut self, model: &Model, mut problem: Problem) -> Result<Solution, Error> {
        let mut plugins = PluginRegistry::new();
        if let Some(plugin) = &self.plugin {
            problem.options = options_for(&plugin.hooks_for(model), &problem).map_err(Error::refused)?;
            problem.plugin = Some(plugin.name().into());
            plugin.register(&mut plugins);
        }
        // Progress and incumbents arrive as entries of the log, so the log has to be produced even if it is not shown.
        let is_log_off = problem.options.log == LogDetail::Off;
        if is_log_off && (self.on_progress.is_some() || self.on_incumbent.is_some()) {
            problem.options.log = LogDetail::Normal;
        }
        let access = self.cluster.as_ref().map(Cluster::access).transpose()?;
        let (sign, mut formatter) = (problem.model.sense.sign(), LogFormatter::new(problem.model.is_mip()));
        let stop_if_asked = |flow: Flow| _ = self.interrupt.fetch_or(flow == Flow::Stop, Ordering::Relaxed);
        let mut log = |entry: LogEntry| {
            if let Some(hook) = self.on_log.as_mut().filter(|_| !is_log_off) {
                formatter.lines(&entry).iter().for_each(|line| hook(&printable(line)));
            }
            if let (Some(hook), LogEntry::Row(now, _) | LogEntry::Live(now)) = (&mut self.on_progress, entry) {
                stop_if_asked(hook(SolveProgress::from_snapshot(now)));
            }
        };
        let mut on_incumbent = self.on_incumbent.as_mut().map(|hook| {
            |best: &task::FeasibleSolution| {
                stop_if_asked(hook(Incumbent { objective: sign * best.objective + 0.0, values: &best.values }))
            }
        });
        let on_incumbent =
            on_incumbent.as_mut().map(|on_incumbent| on_incumbent as &mut dyn FnMut(&task::FeasibleSolution));
        let (problem, settings, interrupt) = (Arc::new(problem), &self.settings, &self.interrupt);
        let outcome =
            SolveRequest { problem: problem.clone(), settings, interrupt, plugins, log: &mut log, on_incumbent }
                .run(access.as_ref());
        self.interrupt.store(false, Ordering::Relaxed);
        outcome.map(|outcome| Solution::new(&problem.model, outcome.answer, outcome.report))
    }
}

impl SolveProgress {
    fn from_snapshot(
        ProgressSnapshot { seconds, iterations, nodes, open, objective, bound, .. }: ProgressSnapshot,
    ) -> Self {
        Self { seconds, iterations, nodes, open_nodes: open, objective, bound, gap: relative_gap(objective, bound) }
    }
}
