//! Solves the blocks' LPs for given costs, each from its last basis.

use std::sync::Arc;
use std::time::Instant;

use super::message::{Finding, Priced, Pricing, Reply, Request, Sparse};
use super::structure::{Block, Structure};
use crate::basis::{Basis, PackedBasis, VarStatus};
use crate::budget::{Budget, WORK_PER_SECOND};
use crate::dense::{dot, largest};
use crate::index::{Col, ColVec, Idx, RowVec};
use crate::model::Model;
use crate::network::{NetworkMethod, NetworkSolver};
use crate::options::Options;
use crate::problem::Problem;
use crate::simplex::{Algorithm, LpStatus, Simplex};
use crate::solution::{BasicSolution, Status};
use crate::verify;

/// A cost below this share of its terms is rounding noise, which would turn a flat ray into an improving one.
const NOISE: f64 = 1e-11;

/// Minimises given costs over one block's rows and its columns' bounds.
pub trait Pricer: Send {
    fn price(&mut self, inquiry: &mut Inquiry) -> Quote;
}

/// What a [`Pricer`] is asked.
pub struct Inquiry<'a> {
    costs: &'a [f64],
    budget: &'a mut Budget,
}

impl Inquiry<'_> {
    /// One for each of [`Block::cols`]. They are to be minimised, whatever the model's sense.
    pub fn costs(&self) -> &[f64] {
        self.costs
    }
}

/// What a [`Pricer`] answers. Vectors have a value for each of [`Block::cols`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Quote {
    /// A point of the least cost. With any other, the bounds of the rounds are false, though not the final answer.
    Optimal(Vec<f64>),
    /// A feasible point, and a feasible direction in which the cost falls for ever.
    Unbounded(Vec<f64>, Vec<f64>),
    Infeasible,
    /// No answer. If a user's pricer says this, the built-in one is asked.
    Declined,
}

#[expect(clippy::large_enum_variant, reason = "there is one for each block")]
enum Engine {
    Network(NetworkSolver),
    Simplex(Simplex),
}

/// The built-in pricer.
pub(super) struct BlockSolver {
    engine: Engine,
    /// Where the last solve ended, if it was optimal or unbounded.
    pub solution: Option<BasicSolution>,
    pub iterations: u64,
}

impl BlockSolver {
    fn new(model: &Model, options: &Options) -> Self {
        let options = Options { iteration_limit: u64::MAX, ..options.clone() };
        let engine = NetworkSolver::new(model, &options)
            .map_or_else(|_| Engine::Simplex(Simplex::new(model, &options)), Engine::Network);
        Self { engine, solution: None, iterations: 0 }
    }

    fn set_basis(&mut self, block: &Block, packed: &PackedBasis) {
        let count = block.cols.len() + block.rows.len();
        if (packed.count(), packed.bytes().len()) == (count, count.div_ceil(4)) {
            let mut cols: Vec<VarStatus> = packed.statuses().collect();
            let basis = Basis { rows: cols.split_off(block.cols.len()).into(), cols: cols.into() };
            match &mut self.engine {
                Engine::Network(network) => network.set_basis(&basis),
                Engine::Simplex(simplex) => simplex.set_basis(&basis),
            }
        }
    }

    fn packed_basis(&self) -> Option<Arc<PackedBasis>> {
        let basis = &self.solution.as_ref()?.basis;
        Some(Arc::new(PackedBasis::pack(&[basis.cols.as_slice(), basis.rows.as_slice()].concat(), Vec::new())))
    }

    /// After an infeasible solve.
    pub fn farkas_ray(&self, block: &Block) -> RowVec<f64> {
        let mut ray = RowVec::filled(block.rows.len(), 0.0);
        match &self.engine {
            Engine::Network(network) => ray = network.farkas_ray().unwrap_or(ray),
            Engine::Simplex(simplex) => simplex.farkas_ray().for_each(|(row, multiplier)| ray[row] = multiplier),
        }
        ray
    }
}

impl Pricer for BlockSolver {
    fn price(&mut self, Inquiry { costs, budget }: &mut Inquiry) -> Quote {
        let is_warm = self.solution.take().is_some();
        let (ray, solution) = match &mut self.engine {
            Engine::Network(network) => {
                costs.iter().enumerate().for_each(|(col, &cost)| network.set_cost(Col::new(col), cost));
                let status = network.solve(NetworkMethod::Primal, budget);
                self.iterations += network.iterations();
                match status {
                    Status::Optimal | Status::Unbounded => (network.improving_ray(), network.solution()),
                    Status::Infeasible => return Quote::Infeasible,
                    _ => return Quote::Declined,
                }
            }
            Engine::Simplex(simplex) => {
                simplex.set_objective(costs, 0.0);
                let before = simplex.iterations();
                let mut status = if is_warm { simplex.resolve_primal(u64::MAX, budget) } else { LpStatus::Failed };
                if !matches!(status, LpStatus::Optimal | LpStatus::Stopped) {
                    status = simplex.solve(Algorithm::Dual, budget);
                }
                self.iterations += simplex.iterations() - before;
                match status {
                    LpStatus::Optimal => (None, simplex.basic_solution()),
                    LpStatus::Unbounded => (Some(simplex.improving_ray()), simplex.basic_solution()),
                    LpStatus::Infeasible => return Quote::Infeasible,
                    _ => return Quote::Declined,
                }
            }
        };
        budget.spend(10 * costs.len());
        let point = self.solution.insert(solution).values.to_vec();
        match ray {
            Some(ray) => Quote::Unbounded(point, ray.into_vec()),
            None => Quote::Optimal(point),
        }
    }
}

