//! The model while presolve reduces it. It is always a minimisation, and its rows and columns keep their original
//! indices until the end.
//!
//! Rules read the fields directly. They change the matrix and the row and column bounds only through the methods in
//! `edit`, which keep the activity bounds and the queues up to date.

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
use crate::budget::{Budget, DeadlineWatchdog};
use crate::index::{Col, ColVec, Idx, Row, RowVec, indices};
use crate::model::{Sos, SparseMatrix};
use crate::solution::BoundSide;

/// Reading one nonzero in a rule takes about as long as this many units of work.
const WORK_PER_NONZERO_READ: usize = 4;

/// Presolve's finding that the model has no finite optimum, which ends it early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoFiniteOptimum {
    Infeasible,
    UnboundedOrInfeasible,
}

/// The result of a presolve rule, which fails if the rule proves that there is no finite optimum.
pub type PresolveRuleResult<T = ()> = Result<T, NoFiniteOptimum>;

/// Whether a column is continuous, integer or implied integer during presolve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColIntegrality {
    Continuous,
    Integer,
    /// All such columns are integer in some optimum, yet a point that is feasible except for their integrality still
    /// postsolves to a feasible one. So a rule may rely on the integrality or drop it, whichever helps.
    ImpliedInteger,
}

/// What presolve knows about one column, apart from its nonzeros.
#[derive(Clone, Copy, Debug)]
pub struct PresolveCol {
    pub bounds: ClosedInterval,
    pub cost: f64,
    /// The number of uses outside the matrix: in special ordered sets, quadratic terms and protected rows. While there
    /// are any, the column must not be shifted, substituted or fixed by a dual argument.
    pub external_uses: u32,
    pub integrality: ColIntegrality,
    /// Whether the column has been shifted or merged, so that earlier implications about it may be false.
    pub is_redefined: bool,
    /// How often bound tightening has changed its bounds.
    pub tightenings: u8,
    /// How often it has been probed.
    pub probes: u8,
    /// False once the column has been removed.
    pub alive: bool,
}

impl PresolveCol {
    /// Whether the column is integer or implied integer.
    #[inline]
    pub fn is_integral(&self) -> bool {
        self.integrality != ColIntegrality::Continuous
    }

    #[inline]
    pub fn is_binary(&self) -> bool {
        self.is_integral() && self.bounds == ClosedInterval::new(0.0, 1.0)
    }

    /// Whether the column is still present, and occurs only in the matrix and the linear objective.
    #[inline]
    pub fn is_eliminable(&self) -> bool {
        self.alive && self.external_uses == 0
    }
}

/// What presolve knows about one row, apart from its nonzeros.
#[derive(Clone, Copy, Debug)]
pub struct PresolveRow {
    pub bounds: ClosedInterval,
    pub activity: RowActivityBounds,
    /// The largest absolute value that has been added to the row bounds, which determines their rounding error.
    pub largest_shift: f64,
    /// For each direction, the column singleton last known to be the cheapest at moving the activity that way without
    /// limit.
    pub unbounded_singletons: [Option<Col>; 2],
    pub alive: bool,
}

impl PresolveRow {
    /// The error that rounding may have left in the row bounds. Only the bound nearer to zero counts, since a huge
    /// other bound says nothing about its accuracy.
    pub fn rounding_error(&self) -> f64 {
        let nearer = self.bounds.lower().abs().min(self.bounds.upper().abs());
        RELATIVE_ROUNDING_ERROR * (self.largest_shift + if nearer.is_finite() { nearer } else { 0.0 })
    }

    /// The violation up to which the row counts as satisfied.
    pub fn tolerance(&self) -> f64 {
        PRESOLVE_FEASIBILITY + self.rounding_error()
    }

    /// The largest slack that the row can have at one of its bounds. It is negative if that bound cannot be satisfied.
    #[inline]
    pub fn max_slack(&self, side: BoundSide) -> f64 {
        self.bounds.distance_inside(side, self.activity.bound(side.opposite()))
    }

