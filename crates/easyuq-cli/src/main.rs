//! The `easyuq` program.

use clap::Parser;

fn main() -> std::process::ExitCode {
    easyuq_cli::exit_code(easyuq_cli::Cli::parse().execute())
}
