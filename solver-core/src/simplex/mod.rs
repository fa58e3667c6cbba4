//! The dual and primal simplex methods, for cold solves and for hot restarts after small changes.
//!
//! Everything is a minimisation: a maximised model's costs, objective and duals are negated here. Either method may
//! perturb the LP, and may get stuck; the other then finishes from the same basis.

mod answer;
mod breakpoints;
mod crash;
mod crossover;
mod dormant;
mod dual;
mod dual_bound;
mod edit;
mod pivot_row;
mod primal;
mod proof;
mod ranging;
mod scaled;
mod shortlist;
mod snapshot;
mod vertex;

pub use self::crossover::Push;
use self::dual::Dual;
pub use self::dual::Kernels;
pub use self::dual_bound::DualBound;
pub(crate) use self::dual_bound::DualTerm;
use self::primal::Primal;
use self::scaled::ScaledLp;
pub(crate) use self::scaled::retain_marked;
pub use self::snapshot::Snapshot;
use self::vertex::Vertex;
use crate::budget::Budget;
use crate::link::CurrentDuals;
use crate::model::Model;
use crate::options::Options;

const MOST_HANDOVERS: usize = 12;

/// A method is stuck once fresh factors have undone the end of a phase this often, as rounding in huge values can for ever.
const MOST_FALSE_ENDS: u32 = 200;

/// After this many such ends, or this many iterations for each variable, the tolerances allow for that rounding.
const SUSPECT_ENDS: u32 = 3;
const SUSPECT_ITERATIONS: u64 = 10;

/// How far the pivot from the row may differ from that from the column: with fresh factors, and otherwise.
const PIVOT_AGREEMENT: [f64; 2] = [1e-4, 1e-7];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Dual,
    Primal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LpStatus {
    Optimal,
    Infeasible,
    Unbounded,
    /// The optimum is proven to lie above the cutoff.
    Cutoff,
    IterationLimit,
    /// The budget ran out.
    Stopped,
    Failed,
}

/// Where a solve stands.
#[derive(Clone, Copy, Debug)]
pub struct Iterate {
    pub iterations: u64,
    pub objective: f64,
    /// The sum of the scaled violations of bounds.
    pub infeasibility: f64,
}

type Observer<'a> = dyn FnMut(Iterate, CurrentDuals) + 'a;

/// How one method's run ends.
#[derive(Clone, Copy, Debug)]
enum End {
    Done(LpStatus),
    Stuck,
}

/// What may end a run early.
struct Limits<'a> {
    budget: &'a mut Budget,
    last_iteration: u64,
    /// Scaled.
    cutoff: f64,
    may_refactorise: bool,
    observer: Option<&'a mut Observer<'a>>,
    /// The last iteration that the budget's watcher has heard of.
    announced: u64,
}

impl Limits<'_> {
    #[inline]
    fn check(&mut self, vertex: &mut Vertex) -> Result<(), End> {
        self.budget.spend(vertex.take_work() + 100);
        if self.budget.is_watched() {
            self.announce(vertex);
        }
        if vertex.iterations >= self.last_iteration {
            return Err(End::Done(LpStatus::IterationLimit));
        }
        if self.budget.exhausted() { Err(End::Done(LpStatus::Stopped)) } else { Ok(()) }
    }

    #[cold]
    fn announce(&mut self, vertex: &mut Vertex) {
        if std::mem::replace(&mut self.announced, vertex.iterations) < vertex.iterations {
            let objective = vertex.objective();
            // Being watched must not change the path.
            vertex.take_work();
            let Iterate { iterations, objective, infeasibility } = Iterate::at(vertex, objective);
            self.budget.announce("simplex", iterations, Some((objective, infeasibility)));
        }
    }

    fn observe(&mut self, vertex: &Vertex, objective: f64) {
        if let Some(observer) = &mut self.observer {
            let duals = CurrentDuals { spent: self.budget.spent(), read: &|| vertex.last_duals() };
            observer(Iterate::at(vertex, objective), duals);
        }
    }
}

