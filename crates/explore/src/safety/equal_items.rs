//! Finds out whether a spec tells equal items from distinct ones.
//!
//! Calls bring equal items once the code compares two. But a set that forgets to compare its items
//! is wrong for just that reason, and with distinct ones it would pass. So the spec is asked too.
//! It gets short sequences of calls twice: with a new item each time, and with one item throughout.
//! If it only moves items around, the results are the same but for the items in them.

use std::collections::VecDeque;

use lariat_machine::history_call;
use lariat_memory::Arg;
use lariat_memory::machine::{Kind, Word, catch};
use lariat_progress::Error;
use rustc_hash::FxHashSet;
use serde_json::Value;

use crate::model::{Clients, Items, Setting};
use crate::spec::{Oracle, rename_items};
use crate::subject::Subject;

/// Items are numbered from here, so that a small count in a result is not taken for one.
const FIRST_ITEM: u32 = 21;
/// The sequences are tried shortest first, up to this length and this many calls in all.
const LONGEST_SEQUENCE: usize = 6;
const MOST_CALLS: usize = 2_000;

/// Chooses the items that calls bring in the first search.
pub(super) fn choose_items(subject: &Subject, setting: &mut Setting) -> Result<(), Error> {
    let (operations, clients) = (subject.ops(), &setting.clients);
    setting.spec_compares_items = clients.pass(operations, Arg::Item)
        && subject.renaming_oracle().is_none()
        && compares_items(&mut *subject.oracle()?, subject, clients);
    // A history tells handles apart by their items. And a user's spec may count on distinct ones,
    // as one does that keeps a pool's items in a set.
    let may_be_equal = !clients.pass(operations, Arg::Handle)
        && !subject.has_own_spec()
        && !subject.has_distinct_items();
    if setting.spec_compares_items && may_be_equal {
        setting.items = Items::Few;
    }
    Ok(())
}

/// The spec's states after the same calls.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Pair {
    distinct: u32,
    equal: u32,
    next_item: u32,
}

fn compares_items(oracle: &mut dyn Oracle, subject: &Subject, clients: &Clients) -> bool {
    let operations = subject.ops();
    let mut kinds = clients.used(operations);
    kinds.retain(|kind| !operations[*kind].args().contains(&Arg::Handle));
    let calls = Vec::from_iter(kinds.into_iter().flat_map(|kind| {
        let lists = argument_lists(operations[kind].args(), clients.processes());
        lists.into_iter().map(move |list| (&operations[kind], list))
    }));
    let start = Pair {
        distinct: 0,
        equal: 0,
        next_item: FIRST_ITEM,
    };
    let (mut queue, mut seen) = (VecDeque::from([(start, 1)]), FxHashSet::default());
    let mut allowance = 0..MOST_CALLS;
    while let Some((pair, length)) = queue.pop_front() {
        for ((operation, list), _) in calls.iter().zip(&mut allowance) {
            let mut fresh = pair.next_item..;
            let mut outcomes = |state, item: &mut dyn FnMut() -> u32| {
                let word = |given: &Option<Word>| {
                    given.unwrap_or_else(|| Word::new(Kind::Item, item(), 0))
                };
                let call = history_call(operation, &Vec::from_iter(list.iter().map(word)));
                // A spec may refuse a call that no client would make here, such as a second unlock.
                catch(|| oracle.outcomes(state, &call)).ok()
            };
            let distinct = outcomes(pair.distinct, &mut || fresh.next().unwrap_or(FIRST_ITEM));
            let Some((distinct, equal)) = distinct.zip(outcomes(pair.equal, &mut || FIRST_ITEM))
            else {
                continue;
            };
            let distinct = Vec::from_iter(
                (distinct.iter())
                    .map(|(result, state)| (with_one_item(result, fresh.start), *state)),
            );
            if (equal.iter()).any(|(result, _)| state_after(&distinct, result).is_none()) {
                return true;
            }
            for (result, state) in &distinct {
                let Some(equal) = state_after(&equal, result) else {
                    return true;
                };
                let next = Pair {
                    distinct: *state,
                    equal,
                    next_item: fresh.start,
                };
                if length < LONGEST_SEQUENCE && seen.insert(next) {
                    queue.push_back((next, length + 1));
                }
            }
        }
    }
    false
}

/// Every way to give the arguments that are numbers. An item is `None`.
fn argument_lists(arguments: &[Arg], processes: usize) -> Vec<Vec<Option<Word>>> {
    arguments.iter().fold(vec![Vec::new()], |lists, argument| {
        let number = |number: u32| Some(Word::plain(number.into()));
        let values = match argument {
            Arg::OneOf(numbers) => numbers.iter().copied().map(number).collect(),
            Arg::Process => (0..processes as u32).map(number).collect(),
            _ => vec![None],
        };
        let longer = lists.iter().flat_map(|list| {
            values
                .iter()
                .map(move |value| [&list[..], &[*value]].concat())
        });
        longer.take(MOST_CALLS).collect()
    })
}

/// The result with the first item in place of each one below `next_item`.
fn with_one_item(result: &Value, next_item: u32) -> Value {
    let items = u64::from(FIRST_ITEM)..u64::from(next_item);
    rename_items(result, &mut |number| match items.contains(&number) {
        true => items.start,
        false => number,
    })
}

fn state_after(outcomes: &[(Value, u32)], result: &Value) -> Option<u32> {
    let found = outcomes.iter().find(|(own, _)| own == result);
    found.map(|(_, state)| *state)
}
