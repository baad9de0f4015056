//! The `missmark` command.

fn main() -> std::process::ExitCode {
    missmark_cli::main(std::env::args_os()).into()
}
