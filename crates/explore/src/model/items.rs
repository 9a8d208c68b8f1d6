//! Which items calls bring.
//!
//! Code that only moves items around behaves the same whether or not two of them are equal, so
//! one run with distinct items stands for all the runs with equal ones. That stops being true at
//! the first comparison of two different items. Such a step ends in a refinement, and from then on
//! a call may bring any item that is already known, as well as a fresh one. Under a spec that
//! compares items, calls do so from the start.
//!
//! An item that the code names, such as `Item::new(2)`, is a *constant*. It is never renamed,
//! fresh items skip it, and it counts as known.

use std::collections::BTreeSet;

use lariat_memory::machine::{Kind, Word};

/// Whether two calls may bring the same item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Items {
    /// They do not, and so far the code has not compared two.
    Uncompared,
    /// The code or the spec compares them, but its clients keep them distinct.
    Distinct,
    /// Calls share very few. That finds most faults in a small part of the graph; a pass is
    /// followed by a search with `Any`.
    Few,
    Any,
}

impl Items {
    pub(crate) fn repeat(self) -> bool {
        matches!(self, Self::Few | Self::Any)
    }
}

/// The items that exist before the first call.
#[derive(Debug, Default)]
pub(crate) struct InitialItems {
    /// The numbers of the constants, in order.
    pub(crate) constants: Vec<u32>,
    /// The numbers of the dummy item, the constants, and the items that set-up stored. When
    /// processes run for ever, the model knows each by its position here.
    pub(crate) numbers: Vec<u32>,
}

impl InitialItems {
    pub(crate) fn new(program: impl Iterator<Item = Word>, memory: &[Word]) -> Self {
        let number = |word: Word| (word.kind() == Kind::Item).then_some(word.id() as u32);
        let constants: BTreeSet<u32> = program.filter_map(number).filter(|id| *id != 0).collect();
        let stored: BTreeSet<u32> = memory.iter().copied().filter_map(number).collect();
        let stored = stored.difference(&constants).filter(|id| **id != 0);
        Self {
            numbers: [0]
                .iter()
                .chain(&constants)
                .chain(stored)
                .copied()
                .collect(),
            constants: constants.into_iter().collect(),
        }
    }

    /// The word, with an item's number replaced by its position.
    pub(super) fn by_position(&self, word: Word) -> Word {
        let is_it = |number: &u32| word == Word::new(Kind::Item, *number, 0);
        let position = self.numbers.iter().position(is_it);
        position.map_or(word, |position| Word::new(Kind::Item, position as u32, 0))
    }

    /// The number after which fresh items start.
    pub(super) fn highest_stored(&self) -> u32 {
        let stored = &self.numbers[1 + self.constants.len()..];
        stored.last().copied().unwrap_or(0)
    }
}
