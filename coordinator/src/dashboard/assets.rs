use branchwork_proto::JobId;

use super::json;
use crate::status::Board;

pub(super) const INDEX_HTML: &str = include_str!("assets/index.html");
const REPORT_HTML: &str = include_str!("assets/report.html");
pub(super) const STYLE_SHEET: &str = include_str!("assets/style.css");

/// The scripts that the live page and the report share, and each one's own. They are served as one.
const SHARED_SCRIPTS: [&str; 3] =
    [include_str!("assets/basics.js"), include_str!("assets/charts.js"), include_str!("assets/job.js")];
const LIVE_SCRIPTS: [&str; 2] = [include_str!("assets/cluster.js"), include_str!("assets/live.js")];
const REPORT_SCRIPT: &str = include_str!("assets/report.js");

/// The script of the live dashboard.
pub(super) fn live_script() -> String {
    [&SHARED_SCRIPTS[..], &LIVE_SCRIPTS].concat().concat()
}

/// One page that holds the job's charts and all that they need.
pub fn report(board: &Board, job: JobId) -> Option<String> {
    let data = serde_json::to_string(&json::JobDetailJson::new(board.open().jobs.get(&job)?, 0)).ok()?;
    let script = [&SHARED_SCRIPTS[..], &[REPORT_SCRIPT]].concat().concat();
    // The data goes in last, so that no name in it is taken for a placeholder, and with no character that could end it.
    let page = REPORT_HTML.replace("/* STYLE */", STYLE_SHEET).replace("/* SCRIPT */", &script);
    Some(page.replace("/* DATA */", &data.replace('<', "\\u003c")))
}
