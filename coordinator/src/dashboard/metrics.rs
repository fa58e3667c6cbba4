//! The board in Prometheus's text format. The figures are read at each scrape, so an ended job leaves no series behind.

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use branchwork_proto::{JobState, printable};
use prometheus::{CounterVec, GaugeVec, Opts, Registry, TEXT_FORMAT, TextEncoder};

use super::DashboardContextExtractor;
use super::api::HttpError;
use super::json::demand_workers;
use crate::status::{CoordinatorStatusView, Page, WorkerStatusView};

/// A name after `branchwork_`, its help, and how to read it. A name that ends in `_total` is a counter's.
type PrometheusMetric<T> = (&'static str, &'static str, fn(&T) -> Option<f64>);

const CLUSTER_METRICS: [PrometheusMetric<CoordinatorStatusView>; 9] = [
    ("workers", "Connected workers.", |all| Some(all.staff.workers.len() as f64)),
    ("threads", "Compute threads of all workers.", |all| Some(all.staff.capacity().threads as f64)),
    ("busy_threads", "Threads that are computing.", |all| Some(all.staff.capacity().busy_threads)),
    ("demand_threads", "Threads that the jobs could put to good use.", |all| Some(all.staff.demand_threads as f64)),
    ("demand_workers", "The demand in workers of the present mean size.", |all| {
        Some(demand_workers(&all.staff.capacity()) as f64)
    }),
    ("worker_joins_total", "Workers that have joined.", |all| Some(all.staff.joins as f64)),
    ("worker_losses_total", "Workers that went without a goodbye.", |all| Some(all.staff.losses as f64)),
    ("checkpoints_total", "Checkpoints that have been stored.", |all| Some(all.checkpoints as f64)),
    ("store_errors_total", "Writes to the job store that failed.", |all| Some(all.store_errors as f64)),
];

const JOB_METRICS: [PrometheusMetric<Page>; 8] = [
    ("job_objective", "The best objective so far.", |page| page.info().progress.objective),
    ("job_bound", "The bound on the objective.", |page| page.info().progress.bound),
    ("job_gap_ratio", "The gap as a share of the objective.", |page| page.info().gap),
    ("job_done_ratio", "A guess at the share of the search that is done.", |page| page.done),
    ("job_open_nodes", "Open nodes.", |page| Some(page.info().progress.open as f64)),
    ("job_threads", "Threads that work on the job.", |page| Some(page.info().progress.busy_threads as f64)),
    ("job_nodes_total", "Nodes solved.", |page| Some(page.info().progress.nodes as f64)),
    ("job_iterations_total", "Iterations.", |page| Some(page.info().progress.iterations as f64)),
];

const WORKER_METRICS: [PrometheusMetric<WorkerStatusView>; 2] = [
    ("worker_busy_ratio", "The share of the worker's time that it computes.", |view| Some(view.busy_share)),
    ("worker_nodes_total", "Nodes that the worker has solved.", |view| Some(view.nodes as f64)),
];

pub(super) async fn serve(State(site): DashboardContextExtractor) -> Result<Response, HttpError> {
    let text = render(&site.board.open());
    let text = text.map_err(|error| HttpError(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))?;
    Ok(([(CONTENT_TYPE, TEXT_FORMAT)], text).into_response())
}

fn render(sheets: &CoordinatorStatusView) -> prometheus::Result<String> {
    let registry = Registry::new();
    let labels = |id: u64, name: &str| vec![id.to_string(), printable(name).into()];
    let open = sheets.jobs.values().filter(|page| !page.info().state.has_ended());
    let jobs: Vec<_> = open.map(|page| (labels(page.info().id, &page.info().name), page)).collect();
    let workers: Vec<_> = sheets.staff.workers.values().map(|view| (labels(view.id, &view.host), view)).collect();
    let count = |state: &JobState| sheets.jobs.values().filter(|page| page.info().state == *state).count() as f64;
    let counts: Vec<_> = JobState::ALL.iter().map(count).collect();
    let states: Vec<_> = JobState::ALL.iter().map(|state| vec![state.name().into()]).zip(&counts).collect();

    register(&registry, &CLUSTER_METRICS, &[], &[(Vec::new(), sheets)])?;
    register(&registry, &[("jobs", "Jobs by state.", |&count| Some(count))], &["state"], &states)?;
    register(&registry, &JOB_METRICS, &["job_id", "name"], &jobs)?;
    register(&registry, &WORKER_METRICS, &["worker_id", "host"], &workers)?;
    TextEncoder::new().encode_to_string(&registry.gather())
}

fn register<T>(
    registry: &Registry,
    metrics: &[PrometheusMetric<T>],
    labels: &[&str],
    subjects: &[(Vec<String>, &T)],
) -> prometheus::Result<()> {
    for &(name, help, read) in metrics {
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
