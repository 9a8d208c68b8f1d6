//! What a load may see.

use serde::{Deserialize, Serialize};

/// The memory that the model checker runs an algorithm on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum MemoryModel {
    /// Every access takes effect at once, whatever its ordering.
    #[default]
    SequentiallyConsistent,
    /// x86's total store order. A store that is not `SeqCst` waits in a buffer, where only its own
    /// process sees it. A `SeqCst` store or fence, and any read-modify-write, empties that first.
    Tso,
}

impl MemoryModel {
    pub(crate) fn is_sequential(&self) -> bool {
        *self == Self::SequentiallyConsistent
    }

    /// Its name in reports.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::SequentiallyConsistent => "sequentially consistent",
            Self::Tso => "total store order",
        }
    }
}
