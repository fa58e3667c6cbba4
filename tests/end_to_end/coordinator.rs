//! A coordinator process, and the commands and requests that go to it.

use serde_json::Value;

use crate::process::{Ended, Process, eventually, run, start_solve};

pub struct Coordinator {
    pub process: Process,
    pub address: String,
    /// It ends in a slash.
    pub dashboard: String,
    flags: Vec<String>,
}

fn last_word(line: String) -> String {
    line.rsplit(' ').next().unwrap().into()
}

fn arguments<'a>(listen: &'a str, flags: &[&'a str]) -> Vec<&'a str> {
    [&["coordinator", "--listen", listen, "--dashboard", "127.0.0.1:0"], flags].concat()
}

impl Coordinator {
    pub fn start(flags: &[&str]) -> Self {
        Self::of(Process::start(&arguments("127.0.0.1:0", flags)), flags)
    }

    /// Its files cannot grow beyond so many KiB, until it is restarted.
    pub fn start_cramped(kibibytes: u32, flags: &[&str]) -> Self {
        Self::of(Process::start_cramped(kibibytes, &arguments("127.0.0.1:0", flags)), flags)
    }

    fn of(mut process: Process, flags: &[&str]) -> Self {
        let (address, dashboard) =
            (last_word(process.wait_for("listening on")), last_word(process.wait_for("dashboard is at")));
        Self { process, address, dashboard, flags: flags.iter().map(|&flag| flag.into()).collect() }
    }

    pub fn kill(&mut self) {
        self.process.kill();
    }

    /// On the same port, with the same flags.
    pub fn restart(&mut self) {
        self.kill();
        let flags = self.flags.clone();
        let flags: Vec<_> = flags.iter().map(String::as_str).collect();
        *self = Self::of(Process::start(&arguments(&self.address, &flags)), &flags);
    }

    /// Returns once the worker has joined.
    pub fn add_worker(&mut self, threads: &str) -> Process {
        let worker = Process::start(&["worker", "--coordinator", &self.address, "--threads", threads]);
        self.process.wait_for(&format!("process {}) joined", worker.id()));
        worker
    }

    pub fn start_solve(&self, model: &str, flags: &[&str]) -> Process {
        start_solve(model, &[&["--coordinator", &self.address], flags].concat())
    }

    pub fn command(&self, arguments: &[&str]) -> Ended {
        run(&[arguments, &["--coordinator", &self.address]].concat())
    }

    #[track_caller]
    pub fn submit(&self, model: &str, flags: &[&str]) -> String {
        self.command(&[&["submit", model], flags].concat()).succeeded().trim().into()
    }

    #[track_caller]
    pub fn status(&self, job: &str) -> Value {
        self.command(&["status", job, "--json"]).json()
    }

    #[track_caller]
    pub fn status_once(&self, job: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        eventually(|| Some(self.status(job)).filter(&wanted))
    }

    pub fn metric(&self, name: &str) -> f64 {
        let (_, text) = http("GET", &format!("{}metrics", self.dashboard), &[], "");
        text.lines().find_map(|line| line.strip_prefix(&format!("branchwork_{name} "))).unwrap().parse().unwrap()
    }
}

pub fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into()
}

/// The status and the body.
pub fn http(method: &str, url: &str, headers: &[(&str, &str)], body: &str) -> (u16, String) {
    let request = ureq::http::Request::builder().method(method).uri(url);
    let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
    let sent =
        if body.is_empty() { agent().run(request.body(()).unwrap()) } else { agent().run(request.body(body).unwrap()) };
    let mut response = sent.unwrap();
    (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
}
