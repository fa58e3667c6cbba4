//! The restricted master: an LP or QP that is built from the known columns, and solved from the last basis.
//!
//! Its columns are the model's own that are in no block, the generators and, in phase 1, an artificial column for each
//! finite side of a linking row. Its rows are the linking rows and a convexity row for each block.

use super::columns::Columns;
use super::structure::{Home, Structure};
use crate::active_set::ActiveSet;
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::{Col, ColVec, Idx, Row};
use crate::model::{ColKind, ColMatrix, Model, QuadraticTerm};
use crate::options::{Options, Pricing};
use crate::simplex::{Algorithm, LpStatus, Simplex};
use crate::solution::BasicSolution;

/// A solve is given up after this many iterations for each row and column, and a fixed number.
const PATIENCE: (u64, u64) = (50, 1000);

pub(super) struct Solved {
    pub status: LpStatus,
    pub iterations: u64,
    pub objective: f64,
    /// In the model's columns.
    pub point: ColVec<f64>,
    /// Of the linking rows and then the convexity rows.
    pub duals: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct Restricted {
    pub columns: Columns,
    /// The rows, and the model's own columns, without a matrix.
    frame: Model,
    /// Each with its row, its entry and its status. There are none after phase 1.
    artificials: Vec<(Row, f64, VarStatus)>,
    /// Of the frame. There is none before the first solve.
    basis: Option<Basis>,
}

impl Restricted {
    pub fn new(model: &Model, structure: &Structure) -> Self {
        let (sign, own) = (model.sense.sign(), &structure.own);
        let sides = |sides: &dyn Fn(Row) -> f64| {
            structure.linking.iter().map(|&row| sides(row)).chain(structure.blocks.iter().map(|_| 1.0)).collect()
        };
        let place = |col: Col| if let Home::Master(place) = structure.homes[col] { Some(Col(place)) } else { None };
        let own_term = |term: &QuadraticTerm| {
            Some(QuadraticTerm { first: place(term.first)?, second: place(term.second)?, value: sign * term.value })
        };
        let frame = Model {
            offset: sign * model.offset,
            cost: own.iter().map(|&col| sign * model.cost[col]).collect(),
            quadratic: model.quadratic.iter().filter_map(own_term).collect(),
            col_lower: own.iter().map(|&col| model.col_lower[col]).collect(),
            col_upper: own.iter().map(|&col| model.col_upper[col]).collect(),
            row_lower: sides(&|row| model.row_lower[row]),
            row_upper: sides(&|row| model.row_upper[row]),
            ..Model::default()
        };
        let of_row = |row: Row| {
            let finite = [(frame.row_lower[row], 1.0), (frame.row_upper[row], -1.0)].into_iter();
            finite.filter(|side| side.0.is_finite()).map(move |(_, entry)| (row, entry, VarStatus::AtLower))
        };
        let artificials = frame.rows().take(structure.linking.len()).flat_map(of_row).collect();
        Self { columns: Columns::new(model, structure), frame, artificials, basis: None }
    }

    pub fn in_phase_one(&self) -> bool {
        !self.artificials.is_empty()
    }

    /// A basic artificial column gives its place to its row.
    pub fn end_phase_one(&mut self) {
        for (row, _, status) in std::mem::take(&mut self.artificials) {
            if let Some(basis) = self.basis.as_mut().filter(|_| status == VarStatus::Basic) {
                basis.rows[row] = VarStatus::Basic;
            }
        }
    }

