//! The master from round to round: it takes in what pricing has found, solves again, and says what comes next.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::columns::Generator;
use super::message::{Finding, Handover, Priced, Pricing, Reply, Sparse};
use super::probe::{Probe, Smoothing};
use super::restricted::Restricted;
use super::structure::Structure;
use crate::basis::Basis;
use crate::budget::Budget;
use crate::index::{ColVec, Idx, RowVec};
use crate::model::{Blocks, Model};
use crate::options::Method;
use crate::problem::Problem;
use crate::simplex::LpStatus;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::tolerance::ANSWER_FEASIBILITY;
use crate::verify;

/// A column has to improve the master by this share of its objective.
const LEAST_GAIN: f64 = 1e-12;

/// Within this relative gap, the centre's duals tell the finish which bounds are active.
const NEAR: f64 = 1e-5;

/// The rounds end once the master's `Q` has this many entries, and this many times the model's size. The master is then
/// a harder problem than the one that it stands for.
const MOST_CURVATURE: (usize, usize) = (10_000, 4);

const MOST_PROBES: usize = 8;

#[derive(Clone, Debug)]
pub enum Step {
    /// One for each probe, with a request for every block.
    Price(Vec<Pricing>),
    Finish(Handover),
    /// The budget ran out. The step can be taken again.
    Stopped,
}

/// The bounds so far, as those of a minimisation.
#[derive(Clone, Debug)]
pub struct Standing {
    pub rounds: u64,
    pub columns: usize,
    pub lower: f64,
    /// With its point, which has been checked against the model.
    pub upper: Option<(f64, Arc<ColVec<f64>>)>,
    /// The sum of the linking rows' violations, in phase 1.
    pub infeasibility: Option<f64>,
}

impl Default for Standing {
    fn default() -> Self {
        Self { rounds: 0, columns: 0, lower: f64::NEG_INFINITY, upper: None, infeasibility: None }
    }
}

impl Standing {
    /// The answer of a solve that ends here. It has neither duals nor a basis.
    pub fn answer(&self, model: &Model, status: Status, method: Method) -> ContinuousAnswer {
        let solution = self.upper.as_ref().map(|(_, point)| BasicSolution {
            values: ColVec::clone(point),
            activities: model.activities(point),
            duals: RowVec::filled(model.num_rows(), 0.0),
            reduced_costs: model.gradient(point),
            basis: Basis::default(),
        });
        let bound = self.lower.is_finite().then(|| model.sense.sign() * self.lower);
        ContinuousAnswer { solution, bound, ..ContinuousAnswer::bare(status, method) }
    }
}

/// What a checkpoint keeps of a master. It is of use only with the same blocks.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    blocks: Arc<Blocks>,
    generators: Vec<Arc<Generator>>,
    centre: Option<(f64, Arc<Probe>)>,
    rounds: u64,
}

/// The master's last optimum.
#[derive(Clone, Debug)]
struct Optimum {
    objective: f64,
    probe: Arc<Probe>,
    /// The tangent's costs, and the duals of all its rows, by which a column is judged.
    costs: ColVec<f64>,
    duals: Vec<f64>,
}

/// A probe whose replies are coming in.
#[derive(Clone, Debug)]
struct Tally {
    number: u64,
    probe: Arc<Probe>,
    share: f64,
    bound: f64,
    /// What its vertices would gain the master, were its objective linear.
    reduced_costs: f64,
    missing: Vec<bool>,
}

#[derive(Clone, Debug)]
pub struct Master {
    problem: Arc<Problem>,
    structure: Arc<Structure>,
    restricted: Restricted,
    optimum: Option<Optimum>,
    /// Whether columns have come in since the last solve.
    outdated: bool,
    /// The best bound with its probe, or the latest probe while no bound is finite.
    centre: Option<(f64, Arc<Probe>)>,
    smoothing: Smoothing,
    tallies: Vec<Tally>,
    probes: u64,
    /// The blocks that have no vertex yet.
    bare: Vec<bool>,
    standing: Standing,
    iterations: u64,
}

