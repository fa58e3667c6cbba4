//! Turns a combination of rows into a mixed knapsack, `sum(a z) - sum(c s) <= b` with whole `z >= 0` and `s >= 0`,
//! and a cut on that back into one on the columns.
//!
//! Each variable is replaced by its distance from its nearest bound, which for a continuous column may be a variable
//! bound. Continuous distances with a positive coefficient are dropped, since that only relaxes the row.

use super::round::{Round, Variable};
use super::sparse_sum::Sum;
use super::variable_bounds::VariableBound;
use crate::index::{ColVec, Idx};
use crate::mip::solver::fractionality;
use crate::solution::BoundSide;

/// Two distances that differ by less are the same, and a smaller one is zero.
pub const NEAR: f64 = 1e-6;

/// The relative error of a constant term, from the data and from the combination of rows.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The distance of a variable from one of its bounds.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub var: u32,
    side: BoundSide,
    through_binary: bool,
    pub coefficient: f64,
    pub value: f64,
    pub range: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Knapsack {
    pub integers: Vec<Item>,
    /// Their coefficients are negative.
    pub reals: Vec<Item>,
    pub rhs: f64,
}

impl Knapsack {
    pub fn copy_from(&mut self, other: &Knapsack) {
        self.integers.clone_from(&other.integers);
        self.reals.clone_from(&other.reals);
        self.rhs = other.rhs;
    }

    /// Moves a constant term to the right side, which gives way by the rounding error.
    #[inline]
    fn move_to_rhs(&mut self, term: f64) {
        self.rhs -= term - ROUNDING * term.abs();
    }

    /// Measures an integer from its other bound.
    pub fn complement(&mut self, at: usize) {
        self.move_to_rhs(self.integers[at].coefficient * self.integers[at].range);
        let item = &mut self.integers[at];
        (item.side, item.coefficient, item.value) = (item.side.opposite(), -item.coefficient, item.range - item.value);
    }

    /// The violation over the norm of the terms that are not at rest.
    pub fn efficacy(&self) -> f64 {
        let (mut violation, mut squares) = (-self.rhs, 0.0);
        for item in self.integers.iter().chain(&self.reals) {
            violation += item.coefficient * item.value;
            squares +=
                if item.value > NEAR || item.coefficient < 0.0 { item.coefficient * item.coefficient } else { 0.0 };
        }
        if squares > 0.0 { violation / squares.sqrt() } else { 0.0 }
    }
}

/// A continuous column's best bound on one side.
#[derive(Clone, Copy, Debug)]
struct Anchor {
    simple: f64,
    /// The variable bound that is as near as any bound, with its distance.
    variable: Option<(VariableBound, f64)>,
}

