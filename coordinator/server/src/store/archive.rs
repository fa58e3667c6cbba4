//! The layout of one job's checkpoints in the store.
//!
//! A checkpoint is a *manifest* that lists its *parts*: the root package and the bundles of open nodes. Parts are named
//! by their hashes, so a part that an earlier checkpoint has written is not written again. The manifest is written
//! last. The previous checkpoint is kept in case the latest turns out to be damaged.

use std::collections::HashSet;
use std::sync::{Arc, Weak};

use branchwork_coordinator::node_spill::{NodeBundle, NodeBundleSummary, NodeSpillFile};
use branchwork_coordinator::state::{CheckpointData, JobCheckpoint};
use branchwork_core::mip::RootPackage;
use branchwork_proto::JobId;
use branchwork_proto::wire::Blob;
use serde::{Deserialize, Serialize};

use super::{JobStore, JobStoreError};

/// A manifest's blob name is this prefix and its generation.
const MANIFEST_PREFIX: &str = "checkpoint/";

/// A part's blob name is this prefix and its hash.
const PART_PREFIX: &str = "part/";

/// The main blob of a stored checkpoint, with the names of its root package and node bundles.
#[derive(Serialize, Deserialize)]
struct CheckpointManifest {
    #[serde(rename = "facts")]
    data: CheckpointData,
    root: Option<String>,
    bundles: Vec<(String, NodeBundleSummary)>,
}

impl CheckpointManifest {
    fn parts(&self) -> impl Iterator<Item = String> {
        self.root.iter().chain(self.bundles.iter().map(|(name, _)| name)).cloned()
    }
}

/// The reader and writer of one job's checkpoints in the store.
pub struct CheckpointArchive {
    store: Arc<JobStore>,
    job: JobId,
    /// The number of the latest manifest.
    generation: u64,
    /// The blobs of the latest checkpoint, which are all known to be intact.
    latest: HashSet<String>,
    /// The blobs of the checkpoint before the latest.
    previous: HashSet<String>,
    /// The blobs that existed when a damaged checkpoint was found. They are never deleted by a later checkpoint.
    preserved: HashSet<String>,
    /// The root package that was last written or read, and its blob name. This saves packing it again.
    root: Weak<RootPackage>,
    root_name: String,
}

impl CheckpointArchive {
    pub fn new(store: Arc<JobStore>, job: JobId) -> Self {
        let (latest, previous, preserved, root, root_name) = Default::default();
        Self { store, job, generation: 0, latest, previous, preserved, root, root_name }
    }

    /// Loads the latest intact checkpoint, and moves its nodes to the spill file. `warn` is called for each damaged
    /// checkpoint.
    pub fn load(
        &mut self,
        spill_file: &Arc<NodeSpillFile>,
        warn: &mut dyn FnMut(String),
    ) -> Result<Option<JobCheckpoint>, JobStoreError> {
        let names = self.store.names(self.job)?;
        let generations = names.iter().filter_map(|name| name.strip_prefix(MANIFEST_PREFIX)?.parse::<u64>().ok());
        self.previous = names.iter().cloned().collect();
        self.generation = generations.clone().max().unwrap_or(0);
        for generation in generations.rev() {
            match self.read(&manifest_name(generation), spill_file) {
                Ok(checkpoint) => return Ok(Some(checkpoint)),
                Err(error) => warn(format!("Checkpoint {generation} cannot be used, and is left as it is: {error}")),
            }
            self.preserved.extend(names.iter().cloned());
        }
        Ok(None)
    }

    fn read(&mut self, name: &str, spill_file: &Arc<NodeSpillFile>) -> Result<JobCheckpoint, JobStoreError> {
        let (store, job) = (&self.store, self.job);
        let manifest: CheckpointManifest = store.unpack(&store.require(job, name)?, name)?;
        let names = manifest.parts().chain([name.into()]).collect();
        let unpack = |name: &String| store.unpack::<Arc<RootPackage>>(&store.require(job, name)?, name);
        let root = manifest.root.as_ref().map(unpack).transpose()?;
        let mut bundles = Vec::new();
        for (part, summary) in manifest.bundles {
            let root = root.clone().ok_or_else(|| store.damaged(name))?;
            let bundle = NodeBundle::packed(summary, root, store.require(job, &part)?);
            // If the spill file has no room, the bundle stays in memory.
            let _ = spill_file.write_bundle(&bundle);
            bundles.push(bundle);
        }
        self.latest = names;
        (self.root, self.root_name) =
            (root.as_ref().map_or(Weak::new(), Arc::downgrade), manifest.root.unwrap_or_default());
        Ok(JobCheckpoint::stored(manifest.data, root, bundles))
    }

    /// Writes a checkpoint. If this fails, the earlier checkpoints are unchanged.
    pub fn save(&mut self, checkpoint: JobCheckpoint) -> Result<(), JobStoreError> {
        let written = self.write(checkpoint).map(|names| self.previous = std::mem::replace(&mut self.latest, names));
        written.and(self.delete_unreferenced())
    }

    fn write(&mut self, mut checkpoint: JobCheckpoint) -> Result<HashSet<String>, JobStoreError> {
        let mut bundles = Vec::new();
        for bundle in checkpoint.drain_bundles() {
            let name = match bundle.hash().map(|hash| part_name(&hash)).filter(|name| self.latest.contains(name)) {
                Some(name) => name,
                None => self.put_part(&bundle.blob().map_err(|error| self.store.error(error))?)?,
            };
            bundles.push((name, bundle.summary.clone()));
        }
        let root = checkpoint.root.as_ref().map(|root| self.put_root(root)).transpose()?;
        let manifest = CheckpointManifest { data: checkpoint.data, root, bundles };
        self.generation += 1;
        let name = manifest_name(self.generation);
        self.store.put(self.job, &[(&name, &Blob::pack(&manifest))])?;
        Ok(manifest.parts().chain([name]).collect())
    }

    fn put_root(&mut self, root: &Arc<RootPackage>) -> Result<String, JobStoreError> {
        if self.root.as_ptr() != Arc::as_ptr(root) || !self.latest.contains(&self.root_name) {
            (self.root, self.root_name) = (Arc::downgrade(root), self.put_part(&Blob::pack(root))?);
        }
        Ok(self.root_name.clone())
    }

    fn put_part(&self, blob: &Blob) -> Result<String, JobStoreError> {
        let name = part_name(&blob.hash());
        self.store.put(self.job, &[(&name, blob)]).map(|()| name)
    }

    /// Deletes all checkpoints of a job that no longer needs them.
    pub fn discard(self) -> Result<(), JobStoreError> {
        Self::new(self.store, self.job).delete_unreferenced()
    }

    /// Deletes the manifests and parts that belong to neither of the last two checkpoints.
    fn delete_unreferenced(&self) -> Result<(), JobStoreError> {
        let mut names = self.store.names(self.job)?;
        let kept = |name: &String| [&self.latest, &self.previous, &self.preserved].iter().any(|set| set.contains(name));
        names.retain(|name| (name.starts_with(MANIFEST_PREFIX) || name.starts_with(PART_PREFIX)) && !kept(name));
        self.store.delete(self.job, &names)
    }
}

/// The generation is padded with zeros, so that the names sort by generation.
fn manifest_name(generation: u64) -> String {
    format!("{MANIFEST_PREFIX}{generation:012}")
}

fn part_name(hash: &[u8]) -> String {
    hash.iter().fold(PART_PREFIX.into(), |name, byte| format!("{name}{byte:02x}"))
}
