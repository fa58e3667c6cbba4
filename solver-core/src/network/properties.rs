//! The properties of a network's costs and bounds that decide the methods' tolerances.

use super::graph::FlowNetwork;
use crate::options::Options;
use crate::tolerance::MAX_EXACT_INTEGER;

/// The size and integrality of a network's costs and bounds.
#[derive(Clone, Copy, Debug)]
pub struct NetworkDataProperties {
    /// The largest absolute cost.
    pub largest_cost: f64,
    /// Whether every cost is an integer.
    pub integer_costs: bool,
    /// Whether every finite bound is an integer.
    pub integer_bounds: bool,
    /// Whether some arc has no flow that satisfies its own bounds.
    pub has_crossed_bounds: bool,
}

impl NetworkDataProperties {
    pub fn of(network: &FlowNetwork) -> Self {
        let mut properties =
            Self { largest_cost: 0.0, integer_costs: true, integer_bounds: true, has_crossed_bounds: false };
        for arc in &network.arcs {
            if arc.cost.abs() > properties.largest_cost {
                properties.largest_cost = arc.cost.abs();
            }
            properties.integer_costs &= is_integer(arc.cost);
            properties.integer_bounds &= is_integer(arc.lower) & is_integer(arc.upper);
            // Two equal infinities differ by NaN.
            properties.has_crossed_bounds |= (arc.upper < arc.lower) | (arc.upper - arc.lower).is_nan();
        }
        properties
    }

    /// How far a reduced cost may have the wrong sign. It shrinks if all the costs are small.
    pub fn cost_tolerance(&self, options: &Options) -> f64 {
        options.dual_tolerance * self.largest_cost.min(1.0)
    }
}

/// Whether a value is an integer. Infinities count as integers.
#[inline]
fn is_integer(value: f64) -> bool {
    // Adding 2^52 rounds a smaller number to an integer, without a library call on processors that cannot round.
    const TWO_POW_52: f64 = MAX_EXACT_INTEGER / 2.0;
    (value.abs() + TWO_POW_52 - TWO_POW_52 == value.abs()) | (value.abs() >= TWO_POW_52)
}
