//! The `hvm` program: arguments in, exit code out.

fn main() -> std::process::ExitCode {
    hvm::run(std::env::args_os())
}
