//! A rooted spanning tree, threaded in preorder, with the room for flow on each of its arcs.
//!
//! A subtree is one stretch of the thread, from its top to the top's `last`. An exchange of arcs cuts a subtree off,
//! turns over the path from the entering arc up to the leaving one (the *stem*), and hangs the subtree on again. That
//! touches only the cycle and a few links of the thread.
//!
//! After `renumber`, the thread runs through the nodes in the order of their numbers, and each exchange breaks that
//! order in a few places only. A subtree is then a few runs of consecutive numbers, over which `shift` adds at the
//! speed of memory instead of following one link for each node.

use super::graph::{Dart, NOWHERE};

/// A tree arc as seen from the node below it.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// Towards the parent.
    pub dart: Dart,
    /// How much more can flow to the parent; negative if the arc is beyond that bound.
    pub up: f64,
    /// How much more can flow from the parent.
    pub down: f64,
}

impl Link {
    pub fn new(dart: Dart, (up, down): (f64, f64)) -> Self {
        Self { dart, up, down }
    }

    pub fn reversed(self) -> Self {
        Self { dart: self.dart.reversed(), up: self.down, down: self.up }
    }
}

#[derive(Clone, Copy, Debug)]
struct Node {
    parent: u32,
    /// The number of nodes in the subtree.
    size: u32,
}

/// The cycle that a dart closes. Flow goes down from the apex to the dart's start, along the dart, and up again.
/// Both lists hold the nodes below the tree arcs, lowest first.
#[derive(Clone, Debug, Default)]
pub struct Cycle {
    pub from: u32,
    pub to: u32,
    pub descent: Vec<u32>,
    pub ascent: Vec<u32>,
}

impl Cycle {
    pub fn num_tree_arcs(&self) -> usize {
        self.descent.len() + self.ascent.len()
    }

    pub fn nodes(&self) -> impl Iterator<Item = u32> {
        self.descent.iter().chain(&self.ascent).copied()
    }

    pub fn node(&self, place: Place) -> u32 {
        match place {
            Place::Descent(at) => self.descent[at],
            Place::Ascent(at) => self.ascent[at],
        }
    }
}

/// A tree arc's place in a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Descent(usize),
    Ascent(usize),
}

#[derive(Clone, Debug)]
pub struct Tree {
    root: u32,
    nodes: Vec<Node>,
    links: Vec<Link>,
    /// The thread, which is a ring.
    next: Vec<u32>,
    previous: Vec<u32>,
    /// The last node of each subtree.
    last: Vec<u32>,
    /// A bit for each node. Where it is clear, the thread goes on to the next number.
    breaks: Vec<u64>,
    /// The stretches of the thread that an exchange joins up.
    stretches: Vec<(u32, u32)>,
}

impl Tree {
    /// The root is the last node, and its parent is `NOWHERE`.
    pub fn new(parents: &[u32], links: Vec<Link>) -> Self {
        let count = parents.len();
        let mut nodes: Vec<Node> = parents.iter().map(|&parent| Node { parent, size: 1 }).collect();
        let upwards = children_first(parents);
        upwards.iter().for_each(|&node| nodes[parents[node as usize] as usize].size += nodes[node as usize].size);

        // Each subtree takes the next free places within its parent's.
        let (mut place, mut free, mut order) = (vec![0; count], vec![1; count], vec![count as u32 - 1; count]);
        for node in upwards.iter().rev().map(|&node| node as usize) {
            place[node] = free[parents[node] as usize];
            free[parents[node] as usize] += nodes[node].size as usize;
            free[node] = place[node] + 1;
            order[place[node]] = node as u32;
        }
        Self {
            root: count as u32 - 1,
            next: place.iter().map(|&at| order[if at + 1 == count { 0 } else { at + 1 }]).collect(),
            previous: place.iter().map(|&at| order[at.checked_sub(1).unwrap_or(count - 1)]).collect(),
            last: place.iter().zip(&nodes).map(|(&at, node)| order[at + node.size as usize - 1]).collect(),
            breaks: vec![u64::MAX; count.div_ceil(64)],
            stretches: Vec::new(),
            nodes,
            links,
        }
    }

    pub fn root(&self) -> u32 {
        self.root
    }

    #[inline]
    pub fn parent(&self, node: u32) -> u32 {
        self.nodes[node as usize].parent
    }

    #[inline]
    pub fn size(&self, node: u32) -> usize {
        self.nodes[node as usize].size as usize
    }

    #[inline]
    pub fn link(&self, node: u32) -> &Link {
        &self.links[node as usize]
    }

    #[inline]
    pub fn link_mut(&mut self, node: u32) -> &mut Link {
        &mut self.links[node as usize]
    }

