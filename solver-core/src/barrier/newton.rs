//! One iteration's direction and step: Mehrotra's predictor and corrector, then Gondzio's centrality correctors.
//!
//! A direction removes the residuals of the equations and changes each product `t w` by a wanted amount `r`, to first
//! order: `w dt + t dw = r`. Eliminating `dt` and `dw` leaves the system in `dx` and `dy`, with `w / t` on the diagonal.

use super::form::Form;
use super::point::{Point, Residuals};
use super::refine::{Allowed, Errors, Refiner};
use super::system::System;
use crate::budget::Budget;
use crate::dense::{add_multiple, norm};

/// The target is at least this share of `mu`, and a corrector's at least this share of the mean product so far.
const LEAST_CENTRING: f64 = 1e-6;
const LEAST_TARGET: f64 = 0.3;

/// The second-order term is that of a whole step, and shrinks if the predictor's step is shorter than this.
const BLOCKED: f64 = 0.01;

/// The fewest and most correctors. One more is allowed for each doubling of a factorisation's cost over a solve's.
const CORRECTORS: (usize, usize) = (2, 5);

/// A step of this length needs no corrector.
const LONG_ENOUGH: f64 = 0.9;

/// A corrector moves the products at its trial point into this range around the target.
const CENTRAL: (f64, f64) = (0.1, 10.0);

/// A corrector's trial step is this much longer than the step so far.
const ASPIRATION: f64 = 0.3;

/// A corrector is followed by another if it gains this share of what it aspired to.
const WORTHWHILE: f64 = 0.1;

/// The pair that blocks a step keeps this share of the mean product, but the step goes between the second and the third
/// share of the way to the boundary.
const BLOCKING: (f64, f64, f64) = (0.01, 0.9, 0.9999);

/// With a Hessian, unequal steps have to remove this share of the dual residual that equal ones would.
const UNEQUAL_STEPS: f64 = 0.9;

/// After a direction whose error before refinement was within so many allowances, only the last solve is refined.
const TRUSTED: f64 = 30.0;

/// What stays the same throughout an iteration.
pub struct Site<'a> {
    pub form: &'a Form,
    pub system: &'a mut System,
    pub point: &'a Point,
    pub residuals: &'a Residuals,
    pub allowed: Allowed,
    pub budget: &'a mut Budget,
}

#[derive(Debug)]
struct Direction {
    change: Point,
    wanted: Vec<f64>,
    rhs: Vec<f64>,
    /// The longest primal and dual steps, which may exceed one, and the bounds that block them.
    reach: [(f64, usize); 2],
    errors: Option<Errors>,
}

impl Direction {
    fn new(form: &Form) -> Self {
        let change = Point::zero(form);
        Self { wanted: change.t.clone(), rhs: change.xy.clone(), change, reach: [(0.0, 0); 2], errors: None }
    }

    fn steps(&self) -> [f64; 2] {
        self.reach.map(|reach| reach.0.min(1.0))
    }

    fn solve(&mut self, site: &mut Site, refiner: Option<&mut Refiner>) {
        let Site { form, point, residuals, .. } = *site;
        self.rhs.copy_from_slice(&residuals.equations);
        self.rhs[..form.num_vars()].iter_mut().for_each(|value| *value = -*value);
        let pairs = point.t.iter().zip(&point.w).zip(self.wanted.iter().zip(&residuals.bounds));
        for (bound, ((t, w), (wanted, residual))) in form.bounds.iter().zip(pairs) {
            let (var, sign) = bound.parts();
            self.rhs[var] += sign * (wanted - w * residual) / t;
        }
        site.system.solve(form, &self.rhs, &mut self.change.xy);
        site.budget.spend(site.system.solve_work as usize + 5 * form.bounds.len());
        self.errors = None;
        refiner.into_iter().for_each(|refiner| _ = self.refine(site, refiner));
        self.complete(site);
    }

