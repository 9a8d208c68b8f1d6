//! The checks that users run, and what they report.

mod adversary;
mod deep;
mod deepening;
mod fewer_threads;
mod progress;
mod report;
mod safety;
mod starvation;
mod table;

pub use progress::ProgressCheck;
pub use report::{Bounds, Report};
pub use safety::ModelCheck;
pub use table::{Cell, Table};

use crate::Error;
use crate::model::MOST_PROCESSES;

/// Searches stop at this many states to look around, then at four times as many, and so on.
const FIRST_CHECKPOINT: usize = 2_000;
/// Once a pass is ruled out, the search for a violation ends at this many states.
const STATES_WITHOUT_HOPE: usize = 100_000;

/// Which reductions the model checker uses. None changes a verdict; the default is all.
///
/// Switching one off costs time and memory, and is a way to test Lariat itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reductions {
    pub(crate) symmetry: bool,
    pub(crate) merge_steps: bool,
    pub(crate) dead_values: bool,
    pub(crate) dead_fields: bool,
}

impl Reductions {
    /// Every reduction.
    pub const ALL: Self = Self {
        symmetry: true,
        merge_steps: true,
        dead_values: true,
        dead_fields: true,
    };

    /// No reduction.
    pub const NONE: Self = Self {
        symmetry: false,
        merge_steps: false,
        dead_values: false,
        dead_fields: false,
    };

    /// Treats states alike that differ only in which process, or which item of a queue, stack or
    /// register, is which.
    #[must_use]
    pub const fn symmetry(self, symmetry: bool) -> Self {
        Self { symmetry, ..self }
    }

    /// Merges the steps that no other process can see into their neighbours.
    #[must_use]
    pub const fn merge_steps(self, merge_steps: bool) -> Self {
        Self {
            merge_steps,
            ..self
        }
    }

    /// Drops local values that are not used again, and merges places with the same future.
    #[must_use]
    pub const fn dead_values(self, dead_values: bool) -> Self {
        Self {
            dead_values,
            ..self
        }
    }

    /// Drops fields that nobody can read again and, for a finite client, how old a stale stamp is.
    #[must_use]
    pub const fn dead_fields(self, dead_fields: bool) -> Self {
        Self {
            dead_fields,
            ..self
        }
    }
}

impl Default for Reductions {
    fn default() -> Self {
        Self::ALL
    }
}

fn check_count(processes: usize) -> Result<(), Error> {
    match processes {
        1..=MOST_PROCESSES => Ok(()),
        _ => Err(Error::Usage(format!(
            "the model takes 1 to {MOST_PROCESSES} processes, not {processes}"
        ))),
    }
}