    #[inline]
    fn walk(&self, first: u32, count: usize) -> impl Iterator<Item = u32> + Clone {
        (0..count).scan(first, |node, _| Some(std::mem::replace(node, self.next[*node as usize])))
    }

    /// Every node but the root, parents before their children.
    pub fn downwards(&self) -> impl Iterator<Item = u32> {
        self.walk(self.next[self.root as usize], self.nodes.len() - 1)
    }

    /// Every node but the root, children before their parents.
    pub fn upwards(&self) -> impl Iterator<Item = u32> {
        let first = self.previous[self.root as usize];
        (1..self.nodes.len()).scan(first, |node, _| Some(std::mem::replace(node, self.previous[*node as usize])))
    }

    /// The subtree below `top`, or everything else.
    #[inline]
    pub fn side(&self, top: u32, below: bool) -> impl Iterator<Item = u32> + Clone {
        let (first, count) = self.stretch(top, below);
        self.walk(first, count)
    }

    #[inline]
    fn stretch(&self, top: u32, below: bool) -> (u32, usize) {
        match below {
            true => (top, self.size(top)),
            false => (self.next[self.last[top as usize] as usize], self.nodes.len() - self.size(top)),
        }
    }

    /// Whether the subtree below `top` is the smaller side of its arc.
    #[inline]
    pub fn is_minor(&self, top: u32) -> bool {
        2 * self.size(top) <= self.nodes.len()
    }

    /// The potentials under which every tree arc has the reduced cost zero, given the cost of each dart.
    pub fn potentials(&self, cost: impl Fn(Dart) -> f64) -> Vec<f64> {
        let mut potential = vec![0.0; self.nodes.len()];
        for node in self.downwards() {
            potential[node as usize] = potential[self.parent(node) as usize] + cost(self.link(node).dart);
        }
        potential
    }

    /// Raises the potentials below `top` against the others, by changing whichever are fewer. Returns how many it
    /// changed, and in how many runs.
    #[inline]
    pub fn shift(&self, top: u32, amount: f64, potential: &mut [f64]) -> (usize, usize) {
        let below = self.is_minor(top);
        let (first, count) = self.stretch(top, below);
        let amount = if below { amount } else { -amount };
        let (mut start, mut left, mut runs) = (first as usize, count, 0);
        while left > 0 {
            let length = self.run_length(start, left);
            potential[start..start + length].iter_mut().for_each(|value| *value += amount);
            (start, left, runs) = (self.next[start + length - 1] as usize, left - length, runs + 1);
        }
        (count, runs)
    }

    /// How many nodes, up to `most`, the thread visits in order from `start`.
    #[inline]
    fn run_length(&self, start: usize, most: usize) -> usize {
        let mut at = start;
        loop {
            let word = self.breaks[at / 64] >> (at % 64);
            if word != 0 {
                return most.min(at - start + word.trailing_zeros() as usize + 1);
            }
            at = (at | 63) + 1;
            if at - start >= most {
                return most;
            }
        }
    }

