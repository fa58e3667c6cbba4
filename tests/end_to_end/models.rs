//! The tests' models, and what is known about them.

use std::sync::LazyLock;

use serde_json::Value;
use tempfile::TempDir;

pub const DEPOTS: &str = "examples/depots.lp";
pub const DEPOTS_OPTIMUM: f64 = 2827.0;
pub const WORKSHOP: &str = "examples/workshop.lp";
pub const WORKSHOP_OPTIMUM: f64 = 2100.0;

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    pub fn file(&self, name: &str, text: &str) -> String {
        std::fs::write(self.path(name), text).unwrap();
        self.path(name)
    }
}

/// Split items between two sides so that each of several weights comes out as near to even as it can. The
/// relaxation's bound is zero until deep in the tree, and neither presolve nor cuts help much.
pub struct MarketSplit {
    /// By row, then item.
    weights: Vec<Vec<i32>>,
}

impl MarketSplit {
    pub fn new(rows: usize, items: usize) -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        Self { weights: (0..rows).map(|_| (0..items).map(|_| rng.i32(1..100)).collect()).collect() }
    }

    /// One with some tens of thousands of nodes, written to a file, and its optimum.
    pub fn middling(scratch: &Scratch) -> (String, f64) {
        static OPTIMUM: LazyLock<f64> = LazyLock::new(|| MarketSplit::new(4, 24).optimum());
        (Self::new(4, 24).write(scratch), *OPTIMUM)
    }

    /// No machine closes this one while a test waits.
    pub fn endless() -> Self {
        Self::new(7, 60)
    }

    fn targets(&self) -> Vec<i32> {
        self.weights.iter().map(|row| row.iter().sum::<i32>() / 2).collect()
    }

    pub fn write(&self, scratch: &Scratch) -> String {
        let deviations: String = (0..self.weights.len()).map(|row| format!(" + over{row} + under{row}")).collect();
        let mut text = format!("Minimize\n{deviations}\nSubject To\n");
        for (row, (weights, target)) in self.weights.iter().zip(self.targets()).enumerate() {
            text.extend(weights.iter().enumerate().map(|(item, weight)| format!(" + {weight} x{item}")));
            text += &format!(" - over{row} + under{row} = {target}\n");
        }
        text += "Binary\n";
        text.extend((0..self.weights[0].len()).map(|item| format!(" x{item}\n")));
        scratch.file("split.lp", &(text + "End\n"))
    }

    /// By enumeration, in an order that moves one item at a time.
    pub fn optimum(&self) -> f64 {
        let mut missing = self.targets();
        let mut best = missing.iter().sum();
        for step in 1..1_u32 << self.weights[0].len() {
            let item = step.trailing_zeros() as usize;
            let sign = if (step ^ step >> 1) >> item & 1 == 1 { -1 } else { 1 };
            let mut deviation = 0;
            for (missing, weights) in missing.iter_mut().zip(&self.weights) {
                *missing += sign * weights[item];
                deviation += missing.abs();
            }
            best = deviation.min(best);
        }
        best.into()
    }
}

#[track_caller]
pub fn assert_near(value: &Value, expected: f64) {
    assert!(value.as_f64().is_some_and(|value| (value - expected).abs() < 1e-5), "{value} is not {expected}");
}

#[track_caller]
pub fn assert_optimal(answer: &Value, optimum: f64) {
    assert_eq!(answer["status"], "optimal", "{answer}");
    assert_near(&answer["objective"], optimum);
    assert!(answer["gap"].as_f64().unwrap() <= 1e-4, "{answer}");
}

/// A minimisation that ended early still has its best solution and a bound below it.
#[track_caller]
pub fn assert_cut_short(answer: &Value, status: &str) {
    assert_eq!(answer["status"], status, "{answer}");
    assert!(answer["bound"].as_f64().unwrap() < answer["objective"].as_f64().unwrap(), "{answer}");
}

/// A row of the log of a discrete solve that shows both an incumbent and a bound.
pub fn shows_a_gap(line: &str) -> bool {
    line.contains("% ")
}

/// Whether a row of the log has a gap and open nodes.
pub fn shows_the_tree(line: &str) -> bool {
    shows_a_gap(line) && line.trim_start_matches('*').split_whitespace().nth(1) != Some("0")
}
