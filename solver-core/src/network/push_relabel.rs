//! The push-relabel (preflow-push) algorithm of Goldberg and Tarjan for a maximum flow, with highest-label selection,
//! the gap heuristic and global relabelling.
//!
//! Nodes may take in more flow than they pass on. Each has a label, which is never more than its distance to the target
//! in the residual graph. A node with an excess pushes it to neighbours one label lower, and takes a higher label when
//! there is none. A node that can no longer reach the target keeps its excess, which a second phase returns to the
//! source.

use super::graph::{NO_NODE, NetworkArc};
use super::work_meter::NetworkWorkMeter;
use crate::solution::Status;

/// The work of relabelling a node, beyond the scan of its arcs.
const RELABEL_WORK: usize = 12;

/// An arc of the residual graph: one direction of a network arc, with its residual capacity.
#[derive(Clone, Copy)]
struct ResidualGraphArc {
    to: u32,
    /// The position of the opposite direction.
    back: u32,
    residual: f64,
}

/// The nodes with one label, in a doubly linked list, and the active ones among them (those with an excess), in a
/// stack.
#[derive(Clone, Copy)]
struct PushRelabelBucket {
    first: u32,
    first_active: u32,
}

/// A bucket without nodes.
const EMPTY_BUCKET: PushRelabelBucket = PushRelabelBucket { first: NO_NODE, first_active: NO_NODE };

/// A node's excess, its current arc, and its neighbours in the lists of its bucket.
#[derive(Clone, Copy)]
struct PushRelabelNode {
    excess: f64,
    /// No arc before this one leads to a lower label.
    current_arc: u32,
    next: u32,
    previous: u32,
    next_active: u32,
}

/// The state of the push-relabel algorithm: a preflow as its residual graph, and the nodes' labels.
pub struct PushRelabel {
    /// Where each node's arcs begin in `arcs`.
    start: Vec<u32>,
    arcs: Vec<ResidualGraphArc>,
    /// The position of each network arc's forward direction, or `NO_NODE` if it is left out.
    forward: Vec<u32>,
    nodes: Vec<PushRelabelNode>,
    /// Each node's label, or `NO_NODE` if it cannot reach the target.
    label: Vec<u32>,
    /// The bucket of each label.
    buckets: Vec<PushRelabelBucket>,
    /// No node has a higher label.
    max_label: usize,
    /// No active node has a higher label.
    max_active_label: usize,
}

impl PushRelabel {
    /// Starts from a zero flow, which the bounds have to allow. Loops, fixed arcs and the arc `omitted` are left out.
    pub fn new(count: usize, network_arcs: &[NetworkArc], omitted: Option<usize>) -> Self {
        let is_used =
            |(index, arc): &(usize, &NetworkArc)| !arc.is_loop() && !arc.is_fixed() && Some(*index) != omitted;
        let mut start = vec![0_u32; count + 1];
        for (_, arc) in network_arcs.iter().enumerate().filter(is_used) {
            start[arc.tail as usize + 1] += 1;
            start[arc.head as usize + 1] += 1;
        }
        (1..=count).for_each(|at| start[at] += start[at - 1]);
        let mut arcs = vec![ResidualGraphArc { to: 0, back: 0, residual: 0.0 }; start[count] as usize];
        let (mut free, mut forward) = (start.clone(), vec![NO_NODE; network_arcs.len()]);
        for (index, arc) in network_arcs.iter().enumerate().filter(is_used) {
            let (out, back) = (free[arc.tail as usize], free[arc.head as usize]);
            (free[arc.tail as usize], free[arc.head as usize], forward[index]) = (out + 1, back + 1, out);
            arcs[out as usize] = ResidualGraphArc { to: arc.head, back, residual: arc.upper };
            arcs[back as usize] = ResidualGraphArc { to: arc.tail, back: out, residual: -arc.lower };
        }
        let node =
            PushRelabelNode { excess: 0.0, current_arc: 0, next: NO_NODE, previous: NO_NODE, next_active: NO_NODE };
        let (nodes, label, buckets) = (vec![node; count], vec![NO_NODE; count], vec![EMPTY_BUCKET; count + 1]);
        Self { start, arcs, forward, nodes, label, buckets, max_label: 0, max_active_label: 0 }
    }

