//! A round of separation: calls the separators, puts their cuts in the pool, and moves the best violated cuts from
//! there into the LP.
//!
//! When none of a separator's cuts enter the LP, it skips some rounds. Their number about doubles with each such
//! failure in a row.

use std::sync::Arc;

use fastrand::Rng;

use super::generator::CutGenerator;
use super::round::SeparationWorkspace;
use super::selection::{CutSelector, ScoredCut};
use super::separator::{CutRound, SharedSeparatorData};
use super::variable_bounds::variable_bounds;
use super::{Separator, aggregation, clique, flow_path, gomory, implied_bound, zero_half};
use crate::mip::context::TaskContext;
use crate::mip::context::meter::EffortMeter;
use crate::mip::domain::{DomainBounds, PropagationDomain};
use crate::mip::instance::PresolvedMip;
use crate::mip::relaxation::lp::NodeRelaxation;
use crate::mip::state::debug_solution::DebugSolution;
use crate::mip::statistics::TechniqueStatistics;
use crate::options::Options;

/// One separator may take this much work in one round at the root.
const SEPARATOR_BASE_WORK: usize = 300_000;
/// The further work that one separator may take in a round at the root, in passes over the model.
const SEPARATOR_MODEL_PASSES: usize = 50;
/// In the tree and in a heuristic's sub-MIP, a separator gets this share of its work limit at the root.
const REDUCED_EFFORT_SHARE: f64 = 0.2;
/// A round may always add this many cuts.
const BASE_CUTS_PER_ROUND: usize = 200;
/// A round may add one more cut for each this many rows of the model.
const ROWS_PER_EXTRA_CUT: usize = 5;
/// The cuts of a round may have about this many terms, plus half the model's size.
const BASE_TERMS_PER_ROUND: usize = 2000;
/// A new cut enters the pool with this age, so one that no round selects is forgotten sooner than one that has been in
/// the LP.
const NEW_CUT_AGE: u32 = 26;

/// Whether cuts are separated at the root or at a node of the tree.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SeparationPlace {
    Root,
    Tree,
}

/// The parts of the search state that separators work on.
pub struct SeparationInputs<'a> {
    pub instance: &'a Arc<PresolvedMip>,
    pub domain: &'a PropagationDomain,
    pub lp: &'a mut NodeRelaxation,
    pub rng: &'a mut Rng,
    pub debug_solution: &'a mut DebugSolution,
}

/// A separator with its statistics and its backoff.
struct ScheduledSeparator {
    separator: Box<dyn Separator>,
    /// The work of a user's separator cannot be counted, and is estimated.
    is_from_user: bool,
    /// A success is a round in which one of its cuts enters the LP.
    statistics: TechniqueStatistics,
    cuts_added: u64,
    failures_in_a_row: u32,
    rounds_to_skip: u32,
}

impl ScheduledSeparator {
    fn built_in(separator: Box<dyn Separator>) -> Self {
        let statistics = TechniqueStatistics::default();
        Self { separator, is_from_user: false, statistics, cuts_added: 0, failures_in_a_row: 0, rounds_to_skip: 0 }
    }

    fn record_call(&mut self, work: usize, cuts_added: usize) {
        self.statistics.record_call(work as u64, cuts_added > 0);
        self.cuts_added += cuts_added as u64;
        self.failures_in_a_row = if cuts_added > 0 { 0 } else { self.failures_in_a_row + 1 };
        self.rounds_to_skip = (1 << self.failures_in_a_row.min(7)) / 2 - self.failures_in_a_row.min(1);
    }
}

/// What one separator has produced in a round, until selection shows how much of it was useful.
struct SeparatorCall {
    /// The separator's position in the schedule.
    separator: usize,
    work: usize,
    /// The pool indices of its cuts.
    entries: Vec<usize>,
}

/// Runs the separators of one search, and selects the cuts that enter the LP.
pub struct SeparationScheduler {
    /// The user's separators come first, and then the built-in ones.
    separators: Vec<ScheduledSeparator>,
    /// `None` until `set_up`.
    shared: Option<SharedSeparatorData>,
    selector: CutSelector,
    candidates: Vec<ScoredCut>,
}

impl SeparationScheduler {
    pub fn new(from_user: Vec<Box<dyn Separator>>) -> Self {
        let of_user = |separator| ScheduledSeparator { is_from_user: true, ..ScheduledSeparator::built_in(separator) };
        let separators = from_user.into_iter().map(of_user).collect();
        Self { separators, shared: None, selector: CutSelector::default(), candidates: Vec::new() }
    }