impl Master {
    pub fn new(problem: Arc<Problem>, record: Option<&Record>) -> Self {
        let structure = Arc::new(Structure::new(&problem));
        let mut master = Self {
            restricted: Restricted::new(&problem.model, &structure),
            optimum: None,
            outdated: false,
            centre: None,
            smoothing: Smoothing::default(),
            tallies: Vec::new(),
            probes: 0,
            bare: vec![true; structure.blocks.len()],
            standing: Standing::default(),
            iterations: 0,
            problem,
            structure,
        };
        if let Some(record) = record.filter(|record| record.blocks == master.structure.owners) {
            record.generators.iter().for_each(|generator| _ = master.consider(generator.clone()));
            (master.centre, master.standing.rounds) = (record.centre.clone(), record.rounds);
        }
        master
    }

    pub fn describe(&self) -> String {
        let Structure { blocks, linking, own, .. } = &*self.structure;
        let source = if self.problem.blocks.is_some() { "given" } else { "detected" };
        let (blocks, rows, cols) = (blocks.len(), linking.len(), own.len());
        format!("Decomposition: blocks {blocks} ({source}), linking rows {rows}, columns in no block {cols}")
    }

    pub fn standing(&self) -> Standing {
        let lower = self.centre.as_ref().map_or(f64::NEG_INFINITY, |centre| centre.0);
        let lower = self.standing.upper.iter().fold(lower, |lower, upper| lower.min(upper.0));
        Standing { lower, columns: self.restricted.columns.list.len(), ..self.standing.clone() }
    }

    pub fn record(&self) -> Record {
        let generators = self.restricted.columns.list.iter().map(|column| column.generator.clone()).collect();
        let (blocks, centre) = (self.structure.owners.clone(), self.centre.clone());
        Record { blocks, generators, centre, rounds: self.standing.rounds }
    }

    /// `priced` may lack replies of the last round, and hold late ones of earlier rounds. Those yield columns but no
    /// bound. Returns what is next, and the number of iterations.
    pub fn step(&mut self, priced: Vec<Priced>, threads: usize, budget: &mut Budget) -> (Step, u64) {
        let step = self.advance(priced, budget).map_or_else(|end| end, |()| self.next_round(threads));
        budget.spend((1 + self.tallies.len()) * 4 * self.problem.model.num_cols());
        (step, std::mem::take(&mut self.iterations))
    }

    /// Fails with the step that ends the rounds.
    fn advance(&mut self, priced: Vec<Priced>, budget: &mut Budget) -> Result<(), Step> {
        if self.structure.blocks.is_empty() || self.problem.model.has_crossed_bounds() {
            return Err(Step::Finish(Handover::default()));
        }
        for Priced { probe, replies } in priced {
            replies.into_iter().try_for_each(|reply| self.take(probe, reply))?;
        }
        let mut complete = std::mem::take(&mut self.tallies);
        complete.retain(|tally| !tally.missing.contains(&true));
        complete.iter().try_for_each(|tally| self.conclude(tally))?;
        if self.bare.contains(&true) {
            return Ok(());
        }
        let moved = self.outdated && self.solve(budget)?;
        if moved || !complete.is_empty() {
            self.smoothing.note_round(moved);
        }
        let is_stuck = !moved && complete.iter().any(|tally| tally.share == 0.0);
        if is_stuck || self.has_had_enough() { Err(self.hand_over()) } else { Ok(()) }
    }

