//! Decomposition with a pricer of one's own: `cargo run --example own_pricer`.
//!
//! Each plant shares its hours among products, and the market for each product links the plants. A plant alone is a
//! continuous knapsack problem, which sorting solves.

use branchwork::hooks::{Plugin, Pricer, PricingRequest, PricingResult};
use branchwork::{Column, Error, Model, Solver};

const PLANTS: usize = 8;
const PRODUCTS: usize = 20;

/// The hours that each plant has.
const PLANT_HOURS: f64 = 100.0;
/// The most hours that a plant may give to one product.
const MAX_PRODUCT_HOURS: f64 = 15.0;

fn model() -> Model {
    let mut model = Model::new();
    model.set_maximise(true);
    let mut markets = vec![Vec::new(); PRODUCTS];
    for plant in 0..PLANTS {
        let mut hours = Vec::new();
        for (product, market) in markets.iter_mut().enumerate() {
            let output = (1 + (3 * plant + 5 * product) % 7) as f64;
            let col =
                model.add_column(Column::continuous(0.0..=MAX_PRODUCT_HOURS).cost(output * (4 + product % 5) as f64));
            hours.push((col, 1.0));
            market.push((col, output));
        }
        let row = model.add_row(..=PLANT_HOURS, hours);
        model.set_block(row, plant as u32);
    }
    for market in markets {
        model.add_row(..=200.0, market);
    }
    model
}

/// Solves a plant's pricing problem by giving its hours to the most profitable products first.
struct GreedyKnapsackPricer;

impl Pricer for GreedyKnapsackPricer {
    fn price(&mut self, request: &mut PricingRequest) -> PricingResult {
        let costs = request.costs();
        let mut profitable: Vec<usize> = (0..costs.len()).filter(|&product| costs[product] < 0.0).collect();
        profitable.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]));
        let (mut hours, mut left) = (vec![0.0; costs.len()], PLANT_HOURS);
        for product in profitable {
            hours[product] = MAX_PRODUCT_HOURS.min(left);
            left -= hours[product];
        }
        PricingResult::Optimal(hours)
    }
}

fn main() -> Result<(), Error> {
    let (model, mut solver) = (model(), Solver::local());
    println!("By the simplex method: {:.3}", solver.solve(&model)?.objective().unwrap_or(f64::NAN));

    solver.plugin(Plugin::new("greedy", |_, hooks| hooks.set_pricers(|_| Some(Box::new(GreedyKnapsackPricer)))));
    solver.on_log(|line| eprintln!("{line}")).set("method", "decomposition")?;
    println!("By decomposition: {:.3}", solver.solve(&model)?.objective().unwrap_or(f64::NAN));
    Ok(())
}
