//! Why reading stopped.

use crate::budget::Exhausted;

pub(super) enum Fault {
    /// At this line, or at 0 for the whole file.
    Input(u32, String),
    Budget(Exhausted),
}
