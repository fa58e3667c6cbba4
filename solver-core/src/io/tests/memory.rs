//! Endless models, read by a process with little address space.

use std::io::Read;
use std::process::Command;

use super::*;

/// The environment variable that gives the child process the index of its model.
const CASE_VARIABLE: &str = "BRANCHWORK_TEST_ENDLESS_MODEL";

/// The `ulimit -v` of the child process.
const ADDRESS_SPACE_KIBIBYTES: u32 = 400_000;

/// The text of a model that never ends.
struct EndlessModel {
    head: &'static str,
    /// Makes the numbered pieces of text that follow the head.
    piece: fn(usize) -> String,
}

const MODELS: [EndlessModel; 5] = [
    EndlessModel { head: "min\n", piece: |_| "+x+y+x+y+x+y+x+y\n".into() },
    EndlessModel { head: "min\n", piece: |_| "+x".repeat(1000) },
    EndlessModel { head: "min\nst\n", piece: |number| format!("x{number} >= 1\n") },
    EndlessModel { head: "ROWS\n G r\nCOLUMNS\n", piece: |number| format!(" x{number} r 1\n") },
    EndlessModel { head: "p min 2 2000000000\n", piece: |_| "a 1 2 0 1 1\n".into() },
];

/// A stream of bytes from an iterator that never ends.
struct EndlessByteReader<I>(I);

impl<I: Iterator<Item = u8>> Read for EndlessByteReader<I> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        buffer.iter_mut().zip(&mut self.0).for_each(|(slot, byte)| *slot = byte);
        Ok(buffer.len())
    }
}

#[test]
fn an_endless_model_is_rejected_before_memory_runs_out() {
    if let Ok(case) = std::env::var(CASE_VARIABLE) {
        let model = &MODELS[case.parse::<usize>().unwrap()];
        let text = model.head.bytes().chain((0..).flat_map(|number| (model.piece)(number).into_bytes()));
        let message = parse_model(EndlessByteReader(text), "endless", None).unwrap_err().to_string();
        assert!(message.starts_with("endless: line") && message.contains("the memory available"), "{message}");
        return;
    }
    let this_test = std::thread::current().name().unwrap().to_owned();
    for case in 0..MODELS.len() {
        let output = Command::new("sh")
            .args(["-c", &format!("ulimit -v {ADDRESS_SPACE_KIBIBYTES}; exec \"$@\""), "sh"])
            .arg(std::env::current_exe().unwrap())
            .args(["--exact", &this_test])
            .env(CASE_VARIABLE, case.to_string())
            .output()
            .unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "case {case}: {output:?}");
    }
}
