//! The node spill file: a temporary file that holds packed bundles of nodes in blocks of a fixed size.
//!
//! The file has no name, so it disappears however the process ends. Checkpoints keep their own copies of the bundles.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use branchwork_proto::wire::{Blob, Bytes};

use super::{NodeBundle, NodeSpillRequest, NodeSpillResult};
use crate::lock;

/// The unit in which space in the spill file is allocated.
const SPILL_BLOCK_BYTES: usize = 16 << 10;

/// The free list and the total number of blocks of the spill file.
#[derive(Debug, Default)]
struct SpillBlockAllocator {
    free: Vec<u64>,
    count: u64,
}

/// The temporary file to which open nodes are spilled when they exceed the memory limit.
#[derive(Debug)]
pub struct NodeSpillFile {
    directory: PathBuf,
    /// The open file, which is created on first use.
    file: Mutex<Option<File>>,
    blocks: Mutex<SpillBlockAllocator>,
}

impl NodeSpillFile {
    pub fn new(directory: PathBuf) -> Arc<Self> {
        Arc::new(Self { directory, file: Mutex::default(), blocks: Mutex::default() })
    }

    /// Carries out a write or a read. It blocks on the disk.
    pub fn perform(self: &Arc<Self>, request: NodeSpillRequest) -> NodeSpillResult {
        let explain = |error: io::Error| format!("{}: {error}", self.directory.display());
        match request {
            NodeSpillRequest::Write(bundle) => {
                NodeSpillResult::Written(bundle.clone(), self.write_bundle(&bundle).map_err(explain))
            }
            NodeSpillRequest::Read(bundle) => NodeSpillResult::Read(bundle.clone(), bundle.nodes().map_err(explain)),
        }
    }

    pub fn write_bundle(self: &Arc<Self>, bundle: &NodeBundle) -> io::Result<()> {
        let blob = bundle.blob()?;
        let mut extent = SpillFileExtent {
            spill_file: self.clone(),
            blocks: Vec::new(),
            bytes: blob.bytes().len(),
            hash: blob.hash(),
        };
        for piece in blob.bytes().chunks(SPILL_BLOCK_BYTES) {
            let block = self.allocate_block();
            extent.blocks.push(block);
            self.at_block(block, |file| file.write_all(piece))?;
        }
        bundle.set_on_disk(extent);
        Ok(())
    }

    fn allocate_block(&self) -> u64 {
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
            none => none.insert(tempfile::tempfile_in(&self.directory)?),
        };
        file.seek(SeekFrom::Start(block * SPILL_BLOCK_BYTES as u64))?;
        access(file)
    }
}

/// The blocks of the spill file that hold one bundle. Dropping it frees the blocks, without any I/O.
#[derive(Debug)]
pub(super) struct SpillFileExtent {
    spill_file: Arc<NodeSpillFile>,
    blocks: Vec<u64>,
    bytes: usize,
    hash: Bytes,
}

impl SpillFileExtent {
    pub fn hash(&self) -> &Bytes {
        &self.hash
    }

    pub fn read(&self) -> io::Result<Blob> {
        let mut packed = vec![0; self.bytes];
        for (&block, piece) in self.blocks.iter().zip(packed.chunks_mut(SPILL_BLOCK_BYTES)) {
            self.spill_file.at_block(block, |file| file.read_exact(piece))?;
        }
        Blob::verified(packed, &self.hash).map_err(io::Error::other)
    }
}

impl Drop for SpillFileExtent {
    fn drop(&mut self) {
        lock(&self.spill_file.blocks).free.append(&mut self.blocks);
    }
}
