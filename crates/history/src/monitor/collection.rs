//! Decides a queue, stack or priority queue in which no item is added twice.
//!
//! The monitors proper take complete histories. This module decides which left-over items the
//! pending takes removed.
//!
//! The queue and stack monitors place items one by one, until none is left or they are stuck. Cut
//! the history anywhere, and let each take that is open there remove the item that it gives later.
//! Then no core grows before the cut, and no operation has less time, so the same items can be
//! placed in the same order, and the empty results where they were. To show that a prefix passes,
//! it is therefore enough to run the monitor on the items that remained.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

pub(crate) use super::lifetimes::Action;
use super::lifetimes::{Conflict, Lifetimes, Obstacle, Timed};
use super::{cover, priority_queue, queue, stack};
use crate::budget::Meter;
use crate::builtin::Object;
use crate::recording::Id;
use crate::sort::sort_by_number;
use crate::span::{Decision, Hint, NONE, Span};

pub(crate) struct Collection<'a> {
    pub object: Object,
    pub spans: &'a [Span],
    pub actions: Vec<Action>,
    pub initial: &'a [Id],
    /// The takes that return after `spans` ends, each with the item that it then gives.
    pub later_results: Vec<(u32, Id)>,
}

impl Collection<'_> {
    /// An item that keeps the monitor from applying.
    pub fn ambiguous_item(&self) -> Option<Id> {
        match Lifetimes::new(self.spans, &self.actions, self.initial) {
            Err(Obstacle::Ambiguous(item)) => Some(item),
            _ => None,
        }
    }

    /// `ascending` sorts items by priority and gives their places. There is no answer when an item
    /// is ambiguous, or the pending takes leave more cases than `allowance` pays for.
    pub fn decide(
        self,
        ascending: impl Fn(&[Id]) -> Vec<u32>,
        linearize: bool,
        allowance: &mut u64,
        meter: &Meter,
    ) -> Option<Decision> {
        let all = match Lifetimes::new(self.spans, &self.actions, self.initial) {
            Ok(all) => all,
            Err(Obstacle::Ambiguous(_)) => return None,
            Err(Obstacle::Impossible(ops)) => return Some(Decision::Violated(Hint::Suspects(ops))),
        };
        drop(self.actions);
        let mut descending = Vec::new();
        if self.object == Object::PriorityQueue {
            descending = ascending(&all.lives.iter().map(|life| life.item).collect::<Vec<_>>());
            descending.reverse();
        }
        let (object, cost, suspects) = (self.object, self.spans.len() as u64, BTreeSet::new());
        let mut cases = PendingTakes {
            object,
            all,
            descending,
            linearize,
            cost,
            allowance,
            meter,
            suspects,
        };
        if cases.all.pending_takes.is_empty() {
            return Some(cases.decide_complete(self.initial.is_empty()));
        }
        Some(match cases.decide(&self.later_results)? {
            Some(order) => Decision::Holds(order),
            None => Decision::Violated(Hint::Suspects(cases.suspects.into_iter().collect())),
        })
    }

    /// Whether a queue or stack passes if each pending take removes just the item that it gives later.
    pub fn passes_with_later_results(self) -> bool {
        let Ok(mut all) = Lifetimes::new(self.spans, &self.actions, self.initial) else {
            return false;
        };
        let takes = all.pending_takes.clone();
        take_later_results(&mut all, &takes, &self.later_results);
        cover::place_empties(&all).is_ok()
            && match self.object {
                Object::Queue => queue::retire(&all).is_ok(),
                _ => stack::peel(&all).is_ok(),
            }
    }
}

