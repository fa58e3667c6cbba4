//! The restricted master problem (RMP) of Dantzig-Wolfe decomposition: an LP or QP that is built from the known
//! columns, and solved from its last basis.
//!
//! Its columns are the model's columns that are in no block, then the generated ones and, in phase 1, an artificial
//! column for each finite bound of a linking row. Its rows are the linking rows and a convexity row for each block.

use super::columns::MasterColumnPool;
use crate::active_set::ActiveSetSolver;
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::decomposition::structure::{BlockStructure, DecompositionColumnOwner};
use crate::index::{Col, ColVec, Idx, Row};
use crate::model::{ColKind, ColMatrix, Model, QuadraticTerm};
use crate::options::{Options, SimplexPricingRule};
use crate::simplex::{LpStatus, Simplex, SimplexAlgorithm};
use crate::solution::BasicSolution;

/// A solve is abandoned after this many iterations for each row and column, plus `BASE_ITERATION_LIMIT`.
const ITERATION_LIMIT_PER_VARIABLE: u64 = 50;

/// The iterations that a solve is allowed whatever its size.
const BASE_ITERATION_LIMIT: u64 = 1000;

/// The result of one solve of the restricted master.
pub(super) struct RestrictedMasterSolution {
    pub status: LpStatus,
    pub iterations: u64,
    pub objective: f64,
    /// The primal point, in the model's columns.
    pub point: ColVec<f64>,
    /// The duals of the linking rows and then of the convexity rows.
    pub duals: Vec<f64>,
}

/// A phase 1 column, which absorbs the violation of one bound of a linking row.
#[derive(Clone, Copy, Debug)]
struct MasterArtificialColumn {
    row: Row,
    coefficient: f64,
    status: VarStatus,
}

/// The restricted master problem: the Dantzig-Wolfe master with only the columns generated so far.
#[derive(Clone, Debug)]
pub(super) struct RestrictedMaster {
    pub columns: MasterColumnPool,
    /// The part that never changes: the rows, and the columns that are in no block. It has no matrix.
    fixed_part: Model,
    /// The artificial columns of phase 1. There are none after it.
    artificials: Vec<MasterArtificialColumn>,
    /// The statuses in `fixed_part` after the last solve, if there has been one.
    basis: Option<Basis>,
}

impl RestrictedMaster {
    pub fn new(model: &Model, structure: &BlockStructure) -> Self {
        let (sign, master_cols) = (model.sense.sign(), &structure.master_cols);
        let row_bounds = |bound_of: &dyn Fn(Row) -> f64| {
            let convexity = structure.blocks.iter().map(|_| 1.0);
            structure.linking_rows.iter().map(|&row| bound_of(row)).chain(convexity).collect()
        };
        let position = |col: Col| {
            if let DecompositionColumnOwner::Master(position) = structure.col_owners[col] {
                Some(Col(position))
            } else {
                None
            }
        };
        let master_term = |term: &QuadraticTerm| {
            Some(QuadraticTerm {
                first: position(term.first)?,
                second: position(term.second)?,
                value: sign * term.value,
            })
        };
        let fixed_part = Model {
            offset: sign * model.offset,
            cost: master_cols.iter().map(|&col| sign * model.cost[col]).collect(),
            quadratic: model.quadratic.iter().filter_map(master_term).collect(),
            col_lower: master_cols.iter().map(|&col| model.col_lower[col]).collect(),
            col_upper: master_cols.iter().map(|&col| model.col_upper[col]).collect(),
            row_lower: row_bounds(&|row| model.row_lower[row]),
            row_upper: row_bounds(&|row| model.row_upper[row]),
            ..Model::default()
        };
        let of_row = |row: Row| {
            let bounds = [(fixed_part.row_lower[row], 1.0), (fixed_part.row_upper[row], -1.0)];
            let finite = bounds.into_iter().filter(|(bound, _)| bound.is_finite());
            finite.map(move |(_, coefficient)| MasterArtificialColumn { row, coefficient, status: VarStatus::AtLower })
        };
        let artificials = fixed_part.rows().take(structure.linking_rows.len()).flat_map(of_row).collect();
        Self { columns: MasterColumnPool::new(model, structure), fixed_part, artificials, basis: None }
    }

    pub fn in_phase_one(&self) -> bool {
        !self.artificials.is_empty()
    }

    /// Removes the artificial columns. Where one is basic, its row becomes basic instead.
    pub fn end_phase_one(&mut self) {
        for MasterArtificialColumn { row, status, .. } in std::mem::take(&mut self.artificials) {
            if let Some(basis) = self.basis.as_mut().filter(|_| status == VarStatus::Basic) {
                basis.rows[row] = VarStatus::Basic;
            }
        }
    }