    fn take(&mut self, probe: u64, Reply { block, finding, .. }: Reply) -> Result<(), Step> {
        let structure = self.structure.clone();
        let generator = |is_ray: bool, sparse: Sparse| {
            let cols = &structure.blocks.get(block as usize)?.cols;
            let entry =
                |(place, value): (u32, f64)| Some((*cols.get(place as usize)?, value)).filter(|_| value.is_finite());
            Some(Arc::new(Generator { block, is_ray, entries: sparse.into_iter().map(entry).collect::<Option<_>>()? }))
        };
        let found = match finding {
            Finding::Optimal(value, _) if !value.is_finite() => None,
            Finding::Optimal(value, point) => generator(false, point).map(|vertex| (value, vertex, None)),
            Finding::Unbounded(point, ray) => {
                generator(false, point).zip(generator(true, ray)).map(|both| (f64::NEG_INFINITY, both.0, Some(both.1)))
            }
            Finding::Infeasible if self.standing.upper.is_none() => {
                let duals = vec![0.0; structure.linking.len()].into();
                let mut proof = self.pricing(&Probe { duals, ..Probe::default() }).0;
                proof.requests.retain(|request| request.block == block);
                return Err(Step::Finish(Handover { point: None, proof: Some(proof) }));
            }
            Finding::Infeasible | Finding::Failed => None,
        };
        let (value, vertex, ray) = found.ok_or_else(|| self.hand_over())?;
        let reduced_cost = self.consider(vertex);
        ray.into_iter().for_each(|ray| _ = self.consider(ray));
        let tally = self.tallies.iter_mut().find(|tally| tally.number == probe && tally.missing[block as usize]);
        if let Some(tally) = tally {
            tally.missing[block as usize] = false;
            tally.bound += value;
            tally.reduced_costs += reduced_cost;
        }
        Ok(())
    }

    /// Adds a generator if it could improve the master, and returns its reduced cost.
    fn consider(&mut self, generator: Arc<Generator>) -> f64 {
        let columns = &mut self.restricted.columns;
        let column = columns.draft(generator, &self.problem.model, &self.structure);
        let (reduced_cost, needed) = self.optimum.as_ref().map_or((0.0, f64::INFINITY), |optimum| {
            let paid: f64 = column.entries.iter().map(|&(row, value)| value * optimum.duals[row.index()]).sum();
            (column.generator.dot(&optimum.costs) - paid, -LEAST_GAIN * optimum.objective.abs().max(1.0))
        });
        if reduced_cost < needed && !columns.contains(&column.generator) {
            self.bare[column.generator.block as usize] &= column.generator.is_ray;
            columns.push(column, &self.structure);
            self.outdated = true;
        }
        reduced_cost
    }

    fn conclude(&mut self, tally: &Tally) -> Result<(), Step> {
        if !tally.probe.with_objective {
            let proof = (tally.bound
                > ANSWER_FEASIBILITY * tally.probe.duals.iter().map(|dual| dual.abs()).sum::<f64>())
            .then(|| self.pricing(&tally.probe).0);
            return proof.map_or(Ok(()), |proof| Err(Step::Finish(Handover { point: None, proof: Some(proof) })));
        }
        if let Some(optimum) = self.optimum.as_ref().filter(|_| tally.number == self.probes && tally.bound.is_finite())
        {
            self.smoothing
                .note_slope(optimum.objective + tally.reduced_costs >= tally.bound - LEAST_GAIN * tally.bound.abs());
        }
        if self.centre.as_ref().is_none_or(|centre| tally.bound >= centre.0) && !tally.bound.is_nan() {
            self.centre = Some((tally.bound, tally.probe.clone()));
        }
        Ok(())
    }

