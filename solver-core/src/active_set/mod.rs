//! A simplex-type active-set method for convex quadratic programs, for cold solves and for warm starts.
//!
//! It pivots in the optimality conditions (see `tableau`), on the simplex method's sparse factors and updates. A column
//! between its bounds is basic, so a basis may have more basic columns than an LP's. From any basis, three phases lead
//! to a solution that is feasible and complementary:
//!
//! 1. The *dual* phase brings each primal variable that violates a bound to that bound, while the dual variables keep
//!    their signs. One that has the wrong sign is let be, which amounts to a change of cost.
//! 2. *Release* takes such changes back, keeping the primal variables feasible.
//! 3. The *primal* phase brings each dual variable of the wrong sign to zero, and the objective falls.
//!
//! After a branch the first phase is usually enough; from a feasible point it is not needed. Everything is a
//! minimisation, as in `Simplex`.

mod answer;
mod edit;
mod path;
mod proof;
mod pursuit;
mod start;
mod tableau;

pub use self::edit::Snapshot;
pub(super) use self::path::Leg;
use self::pursuit::{Goal, Guard, Halt};
use self::tableau::Tableau;
use crate::basis::VarStatus;
use crate::budget::Budget;
use crate::linalg::{Equilibrated, Lines};
use crate::model::Model;
use crate::options::Options;
use crate::simplex::{Iterate, LpStatus};

/// The method aims at this share of the tolerances, and settles for more, up to all of them, if it has to.
const AIM: f64 = 0.01;

/// A variable's tolerance shrinks so that, unscaled, it is at most this many times the option, but no further than this.
const UNSCALED_SLACK: (f64, f64) = (4.0, 1e-3);

/// After so many pursuits that get nowhere, the guarded ranges are widened by about this much.
const PATIENCE: u64 = 50;
const PERTURBATION: f64 = 1e-7;

const MOST_ROUNDS: u32 = 40;

/// A round that takes this many iterations for each column and row, and this many more, is going round in circles.
const ROUND_ITERATIONS_PER_PAIR: u64 = 50;
const ROUND_ITERATIONS: u64 = 200;

/// A basis that was guessed or given may be all but singular. Those that the pivots reach from a vertex are not.
const TROUBLES_BEFORE_VERTEX: u32 = 4;

/// The observer hears of one in so many pursuits.
const OBSERVED: u64 = 64;

/// What may end a solve early.
struct Limits<'a> {
    budget: &'a mut Budget,
    last_iteration: u64,
    /// Scaled.
    cutoff: f64,
    observer: Option<&'a mut dyn FnMut(Iterate)>,
}

#[derive(Clone, Debug)]
pub struct ActiveSet {
    tableau: Tableau,
    options: Options,
    /// The current tolerance, and the most that it may be.
    tolerance: f64,
    loosest: f64,
    weights: Vec<f64>,
    /// The ratio test's variables, with their rates and ratios.
    candidates: Vec<(usize, f64, f64)>,
    /// The rates of `x` and `y` along the last ray.
    ray: Vec<f64>,
    /// The `x` and `y` of the last safe dual bound.
    checked_point: Vec<f64>,
    rng: fastrand::Rng,
    /// Whether a nonbasic variable has been left off its true place.
    displaced: bool,
    /// The pursuits since the last one that got anywhere.
    idle: u64,
    may_refactorise: bool,
    /// The scaled objective where the last solve ended.
    objective: f64,
    iterations: u64,
    iteration_limit: u64,
    /// The iteration at which the current round is given up.
    round_limit: u64,
    /// The last iteration that the budget's watcher has heard of.
    announced: u64,
}

impl ActiveSet {
    /// Takes the continuous relaxation of `model`, whose objective has to be convex, with all rows inactive.
    pub fn new(model: &Model, options: &Options) -> Self {
        let data = Equilibrated::new(model, options.scaling);
        let scaled =
            |cols: &[f64], rows: &[f64]| cols.iter().chain(rows).zip(&data.scale).map(|(a, b)| a / b).collect();
        let mut rows = Lines::default();
        rows.transpose_from(&data.cols, 0);
        let mut tableau = Tableau::default();
        (tableau.lower, tableau.upper) =
            (scaled(&model.col_lower, &model.row_lower), scaled(&model.col_upper, &model.row_upper));
        tableau.status = vec![VarStatus::Basic; data.scale.len()];
        (tableau.data, tableau.threshold, tableau.work) = (data, options.pivot_threshold, 20 * model.matrix.nonzeros());
        let mut solver = Self {
            tableau,
            options: options.clone(),
            tolerance: 0.0,
            loosest: options.primal_tolerance,
            weights: Vec::new(),
            candidates: Vec::new(),
            ray: Vec::new(),
            checked_point: Vec::new(),
            rng: fastrand::Rng::with_seed(options.seed),
            displaced: false,
            idle: 0,
            may_refactorise: true,
            objective: 0.0,
            iterations: 0,
            iteration_limit: u64::MAX,
            round_limit: u64::MAX,
            announced: 0,
        };
        solver.build(&rows);
        solver.set_statuses(std::iter::repeat_n(VarStatus::AtLower, model.num_cols()));
        solver
    }

