//! The HTML, CSS and JavaScript that are compiled into the binary, and the self-contained report that is built of them.

use branchwork_coordinator::status::SharedStatusView;
use branchwork_proto::JobId;

use super::json;

/// The page of the live dashboard.
pub(super) const INDEX_HTML: &str = include_str!("assets/index.html");

/// The template of a saved report, with placeholders for its style, script and data.
const REPORT_HTML: &str = include_str!("assets/report.html");

/// The style of both pages.
pub(super) const STYLE_SHEET: &str = include_str!("assets/style.css");

/// The scripts that both pages use. Each page gets these and its own, concatenated into one.
const SHARED_SCRIPTS: [&str; 4] = [
    include_str!("assets/format.js"),
    include_str!("assets/elements.js"),
    include_str!("assets/charts.js"),
    include_str!("assets/job.js"),
];

/// The scripts that only the live dashboard uses.
const LIVE_SCRIPTS: [&str; 2] = [include_str!("assets/cluster.js"), include_str!("assets/live.js")];

/// The script that only a report uses.
const REPORT_SCRIPT: &str = include_str!("assets/report.js");

/// The script of the live dashboard.
pub(super) fn live_script() -> String {
    [&SHARED_SCRIPTS[..], &LIVE_SCRIPTS].concat().concat()
}

/// Builds a self-contained HTML page with the job's charts and log.
pub fn report(status: &SharedStatusView, job: JobId) -> Option<String> {
    let data = serde_json::to_string(&json::JobDetailJson::new(status.lock().jobs.get(&job)?)).ok()?;
    let script = [&SHARED_SCRIPTS[..], &[REPORT_SCRIPT]].concat().concat();
    // The data is inserted last, so that no name in it is mistaken for a placeholder. Each `<` is escaped, so that the
    // data cannot close its script element.
    let html = REPORT_HTML.replace("/* STYLE */", STYLE_SHEET).replace("/* SCRIPT */", &script);
    Some(html.replace("/* DATA */", &data.replace('<', "\\u003c")))
}