    #[inline]
    fn positions(&self, node: u32) -> std::ops::Range<usize> {
        self.start[node as usize] as usize..self.start[node as usize + 1] as usize
    }

    /// The forward and backward residual capacities of a network arc, unless it has been left out.
    pub fn residual_capacities(&self, network_arc: usize) -> Option<(f64, f64)> {
        let forward = self.arcs.get(self.forward[network_arc] as usize);
        forward.map(|arc| (arc.residual, self.arcs[arc.back as usize].residual))
    }

    /// The nodes that `start` reaches over arcs with a residual capacity above `threshold`, and the residual capacity
    /// of the cut around them.
    pub fn reachable(&self, start: u32, threshold: f64) -> (Vec<bool>, f64) {
        let (mut reached, mut stack) = (vec![false; self.nodes.len()], vec![start]);
        reached[start as usize] = true;
        while let Some(node) = stack.pop() {
            for arc in self.arcs[self.positions(node)].iter().filter(|arc| arc.residual > threshold) {
                if !std::mem::replace(&mut reached[arc.to as usize], true) {
                    stack.push(arc.to);
                }
            }
        }
        let inside = (0..).zip(&reached).filter(|(_, reached)| **reached);
        let leaving =
            inside.flat_map(|(node, _)| &self.arcs[self.positions(node)]).filter(|arc| !reached[arc.to as usize]);
        let residual = leaving.map(|arc| arc.residual).sum();
        (reached, residual)
    }

    /// Sends as much of `amount` from the source to the sink as can go, and returns whether all of it did.
    pub fn maximise(
        &mut self,
        source: u32,
        sink: u32,
        amount: f64,
        meter: &mut NetworkWorkMeter,
    ) -> Result<bool, Status> {
        self.nodes[source as usize].excess = amount;
        self.push_excess_to(sink, meter)?;
        self.nodes[sink as usize].excess = 0.0;
        let is_all_sent = self.nodes.iter().all(|node| node.excess == 0.0);
        self.push_excess_to(source, meter)?;
        Ok(is_all_sent)
    }

    /// Moves every excess that can reach `target` there.
    fn push_excess_to(&mut self, target: u32, meter: &mut NetworkWorkMeter) -> Result<(), Status> {
        // A global relabelling is due once the local ones have cost about as much as it does.
        let interval = self.arcs.len() + RELABEL_WORK * self.nodes.len();
        let mut relabelling = interval;
        loop {
            if relabelling >= interval {
                meter.spend(interval)?;
                self.global_relabel(target);
                relabelling = 0;
            }
            let Some(node) = self.take_highest() else { return Ok(()) };
            let work = self.discharge(node);
            relabelling += work;
            meter.spend(RELABEL_WORK + work)?;
        }
    }

    /// Takes an active node with the highest label. The target, which alone has label zero, is never taken.
    #[inline]
    fn take_highest(&mut self) -> Option<u32> {
        while self.max_active_label > 0 {
            let bucket = &mut self.buckets[self.max_active_label];
            if let Some(node) = self.nodes.get(bucket.first_active as usize) {
                return Some(std::mem::replace(&mut bucket.first_active, node.next_active));
            }
            self.max_active_label -= 1;
        }
        None
    }

    #[inline]
    fn activate(&mut self, node: u32, label: usize) {
        self.nodes[node as usize].next_active = std::mem::replace(&mut self.buckets[label].first_active, node);
        self.max_active_label = self.max_active_label.max(label);
    }

    #[inline]
    fn insert_into_bucket(&mut self, node: u32, label: usize, current_arc: usize) {
        let next = std::mem::replace(&mut self.buckets[label].first, node);
        let entry = &mut self.nodes[node as usize];
        (entry.next, entry.previous, entry.current_arc) = (next, NO_NODE, current_arc as u32);
        if let Some(next) = self.nodes.get_mut(next as usize) {
            next.previous = node;
        }
        (self.label[node as usize], self.max_label) = (label as u32, self.max_label.max(label));
    }

