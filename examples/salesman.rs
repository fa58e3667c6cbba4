//! A travelling salesman with lazy subtour cuts, on one machine or on a cluster.
//!
//! ```sh
//! cargo run --release --example salesman -- solve 60
//! ```
//!
//! With `BRANCHWORK_COORDINATOR` set, the same command solves on that cluster. Its workers are this program too,
//! started as `salesman work HOST:PORT`.

use std::error::Error;
use std::sync::atomic::AtomicBool;

use branchwork::hooks::{CutRound, LazyConstraints, Plugin, Rows, Separator};
use branchwork::{Col, Column, Model, Solver, Worker};

/// The column of the road between two cities.
fn road(a: usize, b: usize) -> Col {
    Col((a.max(b) * (a.max(b) - 1) / 2 + a.min(b)) as u32)
}

/// A binary column for each road, and two roads at each city.
fn model(cities: usize) -> Model {
    let position = |city: usize| ((city * city * 389 % 1009) as f64, (city * city * city * 577 % 1013) as f64);
    let mut model = Model::new();
    for ((ax, ay), (bx, by)) in (0..cities).flat_map(|a| (0..a).map(move |b| (position(a), position(b)))) {
        model.add_column(Column::binary().cost((ax - bx).hypot(ay - by).round()));
    }
    for city in 0..cities {
        model.add_row(2.0..=2.0, (0..cities).filter(|&other| other != city).map(|other| (road(city, other), 1.0)));
    }
    model
}

/// Finds subtour elimination constraints, both as lazy constraints and as cuts.
#[derive(Clone, Copy)]
struct SubtourElimination {
    cities: usize,
}

impl SubtourElimination {
    /// The connected components of the graph of roads whose values are above `threshold`.
    fn components(self, values: &[f64], threshold: f64) -> Vec<Vec<usize>> {
        let (mut left, mut components): (Vec<usize>, Vec<_>) = ((0..self.cities).collect(), Vec::new());
        while let Some(first) = left.pop() {
            let (mut component, mut next) = (vec![first], 0);
            while let Some(&city) = component.get(next) {
                component.extend(left.extract_if(.., |&mut other| values[road(city, other).0 as usize] > threshold));
                next += 1;
            }
            components.push(component);
        }
        components
    }

    /// A tour has fewer roads within any part of the cities than that part has cities.
    fn add_subtour_rows(self, values: &[f64], threshold: f64, rows: &mut Rows) {
        for component in self
            .components(values, threshold)
            .iter()
            .filter(|component| (3..=self.cities / 2).contains(&component.len()))
        {
            let roads = component
                .iter()
                .enumerate()
                .flat_map(|(at, &a)| component[..at].iter().map(move |&b| (road(a, b), 1.0)));
            rows.add(..=component.len() as f64 - 1.0, roads);
        }
    }
}

/// This makes the answer right: no point with a subtour becomes a solution.
impl LazyConstraints for SubtourElimination {
    fn check(&mut self, values: &[f64], rows: &mut Rows) {
        self.add_subtour_rows(values, 0.5, rows);
    }
}

/// This makes it fast: the same rows cut off fractional points too.
impl Separator for SubtourElimination {
    fn separate(&mut self, round: &mut CutRound) {
        let values = round.values().to_vec();
        for threshold in [1e-6, 0.34, 0.51] {
            self.add_subtour_rows(&values, threshold, round.rows());
        }
    }
}

fn plugin() -> Plugin {
    Plugin::new("subtours", |model, hooks| {
        let subtours = SubtourElimination { cities: model.num_rows() };
        hooks.add_lazy_constraints(subtours);
        hooks.add_separator(subtours);
    })
}

fn solve(cities: usize) -> Result<(), Box<dyn Error>> {
    let mut solver = Solver::new();
    solver.plugin(plugin()).on_log(|line| eprintln!("{line}")).set("gap", 0)?;
    let solution = solver.solve(&model(cities))?;
    let (length, values) = solution.objective().zip(solution.values()).ok_or("there is no tour")?;
    let mut tour = vec![0];
    let is_next = |tour: &[usize], city: usize| {
        !tour.contains(&city) && values[road(tour[tour.len() - 1], city).0 as usize] > 0.5
    };
    while let Some(city) = (0..cities).find(|&city| is_next(&tour, city)) {
        tour.push(city);
    }
    println!("{}: {} cities in a length of {length}\n{tour:?}", solution.status(), tour.len());
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    match std::env::args().collect::<Vec<_>>().as_slice() {
        [_, command, cities] if command == "solve" => solve(cities.parse()?),
        [_, command, address] if command == "work" => {
            Ok(Worker::new(address.as_str()).plugin(plugin()).run(&AtomicBool::new(false))?)
        }
        _ => Err("usage: salesman solve CITIES, or salesman work HOST:PORT".into()),
    }
}
