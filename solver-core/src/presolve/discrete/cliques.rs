//! Clique merging. A row that says no more than "at most one of these literals" can take in any literal that conflicts
//! with all of them. The longer row is tighter, and makes redundant each such row that it contains. If the row says
//! "exactly one", the new literal is false instead.
//!
//! Conflicts come from the largest binary terms of each row, and from probing.

use super::facts::{self, Literal};
use crate::index::{Col, Row};
use crate::presolve::allowance::Allowance;
use crate::presolve::matrix::pairs;
use crate::presolve::problem::{Outcome, Problem};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::presolve::statistics::Rule;
use crate::solution::BoundSide;
use crate::tolerance::ANSWER_FEASIBILITY;

/// The search for one row's new literals ends after this much work.
const EXTENSION_WORK: usize = 2_000_000;

/// A literal as an index.
type Node = usize;

fn node((col, value): Literal) -> Node {
    2 * col.0 as usize + usize::from(value)
}

fn literal(node: Node) -> Literal {
    (Col((node / 2) as u32), node % 2 == 1)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    /// The row says that at most one literal is true, and no more.
    Packing(Row),
    /// A row says that exactly one is true.
    Partition,
    Other,
}

struct Clique {
    nodes: Vec<Node>,
    origin: Origin,
}

/// The largest terms of a row of which no two fit within one side.
fn clique_of(problem: &Problem, row: Row, side: BoundSide) -> Option<Clique> {
    let (constraint, entries) = (&problem.rows[row], problem.matrix.row(row));
    let slack = constraint.slack(side);
    let limit = slack + ANSWER_FEASIBILITY + constraint.tolerance();
    let binaries = pairs(entries).filter(|&(col, _)| problem.cols[col].is_binary());
    let mut terms: Vec<_> = binaries.clone().filter(|&(_, value)| 2.0 * value.abs() > limit).collect();
    let smallest = terms.iter().map(|term| term.1.abs()).reduce(f64::min)?;
    terms.extend(binaries.clone().find(|&(_, value)| 2.0 * value.abs() <= limit && value.abs() + smallest > limit));
    let is_whole_row = terms.len() == entries.len() && terms.iter().all(|term| term.1.abs() <= slack);
    let other = side.opposite();
    let origin = match constraint.sides[other].is_infinite() {
        true if is_whole_row => Origin::Packing(row),
        false if is_whole_row && constraint.sides.room(other, constraint.activity.end(other)) < -0.5 => {
            Origin::Partition
        }
        _ => Origin::Other,
    };
    let nodes: Vec<_> = terms.iter().map(|&(col, value)| node((col, side.times(value) == BoundSide::Upper))).collect();
    (nodes.len() > 1).then_some(Clique { nodes, origin })
}

struct Graph {
    cliques: Vec<Clique>,
    /// The cliques that hold each literal.
    holders: Vec<Vec<u32>>,
    /// Scratch marks of cliques, zero between uses.
    hits: Vec<u32>,
    /// The last time that each literal was seen.
    seen: Vec<usize>,
    clock: usize,
    work: usize,
}

impl Graph {
    fn new(cliques: Vec<Clique>, cols: usize) -> Self {
        let mut holders = vec![Vec::new(); 2 * cols];
        for (id, clique) in cliques.iter().enumerate() {
            clique.nodes.iter().for_each(|&node| holders[node].push(id as u32));
        }
        Self { hits: vec![0; cliques.len()], cliques, holders, seen: vec![0; 2 * cols], clock: 0, work: 0 }
    }

    /// The literals that conflict with a member of a clique and lie outside it.
    fn neighbours(&mut self, member: Node, clique: &[Node]) -> Vec<Node> {
        self.clock += 1;
        clique.iter().flat_map(|&node| [node, node ^ 1]).for_each(|node| self.seen[node] = self.clock);
        let all = self.holders[member].iter().flat_map(|&id| &self.cliques[id as usize].nodes).copied();
        self.work += all.clone().count();
        all.filter(|&node| std::mem::replace(&mut self.seen[node], self.clock) != self.clock).collect()
    }

    fn keep_neighbours(&mut self, candidates: &mut Vec<Node>, of: Node) {
        self.work += self.holders[of].len();
        if self.work > EXTENSION_WORK {
            return candidates.clear();
        }
        self.holders[of].iter().for_each(|&id| self.hits[id as usize] = 1);
        candidates.retain(|&node| {
            self.work += self.holders[node].len();
            node / 2 != of / 2 && self.holders[node].iter().any(|&id| self.hits[id as usize] == 1)
        });
        self.holders[of].iter().for_each(|&id| self.hits[id as usize] = 0);
    }

