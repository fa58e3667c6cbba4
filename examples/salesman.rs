//! A travelling salesman with lazy subtour cuts, on one machine or on a cluster.
//!
//! ```sh
//! cargo run --release --example salesman -- solve 60
//! ```
//!
//! With `BRANCHWORK_COORDINATOR` set, the same command solves on that cluster. Its workers are this program too, started
//! as `salesman work HOST:PORT`.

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
    let place = |city: usize| ((city * city * 389 % 1009) as f64, (city * city * city * 577 % 1013) as f64);
    let mut model = Model::new();
    for (a, b) in (0..cities).flat_map(|a| (0..a).map(move |b| (place(a), place(b)))) {
        model.add_column(Column::binary().cost((a.0 - b.0).hypot(a.1 - b.1).round()));
    }
    for city in 0..cities {
        model.add_row(2.0..=2.0, (0..cities).filter(|&other| other != city).map(|other| (road(city, other), 1.0)));
    }
    model
}

#[derive(Clone, Copy)]
struct Subtours {
    cities: usize,
}

impl Subtours {
    /// The groups of cities that roads with a value above `least` join.
    fn islands(self, values: &[f64], least: f64) -> Vec<Vec<usize>> {
        let (mut left, mut islands): (Vec<usize>, Vec<_>) = ((0..self.cities).collect(), Vec::new());
        while let Some(first) = left.pop() {
            let (mut island, mut next) = (vec![first], 0);
            while let Some(&city) = island.get(next) {
                island.extend(left.extract_if(.., |&mut other| values[road(city, other).0 as usize] > least));
                next += 1;
            }
            islands.push(island);
        }
        islands
    }

    /// A tour has fewer roads within any part of the cities than that part has cities.
    fn forbid(self, values: &[f64], least: f64, rows: &mut Rows) {
        for island in self.islands(values, least).iter().filter(|island| (3..=self.cities / 2).contains(&island.len()))
        {
            let roads =
                island.iter().enumerate().flat_map(|(at, &a)| island[..at].iter().map(move |&b| (road(a, b), 1.0)));
            rows.add(..=island.len() as f64 - 1.0, roads);
        }
    }
}

/// This makes the answer right: no point with a subtour becomes a solution.
impl LazyConstraints for Subtours {
    fn check(&mut self, values: &[f64], rows: &mut Rows) {
        self.forbid(values, 0.5, rows);
    }
}

/// This makes it fast: the same rows cut off fractional points too.
impl Separator for Subtours {
    fn separate(&mut self, round: &mut CutRound) {
        let values = round.values().to_vec();
        for least in [1e-6, 0.34, 0.51] {
            self.forbid(&values, least, round.rows());
        }
    }
}

fn plugin() -> Plugin {
    Plugin::new("subtours", |model, hooks| {
        let subtours = Subtours { cities: model.num_rows() };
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
