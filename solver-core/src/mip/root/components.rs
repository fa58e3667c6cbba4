//! Connected components: solves the small independent parts of a model as sub-MIPs, since one tree over several parts
//! is as large as the product of their trees.

use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::mip::context::TaskContext;
use crate::mip::instance::builder::ModelBuilder;
use crate::mip::sub_mip;
use crate::mip::sub_mip::SubMipLimits;
use crate::model::{ColMatrix, Model, QuadraticTerm, Sos};
use crate::options::Options;
use crate::problem::Problem;
use crate::union_find::UnionFind;

/// A component with more integer columns than this stays in the model.
const MAX_COMPONENT_INTEGERS: usize = 500;
/// The node limit for one component.
const COMPONENT_NODE_LIMIT: u64 = 2000;

/// The work limit for one component.
const COMPONENT_WORK_LIMIT: u64 = 200_000_000;
/// No further component is tried after this many have hit a limit.
const MAX_UNSOLVED_COMPONENTS: usize = 2;

/// What solving a model's small connected components has achieved.
pub enum ComponentOutcome {
    /// No component could be split off and solved.
    Unchanged,
    /// The model with the solved components fixed.
    Reduced(Box<Model>),
    Infeasible,
}

/// The columns of each component, smallest component first.
fn connected_components(model: &Model) -> Vec<Vec<Col>> {
    // The rows are numbered after the columns.
    let mut connected = UnionFind::new(model.num_cols() + model.num_rows());
    let of_rows = model.matrix.triplets().map(|(col, row, _)| (col.index(), model.num_cols() + row.index()));
    let of_sets =
        model.sos.iter().flat_map(|set| set.members.windows(2)).map(|pair| (pair[0].0.index(), pair[1].0.index()));
    let of_products = model.quadratic.iter().map(|term| (term.first.index(), term.second.index()));
    for (a, b) in of_rows.chain(of_sets).chain(of_products) {
        connected.union(a as u32, b as u32);
    }
    // Components of equal size keep the order of their first columns.
    let (mut components, mut index_of_root) = (Vec::new(), vec![None; model.num_cols() + model.num_rows()]);
    for col in model.cols() {
        let index = *index_of_root[connected.find(col.0) as usize].get_or_insert_with(|| {
            components.push(Vec::new());
            components.len() - 1
        });
        components[index].push(col);
    }
    components.sort_by_key(Vec::len);
    components
}

/// The submodel on some columns, and the rows that they are in.
fn extract(model: &Model, cols: &[Col]) -> (Model, Vec<Row>) {
    let mut rows: Vec<Row> = cols.iter().flat_map(|&col| model.matrix.entries(col)).map(|(row, _)| row).collect();
    rows.sort_unstable();
    rows.dedup();
    let of_cols = |values: &ColVec<f64>| cols.iter().map(|&col| values[col]).collect();
    let of_rows = |values: &RowVec<f64>| rows.iter().map(|&row| values[row]).collect();
    let column = |&col: &Col| {
        model.matrix.entries(col).map(|(row, value)| (Row::new(rows.partition_point(|&other| other < row)), value))
    };
    let image = |col: Col| cols.binary_search(&col).ok().map(Col::new);
    let term =
        |term: &QuadraticTerm| Some(QuadraticTerm { first: image(term.first)?, second: image(term.second)?, ..*term });
    let set = |set: &Sos| {
        let members = set.members.iter().map(|&(col, weight)| Some((image(col)?, weight)));
        Some(Sos { name: String::new(), kind: set.kind, members: members.collect::<Option<_>>()? })
    };
    let component = Model {
        cost: of_cols(&model.cost),
        quadratic: model.quadratic.iter().filter_map(term).collect(),
        col_lower: of_cols(&model.col_lower),
        col_upper: of_cols(&model.col_upper),
        kind: cols.iter().map(|&col| model.kind[col]).collect(),
        row_lower: of_rows(&model.row_lower),
        row_upper: of_rows(&model.row_upper),
        matrix: ColMatrix::from_lines(rows.len(), cols.iter().map(column)),
        sos: model.sos.iter().filter_map(set).collect(),
        ..Model::default()
    };
    (component, rows)
}

pub fn solve_small_components(model: &Model, context: &mut TaskContext) -> ComponentOutcome {
    let mut components = connected_components(model);
    context.meter.spend(4 * model.matrix.nonzeros());
    // The largest component stays for the main search.
    components.pop();
    if components.is_empty() {
        return ComponentOutcome::Unchanged;
    }
    let options = Options {
        gap: 0.0,
        absolute_gap: 0.0,
        least_improvement: 0.0,
        components: false,
        ..sub_mip::inherited_options(context.options)
    };
    let (mut builder, mut failures) = (ModelBuilder::of(model), 0);
    let mut is_solved = ColVec::filled(model.num_cols(), false);
    for cols in components
        .iter()
        .filter(|cols| cols.iter().filter(|&&col| model.kind[col].is_integer()).count() <= MAX_COMPONENT_INTEGERS)
    {
        if failures == MAX_UNSOLVED_COMPONENTS || context.meter.must_stop() {
            break;
        }
        let (component, rows) = extract(model, cols);
        let problem = Problem { model: component, options: options.clone(), ..Problem::default() };
        let result = context.with_work_limit(COMPONENT_WORK_LIMIT, |context| {
            sub_mip::solve(&problem, context, SubMipLimits::thorough(COMPONENT_NODE_LIMIT))
        });
        match result.best {
            Some(best) if result.finished => {
                for (&col, &value) in cols.iter().zip(best.values.iter()) {
                    (builder.model.col_lower[col], builder.model.col_upper[col], is_solved[col]) = (value, value, true);
                }
                rows.into_iter().for_each(|row| builder.free_row(row));
            }
            None if result.finished => return ComponentOutcome::Infeasible,
            _ => failures += 1,
        }
    }
    builder.model.sos.retain(|set| !set.members.iter().any(|&(col, _)| is_solved[col]));
    if is_solved.contains(&true) {
        ComponentOutcome::Reduced(builder.finish().into())
    } else {
        ComponentOutcome::Unchanged
    }
}