/// Gives each of `takes` the left-over item that it gives later. Returns the lives of those items.
fn take_later_results(
    all: &mut Lifetimes,
    takes: &[Timed],
    later_results: &[(u32, Id)],
) -> Vec<u32> {
    let takers = FxHashMap::from_iter(later_results.iter().map(|&(op, item)| (item, op)));
    let place = |op: &u32| takes.binary_search_by_key(op, |take| take.op).ok();
    let mut taken = Vec::new();
    for (life, number) in all.lives.iter_mut().zip(0..) {
        if life.take == NONE
            && let Some(place) = takers.get(&life.item).and_then(place)
        {
            life.set_take(takes[place].op, takes[place].call);
            taken.push(number);
        }
    }
    taken
}

struct PendingTakes<'a> {
    object: Object,
    all: Lifetimes,
    descending: Vec<u32>,
    linearize: bool,
    /// The number of operations, which is what one case takes from the allowance.
    cost: u64,
    allowance: &'a mut u64,
    meter: &'a Meter,
    /// The operations of every conflict so far.
    suspects: BTreeSet<u32>,
}

/// No answer; or an answer, which is a linearization or that there is none.
type Answer = Option<Option<Vec<u32>>>;

impl PendingTakes<'_> {
    /// Decides a history without pending takes. Only if it `starts_empty` do the operations on
    /// some of its items make a history by themselves.
    fn decide_complete(mut self, starts_empty: bool) -> Decision {
        let remaining = match self.run() {
            Ok(order) => return Decision::Holds(order),
            Err(conflict) => conflict.remaining.filter(|_| starts_empty),
        };
        let suspects = self.suspects.into_iter().collect();
        let Some(remaining) = remaining else {
            return Decision::Violated(Hint::Suspects(suspects));
        };
        let mut is_left = vec![false; self.cost as usize];
        for life in remaining {
            self.all
                .operations(life)
                .for_each(|op| is_left[op as usize] = true);
        }
        let rest = (0..is_left.len() as u32)
            .filter(|&op| is_left[op as usize])
            .collect();
        Decision::Violated(Hint::Remainder { suspects, rest })
    }

    fn decide(&mut self, later_results: &[(u32, Id)]) -> Answer {
        let takes = self.all.pending_takes.clone();
        if self.object == Object::Queue {
            // An item that was added earlier has to be out no later. Only peeks can upset that.
            let mut left_over = self.left_over();
            sort_by_number(&mut left_over, |&life| {
                self.all.lives[life as usize].first_return
            });
            for (&life, take) in left_over.iter().zip(&takes) {
                self.all.lives[life as usize].set_take(take.op, take.call);
                self.suspects.extend(self.all.operations(life));
            }
            let outcome = self.run();
            if outcome.is_ok() || self.all.all_peeks().is_empty() {
                return Some(outcome.ok());
            }
            self.leave(&left_over);
        }
        match self.guess(&takes, later_results) {
            Some(order) => Some(Some(order)),
            None => self.branch(&takes),
        }
    }

    /// Lets each take remove the item that it gives later. In a prefix that passes this is mostly
    /// right, and saves a run for each take. A wrong guess proves nothing.
    fn guess(&mut self, takes: &[Timed], later_results: &[(u32, Id)]) -> Option<Vec<u32>> {
        if later_results.is_empty() {
            return None;
        }
        let taken = take_later_results(&mut self.all, takes, later_results);
        let order = (!taken.is_empty()).then(|| self.monitor().ok()).flatten();
        self.leave(&taken);
        order
    }

    fn left_over(&self) -> Vec<u32> {
        (0..self.all.lives.len() as u32)
            .filter(|&life| self.all.lives[life as usize].take == NONE)
            .collect()
    }

    fn leave(&mut self, lives: &[u32]) {
        lives
            .iter()
            .for_each(|&life| self.all.lives[life as usize].set_take(NONE, self.all.end));
    }

    /// A conflict goes away only if one of the `free` takes removes one of its left-over items.
    fn branch(&mut self, free: &[Timed]) -> Answer {
        *self.allowance = self.allowance.checked_sub(2 * self.cost)?;
        self.meter.check_time().ok()?;
        let mut conflict = match self.run() {
            Ok(order) => return Some(Some(order)),
            Err(conflict) => conflict,
        };
        let horizon = self.last_event(&conflict);
        let useful = free.partition_point(|take| take.call < horizon);
        conflict
            .lives
            .retain(|&life| self.all.lives[life as usize].take == NONE);
        conflict.lives.dedup();
        if useful == 0 || conflict.lives.is_empty() || !self.passes_if_all_are_taken(free[0]) {
            return Some(None);
        }
        // An earlier take can do all that a later one can, so the earlier ones are saved.
        for place in (0..useful).rev() {
            let rest = [&free[..place], &free[place + 1..]].concat();
            for &life in &conflict.lives {
                self.all.lives[life as usize].set_take(free[place].op, free[place].call);
                if let Some(order) = self.branch(&rest)? {
                    return Some(Some(order));
                }
                self.leave(&[life]);
            }
            // Trying the takes in every order is in vain if there are too few of them.
            if place > 0 && place + 1 == useful && !self.passes_with_copies(free[0], free.len())? {
                break;
            }
        }
        Some(None)
    }

    /// Whether `count` takes would be enough, if all were called as early as `first`.
    fn passes_with_copies(&mut self, first: Timed, count: usize) -> Option<bool> {
        *self.allowance = self.allowance.checked_sub(self.cost)?;
        self.meter.check_time().ok()?;
        let Err(mut conflict) = self.run_for_verdict() else {
            return Some(true);
        };
        conflict.lives.dedup();
        for life in conflict.lives {
            if count > 0 && self.all.lives[life as usize].take == NONE {
                self.all.lives[life as usize].set_take(first.op, first.call);
                let passes = self.passes_with_copies(first, count - 1);
                self.leave(&[life]);
                if passes != Some(false) {
                    return passes;
                }
            }
        }
        Some(false)
    }

    /// The most that the free takes could do, if each left-over item had a copy of the first.
    fn passes_if_all_are_taken(&mut self, first: Timed) -> bool {
        let left_over = self.left_over();
        left_over
            .iter()
            .for_each(|&life| self.all.lives[life as usize].set_take(NONE, first.call));
        let passes = self.run_for_verdict().is_ok();
        self.leave(&left_over);
        passes
    }

    fn run_for_verdict(&mut self) -> Result<(), Conflict> {
        let linearize = std::mem::take(&mut self.linearize);
        let outcome = self.run().map(drop);
        self.linearize = linearize;
        outcome
    }

    fn last_event(&self, conflict: &Conflict) -> u32 {
        let times = conflict.lives.iter().flat_map(|&number| {
            let life = &self.all.lives[number as usize];
            let peeks = self.all.peeks(number).map(|peek| peek.ret);
            peeks.chain([life.first_return, life.last_call, life.take_return])
        });
        times
            .chain(conflict.empty.map(|empty| empty.ret))
            .filter(|&time| time < self.all.end)
            .max()
            .unwrap_or(0)
    }

    fn run(&mut self) -> Result<Vec<u32>, Conflict> {
        self.monitor().inspect_err(|conflict| {
            let operations = conflict
                .lives
                .iter()
                .flat_map(|&life| self.all.operations(life));
            self.suspects
                .extend(operations.chain(conflict.empty.map(|empty| empty.op)));
        })
    }

    fn monitor(&self) -> Result<Vec<u32>, Conflict> {
        let all = &self.all;
        let empty_gaps = cover::place_empties(all)?;
        let gaps = self.linearize.then_some(empty_gaps.as_slice());
        Ok(match self.object {
            Object::Queue => {
                let retired = queue::retire(all)?;
                gaps.map(|gaps| queue::linearize(all, retired, gaps))
                    .unwrap_or_default()
            }
            Object::Stack => {
                let peeling = stack::peel(all)?;
                gaps.map(|gaps| stack::linearize(&peeling, gaps))
                    .unwrap_or_default()
            }
            _ => priority_queue::sweep(all, &self.descending, gaps)?,
        })
    }
}
