//! One module for each command. Its `Args` are its flags and help, and its `run` gives the exit
//! status.

#[cfg(feature = "binaries")]
mod audit;
mod check;
mod completions;
#[cfg(feature = "binaries")]
mod experiment;
mod list;
mod model;
#[cfg(feature = "binaries")]
mod new;
mod progress;
mod replay;
mod simulate;
mod test;
mod verify;

use lariat::verify::Catalogue;

use crate::status::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    Verify(verify::Args),
    Test(test::Args),
    Check(check::Args),
    Model(model::Args),
    Progress(progress::Args),
    Replay(replay::Args),
    #[cfg(feature = "binaries")]
    Audit(audit::Args),
    Simulate(simulate::Args),
    #[cfg(feature = "binaries")]
    Experiment(experiment::Args),
    #[cfg(feature = "binaries")]
    New(new::Args),
    List(list::Args),
    Completions(completions::Args),
}

impl Command {
    /// `syntax` describes the whole command line, for completions.
    pub fn run(self, catalogue: &Catalogue, syntax: fn() -> clap::Command) -> Result {
        match self {
            Self::Verify(args) => verify::run(&args, catalogue),
            Self::Test(args) => test::run(&args, catalogue),
            Self::Check(args) => check::run(&args),
            Self::Model(args) => model::run(&args, catalogue),
            Self::Progress(args) => progress::run(&args, catalogue),
            Self::Replay(args) => replay::run(&args, catalogue),
            #[cfg(feature = "binaries")]
            Self::Audit(args) => audit::run(&args),
            Self::Simulate(args) => simulate::run(&args, catalogue),
            #[cfg(feature = "binaries")]
            Self::Experiment(args) => experiment::run(&args),
            #[cfg(feature = "binaries")]
            Self::New(args) => new::run(&args, catalogue),
            Self::List(args) => list::run(&args, catalogue),
            Self::Completions(args) => completions::run(&args, syntax()),
        }
    }
}
