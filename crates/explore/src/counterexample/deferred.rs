//! The history of a run with store buffers, in which a call lasts until its stores have landed.
//!
//! A process may begin its next call before then. A history has one call of a process at a time, so
//! here that call begins late. This only narrows its interval: whatever the model checker cannot
//! linearize with the true one, the history checker cannot with this.

use std::collections::VecDeque;

use lariat_history::{Call, History};
use lariat_machine::StoreBuffer;
use serde_json::Value;

pub(super) enum Boundary {
    Call(Call),
    Return(Value),
}

/// The calls and returns of one process that are not in the history yet.
#[derive(Default)]
pub(super) struct Deferred {
    /// Each with the number of stores that have to land before it.
    queue: VecDeque<(usize, Boundary)>,
    /// The index in the history of its latest call.
    pub(super) open: usize,
}

impl Deferred {
    pub(super) fn push(&mut self, boundary: Boundary, buffer: Option<&StoreBuffer>) {
        let stores = buffer.map_or(0, |buffer| buffer.landed() + buffer.waiting());
        self.queue.push_back((stores, boundary));
    }

    /// Enters those whose time has come.
    pub(super) fn enter(
        &mut self,
        process: usize,
        buffer: Option<&StoreBuffer>,
        history: &mut History<Call, Value>,
    ) {
        let landed = buffer.map_or(0, StoreBuffer::landed);
        while let Some((_, boundary)) = self.queue.pop_front_if(|(stores, _)| *stores <= landed) {
            match boundary {
                Boundary::Call(call) => self.open = history.invoke(process, call),
                Boundary::Return(result) => history.complete(self.open, result),
            }
        }
    }
}
