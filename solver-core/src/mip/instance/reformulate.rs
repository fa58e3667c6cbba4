//! Rewrites semi-continuous columns, indicators and sets of type 3 as rows, binaries and sets of type 1.
//!
//! "`x` is zero unless `z` is one" becomes `x <= M z` where the bounds give a small `M`. Otherwise `x` and `1 - z` form
//! a set of type 1, which needs no `M` at all. The new columns follow the model's own.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::builder::ModelBuilder;
use crate::index::{Col, ColVec};
use crate::model::{ColKind, Indicator, Model, RowMatrix, Sos, SosKind};
use crate::tolerance::ANSWER_FEASIBILITY;

/// With a larger `M`, a binary within the integer tolerance of zero would let too much through.
const LARGEST_M: f64 = 1e4;

/// What a new column stands for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Extra {
    /// One if the column is not zero.
    Nonzero(Col),
    Complement(Col),
    /// By how much the terms exceed the number, or zero.
    Excess(Vec<(Col, f64)>, f64),
}

/// Appends the new columns' values to a point of the original model.
pub fn extend(extras: &[Extra], values: &mut ColVec<f64>) {
    for extra in extras {
        let value = match extra {
            Extra::Nonzero(col) => f64::from(u8::from(values[*col].abs() > ANSWER_FEASIBILITY)),
            Extra::Complement(col) => 1.0 - values[*col],
            Extra::Excess(terms, rhs) => (terms.iter().map(|&(col, a)| a * values[col]).sum::<f64>() - rhs).max(0.0),
        };
        values.push(value);
    }
}

pub fn reformulate(model: &Model) -> (Cow<'_, Model>, Vec<Extra>) {
    let has_type_three = model.sos.iter().any(|set| set.kind == SosKind::Three);
    if !has_type_three && model.indicators.is_empty() && !model.kind.iter().any(|kind| kind.is_semi()) {
        return (Cow::Borrowed(model), Vec::new());
    }
    let mut rewriter = Rewriter { draft: ModelBuilder::of(model), extras: Vec::new() };
    model.cols().filter(|&col| model.kind[col].is_semi()).for_each(|col| rewriter.semi_column(col));
    let partitions: Vec<Sos> = rewriter.draft.model.sos.extract_if(.., |set| set.kind == SosKind::Three).collect();
    partitions.iter().for_each(|set| rewriter.partition(set));
    let rows = model.matrix.transposed();
    for indicator in std::mem::take(&mut rewriter.draft.model.indicators) {
        rewriter.indicator(model, &rows, indicator);
    }
    (Cow::Owned(rewriter.draft.finish()), rewriter.extras)
}

struct Rewriter<'a> {
    draft: ModelBuilder<'a>,
    extras: Vec<Extra>,
}

impl Rewriter<'_> {
    fn add_col(&mut self, extra: Extra, upper: f64) -> Col {
        let kind = if matches!(extra, Extra::Excess(..)) { ColKind::Continuous } else { ColKind::Integer };
        self.extras.push(extra);
        self.draft.add_col(kind, upper)
    }

    /// Makes `col` zero whenever the binary `switch` equals `when`.
    fn zero_when(&mut self, col: Col, mut switch: Col, when: bool) {
        if !when {
            let complement = self.add_col(Extra::Complement(switch), 1.0);
            self.draft.add_row([(switch, 1.0), (complement, 1.0)], 1.0, 1.0);
            switch = complement;
        }
        self.draft.model.sos.push(Sos {
            name: String::new(),
            kind: SosKind::One,
            members: vec![(col, 1.0), (switch, 2.0)],
        });
    }

    fn semi_column(&mut self, col: Col) {
        let model = &mut self.draft.model;
        let (lower, upper) = (model.col_lower[col], model.col_upper[col]);
        model.kind[col] = if model.kind[col].is_integer() { ColKind::Integer } else { ColKind::Continuous };
        (model.col_lower[col], model.col_upper[col]) =
            if lower > upper { (0.0, 0.0) } else { (lower.min(0.0), upper.max(0.0)) };
        if lower > upper || (lower <= 0.0 && upper >= 0.0) {
            return;
        }
        let (sign, near, far) = if lower > 0.0 { (1.0, lower, upper) } else { (-1.0, -upper, -lower) };
        let switch = self.add_col(Extra::Nonzero(col), 1.0);
        self.draft.add_row([(col, sign), (switch, -near)], 0.0, f64::INFINITY);
        if far <= LARGEST_M * near.max(1.0) {
            self.draft.add_row([(col, sign), (switch, -far)], f64::NEG_INFINITY, 0.0);
        } else {
            self.zero_when(col, switch, false);
        }
    }

    fn partition(&mut self, set: &Sos) {
        let model = &mut self.draft.model;
        for &(col, _) in &set.members {
            model.kind[col] = ColKind::Integer;
            (model.col_lower[col], model.col_upper[col]) =
                (model.col_lower[col].max(0.0), model.col_upper[col].min(1.0));
        }
        self.draft.add_row(set.members.iter().map(|&(col, _)| (col, 1.0)), 1.0, 1.0);
    }

    fn indicator(&mut self, original: &Model, rows: &RowMatrix, Indicator { row, col: switch, active }: Indicator) {
        self.draft.free_row(row);
        for (sign, side) in [(1.0, original.row_upper[row]), (-1.0, original.row_lower[row])] {
            let (mut terms, mut rhs): (Vec<_>, _) =
                (rows.entries(row).map(|(col, a)| (col, sign * a)).collect(), sign * side);
            let bounds = &self.draft.model;
            let most = |&(col, a): &(Col, f64)| a * if a > 0.0 { bounds.col_upper[col] } else { bounds.col_lower[col] };
            let excess = terms.iter().map(most).sum::<f64>() - rhs;
            if side.is_infinite() || excess <= 0.0 {
                continue;
            }
            if excess <= LARGEST_M {
                terms.push((switch, if active { excess } else { -excess }));
                rhs += if active { excess } else { 0.0 };
            } else {
                let slack = self.add_col(Extra::Excess(terms.clone(), rhs), f64::INFINITY);
                terms.push((slack, -1.0));
                self.zero_when(slack, switch, active);
            }
            self.draft.add_row(terms, f64::NEG_INFINITY, rhs);
        }
    }
}
