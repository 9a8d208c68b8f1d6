//! A collection's history, item by item.
//!
//! Gap `g` is the time between the events of ranks `g` and `g + 1`. An item's *core* is the gaps
//! from `first_return` up to `last_call`: it is in the collection then, under every linearization.

use std::borrow::Cow;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::recording::Id;
use crate::sort::sort_by_number;
use crate::span::{NONE, PENDING, Span};

#[derive(Clone, Copy)]
pub(crate) enum Action {
    Add(Id),
    /// With the result, unless it is pending. Null is "empty".
    Take(Option<Id>),
    Peek(Option<Id>),
}

/// An operation with its times.
#[derive(Clone, Copy)]
pub(super) struct Timed {
    pub op: u32,
    pub call: u32,
    pub ret: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Lifetime {
    pub item: Id,
    /// `NONE` for an initial item.
    pub add: u32,
    /// `NONE` for an item that is left over, and imagined to be taken after everything else.
    pub take: u32,
    pub add_call: u32,
    pub take_return: u32,
    /// Over all of the item's operations.
    pub first_return: u32,
    pub last_call: u32,
    /// The last call of its add and peeks.
    last_call_but_take: u32,
    /// The first return of its peeks and take.
    pub first_sighting: u32,
}

impl Lifetime {
    pub fn core(&self) -> Range<u32> {
        self.first_return..self.last_call
    }

    pub fn set_take(&mut self, op: u32, call: u32) {
        (self.take, self.last_call) = (op, call.max(self.last_call_but_take));
    }
}

pub(super) struct Lifetimes {
    /// By the call of the add.
    pub lives: Vec<Lifetime>,
    /// By life, and clipped to its add's call and its take's return.
    peeks: Vec<(u32, Timed)>,
    /// Takes and peeks that found nothing.
    pub empties: Vec<Timed>,
    pub pending_takes: Vec<Timed>,
    /// The last gap, after every event.
    pub end: u32,
}

pub(super) enum Obstacle {
    /// An item is null or is added twice, so results do not tell which add they belong to.
    Ambiguous(Id),
    /// These operations are impossible whatever the kind of collection.
    Impossible(Vec<u32>),
}

/// Finds an item's life, by a table where the items are small numbers.
enum ItemIndex {
    Dense(Vec<u32>),
    Sparse(FxHashMap<Id, u32>),
}

impl ItemIndex {
    #[inline]
    fn insert(&mut self, item: Id, life: u32) -> bool {
        match self {
            Self::Dense(table) => std::mem::replace(&mut table[item.0 as usize], life) == NONE,
            Self::Sparse(map) => map.insert(item, life).is_none(),
        }
    }

    #[inline]
    fn get(&self, item: Id) -> Option<u32> {
        match self {
            Self::Dense(table) => table
                .get(item.0 as usize)
                .copied()
                .filter(|&life| life != NONE),
            Self::Sparse(map) => map.get(&item).copied(),
        }
    }
}

/// Makes the times dense and leaves the first `shift` free, unless they are nearly so already.
fn dense(spans: &[Span], shift: u32) -> (Cow<'_, [Span]>, u32) {
    let times = || {
        spans
            .iter()
            .flat_map(|span| [span.call, span.ret])
            .filter(|&time| time != PENDING)
    };
    let last = times().max().unwrap_or(0);
    if shift == 0 && last as usize <= 4 * spans.len() {
        return (Cow::Borrowed(spans), last + 1);
    }
    let first = spans.first().map_or(0, |span| span.call);
    if last.saturating_sub(first) as usize <= 4 * spans.len() {
        let moved = |time| {
            if time == PENDING {
                time
            } else {
                time - first + shift
            }
        };
        let spans = spans.iter().map(|span| Span {
            call: moved(span.call),
            ret: moved(span.ret),
            ..*span
        });
        return (spans.collect(), last - first + shift + 1);
    }
    let mut sorted: Vec<u32> = times().collect();
    sorted.sort_unstable();
    let rank = |time| {
        sorted
            .binary_search(&time)
            .map_or(PENDING, |rank| rank as u32 + shift)
    };
    let ranked = spans.iter().map(|span| Span {
        call: rank(span.call),
        ret: rank(span.ret),
        ..*span
    });
    (ranked.collect(), sorted.len() as u32 + shift)
}

impl Lifetimes {
    pub fn new(spans: &[Span], actions: &[Action], initial: &[Id]) -> Result<Self, Obstacle> {
        let (spans, end) = dense(spans, 2 * initial.len() as u32);
        let timed = |op: usize| Timed {
            op: op as u32,
            call: spans[op].call,
            ret: spans[op].ret,
        };
        let adds = || {
            let before = initial.iter().zip(0..).map(|(&item, n)| {
                (
                    item,
                    Timed {
                        op: NONE,
                        call: 2 * n,
                        ret: 2 * n + 1,
                    },
                )
            });
            before.chain(
                actions
                    .iter()
                    .enumerate()
                    .filter_map(|(op, action)| match action {
                        Action::Add(item) => Some((*item, timed(op))),
                        _ => None,
                    }),
            )
        };
        let (count, largest) = adds().fold((0, 0), |(count, largest), (item, _)| {
            (count + 1, largest.max(item.0 as usize))
        });
        let mut index = match largest <= 8 * count + 64 {
            true => ItemIndex::Dense(vec![NONE; largest + 1]),
            false => ItemIndex::Sparse(FxHashMap::with_capacity_and_hasher(
                count,
                Default::default(),
            )),
        };
        let mut all = Self {
            lives: Vec::with_capacity(count),
            peeks: Vec::new(),
            empties: Vec::new(),
            pending_takes: Vec::new(),
            end,
        };
        for (item, add) in adds() {
            if item == Id::NULL || !index.insert(item, all.lives.len() as u32) {
                return Err(Obstacle::Ambiguous(item));
            }
            all.lives.push(Lifetime {
                item,
                add: add.op,
                take: NONE,
                add_call: add.call,
                take_return: end + 1,
                first_return: add.ret,
                last_call: end,
                last_call_but_take: add.call,
                first_sighting: end + 1,
            });
        }
        for (op, &action) in actions.iter().enumerate() {
            match action {
                Action::Add(_) | Action::Peek(None) => {}
                Action::Take(None) => all.pending_takes.push(timed(op)),
                Action::Take(Some(Id::NULL)) | Action::Peek(Some(Id::NULL)) => {
                    all.empties.push(timed(op))
                }
                Action::Take(Some(item)) | Action::Peek(Some(item)) => {
                    let seen = index.get(item).is_some_and(|life| {
                        all.sight(life, timed(op), matches!(action, Action::Take(_)))
                    });
                    if !seen {
                        return Err(Obstacle::Impossible(vec![op as u32]));
                    }
                }
            }
        }
        all.settle()
    }

