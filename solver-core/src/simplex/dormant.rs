//! Lets rows that have long been slack sleep through hot restarts, so that iterations need not keep up their activities.
//!
//! A sleeping row keeps its number and its basic logical, but the columns leave out its entries. The LP is then a
//! relaxation, whose bounds and proofs hold for the whole. At its optimum the rows that it violates are woken, and the
//! dual method goes on.

use super::Simplex;
use super::vertex::{Basic, Stale, State, Vertex};

/// With fewer rows to put to sleep than this number and this share of those awake, checking them costs what they save.
const FEWEST_SLEEPERS: (usize, f64) = (100, 0.2);

/// A row is drowsy once its logical has stayed basic for this many iterations.
const IDLE_ITERATIONS: u64 = 500;

impl Simplex {
    /// Lets `resolve` put rows to sleep. `probe` then ignores them.
    pub fn allow_sleeping_rows(&mut self) {
        self.vertex.next_review = 0;
    }
}

impl Vertex {
    /// Puts the drowsy rows to sleep, if it is time. That comes sooner when the basis has to be factorised anyway.
    pub fn review_rows(&mut self) {
        let delay = if self.stale.factors { 0 } else { IDLE_ITERATIONS };
        if self.iterations < self.next_review.saturating_add(delay).max(IDLE_ITERATIONS) {
            return;
        }
        self.next_review = self.iterations + IDLE_ITERATIONS / 2;
        let (cols, lp) = (self.lp.num_cols(), &self.lp);
        let is_drowsy = |&row: &usize| {
            let (var, idle) = (cols + row, self.last_pivot[row] + IDLE_ITERATIONS <= self.iterations);
            idle && !lp.asleep[row] && self.state[var] == State::Basic && lp.lower[var] < lp.upper[var]
        };
        let drowsy: Vec<usize> = (0..lp.num_rows()).filter(is_drowsy).collect();
        self.work += 2 * lp.num_rows();
        let awake = lp.num_rows() - lp.sleepers;
        if drowsy.len() >= FEWEST_SLEEPERS.0.max((FEWEST_SLEEPERS.1 * awake as f64) as usize) {
            self.work += self.lp.put_to_sleep(&drowsy);
            self.follow_rows();
        }
    }

    /// Wakes the rows that the current values violate, and returns whether there were any.
    pub fn wake_violated(&mut self) -> bool {
        if self.lp.sleepers == 0 {
            return false;
        }
        let (cols, mut x) = (self.lp.num_cols(), std::mem::take(&mut self.products));
        x.clone_from(&self.value);
        self.basic
            .iter()
            .zip(&self.basics)
            .skip(self.lp.sleepers)
            .for_each(|(&var, basic)| x[var as usize] = basic.value);
        let mut work = x.len();
        let is_violated = |&var: &usize| {
            let logical = -self.lp.rows.dot(var - cols, &x);
            work += 5 + self.lp.rows.len(var - cols);
            let excess = (self.lower[var] - logical).max(logical - self.upper[var]);
            excess > 0.0 && excess > self.tolerance(var)
        };
        let sleepers = self.basic[..self.lp.sleepers].iter().map(|&var| var as usize);
        let violated: Vec<usize> = sleepers.filter(is_violated).map(|var| var - cols).collect();
        (self.products, self.work) = (x, self.work + work);
        self.wake(&violated)
    }

    /// Wakes the rows whose logicals have a wanted state, and returns whether there were any.
    pub fn wake_if(&mut self, wanted: impl Fn(State) -> bool) -> bool {
        let rows = self.state[self.lp.num_cols()..].iter().zip(&self.lp.asleep).enumerate();
        let rows: Vec<usize> =
            rows.filter(|(_, (state, asleep))| **asleep & wanted(**state)).map(|row| row.0).collect();
        self.wake(&rows)
    }

    pub fn wake(&mut self, rows: &[usize]) -> bool {
        for &row in rows {
            self.work += self.lp.wake(row);
            self.last_pivot[row] = self.iterations;
        }
        if !rows.is_empty() {
            self.follow_rows();
        }
        !rows.is_empty()
    }

