//! Building, solving, changing and solving again, through the public API.

use branchwork::{Cluster, Col, Column, Error, Flow, Model, Row, Solver, Status};

use crate::coordinator::Coordinator;
use crate::models::*;

fn assert_close(found: Option<f64>, expected: f64) {
    assert!(found.is_some_and(|found| (found - expected).abs() < 1e-6), "{found:?} is not {expected}");
}

/// Ships from so many depots to as many shops, each of which needs one unit. No row is a network's.
fn shipping(size: u32) -> Model {
    let (mut model, mut rng) = (Model::new(), fastrand::Rng::with_seed(5));
    (0..size * size).for_each(|_| _ = model.add_column(Column::continuous(0.0..).cost(f64::from(rng.u8(1..99)))));
    for a in 0..size {
        model.add_row(..=3.0, (0..size).map(|b| (Col(a * size + b), 1.0 + rng.f64())));
        model.add_row(1.0..=1.0, (0..size).map(|b| (Col(b * size + a), 1.0)));
    }
    model
}

#[test]
fn each_kind_of_change_is_solved_warm_to_the_cold_answer_here_and_on_a_cluster() {
    let mut coordinator = Coordinator::start(&[]);
    let _worker = coordinator.add_worker("1");
    for mut solver in [Solver::local(), Solver::cluster(coordinator.address.as_str())] {
        solver.threads(1);
        let mut model = shipping(30);
        let mut last = solver.solve(&model).unwrap();
        let changes: [fn(&mut Model, Col); 6] = [
            |model, used| model.set_bounds(used, 0.0..=0.0),
            |model, used| model.set_cost(used, 1000.0),
            |model, used| _ = model.add_row(..=0.25, [(used, 0.5), (used, 0.5)]),
            |model, _| model.set_sides(Row(1), ..),
            |model, _| model.set_coefficient(Row(3), Col(1), 100.0),
            |model, _| {
                let col = model.add_column(Column::continuous(0.0..).cost(-1.0));
                model.set_coefficient(Row(5), col, 1.0);
            },
        ];
        for change in changes {
            change(&mut model, Col(last.values().unwrap().iter().position(|&value| value > 0.5).unwrap() as u32));
            let (warm, cold) = (solver.solve_from(&model, &last).unwrap(), solver.solve(&model).unwrap());
            assert_close(warm.objective(), cold.objective().unwrap());
            assert!(warm.objective() != last.objective() && 3 * warm.iterations() < cold.iterations());
            last = warm;
        }
    }
}

#[test]
fn every_feature_of_a_built_model_counts_and_survives_a_file() {
    let mut model = Model::new();
    model.set_maximise(true);
    model.set_offset(100.0);
    let [a, b, c] = [3.0, 1.0, 2.0].map(|cost| model.add_column(Column::continuous(0.0..=1.0).cost(cost)));
    model.add_sos2([(c, 3.0), (a, 1.0), (b, 2.0)]);
    let [d, e] = [1.0, 2.0].map(|cost| model.add_column(Column::integer(..=2.5).cost(cost)));
    model.add_sos1([(d, 1.0), (e, 2.0)]);
    let batch = model.add_column(Column::continuous(5.0..=9.0).or_zero().cost(-1.0).name("batch size"));
    let (open, sales) =
        (model.add_column(Column::binary().cost(-1.0)), model.add_column(Column::continuous(..).cost(6.0)));
    model.add_quadratic(sales, sales, -1.0);
    let shut = model.add_row(..=0.0, [(sales, 1.0)]);
    model.add_indicator(shut, open, false);
    model.set_row_name(shut, "shut");
    let solution = Solver::local().solve(&model).unwrap();
    assert_close(solution.objective(), 100.0 + 4.0 + 4.0 + 8.0);
    assert_eq!((solution.value(batch), solution.duals(), solution.method()), (Some(0.0), None, "branch-and-cut"));
    assert_eq!((model.col("batch size"), model.col("x2"), model.row("shut")), (Some(batch), Some(b), Some(shut)));

    assert_eq!((model.coefficients(), model.quadratic_terms()), (vec![(shut, sales, 1.0)], vec![(sales, sales, -1.0)]));
    assert!(model.is_maximised() && model.offset() == 100.0 && model.is_integer(open) && !model.is_integer(batch));

    let scratch = Scratch::new();
    assert_eq!(model.write(scratch.path("m.mps")).unwrap().len(), 1, "a name with a space is replaced");
    assert_close(Solver::local().solve(&Model::read(scratch.path("m.mps")).unwrap()).unwrap().objective(), 116.0);
}

