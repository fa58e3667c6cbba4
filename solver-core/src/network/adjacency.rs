//! Adjacency lists in forward-star form, for the searches that scan a node's arcs.

use super::graph::{NO_NODE, OrientedArc};

/// An entry in a node's adjacency list: an oriented arc, its cost, and the node at its other end.
#[derive(Clone, Copy)]
pub struct AdjacentArc {
    pub other: u32,
    pub oriented: OrientedArc,
    pub cost: f64,
}

/// The adjacency lists of all the nodes of a network, in one array.
pub struct NetworkAdjacencyLists {
    start: Vec<u32>,
    items: Vec<AdjacentArc>,
}

impl NetworkAdjacencyLists {
    /// `entries` gives each item with the node whose list it belongs to. Each list keeps their order.
    pub fn new(nodes: usize, entries: impl Iterator<Item = (u32, AdjacentArc)> + Clone) -> Self {
        let mut start = vec![0_u32; nodes + 2];
        entries.clone().for_each(|(node, _)| start[node as usize + 2] += 1);
        (2..start.len()).for_each(|at| start[at] += start[at - 1]);
        let placeholder = AdjacentArc { other: NO_NODE, oriented: OrientedArc::ARTIFICIAL, cost: 0.0 };
        let mut items = vec![placeholder; start[nodes + 1] as usize];
        entries.for_each(|(node, item)| {
            let position = &mut start[node as usize + 1];
            items[*position as usize] = item;
            *position += 1;
        });
        start.pop();
        Self { start, items }
    }

    pub fn num_nodes(&self) -> usize {
        self.start.len() - 1
    }

    #[inline]
    pub fn of(&self, node: u32) -> &[AdjacentArc] {
        &self.items[self.start[node as usize] as usize..self.start[node as usize + 1] as usize]
    }
}
