//! Decomposition from the command line, alone and on a cluster.

use std::fmt::Write;

use crate::coordinator::Coordinator;
use crate::models::*;
use crate::process::{run, solve, start_solve};

/// Commodities cross a grid whose roads get dearer with their total flow. Returns the model and its block file.
fn traffic(scratch: &Scratch, side: usize, commodities: usize) -> (String, String) {
    let (rng, nodes) = (&mut fastrand::Rng::with_seed(3), side * side);
    let steps = |node: usize| [(node + 1, !(node + 1).is_multiple_of(side)), (node + side, node + side < nodes)];
    let pairs =
        (0..nodes).flat_map(|node| steps(node).into_iter().filter(|step| step.1).map(move |step| (node, step.0)));
    let roads: Vec<_> = pairs.flat_map(|(a, b)| [(a, b), (b, a)]).collect();
    let linear: String = (0..roads.len()).map(|road| format!(" + {} t{road}", rng.u8(1..9))).collect();
    let squares: String = (0..roads.len()).map(|road| format!(" + 0.{} t{road}^2", rng.u8(1..9))).collect();
    let (mut model, mut blocks) =
        (format!("min\n{linear} + [{squares} ] / 2\nst\n"), format!("NBLOCKS\n{commodities}\n"));
    for k in 0..commodities {
        let (source, sink) = (rng.usize(..nodes / 2), rng.usize(nodes / 2..nodes));
        writeln!(blocks, "BLOCK {}", k + 1).unwrap();
        for node in 0..nodes {
            let sign =
                |&(a, b): &(usize, usize)| [(a, '+'), (b, '-')].into_iter().find(|end| end.0 == node).map(|end| end.1);
            let terms: String = roads
                .iter()
                .enumerate()
                .filter_map(|(road, ends)| Some(format!(" {} f{k}_{road}", sign(ends)?)))
                .collect();
            writeln!(model, "n{k}_{node}:{terms} = {}", 20 * (i32::from(node == source) - i32::from(node == sink)))
                .unwrap();
            writeln!(blocks, "n{k}_{node}").unwrap();
        }
    }
    for road in 0..roads.len() {
        let flows: String = (0..commodities).map(|k| format!(" + f{k}_{road}")).collect();
        writeln!(model, "total{road}:{flows} - t{road} = 0").unwrap();
    }
    (scratch.file("traffic.lp", &(model + "end\n")), scratch.file("traffic.dec", &blocks))
}

fn optimum(model: &str) -> f64 {
    solve(model, &["--method", "barrier", "--set", "crossover=on"])["objective"].as_f64().unwrap()
}

#[test]
fn given_and_detected_blocks_lead_to_the_exact_optimum_with_its_duals() {
    let scratch = Scratch::new();
    let (model, blocks) = traffic(&scratch, 5, 10);
    let (optimum, basis) = (optimum(&model), scratch.path("traffic.bas"));
    for (flags, source) in [
        (&["--blocks", &blocks, "--threads", "1"], "blocks 10 (given), linking rows 80"),
        (&["--method", "decomposition", "--threads", "3"], "blocks 10 (detected), linking rows 80"),
    ] {
        let ended = start_solve(&model, &[&flags[..], &["--write-basis", &basis]].concat()).end();
        assert!(ended.log.contains(source) && ended.log.contains("in the master"), "{}", ended.log);
        let answer = ended.json();
        assert_optimal(&answer, optimum);
        assert_eq!(answer["method"], "decomposition");
        assert_optimal(&solve(&model, &["--read-basis", &basis]), optimum);
    }
    let crashed = start_solve(&model, &["--method", "active-set", "--set", "decomposition_crash=on"]).end();
    assert!(crashed.log.contains("Decomposition: blocks 10"));
    assert_optimal(&crashed.json(), optimum);
}

#[test]
fn a_limit_leaves_a_feasible_point_and_a_bound_and_a_checkpoint_goes_on_from_them() {
    let scratch = Scratch::new();
    let (model, blocks) = traffic(&scratch, 6, 10);
    let flags =
        ["--blocks", &blocks, "--threads", "1", "--checkpoint", &scratch.path("rounds"), "--set", "log=verbose"];
    let stopped = solve(&model, &[&flags[..], &["--set", "iteration_limit=600"]].concat());
    assert_cut_short(&stopped, "iteration_limit");
    assert_eq!(stopped["method"], "decomposition");
    let resumed = start_solve(&model, &flags).end();
    assert!(resumed.log.contains("Going on from a checkpoint") && !resumed.log.contains("Round 1:"), "{}", resumed.log);
    assert_optimal(&resumed.json(), optimum(&model));
}

#[test]
fn the_rounds_survive_a_killed_worker_and_a_frozen_one() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&["--worker-timeout", "1000"]));
    let (model, blocks) = traffic(&scratch, 9, 20);
    let [killed, frozen] = [(); 2].map(|()| coordinator.add_worker("1"));
    let mut solve = coordinator.start_solve(&model, &["--blocks", &blocks, "--set", "log=verbose"]);
    solve.wait_for("Round 2:");
    frozen.signal("STOP");
    drop(killed);
    let _last = coordinator.add_worker("1");
    let ended = solve.end();
    assert!(ended.log.contains("was lost"), "{}", ended.log);
    assert_optimal(&ended.json(), optimum(&model));
}

#[test]
fn blocks_that_do_not_fit_are_refused_by_row() {
    let scratch = Scratch::new();
    let (model, _) = traffic(&scratch, 2, 2);
    let blocks = scratch.file("bad.dec", "NBLOCKS\n2\nBLOCK 1\nn0_0\nBLOCK 2\nn0_1\n");
    run(&["solve", &model, "--blocks", &blocks]).assert_failed(2, "bad.dec: line 6: row `n0_1` shares column");
    run(&["solve", DEPOTS, "--method", "decomposition"]).assert_failed(2, "decomposition of a discrete model");
}
