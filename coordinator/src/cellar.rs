//! Where cold nodes go when memory is full: in bundles, packed, to blocks of one scratch file.
//!
//! The file has no name, so it goes with the process however that ends. Checkpoints keep their own copies.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use branchwork_core::mip::RootPackage;
use branchwork_core::task::Node;
use branchwork_proto::wire::{Blob, Bytes, pack_nodes, unpack_nodes};
use serde::{Deserialize, Serialize};

use crate::lock;
use crate::state::Sample;

pub(crate) const MOST_BUNDLED_NODES: usize = 4096;

/// The picture of the tree gets about this many nodes of each bundle.
const SAMPLES: usize = 8;

const BLOCK_BYTES: usize = 16 << 10;

/// All that the search knows of a bundle's nodes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    pub count: u64,
    /// The least.
    pub bound: f64,
    /// The sum of `Node::weight`.
    pub weight: f64,
    pub samples: Vec<Sample>,
}

#[derive(Debug)]
enum Place {
    Loose(Vec<Node>),
    Packed(Blob),
    Disk(Extent),
}

/// Nodes that leave and come back together. Wherever they are, they never change.
#[derive(Debug)]
pub struct Bundle {
    pub summary: Summary,
    root: Arc<RootPackage>,
    place: Mutex<Place>,
}

impl Bundle {
    pub(crate) fn new(nodes: Vec<Node>, root: Arc<RootPackage>) -> Arc<Self> {
        let summary = Summary {
            count: nodes.len() as u64,
            bound: nodes.iter().map(|node| node.bound).fold(f64::INFINITY, f64::min),
            weight: nodes.iter().map(Node::weight).sum(),
            samples: Sample::of(nodes.iter().step_by(1 + nodes.len() / SAMPLES), nodes.len()),
        };
        Arc::new(Self { summary, root, place: Mutex::new(Place::Loose(nodes)) })
    }

    pub(crate) fn packed(summary: Summary, root: Arc<RootPackage>, blob: Blob) -> Arc<Self> {
        Arc::new(Self { summary, root, place: Mutex::new(Place::Packed(blob)) })
    }

    /// The hash of its blob, if that is known without packing it.
    pub(crate) fn hash(&self) -> Option<Bytes> {
        match &*lock(&self.place) {
            Place::Loose(_) => None,
            Place::Packed(blob) => Some(blob.hash()),
            Place::Disk(extent) => Some(extent.hash.clone()),
        }
    }

    pub(crate) fn blob(&self) -> io::Result<Blob> {
        let mut place = lock(&self.place);
        let blob = match &*place {
            Place::Loose(nodes) => pack_nodes(nodes, &self.root),
            Place::Packed(blob) => return Ok(blob.clone()),
            Place::Disk(extent) => return extent.read(),
        };
        *place = Place::Packed(blob.clone());
        Ok(blob)
    }

    fn nodes(&self) -> io::Result<Vec<Node>> {
        unpack_nodes(&self.blob()?, &self.root).map_err(io::Error::other)
    }
}

#[derive(Clone, Debug)]
pub enum Move {
    Out(Arc<Bundle>),
    In(Arc<Bundle>),
}

/// A bundle that could not go out stays in memory, packed.
#[derive(Clone, Debug)]
pub enum Moved {
    Out(Arc<Bundle>, Result<(), String>),
    In(Arc<Bundle>, Result<Vec<Node>, String>),
}

#[derive(Debug, Default)]
struct Blocks {
    free: Vec<u64>,
    count: u64,
}

#[derive(Debug)]
pub struct Cellar {
    folder: PathBuf,
    /// Made at the first need.
    file: Mutex<Option<File>>,
    blocks: Mutex<Blocks>,
}

impl Cellar {
    pub fn new(folder: PathBuf) -> Arc<Self> {
        Arc::new(Self { folder, file: Mutex::default(), blocks: Mutex::default() })
    }

    pub fn perform(self: &Arc<Self>, way: Move) -> Moved {
        let explain = |error: io::Error| format!("{}: {error}", self.folder.display());
        match way {
            Move::Out(bundle) => Moved::Out(bundle.clone(), self.stow(&bundle).map_err(explain)),
            Move::In(bundle) => Moved::In(bundle.clone(), bundle.nodes().map_err(explain)),
        }
    }

    pub(crate) fn stow(self: &Arc<Self>, bundle: &Bundle) -> io::Result<()> {
        let blob = bundle.blob()?;
        let mut extent =
            Extent { cellar: self.clone(), blocks: Vec::new(), bytes: blob.bytes().len(), hash: blob.hash() };
        for piece in blob.bytes().chunks(BLOCK_BYTES) {
            let block = self.take_block();
            extent.blocks.push(block);
            self.at_block(block, |file| file.write_all(piece))?;
        }
        *lock(&bundle.place) = Place::Disk(extent);
        Ok(())
    }

    fn take_block(&self) -> u64 {
        let mut blocks = lock(&self.blocks);
        blocks.free.pop().unwrap_or_else(|| {
            blocks.count += 1;
            blocks.count - 1
        })
    }

    fn at_block(&self, block: u64, access: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
        let mut file = lock(&self.file);
        let file = match &mut *file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(&self.folder)?),
        };
        file.seek(SeekFrom::Start(block * BLOCK_BYTES as u64))?;
        access(file)
    }
}

/// A blob in the file. Dropping it frees its blocks, with no I/O.
#[derive(Debug)]
struct Extent {
    cellar: Arc<Cellar>,
    blocks: Vec<u64>,
    bytes: usize,
    hash: Bytes,
}

impl Extent {
    fn read(&self) -> io::Result<Blob> {
        let mut packed = vec![0; self.bytes];
        for (&block, piece) in self.blocks.iter().zip(packed.chunks_mut(BLOCK_BYTES)) {
            self.cellar.at_block(block, |file| file.read_exact(piece))?;
        }
        Blob::verified(packed, &self.hash).map_err(io::Error::other)
    }
}

impl Drop for Extent {
    fn drop(&mut self) {
        lock(&self.cellar.blocks).free.append(&mut self.blocks);
    }
}
