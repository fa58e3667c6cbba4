//! The example programs.

use crate::coordinator::Coordinator;
use crate::process::Process;

/// The shortest tour of the example's first cities, by dynamic programming over their subsets.
fn shortest_tour(cities: usize) -> f64 {
    let place = |city: usize| ((city * city * 389 % 1009) as f64, (city * city * city * 577 % 1013) as f64);
    let length = |a: usize, b: usize| (place(a).0 - place(b).0).hypot(place(a).1 - place(b).1).round();
    let mut best = vec![vec![f64::INFINITY; cities]; 1 << cities];
    best[1][0] = 0.0;
    for (visited, last) in (1..best.len()).step_by(2).flat_map(|visited| (0..cities).map(move |last| (visited, last))) {
        for next in (0..cities).filter(|next| visited >> next & 1 == 0) {
            best[visited | 1 << next][next] =
                best[visited | 1 << next][next].min(best[visited][last] + length(last, next));
        }
    }
    (1..cities).map(|last| best[best.len() - 1][last] + length(last, 0)).fold(f64::INFINITY, f64::min)
}

fn first_line(process: Process) -> String {
    process.end().succeeded().lines().next().unwrap().into()
}

#[test]
fn the_salesman_finds_the_shortest_tour() {
    let found = first_line(Process::start_example("salesman", &["solve", "14"], &[]));
    assert_eq!(found, format!("optimal: 14 cities in a length of {}", shortest_tour(14)));
}

#[test]
fn the_salesman_runs_on_two_workers_that_have_its_plugin_and_on_no_other() {
    let alone = first_line(Process::start_example("salesman", &["solve", "70"], &[]));
    assert!(alone.starts_with("optimal: 70 cities"), "{alone}");

    let mut coordinator = Coordinator::start(&[]);
    let _plain = [(); 4].map(|()| coordinator.add_worker("1"));
    let mut solve =
        Process::start_example("salesman", &["solve", "70"], &[("BRANCHWORK_COORDINATOR", &coordinator.address)]);
    solve.wait_for("Waiting for a worker with the plugin 'subtours'");
    // The job that waits holds no other up.
    crate::models::assert_optimal(
        &coordinator.start_solve(crate::models::DEPOTS, &[]).end().json(),
        crate::models::DEPOTS_OPTIMUM,
    );
    let _own = [(); 2].map(|()| Process::start_example("salesman", &["work", &coordinator.address], &[]));
    assert_eq!(first_line(solve), alone);
}

#[test]
fn a_pricer_of_ones_own_reaches_the_simplex_methods_optimum() {
    let output = Process::start_example("own_pricer", &[], &[]).end().succeeded();
    let values: Vec<f64> = output.lines().map(|line| line.rsplit(' ').next().unwrap().parse().unwrap()).collect();
    assert!(values[0] > 0.0 && values[0] == values[1], "{output}");
}

#[test]
fn the_frontier_is_the_one_in_the_manual() {
    let plot = Process::start_example("frontier", &[], &[]).end().succeeded();
    assert_eq!(plot, std::fs::read_to_string("docs/frontier.svg").unwrap());
}
