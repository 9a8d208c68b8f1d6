//! `cargo lariat test`: Cargo's own command, with the tests and all their dependencies instrumented.
//!
//! One executable plays three parts. As `cargo-lariat` it prepares a folder of its own (`folder`)
//! and starts Cargo (`cargo`). Cargo then calls it back, through links in that folder, in place of
//! rustc and rustdoc (`compiler`). It knows nothing of the library but the numbers in `hooks.s`, so
//! the two need not be of the same version.

mod cargo;
mod compiler;
mod error;
mod flags;
mod folder;
mod scan;

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

/// Runs a Cargo command on an instrumented build, in which Lariat can choose every schedule.
#[derive(Parser)]
#[command(name = "cargo-lariat", bin_name = "cargo lariat", version, after_help = EXAMPLES)]
struct Arguments {
    /// `test`, or another command that builds, such as `nextest`, `bench` or `run`; then its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

const EXAMPLES: &str = "\
Examples:
  cargo lariat test
  cargo lariat test --release --test queue -- --nocapture
  cargo lariat nextest run";

fn main() -> ExitCode {
    let mut arguments: Vec<OsString> = env::args_os().collect();
    let name = arguments
        .first()
        .and_then(|path| Path::new(path).file_name());
    let ended = match name.and_then(|name| name.to_str()) {
        Some(folder::RUSTC_LINK) => compiler::rustc(&arguments),
        Some(folder::RUSTDOC_LINK) => compiler::rustdoc(&arguments),
        _ => {
            // Cargo passes the subcommand's name on.
            if arguments.get(1).is_some_and(|first| first == "lariat") {
                arguments.remove(1);
            }
            cargo::run(Arguments::parse_from(arguments).command)
        }
    };
    match ended {
        Ok(status) => ExitCode::from(status.code().map_or(101, |code| code as u8)),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(101)
        }
    }
}
