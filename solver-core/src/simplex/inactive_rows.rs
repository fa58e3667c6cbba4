//! Row aging: rows that have long been slack become inactive in hot restarts, so that the iterations need not update
//! their activities.
//!
//! An inactive row keeps its number and its basic logical, but the columns leave out its entries. The LP is then a
//! relaxation, whose bounds and proofs hold for the full LP. At its optimum the rows that it violates are activated,
//! and the dual method continues.

use super::Simplex;
use super::indices::{BasisPosition, SimplexVar};
use super::scaled_lp::retain_marked;
use super::state::{SimplexState, SimplexVarStatus};
use crate::index::Idx;

/// Rows are deactivated only if at least this many can be. With fewer, checking them costs as much as it saves.
const MIN_ROWS_TO_DEACTIVATE: usize = 100;

/// Rows are deactivated only if at least this share of the active rows can be, since checking fewer costs as much as it
/// saves.
const MIN_SHARE_TO_DEACTIVATE: f64 = 0.2;

/// A row may be deactivated once its logical has stayed basic for this many iterations.
const ROW_AGE_LIMIT: u64 = 500;

/// Records for how many simplex iterations each row has been slack, and when to look for rows to deactivate.
#[derive(Clone, Debug)]
pub struct RowAging {
    /// For each row, the iteration in which it was added or activated, or in which its logical last entered the basis.
    slack_since: Vec<u64>,
    /// The first iteration at which rows may be deactivated again.
    next_check: u64,
}

impl RowAging {
    /// No row is deactivated until `Simplex::allow_inactive_rows` is called.
    pub fn new(rows: usize) -> Self {
        Self { slack_since: vec![0; rows], next_check: u64::MAX }
    }

    #[inline]
    pub fn reset_age(&mut self, row: usize, iteration: u64) {
        self.slack_since[row] = iteration;
    }

    pub fn add_row(&mut self, iteration: u64) {
        self.slack_since.push(iteration);
    }

    pub fn retain_rows(&mut self, kept: &[bool]) {
        retain_marked(&mut self.slack_since, kept);
    }
}

impl Simplex {
    /// Lets `resolve` deactivate rows. `probe` then ignores them.
    pub fn allow_inactive_rows(&mut self) {
        self.state.row_aging.next_check = 0;
    }
}

impl SimplexState {
    /// Deactivates the rows that have reached the age limit, if a check is due. It is due sooner when the basis has to
    /// be factorised anyway.
    pub fn deactivate_aged_rows(&mut self) {
        let delay = if self.basis.is_stale() { 0 } else { ROW_AGE_LIMIT };
        if self.iterations < self.row_aging.next_check.saturating_add(delay).max(ROW_AGE_LIMIT) {
            return;
        }
        self.row_aging.next_check = self.iterations + ROW_AGE_LIMIT / 2;
        let lp = &self.lp;
        let can_deactivate = |&row: &usize| {
            let (var, is_aged) = (lp.logical(row), self.row_aging.slack_since[row] + ROW_AGE_LIMIT <= self.iterations);
            is_aged && !lp.is_inactive(row) && self.basis.is_basic(var) && lp.lower[var] < lp.upper[var]
        };
        let aged: Vec<usize> = (0..lp.num_rows()).filter(can_deactivate).collect();
        self.work += 2 * lp.num_rows();
        let active = lp.num_rows() - lp.num_inactive_rows();
        if aged.len() >= MIN_ROWS_TO_DEACTIVATE.max((MIN_SHARE_TO_DEACTIVATE * active as f64) as usize) {
            self.work += self.lp.deactivate_rows(&aged);
            self.after_active_rows_change();
        }
    }

    /// Activates the rows that the current values violate, and returns whether there were any.
    pub fn activate_violated_rows(&mut self) -> bool {
        let (lp, inactive, x) = (&self.lp, self.lp.num_inactive_rows(), &mut self.scratch.per_var);
        if inactive == 0 {
            return false;
        }
        x.clone_from(self.values.all_nonbasic());
        for (var, basic) in self.basis.basic_vars().zip(self.values.all_basic()).skip(inactive) {
            x[var.index()] = basic.value();
        }
        let mut work = x.len();
        let row_if_violated = |logical: SimplexVar| {
            let row = logical.index() - lp.num_cols();
            let value = -lp.rows.dot(row, x);
            work += 5 + lp.rows.line_entry_count(row);
            let violation = (self.bounds.lower(logical) - value).max(value - self.bounds.upper(logical));
            (violation > 0.0 && violation > self.bounds.tolerance(lp, logical)).then_some(row)
        };
        let violated: Vec<usize> = self.basis.basic_vars().take(inactive).filter_map(row_if_violated).collect();
        self.work += work;
        self.activate_rows(&violated)
    }

