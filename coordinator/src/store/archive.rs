//! One job's checkpoints in the store.
//!
//! A checkpoint is a *head* that names its *parts*: the root package and the bundles of open nodes. Parts are named by
//! their hashes, so one that an earlier checkpoint has written is not written again. The head is written last, and the
//! checkpoint before it is kept in case this one turns out damaged.

use std::collections::HashSet;
use std::sync::{Arc, Weak};

use branchwork_core::mip::RootPackage;
use branchwork_proto::JobId;
use branchwork_proto::wire::Blob;
use serde::{Deserialize, Serialize};

use super::{Error, Store};
use crate::node_spill::{Cellar, NodeBundle, NodeBundleSummary};
use crate::state::{CheckpointData, JobCheckpoint};

const MANIFEST_PREFIX: &str = "checkpoint/";
const PART_PREFIX: &str = "part/";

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

// RENAME: CheckpointArchive
pub struct Archive {
    store: Arc<Store>,
    job: JobId,
    generation: u64,
    /// The blobs of the latest checkpoint, all known to be whole, and those of the one before.
    latest: HashSet<String>,
    previous: HashSet<String>,
    /// All that was there when damage was found, which is left as it is.
    preserved: HashSet<String>,
    root: (Weak<RootPackage>, String),
}

impl Archive {
    pub fn new(store: Arc<Store>, job: JobId) -> Self {
        let (latest, previous, spared, root) = Default::default();
        Self { store, job, generation: 0, latest, previous, preserved: spared, root }
    }

    /// The latest checkpoint that is whole, with its nodes in the cellar. `warn` hears of those that are not.
    pub fn load(&mut self, cellar: &Arc<Cellar>, warn: &mut dyn FnMut(String)) -> Result<Option<JobCheckpoint>, Error> {
        let names = self.store.names(self.job)?;
        let generations = names.iter().filter_map(|name| name.strip_prefix(MANIFEST_PREFIX)?.parse::<u64>().ok());
        self.previous = names.iter().cloned().collect();
        self.generation = generations.clone().max().unwrap_or(0);
        for generation in generations.rev() {
            match self.read(&manifest_name(generation), cellar) {
                Ok(checkpoint) => return Ok(Some(checkpoint)),
                Err(error) => warn(format!("Checkpoint {generation} cannot be used, and is left as it is: {error}")),
            }
            self.preserved.extend(names.iter().cloned());
        }
        Ok(None)
    }

    fn read(&mut self, name: &str, cellar: &Arc<Cellar>) -> Result<JobCheckpoint, Error> {
        let (store, job) = (&self.store, self.job);
        let head: CheckpointManifest = store.unpack(&store.require(job, name)?, name)?;
        let names = head.parts().chain([name.into()]).collect();
        let unpack = |name: &String| store.unpack::<Arc<RootPackage>>(&store.require(job, name)?, name);
        let root = head.root.as_ref().map(unpack).transpose()?;
        let mut bundles = Vec::new();
        for (part, summary) in head.bundles {
            let root = root.clone().ok_or_else(|| store.damaged(name))?;
            let bundle = NodeBundle::packed(summary, root, store.require(job, &part)?);
            // With no room on disk, it stays in memory.
            let _ = cellar.write_bundle(&bundle);
            bundles.push(bundle);
        }
        self.latest = names;
        self.root = (root.as_ref().map_or(Weak::new(), Arc::downgrade), head.root.unwrap_or_default());
        Ok(JobCheckpoint::stored(head.data, root, bundles))
    }

    /// If this fails, the earlier checkpoints are as they were.
    pub fn save(&mut self, checkpoint: JobCheckpoint) -> Result<(), Error> {
        let written = self.write(checkpoint).map(|names| self.previous = std::mem::replace(&mut self.latest, names));
        written.and(self.delete_unreferenced())
    }

    fn write(&mut self, mut checkpoint: JobCheckpoint) -> Result<HashSet<String>, Error> {
        let mut bundles = Vec::new();
        for bundle in checkpoint.drain_bundles() {
            let name = match bundle.hash().map(|hash| part_name(&hash)).filter(|name| self.latest.contains(name)) {
                Some(name) => name,
                None => self.put_part(&bundle.blob().map_err(|error| self.store.error(error))?)?,
            };
            bundles.push((name, bundle.summary.clone()));
        }
        let root = checkpoint.root.as_ref().map(|root| self.put_root(root)).transpose()?;
        let head = CheckpointManifest { data: checkpoint.facts, root, bundles };
        self.generation += 1;
        let name = manifest_name(self.generation);
        self.store.put(self.job, &[(&name, &Blob::pack(&head))])?;
        Ok(head.parts().chain([name]).collect())
    }

    fn put_root(&mut self, root: &Arc<RootPackage>) -> Result<String, Error> {
        if self.root.0.as_ptr() != Arc::as_ptr(root) || !self.latest.contains(&self.root.1) {
            self.root = (Arc::downgrade(root), self.put_part(&Blob::pack(root))?);
        }
        Ok(self.root.1.clone())
    }

    fn put_part(&self, blob: &Blob) -> Result<String, Error> {
        let name = part_name(&blob.hash());
        self.store.put(self.job, &[(&name, blob)]).map(|()| name)
    }

    /// Deletes every checkpoint, of a job that needs none any more.
    pub fn discard(self) -> Result<(), Error> {
        Self::new(self.store, self.job).delete_unreferenced()
    }

    /// Deletes what belongs to neither of the last two checkpoints.
    fn delete_unreferenced(&self) -> Result<(), Error> {
        let mut names = self.store.names(self.job)?;
        let kept = |name: &String| [&self.latest, &self.previous, &self.preserved].iter().any(|set| set.contains(name));
        names.retain(|name| (name.starts_with(MANIFEST_PREFIX) || name.starts_with(PART_PREFIX)) && !kept(name));
        self.store.delete(self.job, &names)
    }
}

/// Padded, so that the names' order is that of their generations.
fn manifest_name(generation: u64) -> String {
    format!("{MANIFEST_PREFIX}{generation:012}")
}

fn part_name(hash: &[u8]) -> String {
    hash.iter().fold(PART_PREFIX.into(), |name, byte| format!("{name}{byte:02x}"))
}
