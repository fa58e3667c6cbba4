//! The bounded dual simplex method.
//!
//! It keeps the reduced costs feasible, and in each iteration takes a basic variable that violates a bound out of the
//! basis. The objective rises until no violation is left, or until a row shows that none can be mended.

mod feasibility;
mod kernels;
mod weights;

pub use self::kernels::Kernels;
use self::weights::Weights;
use super::breakpoints::{Breakpoints, Choice};
use super::shortlist::Shortlist;
use super::vertex::{Basic, State, Vertex};
use super::{End, Limits, LpStatus, MOST_FALSE_ENDS, Progress, is_suspect, pivots_agree};
use crate::linalg::lu::Keep;

/// Smaller entries of the pivot row are no breakpoints: the first with fresh factors, the second otherwise.
const LEAST_PIVOT: [f64; 2] = [1e-9, 1e-7];

/// A row whose pivot is below this waits until no better row is left.
const SMALL_PIVOT: f64 = 1e-5;
const POSTPONEMENT: f64 = 1e6;

/// A violation of up to this many tolerances is let stand if nothing can mend it or prove it real.
const FORGIVABLE: f64 = 2.0;

/// After so many iterations without progress the costs are perturbed, for the first time and again.
const PATIENCE: [u64; 2] = [40, 1000];
const MOST_PERTURBATIONS: u32 = 5;
const MOST_TROUBLES: u32 = 30;

/// While the costs are perturbed, the cutoff is tested once in so many iterations.
const CUTOFF_INTERVAL: u64 = 20;

/// Why the iterations are interrupted.
enum Pause {
    Refactorise,
    /// The two computations of the pivot differ.
    Inaccurate(usize),
    NoViolation,
    /// No pivot mends the violation at this position, but its row proves nothing.
    NoPivot(usize),
    Over(End),
}

/// The variable that leaves the basis.
#[derive(Clone, Copy)]
struct Leaving {
    position: usize,
    /// 1 if it is above its upper bound, -1 if below its lower.
    sign: f64,
    bound: f64,
}

#[derive(Clone, Debug)]
pub struct Dual {
    shortlist: Shortlist,
    breakpoints: Breakpoints,
    candidates: Vec<(u32, f64)>,
    weights: Weights,
    postponed: Vec<usize>,
    rng: fastrand::Rng,
    /// The scaled objective under the working costs.
    objective: f64,
    /// The scaled bound at the last test of the cutoff.
    pub proven: f64,
    progress: Progress,
    perturbations: u32,
    next_cutoff_test: u64,
    in_phase_one: bool,
    /// Whether the reduced costs are as a run of this method left them.
    pub left_feasible: bool,
}

#[inline]
fn merit(basic: &Basic) -> (f64, f64) {
    let excess = basic.excess();
    (if excess > 0.0 { excess * excess } else { 0.0 }, basic.weight)
}

impl Dual {
    pub fn new(vertex: &Vertex) -> Self {
        Self {
            shortlist: Shortlist::default(),
            breakpoints: Breakpoints::default(),
            candidates: Vec::new(),
            weights: Weights::new(vertex.options.pricing),
            postponed: Vec::new(),
            rng: fastrand::Rng::with_seed(vertex.options.seed),
            objective: 0.0,
            proven: 0.0,
            progress: Progress::default(),
            perturbations: 0,
            next_cutoff_test: 0,
            in_phase_one: false,
            left_feasible: false,
        }
    }

    /// A cold run expects many iterations, so it perturbs the costs at once and has a phase 1.
    pub fn run(&mut self, vertex: &mut Vertex, limits: &mut Limits, cold: bool) -> End {
        (self.perturbations, self.next_cutoff_test) = (0, 0);
        self.weights.start(vertex);
        if cold && let Some(end) = self.start_cold(vertex, limits) {
            return end;
        }
        self.optimise(vertex, limits, !cold)
    }

