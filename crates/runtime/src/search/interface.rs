//! What the engine asks of a search.

use crate::machine::Machine;
use crate::message::Run;
use crate::platform::Frame;
use crate::stop::Outcome;

pub(crate) trait Search {
    /// Restores the machine for the next run, and gives the first thread's frame; or ends the
    /// search.
    fn start_run(&mut self, machine: &mut Machine) -> Outcome<Frame>;

    /// The current thread has stopped. Takes steps until some thread can be resumed.
    fn advance(&mut self, machine: &mut Machine) -> Outcome<Frame>;

    /// The schedule of the run so far.
    fn describe(&self) -> Run;
}
