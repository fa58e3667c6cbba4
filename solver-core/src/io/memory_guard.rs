//! Stops a reader before memory runs out. A library cannot recover from a failed allocation, and must not end its
//! process.
//!
//! The guard measures how much the process has grown while reading, and requires free memory for twice that much. That
//! is what the largest vector takes when it next doubles, and about what the finished model takes beside the vectors.

use super::ParseResult;
use crate::memory::{ProcessMemoryLimit, SystemMemory};

/// Memory is measured after every so many bytes of text, so small files cost nothing.
const CHECK_INTERVAL_BYTES: u64 = 1 << 20;

/// No byte of text takes more memory than this. Growth beyond it comes from other threads.
const MAX_BYTES_PER_CHARACTER: u64 = 64;

/// A request for fewer bytes than this is granted without a check.
const MIN_CHECKED_BYTES: u64 = 1 << 20;

/// A monitor of the memory that reading a file takes, which fails before a limit is reached.
#[derive(Default)]
pub struct MemoryGuard {
    system: SystemMemory,
    parsed: u64,
    /// What the process had in use at the first check.
    baseline: Option<u64>,
    /// The growth up to which free memory is known to suffice.
    checked_growth: u64,
}

impl MemoryGuard {
    pub fn count_parsed(&mut self, bytes: usize) -> ParseResult<()> {
        let before = self.parsed;
        self.parsed += bytes as u64;
        if self.parsed / CHECK_INTERVAL_BYTES == before / CHECK_INTERVAL_BYTES {
            return Ok(());
        }
        let Some(resident) = self.system.resident() else { return Ok(()) };
        let measured = resident.saturating_sub(*self.baseline.get_or_insert(resident));
        let growth = measured.min(MAX_BYTES_PER_CHARACTER * self.parsed);
        if growth > self.checked_growth {
            // Checking for an eighth more keeps the checks few.
            self.checked_growth = growth + growth / 8;
            self.require(2 * self.checked_growth)?;
        }
        Ok(())
    }

    /// Fails unless so many more bytes can be allocated and used.
    pub fn require(&self, bytes: u64) -> ParseResult<()> {
        if bytes < MIN_CHECKED_BYTES {
            return Ok(());
        }
        let too_large =
            |limit: ProcessMemoryLimit| Err(format!("the model is too large to read in the memory available: {limit}"));
        if let Some(headroom) = self.system.headroom().filter(|headroom| headroom.bytes < bytes) {
            return too_large(headroom.limit);
        }
        match self.system.address_space_limit() {
            Some(limit) if !can_allocate(bytes) => too_large(limit),
            _ => Ok(()),
        }
    }
}

/// Allocators reserve address space ahead, so only a trial allocation shows how much of it is left.
fn can_allocate(bytes: u64) -> bool {
    let mut trial = Vec::<u8>::new();
    let allocated = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(&trial);
    allocated
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::model_file::parse_with_guard;
    use crate::memory::tests::{MACHINE, system};

    #[test]
    fn growth_is_rejected_once_twice_as_much_no_longer_fits() {
        let (system, folder) = system(&[MACHINE, ("proc/self/status", "")]);
        let mut guard = MemoryGuard { system, ..MemoryGuard::default() };
        let mut check_at = |mebibytes: u64| {
            std::fs::write(folder.path().join("proc/self/status"), format!("RssAnon: {} kB", mebibytes << 10)).unwrap();
            guard.count_parsed(10 << 20)
        };
        assert_eq!((check_at(300), check_at(400)), (Ok(()), Ok(())));
        assert!(check_at(600).unwrap_err().ends_with("this machine has 820 MiB"));
    }

    #[test]
    fn dimacs_nodes_that_do_not_fit_are_rejected_before_they_are_allocated() {
        let machine = "MemTotal: 65536 kB\nMemAvailable: 32768 kB\nSwapTotal: 0 kB\nSwapFree: 0 kB\n";
        let read = |nodes: u32| {
            let (system, _folder) = system(&[("proc/meminfo", machine)]);
            let guard = MemoryGuard { system, ..MemoryGuard::default() };
            parse_with_guard(format!("p min {nodes} 0\n").as_bytes(), "wide.min", None, Some(guard))
        };
        assert_eq!(read(100_000).unwrap().model.num_rows(), 100_000);
        assert!(read(10_000_000).unwrap_err().to_string().starts_with("wide.min: line 1: the model is too large"));
    }
}
