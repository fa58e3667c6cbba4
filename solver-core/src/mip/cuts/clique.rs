//! Clique cuts from the conflict graph: of literals that exclude each other pairwise, the sum is at most one.
//!
//! A literal is a binary or its complement, or a member of a special ordered set of type 1 divided by its upper bound.
//! Its weight is its value in the LP. Cliques of large weight are grown greedily among the fractional literals, and are
//! then extended by other literals.

use super::round::SeparationWorkspace;
use super::{CutRound, Separator};
use crate::index::{Col, Idx};
use crate::mip::instance::PresolvedMip;
use crate::model::SosKind;
use crate::solution::BoundSide;

/// A clique gives a cut only if its weight exceeds one by this much.
const MIN_CLIQUE_VIOLATION: f64 = 0.02;

/// The greedy search uses only this many literals, those of the largest weight.
const MAX_FRACTIONAL_LITERALS: usize = 2048;

/// The work that extending one clique may take.
const CLIQUE_EXTENSION_WORK: usize = 100_000;

/// The number of the literal that is true if `col` has this value.
fn literal(col: Col, value: bool) -> u32 {
    2 * col.0 + u32::from(value)
}

/// The separator of clique cuts, which holds the conflict graph as a list of cliques.
#[derive(Default)]
pub struct CliqueSeparator {
    cliques: Vec<Box<[u32]>>,
    cliques_of_literal: Vec<Vec<u32>>,
    /// For each literal, the value of `stamp` when it was last marked as a neighbour.
    stamps: Vec<u32>,
    stamp: u32,
}

impl CliqueSeparator {
    pub fn new(instance: &PresolvedMip) -> Self {
        let (model, literals) = (&instance.model, 2 * instance.model.num_cols());
        let mut graph =
            Self { cliques_of_literal: vec![Vec::new(); literals], stamps: vec![0; literals], ..Self::default() };
        for row in model.rows() {
            for (sign, row_bound) in [(1.0, model.row_upper[row]), (-1.0, model.row_lower[row])] {
                graph.add_from_row(
                    instance,
                    instance.rows.entries(row).map(|(col, value)| (col, sign * value)),
                    sign * row_bound,
                );
            }
        }
        instance.cliques.iter().for_each(|clique| graph.add(clique.iter().map(|&(col, value)| literal(col, value))));
        for &((col, value), change) in instance.implications.iter().filter(|(_, change)| instance.is_binary(change.col))
        {
            graph.add([literal(col, value), literal(change.col, change.side == BoundSide::Upper)].into_iter());
        }
        for set in model.sos.iter().filter(|set| set.kind == SosKind::One) {
            graph.add(set.members.iter().map(|&(col, _)| literal(col, true)));
        }
        graph
    }

    fn add(&mut self, literals: impl Iterator<Item = u32>) {
        let clique: Box<[u32]> = literals.collect();
        if clique.len() > 1 {
            clique
                .iter()
                .for_each(|&literal| self.cliques_of_literal[literal as usize].push(self.cliques.len() as u32));
            self.cliques.push(clique);
        }
    }

    /// Adds the clique of the row `terms <= rhs`: its binaries with the largest coefficients, as many as exclude each
    /// other pairwise.
    fn add_from_row(&mut self, instance: &PresolvedMip, terms: impl Iterator<Item = (Col, f64)> + Clone, rhs: f64) {
        let model = &instance.model;
        let least =
            |(col, value): (Col, f64)| value * if value > 0.0 { model.col_lower[col] } else { model.col_upper[col] };
        let slack = rhs - terms.clone().map(least).sum::<f64>();
        if slack.is_finite() {
            let binaries = terms.filter(|&(col, _)| instance.is_binary(col));
            let mut weights: Vec<(f64, u32)> =
                binaries.map(|(col, value)| (value.abs(), literal(col, value > 0.0))).collect();
            weights.sort_by(|a, b| b.0.total_cmp(&a.0));
            let size =
                1 + weights.windows(2).take_while(|pair| pair[0].0 + pair[1].0 > slack + 1e-5 * slack.max(1.0)).count();
            self.add(weights.iter().take(size).map(|&(_, literal)| literal));
        }
    }

    /// Marks a literal's neighbours with a new stamp, and returns the work.
    fn stamp_neighbours(&mut self, literal: u32) -> usize {
        self.stamp += 1;
        let neighbours =
            self.cliques_of_literal[literal as usize].iter().flat_map(|&clique| &self.cliques[clique as usize]);
        let work = neighbours.map(|&other| self.stamps[other as usize] = self.stamp).count();
        self.stamps[literal as usize] = 0;
        work + 5 * self.cliques_of_literal[literal as usize].len()
    }