    fn build(&mut self, rows: &Lines) {
        let tableau = &mut self.tableau;
        tableau.build(rows);
        for pair in 0..tableau.pairs() {
            let (primal, dual, scale) = (tableau.primal(pair), tableau.dual(pair), tableau.data.scale[pair]);
            let share = |unscaled: f64| (UNSCALED_SLACK.0 * unscaled).clamp(UNSCALED_SLACK.1, 1.0);
            tableau.vars[primal].strictness = share(scale.recip());
            tableau.vars[dual].strictness =
                share(scale * tableau.data.cost_scale) * self.options.dual_tolerance / self.loosest;
        }
        self.weights = vec![1.0; tableau.vars.len()];
    }

    /// Ends every solve once `iterations` reaches this.
    pub fn limit_iterations(&mut self, total: u64) {
        self.iteration_limit = total;
    }

    /// Solves from the current basis and point, and confirms the optimum with fresh factors.
    pub fn solve(&mut self, budget: &mut Budget) -> LpStatus {
        self.solve_observed(budget, &mut |_| {})
    }

    pub fn solve_observed(&mut self, budget: &mut Budget, observer: &mut dyn FnMut(Iterate)) -> LpStatus {
        let last_iteration = self.iteration_limit;
        self.drive(true, Limits { budget, last_iteration, cutoff: f64::INFINITY, observer: Some(observer) })
    }

    /// Solves again after a few changes, keeping the factorisation. Ends once the optimum is proven above `cutoff`.
    pub fn resolve(&mut self, cutoff: f64, iterations: u64, budget: &mut Budget) -> LpStatus {
        let last_iteration = self.iterations.saturating_add(iterations).min(self.iteration_limit);
        let cutoff = (cutoff - self.tableau.data.offset) * self.tableau.data.cost_scale;
        self.drive(false, Limits { budget, last_iteration, cutoff, observer: None })
    }

    /// As `resolve`, for a few iterations that `restore` will take back.
    pub fn probe(&mut self, cutoff: f64, iterations: u64, budget: &mut Budget) -> LpStatus {
        self.may_refactorise = false;
        let status = self.resolve(cutoff, iterations, budget);
        self.may_refactorise = true;
        status
    }

    fn drive(&mut self, careful: bool, mut limits: Limits) -> LpStatus {
        let crossed =
            |(lower, upper): (&f64, &f64)| lower > upper || *lower == f64::INFINITY || *upper == f64::NEG_INFINITY;
        if self.tableau.lower.iter().zip(&self.tableau.upper).any(crossed) {
            self.ray.clear();
            return LpStatus::Infeasible;
        }
        let (mut status, mut troubles) = (LpStatus::Failed, 0);
        self.tolerance = AIM * self.loosest;
        self.tableau.lu.set_watchdog(Some(limits.budget));
        for round in 0..MOST_ROUNDS {
            let before = self.iterations;
            self.round_limit = before + ROUND_ITERATIONS + ROUND_ITERATIONS_PER_PAIR * self.tableau.pairs() as u64;
            match self.round(&mut limits) {
                Ok(()) if self.iterations == before || !(careful || self.displaced) => status = LpStatus::Optimal,
                Ok(()) => self.tableau.stale = careful,
                Err(Halt::Over(LpStatus::Unbounded)) if self.displaced => {}
                Err(Halt::Over(end)) => status = end,
                Err(Halt::Trouble) if limits.budget.exhausted() => {
                    (status, self.tableau.stale) = (LpStatus::Stopped, true)
                }
                Err(Halt::Trouble) => {
                    troubles += 1;
                    self.recover(troubles == TROUBLES_BEFORE_VERTEX);
                }
            }
            if status != LpStatus::Failed {
                break;
            }
            if round % 4 == 3 {
                self.tolerance = self.loosest.min(10.0 * self.tolerance);
            }
        }
        if status != LpStatus::Cutoff {
            self.objective = self.scaled_objective();
        }
        self.round_limit = u64::MAX;
        self.announce(limits.budget);
        self.tableau.lu.set_watchdog(None);
        limits.budget.spend(self.tableau.take_work());
        if status == LpStatus::Optimal && !self.objective.is_finite() { LpStatus::Failed } else { status }
    }

