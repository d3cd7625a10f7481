//! The `bench` program.

use clap::Parser;

fn main() -> std::process::ExitCode {
    easyuq_console::exit_code(bench::cli::Cli::parse().execute())
}
