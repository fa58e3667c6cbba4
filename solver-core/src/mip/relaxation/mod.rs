//! The LP, or QP, at the current node: the model's rows, the cuts that are in use, and the domain's bounds.
//!
//! Continuous columns keep the model's bounds, except that members of sets can be fixed to zero. Tighter bounds on them
//! would only repeat the rows and make the LP more degenerate.

pub(crate) mod optimiser;
pub(crate) mod perspective;
pub(crate) mod verification;

use std::sync::Arc;

use self::optimiser::Optimiser;
use super::cuts::Pool;
use super::domain::{Bounds, Domain};
use super::instance::PresolvedMip;
use super::instance::builder::ModelBuilder;
use super::knowledge::Cut;
use crate::basis::{PackedBasis, VarStatus};
use crate::index::{Col, ColVec, Idx, Row};
use crate::options::Options;

/// A cut in the LP.
#[derive(Clone, Copy, Debug)]
struct Active {
    entry: usize,
    /// For how many solves in a row it has been slack.
    idle: u32,
}

pub struct Relaxation {
    instance: Arc<PresolvedMip>,
    pub simplex: Optimiser,
    /// The last optimum, within the domain's bounds.
    pub x: ColVec<f64>,
    pub objective: f64,
    /// The bound that its own duals prove, which is what reduced costs add to. It may be lower than `objective`.
    pub dual_objective: f64,
    pub pool: Pool,
    active: Vec<Active>,
    statuses: Vec<VarStatus>,
    pub work: usize,
}

impl PresolvedMip {
    /// The model with the bounds that its relaxation has in a domain.
    pub fn within(&self, domain: &Bounds) -> ModelBuilder<'_> {
        let mut draft = ModelBuilder::of(&self.model);
        for col in self.model.cols() {
            (draft.model.col_lower[col], draft.model.col_upper[col]) =
                Relaxation::bounds(self, col, domain.lower[col], domain.upper[col]);
        }
        draft
    }
}

impl Relaxation {
    pub fn new(instance: Arc<PresolvedMip>, options: &Options) -> Self {
        let simplex = Optimiser::new(&instance.model, options);
        let x = ColVec::filled(instance.model.num_cols(), 0.0);
        let (pool, objective) = (Pool::default(), f64::NEG_INFINITY);
        Self {
            instance,
            simplex,
            x,
            objective,
            dual_objective: objective,
            pool,
            active: Vec::new(),
            statuses: Vec::new(),
            work: 0,
        }
    }

    /// The bounds that the LP gives a column whose domain is `lower..=upper`.
    #[inline]
    pub fn bounds(instance: &PresolvedMip, col: Col, lower: f64, upper: f64) -> (f64, f64) {
        if instance.integer[col] {
            return (lower, upper);
        }
        let (least, most) = (instance.model.col_lower[col], instance.model.col_upper[col]);
        match instance.sets_of[col].is_empty() {
            true => (least, most),
            false => {
                (if lower >= 0.0 { least.max(0.0) } else { least }, if upper <= 0.0 { most.min(0.0) } else { most })
            }
        }
    }

    pub fn follow(&mut self, domain: &mut Domain) {
        domain.drain_changed(|col, lower, upper| {
            let (lower, upper) = Self::bounds(&self.instance, col, lower, upper);
            self.simplex.set_col_bounds(col, lower, upper);
        });
    }

    pub fn read_optimum(&mut self, domain: &Domain, objective: f64) {
        self.objective = objective;
        self.simplex.write_values(&mut self.x);
        for (col, value) in self.simplex.basic_cols().filter(|entry| self.instance.integer[entry.0]) {
            self.x[col] = domain.local.clamp(col, value);
        }
        self.work += self.x.len() / 4 + 2 * self.simplex.num_rows();
    }

    pub fn num_rows(&self) -> usize {
        self.simplex.num_rows()
    }

    fn cut_at(&self, row: Row) -> Option<usize> {
        row.index().checked_sub(self.instance.model.num_rows()).map(|at| self.active[at].entry)
    }

    pub fn sides(&self, row: Row) -> (f64, f64) {
        match self.cut_at(row) {
            Some(entry) => (f64::NEG_INFINITY, self.pool.cut(entry).rhs),
            None => (self.instance.model.row_lower[row], self.instance.model.row_upper[row]),
        }
    }

    pub fn is_integral(&self, row: Row) -> bool {
        self.cut_at(row).map_or_else(|| self.instance.integral_row[row], |entry| self.pool.is_integral(entry))
    }

    pub fn len(&self, row: Row) -> usize {
        self.cut_at(row).map_or_else(|| self.instance.rows.entries(row).len(), |entry| self.pool.cut(entry).terms.len())
    }

