//! The push-relabel method for a maximum flow, with highest-label selection, gaps and global relabelling.
//!
//! Nodes may take in more than they pass on. Each has a label, which is never more than its distance to the target
//! over arcs with room. A node with an excess pushes it to neighbours one label lower, and takes a higher label when
//! there is none. A node that can no longer reach the target keeps its excess, which a second run returns to the
//! source.

use super::graph::{Arc, NOWHERE};
use super::meter::Meter;
use crate::solution::Status;

/// What relabelling a node costs beyond the scan of its arcs.
const RELABEL_WORK: usize = 12;

/// One direction of an arc.
#[derive(Clone, Copy)]
struct Way {
    to: u32,
    /// The place of the other direction.
    back: u32,
    room: f64,
}

/// The nodes of one label, in a doubly linked list, and those of them that have an excess, in a stack.
#[derive(Clone, Copy)]
struct Level {
    first: u32,
    first_active: u32,
}

const EMPTY: Level = Level { first: NOWHERE, first_active: NOWHERE };

#[derive(Clone, Copy)]
struct Node {
    excess: f64,
    /// No way before this one leads to a lower label.
    current: u32,
    next: u32,
    previous: u32,
    next_active: u32,
}

pub struct Preflow {
    /// Where each node's ways begin.
    start: Vec<u32>,
    ways: Vec<Way>,
    /// The place of each arc's forward way, or `NOWHERE`.
    forward: Vec<u32>,
    nodes: Vec<Node>,
    /// `NOWHERE` for a node that cannot reach the target.
    label: Vec<u32>,
    levels: Vec<Level>,
    /// No node has a higher label, and no node with an excess a higher one than `top_active`.
    top: usize,
    top_active: usize,
}

impl Preflow {
    /// Starts from no flow, which the bounds have to allow. Loops, fixed arcs and the arc `omitted` are left out.
    pub fn new(count: usize, arcs: &[Arc], omitted: Option<usize>) -> Self {
        let is_used = |(index, arc): &(usize, &Arc)| !arc.is_loop() && !arc.is_fixed() && Some(*index) != omitted;
        let mut start = vec![0_u32; count + 1];
        for (_, arc) in arcs.iter().enumerate().filter(is_used) {
            start[arc.tail as usize + 1] += 1;
            start[arc.head as usize + 1] += 1;
        }
        (1..=count).for_each(|at| start[at] += start[at - 1]);
        let mut ways = vec![Way { to: 0, back: 0, room: 0.0 }; start[count] as usize];
        let (mut free, mut forward) = (start.clone(), vec![NOWHERE; arcs.len()]);
        for (index, arc) in arcs.iter().enumerate().filter(is_used) {
            let (out, back) = (free[arc.tail as usize], free[arc.head as usize]);
            (free[arc.tail as usize], free[arc.head as usize], forward[index]) = (out + 1, back + 1, out);
            ways[out as usize] = Way { to: arc.head, back, room: arc.upper };
            ways[back as usize] = Way { to: arc.tail, back: out, room: -arc.lower };
        }
        let node = Node { excess: 0.0, current: 0, next: NOWHERE, previous: NOWHERE, next_active: NOWHERE };
        let (nodes, label, levels) = (vec![node; count], vec![NOWHERE; count], vec![EMPTY; count + 1]);
        Self { start, ways, forward, nodes, label, levels, top: 0, top_active: 0 }
    }

    #[inline]
    fn places(&self, node: u32) -> std::ops::Range<usize> {
        self.start[node as usize] as usize..self.start[node as usize + 1] as usize
    }

    /// How much more can go forward and backward on an arc, if it is in use.
    pub fn rooms(&self, arc: usize) -> Option<(f64, f64)> {
        self.ways.get(self.forward[arc] as usize).map(|way| (way.room, self.ways[way.back as usize].room))
    }

    /// The nodes that `start` reaches over ways with more room than `least`, and the room of the ways out of them.
    pub fn reach(&self, start: u32, least: f64) -> (Vec<bool>, f64) {
        let (mut reached, mut stack) = (vec![false; self.nodes.len()], vec![start]);
        reached[start as usize] = true;
        while let Some(node) = stack.pop() {
            for way in self.ways[self.places(node)].iter().filter(|way| way.room > least) {
                if !std::mem::replace(&mut reached[way.to as usize], true) {
                    stack.push(way.to);
                }
            }
        }
        let inside = (0..).zip(&reached).filter(|(_, reached)| **reached);
        let leaving =
            inside.flat_map(|(node, _)| &self.ways[self.places(node)]).filter(|way| !reached[way.to as usize]);
        let room = leaving.map(|way| way.room).sum();
        (reached, room)
    }

    /// Sends as much of `amount` from the source to the sink as can go, and returns whether all of it did.
    pub fn maximise(&mut self, source: u32, sink: u32, amount: f64, meter: &mut Meter) -> Result<bool, Status> {
        self.nodes[source as usize].excess = amount;
        self.drain(sink, meter)?;
        self.nodes[sink as usize].excess = 0.0;
        let is_all_sent = self.nodes.iter().all(|node| node.excess == 0.0);
        self.drain(source, meter)?;
        Ok(is_all_sent)
    }

