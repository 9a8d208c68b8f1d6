//! The synchronisation primitives that an algorithm uses.

use std::collections::BTreeSet;
use std::fmt;

use lariat_machine::StepKind;
use lariat_progress::Error;

use crate::report::Report;
use crate::safety::ModelCheck;

/// A kind of base object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Primitive {
    /// Loads, stores and waiting for a value.
    Register,
    /// A lock, as test-and-set.
    Lock,
    /// Swap.
    Swap,
    /// Fetch-and-add.
    FetchAdd,
    /// Compare-and-swap.
    Cas,
}

impl Primitive {
    /// For how many processes it solves consensus, after Herlihy; `None` for any number.
    pub fn consensus_number(self) -> Option<u32> {
        match self {
            Self::Register => Some(1),
            Self::Lock | Self::Swap | Self::FetchAdd => Some(2),
            Self::Cas => None,
        }
    }

    pub(super) fn of(kind: StepKind) -> Option<Self> {
        match kind {
            StepKind::Load | StepKind::Store | StepKind::Wait => Some(Self::Register),
            StepKind::Lock => Some(Self::Lock),
            StepKind::Swap => Some(Self::Swap),
            StepKind::FetchAdd => Some(Self::FetchAdd),
            StepKind::Cas | StepKind::Atomic => Some(Self::Cas),
            _ => None,
        }
    }
}

impl fmt::Display for Primitive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Register => "register",
            Self::Lock => "lock",
            Self::Swap => "swap",
            Self::FetchAdd => "fetch-and-add",
            Self::Cas => "compare-and-swap",
        })
    }
}

impl ModelCheck {
    /// Runs the check, and lists the primitives on the paths of the code that it saw. If the
    /// report holds, no execution of these clients uses another.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn primitives(&self) -> Result<(BTreeSet<Primitive>, Report), Error> {
        let (report, model) = self.explore(&self.budget.start())?;
        Ok((
            model
                .program
                .nodes
                .iter()
                .filter_map(|node| Primitive::of(node.op.step()?.1))
                .collect(),
            report,
        ))
    }
}