impl Anchor {
    fn distance(&self) -> f64 {
        self.variable.map_or(self.simple, |(_, distance)| distance)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Substitution {
    anchors: Vec<[Anchor; 2]>,
    integers: Sum,
}

impl Substitution {
    /// Finds each variable's nearest bounds at the round's point.
    pub fn prepare(&mut self, round: &mut Round, bounds: &ColVec<Vec<VariableBound>>) {
        self.integers.grow(round.variables.len());
        self.anchors.clear();
        for (var, variable) in round.variables.iter().enumerate() {
            let distances = [variable.value - variable.lower, variable.upper - variable.value];
            let mut anchors = distances.map(|distance| Anchor { simple: distance.max(0.0), variable: None });
            for bound in bounds.get(var).filter(|_| !variable.integer).into_iter().flatten() {
                let (anchor, binary) = (&mut anchors[bound.side as usize], &round.variables[bound.binary.index()]);
                let distance =
                    (variable.value - bound.at(binary.value)) * if bound.side == BoundSide::Lower { 1.0 } else { -1.0 };
                let margin = if anchor.variable.is_none() || fractionality(binary.value) > NEAR { NEAR } else { -NEAR };
                if binary.lower < binary.upper && distance.max(0.0) <= anchor.distance() + margin {
                    anchor.variable = Some((*bound, distance.max(0.0)));
                }
                round.work += 4;
            }
            self.anchors.push(anchors);
        }
        round.work += 5 * self.anchors.len();
    }

    /// How far a variable is from all its bounds.
    pub fn distance(&self, var: usize) -> f64 {
        self.anchors[var][0].distance().min(self.anchors[var][1].distance())
    }

    /// Makes `knapsack` of `sign * terms <= 0`. Returns false if it cannot yield a cut.
    pub fn transform(
        &mut self,
        round: &mut Round,
        terms: &[(u32, f64)],
        sign: f64,
        style: Style,
        knapsack: &mut Knapsack,
    ) -> bool {
        knapsack.integers.clear();
        knapsack.reals.clear();
        knapsack.rhs = 0.0;
        round.work += 30 + 5 * terms.len() + round.variables.len() / 128;
        let mut bounded = true;
        for &(var, coefficient) in terms {
            let (variable, coefficient) = (&round.variables[var as usize], sign * coefficient);
            if variable.lower == variable.upper {
                knapsack.move_to_rhs(coefficient * variable.lower);
            } else if variable.integer && ((var as usize) < round.cols || style != Style::Rows) {
                self.integers.add(var as usize, coefficient);
            } else {
                bounded &= self.substitute_real(var, variable, coefficient, style, knapsack);
            }
        }
        let mut fractional = false;
        self.integers.drain(|var, coefficient| {
            let Variable { lower, upper, value, .. } = round.variables[var];
            let side = if value - lower < upper - value || (value - lower == upper - value && coefficient > 0.0) {
                BoundSide::Lower
            } else {
                BoundSide::Upper
            };
            let (bound, sign) = if side == BoundSide::Lower { (lower, 1.0) } else { (upper, -1.0) };
            knapsack.move_to_rhs(coefficient * bound);
            let (coefficient, value) = (sign * coefficient, (sign * (value - bound)).max(0.0));
            let (var, range) = (var as u32, upper - lower);
            knapsack.integers.push(Item { var, side, through_binary: false, coefficient, value, range });
            fractional |= fractionality(value) > NEAR;
        });
        bounded && fractional && knapsack.rhs.is_finite()
    }

    /// Returns false if the variable has no bound.
    #[inline]
    fn substitute_real(
        &mut self,
        var: u32,
        variable: &Variable,
        coefficient: f64,
        style: Style,
        knapsack: &mut Knapsack,
    ) -> bool {
        let anchors = self.anchors[var as usize]
            .map(|anchor| if style == Style::Plain { Anchor { variable: None, ..anchor } } else { anchor });
        let (below, above) = (anchors[0].distance(), anchors[1].distance());
        let from_below = if (below - above).abs() <= NEAR { coefficient > 0.0 } else { below < above };
        let (side, bound, sign) =
            if from_below { (BoundSide::Lower, variable.lower, 1.0) } else { (BoundSide::Upper, variable.upper, -1.0) };
        let anchor = &anchors[side as usize];
        let dropped = sign * coefficient > 0.0;
        let through = anchor.variable.filter(|&(_, distance)| dropped || distance < anchor.simple - NEAR);
        match through {
            Some((bound, _)) => {
                knapsack.move_to_rhs(coefficient * bound.constant);
                self.integers.add(bound.binary.index(), coefficient * bound.slope);
            }
            None if bound.is_finite() => knapsack.move_to_rhs(coefficient * bound),
            None => return false,
        }
        if !dropped {
            let (value, through_binary) = (through.map_or(anchor.simple, |(_, distance)| distance), through.is_some());
            knapsack.reals.push(Item {
                var,
                side,
                through_binary,
                coefficient: sign * coefficient,
                value,
                range: f64::INFINITY,
            });
        }
        true
    }

    /// Hands a cut on the distances to the round. Returns whether it was taken.
    pub fn submit(&self, round: &mut Round, cut: &Knapsack) -> bool {
        let mut rhs = cut.rhs;
        for item in cut.integers.iter().chain(&cut.reals).filter(|item| item.coefficient != 0.0) {
            let (var, factor) =
                (item.var as usize, if item.side == BoundSide::Lower { item.coefficient } else { -item.coefficient });
            round.add_term(var, factor);
            let constant = match self.anchors[var][item.side as usize].variable.filter(|_| item.through_binary) {
                Some((bound, _)) => {
                    round.add_term(bound.binary.index(), -factor * bound.slope);
                    bound.constant
                }
                None if item.side == BoundSide::Lower => round.variables[var].lower,
                None => round.variables[var].upper,
            };
            rhs += factor * constant + ROUNDING * (factor * constant).abs();
        }
        round.finish(rhs)
    }
}

/// What a substitution makes use of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Variable bounds, while all slacks count as continuous.
    Rows,
    /// Variable bounds and whole slacks.
    Full,
    /// Whole slacks alone.
    Plain,
}
