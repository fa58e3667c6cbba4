//! Nodes in pages that are copied on writing, so that a checkpoint can hold them all without holding the search up.

use std::sync::Arc;

use branchwork_core::task::Node;

const PAGE_NODES: usize = 256;

pub type Page = Arc<Vec<Option<Node>>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot(u32);

#[derive(Default)]
pub struct Slab {
    pages: Vec<Page>,
    free: Vec<Slot>,
    slots: usize,
}

impl Slab {
    pub fn insert(&mut self, node: Node) -> Slot {
        let slot = self.free.pop().unwrap_or_else(|| {
            if self.slots.is_multiple_of(PAGE_NODES) {
                self.pages.push(Arc::new(vec![None; PAGE_NODES]));
            }
            self.slots += 1;
            Slot(self.slots as u32 - 1)
        });
        *self.place(slot) = Some(node);
        slot
    }

    pub fn remove(&mut self, slot: Slot) -> Option<Node> {
        self.place(slot).take().inspect(|_| self.free.push(slot))
    }

    fn place(&mut self, Slot(slot): Slot) -> &mut Option<Node> {
        &mut Arc::make_mut(&mut self.pages[slot as usize / PAGE_NODES])[slot as usize % PAGE_NODES]
    }

    /// About `wanted` nodes, spread evenly. An odd stride meets both of the siblings that come in pairs.
    pub fn sample(&self, wanted: usize) -> impl Iterator<Item = &Node> {
        let stride = ((self.slots - self.free.len()) / wanted) | 1;
        (0..self.slots).step_by(stride).filter_map(|slot| self.pages[slot / PAGE_NODES][slot % PAGE_NODES].as_ref())
    }

    pub fn pages(&self) -> Vec<Page> {
        self.pages.clone()
    }
}