    /// A hasty run trusts updated values; another confirms the optimum with fresh factors.
    fn optimise(&mut self, vertex: &mut Vertex, limits: &mut Limits, hasty: bool) -> End {
        let (mut troubles, mut ends, start) = (0, 0, vertex.iterations);
        self.progress = Progress::new(vertex.iterations);
        loop {
            self.rebuild(vertex);
            limits.observe(vertex, self.objective);
            let pause = loop {
                if let Err(pause) = self.iterate(vertex, limits) {
                    break pause;
                }
            };
            let fresh = vertex.lu.updates() == 0;
            match pause {
                Pause::Over(end) => return end,
                Pause::NoViolation if fresh || hasty => return End::Done(LpStatus::Optimal),
                Pause::NoPivot(position) if fresh && Self::forgive(vertex, position) => continue,
                Pause::Inaccurate(position) | Pause::NoPivot(position) if fresh => {
                    troubles += 1;
                    vertex.basics[position].weight *= POSTPONEMENT;
                    vertex.options.pivot_threshold = vertex.options.pivot_threshold.max(0.5);
                }
                _ => {}
            }
            if is_suspect(vertex, start, ends) {
                vertex.allow_for_rounding();
            }
            troubles += u32::from(vertex.refactorise());
            ends += u32::from(matches!(pause, Pause::NoViolation));
            if troubles > MOST_TROUBLES || ends > MOST_FALSE_ENDS {
                return End::Stuck;
            }
        }
    }

    fn rebuild(&mut self, vertex: &mut Vertex) {
        if vertex.stale.duals || vertex.stale.factors || !self.left_feasible {
            vertex.refresh_duals();
            self.force_feasibility(vertex);
        }
        vertex.refresh_values();
        self.objective = vertex.objective();
        self.shortlist.reset(vertex.basic.len());
        self.postponed.clear();
    }

    fn is_forgivable(vertex: &Vertex, position: usize) -> bool {
        let basic = &vertex.basics[position];
        basic.excess() <= FORGIVABLE * vertex.options.primal_tolerance
    }

    fn forgive(vertex: &mut Vertex, position: usize) -> bool {
        let small = Self::is_forgivable(vertex, position);
        let basic = &mut vertex.basics[position];
        if small {
            (basic.floor, basic.ceiling) = (basic.floor.min(basic.value), basic.ceiling.max(basic.value));
        }
        small
    }

    fn iterate(&mut self, vertex: &mut Vertex, limits: &mut Limits) -> Result<(), Pause> {
        self.test_cutoff(vertex, limits)?;
        let leaving = self.choose_row(vertex).ok_or(Pause::NoViolation)?;
        limits.check(vertex).map_err(Pause::Over)?;
        vertex.compute_row();
        let choice = match self.ratio_test(vertex, leaving, LEAST_PIVOT[usize::from(vertex.lu.updates() > 0)]) {
            Err(Pause::NoPivot(position)) if vertex.lu.updates() == 0 && !Self::is_forgivable(vertex, position) => {
                self.ratio_test(vertex, leaving, vertex.rho.noise())?
            }
            choice => choice?,
        };
        let (entering, position) = (choice.pivot.id as usize, leaving.position);
        if choice.pivot.size < SMALL_PIVOT && !self.postponed.contains(&position) {
            self.postponed.push(position);
            vertex.basics[position].weight *= POSTPONEMENT;
            return Ok(());
        }
        self.weights.compute_column(vertex, entering);
        let alpha = vertex.column.value[position];
        let wrong_sign = alpha * leaving.sign * vertex.state[entering].direction() < 0.0;
        if wrong_sign || !pivots_agree(alpha.abs(), choice.pivot.size, vertex.lu.updates()) {
            return Err(Pause::Inaccurate(position));
        }
        self.flip_bounds(vertex, &choice);
        let step = (vertex.basics[position].value - leaving.bound) / alpha;
        self.update_duals(vertex, position, &choice, step);
        self.weights.update_with_values(vertex, position, step, &mut self.shortlist);
        vertex.exchange(position, if leaving.sign > 0.0 { State::Upper } else { State::Lower }, entering, step);
        self.shortlist.offer(position, merit(&vertex.basics[position]));
        self.watch_progress(vertex)?;
        if vertex.refactorisation_due() && limits.may_refactorise { Err(Pause::Refactorise) } else { Ok(()) }
    }

    fn test_cutoff(&mut self, vertex: &mut Vertex, limits: &Limits) -> Result<(), Pause> {
        if self.objective <= limits.cutoff || self.in_phase_one || vertex.iterations < self.next_cutoff_test {
            return Ok(());
        }
        self.next_cutoff_test = vertex.iterations + CUTOFF_INTERVAL;
        self.proven = if vertex.costs_modified || !vertex.is_dual_feasible() {
            vertex.estimated_bound()
        } else {
            vertex.objective()
        };
        if self.proven > limits.cutoff { Err(Pause::Over(End::Done(LpStatus::Cutoff))) } else { Ok(()) }
    }