    #[inline]
    fn remove_from_bucket(&mut self, node: u32, label: usize) {
        let PushRelabelNode { next, previous, .. } = self.nodes[node as usize];
        *self.nodes.get_mut(previous as usize).map_or(&mut self.buckets[label].first, |node| &mut node.next) = next;
        if let Some(next) = self.nodes.get_mut(next as usize) {
            next.previous = previous;
        }
        self.label[node as usize] = NO_NODE;
    }

    /// Sets each label to the exact distance, by a breadth-first search backwards from the target.
    fn global_relabel(&mut self, target: u32) {
        self.label.fill(NO_NODE);
        self.buckets[..=self.max_label].fill(EMPTY_BUCKET);
        (self.max_label, self.max_active_label) = (0, 0);
        self.insert_into_bucket(target, 0, 0);
        let mut label = 0;
        while label <= self.max_label {
            let mut node = self.buckets[label].first;
            label += 1;
            while node != NO_NODE {
                for position in self.positions(node) {
                    let ResidualGraphArc { to, back, .. } = self.arcs[position];
                    if self.label[to as usize] == NO_NODE && self.arcs[back as usize].residual > 0.0 {
                        self.insert_into_bucket(to, label, self.positions(to).start);
                        if self.nodes[to as usize].excess > 0.0 {
                            self.activate(to, label);
                        }
                    }
                }
                node = self.nodes[node as usize].next;
            }
        }
    }

    /// Pushes and relabels until the node has no excess or no path to the target. Returns the work of relabelling.
    #[inline]
    fn discharge(&mut self, node: u32) -> usize {
        let mut work = 0;
        while self.label[node as usize] != NO_NODE && !self.push(node) {
            work += RELABEL_WORK + self.positions(node).len();
            self.relabel(node);
        }
        work
    }

    /// Pushes the node's excess over its admissible arcs, and returns whether all of it has gone.
    #[inline]
    fn push(&mut self, node: u32) -> bool {
        let PushRelabelNode { mut excess, current_arc, .. } = self.nodes[node as usize];
        let lower = self.label[node as usize] - 1;
        for position in current_arc as usize..self.positions(node).end {
            let ResidualGraphArc { to, back, residual } = self.arcs[position];
            if residual > 0.0 && self.label[to as usize] == lower {
                let amount = if residual < excess { residual } else { excess };
                self.arcs[position].residual = residual - amount;
                self.arcs[back as usize].residual += amount;
                if self.nodes[to as usize].excess == 0.0 {
                    self.activate(to, lower as usize);
                }
                self.nodes[to as usize].excess += amount;
                excess -= amount;
                if excess == 0.0 {
                    self.nodes[node as usize].current_arc = position as u32;
                    break;
                }
            }
        }
        self.nodes[node as usize].excess = excess;
        excess == 0.0
    }

    #[inline]
    fn relabel(&mut self, node: u32) {
        let old = self.label[node as usize] as usize;
        self.remove_from_bucket(node, old);
        if self.buckets[old].first == NO_NODE {
            return self.apply_gap(old);
        }
        let (mut least_label, mut current_arc) = (NO_NODE, 0);
        for position in self.positions(node) {
            let arc = &self.arcs[position];
            if arc.residual > 0.0 && self.label[arc.to as usize] < least_label {
                (least_label, current_arc) = (self.label[arc.to as usize], position);
            }
        }
        if least_label != NO_NODE {
            self.insert_into_bucket(node, least_label as usize + 1, current_arc);
        }
    }

    /// The gap heuristic: a path to the target passes every lower label, so no node above an empty bucket has a path.
    fn apply_gap(&mut self, gap: usize) {
        for bucket in &mut self.buckets[gap..=self.max_label] {
            let mut node = std::mem::replace(bucket, EMPTY_BUCKET).first;
            while node != NO_NODE {
                self.label[node as usize] = NO_NODE;
                node = self.nodes[node as usize].next;
            }
        }
        (self.max_label, self.max_active_label) = (gap - 1, self.max_active_label.min(gap - 1));
    }
}
