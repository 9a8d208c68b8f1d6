//! The `lariat` command.
//!
//! Arguments and files go in; text or JSON, files and an exit status come out. Each module of
//! `commands` turns its flags into calls of the `lariat` crate's public API, and decides nothing
//! itself. The commands about an algorithm work on any `Catalogue`; `main` passes Lariat's own.
//! The other modules hold what commands share: flags, budgets, printing and safe writing of files.

mod algorithm;
mod commands;
mod files;
mod limits;
mod output;
mod saved;
mod search;
mod status;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::status::Status;

/// Is this concurrent data structure linearizable, and who can starve?
#[derive(Parser)]
#[command(name = "lariat", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

const AFTER_HELP: &str = "\
Examples:
  lariat verify two-dnb-queue
  lariat check history.jsonl --spec queue
  lariat progress michael-scott --processes enq,enq
  lariat audit dnb
  lariat help check

Exit status: 0 holds, 1 violated, 2 bad usage or input, 3 unknown.";

fn main() -> ExitCode {
    let status = Cli::parse()
        .command
        .run(lariat_models::catalogue(), Cli::command)
        .unwrap_or_else(|error| {
            output::error(&error);
            Status::Error
        });
    status.into()
}
