//! Changes to the LP and its basis between solves.

use super::Simplex;
use super::crash::crash;
use super::scaled::retain_marked;
use super::vertex::{Basic, Stale, State};
use crate::basis::{Basis, VarStatus};
use crate::index::{Col, Idx, Row};

/// When more rows than this are added at once, factorising anew is cheaper than extending the factors.
const MOST_ROWS_BY_UPDATE: usize = 8;

impl Simplex {
    #[inline]
    pub fn set_col_bounds(&mut self, col: Col, lower: f64, upper: f64) {
        self.set_bounds(col.index(), lower, upper);
    }

    pub fn set_row_sides(&mut self, row: Row, lower: f64, upper: f64) {
        if self.vertex.lp.asleep[row.index()] {
            self.vertex.wake(&[row.index()]);
        }
        self.set_bounds(self.vertex.lp.num_cols() + row.index(), -upper, -lower);
    }

    fn set_bounds(&mut self, var: usize, lower: f64, upper: f64) {
        let vertex = &mut self.vertex;
        let (lower, upper) = (lower / vertex.lp.scale[var], upper / vertex.lp.scale[var]);
        if (vertex.lower[var], vertex.upper[var]) == (lower, upper) {
            return;
        }
        (vertex.lp.lower[var], vertex.lp.upper[var]) = (lower, upper);
        (vertex.lower[var], vertex.upper[var]) = (lower, upper);
        vertex.work += 6;
        match vertex.state[var] {
            State::Basic => vertex.load_bounds(vertex.position[var] as usize),
            old => {
                let stay = if vertex.value[var] >= upper { State::Upper } else { State::Lower };
                vertex.place(var, if old == State::Fixed { stay } else { old });
                vertex.stale.duals |= vertex.state[var] != old && vertex.state[var] != State::Fixed;
            }
        }
    }

    /// Replaces the costs, one for each column, and the offset.
    pub fn set_objective(&mut self, costs: &[f64], offset: f64) {
        self.vertex.lp.set_costs(costs.iter().copied());
        self.vertex.lp.offset = offset;
        self.vertex.costs_modified = true;
        self.vertex.restore_costs();
    }