    /// Numbers the nodes in preorder, and returns the new number of each.
    pub fn renumber(&mut self) -> Vec<u32> {
        let count = self.nodes.len() as u32;
        let order: Vec<u32> = self.walk(self.root, count as usize).collect();
        let mut number = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&node, at)| number[node as usize] = at);
        let moved = |node: Node| Node { parent: *number.get(node.parent as usize).unwrap_or(&NOWHERE), ..node };
        self.nodes = order.iter().map(|&node| moved(self.nodes[node as usize])).collect();
        self.links = order.iter().map(|&node| self.links[node as usize]).collect();
        self.next.iter_mut().zip(1..).for_each(|(next, at)| *next = at);
        self.previous[1..].iter_mut().zip(0..).for_each(|(previous, at)| *previous = at);
        self.last.iter_mut().zip(&self.nodes).zip(0..).for_each(|((last, node), at)| *last = at + node.size - 1);
        self.breaks.fill(0);
        self.root = 0;
        self.join(count - 1, 0);
        number
    }

    /// Finds the cycle that a dart from `from` to `to` closes. The smaller subtree cannot hold the apex.
    #[inline]
    pub fn trace(&self, from: u32, to: u32, cycle: &mut Cycle) {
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

    /// The most that can go round a cycle whose closing dart has `room`, and the arc that blocks more: a tree arc, or
    /// else the closing one. Of several it is the last from the apex on, which keeps a tree strongly feasible.
    #[inline]
    pub fn bottleneck(&self, cycle: &Cycle, room: f64) -> (f64, Option<Place>) {
        let (mut least, mut blocker) = (room, None);
        for (at, &node) in cycle.descent.iter().enumerate() {
            if self.link(node).down < least {
                (least, blocker) = (self.link(node).down, Some(Place::Descent(at)));
            }
        }
        for (at, &node) in cycle.ascent.iter().enumerate() {
            if self.link(node).up <= least {
                (least, blocker) = (self.link(node).up, Some(Place::Ascent(at)));
            }
        }
        (least, blocker)
    }

    /// A tree arc of a cycle in the direction of the flow, and its room that way.
    #[inline]
    pub fn along(&self, cycle: &Cycle, place: Place) -> (Dart, f64) {
        let link = self.link(cycle.node(place));
        match place {
            Place::Descent(_) => (link.dart.reversed(), link.down),
            Place::Ascent(_) => (link.dart, link.up),
        }
    }

    #[inline]
    pub fn push(&mut self, cycle: &Cycle, amount: f64) {
        for (nodes, upward) in [(&cycle.descent, -amount), (&cycle.ascent, amount)] {
            for &node in nodes {
                let link = &mut self.links[node as usize];
                (link.up, link.down) = (link.up - upward, link.down + upward);
            }
        }
    }

    /// Replaces the tree arc at `leaving` by the dart that closes the cycle, given as a link from `cycle.from` to
    /// `cycle.to`. Returns the top of the subtree that has moved, which is one of those two.
    #[inline]
    pub fn exchange(&mut self, cycle: &Cycle, leaving: Place, entering: Link) -> u32 {
        let (path, at, other_path, anchor, mut link) = match leaving {
            Place::Descent(at) => (&cycle.descent, at, &cycle.ascent, cycle.to, entering),
            Place::Ascent(at) => (&cycle.ascent, at, &cycle.descent, cycle.from, entering.reversed()),
        };
        let (stem, above) = path.split_at(at + 1);
        self.rethread(stem, anchor);

        let moved = self.nodes[stem[at] as usize].size;
        above.iter().for_each(|&node| self.nodes[node as usize].size -= moved);
        other_path.iter().for_each(|&node| self.nodes[node as usize].size += moved);
        let mut turned = Node { parent: anchor, size: moved };
        for &node in stem {
            let old = std::mem::replace(&mut self.nodes[node as usize], turned);
            turned = Node { parent: node, size: moved - old.size };
            link = std::mem::replace(&mut self.links[node as usize], link).reversed();
        }
        stem[0]
    }

    /// Moves the subtree of the stem's top to just after `anchor`, in the preorder that starts at the stem's foot:
    /// the foot's own subtree, and then for each node above it what is left of its subtree, before and after.
    #[inline]
    fn rethread(&mut self, stem: &[u32], anchor: u32) {
        let (foot, top) = (stem[0], stem[stem.len() - 1]);
        let mut stretches = std::mem::take(&mut self.stretches);
        stretches.clear();
        stretches.push((foot, self.last[foot as usize]));
        for pair in stem.windows(2) {
            let (child_end, end) = (self.last[pair[0] as usize], self.last[pair[1] as usize]);
            stretches.push((pair[1], self.previous[pair[0] as usize]));
            if child_end != end {
                stretches.push((self.next[child_end as usize], end));
            }
        }
        let (before, old_end) = (self.previous[top as usize], self.last[top as usize]);
        self.join(before, self.next[old_end as usize]);
        self.replace_last(self.parent(top), old_end, before);

        let (after, mut end) = (self.next[anchor as usize], anchor);
        for &(first, last) in &stretches {
            self.join(end, first);
            end = last;
        }
        self.join(end, after);
        self.replace_last(anchor, anchor, end);
        stem.iter().for_each(|&node| self.last[node as usize] = end);
        self.stretches = stretches;
    }

    #[inline]
    fn join(&mut self, first: u32, second: u32) {
        (self.next[first as usize], self.previous[second as usize]) = (second, first);
        let (word, bit) = (&mut self.breaks[first as usize / 64], first % 64);
        *word = *word & !(1 << bit) | u64::from(second != first + 1) << bit;
    }

    /// For `node` and its ancestors, as far as their subtrees end at `old`.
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
    let mut waiting = vec![0_u32; parents.len()];
    parents[..root].iter().for_each(|&parent| waiting[parent as usize] += 1);
    let mut order: Vec<u32> = (0..root as u32).filter(|&node| waiting[node as usize] == 0).collect();
    for at in 0..root {
        let parent = parents[order[at] as usize];
        waiting[parent as usize] -= 1;
        if waiting[parent as usize] == 0 && parent as usize != root {
            order.push(parent);
        }
    }
    order
}