    /// Returns whether the optimum has moved.
    fn solve(&mut self, budget: &mut Budget) -> Result<bool, Step> {
        let problem = self.problem.clone();
        let (model, options) = (&problem.model, &problem.options);
        let solved = self.restricted.solve(model, &self.structure, options, budget);
        self.iterations += solved.iterations;
        let with_objective = !self.restricted.in_phase_one();
        if let Ok(objective) = verify::check(model, &solved.point).map(|objective| model.sense.sign() * objective)
            && self.standing.upper.as_ref().is_none_or(|upper| objective <= upper.0)
        {
            self.standing.upper = Some((objective, Arc::new(solved.point.clone())));
        }
        budget.spend(2 * model.matrix.nonzeros());
        match solved.status {
            LpStatus::Optimal if !with_objective && solved.objective <= options.primal_tolerance => {
                self.restricted.end_phase_one();
                self.optimum = None;
                return self.solve(budget);
            }
            LpStatus::Optimal => {}
            LpStatus::Stopped => return Err(Step::Stopped),
            _ => return Err(self.hand_over()),
        }
        let point = if with_objective && !model.quadratic.is_empty() { solved.point } else { ColVec::default() };
        let duals = solved.duals[..self.structure.linking.len()].to_vec().into();
        let probe = Arc::new(Probe { point, duals, with_objective });
        let optimum =
            Optimum { objective: solved.objective, costs: probe.tangent(model).0, probe, duals: solved.duals };
        (self.outdated, self.standing.infeasibility) = (false, (!with_objective).then_some(solved.objective));
        Ok(self.optimum.replace(optimum).is_none() || solved.iterations > 0)
    }

    fn gap(&self) -> f64 {
        let Standing { lower, upper, .. } = self.standing();
        upper.map_or(f64::INFINITY, |(upper, _)| (upper - lower) / upper.abs().max(1.0))
    }

    fn has_had_enough(&self) -> bool {
        let (model, options) = (&self.problem.model, &self.problem.options);
        let size = model.matrix.nonzeros() + model.quadratic.len() + model.num_cols();
        let cutoff = Some(model.sense.sign() * options.decomposition_cutoff).filter(|cutoff| cutoff.is_finite());
        self.gap() <= options.decomposition_gap
            || self.standing.upper.as_ref().zip(cutoff).is_some_and(|(upper, cutoff)| upper.0 <= cutoff)
            || self.standing.rounds >= options.decomposition_rounds
            || self.restricted.columns.curvature() > MOST_CURVATURE.0.max(MOST_CURVATURE.1 * size)
    }

    fn hand_over(&self) -> Step {
        let point = self.standing.upper.as_ref().map(|upper| upper.1.clone());
        let proof = self.centre.as_ref().filter(|_| self.gap() <= NEAR).map(|centre| self.pricing(&centre.1).0);
        Step::Finish(Handover { point, proof })
    }

    fn pricing(&self, probe: &Probe) -> (Pricing, f64) {
        probe.pricing(self.probes, &self.problem.model, &self.structure, self.problem.options.dual_tolerance)
    }

    /// With several threads for each block, each gets a probe of its own.
    fn next_round(&mut self, threads: usize) -> Step {
        let count = (threads / self.bare.len()).clamp(1, MOST_PROBES);
        let own = self.optimum.as_ref().map(|optimum| optimum.probe.clone());
        let own = own.unwrap_or_else(|| Arc::new(Probe::first(&self.problem.model, &self.structure)));
        let mut probes = match self.centre.as_ref().filter(|_| own.with_objective && self.optimum.is_some()) {
            Some((bound, centre)) => {
                let smoothing = if bound.is_finite() { self.smoothing } else { Smoothing::NONE };
                smoothing.shares(count).map(|share| (share, Arc::new(own.towards(centre, share)))).collect()
            }
            None => vec![(0.0, own)],
        };
        // The usual probe gets the last number, by which `conclude` knows it.
        probes.reverse();
        self.standing.rounds += 1;
        let mut round = Vec::new();
        for (share, probe) in probes {
            self.probes += 1;
            let ((pricing, bound), missing) = (self.pricing(&probe), vec![true; self.bare.len()]);
            self.tallies.push(Tally { number: self.probes, probe, share, bound, reduced_costs: 0.0, missing });
            round.insert(0, pricing);
        }
        Step::Price(round)
    }
}
