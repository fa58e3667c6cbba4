//! Clique merging and clique extension.
//!
//! A set packing row says that at most one of some binary literals is true. It can be extended by any literal that
//! conflicts with all of them. The longer row is tighter, and makes redundant each set packing row that it contains.
//! For a set partitioning row, which says that exactly one is true, such a literal is fixed to false instead.
//!
//! The conflict graph comes from the largest binary terms of each row, and from probing.

use super::implications::{self, BinaryLiteral};
use crate::index::{Col, Row};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::matrix::pairs;
use crate::presolve::state::{PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::presolve::work_limit::RuleWorkLimit;
use crate::solution::BoundSide;
use crate::tolerance::ANSWER_FEASIBILITY;

/// The search for longer cliques may read the matrix this many times, and more often while it succeeds.
const CLIQUE_MERGING_MATRIX_READS: usize = 20;

/// The search for one row's new literals ends after this much work.
const MAX_EXTENSION_WORK: usize = 2_000_000;

/// The index of a binary literal: twice its column, plus its value. Flipping the lowest bit negates it.
type LiteralIndex = usize;

fn to_index((col, value): BinaryLiteral) -> LiteralIndex {
    2 * col.0 as usize + usize::from(value)
}

fn from_index(literal: LiteralIndex) -> BinaryLiteral {
    (Col((literal / 2) as u32), literal % 2 == 1)
}

/// The type of the row that a clique came from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CliqueRowType {
    /// The row says that at most one literal is true, and no more.
    SetPacking(Row),
    /// A row says that exactly one is true.
    SetPartitioning,
    /// The clique is only part of a row, came from probing, or has lost its row.
    Other,
}

/// A set of binary literals of which at most one is true, for clique merging.
struct PresolveClique {
    literals: Vec<LiteralIndex>,
    row_type: CliqueRowType,
}

/// The clique of the largest binary terms of a row, of which no two fit within the row bound on `side`.
fn clique_of(state: &PresolveState, row: Row, side: BoundSide) -> Option<PresolveClique> {
    let (constraint, entries) = (&state.rows[row], state.matrix.row(row));
    let slack = constraint.max_slack(side);
    let limit = slack + ANSWER_FEASIBILITY + constraint.tolerance();
    let binaries = pairs(entries).filter(|&(col, _)| state.cols[col].is_binary());
    let mut terms: Vec<_> = binaries.clone().filter(|&(_, value)| 2.0 * value.abs() > limit).collect();
    let smallest = terms.iter().map(|(_, value)| value.abs()).reduce(f64::min)?;
    terms.extend(binaries.clone().find(|&(_, value)| 2.0 * value.abs() <= limit && value.abs() + smallest > limit));
    let covers_row = terms.len() == entries.len() && terms.iter().all(|(_, value)| value.abs() <= slack);
    let other = side.opposite();
    let row_type = match constraint.bounds[other].is_infinite() {
        true if covers_row => CliqueRowType::SetPacking(row),
        false if covers_row && constraint.bounds.distance_inside(other, constraint.activity.bound(other)) < -0.5 => {
            CliqueRowType::SetPartitioning
        }
        _ => CliqueRowType::Other,
    };
    let literals: Vec<_> =
        terms.iter().map(|&(col, value)| to_index((col, side.times(value) == BoundSide::Upper))).collect();
    (literals.len() > 1).then_some(PresolveClique { literals, row_type })
}

/// The conflict graph of binary literals for clique merging, stored as a list of cliques.
struct PresolveConflictGraph {
    cliques: Vec<PresolveClique>,
    /// The cliques that hold each literal.
    cliques_of_literal: Vec<Vec<u32>>,
    /// A scratch counter for each clique, which is zero between uses.
    hits: Vec<u32>,
    /// The value of `stamp` when each literal was last seen.
    seen: Vec<usize>,
    stamp: usize,
    work: usize,
}

impl PresolveConflictGraph {
    fn new(cliques: Vec<PresolveClique>, cols: usize) -> Self {
        let mut cliques_of_literal = vec![Vec::new(); 2 * cols];
        for (id, clique) in cliques.iter().enumerate() {
            clique.literals.iter().for_each(|&literal| cliques_of_literal[literal].push(id as u32));
        }
        Self { hits: vec![0; cliques.len()], cliques, cliques_of_literal, seen: vec![0; 2 * cols], stamp: 0, work: 0 }
    }

    /// The literals that conflict with a member of a clique and lie outside it.
    fn neighbours(&mut self, member: LiteralIndex, clique: &[LiteralIndex]) -> Vec<LiteralIndex> {
        self.stamp += 1;
        clique.iter().flat_map(|&literal| [literal, literal ^ 1]).for_each(|literal| self.seen[literal] = self.stamp);
        let all = self.cliques_of_literal[member].iter().flat_map(|&id| &self.cliques[id as usize].literals).copied();
        self.work += all.clone().count();
        all.filter(|&literal| std::mem::replace(&mut self.seen[literal], self.stamp) != self.stamp).collect()
    }