    /// Adds literals that conflict with all the members, and returns the work.
    fn extend(&mut self, members: &mut Vec<u32>, usable: impl Fn(u32) -> bool) -> usize {
        let degree = |literal: u32| {
            self.cliques_of_literal[literal as usize]
                .iter()
                .map(|&clique| self.cliques[clique as usize].len())
                .sum::<usize>()
        };
        let Some(first) = members.iter().copied().min_by_key(|&member| degree(member)) else { return 0 };
        let neighbours =
            self.cliques_of_literal[first as usize].iter().flat_map(|&clique| &self.cliques[clique as usize]);
        let mut work = 2 * degree(first);
        if work > CLIQUE_EXTENSION_WORK {
            return 0;
        }
        let mut candidates: Vec<u32> = neighbours.copied().filter(|&other| usable(other)).collect();
        let mut checked = 0;
        while !candidates.is_empty() && work < CLIQUE_EXTENSION_WORK {
            if checked == members.len() {
                members.extend(candidates.pop());
            }
            work += self.stamp_neighbours(members[checked]) / 2 + candidates.len();
            candidates.retain(|&other| self.stamps[other as usize] == self.stamp);
            checked += 1;
        }
        work
    }

    /// The adjacency matrix of `vertices`, which are pairs of a weight and a literal, with a row of bits for each.
    fn adjacency(&self, vertices: &[(f64, u32)], work: &mut usize) -> Vec<u64> {
        let words = vertices.len().div_ceil(64);
        let of_vertex = |(at, &(_, literal)): (usize, &(f64, u32))| {
            self.cliques_of_literal[literal as usize].iter().map(move |&clique| (clique, at as u32))
        };
        let mut memberships: Vec<(u32, u32)> = vertices.iter().enumerate().flat_map(of_vertex).collect();
        memberships.sort_unstable();
        *work += 12 * memberships.len() + words * vertices.len();
        let (mut adjacent, mut in_clique) = (vec![0_u64; words * vertices.len()], vec![0_u64; words]);
        for clique in memberships.chunk_by(|a, b| a.0 == b.0) {
            *work += clique.len() * clique.len();
            let members = clique.iter().map(|&(_, vertex)| vertex as usize);
            members.clone().for_each(|at| in_clique[at / 64] |= 1 << (at % 64));
            for at in members.clone() {
                let neighbours = &mut adjacent[at * words..][..words];
                if clique.len() < words {
                    members.clone().for_each(|other| neighbours[other / 64] |= in_clique[other / 64]);
                } else {
                    neighbours.iter_mut().zip(&in_clique).for_each(|(bits, others)| *bits |= others);
                }
                neighbours[at / 64] &= !(1 << (at % 64));
            }
            members.for_each(|at| in_clique[at / 64] = 0);
        }
        adjacent
    }
}

/// The literal as `constant + slope * column`, unless the column is fixed or its upper bound is extreme.
fn as_affine(round: &SeparationWorkspace, literal: u32) -> Option<(f64, f64)> {
    let variable = &round.variables[literal as usize / 2];
    let usable = variable.lower < variable.upper && variable.upper > 1e-4 && variable.upper < 1e7;
    usable.then(|| if literal % 2 == 1 { (0.0, variable.upper.recip()) } else { (1.0, -1.0) })
}

impl Separator for CliqueSeparator {
    fn name(&self) -> &'static str {
        "clique"
    }

    fn separate(&mut self, CutRound { workspace: round, .. }: &mut CutRound) {
        let with_weight = |literal: u32| {
            as_affine(round, literal)
                .map(|(constant, slope)| (constant + slope * round.variables[literal as usize / 2].value, literal))
        };
        let known = (0..self.cliques_of_literal.len() as u32)
            .filter(|&literal| !self.cliques_of_literal[literal as usize].is_empty());
        let mut vertices: Vec<(f64, u32)> =
            known.filter_map(with_weight).filter(|&(weight, _)| weight > 1e-4 && weight < 1.0 - 1e-6).collect();
        vertices.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        vertices.truncate(MAX_FRACTIONAL_LITERALS);
        round.work += 2 * self.cliques_of_literal.len();
        let (words, adjacent) = (vertices.len().div_ceil(64), self.adjacency(&vertices, &mut round.work));
        let mut times_in_cut = vec![0_u8; vertices.len()];
        for start in 0..vertices.len() {
            if times_in_cut[start] > 1 || round.is_out_of_work() {
                continue;
            }
            let (mut clique, mut candidates) = (vec![start], adjacent[start * words..][..words].to_vec());
            while let Some(word) = candidates.iter().position(|&bits| bits != 0) {
                let next = 64 * word + candidates[word].trailing_zeros() as usize;
                candidates.iter_mut().zip(&adjacent[next * words..]).for_each(|(bits, neighbours)| *bits &= neighbours);
                clique.push(next);
            }
            round.work += 30 + words * clique.len();
            if clique.iter().map(|&at| vertices[at].0).sum::<f64>() > 1.0 + MIN_CLIQUE_VIOLATION {
                clique.iter().for_each(|&at| times_in_cut[at] = times_in_cut[at].saturating_add(1));
                let mut members: Vec<u32> = clique.iter().map(|&at| vertices[at].1).collect();
                let is_nonnegative = |literal: u32| round.variables[literal as usize / 2].lower >= 0.0;
                round.work +=
                    self.extend(&mut members, |literal| as_affine(round, literal).is_some() && is_nonnegative(literal));
                let mut rhs = 1.0;
                for literal in members {
                    let (constant, slope) = as_affine(round, literal).unwrap_or_default();
                    round.add_term(Col(literal / 2).index(), slope);
                    rhs -= constant;
                }
                round.submit_cut(rhs);
            }
        }
    }
}
