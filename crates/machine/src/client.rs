//! The caller's side of operations: fresh items, handles, and how both look in a history.

use std::collections::VecDeque;

use lariat_history::Call;
use lariat_memory::machine::{Datum, Kind, Word};
use lariat_memory::{Arg, OpType, Reply};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::heap::Heap;
use crate::object::Words;

/// The highest number that an item can have.
const LAST_ITEM: u32 = (1 << 29) - 1;
/// How many of the items that calls brought can be named by [`Brought::Recent`].
const RECENT_ITEMS: usize = 256;

/// Which item a call brings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Brought {
    /// One that differs from all so far.
    Fresh,
    /// An earlier one, since whose last use this many different items were brought. Unlike a
    /// number, that means the right item in every lap of a cycle.
    Recent(usize),
    /// The one with this number.
    Number(u32),
}

/// One call of an operation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invocation {
    /// The index of its type.
    pub kind: usize,
    /// What the implementation gets.
    pub arguments: Words,
    /// What a history shows: the same, with an item in place of each handle.
    shown: Words,
    /// The first item among them.
    item: Option<Word>,
}

impl Invocation {
    /// The call as a history has it.
    pub fn call(&self, operations: &[OpType]) -> Call {
        history_call(&operations[self.kind], &self.shown)
    }
}

/// A call with these arguments, as a history has it.
pub fn history_call(operation: &OpType, shown: &[Word]) -> Call {
    let mut values: Vec<Value> = shown
        .iter()
        .map(|word| Datum::number(*word).into())
        .collect();
    let value = if values.len() > 1 {
        values.into()
    } else {
        values.pop().unwrap_or_default()
    };
    Call::new(operation.name(), value)
}

/// A concrete result as a history has it.
pub fn to_json(datum: &Datum) -> Value {
    match datum {
        Datum::Null => Value::Null,
        Datum::Bool(value) => (*value).into(),
        Datum::Word(word) => Datum::number(*word).into(),
        Datum::List(list) => list.iter().map(to_json).collect(),
    }
}

/// Makes the arguments for the calls on one instance.
#[derive(Clone, Debug, Default)]
pub struct Client {
    /// The number of the latest fresh item.
    items: u32,
    /// The items that the code names, which fresh ones skip.
    constants: Vec<u32>,
    /// The different items that calls brought, the latest first.
    recent: VecDeque<u32>,
    /// Items with their handles, the latest first.
    handles: VecDeque<(Word, Word)>,
}

impl Client {
    /// Older handles than this are not offered again.
    pub const HANDLES: usize = 64;

    /// A client whose items differ from those that the set-up left in `heap`, and from
    /// `constants`.
    pub(crate) fn after(heap: &Heap, constants: &[u32]) -> Self {
        let words = heap
            .objects()
            .iter()
            .flat_map(|object| object.words.iter().copied());
        let words = words
            .chain(heap.array_words().map(|(_, word)| word))
            .chain(heap.locals(0).iter().copied());
        let items = words
            .filter(|word| word.kind() == Kind::Item)
            .map(|item| item.id() as u32)
            .filter(|number| !constants.contains(number));
        Self {
            items: items.max().unwrap_or(0),
            constants: constants.to_vec(),
            ..Self::default()
        }
    }

    /// The number of the next fresh item.
    pub fn next_item(&self) -> u32 {
        // Items need only differ from those still in use, so a long run may wrap.
        let mut number = self.items % LAST_ITEM + 1;
        while self.constants.contains(&number) {
            number = number % LAST_ITEM + 1;
        }
        number
    }

    /// How a schedule asks for the item with this number once more.
    pub fn again(&self, number: u32) -> Brought {
        let age = self.recent.iter().position(|recent| *recent == number);
        age.filter(|_| !self.constants.contains(&number))
            .map_or(Brought::Number(number), Brought::Recent)
    }

    fn take_item(&mut self, brought: Brought) -> Option<Word> {
        let number = match brought {
            Brought::Fresh => {
                self.items = self.next_item();
                self.items
            }
            Brought::Recent(age) => self.recent.remove(age)?,
            Brought::Number(number @ 1..=LAST_ITEM) => {
                self.recent.retain(|recent| *recent != number);
                number
            }
            Brought::Number(_) => return None,
        };
        self.recent.truncate(RECENT_ITEMS - 1);
        self.recent.push_front(number);
        Some(Word::new(Kind::Item, number, 0))
    }

    /// How many values an argument can take now.
    pub fn options(&self, argument: Arg) -> usize {
        match argument {
            Arg::OneOf(numbers) => numbers.len(),
            Arg::Handle => self.handles.len(),
            _ => 1,
        }
    }

    /// The handles that later calls may receive.
    pub fn handles(&self) -> impl Iterator<Item = Word> {
        self.handles.iter().map(|(_, handle)| *handle)
    }

    /// A call of `operations[kind]`. `pick(n)` chooses below `n` for each `OneOf` (an index) and
    /// `Handle` (0 is the latest). There is none while an argument has no possible value.
    pub fn invocation(
        &mut self,
        operations: &[OpType],
        kind: usize,
        process: usize,
        pick: impl FnMut(usize) -> usize,
    ) -> Option<Invocation> {
        self.invocation_bringing(operations, kind, process, pick, |_| Brought::Fresh)
    }

    /// The same, with `bring` choosing each item.
    pub(crate) fn invocation_bringing(
        &mut self,
        operations: &[OpType],
        kind: usize,
        process: usize,
        mut pick: impl FnMut(usize) -> usize,
        mut bring: impl FnMut(&Self) -> Brought,
    ) -> Option<Invocation> {
        let declared = operations[kind].args();
        if declared.iter().any(|argument| self.options(*argument) == 0) {
            return None;
        }
        let mut call = Invocation {
            kind,
            arguments: Words::new(),
            shown: Words::new(),
            item: None,
        };
        for argument in declared {
            let (shown, given) = match argument {
                Arg::Handle => *self.handles.get(pick(self.handles.len()))?,
                Arg::OneOf(numbers) => {
                    [Word::plain((*numbers.get(pick(numbers.len()))?).into()); 2].into()
                }
                Arg::Process => [Word::plain(process as u64); 2].into(),
                _ => {
                    let item = self.take_item(bring(self))?;
                    call.item.get_or_insert(item);
                    (item, item)
                }
            };
            call.shown.push(shown);
            call.arguments.push(given);
        }
        Some(call)
    }

    /// Takes note of a handle in the reply, and returns the result.
    pub fn complete(&mut self, invocation: &Invocation, reply: Reply) -> Datum {
        let (result, handle) = reply.into_parts();
        if let Some(pair) = invocation.item.zip(handle) {
            self.handles.push_front(pair);
            self.handles.truncate(Self::HANDLES);
        }
        result
    }
}
