//! How much memory this process may use, according to Linux. On other systems no limit is known.
//!
//! An allocation beyond the address-space limit fails. The limits of a cgroup and of the machine apply only to the
//! pages in use, and a process that exceeds them is killed.

use std::fmt;
use std::path::{Path, PathBuf};

pub use branchwork_cholesky::allocation_may_fail;

/// The bytes in the `kB` of the files under `/proc`.
const KIB: u64 = 1 << 10;

/// A limit on this process's memory in bytes, by its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProcessMemoryLimit {
    /// `ulimit -v` or `ulimit -d`.
    AddressSpace(u64),
    Cgroup(u64),
    /// The physical memory and the swap space.
    Machine(u64),
}

impl ProcessMemoryLimit {
    pub fn bytes(self) -> u64 {
        let (ProcessMemoryLimit::AddressSpace(bytes)
        | ProcessMemoryLimit::Cgroup(bytes)
        | ProcessMemoryLimit::Machine(bytes)) = self;
        bytes
    }
}

impl fmt::Display for ProcessMemoryLimit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mebibytes = self.bytes() >> 20;
        match self {
            ProcessMemoryLimit::AddressSpace(_) => write!(out, "ulimit allows this process {mebibytes} MiB"),
            ProcessMemoryLimit::Cgroup(_) => write!(out, "the cgroup of this process allows {mebibytes} MiB"),
            ProcessMemoryLimit::Machine(_) => write!(out, "this machine has {mebibytes} MiB"),
        }
    }
}

/// How many more bytes this process can use, and the limit that decides it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemoryHeadroom {
    pub bytes: u64,
    pub limit: ProcessMemoryLimit,
}

/// A reader of the kernel's memory statistics, which reads them again at each call.
pub struct SystemMemory {
    /// The directory that holds `proc` and `sys`. Tests use a temporary one.
    root: PathBuf,
}

impl Default for SystemMemory {
    fn default() -> Self {
        Self { root: "/".into() }
    }
}

impl SystemMemory {
    /// The bytes that this process has in use, apart from mapped files.
    pub fn resident(&self) -> Option<u64> {
        number_after(&self.read("proc/self/status")?, "RssAnon:").map(|kibibytes| kibibytes * KIB)
    }

    pub fn address_space_limit(&self) -> Option<ProcessMemoryLimit> {
        let limits = self.read("proc/self/limits")?;
        let set = ["Max address space", "Max data size"].into_iter().filter_map(|name| number_after(&limits, name));
        set.min().map(ProcessMemoryLimit::AddressSpace)
    }

    /// The least free memory among the machine and this process's cgroups. Cached files count as free.
    pub fn headroom(&self) -> Option<MemoryHeadroom> {
        let meminfo = self.read("proc/meminfo")?;
        let bytes = |name| number_after(&meminfo, name).map(|kibibytes| kibibytes * KIB);
        let free_swap = bytes("SwapFree:")?;
        let limit = ProcessMemoryLimit::Machine(bytes("MemTotal:")? + bytes("SwapTotal:")?);
        let machine = MemoryHeadroom { bytes: bytes("MemAvailable:")? + free_swap, limit };
        let memberships = self.read("proc/self/cgroup").unwrap_or_default();
        let cgroups = memberships.lines().filter_map(|line| self.cgroup_headroom(line, free_swap));
        cgroups.chain([machine]).min_by_key(|headroom| headroom.bytes)
    }

    /// The free memory of the cgroup in a line `ID:CONTROLLERS:PATH` of `/proc/self/cgroup`. The limits of its
    /// ancestors apply too.
    fn cgroup_headroom(&self, membership: &str, free_swap: u64) -> Option<MemoryHeadroom> {
        let (controllers, path) = membership.split_once(':')?.1.split_once(":/")?;
        let files = match controllers {
            "" => CGROUP_V2,
            _ if controllers.split(',').any(|name| name == "memory") => CGROUP_V1,
            _ => return None,
        };
        let headroom = |cgroup: &Path| {
            let read = |name| self.read(Path::new(files.mount).join(cgroup).join(name));
            let number = |name| read(name)?.trim().parse::<u64>().ok();
            let limit = number(files.limit).filter(|&limit| limit < NO_CGROUP_LIMIT)?;
            let statistics = read("memory.stat")?;
            let used: u64 = files.used.iter().filter_map(|name| number_after(&statistics, name)).sum();
            let swap_limit = number(files.swap_limit).unwrap_or(u64::MAX);
            let swap = if files.swap_limit_includes_memory { swap_limit.saturating_sub(limit) } else { swap_limit };
            Some(MemoryHeadroom {
                bytes: limit.saturating_sub(used) + swap.min(free_swap),
                limit: ProcessMemoryLimit::Cgroup(limit),
            })
        };
        Path::new(path).ancestors().filter_map(headroom).min_by_key(|headroom| headroom.bytes)
    }

