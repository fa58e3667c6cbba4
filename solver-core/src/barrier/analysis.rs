//! Chooses the shape of the Newton system, and its order of elimination, by what they will cost.
//!
//! Eliminating a column beforehand joins all its rows to each other. That is safest, and for short columns cheapest.
//! If the factors come out large, the system that keeps all but the shortest columns is tried too, and if they are dear
//! to compute, nested dissection beside minimum degree.

use std::sync::Arc;

use branchwork_cholesky::Graph;

use super::form::Form;
use super::ordering::{Chosen, Given, MinimumDegree, NestedDissection, Orderer, Pattern, dissection_work};
use super::{End, Setup};
use crate::budget::Budget;
use crate::index::{Col, Idx, Row};
use crate::options::OrderingMethod;
use crate::ordering::{Ordering, Pivot};

/// The longest column that is eliminated beforehand: in the first system that is tried, and in the second.
const LONGEST: [usize; 2] = [40, 3];

/// The second is tried if the first's factors have this many nonzeros, and outweigh the model.
const LARGE_FACTORS: u64 = 30_000;

/// It is taken if an iteration costs less than this share.
const MARKEDLY_CHEAPER: f64 = 0.85;

/// Dissection is tried if it costs less than this many factorisations in minimum degree order.
const DISSECTION_REPAID: u64 = 5;

const SOLVES_PER_ITERATION: u64 = 6;

/// Making a graph costs about this much for each entry.
const GRAPH_WORK: u64 = 10;

/// Ordering it costs up to this much for each entry.
const ORDERING_WORK: u64 = 1000;

pub struct Structure {
    pub kept: Vec<u32>,
    pub eliminated: Vec<u32>,
    /// The diagonal, and then the entries in the order in which `System` assembles them.
    pub entries: Vec<(u32, u32)>,
    pub graph: Graph,
}

impl Structure {
    /// The columns that `Q` couples are kept in any case.
    fn new(form: &Form, keep: impl Fn(usize) -> bool, budget: &mut Budget) -> Result<Arc<Self>, End> {
        let is_coupled = |col: usize| col < form.coupling.count() && form.coupling.len(col) > 0;
        let (kept, eliminated): (Vec<u32>, Vec<u32>) =
            (0..form.num_vars() as u32).partition(|&col| is_coupled(col as usize) || keep(col as usize));
        let size = form.num_rows() + kept.len();
        let entries = list_entries(form, &kept, &eliminated, budget)?;
        let job = budget.stoppable(GRAPH_WORK * entries.len() as u64, move || (Graph::new(size, &entries), entries));
        let (graph, entries) = job.ok_or(End::Stopped)?;
        budget.spend(GRAPH_WORK as usize * entries.len());
        Ok(Arc::new(Self { kept, eliminated, entries, graph: graph.or(Err(End::TooLarge))? }))
    }

    fn pivots(&self) -> impl Iterator<Item = Pivot> {
        let rows = (0..self.graph.size() - self.kept.len()).map(|row| Pivot::Row(Row::new(row)));
        rows.chain(self.kept.iter().map(|&col| Pivot::Col(Col(col))))
    }
}

fn list_entries(form: &Form, kept: &[u32], eliminated: &[u32], budget: &Budget) -> Result<Vec<(u32, u32)>, End> {
    let pairs_of = |col: u32| form.cols.len(col as usize) * (form.cols.len(col as usize) + 1) / 2;
    let pairs: usize = eliminated.iter().map(|&col| pairs_of(col)).sum();
    if pairs > Graph::MOST_ENTRIES {
        return Err(End::TooLarge);
    }
    let rows = form.num_rows() as u32;
    let mut node_of = vec![0; form.coupling.count()];
    let mut entries: Vec<(u32, u32)> = (0..rows + kept.len() as u32).map(|node| (node, node)).collect();
    for (node, &col) in (rows..).zip(kept) {
        entries.extend(form.cols.slices(col as usize).0.iter().map(|&row| (row, node)));
        if form.coupling.count() > 0 {
            node_of[col as usize] = node;
            let earlier = form.coupling.slices(col as usize).0.iter().take_while(|&&other| other < col);
            entries.extend(earlier.map(|&other| (node_of[other as usize], node)));
        }
    }
    entries.try_reserve_exact(pairs).or(Err(End::TooLarge))?;
    let mut watchdog = budget.watchdog();
    for &col in eliminated {
        let rows = form.cols.slices(col as usize).0;
        (0..rows.len()).for_each(|at| entries.extend(rows[..=at].iter().map(|&other| (other, rows[at]))));
        if watchdog.has_expired(pairs_of(col)) {
            return Err(End::Stopped);
        }
    }
    Ok(entries)
}

