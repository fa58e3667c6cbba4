//! The primal simplex method.
//!
//! In each iteration a variable with an improving reduced cost moves until a basic one reaches a bound. While basic
//! variables violate bounds (phase 1), the objective is the sum of the violations plus a small multiple of the true
//! costs, and that multiple shrinks to zero if it gets in the way.

mod pricing;

use self::pricing::Pricer;
use super::breakpoints::{Breakpoint, Breakpoints};
use super::vertex::{Basic, State, Vertex};
use super::{End, Limits, LpStatus, MOST_FALSE_ENDS, Progress, is_suspect, pivots_agree};
use crate::linalg::lu::Keep;

/// Smaller entries of the column are no breakpoints: the first with fresh factors, the second otherwise.
const LEAST_PIVOT: [f64; 2] = [1e-9, 1e-7];

/// A column whose pivot is below this waits until no better column is left.
const SMALL_PIVOT: f64 = 1e-5;

/// In phase 2, a violation below this moves the bound, and a larger one leads back to phase 1.
const SHIFTABLE: f64 = 1e-5;

/// The size of the first perturbation, relative to a bound. Each later one is larger.
const PERTURBATION: f64 = 1e-6;
const PERTURBATION_GROWTH: f64 = 2.0;

/// After so many iterations without progress the bounds of the basic variables are perturbed.
const PATIENCE: u64 = 50;
const MOST_PERTURBATIONS: u32 = 400;
const MOST_TROUBLES: u32 = 30;

/// The true costs' weight in phase 1 shrinks by this factor, and becomes zero below the second.
const WEIGHT_DECAY: (f64, f64) = (0.1, 1e-5);

/// Why the iterations are interrupted.
enum Pause {
    Refactorise,
    /// The pivot or reduced cost of this variable is not what it seemed.
    Inaccurate(usize),
    NoImprovement,
    Feasible,
    /// Nothing stops this variable, which moves in this direction.
    Unblocked(usize, f64),
    Over(End),
}

#[derive(Clone, Debug)]
pub struct Primal {
    pricer: Pricer,
    breakpoints: Breakpoints,
    rng: fastrand::Rng,
    /// For each position, the slope of its violation: -1 below the lower bound, 1 above the upper, else 0.
    slopes: Vec<f64>,
    violations: usize,
    /// The true costs' weight in phase 1.
    weight: f64,
    was_feasible: bool,
    /// Minus the sum of all improvements.
    gained: f64,
    progress: Progress,
    perturbations: u32,
    postponed: Vec<usize>,
    /// The variable and direction of the improving ray, whose basic part is the vertex's `column`.
    pub ray: (usize, f64),
}

fn violation_slope(basic: &Basic) -> f64 {
    f64::from(i8::from(basic.value > basic.ceiling) - i8::from(basic.value < basic.floor))
}

impl Primal {
    pub fn new(vertex: &Vertex) -> Self {
        Self {
            pricer: Pricer::default(),
            breakpoints: Breakpoints::default(),
            rng: fastrand::Rng::with_seed(vertex.options.seed),
            slopes: Vec::new(),
            violations: 0,
            weight: 0.0,
            was_feasible: false,
            gained: 0.0,
            progress: Progress::default(),
            perturbations: 0,
            postponed: Vec::new(),
            ray: (0, 0.0),
        }
    }

    /// A cold run expects many iterations, and confirms its optimum with fresh factors.
    pub fn run(&mut self, vertex: &mut Vertex, limits: &mut Limits, cold: bool) -> End {
        let largest_cost = vertex.lp.cost.iter().fold(0.0, |largest, cost| cost.abs().max(largest));
        self.weight = if largest_cost > 0.0 { vertex.options.phase1_weight / largest_cost } else { 0.0 };
        let least_weight = WEIGHT_DECAY.1 * self.weight;
        (self.was_feasible, self.perturbations, self.progress) = (false, 0, Progress::new(vertex.iterations));
        vertex.refresh_factors();
        self.pricer.start(vertex, limits.budget, cold);
        let (mut troubles, mut ends, start) = (0, 0, vertex.iterations);
        while troubles <= MOST_TROUBLES && ends <= MOST_FALSE_ENDS {
            if is_suspect(vertex, start, ends) {
                vertex.allow_for_rounding();
            }
            self.rebuild(vertex);
            let objective = vertex.objective();
            limits.observe(vertex, objective);
            let pause = loop {
                if let Err(pause) = self.iterate(vertex, limits) {
                    break pause;
                }
            };
            let (fresh, feasible) = (vertex.lu.updates() == 0, self.violations == 0);
            ends += u32::from(matches!(pause, Pause::Feasible | Pause::NoImprovement | Pause::Unblocked(..)));
            match pause {
                Pause::Over(end) => return end,
                Pause::Feasible => continue,
                Pause::NoImprovement if feasible && (fresh || !cold) => return End::Done(LpStatus::Optimal),
                Pause::NoImprovement | Pause::Unblocked(..) if !feasible && self.weight > 0.0 => {
                    self.weight *= if self.weight > least_weight { WEIGHT_DECAY.0 } else { 0.0 };
                    continue;
                }
                Pause::NoImprovement if fresh => return Self::conclude_infeasible(vertex),
                Pause::Unblocked(var, direction) if fresh && feasible => {
                    self.ray = (var, direction);
                    return End::Done(LpStatus::Unbounded);
                }
                Pause::Inaccurate(var) | Pause::Unblocked(var, _) if fresh => {
                    troubles += 1;
                    self.pricer.postpone(var);
                    vertex.options.pivot_threshold = vertex.options.pivot_threshold.max(0.5);
                }
                _ => {}
            }
            troubles += u32::from(vertex.refactorise());
        }
        End::Stuck
    }

