//! Solves the small independent parts of a model on their own, since one tree over several multiplies their trees.

use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::mip::context::Context;
use crate::mip::instance::builder::ModelBuilder;
use crate::mip::sub_mip;
use crate::model::{ColMatrix, Model, QuadraticTerm, Sos};
use crate::options::Options;
use crate::problem::Problem;

const MOST_INTEGERS: usize = 500;
const NODES: u64 = 2000;

/// The work for one part; the search for parts ends after this many are left unsolved.
const WORK: u64 = 200_000_000;
const MOST_FAILURES: usize = 2;

pub enum Parts {
    /// Nothing could be split off.
    Whole,
    /// The model with the solved parts fixed.
    Settled(Box<Model>),
    Infeasible,
}

/// The columns of each part, smallest part first.
fn parts(model: &Model) -> Vec<Vec<Col>> {
    let mut parent: Vec<usize> = (0..model.num_cols() + model.num_rows()).collect();
    let root = |parent: &mut [usize], mut at: usize| {
        while parent[at] != at {
            (parent[at], at) = (parent[parent[at]], parent[at]);
        }
        at
    };
    let of_rows = model.matrix.triplets().map(|(col, row, _)| (col.index(), model.num_cols() + row.index()));
    let of_sets =
        model.sos.iter().flat_map(|set| set.members.windows(2)).map(|pair| (pair[0].0.index(), pair[1].0.index()));
    let of_products = model.quadratic.iter().map(|term| (term.first.index(), term.second.index()));
    for (a, b) in of_rows.chain(of_sets).chain(of_products) {
        let (a, b) = (root(&mut parent, a), root(&mut parent, b));
        parent[a.max(b)] = a.min(b);
    }
    let mut parts = vec![Vec::new(); model.num_cols()];
    model.cols().for_each(|col| parts[root(&mut parent, col.index())].push(col));
    parts.retain(|part| !part.is_empty());
    parts.sort_by_key(Vec::len);
    parts
}

/// The model on some columns and the rows that they are in.
fn extract(model: &Model, cols: &[Col]) -> (Model, Vec<Row>) {
    let mut rows: Vec<Row> = cols.iter().flat_map(|&col| model.matrix.entries(col)).map(|entry| entry.0).collect();
    rows.sort_unstable();
    rows.dedup();
    let of_cols = |values: &ColVec<f64>| cols.iter().map(|&col| values[col]).collect();
    let of_rows = |values: &RowVec<f64>| rows.iter().map(|&row| values[row]).collect();
    let line = |&col: &Col| {
        model.matrix.entries(col).map(|(row, value)| (Row::new(rows.partition_point(|&other| other < row)), value))
    };
    let image = |col: Col| cols.binary_search(&col).ok().map(Col::new);
    let term =
        |term: &QuadraticTerm| Some(QuadraticTerm { first: image(term.first)?, second: image(term.second)?, ..*term });
    let set = |set: &Sos| {
        let members = set.members.iter().map(|&(col, weight)| Some((image(col)?, weight)));
        Some(Sos { name: String::new(), kind: set.kind, members: members.collect::<Option<_>>()? })
    };
    let part = Model {
        cost: of_cols(&model.cost),
        quadratic: model.quadratic.iter().filter_map(term).collect(),
        col_lower: of_cols(&model.col_lower),
        col_upper: of_cols(&model.col_upper),
        kind: cols.iter().map(|&col| model.kind[col]).collect(),
        row_lower: of_rows(&model.row_lower),
        row_upper: of_rows(&model.row_upper),
        matrix: ColMatrix::from_lines(rows.len(), cols.iter().map(line)),
        sos: model.sos.iter().filter_map(set).collect(),
        ..Model::default()
    };
    (part, rows)
}

pub fn solve_small_parts(model: &Model, context: &mut Context) -> Parts {
    let mut parts = parts(model);
    context.budget.spend(4 * model.matrix.nonzeros());
    parts.pop();
    if parts.is_empty() {
        return Parts::Whole;
    }
    let options =
        Options { gap: 0.0, absolute_gap: 0.0, least_improvement: 0.0, components: false, ..sub_mip::options(context) };
    let (mut draft, mut failures) = (ModelBuilder::of(model), 0);
    let mut settled = ColVec::filled(model.num_cols(), false);
    for cols in
        parts.iter().filter(|cols| cols.iter().filter(|&&col| model.kind[col].is_integer()).count() <= MOST_INTEGERS)
    {
        if failures == MOST_FAILURES || context.stopped() {
            break;
        }
        let (part, rows) = extract(model, cols);
        let problem = Problem { model: part, options: options.clone(), ..Problem::default() };
        let outcome =
            context.within(WORK, |context| sub_mip::solve(&problem, context, sub_mip::Scope::thorough(NODES)));
        match outcome.best {
            Some(best) if outcome.finished => {
                for (&col, &value) in cols.iter().zip(best.values.iter()) {
                    (draft.model.col_lower[col], draft.model.col_upper[col], settled[col]) = (value, value, true);
                }
                rows.into_iter().for_each(|row| draft.free_row(row));
            }
            None if outcome.finished => return Parts::Infeasible,
            _ => failures += 1,
        }
    }
    draft.model.sos.retain(|set| !set.members.iter().any(|member| settled[member.0]));
    if settled.contains(&true) { Parts::Settled(draft.finish().into()) } else { Parts::Whole }
}
