//! One iteration's direction and step: Mehrotra's predictor-corrector, then Gondzio's multiple centrality correctors.
//!
//! A direction removes the residuals of the equations and, to first order, changes each complementarity product `t w`
//! by a chosen amount `r`: `w dt + t dw = r`. Eliminating `dt` and `dw` leaves the Newton system in `dx` and `dy`, with
//! `w / t` on its diagonal.

use super::newton_system::NewtonSystem;
use super::point::PrimalDualPoint;
use super::refinement::{AllowedNewtonResiduals, NewtonIterativeRefiner, NewtonSolveErrors};
use super::residuals::KktResiduals;
use super::standard_form::BarrierStandardForm;
use crate::budget::Budget;
use crate::dense::{add_multiple, norm};

/// The least centring parameter (sigma): the target for the products is at least this share of `mu`.
const MIN_CENTRING_PARAMETER: f64 = 1e-6;

/// A centrality corrector's target is at least this share of the mean product after the step so far.
const MIN_CORRECTOR_TARGET: f64 = 0.3;

/// Mehrotra's second-order term assumes a full step, so it is scaled down if the predictor's step is shorter than this.
const SHORT_PREDICTOR_STEP: f64 = 0.01;

/// An iteration may try one centrality corrector for each doubling of a factorisation's cost over a solve's, but the
/// limit is never below this.
const MIN_CORRECTORS: usize = 2;

/// The most centrality correctors in one iteration.
const MAX_CORRECTORS: usize = 5;

/// A step longer than this needs no centrality corrector.
const STEP_WITHOUT_CORRECTOR: f64 = 0.9;

/// A centrality corrector raises the products at its trial point to at least this multiple of the target.
const MIN_PRODUCT_RATIO: f64 = 0.1;

/// A centrality corrector lowers the products to at most this multiple of the target.
const MAX_PRODUCT_RATIO: f64 = 10.0;

/// A centrality corrector's trial step is this much longer than the step so far.
const TRIAL_STEP_INCREASE: f64 = 0.3;

/// Another corrector is tried if the last one lengthened the step by more than this share of `TRIAL_STEP_INCREASE`.
const MIN_CORRECTOR_GAIN: f64 = 0.1;

/// Mehrotra's step length rule: the pair `t w` that blocks a step keeps this share of the mean product.
const BLOCKING_PRODUCT_SHARE: f64 = 0.01;

/// A step goes at least this fraction of the way to the boundary.
const MIN_FRACTION_TO_BOUNDARY: f64 = 0.9;

/// A step goes at most this fraction of the way to the boundary.
const MAX_FRACTION_TO_BOUNDARY: f64 = 0.9999;

/// In a QP, unequal primal and dual steps have to remove this share of the dual residual that equal steps would remove.
const MIN_RESIDUAL_REDUCTION_OF_UNEQUAL_STEPS: f64 = 0.9;

/// If a direction's error before refinement was within this many times the allowed residual, the next iteration
/// refines only its final direction.
const MAX_ERROR_FOR_LATE_REFINEMENT: f64 = 30.0;

/// The data that all the Newton solves of one barrier iteration share.
pub struct NewtonContext<'a> {
    pub form: &'a BarrierStandardForm,
    pub system: &'a mut NewtonSystem,
    pub point: &'a PrimalDualPoint,
    pub residuals: &'a KktResiduals,
    pub allowed: AllowedNewtonResiduals,
    pub budget: &'a mut Budget,
}

/// The longest step along a direction that keeps all the distances `t`, or all the duals `w`, non-negative.
#[derive(Clone, Copy, Debug, Default)]
struct StepToBoundary {
    /// It may exceed one.
    length: f64,
    /// The position of the bound that limits it.
    blocking_bound: usize,
}

/// A search direction of the barrier, with the right-hand side that it solves.
#[derive(Debug)]
struct NewtonDirection {
    change: PrimalDualPoint,
    /// The change `r` that is asked of each product `t w`.
    complementarity_rhs: Vec<f64>,
    rhs: Vec<f64>,
    /// The primal step and the dual step.
    max_steps: [StepToBoundary; 2],
    /// Known once the direction has been refined.
    errors: Option<NewtonSolveErrors>,
}

