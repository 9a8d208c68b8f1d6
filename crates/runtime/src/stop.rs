//! The ways in which a run ends.

use lariat_scheduler::Coverage;

use crate::message::Fault;

pub(crate) enum Stop {
    /// The run is over, and another may follow.
    RunOver,
    /// So is the search.
    Done(Coverage),
    Fault(Fault),
    Unknown(String),
}

/// Boxed, to keep the result of every access small.
pub(crate) type Outcome<T> = Result<T, Box<Stop>>;

impl From<Fault> for Box<Stop> {
    fn from(fault: Fault) -> Self {
        Box::new(Stop::Fault(fault))
    }
}

pub(crate) fn unknown<T>(reason: impl Into<String>) -> Outcome<T> {
    Err(Box::new(Stop::Unknown(reason.into())))
}
