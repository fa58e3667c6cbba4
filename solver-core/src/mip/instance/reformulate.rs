//! Reformulates semi-continuous columns, indicator constraints and special ordered sets of type 3 as rows, binaries and
//! sets of type 1 (SOS1).
//!
//! "`x` is zero unless `z` is one" becomes the big-M row `x <= M z` where the bounds give a small `M`. Otherwise `x`
//! and `1 - z` form a set of type 1, which needs no `M` at all. The new columns follow the model's own.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::builder::ModelBuilder;
use crate::index::{Col, ColVec};
use crate::model::{ColKind, IndicatorConstraint, Model, RowMatrix, Sos, SosKind};
use crate::tolerance::ANSWER_FEASIBILITY;

/// The largest `M` of a big-M row. With a larger `M`, a `z` within the integrality tolerance of zero would let `x` be
/// too far from zero.
const MAX_BIG_M: f64 = 1e4;

/// The meaning of an auxiliary column that the reformulation of special constraints adds to the model.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum AuxiliaryColumn {
    /// A binary that is one if the column is not zero.
    Nonzero(Col),
    /// One minus the binary column.
    Complement(Col),
    /// By how much the terms exceed the right-hand side, or zero.
    Excess(Vec<(Col, f64)>, f64),
}

/// Appends the auxiliary columns' values to a point of the original model.
pub fn append_auxiliary_values(auxiliaries: &[AuxiliaryColumn], values: &mut ColVec<f64>) {
    for auxiliary in auxiliaries {
        let value = match auxiliary {
            AuxiliaryColumn::Nonzero(col) => f64::from(u8::from(values[*col].abs() > ANSWER_FEASIBILITY)),
            AuxiliaryColumn::Complement(col) => 1.0 - values[*col],
            AuxiliaryColumn::Excess(terms, rhs) => {
                (terms.iter().map(|&(col, a)| a * values[col]).sum::<f64>() - rhs).max(0.0)
            }
        };
        values.push(value);
    }
}

/// Returns the reformulated model, and the meaning of each column that was added.
pub fn reformulate_special_constraints(model: &Model) -> (Cow<'_, Model>, Vec<AuxiliaryColumn>) {
    let has_type_three = model.sos.iter().any(|set| set.kind == SosKind::Three);
    if !has_type_three && model.indicators.is_empty() && !model.kind.iter().any(|kind| kind.is_semi()) {
        return (Cow::Borrowed(model), Vec::new());
    }
    let mut rewriter = SpecialConstraintRewriter { builder: ModelBuilder::of(model), auxiliaries: Vec::new() };
    model.cols().filter(|&col| model.kind[col].is_semi()).for_each(|col| rewriter.rewrite_semi_continuous(col));
    let type_three_sets: Vec<Sos> =
        rewriter.builder.model.sos.extract_if(.., |set| set.kind == SosKind::Three).collect();
    type_three_sets.iter().for_each(|set| rewriter.rewrite_type_three_set(set));
    let rows = model.matrix.transposed();
    for indicator in std::mem::take(&mut rewriter.builder.model.indicators) {
        rewriter.rewrite_indicator(model, &rows, indicator);
    }
    (Cow::Owned(rewriter.builder.finish()), rewriter.auxiliaries)
}

/// Rewrites a model's semi-continuous columns, indicator constraints and sets of type 3.
struct SpecialConstraintRewriter<'a> {
    builder: ModelBuilder<'a>,
    auxiliaries: Vec<AuxiliaryColumn>,
}

impl SpecialConstraintRewriter<'_> {
    fn add_col(&mut self, auxiliary: AuxiliaryColumn, upper: f64) -> Col {
        let kind =
            if matches!(auxiliary, AuxiliaryColumn::Excess(..)) { ColKind::Continuous } else { ColKind::Integer };
        self.auxiliaries.push(auxiliary);
        self.builder.add_col(kind, upper)
    }

    /// Forces `col` to zero whenever the binary `switch` has the value `switch_value`, by a set of type 1.
    fn zero_when(&mut self, col: Col, mut switch: Col, switch_value: bool) {
        if !switch_value {
            let complement = self.add_col(AuxiliaryColumn::Complement(switch), 1.0);
            self.builder.add_row([(switch, 1.0), (complement, 1.0)], 1.0, 1.0);
            switch = complement;
        }
        self.builder.model.sos.push(Sos {
            name: String::new(),
            kind: SosKind::One,
            members: vec![(col, 1.0), (switch, 2.0)],
        });
    }

    fn rewrite_semi_continuous(&mut self, col: Col) {
        let model = &mut self.builder.model;
        let (lower, upper) = (model.col_lower[col], model.col_upper[col]);
        model.kind[col] = if model.kind[col].is_integer() { ColKind::Integer } else { ColKind::Continuous };
        (model.col_lower[col], model.col_upper[col]) =
            if lower > upper { (0.0, 0.0) } else { (lower.min(0.0), upper.max(0.0)) };
        if lower > upper || (lower <= 0.0 && upper >= 0.0) {
            return;
        }
        let (sign, min_size, max_size) = if lower > 0.0 { (1.0, lower, upper) } else { (-1.0, -upper, -lower) };
        let switch = self.add_col(AuxiliaryColumn::Nonzero(col), 1.0);
        self.builder.add_row([(col, sign), (switch, -min_size)], 0.0, f64::INFINITY);
        if max_size <= MAX_BIG_M * min_size.max(1.0) {
            self.builder.add_row([(col, sign), (switch, -max_size)], f64::NEG_INFINITY, 0.0);
        } else {
            self.zero_when(col, switch, false);
        }
    }

    /// A set of type 3 is a set-partitioning row: exactly one of its binaries is one.
    fn rewrite_type_three_set(&mut self, set: &Sos) {
        let model = &mut self.builder.model;
        for &(col, _) in &set.members {
            model.kind[col] = ColKind::Integer;
            (model.col_lower[col], model.col_upper[col]) =
                (model.col_lower[col].max(0.0), model.col_upper[col].min(1.0));
        }
        self.builder.add_row(set.members.iter().map(|&(col, _)| (col, 1.0)), 1.0, 1.0);
    }

    fn rewrite_indicator(
        &mut self,
        original: &Model,
        rows: &RowMatrix,
        IndicatorConstraint { row, col: switch, active }: IndicatorConstraint,
    ) {
        self.builder.free_row(row);
        for (sign, row_bound) in [(1.0, original.row_upper[row]), (-1.0, original.row_lower[row])] {
            let (mut terms, mut rhs): (Vec<_>, _) =
                (rows.entries(row).map(|(col, a)| (col, sign * a)).collect(), sign * row_bound);
            let bounds = &self.builder.model;
            let max_term =
                |&(col, a): &(Col, f64)| a * if a > 0.0 { bounds.col_upper[col] } else { bounds.col_lower[col] };
            let excess = terms.iter().map(max_term).sum::<f64>() - rhs;
            if row_bound.is_infinite() || excess <= 0.0 {
                continue;
            }
            if excess <= MAX_BIG_M {
                terms.push((switch, if active { excess } else { -excess }));
                rhs += if active { excess } else { 0.0 };
            } else {
                let slack = self.add_col(AuxiliaryColumn::Excess(terms.clone(), rhs), f64::INFINITY);
                terms.push((slack, -1.0));
                self.zero_when(slack, switch, active);
            }
            self.builder.add_row(terms, f64::NEG_INFINITY, rhs);
        }
    }
}
