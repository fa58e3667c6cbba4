//! Builds the reformulated model from the substitutions `x = x0 + By` of its blocks.
//!
//! Each block's equations are removed, and the bounds of `x` become rows in the free integer columns `y`. A kept column
//! gets a linking equation instead.

use std::collections::BTreeMap;

use dashu_int::IBig;

use super::LatticeReformulation;
use super::col_bounds::declared_bounds;
use super::diophantine::DiophantineSystem;
use super::fractions::fraction;
use super::quadratic::SubstitutedQuadraticObjective;
use super::substitution::LatticeBlockSubstitution;
use crate::exact::{Rational, nearest_double};
use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::model::{ColKind, ColMatrix, Model, QuadraticTerm};
use crate::presolve::interval::{BOTH_SIDES, ClosedInterval};
use crate::presolve::{LatticeBlockRecord, Postsolve};

/// Applies the substitutions, whose blocks share no column.
pub fn substitute(model: &Model, substitutions: Vec<LatticeBlockSubstitution>) -> LatticeReformulation {
    let mut builder = ReformulatedModelBuilder::new(model, &substitutions);
    let blocks = substitutions.into_iter().map(|substitution| builder.add_block(substitution)).collect();
    builder.finish(blocks)
}

/// `interval - constant`, rounded only once.
fn shifted(mut interval: ClosedInterval, constant: &Rational) -> ClosedInterval {
    for side in BOTH_SIDES {
        if interval[side].is_finite() {
            interval[side] = nearest_double(&(fraction(interval[side]) - constant));
        }
    }
    interval
}

/// The builder of the model after a lattice reformulation. The kept rows and columns come first, in their original
/// order.
struct ReformulatedModelBuilder<'a> {
    original: &'a Model,
    model: Model,
    entries: ColVec<Vec<(Row, f64)>>,
    new_row: RowVec<Option<Row>>,
    new_col: ColVec<Option<Col>>,
    /// For each new column, its original index. For a multiplier this is the first column of its block.
    sources: ColVec<Col>,
    /// The objective's constant, which is rounded only at the end.
    offset: Rational,
    /// The original columns whose quadratic terms have been rewritten in multipliers.
    is_rewritten: ColVec<bool>,
}

impl<'a> ReformulatedModelBuilder<'a> {
    fn new(original: &'a Model, substitutions: &[LatticeBlockSubstitution]) -> Self {
        let mut is_replaced = ColVec::filled(original.num_cols(), false);
        let mut is_solved = RowVec::filled(original.num_rows(), false);
        let mut constants: BTreeMap<Row, Rational> = BTreeMap::new();
        for LatticeBlockSubstitution { system, is_kept, rows, .. } in substitutions {
            system.cols.iter().zip(is_kept).for_each(|(&col, is_kept)| is_replaced[col] = !is_kept);
            system.equations.iter().filter_map(|equation| equation.source).for_each(|row| is_solved[row] = true);
            rows.iter().for_each(|(&row, form)| *constants.entry(row).or_default() += &form.constant);
        }
        let mut builder = Self {
            original,
            model: Model { sense: original.sense, ..Model::default() },
            entries: ColVec::default(),
            new_row: RowVec::filled(original.num_rows(), None),
            new_col: ColVec::filled(original.num_cols(), None),
            sources: ColVec::default(),
            offset: fraction(original.offset),
            is_rewritten: ColVec::filled(original.num_cols(), false),
        };
        for row in original.rows().filter(|&row| !is_solved[row]) {
            let row_bounds = ClosedInterval::new(original.row_lower[row], original.row_upper[row]);
            let row_bounds = constants.get(&row).map_or(row_bounds, |constant| shifted(row_bounds, constant));
            builder.new_row[row] = Some(builder.add_row(row_bounds));
        }
        for col in original.cols().filter(|&col| !is_replaced[col]) {
            let entries = original.matrix.entries(col).filter_map(|(row, value)| Some((builder.new_row[row]?, value)));
            let (entries, bounds) = (entries.collect(), declared_bounds(original, col));
            builder.new_col[col] = Some(builder.add_col(col, original.kind[col], original.cost[col], bounds, entries));
        }
        builder
    }

    fn add_row(&mut self, row_bounds: ClosedInterval) -> Row {
        self.model.row_lower.push(row_bounds.lower());
        self.model.row_upper.push(row_bounds.upper());
        Row::new(self.model.num_rows() - 1)
    }

