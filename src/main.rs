//! The `branchwork` command.

fn main() -> std::process::ExitCode {
    branchwork::run_command(std::env::args_os().collect()).into()
}
