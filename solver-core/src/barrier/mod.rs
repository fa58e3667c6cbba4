//! The primal-dual barrier method for linear and convex quadratic programs.
//!
//! Each finite bound has a distance `t` and a dual `w`, both kept positive. Newton's method follows the path on which
//!
//! ```text
//! Ax = rhs,    sign (x - bound) = t,    cost + Qx = A'y + sum(sign w),    t w = mu
//! ```
//!
//! as `mu` falls to zero. The equations need not hold at the start, and a free column simply has no `t` and `w`.
//! Regularising the linear system makes free columns and dependent rows harmless; it is a proximal term centred at the
//! current point, so it changes the direction and not the solution. Everything is a minimisation.

mod analysis;
mod answer;
mod form;
mod iteration;
mod newton;
mod ordering;
mod point;
mod refine;
mod start;
mod system;

use std::sync::Arc;

use self::analysis::Analysis;
use self::form::Form;
use self::iteration::REGULARISATION;
use self::newton::Newton;
pub use self::ordering::{Orderer, Pattern};
use self::point::{Point, Residuals};
use self::system::{Regularisation, System};
use crate::budget::Budget;
use crate::model::Model;
use crate::options::Options;
use crate::ordering::{Ordering, Pivot};
use crate::simplex::Iterate;

/// The method has stalled after so many iterations in which no error fell to this share of its least value: when it is
/// far from the optimum, and when it is near.
const PATIENCE: [u32; 2] = [20, 5];
const PROGRESS: f64 = 0.9;

/// Once the products are within this share of the tolerance, the rest of the error is rounding, and it stalls at once.
const SPENT: f64 = 0.1;

const MOST_ITERATIONS: u64 = 500;

/// A point with a relative error below this is near the optimum, and tells which bounds are active there.
const NEAR: f64 = 1e-5;

/// An earlier point is well behind once `mu` has fallen to this share.
const BEHIND: f64 = 0.1;

/// A ray ends the method once it keeps feasible points this many times further out than the point is.
const DIVERGED: f64 = 1e12;

/// After a stall, this much is taken as a sign of the cause.
const SUSPICIOUS: f64 = 10.0;

/// What a solve is expected to take, in iterations and in passes over the model for each.
const TYPICAL: (u64, u64) = (40, 12);

/// How a run ends. Only `Optimal` comes with a tolerance; the caller confirms the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Optimal,
    /// The duals run off along what may be a Farkas ray.
    Infeasible,
    /// The variables run off along what may be an improving ray.
    Unbounded,
    Stalled,
    IterationLimit,
    /// The budget ran out.
    Stopped,
    /// The factors do not fit in memory, or there is no order for them.
    TooLarge,
}

pub struct Setup<'a> {
    pub options: &'a Options,
    /// In the rows and columns of the model that is solved. It takes the place of `options.ordering`.
    pub ordering: Option<Ordering>,
    /// A user's, which takes the place of `options.ordering` too.
    pub orderer: Option<Arc<dyn Orderer>>,
    /// The user's row or column for one of the model that is solved.
    pub original: &'a dyn Fn(Pivot) -> Pivot,
    pub threads: usize,
}

/// A model with an order of elimination, before any arithmetic.
pub struct Plan {
    form: Form,
    analysis: Analysis,
    threads: usize,
}

impl Plan {
    /// The model's bounds must not cross. Its integrality is ignored.
    pub fn new(model: &Model, setup: &Setup, budget: &mut Budget) -> Result<Self, End> {
        let form = Form::new(model, setup.options.scaling);
        budget.spend(10 * form.size);
        let analysis = Analysis::new(&form, setup, budget)?;
        Ok(Self { form, analysis, threads: setup.threads })
    }

    pub fn expected_work(&self) -> u64 {
        TYPICAL.0 * (self.analysis.iteration_work() + TYPICAL.1 * self.form.size as u64)
    }

    pub fn ordering(&self) -> Ordering {
        self.analysis.ordering()
    }

    pub fn describe(&self) -> String {
        self.analysis.describe()
    }
}

pub struct Barrier {
    form: Form,
    system: System,
    newton: Newton,
    point: Point,
    residuals: Residuals,
    /// The point with the least error, once that is near the optimum.
    best: (f64, Point),
    /// Two earlier points with their `mu`. The first is well behind the current one.
    earlier: [(f64, Point); 2],
    /// The size of the duals relative to that of the variables.
    balance: f64,
    strength: Regularisation,
    iterations: u64,
    /// The least primal error, dual error and gap so far, and the iterations since one fell.
    least: [f64; 3],
    idle: u32,
    /// The short steps in a row, and how often those have led to a new start.
    short_steps: u32,
    restarts: u32,
}

