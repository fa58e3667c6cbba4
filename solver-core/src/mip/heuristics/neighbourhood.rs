//! Large neighbourhood search: fixes most integer columns and solves what is left as a sub-MIP.
//!
//! Each kind of neighbourhood ranks the columns by how much it wants them free. How many stay free adapts: more after
//! a sub-MIP that was solved to no avail, fewer after one that was too hard.

use std::collections::VecDeque;

use super::Heuristic;
use crate::index::{Col, ColVec, RowVec};
use crate::mip::instance::builder::ModelBuilder;
use crate::mip::solver::{Solver, fractionality};
use crate::mip::{Node, sub_mip};
use crate::model::Model;

const ADAPTATION: f64 = 1.4;
const LEAST_FREE: usize = 10;

/// A sub-MIP that is settled within this part of the allowed work is followed at once by a larger one.
const TRIVIAL: u64 = 8;
const MOST_ATTEMPTS: usize = 4;

/// No more than this share of the open integer columns stays free.
const MOST_FREE: f64 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// RENS: the roundings of the LP's optimum.
    Rounding,
    /// RINS: the columns in which the LP's optimum and the incumbent differ.
    Difference,
    /// The columns with the least reduced costs at the root.
    RootCosts,
    /// The incumbent, free in the columns that rows connect to a random one.
    Mutation,
}

pub struct Neighbourhood {
    kind: Kind,
    /// How many columns stay free, relative to the kind's own choice.
    size: f64,
}

/// The columns in the order in which they stay free, how many of them the kind would pick, and the others' values.
struct Plan {
    order: Vec<Col>,
    natural: usize,
    values: ColVec<f64>,
}

impl Neighbourhood {
    pub fn new(kind: Kind) -> Self {
        Self { kind, size: 1.0 }
    }

    /// The model in which only the plan's first columns are free.
    fn restriction(&self, solver: &Solver, Plan { order, values, .. }: &Plan, free: usize) -> Model {
        let (instance, global) = (&solver.instance, &solver.domain.global);
        let mut draft = ModelBuilder::of(&instance.model);
        for &col in &instance.branchables {
            (draft.model.col_lower[col], draft.model.col_upper[col]) = (global.lower[col], global.upper[col]);
        }
        for &col in &order[free..] {
            draft.fix(col, global.clamp(col, values[col].round()));
        }
        if self.kind == Kind::Rounding {
            for &col in order[..free].iter().filter(|&&col| fractionality(values[col]) > 1e-6) {
                draft.model.col_lower[col] = global.clamp(col, values[col].floor());
                draft.model.col_upper[col] = global.clamp(col, values[col].ceil());
            }
        }
        draft.finish()
    }

    fn plan(&self, solver: &mut Solver) -> Plan {
        let (x, global) = (&solver.lp.x, &solver.domain.global);
        let mut order: Vec<Col> =
            solver.instance.branchables.iter().copied().filter(|&col| !global.is_fixed(col)).collect();
        solver.rng.shuffle(&mut order);
        let mut values = match self.kind {
            Kind::Difference | Kind::Mutation => solver.incumbent.clone().unwrap_or_else(|| x.clone()),
            Kind::Rounding | Kind::RootCosts => x.clone(),
        };
        let mut price = ColVec::filled(x.len(), 0.0);
        solver.root_costs.resting.iter().for_each(|resting| price[resting.col] = resting.cost.abs());
        let natural = match self.kind {
            Kind::Mutation => {
                order = connected(solver, order);
                order.len() / 5
            }
            Kind::RootCosts => {
                solver.root_costs.resting.iter().for_each(|resting| values[resting.col] = resting.value);
                let unpriced = order.iter().filter(|&&col| price[col] == 0.0).count();
                (3 * unpriced).clamp(order.len() / 100, order.len() / 2).max(unpriced)
            }
            Kind::Rounding | Kind::Difference => {
                let wanted = |col: Col| {
                    if self.kind == Kind::Rounding { fractionality(x[col]) } else { (x[col] - values[col]).abs() }
                };
                order.iter().filter(|&&col| wanted(col) > 1e-6).map(|&col| price[col] = -wanted(col)).count()
            }
        };
        if self.kind != Kind::Mutation {
            order.sort_by(|&a, &b| price[a].total_cmp(&price[b]));
        }
        Plan { order, natural, values }
    }
}

/// Reorders columns by a breadth-first search through the rows.
fn connected(solver: &Solver, cols: Vec<Col>) -> Vec<Col> {
    let (instance, model) = (&solver.instance, &solver.instance.model);
    let (mut seen, mut crossed) = (ColVec::filled(model.num_cols(), false), RowVec::filled(model.num_rows(), false));
    let (mut order, mut queue) = (Vec::new(), VecDeque::new());
    for start in cols {
        queue.extend((!std::mem::replace(&mut seen[start], true)).then_some(start));
        while let Some(col) = queue.pop_front() {
            order.extend((instance.branchable[col] && !solver.domain.global.is_fixed(col)).then_some(col));
            for (row, _) in model.matrix.entries(col).filter(|entry| !std::mem::replace(&mut crossed[entry.0], true)) {
                queue.extend(
                    instance
                        .rows
                        .entries(row)
                        .map(|entry| entry.0)
                        .filter(|&other| !std::mem::replace(&mut seen[other], true)),
                );
            }
        }
    }
    order
}

impl Heuristic for Neighbourhood {
    fn name(&self) -> &'static str {
        match self.kind {
            Kind::Rounding => "RENS",
            Kind::Difference => "RINS",
            Kind::RootCosts => "root cost neighbourhood",
            Kind::Mutation => "mutation",
        }
    }

    fn applies(&self, Node { solver, .. }: &Node) -> bool {
        let has_guide = match self.kind {
            Kind::Rounding => true,
            Kind::RootCosts => 4 * solver.root_costs.resting.len() > solver.instance.branchables.len(),
            Kind::Difference | Kind::Mutation => solver.incumbent.is_some(),
        };
        has_guide && !solver.instance.branchables.is_empty()
    }

    fn run(&mut self, Node { solver, context }: &mut Node) {
        let (plan, start, allowed) = (self.plan(solver), context.work(), context.budget.left());
        context.budget.spend(40 * plan.order.len());
        let most = (MOST_FREE * plan.order.len() as f64) as usize;
        for _ in 0..MOST_ATTEMPTS {
            let free = ((self.size * plan.natural.max(LEAST_FREE) as f64) as usize).min(most);
            context.budget.spend(2 * solver.instance.size());
            let model = self.restriction(solver, &plan, free);
            let outcome = sub_mip::improve(solver, context, model, sub_mip::Scope::HEURISTIC, self.name());
            let too_small = outcome.finished && outcome.best.is_none() && free < most;
            let was_trivial = context.work() - start < allowed / TRIVIAL;
            if too_small {
                self.size *= if was_trivial { ADAPTATION * ADAPTATION } else { ADAPTATION };
            } else if !outcome.finished && outcome.best.is_none() {
                self.size = self.size.min(most as f64 / plan.natural.max(LEAST_FREE) as f64) / ADAPTATION;
            }
            if !(too_small && was_trivial) {
                break;
            }
        }
    }
}