    /// Records a take or peek of an item, unless it comes too early or is a second take.
    #[inline]
    fn sight(&mut self, number: u32, sighting: Timed, is_take: bool) -> bool {
        let life = &mut self.lives[number as usize];
        if sighting.ret < life.add_call || (is_take && life.take != NONE) {
            return false;
        }
        life.first_return = life.first_return.min(sighting.ret);
        life.first_sighting = life.first_sighting.min(sighting.ret);
        if is_take {
            life.set_take(sighting.op, sighting.call);
            life.take_return = sighting.ret;
        } else {
            life.last_call_but_take = life.last_call_but_take.max(sighting.call);
            life.last_call = life.last_call.max(sighting.call);
            self.peeks.push((number, sighting));
        }
        true
    }

    /// Clips the peeks, and drops the pending adds that nothing saw.
    fn settle(mut self) -> Result<Self, Obstacle> {
        let is_real = |life: &Lifetime| life.first_return != PENDING;
        sort_by_number(&mut self.peeks, |&(life, _)| life);
        let (mut counted, mut dropped) = (0, 0);
        for (number, peek) in &mut self.peeks {
            let life = &self.lives[*number as usize];
            if peek.call > life.take_return {
                return Err(Obstacle::Impossible(vec![peek.op]));
            }
            (peek.call, peek.ret) = (peek.call.max(life.add_call), peek.ret.min(life.take_return));
            dropped += self.lives[counted..*number as usize]
                .iter()
                .filter(|life| !is_real(life))
                .count() as u32;
            counted = *number as usize;
            *number -= dropped;
        }
        self.lives.retain(is_real);
        Ok(self)
    }

    pub fn all_peeks(&self) -> &[(u32, Timed)] {
        &self.peeks
    }

    /// In call order.
    pub fn peeks(&self, life: u32) -> impl Iterator<Item = Timed> + Clone {
        let start = self.peeks.partition_point(|&(owner, _)| owner < life);
        self.peeks[start..]
            .iter()
            .take_while(move |&&(owner, _)| owner == life)
            .map(|&(_, peek)| peek)
    }

    /// The operations on one item in a legal order: add, peeks, take.
    pub fn operations(&self, life: u32) -> impl Iterator<Item = u32> {
        let Lifetime { add, take, .. } = self.lives[life as usize];
        [add]
            .into_iter()
            .chain(self.peeks(life).map(|peek| peek.op))
            .chain([take])
            .filter(|&op| op != NONE)
    }
}

/// Lifetimes, and perhaps an empty result, that are not linearizable by themselves.
pub(super) struct Conflict {
    pub lives: Vec<u32>,
    pub empty: Option<Timed>,
    /// The lifetimes that the monitor had yet to place, if it can tell.
    pub remaining: Option<Vec<u32>>,
}

impl Conflict {
    pub fn among(lives: Vec<u32>, remaining: impl Iterator<Item = u32>) -> Self {
        Self {
            remaining: Some(remaining.collect()),
            ..lives.into()
        }
    }
}

impl From<Vec<u32>> for Conflict {
    fn from(lives: Vec<u32>) -> Self {
        Self {
            lives,
            empty: None,
            remaining: None,
        }
    }
}