    /// The literals that conflict with a whole clique.
    fn common_neighbours(&mut self, clique: &mut [Node]) -> Vec<Node> {
        clique.sort_by_key(|&node| self.holders[node].len());
        let mut candidates = self.neighbours(clique[0], clique);
        for &member in &clique[1..] {
            if candidates.is_empty() {
                break;
            }
            self.keep_neighbours(&mut candidates, member);
        }
        candidates
    }

    /// The packing rows whose literals are all among these, as cliques.
    fn contained(&mut self, nodes: &[Node]) -> Vec<usize> {
        let ids = nodes.iter().flat_map(|&node| &self.holders[node]).map(|&id| id as usize);
        let mut found = Vec::new();
        for id in ids.clone() {
            self.hits[id] += 1;
            let clique = &self.cliques[id];
            if self.hits[id] as usize == clique.nodes.len() && matches!(clique.origin, Origin::Packing(_)) {
                found.push(id);
            }
            self.work += 2;
        }
        ids.for_each(|id| self.hits[id] = 0);
        found
    }

    /// Returns the number of rows and columns that this removes.
    fn extend(&mut self, problem: &mut Problem, id: usize) -> Outcome<usize> {
        let (mut nodes, origin) = (self.cliques[id].nodes.clone(), self.cliques[id].origin);
        let mut candidates = self.common_neighbours(&mut nodes);
        let Origin::Packing(row) = origin else { return rule_out(problem, &candidates) };
        candidates.sort_by_key(|&node| self.holders[node].len());
        while let Some(node) = candidates.pop() {
            nodes.push(node);
            self.keep_neighbours(&mut candidates, node);
        }
        let mut contained = self.contained(&nodes);
        contained.retain(|&other| other != id);
        for &other in &contained {
            if let Origin::Packing(row) = std::mem::replace(&mut self.cliques[other].origin, Origin::Other) {
                problem.remove_row(row);
                problem.statistics.count(Rule::MergedClique);
            }
        }
        // Without a row to show for it, a much longer row is not worth its nonzeros.
        let (old, new) = (self.cliques[id].nodes.len(), nodes.len());
        if !contained.is_empty() || (old < new && new <= 2 * old) {
            problem.statistics.count(Rule::ExtendedClique);
            write_packing(problem, row, &nodes);

            nodes[old..].iter().for_each(|&node| self.holders[node].push(id as u32));
            self.cliques[id].nodes = nodes;
        }
        Ok(contained.len())
    }
}

fn rule_out(problem: &mut Problem, nodes: &[Node]) -> Outcome<usize> {
    for (col, value) in nodes.iter().map(|&node| literal(node)) {
        if problem.tighten(col, if value { BoundSide::Upper } else { BoundSide::Lower }, f64::from(!value), 0.0)? {
            problem.statistics.count(Rule::CliqueFixing);
        }
    }
    Ok(nodes.len())
}

fn write_packing(problem: &mut Problem, row: Row, nodes: &[Node]) {
    let mut side = 1.0;
    for (col, value) in nodes.iter().map(|&node| literal(node)) {
        problem.set_coefficient(row, col, if value { 1.0 } else { -1.0 });
        side -= f64::from(!value);
    }
    problem.set_sides(row, Range::new(f64::NEG_INFINITY, side));
}

pub fn merge_cliques(problem: &mut Problem) -> Outcome {
    let sides = problem.live_rows().flat_map(|row| SIDES.map(|side| (row, side)));
    let bounded = sides.filter(|&(row, side)| problem.rows[row].slack(side).is_finite());
    let mut cliques: Vec<_> = bounded.filter_map(|(row, side)| clique_of(problem, row, side)).collect();
    let mut order: Vec<_> = (0..cliques.len()).filter(|&id| cliques[id].origin != Origin::Other).collect();
    if order.is_empty() {
        return Ok(());
    }
    order.sort_by_key(|&id| std::cmp::Reverse(cliques[id].nodes.len()));
    let conflicts = facts::conflicts(problem).into_iter();
    cliques.extend(conflicts.map(|pair| Clique { nodes: pair.map(node).into(), origin: Origin::Other }));
    let (mut graph, mut allowance) = (Graph::new(cliques, problem.cols.len()), Allowance::new(problem, 20));
    for id in order {
        if graph.cliques[id].origin != Origin::Other && !allowance.is_spent(problem) {
            allowance.reward(graph.extend(problem, id)? as f64);
            problem.matrix.count_work(std::mem::take(&mut graph.work));
        }
    }
    Ok(())
}
