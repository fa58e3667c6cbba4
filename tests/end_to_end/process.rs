//! Runs the command, and follows its log.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde_json::Value;

/// Turns a hang into a failure. No test comes near it.
const PATIENCE: Duration = Duration::from_secs(180);

/// `BRANCHWORK_BINARY` puts the tests to another build, such as a release one.
fn binary() -> String {
    std::env::var("BRANCHWORK_BINARY").unwrap_or(env!("CARGO_BIN_EXE_branchwork").into())
}

/// Asks again and again until there is an answer.
#[track_caller]
pub fn eventually<T>(mut ask: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(answer) = ask() {
            return answer;
        }
        assert!(start.elapsed() < PATIENCE, "it never came about");
        std::thread::sleep(Duration::from_millis(25));
    }
}

/// Killed when dropped.
pub struct Process {
    child: Child,
    lines: Receiver<String>,
    log: String,
    output: Option<JoinHandle<String>>,
}

pub struct Ended {
    pub code: Option<i32>,
    pub output: String,
    pub log: String,
}

impl Process {
    pub fn start(arguments: &[&str]) -> Self {
        Self::start_with(arguments, &[])
    }

    pub fn start_with(arguments: &[&str], environment: &[(&str, &str)]) -> Self {
        Self::spawn(Command::new(binary()).args(arguments), environment)
    }

    /// `cargo test` builds the examples beside the tests, unless it is told to run only some.
    pub fn start_example(name: &str, arguments: &[&str], environment: &[(&str, &str)]) -> Self {
        let path = std::path::Path::new(env!("CARGO_BIN_EXE_branchwork")).with_file_name("examples").join(name);
        assert!(path.exists(), "run `cargo build --examples` first");
        Self::spawn(Command::new(path).args(arguments), environment)
    }

    /// A write that would make a file larger than so many KiB fails, as on a full disk.
    pub fn start_cramped(kibibytes: u32, arguments: &[&str]) -> Self {
        let script = format!("trap '' XFSZ; ulimit -f {}; exec \"$@\"", 2 * kibibytes);
        Self::spawn(Command::new("sh").args(["-c", &script, "sh", &binary()]).args(arguments), &[])
    }

    /// The process may have only so many MiB of address space.
    pub fn start_with_address_space(mebibytes: u32, arguments: &[&str]) -> Self {
        let script = format!("ulimit -v {}; exec \"$@\"", mebibytes << 10);
        Self::spawn(Command::new("sh").args(["-c", &script, "sh", &binary()]).args(arguments), &[])
    }

    pub fn spawn(command: &mut Command, environment: &[(&str, &str)]) -> Self {
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("BRANCHWORK_")) {
            command.env_remove(name);
        }
        let mut child = command
            .envs(environment.iter().copied())
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut stdout, stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            BufReader::new(stderr).lines().map_while(Result::ok).try_for_each(|l| sender.send(l))
        });
        let output = std::thread::spawn(move || {
            let mut text = String::new();
            stdout.read_to_string(&mut text).unwrap();
            text
        });
        Self { child, lines, log: String::new(), output: Some(output) }
    }

    fn next_line(&mut self) -> Option<String> {
        let line = self.lines.recv_timeout(PATIENCE);
        assert!(line != Err(RecvTimeoutError::Timeout), "the log went silent:\n{}", self.log);
        line.ok().inspect(|line| self.log += &format!("{line}\n"))
    }

    /// The next line of the log that passes the test.
    #[track_caller]
    pub fn wait_until(&mut self, wanted: impl Fn(&str) -> bool) -> String {
        let found = std::iter::from_fn(|| self.next_line()).find(|line| wanted(line));
        found.unwrap_or_else(|| panic!("the log ended without the expected line:\n{}", self.log))
    }

    #[track_caller]
    pub fn wait_for(&mut self, text: &str) -> String {
        self.wait_until(|line| line.contains(text))
    }

    /// All of the log that has been waited through.
    pub fn log(&self) -> &str {
        &self.log
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn kill(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }

    pub fn signal(&self, name: &str) {
        let sent = Command::new("sh").args(["-c", &format!("kill -s {name} {}", self.child.id())]).status();
        assert!(sent.unwrap().success());
    }

    pub fn wait_for_exit(&mut self) -> Option<i32> {
        while self.next_line().is_some() {}
        self.child.wait().unwrap().code()
    }

    pub fn end(mut self) -> Ended {
        let (code, output) = (self.wait_for_exit(), self.output.take().unwrap().join().unwrap());
        Ended { code, output, log: std::mem::take(&mut self.log) }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

impl Ended {
    #[track_caller]
    pub fn succeeded(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.log);
        self.output
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.succeeded()).unwrap()
    }

    #[track_caller]
    pub fn assert_failed(&self, code: i32, cause: &str) {
        assert!(self.code == Some(code) && self.log.contains(cause), "exit code {:?}:\n{}", self.code, self.log);
        assert_eq!(self.output, "");
    }
}

pub fn run(arguments: &[&str]) -> Ended {
    Process::start(arguments).end()
}

pub fn start_solve(model: &str, flags: &[&str]) -> Process {
    Process::start(&[&["solve", model, "--json"], flags].concat())
}

#[track_caller]
pub fn solve(model: &str, flags: &[&str]) -> Value {
    start_solve(model, flags).end().json()
}
