//! A presolved model with the tables that the search looks up about it. It never changes.

use serde::{Deserialize, Serialize};

use super::builder::ModelBuilder;
use super::reformulate::{AuxiliaryColumn, append_auxiliary_values};
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::mip::cutoff::ObjectiveGranularity;
use crate::mip::domain::DomainBounds;
use crate::model::{Model, RowMatrix};
use crate::presolve::Postsolve;
use crate::solution::BoundSide;
use crate::tolerance::EPSILON;

/// The costs are scaled by each of these in turn, in search of a scale that makes them all integers.
const COST_MULTIPLIERS: [f64; 9] = [1.0, 2.0, 6.0, 10.0, 60.0, 100.0, 1000.0, 3600.0, 10_000.0];

/// The user's branching priority, direction and set weight for one column.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct BranchingPreference {
    pub priority: i32,
    /// The bound that the first child moves.
    pub direction: Option<BoundSide>,
    /// The column's weight in a declared special ordered set of type 3.
    pub weight: Option<f64>,
}

/// What presolve has left of a MIP, with the postsolve that leads back to the user's model.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ReducedMip {
    pub model: Model,
    pub postsolve: Postsolve,
    /// The columns that were added to the user's model before presolve.
    pub extras: Vec<AuxiliaryColumn>,
    /// Whether a column is an implied integer: its value is integral whenever those of the other integer columns are.
    pub implied_integer: ColVec<bool>,
    /// Bounds that follow from a binary column's being one (true) or zero (false).
    pub implications: Vec<((Col, bool), BoundChange)>,
    /// Sets of literals of binary columns, of which at most one holds.
    pub cliques: Vec<Vec<(Col, bool)>>,
    #[serde(rename = "guides")]
    pub branching_preferences: ColVec<BranchingPreference>,
}

impl ReducedMip {
    /// The point of the user's model that a point of the presolved model stands for.
    pub fn to_original(&self, values: &ColVec<f64>) -> ColVec<f64> {
        let mut lifted = self.postsolve.primal(values);
        let count = lifted.len() - self.extras.len();
        lifted.truncate(count);
        lifted
    }

    /// The image of a point of the user's model. Presolve may have cut it off.
    pub fn to_presolved(&self, values: &ColVec<f64>) -> ColVec<f64> {
        let mut extended = values.clone();
        append_auxiliary_values(&self.extras, &mut extended);
        self.postsolve.reduce(&extended)
    }
}

/// A presolved MIP with its row-wise matrix, locks and other lookup tables.
pub struct PresolvedMip {
    reduced: std::sync::Arc<ReducedMip>,
    pub rows: RowMatrix,
    /// Whether a column may be assumed to be an integer. Implied integers are included.
    pub integer: ColVec<bool>,
    /// Whether the search has to make a column an integer. Implied integers are excluded.
    pub branchable: ColVec<bool>,
    /// The columns for which `branchable` holds.
    pub branchables: Vec<Col>,
    /// Whether a row's activity is an integer at every integer point.
    pub integral_row: RowVec<bool>,
    /// A column's down-locks and up-locks: how many constraints it may violate by falling, and by rising.
    pub locks: ColVec<[u32; 2]>,
    /// The index of each special ordered set that a column is in, with its position there.
    pub sets_of: ColVec<Vec<(usize, usize)>>,
    pub granularity: ObjectiveGranularity,
    /// Whether the model's numbers span so wide a range that tolerances may decide feasibility.
    pub has_wide_numeric_range: bool,
}

impl std::ops::Deref for PresolvedMip {
    type Target = ReducedMip;

    #[inline]
    fn deref(&self) -> &ReducedMip {
        &self.reduced
    }
}

impl PresolvedMip {
    pub fn new(reduced: std::sync::Arc<ReducedMip>) -> Self {
        let model = &reduced.model;
        let rows = model.matrix.transposed();
        let integer: ColVec<bool> = model.kind.iter().map(|kind| kind.is_integer()).collect();
        let branchable: ColVec<bool> = model.cols().map(|col| integer[col] && !reduced.implied_integer[col]).collect();
        let mut locks = ColVec::filled(model.num_cols(), [0; 2]);
        for (col, row, value) in model.matrix.triplets() {
            locks[col][usize::from(value > 0.0)] += u32::from(model.row_upper[row].is_finite());
            locks[col][usize::from(value < 0.0)] += u32::from(model.row_lower[row].is_finite());
        }
        let mut sets_of = ColVec::filled(model.num_cols(), Vec::new());
        for (set, members) in model.sos.iter().map(|set| &set.members).enumerate() {
            for (position, &(col, _)) in members.iter().enumerate() {
                sets_of[col].push((set, position));
                locks[col] = locks[col].map(|count| count + 1);
            }
        }
        Self {
            branchables: model.cols().filter(|&col| branchable[col]).collect(),
            integral_row: model
                .rows()
                .map(|row| rows.entries(row).all(|(col, a)| integer[col] && a.fract() == 0.0))
                .collect(),
            granularity: objective_granularity(model),
            has_wide_numeric_range: model.is_badly_scaled(),
            rows,
            integer,
            branchable,
            locks,
            sets_of,
            reduced,
        }
    }