    /// Keeps the candidates that conflict with the literal `of`, or none if the work limit is reached.
    fn keep_neighbours(&mut self, candidates: &mut Vec<LiteralIndex>, of: LiteralIndex) {
        self.work += self.cliques_of_literal[of].len();
        if self.work > MAX_EXTENSION_WORK {
            return candidates.clear();
        }
        self.cliques_of_literal[of].iter().for_each(|&id| self.hits[id as usize] = 1);
        candidates.retain(|&literal| {
            self.work += self.cliques_of_literal[literal].len();
            literal / 2 != of / 2 && self.cliques_of_literal[literal].iter().any(|&id| self.hits[id as usize] == 1)
        });
        self.cliques_of_literal[of].iter().for_each(|&id| self.hits[id as usize] = 0);
    }

    /// The literals that conflict with every member of a clique.
    fn common_neighbours(&mut self, clique: &mut [LiteralIndex]) -> Vec<LiteralIndex> {
        clique.sort_by_key(|&literal| self.cliques_of_literal[literal].len());
        let mut candidates = self.neighbours(clique[0], clique);
        for &member in &clique[1..] {
            if candidates.is_empty() {
                break;
            }
            self.keep_neighbours(&mut candidates, member);
        }
        candidates
    }

    /// The cliques of the set packing rows whose literals are all among these.
    fn contained(&mut self, literals: &[LiteralIndex]) -> Vec<usize> {
        let ids = literals.iter().flat_map(|&literal| &self.cliques_of_literal[literal]).map(|&id| id as usize);
        let mut found = Vec::new();
        for id in ids.clone() {
            self.hits[id] += 1;
            let clique = &self.cliques[id];
            if self.hits[id] as usize == clique.literals.len()
                && matches!(clique.row_type, CliqueRowType::SetPacking(_))
            {
                found.push(id);
            }
            self.work += 2;
        }
        ids.for_each(|id| self.hits[id] = 0);
        found
    }

    /// Extends one clique greedily, and returns the number of rows and columns that this removes.
    fn extend(&mut self, state: &mut PresolveState, id: usize) -> PresolveRuleResult<usize> {
        let (mut literals, row_type) = (self.cliques[id].literals.clone(), self.cliques[id].row_type);
        let mut candidates = self.common_neighbours(&mut literals);
        let CliqueRowType::SetPacking(row) = row_type else { return fix_to_false(state, &candidates) };
        candidates.sort_by_key(|&literal| self.cliques_of_literal[literal].len());
        while let Some(literal) = candidates.pop() {
            literals.push(literal);
            self.keep_neighbours(&mut candidates, literal);
        }
        let mut contained = self.contained(&literals);
        contained.retain(|&other| other != id);
        for &other in &contained {
            if let CliqueRowType::SetPacking(row) =
                std::mem::replace(&mut self.cliques[other].row_type, CliqueRowType::Other)
            {
                state.remove_row(row);
                state.statistics.count(PresolveRule::MergedClique);
            }
        }
        // Unless it makes another row redundant, a much longer row is not worth its nonzeros.
        let (old, new) = (self.cliques[id].literals.len(), literals.len());
        if !contained.is_empty() || (old < new && new <= 2 * old) {
            state.statistics.count(PresolveRule::ExtendedClique);
            write_set_packing_row(state, row, &literals);

            literals[old..].iter().for_each(|&literal| self.cliques_of_literal[literal].push(id as u32));
            self.cliques[id].literals = literals;
        }
        Ok(contained.len())
    }
}

fn fix_to_false(state: &mut PresolveState, literals: &[LiteralIndex]) -> PresolveRuleResult<usize> {
    for (col, value) in literals.iter().map(|&literal| from_index(literal)) {
        if state.tighten(col, if value { BoundSide::Upper } else { BoundSide::Lower }, f64::from(!value), 0.0)? {
            state.statistics.count(PresolveRule::CliqueFixing);
        }
    }
    Ok(literals.len())
}

fn write_set_packing_row(state: &mut PresolveState, row: Row, literals: &[LiteralIndex]) {
    let mut rhs = 1.0;
    for (col, value) in literals.iter().map(|&literal| from_index(literal)) {
        state.set_coefficient(row, col, if value { 1.0 } else { -1.0 });
        rhs -= f64::from(!value);
    }
    state.set_row_bounds(row, ClosedInterval::new(f64::NEG_INFINITY, rhs));
}

pub fn merge_cliques(state: &mut PresolveState) -> PresolveRuleResult {
    let row_sides = state.live_rows().flat_map(|row| BOTH_SIDES.map(|side| (row, side)));
    let bounded = row_sides.filter(|&(row, side)| state.rows[row].max_slack(side).is_finite());
    let mut cliques: Vec<_> = bounded.filter_map(|(row, side)| clique_of(state, row, side)).collect();
    let mut order: Vec<_> = (0..cliques.len()).filter(|&id| cliques[id].row_type != CliqueRowType::Other).collect();
    if order.is_empty() {
        return Ok(());
    }
    order.sort_by_key(|&id| std::cmp::Reverse(cliques[id].literals.len()));
    let conflicts = implications::conflicts(state).into_iter();
    cliques.extend(
        conflicts.map(|pair| PresolveClique { literals: pair.map(to_index).into(), row_type: CliqueRowType::Other }),
    );
    let mut graph = PresolveConflictGraph::new(cliques, state.cols.len());
    let mut work_limit = RuleWorkLimit::new(state, CLIQUE_MERGING_MATRIX_READS);
    for id in order {
        if graph.cliques[id].row_type != CliqueRowType::Other && !work_limit.is_reached(state) {
            work_limit.extend(graph.extend(state, id)? as f64);
            state.matrix.count_work(std::mem::take(&mut graph.work));
        }
    }
    Ok(())
}
