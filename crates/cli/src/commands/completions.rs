//! `lariat completions`.

use clap_complete::Shell;

use crate::output;
use crate::status::{Result, Status};

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(lariat completions bash)")]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn run(args: &Args, mut syntax: clap::Command) -> Result {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut syntax, "lariat", &mut script);
    output::styled(String::from_utf8(script)?.trim_end());
    Ok(Status::Holds)
}
