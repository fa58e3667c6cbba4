//! The model under reduction, always a minimisation. Rows and columns keep their original indices until the end.
//!
//! Rules read the fields, and change the matrix, bounds and sides only through `edit`, which keeps the activities and
//! the agendas in step.

mod activity;
mod convert;
mod edit;
mod protected_rows;
mod queue;

pub use self::activity::RowActivityBounds;
pub use self::queue::{IncrementalPresolvePass, MAX_SHORT_LENGTH, PresolveQueue, PresolveQueuePart};
use super::interval::ClosedInterval;
use super::matrix::PresolveMatrix;
use super::numerics::{PRESOLVE_FEASIBILITY, RELATIVE_ROUNDING_ERROR};
use super::postsolve::PostsolveStack;
use super::statistics::PresolveStatistics;
use crate::bound_change::BoundChange;
use crate::budget::{Budget, Watchdog};
use crate::index::{Col, ColVec, Idx, Row, RowVec, indices};
use crate::model::{Sos, SparseMatrix};
use crate::solution::BoundSide;

/// One entry read by a rule costs about as much time as this many units of work.
const WORK_PER_ENTRY: usize = 4;

/// What ends presolve early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoFiniteOptimum {
    Infeasible,
    UnboundedOrInfeasible,
}

pub type PresolveRuleResult<T = ()> = Result<T, NoFiniteOptimum>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColIntegrality {
    Continuous,
    Integer,
    /// Some optimum has all such columns whole, yet a point that is feasible but for that still postsolves to a
    /// feasible one. So a rule may rely on the integrality or drop it, whichever helps.
    ImpliedInteger,
}

#[derive(Clone, Copy, Debug)]
pub struct PresolveCol {
    pub bounds: ClosedInterval,
    pub cost: f64,
    /// The number of sets, quadratic terms and protected rows that name the column. They forbid moving or replacing it.
    pub external_uses: u32,
    pub integrality: ColIntegrality,
    /// Whether the column has come to stand for something else, so that what was learnt of it may be false.
    pub is_redefined: bool,
    /// How often its implied bounds have been made explicit, and how often it has been probed.
    pub tightenings: u8,
    pub probes: u8,
    pub alive: bool,
}

impl PresolveCol {
    #[inline]
    pub fn is_integral(&self) -> bool {
        self.integrality != ColIntegrality::Continuous
    }

    #[inline]
    pub fn is_binary(&self) -> bool {
        self.is_integral() && self.bounds == ClosedInterval::new(0.0, 1.0)
    }

    /// Whether the column is present, and only its rows, bounds and cost speak of it.
    #[inline]
    pub fn is_eliminable(&self) -> bool {
        self.alive && self.external_uses == 0
    }
}

#[derive(Clone, Copy, Debug)]
pub struct PresolveRow {
    pub bounds: ClosedInterval,
    pub activity: RowActivityBounds,
    /// The largest number that has been added to the sides.
    pub largest_shift: f64,
    /// For each direction, the singleton column last known to be the cheapest at moving the activity that way.
    pub unbounded_singletons: [Option<Col>; 2],
    pub alive: bool,
}

impl PresolveRow {
    /// The error that rounding may have left in the sides. A huge far side says nothing about the near one.
    pub fn rounding_error(&self) -> f64 {
        let nearer = self.bounds.lower().abs().min(self.bounds.upper().abs());
        RELATIVE_ROUNDING_ERROR * (self.largest_shift + if nearer.is_finite() { nearer } else { 0.0 })
    }

    /// The violation up to which the row holds.
    pub fn tolerance(&self) -> f64 {
        PRESOLVE_FEASIBILITY + self.rounding_error()
    }

    /// How far the activity can stay inside one side; negative if it cannot.
    #[inline]
    pub fn max_slack(&self, side: BoundSide) -> f64 {
        self.bounds.distance_inside(side, self.activity.bound(side.opposite()))
    }