/// Makes a user's pricer for a block, or none.
pub type PricerMaker = Box<dyn FnMut(&Block) -> Option<Box<dyn Pricer>> + Send>;

struct Stall {
    solver: BlockSolver,
    /// With the block's model, against which its answers are checked.
    custom: Option<(Box<dyn Pricer>, Model)>,
}

/// One thread's pricers. Each is made when its block first comes here.
pub struct PricerPool {
    problem: Arc<Problem>,
    pub(super) structure: Arc<Structure>,
    stalls: Vec<Option<Stall>>,
    maker: Option<PricerMaker>,
    costs: Vec<f64>,
}

impl PricerPool {
    pub fn new(problem: Arc<Problem>, maker: Option<PricerMaker>) -> Self {
        let structure = Arc::new(Structure::new(&problem));
        let stalls = structure.blocks.iter().map(|_| None).collect();
        Self { problem, structure, stalls, maker, costs: Vec::new() }
    }

    /// Returns the replies and the number of iterations.
    pub fn price(&mut self, pricing: &Pricing, budget: &mut Budget) -> (Priced, u64) {
        let (mut priced, mut iterations) = (Priced { probe: pricing.probe, replies: Vec::new() }, 0);
        for request in &pricing.requests {
            if budget.exhausted() {
                break;
            }
            let (start, began) = (budget.spent(), self.maker.is_some().then(Instant::now));
            let (quote, solver) = self.quote(pricing, request, true, budget);
            iterations += std::mem::take(&mut solver.iterations);
            let basis = solver.packed_basis();
            let finding = match quote {
                Quote::Optimal(point) => Finding::Optimal(dot(&self.costs, &point), sparse(&point, 1.0)),
                Quote::Unbounded(point, ray) => Finding::Unbounded(sparse(&point, 1.0), sparse(&ray, largest(&ray))),
                Quote::Infeasible => Finding::Infeasible,
                Quote::Declined if budget.exhausted() => break,
                Quote::Declined => Finding::Failed,
            };
            // A user's pricer counts no work. This figure only shares blocks out among threads.
            let timed = began.map_or(0.0, |began| began.elapsed().as_secs_f64() * WORK_PER_SECOND as f64);
            let work = (budget.spent() - start).max(timed as u64);
            priced.replies.push(Reply { block: request.block, basis, work, finding });
        }
        (priced, iterations)
    }

    /// Also gives the built-in solver, which has answered unless a `custom` one may and did.
    pub(super) fn quote(
        &mut self,
        pricing: &Pricing,
        request: &Request,
        custom: bool,
        budget: &mut Budget,
    ) -> (Quote, &mut BlockSolver) {
        let (model, structure) = (&self.problem.model, &*self.structure);
        let block = &structure.blocks[request.block as usize];
        self.costs.clear();
        self.costs.extend(block.cols.iter().enumerate().map(|(place, &col)| {
            let own = if pricing.with_objective { model.sense.sign() * model.cost[col] } else { 0.0 };
            let (cost, size) =
                structure.reduced_cost(col, *request.gradient.get(place).unwrap_or(&own), &pricing.duals);
            if cost.abs() > NOISE * size.max(own.abs()) { cost } else { 0.0 }
        }));
        budget.spend(5 * block.cols.len());
        let stall = self.stalls[request.block as usize].get_or_insert_with(|| {
            let lp = structure.block_model(model, block);
            let solver = BlockSolver::new(&lp, &self.problem.options);
            Stall { solver, custom: self.maker.as_mut().and_then(|make| make(block)).map(|pricer| (pricer, lp)) }
        });
        request.basis.iter().for_each(|basis| stall.solver.set_basis(block, basis));
        let mut inquiry = Inquiry { costs: &self.costs, budget };
        let mut quote = Quote::Declined;
        if let Some((pricer, lp)) = stall.custom.as_mut().filter(|_| custom) {
            quote = pricer.price(&mut inquiry);
            inquiry.budget.check_clock_next();
            if let Err(flaw) = check(&quote, lp, &self.costs) {
                inquiry.budget.fail(format!("the pricer of the block of row {} {flaw}", model.row_name(block.rows[0])));
                quote = Quote::Declined;
            }
        }
        if quote == Quote::Declined {
            quote = stall.solver.price(&mut inquiry);
        }
        (quote, &mut stall.solver)
    }
}

fn sparse(values: &[f64], unit: f64) -> Sparse {
    (0..).zip(values).filter(|entry| *entry.1 != 0.0).map(|(place, value)| (place, value / unit)).collect()
}

/// That a point is optimal cannot be checked, but the finish does not rely on it.
fn check(quote: &Quote, lp: &Model, costs: &[f64]) -> Result<(), &'static str> {
    let (Quote::Optimal(point) | Quote::Unbounded(point, _)) = quote else { return Ok(()) };
    verify::check(lp, &point.clone().into()).or(Err("gave a point that is not feasible"))?;
    let Quote::Unbounded(_, ray) = quote else { return Ok(()) };
    let mut cone = lp.clone();
    let limits = [&mut *cone.col_lower, &mut *cone.col_upper, &mut *cone.row_lower, &mut *cone.row_upper];
    limits.into_iter().flatten().filter(|limit| limit.is_finite()).for_each(|limit| *limit = 0.0);
    let ray: ColVec<f64> = ray.iter().map(|rate| rate / largest(ray)).collect();
    let improves = verify::check(&cone, &ray).is_ok() && dot(costs, &ray) < 0.0;
    improves.then_some(()).ok_or("gave a ray that is not feasible, or does not improve")
}
