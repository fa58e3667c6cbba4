//! The dashboard's JSON, metrics and guards, the report, and the log as JSON.

use std::io::{BufRead, BufReader};

use serde_json::Value;

use crate::coordinator::{Coordinator, agent, http};
use crate::models::*;
use crate::process::{Process, eventually, run, solve, start_solve};

pub const HOSTILE_NAME: &str = "</script><script>document.title='\"owned\"'</script><img src=x>";

fn json(url: &str) -> Value {
    let (status, body) = http("GET", url, &[], "");
    assert_eq!(status, 200, "{body}");
    serde_json::from_str(&body).unwrap()
}

#[test]
fn the_api_shows_a_running_job_from_its_start_and_steers_it() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let model = MarketSplit::endless().write(&scratch);
    coordinator.submit(&model, &["--name", HOSTILE_NAME]);
    eventually(|| (coordinator.metric("demand_workers") == 1.0).then_some(()));
    let (_worker, api) = (coordinator.add_worker("1"), format!("{}api", coordinator.dashboard));
    let job = eventually(|| Some(json(&format!("{api}/jobs/1"))).filter(|job| job["tree"]["open"].as_u64() > Some(50)));
    assert!(job["name"] == HOSTILE_NAME && job["history"][0]["nodes"] == 0 && job["done"].is_number(), "{job}");
    assert!(job["solutions"][0]["worker"] == 1 && job["log"][0]["note"] == "Waiting for a worker", "{job}");
    eventually(|| (json(&format!("{api}/workers"))[0]["busy_share"].as_f64() > Some(0.3)).then_some(()));
    assert_eq!(
        json(&format!("{api}/cluster"))["join_command"],
        format!("branchwork worker --coordinator {}", coordinator.address)
    );

    let stream = agent().get(format!("{api}/stream?job=1")).call().unwrap().into_body().into_reader();
    let events = BufReader::new(stream)
        .lines()
        .map(Result::unwrap)
        .filter_map(|line| Some(line.strip_prefix("event: ")?.to_owned()));
    assert_eq!(
        events.take(9).collect::<Vec<_>>(),
        ["jobs", "workers", "timeline", "job", "history", "solutions", "tree", "log", "cluster"]
    );

    let metrics = http("GET", &format!("{}metrics", coordinator.dashboard), &[], "").1;
    assert!(
        metrics.contains(&format!(
            "branchwork_job_open_nodes{{job_id=\"1\",name=\"{}\"}}",
            HOSTILE_NAME.replace('"', "\\\"")
        )),
        "{metrics}"
    );

    let post = |action: &str, headers: &[_]| http("POST", &format!("{api}/jobs/1/{action}"), headers, "").0;
    for foreign in [
        ("Origin", "https://elsewhere.example"),
        ("Origin", "null"),
        ("Sec-Fetch-Site", "same-site"),
        ("Host", "rebound.example"),
    ] {
        assert_eq!(post("cancel", &[foreign]), 403, "{foreign:?}");
    }
    assert_eq!(http("GET", &format!("{api}/jobs/1/cancel"), &[], "").0, 405);
    assert_eq!(
        (post("pause", &[("Origin", coordinator.dashboard.trim_end_matches('/'))]), post("explode", &[])),
        (200, 404)
    );
    assert_eq!(json(&format!("{api}/jobs"))[0]["state"], "paused");
    assert_eq!(post("cancel", &[]), 200);
    coordinator.status_once("1", |job| job["status"] == "interrupted");
    assert_eq!(post("resume", &[]), 409);
    let solution = scratch.file("downloaded.sol", &http("GET", &format!("{api}/jobs/1/solution"), &[], "").1);
    run(&["check", &model, &solution]).succeeded();
}

#[test]
fn a_local_solve_serves_its_dashboard_and_can_be_paused_and_cancelled_there() {
    let scratch = Scratch::new();
    let mut solve =
        start_solve(&MarketSplit::endless().write(&scratch), &["--threads", "1", "--dashboard", "127.0.0.1:0"]);
    let job = format!("{}api/jobs/1", solve.wait_for("dashboard is at").rsplit(' ').next().unwrap());
    solve.wait_until(shows_the_tree);
    for (action, note) in [("pause", "Paused"), ("resume", "Resumed")] {
        assert_eq!(http("POST", &format!("{job}/{action}"), &[], "").0, 200);
        solve.wait_for(note);
    }
    assert!(http("GET", &format!("{job}/solution"), &[], "").1.starts_with("=obj="));
    // The solve may be gone before it has answered.
    let _ = agent().post(format!("{job}/cancel")).send_empty();
    assert_cut_short(&solve.end().json(), "interrupted");
}

#[test]
fn a_report_holds_its_data_as_text_and_asks_for_nothing_outside() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let (report, _worker) = (scratch.path("report.html"), coordinator.add_worker("1"));
    for place in [&[][..], &["--coordinator", &coordinator.address]] {
        solve(DEPOTS, &[&["--report", &report, "--name", HOSTILE_NAME], place].concat());
        let page = std::fs::read_to_string(&report).unwrap();
        let data = page.split_once("type=\"application/json\">").unwrap().1.split_once("</script>").unwrap().0;
        let job: Value = serde_json::from_str(data).unwrap();
        assert_optimal(&job, DEPOTS_OPTIMUM);
        assert!(job["name"] == HOSTILE_NAME && job["solutions"][0].is_object() && !page.contains(" src=\""));
    }
}

#[test]
fn a_json_log_has_one_object_a_line_with_fields() {
    let mut coordinator =
        Process::start(&["coordinator", "--listen", "127.0.0.1:0", "--no-dashboard", "--log-format", "json"]);
    let mut next = || serde_json::from_str::<Value>(&coordinator.wait_for("")).unwrap();
    run(&["submit", DEPOTS, "--name", "two\nlines", "--coordinator", next()["address"].as_str().unwrap()]).succeeded();
    let started = next();
    assert!(started["job"] == 1 && started["name"] == "two\nlines" && started["level"] == "INFO", "{started}");
}
