//! Substitutes `x = x0 + By` in a model, and maps points in both directions.
//!
//! The block's equations go, and the bounds of `x` become rows in the free integer columns `y`. A column that has a
//! structure of its own to lose stays in the model, and an equation ties it to the `y`. A block of quadratic terms has
//! its whole objective rewritten in the `y`.

use std::collections::BTreeMap;

use dashu_int::IBig;
use serde::{Deserialize, Serialize};

use super::Reformulation;
use super::basis::{AffineLattice, Vector, product};
use super::bounds::declared;
use super::exact::{BIG_OPERATION_WORK, FRACTION_OPERATION_WORK, INPUT_ERROR, common_step, fraction, to_float};
use super::gram_schmidt::GramSchmidt;
use super::quadratic::QuadraticImage;
use super::system::System;
use crate::budget::Budget;
use crate::dense::largest;
use crate::exact::{Rational, rounded};
use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::model::{ColKind, ColMatrix, Model, QuadraticTerm, RowMatrix};
use crate::presolve::Postsolve;
use crate::presolve::range::{Range, SIDES};

/// Floating point holds all integers up to this exactly.
pub const LARGEST_EXACT: i64 = 1 << 53;

/// The equation of a column that stays has no larger coefficients, or the multipliers' rounding errors would move it.
const LARGEST_TIE: i64 = 1_000_000_000;

/// A column in more rows than this, besides its block's, stays so that they do not all become dense.
const MOST_FILLED_ROWS: usize = 20;

/// Rounding errors leave a remainder after the nearest plane method, which a few repetitions remove.
const MOST_ROUNDING_PASSES: usize = 10;

/// The record of one block: `cols = origin + basis y`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parametrisation {
    /// Of the model before the reformulation.
    pub cols: Vec<Col>,
    origin: Vec<i64>,
    basis: Vec<Vec<i64>>,
    /// The new model's column for each basis vector.
    pub multipliers: Vec<Col>,
}

impl Parametrisation {
    fn point(&self, multiples: &[f64]) -> impl Iterator<Item = f64> {
        self.origin.iter().enumerate().map(move |(place, &origin)| {
            let terms = self.basis.iter().zip(multiples);
            let terms = terms.map(|(vector, &multiple)| i128::from(vector[place]).saturating_mul(multiple as i128));
            terms.fold(i128::from(origin), i128::saturating_add) as f64
        })
    }

    /// Sets the block's columns in `original`, exactly, from a point of the new model.
    pub fn primal(&self, reformulated: &ColVec<f64>, original: &mut ColVec<f64>) {
        let multiples: Vec<_> = self.multipliers.iter().map(|&col| reformulated[col].round()).collect();
        self.cols.iter().zip(self.point(&multiples)).for_each(|(&col, value)| original[col] = value);
    }

    /// Sets the multipliers in `reformulated`. A point that is not on the lattice is mapped to one nearby.
    pub fn reduce(&self, original: &ColVec<f64>, reformulated: &mut ColVec<f64>) {
        let floats = |vector: &Vec<i64>| vector.iter().map(|&entry| entry as f64).collect();
        let (orthogonal, mut multiples) = (GramSchmidt::of(self.basis.iter().map(floats)), vec![0.0; self.basis.len()]);
        for _ in 0..MOST_ROUNDING_PASSES {
            let remainder = self.cols.iter().zip(self.point(&multiples)).map(|(&col, value)| original[col] - value);
            let steps = orthogonal.nearest_plane(remainder.collect());
            if steps.iter().all(|&step| step == 0.0) {
                break;
            }
            multiples.iter_mut().zip(steps).for_each(|(multiple, step)| *multiple += step);
        }
        self.multipliers.iter().zip(multiples).for_each(|(&col, multiple)| reformulated[col] = multiple);
    }
}

/// A linear function of the replaced columns, as one of the multipliers.
#[derive(Clone)]
pub struct Image {
    pub constant: Rational,
    coefficients: Vec<f64>,
}

impl Image {
    /// `terms` has a coefficient for each of the block's columns.
    fn new(terms: &[Rational], lattice: &AffineLattice) -> Self {
        Self::of_sum(terms, &vec![Rational::ZERO; terms.len()], lattice)
    }

