//! Ends a command with an error that names its file when memory runs out, where it would otherwise abort or be killed.
//!
//! Nothing is estimated, so a model that fits is not refused. The allocator sees a request fail under `ulimit`, and a
//! thread polls the limits that the kernel enforces by killing.

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, Once, PoisonError};
use std::time::Duration;

use branchwork_core::memory::{Limit, SystemMemory, allocation_may_fail};
use branchwork_proto::printable;

use super::failure::BAD_INPUT;

/// Memory has run out when less is left than what is in use, divided by this.
const RESERVE_DIVISOR: u64 = 64;

/// No process fills memory faster, so the limits need not be polled before the headroom could be gone.
const FILLED_BYTES_PER_SECOND: f64 = 8e9;

const FIRST_POLL: Duration = Duration::from_millis(5);
const SHORTEST_POLL: Duration = Duration::from_millis(1);
const LONGEST_POLL: Duration = Duration::from_millis(500);
const POLLING_STACK_BYTES: usize = 128 << 10;

/// Prepared ahead, since nothing can be allocated when it is needed.
struct Refusal {
    message: String,
    address_space: Option<Limit>,
}

static REFUSAL: Mutex<Option<Refusal>> = Mutex::new(None);

/// From now on, running out of memory is blamed on `file`, which is too large to `action`.
pub fn refuse_when_exhausted(file: &Path, action: &str) {
    static POLLING: Once = Once::new();
    let message = format!("error: {}: too large to {action} in the memory available", file.display());
    let address_space = SystemMemory::default().address_space_limit();
    let refusal = Refusal { message: printable(&message).to_string(), address_space };
    *REFUSAL.lock().unwrap_or_else(PoisonError::into_inner) = Some(refusal);
    POLLING.call_once(|| {
        // A thread costs address space, and is of no use if that runs out first.
        if address_space.is_none_or(|limit| headroom_is_below(limit.bytes())) {
            // Without the thread, the command works as long as memory lasts.
            let _ = std::thread::Builder::new().name("memory".into()).stack_size(POLLING_STACK_BYTES).spawn(poll);
        }
    });
}

fn headroom_is_below(bytes: u64) -> bool {
    SystemMemory::default().headroom().is_some_and(|headroom| headroom.bytes < bytes)
}

fn poll() {
    let system = SystemMemory::default();
    std::thread::sleep(FIRST_POLL);
    while let Some((headroom, resident)) = system.headroom().zip(system.resident()) {
        if headroom.bytes < resident / RESERVE_DIVISOR {
            refuse(Some(headroom.limit));
        }
        let pause = Duration::from_secs_f64(headroom.bytes as f64 / FILLED_BYTES_PER_SECOND);
        std::thread::sleep(pause.clamp(SHORTEST_POLL, LONGEST_POLL));
    }
}

/// Ends the process, if a refusal has been prepared. It allocates nothing, and holds the lock so that only one thread
/// speaks.
#[cold]
fn refuse(limit: Option<Limit>) {
    let refusal = REFUSAL.lock().unwrap_or_else(PoisonError::into_inner);
    let Some(Refusal { message, address_space }) = &*refusal else { return };
    let _ = match limit.or(*address_space) {
        Some(limit) => writeln!(std::io::stderr(), "{message}: {limit}"),
        None => writeln!(std::io::stderr(), "{message}"),
    };
    signal_hook::low_level::exit(BAD_INPUT.into());
}

/// An allocator for the command, which reports a failure as a model that is too large.
pub struct CommandAllocator<A>(pub A);

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() && !allocation_may_fail() {
        refuse(None);
    }
    block
}

// SAFETY: every call goes to the inner allocator as it is, and so does its result. `checked` does not unwind.
unsafe impl<A: GlobalAlloc> GlobalAlloc for CommandAllocator<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { self.0.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { self.0.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        checked(unsafe { self.0.realloc(block, layout, new_size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { self.0.dealloc(block, layout) }
    }
}
