//! The network of a model: its arcs, the two directions of each, and lists of them by node.

use super::recognise::{NotNetwork, recognise};
use crate::basis::VarStatus;
use crate::model::Model;
use crate::options::Options;
use crate::tolerance::{EXACT_RANGE, REMOTE};

/// Whole potentials below this size have exact differences and reduced costs.
pub const EXACT_POTENTIALS: f64 = EXACT_RANGE / 4.0;

/// The number of no node.
pub const NOWHERE: u32 = u32::MAX;

/// Infinities count as whole.
#[inline]
pub fn is_whole(value: f64) -> bool {
    // Adding 2^52 rounds a smaller number to a whole one, without a call on processors that cannot round.
    const SHIFT: f64 = EXACT_RANGE / 2.0;
    (value.abs() + SHIFT - SHIFT == value.abs()) | (value.abs() >= SHIFT)
}

#[derive(Clone, Copy, Debug)]
pub struct Arc {
    pub tail: u32,
    pub head: u32,
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Arc {
    #[inline]
    pub fn is_fixed(&self) -> bool {
        self.lower == self.upper
    }

    #[inline]
    pub fn is_loop(&self) -> bool {
        self.tail == self.head
    }

    /// Where the arc rests outside the tree unless there is a reason to be elsewhere: at its bound nearer to zero, or
    /// at zero if both are so far out that they would drown the other flows.
    #[inline]
    pub fn natural_rest(&self) -> VarStatus {
        if self.lower <= -REMOTE && self.upper >= REMOTE {
            VarStatus::Free
        } else if self.lower.abs() <= self.upper.abs() {
            VarStatus::AtLower
        } else {
            VarStatus::AtUpper
        }
    }

    /// `wish` if that names a finite bound, and otherwise the natural rest.
    #[inline]
    pub fn rest(&self, wish: VarStatus) -> VarStatus {
        match wish {
            VarStatus::AtLower if self.lower.is_finite() => wish,
            VarStatus::AtUpper if self.upper.is_finite() => wish,
            _ => self.natural_rest(),
        }
    }

    /// The flow of an arc outside the tree; zero for one inside.
    #[inline]
    pub fn resting_flow(&self, status: VarStatus) -> f64 {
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

/// An arc with a direction of travel: forward raises its flow, and backward lowers it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dart(u32);

impl Dart {
    /// Forward along an arc that is not in the network.
    pub const ARTIFICIAL: Dart = Dart(u32::MAX - 1);

    #[inline]
    pub fn new(arc: usize, forward: bool) -> Self {
        Dart(2 * arc as u32 + u32::from(!forward))
    }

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
        self >= Dart::ARTIFICIAL
    }

    #[inline]
    pub fn reversed(self) -> Self {
        Dart(self.0 ^ 1)
    }

    /// A cost or flow of the arc as seen in this direction, and back.
    #[inline]
    pub fn signed(self, value: f64) -> f64 {
        f64::from_bits(value.to_bits() ^ (u64::from(self.0 & 1) << 63))
    }

    /// The status of the arc once nothing more can go this way.
    #[inline]
    pub fn saturated(self) -> VarStatus {
        if self.is_forward() { VarStatus::AtUpper } else { VarStatus::AtLower }
    }
}

#[derive(Clone, Debug)]
pub struct Network {
    /// The columns, and then the logical arc of each row.
    pub arcs: Vec<Arc>,
    pub num_cols: usize,
}

impl Network {
    pub fn of(model: &Model) -> Result<Self, NotNetwork> {
        let negated = recognise(model)?.into_vec();
        let (root, sign) = (model.num_rows() as u32, model.sense.sign());
        let mut arcs = Vec::with_capacity(model.num_cols() + model.num_rows());
        let bounds = model.col_lower.iter().zip(model.col_upper.iter());
        let columns = model.matrix.lines().zip(model.cost.iter()).zip(bounds);
        arcs.extend(columns.map(|(((rows, values), cost), (&lower, &upper))| {
            let (first, second) = (*rows.first().unwrap_or(&root), *rows.get(1).unwrap_or(&root));
            let leaves_first = values.first().is_some_and(|&value| (value > 0.0) != negated[first as usize]);
            let (tail, head) = std::hint::select_unpredictable(leaves_first, (first, second), (second, first));
            Arc { tail, head, cost: sign * cost, lower, upper }
        }));
        arcs.extend(model.rows().zip(negated).map(|(row, negated)| {
            let (tail, head) = if negated { (row.0, root) } else { (root, row.0) };
            Arc { tail, head, cost: 0.0, lower: model.row_lower[row], upper: model.row_upper[row] }
        }));
        Ok(Self { arcs, num_cols: model.num_cols() })
    }

    /// The root is the last node.
    #[inline]
    pub fn root(&self) -> u32 {
        (self.arcs.len() - self.num_cols) as u32
    }

    /// With the root.
    pub fn num_nodes(&self) -> usize {
        self.root() as usize + 1
    }

    pub fn columns(&self) -> &[Arc] {
        &self.arcs[..self.num_cols]
    }

    pub fn logicals(&self) -> &[Arc] {
        &self.arcs[self.num_cols..]
    }

    /// A node's logical arc, towards the root.
    pub fn logical(&self, node: u32) -> Dart {
        let arc = self.num_cols + node as usize;
        Dart::new(arc, self.arcs[arc].tail == node)
    }

    /// The least and the most by which a node's outflow may exceed its inflow, over the columns.
    pub fn supply(&self, node: u32) -> (f64, f64) {
        let arc = &self.logicals()[node as usize];
        if arc.head == node { (arc.lower, arc.upper) } else { (-arc.upper, -arc.lower) }
    }

    /// Where a dart starts and where it ends.
    #[inline]
    pub fn ends(&self, dart: Dart) -> (u32, u32) {
        let arc = &self.arcs[dart.arc()];
        if dart.is_forward() { (arc.tail, arc.head) } else { (arc.head, arc.tail) }
    }

    #[inline]
    pub fn cost(&self, dart: Dart) -> f64 {
        dart.signed(self.arcs[dart.arc()].cost)
    }

    /// How much more can go along a dart, and against it, while its arc carries `flow`.
    #[inline]
    pub fn rooms(&self, dart: Dart, flow: f64) -> (f64, f64) {
        let arc = &self.arcs[dart.arc()];
        let (rise, fall) = (arc.upper - flow, flow - arc.lower);
        if dart.is_forward() { (rise, fall) } else { (fall, rise) }
    }
}

/// What the methods have to know about a network's numbers.
#[derive(Clone, Copy, Debug)]
pub struct Numbers {
    pub largest_cost: f64,
    pub whole_costs: bool,
    pub whole_bounds: bool,
    /// Some arc has no flow within its own bounds.
    pub crossed: bool,
}

impl Numbers {
    pub fn of(network: &Network) -> Self {
        let mut numbers = Numbers { largest_cost: 0.0, whole_costs: true, whole_bounds: true, crossed: false };
        for arc in &network.arcs {
            if arc.cost.abs() > numbers.largest_cost {
                numbers.largest_cost = arc.cost.abs();
            }
            numbers.whole_costs &= is_whole(arc.cost);
            numbers.whole_bounds &= is_whole(arc.lower) & is_whole(arc.upper);
            // Two equal infinities differ by NaN.
            numbers.crossed |= (arc.upper < arc.lower) | (arc.upper - arc.lower).is_nan();
        }
        numbers
    }

    /// How far a reduced cost may have the wrong sign. It shrinks if all the costs are small.
    pub fn cost_tolerance(&self, options: &Options) -> f64 {
        options.dual_tolerance * self.largest_cost.min(1.0)
    }
}

/// A list of items for each node, in one array.
pub struct Lists<T> {
    start: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Lists<T> {
    /// Keeps the order in which `entries` gives each node's items. `blank` is any item.
    pub fn new(nodes: usize, blank: T, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut start = vec![0_u32; nodes + 2];
        entries.clone().for_each(|(node, _)| start[node as usize + 2] += 1);
        (2..start.len()).for_each(|at| start[at] += start[at - 1]);
        let mut items = vec![blank; start[nodes + 1] as usize];
        entries.for_each(|(node, item)| {
            let place = &mut start[node as usize + 1];
            items[*place as usize] = item;
            *place += 1;
        });
        start.pop();
        Self { start, items }
    }

    pub fn num_nodes(&self) -> usize {
        self.start.len() - 1
    }

    #[inline]
    pub fn of(&self, node: u32) -> &[T] {
        &self.items[self.start[node as usize] as usize..self.start[node as usize + 1] as usize]
    }
}

/// An entry in a node's list: a dart, its cost, and the node at its other end.
#[derive(Clone, Copy)]
pub struct Step {
    pub other: u32,
    pub dart: Dart,
    pub cost: f64,
}

impl Step {
    pub const BLANK: Step = Step { other: NOWHERE, dart: Dart::ARTIFICIAL, cost: 0.0 };
}
