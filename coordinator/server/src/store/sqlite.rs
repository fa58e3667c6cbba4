//! The embedded database: one SQLite file of blobs, keyed by job and name.
//!
//! A write is on disk when it returns, and is either complete or absent after a crash. Every blob is checked against
//! its hash when it is read.

use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;

use branchwork_coordinator::lock;
use branchwork_proto::JobId;
use branchwork_proto::wire::Blob;
use rusqlite::{Connection, ErrorCode, Transaction};
use serde::de::DeserializeOwned;

/// The version of the stored format. Any change that makes old blobs unreadable needs a new version and a migration.
const STORE_FORMAT_VERSION: i32 = 1;

/// "BWRK", which distinguishes a Branchwork store from other SQLite files.
const APPLICATION_ID: i32 = 0x4257_524b;

/// How long to wait for another process that is still closing the file.
const FILE_LOCK_TIMEOUT: Duration = Duration::from_secs(3);

/// The tables. A large blob takes several rows, numbered by `piece`.
const SCHEMA: &str = "
    CREATE TABLE jobs (id INTEGER PRIMARY KEY AUTOINCREMENT);
    CREATE TABLE blobs (
        job INTEGER NOT NULL, name TEXT NOT NULL, piece INTEGER NOT NULL, hash BLOB NOT NULL, bytes BLOB NOT NULL,
        PRIMARY KEY (job, name, piece)
    );";

/// A failure to open, read or write the job store.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{store_name}: {cause}")]
pub struct JobStoreError {
    store_name: String,
    cause: String,
}

/// The SQLite database that holds each job's problem, record, answer and checkpoints as named blobs.
pub struct JobStore {
    /// What error messages call this store.
    name: String,
    connection: Mutex<Connection>,
}

impl JobStore {
    /// Opens the store, and creates the file if there is none. Only one process at a time can have it open.
    pub fn open(path: &Path) -> Result<Self, JobStoreError> {
        // An absolute path is never taken for one of SQLite's special names.
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
        Self::prepare(
            path.display().to_string(),
            Connection::open(absolute),
            "journal_mode = WAL; PRAGMA synchronous = FULL",
        )
    }

    /// A store in a temporary file that is deleted when the process ends.
    pub fn temporary() -> Result<Self, JobStoreError> {
        Self::prepare("the temporary store".into(), Connection::open(""), "synchronous = OFF")
    }

    fn prepare(name: String, opened: rusqlite::Result<Connection>, durability: &str) -> Result<Self, JobStoreError> {
        let connection = opened.map_err(|error| JobStoreError { store_name: name.clone(), cause: explain(&error) })?;
        let store = Self { name, connection: Mutex::new(connection) };
        let (application, format, tables) = store.with_connection(|connection| {
            connection.busy_timeout(FILE_LOCK_TIMEOUT)?;
            connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
            let number = |query| connection.query_row(query, [], |row| row.get::<_, i32>(0));
            Ok((
                number("PRAGMA application_id")?,
                number("PRAGMA user_version")?,
                number("SELECT count(*) FROM sqlite_schema")?,
            ))
        })?;
        match (application, format, tables) {
            (0, 0, 0) | (APPLICATION_ID, STORE_FORMAT_VERSION, _) => {}
            (APPLICATION_ID, ..) => {
                return Err(store
                    .error(format!("it has format {format}, and this version reads format {STORE_FORMAT_VERSION}")));
            }
            _ => return Err(store.error(NOT_A_STORE_MESSAGE)),
        }
        let settings = format!("PRAGMA {durability}; PRAGMA journal_size_limit = 16777216; BEGIN EXCLUSIVE; COMMIT");
        store.with_connection(|connection| connection.execute_batch(&settings))?;
        if tables == 0 {
            let setup = format!(
                "PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {STORE_FORMAT_VERSION}; {SCHEMA}"
            );
            store.in_transaction(|transaction| transaction.execute_batch(&setup))?;
        }
        Ok(store)
    }

    pub(super) fn error(&self, cause: impl ToString) -> JobStoreError {
        JobStoreError { store_name: self.name.clone(), cause: cause.to_string() }
    }

    pub(super) fn with_connection<T>(
        &self,
        operation: impl FnOnce(&mut Connection) -> rusqlite::Result<T>,
    ) -> Result<T, JobStoreError> {
        operation(&mut lock(&self.connection)).map_err(|error| self.error(explain(&error)))
    }

    fn in_transaction<T>(
        &self,
        operation: impl FnOnce(&Transaction) -> rusqlite::Result<T>,
    ) -> Result<T, JobStoreError> {
        let changed = self.with_connection(|connection| {
            let transaction = connection.transaction()?;
            let result = operation(&transaction)?;
            transaction.commit().map(|()| result)
        });
        if changed.is_err() {
            // The failed write may itself be what fills the disk, so release its space.
            self.flush_write_ahead_log();
        }
        changed
    }

    /// Moves the write-ahead log into the main file and truncates it. A failure is ignored.
    pub fn flush_write_ahead_log(&self) {
        let _ = self.with_connection(|connection| connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)"));
    }

