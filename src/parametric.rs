//! Parametric programming: traces the optimum of an LP or convex QP as a parameter changes its costs and row bounds.
//!
//! ```
//! use branchwork::parametric::{ParametricSweep, trace};
//! use branchwork::{Model, Options};
//!
//! let model = Model::read("examples/portfolio.lp")?;
//! let sweep = ParametricSweep::read("examples/portfolio.sweep", &model)?;
//! let path = trace(&model, &sweep, 0.0..=200.0, &Options::new())?;
//! for point in path.breakpoints() {
//!     println!("{}: {:?}", point.parameter, point.values);
//! }
//! let weights = path.values_at(10.0).expect("the path covers the range");
//! assert!((weights.iter().sum::<f64>() - 1.0).abs() < 1e-9);
//! # Ok::<(), branchwork::Error>(())
//! ```

use std::ops::RangeInclusive;

use branchwork_core::io::read_rates;
use branchwork_core::qp::parametric;

use crate::{Error, Model, Options, Status};

/// How much each cost and each row's bounds change per unit of the parameter.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ParametricSweep {
    /// The rate of each column's cost.
    pub costs: Vec<f64>,
    /// The rate of each row's bounds.
    pub sides: Vec<f64>,
}

/// A shorter name for [`ParametricSweep`].
pub type Sweep = ParametricSweep;

impl ParametricSweep {
    /// A sweep in which nothing changes.
    pub fn new(model: &Model) -> Self {
        Self { costs: vec![0.0; model.num_cols()], sides: vec![0.0; model.num_rows()] }
    }

    /// Reads lines of `cost COLUMN RATE` and `side ROW RATE`.
    pub fn read(path: impl AsRef<std::path::Path>, model: &Model) -> Result<Self, Error> {
        let (costs, sides) =
            read_rates(path.as_ref(), &model.validated_core_model()?).map_err(Error::from_file_error)?;
        Ok(Self { costs: costs.into_vec(), sides: sides.into_vec() })
    }
}

/// An optimum for one value of the parameter, in the model's own sense.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Breakpoint<'a> {
    /// The parameter's value.
    pub parameter: f64,
    /// The objective, with the costs at that value of the parameter.
    pub objective: f64,
    /// The value of each column.
    pub values: &'a [f64],
    /// The dual of each row.
    pub duals: &'a [f64],
}

/// The optima over a range of the parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct ParametricPath(parametric::TracedParametricPath);

/// A shorter name for [`ParametricPath`].
pub type Path = ParametricPath;

impl ParametricPath {
    /// `Optimal` if the whole range has been explored and some of it has an optimum, `Infeasible` or `Unbounded` if
    /// none has, and otherwise why the path is cut short.
    pub fn status(&self) -> Status {
        self.0.status
    }

    /// The breakpoints in ascending order, with both ends of the range. Values and duals are linear between neighbours.
    /// Where they jump, two breakpoints have the same parameter and hold the limits from below and from above.
    pub fn breakpoints(&self) -> impl ExactSizeIterator<Item = Breakpoint<'_>> {
        self.0.breakpoints.iter().map(|parametric::TracedBreakpoint { parameter, objective, values, duals }| {
            Breakpoint { parameter: *parameter, objective: *objective, values, duals }
        })
    }

    /// The parts of the range in which the model is `Infeasible` or `Unbounded`.
    pub fn gaps(&self) -> impl Iterator<Item = (RangeInclusive<f64>, Status)> {
        self.0.gaps.iter().map(|gap| (gap.from..=gap.to, gap.status))
    }

    /// An optimal solution for any value of the parameter that the path covers.
    pub fn values_at(&self, parameter: f64) -> Option<Vec<f64>> {
        self.0.values_at(parameter).map(|values| values.into_vec())
    }
}

/// Finds every breakpoint within a finite range of the parameter.
pub fn trace(
    model: &Model,
    sweep: &ParametricSweep,
    range: RangeInclusive<f64>,
    options: &Options,
) -> Result<ParametricPath, Error> {
    let (ParametricSweep { costs, sides }, (from, to)) = (sweep.clone(), range.into_inner());
    let sweep = parametric::ParameterSweep { cost_rates: costs.into(), row_bound_rates: sides.into(), from, to };
    let path =
        parametric::trace(&model.validated_core_model()?, &sweep, &options.0, &mut options.budget(Default::default()));
    path.map(ParametricPath).map_err(Error::refused)
}
