//! What one step did.

use lariat_memory::machine::{Access, Reclaim, Site, Word};
use smallvec::SmallVec;

/// The contents of a cell.
pub type Words = SmallVec<[Word; 4]>;

/// The kinds of step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum StepKind {
    Load,
    Store,
    Swap,
    FetchAdd,
    Cas,
    Wait,
    /// A wait that also writes.
    Lock,
    Alloc,
    Reuse,
    Free,
    Recycle,
    Choose,
}

impl StepKind {
    pub fn of(access: Access<'_>) -> Self {
        match access {
            Access::Load => Self::Load,
            Access::Store(_) => Self::Store,
            Access::Swap(_) => Self::Swap,
            Access::FetchAdd(_) => Self::FetchAdd,
            Access::Cas { .. } => Self::Cas,
            Access::Wait { new: None, .. } => Self::Wait,
            Access::Wait { .. } => Self::Lock,
        }
    }

    pub fn allocation(from: Reclaim) -> Self {
        if from == Reclaim::Heap {
            Self::Alloc
        } else {
            Self::Reuse
        }
    }

    pub fn release(to: Reclaim) -> Self {
        if to == Reclaim::Heap {
            Self::Free
        } else {
            Self::Recycle
        }
    }

    /// Whether the step reads or writes a cell.
    pub fn is_access(self) -> bool {
        self <= Self::Lock
    }

    pub fn can_block(self) -> bool {
        matches!(self, Self::Wait | Self::Lock)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Load => "read",
            Self::Store => "write",
            Self::Swap => "swap",
            Self::FetchAdd => "fetch-add",
            Self::Cas => "CAS",
            Self::Wait => "wait",
            Self::Lock => "lock",
            Self::Alloc => "alloc",
            Self::Reuse => "reuse",
            Self::Free => "free",
            Self::Recycle => "recycle",
            Self::Choose => "choose",
        }
    }
}

/// One step on concrete memory.
#[derive(Clone, Debug)]
pub struct Event {
    pub site: Site,
    pub kind: StepKind,
    /// The cell or object; for a choice, the number chosen.
    pub address: Word,
    /// False for a failed compare-and-swap, and for a wait that has to go on.
    pub succeeded: bool,
    /// What the cell held before and after, and what it was compared with.
    pub before: Words,
    pub after: Words,
    pub expected: Words,
    /// Formats those as their Rust type.
    pub show: fn(&[Word]) -> String,
}

impl Event {
    pub(super) fn new(site: Site, kind: StepKind, address: Word) -> Self {
        Self {
            site,
            kind,
            address,
            succeeded: true,
            before: Words::new(),
            after: Words::new(),
            expected: Words::new(),
            show: |_| String::new(),
        }
    }

    /// The step in words. `place` is the name of its cell or object.
    pub fn describe(&self, place: &str) -> String {
        let (show, name) = (self.show, self.kind.name());
        match self.kind {
            StepKind::Load => format!("read {place}: {}", show(&self.before)),
            StepKind::Store => format!("write {place} := {}", show(&self.after)),
            StepKind::Cas if !self.succeeded => {
                format!(
                    "CAS {place} fails: {}, not {}",
                    show(&self.before),
                    show(&self.expected)
                )
            }
            StepKind::Swap | StepKind::FetchAdd | StepKind::Cas => {
                format!(
                    "{name} {place}: {} -> {}",
                    show(&self.before),
                    show(&self.after)
                )
            }
            StepKind::Wait | StepKind::Lock if !self.succeeded => {
                format!(
                    "blocked on {place}: {}, not {}",
                    show(&self.before),
                    show(&self.expected)
                )
            }
            StepKind::Wait => format!("wait for {place}: {}", show(&self.before)),
            StepKind::Choose => format!("choose {:?}", self.address),
            _ => format!("{name} {place}"),
        }
    }
}
