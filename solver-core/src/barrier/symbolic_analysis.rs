//! The barrier's symbolic analysis: chooses between the normal equations and a quasi-definite augmented system, and
//! chooses the fill-reducing ordering, by what they will cost.
//!
//! Eliminating a column before the factorisation joins all its rows to each other. That is numerically safest, and for
//! short columns cheapest. If the factors come out large, the system that keeps all but the shortest columns is tried
//! too. If they are expensive to compute, nested dissection is tried as well as minimum degree.

use std::sync::Arc;

use branchwork_cholesky::SparsityGraph;

use super::BarrierStatus;
use super::ordering::{
    BarrierOrderer, BarrierSparsityPattern, FillReducingOrdering, MinimumDegreeOrderer, NestedDissectionOrderer,
    PrecomputedOrderer, dissection_work,
};
use super::plan::BarrierSetup;
use super::standard_form::BarrierStandardForm;
use crate::budget::Budget;
use crate::index::{Col, Idx, Row};
use crate::options::OrderingMethod;
use crate::ordering::{BarrierOrdering, BarrierPivot};

/// In the first system that is tried, columns longer than this are dense, and are kept rather than eliminated.
const DENSE_COLUMN_LENGTH: usize = 40;

/// In the second system that is tried, only columns up to this length are eliminated.
const SHORT_COLUMN_LENGTH: usize = 3;

/// The second system is tried if the first one's factors have more nonzeros than this, and are larger than the model.
const LARGE_FACTOR_NONZEROS: u64 = 30_000;

/// The second system is chosen if an iteration costs less than this share of one with the first.
const MAX_COST_RATIO_TO_SWITCH: f64 = 0.85;

/// Nested dissection is tried if it costs less than this many factorisations in minimum degree order.
const MAX_DISSECTION_COST_IN_FACTORISATIONS: u64 = 5;

/// The number of solves with the factors that an iteration is expected to take.
const SOLVES_PER_ITERATION: u64 = 6;

/// The counted work of building the graph, for each entry of the system.
const GRAPH_WORK_PER_ENTRY: u64 = 10;

/// An upper estimate of the work of ordering the graph, for each entry of the system.
const MAX_ORDERING_WORK_PER_ENTRY: u64 = 1000;

/// The sparsity pattern of the matrix that is factorised. Its nodes are the rows and then the kept columns.
pub struct NewtonSystemPattern {
    /// The columns that are nodes of the matrix.
    pub kept: Vec<u32>,
    /// The columns that are eliminated before the factorisation.
    pub eliminated: Vec<u32>,
    /// The diagonal, and then the other entries in the order in which `NewtonSystem` assembles them.
    pub entries: Vec<(u32, u32)>,
    pub graph: SparsityGraph,
}

impl NewtonSystemPattern {
    /// Keeps the columns for which `keep` is true, and in any case those with an entry of `Q` off the diagonal.
    fn new(
        form: &BarrierStandardForm,
        keep: impl Fn(usize) -> bool,
        budget: &mut Budget,
    ) -> Result<Arc<Self>, BarrierStatus> {
        let is_coupled =
            |col: usize| col < form.q_off_diagonal.num_stored_lines() && form.q_off_diagonal.line_entry_count(col) > 0;
        let (kept, eliminated): (Vec<u32>, Vec<u32>) =
            (0..form.num_vars() as u32).partition(|&col| is_coupled(col as usize) || keep(col as usize));
        let size = form.num_rows() + kept.len();
        let entries = list_entries(form, &kept, &eliminated, budget)?;
        let job = budget.run_abandonable(GRAPH_WORK_PER_ENTRY * entries.len() as u64, move || {
            (SparsityGraph::new(size, &entries), entries)
        });
        let (graph, entries) = job.ok_or(BarrierStatus::Stopped)?;
        budget.spend(GRAPH_WORK_PER_ENTRY as usize * entries.len());
        Ok(Arc::new(Self { kept, eliminated, entries, graph: graph.or(Err(BarrierStatus::TooLarge))? }))
    }