    fn conclude_infeasible(vertex: &mut Vertex) -> End {
        vertex.solve_duals(false);
        vertex.rho.copy_from(&vertex.duals);
        if vertex.rho_proves_infeasibility(true) { End::Done(LpStatus::Infeasible) } else { End::Stuck }
    }

    /// Sets the costs for the phase that the values call for.
    fn rebuild(&mut self, vertex: &mut Vertex) {
        vertex.refresh_values();
        if self.was_feasible && vertex.basics.iter().all(|basic| basic.excess() < SHIFTABLE) {
            for position in 0..vertex.basic.len() {
                let excess = vertex.basics[position].excess();
                if excess > 0.0 {
                    self.widen(vertex, position, excess + vertex.options.primal_tolerance);
                }
            }
        }
        self.slopes.clear();
        self.slopes.extend(vertex.basics.iter().map(violation_slope));
        self.violations = self.slopes.iter().filter(|&&slope| slope != 0.0).count();
        self.was_feasible = self.violations == 0;
        vertex.restore_costs();
        if self.violations > 0 {
            vertex.cost.iter_mut().for_each(|cost| *cost *= self.weight);
            vertex.basic.iter().zip(&self.slopes).for_each(|(&var, slope)| vertex.cost[var as usize] += slope);
            (vertex.costs_modified, vertex.stale.duals) = (true, true);
        }
        self.pricer.rebuild(vertex);
        self.postponed.clear();
    }

    fn iterate(&mut self, vertex: &mut Vertex, limits: &mut Limits) -> Result<(), Pause> {
        let entering = self.pricer.choose(vertex).ok_or(Pause::NoImprovement)?;
        limits.check(vertex).map_err(Pause::Over)?;
        vertex.compute_column(entering, Keep::ForUpdate);
        let basic_cost: f64 =
            vertex.column.entries().map(|(at, alpha)| alpha * vertex.cost[vertex.basic[at] as usize]).sum();
        let reduced = vertex.cost[entering] - basic_cost;
        vertex.reduced[entering] = reduced;
        if vertex.state[entering].dual_excess(reduced) <= vertex.options.dual_tolerance {
            return self.pricer.reject(vertex).then_some(()).ok_or(Pause::Inaccurate(entering));
        }
        let direction = -1_f64.copysign(reduced);
        let range = if direction > 0.0 {
            vertex.upper[entering] - vertex.value[entering]
        } else {
            vertex.value[entering] - vertex.lower[entering]
        };
        let mut pivot =
            self.ratio_test(vertex, direction, reduced.abs(), LEAST_PIVOT[usize::from(vertex.lu.updates() > 0)]);
        if pivot.is_none() && range.is_infinite() && vertex.lu.updates() == 0 {
            pivot = self.ratio_test(vertex, direction, reduced.abs(), vertex.column.noise());
        }
        match pivot.filter(|pivot| pivot.ratio < range) {
            Some(pivot) if pivot.size < SMALL_PIVOT && !self.postponed.contains(&entering) => {
                self.postponed.push(entering);
                self.pricer.postpone(entering);
                return Ok(());
            }
            Some(pivot) => self.pivot(vertex, entering, direction, pivot)?,
            None if range.is_finite() => {
                self.step(vertex, entering, direction * range);
                vertex.value[entering] = if direction > 0.0 { vertex.upper[entering] } else { vertex.lower[entering] };
                vertex.set_state(entering, if direction > 0.0 { State::Upper } else { State::Lower });
                vertex.iterations += 1;
            }
            None => return Err(Pause::Unblocked(entering, direction)),
        }
        if self.violations > 0 {
            self.update_slopes(vertex)?;
        }
        self.watch_progress(vertex)?;
        if vertex.refactorisation_due() { Err(Pause::Refactorise) } else { Ok(()) }
    }

