//! Flow path cuts for fixed-charge networks (after Van Roy and Wolsey), which include the `(l, S)` inequalities of lot
//! sizing.
//!
//! With each column measured from a bound, a row reads `inflows - outflows <= b`. A path is a sequence of rows in which
//! one outflow of each is an inflow of the next. Let `B_t` be the sum of `b` from row `t` to the path's end. Take any
//! inflows `v`, each of which is zero unless its switch, a binary literal `y`, is 1. Their sum is at most the `B_t` of
//! the first one that is switched on, plus the outflows that leave the path. So
//! `sum(v) <= sum(max(0, B_t) y) + outflows that leave the path`. The most violated choice of inflows is found by
//! inspection.

use super::bound_substitution::AT_BOUND_TOLERANCE;
use super::round::{MIN_EFFICACY, SeparationWorkspace, SeparatorRowCursor};
use super::{CutRound, Separator, SharedSeparatorData};
use crate::index::{Col, Idx, Row};
use crate::solution::BoundSide;

/// The most rows in one path.
const MAX_PATH_ROWS: usize = 30;

/// A path is not extended once it has this many inflows and outflows.
const MAX_PATH_FLOWS: usize = 200;

/// The multipliers of a path stay within this factor of one.
const MAX_PATH_MULTIPLIER: f64 = 1e4;

/// A binary column or its complement that has to be 1 for a flow to be nonzero, with its value in the LP.
#[derive(Clone, Copy, Debug)]
struct FlowSwitch {
    col: Col,
    negated: bool,
    value: f64,
}

/// A flow in a path cut: the term `coefficient * (col - bound)`, which is never negative for an inflow and never
/// positive for an outflow.
#[derive(Clone, Copy, Debug)]
struct FlowPathTerm {
    col: Col,
    coefficient: f64,
    bound: f64,
    value: f64,
    /// The position of its row in the path.
    row_position: usize,
}

/// An inflow that is part of the cut.
#[derive(Clone, Copy)]
struct ChosenInflow {
    flow: FlowPathTerm,
    switch: FlowSwitch,
    /// `max(0, B_t)`, the coefficient of the switch.
    demand: f64,
}

/// A row that extends a flow path, since it receives an outflow of the path's last row.
#[derive(Clone, Copy)]
struct FlowPathExtension {
    row: Row,
    multiplier: f64,
    /// The position in `FlowPathSeparator::outflows` of the outflow that the row receives.
    outflow: usize,
}

/// The separator of flow path cuts.
#[derive(Default)]
pub struct FlowPathSeparator {
    /// For each column and each of its two bounds, the literal of least LP value that has to be 1 for the column to
    /// leave that bound.
    switches: Vec<[Option<FlowSwitch>; 2]>,
    /// The rows of the current path.
    rows: Vec<Row>,
    /// The sum of `b` before each row, and after the last.
    cumulative_demands: Vec<f64>,
    inflows: Vec<(FlowPathTerm, FlowSwitch)>,
    outflows: Vec<FlowPathTerm>,
    /// The best cut of the current path is `terms <= rhs`.
    terms: Vec<(Col, f64)>,
    rhs: f64,
    next_path_start_row: SeparatorRowCursor,
}

impl FlowPathSeparator {
    fn find_switches(&mut self, round: &mut SeparationWorkspace, shared: &SharedSeparatorData) {
        self.switches.clear();
        for (col, bounds) in shared.variable_bounds.indexed() {
            let (variable, mut switches) = (round.variables[col.index()], [None::<FlowSwitch>; 2]);
            for bound in bounds {
                let forces_to_bound = |binary: f64| match bound.side {
                    BoundSide::Upper => bound.at(binary) <= variable.lower,
                    BoundSide::Lower => bound.at(binary) >= variable.upper,
                };
                let (negated, value) = (forces_to_bound(1.0), round.variables[bound.binary.index()].value);
                let literal =
                    FlowSwitch { col: bound.binary, negated, value: if negated { 1.0 - value } else { value } };
                let best = &mut switches[bound.side.opposite() as usize];
                if (negated || forces_to_bound(0.0)) && best.is_none_or(|best| literal.value < best.value) {
                    *best = Some(literal);
                }
            }
            round.work += 4 + 4 * bounds.len();
            self.switches.push(switches);
        }
    }

