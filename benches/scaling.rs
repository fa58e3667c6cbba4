//! Solves models on simulated clusters of several sizes, and prints the speed-up over the first size.
//!
//! ```sh
//! cargo bench --bench scaling -- --workers 1,2,16,64 MODEL...
//! ```

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use branchwork_core::io::read_model;
use branchwork_core::task::Problem;
use branchwork_simulator::{SimulationResult, SimulationScenario, simulate};
use clap::Parser;

/// Measures the speed-up on simulated clusters.
#[derive(Parser)]
struct ScalingArguments {
    models: Vec<PathBuf>,
    /// The numbers of one-thread workers
    #[arg(long, value_delimiter = ',', default_value = "1,2,4,16,64,256,1024")]
    workers: Vec<usize>,
    /// The one-way network latency, in microseconds
    #[arg(long, default_value = "100")]
    latency: u64,
    /// Set an option of the solver
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// How many simulations run at once, each on a core
    #[arg(long, default_value = "1")]
    jobs: usize,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// The result of simulating one model on a cluster of one size.
struct ScalingRun {
    model: usize,
    workers: usize,
    outcome: SimulationResult,
}

impl ScalingRun {
    fn nodes(&self) -> f64 {
        self.outcome.result.iter().flatten().map(|answer| answer.effort.nodes.max(1) as f64).sum()
    }

    /// The time against which speed-ups are measured. A single worker's waits for the coordinator do not count, since a
    /// local solve would have none.
    fn baseline_seconds(&self) -> f64 {
        if self.workers == 1 { self.outcome.root_seconds + self.outcome.search_seconds } else { self.outcome.seconds }
    }

    /// The share of the threads' time that does not go into the tree: waiting, and the root.
    fn idle_share(&self) -> f64 {
        1.0 - self.outcome.search_seconds / (self.workers as f64 * self.outcome.seconds)
    }

    fn print(&self, name: &str) {
        let SimulationResult { seconds, root_seconds, coordinator_seconds, messages, bytes, result, .. } =
            &self.outcome;
        let summary = match result {
            Some(Ok(answer)) => format!("{} {:?}", answer.status, answer.objective),
            other => format!("{other:?}"),
        };
        println!(
            "{name:<16} {:>5} workers {seconds:>8.3} s, root {root_seconds:.3} s, {:>8} nodes, idle {:>3.0}%, coordinator \
             {:>3.0}%, {messages} messages of {} bytes, {summary}",
            self.workers,
            self.nodes(),
            100.0 * self.idle_share(),
            100.0 * coordinator_seconds / seconds,
            bytes / messages.max(&1),
        );
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments = ScalingArguments::parse();
    let mut problems = Vec::new();
    for path in &arguments.models {
        let mut problem = Problem { model: read_model(path)?.model, ..Problem::default() };
        for (name, value) in arguments.set.iter().map(|setting| setting.split_once('=').unwrap_or((setting, ""))) {
            problem.options.set(name, value)?;
        }
        problems.push(Arc::new(problem));
    }
    let runs = run_all(&arguments, &problems);
    println!("\n| Workers | Speed-up | Idle share | Node growth | Coordinator load |\n|---|---|---|---|---|");
    for &workers in arguments.workers.iter().filter(|_| !problems.is_empty()) {
        let base =
            |run: &ScalingRun| runs.iter().find(|base| (base.model, base.workers) == (run.model, arguments.workers[0]));
        let pairs = || runs.iter().filter(|run| run.workers == workers).filter_map(|run| Some((run, base(run)?)));
        let mean = |of: &dyn Fn(&ScalingRun, &ScalingRun) -> f64| {
            pairs().map(|(run, base)| of(run, base)).sum::<f64>() / problems.len() as f64
        };
        println!(
            "| {workers} | {:.2} | {:.0}% | {:.2} | {:.0}% |",
            mean(&|run, base| (base.baseline_seconds() / run.outcome.seconds).ln()).exp(),
            100.0 * mean(&|run, _| run.idle_share()),
            mean(&|run, base| (run.nodes() / base.nodes()).ln()).exp(),
            100.0 * mean(&|run, _| run.outcome.coordinator_seconds / run.outcome.seconds),
        );
    }
    Ok(())
}

fn run_all(arguments: &ScalingArguments, problems: &[Arc<Problem>]) -> Vec<ScalingRun> {
    let cases = arguments.workers.iter().flat_map(|&workers| (0..problems.len()).map(move |model| (model, workers)));
    let cases = Mutex::new(cases);
    let run = |(model, workers): (usize, usize)| {
        let mut scenario = SimulationScenario::fault_free(workers);
        scenario.costs.measured = true;
        scenario.workers.iter_mut().for_each(|worker| worker.latency = Duration::from_micros(arguments.latency));
        let run = ScalingRun { model, workers, outcome: simulate(problems[model].clone(), &scenario) };
        run.print(&arguments.models[model].file_name().unwrap_or_default().to_string_lossy());
        run
    };
    let next = || cases.lock().ok()?.next();
    std::thread::scope(|scope| {
        let work = || std::iter::from_fn(next).map(run).collect::<Vec<_>>();
        let threads: Vec<_> = (0..arguments.jobs).map(|_| scope.spawn(work)).collect();
        threads.into_iter().flat_map(|thread| thread.join().expect("a simulation does not panic")).collect()
    })
}