    fn refine(&mut self, site: &mut Site, refiner: &mut Refiner) -> Errors {
        let errors =
            refiner.refine((site.form, site.system), &self.rhs, &mut self.change.xy, site.allowed, site.budget);
        *self.errors.insert(errors)
    }

    /// Computes `dt`, `dw` and the reach from `dx`.
    fn complete(&mut self, site: &Site) {
        let Point { xy: dx, t: dt, w: dw } = &mut self.change;
        let pairs = site.point.t.iter().zip(&site.point.w).zip(self.wanted.iter().zip(&site.residuals.bounds));
        let mut steepest = [(f64::MIN_POSITIVE, 0); 2];
        for (at, ((bound, (dt, dw)), ((t, w), (wanted, residual)))) in
            site.form.bounds.iter().zip(dt.iter_mut().zip(dw)).zip(pairs).enumerate()
        {
            let (var, sign) = bound.parts();
            *dt = sign * dx[var] + residual;
            *dw = (wanted - w * *dt) / t;
            for (steepest, (change, value)) in steepest.iter_mut().zip([(*dt, t), (*dw, w)]) {
                if -change > steepest.0 * value {
                    *steepest = (-change / value, at);
                }
            }
        }
        self.reach = steepest.map(|(rate, at)| (rate.recip(), at));
    }

    /// The products `t w` after these steps.
    fn products<'a>(&'a self, point: &'a Point, [primal, dual]: [f64; 2]) -> impl Iterator<Item = f64> {
        let (t, w) = (point.t.iter().zip(&self.change.t), point.w.iter().zip(&self.change.w));
        t.zip(w).map(move |((t, dt), (w, dw))| (t + primal * dt) * (w + dual * dw))
    }

    fn mean_product(&self, point: &Point, steps: [f64; 2]) -> f64 {
        self.products(point, steps).sum::<f64>() / point.t.len().max(1) as f64
    }
}

#[derive(Debug)]
pub struct Newton {
    best: Direction,
    trial: Direction,
    refiner: Refiner,
    trusted: bool,
}

impl Newton {
    pub fn new(form: &Form) -> Self {
        Self { best: Direction::new(form), trial: Direction::new(form), refiner: Refiner::default(), trusted: true }
    }

    /// Two vectors as long as `xy`.
    pub fn scratch(&mut self) -> (&mut [f64], &mut [f64]) {
        (&mut self.trial.rhs, &mut self.trial.change.xy)
    }

    /// Finds the direction, and returns its errors.
    pub fn aim(&mut self, site: &mut Site) -> Errors {
        let target = self.predict_and_correct(site);
        let ratio = site.system.factor_work as f64 / site.system.solve_work.max(1) as f64;
        let correctors = (ratio.max(1.0).log2() as usize).clamp(CORRECTORS.0, CORRECTORS.1);
        for _ in 0..correctors {
            if site.budget.exhausted() || !self.centre(site, target) {
                break;
            }
        }
        let errors = self.best.errors.unwrap_or_else(|| {
            let errors = self.best.refine(site, &mut self.refiner);
            if errors.steps > 0 {
                self.best.complete(site);
            }
            errors
        });
        self.trusted = errors.rounding + errors.primal_bias + errors.dual_bias <= TRUSTED;
        errors
    }

    fn predict(&mut self, site: &mut Site) {
        let pairs = site.point.t.iter().zip(&site.point.w);
        self.best.wanted.iter_mut().zip(pairs).for_each(|(wanted, (t, w))| *wanted = -t * w);
        self.best.solve(site, (!self.trusted).then_some(&mut self.refiner));
    }

