//! Path cuts for fixed-charge flows, among them the `(l, S)` inequalities of lot sizing.
//!
//! With each column measured from a bound, a row reads `inflows - outflows <= b`. A path is a chain of rows in which
//! one outflow of each is an inflow of the next. Let `B_t` be the sum of `b` from row `t` to the path's end. Take any
//! inflows `v` that are zero unless a literal `y` is 1. The first of them that is switched on bounds them all, so
//! `sum(v) <= sum(max(0, B_t) y) + outflows that leave the path`. The most violated choice is found by inspection.

use super::knapsack::NEAR;
use super::round::{Bookmark, LEAST_EFFICACY, Round};
use super::{CutRound, Separator, Shared};
use crate::index::{Col, Idx, Row};
use crate::solution::BoundSide;

const LONGEST_PATH: usize = 30;
const MOST_FLOWS: usize = 200;

/// The multipliers of a path stay within this factor of one.
const WIDEST_MULTIPLIER: f64 = 1e4;

/// A binary column or its complement.
#[derive(Clone, Copy, Debug)]
struct Literal {
    col: Col,
    negated: bool,
    value: f64,
}

/// The term `coefficient * (col - bound)`, which is never negative in an inflow and never positive in an outflow.
#[derive(Clone, Copy, Debug)]
struct Flow {
    col: Col,
    coefficient: f64,
    bound: f64,
    value: f64,
    /// The place of its row in the path.
    step: usize,
}

#[derive(Default)]
pub struct Paths {
    /// For each column and side, the least literal without which the column rests on that bound.
    switches: Vec<[Option<Literal>; 2]>,
    rows: Vec<Row>,
    /// The sum of `b` before each row, and after the last.
    demands: Vec<f64>,
    inflows: Vec<(Flow, Literal)>,
    outflows: Vec<Flow>,
    /// The best cut of the current path.
    terms: Vec<(Col, f64)>,
    rhs: f64,
    bookmark: Bookmark,
}

impl Paths {
    fn find_switches(&mut self, round: &mut Round, shared: &Shared) {
        self.switches.clear();
        for (col, bounds) in shared.variable_bounds.indexed() {
            let (variable, mut switches) = (round.variables[col.index()], [None::<Literal>; 2]);
            for bound in bounds {
                let rests = |binary: f64| match bound.side {
                    BoundSide::Upper => bound.at(binary) <= variable.lower,
                    BoundSide::Lower => bound.at(binary) >= variable.upper,
                };
                let (negated, value) = (rests(1.0), round.variables[bound.binary.index()].value);
                let literal = Literal { col: bound.binary, negated, value: if negated { 1.0 - value } else { value } };
                let best = &mut switches[bound.side.opposite() as usize];
                if (negated || rests(0.0)) && best.is_none_or(|best| literal.value < best.value) {
                    *best = Some(literal);
                }
            }
            round.work += 4 + 4 * bounds.len();
            self.switches.push(switches);
        }
    }

    /// The switch of a term that can be an inflow with one.
    fn switch(&self, col: Col, coefficient: f64) -> Option<Literal> {
        self.switches[col.index()][if coefficient > 0.0 { BoundSide::Lower } else { BoundSide::Upper } as usize]
    }

    /// Appends `multiplier` times a row, less the outflow that leads to it. Returns false if it is not bounded.
    fn extend(&mut self, round: &mut Round, row: Row, multiplier: f64, link: Option<Flow>) -> bool {
        let (activity, step) = (round.variables[round.cols + row.index()], self.rows.len());
        let mut demand = multiplier * if multiplier > 0.0 { activity.upper } else { activity.lower };
        for (col, value) in round.solver.instance.rows.entries(row) {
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
            let flow = Flow { col, coefficient, bound, value: coefficient * (variable.value - bound), step };
            match switch {
                Some(literal) if literal.value < 1.0 - NEAR => self.inflows.push((flow, literal)),
                _ if from_below != (coefficient > 0.0) && variable.lower < variable.upper => self.outflows.push(flow),
                _ => {}
            }
            round.work += 8;
        }
        self.rows.push(row);
        self.demands.push(self.demands[step] + demand);
        demand.is_finite()
    }

    /// The inflows that are worth taking, each with the coefficient of its literal.
    fn chosen(&self) -> impl Iterator<Item = (Flow, Literal, f64)> {
        let total = self.demands[self.rows.len()];
        let with_room =
            move |&(flow, literal): &(Flow, Literal)| (flow, literal, (total - self.demands[flow.step]).max(0.0));
        self.inflows.iter().map(with_room).filter(|(flow, literal, room)| flow.value > room * literal.value + NEAR)
    }

    fn efficacy(&self) -> f64 {
        let of_inflows = self
            .chosen()
            .map(|(flow, literal, room)| (flow.value - room * literal.value, flow.coefficient.powi(2) + room * room));
        let terms = of_inflows.chain(self.outflows.iter().map(|flow| (flow.value, flow.coefficient.powi(2))));
        let (violation, squares) = terms.fold((0.0, 0.0), |sums, term| (sums.0 + term.0, sums.1 + term.1));
        violation / f64::sqrt(squares)
    }