    /// The restricted master as a model. In phase 1 its objective is the sum of the artificial columns.
    fn build(&self, structure: &BlockStructure) -> Model {
        let (mut master, columns) = (self.fixed_part.clone(), &self.columns.list);
        let num_master_cols = master.num_cols();
        let count = num_master_cols + columns.len();
        master.cost.extend(columns.iter().map(|column| column.cost));
        for (first, column) in (num_master_cols..).map(Col::new).zip(columns) {
            let term = |&(second, value): &(usize, f64)| QuadraticTerm { first, second: Col::new(second), value };
            master.quadratic.extend(column.hessian_row.iter().map(term));
        }
        if self.in_phase_one() {
            (master.offset, master.quadratic, master.cost) = (0.0, Vec::new(), ColVec::filled(count, 0.0));
        }
        let count = count + self.artificials.len();
        master.cost.resize(count, 1.0);
        master.col_lower.resize(count, 0.0);
        master.col_upper.resize(count, f64::INFINITY);
        master.kind.resize(count, ColKind::Continuous);
        let entries = structure.master_cols.iter().map(|&col| structure.linking_matrix.entries(col).collect());
        let entries = entries.chain(columns.iter().map(|column| column.entries.clone()));
        let entries = entries.chain(self.artificials.iter().map(|column| vec![(column.row, column.coefficient)]));
        Model { matrix: ColMatrix::from_lines(master.num_rows(), entries), ..master }
    }

    /// Removes aged columns and solves from the last basis, or from scratch if that fails.
    pub fn solve(
        &mut self,
        model: &Model,
        structure: &BlockStructure,
        options: &Options,
        budget: &mut Budget,
    ) -> RestrictedMasterSolution {
        self.columns.remove_aged(structure);
        let master = self.build(structure);
        budget.spend(self.columns.take_work() + 5 * (master.matrix.nonzeros() + master.quadratic.len()));
        let mut basis = self.basis.clone();
        if let Some(basis) = &mut basis {
            basis.cols.extend(self.columns.list.iter().map(|column| column.status));
            basis.cols.extend(self.artificials.iter().map(|column| column.status));
        }
        let mut result = optimise(&master, basis.as_ref(), options, budget);
        let has_failed = matches!(result.status, LpStatus::Failed | LpStatus::IterationLimit | LpStatus::Infeasible);
        if has_failed && basis.is_some() {
            let earlier = result.iterations;
            result = optimise(&master, None, options, budget);
            result.iterations += earlier;
        }
        let MasterSolveAttempt { status, iterations, solution } = result;
        let (num_master_cols, mut point) = (structure.master_cols.len(), ColVec::filled(model.num_cols(), 0.0));
        structure.master_cols.iter().zip(solution.values.iter()).for_each(|(&col, &value)| point[col] = value);
        self.columns.combine(&solution.values.as_slice()[num_master_cols..], &mut point);
        let mut basis = solution.basis;
        let statuses = basis.cols.split_off(num_master_cols);
        self.columns.update_statuses(&statuses);
        let artificial_statuses = &statuses[self.columns.list.len()..];
        self.artificials.iter_mut().zip(artificial_statuses).for_each(|(column, &status)| column.status = status);
        self.basis = Some(basis);
        // A dual whose sign selects an infinite row bound is set to zero. It is within the tolerance, but would make
        // the Lagrangian bound infinite.
        let has_bound =
            |row: Row, dual: f64| if dual > 0.0 { master.row_lower[row] } else { master.row_upper[row] }.is_finite();
        let duals =
            solution.duals.indexed().map(|(row, &dual)| if has_bound(row, dual) { dual } else { 0.0 }).collect();
        RestrictedMasterSolution { status, iterations, objective: master.objective(&solution.values), point, duals }
    }
}

/// The result of one run of the simplex or active-set method on the restricted master, in the master's own columns.
struct MasterSolveAttempt {
    status: LpStatus,
    iterations: u64,
    solution: BasicSolution,
}

fn optimise(master: &Model, basis: Option<&Basis>, options: &Options, budget: &mut Budget) -> MasterSolveAttempt {
    let size = (master.num_rows() + master.num_cols()) as u64;
    let iteration_limit = ITERATION_LIMIT_PER_VARIABLE * size + BASE_ITERATION_LIMIT;
    if master.quadratic.is_empty() {
        // Partial pricing, with which a cold solve begins, would take far more iterations from a good basis.
        let pricing = if options.pricing == SimplexPricingRule::Auto && basis.is_some() {
            SimplexPricingRule::Devex
        } else {
            options.pricing
        };
        let mut simplex = Simplex::new(master, &Options { pricing, ..options.clone() });
        simplex.limit_iterations(iteration_limit);
        basis.into_iter().for_each(|basis| simplex.set_basis(basis));
        let status =
            simplex.solve(if basis.is_some() { SimplexAlgorithm::Primal } else { SimplexAlgorithm::Dual }, budget);
        return MasterSolveAttempt { status, iterations: simplex.iterations(), solution: simplex.basic_solution() };
    }
    let mut solver = ActiveSetSolver::new(master, options);
    solver.limit_iterations(iteration_limit);
    match basis {
        Some(basis) => solver.set_basis(basis),
        None => solver.crash(master, budget),
    }
    let status = solver.solve(budget);
    MasterSolveAttempt { status, iterations: solver.iterations(), solution: solver.basic_solution() }
}
