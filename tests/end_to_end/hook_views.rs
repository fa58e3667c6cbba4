//! What a user's separator, heuristic and branching rule see of the LP.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use branchwork::hooks::*;
use branchwork::{Col, Column, Model, Row, Solver, Status, VarStatus};

const X: Col = Col(0);
const Y: Col = Col(1);
const Z: Col = Col(2);
const INF: f64 = f64::INFINITY;

/// Maximise `5x + 8y - z` with `x + y + z <= 6`, `5x + 9y <= 45` and `x - y >= -20`, for integers `x` and `y`.
///
/// The LP's optimum is 41.25 at (2.25, 3.75, 0), and the MIP's is 40 at (0, 5, 0).
fn model() -> Model {
    let mut model = Model::new();
    model.set_maximise(true);
    model.add_column(Column::integer(0.0..=100.0).cost(5.0));
    model.add_column(Column::integer(0.0..=100.0).cost(8.0));
    model.add_column(Column::continuous(0.0..=2.0).cost(-1.0));
    model.add_row(..=6.0, [(X, 1.0), (Y, 1.0), (Z, 1.0)]);
    model.add_row(..=45.0, [(X, 5.0), (Y, 9.0)]);
    model.add_row(-20.0.., [(X, 1.0), (Y, -1.0)]);
    model
}

/// Solves on one thread, with no built-in technique that would close the tree before a hook is called.
fn solve_with(model: &Model, install: impl Fn(&mut Hooks) + Send + Sync + 'static) -> f64 {
    let mut solver = Solver::local();
    solver.threads(1).plugin(Plugin::new("views", move |_, hooks| install(hooks)));
    for (name, value) in [("cuts", "off"), ("heuristics", "off"), ("reliability", "0"), ("gap", "0")] {
        solver.set(name, value).unwrap();
    }
    let solution = solver.solve(model).unwrap();
    assert_eq!(solution.status(), Status::Optimal);
    solution.objective().unwrap()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near = found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-7);
    assert!(is_near, "{found:?} for {expected:?}");
}

/// A hook that shows each LP that it is given to a closure, and does nothing else.
struct LpObserver<F>(F);

impl<F: FnMut(&mut LpView) + Send> Separator for LpObserver<F> {
    fn separate(&mut self, round: &mut CutRound) {
        self.0(&mut round.lp());
    }
}

impl<F: FnMut(&mut LpView) + Send> Heuristic for LpObserver<F> {
    fn run(&mut self, node: &mut FocusNode) {
        self.0(&mut node.lp());
    }
}

impl<F: FnMut(&mut LpView) + Send> BranchingRule for LpObserver<F> {
    fn choose(&mut self, node: &mut FocusNode) -> Option<Branch> {
        self.0(&mut node.lp());
        None
    }
}

impl<F: FnMut(&mut LpView) + Send> NodeEvents for LpObserver<F> {
    fn entered(&mut self, node: &mut FocusNode) {
        self.0(&mut node.lp());
    }
}

fn assert_is_first_lp(lp: &mut LpView) {
    let (cols, rows) = (Vec::from_iter(lp.cols()), Vec::from_iter(lp.rows()));
    assert_eq!((&cols, rows.len()), (&vec![X, Y, Z], 3));
    assert!(!cols.iter().any(|&col| lp.is_auxiliary(col)) && !rows.iter().any(|&row| lp.is_cut(row)));
    assert_eq!([X, Y, Z].map(|col| (lp.is_integer(col), lp.cost(col))), [(true, 5.0), (true, 8.0), (false, -1.0)]);
    assert_eq!([X, Y, Z].map(|col| lp.global_bounds(col)), [(0.0, 100.0), (0.0, 100.0), (0.0, 2.0)]);
    assert!(cols.iter().all(|&col| lp.local_bounds(col) == lp.global_bounds(col)));
    assert_eq!(lp.row_terms(Row(1)), [(X, 5.0), (Y, 9.0)]);
    assert_eq!(Vec::from_iter(rows.iter().map(|&row| lp.row_bounds(row))), [(-INF, 6.0), (-INF, 45.0), (-20.0, INF)]);
    assert_near(lp.values(), &[2.25, 3.75, 0.0]);
    assert_near(&Vec::from_iter(rows.iter().map(|&row| lp.activity(row))), &[6.0, 45.0, -1.5]);
    assert_eq!(lp.col_statuses().unwrap(), [VarStatus::Basic, VarStatus::Basic, VarStatus::AtLower]);
    assert_eq!(lp.row_statuses().unwrap(), [VarStatus::AtUpper, VarStatus::AtUpper, VarStatus::Basic]);
    assert_near(&lp.duals().unwrap(), &[1.25, 0.75, 0.0]);
    assert_near(&lp.reduced_costs().unwrap(), &[0.0, 0.0, -2.25]);
    // With the activities r and s of the first two rows, y = 1.25 z - 1.25 r + 0.25 s.
    let TableauRow { cols, rows, .. } = lp.tableau_row(Y).unwrap();
    assert!(matches!((&cols[..], &rows[..]), ([(Z, _)], [(Row(0), _), (Row(1), _)])), "{cols:?} {rows:?}");
    assert_near(&[cols[0].1, rows[0].1, rows[1].1], &[-1.25, 1.25, -0.25]);
    assert_eq!(lp.tableau_row(Z), None);
}

