//! What is explored: who calls what, and how much of a state is kept.

use lariat_memory::{Arg, OpType};

use super::items::Items;
use super::reductions::Reductions;
use crate::rounds::Rounds;

/// What is explored, and how.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub(crate) clients: Clients,
    pub(crate) items: Items,
    /// Whether the spec was seen to tell equal items from distinct ones.
    pub(crate) spec_compares_items: bool,
    pub(crate) reductions: Reductions,
    /// How many links from a root objects are kept; `None` keeps all.
    pub(crate) horizon: Option<u32>,
    /// Stamps closer than this keep their exact distance; with 0 all do.
    pub(crate) stamp_reach: u32,
    /// Whether linearizability is checked, with a drain at the end.
    pub(crate) checks_spec: bool,
    /// If set, an execution is cut when an operation starts over more often after writing.
    pub(crate) most_retries: Option<u8>,
}

impl Setting {
    /// For processes that run for ever, whose states have to be bounded by a horizon.
    pub(crate) fn for_ever(clients: Clients, reductions: Reductions, horizon: u32) -> Self {
        let horizon = Some(horizon);
        Self {
            horizon,
            stamp_reach: 1,
            ..Self::finite(clients, reductions, false)
        }
    }

    /// For a finite client, of which every object is kept.
    pub(crate) fn finite(clients: Clients, reductions: Reductions, checks_spec: bool) -> Self {
        Self {
            clients,
            items: Items::Uncompared,
            spec_compares_items: false,
            reductions,
            horizon: None,
            stamp_reach: reductions.dead_fields.into(),
            checks_spec,
            most_retries: None,
        }
    }
}

/// The processes of a model. Operation types are given by index.
#[derive(Clone, Debug)]
pub(crate) enum Clients {
    /// Each process calls any of its types, for ever. A supplier is one more process, the last.
    Forever {
        types: Vec<Vec<usize>>,
        supply: Option<Supply>,
        /// For each process, the sequences that its calls keep to.
        orders: Vec<Rounds>,
    },
    /// Any thread calls any type, up to a total for each.
    Any { threads: usize, calls: Vec<u8> },
    /// Each thread makes these calls.
    Scripts(Vec<Vec<usize>>),
}

/// The operation types that put an item in and take one out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Supply {
    pub(crate) add: usize,
    pub(crate) remove: usize,
    /// Whether, once it has started, nobody else moves while the structure is low.
    pub(crate) is_prompt: bool,
}

/// A drain takes out every item or, without a removal, calls each type without arguments once.
pub(crate) fn drain_types(operations: &[OpType]) -> Vec<usize> {
    match operations
        .iter()
        .position(|operation| operation.is_removal())
    {
        Some(removal) => vec![removal],
        None => (0..operations.len())
            .filter(|kind| operations[*kind].args().is_empty())
            .collect(),
    }
}

impl Clients {
    pub(crate) fn processes(&self) -> usize {
        match self {
            Self::Forever { types, supply, .. } => types.len() + usize::from(supply.is_some()),
            Self::Any { threads, .. } => *threads,
            Self::Scripts(scripts) => scripts.len(),
        }
    }

    pub(crate) fn supply(&self) -> Option<Supply> {
        match self {
            Self::Forever { supply, .. } => *supply,
            _ => None,
        }
    }

    /// A bit for each process that never makes a call, since the model is only a part.
    pub(crate) fn absent(&self) -> u16 {
        match self {
            Self::Forever { types, .. } => (0..)
                .zip(types)
                .map(|(process, own)| u16::from(own.is_empty()) << process)
                .sum(),
            _ => 0,
        }
    }

    /// Whether two processes can be swapped.
    pub(crate) fn are_alike(&self, first: usize, second: usize) -> bool {
        match self {
            Self::Forever { types, orders, .. } => {
                self.absent() >> first & 1 == 0
                    && types.get(first) == types.get(second)
                    && orders.get(first) == orders.get(second)
            }
            Self::Scripts(own) => own.get(first) == own.get(second),
            Self::Any { .. } => true,
        }
    }

    /// Whether the clients call this type themselves, apart from a drain or a supply.
    pub(crate) fn call(&self, kind: usize) -> bool {
        match self {
            Self::Forever { types: own, .. } | Self::Scripts(own) => {
                own.iter().any(|own| own.contains(&kind))
            }
            Self::Any { calls, .. } => calls[kind] > 0,
        }
    }

    /// Whether they call any type that takes this argument.
    pub(crate) fn pass(&self, operations: &[OpType], argument: Arg) -> bool {
        (0..operations.len())
            .any(|kind| self.call(kind) && operations[kind].args().contains(&argument))
    }

    /// Every type whose code runs.
    pub(crate) fn used(&self, operations: &[OpType]) -> Vec<usize> {
        let others = match self {
            Self::Forever { supply, .. } => supply
                .iter()
                .flat_map(|supply| [supply.add, supply.remove])
                .collect(),
            _ => drain_types(operations),
        };
        (0..operations.len())
            .filter(|kind| self.call(*kind) || others.contains(kind))
            .collect()
    }
}
