//! The store buffers of x86: a store waits in its process's queue, where only that process sees it,
//! until it *lands* in memory. The stores of one process land in the order in which it made them.

use std::collections::VecDeque;

use lariat_memory::machine::{Access, Request, Word};

use crate::event::{Event, StepKind};
use crate::heap::Heap;
use crate::object::{Fault, Words};

/// The buffer of one process.
#[derive(Debug, Default)]
pub struct StoreBuffer {
    /// The oldest first, each with the value in `after`.
    stores: VecDeque<Event>,
    landed: usize,
}

impl StoreBuffer {
    /// How many stores wait in it.
    pub fn waiting(&self) -> usize {
        self.stores.len()
    }

    /// How many have left it.
    pub fn landed(&self) -> usize {
        self.landed
    }

    /// The value of its newest store to a cell.
    pub(crate) fn newest(&self, address: Word) -> Option<&Words> {
        let store = self.stores.iter().rfind(|store| store.address == address);
        store.map(|store| &store.after)
    }

    /// Takes an access that does not need an empty buffer, unless memory has to answer it.
    /// `found` is what the cell holds there.
    pub(crate) fn access(&mut self, request: &Request<'_>, found: &mut [Word]) -> Option<Event> {
        let mut event = Event::new(request.site, StepKind::of(request.access), request.address);
        (event.show, event.is_buffered) = (request.show, true);
        if let Access::Store(new) = request.access {
            event.after = Words::from_slice(new);
            self.stores.push_back(event.clone());
            return Some(event);
        }
        event.before = self.newest(request.address)?.clone();
        found.copy_from_slice(&event.before);
        if let Access::Wait { expected, .. } = request.access {
            (event.succeeded, event.expected) = (expected == found, Words::from_slice(expected));
        }
        Some(event)
    }

    /// Lands the oldest store, if there is one.
    pub(crate) fn land(&mut self, heap: &mut Heap) -> Option<(Event, Result<bool, Fault>)> {
        let mut store = self.stores.pop_front()?;
        self.landed += 1;
        (store.before, store.is_buffered) = (store.after.clone(), false);
        let outcome = heap.access(
            store.address,
            Access::Store(&store.after),
            &mut store.before,
        );
        Some((store, outcome))
    }
}
