//! What one step did.

use lariat_memory::machine::{Access, Reclaim, Request, Site, Word};

use crate::heap::Heap;
use crate::object::Words;

/// The kinds of step, named after the methods of `Memory`. The accesses come first.
#[allow(missing_docs)]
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
    /// A whole atomic block.
    Atomic,
    /// A `SeqCst` fence, which is a step only where stores are buffered.
    Fence,
}

impl StepKind {
    /// The kind of an access.
    #[inline]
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

    /// The kind of an allocation.
    pub fn allocation(from: Reclaim) -> Self {
        if from == Reclaim::Heap {
            Self::Alloc
        } else {
            Self::Reuse
        }
    }

    /// The kind of a release.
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

    /// Whether the step may have to wait.
    #[inline]
    pub fn can_block(self) -> bool {
        matches!(self, Self::Wait | Self::Lock)
    }

    /// Whether the step waits for an empty store buffer, if it is not itself a buffered store.
    #[inline]
    pub fn is_barrier(self) -> bool {
        !matches!(
            self,
            Self::Load | Self::Wait | Self::Alloc | Self::Reuse | Self::Choose
        )
    }

    /// What a trace calls it.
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
            Self::Atomic => "atomic block",
            Self::Fence => "fence",
        }
    }
}

/// One step on concrete memory.
#[derive(Clone, Debug)]
pub struct Event {
    /// Where it is in the source.
    pub site: Site,
    /// What it is.
    pub kind: StepKind,
    /// The cell or object; for a choice, the number chosen.
    pub address: Word,
    /// False for a failed compare-and-swap, and for a wait that has to go on.
    pub succeeded: bool,
    /// What the cell held before.
    pub before: Words,
    /// What it holds now.
    pub after: Words,
    /// What it was compared with.
    pub expected: Words,
    /// Formats those as their Rust type.
    pub show: fn(&[Word]) -> String,
    /// The accesses of an atomic block.
    pub parts: Vec<Event>,
    /// Whether it went to the process's store buffer, and not to memory.
    pub is_buffered: bool,
}

impl Event {
    /// The access that has just found `before`, and has left `heap` as it is.
    pub fn of_access(request: &Request<'_>, before: &[Word], succeeded: bool, heap: &Heap) -> Self {
        let mut event = Self::new(request.site, StepKind::of(request.access), request.address);
        (event.succeeded, event.show) = (succeeded, request.show);
        (event.before, event.after) = (Words::from_slice(before), Words::from_slice(before));
        if let Access::Cas { expected, .. } | Access::Wait { expected, .. } = request.access {
            event.expected = Words::from_slice(expected);
        }
        if event.writes() {
            let _ = heap.read(request.address, &mut event.after);
        }
        event
    }

    /// Any other step.
    pub fn new(site: Site, kind: StepKind, address: Word) -> Self {
        Self {
            site,
            kind,
            address,
            succeeded: true,
            before: Words::new(),
            after: Words::new(),
            expected: Words::new(),
            show: |_| String::new(),
            parts: Vec::new(),
            is_buffered: false,
        }
    }

    /// Whether it wrote to a cell, if only the same value again.
    pub fn writes(&self) -> bool {
        self.succeeded
            && self.kind.is_access()
            && !matches!(self.kind, StepKind::Load | StepKind::Wait)
            || self.parts.iter().any(Self::writes)
    }

    fn place(&self, heap: &Heap) -> String {
        match self.kind.is_access() {
            true => heap.place(self.address),
            false => heap.object_name(self.address),
        }
    }

    /// The step in words, without values: all that there is to say of one that was a fault.
    pub fn attempt(&self, heap: &Heap) -> String {
        format!("{} {}", self.kind.name(), self.place(heap))
    }

    /// The step in words.
    pub fn describe(&self, heap: &Heap) -> String {
        let place = self.place(heap);
        let (show, name) = (self.show, self.kind.name());
        match self.kind {
            StepKind::Fence => name.to_owned(),
            StepKind::Store if self.is_buffered => {
                format!("buffer {place} := {}", show(&self.after))
            }
            StepKind::Load if self.is_buffered => {
                format!("read {place} from its buffer: {}", show(&self.before))
            }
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
            StepKind::Atomic => {
                // What a block has read matters only if it then wrote nothing.
                let shown = self
                    .parts
                    .iter()
                    .filter(|part| part.writes() == self.writes());
                let parts = Vec::from_iter(shown.map(|part| part.describe(heap)));
                format!("atomically {}", parts.join(", "))
            }
            StepKind::Choose => format!("choose {:?}", self.address),
            _ => self.attempt(heap),
        }
    }
}
