//! Bound substitution: turns a combination of rows into a mixed knapsack, `sum(a z) - sum(c s) <= b` with integer
//! `z >= 0` and continuous `s >= 0`, and turns a cut on that knapsack back into one on the columns.
//!
//! Each variable is replaced by its distance from its nearest bound, which for a continuous column may be a variable
//! bound. Continuous distances with a positive coefficient are dropped, since that only relaxes the row.

use super::round::{SeparationVariable, SeparationWorkspace};
use super::variable_bounds::VariableBound;
use crate::index::{ColVec, Idx};
use crate::linalg::sparse_accumulator::SparseAccumulator;
use crate::mip::relaxation::solution::fractionality;
use crate::solution::BoundSide;

/// A distance from a bound below this counts as zero, and two distances that differ by less count as equal.
pub const AT_BOUND_TOLERANCE: f64 = 1e-6;

/// The relative error of a constant term, from the data and from the combination of rows.
const RHS_ROUNDING_ERROR: f64 = 4.0 * f64::EPSILON;

/// One term of a mixed knapsack, whose variable is the distance of a column or row activity from one of its bounds.
#[derive(Clone, Copy, Debug)]
pub struct MixedKnapsackTerm {
    pub var: u32,
    /// The bound from which the distance is measured.
    side: BoundSide,
    uses_variable_bound: bool,
    pub coefficient: f64,
    /// The distance at the LP's point.
    pub value: f64,
    /// The largest possible distance.
    pub range: f64,
}

/// A mixed knapsack inequality over nonnegative integer and continuous variables, or a cut derived from one.
#[derive(Clone, Debug, Default)]
pub struct MixedKnapsack {
    pub integers: Vec<MixedKnapsackTerm>,
    /// The continuous terms, whose coefficients are negative.
    pub continuous: Vec<MixedKnapsackTerm>,
    pub rhs: f64,
}

impl MixedKnapsack {
    pub fn copy_from(&mut self, other: &MixedKnapsack) {
        self.integers.clone_from(&other.integers);
        self.continuous.clone_from(&other.continuous);
        self.rhs = other.rhs;
    }

    /// Moves a constant term to the right-hand side, which is relaxed by the rounding error.
    #[inline]
    fn move_to_rhs(&mut self, term: f64) {
        self.rhs -= term - RHS_ROUNDING_ERROR * term.abs();
    }

    /// Complements an integer term, so that it is measured from its other bound.
    pub fn complement(&mut self, at: usize) {
        self.move_to_rhs(self.integers[at].coefficient * self.integers[at].range);
        let term = &mut self.integers[at];
        (term.side, term.coefficient, term.value) = (term.side.opposite(), -term.coefficient, term.range - term.value);
    }

    /// The violation divided by the norm. The norm leaves out terms at zero with a positive coefficient, which cannot
    /// reduce the violation.
    pub fn efficacy(&self) -> f64 {
        let (mut violation, mut squares) = (-self.rhs, 0.0);
        for term in self.integers.iter().chain(&self.continuous) {
            violation += term.coefficient * term.value;
            squares += if term.value > AT_BOUND_TOLERANCE || term.coefficient < 0.0 {
                term.coefficient * term.coefficient
            } else {
                0.0
            };
        }
        if squares > 0.0 { violation / squares.sqrt() } else { 0.0 }
    }
}

/// The lower or upper bound of a variable that is nearest to the LP's point: its simple bound or a variable bound.
#[derive(Clone, Copy, Debug)]
struct NearestBound {
    simple_distance: f64,
    /// The nearest variable bound with its distance, unless the simple bound is nearer.
    variable: Option<(VariableBound, f64)>,
}

impl NearestBound {
    fn distance(&self) -> f64 {
        self.variable.map_or(self.simple_distance, |(_, distance)| distance)
    }
}

/// The bound substitution between the LP's variables and the nonnegative variables of a mixed knapsack.
#[derive(Clone, Debug, Default)]
pub struct BoundSubstitution {
    /// Each variable's nearest lower bound and nearest upper bound.
    nearest_bounds: Vec<[NearestBound; 2]>,
    /// Accumulates the integer terms, to which variable bounds add their binaries.
    integers: SparseAccumulator,
}

impl BoundSubstitution {
    /// Finds each variable's nearest bounds at the round's point.
    pub fn prepare(&mut self, round: &mut SeparationWorkspace, bounds: &ColVec<Vec<VariableBound>>) {
        self.integers.grow(round.variables.len());
        self.nearest_bounds.clear();
        for (var, variable) in round.variables.iter().enumerate() {
            let distances = [variable.value - variable.lower, variable.upper - variable.value];
            let mut nearest_bounds =
                distances.map(|distance| NearestBound { simple_distance: distance.max(0.0), variable: None });
            for bound in bounds.get(var).filter(|_| !variable.integer).into_iter().flatten() {
                let (nearest, binary) =
                    (&mut nearest_bounds[bound.side as usize], &round.variables[bound.binary.index()]);
                let distance =
                    (variable.value - bound.at(binary.value)) * if bound.side == BoundSide::Lower { 1.0 } else { -1.0 };
                let margin = if nearest.variable.is_none() || fractionality(binary.value) > AT_BOUND_TOLERANCE {
                    AT_BOUND_TOLERANCE
                } else {
                    -AT_BOUND_TOLERANCE
                };
                if binary.lower < binary.upper && distance.max(0.0) <= nearest.distance() + margin {
                    nearest.variable = Some((*bound, distance.max(0.0)));
                }
                round.work += 4;
            }
            self.nearest_bounds.push(nearest_bounds);
        }
        round.work += 5 * self.nearest_bounds.len();
    }

