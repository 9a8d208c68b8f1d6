//! What the loop over scenarios and the shrinker ask of a runner.

use std::time::Duration;

use crate::job::{Found, Job, Outcome, Tally};
use crate::report::Setting;
use crate::supervisor::Supervisor;

/// A runner that explores one scenario at a time.
pub(crate) trait Explorer {
    fn setting(&self) -> Setting;

    /// The most threads that a scenario may run in parallel.
    fn max_threads(&self) -> usize;

    /// Whether to generate another scenario, when the test asked for `wanted` of them.
    fn goes_on(&self, tally: &Tally, wanted: Option<u64>, elapsed: Duration) -> bool;

    fn explore(&self, job: &Job, supervisor: &mut Supervisor) -> Outcome;

    /// Whether a failure recurs only by luck, so that shrinking has to try harder.
    fn races(&self) -> bool {
        false
    }

    /// Runs a shrunk failure again, to get its trace and the fewest context switches.
    fn show(&self, job: &Job, found: &Found, supervisor: &mut Supervisor) -> Option<Found>;

    /// The start of a replay token.
    fn token(&self, found: &Found) -> String;

    /// Why a test that found nothing has shown nothing, if that is so.
    fn vacuous(&self, tally: &Tally) -> Option<String>;
}
