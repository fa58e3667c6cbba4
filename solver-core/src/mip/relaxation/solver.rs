//! The solver of the relaxation: the simplex method or, under a quadratic objective, the active-set method. Both pivot
//! between bases with the same four statuses, so the search need not tell them apart.

use std::borrow::Cow;

use either::Either;

use crate::active_set::ActiveSetSolver;
use crate::basis::VarStatus;
use crate::budget::Budget;
use crate::dense::dot;
use crate::index::{Col, ColVec, Row};
use crate::model::Model;
use crate::options::Options;
use crate::simplex::{LpStatus, Simplex, SimplexAlgorithm};
use crate::{active_set, simplex};

/// The simplex or active-set solver that holds the node relaxation.
#[expect(clippy::large_enum_variant, reason = "there is one for each search")]
pub enum RelaxationSolver {
    Linear(Simplex),
    Quadratic(ActiveSetSolver),
}

/// A saved basis of the relaxation's solver, with its factorisation.
#[derive(Default)]
pub struct RelaxationSnapshot {
    simplex: simplex::SimplexSnapshot,
    active_set: active_set::ActiveSetSnapshot,
}

/// Defines methods that both solvers have, with the same meaning.
macro_rules! delegate {
    ($(fn $name:ident($this:ident: $receiver:ty $(, $argument:ident: $kind:ty)*) $(-> $result:ty)?;)*) => {$(
        #[inline]
        pub fn $name($this: $receiver $(, $argument: $kind)*) $(-> $result)? {
            match $this {
                RelaxationSolver::Linear(inner) => inner.$name($($argument),*),
                RelaxationSolver::Quadratic(inner) => inner.$name($($argument),*),
            }
        }
    )*};
}

/// As `delegate`, for methods that return iterators.
macro_rules! delegate_iterators {
    ($(fn $name:ident($this:ident: $receiver:ty) -> $item:ty;)*) => {$(
        pub fn $name($this: $receiver) -> impl Iterator<Item = $item> {
            match $this {
                RelaxationSolver::Linear(inner) => Either::Left(inner.$name()),
                RelaxationSolver::Quadratic(inner) => Either::Right(inner.$name()),
            }
        }
    )*};
}

impl RelaxationSolver {
    delegate! {
        fn num_rows(self: &Self) -> usize;
        fn iterations(self: &Self) -> u64;
        fn factorisations(self: &Self) -> u64;
        fn objective(self: &Self) -> f64;
        fn dual_bound(self: &mut Self) -> simplex::SafeDualBound;
        fn write_values(self: &Self, values: &mut Vec<f64>);
        fn activity(self: &Self, row: Row) -> f64;
        fn row_status(self: &Self, row: Row) -> VarStatus;
        fn set_col_bounds(self: &mut Self, col: Col, lower: f64, upper: f64);
        fn retain_rows(self: &mut Self, keep: impl Fn(Row) -> bool);
        fn set_statuses(self: &mut Self, statuses: impl Iterator<Item = VarStatus>);
        fn forget_basis(self: &mut Self);
        fn limit_iterations(self: &mut Self, total: u64);
        fn resolve(self: &mut Self, cutoff: f64, iterations: u64, budget: &mut Budget) -> LpStatus;
        fn probe(self: &mut Self, cutoff: f64, iterations: u64, budget: &mut Budget) -> LpStatus;
    }

    delegate_iterators! {
        fn statuses(self: &Self) -> VarStatus;
        fn reduced_costs(self: &Self) -> (Col, f64);
        fn farkas_ray(self: &Self) -> (Row, f64);
        fn duals(self: &mut Self) -> (Row, f64);
    }

    pub fn new(model: &Model, options: &Options) -> Self {
        match model.quadratic.is_empty() {
            true => {
                let mut simplex = Simplex::new(model, options);
                simplex.allow_inactive_rows();
                Self::Linear(simplex)
            }
            false => Self::Quadratic(ActiveSetSolver::new(model, options)),
        }
    }

    /// The simplex solver, for techniques that need a vertex and its tableau. A QP has none.
    pub fn linear(&mut self) -> Option<&mut Simplex> {
        if let Self::Linear(simplex) = self { Some(simplex) } else { None }
    }

    /// A copy of the simplex solver, to be used with another objective. A QP has none.
    pub fn clone_simplex(&self) -> Option<Simplex> {
        if let Self::Linear(simplex) = self { Some(simplex.clone()) } else { None }
    }

    /// The basic columns with their values.
    pub fn basic_cols(&self) -> impl Iterator<Item = (Col, f64)> {
        match self {
            Self::Linear(simplex) => Either::Left(simplex.basic_cols().map(|(_, col, value)| (col, value))),
            Self::Quadratic(active_set) => Either::Right(active_set.basic_cols()),
        }
    }

    pub fn add_rows<'a>(&mut self, rows: impl ExactSizeIterator<Item = (&'a [(Col, f64)], f64)>) {
        match self {
            Self::Linear(simplex) => simplex.add_rows(rows),
            Self::Quadratic(active_set) => active_set.add_rows(rows),
        }
    }

    pub fn solve(&mut self, algorithm: SimplexAlgorithm, budget: &mut Budget) -> LpStatus {
        match self {
            Self::Linear(simplex) => simplex.solve(algorithm, budget),
            Self::Quadratic(active_set) => active_set.solve(budget),
        }
    }

    pub fn save(&mut self, snapshot: &mut RelaxationSnapshot) {
        match self {
            Self::Linear(simplex) => simplex.save(&mut snapshot.simplex),
            Self::Quadratic(active_set) => active_set.save(&mut snapshot.active_set),
        }
    }

    pub fn restore(&mut self, snapshot: &mut RelaxationSnapshot) {
        match self {
            Self::Linear(simplex) => simplex.restore(&mut snapshot.simplex),
            Self::Quadratic(active_set) => active_set.restore(&mut snapshot.active_set),
        }
    }

    /// The costs and the constant of the objective's tangent at the current point.
    pub fn tangent<'a>(&self, model: &'a Model) -> (Cow<'a, ColVec<f64>>, f64) {
        let Self::Quadratic(active_set) = self else { return (Cow::Borrowed(&model.cost), model.offset) };
        let mut x = ColVec::default();
        active_set.write_values(&mut x);
        let gradient = model.gradient(&x);
        let offset = model.offset - 0.5 * (dot(&gradient, &x) - dot(&model.cost, &x));
        (Cow::Owned(gradient), offset)
    }
}
