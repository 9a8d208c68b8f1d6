//! What a step touched, and so which steps could trade places.

use lariat_machine::{Event, StepKind};
use lariat_memory::machine::{Site, Word};

/// What one entry of a schedule did in one run.
#[derive(Clone, Copy, Debug)]
pub(super) struct Footprint {
    pub(super) process: usize,
    /// The index of its operation in the history, and of its first row in the trace.
    pub(super) operation: usize,
    pub(super) row: usize,
    /// `None` for a call.
    pub(super) step: Option<(StepKind, Site)>,
    /// The cell or object. It means nothing for a call or a choice.
    pub(super) address: Word,
    pub(super) succeeded: bool,
    writes: bool,
    /// Whether it left a cell with another value, or released an object.
    pub(super) changes: bool,
    /// Whether it took an object from the released ones, or added one.
    pub(super) recycles: bool,
    /// Whether its operation returned with it.
    pub(super) returns: bool,
}

impl Footprint {
    pub(super) fn call(process: usize, operation: usize, row: usize) -> Self {
        Self {
            process,
            operation,
            row,
            step: None,
            address: Word::ZERO,
            succeeded: true,
            writes: false,
            changes: false,
            recycles: false,
            returns: false,
        }
    }

    /// That of a later step of the same operation.
    pub(super) fn of(self, event: &Event, choice: usize) -> Self {
        let releases = matches!(event.kind, StepKind::Free | StepKind::Recycle);
        let allocates = matches!(event.kind, StepKind::Alloc | StepKind::Reuse);
        Self {
            step: Some((event.kind, event.site)),
            address: event.address,
            succeeded: event.succeeded && (event.parts.is_empty() || event.writes()),
            writes: event.writes() || releases || allocates,
            changes: event
                .parts
                .iter()
                .chain([event])
                .any(|part| part.before != part.after)
                || releases,
            recycles: releases || allocates && choice > 0,
            ..self
        }
    }

    pub(super) fn is_call(&self) -> bool {
        self.step.is_none()
    }

    pub(super) fn kind(&self) -> Option<StepKind> {
        self.step.map(|(kind, _)| kind)
    }

    /// Whether what the process does next can depend on what the cell held.
    pub(super) fn reads(&self) -> bool {
        self.kind().is_some_and(|kind| {
            kind.is_access() && kind != StepKind::Store || kind == StepKind::Atomic
        })
    }

    /// Whether both touch one cell. An allocation or release touches all cells of its object,
    /// and an atomic block is taken to touch any.
    pub(super) fn meets(&self, other: &Self) -> bool {
        match self.kind().zip(other.kind()) {
            None | Some((StepKind::Choose, _) | (_, StepKind::Choose)) => false,
            Some((StepKind::Atomic, _) | (_, StepKind::Atomic)) => true,
            Some((one, two)) if one.is_access() && two.is_access() => self.address == other.address,
            Some(_) => self.address.id() == other.address.id(),
        }
    }

    /// Whether the order of the two can make a difference to memory or to what either finds.
    pub(super) fn conflicts(&self, other: &Self) -> bool {
        (self.writes || other.writes) && self.meets(other) || self.recycles && other.recycles
    }
}
