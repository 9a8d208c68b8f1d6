//! What a strategy fixes for a whole run.

use crate::threads::Thread;

/// What a strategy may vary from run to run, beside its choices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rules {
    /// Lets a spinning thread go on, so that a loop that gives up after some turns can do so.
    pub keep_spinning: bool,
    /// Freezes this thread after it has made this many accesses.
    pub freeze: Option<(Thread, u32)>,
}