impl NewtonDirection {
    fn new(form: &BarrierStandardForm) -> Self {
        let change = PrimalDualPoint::zero(form);
        let (complementarity_rhs, rhs) = (change.t.clone(), change.xy.clone());
        Self { change, complementarity_rhs, rhs, max_steps: Default::default(), errors: None }
    }

    /// The longest primal and dual steps, up to one.
    fn steps(&self) -> [f64; 2] {
        self.max_steps.map(|step| step.length.min(1.0))
    }

    /// Computes the direction for `complementarity_rhs`, with iterative refinement if there is a `refiner`.
    fn solve(&mut self, context: &mut NewtonContext, refiner: Option<&mut NewtonIterativeRefiner>) {
        let NewtonContext { form, point, residuals, .. } = *context;
        self.rhs.copy_from_slice(&residuals.equations);
        self.rhs[..form.num_vars()].iter_mut().for_each(|value| *value = -*value);
        let pairs = point.t.iter().zip(&point.w).zip(self.complementarity_rhs.iter().zip(&residuals.bounds));
        for (bound, ((t, w), (r, residual))) in form.bounds.iter().zip(pairs) {
            let (var, sign) = bound.var_and_sign();
            self.rhs[var] += sign * (r - w * residual) / t;
        }
        context.system.solve(form, &self.rhs, &mut self.change.xy);
        context.budget.spend(context.system.solve_work as usize + 5 * form.bounds.len());
        self.errors = None;
        refiner.into_iter().for_each(|refiner| _ = self.refine(context, refiner));
        self.recover_bound_changes(context);
    }

    fn refine(&mut self, context: &mut NewtonContext, refiner: &mut NewtonIterativeRefiner) -> NewtonSolveErrors {
        let NewtonContext { form, system, allowed, budget, .. } = context;
        let errors = refiner.refine(form, system, &self.rhs, &mut self.change.xy, *allowed, budget);
        *self.errors.insert(errors)
    }

    /// Computes `dt`, `dw` and the longest steps from `dx`.
    fn recover_bound_changes(&mut self, context: &NewtonContext) {
        let PrimalDualPoint { xy: dx, t: dt, w: dw } = &mut self.change;
        let NewtonContext { form, point, residuals, .. } = *context;
        let pairs = point.t.iter().zip(&point.w).zip(self.complementarity_rhs.iter().zip(&residuals.bounds));
        // For `t` and for `w`, the fastest relative rate of decrease, and the position of its bound.
        let mut steepest = [(f64::MIN_POSITIVE, 0); 2];
        for (at, ((bound, (dt, dw)), ((t, w), (r, residual)))) in
            form.bounds.iter().zip(dt.iter_mut().zip(dw)).zip(pairs).enumerate()
        {
            let (var, sign) = bound.var_and_sign();
            *dt = sign * dx[var] + residual;
            *dw = (r - w * *dt) / t;
            for ((rate, blocking_bound), (change, value)) in steepest.iter_mut().zip([(*dt, t), (*dw, w)]) {
                if -change > *rate * value {
                    (*rate, *blocking_bound) = (-change / value, at);
                }
            }
        }
        self.max_steps = steepest.map(|(rate, blocking_bound)| StepToBoundary { length: rate.recip(), blocking_bound });
    }

    /// The products `t w` after these steps.
    fn products<'a>(&'a self, point: &'a PrimalDualPoint, [primal, dual]: [f64; 2]) -> impl Iterator<Item = f64> {
        let (t, w) = (point.t.iter().zip(&self.change.t), point.w.iter().zip(&self.change.w));
        t.zip(w).map(move |((t, dt), (w, dw))| (t + primal * dt) * (w + dual * dw))
    }

    fn mean_product(&self, point: &PrimalDualPoint, steps: [f64; 2]) -> f64 {
        self.products(point, steps).sum::<f64>() / point.t.len().max(1) as f64
    }
}

