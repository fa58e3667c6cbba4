//! The KKT conditions of a QP as a square system with a basis, its factors and its values.
//!
//! Each column and each row is a *pair* of a primal variable (the value `x`, or the activity `r`) and a dual one (the
//! reduced cost `z`, or the row's dual `y`). They satisfy
//!
//! ```text
//! z - Qx + A'y = cost,    r - Ax = 0
//! ```
//!
//! A basis is *complementary* if it has one variable of each pair. One more variable, the *parameter*, has a column
//! that can be changed while it is nonbasic. Variables are numbered in the order that `LuFactors` expects: `x`, `y` and
//! the parameter, and then `z` and `r`, whose columns are unit vectors.

use crate::basis::VarStatus;
use crate::linalg::lu::{LuFactors, LuSolveMode, STRICT_LU_PIVOT_THRESHOLD};
use crate::linalg::{DynamicSparseMatrix, EquilibratedModel, ScatteredVector};
use crate::tolerance::{FAR_QUADRATIC_BOUND, HUGE_NONBASIC_BOUND};

/// The position of a variable that is not basic.
const NONBASIC: u32 = u32::MAX;

/// A primal or dual variable of the active-set method: its value, and the limits that the method keeps it within, which
/// may be wider than its true bounds.
#[derive(Clone, Copy, Debug, Default)]
pub struct ActiveSetVariable {
    pub value: f64,
    pub lower_limit: f64,
    pub upper_limit: f64,
    /// The tolerance on the limits, as a share of the solver's current tolerance.
    pub tolerance_factor: f64,
}

impl ActiveSetVariable {
    /// How far the value lies beyond a limit; negative if it lies between them.
    #[inline]
    pub fn infeasibility(&self) -> f64 {
        let (below, above) = (self.lower_limit - self.value, self.value - self.upper_limit);
        if below > above { below } else { above }
    }
}

/// The KKT system in which the active-set method pivots, with its basis, factors and values.
#[derive(Clone, Debug, Default)]
pub struct ActiveSetTableau {
    /// The scaled QP. Its matrix is stored by rows only in `columns`, as the columns of the duals.
    pub qp: EquilibratedModel,
    /// The columns of `x`, `y` and the parameter in the KKT system.
    pub columns: DynamicSparseMatrix,
    /// For each pair, the bounds of its primal variable and that variable's status. `Free` is nonbasic at any value.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub status: Vec<VarStatus>,
    pub vars: Vec<ActiveSetVariable>,
    /// The variable at each basis position, and the position of each variable.
    pub basic: Vec<u32>,
    position: Vec<u32>,
    /// Whether `basic` and the factors have to be rebuilt from the statuses.
    pub stale: bool,
    pub lu: LuFactors,
    pivot_threshold: f64,
    /// A column times the basis inverse, and a row of that inverse.
    pub column: ScatteredVector,
    pub rho: ScatteredVector,
    residual: ScatteredVector,
    pub factorisations: u64,
    /// The work of the last factorisation, and the work that updates have added to the solves since.
    factorisation_work: f64,
    pub update_work: f64,
    /// The work that has not been charged to a budget yet, apart from that of the factors.
    pub work: usize,
}

impl ActiveSetTableau {
    /// Takes the scaled bounds of the columns and then the rows. `build` has to follow.
    pub fn new(qp: EquilibratedModel, lower: Vec<f64>, upper: Vec<f64>, pivot_threshold: f64) -> Self {
        let status = vec![VarStatus::Basic; qp.scale.len()];
        Self { qp, lower, upper, status, pivot_threshold, ..Self::default() }
    }

    #[inline]
    pub fn num_cols(&self) -> usize {
        self.qp.cost.len()
    }

    #[inline]
    pub fn num_pairs(&self) -> usize {
        self.status.len()
    }

    /// The number of the parameter among the variables.
    #[inline]
    pub fn parameter(&self) -> usize {
        self.num_pairs()
    }

    #[inline]
    pub fn primal(&self, pair: usize) -> usize {
        if pair < self.num_cols() { pair } else { self.num_pairs() + 1 + pair }
    }

    #[inline]
    pub fn dual(&self, pair: usize) -> usize {
        if pair < self.num_cols() { self.num_pairs() + 1 + pair } else { pair }
    }

    #[inline]
    pub fn pair(&self, var: usize) -> usize {
        if var > self.num_pairs() { var - self.num_pairs() - 1 } else { var }
    }

    #[inline]
    pub fn is_primal(&self, var: usize) -> bool {
        var < self.num_cols() || var > self.num_pairs() + self.num_cols()
    }

    /// The other variable of the same pair.
    #[inline]
    pub fn complement(&self, var: usize) -> usize {
        if var > self.num_pairs() { var - self.num_pairs() - 1 } else { var + self.num_pairs() + 1 }
    }

