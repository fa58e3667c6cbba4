//! Which problems the engine can solve, and by which methods.

use crate::budget::Budget;
use crate::network::NotNetwork;
use crate::options::Method;
use crate::problem::Problem;
use crate::qp::{Convexity, check_convexity_within};
use crate::{lp, network};

/// The error for a problem, or a combination of options, that no solver handles.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct UnsupportedProblem(pub String);

/// Rejects with an error what no solver handles, and finds out whether the objective is convex. No task may run on a
/// problem whose convexity is still unknown.
pub fn supported(problem: &Problem, budget: &mut Budget) -> Result<Convexity, UnsupportedProblem> {
    let (options, quadratic) = (&problem.options, !problem.model.quadratic.is_empty());
    let reject = |feature: &str| Err(UnsupportedProblem(format!("{feature} is not supported")));
    match options.method {
        method @ (Method::Network | Method::NetworkDual) => {
            if let Err(NotNetwork(reason)) = network::recognise(&problem.model) {
                return reject(&format!("the method '{method}' outside a network ({reason})"));
            }
        }
        _ if options.ranging && quadratic => return reject("ranging with a quadratic objective"),
        Method::ActiveSet if options.ranging => return reject("ranging by the active-set method"),
        Method::Barrier if problem.start_basis.is_some() => return reject("starting the barrier from a basis"),
        Method::Decomposition if problem.model.is_mip() => return reject("decomposition of a discrete model"),
        Method::Decomposition if problem.start_basis.is_some() => return reject("starting decomposition from a basis"),
        Method::Auto | Method::Dual | Method::Primal | Method::Barrier | Method::ActiveSet | Method::Decomposition => {}
    }
    check_convexity_within(&problem.model, budget).map_err(|cause| UnsupportedProblem(cause.to_string()))
}

/// The methods that are worth racing on a continuous model, best first. On a network, no other method could keep up
/// with the network simplex.
pub fn racing_methods(problem: &Problem) -> Vec<Method> {
    match problem.options.method {
        Method::Auto if network::recognise(&problem.model).is_ok() => vec![Method::Network],
        _ => lp::racing_methods(problem),
    }
}
