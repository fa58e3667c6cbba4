//! A column that is about to join a model.

use std::ops::RangeBounds;

use branchwork_core::hooks::interval;
use branchwork_core::model::ColKind;

/// Describes a column for [`Model::add_column`](crate::Model::add_column). Its bounds are a range such as `0.0..`,
/// `-1.0..=1.0` or `..`, whose ends always belong to it.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub(super) name: Option<String>,
    pub(super) cost: f64,
    pub(super) bounds: (f64, f64),
    pub(super) kind: ColKind,
}

impl Column {
    /// Any number within the bounds.
    pub fn continuous(bounds: impl RangeBounds<f64>) -> Self {
        Self { name: None, cost: 0.0, bounds: interval(bounds), kind: ColKind::Continuous }
    }

    /// A whole number within the bounds.
    pub fn integer(bounds: impl RangeBounds<f64>) -> Self {
        Self { kind: ColKind::Integer, ..Self::continuous(bounds) }
    }

    /// Zero or one.
    pub fn binary() -> Self {
        Self::integer(0.0..=1.0)
    }

    /// Allows zero too, which makes it semi-continuous or semi-integer.
    pub fn or_zero(self) -> Self {
        Self { kind: if self.kind.is_integer() { ColKind::SemiInteger } else { ColKind::SemiContinuous }, ..self }
    }

    /// Its coefficient in the objective, which is otherwise zero.
    pub fn cost(self, cost: f64) -> Self {
        Self { cost, ..self }
    }

    /// For files and messages, which otherwise say `x1`, `x2` and so on.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }
}