    /// Stricter pivots, and random weights so that the same choices do not lead to the same trouble.
    fn recover(&mut self, from_vertex: bool) {
        if from_vertex {
            self.forget_basis();
        }
        (self.tableau.stale, self.tableau.threshold) = (true, self.tableau.threshold.max(0.5));
        self.weights.iter_mut().for_each(|weight| *weight = f64::exp2(20.0 * self.rng.f64()));
        self.tableau.vars.iter_mut().filter(|var| !var.value.is_finite()).for_each(|var| var.value = 0.0);
    }

    fn round(&mut self, limits: &mut Limits) -> Result<(), Halt> {
        self.refresh();
        self.phase(Guard::Dual, limits)?;
        self.push_duals(limits)?;
        self.release(limits)?;
        self.phase(Guard::Primal, limits)?;
        self.push_to_bounds(limits)?;
        self.displaced |= self.most_violated(true).is_some();
        Ok(())
    }

    /// Makes the basis complementary, the ranges true and the values those of the basis.
    fn refresh(&mut self) {
        let tableau = &mut self.tableau;
        if tableau.stale {
            tableau.set_parameter([], 0.0);
            tableau.reseat();
        }
        (0..tableau.pairs()).for_each(|pair| tableau.settle(pair));
        tableau.correct_values();
        if tableau.lu.updates() == 0 {
            tableau.correct_values();
        }
        tableau.work += 4 * tableau.pairs();
        (self.displaced, self.idle) = (false, 0);
    }

    fn charge(&mut self, limits: &mut Limits) -> Result<(), Halt> {
        limits.budget.spend(self.tableau.take_work() + 100);
        self.announce(limits.budget);
        if self.iterations >= limits.last_iteration {
            return Err(Halt::Over(LpStatus::IterationLimit));
        }
        if self.iterations >= self.round_limit {
            return Err(Halt::Trouble);
        }
        if limits.budget.exhausted() { Err(Halt::Over(LpStatus::Stopped)) } else { Ok(()) }
    }

    #[inline]
    fn announce(&mut self, budget: &mut Budget) {
        if budget.is_watched() && std::mem::replace(&mut self.announced, self.iterations) < self.iterations {
            let Iterate { iterations, objective, infeasibility } = self.progress();
            budget.announce("active-set", iterations, Some((objective, infeasibility)));
        }
    }

    /// Of the basic primal variables, or of the dual ones.
    fn most_violated(&mut self, primal: bool) -> Option<usize> {
        let (tableau, mut best) = (&mut self.tableau, (0.0, None));
        for var in tableau.basic.iter().map(|&var| var as usize) {
            let (variable, weight) = (&tableau.vars[var], self.weights[var]);
            let excess = variable.excess();
            if excess > self.tolerance * variable.strictness
                && tableau.is_primal(var) == primal
                && excess * excess > best.0 * weight
            {
                best = (excess * excess / weight, Some(var));
            }
        }
        tableau.work += tableau.basic.len();
        best.1
    }

    /// Removes the violations of the variables that `guard` does not guard.
    fn phase(&mut self, guard: Guard, limits: &mut Limits) -> Result<(), Halt> {
        let mut pursuits = 0;
        while let Some(var) = self.most_violated(guard == Guard::Dual) {
            if guard == Guard::Dual && limits.cutoff.is_finite() {
                self.objective = self.scaled_bound();
                self.tableau.work += 2 * self.tableau.pairs();
                if self.objective > limits.cutoff {
                    return Err(Halt::Over(LpStatus::Cutoff));
                }
            }
            if pursuits == 0 || self.idle > PATIENCE {
                self.widen(guard, pursuits > 0);
            }
            pursuits += 1;
            if let Some(observer) = limits.observer.as_mut().filter(|_| pursuits % OBSERVED == 1) {
                observer(self.progress());
            }
            let (variable, driver) = (self.tableau.vars[var], self.tableau.complement(var));
            let (value, heading) =
                if variable.value < variable.floor { (variable.floor, 1.0) } else { (variable.ceiling, -1.0) };
            if guard == Guard::Dual {
                let multiplier = &mut self.tableau.vars[driver];
                (multiplier.floor, multiplier.ceiling) = (f64::NEG_INFINITY, f64::INFINITY);
            }
            self.pursue(Goal { var, value, heading }, driver, guard, limits)?;
        }
        Ok(())
    }

