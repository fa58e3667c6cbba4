//! The spanning tree of the network simplex method, in the usual parent, thread, subtree size and last successor
//! representation, with the residual capacities of its arcs.
//!
//! The *thread* visits the nodes in preorder, so a subtree is one segment of it, from the subtree's top to the top's
//! `last`. An exchange of arcs cuts a subtree off, reverses the path from the entering arc up to the leaving one (the
//! *stem*), and attaches the subtree again. That touches only the cycle and a few pointers of the thread.
//!
//! After `renumber`, the thread runs through the nodes in the order of their numbers, and each exchange breaks that
//! order in a few places only. A subtree is then a few runs of consecutive numbers, which `shift_potentials` updates as
//! slices instead of following one pointer for each node.

use super::graph::{FlowNetwork, NO_NODE, OrientedArc};

/// An arc of the spanning tree as seen from the node below it, with its residual capacities.
#[derive(Clone, Copy, Debug)]
pub struct SpanningTreeArc {
    /// The arc, oriented towards the parent.
    pub oriented: OrientedArc,
    /// How much more can flow to the parent. It is negative if the flow violates that bound.
    pub residual_up: f64,
    /// How much more can flow from the parent.
    pub residual_down: f64,
}

impl SpanningTreeArc {
    pub fn new(oriented: OrientedArc, (residual_up, residual_down): (f64, f64)) -> Self {
        Self { oriented, residual_up, residual_down }
    }

    /// The arc with the residual capacities that it has while its flow is `flow`.
    #[inline]
    pub fn with_flow(network: &FlowNetwork, oriented: OrientedArc, flow: f64) -> Self {
        Self::new(oriented, network.residual_capacities(oriented, flow))
    }

    /// The distance of the flow from its nearer bound. It is negative if the flow violates a bound.
    #[inline]
    pub fn min_residual(&self) -> f64 {
        self.residual_up.min(self.residual_down)
    }

    /// The same arc as seen from its other end.
    pub fn reversed(self) -> Self {
        Self { oriented: self.oriented.reversed(), residual_up: self.residual_down, residual_down: self.residual_up }
    }
}

/// A node's parent and subtree size, which the search for a cycle reads together.
#[derive(Clone, Copy, Debug)]
struct SpanningTreeNode {
    parent: u32,
    /// The number of nodes in the subtree.
    size: u32,
}

/// The cycle that an entering arc closes with the spanning tree. Flow goes down from the apex (the nearest common
/// ancestor) to `from`, along the entering arc to `to`, and up to the apex again.
#[derive(Clone, Debug, Default)]
pub struct PivotCycle {
    pub from: u32,
    pub to: u32,
    /// The nodes below the tree arcs between the apex and `from`, lowest first.
    pub descent: Vec<u32>,
    /// The nodes below the tree arcs between `to` and the apex, lowest first.
    pub ascent: Vec<u32>,
}

impl PivotCycle {
    pub fn num_tree_arcs(&self) -> usize {
        self.descent.len() + self.ascent.len()
    }

    pub fn nodes(&self) -> impl Iterator<Item = u32> {
        self.descent.iter().chain(&self.ascent).copied()
    }

    /// The node below the tree arc at this position.
    pub fn node(&self, position: PivotCyclePosition) -> u32 {
        match position {
            PivotCyclePosition::Descent(at) => self.descent[at],
            PivotCyclePosition::Ascent(at) => self.ascent[at],
        }
    }
}

/// The position of a tree arc in a pivot cycle: on the way down from the apex, or on the way up to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PivotCyclePosition {
    Descent(usize),
    Ascent(usize),
}

/// One of the two parts into which a spanning tree falls without one of its arcs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpanningTreeSide {
    /// The subtree below the arc.
    Subtree,
    /// All the other nodes, including the root.
    Rest,
}

/// A rooted spanning tree of a network, threaded in preorder.
#[derive(Clone, Debug)]
pub struct SpanningTree {
    root: u32,
    nodes: Vec<SpanningTreeNode>,
    /// The arc from each node to its parent.
    tree_arcs: Vec<SpanningTreeArc>,
    /// The thread, as a doubly linked ring.
    next: Vec<u32>,
    previous: Vec<u32>,
    /// The last node of each subtree.
    last: Vec<u32>,
    /// A bit for each node. Where it is clear, the thread goes on to the next number.
    breaks: Vec<u64>,
    /// Scratch space for the segments of the thread that an exchange joins up.
    segments: Vec<(u32, u32)>,
}

