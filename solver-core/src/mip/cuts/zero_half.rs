//! Zero-half cuts: half the sum of some integral rows, rounded down.
//!
//! Measure each column from its nearer bound. The rounded sum is violated if its right side is odd and the rows'
//! slacks, plus the values of the columns with odd coefficients, add up to less than one. Gaussian elimination
//! modulo two, on the heaviest columns first, looks for such sums.

use super::knapsack::{NEAR, Style};
use super::round::Round;
use super::{CutRound, Separator};
use crate::index::{Idx, Row};
use crate::linalg::Bits;

const MOST_ROWS: usize = 1500;
const MOST_CUTS: usize = 50;

/// The slacks and values of a sum worth rounding stay below this.
const HEAVIEST: f64 = 0.9;

/// A sum of rows modulo two.
#[derive(Clone, Default)]
struct Parity {
    odd_cols: Bits,
    rows: Bits,
    odd_rhs: bool,
    slack: f64,
}

impl Parity {
    fn add(&mut self, other: &Parity) {
        for (own, theirs) in [(&mut self.odd_cols, &other.odd_cols), (&mut self.rows, &other.rows)] {
            own.words.iter_mut().zip(&theirs.words).for_each(|(word, bits)| *word ^= bits);
        }
        self.odd_rhs ^= other.odd_rhs;
        self.slack += other.slack;
    }
}

pub struct ZeroHalf;

fn is_odd(value: f64) -> bool {
    value as i64 & 1 == 1
}

/// The distance from the nearer bound, and that bound.
fn anchored(round: &Round, var: usize) -> (f64, f64) {
    let variable = &round.variables[var];
    let (below, above) = (variable.value - variable.lower, variable.upper - variable.value);
    if below <= above { (below, variable.lower) } else { (above, variable.upper) }
}

/// The rows, each as a sum of itself alone, and the columns' weights in descending order.
fn parities(round: &mut Round, rows: &[Row]) -> (Vec<Parity>, Vec<f64>) {
    let mut loose: Vec<(f64, usize)> =
        (0..round.cols).filter(|&col| round.variables[col].integer).map(|col| (anchored(round, col).0, col)).collect();
    loose.retain(|entry| entry.0 > NEAR);
    loose.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut place = vec![usize::MAX; round.cols];
    loose.iter().enumerate().for_each(|(at, entry)| place[entry.1] = at);
    let mut work = 3 * round.cols;
    let parity = |(at, &row): (usize, &Row)| {
        let (slack, side) = anchored(round, round.cols + row.index());
        let mut parity = Parity { odd_rhs: is_odd(side), slack: slack.max(0.0), ..Parity::default() };
        parity.odd_cols.reset(loose.len());
        parity.rows.reset(rows.len());
        parity.rows.insert(at);
        work += 50
            + 2 * round.solver.lp.for_each_term(row, |col, value| {
                if is_odd(value) {
                    parity.odd_rhs ^= is_odd(anchored(round, col.index()).1);
                    if place[col.index()] != usize::MAX {
                        parity.odd_cols.insert(place[col.index()]);
                    }
                }
            });
        parity
    };
    let mut sums: Vec<Parity> = rows.iter().enumerate().map(parity).collect();
    sums.retain(|sum| sum.odd_rhs || sum.odd_cols.words.iter().any(|&word| word != 0));
    round.work += work;
    (sums, loose.into_iter().map(|entry| entry.0).collect())
}

impl Separator for ZeroHalf {
    fn name(&self) -> &'static str {
        "zero-half"
    }

    fn separate(&mut self, CutRound { round, shared, .. }: &mut CutRound) {
        let usable = |&row: &Row| {
            round.variables[round.cols + row.index()].integer
                && round.slack(row) < 0.5
                && round.solver.lp.len(row) <= round.longest
        };
        let mut rows: Vec<Row> = (0..round.solver.lp.num_rows()).map(Row::new).filter(usable).collect();
        round.solver.rng.shuffle(&mut rows);
        rows.sort_by_key(|&row| (1e3 * round.slack(row)) as i64);
        rows.truncate(MOST_ROWS);
        if rows.is_empty() {
            return;
        }
        let (mut sums, weights) = parities(round, &rows);
        let mut is_pivot = vec![false; sums.len()];
        let mut promising: Vec<(f64, Bits)> = Vec::new();
        let mut consider = |sum: &Parity| {
            if sum.odd_rhs {
                let mut weight = sum.slack;
                sum.odd_cols.for_each(|col| weight += weights[col]);
                if weight < HEAVIEST && promising.len() < 20 * MOST_CUTS {
                    promising.push((
                        weight + 1e-3 * sum.rows.words.iter().map(|word| word.count_ones()).sum::<u32>() as f64,
                        sum.rows.clone(),
                    ));
                }
            }
        };
        sums.iter().for_each(&mut consider);
        let limit = round.work + (round.work_limit.saturating_sub(round.work)) / 2;
        for (col, &weight) in weights.iter().enumerate() {
            let pivot = (0..sums.len()).find(|&at| !is_pivot[at] && sums[at].odd_cols.contains(col));
            round.work += 2 * sums.len();
            let Some(pivot) = pivot.filter(|&at| sums[at].slack < weight && round.work < limit) else { continue };
            is_pivot[pivot] = true;
            let added = sums[pivot].clone();
            for (_, sum) in sums.iter_mut().enumerate().filter(|(at, sum)| *at != pivot && sum.odd_cols.contains(col)) {
                sum.add(&added);
                consider(sum);
                round.work += 20 + added.rows.words.len() + 2 * added.odd_cols.words.len();
            }
        }
        promising.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, members) in promising.into_iter().take(MOST_CUTS) {
            if round.is_over() {
                break;
            }
            shared.generator.sum.clear();
            members.for_each(|at| {
                let activity = round.variables[round.cols + rows[at].index()];
                let at_upper = activity.upper - activity.value <= activity.value - activity.lower;
                round.add_equation(&mut shared.generator.sum, rows[at], if at_upper { 0.5 } else { -0.5 });
            });
            shared.generator.collect();
            shared.generator.generate(round, 1.0, Style::Full, true);
        }
    }
}