    /// Widens the guarded ranges around the basic variables that lie outside them and, to `perturb`, at their ends.
    fn widen(&mut self, guard: Guard, perturb: bool) {
        let tableau = &mut self.tableau;
        for position in 0..tableau.basic.len() {
            let var = tableau.basic[position] as usize;
            let guarded = tableau.is_primal(var) == (guard == Guard::Primal);
            let variable = &mut tableau.vars[var];
            if guarded && variable.excess() > if perturb { -PERTURBATION } else { self.tolerance * variable.strictness }
            {
                let margin = PERTURBATION * (1.0 + self.rng.f64()) * (1.0 + 0.01 * variable.value.abs());
                variable.floor = variable.floor.min(variable.value - margin);
                variable.ceiling = variable.ceiling.max(variable.value + margin);
                self.displaced |= guard == Guard::Primal;
            }
        }
        tableau.work += tableau.basic.len();
        self.idle = 0;
    }

    /// A start near the optimum may leave an equation basic, as a dependent one, although it has a dual. That dual moves
    /// towards zero only until another dual variable gets there, so that all keep their signs.
    fn push_duals(&mut self, limits: &mut Limits) -> Result<(), Halt> {
        let mut pushes = 0;
        for pair in self.tableau.num_cols()..self.tableau.pairs() {
            let (tableau, primal, dual) = (&self.tableau, self.tableau.primal(pair), self.tableau.dual(pair));
            let (value, side) = (tableau.vars[dual].value, tableau.lower[pair]);
            if tableau.status[pair] == VarStatus::Basic && value.abs() > self.loosest && side == tableau.upper[pair] {
                if pushes == 0 {
                    self.widen(Guard::Dual, false);
                }
                pushes += 1;
                let multiplier = &mut self.tableau.vars[dual];
                (multiplier.floor, multiplier.ceiling) = (value.min(0.0), value.max(0.0));
                self.pursue(Goal { var: primal, value: side, heading: -value.signum() }, dual, Guard::Dual, limits)?;
                self.tableau.set_dual_range(pair);
            }
        }
        Ok(())
    }

    /// Gathers the nonbasic dual variables that are not zero in the parameter's column, and drives that to zero.
    fn release(&mut self, limits: &mut Limits) -> Result<(), Halt> {
        let (tableau, mut size) = (&mut self.tableau, 0.0_f64);
        let mut column = std::mem::take(&mut tableau.rho);
        column.clear();
        for pair in 0..tableau.pairs() {
            let dual = tableau.dual(pair);
            if tableau.status[pair] != VarStatus::Basic {
                tableau.set_dual_range(pair);
            } else if tableau.vars[dual].value != 0.0 {
                let value = std::mem::take(&mut tableau.vars[dual].value);
                tableau.for_each_entry(dual, |at, entry| column.add(at, entry * value));
                size = size.max(value.abs());
            }
        }
        tableau.work += tableau.pairs();
        if size > 0.0 {
            tableau.set_parameter(column.entries().map(|(at, value)| (at, value / size)), size);
        }
        tableau.rho = column;
        if size == 0.0 {
            return Ok(());
        }
        let goal = Goal { var: tableau.parameter(), value: 0.0, heading: -1.0 };
        self.pursue(goal, goal.var, Guard::Primal, limits).inspect_err(|_| self.tableau.stale = true)
    }

    /// At an optimum, moves each nonbasic variable that is between its bounds to one of them, or to zero if it has
    /// none, or into the basis. The statuses alone then give the point.
    fn push_to_bounds(&mut self, limits: &mut Limits) -> Result<(), Halt> {
        for pair in 0..self.tableau.pairs() {
            if self.tableau.status[pair] != VarStatus::Free {
                continue;
            }
            let (primal, dual) = (self.tableau.primal(pair), self.tableau.dual(pair));
            let far = self.tableau.far_bound(pair);
            let (reduced, variable) = (self.tableau.vars[dual].value, &mut self.tableau.vars[primal]);
            let is_lower = variable.value - variable.floor <= variable.ceiling - variable.value;
            let nearer = if is_lower { variable.floor } else { variable.ceiling };
            let end = if nearer.abs() < far { nearer } else { 0_f64.max(variable.floor).min(variable.ceiling) };
            if end != variable.value {
                let heading = (end - variable.value).signum();
                *(if heading > 0.0 { &mut variable.ceiling } else { &mut variable.floor }) = end;
                self.pursue(Goal { var: dual, value: reduced, heading }, primal, Guard::Primal, limits)?;
                self.displaced = true;
            }
        }
        Ok(())
    }
}