impl Iterate {
    fn at(vertex: &Vertex, scaled_objective: f64) -> Self {
        let infeasibility = vertex.basics.iter().map(|basic| basic.excess().max(0.0)).sum();
        Self { iterations: vertex.iterations, objective: vertex.lp.true_objective(scaled_objective), infeasibility }
    }
}

/// Tells when a quantity that should rise last did.
#[derive(Clone, Copy, Debug, Default)]
struct Progress {
    iteration: u64,
    best: Option<f64>,
}

impl Progress {
    fn new(iteration: u64) -> Self {
        Self { iteration, best: None }
    }

    /// The iterations since the last rise.
    #[inline]
    fn idle(&mut self, iteration: u64, value: f64) -> u64 {
        if self.best.is_none_or(|best| value > best + 1e-13 * best.abs() + 1e-11) {
            *self = Self { iteration, best: Some(value) };
        }
        iteration - self.iteration
    }
}

/// Whether a run that began at iteration `start` may be going round in circles.
fn is_suspect(vertex: &Vertex, start: u64, false_ends: u32) -> bool {
    false_ends > SUSPECT_ENDS || vertex.iterations - start > SUSPECT_ITERATIONS * vertex.lp.num_vars() as u64
}

pub(crate) fn pivots_agree(from_column: f64, from_row: f64, updates: usize) -> bool {
    (from_column - from_row).abs() < PIVOT_AGREEMENT[usize::from(updates > 0)] * from_column.abs()
}

#[derive(Clone, Debug)]
pub struct Simplex {
    vertex: Vertex,
    dual: Dual,
    primal: Primal,
    /// Whether a basis was given or found, which a crash would only spoil.
    has_basis: bool,
    /// The scaled objective where the last solve ended.
    objective: f64,
    iteration_limit: u64,
}

impl Simplex {
    /// Takes the linear relaxation of `model`.
    pub fn new(model: &Model, options: &Options) -> Self {
        let mut vertex = Vertex::new(ScaledLp::new(model, options.scaling), options);
        vertex.work += 20 * model.matrix.nonzeros();
        let (dual, primal) = (Dual::new(&vertex), Primal::new(&vertex));
        Self { vertex, dual, primal, has_basis: false, objective: 0.0, iteration_limit: u64::MAX }
    }

    /// Ends every solve once `iterations` reaches this.
    pub fn limit_iterations(&mut self, total: u64) {
        self.iteration_limit = total;
    }

    /// Solves from the current basis, or from scratch if there is none.
    pub fn solve(&mut self, algorithm: Algorithm, budget: &mut Budget) -> LpStatus {
        self.solve_observed(algorithm, budget, &mut |_, _| {})
    }

    /// As `solve`. The observer hears of every factorisation.
    pub fn solve_observed(
        &mut self,
        mut algorithm: Algorithm,
        budget: &mut Budget,
        observer: &mut Observer,
    ) -> LpStatus {
        let vertex = &mut self.vertex;
        if vertex.lp.lower.iter().zip(&vertex.lp.upper).any(|(lower, upper)| lower > upper) {
            vertex.rho.clear();
            return LpStatus::Infeasible;
        }
        if self.has_basis {
            vertex.lu.watch(Some(budget));
            vertex.refresh();
            if vertex.is_primal_feasible() {
                algorithm = Algorithm::Primal;
            }
        } else if vertex.options.crash && algorithm == Algorithm::Primal {
            // The dual method gains more from the exact weights of the slack basis.
            self.install_crash();
        }
        let (last_iteration, observer) = (self.iteration_limit, Some(observer as &mut Observer));
        let limits = Limits { last_iteration, observer, ..self.hot_limits(f64::INFINITY, 0, budget) };
        self.drive(algorithm, true, limits)
    }

    /// Solves again by the dual method after a change of bounds or rows, keeping the factorisation.
    pub fn resolve(&mut self, cutoff: f64, iterations: u64, budget: &mut Budget) -> LpStatus {
        self.vertex.review_rows();
        let limits = self.hot_limits(cutoff, iterations, budget);
        self.drive(Algorithm::Dual, false, limits)
    }

