//! The [`Model`] itself: everything that stays the same during one search.

use std::sync::{Arc, OnceLock};

use lariat_machine::Shape;
use lariat_memory::OpType;

use super::assumptions::ShapeInfo;
use super::items::InitialItems;
use super::linearizations::Linearizations;
use super::setting::{Clients, Setting};
use super::state::{HeapObject, State};
use crate::program::Program;

pub(crate) struct Model {
    pub(crate) program: Program,
    pub(crate) setting: Setting,
    pub(crate) operations: &'static [OpType],
    /// For each operation type, how many processes may use it.
    pub(crate) role_limits: Vec<Option<usize>>,
    /// For each operation type, whether it may wait for another.
    pub(crate) waits: Vec<bool>,
    pub(crate) initial: State,
    pub(crate) items: InitialItems,
    pub(crate) shapes: Vec<ShapeInfo>,
    /// For each allocating instruction, the shape of its object.
    pub(crate) allocates: Vec<u16>,
    /// Objects below this id are named by the program, so they are roots and keep their ids.
    pub(crate) pinned: usize,
    /// How many words each process keeps between its operations.
    pub(crate) locals: usize,
    /// Set when tickets are shifted.
    pub(crate) tickets: Option<TicketLine>,
    /// The renamings of processes that keep the model the same; the identity is first. Entry `i`
    /// of one is the process that moves to position `i`.
    pub(crate) permutations: Vec<Vec<u8>>,
    /// A name that a claim's code asked for, and that no record of this model has.
    pub(crate) unknown_record: OnceLock<String>,
    /// Set when linearizability is checked.
    pub(crate) linearizations: Option<Arc<Linearizations>>,
}

impl Model {
    pub(crate) fn processes(&self) -> usize {
        self.initial.processes.len()
    }

    pub(crate) fn runs_for_ever(&self) -> bool {
        matches!(self.setting.clients, Clients::Forever { .. })
    }

    /// Whether items are numbered afresh in each state.
    pub(crate) fn renames_items(&self) -> bool {
        self.runs_for_ever()
            || self
                .linearizations
                .as_ref()
                .is_some_and(|sets| sets.renames_items)
    }

    pub(crate) fn shape(&self, object: &HeapObject) -> Shape {
        self.shapes[usize::from(object.shape)].shape
    }

    pub(crate) fn shapes(&self) -> impl Iterator<Item = Shape> {
        self.shapes.iter().map(|info| info.shape)
    }

    /// The largest size of state held by value.
    pub(crate) fn size_bound(&self) -> Option<usize> {
        self.setting.horizon.map(|horizon| horizon as usize + 2)
    }

    /// How far a count is followed when processes run for ever: up to `least`, or as far as a
    /// structure within the horizon can make it go.
    pub(crate) fn count_bound(&self, least: u32) -> u32 {
        least.max(2 * self.setting.horizon.unwrap_or(0))
    }

    /// How many items the supplier keeps in the structure.
    pub(crate) fn stock(&self) -> u32 {
        self.setting.horizon.unwrap_or(1).max(1)
    }

    /// The memory that the model itself takes as a search goes on.
    pub(crate) fn bytes(&self) -> u64 {
        self.linearizations.as_ref().map_or(0, |sets| sets.bytes())
    }
}

/// How tickets are shifted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TicketLine {
    /// Numbers up to this one are kept as they are, since the program compares with them.
    pub(crate) fixed: u64,
    /// Shifts are multiples of this, so that remainders stay.
    pub(crate) period: u64,
    /// A gap of this or more gets a threshold.
    pub(crate) reach: u64,
}
