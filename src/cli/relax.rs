//! The continuous relaxation of a MIP, for `--relax`.
//!
//! Every solution of the MIP is feasible in the relaxation, so the relaxation's optimum bounds the MIP's. No big-M
//! constant is introduced, and all of the model's rows and columns keep their places and names.
//!
//! - An integer column becomes continuous, within the same bounds.
//! - A semi-continuous or semi-integer column may lie anywhere from zero to its bounds, which is its convex hull.
//! - An indicator row becomes a free row.
//! - Sets of type SOS1 and SOS2 are dropped.
//! - A set of type SOS3 means binaries that sum to one. Its members are limited to `[0, 1]`, and the sum becomes a new
//!   row.

use std::collections::HashSet;

use branchwork_core::index::{ColVec, Idx, Row};
use branchwork_core::model::{ColKind, ColMatrix, Model, Sos, SosKind};
use branchwork_proto::counted;

/// Relaxes a model in place. It returns a line for the log, or nothing if the model is continuous already.
pub fn relax(model: &mut Model) -> Option<String> {
    let description = model.is_mip().then(|| describe_relaxation(model))?;
    for col in model.cols() {
        if model.kind[col].is_semi() {
            let (lower, upper) = (model.col_lower[col], model.col_upper[col]);
            // With bounds that cross, the only value left is zero.
            (model.col_lower[col], model.col_upper[col]) =
                if lower > upper { (0.0, 0.0) } else { (lower.min(0.0), upper.max(0.0)) };
        }
        model.kind[col] = ColKind::Continuous;
    }
    for indicator in std::mem::take(&mut model.indicators) {
        (model.row_lower[indicator.row], model.row_upper[indicator.row]) = (f64::NEG_INFINITY, f64::INFINITY);
    }
    let mut sets = std::mem::take(&mut model.sos);
    sets.retain(|set| set.kind == SosKind::Three);
    if !sets.is_empty() {
        add_partition_rows(model, &sets);
    }
    Some(description)
}

fn describe_relaxation(model: &Model) -> String {
    let counts = [
        (model.kind.iter().filter(|&&kind| kind == ColKind::Integer).count(), "integer column"),
        (model.kind.iter().filter(|&&kind| kind == ColKind::SemiContinuous).count(), "semi-continuous column"),
        (model.kind.iter().filter(|&&kind| kind == ColKind::SemiInteger).count(), "semi-integer column"),
        (model.sos.len(), "special ordered set"),
        (model.indicators.len(), "indicator row"),
    ];
    let present = counts.into_iter().filter(|&(count, _)| count > 0);
    format!("Relaxed: {}", present.map(|(count, noun)| counted(count, noun)).collect::<Vec<_>>().join(", "))
}

/// Adds for each set the row in which its members sum to one. The row is named after the set.
fn add_partition_rows(model: &mut Model, sets: &[Sos]) {
    let mut new_entries = ColVec::filled(model.num_cols(), Vec::new());
    let mut taken_names: HashSet<String> = model.row_names.iter().chain([&model.objective_name]).cloned().collect();
    for set in sets {
        for &(col, _) in &set.members {
            new_entries[col].push((Row::new(model.num_rows()), 1.0));
            model.col_lower[col] = model.col_lower[col].max(0.0);
            model.col_upper[col] = model.col_upper[col].min(1.0);
        }
        // A model without row names stays without.
        if model.row_names.len() == model.num_rows() {
            let mut name = set.name.clone();
            while name.is_empty() || !taken_names.insert(name.clone()) {
                name.push('_');
            }
            model.row_names.push(name);
        }
        model.row_lower.push(1.0);
        model.row_upper.push(1.0);
    }
    let columns = model.cols().map(|col| model.matrix.entries(col).chain(new_entries[col].iter().copied()));
    model.matrix = ColMatrix::from_lines(model.num_rows(), columns);
}
