//! Which problems the engine can solve, and by which methods.

use crate::budget::Budget;
use crate::network::NotNetworkError;
use crate::options::SolveMethod;
use crate::problem::Problem;
use crate::qp::{ConvexityStatus, check_convexity_within};
use crate::{lp, network};

/// The error for a problem, or a combination of options, that no solver handles.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct UnsupportedProblem(pub String);

/// Rejects with an error what no solver handles, and finds out whether the objective is convex. No task may run on a
/// problem whose convexity is still unknown.
pub fn supported(problem: &Problem, budget: &mut Budget) -> Result<ConvexityStatus, UnsupportedProblem> {
    let (options, quadratic) = (&problem.options, !problem.model.quadratic.is_empty());
    let reject = |feature: &str| Err(UnsupportedProblem(format!("{feature} is not supported")));
    match options.method {
        method @ (SolveMethod::Network | SolveMethod::NetworkDual) => {
            if let Err(NotNetworkError(reason)) = network::recognise(&problem.model) {
                return reject(&format!("the method '{method}' outside a network ({reason})"));
            }
        }
        _ if options.ranging && quadratic => return reject("ranging with a quadratic objective"),
        SolveMethod::ActiveSet if options.ranging => return reject("ranging by the active-set method"),
        SolveMethod::Barrier if problem.start_basis.is_some() => return reject("starting the barrier from a basis"),
        SolveMethod::Decomposition if problem.model.is_mip() => return reject("decomposition of a discrete model"),
        SolveMethod::Decomposition if problem.start_basis.is_some() => {
            return reject("starting decomposition from a basis");
        }
        SolveMethod::Auto
        | SolveMethod::Dual
        | SolveMethod::Primal
        | SolveMethod::Barrier
        | SolveMethod::ActiveSet
        | SolveMethod::Decomposition => {}
    }
    check_convexity_within(&problem.model, budget).map_err(|cause| UnsupportedProblem(cause.to_string()))
}

/// The methods that are worth racing on a continuous model, best first. On a network, no other method could keep up
/// with the network simplex.
pub fn racing_methods(problem: &Problem) -> Vec<SolveMethod> {
    match problem.options.method {
        SolveMethod::Auto if network::recognise(&problem.model).is_ok() => vec![SolveMethod::Network],
        _ => lp::racing_methods(problem),
    }
}
