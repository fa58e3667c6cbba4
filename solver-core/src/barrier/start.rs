//! Mehrotra's starting point: least-squares solutions of the primal and dual equations, moved well inside the bounds.

use super::newton::Site;
use super::refine::Allowed;
use super::system::Regularisation;
use super::{Barrier, End};
use crate::budget::Budget;
use crate::dense::{add_multiple, largest, norm};

const REGULARISATION: f64 = 1e-8;

/// Distances and duals are shifted by at least this share of their typical size.
const LEAST_SHIFT: f64 = 0.3;

/// A bound that is this many times further away than the point is large counts as no further.
const FAR: f64 = 1e5;

impl Barrier {
    /// Sets the point, and returns the size of its duals relative to that of its variables.
    pub(super) fn start(&mut self, budget: &mut Budget) -> Result<f64, End> {
        let Self { form, system, point, newton, .. } = self;
        let vars = form.num_vars();
        system.diagonal.iter_mut().zip(&form.curvature).for_each(|(diagonal, curvature)| *diagonal = curvature + 1.0);
        system.regularisation = Regularisation { primal: 0.0, dual: REGULARISATION };
        if !system.factorise(form, budget)? {
            return Err(End::Stalled);
        }
        let (rhs, solution) = newton.scratch();
        rhs.fill(0.0);
        for bound in form.bounds.iter().filter(|bound| f64::from(bound.sign) * bound.value > 0.0) {
            rhs[bound.var as usize] = bound.value;
        }
        rhs[vars..].copy_from_slice(&form.rhs);
        system.solve(form, rhs, &mut point.xy);

        // With `g` the gradient, `(Q + I) v - A'y = -g` and `Av = 0` leave `-v` as the bounds' duals.
        form.curve(&form.curvature, &point.xy[..vars], &mut rhs[..vars]);
        add_multiple(&mut rhs[..vars], 1.0, &form.cost);
        let gradient = norm(&rhs[..vars]);
        rhs[..vars].iter_mut().for_each(|value| *value = -*value);
        rhs[vars..].fill(0.0);
        system.solve(form, rhs, solution);
        point.xy[vars..].copy_from_slice(&solution[vars..]);
        budget.spend(2 * system.solve_work as usize + form.size);

        for (at, bound) in form.bounds.iter().enumerate() {
            let (var, sign) = bound.parts();
            let is_twin = |other: usize| form.bounds.get(other).is_some_and(|other| other.var == bound.var);
            let (boxed, dual) = (is_twin(at + 1) || is_twin(at.wrapping_sub(1)), -sign * solution[var]);
            (point.t[at], point.w[at]) =
                (sign * (point.xy[var] - bound.value), if boxed { dual.max(0.0) } else { dual });
        }
        let count = (vars.max(1) as f64).sqrt();
        let sizes = [1.0 + norm(&point.xy[..vars]) / count, 1.0 + gradient / count];
        let far = FAR * (1.0 + largest(&point.xy[..vars]));
        move_inside(&mut point.t, &mut point.w, sizes, far);
        Ok(sizes[1] / sizes[0])
    }

    /// Steps stay short when the point is too near the bounds for the way that it still has to go. The predictor tells
    /// the length of that way, and the point starts again as far inside.
    pub(super) fn unjam(&mut self, allowed: Allowed, budget: &mut Budget) {
        let Self { form, system, point, residuals, newton, .. } = self;
        let change = newton.leap(&mut Site { form, system, point, residuals, allowed, budget });
        for (values, changes) in [(&mut point.t, &change.t), (&mut point.w, &change.w)] {
            let shift = norm(changes) / (changes.len() as f64).sqrt();
            values.iter_mut().for_each(|value| *value += shift);
        }
        self.earlier.iter_mut().for_each(|earlier| earlier.0 = f64::INFINITY);
    }
}

/// Shifts all distances by one amount and all duals by another, so that they are positive and their products alike.
fn move_inside(t: &mut [f64], w: &mut [f64], sizes: [f64; 2], far: f64) {
    for (values, size) in [(&mut *t, sizes[0]), (&mut *w, sizes[1])] {
        let shift = values.iter().fold(LEAST_SHIFT * size, |shift, value| shift.max(-1.5 * value));
        values.iter_mut().for_each(|value| *value += shift);
    }
    let (mut products, mut distances, mut duals) = (0.0, 0.0, 0.0);
    for (t, w) in t.iter().zip(w.iter()) {
        products += t.min(far) * w;
        distances += t.min(far);
        duals += w;
    }
    for (t, w) in t.iter_mut().zip(w) {
        *w = (*w + 0.5 * products / distances) * (far / *t).min(1.0);
        *t += 0.5 * products / duals;
    }
}
