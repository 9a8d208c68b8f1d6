//! Linearizability as part of the state.
//!
//! Instead of its history a state carries the set of ways to explain it: each a state of the spec,
//! and the results of the pending calls that have already taken effect. Histories with the same
//! set have the same future. A return that no member explains is a violation. Sets are interned,
//! so a state holds one number.
//!
//! With store buffers a process can have several open calls. They then stand in a row of slots, the
//! oldest first, and take effect and return in that order.

use std::collections::BTreeSet;
use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};

use lariat_history::Meter;
use lariat_machine::{Words, history_call, to_json};
use lariat_memory::machine::{Datum, Kind, Word};
use lariat_memory::{Arg, OpType};
use rustc_hash::FxHashMap;
use serde_json::Value;
use smallvec::SmallVec;

use crate::interner::Interner;
use crate::spec::{Oracle, rename_items};

/// Set ids are encoded in three bytes.
const MOST_SETS: usize = 1 << 24;
const BYTES_PER_ENTRY: usize = 160;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Change {
    Call {
        process: usize,
        kind: usize,
        arguments: Words,
    },
    Return {
        process: usize,
        result: Datum,
    },
}

/// One thread's memory of changes, which spares it the lock.
#[derive(Debug, Default)]
pub(crate) struct SetCache {
    changes: FxHashMap<(u32, Change), Option<u32>>,
    owed: FxHashMap<(u32, u8), bool>,
    renamings: FxHashMap<(u32, RenamingKey), (u32, u8)>,
}