    /// Builds the built-in separators and their tables, unless that has been done. This waits for the first round,
    /// since many searches end without one.
    pub fn set_up(&mut self, instance: &PresolvedMip, options: &Options) {
        if self.shared.is_some() {
            return;
        }
        let mut add = |is_enabled: bool, make: &dyn Fn() -> Box<dyn Separator>| {
            self.separators.extend((is_enabled && options.cuts).then(make).map(ScheduledSeparator::built_in));
        };
        let from_rows = options.mir_cuts || options.cover_cuts || options.flow_cover_cuts;
        add(options.implied_bound_cuts, &|| Box::new(implied_bound::ImpliedBoundSeparator));
        add(options.clique_cuts, &|| Box::new(clique::CliqueSeparator::new(instance)));
        add(options.path_cuts, &|| Box::<flow_path::FlowPathSeparator>::default());
        add(from_rows, &|| Box::new(aggregation::AggregationSeparator::new(options.mir_cuts)));
        add(options.gomory_cuts, &|| Box::<gomory::GomorySeparator>::default());
        add(options.zero_half_cuts, &|| Box::new(zero_half::ZeroHalfSeparator));
        self.shared = Some(SharedSeparatorData {
            generator: CutGenerator::new(options),
            variable_bounds: variable_bounds(instance),
        });
    }

    pub fn has_user_separators(&self) -> bool {
        self.separators.first().is_some_and(|scheduled| scheduled.is_from_user)
    }

    /// Adds the best violated cuts of the pool to the LP, and returns their pool indices.
    pub fn separate_pool(
        &mut self,
        lp: &mut NodeRelaxation,
        global: &DomainBounds,
        meter: &mut EffortMeter,
    ) -> Vec<usize> {
        let x = lp.solution.values();
        self.candidates.clear();
        let work = lp.pool.find_violated_and_age(x, |entry, cut, violation| {
            self.candidates.push(ScoredCut::new(entry, cut, violation, x, global))
        });
        meter.spend(work + 50 * self.candidates.len());
        if self.candidates.is_empty() {
            return Vec::new();
        }
        let max_cuts = BASE_CUTS_PER_ROUND + lp.instance().model.num_rows() / ROWS_PER_EXTRA_CUT;
        let max_terms = BASE_TERMS_PER_ROUND + lp.instance().size() / 2;
        let (selected, work) = self.selector.select(&mut self.candidates, &lp.pool, x.len(), max_cuts, max_terms);
        meter.spend(work);
        lp.add_cuts(&selected);
        selected
    }

    /// Separates the LP's optimum, adds the best cuts to the LP, and returns their pool indices.
    pub fn separate(
        &mut self,
        inputs: SeparationInputs,
        place: SeparationPlace,
        context: &mut TaskContext,
    ) -> Vec<usize> {
        self.set_up(inputs.instance, context.options);
        let Some(shared) = &mut self.shared else { unreachable!("the separators have just been set up") };
        let effort =
            if place == SeparationPlace::Root && context.level.is_thorough() { 1.0 } else { REDUCED_EFFORT_SHARE };
        let work_limit =
            (effort * (SEPARATOR_BASE_WORK + SEPARATOR_MODEL_PASSES * inputs.instance.size()) as f64) as usize;
        // Rebuilding the inputs shortens their lifetime to that of the round.
        let mut inputs = SeparationInputs { ..inputs };
        let mut round = SeparationWorkspace::new(&mut inputs, place);
        shared.generator.substitution.prepare(&mut round, &shared.variable_bounds);
        shared.generator.combination.grow(round.variables.len());
        let mut calls = Vec::new();
        for (index, scheduled) in self.separators.iter_mut().enumerate() {
            context.meter.spend(std::mem::take(&mut round.work));
            if scheduled.rounds_to_skip > 0 || context.meter.must_stop() {
                scheduled.rounds_to_skip = scheduled.rounds_to_skip.saturating_sub(1);
                continue;
            }
            round.work_limit = work_limit;
            round.work += if scheduled.is_from_user { round.variables.len() } else { 0 };
            let mut call = CutRound::new(&mut round, shared, &context.problem.model);
            scheduled.separator.separate(&mut call);
            call.submit_user_cuts(context.meter.budget());
            if scheduled.is_from_user {
                context.meter.budget().check_clock_next();
            }
            let SeparationInputs { instance, lp, debug_solution, .. } = &mut *round.inputs;
            let mut entries = Vec::new();
            for cut in round.found.drain(..) {
                debug_solution.check_row(&mut context.reporter, scheduled.separator.name(), &cut.terms, cut.rhs);
                entries.extend(lp.pool.insert(instance, cut, NEW_CUT_AGE));
            }
            calls.push(SeparatorCall { separator: index, work: round.work, entries });
        }
        context.meter.spend(round.work);
        let SeparationInputs { lp, domain, .. } = round.inputs;
        let selected = self.separate_pool(lp, &domain.global, &mut context.meter);
        for SeparatorCall { separator, work, entries } in calls {
            self.separators[separator]
                .record_call(work, entries.iter().filter(|&&entry| lp.pool.is_in_lp(entry)).count());
        }
        selected
    }

    /// A log line for each kind of cut that has been looked for.
    pub fn statistics(&self) -> impl Iterator<Item = String> {
        let separators = self.separators.iter().map(|scheduled| {
            format!("{} cuts: {} ({})", scheduled.separator.name(), scheduled.cuts_added, scheduled.statistics)
        });
        let covers = self
            .shared
            .iter()
            .flat_map(|shared| ["knapsack cover", "flow cover"].into_iter().zip(shared.generator.cover_cut_counts));
        separators.chain(covers.map(|(name, count)| format!("{name} cuts: {count} among those found")))
    }
}