/// The duals and reduced costs reproduce the objective, and each tableau row holds at the point.
fn assert_is_consistent(lp: &mut LpView) {
    let (x, duals, reduced_costs) = (lp.values().to_vec(), lp.duals().unwrap(), lp.reduced_costs().unwrap());
    let value = |col: Col| x[col.0 as usize];
    let of_rows: f64 = lp.rows().zip(duals).map(|(row, dual)| dual * lp.activity(row)).sum();
    let of_cols: f64 = lp.cols().zip(&reduced_costs).map(|(col, cost)| cost * value(col)).sum();
    assert_near(&[of_rows + of_cols], &[lp.cols().map(|col| lp.cost(col) * value(col)).sum()]);
    for (col, status) in lp.cols().zip(lp.col_statuses().unwrap()) {
        let ((lower, upper), (global_lower, global_upper)) = (lp.local_bounds(col), lp.global_bounds(col));
        assert!(global_lower <= lower && upper <= global_upper);
        let tableau_row = lp.tableau_row(col);
        assert_eq!(tableau_row.is_some(), status == VarStatus::Basic);
        if let Some(TableauRow { cols, rows, .. }) = tableau_row {
            let of_cols: f64 = cols.iter().map(|&(col, coefficient)| coefficient * value(col)).sum();
            let of_rows: f64 = rows.iter().map(|&(row, coefficient)| coefficient * lp.activity(row)).sum();
            assert_near(&[value(col) + of_cols + of_rows, reduced_costs[col.0 as usize]], &[0.0; 2]);
        }
    }
}

/// Installs an observer as each kind of hook that is called at an optimum.
fn observe_optima(hooks: &mut Hooks, observe: impl FnMut(&mut LpView) + Clone + Send + 'static) {
    hooks.add_separator(LpObserver(observe.clone()));
    hooks.add_heuristic(LpObserver(observe.clone()));
    hooks.set_branching_rule(LpObserver(observe));
}

#[test]
fn separators_heuristics_and_branching_rules_see_the_first_lp() {
    let first_calls = Arc::new(Mutex::new(0));
    let shared = first_calls.clone();
    let optimum = solve_with(&model(), move |hooks| {
        let (first_calls, mut is_first) = (shared.clone(), true);
        observe_optima(hooks, move |lp| {
            if std::mem::take(&mut is_first) {
                assert_is_first_lp(lp);
                *first_calls.lock().unwrap() += 1;
            }
            assert_is_consistent(lp);
        });
    });
    assert_eq!((optimum, *first_calls.lock().unwrap()), (40.0, 3));
}