    /// How far a variable is from the nearest of all its bounds.
    pub fn bound_distance(&self, var: usize) -> f64 {
        let [lower, upper] = &self.nearest_bounds[var];
        lower.distance().min(upper.distance())
    }

    /// Writes `sign * terms <= 0` as `knapsack`. Returns false if it cannot yield a cut.
    pub fn transform(
        &mut self,
        round: &mut SeparationWorkspace,
        terms: &[(u32, f64)],
        sign: f64,
        mode: BoundSubstitutionMode,
        knapsack: &mut MixedKnapsack,
    ) -> bool {
        knapsack.integers.clear();
        knapsack.continuous.clear();
        knapsack.rhs = 0.0;
        round.work += 30 + 5 * terms.len() + round.variables.len() / 128;
        let mut bounded = true;
        for &(var, coefficient) in terms {
            let (variable, coefficient) = (&round.variables[var as usize], sign * coefficient);
            if variable.lower == variable.upper {
                knapsack.move_to_rhs(coefficient * variable.lower);
            } else if variable.integer
                && ((var as usize) < round.cols || mode != BoundSubstitutionMode::ContinuousSlacks)
            {
                self.integers.add(var as usize, coefficient);
            } else {
                bounded &= self.substitute_continuous(var, variable, coefficient, mode, knapsack);
            }
        }
        let mut fractional = false;
        self.integers.drain(|var, coefficient| {
            let SeparationVariable { lower, upper, value, .. } = round.variables[var];
            let side = if value - lower < upper - value || (value - lower == upper - value && coefficient > 0.0) {
                BoundSide::Lower
            } else {
                BoundSide::Upper
            };
            let (bound, sign) = if side == BoundSide::Lower { (lower, 1.0) } else { (upper, -1.0) };
            knapsack.move_to_rhs(coefficient * bound);
            let (coefficient, value) = (sign * coefficient, (sign * (value - bound)).max(0.0));
            let (var, range) = (var as u32, upper - lower);
            knapsack.integers.push(MixedKnapsackTerm {
                var,
                side,
                uses_variable_bound: false,
                coefficient,
                value,
                range,
            });
            fractional |= fractionality(value) > AT_BOUND_TOLERANCE;
        });
        bounded && fractional && knapsack.rhs.is_finite()
    }

    /// Replaces a continuous variable by its distance from a bound. Returns false if it has no bound.
    #[inline]
    fn substitute_continuous(
        &mut self,
        var: u32,
        variable: &SeparationVariable,
        coefficient: f64,
        mode: BoundSubstitutionMode,
        knapsack: &mut MixedKnapsack,
    ) -> bool {
        let nearest_bounds = self.nearest_bounds[var as usize].map(|nearest| {
            if mode == BoundSubstitutionMode::SimpleBoundsOnly {
                NearestBound { variable: None, ..nearest }
            } else {
                nearest
            }
        });
        let [below, above] = nearest_bounds.map(|nearest| nearest.distance());
        let from_below = if (below - above).abs() <= AT_BOUND_TOLERANCE { coefficient > 0.0 } else { below < above };
        let (side, bound, sign) =
            if from_below { (BoundSide::Lower, variable.lower, 1.0) } else { (BoundSide::Upper, variable.upper, -1.0) };
        let nearest = &nearest_bounds[side as usize];
        let dropped = sign * coefficient > 0.0;
        let variable_bound = nearest
            .variable
            .filter(|&(_, distance)| dropped || distance < nearest.simple_distance - AT_BOUND_TOLERANCE);
        match variable_bound {
            Some((bound, _)) => {
                knapsack.move_to_rhs(coefficient * bound.constant);
                self.integers.add(bound.binary.index(), coefficient * bound.slope);
            }
            None if bound.is_finite() => knapsack.move_to_rhs(coefficient * bound),
            None => return false,
        }
        if !dropped {
            let (value, uses_variable_bound) =
                (variable_bound.map_or(nearest.simple_distance, |(_, distance)| distance), variable_bound.is_some());
            knapsack.continuous.push(MixedKnapsackTerm {
                var,
                side,
                uses_variable_bound,
                coefficient: sign * coefficient,
                value,
                range: f64::INFINITY,
            });
        }
        true
    }

    /// Undoes the substitution in a cut, and hands it to the round. Returns whether it was accepted.
    pub fn submit(&self, round: &mut SeparationWorkspace, cut: &MixedKnapsack) -> bool {
        let mut rhs = cut.rhs;
        for term in cut.integers.iter().chain(&cut.continuous).filter(|term| term.coefficient != 0.0) {
            let (var, factor) =
                (term.var as usize, if term.side == BoundSide::Lower { term.coefficient } else { -term.coefficient });
            round.add_term(var, factor);
            let constant =
                match self.nearest_bounds[var][term.side as usize].variable.filter(|_| term.uses_variable_bound) {
                    Some((bound, _)) => {
                        round.add_term(bound.binary.index(), -factor * bound.slope);
                        bound.constant
                    }
                    None if term.side == BoundSide::Lower => round.variables[var].lower,
                    None => round.variables[var].upper,
                };
            rhs += factor * constant + RHS_ROUNDING_ERROR * (factor * constant).abs();
        }
        round.submit_cut(rhs)
    }
}

/// Whether a bound substitution uses variable bounds, and whether it uses the integrality of row slacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BoundSubstitutionMode {
    /// Variable bounds are used, and all slacks count as continuous.
    ContinuousSlacks,
    /// Variable bounds and integer slacks are used.
    IntegerSlacks,
    /// Only simple bounds are used, and integer slacks.
    SimpleBoundsOnly,
}
