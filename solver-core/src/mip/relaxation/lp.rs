//! The LP at the current node: the model's rows, the cuts that are in use, and the domain's bounds.
//!
//! Continuous columns keep the model's bounds, except that members of special ordered sets can be fixed to zero.
//! Tighter bounds on them would only repeat the rows and make the LP more degenerate.

use std::sync::Arc;

use super::solution::NodeLpSolution;
use super::solver::{RelaxationSnapshot, RelaxationSolver};
use super::verification::ProvenLpBound;
use crate::basis::{PackedBasis, VarStatus};
use crate::index::{Col, Idx, Row};
use crate::mip::cuts::CutPool;
use crate::mip::domain::{DomainBounds, PropagationDomain};
use crate::mip::instance::PresolvedMip;
use crate::mip::knowledge::Cut;
use crate::model::{ColKind, Model};
use crate::options::Options;

/// A cut that is a row of the LP.
#[derive(Clone, Copy, Debug)]
struct CutInLp {
    /// The cut's index in the cut pool.
    entry: usize,
    /// For how many calls of `age_cuts` in a row the cut has been slack.
    age: u32,
}

/// The LP relaxation of the current node, with its cuts and its last optimum.
pub struct NodeRelaxation {
    instance: Arc<PresolvedMip>,
    pub relaxation_solver: RelaxationSolver,
    pub solution: NodeLpSolution,
    pub pool: CutPool,
    /// The cuts in the LP, in the order of their rows, which follow the model's.
    cuts_in_lp: Vec<CutInLp>,
    /// Scratch space for packing and loading bases.
    statuses: Vec<VarStatus>,
    spare_snapshots: Vec<RelaxationSnapshot>,
    /// Work that has not been charged to the budget yet.
    work: usize,
}

impl NodeRelaxation {
    pub fn new(instance: Arc<PresolvedMip>, options: &Options) -> Self {
        Self {
            relaxation_solver: RelaxationSolver::new(&instance.model, options),
            solution: NodeLpSolution::new(instance.model.num_cols()),
            instance,
            pool: CutPool::default(),
            cuts_in_lp: Vec::new(),
            statuses: Vec::new(),
            spare_snapshots: Vec::new(),
            work: 0,
        }
    }

    #[inline]
    pub fn instance(&self) -> &PresolvedMip {
        &self.instance
    }

    pub fn add_work(&mut self, work: usize) {
        self.work += work;
    }

    /// The work since the last call, for the caller to charge.
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    /// Passes the domain's bound changes since the last call on to the solver.
    pub fn sync_bounds(&mut self, domain: &mut PropagationDomain) {
        domain.drain_changed(|col, lower, upper| {
            let (lower, upper) = self.instance.relaxed_range(col, lower, upper);
            self.relaxation_solver.set_col_bounds(col, lower, upper);
        });
    }

    /// Stores the optimum that the solver has just found.
    pub fn read_optimum(&mut self, local: &DomainBounds, proven: ProvenLpBound, integer_tolerance: f64) {
        self.solution.read(&self.relaxation_solver, &self.instance, local, proven, integer_tolerance);
        self.work += self.instance.model.num_cols() / 4 + 2 * self.relaxation_solver.num_rows();
    }

    /// Whether the last optimum still lies within the bounds that the next `sync_bounds` will set.
    pub fn is_solution_within(&self, domain: &PropagationDomain) -> bool {
        let (model, x) = (&self.instance.model, self.solution.values());
        domain.changed().iter().all(|&col| {
            let (lower, upper) = self.instance.lp_bounds(col, &domain.local);
            x[col] >= lower - 1e-7 && x[col] <= upper + 1e-7
                || (lower, upper) == (model.col_lower[col], model.col_upper[col])
        })
    }

    /// The relaxation within the `local` bounds, with its cuts, as a continuous model.
    pub fn to_model(&self, local: &DomainBounds) -> Model {
        let mut builder = self.instance.with_lp_bounds(local);
        for cut in self.cuts().map(|entry| self.pool.cut(entry)) {
            builder.add_row(cut.terms.iter().copied(), f64::NEG_INFINITY, cut.rhs);
        }
        builder.model.kind.fill(ColKind::Continuous);
        builder.model.sos.clear();
        builder.finish()
    }

    /// Saves the solver's basis, in the storage of a recycled snapshot if there is one.
    pub fn save_basis(&mut self) -> RelaxationSnapshot {
        let mut snapshot = self.spare_snapshots.pop().unwrap_or_default();
        self.relaxation_solver.save(&mut snapshot);
        snapshot
    }

    pub fn recycle_snapshot(&mut self, snapshot: RelaxationSnapshot) {
        self.spare_snapshots.push(snapshot);
    }

    pub fn num_rows(&self) -> usize {
        self.relaxation_solver.num_rows()
    }

    /// The pool index of the cut in a row, unless the row is the model's.
    fn cut_at(&self, row: Row) -> Option<usize> {
        row.index().checked_sub(self.instance.model.num_rows()).map(|at| self.cuts_in_lp[at].entry)
    }

