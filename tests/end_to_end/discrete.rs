//! Discrete solves in one process.

use crate::models::{
    DEPOTS, DEPOTS_OPTIMUM, MarketSplit, Scratch, assert_cut_short, assert_near, assert_optimal, shows_a_gap,
    shows_the_tree,
};
use crate::process::{run, solve, start_solve};

#[test]
fn the_example_is_solved_and_its_solution_passes_the_check() {
    let scratch = Scratch::new();
    let solution = scratch.path("depots.sol");
    for threads in ["1", "4"] {
        assert_optimal(&solve(DEPOTS, &["--threads", threads, "--solution", &solution]), DEPOTS_OPTIMUM);
        assert_eq!(run(&["check", DEPOTS, &solution]).succeeded(), "feasible, with objective 2827\n");
    }
}

#[test]
fn every_selection_rule_and_thread_count_agrees_with_enumeration() {
    let (scratch, split) = (Scratch::new(), MarketSplit::new(3, 16));
    let (model, optimum) = (split.write(&scratch), split.optimum());
    for rule in ["hybrid", "best-bound", "best-estimate", "depth-first"] {
        for threads in ["1", "3"] {
            assert_optimal(
                &solve(&model, &["--threads", threads, "--set", &format!("node_selection={rule}")]),
                optimum,
            );
        }
    }
}

#[test]
fn a_pool_of_solutions_is_written_best_first() {
    let scratch = Scratch::new();
    let model = MarketSplit::new(3, 16).write(&scratch);
    let answer =
        solve(&model, &["--threads", "1", "--set", "solution_pool=3", "--solution", &scratch.path("best.sol")]);
    let pool: Vec<f64> = serde_json::from_value(answer["pool"].clone()).unwrap();
    assert!(pool.len() == 3 && pool.is_sorted() && answer["objective"] == pool[0], "{answer}");
    for (file, objective) in ["best.sol", "best.2.sol", "best.3.sol"].into_iter().zip(pool) {
        let verdict = run(&["check", &model, &scratch.path(file)]).succeeded();
        assert_near(&verdict.trim().rsplit(' ').next().unwrap().parse::<f64>().unwrap().into(), objective);
    }
}

#[test]
fn one_thread_takes_the_same_path_every_time() {
    let scratch = Scratch::new();
    let model = MarketSplit::endless().write(&scratch);
    let [first, second] = [(); 2].map(|()| {
        let answer = solve(&model, &["--threads", "1", "--set", "iteration_limit=30000"]);
        assert_cut_short(&answer, "iteration_limit");
        ["objective", "bound", "nodes", "iterations", "work"].map(|key| answer[key].clone())
    });
    assert_eq!(first, second);
}

#[test]
fn each_limit_ends_the_solve_with_its_status() {
    let scratch = Scratch::new();
    let model = MarketSplit::endless().write(&scratch);
    for threads in ["1", "2"] {
        let limited = |setting| solve(&model, &["--threads", threads, "--set", setting]);
        let answer = limited("node_limit=500");
        assert_cut_short(&answer, "node_limit");
        assert_eq!(answer["nodes"], 500);
        assert_cut_short(&limited("work_limit=0.05"), "work_limit");
        assert_eq!(limited("time_limit=0.2")["status"], "time_limit");
        let answer = limited("solution_limit=1");
        assert!(answer["status"] == "solution_limit" && answer["objective"].is_number(), "{answer}");
    }
}

#[test]
fn an_interrupt_returns_the_best_solution_and_bound() {
    let scratch = Scratch::new();
    let (model, solution) = (MarketSplit::endless().write(&scratch), scratch.path("best.sol"));
    for (threads, signal) in [("1", "INT"), ("2", "TERM")] {
        let mut solve = start_solve(&model, &["--threads", threads, "--solution", &solution]);
        solve.wait_until(shows_the_tree);
        solve.signal(signal);
        assert_cut_short(&solve.end().json(), "interrupted");
        run(&["check", &model, &solution]).succeeded();
    }
}

#[test]
fn a_start_a_branching_file_and_a_known_optimum_are_read() {
    let scratch = Scratch::new();
    let (best, order) = (scratch.path("best.sol"), scratch.file("order.txt", "open_mill 5 up 1 2\n"));
    assert_optimal(&solve(DEPOTS, &["--branching", &order, "--solution", &best]), DEPOTS_OPTIMUM);
    let whole = std::fs::read_to_string(&best).unwrap();
    let depots: Vec<&str> = whole.lines().filter(|line| line.starts_with("open_")).collect();
    for start in [best.clone(), scratch.file("part.sol", &depots.join("\n"))] {
        let answer = solve(DEPOTS, &["--threads", "1", "--start", &start, "--set", "solution_limit=1"]);
        assert_eq!(answer["objective"], DEPOTS_OPTIMUM);
    }
    for (limit, threads) in [("time_limit", "1"), ("work_limit", "2"), ("node_limit", "2"), ("iteration_limit", "1")] {
        let answer = solve(DEPOTS, &["--threads", threads, "--start", &best, "--set", &format!("{limit}=0")]);
        assert_eq!((answer["status"].as_str(), answer["objective"].as_f64()), (Some(limit), Some(DEPOTS_OPTIMUM)));
    }
    assert_optimal(&solve(DEPOTS, &["--debug-solution", &best, "--set", "presolve=off"]), DEPOTS_OPTIMUM);
    let wrong = scratch.file("wrong.sol", "open_mill 1\n");
    run(&["solve", DEPOTS, "--debug-solution", &wrong]).assert_failed(2, "is infeasible: row");
}

#[test]
fn the_log_shows_a_gap_before_the_root_ends() {
    let scratch = Scratch::new();
    let mut solve = start_solve(&MarketSplit::new(3, 16).write(&scratch), &["--threads", "1"]);
    assert!(!shows_the_tree(&solve.wait_until(shows_a_gap)));
}
