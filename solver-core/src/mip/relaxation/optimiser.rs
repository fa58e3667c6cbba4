//! What solves the relaxation: the simplex method or, under a quadratic objective, the active-set method. Both pivot
//! between bases of the same four statuses, so the search need not tell them apart.

use std::borrow::Cow;

use either::Either;

use crate::active_set;
use crate::active_set::ActiveSet;
use crate::basis::VarStatus;
use crate::budget::Budget;
use crate::dense::dot;
use crate::index::{Col, ColVec, Row};
use crate::lp::{Run, Stage, may_suit_barrier};
use crate::mip::context::Context;
use crate::mip::domain::Domain;
use crate::mip::instance::PresolvedMip;
use crate::mip::root::first_lp::{BoundReporter, FirstLpLink};
use crate::model::Model;
use crate::options::{Crossover, Method, Options};
use crate::simplex::{self, Algorithm, LpStatus, Simplex};

#[expect(clippy::large_enum_variant, reason = "there is one for each search")]
pub enum Optimiser {
    Linear(Simplex),
    Quadratic(ActiveSet),
}

#[derive(Default)]
pub struct Snapshot(simplex::Snapshot, active_set::Snapshot);

/// Methods that both have, with the same meaning.
macro_rules! shared {
    ($(fn $name:ident($this:ident: $receiver:ty $(, $argument:ident: $kind:ty)*) $(-> $result:ty)?;)*) => {$(
        #[inline]
        pub fn $name($this: $receiver $(, $argument: $kind)*) $(-> $result)? {
            match $this {
                Optimiser::Linear(inner) => inner.$name($($argument),*),
                Optimiser::Quadratic(inner) => inner.$name($($argument),*),
            }
        }
    )*};
}

/// The same for those that return iterators.
macro_rules! shared_lists {
    ($(fn $name:ident($this:ident: $receiver:ty) -> $item:ty;)*) => {$(
        pub fn $name($this: $receiver) -> impl Iterator<Item = $item> {
            match $this {
                Optimiser::Linear(inner) => Either::Left(inner.$name()),
                Optimiser::Quadratic(inner) => Either::Right(inner.$name()),
            }
        }
    )*};
}

impl Optimiser {
    shared! {
        fn num_rows(self: &Self) -> usize;
        fn iterations(self: &Self) -> u64;
        fn factorisations(self: &Self) -> u64;
        fn objective(self: &Self) -> f64;
        fn dual_bound(self: &mut Self) -> simplex::DualBound;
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

    shared_lists! {
        fn statuses(self: &Self) -> VarStatus;
        fn reduced_costs(self: &Self) -> (Col, f64);
        fn farkas_ray(self: &Self) -> (Row, f64);
        fn duals(self: &mut Self) -> (Row, f64);
    }

    pub fn new(model: &Model, options: &Options) -> Self {
        match model.quadratic.is_empty() {
            true => {
                let mut simplex = Simplex::new(model, options);
                simplex.allow_sleeping_rows();
                Self::Linear(simplex)
            }
            false => Self::Quadratic(ActiveSet::new(model, options)),
        }
    }

    /// For what needs a vertex and its tableau.
    pub fn linear(&mut self) -> Option<&mut Simplex> {
        if let Self::Linear(simplex) = self { Some(simplex) } else { None }
    }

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

    pub fn solve(&mut self, algorithm: Algorithm, budget: &mut Budget) -> LpStatus {
        match self {
            Self::Linear(simplex) => simplex.solve(algorithm, budget),
            Self::Quadratic(active_set) => active_set.solve(budget),
        }
    }

    pub fn save(&mut self, snapshot: &mut Snapshot) {
        match self {
            Self::Linear(simplex) => simplex.save(&mut snapshot.0),
            Self::Quadratic(active_set) => active_set.save(&mut snapshot.1),
        }
    }

    pub fn restore(&mut self, snapshot: &mut Snapshot) {
        match self {
            Self::Linear(simplex) => simplex.restore(&mut snapshot.0),
            Self::Quadratic(active_set) => active_set.restore(&mut snapshot.1),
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

    /// Gives the root's first solve its start, through the barrier if that is asked for or may be faster.
    pub fn prepare(
        &mut self,
        instance: &PresolvedMip,
        domain: &Domain,
        bound: &mut BoundReporter,
        context: &mut Context,
    ) {
        let method = match context.options.method {
            Method::Auto if context.nesting == 0 && may_suit_barrier(&instance.model) => Method::Auto,
            Method::Barrier if context.nesting == 0 => Method::Barrier,
            _ if matches!(self, Self::Quadratic(_)) => Method::ActiveSet,
            _ => return,
        };
        let (model, iteration_limit) = (instance.within(&domain.local).finish(), context.iterations_left());
        let options = Options { crossover: Crossover::On, iteration_limit, ..context.options.clone() };
        let (stage, mut link) = (
            Stage { model: &model, postsolve: None },
            FirstLpLink::new(bound, context.effort(), context.budget, context.link),
        );
        let mut run = Run::new(&model, &options, method, &mut link, context.budget);
        run.orderer = context.hooks.orderer.clone();
        match self {
            Self::Linear(simplex) => _ = run.solve_cold(stage, simplex),
            Self::Quadratic(active_set) => run.start_active_set(stage, active_set),
        }
        context.iterations += run.iterations;
    }
}