    fn add_col(
        &mut self,
        source: Col,
        kind: ColKind,
        cost: f64,
        bounds: ClosedInterval,
        entries: Vec<(Row, f64)>,
    ) -> Col {
        self.model.kind.push(kind);
        self.model.cost.push(cost);
        self.model.col_lower.push(bounds.lower());
        self.model.col_upper.push(bounds.upper());
        self.entries.push(entries);
        self.sources.push(source);
        Col::new(self.model.num_cols() - 1)
    }

    /// Adds the row in which `By` stands for one of a block's columns: its linking equation if it is kept, and
    /// otherwise its bounds. A free column that is not kept needs no row.
    fn row_for_col(&mut self, col: Col, origin: i64) -> Option<Row> {
        let bounds = declared_bounds(self.original, col);
        let Some(kept) = self.new_col[col] else {
            return (bounds != ClosedInterval::ALL).then(|| self.add_row(shifted(bounds, &IBig::from(origin).into())));
        };
        let row = self.add_row(ClosedInterval::point(-origin as f64));
        self.entries[kept].push((row, -1.0));
        // The multipliers make the column an integer, and branching on a wide column is what the reformulation is meant
        // to avoid.
        if bounds.width() > 1.0 {
            self.model.kind[kept] = ColKind::Continuous;
        }
        Some(row)
    }

    fn add_block(&mut self, substitution: LatticeBlockSubstitution) -> LatticeBlockRecord {
        let LatticeBlockSubstitution {
            system: DiophantineSystem { cols, .. },
            origin,
            basis,
            objective,
            quadratic,
            rows,
            ..
        } = substitution;
        let of_cols: Vec<_> = cols.iter().zip(&origin).map(|(&col, &origin)| self.row_for_col(col, origin)).collect();
        self.offset += &objective.constant;
        let mut multipliers = Vec::new();
        // The region is thinnest along the last basis vector, and branching breaks ties towards the first column.
        for (position, vector) in basis.iter().enumerate().rev() {
            let in_rows = rows.iter().map(|(&row, form)| (self.new_row[row], form.coefficients[position]));
            let in_bounds = of_cols.iter().zip(vector).map(|(&row, &entry)| (row, entry as f64));
            let entries = in_rows.chain(in_bounds).filter_map(|(row, value)| Some((row?, value))).collect();
            multipliers.push(self.add_col(
                cols[0],
                ColKind::Integer,
                objective.coefficients[position],
                ClosedInterval::ALL,
                entries,
            ));
        }
        multipliers.reverse();
        if let Some(form) = quadratic {
            self.rewrite_objective(&cols, &multipliers, &form);
        }
        LatticeBlockRecord::new(cols, origin, basis, multipliers)
    }

    /// Moves the costs and quadratic terms of a block's columns to its multipliers, even if the columns are kept.
    fn rewrite_objective(&mut self, cols: &[Col], multipliers: &[Col], form: &SubstitutedQuadraticObjective) {
        for &col in cols {
            self.is_rewritten[col] = true;
            if let Some(kept) = self.new_col[col] {
                self.model.cost[kept] = 0.0;
            }
        }
        let renumbered = |col: Col| self.new_col[col].expect("the other columns of quadratic terms stay");
        form.cross_terms.iter().for_each(|terms| self.model.cost[renumbered(terms.col)] = terms.cost);
        self.model.quadratic.extend(form.terms(multipliers, renumbered));
    }

    fn finish(mut self, blocks: Vec<LatticeBlockRecord>) -> LatticeReformulation {
        let renumbered = |col: Col| self.new_col[col].expect("columns of sets and quadratic terms stay");
        for term in &self.original.quadratic {
            if !self.is_rewritten[term.first] && !self.is_rewritten[term.second] {
                let (first, second) = (renumbered(term.first), renumbered(term.second));
                self.model.quadratic.push(QuadraticTerm { first, second, ..*term });
            }
        }
        self.model.quadratic = QuadraticTerm::merged(self.model.quadratic);
        (self.model.offset, self.model.sos) = (nearest_double(&self.offset), self.original.sos.clone());
        self.model.sos.iter_mut().flat_map(|set| &mut set.members).for_each(|(col, _)| *col = renumbered(*col));
        self.model.matrix = ColMatrix::from_lines(self.model.num_rows(), self.entries.into_vec());
        LatticeReformulation {
            model: self.model,
            replaced_cols: blocks.iter().map(|block| block.cols.len()).sum(),
            basis_vectors: blocks.iter().map(|block| block.multipliers.len()).sum(),
            postsolve: Postsolve::of_lattice_blocks(self.original, self.sources, blocks),
        }
    }
}