    /// Activates the inactive rows whose logicals have a wanted status, and returns whether there were any.
    pub fn activate_rows_if(&mut self, is_wanted: impl Fn(SimplexVarStatus) -> bool) -> bool {
        let rows = self.basis.statuses()[self.lp.num_cols()..].iter().zip(self.lp.inactive_flags()).enumerate();
        let rows: Vec<usize> =
            rows.filter(|&(_, (&status, &inactive))| inactive & is_wanted(status)).map(|(row, _)| row).collect();
        self.activate_rows(&rows)
    }

    /// Activates these inactive rows, and returns whether there were any.
    pub fn activate_rows(&mut self, rows: &[usize]) -> bool {
        for &row in rows {
            self.work += self.lp.activate_row(row);
            self.row_aging.reset_age(row, self.iterations);
        }
        if !rows.is_empty() {
            self.after_active_rows_change();
        }
        !rows.is_empty()
    }

    fn after_active_rows_change(&mut self) {
        self.mark_all_stale();
        self.basis.recompute_movable_columns(&self.lp);
        self.work += 2 * self.lp.num_cols();
    }

    /// Prepares a factorisation: activates the rows whose logicals are nonbasic, and gives the logicals of the other
    /// inactive rows the first basis positions.
    pub fn move_inactive_rows_first(&mut self) {
        if self.lp.num_inactive_rows() == 0 {
            return;
        }
        self.activate_rows_if(|status| status != SimplexVarStatus::Basic);
        let mut moved = 0;
        for position in self.basis.positions() {
            if moved == self.lp.num_inactive_rows() {
                break;
            }
            if self.lp.row_of_logical(self.basis.var_at(position)).is_some_and(|row| self.lp.is_inactive(row)) {
                self.basis.swap_positions(position, BasisPosition::new(moved));
                self.values.move_inactive_logical(position, BasisPosition::new(moved));
                moved += 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::budget::Budget;
    use crate::index::{Col, Row, indices};
    use crate::options::Options;
    use crate::simplex::{LpStatus, SimplexAlgorithm, SimplexSnapshot};
    use crate::testing::{assert_close, dense_model};

    const COLS: usize = 30;
    const ROWS: usize = 500;

    fn covering_lp(rng: &mut Rng) -> Simplex {
        let mut entry = |_| if rng.u8(..4) == 0 { f64::from(rng.u8(1..9)) } else { 0.0 };
        let lines = (0..ROWS).map(|_| (0..COLS).map(&mut entry).collect::<Vec<f64>>());
        let rows: Vec<_> = lines.map(|line| (0.1 * line.iter().sum::<f64>(), line, 60.0)).collect();
        Simplex::new(&dense_model(&[(); COLS].map(|()| 1.0 + rng.f64()), &rows), &Options::default())
    }

    #[test]
    fn inactive_rows_change_no_answer() {
        let (budget, mut most_inactive, mut activations) = (&mut Budget::unlimited(), 0, 0);
        for seed in 0..6 {
            let rng = &mut Rng::with_seed(seed);
            let (mut plain, mut snapshot) = (covering_lp(rng), SimplexSnapshot::default());
            plain.solve(SimplexAlgorithm::Dual, budget);
            let mut aging = plain.clone();
            aging.allow_inactive_rows();
            for _ in 0..400 {
                let inactive_before = aging.state.lp.num_inactive_rows();
                let (col, upper) = (Col::new(rng.usize(..COLS)), rng.f64().powi(2));
                let upper = if rng.bool() { f64::INFINITY } else { 0.3 * upper };
                let (cut, action) = ([(col, 1.0), (Col::new((col.index() + 1) % COLS), 1.0)], rng.u8(..12));
                if action == 0 {
                    aging.set_statuses(plain.statuses());
                } else if action == 1 {
                    aging.save(&mut snapshot);
                    let (lp, var) = (&aging.state.lp, col.into());
                    let (lower, upper) = (lp.lower[var] * lp.scale[var], lp.upper[var] * lp.scale[var]);
                    aging.set_col_bounds(col, 3.0, 3.0);
                    aging.resolve(f64::INFINITY, u64::MAX, budget);
                    aging.set_col_bounds(col, lower, upper);
                    aging.restore(&mut snapshot);
                }
                let [expected, status] = [&mut plain, &mut aging].map(|simplex| {
                    match action {
                        2 => simplex.add_rows([(cut.as_slice(), 0.5)].into_iter()),
                        3 => simplex.retain_rows(|row| row.index() < ROWS),
                        _ => simplex.set_col_bounds(col, 0.0, upper),
                    }
                    simplex.resolve(f64::INFINITY, u64::MAX, budget)
                });
                assert_eq!(status, expected, "seed {seed}");
                if status == LpStatus::Optimal {
                    assert_close(aging.objective(), plain.objective(), seed);
                    indices::<Row>(ROWS).for_each(|row| assert_close(aging.activity(row), plain.activity(row), seed));
                }
                most_inactive = most_inactive.max(aging.state.lp.num_inactive_rows());
                activations += usize::from(aging.state.lp.num_inactive_rows() < inactive_before);
            }
        }
        assert!(
            most_inactive > ROWS / 2 && activations > 100,
            "{most_inactive} inactive at most, {activations} activations"
        );
    }
}
