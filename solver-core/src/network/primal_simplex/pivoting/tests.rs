//! Tests the two guards against cycling: strongly feasible trees and Bland's rule.

use fastrand::Rng;

use super::*;
use crate::budget::Budget;
use crate::network::tests::generate;
use crate::network::{NetworkMethod, NetworkSolver};

/// Pivots at most `limit` times from a strongly feasible start, and shows the method's state to `check`.
fn pivoted(
    network: &FlowNetwork,
    limit: u64,
    stall_limit: Option<usize>,
    check: impl FnOnce(&PrimalNetworkSimplex, bool),
) {
    let mut basis = NetworkBasis::with_default_statuses(network, std::iter::empty());
    let excess = excesses(network, basis.nonbasic_flows(network));
    start::make_strongly_feasible(network, &mut basis, excess);
    let mut primal =
        PrimalNetworkSimplex::new(network, NetworkDataProperties::of(network), &Options::default(), &mut basis);
    primal.stall_limit = stall_limit;
    let (mut budget, mut observer) = (Budget::unlimited(), |_| {});
    let ended = primal.optimise(&mut NetworkWorkMeter::new(&mut budget, &mut observer, limit, 0));
    check(&primal, ended == Ok(None));
}

#[test]
fn every_pivot_keeps_the_tree_strongly_feasible() {
    for seed in 0..300 {
        let network = FlowNetwork::of(&generate::network(&mut Rng::with_seed(seed), 12)).unwrap();
        for limit in 0..20 {
            pivoted(&network, limit, None, |primal, _| {
                let mut tree_arcs = primal.tree.nodes_parents_first().map(|node| primal.tree.parent_arc(node));
                assert!(
                    tree_arcs.all(|tree_arc| tree_arc.residual_up > 0.0 && tree_arc.residual_down >= 0.0),
                    "seed {seed}, after {limit} pivots"
                );
            });
        }
    }
}

#[test]
fn blands_rule_reaches_the_same_optimum() {
    for seed in 0..500 {
        let model = generate::network(&mut Rng::with_seed(seed), 20);
        let mut solver = NetworkSolver::new(&model, &Options::default()).unwrap();
        if solver.solve(NetworkMethod::Dual, &mut Budget::unlimited()) == Status::Optimal {
            let optimum = model.sense.sign() * (model.objective(&solver.solution().values) - model.offset);
            let network = FlowNetwork::of(&model).unwrap();
            pivoted(&network, 100_000, Some(0), |primal, is_optimal| {
                let (objective, infeasibility) = primal.current_basis().objective_and_infeasibility(&network);
                let error = (objective - optimum).abs() / (1.0 + optimum.abs());
                assert!(is_optimal && error < 1e-7 && infeasibility < 1e-7, "seed {seed}");
            });
        }
    }
}
