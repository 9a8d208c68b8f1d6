//! Which items calls bring.
//!
//! Code that only moves items around behaves the same whether or not two of them are equal, so
//! one run with distinct items stands for all the runs with equal ones. That stops being true at
//! the first comparison of two different items. Such a step ends in a [`Lesson`](super::Lesson), and from then on
//! a call may bring any item that is already known, as well as a fresh one.
//!
//! An item that the code names, such as `Item::new(2)`, is a *constant*. It is never renamed,
//! fresh items skip it, and it counts as known.

use std::collections::BTreeSet;

use lariat_memory::machine::{Kind, Word};

use super::cursor::Choices;
use super::{Model, State};

/// How many different items the first search with equal items uses: enough for A-B-A.
const FEW: usize = 2;

/// Whether two calls may bring the same item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Items {
    /// They do not, and so far the code has not compared two.
    Uncompared,
    /// The code compares them, but its clients keep them distinct.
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
    pub(super) fn new(program: impl Iterator<Item = Word>, memory: &[Word]) -> Self {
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

impl Model {
    /// Whether two words differ only because calls bring distinct items, and that is news.
    #[inline]
    pub(super) fn is_first_comparison(&self, first: Word, second: Word) -> bool {
        let is_brought = |word: Word| word.kind() == Kind::Item && word.id() != 0;
        is_brought(first)
            && is_brought(second)
            && first != second
            && self.setting.items == Items::Uncompared
    }

    /// The item for a call. If items repeat this makes one choice, whose first option is fresh
    /// where a fresh one is allowed.
    pub(super) fn bring_item(&self, state: &mut State, choices: &mut Choices) -> u32 {
        let is_constant =
            |number: &u32| !self.runs_for_ever() && self.items.constants.contains(number);
        if self.setting.items.repeat() {
            let (initial, first) = match self.runs_for_ever() {
                true => (&[][..], 1),
                false => (&self.items.numbers[1..], self.initial.items + 1),
            };
            let brought = (first..=state.items).filter(|number| !is_constant(number));
            let count = brought.clone().count();
            let fresh = usize::from(self.setting.items == Items::Any || count < FEW);
            let known = choices
                .pick(fresh + count + initial.len())
                .checked_sub(fresh);
            if let Some(item) = known.and_then(|n| brought.chain(initial.iter().copied()).nth(n)) {
                return item;
            }
        }
        state.items += 1;
        while is_constant(&state.items) {
            state.items += 1;
        }
        state.items
    }
}
