//! A presolved model with what the search looks up about it. It never changes.

pub(crate) mod builder;
pub(crate) mod reformulate;

use serde::{Deserialize, Serialize};

use self::reformulate::{Extra, extend};
use super::cutoff::ObjectiveGranularity;
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::model::{Model, RowMatrix};
use crate::presolve::Postsolve;
use crate::solution::BoundSide;
use crate::tolerance::EPSILON;

/// The costs are tried with each of these multipliers in search of a common step.
const DENOMINATORS: [f64; 9] = [1.0, 2.0, 6.0, 10.0, 60.0, 100.0, 1000.0, 3600.0, 10_000.0];

/// How a column is to be branched on.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Guide {
    pub priority: i32,
    /// The bound that the first child moves.
    pub direction: Option<BoundSide>,
    /// Its weight in a declared set of type 3.
    pub weight: Option<f64>,
}

/// What presolve has left, and the way back to the user's model.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Reduced {
    pub model: Model,
    pub postsolve: Postsolve,
    /// The columns that were added to the user's model before presolve.
    pub extras: Vec<Extra>,
    pub implied_integer: ColVec<bool>,
    pub implications: Vec<((Col, bool), BoundChange)>,
    pub cliques: Vec<Vec<(Col, bool)>>,
    pub guides: ColVec<Guide>,
}

impl Reduced {
    /// The user's columns at a point of the presolved model.
    pub fn lift(&self, values: &ColVec<f64>) -> ColVec<f64> {
        let mut lifted = self.postsolve.primal(values);
        let count = lifted.len() - self.extras.len();
        lifted.truncate(count);
        lifted
    }

    /// The image of a point of the user's model. Presolve may have cut it off.
    pub fn lower(&self, values: &ColVec<f64>) -> ColVec<f64> {
        let mut extended = values.clone();
        extend(&self.extras, &mut extended);
        self.postsolve.reduce(&extended)
    }
}

pub struct PresolvedMip {
    reduced: std::sync::Arc<Reduced>,
    pub rows: RowMatrix,
    /// Whether a column may be taken to be whole.
    pub integer: ColVec<bool>,
    /// Whether it has to be made whole.
    pub branchable: ColVec<bool>,
    pub branchables: Vec<Col>,
    /// Whether a row's activity is whole at every integer point.
    pub integral_row: RowVec<bool>,
    /// How many rows a column may violate by falling, and by rising.
    pub locks: ColVec<[u32; 2]>,
    /// Each column's sets, with its place in them.
    pub sets_of: ColVec<Vec<(usize, usize)>>,
    pub granularity: ObjectiveGranularity,
    pub has_wide_numbers: bool,
}

impl std::ops::Deref for PresolvedMip {
    type Target = Reduced;

    #[inline]
    fn deref(&self) -> &Reduced {
        &self.reduced
    }
}

impl PresolvedMip {
    pub fn new(reduced: std::sync::Arc<Reduced>) -> Self {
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
            for (place, &(col, _)) in members.iter().enumerate() {
                sets_of[col].push((set, place));
                locks[col] = locks[col].map(|count| count + 1);
            }
        }
        Self {
            branchables: model.cols().filter(|&col| branchable[col]).collect(),
            integral_row: model
                .rows()
                .map(|row| rows.entries(row).all(|(col, a)| integer[col] && a.fract() == 0.0))
                .collect(),
            granularity: lattice(model),
            has_wide_numbers: model.has_wide_numbers(),
            rows,
            integer,
            branchable,
            locks,
            sets_of,
            reduced,
        }
    }

    pub fn reduced(&self) -> &std::sync::Arc<Reduced> {
        &self.reduced
    }

    pub fn is_binary(&self, col: Col) -> bool {
        self.integer[col] && self.model.col_lower[col] == 0.0 && self.model.col_upper[col] == 1.0
    }

    /// Whether a row does no more than tie one column to a binary.
    pub fn is_variable_bound(&self, row: Row) -> bool {
        matches!(self.rows.slices(row).0, &[a, b] if self.is_binary(Col(a)) || self.is_binary(Col(b)))
    }

    /// About the work of one pass over the model.
    pub fn size(&self) -> usize {
        self.model.size()
    }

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

/// The values that the objective can take, if it is linear, only integer columns have costs and those have a common divisor.
fn lattice(model: &Model) -> ObjectiveGranularity {
    let costs = || model.cost.iter().filter(|&&cost| cost != 0.0);
    if !model.quadratic.is_empty() || model.cols().any(|col| model.cost[col] != 0.0 && !model.kind[col].is_integer()) {
        return ObjectiveGranularity { step: 0.0, origin: model.offset };
    }
    let least = costs().fold(f64::INFINITY, |least, cost| cost.abs().min(least));
    let is_whole =
        |value: f64| value.abs() < 1e15 && (value - value.round()).abs() <= 1e-3 * EPSILON * value.abs().min(1e3);
    let multipliers = DENOMINATORS.into_iter().chain(DENOMINATORS.map(|denominator| denominator / least));
    let Some(multiplier) = multipliers.into_iter().find(|multiplier| costs().all(|cost| is_whole(cost * multiplier)))
    else {
        return ObjectiveGranularity { step: 0.0, origin: model.offset };
    };
    let divisor = costs().fold(0, |divisor, cost| gcd(divisor, (cost * multiplier).abs().round() as u64));
    ObjectiveGranularity { step: if divisor == 0 { 1.0 } else { divisor as f64 / multiplier }, origin: model.offset }
}

pub fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