    /// Creates a job with these blobs, under an identifier that this store has never used before.
    pub fn add(&self, blobs: &[(&str, &Blob)]) -> Result<JobId, JobStoreError> {
        self.in_transaction(|transaction| {
            transaction.execute("INSERT INTO jobs DEFAULT VALUES", [])?;
            let job = JobId(transaction.last_insert_rowid() as u64);
            write(transaction, job, blobs).map(|()| job)
        })
    }

    /// All jobs, oldest first.
    pub fn jobs(&self) -> Result<Vec<JobId>, JobStoreError> {
        self.with_connection(|connection| {
            connection.prepare("SELECT id FROM jobs ORDER BY id")?.query_map([], |row| row.get(0).map(JobId))?.collect()
        })
    }

    pub fn remove(&self, job: JobId) -> Result<(), JobStoreError> {
        self.in_transaction(|transaction| {
            transaction.execute("DELETE FROM blobs WHERE job = ?", [job.0])?;
            transaction.execute("DELETE FROM jobs WHERE id = ?", [job.0]).map(drop)
        })
    }

    /// Writes all of the blobs or none. Nothing is written for a job that has been removed.
    pub fn put(&self, job: JobId, blobs: &[(&str, &Blob)]) -> Result<(), JobStoreError> {
        self.in_transaction(|transaction| {
            let exists = transaction.prepare_cached("SELECT 1 FROM jobs WHERE id = ?")?.exists([job.0])?;
            if exists { write(transaction, job, blobs) } else { Ok(()) }
        })
    }

    pub fn get(&self, job: JobId, name: &str) -> Result<Option<Blob>, JobStoreError> {
        let (hash, packed) = self.with_connection(|connection| {
            let mut query =
                connection.prepare_cached("SELECT hash, bytes FROM blobs WHERE job = ? AND name = ? ORDER BY piece")?;
            let (mut pieces, mut hash, mut packed) = (query.query((job.0, name))?, None, Vec::new());
            while let Some(piece) = pieces.next()? {
                hash = Some(piece.get::<_, Vec<u8>>(0)?);
                packed.extend_from_slice(piece.get_ref(1)?.as_blob()?);
            }
            Ok((hash, packed))
        })?;
        hash.map(|hash| Blob::verified(packed, &hash).map_err(|_| self.damaged(name))).transpose()
    }

    /// Reads a blob, and returns an error if it is missing.
    pub fn require(&self, job: JobId, name: &str) -> Result<Blob, JobStoreError> {
        self.get(job, name)?.ok_or_else(|| self.error(format!("'{name}' is missing")))
    }

    pub fn read<T: DeserializeOwned>(&self, job: JobId, name: &str) -> Result<Option<T>, JobStoreError> {
        self.get(job, name)?.map(|blob| self.unpack(&blob, name)).transpose()
    }

    pub fn unpack<T: DeserializeOwned>(&self, blob: &Blob, name: &str) -> Result<T, JobStoreError> {
        blob.unpack().map_err(|error| self.error(format!("'{name}' is unusable: {}", error.0)))
    }

    pub(super) fn damaged(&self, name: &str) -> JobStoreError {
        self.error(format!("'{name}' is damaged"))
    }

    /// The names of the job's blobs, in alphabetical order.
    pub(super) fn names(&self, job: JobId) -> Result<Vec<String>, JobStoreError> {
        self.with_connection(|connection| {
            let mut query = connection.prepare_cached("SELECT DISTINCT name FROM blobs WHERE job = ? ORDER BY name")?;
            query.query_map([job.0], |row| row.get(0))?.collect()
        })
    }

    pub(super) fn delete(&self, job: JobId, names: &[String]) -> Result<(), JobStoreError> {
        // Small transactions keep other threads from waiting long for the connection.
        names.chunks(64).try_for_each(|some| {
            self.in_transaction(|transaction| some.iter().try_for_each(|name| erase(transaction, job, name)))
        })
    }
}

/// The error for a file that some other program has written.
pub(super) const NOT_A_STORE_MESSAGE: &str = "it is not a Branchwork store or checkpoint";

fn explain(error: &rusqlite::Error) -> String {
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy) => "another process has it open".into(),
        Some(ErrorCode::DiskFull) => "the disk is full".into(),
        Some(ErrorCode::NotADatabase) => NOT_A_STORE_MESSAGE.into(),
        Some(ErrorCode::DatabaseCorrupt) => "the file is damaged".into(),
        Some(ErrorCode::CannotOpen) => "it cannot be opened".into(),
        _ => error.to_string(),
    }
}

fn erase(transaction: &Transaction, job: JobId, name: &str) -> rusqlite::Result<()> {
    transaction.prepare_cached("DELETE FROM blobs WHERE job = ? AND name = ?")?.execute((job.0, name)).map(drop)
}

fn write(transaction: &Transaction, job: JobId, blobs: &[(&str, &Blob)]) -> rusqlite::Result<()> {
    let mut insert = transaction.prepare_cached("INSERT INTO blobs VALUES (?, ?, ?, ?, ?)")?;
    for (name, blob) in blobs {
        erase(transaction, job, name)?;
        for (piece, chunk) in blob.chunks().enumerate() {
            insert.execute((job.0, name, piece, &blob.hash()[..], &chunk[..]))?;
        }
    }
    Ok(())
}
