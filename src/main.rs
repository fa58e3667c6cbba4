//! The `branchwork` command.

/// The command uses mimalloc. A tree's nodes are many small allocations that one thread makes and another frees, and
/// the system's allocator is slow at that.
#[global_allocator]
static ALLOCATOR: branchwork::CommandAllocator<mimalloc::MiMalloc> = branchwork::CommandAllocator(mimalloc::MiMalloc);

fn main() -> std::process::ExitCode {
    branchwork::run_command(std::env::args_os().collect()).into()
}
