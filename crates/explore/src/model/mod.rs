//! The transition system derived from an implementation.
//!
//! A [`Model`] is a learned program, its initial state, and what is assumed of its fields. It is
//! exact wherever it is defined. Where it is not, a transition ends in a [`Lesson`], after which
//! the [`Workbench`] builds a better model, or in a [`Cut`], which weakens the verdict.

mod access;
mod canonical;
mod clients;
mod codec;
mod cursor;
mod deadlock;
mod fields;
mod findings;
mod items;
mod linearizations;
mod link;
mod mirror;
mod numbers;
mod repetition;
mod state;
mod step;
mod symmetry;
mod tracked;
mod transition;
mod workbench;

use std::sync::{Arc, OnceLock};

use lariat_memory::OpType;

pub(crate) use clients::{Action, Clients, Supply};
pub(crate) use cursor::{Grain, Note, Outcome};
pub(crate) use findings::{Cut, Findings, Lesson};
pub(crate) use items::Items;
pub(crate) use linearizations::Interner;
pub(crate) use mirror::Mirror;
pub(crate) use repetition::Repetition;
pub(crate) use state::{Ledger, Object, State};
pub(crate) use tracked::Tracked;
pub(crate) use transition::{Defect, Transition, Worker};
pub(crate) use workbench::Workbench;

use crate::Reductions;
use crate::concrete::Shape;
use crate::program::Program;

/// The most processes that a model has.
pub(crate) const MOST_PROCESSES: usize = 12;
/// The mask of every process.
pub(crate) const EVERYONE: u16 = u16::MAX;

/// What is explored, and how.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub(crate) clients: Clients,
    pub(crate) items: Items,
    pub(crate) reductions: Reductions,
    /// How many links from a root objects are kept; `None` keeps all.
    pub(crate) horizon: Option<u32>,
    /// Stamps closer than this keep their exact distance; with 0 all do.
    pub(crate) stamp_reach: u32,
    /// Whether linearizability is checked, with a drain at the end.
    pub(crate) checks_spec: bool,
}

pub(crate) struct Model {
    pub(crate) program: Program,
    pub(crate) setting: Setting,
    pub(crate) operations: &'static [OpType],
    /// For each operation type, how many processes may use it.
    role_limits: Vec<Option<usize>>,
    /// For each operation type, whether it may wait for another.
    waits: Vec<bool>,
    pub(crate) initial: State,
    pub(crate) items: items::InitialItems,
    shapes: Vec<fields::ShapeInfo>,
    /// For each allocating instruction, the shape of its object.
    allocates: Vec<u16>,
    /// Objects below this id are named by the program, so they are roots and keep their ids.
    pinned: usize,
    locals: usize,
    /// Set when tickets are shifted.
    tickets: Option<numbers::TicketLine>,
    /// The renamings of processes that keep the model the same; the identity is first. Entry `i`
    /// of one is the process that moves to position `i`.
    pub(crate) permutations: Vec<Vec<u8>>,
    /// A name that a claim's code asked for, and that no record of this model has.
    pub(crate) unknown_record: OnceLock<String>,
    /// Set when linearizability is checked.
    linearizations: Option<Arc<linearizations::Linearizations>>,
}

impl Model {
    pub(crate) fn processes(&self) -> usize {
        self.initial.processes.len()
    }

    pub(crate) fn runs_for_ever(&self) -> bool {
        matches!(self.setting.clients, Clients::Forever { .. })
    }

    /// Whether items are numbered afresh in each state.
    fn renames_items(&self) -> bool {
        self.runs_for_ever()
            || self
                .linearizations
                .as_ref()
                .is_some_and(|sets| sets.renames_items)
    }

    pub(crate) fn shape(&self, object: &Object) -> Shape {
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
    fn count_bound(&self, least: u32) -> u32 {
        least.max(2 * self.setting.horizon.unwrap_or(0))
    }

    /// How many items the supplier keeps in the structure.
    pub(crate) fn stock(&self) -> u32 {
        self.setting.horizon.unwrap_or(1).max(1)
    }

    /// A state's objects and processes, a line each.
    #[cfg(feature = "stateright")]
    pub(crate) fn describe(&self, state: &State) -> String {
        let cells = state.objects.iter().enumerate().flat_map(|(id, object)| {
            let shape = self.shape(object);
            (0..)
                .zip(&state.words[object.range()])
                .map(move |(offset, word)| format!("{} = {word:?}", shape.place(id, offset)))
        });
        let processes = state.processes.iter().enumerate().map(|(index, process)| {
            let place = self
                .program
                .nodes
                .get(process.at as usize)
                .and_then(|node| node.op.site());
            let place = place.map_or("idle".into(), |site| format!("at {site}"));
            format!(
                "process {index} {place}, holding {:?}",
                &state.words[process.range()]
            )
        });
        Vec::from_iter(cells.chain(processes)).join("\n")
    }

    /// The memory that the model itself takes as a search goes on.
    pub(crate) fn bytes(&self) -> u64 {
        self.linearizations.as_ref().map_or(0, |sets| sets.bytes())
    }
}
