//! One module for each command.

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
    pub fn run(self) -> Result {
        match self {
            Self::Verify(args) => verify::run(&args),
            Self::Test(args) => test::run(&args),
            Self::Check(args) => check::run(&args),
            Self::Model(args) => model::run(&args),
            Self::Progress(args) => progress::run(&args),
            Self::Replay(args) => replay::run(&args),
            Self::Audit(args) => audit::run(&args),
            Self::Simulate(args) => simulate::run(&args),
            Self::Experiment(args) => experiment::run(&args),
            Self::List(args) => list::run(&args),
            Self::Completions(args) => completions::run(&args),
        }
    }
}