    #[inline]
    pub fn position(&self, var: usize) -> Option<usize> {
        (self.position[var] != NONBASIC).then(|| self.position[var] as usize)
    }

    /// Makes the system from `qp.hessian` and the scaled `rows`, keeping the columns' values. There has to be a status
    /// and bounds for each pair.
    pub fn build(&mut self, rows: &DynamicSparseMatrix) {
        let (cols, pairs) = (self.num_cols(), self.num_pairs());
        self.qp.cols.transpose_from(rows, 0);
        self.columns.reset(pairs);
        for col in 0..cols {
            let entries = self.qp.cols.entries(col).map(|(row, value)| (cols + row, value));
            self.columns.push_line(self.qp.hessian.entries(col).chain(entries).map(|(at, value)| (at, -value)));
            self.work += 8 * self.columns.line_entry_count(col);
        }
        (0..rows.num_stored_lines()).for_each(|row| self.columns.push_line(rows.entries(row)));
        self.columns.push_line([]);
        self.vars.truncate(cols);
        self.vars.resize(2 * pairs + 1, ActiveSetVariable::default());
        [&mut self.column, &mut self.rho, &mut self.residual].into_iter().for_each(|vector| vector.reset(pairs));
        self.stale = true;
    }

    /// Replaces the parameter's column and value. The parameter must be nonbasic.
    pub fn set_parameter(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, value: f64) {
        self.columns.pop_line();
        self.columns.push_line(entries);
        let parameter = self.parameter();
        self.vars[parameter] = ActiveSetVariable {
            value,
            lower_limit: f64::NEG_INFINITY,
            upper_limit: f64::INFINITY,
            tolerance_factor: 1.0,
        };
    }

    /// Visits the entries of a variable's column in the KKT system.
    #[inline]
    pub fn for_each_entry(&self, var: usize, mut visit: impl FnMut(usize, f64)) {
        match var.checked_sub(self.columns.num_stored_lines()) {
            None => self.columns.entries(var).for_each(|(at, value)| visit(at, value)),
            Some(at) => visit(at, 1.0),
        }
    }

    /// The scaled size from which a bound most likely means "no bound". A large row bound is usually intended.
    #[inline]
    pub fn far_bound(&self, pair: usize) -> f64 {
        if pair < self.num_cols() { FAR_QUADRATIC_BOUND / self.qp.scale[pair] } else { HUGE_NONBASIC_BOUND }
    }

    /// Gives both variables of a pair their true limits, and moves a nonbasic primal one to the bound of its status.
    #[inline]
    pub fn reset_limits(&mut self, pair: usize) {
        let (lower, upper, at) = (self.lower[pair], self.upper[pair], self.primal(pair));
        let far = self.far_bound(pair);
        let primal = &mut self.vars[at];
        (primal.lower_limit, primal.upper_limit) = (lower, upper);
        // A far bound counts only if the value has reached it.
        let is_near = |bound: f64| bound.abs() < far || (primal.value - bound).abs() < 1.0;
        (self.status[pair], primal.value) = match self.status[pair] {
            VarStatus::Basic => (VarStatus::Basic, primal.value),
            VarStatus::AtLower if is_near(lower) => (VarStatus::AtLower, lower),
            VarStatus::AtUpper if is_near(upper) => (VarStatus::AtUpper, upper),
            _ if primal.value <= lower => (VarStatus::AtLower, lower),
            _ if primal.value >= upper => (VarStatus::AtUpper, upper),
            _ => (VarStatus::Free, primal.value),
        };
        self.set_dual_limits(pair);
    }

    /// Gives a pair's dual variable the limits that the status of its primal variable demands.
    #[inline]
    pub fn set_dual_limits(&mut self, pair: usize) {
        let at = self.dual(pair);
        (self.vars[at].lower_limit, self.vars[at].upper_limit) = match self.status[pair] {
            _ if self.lower[pair] == self.upper[pair] => (f64::NEG_INFINITY, f64::INFINITY),
            VarStatus::AtLower => (0.0, f64::INFINITY),
            VarStatus::AtUpper => (f64::NEG_INFINITY, 0.0),
            VarStatus::Basic | VarStatus::Free => (0.0, 0.0),
        };
    }