    #[inline]
    pub fn implied_bound(&self, coefficient: f64, bounds: ClosedInterval, side: BoundSide) -> f64 {
        self.activity.implied_bound(self.bounds, coefficient, bounds, side)
    }

    /// Whether a side can imply a bound for any column.
    pub fn can_imply_bounds(&self, side: BoundSide) -> bool {
        self.bounds[side].is_finite() && self.activity.infinite_terms(side.opposite()) <= 1
    }

    /// The finite side of a row that has exactly one.
    pub fn only_finite_side(&self) -> Option<BoundSide> {
        match (self.bounds.lower().is_finite(), self.bounds.upper().is_finite()) {
            (true, false) => Some(BoundSide::Lower),
            (false, true) => Some(BoundSide::Upper),
            _ => None,
        }
    }
}

pub struct PresolveState {
    pub matrix: PresolveMatrix,
    pub cols: ColVec<PresolveCol>,
    pub rows: RowVec<PresolveRow>,
    pub offset: f64,
    /// Both triangles of Q, if the model has one. Entries of removed columns are stale.
    pub hessian: Option<SparseMatrix<Col, Col>>,
    pub sets: Vec<Sos>,
    /// The rows that the rules do not see, and their entries in the order of the columns.
    is_protected: RowVec<bool>,
    protected_entries: Vec<(Col, Row, f64)>,
    /// Whether only primal values will be postsolved, which allows more rules.
    pub is_mip: bool,
    /// Whether implied bounds of continuous columns are made explicit.
    pub tightens_continuous: bool,
    pub keeps_doubletons: bool,
    pub row_queue: PresolveQueue<Row>,
    pub col_queue: PresolveQueue<Col>,
    pub postsolve_stack: PostsolveStack,
    pub statistics: PresolveStatistics,
    /// The number of rows and columns that are left.
    pub size: usize,
    /// What probing has found to hold when a binary column has a given value.
    pub implications: Vec<((Col, bool), BoundChange)>,
    /// A copy of the caller's budget, and the matrix's work that it has been charged for.
    budget: Budget,
    charged_work: usize,
}

impl PresolveState {
    pub fn is_out_of_budget(&mut self) -> bool {
        let work = self.matrix.work();
        self.budget.spend(WORK_PER_ENTRY * (work - std::mem::replace(&mut self.charged_work, work)));
        self.budget.exhausted()
    }

    pub fn watchdog(&self) -> Watchdog {
        self.budget.watchdog()
    }

    /// Charges the caller's budget for all that has been done.
    pub fn charge(&self, budget: &mut Budget) {
        budget.spend(WORK_PER_ENTRY * self.matrix.work());
    }

    /// Every row, removed or not.
    pub fn all_rows(&self) -> impl Iterator<Item = Row> + Clone + use<> {
        indices(self.rows.len())
    }

    /// Every column, removed or not.
    pub fn all_cols(&self) -> impl Iterator<Item = Col> + Clone + use<> {
        indices(self.cols.len())
    }

    pub fn live_rows(&self) -> impl Iterator<Item = Row> + Clone {
        self.all_rows().filter(|&row| self.rows[row].alive)
    }

    /// The rows of the reduced model.
    pub fn kept_rows(&self) -> impl Iterator<Item = Row> + Clone {
        self.all_rows().filter(|&row| self.rows[row].alive || self.is_protected.get(row.index()) == Some(&true))
    }

    pub fn live_cols(&self) -> impl Iterator<Item = Col> + Clone {
        self.all_cols().filter(|&col| self.cols[col].alive)
    }

    /// The terms of Q between a column and those that are left, itself included.
    pub fn quadratic_terms(&self, col: Col) -> impl Iterator<Item = (Col, f64)> {
        self.hessian.iter().flat_map(move |hessian| hessian.entries(col)).filter(|&(other, _)| self.cols[other].alive)
    }
}