/// An order of processes, followed by one of items.
type RenamingKey = SmallVec<[u8; 16]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Explanation {
    /// A state of the spec, as its `Oracle` numbers them.
    state: u32,
    /// For each process, the id of its pending call's result, if the call has taken effect.
    results: SmallVec<[Option<u32>; 4]>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct LinearizationSet {
    /// For each process, the id of its pending call.
    calls: Vec<Option<u32>>,
    explanations: BTreeSet<Explanation>,
}

struct Tables {
    /// How many slots each process has.
    slots: usize,
    operations: &'static [OpType],
    oracle: Box<dyn Oracle>,
    sets: Interner<LinearizationSet>,
    /// Each a type and its arguments.
    calls: Interner<(usize, Words)>,
    results: Interner<Value>,
    /// For a state and a call: each result with the state that it leaves.
    outcomes: FxHashMap<(u32, u32), Vec<(u32, u32)>>,
    /// The set after each call so far. Working one out can run into the budget, and a path that a
    /// search has found must still be there to follow when the time is up.
    after_calls: FxHashMap<(u32, Change), u32>,
    /// How many explanations the sets have in all, and how many entries the caches.
    explanations: usize,
    cached: usize,
    meter: Meter,
}

pub(crate) struct Linearizations {
    tables: Mutex<Tables>,
    pub(crate) renames_items: bool,
}

impl Linearizations {
    /// Set 0 explains the empty history.
    pub(crate) fn new(
        oracle: Box<dyn Oracle>,
        operations: &'static [OpType],
        processes: usize,
        slots: usize,
        renames_items: bool,
        meter: Meter,
    ) -> Self {
        let mut sets = Interner::new();
        let start = Explanation {
            state: 0,
            results: vec![None; processes * slots].into(),
        };
        sets.id(LinearizationSet {
            calls: vec![None; processes * slots],
            explanations: [start].into(),
        });
        let (calls, results, outcomes) = (Interner::new(), Interner::new(), FxHashMap::default());
        Self {
            renames_items,
            tables: Mutex::new(Tables {
                slots,
                operations,
                oracle,
                sets,
                calls,
                results,
                outcomes,
                after_calls: FxHashMap::default(),
                explanations: 0,
                cached: 0,
                meter,
            }),
        }
    }

    /// Moves the processes into this order and, if items are renamed, numbers them as they stand
    /// in `items`, followed by those that only the set knows. Also gives the highest new number.
    #[inline]
    pub(crate) fn rename(
        &self,
        cache: &mut SetCache,
        set: u32,
        order: &[u8],
        items: &[u32],
    ) -> (u32, u8) {
        let key = order
            .iter()
            .copied()
            .chain(items.iter().map(|item| *item as u8))
            .collect();
        *cache.renamings.entry((set, key)).or_insert_with(|| {
            let mut tables = self.tables();
            tables.cached += 1;
            tables.rename(
                set,
                order,
                self.renames_items
                    .then(|| items.iter().map(|item| u64::from(*item)).collect()),
            )
        })
    }

    /// Whether, however the history is explained, the spec lets a new call return that has no
    /// arguments and one of the types whose bits are set; a removal has to get an item. Pending
    /// removals, and pending calls of those types, are taken to have had no effect.
    pub(crate) fn owes_a_result(&self, cache: &mut SetCache, set: u32, kinds: u8) -> bool {
        *cache
            .owed
            .entry((set, kinds))
            .or_insert_with(|| self.tables().owes_a_result(set, kinds))
    }

    /// The item that a process's pending call brought.
    pub(crate) fn item(&self, set: u32, process: usize) -> Option<Word> {
        let tables = self.tables();
        let own = &tables.sets.values[set as usize].calls[process * tables.slots..][..tables.slots];
        let (kind, arguments) = &tables.calls.values[*own.iter().flatten().next_back()? as usize];
        Some(
            arguments[tables.operations[*kind]
                .args()
                .iter()
                .position(|argument| *argument == Arg::Item)?],
        )
    }

    /// About how much memory the sets take; without limit once their ids are about to run out.
    pub(crate) fn bytes(&self) -> u64 {
        let tables = self.tables();
        match tables.sets.values.len() {
            sets if sets > MOST_SETS / 2 => u64::MAX / 2,
            sets => (sets * 1_000 + (tables.explanations + tables.cached) * BYTES_PER_ENTRY) as u64,
        }
    }

    fn tables(&self) -> MutexGuard<'_, Tables> {
        self.tables.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The set after a change. `None` after a return means that nothing explains its result, and
    /// after a call that the budget ran out: n pending calls have n! orders.
    pub(crate) fn apply(&self, cache: &mut SetCache, set: u32, change: Change) -> Option<u32> {
        *cache
            .changes
            .entry((set, change))
            .or_insert_with_key(|(set, change)| self.tables().apply(*set, change))
    }
}

impl Tables {
    fn apply(&mut self, set: u32, change: &Change) -> Option<u32> {
        self.cached += 1;
        if matches!(change, Change::Return { .. }) {
            return self.work_out(set, change);
        }
        let key = (set, change.clone());
        if let Some(known) = self.after_calls.get(&key) {
            return Some(*known);
        }
        let next = self.work_out(set, change)?;
        self.after_calls.insert(key, next);
        Some(next)
    }

    fn work_out(&mut self, set: u32, change: &Change) -> Option<u32> {
        let mut next = self.sets.values[set as usize].clone();
        match change {
            Change::Call {
                process,
                kind,
                arguments,
            } => {
                let own = &mut next.calls[process * self.slots..][..self.slots];
                *own.iter_mut().find(|call| call.is_none())? =
                    Some(self.calls.id((*kind, arguments.clone())));
                self.let_calls_take_effect(&mut next)?;
            }
            Change::Return { process, result } => {
                let result = Some(self.results.id(to_json(result)));
                let take_oldest = |all: &mut [Option<u32>]| {
                    let own = &mut all[process * self.slots..][..self.slots];
                    own.rotate_left(1);
                    own[self.slots - 1].take()
                };
                let settle =
                    |mut way: Explanation| (take_oldest(&mut way.results) == result).then_some(way);
                take_oldest(&mut next.calls);
                next.explanations = next.explanations.into_iter().filter_map(settle).collect();
            }
        }
        self.intern(next)
    }

    fn owes_a_result(&mut self, set: u32, kinds: u8) -> bool {
        let LinearizationSet {
            calls,
            explanations,
        } = self.sets.values[set as usize].clone();
        let is_waiter = |call: u32| {
            let pending = self.calls.values[call as usize].0;
            kinds >> pending & 1 == 1 || self.operations[pending].is_removal()
        };
        let waiters = Vec::from_iter(
            (0..calls.len()).filter(|process| calls[*process].is_some_and(is_waiter)),
        );
        explanations
            .iter()
            .filter(|way| {
                waiters
                    .iter()
                    .all(|process| way.results[*process].is_none())
            })
            .all(|way| {
                let mut asked = (0..self.operations.len()).filter(|kind| kinds >> kind & 1 == 1);
                asked.any(|kind| self.has_result(way.state, kind))
            })
    }

    /// Whether a call without arguments can return in this state, and a removal only with an item.
    fn has_result(&mut self, state: u32, kind: usize) -> bool {
        let call = self.calls.id((kind, Words::new()));
        let empty = self.operations[kind]
            .is_removal()
            .then(|| self.results.id(Value::Null));
        let outcomes = self.outcomes(state, call);
        !outcomes.is_empty() && outcomes.iter().all(|(result, _)| Some(*result) != empty)
    }

    /// Gives the renamed set, and how many items it and the state have together.
    fn rename(&mut self, set: u32, order: &[u8], mut items: Option<Vec<u64>>) -> (u32, u8) {
        // With store buffers nothing is renamed.
        if self.slots > 1 {
            return (set, 0);
        }
        let old = self.sets.values[set as usize].clone();
        let moved =
            |old: &[Option<u32>]| Vec::from_iter(order.iter().map(|from| old[usize::from(*from)]));
        let mut calls = moved(&old.calls);
        let mut ways = Vec::from_iter(old.explanations.iter().map(|way| Explanation {
            state: way.state,
            results: moved(&way.results).into(),
        }));
        if let Some(items) = &mut items {
            let mut name = |item: u64| {
                let position = items
                    .iter()
                    .position(|known| *known == item)
                    .unwrap_or(items.len());
                items.extend((position == items.len()).then_some(item));
                position as u64
            };
            for call in calls.iter_mut().flatten() {
                let (kind, arguments) = &self.calls.values[*call as usize];
                let renamed = arguments
                    .iter()
                    .map(|item| Word::new(Kind::Item, name(item.id() as u64) as u32, 0));
                *call = self.calls.id((*kind, renamed.collect()));
            }
            // Ids depend on the timing of threads, so the other items are named in their old order.
            let mut others = BTreeSet::new();
            self.rename_ways(&mut ways, &mut |item| {
                others.insert(item);
                item
            });
            others.into_iter().for_each(|item| _ = name(item));
            self.rename_ways(&mut ways, &mut name);
        }
        let id = self.intern(LinearizationSet {
            calls,
            explanations: ways.into_iter().collect(),
        });
        (
            id.expect("a renaming loses no explanation"),
            items.map_or(0, |items| items.len() as u8 - 1),
        )
    }

    fn rename_ways(&mut self, ways: &mut [Explanation], name: &mut dyn FnMut(u64) -> u64) {
        for way in ways {
            way.state = self.oracle.rename(way.state, name);
            for result in way.results.iter_mut().flatten() {
                let old = &self.results.values[*result as usize];
                let new = rename_items(old, name);
                if new != *old {
                    *result = self.results.id(new);
                }
            }
        }
    }

    fn intern(&mut self, next: LinearizationSet) -> Option<u32> {
        let (size, known) = (next.explanations.len(), self.sets.values.len());
        let id = (size > 0).then(|| self.sets.id(next));
        self.explanations += size * (self.sets.values.len() - known);
        id
    }

    /// Adds every way for pending calls to take effect, in any order, unless the budget runs out.
    fn let_calls_take_effect(&mut self, set: &mut LinearizationSet) -> Option<()> {
        let mut fresh: Vec<Explanation> = set.explanations.iter().cloned().collect();
        while let Some(way) = fresh.pop() {
            let bytes = (self.explanations + set.explanations.len()) * BYTES_PER_ENTRY;
            if bytes as u64 > self.meter.max_memory() || self.meter.check_time().is_err() {
                return None;
            }
            for (slot, call) in set.calls.iter().enumerate() {
                let is_next = slot % self.slots == 0 || way.results[slot - 1].is_some();
                let (Some(call), None, true) = (*call, way.results[slot], is_next) else {
                    continue;
                };
                for (result, state) in self.outcomes(way.state, call) {
                    let mut next = Explanation {
                        state,
                        results: way.results.clone(),
                    };
                    next.results[slot] = Some(result);
                    if set.explanations.insert(next.clone()) {
                        fresh.push(next);
                    }
                }
            }
        }
        Some(())
    }

    fn outcomes(&mut self, state: u32, call: u32) -> Vec<(u32, u32)> {
        if let Some(known) = self.outcomes.get(&(state, call)) {
            return known.clone();
        }
        let (kind, arguments) = &self.calls.values[call as usize];
        let outcomes = self
            .oracle
            .outcomes(state, &history_call(&self.operations[*kind], arguments));
        let outcomes: Vec<_> = outcomes
            .into_iter()
            .map(|(result, next)| (self.results.id(result), next))
            .collect();
        self.outcomes.insert((state, call), outcomes.clone());
        outcomes
    }
}