    /// The switch of a term, if it has one and so can be an inflow of a cut.
    fn switch(&self, col: Col, coefficient: f64) -> Option<FlowSwitch> {
        self.switches[col.index()][if coefficient > 0.0 { BoundSide::Lower } else { BoundSide::Upper } as usize]
    }

    /// Appends `multiplier` times a row to the path. `link` is the outflow of the previous row that it cancels. Returns
    /// false if the row's right-hand side `b` is infinite.
    fn append_row(
        &mut self,
        round: &mut SeparationWorkspace,
        row: Row,
        multiplier: f64,
        link: Option<FlowPathTerm>,
    ) -> bool {
        let (activity, row_position) = (round.variables[round.cols + row.index()], self.rows.len());
        let mut demand = multiplier * if multiplier > 0.0 { activity.upper } else { activity.lower };
        for (col, value) in round.inputs.instance.rows.entries(row) {
            let (variable, coefficient) = (round.variables[col.index()], multiplier * value);
            if let Some(link) = link.filter(|link| link.col == col) {
                demand -= coefficient * link.bound;
                continue;
            }
            let switch = self.switch(col, coefficient);
            let from_below = match switch {
                Some(_) => coefficient > 0.0,
                None => variable.value - variable.lower <= variable.upper - variable.value,
            };
            let bound = if from_below { variable.lower } else { variable.upper };
            demand -= coefficient * bound;
            let flow =
                FlowPathTerm { col, coefficient, bound, value: coefficient * (variable.value - bound), row_position };
            match switch {
                Some(literal) if literal.value < 1.0 - AT_BOUND_TOLERANCE => self.inflows.push((flow, literal)),
                _ if from_below != (coefficient > 0.0) && variable.lower < variable.upper => self.outflows.push(flow),
                _ => {}
            }
            round.work += 8;
        }
        self.rows.push(row);
        self.cumulative_demands.push(self.cumulative_demands[row_position] + demand);
        demand.is_finite()
    }

    /// The inflows that increase the cut's violation.
    fn chosen_inflows(&self) -> impl Iterator<Item = ChosenInflow> {
        let total = self.cumulative_demands[self.rows.len()];
        let with_demand = move |&(flow, switch): &(FlowPathTerm, FlowSwitch)| ChosenInflow {
            flow,
            switch,
            demand: (total - self.cumulative_demands[flow.row_position]).max(0.0),
        };
        self.inflows
            .iter()
            .map(with_demand)
            .filter(|ChosenInflow { flow, switch, demand }| flow.value > demand * switch.value + AT_BOUND_TOLERANCE)
    }

    fn efficacy(&self) -> f64 {
        let of_inflows = self.chosen_inflows().map(|ChosenInflow { flow, switch, demand }| {
            (flow.value - demand * switch.value, flow.coefficient.powi(2) + demand * demand)
        });
        let terms = of_inflows.chain(self.outflows.iter().map(|flow| (flow.value, flow.coefficient.powi(2))));
        let (violation, squares) =
            terms.fold((0.0, 0.0), |(violation, squares), (value, square)| (violation + value, squares + square));
        violation / f64::sqrt(squares)
    }

    /// Stores the cut of the current path in `terms` and `rhs`.
    fn write_cut(&mut self) {
        let (mut terms, mut rhs) = (std::mem::take(&mut self.terms), 0.0);
        terms.clear();
        for ChosenInflow { switch, demand, .. } in self.chosen_inflows() {
            terms.push((switch.col, if switch.negated { demand } else { -demand }));
            rhs += if switch.negated { demand } else { 0.0 };
        }
        for flow in self.chosen_inflows().map(|chosen| chosen.flow).chain(self.outflows.iter().copied()) {
            terms.push((flow.col, flow.coefficient));
            rhs += flow.coefficient * flow.bound;
        }
        (self.terms, self.rhs) = (terms, rhs);
    }

