//! Something in a history that a check would ignore, and what else it could mean.

use std::fmt;

use super::notes::PossibleKey;
use crate::builtin::Verb;

pub(crate) struct Doubt<'a> {
    /// Where it first shows, or 0.
    pub line: u32,
    /// What is ignored and, if there is a way, how to have it read.
    pub cause: String,
    pub reading: Reading<'a>,
}

/// Another way to read a recording. Lists of rows are sorted.
pub(crate) enum Reading<'a> {
    /// None under this spec, so a warning is enough.
    Same,
    /// The history lacks something without it, so no verdict can be trusted.
    Unreadable,
    /// These rows found nothing. This reading replaces the first.
    Empty(Vec<usize>),
    /// These rows found the lock held. This reading replaces the first, and the other is that they
    /// did not happen.
    Held(Vec<usize>),
    /// These rows failed.
    Failed(Vec<usize>),
    /// These rows, which are pending or else all completed, did not happen.
    Absent(Vec<usize>),
    /// These rows, each a `cas` or a bounded add, were refused.
    Refused(Vec<usize>),
    /// These pending rows returned, at some time, with their results.
    Returned(Vec<usize>),
    /// The results of these verbs show the object's state.
    Observed(Vec<Verb>),
    /// Each key is an object of its own.
    Keyed,
    /// The same, with the keys of a field that is not read.
    KeyedBy(&'a PossibleKey),
    /// The rows have these ranks for their calls and returns.
    Timed(&'a [(u32, u32)]),
}

impl Doubt<'_> {
    pub(super) fn warning(line: u32, cause: impl Into<String>) -> Self {
        Self {
            line,
            cause: cause.into(),
            reading: Reading::Same,
        }
    }
}

impl fmt::Display for Doubt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.line > 0 {
            write!(f, "line {}: ", self.line)?;
        }
        f.write_str(&self.cause)
    }
}
