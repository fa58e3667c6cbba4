//! Checkpoints in the store, under damage, a full disk and foreign files.

use std::sync::Arc;

use branchwork_coordinator::node_spill::{NodeBundle, NodeSpillFile};
use branchwork_coordinator::state::{CheckpointData, JobCheckpoint};
use branchwork_core::budget::Budget;
use branchwork_core::engine::Engine;
use branchwork_core::task::{NoCoordinator, Node, Problem, Task, TaskOutcome};
use branchwork_proto::JobId;
use branchwork_proto::wire::Blob;
use rusqlite::Connection;

use super::sqlite::NOT_A_STORE_MESSAGE;
use super::*;

const JOB: JobId = JobId(1);

/// A checkpoint with 3,000 open nodes, of which a third are on disk.
fn sample_checkpoint(nodes_solved: u64) -> JobCheckpoint {
    let model = branchwork_core::io::read_model("../../examples/depots.lp".as_ref()).unwrap().model;
    let mut problem = Problem { model, ..Problem::default() };
    (problem.options.cuts, problem.options.heuristics) = (false, false);
    let task = Task::Root { restart: None, racer: 0, idle_threads: 0 };
    let report = Engine::new(Arc::new(problem)).run(task, None, &mut NoCoordinator, &mut Budget::unlimited());
    let TaskOutcome::RootSolved(root) = report.outcome else { panic!("the root needs a tree") };
    let bundles = [1, 2, 3].map(|depth| NodeBundle::new(vec![Node { depth, ..root.root_node() }; 1000], root.clone()));
    NodeSpillFile::new(std::env::temp_dir()).write_bundle(&bundles[0]).unwrap();
    let mut data = CheckpointData::default();
    data.effort.nodes = nodes_solved;
    JobCheckpoint::stored(data, Some(root), bundles.into())
}

fn archive() -> (Arc<JobStore>, CheckpointArchive) {
    let store = Arc::new(JobStore::temporary().unwrap());
    assert_eq!(store.add(&[(PROBLEM_BLOB, &Blob::pack(&"a problem"))]), Ok(JOB));
    (store.clone(), CheckpointArchive::new(store, JOB))
}

/// What a restarted coordinator finds in the store.
struct ReloadedArchive {
    archive: CheckpointArchive,
    /// The numbers of solved and of open nodes in the checkpoint, if one could be loaded.
    found: Option<(u64, u64)>,
    warnings: Vec<String>,
}

fn restart(store: &Arc<JobStore>) -> ReloadedArchive {
    let (mut archive, mut warnings) = (CheckpointArchive::new(store.clone(), JOB), Vec::new());
    let loaded =
        archive.load(&NodeSpillFile::new(std::env::temp_dir()), &mut |warning| warnings.push(warning)).unwrap();
    let found = loaded.map(|checkpoint| (checkpoint.data.effort.nodes, checkpoint.open_nodes()));
    ReloadedArchive { archive, found, warnings }
}

fn execute(store: &JobStore, statement: &str) {
    store.with_connection(|connection| connection.execute_batch(statement)).unwrap();
}

#[test]
fn the_last_two_checkpoints_are_kept_and_share_their_parts() {
    let (store, mut archive) = archive();
    archive.save(sample_checkpoint(1)).unwrap();
    let with_one = store.names(JOB).unwrap().len();
    (2..=5).for_each(|solved| archive.save(sample_checkpoint(solved)).unwrap());
    assert_eq!(store.names(JOB).unwrap().len(), with_one + 1);
    let ReloadedArchive { archive, found, warnings } = restart(&store);
    assert_eq!((found, warnings), (Some((5, 3000)), Vec::new()));
    archive.discard().unwrap();
    assert_eq!(store.names(JOB).unwrap(), [PROBLEM_BLOB]);
}

#[test]
fn a_damaged_checkpoint_is_reported_skipped_and_preserved() {
    let (store, mut archive) = archive();
    (1..=2).for_each(|solved| archive.save(sample_checkpoint(solved)).unwrap());
    execute(&store, "UPDATE blobs SET bytes = x'00' WHERE name LIKE 'checkpoint/%2'");
    let ReloadedArchive { mut archive, found, warnings } = restart(&store);
    assert!(found == Some((1, 3000)) && warnings.len() == 1 && warnings[0].contains("is damaged"), "{warnings:?}");
    (3..=5).for_each(|solved| archive.save(sample_checkpoint(solved)).unwrap());
    assert!(store.names(JOB).unwrap().contains(&"checkpoint/000000000002".into()));
}

#[test]
fn a_damaged_part_is_written_anew_by_the_next_checkpoint() {
    let (store, mut archive) = archive();
    archive.save(sample_checkpoint(1)).unwrap();
    execute(&store, "UPDATE blobs SET bytes = x'00' WHERE name LIKE 'part/%'");
    let ReloadedArchive { mut archive, found, warnings } = restart(&store);
    assert_eq!((found, warnings.len()), (None, 1));
    archive.save(sample_checkpoint(2)).unwrap();
    assert_eq!(restart(&store).found, Some((2, 3000)));
}

#[test]
fn a_full_disk_is_reported_and_leaves_the_last_checkpoint_intact() {
    let (store, mut archive) = archive();
    archive.save(sample_checkpoint(1)).unwrap();
    archive.save(sample_checkpoint(1)).unwrap();
    let (mut archive, before) = (restart(&store).archive, store.names(JOB));
    execute(&store, "PRAGMA max_page_count = 1");
    let mut large = sample_checkpoint(2);
    let mut rng = fastrand::Rng::with_seed(1);
    let values = (0..100_000).map(|_| rng.f64()).collect();
    large.data.solutions.push(Arc::new(branchwork_core::task::FeasibleSolution {
        objective: 0.0,
        values,
        source: String::new(),
    }));
    assert_eq!(archive.save(large.clone()).unwrap_err().to_string(), "the temporary store: the disk is full");
    assert_eq!((restart(&store).found, store.names(JOB)), (Some((1, 3000)), before));

    execute(&store, "PRAGMA max_page_count = 1000000");
    archive.save(large).unwrap();
    assert_eq!(restart(&store).found, Some((2, 3000)));
}

#[test]
fn a_file_of_another_kind_or_format_is_rejected_and_not_modified() {
    let folder = tempfile::tempdir().unwrap();
    let [text, foreign, newer] = ["text", "foreign", "newer"].map(|name| folder.path().join(name));
    std::fs::write(&text, "NAME  a model that was given as the checkpoint by mistake\n").unwrap();
    Connection::open(&foreign).unwrap().execute_batch("CREATE TABLE theirs (x)").unwrap();
    execute(&JobStore::open(&newer).unwrap(), "PRAGMA user_version = 99");
    for (path, cause) in [
        (text, NOT_A_STORE_MESSAGE),
        (foreign, NOT_A_STORE_MESSAGE),
        (newer, "it has format 99, and this version reads format 1"),
    ] {
        let before = std::fs::read(&path).unwrap();
        assert_eq!(JobStore::open(&path).err().unwrap().to_string(), format!("{}: {cause}", path.display()));
        assert!(std::fs::read(&path).unwrap() == before);
    }
}

#[test]
fn the_id_of_a_removed_job_is_never_reused() {
    let (store, _) = archive();
    store.remove(JOB).unwrap();
    store.put(JOB, &[(PROBLEM_BLOB, &Blob::pack(&"late"))]).unwrap();
    assert_eq!((store.names(JOB).unwrap().len(), store.add(&[])), (0, Ok(JobId(2))));
}
