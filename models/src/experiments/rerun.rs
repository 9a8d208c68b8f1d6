//! The settings that all experiments share.

use lariat::Budget;
use lariat::simulate::{Error, Group, Simulation, Step};
use lariat::verify::Params;

use crate::catalogue::catalogue;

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
    pub(super) fn simulation(
        &self,
        name: &str,
        groups: impl IntoIterator<Item = Group>,
        duration: f64,
    ) -> Result<Simulation, Error> {
        let subject = catalogue().find(name)?.subject(&Params::new())?;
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
