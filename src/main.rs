//! The `tawn` command.

fn main() -> std::process::ExitCode {
    tawn::cli::main()
}