    fn follow_rows(&mut self) {
        self.stale = Stale::ALL;
        self.row.reset(&self.lp, &self.state);
        self.work += 2 * self.lp.num_cols();
    }

    /// Before a factorisation: wakes the rows that the basis holds tight, and gives the others the first positions.
    pub fn set_sleepers_apart(&mut self) {
        if self.lp.sleepers == 0 {
            return;
        }
        self.wake_if(|state| state != State::Basic);
        let (cols, mut placed, mut position) = (self.lp.num_cols(), 0, 0);
        while placed < self.lp.sleepers {
            if (self.basic[position] as usize).checked_sub(cols).is_some_and(|row| self.lp.asleep[row]) {
                self.basic.swap(placed, position);
                self.basics.swap(placed, position);
                self.basics[placed] = Basic::ASLEEP;
                placed += 1;
            }
            position += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::budget::Budget;
    use crate::index::{Col, Idx, Row};
    use crate::options::Options;
    use crate::simplex::{Algorithm, LpStatus, Snapshot};
    use crate::testing::{assert_close, dense_model};

    const COLS: usize = 30;
    const ROWS: usize = 500;

    fn covering(rng: &mut Rng) -> Simplex {
        let mut entry = |_| if rng.u8(..4) == 0 { f64::from(rng.u8(1..9)) } else { 0.0 };
        let lines = (0..ROWS).map(|_| (0..COLS).map(&mut entry).collect::<Vec<f64>>());
        let rows: Vec<_> = lines.map(|line| (0.1 * line.iter().sum::<f64>(), line, 60.0)).collect();
        Simplex::new(&dense_model(&[(); COLS].map(|()| 1.0 + rng.f64()), &rows), &Options::default())
    }

    #[test]
    fn sleeping_rows_change_no_answer() {
        let (budget, mut most, mut woken) = (&mut Budget::unlimited(), 0, 0);
        for seed in 0..6 {
            let rng = &mut Rng::with_seed(seed);
            let (mut plain, mut snapshot) = (covering(rng), Snapshot::default());
            plain.solve(Algorithm::Dual, budget);
            let mut sleepy = plain.clone();
            sleepy.allow_sleeping_rows();
            for _ in 0..400 {
                let (col, upper, before) = (Col::new(rng.usize(..COLS)), rng.f64().powi(2), sleepy.vertex.lp.sleepers);
                let upper = if rng.bool() { f64::INFINITY } else { 0.3 * upper };
                let (cut, step) = ([(col, 1.0), (Col::new((col.index() + 1) % COLS), 1.0)], rng.u8(..12));
                if step == 0 {
                    sleepy.set_statuses(plain.statuses());
                } else if step == 1 {
                    sleepy.save(&mut snapshot);
                    let (lower, upper) = (sleepy.vertex.lower[col.index()], sleepy.vertex.upper[col.index()]);
                    let scale = sleepy.vertex.lp.scale[col.index()];
                    sleepy.set_col_bounds(col, 3.0, 3.0);
                    sleepy.resolve(f64::INFINITY, u64::MAX, budget);
                    sleepy.set_col_bounds(col, lower * scale, upper * scale);
                    sleepy.restore(&mut snapshot);
                }
                let [expected, status] = [&mut plain, &mut sleepy].map(|simplex| {
                    match step {
                        2 => simplex.add_rows([(cut.as_slice(), 0.5)].into_iter()),
                        3 => simplex.retain_rows(|row| row.index() < ROWS),
                        _ => simplex.set_col_bounds(col, 0.0, upper),
                    }
                    simplex.resolve(f64::INFINITY, u64::MAX, budget)
                });
                assert_eq!(status, expected, "seed {seed}");
                if status == LpStatus::Optimal {
                    assert_close(sleepy.objective(), plain.objective(), seed);
                    (0..ROWS)
                        .map(Row::new)
                        .for_each(|row| assert_close(sleepy.activity(row), plain.activity(row), seed));
                }
                most = most.max(sleepy.vertex.lp.sleepers);
                woken += usize::from(sleepy.vertex.lp.sleepers < before);
            }
        }
        assert!(most > ROWS / 2 && woken > 100, "{most} asleep at most, {woken} wakings");
    }
}
