//! The commands of `lariat`, for any catalogue of algorithms. [`run`] is the whole interface.
//!
//! Arguments and files go in; text or JSON, files and an exit status come out. Each module of
//! `commands` turns its flags into calls of the `lariat` crate's public API, and decides nothing
//! itself. The other modules hold what commands share: flags, budgets, printing and safe writing
//! of files.

mod algorithm;
mod commands;
mod files;
mod limits;
mod output;
mod saved;
mod search;
mod specs;
mod status;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use lariat::verify::Catalogue;

use crate::status::Status;

/// Is this concurrent data structure linearizable, and who can starve?
#[derive(Parser)]
#[command(name = "lariat", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

#[cfg(feature = "binaries")]
const AFTER_HELP: &str = "\
Examples:
  lariat verify two-dnb-queue
  lariat check history.jsonl --spec queue
  lariat progress michael-scott --processes enq,enq
  lariat audit dnb
  lariat help check

Exit status: 0 holds, 1 violated, 2 bad usage or input, 3 unknown.";

#[cfg(not(feature = "binaries"))]
const AFTER_HELP: &str = "Exit status: 0 holds, 1 violated, 2 bad usage or input, 3 unknown.";

/// Runs the command that the process's arguments name, on the algorithms of `catalogue`. Make it
/// the body of `main`, as `lariat new` does:
///
/// ```no_run
/// # fn catalogue() -> lariat::verify::Catalogue { Default::default() }
/// fn main() -> std::process::ExitCode {
///     lariat_cli::run(&catalogue())
/// }
/// ```
///
/// It ends the process on `--help` and on bad usage, and handles Ctrl-C.
pub fn run(catalogue: &Catalogue) -> ExitCode {
    let status = Cli::parse()
        .command
        .run(catalogue, Cli::command)
        .unwrap_or_else(|error| {
            output::error(&error);
            Status::Error
        });
    status.into()
}
