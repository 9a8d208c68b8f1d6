//! One module for each command.

mod completions;

use crate::status::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Result {
        match self {
            Self::Completions(args) => completions::run(&args),
        }
    }
}