/// Mehrotra's predictor-corrector scheme with Gondzio's correctors, and the directions that it works on.
#[derive(Debug)]
pub struct PredictorCorrector {
    /// The best direction of this iteration so far.
    best: NewtonDirection,
    /// The direction that is being tried.
    trial: NewtonDirection,
    refiner: NewtonIterativeRefiner,
    /// Whether the last direction was so accurate that only the final one of this iteration is refined.
    refines_final_direction_only: bool,
}

impl PredictorCorrector {
    pub fn new(form: &BarrierStandardForm) -> Self {
        Self {
            best: NewtonDirection::new(form),
            trial: NewtonDirection::new(form),
            refiner: NewtonIterativeRefiner::default(),
            refines_final_direction_only: true,
        }
    }

    /// Two scratch vectors, each with the length of a point's `xy`.
    pub fn scratch(&mut self) -> (&mut [f64], &mut [f64]) {
        (&mut self.trial.rhs, &mut self.trial.change.xy)
    }

    /// Computes the iteration's direction, and returns its errors.
    pub fn compute_direction(&mut self, context: &mut NewtonContext) -> NewtonSolveErrors {
        let target = self.predict_and_correct(context);
        let ratio = context.system.factor_work as f64 / context.system.solve_work.max(1) as f64;
        let correctors = (ratio.max(1.0).log2() as usize).clamp(MIN_CORRECTORS, MAX_CORRECTORS);
        for _ in 0..correctors {
            if context.budget.exhausted() || !self.try_centrality_corrector(context, target) {
                break;
            }
        }
        let errors = self.best.errors.unwrap_or_else(|| {
            let errors = self.best.refine(context, &mut self.refiner);
            if errors.steps > 0 {
                self.best.recover_bound_changes(context);
            }
            errors
        });
        self.refines_final_direction_only =
            errors.rounding + errors.primal_bias + errors.dual_bias <= MAX_ERROR_FOR_LATE_REFINEMENT;
        errors
    }

    /// Computes the affine-scaling direction, which aims at products of zero.
    fn predict(&mut self, context: &mut NewtonContext) {
        let pairs = context.point.t.iter().zip(&context.point.w);
        self.best.complementarity_rhs.iter_mut().zip(pairs).for_each(|(r, (t, w))| *r = -t * w);
        self.best.solve(context, (!self.refines_final_direction_only).then_some(&mut self.refiner));
    }

    /// Computes Mehrotra's direction, and returns its target for the products.
    fn predict_and_correct(&mut self, context: &mut NewtonContext) -> f64 {
        self.predict(context);
        let (Self { best, trial, refiner, refines_final_direction_only: refines_late }, point, mu) =
            (self, context.point, context.residuals.mu);
        if point.t.is_empty() {
            return 0.0;
        }
        let steps @ [primal_step, dual_step] = best.steps();
        let target = mu * (best.mean_product(point, steps) / mu).powi(3).clamp(MIN_CENTRING_PARAMETER, 1.0);
        let weight = (primal_step.min(dual_step) / SHORT_PREDICTOR_STEP).min(1.0);
        let second_order = best.change.t.iter().zip(&best.change.w).map(|(dt, dw)| weight * dt * dw);
        for ((r, first), second) in
            trial.complementarity_rhs.iter_mut().zip(&best.complementarity_rhs).zip(second_order)
        {
            *r = first + target - second;
        }
        trial.solve(context, (!*refines_late).then_some(refiner));
        std::mem::swap(best, trial);
        target
    }

