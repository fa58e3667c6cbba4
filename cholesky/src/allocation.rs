//! Marks the allocations whose failure is handled, so that a global allocator can end the process on any other failure.

use std::cell::Cell;

use crate::FactorsTooLarge;

thread_local! {
    static MAY_FAIL: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is making an allocation whose failure it handles.
pub fn allocation_may_fail() -> bool {
    MAY_FAIL.get()
}

/// Runs a fallible allocation, during which `allocation_may_fail` is true.
pub fn try_allocate<T, E>(allocate: impl FnOnce() -> Result<T, E>) -> Result<T, FactorsTooLarge> {
    MAY_FAIL.set(true);
    let result = allocate();
    MAY_FAIL.set(false);
    result.or(Err(FactorsTooLarge))
}
