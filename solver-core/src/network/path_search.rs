//! Shortest path searches from a set of nodes: Dijkstra's algorithm for non-negative costs, and otherwise the
//! label-correcting algorithm of Bellman, Ford and Moore.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::adjacency::{AdjacentArc, NetworkAdjacencyLists};
use super::graph::{NO_NODE, OrientedArc};
use super::work_meter::NetworkWorkMeter;
use crate::solution::Status;

/// The work of taking a node from a heap or queue.
const WORK_PER_SCANNED_NODE: usize = 30;

/// The shortest paths from a set of start nodes, as each node's distance and predecessor.
pub struct ShortestPathTree {
    /// The nodes whose paths are known. Dijkstra's algorithm lists them from near to far.
    pub reached: Vec<u32>,
    pub distance: Vec<f64>,
    /// Each node's predecessor on its path, or `NO_NODE`, and the arc from there.
    previous: Vec<(u32, OrientedArc)>,
}

impl ShortestPathTree {
    fn starting_at(nodes: usize, starts: &[u32]) -> Self {
        let mut distance = vec![f64::INFINITY; nodes];
        starts.iter().for_each(|&node| distance[node as usize] = 0.0);
        Self { reached: Vec::new(), distance, previous: vec![(NO_NODE, OrientedArc::ARTIFICIAL); nodes] }
    }

    /// The last arc of each path.
    pub fn arcs(&self) -> impl Iterator<Item = usize> {
        let last_arcs = self.reached.iter().map(|&node| self.previous[node as usize]);
        last_arcs.filter(|&(from, _)| from != NO_NODE).map(|(_, oriented)| oriented.arc())
    }

    /// Calls `improved` with each neighbour to which `node` gives a shorter path, and with its length.
    #[inline]
    fn relax(&mut self, adjacency: &[AdjacentArc], node: u32, mut improved: impl FnMut(u32, f64)) {
        let distance = self.distance[node as usize];
        for adjacent in adjacency {
            let (candidate, known) = (distance + adjacent.cost, &mut self.distance[adjacent.other as usize]);
            if candidate < *known {
                (*known, self.previous[adjacent.other as usize]) = (candidate, (node, adjacent.oriented));
                improved(adjacent.other, candidate);
            }
        }
    }

    /// Dijkstra's algorithm. It calls `should_stop` with each node that it reaches, and ends early if that returns
    /// true.
    pub fn dijkstra(
        adjacency: &NetworkAdjacencyLists,
        starts: &[u32],
        meter: &mut NetworkWorkMeter,
        mut should_stop: impl FnMut(u32) -> bool,
    ) -> Result<Self, Status> {
        let mut paths = Self::starting_at(adjacency.num_nodes(), starts);
        // Non-negative floats are ordered as their bits are.
        let key = |node: u32, distance: f64| Reverse(u128::from(distance.to_bits()) << 32 | u128::from(node));
        let mut heap: BinaryHeap<_> = starts.iter().map(|&node| key(node, 0.0)).collect();
        while let Some(nearest) = heap.pop() {
            let node = nearest.0 as u32;
            if nearest != key(node, paths.distance[node as usize]) {
                continue;
            }
            paths.reached.push(node);
            if should_stop(node) {
                break;
            }
            meter.spend(WORK_PER_SCANNED_NODE + adjacency.of(node).len())?;
            paths.relax(adjacency.of(node), node, |other, distance| heap.push(key(other, distance)));
        }
        Ok(paths)
    }

    /// The Bellman-Ford-Moore algorithm. Returns `None` if a negative cycle can be reached. Such a cycle shows as a
    /// cycle of predecessors, which is looked for each time that as many nodes have been scanned as the network has.
    pub fn label_correcting(
        adjacency: &NetworkAdjacencyLists,
        start: u32,
        meter: &mut NetworkWorkMeter,
    ) -> Result<Option<Self>, Status> {
        let nodes = adjacency.num_nodes();
        let mut paths = Self::starting_at(nodes, &[start]);
        let (mut queue, mut queued, mut scans) = (VecDeque::from([start]), vec![false; nodes], 0);
        while let Some(node) = queue.pop_front() {
            queued[node as usize] = false;
            // A node whose predecessor is in the queue is going to improve, and will then be scanned again.
            let (predecessor, _) = paths.previous[node as usize];
            if queued.get(predecessor as usize) != Some(&true) {
                paths.relax(adjacency.of(node), node, |other, _| {
                    if !std::mem::replace(&mut queued[other as usize], true) {
                        queue.push_back(other);
                    }
                });
            }
            meter.spend(WORK_PER_SCANNED_NODE + adjacency.of(node).len())?;
            scans += 1;
            if (scans % nodes == 0 || queue.is_empty()) && paths.has_cycle() {
                return Ok(None);
            }
        }
        paths.reached = (0..nodes as u32).filter(|&node| paths.distance[node as usize] < f64::INFINITY).collect();
        Ok(Some(paths))
    }

    fn has_cycle(&self) -> bool {
        let mut walk_of = vec![NO_NODE; self.previous.len()];
        (0..self.previous.len() as u32).any(|walk| {
            let mut node = walk;
            while walk_of.get(node as usize) == Some(&NO_NODE) {
                walk_of[node as usize] = walk;
                (node, _) = self.previous[node as usize];
            }
            walk_of.get(node as usize) == Some(&walk)
        })
    }
}