    /// The image of `terms + addends`, of which only the terms can have been rounded.
    pub fn of_sum(terms: &[Rational], addends: &[Rational], lattice: &AffineLattice) -> Self {
        let sums: Vec<_> = terms.iter().zip(addends).map(|(term, addend)| term + addend).collect();
        let (step, integers) = common_step(&sums);
        let value = |vector: &Vector| &step * product(&integers, vector);
        let error_of = |term: &Rational| if term.is_int() { 0.0 } else { INPUT_ERROR * rounded(term).abs() };
        let errors: Vec<_> = terms.iter().map(error_of).collect();
        // Where rounded terms cancel, only their errors are left.
        let coefficient = |vector: &Vector| {
            let noise: f64 = errors.iter().zip(vector).map(|(error, entry)| error * to_float(entry).abs()).sum();
            let sum = rounded(&value(vector));
            if sum.abs() <= noise { 0.0 } else { sum }
        };
        Self { constant: value(&lattice.origin), coefficients: lattice.basis.iter().map(coefficient).collect() }
    }
}

/// All that changes in the model for one block.
pub struct Replacement {
    system: System,
    origin: Vec<i64>,
    basis: Vec<Vec<i64>>,
    /// For each of the block's columns, whether it stays in the model.
    stays: Vec<bool>,
    objective: Image,
    /// What replaces the quadratic terms of the block's columns, unless those stay as they are.
    quadratic: Option<QuadraticImage>,
    rows: BTreeMap<Row, Image>,
}

fn exact_entries(entries: &[IBig]) -> Option<Vec<i64>> {
    entries
        .iter()
        .map(|entry| i64::try_from(entry).ok().filter(|entry| (-LARGEST_EXACT..=LARGEST_EXACT).contains(entry)))
        .collect()
}

fn is_in_set_or_product(model: &Model, col: Col) -> bool {
    model.quadratic.iter().any(|term| term.first == col || term.second == col)
        || model.sos.iter().flat_map(|set| &set.members).any(|&(member, _)| member == col)
}

/// Whether a column is a binary with other rows, or has many other rows.
fn has_own_rows(model: &Model, system: &System, col: Col) -> bool {
    let other_rows = model.matrix.entries(col).filter(|&(row, _)| !system.has_equation(row)).count();
    other_rows > MOST_FILLED_ROWS || (other_rows > 0 && declared(model, col).width() <= 1.0)
}

/// Whether the origin is as good as any other solution: it is feasible, and nothing else depends on the columns.
pub fn origin_suffices(model: &Model, rows: &RowMatrix, system: &System, lattice: &AffineLattice) -> bool {
    let value = |col: Col| system.cols.binary_search(&col).ok().map(|place| &lattice.origin[place]);
    let contains = |range: Range, value: f64| range.lower() <= value && value <= range.upper();
    let holds = |row: Row| {
        let activity = rows
            .entries(row)
            .try_fold(Rational::ZERO, |sum, (col, coefficient)| Some(sum + fraction(coefficient) * value(col)?));
        let sides = Range::new(model.row_lower[row], model.row_upper[row]);
        activity.is_some_and(|activity| contains(sides, rounded(&activity)))
    };
    system.cols.iter().zip(&lattice.origin).all(|(&col, value)| {
        model.cost[col] == 0.0
            && contains(declared(model, col), to_float(value))
            && !is_in_set_or_product(model, col)
            && model.matrix.entries(col).all(|(row, _)| system.has_equation(row) || holds(row))
    })
}

