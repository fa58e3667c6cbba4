//! The status views in Prometheus's text format. The values are read at each scrape, so an ended job leaves no series
//! behind.

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use branchwork_coordinator::status::{CoordinatorStatusView, JobStatusView, WorkerStatusView};
use branchwork_proto::{JobState, printable};
use prometheus::{CounterVec, GaugeVec, Opts, Registry, TEXT_FORMAT, TextEncoder};

use super::DashboardContextExtractor;
use super::api::HttpError;
use super::json::demand_workers;

/// The definition of one Prometheus metric, whose value is read from a `T`.
struct PrometheusMetric<T> {
    /// The name without the prefix `branchwork_`. A name that ends in `_total` is a counter, and any other a gauge.
    name: &'static str,
    help: &'static str,
    read: fn(&T) -> Option<f64>,
}

const fn metric<T>(name: &'static str, help: &'static str, read: fn(&T) -> Option<f64>) -> PrometheusMetric<T> {
    PrometheusMetric { name, help, read }
}

/// The metrics of the coordinator as a whole.
const CLUSTER_METRICS: [PrometheusMetric<CoordinatorStatusView>; 9] = [
    metric("workers", "Connected workers.", |status| Some(status.cluster.workers.len() as f64)),
    metric("threads", "Compute threads of all workers.", |status| Some(status.cluster.capacity().threads as f64)),
    metric("busy_threads", "Threads that are computing.", |status| Some(status.cluster.capacity().busy_threads)),
    metric("demand_threads", "Threads that the jobs could put to good use.", |status| {
        Some(status.cluster.demand_threads as f64)
    }),
    metric("demand_workers", "The demand in workers of the present mean size.", |status| {
        Some(demand_workers(&status.cluster.capacity()) as f64)
    }),
    metric("worker_joins_total", "Workers that have joined.", |status| Some(status.cluster.joins as f64)),
    metric("worker_losses_total", "Workers that were lost without shutting down cleanly.", |status| {
        Some(status.cluster.losses as f64)
    }),
    metric("checkpoints_total", "Checkpoints that have been stored.", |status| Some(status.checkpoints as f64)),
    metric("store_errors_total", "Writes to the job store that failed.", |status| Some(status.store_errors as f64)),
];

/// The metrics of each job that has not ended.
const JOB_METRICS: [PrometheusMetric<JobStatusView>; 8] = [
    metric("job_objective", "The best objective so far.", |view| view.info().progress.objective),
    metric("job_bound", "The bound on the objective.", |view| view.info().progress.bound),
    metric("job_gap_ratio", "The gap as a share of the objective.", |view| view.info().gap),
    metric("job_done_ratio", "A guess at the share of the search that is done.", |view| view.done),
    metric("job_open_nodes", "Open nodes.", |view| Some(view.info().progress.open as f64)),
    metric("job_threads", "Threads that work on the job.", |view| Some(view.info().progress.busy_threads as f64)),
    metric("job_nodes_total", "Nodes solved.", |view| Some(view.info().progress.nodes as f64)),
    metric("job_iterations_total", "Iterations.", |view| Some(view.info().progress.iterations as f64)),
];

/// The metrics of each connected worker.
const WORKER_METRICS: [PrometheusMetric<WorkerStatusView>; 2] = [
    metric("worker_busy_ratio", "The share of the worker's time that it computes.", |view| Some(view.busy_share)),
    metric("worker_nodes_total", "Nodes that the worker has solved.", |view| Some(view.nodes as f64)),
];

pub(super) async fn serve(State(context): DashboardContextExtractor) -> Result<Response, HttpError> {
    let text = render(&context.status.lock());
    let text = text.map_err(|error| HttpError(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))?;
    Ok(([(CONTENT_TYPE, TEXT_FORMAT)], text).into_response())
}

fn render(status: &CoordinatorStatusView) -> prometheus::Result<String> {
    let registry = Registry::new();
    let labels = |id: u64, name: &str| vec![id.to_string(), printable(name).into()];
    let open = status.jobs.values().filter(|view| !view.info().state.has_ended());
    let jobs: Vec<_> = open.map(|view| (labels(view.info().id, &view.info().name), view)).collect();
    let workers: Vec<_> = status.cluster.workers.values().map(|view| (labels(view.id, &view.host), view)).collect();
    let count = |state: &JobState| status.jobs.values().filter(|view| view.info().state == *state).count() as f64;
    let counts: Vec<_> = JobState::ALL.iter().map(count).collect();
    let states: Vec<_> = JobState::ALL.iter().map(|state| vec![state.name().into()]).zip(&counts).collect();

    register(&registry, &CLUSTER_METRICS, &[], &[(Vec::new(), status)])?;
    register(&registry, &[metric("jobs", "Jobs by state.", |&count| Some(count))], &["state"], &states)?;
    register(&registry, &JOB_METRICS, &["job_id", "name"], &jobs)?;
    register(&registry, &WORKER_METRICS, &["worker_id", "host"], &workers)?;
    TextEncoder::new().encode_to_string(&registry.gather())
}

/// Registers each metric with one series for each subject. A subject comes with its values for `labels`.
fn register<T>(
    registry: &Registry,
    metrics: &[PrometheusMetric<T>],
    labels: &[&str],
    subjects: &[(Vec<String>, &T)],
) -> prometheus::Result<()> {
    for &PrometheusMetric { name, help, read } in metrics {
        let options = Opts::new(name, help).namespace("branchwork");
        let samples = subjects.iter().filter_map(|(values, subject)| Some((values, read(subject)?)));
        if name.ends_with("_total") {
            let counters = CounterVec::new(options, labels)?;
            samples.for_each(|(values, sample)| counters.with_label_values(values).inc_by(sample));
            registry.register(Box::new(counters))?;
        } else {
            let gauges = GaugeVec::new(options, labels)?;
            samples.for_each(|(values, sample)| gauges.with_label_values(values).set(sample));
            registry.register(Box::new(gauges))?;
        }
    }
    Ok(())
}
