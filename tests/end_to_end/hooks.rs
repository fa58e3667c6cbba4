//! Each hook inside the engine, by its effect.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use branchwork::hooks::*;
use branchwork::{Col, Column, Error, Flow, Model, Solution, Solver, Status, Worker};

use crate::coordinator::Coordinator;
use crate::models::*;

const ITEMS: usize = 14;
const CAPACITY: f64 = 301.0;

fn weight(item: usize) -> f64 {
    (31 + item * item * 7 % 41) as f64
}

fn worth(item: usize) -> f64 {
    weight(item) + (10 + item % 3) as f64
}

fn cols() -> impl Iterator<Item = (usize, Col)> {
    (0..ITEMS).map(|item| (item, Col(item as u32)))
}

fn knapsack() -> Model {
    let mut model = Model::new();
    model.set_maximise(true);
    cols().for_each(|(item, _)| _ = model.add_column(Column::binary().cost(worth(item))));
    model.add_row(..=CAPACITY, cols().map(|(item, col)| (col, weight(item))));
    model
}

/// The best worth, by enumeration, among the choices that are `allowed`.
fn best(allowed: impl Fn(u32) -> bool) -> f64 {
    let sum =
        |choice: u32, of: fn(usize) -> f64| (0..ITEMS).filter(|item| choice >> item & 1 == 1).map(of).sum::<f64>();
    let choices = (0..1 << ITEMS).filter(|&choice| sum(choice, weight) <= CAPACITY && allowed(choice));
    choices.map(|choice| sum(choice, worth)).fold(0.0, f64::max)
}