    /// A breakpoint's name is twice its position, plus one if it is at the upper bound.
    fn ratio_test(&mut self, vertex: &mut Vertex, direction: f64, slope: f64, least: f64) -> Option<Breakpoint> {
        self.breakpoints.clear(2 * vertex.basic.len());
        for (position, alpha) in vertex.column.entries().filter(|entry| entry.1.abs() > least) {
            let (var, value, rising) =
                (vertex.basic[position] as usize, vertex.basics[position].value, alpha * direction < 0.0);
            let violation = if rising { self.slopes[position] } else { -self.slopes[position] };
            let mut meet = |upper: bool| {
                let bound = if upper { vertex.upper[var] } else { vertex.lower[var] };
                if bound.is_finite() {
                    let slack = if rising { bound - value } else { value - bound };
                    self.breakpoints.push(
                        2 * position + usize::from(upper),
                        alpha.abs(),
                        slack,
                        0.5 * vertex.tolerance(var),
                    );
                }
            };
            if violation < 0.0 {
                meet(!rising);
            }
            if violation <= 0.0 {
                meet(rising);
            }
        }
        vertex.work += 3 * vertex.column.index.len() + 3 * self.breakpoints.len();
        let passable = self.violations > 0;
        let drop = |point: &Breakpoint| if passable { point.size } else { f64::INFINITY };
        // The slope is spent a little early, so that rounding cannot carry the step past the last violation.
        self.breakpoints.choose(slope * (1.0 - 1e-9), 0.0, drop).map(|choice| choice.pivot)
    }

    fn pivot(&mut self, vertex: &mut Vertex, entering: usize, direction: f64, pivot: Breakpoint) -> Result<(), Pause> {
        let (position, at_upper) = (pivot.id as usize / 2, pivot.id % 2 == 1);
        let leaving = vertex.basic[position] as usize;
        vertex.compute_rho(position, Keep::ForUpdate);
        if !pivots_agree(vertex.column.value[position], vertex.lp.dot(entering, &vertex.rho.value), vertex.lu.updates())
        {
            return Err(Pause::Inaccurate(entering));
        }
        if pivot.ratio < 0.0 {
            // Stepping backwards would spoil other values, so the bound moves to make the step zero.
            let (value, fixed) = (vertex.basics[position].value, vertex.lower[leaving] == vertex.upper[leaving]);
            for (bounds, moves) in [(&mut vertex.upper, at_upper), (&mut vertex.lower, !at_upper)] {
                if moves || fixed {
                    bounds[leaving] = value;
                }
            }
            vertex.bounds_modified = true;
        }
        let step = direction * pivot.ratio.max(0.0);
        self.step(vertex, entering, step);
        self.pricer.update(vertex, position, entering);
        let theta = vertex.reduced[entering] / vertex.column.value[position];
        vertex.exchange(position, if at_upper { State::Upper } else { State::Lower }, entering, step);
        let slope = std::mem::take(&mut self.slopes[position]);
        vertex.cost[leaving] -= slope;
        vertex.reduced[leaving] = -theta - slope;
        self.pricer.offer(vertex, leaving);
        if slope != 0.0 {
            self.violations -= 1;
            if self.violations == 0 {
                return Err(Pause::Feasible);
            }
        }
        Ok(())
    }

    fn step(&mut self, vertex: &mut Vertex, entering: usize, step: f64) {
        self.gained -= vertex.reduced[entering] * step;
        vertex.column.entries().for_each(|(position, alpha)| vertex.basics[position].value -= step * alpha);
    }

    /// Follows the violations that the step has mended or caused with the costs.
    fn update_slopes(&mut self, vertex: &mut Vertex) -> Result<(), Pause> {
        vertex.rho.clear();
        for position in vertex.column.index.iter().map(|&position| position as usize) {
            let slope = violation_slope(&vertex.basics[position]);
            let old = std::mem::replace(&mut self.slopes[position], slope);
            if slope != old {
                self.violations = self.violations + usize::from(slope != 0.0) - usize::from(old != 0.0);
                vertex.cost[vertex.basic[position] as usize] += slope - old;
                vertex.rho.add(position, slope - old);
            }
        }
        if self.violations == 0 {
            return Err(Pause::Feasible);
        }
        if !vertex.rho.index.is_empty() {
            vertex.lu.btran(&mut vertex.rho, Keep::Nothing);
            self.pricer.add_to_duals(vertex);
        }
        Ok(())
    }

    fn watch_progress(&mut self, vertex: &mut Vertex) -> Result<(), Pause> {
        if self.progress.idle(vertex.iterations, self.gained) <= PATIENCE {
            return Ok(());
        }
        if self.perturbations == MOST_PERTURBATIONS {
            return Err(Pause::Over(End::Stuck));
        }
        let size = PERTURBATION * PERTURBATION_GROWTH.powi((self.perturbations / 40) as i32);
        self.perturbations += 1;
        self.progress = Progress::new(vertex.iterations);
        for position in 0..vertex.basic.len() {
            let basic = vertex.basics[position];
            if self.slopes[position] == 0.0 && basic.excess() > -size {
                self.widen(vertex, position, size * (1.0 + 0.01 * basic.value.abs()));
            }
        }
        vertex.work += 4 * vertex.basic.len();
        Ok(())
    }

    /// Moves a basic variable's nearer bound outwards by a random amount of at least `least`.
    fn widen(&mut self, vertex: &mut Vertex, position: usize, least: f64) {
        let (var, value) = (vertex.basic[position] as usize, vertex.basics[position].value);
        let amount = least * (1.0 + self.rng.f64());
        if value - vertex.lower[var] < vertex.upper[var] - value {
            vertex.lower[var] -= amount;
        } else {
            vertex.upper[var] += amount;
        }
        vertex.load_bounds(position);
        vertex.bounds_modified = true;
    }
}