#[test]
fn mistakes_are_values() {
    type Mistake = fn(&mut Model);
    let mistakes: [(Mistake, &str); 6] = [
        (|model| _ = model.add_row(.., [(Col(9), 1.0)]), "column 9 was used before"),
        (|model| model.set_sides(Row(9), ..), "row 9 was used before"),
        (|model| model.set_cost(Col(0), f64::NAN), "not finite"),
        (|model| model.add_quadratic(Col(0), Col(1), 1.0), "non-convex"),
        (|model| model.add_indicator(Row(0), Col(0), true), "not binary"),
        (|model| (0..2).for_each(|row| model.set_block(Row(row), row)), "rows r1 and r2 are in different blocks"),
    ];
    for (mistake, cause) in mistakes {
        let mut model = shipping(2);
        mistake(&mut model);
        assert!(matches!(Solver::local().solve(&model), Err(Error::Refused(text)) if text.contains(cause)), "{cause}");
    }
    assert!(matches!(Solver::local().set("gap", -1), Err(Error::Refused(_))));
    assert!(matches!(Model::read("examples/missing.lp"), Err(Error::Refused(_))));
    let coordinator = Coordinator::start(&["--token", "right"]);
    assert!(Solver::cluster(Cluster::at(&coordinator.address).token("wrong")).solve(&shipping(2)).is_err());
}

#[test]
fn progress_and_incumbents_are_shown_and_may_stop_the_solve_here_and_on_a_cluster() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let (model, _worker) = (Model::read(MarketSplit::endless().write(&scratch)).unwrap(), coordinator.add_worker("1"));
    for (remote, threads) in [(false, 1), (false, 2), (true, 1)] {
        let new = || if remote { Solver::cluster(coordinator.address.as_str()) } else { Solver::local() };
        let mut shown = Vec::new();
        let solution = new()
            .threads(threads)
            .on_incumbent(|best| {
                assert_close(model.objective_at(best.values), best.objective);
                shown.push(best.objective);
                if best.objective < 100.0 { Flow::Stop } else { Flow::Continue }
            })
            .solve(&model)
            .unwrap();
        assert!(solution.status() == Status::Interrupted && shown.is_sorted_by(|a, b| a > b), "{shown:?}");
        assert_eq!(solution.objective(), shown.last().copied());

        let mut solver = Solver::local();
        if remote {
            solver = Solver::cluster(coordinator.address.as_str());
        }
        solver.threads(threads).set("log", "off").unwrap().on_log(|line| panic!("the log is off, but said {line}"));
        let solution =
            solver.on_progress(|now| if now.nodes > 500 { Flow::Stop } else { Flow::Continue }).solve(&model).unwrap();
        assert!(solution.status() == Status::Interrupted && solution.nodes() > 500);
    }
}

#[test]
fn a_discrete_model_starts_from_the_earlier_solution() {
    let (model, mut lines) = (Model::read(DEPOTS).unwrap(), Vec::new());
    let first = Solver::local().solve(&model).unwrap();
    let again = Solver::local().on_log(|line| lines.push(line.to_owned())).solve_from(&model, &first).unwrap();
    assert_close(again.objective(), DEPOTS_OPTIMUM);
    assert!(lines.iter().any(|line| line.contains("2827") && line.ends_with("start")), "{lines:#?}");
}
