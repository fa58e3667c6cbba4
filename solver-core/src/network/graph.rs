//! The directed graph of a network model: its arcs, and the two orientations of each.

use super::recognise::{NotNetworkError, recognise};
use crate::basis::VarStatus;
use crate::model::Model;
use crate::tolerance::{HUGE_NONBASIC_BOUND, MAX_EXACT_INTEGER};

/// Integer potentials below this size have exact differences and reduced costs.
pub const MAX_EXACT_POTENTIAL: f64 = MAX_EXACT_INTEGER / 4.0;

/// The index that stands for no node.
pub const NO_NODE: u32 = u32::MAX;

/// An arc of a flow network, with the cost of a minimisation and the bounds on its flow.
#[derive(Clone, Copy, Debug)]
pub struct NetworkArc {
    pub tail: u32,
    pub head: u32,
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
}

impl NetworkArc {
    #[inline]
    pub fn is_fixed(&self) -> bool {
        self.lower == self.upper
    }

    #[inline]
    pub fn is_loop(&self) -> bool {
        self.tail == self.head
    }

    /// The status of the arc when it is nonbasic and nothing calls for another: at its bound nearer to zero, or free at
    /// zero if both bounds are so large that they would cause rounding errors in the other flows.
    #[inline]
    pub fn default_status(&self) -> VarStatus {
        if self.lower <= -HUGE_NONBASIC_BOUND && self.upper >= HUGE_NONBASIC_BOUND {
            VarStatus::Free
        } else if self.lower.abs() <= self.upper.abs() {
            VarStatus::AtLower
        } else {
            VarStatus::AtUpper
        }
    }

    /// `preferred` if that names a finite bound, and otherwise the default status.
    #[inline]
    pub fn nonbasic_status(&self, preferred: VarStatus) -> VarStatus {
        match preferred {
            VarStatus::AtLower if self.lower.is_finite() => preferred,
            VarStatus::AtUpper if self.upper.is_finite() => preferred,
            _ => self.default_status(),
        }
    }

    /// The flow of a nonbasic arc with this status, and zero for a basic one.
    #[inline]
    pub fn nonbasic_flow(&self, status: VarStatus) -> f64 {
        match status {
            VarStatus::AtLower => self.lower,
            VarStatus::AtUpper => self.upper,
            VarStatus::Basic | VarStatus::Free => 0.0,
        }
    }

    #[inline]
    pub fn reduced_cost(&self, potential: &[f64]) -> f64 {
        self.cost - (potential[self.tail as usize] - potential[self.head as usize])
    }
}

/// An arc with a direction of travel, as in the residual graph: going forward raises the arc's flow, and going backward
/// lowers it. The lowest bit is set for backward.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct OrientedArc(u32);

impl OrientedArc {
    /// The forward orientation of an artificial arc, which is not in the network.
    pub const ARTIFICIAL: OrientedArc = OrientedArc(u32::MAX - 1);

    #[inline]
    pub fn forward(arc: usize) -> Self {
        Self::new(arc, true)
    }

    #[inline]
    pub fn backward(arc: usize) -> Self {
        Self::new(arc, false)
    }

    #[inline]
    pub fn new(arc: usize, forward: bool) -> Self {
        OrientedArc(2 * arc as u32 + u32::from(!forward))
    }

    /// The index of the arc.
    #[inline]
    pub fn arc(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline]
    pub fn is_forward(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline]
    pub fn is_artificial(self) -> bool {
        self >= OrientedArc::ARTIFICIAL
    }

    #[inline]
    pub fn reversed(self) -> Self {
        OrientedArc(self.0 ^ 1)
    }

    /// Converts a cost or flow between the arc's own direction and this one.
    #[inline]
    pub fn signed(self, value: f64) -> f64 {
        f64::from_bits(value.to_bits() ^ (u64::from(self.0 & 1) << 63))
    }

    /// The status of the arc once no more flow can go in this direction.
    #[inline]
    pub fn saturated_status(self) -> VarStatus {
        if self.is_forward() { VarStatus::AtUpper } else { VarStatus::AtLower }
    }
}

/// A model as a minimum cost circulation problem on a directed graph.
#[derive(Clone, Debug)]
pub struct FlowNetwork {
    /// The columns, and then the logical arc of each row.
    pub arcs: Vec<NetworkArc>,
    pub num_cols: usize,
}

impl FlowNetwork {
    pub fn of(model: &Model) -> Result<Self, NotNetworkError> {
        let negated = recognise(model)?.into_vec();
        let (root, sign) = (model.num_rows() as u32, model.sense.sign());
        let mut arcs = Vec::with_capacity(model.num_cols() + model.num_rows());
        let bounds = model.col_lower.iter().zip(model.col_upper.iter());
        let columns = model.matrix.lines().zip(model.cost.iter()).zip(bounds);
        arcs.extend(columns.map(|(((rows, values), cost), (&lower, &upper))| {
            let (first, second) = (*rows.first().unwrap_or(&root), *rows.get(1).unwrap_or(&root));
            let leaves_first = values.first().is_some_and(|&value| (value > 0.0) != negated[first as usize]);
            let (tail, head) = std::hint::select_unpredictable(leaves_first, (first, second), (second, first));
            NetworkArc { tail, head, cost: sign * cost, lower, upper }
        }));
        arcs.extend(model.rows().zip(negated).map(|(row, negated)| {
            let (tail, head) = if negated { (row.0, root) } else { (root, row.0) };
            NetworkArc { tail, head, cost: 0.0, lower: model.row_lower[row], upper: model.row_upper[row] }
        }));
        Ok(Self { arcs, num_cols: model.num_cols() })
    }

    /// The root is the last node.
    #[inline]
    pub fn root(&self) -> u32 {
        (self.arcs.len() - self.num_cols) as u32
    }

    /// The number of nodes, including the root.
    pub fn num_nodes(&self) -> usize {
        self.root() as usize + 1
    }

    /// The arcs of the model's columns.
    pub fn columns(&self) -> &[NetworkArc] {
        &self.arcs[..self.num_cols]
    }

    /// The logical arcs of the model's rows.
    pub fn logicals(&self) -> &[NetworkArc] {
        &self.arcs[self.num_cols..]
    }

    /// A node's logical arc, oriented towards the root.
    pub fn logical(&self, node: u32) -> OrientedArc {
        let arc = self.num_cols + node as usize;
        OrientedArc::new(arc, self.arcs[arc].tail == node)
    }

    /// The least and the greatest net outflow that a node may have on the columns' arcs.
    pub fn supply(&self, node: u32) -> (f64, f64) {
        let arc = &self.logicals()[node as usize];
        if arc.head == node { (arc.lower, arc.upper) } else { (-arc.upper, -arc.lower) }
    }

    /// The nodes at which an oriented arc starts and ends.
    #[inline]
    pub fn ends(&self, oriented: OrientedArc) -> (u32, u32) {
        let arc = &self.arcs[oriented.arc()];
        if oriented.is_forward() { (arc.tail, arc.head) } else { (arc.head, arc.tail) }
    }

    #[inline]
    pub fn cost(&self, oriented: OrientedArc) -> f64 {
        oriented.signed(self.arcs[oriented.arc()].cost)
    }

    /// How much more flow can go along an oriented arc, and how much against it, while the arc carries `flow`.
    #[inline]
    pub fn residual_capacities(&self, oriented: OrientedArc, flow: f64) -> (f64, f64) {
        let arc = &self.arcs[oriented.arc()];
        let (increase, decrease) = (arc.upper - flow, flow - arc.lower);
        if oriented.is_forward() { (increase, decrease) } else { (decrease, increase) }
    }
}
