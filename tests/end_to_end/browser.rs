//! The dashboard in headless Chromium, driven through `chromedriver`.

use std::net::TcpListener;
use std::process::Command;

use serde_json::{Value, json};

use crate::coordinator::{Coordinator, agent, http};
use crate::dashboard::HOSTILE_NAME;
use crate::models::*;
use crate::process::{Process, eventually, run};

const ENTER: &str = "\u{e007}";

struct Browser {
    session: String,
    _driver: Process,
}

impl Browser {
    fn open() -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let _driver = Process::spawn(Command::new("chromedriver").arg(format!("--port={port}")), &[]);
        eventually(|| agent().get(format!("http://127.0.0.1:{port}/status")).call().ok());
        let mut browser = Self { session: format!("http://127.0.0.1:{port}/session"), _driver };
        // No name resolves, so the browser reaches nothing but loopback.
        let arguments = [
            "--headless",
            "--no-sandbox",
            "--disable-dev-shm-usage",
            "--disable-background-networking",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            "--window-size=1280,1000",
        ];
        let wanted =
            json!({ "goog:chromeOptions": { "args": arguments }, "goog:loggingPrefs": { "browser": "SEVERE" } });
        let opened = browser.call("", json!({ "capabilities": { "alwaysMatch": wanted } }));
        browser.session += &format!("/{}", opened["sessionId"].as_str().unwrap());
        browser
    }

    #[track_caller]
    fn call(&self, path: &str, body: Value) -> Value {
        let (status, reply) = http("POST", &format!("{}{path}", self.session), &[], &body.to_string());
        assert_eq!(status, 200, "{path}: {reply}");
        serde_json::from_str::<Value>(&reply).unwrap()["value"].take()
    }

    fn visit(&self, url: &str) {
        self.call("/url", json!({ "url": url }));
    }

    fn evaluate(&self, expression: &str) -> Value {
        self.call("/execute/sync", json!({ "script": format!("return {expression}"), "args": [] }))
    }

    #[track_caller]
    fn wait_for(&self, text: &str) {
        eventually(|| self.evaluate("document.body.innerText").as_str().unwrap().contains(text).then_some(()));
    }

    /// Types at an element once it is there, as someone with no mouse would.
    #[track_caller]
    fn press(&self, selector: &str, keys: &str) {
        let found = eventually(|| {
            self.evaluate(&format!("document.querySelector({selector:?})")).as_object()?.values().next().cloned()
        });
        self.call(&format!("/element/{}/value", found.as_str().unwrap()), json!({ "text": keys }));
    }

    /// The shapes of all curves and cells, by card.
    fn drawing(&self, card: &str) -> Value {
        let shapes = format!("section[aria-label='{card}'] :is(.curve, .cell)");
        self.evaluate(&format!("[...document.querySelectorAll({shapes:?})].map((shape) => shape.outerHTML).join()"))
    }

    #[track_caller]
    fn assert_name_is_text(&self) {
        assert_eq!(self.evaluate("document.querySelector('h1').textContent"), HOSTILE_NAME);
        assert_eq!(self.evaluate("document.querySelectorAll('main script, main img').length"), 0);
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = agent().delete(&self.session).call();
    }
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_dashboard_follows_a_real_solve() {
    let (scratch, mut coordinator, browser) =
        (Scratch::new(), Coordinator::start(&["--token", "secret"]), Browser::open());
    let environment = [("BRANCHWORK_TOKEN", "secret"), ("BRANCHWORK_COORDINATOR", coordinator.address.as_str())];
    browser.visit(&coordinator.dashboard);
    browser.press("#token", &format!("secret{ENTER}"));
    browser.wait_for("Nothing is running");
    // The refusals before signing in are logged as errors.
    browser.call("/se/log", json!({ "type": "browser" }));

    let (model, report) = (scratch.path("named.mps"), scratch.path("report.html"));
    run(&["convert", &MarketSplit::endless().write(&scratch), &model]).succeeded();
    let text = std::fs::read_to_string(&model).unwrap();
    std::fs::write(&model, format!("NAME {HOSTILE_NAME}\n{}", &text[text.find("ROWS").unwrap()..])).unwrap();
    let solve = Process::start_with(&["solve", &model, "--json", "--report", &report], &environment);
    browser.press("td a", ENTER);
    browser.wait_for("waiting for a worker");
    browser.assert_name_is_text();

    let _first = Process::start_with(&["worker", "--threads", "1"], &environment);
    for card in ["Incumbent and bound", "Open tree", "Nodes solved", "Speed"] {
        let drawn = eventually(|| Some(browser.drawing(card)).filter(|drawn| drawn != ""));
        eventually(|| (browser.drawing(card) != drawn).then_some(()));
    }
    browser.press("nav a[href='#/workers']", ENTER);
    browser.wait_for("branchwork worker --coordinator");
    let second = Process::start_with(&["worker", "--threads", "1"], &environment);
    eventually(|| {
        (browser.evaluate("document.querySelectorAll('[aria-label=Workers] tbody tr').length") == 2).then_some(())
    });
    drop(second);
    browser.wait_for("lost");

    browser.call("/back", json!({}));
    for action in ["pause", "resume", "cancel"] {
        browser.press(&format!("[data-action={action}]"), ENTER);
    }
    browser.call("/alert/accept", json!({}));
    browser.wait_for("interrupted");
    assert_cut_short(&solve.end().json(), "interrupted");
    browser.call("/goog/cdp/execute", json!({
        "cmd": "Emulation.setDeviceMetricsOverride", "params": { "width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": false },
    }));
    eventually(|| (browser.evaluate("document.documentElement.scrollWidth").as_u64() <= Some(360)).then_some(()));
    assert_eq!(browser.call("/se/log", json!({ "type": "browser" })), json!([]));
    coordinator.kill();
    browser.wait_for("The connection is lost");

    browser.visit(&format!("file://{report}"));
    browser.assert_name_is_text();
    assert!(["Incumbent and bound", "Open tree", "Nodes solved"].iter().all(|card| browser.drawing(card) != ""));
}