    /// Moves every excess that can reach `target` there.
    fn drain(&mut self, target: u32, meter: &mut Meter) -> Result<(), Status> {
        // Labels are made exact again after about as much relabelling as that takes.
        let interval = self.ways.len() + RELABEL_WORK * self.nodes.len();
        let mut relabelling = interval;
        loop {
            if relabelling >= interval {
                meter.spend(interval)?;
                self.relabel_all(target);
                relabelling = 0;
            }
            let Some(node) = self.take_highest() else { return Ok(()) };
            let work = self.discharge(node);
            relabelling += work;
            meter.spend(RELABEL_WORK + work)?;
        }
    }

    /// The target, alone at label zero, is never taken.
    #[inline]
    fn take_highest(&mut self) -> Option<u32> {
        while self.top_active > 0 {
            let level = &mut self.levels[self.top_active];
            if let Some(node) = self.nodes.get(level.first_active as usize) {
                return Some(std::mem::replace(&mut level.first_active, node.next_active));
            }
            self.top_active -= 1;
        }
        None
    }

    #[inline]
    fn activate(&mut self, node: u32, label: usize) {
        self.nodes[node as usize].next_active = std::mem::replace(&mut self.levels[label].first_active, node);
        self.top_active = self.top_active.max(label);
    }

    #[inline]
    fn enlist(&mut self, node: u32, label: usize, current: usize) {
        let next = std::mem::replace(&mut self.levels[label].first, node);
        let entry = &mut self.nodes[node as usize];
        (entry.next, entry.previous, entry.current) = (next, NOWHERE, current as u32);
        if let Some(next) = self.nodes.get_mut(next as usize) {
            next.previous = node;
        }
        (self.label[node as usize], self.top) = (label as u32, self.top.max(label));
    }

    #[inline]
    fn delist(&mut self, node: u32, label: usize) {
        let Node { next, previous, .. } = self.nodes[node as usize];
        *self.nodes.get_mut(previous as usize).map_or(&mut self.levels[label].first, |node| &mut node.next) = next;
        if let Some(next) = self.nodes.get_mut(next as usize) {
            next.previous = previous;
        }
        self.label[node as usize] = NOWHERE;
    }

    /// Gives each node its true distance, by a search backwards from the target, level by level.
    fn relabel_all(&mut self, target: u32) {
        self.label.fill(NOWHERE);
        self.levels[..=self.top].fill(EMPTY);
        (self.top, self.top_active) = (0, 0);
        self.enlist(target, 0, 0);
        let mut label = 0;
        while label <= self.top {
            let mut node = self.levels[label].first;
            label += 1;
            while node != NOWHERE {
                for place in self.places(node) {
                    let Way { to, back, .. } = self.ways[place];
                    if self.label[to as usize] == NOWHERE && self.ways[back as usize].room > 0.0 {
                        self.enlist(to, label, self.places(to).start);
                        if self.nodes[to as usize].excess > 0.0 {
                            self.activate(to, label);
                        }
                    }
                }
                node = self.nodes[node as usize].next;
            }
        }
    }

    /// Pushes and relabels until the node has no excess or no way to the target. Returns the work of relabelling.
    #[inline]
    fn discharge(&mut self, node: u32) -> usize {
        let mut work = 0;
        while self.label[node as usize] != NOWHERE && !self.push(node) {
            work += RELABEL_WORK + self.places(node).len();
            self.relabel(node);
        }
        work
    }

    /// Returns whether the whole excess has gone.
    #[inline]
    fn push(&mut self, node: u32) -> bool {
        let Node { mut excess, current, .. } = self.nodes[node as usize];
        let lower = self.label[node as usize] - 1;
        for place in current as usize..self.places(node).end {
            let Way { to, back, room } = self.ways[place];
            if room > 0.0 && self.label[to as usize] == lower {
                let amount = if room < excess { room } else { excess };
                self.ways[place].room = room - amount;
                self.ways[back as usize].room += amount;
                if self.nodes[to as usize].excess == 0.0 {
                    self.activate(to, lower as usize);
                }
                self.nodes[to as usize].excess += amount;
                excess -= amount;
                if excess == 0.0 {
                    self.nodes[node as usize].current = place as u32;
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
        self.delist(node, old);
        if self.levels[old].first == NOWHERE {
            return self.abandon_above(old);
        }
        let (mut least, mut current) = (NOWHERE, 0);
        for place in self.places(node) {
            let way = &self.ways[place];
            if way.room > 0.0 && self.label[way.to as usize] < least {
                (least, current) = (self.label[way.to as usize], place);
            }
        }
        if least != NOWHERE {
            self.enlist(node, least as usize + 1, current);
        }
    }

    /// Every path to the target passes each lower label, so nothing above an empty level has one.
    fn abandon_above(&mut self, gap: usize) {
        for level in &mut self.levels[gap..=self.top] {
            let mut node = std::mem::replace(level, EMPTY).first;
            while node != NOWHERE {
                self.label[node as usize] = NOWHERE;
                node = self.nodes[node as usize].next;
            }
        }
        (self.top, self.top_active) = (gap - 1, self.top_active.min(gap - 1));
    }
}
