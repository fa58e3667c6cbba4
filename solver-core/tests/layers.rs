//! Keeps the crate's layers: a module may import only from modules that come before it in `LAYERS`.
//!
//! Test code is exempt, since a test of a low layer may need a solver or a reader.

use std::fs;
use std::path::Path;

/// The top-level modules, from the lowest layer to the highest. `docs/architecture.md` describes the layers.
const LAYERS: [&[&str]; 8] = [
    &["index", "tolerance", "compensated", "dense", "union_find", "memory", "text"],
    &[
        "model",
        "basis",
        "options",
        "iteration_hook",
        "budget",
        "ordering",
        "solution",
        "bound_change",
        "problem",
        "link",
        "verify",
    ],
    &["linalg"],
    &["exact", "simplex", "barrier", "active_set", "network", "presolve", "io"],
    &["lp", "qp", "lattice"],
    &["mip"],
    &["decomposition"],
    &["hooks", "task", "engine"],
];

/// The top-level modules that hold only test code.
const TEST_MODULES: [&str; 2] = ["testing", "badly_scaled_tests"];

fn rank(module: &str) -> Option<usize> {
    LAYERS.into_iter().flatten().position(|&name| name == module)
}

/// The paths from the crate's root in a source file that go upwards, or that this test cannot follow.
fn forbidden_imports(module_path: &[&str], source: &str) -> Vec<String> {
    let own_rank = rank(module_path[0]).unwrap_or_else(|| panic!("add `{}` to LAYERS", module_path[0]));
    let before_tests = source.split("mod tests {").next().unwrap();
    let code: Vec<_> = before_tests.lines().map(|line| line.split("//").next().unwrap()).collect();
    let (code, mut forbidden) = (code.join("\n"), Vec::new());
    for root in ["crate::".to_string(), "super::".repeat(module_path.len())] {
        for rest in code.split(&root).skip(1) {
            // `crate::{a, b}` has its names inside the braces.
            let names = match rest.strip_prefix('{') {
                Some(group) => group.split(';').next().unwrap().split(',').collect(),
                None => vec![rest],
            };
            for name in names.into_iter().map(str::trim_start).filter(|name| !name.starts_with('}')) {
                let name = name.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
                if rank(name).is_none_or(|rank| rank > own_rank) {
                    forbidden.push(format!("{} imports `{name}`", module_path.join("::")));
                }
            }
        }
    }
    forbidden
}

/// Checks every source file below `directory`, and returns how many there are.
fn check_directory(directory: &Path, parents: &[&str], forbidden: &mut Vec<String>) -> usize {
    let mut files = 0;
    for entry in fs::read_dir(directory).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module_path = if name == "mod" { parents.to_vec() } else { [parents, &[name]].concat() };
        if name == "lib" || name == "tests" || TEST_MODULES.contains(&name) {
            continue;
        } else if path.is_dir() {
            files += check_directory(&path, &module_path, forbidden);
        } else {
            forbidden.extend(forbidden_imports(&module_path, &fs::read_to_string(&path).unwrap()));
            files += 1;
        }
    }
    files
}

#[test]
fn imports_run_downwards_only() {
    let mut forbidden = Vec::new();
    let files = check_directory(Path::new("src"), &[], &mut forbidden);
    assert!(files > LAYERS.into_iter().flatten().count());
    assert!(forbidden.is_empty(), "these imports go against the layers:\n{}", forbidden.join("\n"));
}

#[test]
fn an_upward_import_is_found_however_it_is_written() {
    for source in [
        "use crate::mip::Node;",
        "use crate::{model, mip};",
        "use super::super::mip;",
        "fn f() { crate::mip::solve() }",
    ] {
        assert_eq!(forbidden_imports(&["simplex", "solver"], source), ["simplex::solver imports `mip`"], "{source}");
    }
    let allowed =
        "use crate::model::Model; // not crate::mip\nuse super::state;\n#[cfg(test)]\nmod tests { use crate::mip; }";
    assert_eq!(forbidden_imports(&["simplex", "solver"], allowed), [""; 0]);
}