impl Barrier {
    /// Finds the starting point.
    pub fn new(Plan { form, analysis, threads }: Plan, budget: &mut Budget) -> Result<Self, End> {
        let mut barrier = Self {
            system: System::new(&form, analysis, threads, budget)?,
            newton: Newton::new(&form),
            point: Point::zero(&form),
            residuals: Residuals::default(),
            best: (f64::INFINITY, Point::default()),
            earlier: [(); 2].map(|()| (f64::INFINITY, Point::default())),
            balance: 1.0,
            strength: Regularisation { primal: REGULARISATION.0, dual: REGULARISATION.0 },
            iterations: 0,
            least: [f64::INFINITY; 3],
            idle: 0,
            short_steps: 0,
            restarts: 0,
            form,
        };
        barrier.balance = barrier.start(budget)?;
        barrier.measure(budget);
        Ok(barrier)
    }

    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    pub fn is_near_optimum(&self) -> bool {
        self.residuals.error() <= NEAR
    }

    /// Iterates until the relative errors are within `tolerance`, at most `iterations` more times. A later call may go
    /// on to a smaller tolerance. The observer hears of every iteration.
    pub fn run(
        &mut self,
        tolerance: f64,
        iterations: u64,
        budget: &mut Budget,
        observer: &mut dyn FnMut(Iterate, &Self, &Budget),
    ) -> End {
        let last = self.iterations.saturating_add(iterations);
        self.least = [f64::INFINITY; 3];
        loop {
            let (error, stalled) = (self.residuals.error(), self.has_stalled(tolerance));
            if error <= tolerance {
                return End::Optimal;
            } else if stalled
                || error.is_infinite()
                || self.residuals.infeasibility.max(self.residuals.unboundedness) > DIVERGED
            {
                return self.give_up(budget);
            } else if self.iterations >= last {
                return End::IterationLimit;
            }
            match self.iterate(tolerance, budget) {
                Ok(()) => {
                    let iterate = self.progress();
                    observer(iterate, self, budget);
                    budget.announce("barrier", iterate.iterations, Some((iterate.objective, iterate.infeasibility)));
                }
                Err(End::Stalled) => return self.give_up(budget),
                Err(end) => return end,
            }
        }
    }

    fn has_stalled(&mut self, tolerance: f64) -> bool {
        let Residuals { primal, dual, gap, mu, objective_size, .. } = self.residuals;
        let errors = [(primal.error, primal.error), (dual.error, dual.error), (self.residuals.relative_gap(), gap)];
        self.idle += 1;
        for (least, (relative, error)) in self.least.iter_mut().zip(errors) {
            if relative > tolerance && error < PROGRESS * *least {
                (*least, self.idle) = (error, 0);
            }
        }
        let products = mu * self.point.t.len() as f64;
        let patience = match self.best.0 <= NEAR {
            false => PATIENCE[0],
            true if products > 0.0 && products <= SPENT * tolerance * objective_size => 0,
            true => PATIENCE[1],
        };
        self.idle > patience || self.iterations >= MOST_ITERATIONS
    }

    /// Goes back to the best point, or else tells from the last one what is wrong.
    fn give_up(&mut self, budget: &mut Budget) -> End {
        if self.best.0 <= NEAR {
            self.point.copy_from(&self.best.1);
            self.measure(budget);
            return End::Stalled;
        }
        let Residuals { infeasibility, unboundedness, .. } = self.residuals;
        match infeasibility.max(unboundedness) > SUSPICIOUS {
            true if infeasibility >= unboundedness => End::Infeasible,
            true => End::Unbounded,
            false => End::Stalled,
        }
    }

    fn measure(&mut self, budget: &mut Budget) {
        self.residuals.measure(&self.form, &self.point);
        budget.spend(3 * self.form.size);
        let (error, mu) = (self.residuals.error(), self.residuals.mu);
        if error <= NEAR && error < self.best.0 {
            self.best.0 = error;
            self.best.1.copy_from(&self.point);
        }
        if mu < BEHIND * self.earlier[1].0 && (error <= self.best.0 || self.best.0 > NEAR) {
            self.earlier.swap(0, 1);
            self.earlier[1].0 = mu;
            self.earlier[1].1.copy_from(&self.point);
        }
    }
}