    /// Finds the largest outflow of the last row that another tight row can receive. Equations are preferred, with some
    /// randomness.
    fn choose_extension(&self, round: &mut SeparationWorkspace) -> Option<FlowPathExtension> {
        let (instance, last) = (round.inputs.instance.clone(), self.rows.len() - 1);
        let mut best: Option<FlowPathExtension> = None;
        for (at, flow) in self.outflows.iter().enumerate().rev().take_while(|(_, flow)| flow.row_position == last) {
            if instance.integer[flow.col]
                || flow.value >= best.map_or(-AT_BOUND_TOLERANCE, |best| self.outflows[best.outflow].value)
            {
                continue;
            }
            let mut least_cost = f64::INFINITY;
            for (row, value) in instance.model.matrix.entries(flow.col) {
                let (multiplier, activity) = (-flow.coefficient / value, round.variables[round.cols + row.index()]);
                let row_bound = if multiplier > 0.0 { activity.upper } else { activity.lower };
                let usable = (row_bound - activity.value).abs() <= AT_BOUND_TOLERANCE
                    && (MAX_PATH_MULTIPLIER.recip()..MAX_PATH_MULTIPLIER).contains(&multiplier.abs())
                    && !instance.is_variable_bound(row)
                    && !self.rows.contains(&row);
                let cost = f64::from(u8::from(activity.lower < activity.upper)) + 1.5 * round.inputs.rng.f64();
                if usable && cost < least_cost {
                    (least_cost, best) = (cost, Some(FlowPathExtension { row, multiplier, outflow: at }));
                }
                round.work += 6;
            }
        }
        best
    }

    /// Extends a path for as long as an inflow of its first row is in the cut, and hands the best cut to the round.
    fn separate_path(&mut self, round: &mut SeparationWorkspace, start: Row, sign: f64) {
        self.rows.clear();
        self.cumulative_demands.clear();
        self.cumulative_demands.push(0.0);
        self.inflows.clear();
        self.outflows.clear();
        let (mut best, mut goes_on) = (MIN_EFFICACY, self.append_row(round, start, sign, None));
        while goes_on && self.chosen_inflows().next().is_some_and(|first| first.flow.row_position == 0) {
            let (efficacy, flows) = (self.efficacy(), self.inflows.len() + self.outflows.len());
            if efficacy > best {
                best = efficacy;
                self.write_cut();
            }
            round.work += 20 + 4 * flows;
            let is_short = self.rows.len() < MAX_PATH_ROWS && flows < MAX_PATH_FLOWS;
            let extension = is_short.then(|| self.choose_extension(round)).flatten();
            goes_on = extension.is_some_and(|FlowPathExtension { row, multiplier, outflow }| {
                let link = self.outflows.remove(outflow);
                self.append_row(round, row, multiplier, Some(link))
            });
        }
        if best > MIN_EFFICACY {
            self.terms.iter().for_each(|&(col, value)| round.add_term(col.index(), value));
            round.submit_cut(self.rhs);
        }
    }

    /// The rows, each with one of its bounds, that have an inflow with a fractional switch.
    fn start_rows(&self, round: &mut SeparationWorkspace) -> Vec<(Row, BoundSide)> {
        let (instance, mut start_rows) = (&round.inputs.instance, Vec::new());
        let is_fractional = |switch: Option<FlowSwitch>| {
            switch.is_some_and(|y| y.value > AT_BOUND_TOLERANCE && y.value < 1.0 - AT_BOUND_TOLERANCE)
        };
        for col in instance.model.cols().filter(|col| self.switches[col.index()].into_iter().any(is_fractional)) {
            for (row, value) in instance.model.matrix.entries(col).filter(|&(row, _)| !instance.is_variable_bound(row))
            {
                let sides = [(BoundSide::Upper, value), (BoundSide::Lower, -value)].into_iter();
                start_rows.extend(
                    sides.filter(|&(_, value)| is_fractional(self.switch(col, value))).map(|(side, _)| (row, side)),
                );
            }
        }
        round.work += 20 * start_rows.len();
        start_rows.sort_unstable_by_key(|&(row, side)| (row, side as u8));
        start_rows.dedup();
        start_rows
    }
}

impl Separator for FlowPathSeparator {
    fn name(&self) -> &'static str {
        "path"
    }

    fn separate(&mut self, CutRound { workspace: round, shared, .. }: &mut CutRound) {
        self.find_switches(round, shared);
        for (row, side) in self.next_path_start_row.resume(self.start_rows(round), |&(row, _)| row) {
            if self.next_path_start_row.save_row_and_check_work_limit(row, round) {
                break;
            }
            self.separate_path(round, row, if side == BoundSide::Upper { 1.0 } else { -1.0 });
        }
    }
}
