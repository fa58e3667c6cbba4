//! Ends a command with an error that names its file when memory runs out, where it would otherwise abort or be killed.
//!
//! Nothing is estimated, so a model that fits is never rejected. The allocator sees a request fail under `ulimit`, and
//! a thread polls the limits that the kernel enforces by killing.

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, Once, PoisonError};
use std::time::Duration;

use branchwork_core::memory::{ProcessMemoryLimit, SystemMemory, allocation_may_fail};
use branchwork_proto::printable;

use super::error::EXIT_BAD_INPUT;

/// Memory counts as exhausted when the headroom is less than the memory in use divided by this.
const MIN_HEADROOM_DIVISOR: u64 = 64;

/// No process fills memory faster, so the limits need not be polled before the headroom could be gone.
const MAX_FILL_BYTES_PER_SECOND: f64 = 8e9;

/// The wait before the first poll, so that a short command never polls.
const FIRST_POLL_DELAY: Duration = Duration::from_millis(5);
/// The pause between polls when little memory is left.
const MIN_POLL_INTERVAL: Duration = Duration::from_millis(1);
/// The pause between polls when much memory is left.
const MAX_POLL_INTERVAL: Duration = Duration::from_millis(500);
/// The stack size of the polling thread.
const POLLING_STACK_BYTES: usize = 128 << 10;

/// The error to print when memory runs out. It is prepared in advance, since nothing can be allocated at that point.
struct OutOfMemoryMessage {
    message: String,
    address_space: Option<ProcessMemoryLimit>,
}

static OUT_OF_MEMORY_MESSAGE: Mutex<Option<OutOfMemoryMessage>> = Mutex::new(None);

/// From now on, running out of memory ends the process with the error that `file` is too large to `action`.
pub fn set_out_of_memory_message(file: &Path, action: &str) {
    static POLLING: Once = Once::new();
    let message = format!("error: {}: too large to {action} in the memory available", file.display());
    let address_space = SystemMemory::default().address_space_limit();
    let prepared = OutOfMemoryMessage { message: printable(&message).to_string(), address_space };
    *OUT_OF_MEMORY_MESSAGE.lock().unwrap_or_else(PoisonError::into_inner) = Some(prepared);
    POLLING.call_once(|| {
        // The polling thread takes address space, so it is not started if the address space would run out before the
        // limits that it polls.
        if address_space.is_none_or(|limit| headroom_is_below(limit.bytes())) {
            // Without the thread, the command works as long as memory lasts.
            let _ = std::thread::Builder::new()
                .name("memory".into())
                .stack_size(POLLING_STACK_BYTES)
                .spawn(poll_memory_limits);
        }
    });
}

fn headroom_is_below(bytes: u64) -> bool {
    SystemMemory::default().headroom().is_some_and(|headroom| headroom.bytes < bytes)
}

fn poll_memory_limits() {
    let system = SystemMemory::default();
    std::thread::sleep(FIRST_POLL_DELAY);
    while let Some((headroom, resident)) = system.headroom().zip(system.resident()) {
        if headroom.bytes < resident / MIN_HEADROOM_DIVISOR {
            exit_out_of_memory(Some(headroom.limit));
        }
        let pause = Duration::from_secs_f64(headroom.bytes as f64 / MAX_FILL_BYTES_PER_SECOND);
        std::thread::sleep(pause.clamp(MIN_POLL_INTERVAL, MAX_POLL_INTERVAL));
    }
}

/// Ends the process, if a message has been prepared. It allocates nothing, and holds the lock so that only one thread
/// prints it.
#[cold]
fn exit_out_of_memory(limit: Option<ProcessMemoryLimit>) {
    let prepared = OUT_OF_MEMORY_MESSAGE.lock().unwrap_or_else(PoisonError::into_inner);
    let Some(OutOfMemoryMessage { message, address_space }) = &*prepared else { return };
    let _ = match limit.or(*address_space) {
        Some(limit) => writeln!(std::io::stderr(), "{message}: {limit}"),
        None => writeln!(std::io::stderr(), "{message}"),
    };
    signal_hook::low_level::exit(EXIT_BAD_INPUT.into());
}

/// The command's allocator. It wraps another, and reports a failed allocation as a model that is too large.
pub struct CommandAllocator<A>(pub A);

#[inline]
fn exit_if_null(block: *mut u8) -> *mut u8 {
    if block.is_null() && !allocation_may_fail() {
        exit_out_of_memory(None);
    }
    block
}

// SAFETY: every call goes to the inner allocator as it is, and so does its result. `exit_if_null` does not unwind.
unsafe impl<A: GlobalAlloc> GlobalAlloc for CommandAllocator<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        exit_if_null(unsafe { self.0.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        exit_if_null(unsafe { self.0.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        exit_if_null(unsafe { self.0.realloc(block, layout, new_size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { self.0.dealloc(block, layout) }
    }
}
