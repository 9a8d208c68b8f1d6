//! Linearizability as part of the state.
//!
//! Instead of its history a state carries the set of ways to explain it: each a state of the spec,
//! and the results of the pending calls that have already taken effect. Histories with the same
//! set have the same future. A return that no member explains is a violation. Sets are interned,
//! so a state holds one number.

use std::collections::BTreeSet;
use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};

use lariat_memory::machine::{Datum, Word};
use lariat_memory::{Arg, OpType};
use rustc_hash::FxHashMap;
use serde_json::Value;
use smallvec::SmallVec;

use crate::concrete::{Words, history_call, to_json};
use crate::spec::Oracle;

/// Set ids are encoded in three bytes.
const MOST_SETS: usize = 1 << 24;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Change {
    Call {
        process: usize,
        kind: usize,
        arguments: Words,
    },
    Return {
        process: usize,
        result: Datum,
    },
    Rename(SmallVec<[u8; 16]>),
}

/// One thread's memory of changes, which spares it the lock.
#[derive(Debug, Default)]
pub(super) struct Cache(FxHashMap<(u32, Change), Option<u32>>);

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Explanation {
    state: u32,
    /// For each process, the id of its pending call's result, if the call has taken effect.
    results: SmallVec<[Option<u32>; 4]>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Set {
    /// For each process, the id of its pending call.
    calls: Vec<Option<u32>>,
    explanations: BTreeSet<Explanation>,
}

/// Numbers values in the order in which they are first seen.
#[derive(Debug)]
pub(crate) struct Interner<T> {
    pub(crate) values: Vec<T>,
    ids: FxHashMap<T, u32>,
}

impl<T: Clone + Eq + Hash> Interner<T> {
    pub(crate) fn new() -> Self {
        Self {
            values: Vec::new(),
            ids: FxHashMap::default(),
        }
    }

    pub(crate) fn id(&mut self, value: T) -> u32 {
        *self.ids.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }
}

struct Tables {
    operations: &'static [OpType],
    oracle: Box<dyn Oracle>,
    sets: Interner<Set>,
    calls: Interner<(usize, Words)>,
    results: Interner<String>,
    /// For a state and a call: each result with the state that it leaves.
    outcomes: FxHashMap<(u32, u32), Vec<(u32, u32)>>,
    explanations: usize,
}

pub(super) struct Linearizations(Mutex<Tables>);

impl Linearizations {
    /// Set 0 explains the empty history.
    pub(super) fn new(
        oracle: Box<dyn Oracle>,
        operations: &'static [OpType],
        processes: usize,
    ) -> Self {
        let mut sets = Interner::new();
        let start = Explanation {
            state: 0,
            results: vec![None; processes].into(),
        };
        sets.id(Set {
            calls: vec![None; processes],
            explanations: [start].into(),
        });
        let (calls, results, outcomes) = (Interner::new(), Interner::new(), FxHashMap::default());
        Self(Mutex::new(Tables {
            operations,
            oracle,
            sets,
            calls,
            results,
            outcomes,
            explanations: 0,
        }))
    }

    pub(super) fn call(
        &self,
        cache: &mut Cache,
        set: u32,
        process: usize,
        kind: usize,
        arguments: Words,
    ) -> u32 {
        self.apply(
            cache,
            set,
            Change::Call {
                process,
                kind,
                arguments,
            },
        )
        .expect("a call loses no explanation")
    }

    /// `None` if nothing explains the result.
    pub(super) fn finish(
        &self,
        cache: &mut Cache,
        set: u32,
        process: usize,
        result: Datum,
    ) -> Option<u32> {
        self.apply(cache, set, Change::Return { process, result })
    }

    pub(super) fn rename(&self, cache: &mut Cache, set: u32, order: &[u8]) -> u32 {
        self.apply(cache, set, Change::Rename(order.into()))
            .expect("a renaming loses no explanation")
    }

    /// The item that a process's pending call brought.
    pub(super) fn item(&self, set: u32, process: usize) -> Option<Word> {
        let tables = self.tables();
        let (kind, arguments) =
            &tables.calls.values[tables.sets.values[set as usize].calls[process]? as usize];
        Some(
            arguments[tables.operations[*kind]
                .args()
                .iter()
                .position(|argument| *argument == Arg::Item)?],
        )
    }

    /// About how much memory the sets take; without limit once their ids are about to run out.
    pub(super) fn bytes(&self) -> u64 {
        let tables = self.tables();
        match tables.sets.values.len() {
            sets if sets > MOST_SETS / 2 => u64::MAX / 2,
            sets => (sets * 2_000 + tables.explanations * 160) as u64,
        }
    }

    fn tables(&self) -> MutexGuard<'_, Tables> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn apply(&self, cache: &mut Cache, set: u32, change: Change) -> Option<u32> {
        *cache
            .0
            .entry((set, change))
            .or_insert_with_key(|(set, change)| self.tables().apply(*set, change))
    }
}

impl Tables {
    fn apply(&mut self, set: u32, change: &Change) -> Option<u32> {
        let mut next = self.sets.values[set as usize].clone();
        match change {
            Change::Call {
                process,
                kind,
                arguments,
            } => {
                next.calls[*process] = Some(self.calls.id((*kind, arguments.clone())));
                self.let_calls_take_effect(&mut next);
            }
            Change::Return { process, result } => {
                let result = Some(self.result_id(&to_json(result)));
                let settle =
                    |mut way: Explanation| (way.results[*process].take() == result).then_some(way);
                next.calls[*process] = None;
                next.explanations = next.explanations.into_iter().filter_map(settle).collect();
            }
            Change::Rename(order) => {
                let moved = |old: &[Option<u32>]| {
                    order
                        .iter()
                        .map(|from| old[usize::from(*from)])
                        .collect::<Vec<_>>()
                };
                let rename = |way: &Explanation| Explanation {
                    state: way.state,
                    results: moved(&way.results).into(),
                };
                next = Set {
                    calls: moved(&next.calls),
                    explanations: next.explanations.iter().map(rename).collect(),
                };
            }
        }
        let (size, known) = (next.explanations.len(), self.sets.values.len());
        let id = (size > 0).then(|| self.sets.id(next));
        self.explanations += size * (self.sets.values.len() - known);
        id
    }

    fn result_id(&mut self, result: &Value) -> u32 {
        self.results.id(result.to_string())
    }

    /// Adds every way for pending calls to take effect, in any order.
    fn let_calls_take_effect(&mut self, set: &mut Set) {
        let mut fresh: Vec<Explanation> = set.explanations.iter().cloned().collect();
        while let Some(way) = fresh.pop() {
            for (process, call) in set.calls.iter().enumerate() {
                let (Some(call), None) = (*call, way.results[process]) else {
                    continue;
                };
                for (result, state) in self.outcomes(way.state, call) {
                    let mut next = Explanation {
                        state,
                        results: way.results.clone(),
                    };
                    next.results[process] = Some(result);
                    if set.explanations.insert(next.clone()) {
                        fresh.push(next);
                    }
                }
            }
        }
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
            .iter()
            .map(|(result, next)| (self.result_id(result), *next))
            .collect();
        self.outcomes.insert((state, call), outcomes.clone());
        outcomes
    }
}
