//! One round of separation: the LP's optimum as the separators see it, and the cleaning of what they find.
//!
//! A *variable* here is a column or, numbered after them, the activity of a row of the LP. All bounds are global, so
//! every cut holds in the whole tree.

use super::sparse_sum::Sum;
use crate::index::{Col, Idx, Row};
use crate::mip::instance::gcd;
use crate::mip::knowledge::Cut;
use crate::mip::relaxation::Relaxation;
use crate::mip::solver::Solver;
use crate::tolerance::FAR_BOUND;

/// A cut has to remove the point by this distance.
pub const LEAST_EFFICACY: f64 = 1e-4;

/// A cut that is violated by less before it is scaled may be nothing but rounding errors.
const LEAST_VIOLATION: f64 = 1e-5;

/// A coefficient below this share of the largest is moved to the right side.
const LEAST_SHARE: f64 = 1e-6;

/// A coefficient within this share of an integer is that integer but for rounding.
const ROUNDING: f64 = 1e-13;

/// The right side is relaxed by this share of its size.
const SAFETY: f64 = 1e-11;

/// A cut may have this many terms, and this share of the columns: at the root, and in the tree.
const LONGEST: [(usize, f64); 2] = [(100, 0.15), (15, 0.08)];

#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub lower: f64,
    pub upper: f64,
    pub value: f64,
    pub integer: bool,
}

impl Variable {
    /// Measuring a variable from a far bound would lose the fraction that a cut rests on. Far is relative to `unit`.
    fn without_far_bounds(mut self, unit: impl Fn() -> f64) -> Self {
        for (bound, absent) in [(&mut self.lower, f64::NEG_INFINITY), (&mut self.upper, f64::INFINITY)] {
            if bound.is_finite() && bound.abs() >= FAR_BOUND && bound.abs() >= FAR_BOUND * unit() {
                *bound = absent;
            }
        }
        self
    }
}

#[inline]
fn add_to(sum: &mut Sum, variables: &[Variable], col: usize, amount: f64) {
    sum.add_cancelling(col, amount, || variables[col].upper - variables[col].lower == f64::INFINITY);
}

/// The row at which a separator ran out of work, so that its next round goes on from there.
#[derive(Default)]
pub struct Bookmark(usize);

impl Bookmark {
    /// `starts` come in the order of their rows.
    pub fn resume<T>(&self, mut starts: Vec<T>, row: fn(&T) -> Row) -> Vec<T> {
        let first = starts.partition_point(|start| row(start).index() < self.0);
        starts.rotate_left(first);
        starts
    }

    pub fn stops_at(&mut self, row: Row, round: &Round) -> bool {
        self.0 = row.index();
        round.is_over()
    }
}

pub struct Round<'a> {
    pub solver: &'a mut Solver,
    pub variables: Vec<Variable>,
    pub cols: usize,
    /// The cut being put together, over the columns.
    pub terms: Sum,
    pub found: Vec<Cut>,
    pub work: usize,
    /// A separator stops when `work` reaches this.
    pub work_limit: usize,
    /// The most terms of a cut.
    pub longest: usize,
}

impl<'a> Round<'a> {
    pub fn new(solver: &'a mut Solver, in_tree: bool) -> Self {
        let (instance, lp, global) = (&solver.instance, &solver.lp, &solver.domain.global);
        let of_col = |col: Col| {
            let (value, integer) = (lp.x[col], instance.integer[col]);
            let (lower, upper) = Relaxation::bounds(instance, col, global.lower[col], global.upper[col]);
            // A deduced bound is of use only if the LP's point respects it.
            let pick =
                |own: f64, deduced: f64, respected: bool| if own.is_infinite() && respected { deduced } else { own };
            let lower = pick(lower, global.lower[col], value >= global.lower[col]);
            let upper = pick(upper, global.upper[col], value <= global.upper[col]);
            Variable { lower, upper, value, integer }.without_far_bounds(|| 1.0)
        };
        let of_row = |row: Row| {
            let ((lower, upper), integer) = (lp.sides(row), lp.is_integral(row));
            let (lower, upper) = if integer { ((lower - 1e-6).ceil(), (upper + 1e-6).floor()) } else { (lower, upper) };
            Variable { lower, upper, value: lp.simplex.activity(row), integer }.without_far_bounds(|| {
                let mut largest = 1.0_f64;
                lp.for_each_term(row, |_, value| largest = largest.max(value.abs()));
                largest
            })
        };
        let variables: Vec<Variable> =
            instance.model.cols().map(of_col).chain((0..lp.num_rows()).map(Row::new).map(of_row)).collect();
        let (cols, mut terms) = (instance.model.num_cols(), Sum::default());
        terms.grow(cols);
        let (least, share) = LONGEST[usize::from(in_tree)];

        let longest = least + (share * cols as f64) as usize;
        Self { work: 6 * variables.len(), solver, variables, cols, terms, found: Vec::new(), work_limit: 0, longest }
    }

    pub fn is_over(&self) -> bool {
        self.work >= self.work_limit
    }

    /// The distance of a row's activity from its nearer side.
    pub fn slack(&self, row: Row) -> f64 {
        let Variable { lower, upper, value, .. } = self.variables[self.cols + row.index()];
        (value - lower).min(upper - value)
    }

    /// Adds `factor` times the equation `a'x - activity = 0` of a row to a sum over the variables.
    pub fn add_equation(&mut self, sum: &mut Sum, row: Row, factor: f64) {
        self.work += 4 + self
            .solver
            .lp
            .for_each_term(row, |col, value| add_to(sum, &self.variables, col.index(), factor * value));
        sum.add(self.cols + row.index(), -factor);
    }

