//! The `missmark` command.

fn main() -> std::process::ExitCode {
    missmark::cli::main(std::env::args_os()).into()
}