    /// Also computes `rho`.
    fn choose_row(&mut self, vertex: &mut Vertex) -> Option<Leaving> {
        loop {
            let position = self.shortlist.best(|at| merit(&vertex.basics[at]), &mut vertex.work)?;
            vertex.compute_rho(position, Keep::ForUpdate);
            if self.weights.confirm(vertex, position) {
                let (var, basic) = (vertex.basic[position] as usize, &vertex.basics[position]);
                let (sign, bounds) =
                    if basic.value > basic.ceiling { (1.0, &vertex.upper) } else { (-1.0, &vertex.lower) };
                return Some(Leaving { position, sign, bound: bounds[var] });
            }
        }
    }

    fn ratio_test(&mut self, vertex: &mut Vertex, leaving: Leaving, least: f64) -> Result<Choice, Pause> {
        let tolerance = vertex.options.dual_tolerance;
        let row = vertex.row.entries();
        self.candidates.resize(vertex.state.len() + 1, (0, 0.0));
        let (candidates, state, mut count) = (self.candidates.as_mut_slice(), vertex.state.as_slice(), 0);
        for &(var, alpha) in row {
            let alpha = alpha * leaving.sign;
            candidates[count] = (var, alpha);
            count += usize::from(state[var as usize].dual_excess(-alpha) > least);
        }
        let reduced = vertex.reduced.as_slice();
        let slack = |&(var, alpha): &(u32, f64)| (var, alpha.abs(), reduced[var as usize] * 1_f64.copysign(alpha));
        self.breakpoints.clear(state.len());
        self.breakpoints.extend(candidates[..count].iter().map(slack), tolerance);
        vertex.work += row.len() + 2 * count;
        let slope = (vertex.basics[leaving.position].value - leaving.bound).abs();

        let choice = self.breakpoints.choose(slope, tolerance, |point| point.size * vertex.range(point.id as usize));
        let left = choice.map_or(slope, |choice| choice.slope);
        if left > vertex.tolerance(vertex.basic[leaving.position] as usize) && !self.in_phase_one {
            let negate = |vertex: &mut Vertex| vertex.rho.scale(leaving.sign);
            negate(vertex);
            let unforgivable = !Self::is_forgivable(vertex, leaving.position);
            if vertex.rho_proves_infeasibility(choice.is_none() && vertex.lu.updates() == 0 && unforgivable) {
                return Err(Pause::Over(End::Done(LpStatus::Infeasible)));
            }
            negate(vertex);
        }
        choice.ok_or(Pause::NoPivot(leaving.position))
    }

    fn flip_bounds(&mut self, vertex: &mut Vertex, choice: &Choice) {
        for point in self.breakpoints.passed(choice) {
            let var = point.id as usize;
            let old = vertex.value[var];
            vertex.place(var, if vertex.state[var] == State::Lower { State::Upper } else { State::Lower });
            self.objective += vertex.reduced[var] * (vertex.value[var] - old);
        }
        vertex.apply_moves(|position, basic| self.shortlist.offer(position, merit(basic)));
    }

    fn update_duals(&mut self, vertex: &mut Vertex, position: usize, choice: &Choice, step: f64) {
        let entering = choice.pivot.id as usize;
        if choice.pivot.ratio < 0.0 {
            // Stepping backwards would spoil other reduced costs, so the cost moves to make the step zero.
            Self::shift_cost(vertex, entering, 0.0);
        }
        let theta = vertex.reduced[entering] / vertex.column.value[position];
        self.objective += vertex.reduced[entering] * step;
        if theta != 0.0 {
            let reduced = vertex.reduced.as_mut_slice();
            vertex.row.entries().iter().for_each(|&(var, alpha)| reduced[var as usize] -= theta * alpha);
            vertex.work += vertex.row.entries().len() / 2;
        }
        vertex.reduced[vertex.basic[position] as usize] = -theta;
    }

    fn watch_progress(&mut self, vertex: &mut Vertex) -> Result<(), Pause> {
        if self.progress.idle(vertex.iterations, self.objective) > PATIENCE[usize::from(self.perturbations > 0)] {
            if self.perturbations == MOST_PERTURBATIONS {
                return Err(Pause::Over(End::Stuck));
            }
            self.perturb(vertex);
            self.objective = vertex.objective();
            self.progress = Progress::new(vertex.iterations);
        }
        Ok(())
    }
}
