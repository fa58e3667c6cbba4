//! Models that are too large for the memory that the command may have.
#![cfg(target_os = "linux")]

use crate::process::{Ended, Process};

fn solve_in_256_mebibytes(name: &str, text: &str) -> Ended {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, text).unwrap();
    Process::start_with_address_space(256, &["solve", path.to_str().unwrap(), "--threads", "1", "--json"]).end()
}

#[test]
fn a_model_that_cannot_be_read_in_the_memory_is_refused() {
    let text = format!("min\n{}end\n", format!("{}\n", "+x".repeat(1000)).repeat(10_000));
    let cause = "long.lp: too large to read in the memory available: ulimit allows this process 256 MiB";
    solve_in_256_mebibytes("long.lp", &text).assert_failed(2, cause);
}

#[test]
fn a_model_that_cannot_be_solved_in_the_memory_is_refused() {
    let text = "p min 5000000 1\nn 1 1\nn 2 -1\na 1 2 0 1 3\n";
    solve_in_256_mebibytes("wide.min", text).assert_failed(2, "wide.min: too large to solve");
}

#[test]
fn a_model_that_fits_is_solved() {
    let text = "p min 5000 1\nn 1 1\nn 2 -1\na 1 2 0 1 3\n";
    assert_eq!(solve_in_256_mebibytes("narrow.min", text).json()["objective"], 3.0);
}