pub struct Analysis {
    pub structure: Arc<Structure>,
    pub chosen: Chosen,
}

impl Analysis {
    pub fn new(form: &Form, setup: &Setup, budget: &mut Budget) -> Result<Self, End> {
        if let Some(ordering) = &setup.ordering {
            return Self::given(form, ordering, setup, budget);
        }
        let method = setup.options.ordering;
        let orderer: Arc<dyn Orderer> = match &setup.orderer {
            Some(orderer) => orderer.clone(),
            None if method == OrderingMethod::NestedDissection => Arc::new(NestedDissection),
            None => Arc::new(MinimumDegree),
        };
        let attempt = |longest: usize, budget: &mut Budget| {
            Self::ordered(
                Structure::new(form, |col| form.cols.len(col) > longest, budget)?,
                orderer.clone(),
                setup,
                budget,
            )
        };
        let mut best = attempt(LONGEST[0], budget);
        let is_large = |first: &Self| {
            let differs = first.structure.eliminated.iter().any(|&col| form.cols.len(col as usize) > LONGEST[1]);
            differs && first.chosen.elimination.nonzeros() > LARGE_FACTORS.max(form.size as u64)
        };
        if best.as_ref().map_or(true, is_large) {
            best = cheaper(best, attempt(LONGEST[1], budget), MARKEDLY_CHEAPER);
        }
        let best = best?;
        let repays = DISSECTION_REPAID * best.factor_work() > dissection_work(&best.structure.graph);
        if method == OrderingMethod::Auto && setup.orderer.is_none() && repays {
            let dissected = Self::ordered(best.structure.clone(), Arc::new(NestedDissection), setup, budget);
            return cheaper(Ok(best), dissected, 1.0);
        }
        Ok(best)
    }

    /// The columns that the ordering lists are kept.
    fn given(form: &Form, ordering: &Ordering, setup: &Setup, budget: &mut Budget) -> Result<Self, End> {
        let mut listed = vec![false; form.num_vars()];
        for pivot in &ordering.0 {
            if let Pivot::Col(col) = pivot {
                listed[col.index()] = true;
            }
        }
        let structure = Structure::new(form, |col| listed[col] || form.cols.len(col) > LONGEST[0], budget)?;
        let order = ordering.arrange(structure.pivots());
        Self::ordered(structure, Arc::new(Given(order)), setup, budget)
    }

    fn ordered(
        structure: Arc<Structure>,
        orderer: Arc<dyn Orderer>,
        setup: &Setup,
        budget: &mut Budget,
    ) -> Result<Self, End> {
        let pattern =
            Pattern { pivots: structure.pivots().map(setup.original).collect(), structure: structure.clone() };
        let job =
            budget.stoppable(ORDERING_WORK * structure.entries.len() as u64, move || Chosen::by(&*orderer, &pattern));
        let chosen = job.ok_or(End::Stopped)?.map_err(|fault| budget.fail(fault)).or(Err(End::Stopped))?;
        let chosen = chosen.ok_or(End::TooLarge)?;
        budget.spend(chosen.work as usize);
        Ok(Self { structure, chosen })
    }

    pub fn factor_work(&self) -> u64 {
        self.chosen.elimination.factor_work() + self.structure.entries.len() as u64
    }

    /// That of the factors in one iteration.
    pub fn iteration_work(&self) -> u64 {
        self.factor_work() + SOLVES_PER_ITERATION * self.chosen.elimination.solve_work()
    }

    pub fn ordering(&self) -> Ordering {
        let nodes: Vec<Pivot> = self.structure.pivots().collect();
        Ordering(self.chosen.elimination.order().iter().map(|&node| nodes[node as usize]).collect())
    }

    pub fn describe(&self) -> String {
        let (nonzeros, source) = (self.chosen.elimination.nonzeros(), self.chosen.source);
        let kind = match self.structure.kept.len() {
            0 => "normal equations".into(),
            kept => format!("quasi-definite system with {kept} of the columns"),
        };
        format!("{kind}, {nonzeros} nonzeros in the factor in {source} order")
    }
}

/// The second, if it costs less than a share of the first.
fn cheaper(first: Result<Analysis, End>, second: Result<Analysis, End>, share: f64) -> Result<Analysis, End> {
    match (first, second) {
        (Ok(first), Ok(second)) if (second.iteration_work() as f64) < share * first.iteration_work() as f64 => {
            Ok(second)
        }
        (first, second) => first.or(second),
    }
}
