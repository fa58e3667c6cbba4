//! Shortest paths from a set of nodes: Dijkstra's method for costs that are not negative, and otherwise the
//! label-correcting method of Bellman, Ford and Moore.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::graph::{Dart, Lists, NOWHERE, Step};
use super::meter::Meter;
use crate::solution::Status;

/// The work of taking a node from a heap or queue.
const NODE_WORK: usize = 30;

pub struct Paths {
    /// The nodes whose paths are known. Dijkstra's method lists them from near to far.
    pub reached: Vec<u32>,
    pub distance: Vec<f64>,
    /// The node before each on its path, or `NOWHERE`, and the dart of the step from there.
    previous: Vec<(u32, Dart)>,
}

impl Paths {
    fn from(nodes: usize, starts: &[u32]) -> Self {
        let mut distance = vec![f64::INFINITY; nodes];
        starts.iter().for_each(|&node| distance[node as usize] = 0.0);
        Self { reached: Vec::new(), distance, previous: vec![(NOWHERE, Dart::ARTIFICIAL); nodes] }
    }

    /// The last arc of each path.
    pub fn arcs(&self) -> impl Iterator<Item = usize> {
        let steps = self.reached.iter().map(|&node| self.previous[node as usize]);
        steps.filter(|step| step.0 != NOWHERE).map(|step| step.1.arc())
    }

    /// Calls `improved` with each neighbour to which `node` gives a shorter path, and with its length.
    #[inline]
    fn relax(&mut self, steps: &[Step], node: u32, mut improved: impl FnMut(u32, f64)) {
        let here = self.distance[node as usize];
        for step in steps {
            let (there, known) = (here + step.cost, &mut self.distance[step.other as usize]);
            if there < *known {
                (*known, self.previous[step.other as usize]) = (there, (node, step.dart));
                improved(step.other, there);
            }
        }
    }

    /// Ends early once `is_enough`, which is told of each node as it is reached, says so.
    pub fn dijkstra(
        steps: &Lists<Step>,
        starts: &[u32],
        meter: &mut Meter,
        mut is_enough: impl FnMut(u32) -> bool,
    ) -> Result<Self, Status> {
        let mut paths = Self::from(steps.num_nodes(), starts);
        // Numbers that are not negative are in the order of their bits.
        let key = |node: u32, distance: f64| Reverse(u128::from(distance.to_bits()) << 32 | u128::from(node));
        let mut heap: BinaryHeap<_> = starts.iter().map(|&node| key(node, 0.0)).collect();
        while let Some(nearest) = heap.pop() {
            let node = nearest.0 as u32;
            if nearest != key(node, paths.distance[node as usize]) {
                continue;
            }
            paths.reached.push(node);
            if is_enough(node) {
                break;
            }
            meter.spend(NODE_WORK + steps.of(node).len())?;
            paths.relax(steps.of(node), node, |other, distance| heap.push(key(other, distance)));
        }
        Ok(paths)
    }

    /// There are no paths if a negative cycle can be reached. One shows as a cycle among the paths' last steps,
    /// which is looked for each time that as many nodes have been scanned as there are.
    pub fn label_correcting(steps: &Lists<Step>, start: u32, meter: &mut Meter) -> Result<Option<Self>, Status> {
        let nodes = steps.num_nodes();
        let mut paths = Self::from(nodes, &[start]);
        let (mut queue, mut queued, mut scans) = (VecDeque::from([start]), vec![false; nodes], 0);
        while let Some(node) = queue.pop_front() {
            queued[node as usize] = false;
            // A node whose predecessor waits in the queue is going to improve, and so to come back.
            if queued.get(paths.previous[node as usize].0 as usize) != Some(&true) {
                paths.relax(steps.of(node), node, |other, _| {
                    if !std::mem::replace(&mut queued[other as usize], true) {
                        queue.push_back(other);
                    }
                });
            }
            meter.spend(NODE_WORK + steps.of(node).len())?;
            scans += 1;
            if (scans % nodes == 0 || queue.is_empty()) && paths.has_cycle() {
                return Ok(None);
            }
        }
        paths.reached = (0..nodes as u32).filter(|&node| paths.distance[node as usize] < f64::INFINITY).collect();
        Ok(Some(paths))
    }

    fn has_cycle(&self) -> bool {
        let mut walk_of = vec![NOWHERE; self.previous.len()];
        (0..self.previous.len() as u32).any(|walk| {
            let mut node = walk;
            while walk_of.get(node as usize) == Some(&NOWHERE) {
                walk_of[node as usize] = walk;
                node = self.previous[node as usize].0;
            }
            walk_of.get(node as usize) == Some(&walk)
        })
    }
}