/// One thread, and nothing built in that would close the tree before a hook is seen at work.
fn bare_solver(equip: impl Fn(&mut Hooks) + Send + Sync + 'static) -> Solver<'static> {
    let mut solver = Solver::local();
    solver.threads(1).plugin(Plugin::new("test", move |_, hooks| equip(hooks)));
    for (name, value) in
        [("cuts", "off"), ("heuristics", "off"), ("presolve", "off"), ("reliability", "0"), ("gap", "0")]
    {
        solver.set(name, value).unwrap();
    }
    solver
}

#[track_caller]
fn solved(solver: &mut Solver) -> Solution {
    let solution = solver.solve(&knapsack()).unwrap();
    assert_eq!((solution.status(), solution.objective()), (Status::Optimal, Some(best(|_| true))));
    solution
}

/// What hooks have noted.
type Notes<T> = Arc<Mutex<Vec<T>>>;

fn notes<T>() -> (Notes<T>, Notes<T>) {
    let notes = Notes::default();
    (notes.clone(), notes)
}

/// A closure as a hook.
struct By<F>(F);

impl<F: FnMut(&mut CutRound) + Send> Separator for By<F> {
    fn separate(&mut self, round: &mut CutRound) {
        self.0(round)
    }
}

impl<F: FnMut(&mut Node) + Send> Heuristic for By<F> {
    fn run(&mut self, node: &mut Node) {
        self.0(node)
    }
}

impl<F: FnMut(&[f64], &mut Rows) + Send> LazyConstraints for By<F> {
    fn check(&mut self, values: &[f64], rows: &mut Rows) {
        self.0(values, rows)
    }
}

impl<F: FnMut(&mut Node) -> Option<Branch> + Send> BranchingRule for By<F> {
    fn choose(&mut self, node: &mut Node) -> Option<Branch> {
        self.0(node)
    }
}

impl<F: FnMut(OpenNode) -> f64 + Send> NodeChoice for By<F> {
    fn score(&mut self, node: OpenNode) -> f64 {
        self.0(node)
    }
}

impl<F: FnMut(&mut Node) -> Relaxed + Send> NodeSolver for By<F> {
    fn solve(&mut self, node: &mut Node) -> Relaxed {
        self.0(node)
    }
}

impl<F: FnMut(&mut Inquiry) -> Quote + Send> Pricer for By<F> {
    fn price(&mut self, inquiry: &mut Inquiry) -> Quote {
        self.0(inquiry)
    }
}

impl<F: Fn(&Pattern) -> Vec<u32> + Send + Sync> Orderer for By<F> {
    fn order(&self, pattern: &Pattern) -> Option<Vec<u32>> {
        Some(self.0(pattern))
    }
}

/// Keeps each node's decisions as its data, and notes its depth and those on entry.
struct Lineage(Notes<(u32, Vec<u8>)>);

impl NodeEvents for Lineage {
    fn entered(&mut self, node: &mut Node) {
        assert_eq!(node.data().len(), node.depth() as usize);
        self.0.lock().unwrap().push((node.depth(), node.data().into()));
    }

    fn solved(&mut self, node: &mut Node) {
        for &decision in node.data() {
            let (col, value) = (Col(u32::from(decision / 2)), f64::from(decision % 2));
            assert_eq!((node.bounds(col), node.values()[col.0 as usize]), ((value, value), value));
        }
    }

    fn branched(&mut self, parent: &mut Node, child: OpenNode) -> Option<Vec<u8>> {
        let (col, lower, _) = child.changes().next().unwrap();
        Some([parent.data(), &[2 * col.0 as u8 + u8::from(lower == 1.0)]].concat())
    }

    fn closed(&mut self, node: &mut Node) {
        self.0.lock().unwrap().push((u32::MAX, node.data().into()));
    }
}

#[test]
fn every_iteration_of_every_method_is_told_and_any_may_be_the_last() {
    let cases = [
        ("dual", "simplex", WORKSHOP),
        ("primal", "simplex", WORKSHOP),
        ("barrier", "barrier", WORKSHOP),
        ("active-set", "active-set", "examples/portfolio.lp"),
        ("network-dual", "network", "examples/canals.min"),
    ];
    for (method, name, path) in cases {
        for last in [u64::MAX, 1] {
            let ((seen, noted), mut model) = (notes(), Model::read(path).unwrap());
            // Without this cap, the portfolio takes a single iteration.
            model.col("bonds").into_iter().for_each(|bonds| model.set_bounds(bonds, 0.0..=0.25));
            let mut solver = bare_solver(move |hooks| {
                let noted = noted.clone();
                hooks.on_iteration(move |iteration| {
                    noted.lock().unwrap().push(*iteration);
                    if iteration.count == last { Flow::Stop } else { Flow::Continue }
                })
            });
            let solution =
                solver.set("method", method).unwrap().set("crossover", "off").unwrap().solve(&model).unwrap();
            let seen = seen.lock().unwrap();
            assert!(
                seen.iter().zip(1..).all(|(iteration, count)| (iteration.method, iteration.count) == (name, count)),
                "{seen:?}"
            );
            if last == 1 {
                assert_eq!((solution.status(), seen.len()), (Status::Interrupted, 1), "{method}");
            } else {
                assert_eq!(
                    (solution.status(), seen.len() as u64),
                    (Status::Optimal, solution.iterations()),
                    "{method}"
                );
                let (told, objective) = (seen.last().unwrap().objective, solution.objective().unwrap());
                assert!(
                    told.is_none_or(|told| (told - objective).abs() < 1e-3 * objective.abs()),
                    "{method}: {told:?}"
                );
            }
        }
    }
}

#[test]
fn a_separators_cut_holds_at_the_next_point() {
    let mut weights: Vec<f64> = (0..ITEMS).map(weight).collect();
    weights.sort_by(f64::total_cmp);
    let most = (1..).take_while(|&count| weights[..count].iter().sum::<f64>() <= CAPACITY).count() as f64;
    let (seen, noted) = notes();
    solved(&mut bare_solver(move |hooks| {
        let noted = noted.clone();
        hooks.add_separator(By(move |round: &mut CutRound| {
            noted.lock().unwrap().push(round.values().iter().sum::<f64>());
            round.rows().add(..=most, cols().map(|(_, col)| (col, 1.0)));
        }))
    }));
    let counts = seen.lock().unwrap();
    assert!(counts[0] > most + 0.01 && counts[1] < most + 1e-6, "{counts:?}");
}

#[test]
fn a_heuristics_solution_becomes_the_incumbent() {
    let optimum = solved(&mut bare_solver(|_| {})).values().unwrap().to_vec();
    let mut solver = bare_solver(move |hooks| {
        let optimum = optimum.clone();
        hooks.add_heuristic(By(move |node: &mut Node| {
            assert_eq!(node.offer(&[1.0; ITEMS]), None);
            assert_eq!(node.offer(&optimum), Some(best(|_| true)));
            assert_eq!(node.incumbent().unwrap().1, optimum);
            node.stop();
        }))
    });
    let solution = solver.solve(&knapsack()).unwrap();
    assert_eq!(
        (solution.status(), solution.objective(), solution.nodes()),
        (Status::Interrupted, Some(best(|_| true)), 0)
    );
}

#[test]
fn lazy_constraints_hold_against_presolve_symmetry_heuristics_and_a_start() {
    let plugin = Plugin::new("no neighbours", |_, hooks| {
        hooks.add_lazy_constraints(By(|values: &[f64], rows: &mut Rows| {
            let pair = (1..values.len() as u32).find(|&col| values[col as usize - 1] + values[col as usize] > 1.5);
            pair.into_iter().for_each(|col| rows.add(..=1.0, [(Col(col - 1), 1.0), (Col(col), 1.0)]));
        }))
    });
    let unruly = solved(&mut bare_solver(|_| {}));
    // Columns that are in no row and all alike: presolve would fix them, and symmetry would merge them.
    let mut alike = Model::new();
    (0..9).for_each(|_| _ = alike.add_column(Column::binary().cost(-1.0)));
    for threads in [1, 3] {
        let mut solver = Solver::local();
        solver.threads(threads).plugin(plugin.clone()).set("gap", 0).unwrap();
        let objective = solver.solve_from(&knapsack(), &unruly).unwrap().objective();
        assert!(objective == Some(best(|choice| choice & choice >> 1 == 0)) && objective != unruly.objective());
        assert_eq!(solver.solve(&alike).unwrap().objective(), Some(-5.0));
    }
    let refused = Solver::local().plugin(plugin).solve(&Model::read(WORKSHOP).unwrap());
    assert_eq!(refused, Err(Error::Refused("lazy constraints need a discrete model".into())));
}

/// Branches on the last column that is not fixed, and takes it first.
fn last_free(node: &mut Node) -> Option<Branch> {
    let (_, col) = cols().filter(|&(_, col)| node.bounds(col) == (0.0, 1.0)).last()?;
    Some(Branch::between([(col, 1.0..)], [(col, ..=0.0)]))
}

#[test]
fn the_branching_rule_splits_and_each_node_carries_its_own_data() {
    let (seen, noted) = notes();
    let solution = solved(&mut bare_solver(move |hooks| {
        hooks.set_branching_rule(By(last_free));
        hooks.set_node_events(Lineage(noted.clone()));
    }));
    let (seen, last) = (seen.lock().unwrap(), 2 * (ITEMS as u8 - 1));
    assert_eq!(seen[..3], [(0, vec![]), (1, vec![last + 1]), (2, vec![last + 1, last - 1])]);
    let closed = seen.iter().filter(|note| note.0 == u32::MAX).count();
    assert!(closed > 10 && (seen.len() - closed) as u64 == solution.nodes());
}

#[test]
fn the_node_choice_sets_the_order() {
    let (seen, noted) = notes();
    solved(&mut bare_solver(move |hooks| {
        hooks.set_node_choice(By(|node: OpenNode| f64::from(node.depth())));
        hooks.set_node_events(Lineage(noted.clone()));
    }));
    let depths: Vec<u32> = seen.lock().unwrap().iter().map(|note| note.0).filter(|&depth| depth != u32::MAX).collect();
    assert!(depths.len() > 20 && depths.is_sorted(), "{depths:?}");
}

/// The best fractional filling within the node's bounds.
fn greedy(node: &mut Node) -> Relaxed {
    let mut values: Vec<f64> = cols().map(|(_, col)| node.bounds(col).0).collect();
    let mut room = CAPACITY - cols().map(|(item, _)| weight(item) * values[item]).sum::<f64>();
    let mut free: Vec<usize> =
        cols().filter(|&(_, col)| node.bounds(col) == (0.0, 1.0)).map(|(item, _)| item).collect();
    free.sort_by(|&a, &b| (worth(b) / weight(b)).total_cmp(&(worth(a) / weight(a))));
    if room < 0.0 {
        return Relaxed::Infeasible;
    }
    for item in free {
        values[item] = (room / weight(item)).clamp(0.0, 1.0);
        room -= values[item] * weight(item);
    }
    Relaxed::Optimal(cols().map(|(item, _)| worth(item) * values[item]).sum(), values)
}

#[test]
fn a_node_solver_takes_the_place_of_the_simplex_method_or_closes_nodes_before_it() {
    let own = solved(&mut bare_solver(|hooks| hooks.set_node_solver(By(greedy))));
    assert!(own.nodes() > 20 && own.iterations() < 10, "{} iterations", own.iterations());
    let optimum = best(|_| true);
    let bounded =
        solved(&mut bare_solver(move |hooks| hooks.set_node_solver(By(move |_: &mut Node| Relaxed::Bound(optimum)))));
    assert!(bounded.nodes() < solved(&mut bare_solver(|_| {})).nodes());
}

#[test]
fn the_orderer_decides_how_the_barriers_factor_fills() {
    // One row meets all the others, so taking it first fills the whole factor.
    let mut model = Model::new();
    let pairs: Vec<_> =
        (0..30).map(|_| [-2.0, -1.0].map(|cost| model.add_column(Column::continuous(0.0..).cost(cost)))).collect();
    let hub = model.add_row(..=10.0, pairs.iter().map(|pair| (pair[0], 1.0)));
    pairs.iter().for_each(|pair| _ = model.add_row(..=1.0, pair.map(|col| (col, 1.0))));
    let [first, last] = [true, false].map(|hub_first| {
        let order = move |pattern: &Pattern| {
            let mut nodes: Vec<u32> = (0..pattern.pivots().len() as u32).collect();
            nodes.sort_by_key(|&node| (pattern.pivots()[node as usize] == Pivot::Row(hub)) != hub_first);
            assert_eq!(pattern.neighbours(nodes[if hub_first { 0 } else { 30 }]).len(), 30);
            nodes
        };
        let (mut solver, (lines, noted)) = (bare_solver(move |hooks| hooks.set_orderer(By(order))), notes());
        solver.on_log(move |line| noted.lock().unwrap().push(line.to_owned())).set("method", "barrier").unwrap();
        assert!((solver.solve(&model).unwrap().objective().unwrap() + 40.0).abs() < 1e-6);
        let line = lines.lock().unwrap().iter().find(|line| line.ends_with("in the user's order")).cloned().unwrap();
        line.split(' ').find_map(|word| word.parse::<u32>().ok()).unwrap()
    });
    assert!(first > 5 * last, "{first} against {last}");
}

#[test]
fn a_pricer_is_asked_and_may_decline() {
    let (seen, noted) = notes();
    let mut solver = bare_solver(move |hooks| {
        let noted = noted.clone();
        hooks.set_pricers(move |block| {
            let (noted, cols) = (noted.clone(), block.cols().len());
            Some(Box::new(By(move |inquiry: &mut Inquiry| {
                noted.lock().unwrap().push(inquiry.costs().len() == cols);
                Quote::Declined
            })))
        })
    });
    let solution = solver.set("method", "decomposition").unwrap().solve(&Model::read(WORKSHOP).unwrap()).unwrap();
    assert!((solution.objective().unwrap() - WORKSHOP_OPTIMUM).abs() < 1e-6);
    assert_eq!(seen.lock().unwrap().first(), Some(&true));
}

#[test]
fn a_hook_that_breaks_a_rule_or_panics_fails_the_solve_with_the_cause() {
    type Fault = fn(&mut Hooks);
    let faults: [(Fault, &str); 7] = [
        (
            |hooks| hooks.add_separator(By(|round: &mut CutRound| round.rows().add(..=0.0, [(Col(99), 1.0)]))),
            "unknown column",
        ),
        (
            |hooks| hooks.add_lazy_constraints(By(|_: &[f64], rows: &mut Rows| rows.add(..=f64::NAN, [(Col(0), 1.0)]))),
            "finite",
        ),
        (|hooks| hooks.set_branching_rule(By(|_: &mut Node| Some(Branch::on(Col(0), 5.0)))), "narrows no column"),
        (|hooks| hooks.add_heuristic(By(|node: &mut Node| _ = node.offer(&[]))), "another number of columns"),
        (|hooks| hooks.set_node_solver(By(|_: &mut Node| Relaxed::Bound(f64::NAN))), "not finite"),
        (|hooks| hooks.set_orderer(By(|_: &Pattern| vec![7])), "each of the barrier's nodes once"),
        (|hooks| hooks.add_heuristic(By(|_: &mut Node| panic!("out of ideas"))), "out of ideas"),
    ];
    for (equip, cause) in faults {
        let ended = bare_solver(equip).set("method", "barrier").unwrap().solve(&knapsack());
        assert!(matches!(&ended, Err(Error::Failed(text)) if text.contains(cause)), "{cause}: {ended:?}");
    }
    let wild =
        |hooks: &mut Hooks| hooks.set_pricers(|_| Some(Box::new(By(|_: &mut Inquiry| Quote::Optimal(vec![-1.0])))));
    let ended = bare_solver(wild).set("method", "decomposition").unwrap().solve(&Model::read(WORKSHOP).unwrap());
    assert!(matches!(&ended, Err(Error::Failed(text)) if text.contains("not feasible")), "{ended:?}");
}

#[test]
fn data_travels_with_its_nodes_between_workers() {
    let (scratch, mut coordinator, leave) = (Scratch::new(), Coordinator::start(&[]), Arc::new(AtomicBool::new(false)));
    let (path, optimum) = MarketSplit::middling(&scratch);
    let plugin =
        |noted: Notes<_>| Plugin::new("lineage", move |_, hooks| hooks.set_node_events(Lineage(noted.clone())));
    let workers = [(); 2].map(|()| {
        let ((seen, noted), leave) = (notes(), leave.clone());
        let worker = Worker::new(coordinator.address.as_str()).threads(1).plugin(plugin(noted));
        let thread = std::thread::spawn(move || worker.run(&leave));
        coordinator.process.wait_for("joined");
        (seen, thread)
    });
    let mut solver = Solver::cluster(coordinator.address.as_str());
    let solution = solver.plugin(plugin(Notes::default())).solve(&Model::read(path).unwrap()).unwrap();
    assert!((solution.objective().unwrap() - optimum).abs() < 1e-5);
    leave.store(true, Ordering::Relaxed);
    for (seen, thread) in workers {
        assert_eq!(thread.join().unwrap(), Ok(()));
        assert!(seen.lock().unwrap().len() > 10);
    }
}

#[test]
fn a_node_choice_sees_the_models_own_columns_although_presolve_could_remove_some() {
    // The first columns are fixed, and the last adds one of the search's own.
    let (mut model, (seen, noted)) = (Model::new(), notes());
    (0..20).for_each(|_| _ = model.add_column(Column::integer(1.0..=1.0)));
    let items: Vec<_> =
        cols().map(|(item, _)| (model.add_column(Column::binary().cost(-worth(item))), weight(item))).collect();
    let batch = model.add_column(Column::continuous(40.0..=90.0).or_zero().cost(-1.15));
    model.add_row(..=CAPACITY, items.into_iter().chain([(batch, 1.0)]));
    let mut solver = bare_solver(move |hooks| {
        let noted = noted.clone();
        hooks.set_node_choice(By(move |node: OpenNode| {
            noted.lock().unwrap().extend(node.changes().map(|change| change.0));
            node.bound()
        }))
    });
    assert_eq!(solver.set("presolve", "on").unwrap().solve(&model).unwrap().status(), Status::Optimal);
    let seen = seen.lock().unwrap();
    assert!(!seen.is_empty() && seen.iter().all(|col| (Col(20)..batch).contains(col)), "{seen:?}");
}
