//! Writing a solution pool leaves no files of an earlier one, and removes nothing else.

use crate::models::{MarketSplit, Scratch};
use crate::process::solve;

fn write_pool(scratch: &Scratch, name: &str, setting: &str) {
    let model = MarketSplit::new(3, 16).write(scratch);
    solve(&model, &["--threads", "1", "--set", setting, "--solution", &scratch.path(name)]);
}

/// The sorted names of the files that start with `best`.
fn files(scratch: &Scratch) -> Vec<String> {
    let entries = std::fs::read_dir(scratch.path("")).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| name.starts_with("best")).collect();
    names.sort();
    names
}

#[test]
fn a_smaller_pool_replaces_a_larger_one() {
    for [first, second] in [["best.sol", "best.2.sol"], ["best", "best.2"], ["best.sol.gz", "best.sol.2.gz"]] {
        let scratch = Scratch::new();
        write_pool(&scratch, first, "solution_pool=4");
        assert_eq!(files(&scratch).len(), 4);
        write_pool(&scratch, first, "solution_pool=2");
        assert!(files(&scratch).len() == 2 && files(&scratch).contains(&second.into()), "{:?}", files(&scratch));
        write_pool(&scratch, first, "solution_pool=1");
        assert_eq!(files(&scratch), [first]);
    }
}

#[test]
fn a_run_without_a_solution_removes_the_numbered_files_and_keeps_the_best() {
    let scratch = Scratch::new();
    write_pool(&scratch, "best.sol", "solution_pool=3");
    write_pool(&scratch, "best.sol", "cutoff=-1");
    assert_eq!(files(&scratch), ["best.sol"]);
}

#[test]
#[cfg(unix)]
fn the_users_own_files_stay() {
    let scratch = Scratch::new();
    write_pool(&scratch, "best.sol", "solution_pool=1");
    for name in ["best.0.sol", "best.1.sol", "best.02.sol", "best.2.txt", "best.2.sol.bak", "best.2024.sol"] {
        scratch.file(name, "=obj= 1\n");
    }
    // A second solve lies between, so that even a coarse clock gives the two files different times.
    write_pool(&scratch, "other.sol", "solution_pool=1");
    write_pool(&scratch, "best.2.sol", "solution_pool=1");
    std::fs::create_dir(scratch.path("best.3.sol")).unwrap();
    std::os::unix::fs::symlink("best.sol", scratch.path("best.4.sol")).unwrap();
    let own_files = files(&scratch);
    write_pool(&scratch, "best.sol", "solution_pool=1");
    assert_eq!(files(&scratch), own_files);
}