impl SpanningTree {
    /// The root is the last node, and its parent is `NO_NODE`.
    pub fn new(parents: &[u32], tree_arcs: Vec<SpanningTreeArc>) -> Self {
        let count = parents.len();
        let mut nodes: Vec<SpanningTreeNode> =
            parents.iter().map(|&parent| SpanningTreeNode { parent, size: 1 }).collect();
        let upwards = children_first(parents);
        upwards.iter().for_each(|&node| nodes[parents[node as usize] as usize].size += nodes[node as usize].size);

        // Each subtree takes the next free positions within its parent's segment.
        let (mut position, mut free, mut order) = (vec![0; count], vec![1; count], vec![count as u32 - 1; count]);
        for node in upwards.iter().rev().map(|&node| node as usize) {
            position[node] = free[parents[node] as usize];
            free[parents[node] as usize] += nodes[node].size as usize;
            free[node] = position[node] + 1;
            order[position[node]] = node as u32;
        }
        Self {
            root: count as u32 - 1,
            next: position.iter().map(|&at| order[if at + 1 == count { 0 } else { at + 1 }]).collect(),
            previous: position.iter().map(|&at| order[at.checked_sub(1).unwrap_or(count - 1)]).collect(),
            last: position.iter().zip(&nodes).map(|(&at, node)| order[at + node.size as usize - 1]).collect(),
            breaks: vec![u64::MAX; count.div_ceil(64)],
            segments: Vec::new(),
            nodes,
            tree_arcs,
        }
    }

    pub fn root(&self) -> u32 {
        self.root
    }

    #[inline]
    pub fn parent(&self, node: u32) -> u32 {
        self.nodes[node as usize].parent
    }

    /// The number of nodes in the subtree below `node`, including itself.
    #[inline]
    pub fn size(&self, node: u32) -> usize {
        self.nodes[node as usize].size as usize
    }

    /// The arc from `node` to its parent.
    #[inline]
    pub fn parent_arc(&self, node: u32) -> &SpanningTreeArc {
        &self.tree_arcs[node as usize]
    }

    #[inline]
    pub fn parent_arc_mut(&mut self, node: u32) -> &mut SpanningTreeArc {
        &mut self.tree_arcs[node as usize]
    }

    #[inline]
    fn walk(&self, first: u32, count: usize) -> impl Iterator<Item = u32> + Clone {
        (0..count).scan(first, |node, _| Some(std::mem::replace(node, self.next[*node as usize])))
    }

    /// Every node but the root, parents before their children.
    pub fn nodes_parents_first(&self) -> impl Iterator<Item = u32> {
        self.walk(self.next[self.root as usize], self.nodes.len() - 1)
    }

    /// Every node but the root, children before their parents.
    pub fn nodes_children_first(&self) -> impl Iterator<Item = u32> {
        let first = self.previous[self.root as usize];
        (1..self.nodes.len()).scan(first, |node, _| Some(std::mem::replace(node, self.previous[*node as usize])))
    }

    /// The nodes on one side of the arc above `top`.
    #[inline]
    pub fn side(&self, top: u32, side: SpanningTreeSide) -> impl Iterator<Item = u32> + Clone {
        let (first, count) = self.segment(top, side);
        self.walk(first, count)
    }

    /// The first node and the length of that side's segment of the thread.
    #[inline]
    fn segment(&self, top: u32, side: SpanningTreeSide) -> (u32, usize) {
        match side {
            SpanningTreeSide::Subtree => (top, self.size(top)),
            SpanningTreeSide::Rest => (self.next[self.last[top as usize] as usize], self.nodes.len() - self.size(top)),
        }
    }

    /// The side of the arc above `top` that has fewer nodes.
    #[inline]
    pub fn smaller_side(&self, top: u32) -> SpanningTreeSide {
        if 2 * self.size(top) <= self.nodes.len() { SpanningTreeSide::Subtree } else { SpanningTreeSide::Rest }
    }

    /// The potentials under which every tree arc has a zero reduced cost, given the cost of each oriented arc.
    pub fn potentials(&self, cost: impl Fn(OrientedArc) -> f64) -> Vec<f64> {
        let mut potential = vec![0.0; self.nodes.len()];
        for node in self.nodes_parents_first() {
            potential[node as usize] = potential[self.parent(node) as usize] + cost(self.parent_arc(node).oriented);
        }
        potential
    }

