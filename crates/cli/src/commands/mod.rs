//! One module for each command. Its `Args` are its flags and help, and its `run` gives the exit
//! status.

mod audit;
mod check;
mod completions;
mod experiment;
mod list;
mod model;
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
    Audit(audit::Args),
    Simulate(simulate::Args),
    Experiment(experiment::Args),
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
            Self::Audit(args) => audit::run(&args),
            Self::Simulate(args) => simulate::run(&args, catalogue),
            Self::Experiment(args) => experiment::run(&args),
            Self::List(args) => list::run(&args, catalogue),
            Self::Completions(args) => completions::run(&args, syntax()),
        }
    }
}
