//! A step, as the code that prices and counts steps sees it.

use std::sync::Arc;

use lariat_explore::inspect::EventKind;
use lariat_memory::machine::Label;

pub(crate) type Cost = Arc<dyn Fn(&Step) -> f64 + Send + Sync>;
pub(crate) type Counter = Arc<dyn Fn(&Step) -> bool + Send + Sync>;

/// An access or allocation that a process has just made.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub(crate) operation: &'static str,
    pub(crate) kind: EventKind,
    pub(crate) label: Label,
    pub(crate) previous: Label,
    pub(crate) succeeded: bool,
    /// The fields of a new object; or for a write, 1 if it is to the process's unpublished object.
    pub(crate) initialised: usize,
}

impl Step {
    /// The type of its operation.
    pub fn op(&self) -> &'static str {
        self.operation
    }

    /// What it is.
    pub fn kind(&self) -> EventKind {
        self.kind
    }

    /// The number that `Memory::line` gave it.
    pub fn line(&self) -> Option<u32> {
        self.label.line()
    }

    /// The name that `Memory::label` gave it.
    pub fn label(&self) -> Option<&'static str> {
        self.label.text()
    }

    /// The name of the step before it in the same operation.
    pub fn previous_label(&self) -> Option<&'static str> {
        self.previous.text()
    }

    /// False only for a compare-and-swap that failed.
    pub fn succeeded(&self) -> bool {
        self.succeeded
    }

    /// The default cost: 1 for an access, and 1 for each field of a new object, whether the source
    /// sets the fields in `alloc` or by writes that follow it.
    pub fn accesses(&self) -> f64 {
        if self.kind == EventKind::Alloc {
            self.initialised as f64
        } else {
            self.shared_accesses()
        }
    }

    /// A cost that leaves initialisation out: 1 for an access to memory that others can see.
    pub fn shared_accesses(&self) -> f64 {
        f64::from(self.initialised == 0 && !matches!(self.kind, EventKind::Alloc | EventKind::Free))
    }
}