    /// Adds a multiple of a variable to `terms`.
    #[inline]
    pub fn add_term(&mut self, var: usize, factor: f64) {
        match var.checked_sub(self.cols) {
            None => add_to(&mut self.terms, &self.variables, var, factor),
            Some(row) => {
                let add = |col: Col, value: f64| add_to(&mut self.terms, &self.variables, col.index(), factor * value);
                self.work += self.solver.lp.for_each_term(Row::new(row), add);
            }
        }
    }

    /// Takes `terms <= rhs` as a cut if it is safe and violated.
    pub fn finish(&mut self, rhs: f64) -> bool {
        let mut cut = Cut { terms: Vec::new(), rhs };
        self.terms.drain(|col, value| cut.terms.push((Col::new(col), value)));
        self.work += 30 + 6 * cut.terms.len() + self.cols / 128;
        self.drop_small_terms(&mut cut);
        if !cut.rhs.is_finite()
            || cut.terms.is_empty()
            || self.violation(&cut) < LEAST_VIOLATION
            || !self.shorten(&mut cut)
        {
            return false;
        }
        self.strengthen(&mut cut);
        if !self.make_integral(&mut cut) {
            let largest = cut.terms.iter().fold(0.0, |largest, term| term.1.abs().max(largest));
            cut.terms.iter_mut().for_each(|term| term.1 /= largest);
            cut.rhs = cut.rhs / largest + SAFETY * (cut.rhs / largest).abs();
        }
        let norm = cut.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
        let useful = self.violation(&cut) > LEAST_EFFICACY * norm && cut.rhs.abs() < 1e9;
        if useful {
            self.found.push(cut);
        }
        useful
    }

    fn violation(&self, cut: &Cut) -> f64 {
        cut.terms.iter().map(|&(col, value)| value * self.variables[col.index()].value).sum::<f64>() - cut.rhs
    }

    /// The bound at which a term is least.
    fn least(&self, col: Col, coefficient: f64) -> f64 {
        let variable = &self.variables[col.index()];
        if coefficient > 0.0 { variable.lower } else { variable.upper }
    }

    /// A small term on a column that lacks the bound to absorb it makes the right side infinite.
    fn drop_small_terms(&self, cut: &mut Cut) {
        let is_open = |col: Col| self.variables[col.index()].lower < self.variables[col.index()].upper;
        let largest =
            cut.terms.iter().filter(|term| is_open(term.0)).fold(0.0, |largest, term| term.1.abs().max(largest));
        cut.terms.retain(|&(col, value)| {
            let (stays, bound) = (value.abs() >= LEAST_SHARE * largest && is_open(col), self.least(col, value));
            if !stays {
                cut.rhs -= value * bound;
            }
            stays
        });
    }

    /// Drops the smallest terms that stand at their least until the cut is short enough, if that can be done.
    fn shorten(&self, cut: &mut Cut) -> bool {
        let Some(surplus @ 1..) = cut.terms.len().checked_sub(self.longest) else { return true };
        let is_idle =
            |&(col, value): &(Col, f64)| (self.variables[col.index()].value - self.least(col, value)).abs() < 1e-9;
        let mut sizes: Vec<f64> = cut.terms.iter().filter(|term| is_idle(term)).map(|term| term.1.abs()).collect();
        if sizes.len() < surplus {
            return false;
        }
        let limit = *sizes.select_nth_unstable_by(surplus - 1, f64::total_cmp).1;
        for (col, value) in cut.terms.extract_if(.., |term| term.1.abs() <= limit && is_idle(term)) {
            cut.rhs -= value * self.least(col, value);
        }
        !cut.terms.is_empty()
    }

    /// An integer column's coefficient need be no larger than the most by which the cut can be violated.
    fn strengthen(&self, cut: &mut Cut) {
        let excess = cut.terms.iter().map(|&(col, value)| value * self.least(col, -value)).sum::<f64>() - cut.rhs;
        for (col, value) in &mut cut.terms {
            if self.variables[col.index()].integer && excess >= LEAST_VIOLATION && value.abs() > excess * (1.0 + 1e-6) {
                let new = excess.copysign(*value);
                cut.rhs -= (*value - new) * self.least(*col, -*value);
                *value = new;
            }
        }
    }

    /// Scales a cut over integer columns to small whole coefficients, if it has such, and rounds its right side.
    fn make_integral(&self, cut: &mut Cut) -> bool {
        if !cut.terms.iter().all(|term| self.variables[term.0.index()].integer) {
            return false;
        }
        let least = cut.terms.iter().fold(f64::INFINITY, |least, term| term.1.abs().min(least));
        let fits = |scale: &f64| {
            cut.terms.iter().all(|&(col, value)| {
                let (scaled, error) = (value * scale, value * scale - (value * scale).round());
                let is_absorbed = self.least(col, error).is_finite() || error.abs() <= ROUNDING * scaled.abs();
                error.abs() < 1e-9 && scaled.abs() < 1e4 && is_absorbed
            })
        };
        let Some(scale) = [1.0, 2.0, 6.0, 60.0].into_iter().map(|multiple| multiple / least).find(fits) else {
            return false;
        };
        let (mut rhs, mut divisor) = (cut.rhs * scale, 0);
        for (col, value) in &mut cut.terms {
            let whole = (*value * scale).round();
            let (error, bound) = (whole - *value * scale, self.least(*col, *value * scale - whole));
            rhs += if bound.is_finite() { error * bound } else { 0.0 };
            (*value, divisor) = (whole, gcd(divisor, whole.abs() as u64));
        }
        cut.terms.iter_mut().for_each(|term| term.1 /= divisor as f64);
        cut.rhs = (rhs / divisor as f64 + 1e-6).floor() + 0.0;
        true
    }
}
