//! The description of a column that is to be added to a model.

use std::ops::RangeBounds;

use branchwork_core::hooks::interval;
use branchwork_core::model::ColKind;

/// The description of a new column, for [`Model::add_column`](crate::Model::add_column). Its bounds are a range such as
/// `0.0..`, `-1.0..=1.0` or `..`, whose ends are always included.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub(super) name: Option<String>,
    pub(super) cost: f64,
    pub(super) bounds: (f64, f64),
    pub(super) kind: ColKind,
}

impl Column {
    /// A column that takes any value within the bounds.
    pub fn continuous(bounds: impl RangeBounds<f64>) -> Self {
        Self { name: None, cost: 0.0, bounds: interval(bounds), kind: ColKind::Continuous }
    }

    /// A column that takes integer values within the bounds.
    pub fn integer(bounds: impl RangeBounds<f64>) -> Self {
        Self { kind: ColKind::Integer, ..Self::continuous(bounds) }
    }

    /// A column that is zero or one.
    pub fn binary() -> Self {
        Self::integer(0.0..=1.0)
    }

    /// Allows zero too, which makes it semi-continuous or semi-integer.
    pub fn or_zero(self) -> Self {
        Self { kind: if self.kind.is_integer() { ColKind::SemiInteger } else { ColKind::SemiContinuous }, ..self }
    }

    /// Sets its coefficient in the objective, which is zero by default.
    pub fn cost(self, cost: f64) -> Self {
        Self { cost, ..self }
    }

    /// Names it for files and messages, which otherwise say `x1`, `x2` and so on.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }
}