    /// The row or column that each node stands for.
    fn pivots(&self) -> impl Iterator<Item = BarrierPivot> {
        let rows = (0..self.graph.size() - self.kept.len()).map(|row| BarrierPivot::Row(Row::new(row)));
        rows.chain(self.kept.iter().map(|&col| BarrierPivot::Col(Col(col))))
    }
}

/// The entries of one triangle of the matrix, as `NewtonSystemPattern::entries` holds them.
fn list_entries(
    form: &BarrierStandardForm,
    kept: &[u32],
    eliminated: &[u32],
    budget: &Budget,
) -> Result<Vec<(u32, u32)>, BarrierStatus> {
    let pairs_of =
        |col: u32| form.cols.line_entry_count(col as usize) * (form.cols.line_entry_count(col as usize) + 1) / 2;
    let pairs: usize = eliminated.iter().map(|&col| pairs_of(col)).sum();
    if pairs > SparsityGraph::MAX_ENTRIES {
        return Err(BarrierStatus::TooLarge);
    }
    let rows = form.num_rows() as u32;
    let mut node_of = vec![0; form.q_off_diagonal.num_stored_lines()];
    let mut entries: Vec<(u32, u32)> = (0..rows + kept.len() as u32).map(|node| (node, node)).collect();
    for (node, &col) in (rows..).zip(kept) {
        let (col_rows, _) = form.cols.slices(col as usize);
        entries.extend(col_rows.iter().map(|&row| (row, node)));
        if form.q_off_diagonal.num_stored_lines() > 0 {
            node_of[col as usize] = node;
            let (others, _) = form.q_off_diagonal.slices(col as usize);
            let earlier = others.iter().take_while(|&&other| other < col);
            entries.extend(earlier.map(|&other| (node_of[other as usize], node)));
        }
    }
    branchwork_cholesky::try_allocate(|| entries.try_reserve_exact(pairs)).or(Err(BarrierStatus::TooLarge))?;
    let mut watchdog = budget.watchdog();
    for &col in eliminated {
        let (rows, _) = form.cols.slices(col as usize);
        (0..rows.len()).for_each(|at| entries.extend(rows[..=at].iter().map(|&other| (other, rows[at]))));
        if watchdog.has_expired(pairs_of(col)) {
            return Err(BarrierStatus::Stopped);
        }
    }
    Ok(entries)
}

/// The pattern of the barrier's Newton system, with the fill-reducing ordering chosen for it.
pub struct BarrierSymbolicAnalysis {
    pub system: Arc<NewtonSystemPattern>,
    pub ordering: FillReducingOrdering,
}

impl BarrierSymbolicAnalysis {
    /// Uses the ordering that `setup` gives, or else the cheapest of those that it allows.
    pub fn new(form: &BarrierStandardForm, setup: &BarrierSetup, budget: &mut Budget) -> Result<Self, BarrierStatus> {
        if let Some(ordering) = &setup.ordering {
            return Self::with_given_ordering(form, ordering, setup, budget);
        }
        let method = setup.options.ordering;
        let orderer: Arc<dyn BarrierOrderer> = match &setup.orderer {
            Some(orderer) => orderer.clone(),
            None if method == OrderingMethod::NestedDissection => Arc::new(NestedDissectionOrderer),
            None => Arc::new(MinimumDegreeOrderer),
        };
        let attempt = |max_length: usize, budget: &mut Budget| {
            let system = NewtonSystemPattern::new(form, |col| form.cols.line_entry_count(col) > max_length, budget)?;
            Self::with_orderer(system, orderer.clone(), setup, budget)
        };
        let mut best = attempt(DENSE_COLUMN_LENGTH, budget);
        let is_large = |first: &Self| {
            let differs = first
                .system
                .eliminated
                .iter()
                .any(|&col| form.cols.line_entry_count(col as usize) > SHORT_COLUMN_LENGTH);
            differs && first.ordering.symbolic.nonzeros() > LARGE_FACTOR_NONZEROS.max(form.pass_work as u64)
        };
        if best.as_ref().map_or(true, is_large) {
            best = cheaper(best, attempt(SHORT_COLUMN_LENGTH, budget), MAX_COST_RATIO_TO_SWITCH);
        }
        let best = best?;
        let is_worth_dissecting =
            MAX_DISSECTION_COST_IN_FACTORISATIONS * best.factor_work() > dissection_work(&best.system.graph);
        if method == OrderingMethod::Auto && setup.orderer.is_none() && is_worth_dissecting {
            let dissected = Self::with_orderer(best.system.clone(), Arc::new(NestedDissectionOrderer), setup, budget);
            return cheaper(Ok(best), dissected, 1.0);
        }
        Ok(best)
    }

