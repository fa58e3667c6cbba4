//! The model under reduction, always a minimisation. Rows and columns keep their original indices until the end.
//!
//! Rules read the fields, and change the matrix, bounds and sides only through `edit`, which keeps the activities and
//! the agendas in step.

mod activity;
mod agenda;
mod convert;
mod edit;
mod protected;

pub use self::activity::Activity;
pub use self::agenda::{Agenda, Reader, SHORT_LINE};
use super::matrix::Matrix;
use super::numerics::{FEASIBILITY, ROUNDING};
use super::postsolve::Trail;
use super::range::Range;
use super::statistics::Statistics;
use crate::bound_change::BoundChange;
use crate::budget::{Budget, Watchdog};
use crate::index::{Col, ColVec, Idx, Row, RowVec, indices};
use crate::model::{Sos, SparseMatrix};
use crate::solution::BoundSide;

/// One entry read by a rule costs about as much time as this many units of work.
const WORK_PER_ENTRY: usize = 4;

/// What ends presolve early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Infeasible,
    UnboundedOrInfeasible,
}

pub type Outcome<T = ()> = Result<T, Verdict>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Continuous,
    Integer,
    /// Some optimum has all such columns whole, yet a point that is feasible but for that still postsolves to a
    /// feasible one. So a rule may rely on the integrality or drop it, whichever helps.
    Implied,
}

#[derive(Clone, Copy, Debug)]
pub struct Column {
    pub bounds: Range,
    pub cost: f64,
    /// The number of sets, quadratic terms and protected rows that name the column. They forbid moving or replacing it.
    pub pins: u32,
    pub kind: Kind,
    /// Whether the column has come to stand for something else, so that what was learnt of it may be false.
    pub redefined: bool,
    /// How often its implied bounds have been made explicit, and how often it has been probed.
    pub tightenings: u8,
    pub probes: u8,
    pub alive: bool,
}

impl Column {
    #[inline]
    pub fn is_integral(&self) -> bool {
        self.kind != Kind::Continuous
    }

    #[inline]
    pub fn is_binary(&self) -> bool {
        self.is_integral() && self.bounds == Range::new(0.0, 1.0)
    }

    /// Whether the column is present, and only its rows, bounds and cost speak of it.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.alive && self.pins == 0
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    pub sides: Range,
    pub activity: Activity,
    /// The largest number that has been added to the sides.
    pub magnitude: f64,
    /// For each direction, the singleton column last known to be the cheapest at moving the activity that way.
    pub absorbers: [Option<Col>; 2],
    pub alive: bool,
}

impl Constraint {
    /// The error that rounding may have left in the sides. A huge far side says nothing about the near one.
    pub fn noise(&self) -> f64 {
        let nearer = self.sides.lower().abs().min(self.sides.upper().abs());
        ROUNDING * (self.magnitude + if nearer.is_finite() { nearer } else { 0.0 })
    }

    /// The violation up to which the row holds.
    pub fn tolerance(&self) -> f64 {
        FEASIBILITY + self.noise()
    }

    /// How far the activity can stay inside one side; negative if it cannot.
    #[inline]
    pub fn slack(&self, side: BoundSide) -> f64 {
        self.sides.room(side, self.activity.end(side.opposite()))
    }

    #[inline]
    pub fn implied_bound(&self, coefficient: f64, bounds: Range, side: BoundSide) -> f64 {
        self.activity.implied_bound(self.sides, coefficient, bounds, side)
    }

    /// Whether a side can imply a bound for any column.
    pub fn can_bound(&self, side: BoundSide) -> bool {
        self.sides[side].is_finite() && self.activity.infinite_terms(side.opposite()) <= 1
    }

    /// The finite side of a row that has exactly one.
    pub fn only_side(&self) -> Option<BoundSide> {
        match (self.sides.lower().is_finite(), self.sides.upper().is_finite()) {
            (true, false) => Some(BoundSide::Lower),
            (false, true) => Some(BoundSide::Upper),
            _ => None,
        }
    }
}

pub struct Problem {
    pub matrix: Matrix,
    pub cols: ColVec<Column>,
    pub rows: RowVec<Constraint>,
    pub offset: f64,
    /// Both triangles of Q, if the model has one. Entries of removed columns are stale.
    pub hessian: Option<SparseMatrix<Col, Col>>,
    pub sets: Vec<Sos>,
    /// The rows that the rules do not see, and their entries in the order of the columns.
    is_protected: RowVec<bool>,
    protected_entries: Vec<(Col, Row, f64)>,
    /// Whether only primal values will be postsolved, which allows more rules.
    pub discrete: bool,
    /// Whether implied bounds of continuous columns are made explicit.
    pub tightens_continuous: bool,
    pub keeps_doubletons: bool,
    pub row_agenda: Agenda<Row>,
    pub col_agenda: Agenda<Col>,
    pub trail: Trail,
    pub statistics: Statistics,
    /// The number of rows and columns that are left.
    pub size: usize,
    /// What probing has found to hold when a binary column has a given value.
    pub implications: Vec<((Col, bool), BoundChange)>,
    /// A copy of the caller's budget, and the matrix's work that it has been charged for.
    budget: Budget,
    charged: usize,
}

impl Problem {
    pub fn is_out_of_budget(&mut self) -> bool {
        let work = self.matrix.work();
        self.budget.spend(WORK_PER_ENTRY * (work - std::mem::replace(&mut self.charged, work)));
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