    /// Visits a row's terms, and returns their number.
    #[inline]
    pub fn for_each_term(&self, row: Row, mut visit: impl FnMut(Col, f64)) -> usize {
        match self.cut_at(row) {
            Some(entry) => self.pool.cut(entry).terms.iter().map(|&(col, value)| visit(col, value)).count(),
            None => self.instance.rows.entries(row).map(|(col, value)| visit(col, value)).count(),
        }
    }

    /// The pool's entries that are in the LP.
    pub fn cuts(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.active.iter().map(|active| active.entry)
    }

    pub fn add_cuts(&mut self, entries: &[usize]) {
        self.simplex
            .add_rows(entries.iter().map(|&entry| (self.pool.cut(entry).terms.as_slice(), self.pool.cut(entry).rhs)));
        for &entry in entries {
            self.pool.set_in_lp(entry, true);
            self.active.push(Active { entry, idle: 0 });
        }
    }

    pub fn add_root_cuts(&mut self) {
        let missing: Vec<usize> = (0..self.pool.root_cuts()).filter(|&entry| !self.pool.is_in_lp(entry)).collect();
        self.add_cuts(&missing);
    }

    /// Removes all cuts, tight or not.
    pub fn drop_cuts(&mut self) {
        if !self.active.is_empty() {
            self.retain_cuts(&vec![false; self.active.len()]);
        }
    }

    /// Starts a pool of the root's cuts. The LP holds either exactly those, or none.
    pub fn adopt_root_cuts(&mut self, cuts: &[Cut]) {
        self.pool = Pool::of_root(&self.instance, cuts);
        for (entry, active) in self.active.iter_mut().enumerate() {
            active.entry = entry;
            self.pool.set_in_lp(entry, true);
        }
    }

    /// Counts one more solve for each cut that is slack.
    pub fn age_cuts(&mut self) {
        for (at, active) in (self.instance.model.num_rows()..).zip(&mut self.active) {
            active.idle = if self.simplex.row_status(Row::new(at)) == VarStatus::Basic { active.idle + 1 } else { 0 };
        }
    }

    /// Moves the cuts that have been slack for `idle` solves, and still are, back to the pool.
    pub fn retire_cuts(&mut self, idle: u32) {
        let first = self.instance.model.num_rows();
        let stays = |(at, active): (usize, &Active)| {
            active.idle < idle || self.simplex.row_status(Row::new(first + at)) != VarStatus::Basic
        };
        if !self.active.iter().enumerate().all(stays) {
            let kept: Vec<bool> = self.active.iter().enumerate().map(stays).collect();
            self.retain_cuts(&kept);
        }
    }

    /// `kept` has an entry for each of `cuts`.
    pub fn retain_cuts(&mut self, kept: &[bool]) {
        let first = self.instance.model.num_rows();
        self.simplex.retain_rows(|row| row.index() < first || kept[row.index() - first]);
        let mut kept = kept.iter();
        for gone in self.active.extract_if(.., |_| kept.next() == Some(&false)) {
            self.pool.set_in_lp(gone.entry, false);
        }
    }

    pub fn pack_basis(&mut self) -> PackedBasis {
        let first = self.x.len() + self.instance.model.num_rows();
        self.statuses.clear();
        self.statuses.extend(self.simplex.statuses().take(first));
        self.statuses.resize(first + self.pool.root_cuts(), VarStatus::Basic);
        let mut tight = Vec::new();
        for (at, active) in (self.instance.model.num_rows()..).zip(&self.active) {
            let status = self.simplex.row_status(Row::new(at));
            if active.entry < self.pool.root_cuts() {
                self.statuses[first + active.entry] = status;
            } else if status != VarStatus::Basic {
                tight.push(self.pool.id(active.entry));
            }
        }
        self.work += self.statuses.len();
        PackedBasis::pack(&self.statuses, tight)
    }

    /// Tight cuts that the pool lacks leave the basis a little wrong, which the simplex method repairs.
    pub fn load_basis(&mut self, basis: &PackedBasis) {
        let first = self.x.len() + self.instance.model.num_rows();
        if basis.count() != first + self.pool.root_cuts() {
            return;
        }
        self.statuses.clear();
        self.statuses.extend(basis.statuses());
        let of_root = (0..self.pool.root_cuts()).filter(|entry| self.statuses[first + entry] != VarStatus::Basic);
        let mut tight: Vec<usize> =
            of_root.chain(basis.tight_cuts().iter().filter_map(|&id| self.pool.find(id))).collect();
        tight.sort_unstable();
        tight.dedup();
        let missing: Vec<usize> = tight.iter().copied().filter(|&entry| !self.pool.is_in_lp(entry)).collect();
        self.add_cuts(&missing);
        self.statuses.truncate(first);
        for active in &self.active {
            self.statuses.push(if tight.binary_search(&active.entry).is_ok() {
                VarStatus::AtUpper
            } else {
                VarStatus::Basic
            });
        }
        self.simplex.set_statuses(self.statuses.iter().copied());
        self.work += self.statuses.len();
    }
}
