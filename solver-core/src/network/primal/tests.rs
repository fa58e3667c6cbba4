//! The two guards against cycling.

use fastrand::Rng;

use super::*;
use crate::budget::Budget;
use crate::network::tests::generate;
use crate::network::{NetworkMethod, NetworkSolver};

/// Pivots at most `limit` times from a strongly feasible start, and shows the method's state to `check`.
fn pivoted(network: &Network, limit: u64, patience: Option<usize>, check: impl FnOnce(&Primal, bool)) {
    let mut vertex = Vertex::natural(network, std::iter::empty());
    let excess = excesses(network, vertex.resting_flows(network));
    start::make_strongly_feasible(network, &mut vertex, excess);
    let mut primal = Primal::new(network, Numbers::of(network), &Options::default(), &mut vertex);
    primal.patience = patience;
    let (mut budget, mut observer) = (Budget::unlimited(), |_| {});
    let ended = primal.optimise(&mut Meter::new(&mut budget, &mut observer, limit, 0));
    check(&primal, ended == Ok(None));
}

#[test]
fn every_pivot_leaves_room_towards_the_root() {
    for seed in 0..300 {
        let network = Network::of(&generate::network(&mut Rng::with_seed(seed), 12)).unwrap();
        for limit in 0..20 {
            pivoted(&network, limit, None, |primal, _| {
                let mut links = primal.tree.downwards().map(|node| primal.tree.link(node));
                assert!(links.all(|link| link.up > 0.0 && link.down >= 0.0), "seed {seed}, after {limit} pivots");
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
            let network = Network::of(&model).unwrap();
            pivoted(&network, 100_000, Some(0), |primal, is_optimal| {
                let (objective, infeasibility) = primal.basis().measure(&network);
                let error = (objective - optimum).abs() / (1.0 + optimum.abs());
                assert!(is_optimal && error < 1e-7 && infeasibility < 1e-7, "seed {seed}");
            });
        }
    }
}
