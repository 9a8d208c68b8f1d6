//! The `lariat` command.

mod algorithm;
mod commands;
mod files;
mod limits;
mod output;
mod saved;
mod search;
mod status;

use std::process::ExitCode;

use clap::Parser;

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
    let status = Cli::parse().command.run().unwrap_or_else(|error| {
        output::error(&error);
        Status::Error
    });
    status.into()
}
