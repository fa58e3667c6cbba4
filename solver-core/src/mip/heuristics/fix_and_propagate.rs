//! Fix-and-propagate: fixes the integer columns one by one near a reference point, lets propagation fix the rest, and
//! solves one LP at the end.

use fastrand::Rng;

use super::Heuristic;
use super::diving::DivingRule;
use crate::index::{Col, ColVec};
use crate::mip::domain::DomainBounds;
use crate::mip::hooks::focus_node::FocusNode;
use crate::mip::instance::PresolvedMip;
use crate::mip::relaxation::solution::fractionality;
use crate::mip::state::probing_mode::ProbingMode;
use crate::mip::state::search_state::SearchView;

/// Fixes the unfixed integer columns as near to their `targets` as propagation allows. `reference` is the point from
/// which the targets were rounded. Returns false if a column has no feasible value nearby, with the domain as it was
/// before that column.
pub fn fix_near_targets(probing: &mut ProbingMode, reference: &ColVec<f64>, targets: &ColVec<f64>) -> bool {
    let (view, rng) = probing.view_and_rng();
    let order = fixing_order(view.instance, &view.domain.local, reference, targets, rng);
    probing.domain().work += 10 * order.len();
    probing.meter().spend(2 * order.len());
    for col in order {
        let domain = probing.domain();
        if domain.local.is_fixed(col) {
            continue;
        }
        let (mark, target) = (domain.mark(), domain.local.clamp(col, targets[col]));
        let is_fixed = [target, target + 1.0, target - 1.0].into_iter().any(|value| {
            probing.domain().backtrack(mark);
            probing.domain().local.clamp(col, value) == value && {
                probing.domain().fix(col, value);
                probing.propagate()
            }
        });
        if !is_fixed || probing.meter().must_stop() {
            probing.domain().backtrack(mark);
            return false;
        }
    }
    true
}

/// The unfixed integer columns, in the order in which to fix them. Those whose target is above the lower bound imply
/// the most and come first, ordered by the distance from reference value to target. The rest follow in a random order,
/// those with an integral reference value before the fractional ones.
fn fixing_order(
    instance: &PresolvedMip,
    local: &DomainBounds,
    reference: &ColVec<f64>,
    targets: &ColVec<f64>,
    rng: &mut Rng,
) -> Vec<Col> {
    let mut order: Vec<Col> = instance.branchables.iter().copied().filter(|&col| !local.is_fixed(col)).collect();
    rng.shuffle(&mut order);
    let (mut raised, rest): (Vec<Col>, Vec<Col>) = order.iter().partition(|&&col| targets[col] > local.lower[col]);
    raised.sort_by(|&a, &b| (reference[a] - targets[a]).abs().total_cmp(&(reference[b] - targets[b]).abs()));
    let (integral, fractional): (Vec<Col>, Vec<Col>) =
        rest.iter().partition(|&&col| fractionality(reference[col]) < 1e-6);
    [raised, integral, fractional].concat()
}

/// Fixes the integer columns near `targets`, finds the best values of the other columns, and offers the result.
pub fn fix_and_solve(probing: &mut ProbingMode, reference: &ColVec<f64>, targets: &ColVec<f64>, source: &str) {
    probing.run_and_restore(|probing| {
        if fix_near_targets(probing, reference, targets) && probing.solve_lp().is_optimal() {
            // Special ordered sets may still be violated.
            DivingRule::Fractional.dive(probing, source);
        }
    });
}

/// The fix-and-propagate heuristic. Its targets are the LP's optimum, rounded in turn towards the fewer locks, to the
/// nearest integer, and at a random threshold.
#[derive(Default)]
pub struct FixAndPropagate {
    runs: u32,
}

impl Heuristic for FixAndPropagate {
    fn name(&self) -> &'static str {
        "fix-and-propagate"
    }

    fn run(&mut self, node: &mut FocusNode) {
        let mut probing = node.probing_mode();
        let (SearchView { instance, lp, .. }, rng) = probing.view_and_rng();
        let (reference, mut targets) = (lp.solution.values().clone(), lp.solution.values().clone());
        instance.branchables.iter().for_each(|&col| targets[col] = reference[col].round());
        for &col in lp.solution.fractional() {
            let [down_locks, up_locks] = instance.locks[col];
            let shift = match self.runs % 3 {
                0 if down_locks != up_locks => f64::from(u8::from(down_locks > up_locks)).clamp(1e-3, 1.0 - 1e-3),
                0 | 1 => 0.5,
                _ => 0.1 + 0.8 * rng.f64(),
            };
            targets[col] = (reference[col] + shift).floor();
        }
        self.runs += 1;
        fix_and_solve(&mut probing, &reference, &targets, self.name());
    }
}
