//! What a root reports and spends when a limit ends it.

use super::*;

fn root_within(problem: &Problem, budget: &mut Budget) -> (Run, Outcome) {
    let (mut run, task) = (Run::default(), Task::Root { restart: None, racer: 0, crowd: 0 });
    let report = Engine::new(Arc::new(problem.clone())).run(task, None, &mut run, budget);
    run.effort = report.effort;
    (run, report.outcome)
}

#[test]
fn an_unfinished_first_lp_gives_a_bound_that_rises_to_its_optimum() {
    let model = models::knapsack(&mut Rng::with_seed(5), 400, 120);
    let best_bound = |iteration_limit: u64| {
        let options =
            Options { presolve: false, cuts: false, heuristics: false, iteration_limit, ..Options::default() };
        let problem = Problem { model: model.clone(), options, ..Problem::default() };
        let (run, _) = root_within(&problem, &mut Budget::unlimited());
        (run.bounds.into_iter().reduce(f64::max).unwrap(), run.effort.iterations)
    };
    let (optimum, iterations) = best_bound(u64::MAX);
    let [early, late] = [1, iterations - 2].map(|limit| best_bound(limit).0);
    assert!(early < late && late <= optimum && optimum - late < 0.1 * (optimum - early), "{early} {late} {optimum}");
}

#[test]
fn a_long_first_lp_reports_valid_bounds_on_its_way() {
    let model = models::knapsack(&mut Rng::with_seed(5), 1200, 500);
    for method in [Method::Dual, Method::Barrier] {
        let options = Options { presolve: false, cuts: false, heuristics: false, method, ..Options::default() };
        let problem = Problem { model: model.clone(), options, ..Problem::default() };
        let (run, outcome) = root_within(&problem, &mut Budget::unlimited());
        let Outcome::Rooted(package) = outcome else { panic!("{outcome:?}") };
        assert!(run.bounds.iter().all(|&bound| bound <= package.bound), "{method}: {:?}", run.bounds);
        let is_near = |bound: f64| bound < package.bound && package.bound - bound < 0.2 * package.bound.abs();
        assert!(run.bounds.iter().any(|&bound| is_near(bound)), "{method}: {:?}", run.bounds);
    }
}