    /// Solves again by the primal method after a change of costs.
    pub fn resolve_primal(&mut self, iterations: u64, budget: &mut Budget) -> LpStatus {
        let limits = self.hot_limits(f64::INFINITY, iterations, budget);
        self.drive(Algorithm::Primal, false, limits)
    }

    /// As `resolve`, for a few iterations that `restore` will take back.
    pub fn probe(&mut self, cutoff: f64, iterations: u64, budget: &mut Budget) -> LpStatus {
        let mut limits = Limits { may_refactorise: iterations > 200, ..self.hot_limits(cutoff, iterations, budget) };
        self.drive_awake(Algorithm::Dual, false, &mut limits)
    }

    fn hot_limits<'a>(&self, cutoff: f64, iterations: u64, budget: &'a mut Budget) -> Limits<'a> {
        let last_iteration = self.vertex.iterations.saturating_add(iterations).min(self.iteration_limit);
        let cutoff = (cutoff - self.vertex.lp.offset) * self.vertex.lp.cost_scale;
        Limits {
            budget,
            last_iteration,
            cutoff,
            may_refactorise: true,
            observer: None,
            announced: self.vertex.iterations,
        }
    }

    fn drive(&mut self, algorithm: Algorithm, cold: bool, mut limits: Limits) -> LpStatus {
        let mut status = self.drive_awake(algorithm, cold, &mut limits);
        while match status {
            LpStatus::Optimal => self.vertex.wake_violated(),
            LpStatus::Unbounded => self.vertex.wake_if(|_| true),
            _ => false,
        } {
            status = self.drive_awake(Algorithm::Dual, false, &mut limits);
        }
        limits.budget.spend(self.vertex.take_work());
        status
    }

    /// Solves the LP of the rows that are awake.
    fn drive_awake(&mut self, mut algorithm: Algorithm, cold: bool, limits: &mut Limits) -> LpStatus {
        self.has_basis = true;
        let vertex = &mut self.vertex;
        vertex.lu.watch(Some(limits.budget));
        let mut status = LpStatus::Failed;
        let mut afresh = cold;
        vertex.restore_tolerances();
        for handovers in 0..MOST_HANDOVERS {
            if handovers > 2 || (afresh && handovers > 0) {
                vertex.allow_for_rounding();
            }
            let end = match algorithm {
                Algorithm::Dual => self.dual.run(vertex, limits, afresh),
                Algorithm::Primal => {
                    self.dual.left_feasible = false;
                    self.primal.run(vertex, limits, afresh)
                }
            };
            let bounds_modified = vertex.bounds_modified;
            vertex.restore_costs();
            vertex.restore_bounds();
            afresh = matches!(end, End::Stuck);
            match end {
                End::Done(LpStatus::Optimal) => {
                    vertex.refresh();
                    if (bounds_modified || algorithm == Algorithm::Primal) && !vertex.is_primal_feasible() {
                        algorithm = Algorithm::Dual;
                    } else if !vertex.is_dual_feasible() {
                        algorithm = Algorithm::Primal;
                    } else {
                        status = LpStatus::Optimal;
                        break;
                    }
                }
                End::Done(LpStatus::Unbounded) if bounds_modified && !Self::still_feasible(vertex) => {
                    algorithm = Algorithm::Dual
                }
                End::Done(other) => {
                    status = other;
                    break;
                }
                End::Stuck => {
                    algorithm = if algorithm == Algorithm::Dual { Algorithm::Primal } else { Algorithm::Dual }
                }
            }
        }
        if status == LpStatus::Cutoff {
            self.objective = self.dual.proven;
        } else if status != LpStatus::Infeasible {
            vertex.refresh_values();
            self.objective = vertex.objective();
        }
        vertex.lu.watch(None);
        limits.budget.spend(vertex.take_work());
        if limits.budget.is_watched() {
            limits.announce(vertex);
        }
        if self.objective.is_nan() && status == LpStatus::Optimal { LpStatus::Failed } else { status }
    }

    fn still_feasible(vertex: &mut Vertex) -> bool {
        vertex.refresh_values();
        vertex.is_primal_feasible()
    }
}
