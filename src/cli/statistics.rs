//! The lines about the model with which a log opens.

use branchwork_core::model::{ColKind, Model, Sense};
use branchwork_proto::counted;

use crate::number::rounded;

pub fn describe(model: &Model) -> Vec<String> {
    let name = if model.name.is_empty() { String::new() } else { format!(" {}", model.name) };
    let sense = if model.sense == Sense::Minimise { "minimise" } else { "maximise" };
    let sizes = [(model.num_rows(), "row"), (model.num_cols(), "column"), (model.matrix.nonzeros(), "nonzero")];
    let mut lines =
        vec![format!("Model{name}: {sense}, {}", sizes.map(|(count, noun)| counted(count, noun)).join(", "))];
    if !model.quadratic.is_empty() {
        lines[0] += &format!(", {}", counted(model.quadratic.len(), "quadratic term"));
    }
    if model.is_mip() {
        lines.push(format!("  {}", kinds(model)));
    }
    let ranges = [
        range("matrix", model.matrix.values().iter()),
        range("costs", model.cost.iter()),
        range("quadratic", model.quadratic.iter().map(|term| &term.value)),
        range("bounds", model.col_lower.iter().chain(model.col_upper.iter())),
        range("sides", model.row_lower.iter().chain(model.row_upper.iter())),
    ];
    let ranges: Vec<_> = ranges.into_iter().flatten().collect();
    lines.extend((!ranges.is_empty()).then(|| format!("  {}", ranges.join(", "))));
    lines
}

fn kinds(model: &Model) -> String {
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
    let present = counts.iter().filter(|(count, _)| *count > 0);
    present.map(|(count, kind)| format!("{count} {kind}")).collect::<Vec<_>>().join(", ")
}

/// The least and greatest size among the finite numbers other than zero.
fn range<'a>(label: &str, values: impl Iterator<Item = &'a f64>) -> Option<String> {
    let (mut least, mut most) = (f64::INFINITY, 0.0_f64);
    // Few numbers widen the range, so testing for that first is several times faster than `min` and `max` on each.
    let sizes = values.map(|value| value.abs());
    sizes.for_each(|size| {
        if (size < least && size > 0.0) || (size > most && size.is_finite()) {
            (least, most) = (least.min(size), most.max(size));
        }
    });
    (most > 0.0).then(|| format!("{label} [{}, {}]", rounded(least, 2), rounded(most, 2)))
}
