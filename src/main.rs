//! The `tawn` command.

// Values are small, shared and short-lived, which is where the system's allocator is slowest.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    tawn::cli::main()
}