    fn write_cut(&mut self) {
        let (mut terms, mut rhs) = (std::mem::take(&mut self.terms), 0.0);
        terms.clear();
        for (_, literal, room) in self.chosen() {
            terms.push((literal.col, if literal.negated { room } else { -room }));
            rhs += if literal.negated { room } else { 0.0 };
        }
        for flow in self.chosen().map(|chosen| chosen.0).chain(self.outflows.iter().copied()) {
            terms.push((flow.col, flow.coefficient));
            rhs += flow.coefficient * flow.bound;
        }
        (self.terms, self.rhs) = (terms, rhs);
    }

    /// Takes the largest outflow of the last row that another tight row can receive, with that row and its multiplier.
    fn take_link(&mut self, round: &mut Round) -> Option<(Row, f64, Flow)> {
        let (instance, last) = (round.solver.instance.clone(), self.rows.len() - 1);
        let mut best: Option<(usize, Row, f64)> = None;
        for (at, flow) in self.outflows.iter().enumerate().rev().take_while(|(_, flow)| flow.step == last) {
            if instance.integer[flow.col] || flow.value >= best.map_or(-NEAR, |best| self.outflows[best.0].value) {
                continue;
            }
            let mut least = f64::INFINITY;
            for (row, value) in instance.model.matrix.entries(flow.col) {
                let (multiplier, activity) = (-flow.coefficient / value, round.variables[round.cols + row.index()]);
                let side = if multiplier > 0.0 { activity.upper } else { activity.lower };
                let usable = (side - activity.value).abs() <= NEAR
                    && (WIDEST_MULTIPLIER.recip()..WIDEST_MULTIPLIER).contains(&multiplier.abs())
                    && !instance.is_variable_bound(row)
                    && !self.rows.contains(&row);
                let cost = f64::from(u8::from(activity.lower < activity.upper)) + 1.5 * round.solver.rng.f64();
                if usable && cost < least {
                    (least, best) = (cost, Some((at, row, multiplier)));
                }
                round.work += 6;
            }
        }
        best.map(|(at, row, multiplier)| (row, multiplier, self.outflows.remove(at)))
    }

    /// Follows a path for as long as an inflow of its first row is worth taking, and submits its best cut.
    fn follow(&mut self, round: &mut Round, start: Row, sign: f64) {
        self.rows.clear();
        self.demands.clear();
        self.demands.push(0.0);
        self.inflows.clear();
        self.outflows.clear();
        let (mut best, mut goes_on) = (LEAST_EFFICACY, self.extend(round, start, sign, None));
        while goes_on && self.chosen().next().is_some_and(|first| first.0.step == 0) {
            let (efficacy, flows) = (self.efficacy(), self.inflows.len() + self.outflows.len());
            if efficacy > best {
                best = efficacy;
                self.write_cut();
            }
            round.work += 20 + 4 * flows;
            let link = (self.rows.len() < LONGEST_PATH && flows < MOST_FLOWS).then(|| self.take_link(round)).flatten();
            goes_on = link.is_some_and(|(row, multiplier, flow)| self.extend(round, row, multiplier, Some(flow)));
        }
        if best > LEAST_EFFICACY {
            self.terms.iter().for_each(|&(col, value)| round.add_term(col.index(), value));
            round.finish(self.rhs);
        }
    }

    /// The rows, each with a sign, in which a fractional literal switches an inflow.
    fn starts(&self, round: &mut Round) -> Vec<(Row, BoundSide)> {
        let (instance, mut starts) = (&round.solver.instance, Vec::new());
        let is_fractional = |switch: Option<Literal>| switch.is_some_and(|y| y.value > NEAR && y.value < 1.0 - NEAR);
        for col in instance.model.cols().filter(|col| self.switches[col.index()].into_iter().any(is_fractional)) {
            for (row, value) in instance.model.matrix.entries(col).filter(|entry| !instance.is_variable_bound(entry.0))
            {
                let sides = [(BoundSide::Upper, value), (BoundSide::Lower, -value)].into_iter();
                starts.extend(sides.filter(|side| is_fractional(self.switch(col, side.1))).map(|side| (row, side.0)));
            }
        }
        round.work += 20 * starts.len();
        starts.sort_unstable_by_key(|&(row, side)| (row, side as u8));
        starts.dedup();
        starts
    }
}

impl Separator for Paths {
    fn name(&self) -> &'static str {
        "path"
    }

    fn separate(&mut self, CutRound { round, shared, .. }: &mut CutRound) {
        self.find_switches(round, shared);
        for (row, side) in self.bookmark.resume(self.starts(round), |start| start.0) {
            if self.bookmark.stops_at(row, round) {
                break;
            }
            self.follow(round, row, if side == BoundSide::Upper { 1.0 } else { -1.0 });
        }
    }
}