    /// Keeps the columns that the ordering lists, as well as the dense ones.
    fn with_given_ordering(
        form: &BarrierStandardForm,
        ordering: &BarrierOrdering,
        setup: &BarrierSetup,
        budget: &mut Budget,
    ) -> Result<Self, BarrierStatus> {
        let mut listed = vec![false; form.num_vars()];
        for pivot in &ordering.0 {
            if let BarrierPivot::Col(col) = pivot {
                listed[col.index()] = true;
            }
        }
        let system = NewtonSystemPattern::new(
            form,
            |col| listed[col] || form.cols.line_entry_count(col) > DENSE_COLUMN_LENGTH,
            budget,
        )?;
        let order = ordering.arrange(system.pivots());
        Self::with_orderer(system, Arc::new(PrecomputedOrderer(order)), setup, budget)
    }

    fn with_orderer(
        system: Arc<NewtonSystemPattern>,
        orderer: Arc<dyn BarrierOrderer>,
        setup: &BarrierSetup,
        budget: &mut Budget,
    ) -> Result<Self, BarrierStatus> {
        let pattern = BarrierSparsityPattern {
            pivots: system.pivots().map(setup.to_original_pivot).collect(),
            system: system.clone(),
        };
        let job = budget.run_abandonable(MAX_ORDERING_WORK_PER_ENTRY * system.entries.len() as u64, move || {
            FillReducingOrdering::compute(&*orderer, &pattern)
        });
        let ordering = job
            .ok_or(BarrierStatus::Stopped)?
            .map_err(|error| budget.stop_for_hook_fault(error))
            .or(Err(BarrierStatus::Stopped))?;
        let ordering = ordering.ok_or(BarrierStatus::TooLarge)?;
        budget.spend(ordering.work as usize);
        Ok(Self { system, ordering })
    }

    /// The work of assembling and factorising the matrix.
    pub fn factor_work(&self) -> u64 {
        self.ordering.symbolic.factor_work() + self.system.entries.len() as u64
    }

    /// The work of one iteration's factorisation and solves.
    pub fn iteration_work(&self) -> u64 {
        self.factor_work() + SOLVES_PER_ITERATION * self.ordering.symbolic.solve_work()
    }

    pub fn ordering(&self) -> BarrierOrdering {
        let nodes: Vec<BarrierPivot> = self.system.pivots().collect();
        BarrierOrdering(self.ordering.symbolic.order().iter().map(|&node| nodes[node as usize]).collect())
    }

    pub fn describe(&self) -> String {
        let (nonzeros, source) = (self.ordering.symbolic.nonzeros(), self.ordering.orderer_name);
        let kind = match self.system.kept.len() {
            0 => "normal equations".into(),
            kept => format!("quasi-definite system with {kept} of the columns"),
        };
        format!("{kind}, {nonzeros} nonzeros in the factor in {source} order")
    }
}

/// Returns `second` if its iteration costs less than `ratio` times that of `first`, and otherwise `first`. If only one
/// analysis has succeeded, it returns that one.
fn cheaper(
    first: Result<BarrierSymbolicAnalysis, BarrierStatus>,
    second: Result<BarrierSymbolicAnalysis, BarrierStatus>,
    ratio: f64,
) -> Result<BarrierSymbolicAnalysis, BarrierStatus> {
    match (first, second) {
        (Ok(first), Ok(second)) if (second.iteration_work() as f64) < ratio * first.iteration_work() as f64 => {
            Ok(second)
        }
        (first, second) => first.or(second),
    }
}