impl Replacement {
    /// Gives nothing if a number of the new model would be too large to be exact.
    pub fn new(
        model: &Model,
        system: System,
        lattice: &AffineLattice,
        quadratic: Option<QuadraticImage>,
        budget: &mut Budget,
    ) -> Option<Self> {
        let count = system.cols.len();
        budget.spend(count * (model.quadratic.len() + model.sos.len()));
        let must_stay =
            |&col: &Col| has_own_rows(model, &system, col) || (quadratic.is_none() && is_in_set_or_product(model, col));
        let stays: Vec<_> = system.cols.iter().map(must_stay).collect();
        let zeros = || vec![Rational::ZERO; count];
        let (mut costs, mut terms) = (zeros(), BTreeMap::new());
        for (place, &col) in system.cols.iter().enumerate().filter(|&(place, _)| !stays[place]) {
            costs[place] = fraction(model.cost[col]);
            for (row, value) in model.matrix.entries(col).filter(|&(row, _)| !system.has_equation(row)) {
                terms.entry(row).or_insert_with(zeros)[place] = fraction(value);
            }
        }
        budget.spend((terms.len() + 1) * count * (FRACTION_OPERATION_WORK + BIG_OPERATION_WORK * lattice.basis.len()));
        if budget.exhausted() {
            return None;
        }

        let objective = quadratic.as_ref().map_or_else(|| Image::new(&costs, lattice), |image| image.linear.clone());
        let rows: BTreeMap<_, _> = terms.into_iter().map(|(row, terms)| (row, Image::new(&terms, lattice))).collect();
        if rows.values().chain([&objective]).any(|image| largest(&image.coefficients) > LARGEST_EXACT as f64) {
            return None;
        }
        let origin = exact_entries(&lattice.origin[..count])?;
        let basis: Vec<_> =
            lattice.basis.iter().map(|vector| exact_entries(&vector[..count])).collect::<Option<_>>()?;
        let is_modest = |place: usize| basis.iter().all(|vector| vector[place].abs() <= LARGEST_TIE);
        let has_modest_ties = (0..count).filter(|&place| stays[place]).all(is_modest);
        has_modest_ties.then_some(Self { system, origin, basis, stays, objective, quadratic, rows })
    }

    pub fn cols(&self) -> &[Col] {
        &self.system.cols
    }
}

/// `range - constant`, rounded only once.
fn shifted(mut range: Range, constant: &Rational) -> Range {
    for side in SIDES {
        if range[side].is_finite() {
            range[side] = rounded(&(fraction(range[side]) - constant));
        }
    }
    range
}

/// The new model while it is put together. Its rows and columns start with those that are kept, in their order.
struct Builder<'a> {
    original: &'a Model,
    model: Model,
    entries: ColVec<Vec<(Row, f64)>>,
    new_row: RowVec<Option<Row>>,
    new_col: ColVec<Option<Col>>,
    /// For each new column, the original one that it is, or else the first of its block.
    sources: ColVec<Col>,
    /// The objective's constant, which is rounded only at the end.
    offset: Rational,
    /// The original columns whose quadratic terms have been rewritten in multipliers.
    is_rewritten: ColVec<bool>,
}

impl<'a> Builder<'a> {
    fn new(original: &'a Model, replacements: &[Replacement]) -> Self {
        let mut is_replaced = ColVec::filled(original.num_cols(), false);
        let mut is_solved = RowVec::filled(original.num_rows(), false);
        let mut constants: BTreeMap<Row, Rational> = BTreeMap::new();
        for Replacement { system, stays, rows, .. } in replacements {
            system.cols.iter().zip(stays).for_each(|(&col, stays)| is_replaced[col] = !stays);
            system.equations.iter().filter_map(|equation| equation.source).for_each(|row| is_solved[row] = true);
            rows.iter().for_each(|(&row, image)| *constants.entry(row).or_default() += &image.constant);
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
            let sides = Range::new(original.row_lower[row], original.row_upper[row]);
            let sides = constants.get(&row).map_or(sides, |constant| shifted(sides, constant));
            builder.new_row[row] = Some(builder.add_row(sides));
        }
        for col in original.cols().filter(|&col| !is_replaced[col]) {
            let entries = original.matrix.entries(col).filter_map(|(row, value)| Some((builder.new_row[row]?, value)));
            let (entries, bounds) = (entries.collect(), declared(original, col));
            builder.new_col[col] = Some(builder.add_col(col, original.kind[col], original.cost[col], bounds, entries));
        }
        builder
    }

    fn add_row(&mut self, sides: Range) -> Row {
        self.model.row_lower.push(sides.lower());
        self.model.row_upper.push(sides.upper());
        Row::new(self.model.num_rows() - 1)
    }

    fn add_col(&mut self, source: Col, kind: ColKind, cost: f64, bounds: Range, entries: Vec<(Row, f64)>) -> Col {
        self.model.kind.push(kind);
        self.model.cost.push(cost);
        self.model.col_lower.push(bounds.lower());
        self.model.col_upper.push(bounds.upper());
        self.entries.push(entries);
        self.sources.push(source);
        Col::new(self.model.num_cols() - 1)
    }

