//! Zero-half cuts, the {0, 1/2}-Chvátal-Gomory cuts of Caprara and Fischetti: half the sum of some rows with integer
//! coefficients and variables, rounded down.
//!
//! Measure each column from its nearer bound, and call its value its weight. The rounded sum is violated if its
//! right-hand side is odd, and the rows' slacks plus the weights of the columns with odd coefficients add up to less
//! than one. Gaussian elimination modulo two looks for such sums, and eliminates the columns of the largest weight
//! first.

use super::bound_substitution::{AT_BOUND_TOLERANCE, BoundSubstitutionMode};
use super::generator::CutFamilies;
use super::round::SeparationWorkspace;
use super::{CutRound, Separator};
use crate::index::{Idx, Row};
use crate::linalg::BitSet;

/// The most rows that take part in the elimination.
const MAX_ZERO_HALF_ROWS: usize = 1500;

/// The most sums that one round turns into cuts.
const MAX_ZERO_HALF_CUTS: usize = 50;

/// A sum is rounded only if its slacks and the weights of its odd columns add up to less than this.
const MAX_ODD_SUM_WEIGHT: f64 = 0.9;

/// A sum of rows modulo two, from which a zero-half cut may come.
#[derive(Clone, Default)]
struct RowSumModTwo {
    odd_cols: BitSet,
    /// The rows in the sum.
    rows: BitSet,
    odd_rhs: bool,
    slack: f64,
}

impl RowSumModTwo {
    fn add(&mut self, other: &RowSumModTwo) {
        for (own, theirs) in [(&mut self.odd_cols, &other.odd_cols), (&mut self.rows, &other.rows)] {
            own.words.iter_mut().zip(&theirs.words).for_each(|(word, bits)| *word ^= bits);
        }
        self.odd_rhs ^= other.odd_rhs;
        self.slack += other.slack;
    }
}

/// The separator of zero-half cuts.
pub struct ZeroHalfSeparator;

fn is_odd(value: f64) -> bool {
    value as i64 & 1 == 1
}

/// The bound of a variable that is nearer to its value.
fn nearer_bound(round: &SeparationWorkspace, var: usize) -> f64 {
    let variable = &round.variables[var];
    if variable.value - variable.lower <= variable.upper - variable.value { variable.lower } else { variable.upper }
}

/// The distance of a variable from `nearer_bound`, which is negative if the variable violates that bound.
fn bound_distance(round: &SeparationWorkspace, var: usize) -> f64 {
    let variable = &round.variables[var];
    let (below, above) = (variable.value - variable.lower, variable.upper - variable.value);
    if below <= above { below } else { above }
}

/// Returns each row modulo two, and the positive weights of the columns in descending order.
fn rows_mod_two(round: &mut SeparationWorkspace, rows: &[Row]) -> (Vec<RowSumModTwo>, Vec<f64>) {
    let mut weighted_cols: Vec<(f64, usize)> = (0..round.cols)
        .filter(|&col| round.variables[col].integer)
        .map(|col| (bound_distance(round, col), col))
        .collect();
    weighted_cols.retain(|&(weight, _)| weight > AT_BOUND_TOLERANCE);
    weighted_cols.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut bit_of_col = vec![usize::MAX; round.cols];
    weighted_cols.iter().enumerate().for_each(|(at, &(_, col))| bit_of_col[col] = at);
    let mut work = 3 * round.cols;
    let sum = |(at, &row): (usize, &Row)| {
        let activity = round.cols + row.index();
        let (slack, rhs) = (bound_distance(round, activity), nearer_bound(round, activity));
        let mut sum = RowSumModTwo { odd_rhs: is_odd(rhs), slack: slack.max(0.0), ..RowSumModTwo::default() };
        sum.odd_cols.reset(weighted_cols.len());
        sum.rows.reset(rows.len());
        sum.rows.insert(at);
        work += 50
            + 2 * round.inputs.lp.for_each_term(row, |col, value| {
                if is_odd(value) {
                    sum.odd_rhs ^= is_odd(nearer_bound(round, col.index()));
                    if bit_of_col[col.index()] != usize::MAX {
                        sum.odd_cols.insert(bit_of_col[col.index()]);
                    }
                }
            });
        sum
    };
    let mut sums: Vec<RowSumModTwo> = rows.iter().enumerate().map(sum).collect();
    sums.retain(|sum| sum.odd_rhs || sum.odd_cols.words.iter().any(|&word| word != 0));
    round.work += work;
    (sums, weighted_cols.into_iter().map(|(weight, _)| weight).collect())
}

/// The short rows with an integer activity and a small slack, tightest first.
fn candidate_rows(round: &mut SeparationWorkspace) -> Vec<Row> {
    let usable = |&row: &Row| {
        round.variables[round.cols + row.index()].integer
            && round.slack(row) < 0.5
            && round.inputs.lp.row_length(row) <= round.max_cut_length
    };
    let mut rows: Vec<Row> = (0..round.inputs.lp.num_rows()).map(Row::new).filter(usable).collect();
    round.inputs.rng.shuffle(&mut rows);
    rows.sort_by_key(|&row| (1e3 * round.slack(row)) as i64);
    rows.truncate(MAX_ZERO_HALF_ROWS);
    rows
}

/// Runs Gaussian elimination modulo two on `rows`. Returns the subsets of them whose sums promise a violated cut, each
/// with a score by which they are sorted, best first.
fn find_odd_sums(round: &mut SeparationWorkspace, rows: &[Row]) -> Vec<(f64, BitSet)> {
    let (mut sums, weights) = rows_mod_two(round, rows);
    let mut is_pivot = vec![false; sums.len()];
    let mut promising: Vec<(f64, BitSet)> = Vec::new();
    let mut consider = |sum: &RowSumModTwo| {
        if sum.odd_rhs {
            let mut weight = sum.slack;
            sum.odd_cols.for_each(|col| weight += weights[col]);
            if weight < MAX_ODD_SUM_WEIGHT && promising.len() < 20 * MAX_ZERO_HALF_CUTS {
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
    promising
}

impl Separator for ZeroHalfSeparator {
    fn name(&self) -> &'static str {
        "zero-half"
    }

    fn separate(&mut self, CutRound { workspace: round, shared, .. }: &mut CutRound) {
        let rows = candidate_rows(round);
        if rows.is_empty() {
            return;
        }
        for (_, members) in find_odd_sums(round, &rows).into_iter().take(MAX_ZERO_HALF_CUTS) {
            if round.is_out_of_work() {
                break;
            }
            shared.generator.combination.clear();
            members.for_each(|at| {
                let activity = round.variables[round.cols + rows[at].index()];
                let at_upper = activity.upper - activity.value <= activity.value - activity.lower;
                round.add_equation(&mut shared.generator.combination, rows[at], if at_upper { 0.5 } else { -0.5 });
            });
            shared.generator.collect_terms();
            shared.generator.generate(round, 1.0, BoundSubstitutionMode::IntegerSlacks, CutFamilies::MirAndCovers);
        }
    }
}