    /// Raises the potentials below `top` relative to the others, by changing whichever are fewer. Returns how many it
    /// changed, and in how many runs of consecutive nodes.
    #[inline]
    pub fn shift_potentials(&self, top: u32, amount: f64, potential: &mut [f64]) -> (usize, usize) {
        let side = self.smaller_side(top);
        let (first, count) = self.segment(top, side);
        let amount = if side == SpanningTreeSide::Subtree { amount } else { -amount };
        let (mut start, mut left, mut runs) = (first as usize, count, 0);
        while left > 0 {
            let length = self.run_length(start, left);
            potential[start..start + length].iter_mut().for_each(|value| *value += amount);
            (start, left, runs) = (self.next[start + length - 1] as usize, left - length, runs + 1);
        }
        (count, runs)
    }

    /// How many nodes with consecutive numbers, up to `limit`, the thread visits from `start`.
    #[inline]
    fn run_length(&self, start: usize, limit: usize) -> usize {
        let mut at = start;
        loop {
            let word = self.breaks[at / 64] >> (at % 64);
            if word != 0 {
                return limit.min(at - start + word.trailing_zeros() as usize + 1);
            }
            at = (at | 63) + 1;
            if at - start >= limit {
                return limit;
            }
        }
    }

    /// Numbers the nodes in preorder, and returns the new number of each.
    pub fn renumber(&mut self) -> Vec<u32> {
        let count = self.nodes.len() as u32;
        let order: Vec<u32> = self.walk(self.root, count as usize).collect();
        let mut number = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&node, at)| number[node as usize] = at);
        let moved = |node: SpanningTreeNode| SpanningTreeNode {
            parent: *number.get(node.parent as usize).unwrap_or(&NO_NODE),
            ..node
        };
        self.nodes = order.iter().map(|&node| moved(self.nodes[node as usize])).collect();
        self.tree_arcs = order.iter().map(|&node| self.tree_arcs[node as usize]).collect();
        self.next.iter_mut().zip(1..).for_each(|(next, at)| *next = at);
        self.previous[1..].iter_mut().zip(0..).for_each(|(previous, at)| *previous = at);
        self.last.iter_mut().zip(&self.nodes).zip(0..).for_each(|((last, node), at)| *last = at + node.size - 1);
        self.breaks.fill(0);
        self.root = 0;
        self.join(count - 1, 0);
        number
    }

    /// Finds the cycle that an arc from `from` to `to` closes. Of two nodes, the one with the smaller subtree cannot be
    /// the apex, and so is the one to climb from.
    #[inline]
    pub fn find_cycle(&self, from: u32, to: u32, cycle: &mut PivotCycle) {
        (cycle.from, cycle.to) = (from, to);
        cycle.descent.clear();
        cycle.ascent.clear();
        let (mut left, mut right) = (from, to);
        while left != right {
            let (left_node, right_node) = (self.nodes[left as usize], self.nodes[right as usize]);
            if left_node.size < right_node.size {
                cycle.descent.push(left);
                left = left_node.parent;
            } else {
                cycle.ascent.push(right);
                right = right_node.parent;
            }
        }
    }

    /// The ratio test: the most flow that can go round a cycle whose entering arc has this residual capacity, and the
    /// tree arc that limits it, or `None` if the entering arc does. Of several blocking arcs it takes the last from the
    /// apex on, which keeps a tree strongly feasible.
    #[inline]
    pub fn bottleneck(&self, cycle: &PivotCycle, residual: f64) -> (f64, Option<PivotCyclePosition>) {
        let (mut least, mut blocker) = (residual, None);
        for (at, &node) in cycle.descent.iter().enumerate() {
            if self.parent_arc(node).residual_down < least {
                (least, blocker) = (self.parent_arc(node).residual_down, Some(PivotCyclePosition::Descent(at)));
            }
        }
        for (at, &node) in cycle.ascent.iter().enumerate() {
            if self.parent_arc(node).residual_up <= least {
                (least, blocker) = (self.parent_arc(node).residual_up, Some(PivotCyclePosition::Ascent(at)));
            }
        }
        (least, blocker)
    }

    /// A tree arc of a cycle, oriented in the direction of the flow, and its residual capacity in that direction.
    #[inline]
    pub fn arc_along(&self, cycle: &PivotCycle, position: PivotCyclePosition) -> (OrientedArc, f64) {
        let tree_arc = self.parent_arc(cycle.node(position));
        match position {
            PivotCyclePosition::Descent(_) => (tree_arc.oriented.reversed(), tree_arc.residual_down),
            PivotCyclePosition::Ascent(_) => (tree_arc.oriented, tree_arc.residual_up),
        }
    }

    /// Sends `amount` round the cycle's tree arcs.
    #[inline]
    pub fn push_flow_round_cycle(&mut self, cycle: &PivotCycle, amount: f64) {
        for (nodes, upward) in [(&cycle.descent, -amount), (&cycle.ascent, amount)] {
            for &node in nodes {
                let tree_arc = &mut self.tree_arcs[node as usize];
                (tree_arc.residual_up, tree_arc.residual_down) =
                    (tree_arc.residual_up - upward, tree_arc.residual_down + upward);
            }
        }
    }

    /// Replaces the tree arc at `leaving` by the entering arc, which is oriented from `cycle.from` to `cycle.to`.
    /// Returns the top of the subtree that has moved, which is one of those two nodes.
    #[inline]
    pub fn exchange(&mut self, cycle: &PivotCycle, leaving: PivotCyclePosition, entering: SpanningTreeArc) -> u32 {
        let (path, at, other_path, new_parent, mut tree_arc) = match leaving {
            PivotCyclePosition::Descent(at) => (&cycle.descent, at, &cycle.ascent, cycle.to, entering),
            PivotCyclePosition::Ascent(at) => (&cycle.ascent, at, &cycle.descent, cycle.from, entering.reversed()),
        };
        let (stem, above) = path.split_at(at + 1);
        self.rethread(stem, new_parent);

        let moved = self.nodes[stem[at] as usize].size;
        above.iter().for_each(|&node| self.nodes[node as usize].size -= moved);
        other_path.iter().for_each(|&node| self.nodes[node as usize].size += moved);
        let mut reversed_node = SpanningTreeNode { parent: new_parent, size: moved };
        for &node in stem {
            let old = std::mem::replace(&mut self.nodes[node as usize], reversed_node);
            reversed_node = SpanningTreeNode { parent: node, size: moved - old.size };
            tree_arc = std::mem::replace(&mut self.tree_arcs[node as usize], tree_arc).reversed();
        }
        stem[0]
    }

    /// Moves the subtree of the stem's top to just after `new_parent` in the thread. Its new preorder starts with the
    /// subtree of the stem's bottom. Then, for each node further up the stem, comes the rest of that node's subtree:
    /// the segment before the child on the stem, and the segment after it.
    #[inline]
    fn rethread(&mut self, stem: &[u32], new_parent: u32) {
        let (bottom, top) = (stem[0], stem[stem.len() - 1]);
        let mut segments = std::mem::take(&mut self.segments);
        segments.clear();
        segments.push((bottom, self.last[bottom as usize]));
        for pair in stem.windows(2) {
            let (child_end, end) = (self.last[pair[0] as usize], self.last[pair[1] as usize]);
            segments.push((pair[1], self.previous[pair[0] as usize]));
            if child_end != end {
                segments.push((self.next[child_end as usize], end));
            }
        }
        let (before, old_end) = (self.previous[top as usize], self.last[top as usize]);
        self.join(before, self.next[old_end as usize]);
        self.replace_last(self.parent(top), old_end, before);

        let (after, mut end) = (self.next[new_parent as usize], new_parent);
        for &(first, last) in &segments {
            self.join(end, first);
            end = last;
        }
        self.join(end, after);
        self.replace_last(new_parent, new_parent, end);
        stem.iter().for_each(|&node| self.last[node as usize] = end);
        self.segments = segments;
    }

    /// Makes `second` follow `first` in the thread.
    #[inline]
    fn join(&mut self, first: u32, second: u32) {
        (self.next[first as usize], self.previous[second as usize]) = (second, first);
        let (word, bit) = (&mut self.breaks[first as usize / 64], first % 64);
        *word = *word & !(1 << bit) | u64::from(second != first + 1) << bit;
    }

    /// Replaces `old` by `new` as the last node of the subtrees of `node` and its ancestors, as far as they end at
    /// `old`.
    #[inline]
    fn replace_last(&mut self, mut node: u32, old: u32, new: u32) {
        while let Some(last) = self.last.get_mut(node as usize).filter(|last| **last == old) {
            *last = new;
            node = self.nodes[node as usize].parent;
        }
    }
}

/// Every node but the root, each after all its children.
fn children_first(parents: &[u32]) -> Vec<u32> {
    let root = parents.len() - 1;
    let mut children_left = vec![0_u32; parents.len()];
    parents[..root].iter().for_each(|&parent| children_left[parent as usize] += 1);
    let mut order: Vec<u32> = (0..root as u32).filter(|&node| children_left[node as usize] == 0).collect();
    for at in 0..root {
        let parent = parents[order[at] as usize];
        children_left[parent as usize] -= 1;
        if children_left[parent as usize] == 0 && parent as usize != root {
            order.push(parent);
        }
    }
    order
}
