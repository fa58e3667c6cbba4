//! Storage for pooled nodes in copy-on-write pages, so that a checkpoint can hold them without stalling the search.

use std::sync::Arc;

use branchwork_core::task::Node;

/// The number of slots in a page.
const PAGE_NODES: usize = 256;

/// A copy-on-write page of slots for open nodes.
pub type NodeSlabPage = Arc<Vec<Option<Node>>>;

/// The position of a node in the `NodeSlab`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NodeSlabIndex(u32);

/// A paged arena of open nodes, with a free list.
#[derive(Default)]
pub struct NodeSlab {
    pages: Vec<NodeSlabPage>,
    free: Vec<NodeSlabIndex>,
    slots: usize,
}

impl NodeSlab {
    pub fn insert(&mut self, node: Node) -> NodeSlabIndex {
        let slot = self.free.pop().unwrap_or_else(|| {
            if self.slots.is_multiple_of(PAGE_NODES) {
                self.pages.push(Arc::new(vec![None; PAGE_NODES]));
            }
            self.slots += 1;
            NodeSlabIndex(self.slots as u32 - 1)
        });
        *self.entry_mut(slot) = Some(node);
        slot
    }

    pub fn remove(&mut self, slot: NodeSlabIndex) -> Option<Node> {
        self.entry_mut(slot).take().inspect(|_| self.free.push(slot))
    }

    fn entry_mut(&mut self, NodeSlabIndex(slot): NodeSlabIndex) -> &mut Option<Node> {
        &mut Arc::make_mut(&mut self.pages[slot as usize / PAGE_NODES])[slot as usize % PAGE_NODES]
    }

    /// About `wanted` nodes, spread evenly. Siblings are stored in pairs, so the stride is odd to sample both kinds.
    pub fn sample(&self, wanted: usize) -> impl Iterator<Item = &Node> {
        let stride = ((self.slots - self.free.len()) / wanted) | 1;
        (0..self.slots).step_by(stride).filter_map(|slot| self.pages[slot / PAGE_NODES][slot % PAGE_NODES].as_ref())
    }

    pub fn pages(&self) -> Vec<NodeSlabPage> {
        self.pages.clone()
    }
}
