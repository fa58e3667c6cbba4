//! The model's statistics at the start of the log: its sizes, its kinds of columns and the ranges of its numbers.

use branchwork_core::model::{ColKind, Model, ObjectiveSense};
use branchwork_proto::counted;

use crate::text::LINE_WIDTH;
use crate::text::number::{MAGNITUDE_DIGITS, rounded};

pub fn describe(model: &Model) -> Vec<String> {
    let name = if model.name.is_empty() { String::new() } else { format!(" {}", model.name) };
    let sense = if model.sense == ObjectiveSense::Minimise { "minimise" } else { "maximise" };
    let sizes = [(model.num_rows(), "row"), (model.num_cols(), "column"), (model.matrix.nonzeros(), "nonzero")];
    let mut lines =
        vec![format!("Model{name}: {sense}, {}", sizes.map(|(count, noun)| counted(count, noun)).join(", "))];
    if !model.quadratic.is_empty() {
        lines[0] += &format!(", {}", counted(model.quadratic.len(), "quadratic term"));
    }
    if model.is_mip() {
        lines.extend(list_in_lines(column_kinds(model)));
    }
    let ranges = [
        range("matrix", model.matrix.values().iter()),
        range("costs", model.cost.iter()),
        range("quadratic", model.quadratic.iter().map(|term| &term.value)),
        range("bounds", model.col_lower.iter().chain(model.col_upper.iter())),
        range("rhs", model.row_lower.iter().chain(model.row_upper.iter())),
    ];
    lines.extend(list_in_lines(ranges.into_iter().flatten()));
    lines
}

/// Lists the items in indented lines, without splitting an item across lines.
fn list_in_lines(items: impl Iterator<Item = String>) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        match lines.last_mut() {
            Some(line) if line.len() + ", ".len() + item.len() <= LINE_WIDTH => *line += &format!(", {item}"),
            _ => lines.push(format!("  {item}")),
        }
    }
    lines
}

fn column_kinds(model: &Model) -> impl Iterator<Item = String> {
    let of_kind = |kind| model.cols().filter(move |&col| model.kind[col] == kind);
    let binary = of_kind(ColKind::Integer).filter(|&col| model.col_lower[col] >= 0.0 && model.col_upper[col] <= 1.0);
    let binary = binary.count();
    let counts = [
        (binary, "binary"),
        (of_kind(ColKind::Integer).count() - binary, "integer"),
        (of_kind(ColKind::Continuous).count(), "continuous"),
        (of_kind(ColKind::SemiContinuous).count(), "semi-continuous"),
        (of_kind(ColKind::SemiInteger).count(), "semi-integer"),
        (model.sos.len(), "SOS"),
        (model.indicators.len(), "indicator"),
    ];
    let present = counts.into_iter().filter(|(count, _)| *count > 0);
    present.map(|(count, kind)| format!("{count} {kind}"))
}

/// The smallest and largest absolute value among the finite nonzero numbers.
fn range<'a>(label: &str, values: impl Iterator<Item = &'a f64>) -> Option<String> {
    let (mut smallest, mut largest) = (f64::INFINITY, 0.0_f64);
    // Few numbers widen the range, so testing for that first is several times faster than `min` and `max` on each.
    let sizes = values.map(|value| value.abs());
    sizes.for_each(|size| {
        if (size < smallest && size > 0.0) || (size > largest && size.is_finite()) {
            (smallest, largest) = (smallest.min(size), largest.max(size));
        }
    });
    (largest > 0.0)
        .then(|| format!("{label} [{}, {}]", rounded(smallest, MAGNITUDE_DIGITS), rounded(largest, MAGNITUDE_DIGITS)))
}