    /// Returns the target for the products.
    fn predict_and_correct(&mut self, site: &mut Site) -> f64 {
        self.predict(site);
        let (Self { best, trial, refiner, trusted }, point, mu) = (self, site.point, site.residuals.mu);
        if point.t.is_empty() {
            return 0.0;
        }
        let steps = best.steps();
        let target = mu * (best.mean_product(point, steps) / mu).powi(3).clamp(LEAST_CENTRING, 1.0);
        let weight = (steps[0].min(steps[1]) / BLOCKED).min(1.0);
        let second_order = best.change.t.iter().zip(&best.change.w).map(|(dt, dw)| weight * dt * dw);
        for ((wanted, first), second) in trial.wanted.iter_mut().zip(&best.wanted).zip(second_order) {
            *wanted = first + target - second;
        }
        trial.solve(site, (!*trusted).then_some(refiner));
        std::mem::swap(best, trial);
        target
    }

    /// Tries one more corrector, and says whether another is worth trying.
    fn centre(&mut self, site: &mut Site, target: f64) -> bool {
        let Self { best, trial, refiner, trusted } = self;
        let steps = best.steps();
        if steps[0].min(steps[1]) > LONG_ENOUGH {
            return false;
        }
        let aspired = steps.map(|step| (step + ASPIRATION).min(1.0));
        let target = target.max(LEAST_TARGET * best.mean_product(site.point, steps));
        let (least, most) = (CENTRAL.0 * target, CENTRAL.1 * target);
        for ((wanted, old), product) in
            trial.wanted.iter_mut().zip(&best.wanted).zip(best.products(site.point, aspired))
        {
            *wanted = old + (product.max(least).min(most) - product).max(-most);
        }
        trial.solve(site, (!*trusted).then_some(refiner));
        let new = trial.steps();
        let gain = (new[0] * new[1]).sqrt() - (steps[0] * steps[1]).sqrt();
        if gain > 0.0 {
            std::mem::swap(best, trial);
        }
        gain > WORTHWHILE * ASPIRATION
    }

    /// The longer of the two steps that the bounds allow.
    pub fn reach(&self) -> f64 {
        let steps = self.best.steps();
        steps[0].max(steps[1])
    }

    /// The predictor's direction, which heeds no bound.
    pub fn leap(&mut self, site: &mut Site) -> &Point {
        self.predict(site);
        &self.best.change
    }

    /// Moves the point along the direction.
    pub fn advance(&mut self, form: &Form, residuals: &Residuals, point: &mut Point) {
        let Direction { change, reach, .. } = &self.best;
        let (vars, full) = (form.num_vars(), self.best.steps());
        let kept = BLOCKING.0 * self.best.mean_product(point, full);
        let sides = [(&point.t, &change.t), (&point.w, &change.w)];
        let mut steps = [0, 1].map(|side| {
            let ((longest, at), (values, _), (others, changes)) = (reach[side], sides[side], sides[1 - side]);
            if longest * BLOCKING.1 >= 1.0 {
                return 1.0;
            }
            let share = 1.0 - kept / ((others[at] + full[1 - side] * changes[at]) * values[at]);
            (longest * share.max(BLOCKING.1).min(BLOCKING.2)).min(1.0)
        });
        if form.is_quadratic && steps[0] != steps[1] {
            // Unequal steps add their difference times `Q dx` to the dual residual.
            let (left, common) = (&mut self.trial.rhs[..vars], steps[0].min(steps[1]));
            form.curve(&form.curvature, &change.xy[..vars], left);
            left.iter_mut().for_each(|value| *value *= steps[0] - steps[1]);
            add_multiple(left, 1.0 - steps[1], &residuals.equations[..vars]);
            if norm(left) > (1.0 - UNEQUAL_STEPS * common) * residuals.dual.residual {
                steps = [common; 2];
            }
        }
        add_multiple(&mut point.xy[..vars], steps[0], &change.xy[..vars]);
        add_multiple(&mut point.xy[vars..], steps[1], &change.xy[vars..]);
        add_multiple(&mut point.t, steps[0], &change.t);
        add_multiple(&mut point.w, steps[1], &change.w);
    }
}
