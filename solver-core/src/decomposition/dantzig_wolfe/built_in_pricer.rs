//! The default pricer, which solves a block's subproblem as an LP from its last basis.

use std::sync::Arc;

use super::pricer::{Pricer, PricingRequest, PricingResult};
use crate::basis::{Basis, PackedBasis, VarStatus};
use crate::decomposition::structure::DecompositionBlock;
use crate::index::{Col, Idx, RowVec};
use crate::model::Model;
use crate::network::{NetworkMethod, NetworkSolver};
use crate::options::Options;
use crate::simplex::{LpStatus, Simplex, SimplexAlgorithm};
use crate::solution::{BasicSolution, Status};

/// The LP solver of a subproblem: the network simplex method if the block is a network, and otherwise the general one.
#[expect(clippy::large_enum_variant, reason = "there is one for each block")]
enum SubproblemLpSolver {
    Network(NetworkSolver),
    Simplex(Simplex),
}

/// The pricer that is used for a block unless the user supplies one.
pub(super) struct BuiltInPricer {
    solver: SubproblemLpSolver,
    solution: Option<BasicSolution>,
    iterations: u64,
}

impl BuiltInPricer {
    pub fn new(model: &Model, options: &Options) -> Self {
        let options = Options { iteration_limit: u64::MAX, ..options.clone() };
        let solver = NetworkSolver::new(model, &options)
            .map_or_else(|_| SubproblemLpSolver::Simplex(Simplex::new(model, &options)), SubproblemLpSolver::Network);
        Self { solver, solution: None, iterations: 0 }
    }

    /// The point at which the last solve ended, if it was optimal or unbounded.
    pub fn solution(&self) -> Option<&BasicSolution> {
        self.solution.as_ref()
    }

    /// The simplex iterations since the last call.
    pub fn take_iterations(&mut self) -> u64 {
        std::mem::take(&mut self.iterations)
    }

    /// Sets the basis for the next solve. One that does not have the block's size is ignored.
    pub fn set_basis(&mut self, block: &DecompositionBlock, packed: &PackedBasis) {
        let count = block.cols().len() + block.rows().len();
        if (packed.count(), packed.bytes().len()) == (count, count.div_ceil(4)) {
            let mut cols: Vec<VarStatus> = packed.statuses().collect();
            let basis = Basis { rows: cols.split_off(block.cols().len()).into(), cols: cols.into() };
            match &mut self.solver {
                SubproblemLpSolver::Network(network) => network.set_basis(&basis),
                SubproblemLpSolver::Simplex(simplex) => simplex.set_basis(&basis),
            }
        }
    }

    pub fn packed_basis(&self) -> Option<Arc<PackedBasis>> {
        let basis = &self.solution.as_ref()?.basis;
        Some(Arc::new(PackedBasis::pack(&[basis.cols.as_slice(), basis.rows.as_slice()].concat(), Vec::new())))
    }

    /// The multipliers of the block's rows that prove it infeasible, after a solve that found it so.
    pub fn farkas_ray(&self, block: &DecompositionBlock) -> RowVec<f64> {
        let mut ray = RowVec::filled(block.rows().len(), 0.0);
        match &self.solver {
            SubproblemLpSolver::Network(network) => ray = network.farkas_ray().unwrap_or(ray),
            SubproblemLpSolver::Simplex(simplex) => {
                simplex.farkas_ray().for_each(|(row, multiplier)| ray[row] = multiplier)
            }
        }
        ray
    }
}

impl Pricer for BuiltInPricer {
    fn price(&mut self, PricingRequest { costs, budget }: &mut PricingRequest) -> PricingResult {
        let is_warm = self.solution.take().is_some();
        let (ray, solution) = match &mut self.solver {
            SubproblemLpSolver::Network(network) => {
                costs.iter().enumerate().for_each(|(col, &cost)| network.set_cost(Col::new(col), cost));
                let status = network.solve(NetworkMethod::Primal, budget);
                self.iterations += network.iterations();
                match status {
                    Status::Optimal | Status::Unbounded => (network.improving_ray(), network.solution()),
                    Status::Infeasible => return PricingResult::Infeasible,
                    _ => return PricingResult::Declined,
                }
            }
            SubproblemLpSolver::Simplex(simplex) => {
                simplex.set_objective(costs, 0.0);
                let before = simplex.iterations();
                // Without a previous solution, `Failed` leads straight to the full solve below.
                let mut status = if is_warm { simplex.resolve_primal(u64::MAX, budget) } else { LpStatus::Failed };
                if !matches!(status, LpStatus::Optimal | LpStatus::Stopped) {
                    status = simplex.solve(SimplexAlgorithm::Dual, budget);
                }
                self.iterations += simplex.iterations() - before;
                match status {
                    LpStatus::Optimal => (None, simplex.basic_solution()),
                    LpStatus::Unbounded => (Some(simplex.improving_ray()), simplex.basic_solution()),
                    LpStatus::Infeasible => return PricingResult::Infeasible,
                    _ => return PricingResult::Declined,
                }
            }
        };
        budget.spend(10 * costs.len());
        let point = self.solution.insert(solution).values.to_vec();
        match ray {
            Some(ray) => PricingResult::Unbounded(point, ray.into_vec()),
            None => PricingResult::Optimal(point),
        }
    }
}
