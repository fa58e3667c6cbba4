//! Stops a reader before memory runs out. A library cannot recover from that, and has no right to end its process.
//!
//! The guard measures how much the process has grown while reading, and demands room for twice as much again: that is
//! what the largest list takes when it next doubles, and about what the finished model takes beside the lists.

use super::Parsed;
use crate::memory::{Limit, SystemMemory};

/// Memory is measured after each stretch of this much text, so small files cost nothing.
const CHECK_INTERVAL: u64 = 1 << 20;

/// No byte of text takes more memory than this. Growth beyond it is that of other threads.
const MOST_BYTES_PER_CHARACTER: u64 = 64;

/// A smaller need is not worth asking the system about.
const SMALLEST_CHECKED: u64 = 1 << 20;

#[derive(Default)]
pub struct MemoryGuard {
    system: SystemMemory,
    parsed: u64,
    /// What the process had in use at the first check.
    baseline: Option<u64>,
    /// The growth for which there was last found to be room.
    cleared: u64,
}

impl MemoryGuard {
    pub fn count_parsed(&mut self, bytes: usize) -> Parsed<()> {
        let before = self.parsed;
        self.parsed += bytes as u64;
        if self.parsed / CHECK_INTERVAL == before / CHECK_INTERVAL {
            return Ok(());
        }
        let Some(resident) = self.system.resident() else { return Ok(()) };
        let measured = resident.saturating_sub(*self.baseline.get_or_insert(resident));
        let growth = measured.min(MOST_BYTES_PER_CHARACTER * self.parsed);
        if growth > self.cleared {
            // Clearing an eighth more keeps the checks few.
            self.cleared = growth + growth / 8;
            self.require(2 * self.cleared)?;
        }
        Ok(())
    }

    /// Fails unless so many more bytes can be allocated and used.
    pub fn require(&self, bytes: u64) -> Parsed<()> {
        if bytes < SMALLEST_CHECKED {
            return Ok(());
        }
        let refusal = |limit: Limit| Err(format!("the model is too large to read in the memory available: {limit}"));
        if let Some(headroom) = self.system.headroom().filter(|headroom| headroom.bytes < bytes) {
            return refusal(headroom.limit);
        }
        match self.system.address_space_limit() {
            Some(limit) if !can_allocate(bytes) => refusal(limit),
            _ => Ok(()),
        }
    }
}

/// Allocators reserve address space ahead, so only a trial shows how much of it is left.
fn can_allocate(bytes: u64) -> bool {
    let mut trial = Vec::<u8>::new();
    let allocated = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(&trial);
    allocated
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::parse_with_guard;
    use crate::memory::tests::{MACHINE, system};

    #[test]
    fn growth_is_refused_once_twice_as_much_no_longer_fits() {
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
    fn nodes_that_do_not_fit_are_refused_before_they_are_made() {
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