    /// The row in which `By` stands for one of a block's columns, unless that is free and gone.
    fn row_for_col(&mut self, col: Col, origin: i64) -> Option<Row> {
        let bounds = declared(self.original, col);
        let Some(kept) = self.new_col[col] else {
            return (bounds != Range::ALL).then(|| self.add_row(shifted(bounds, &IBig::from(origin).into())));
        };
        let row = self.add_row(Range::point(-origin as f64));
        self.entries[kept].push((row, -1.0));
        // The multipliers make it an integer, and branching on a wide column is what would not end.
        if bounds.width() > 1.0 {
            self.model.kind[kept] = ColKind::Continuous;
        }
        Some(row)
    }

    fn add_block(&mut self, replacement: Replacement) -> Parametrisation {
        let Replacement { system: System { cols, .. }, origin, basis, objective, quadratic, rows, .. } = replacement;
        let of_cols: Vec<_> = cols.iter().zip(&origin).map(|(&col, &origin)| self.row_for_col(col, origin)).collect();
        self.offset += &objective.constant;
        let mut multipliers = Vec::new();
        // The region is thinnest along the last basis vector, and branching breaks ties towards the first column.
        for (place, vector) in basis.iter().enumerate().rev() {
            let in_rows = rows.iter().map(|(&row, image)| (self.new_row[row], image.coefficients[place]));
            let in_bounds = of_cols.iter().zip(vector).map(|(&row, &entry)| (row, entry as f64));
            let entries = in_rows.chain(in_bounds).filter_map(|(row, value)| Some((row?, value))).collect();
            multipliers.push(self.add_col(
                cols[0],
                ColKind::Integer,
                objective.coefficients[place],
                Range::ALL,
                entries,
            ));
        }
        multipliers.reverse();
        if let Some(image) = quadratic {
            self.rewrite_objective(&cols, &multipliers, &image);
        }
        Parametrisation { cols, origin, basis, multipliers }
    }

    /// Moves the costs and quadratic terms of a block's columns to its multipliers, even if the columns stay.
    fn rewrite_objective(&mut self, cols: &[Col], multipliers: &[Col], image: &QuadraticImage) {
        for &col in cols {
            self.is_rewritten[col] = true;
            if let Some(kept) = self.new_col[col] {
                self.model.cost[kept] = 0.0;
            }
        }
        let renamed = |col: Col| self.new_col[col].expect("the other columns of quadratic terms stay");
        image.cross_terms.iter().for_each(|terms| self.model.cost[renamed(terms.col)] = terms.cost);
        self.model.quadratic.extend(image.terms(multipliers, renamed));
    }

    fn finish(mut self, blocks: Vec<Parametrisation>) -> Reformulation {
        let renamed = |col: Col| self.new_col[col].expect("columns of sets and quadratic terms stay");
        for term in &self.original.quadratic {
            if !self.is_rewritten[term.first] && !self.is_rewritten[term.second] {
                let (first, second) = (renamed(term.first), renamed(term.second));
                self.model.quadratic.push(QuadraticTerm { first, second, ..*term });
            }
        }
        self.model.quadratic = QuadraticTerm::merged(self.model.quadratic);
        (self.model.offset, self.model.sos) = (rounded(&self.offset), self.original.sos.clone());
        self.model.sos.iter_mut().flat_map(|set| &mut set.members).for_each(|(col, _)| *col = renamed(*col));
        self.model.matrix = ColMatrix::from_lines(self.model.num_rows(), self.entries.into_vec());
        Reformulation {
            model: self.model,
            replaced_cols: blocks.iter().map(|block| block.cols.len()).sum(),
            basis_vectors: blocks.iter().map(|block| block.basis.len()).sum(),
            postsolve: Postsolve::of_lattices(self.original, self.sources, blocks),
        }
    }
}

pub fn substitute(model: &Model, replacements: Vec<Replacement>) -> Reformulation {
    let mut builder = Builder::new(model, &replacements);
    let blocks = replacements.into_iter().map(|replacement| builder.add_block(replacement)).collect();
    builder.finish(blocks)
}