    /// Factorises the complementary basis of the statuses. The system is symmetric but for signs, so its independent
    /// columns meet the rows of the same pairs in a nonsingular block, and a dependent variable is replaced by its
    /// complement.
    pub fn factorise_from_statuses(&mut self) {
        loop {
            let basic_var =
                |pair| if self.status[pair] == VarStatus::Basic { self.primal(pair) } else { self.dual(pair) };
            self.basic = (0..self.num_pairs()).map(|pair| basic_var(pair) as u32).collect();
            let dependent = self.factorise();
            if dependent.is_empty() {
                return self.stale = false;
            }
            for var in dependent {
                // Unit columns are never dependent, so `var` is an `x` or a `y`, whose number is that of its pair.
                self.status[var] = if self.is_primal(var) { VarStatus::Free } else { VarStatus::Basic };
            }
        }
    }

    /// Asks for new factors, and makes all later factorisations prefer stability to sparsity.
    pub fn request_strict_factorisation(&mut self) {
        (self.stale, self.pivot_threshold) = (true, self.pivot_threshold.max(STRICT_LU_PIVOT_THRESHOLD));
    }

    /// Factorises the basis, and returns the dependent variables. If there are any, the factors are not those of the
    /// basis.
    pub fn factorise(&mut self) -> Vec<usize> {
        let (before, mut dependent) = (self.lu.work, Vec::new());
        self.lu.factorise(&self.columns, &mut self.basic, self.pivot_threshold, |_, var| dependent.push(var as usize));
        let mut sorted = Vec::with_capacity(self.basic.len());
        self.lu.sort_positions(|old| sorted.push(self.basic[old]));
        self.basic = sorted;
        self.recompute_positions();
        self.factorisations += 1;
        (self.factorisation_work, self.update_work) = ((self.lu.work - before + 4 * self.vars.len()) as f64, 0.0);
        dependent
    }

    pub fn recompute_positions(&mut self) {
        self.position.clear();
        self.position.resize(self.vars.len(), NONBASIC);
        (0..).zip(&self.basic).for_each(|(position, &var)| self.position[var as usize] = position);
    }

    /// Moves the basic variables so that the equations hold. Applied again, it is iterative refinement.
    pub fn correct_basic_values(&mut self) {
        let (cols, structural) = (self.num_cols(), self.columns.num_stored_lines());
        self.residual.clear();
        let residual = &mut self.residual.value;
        residual.iter_mut().zip(&self.vars[structural..]).for_each(|(residual, unit)| *residual = -unit.value);
        residual[..cols].iter_mut().zip(&self.qp.cost).for_each(|(residual, cost)| *residual += cost);
        for (var, variable) in self.vars[..structural].iter().enumerate().filter(|(_, variable)| variable.value != 0.0)
        {
            self.work += self.columns.scatter(var, -variable.value, residual);
        }
        self.residual.rebuild_index();
        self.lu.ftran(&mut self.residual, LuSolveMode::Plain);
        self.residual.entries().for_each(|(position, amount)| self.vars[self.basic[position] as usize].value += amount);
        self.work += 2 * self.vars.len();
    }

    pub fn compute_column(&mut self, var: usize) {
        let mut column = std::mem::take(&mut self.column);
        column.clear();
        self.for_each_entry(var, |at, value| column.add(at, value));
        self.lu.ftran(&mut column, LuSolveMode::ForUpdate);
        self.column = column;
    }

    /// Computes `rho`, and from it the entry of a variable's column at this position.
    pub fn pivot_from_row(&mut self, position: usize, var: usize) -> f64 {
        self.rho.clear();
        self.rho.add(position, 1.0);
        self.lu.btran(&mut self.rho, LuSolveMode::ForUpdate);
        let mut pivot = 0.0;
        self.for_each_entry(var, |at, value| pivot += value * self.rho.value[at]);
        pivot
    }

    /// Moves the variable of `column`, and the basic ones with it.
    pub fn step(&mut self, var: usize, distance: f64) {
        if distance != 0.0 {
            self.vars[var].value += distance;
            for (position, alpha) in self.column.entries() {
                self.vars[self.basic[position] as usize].value -= distance * alpha;
            }
            self.work += self.column.index.len();
        }
    }

    /// Changes the basis. `column` and `rho` must be those of the entering variable and of the position.
    pub fn change_basis(&mut self, position: usize, entering: usize) {
        let leaving = std::mem::replace(&mut self.basic[position], entering as u32);
        (self.position[leaving as usize], self.position[entering]) = (NONBASIC, position as u32);
        if self.is_primal(entering) {
            let pair = self.pair(entering);
            self.status[pair] = VarStatus::Basic;
        }
        self.lu.update(position, self.column.value[position]);
        self.update_work += self.lu.work as f64 * self.lu.update_share();
    }

    /// Whether updates have slowed the solves by as much as a factorisation costs.
    pub fn is_refactorisation_due(&self, max_updates: u64) -> bool {
        self.update_work > self.factorisation_work || self.lu.updates() as u64 >= max_updates
    }

    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work) + std::mem::take(&mut self.lu.work)
    }
}