    pub fn row_bounds(&self, row: Row) -> (f64, f64) {
        match self.cut_at(row) {
            Some(entry) => (f64::NEG_INFINITY, self.pool.cut(entry).rhs),
            None => (self.instance.model.row_lower[row], self.instance.model.row_upper[row]),
        }
    }

    /// Whether the row's activity is an integer at every integer point.
    pub fn is_integral(&self, row: Row) -> bool {
        self.cut_at(row).map_or_else(|| self.instance.integral_row[row], |entry| self.pool.is_integral(entry))
    }

    /// The number of a row's terms.
    pub fn row_length(&self, row: Row) -> usize {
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

    /// The pool indices of the cuts that are in the LP.
    pub fn cuts(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.cuts_in_lp.iter().map(|active| active.entry)
    }

    /// Appends the cuts with these pool indices as rows.
    pub fn add_cuts(&mut self, entries: &[usize]) {
        self.relaxation_solver
            .add_rows(entries.iter().map(|&entry| (self.pool.cut(entry).terms.as_slice(), self.pool.cut(entry).rhs)));
        for &entry in entries {
            self.pool.set_in_lp(entry, true);
            self.cuts_in_lp.push(CutInLp { entry, age: 0 });
            self.solution.mark_outdated();
        }
    }

    /// Appends those of the root's cuts that are not in the LP.
    pub fn add_root_cuts(&mut self) {
        let missing: Vec<usize> = (0..self.pool.root_cuts()).filter(|&entry| !self.pool.is_in_lp(entry)).collect();
        self.add_cuts(&missing);
    }

    /// Removes all cuts, tight or not.
    pub fn remove_all_cuts(&mut self) {
        if !self.cuts_in_lp.is_empty() {
            self.retain_cuts(&vec![false; self.cuts_in_lp.len()]);
        }
    }

    /// Starts a new pool with the root's cuts. The LP has to hold either exactly those cuts, or none.
    pub fn adopt_root_cuts(&mut self, cuts: &[Cut]) {
        self.pool = CutPool::of_root(&self.instance, cuts);
        for (entry, active) in self.cuts_in_lp.iter_mut().enumerate() {
            active.entry = entry;
            self.pool.set_in_lp(entry, true);
        }
    }

    /// Raises the age of each cut that is slack, and resets that of the others.
    pub fn age_cuts(&mut self) {
        for (at, active) in (self.instance.model.num_rows()..).zip(&mut self.cuts_in_lp) {
            active.age =
                if self.relaxation_solver.row_status(Row::new(at)) == VarStatus::Basic { active.age + 1 } else { 0 };
        }
    }

    /// Moves the slack cuts whose age is at least `min_age` back to the pool.
    pub fn remove_slack_cuts(&mut self, min_age: u32) {
        let first = self.instance.model.num_rows();
        let stays = |(at, active): (usize, &CutInLp)| {
            active.age < min_age || self.relaxation_solver.row_status(Row::new(first + at)) != VarStatus::Basic
        };
        if !self.cuts_in_lp.iter().enumerate().all(stays) {
            let kept: Vec<bool> = self.cuts_in_lp.iter().enumerate().map(stays).collect();
            self.retain_cuts(&kept);
        }
    }

    /// Removes from the LP the cuts for which `kept`, which has an entry for each cut in the LP, is false.
    fn retain_cuts(&mut self, kept: &[bool]) {
        let first = self.instance.model.num_rows();
        self.relaxation_solver.retain_rows(|row| row.index() < first || kept[row.index() - first]);
        let mut kept = kept.iter();
        for removed in self.cuts_in_lp.extract_if(.., |_| kept.next() == Some(&false)) {
            self.pool.set_in_lp(removed.entry, false);
            self.solution.mark_outdated();
        }
    }

    /// The current basis as a node's warm start, which any thread can load.
    pub fn pack_basis(&mut self) -> PackedBasis {
        let first = self.instance.model.num_cols() + self.instance.model.num_rows();
        self.statuses.clear();
        self.statuses.extend(self.relaxation_solver.statuses().take(first));
        self.statuses.resize(first + self.pool.root_cuts(), VarStatus::Basic);
        let mut tight = Vec::new();
        for (at, active) in (self.instance.model.num_rows()..).zip(&self.cuts_in_lp) {
            let status = self.relaxation_solver.row_status(Row::new(at));
            if active.entry < self.pool.root_cuts() {
                self.statuses[first + active.entry] = status;
            } else if status != VarStatus::Basic {
                tight.push(self.pool.id(active.entry));
            }
        }
        self.work += self.statuses.len();
        PackedBasis::pack(&self.statuses, tight)
    }

    /// Loads a node's warm start, and adds the cuts that are tight in it. If the pool lacks some of those cuts, the
    /// basis has too many basic variables, which the simplex method repairs.
    pub fn load_basis(&mut self, basis: &PackedBasis) {
        let first = self.instance.model.num_cols() + self.instance.model.num_rows();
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
        for active in &self.cuts_in_lp {
            self.statuses.push(if tight.binary_search(&active.entry).is_ok() {
                VarStatus::AtUpper
            } else {
                VarStatus::Basic
            });
        }
        self.solution.mark_outdated();
        self.relaxation_solver.set_statuses(self.statuses.iter().copied());
        self.work += self.statuses.len();
    }
}