#[test]
fn the_view_is_consistent_in_a_tree_with_cuts_dives_and_auxiliary_columns() {
    let mut model = Model::new();
    model.set_maximise(true);
    let weight = |row: u32, item: u32| f64::from(20 + (item * item * (7 + 4 * row) + 13 * row) % 43);
    for item in 0..24 {
        model.add_column(Column::binary().cost((0..4).map(|row| weight(row, item)).sum::<f64>() + f64::from(item % 5)));
    }
    let semi = model.add_column(Column::continuous(5.0..=9.0).or_zero().cost(3.0));
    for row in 0..4 {
        model.add_row(..=401.0, (0..24).map(|item| (Col(item), weight(row, item))).chain([(semi, 1.0)]));
    }
    let seen = Arc::new(Mutex::new(BTreeSet::new()));
    let shared = seen.clone();
    let plugin = Plugin::new("views", move |_, hooks| {
        let seen = shared.clone();
        observe_optima(hooks, move |lp| {
            assert_is_consistent(lp);
            let mut seen = seen.lock().unwrap();
            seen.extend(lp.cols().any(|col| lp.is_auxiliary(col)).then_some("auxiliary column"));
            seen.extend(lp.rows().any(|row| lp.is_cut(row)).then_some("cut"));
            seen.extend(lp.cols().any(|col| lp.local_bounds(col) != lp.global_bounds(col)).then_some("local bound"));
        });
    });
    let solution = Solver::local().threads(1).plugin(plugin).set("node_limit", "200").unwrap().solve(&model).unwrap();
    assert!(solution.objective().is_some());
    assert_eq!(*seen.lock().unwrap(), BTreeSet::from(["auxiliary column", "cut", "local bound"]));
}

#[test]
fn a_node_that_is_not_solved_yet_has_rows_but_no_basis() {
    let calls = Arc::new(Mutex::new(0));
    let shared = calls.clone();
    solve_with(&model(), move |hooks| {
        let calls = shared.clone();
        hooks.set_node_events(LpObserver(move |lp: &mut LpView| {
            assert_eq!((lp.has_basis(), lp.row_bounds(Row(0))), (false, (-INF, 6.0)));
            assert_eq!((lp.duals(), lp.reduced_costs(), lp.tableau_row(X)), (None, None, None));
            assert_eq!((lp.col_statuses(), lp.row_statuses()), (None, None));
            *calls.lock().unwrap() += 1;
        }));
    });
    assert!(*calls.lock().unwrap() > 1);
}

/// Gomory fractional cuts, for a model whose columns and row activities are all integers. It records the cuts that it
/// finds in the LP.
struct UserGomorySeparator(Arc<Mutex<Vec<SeenCut>>>);

/// The terms and the right-hand side of a cut that was in the LP.
type SeenCut = (Vec<(Col, f64)>, f64);

impl Separator for UserGomorySeparator {
    fn separate(&mut self, round: &mut CutRound) {
        let mut lp = round.lp();
        let cuts = lp.rows().filter(|&row| lp.is_cut(row)).map(|row| (lp.row_terms(row), lp.row_bounds(row).1));
        self.0.lock().unwrap().extend(cuts);
        let Some(TableauRow { cols, rows, .. }) = lp.tableau_row(Y) else { return };
        if !cols.is_empty() {
            return;
        }
        // Each nonbasic row is at its upper bound `b`, so its slack is `b - activity`. The cut rounds down the slacks'
        // coefficients and the right-hand side in `y - sum(coefficient * slack) = value`.
        let (mut terms, mut rhs) = (vec![(Y, 1.0)], (lp.values()[1] + 1e-9).floor());
        for (row, coefficient) in rows {
            let rounded = (1e-9 - coefficient).floor();
            rhs -= rounded * lp.row_bounds(row).1;
            terms.extend(lp.row_terms(row).into_iter().map(|(col, value)| (col, -rounded * value)));
        }
        round.rows().add(..=rhs, terms);
    }
}

#[test]
fn a_users_gomory_cut_from_the_tableau_enters_the_lp() {
    let mut model = Model::new();
    model.set_maximise(true);
    for cost in [5.0, 8.0, 1.0] {
        model.add_column(Column::integer(0.0..=100.0).cost(cost));
    }
    model.add_row(..=6.0, [(X, 1.0), (Y, 1.0)]);
    model.add_row(..=45.0, [(X, 5.0), (Y, 9.0)]);
    // An independent part keeps the LP fractional after the first cut, so that the separator is called again.
    model.add_column(Column::integer(0.0..=100.0).cost(1.0));
    model.add_row(..=7.0, [(Z, 2.0), (Col(3), 2.0)]);
    let cuts = Arc::new(Mutex::new(Vec::new()));
    let shared = cuts.clone();
    assert_eq!(solve_with(&model, move |hooks| hooks.add_separator(UserGomorySeparator(shared.clone()))), 43.0);
    assert_eq!(cuts.lock().unwrap().first(), Some(&(vec![(X, 2.0), (Y, 3.0)], 15.0)));
}