    /// Appends rows `terms <= rhs`, whose logicals join the basis.
    pub fn add_rows<'a>(&mut self, rows: impl ExactSizeIterator<Item = (&'a [(Col, f64)], f64)>) {
        let vertex = &mut self.vertex;
        if rows.len() == 0 {
            return;
        }
        vertex.stale.factors |= rows.len() > MOST_ROWS_BY_UPDATE;
        for (terms, rhs) in rows {
            let (row, var) = (vertex.lp.num_rows(), vertex.lp.num_vars());
            vertex.lp.add_row(terms, f64::NEG_INFINITY, rhs);
            if !vertex.stale.factors {
                vertex.scratch.reset(row);
                for (col, value) in vertex.lp.rows.entries(row).filter(|entry| vertex.state[entry.0] == State::Basic) {
                    vertex.scratch.add(vertex.position[col] as usize, value);
                }
                vertex.lu.add_row(&mut vertex.scratch);
            }
            vertex.cost.push(0.0);
            vertex.lower.push(vertex.lp.lower[var]);
            vertex.upper.push(vertex.lp.upper[var]);
            vertex.state.push(State::Basic);
            vertex.value.push(0.0);
            vertex.reduced.push(0.0);
            vertex.basic.push(var as u32);
            vertex.position.push(row as u32);
            vertex.last_pivot.push(vertex.iterations);
            vertex.basics.push(Basic { weight: 1.0, ..Basic::default() });
            vertex.work += 10 * terms.len();
        }
        vertex.stale.values = true;
        vertex.resize_scratch();
    }

    /// Removes the rows that `keep` refuses. The basis stays optimal if their logicals are basic.
    pub fn retain_rows(&mut self, keep: impl Fn(Row) -> bool) {
        let vertex = &mut self.vertex;
        let cols = vertex.lp.num_cols();
        let kept: Vec<bool> = (0..vertex.lp.num_vars()).map(|var| var < cols || keep(Row::new(var - cols))).collect();
        if kept.iter().all(|&kept| kept) {
            return;
        }
        self.stash_weights();
        let vertex = &mut self.vertex;
        vertex.lp.retain_rows(&kept);
        for values in [&mut vertex.cost, &mut vertex.lower, &mut vertex.upper, &mut vertex.value, &mut vertex.reduced] {
            retain_marked(values, &kept);
        }
        retain_marked(&mut vertex.products, &kept);
        retain_marked(&mut vertex.state, &kept);
        retain_marked(&mut vertex.last_pivot, &kept[cols..]);
        vertex.position.truncate(vertex.state.len());
        vertex.work += (0..cols).map(|col| 4 + 4 * vertex.lp.cols.len(col)).sum::<usize>();
        vertex.resize_scratch();
        self.number_basics();
    }

    /// Notes each basic variable's weight in `products`, for `number_basics`.
    fn stash_weights(&mut self) {
        let vertex = &mut self.vertex;
        vertex.products.clear();
        vertex.products.resize(vertex.state.len(), 1.0);
        vertex.basic.iter().zip(&vertex.basics).for_each(|(&var, basic)| vertex.products[var as usize] = basic.weight);
    }

    /// Gives the basic variables their positions, after making their number that of the rows.
    fn number_basics(&mut self) {
        let vertex = &mut self.vertex;
        let (rows, vars) = (vertex.lp.num_rows(), vertex.lp.num_vars());
        vertex.stale = Stale::ALL;
        let mut count = vertex.state.iter().filter(|&&state| state == State::Basic).count();
        for var in (0..vars).rev() {
            if count == rows {
                break;
            } else if count > rows && vertex.state[var] == State::Basic && var < vars - rows {
                vertex.place(var, State::Free);
                count -= 1;
            } else if count < rows && vertex.state[var] != State::Basic {
                vertex.set_state(var, State::Basic);
                count += 1;
            }
        }
        vertex.basic.clear();
        vertex.basics.clear();
        for var in (0..vars).filter(|&var| vertex.state[var] == State::Basic) {
            vertex.position[var] = vertex.basic.len() as u32;
            vertex.value[var] = 0.0;
            vertex.basic.push(var as u32);
            vertex.basics.push(Basic { weight: vertex.products[var], ..Basic::default() });
        }
        vertex.work += 2 * vars;
    }

    /// A basis with the wrong number of basic variables, or a singular one, is repaired.
    pub fn set_basis(&mut self, basis: &Basis) {
        self.set_statuses(basis.cols.iter().chain(basis.rows.iter()).copied());
    }

    /// The statuses of the columns and then the rows. Rows beyond the list are basic.
    pub fn set_statuses(&mut self, statuses: impl Iterator<Item = VarStatus>) {
        self.has_basis = true;
        let vertex = &mut self.vertex;
        let (cols, mut same) = (vertex.lp.num_cols(), true);
        (vertex.stale.values, vertex.stale.duals) = (true, true);
        for (var, status) in (0..vertex.state.len()).zip(statuses.chain(std::iter::repeat(VarStatus::Basic))) {
            same &= (status == VarStatus::Basic) == (vertex.state[var] == State::Basic);
            match (status, var < cols) {
                (VarStatus::Basic, _) => vertex.set_state(var, State::Basic),
                (VarStatus::AtLower, true) | (VarStatus::AtUpper, false) => vertex.place(var, State::Lower),
                (VarStatus::AtUpper, true) | (VarStatus::AtLower, false) => vertex.place(var, State::Upper),
                (VarStatus::Free, _) => vertex.place(var, State::Free),
            }
        }
        vertex.work += 2 * vertex.state.len();
        if !same {
            // The weights of another basis mislead more than they help.
            vertex.products.clear();
            vertex.products.resize(vertex.state.len(), 1.0);
            self.number_basics();
        }
    }

    /// Goes back to the basis of all logicals, with the most careful factorisation.
    pub fn forget_basis(&mut self) {
        self.set_statuses(std::iter::repeat_n(VarStatus::Free, self.vertex.lp.num_cols()));
        self.vertex.basics.iter_mut().for_each(|basic| basic.weight = 1.0);
        self.vertex.options.pivot_threshold = self.vertex.options.pivot_threshold.max(0.5);
    }

    pub(super) fn install_crash(&mut self) {
        self.stash_weights();
        for (row, col) in crash(&self.vertex.lp) {
            self.vertex.place(self.vertex.lp.num_cols() + row, State::Free);
            self.vertex.set_state(col, State::Basic);
        }
        self.number_basics();
    }
}