    fn read(&self, path: impl AsRef<Path>) -> Option<String> {
        std::fs::read_to_string(self.root.join(path)).ok()
    }
}

/// Cgroup v1 reports the absence of a limit as a number above this.
const NO_CGROUP_LIMIT: u64 = 1 << 62;

/// The names of the memory controller's files in one version of cgroups.
struct CgroupFiles {
    mount: &'static str,
    limit: &'static str,
    swap_limit: &'static str,
    swap_limit_includes_memory: bool,
    /// The fields of `memory.stat` for memory that cannot be reclaimed.
    used: &'static [&'static str],
}

/// The files of cgroup v1.
const CGROUP_V1: CgroupFiles = CgroupFiles {
    mount: "sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    swap_limit: "memory.memsw.limit_in_bytes",
    swap_limit_includes_memory: true,
    used: &["total_rss ", "total_shmem "],
};

/// The files of cgroup v2, the unified hierarchy.
const CGROUP_V2: CgroupFiles = CgroupFiles {
    mount: "sys/fs/cgroup",
    limit: "memory.max",
    swap_limit: "memory.swap.max",
    swap_limit_includes_memory: false,
    used: &["anon ", "shmem ", "pagetables "],
};

/// The number after `name` at the start of a line.
fn number_after(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_ascii_whitespace().next()?.parse().ok()
}

#[cfg(test)]
pub(crate) mod tests {
    use tempfile::TempDir;

    use super::*;

    const MIB: u64 = 1 << 20;

    /// A system with these files, which last as long as the folder.
    pub fn system(files: &[(&str, &str)]) -> (SystemMemory, TempDir) {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        (SystemMemory { root: folder.path().into() }, folder)
    }

    /// The path and the text of `meminfo` for a machine with 800 MiB and 20 MiB of swap space, half of each free.
    pub const MACHINE: (&str, &str) =
        ("proc/meminfo", "MemTotal: 819200 kB\nMemAvailable: 409600 kB\nSwapTotal: 20480 kB\nSwapFree: 10240 kB\n");

    #[test]
    fn without_a_cgroup_the_machine_decides() {
        let expected = MemoryHeadroom { bytes: 410 * MIB, limit: ProcessMemoryLimit::Machine(820 * MIB) };
        assert_eq!(system(&[MACHINE]).0.headroom(), Some(expected));
        assert_eq!(system(&[]).0.headroom(), None);
    }

    #[test]
    fn the_limit_of_a_parent_cgroup_counts() {
        let (system, _folder) = system(&[
            MACHINE,
            ("proc/self/cgroup", "0::/jobs/one\n"),
            ("sys/fs/cgroup/jobs/one/memory.max", "max\n"),
            ("sys/fs/cgroup/jobs/memory.max", "104857600\n"),
            ("sys/fs/cgroup/jobs/memory.swap.max", "0\n"),
            ("sys/fs/cgroup/jobs/memory.stat", "anon_thp 7\nanon 31457280\nfile 62914560\n"),
        ]);
        assert_eq!(
            system.headroom(),
            Some(MemoryHeadroom { bytes: 70 * MIB, limit: ProcessMemoryLimit::Cgroup(100 * MIB) })
        );
    }

    #[test]
    fn a_container_sees_its_cgroup_at_the_mount() {
        let (system, _folder) = system(&[
            MACHINE,
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/docker/abc\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "104857600\n"),
            ("sys/fs/cgroup/memory/memory.stat", "total_rss_huge 7\ntotal_rss 31457280\n"),
        ]);
        assert_eq!(
            system.headroom(),
            Some(MemoryHeadroom { bytes: 80 * MIB, limit: ProcessMemoryLimit::Cgroup(100 * MIB) })
        );
    }

    #[test]
    fn the_soft_address_space_limit_counts() {
        let limits = "Max data size   unlimited  unlimited  bytes\nMax address space   4096   8192   bytes\n";
        assert_eq!(
            system(&[("proc/self/limits", limits)]).0.address_space_limit(),
            Some(ProcessMemoryLimit::AddressSpace(4096))
        );
    }
}