    pub fn reduced(&self) -> &std::sync::Arc<ReducedMip> {
        &self.reduced
    }

    pub fn is_binary(&self, col: Col) -> bool {
        self.integer[col] && self.model.col_lower[col] == 0.0 && self.model.col_upper[col] == 1.0
    }

    /// Whether a row is a variable bound: it links one column to a binary and does no more.
    pub fn is_variable_bound(&self, row: Row) -> bool {
        matches!(self.rows.slices(row).0, &[a, b] if self.is_binary(Col(a)) || self.is_binary(Col(b)))
    }

    /// About the work of one pass over the model.
    pub fn size(&self) -> usize {
        self.model.size()
    }

    /// The bounds that the LP gives a column whose domain is `lower..=upper`. A continuous column keeps the model's
    /// bounds, except that a member of a special ordered set can be fixed to zero.
    #[inline]
    pub fn relaxed_range(&self, col: Col, lower: f64, upper: f64) -> (f64, f64) {
        if self.integer[col] {
            return (lower, upper);
        }
        let (model_lower, model_upper) = (self.model.col_lower[col], self.model.col_upper[col]);
        if self.sets_of[col].is_empty() {
            return (model_lower, model_upper);
        }
        (
            if lower >= 0.0 { model_lower.max(0.0) } else { model_lower },
            if upper <= 0.0 { model_upper.min(0.0) } else { model_upper },
        )
    }

    /// The bounds that the LP gives a column within a domain's `bounds`.
    #[inline]
    pub fn lp_bounds(&self, col: Col, bounds: &DomainBounds) -> (f64, f64) {
        self.relaxed_range(col, bounds.lower[col], bounds.upper[col])
    }

    /// The model with the column bounds that the LP has within a domain's `bounds`.
    pub fn with_lp_bounds(&self, bounds: &DomainBounds) -> ModelBuilder<'_> {
        let mut builder = ModelBuilder::of(&self.model);
        for col in self.model.cols() {
            (builder.model.col_lower[col], builder.model.col_upper[col]) = self.lp_bounds(col, bounds);
        }
        builder
    }

    /// The share of the branchable columns that `bounds` fix.
    pub fn fixed_share(&self, bounds: &DomainBounds) -> f64 {
        self.branchables.iter().filter(|&&col| bounds.is_fixed(col)).count() as f64
            / self.branchables.len().max(1) as f64
    }

    /// A presolved column's name in the user's model, for the log.
    pub fn name(&self, col: Col, original: &Model) -> String {
        let (is_multiplier, col) = (self.postsolve.lattice_block(col).is_some(), self.postsolve.original_col(col));
        if is_multiplier {
            "(a lattice multiplier)".into()
        } else if col.index() < original.num_cols() {
            original.col_name(col).into()
        } else {
            format!("(added column {})", col.0)
        }
    }
}

/// The values that the objective can take. The step is zero unless the objective is linear, only integer columns have
/// costs, and those costs have a common divisor.
fn objective_granularity(model: &Model) -> ObjectiveGranularity {
    let costs = || model.cost.iter().filter(|&&cost| cost != 0.0);
    if !model.quadratic.is_empty() || model.cols().any(|col| model.cost[col] != 0.0 && !model.kind[col].is_integer()) {
        return ObjectiveGranularity { step: 0.0, origin: model.offset };
    }
    let smallest = costs().fold(f64::INFINITY, |smallest, cost| cost.abs().min(smallest));
    let is_integer =
        |value: f64| value.abs() < 1e15 && (value - value.round()).abs() <= 1e-3 * EPSILON * value.abs().min(1e3);
    let multipliers = COST_MULTIPLIERS.into_iter().chain(COST_MULTIPLIERS.map(|denominator| denominator / smallest));
    let Some(multiplier) = multipliers.into_iter().find(|multiplier| costs().all(|cost| is_integer(cost * multiplier)))
    else {
        return ObjectiveGranularity { step: 0.0, origin: model.offset };
    };
    let divisor = costs().fold(0, |divisor, cost| gcd(divisor, (cost * multiplier).abs().round() as u64));
    ObjectiveGranularity { step: if divisor == 0 { 1.0 } else { divisor as f64 / multiplier }, origin: model.offset }
}

pub fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