    /// Tries one of Gondzio's correctors and keeps it if it lengthens the step. Returns whether to try another.
    fn try_centrality_corrector(&mut self, context: &mut NewtonContext, target: f64) -> bool {
        let Self { best, trial, refiner, refines_final_direction_only: refines_late } = self;
        let steps @ [primal_step, dual_step] = best.steps();
        if primal_step.min(dual_step) > STEP_WITHOUT_CORRECTOR {
            return false;
        }
        let trial_steps = steps.map(|step| (step + TRIAL_STEP_INCREASE).min(1.0));
        let target = target.max(MIN_CORRECTOR_TARGET * best.mean_product(context.point, steps));
        let (least, most) = (MIN_PRODUCT_RATIO * target, MAX_PRODUCT_RATIO * target);
        let products = best.products(context.point, trial_steps);
        for ((r, old), product) in trial.complementarity_rhs.iter_mut().zip(&best.complementarity_rhs).zip(products) {
            *r = old + (product.max(least).min(most) - product).max(-most);
        }
        trial.solve(context, (!*refines_late).then_some(refiner));
        let [new_primal_step, new_dual_step] = trial.steps();
        let gain = (new_primal_step * new_dual_step).sqrt() - (primal_step * dual_step).sqrt();
        if gain > 0.0 {
            std::mem::swap(best, trial);
        }
        gain > MIN_CORRECTOR_GAIN * TRIAL_STEP_INCREASE
    }

    /// The longer of the primal and the dual step that the bounds allow.
    pub fn longer_step(&self) -> f64 {
        let [primal_step, dual_step] = self.best.steps();
        primal_step.max(dual_step)
    }

    /// The predictor's affine-scaling direction, whose full step may cross the bounds.
    pub fn affine_direction(&mut self, context: &mut NewtonContext) -> &PrimalDualPoint {
        self.predict(context);
        &self.best.change
    }

    /// The primal and dual step lengths by Mehrotra's rule.
    #[expect(clippy::manual_clamp, reason = "a fraction that is NaN has to become the least one")]
    fn step_lengths(&self, point: &PrimalDualPoint) -> [f64; 2] {
        let NewtonDirection { change, max_steps: [max_primal, max_dual], .. } = &self.best;
        let full @ [full_primal, full_dual] = self.best.steps();
        let kept_product = BLOCKING_PRODUCT_SHARE * self.best.mean_product(point, full);
        // The partners are the other factors of the products: `w` for the primal step, and `t` for the dual one.
        let length = |max: &StepToBoundary, values: &[f64], partners: &[f64], changes: &[f64], partner_step: f64| {
            if max.length * MIN_FRACTION_TO_BOUNDARY >= 1.0 {
                return 1.0;
            }
            let at = max.blocking_bound;
            let fraction = 1.0 - kept_product / ((partners[at] + partner_step * changes[at]) * values[at]);
            (max.length * fraction.max(MIN_FRACTION_TO_BOUNDARY).min(MAX_FRACTION_TO_BOUNDARY)).min(1.0)
        };
        [
            length(max_primal, &point.t, &point.w, &change.w, full_dual),
            length(max_dual, &point.w, &point.t, &change.t, full_primal),
        ]
    }

    /// Moves the point along the direction.
    pub fn take_step(&mut self, form: &BarrierStandardForm, residuals: &KktResiduals, point: &mut PrimalDualPoint) {
        let (change, vars) = (&self.best.change, form.num_vars());
        let [mut primal_step, mut dual_step] = self.step_lengths(point);
        if form.is_quadratic && primal_step != dual_step {
            // Unequal steps add their difference times `Q dx` to the dual residual.
            let (new_residual, common) = (&mut self.trial.rhs[..vars], primal_step.min(dual_step));
            form.multiply_hessian(&form.q_diagonal, &change.xy[..vars], new_residual);
            new_residual.iter_mut().for_each(|value| *value *= primal_step - dual_step);
            add_multiple(new_residual, 1.0 - dual_step, &residuals.equations[..vars]);
            if norm(new_residual) > (1.0 - MIN_RESIDUAL_REDUCTION_OF_UNEQUAL_STEPS * common) * residuals.dual.residual {
                (primal_step, dual_step) = (common, common);
            }
        }
        add_multiple(&mut point.xy[..vars], primal_step, &change.xy[..vars]);
        add_multiple(&mut point.xy[vars..], dual_step, &change.xy[vars..]);
        add_multiple(&mut point.t, primal_step, &change.t);
        add_multiple(&mut point.w, dual_step, &change.w);
    }
}
