//! The papers' experiments, run again in virtual time.

pub(crate) mod dnb;
pub(crate) mod prakash_lee_johnson;
mod speculative_pairing;

use lariat_history::Budget;
use lariat_report::Figure;
use lariat_simulate::{Error, Group, Simulation, Step};

use crate::Params;

/// How experiments are run.
#[derive(Clone, Debug)]
pub struct Rerun {
    /// The seed of every simulation.
    pub seed: u64,
    /// Multiplies the measured durations, except in `speculative-pairing/failed-attempts`.
    pub scale: f64,
    /// Whether the writes that initialise a new object are left out of the steps. The
    /// Prakash-Lee-Johnson experiments price their own steps, and ignore it.
    pub free_init: bool,
    /// The budget of one simulation.
    pub budget: Budget,
}

impl Rerun {
    fn simulation(
        &self,
        name: &str,
        groups: impl IntoIterator<Item = Group>,
        duration: f64,
    ) -> Result<Simulation, Error> {
        let subject = crate::find(name)?.subject(&Params::new())?;
        let simulation = Simulation::new(&subject, groups)
            .seed(self.seed)
            .duration(duration * self.scale)
            .budget(self.budget.clone());
        Ok(if self.free_init {
            simulation.cost(Step::shared_accesses)
        } else {
            simulation
        })
    }
}

/// An experiment's name, which starts with its paper's, and the code that gives its figures.
pub type Experiment = (&'static str, fn(&Rerun) -> Result<Vec<Figure>, Error>);

/// Every experiment.
pub const EXPERIMENTS: [Experiment; 8] = [
    ("dnb/two-and-two", dnb::two_and_two),
    ("dnb/eight-and-eight", dnb::eight_and_eight),
    ("dnb/independence", dnb::independence),
    ("dnb/square-law", dnb::square_law),
    (
        "prakash-lee-johnson/constant-speed",
        prakash_lee_johnson::constant_speed,
    ),
    (
        "prakash-lee-johnson/varying-speed",
        prakash_lee_johnson::varying_speed,
    ),
    (
        "prakash-lee-johnson/analytical",
        prakash_lee_johnson::analytical,
    ),
    (
        "speculative-pairing/failed-attempts",
        speculative_pairing::failed_attempts,
    ),
];