    fn build(&self, structure: &Structure) -> Model {
        let (mut master, columns) = (self.frame.clone(), &self.columns.list);
        let (own, count) = (master.num_cols(), master.num_cols() + columns.len());
        master.cost.extend(columns.iter().map(|column| column.cost));
        for (first, column) in (own..).map(Col::new).zip(columns) {
            let term = |&(second, value): &(usize, f64)| QuadraticTerm { first, second: Col::new(second), value };
            master.quadratic.extend(column.curvature.iter().map(term));
        }
        if self.in_phase_one() {
            (master.offset, master.quadratic, master.cost) = (0.0, Vec::new(), ColVec::filled(count, 0.0));
        }
        let count = count + self.artificials.len();
        master.cost.resize(count, 1.0);
        master.col_lower.resize(count, 0.0);
        master.col_upper.resize(count, f64::INFINITY);
        master.kind.resize(count, ColKind::Continuous);
        let lines = structure.own.iter().map(|&col| structure.links.entries(col).collect());
        let lines = lines.chain(columns.iter().map(|column| column.entries.clone()));
        let lines = lines.chain(self.artificials.iter().map(|&(row, entry, _)| vec![(row, entry)]));
        Model { matrix: ColMatrix::from_lines(master.num_rows(), lines), ..master }
    }

    pub fn solve(&mut self, model: &Model, structure: &Structure, options: &Options, budget: &mut Budget) -> Solved {
        self.columns.remove_unused(structure);
        let master = self.build(structure);
        budget.spend(std::mem::take(&mut self.columns.work) + 5 * (master.matrix.nonzeros() + master.quadratic.len()));
        let mut basis = self.basis.clone();
        if let Some(basis) = &mut basis {
            basis.cols.extend(self.columns.list.iter().map(|column| column.status));
            basis.cols.extend(self.artificials.iter().map(|artificial| artificial.2));
        }
        let (mut status, mut iterations, mut solution) = optimise(&master, basis.as_ref(), options, budget);
        if matches!(status, LpStatus::Failed | LpStatus::IterationLimit | LpStatus::Infeasible) && basis.is_some() {
            let earlier = iterations;
            (status, iterations, solution) = optimise(&master, None, options, budget);
            iterations += earlier;
        }
        let (own, mut point) = (structure.own.len(), ColVec::filled(model.num_cols(), 0.0));
        structure.own.iter().zip(solution.values.iter()).for_each(|(&col, &value)| point[col] = value);
        self.columns.combine(&solution.values.as_slice()[own..], &mut point);
        let mut basis = solution.basis;
        let rest = basis.cols.split_off(own);
        self.columns.settle(&rest);
        self.artificials.iter_mut().zip(&rest[self.columns.list.len()..]).for_each(|(own, &status)| own.2 = status);
        self.basis = Some(basis);
        // A dual that presses on a missing side is within the tolerance, and would spoil the bound.
        let has_side =
            |row: Row, dual: f64| if dual > 0.0 { master.row_lower[row] } else { master.row_upper[row] }.is_finite();
        let duals = solution.duals.indexed().map(|(row, &dual)| if has_side(row, dual) { dual } else { 0.0 }).collect();
        Solved { status, iterations, objective: master.objective(&solution.values), point, duals }
    }
}

fn optimise(
    master: &Model,
    basis: Option<&Basis>,
    options: &Options,
    budget: &mut Budget,
) -> (LpStatus, u64, BasicSolution) {
    let patience = PATIENCE.0 * (master.num_rows() + master.num_cols()) as u64 + PATIENCE.1;
    if master.quadratic.is_empty() {
        // Partial pricing, with which a cold solve begins, would take far more iterations from a good basis.
        let pricing =
            if options.pricing == Pricing::Auto && basis.is_some() { Pricing::Devex } else { options.pricing };
        let mut simplex = Simplex::new(master, &Options { pricing, ..options.clone() });
        simplex.limit_iterations(patience);
        basis.into_iter().for_each(|basis| simplex.set_basis(basis));
        let status = simplex.solve(if basis.is_some() { Algorithm::Primal } else { Algorithm::Dual }, budget);
        return (status, simplex.iterations(), simplex.basic_solution());
    }
    let mut solver = ActiveSet::new(master, options);
    solver.limit_iterations(patience);
    match basis {
        Some(basis) => solver.set_basis(basis),
        None => solver.crash(master, budget),
    }
    (solver.solve(budget), solver.iterations(), solver.basic_solution())
}