    /// The bound on one `side` that the row implies for a column with this coefficient and these bounds.
    #[inline]
    pub fn implied_bound(&self, coefficient: f64, bounds: ClosedInterval, side: BoundSide) -> f64 {
        self.activity.implied_bound(self.bounds, coefficient, bounds, side)
    }

    /// Whether the row bound on this side can imply a finite bound for any column.
    pub fn can_imply_bounds(&self, side: BoundSide) -> bool {
        self.bounds[side].is_finite() && self.activity.infinite_terms(side.opposite()) <= 1
    }

    /// The side of the finite row bound, if the row has exactly one.
    pub fn only_finite_side(&self) -> Option<BoundSide> {
        match (self.bounds.lower().is_finite(), self.bounds.upper().is_finite()) {
            (true, false) => Some(BoundSide::Lower),
            (false, true) => Some(BoundSide::Upper),
            _ => None,
        }
    }
}

/// The model that presolve is reducing, with the queues, postsolve stack and statistics of the run.
pub struct PresolveState {
    pub matrix: PresolveMatrix,
    pub cols: ColVec<PresolveCol>,
    pub rows: RowVec<PresolveRow>,
    pub offset: f64,
    /// Both triangles of Q, if the model has one. Entries of removed columns are stale.
    pub hessian: Option<SparseMatrix<Col, Col>>,
    /// The special ordered sets.
    pub sets: Vec<Sos>,
    /// The rows that are hidden from the rules: see `protected_rows`.
    is_protected: RowVec<bool>,
    /// The nonzeros of the protected rows, sorted by column.
    protected_entries: Vec<(Col, Row, f64)>,
    /// Whether the model is a MIP. Only primal values are then postsolved, which allows more rules.
    pub is_mip: bool,
    /// Whether bound tightening also applies to continuous columns.
    pub tightens_continuous: bool,
    /// Whether doubleton equations are left alone, to preserve symmetry.
    pub keeps_doubletons: bool,
    pub row_queue: PresolveQueue<Row>,
    pub col_queue: PresolveQueue<Col>,
    pub postsolve_stack: PostsolveStack,
    pub statistics: PresolveStatistics,
    /// The number of rows and columns that are left.
    pub size: usize,
    /// What probing has found to hold when a binary column has a given value.
    pub implications: Vec<((Col, bool), BoundChange)>,
    /// A copy of the caller's budget.
    budget: Budget,
    /// The part of the matrix's work that `budget` has been charged for.
    charged_work: usize,
}

impl PresolveState {
    pub fn is_out_of_budget(&mut self) -> bool {
        let work = self.matrix.work();
        self.budget.spend(WORK_PER_NONZERO_READ * (work - std::mem::replace(&mut self.charged_work, work)));
        self.budget.exhausted()
    }

    pub fn watchdog(&self) -> DeadlineWatchdog {
        self.budget.watchdog()
    }

    /// Charges the caller's budget for all that has been done.
    pub fn charge(&self, budget: &mut Budget) {
        budget.spend(WORK_PER_NONZERO_READ * self.matrix.work());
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

    /// The rows of the reduced model: the live and the protected ones.
    pub fn kept_rows(&self) -> impl Iterator<Item = Row> + Clone {
        self.all_rows().filter(|&row| self.rows[row].alive || self.is_protected.get(row.index()) == Some(&true))
    }

    pub fn live_cols(&self) -> impl Iterator<Item = Col> + Clone {
        self.all_cols().filter(|&col| self.cols[col].alive)
    }

    /// The entries of Q between a column and the remaining columns, itself included.
    pub fn quadratic_terms(&self, col: Col) -> impl Iterator<Item = (Col, f64)> {
        self.hessian.iter().flat_map(move |hessian| hessian.entries(col)).filter(|&(other, _)| self.cols[other].alive)
    }
}
