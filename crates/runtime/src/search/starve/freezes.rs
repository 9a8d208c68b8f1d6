//! The schedules in which one thread is frozen and another runs alone, which is how blocking shows.
//!
//! A thread is frozen after each step of its first few calls. Some structures block only now and
//! then, as when they resize, so it then runs on for long, and is frozen after each step that came
//! from a new place in the code.

use std::hash::{Hash, Hasher};

use lariat_scheduler::Thread;
use rustc_hash::{FxHashSet, FxHasher};

use crate::machine::Machine;
use crate::pattern::{Pattern, Turn, Until};
use crate::platform::thread;

/// Every step counts until the thread has completed this many calls, or taken this many steps.
const FIRST: (u64, u32) = (4, 200);
/// The steps of the long run, and the most new places that are taken from it.
const LONG_RUN: u32 = 2000;
const MOST_PLACES: usize = 64;
/// A place is this many return addresses, since unoptimised code has one for all loads.
const PLACE_DEPTH: usize = 8;

enum Stage {
    /// The latest pattern froze the thread after this many steps.
    First(u32),
    /// It was the long run, and the steps up to this one have had their turn.
    LongRun(u32),
    /// It was one for a new place.
    NewPlaces,
}

pub(super) struct Freezes {
    /// The pairs of frozen thread and victim that are left, the current one last.
    pairs: Vec<(Thread, Thread)>,
    stage: Stage,
    places: FxHashSet<u64>,
    /// The steps of the long run that came from a new place, and have not had their turn.
    new_places: Vec<u32>,
}

impl Freezes {
    pub(super) fn new(lanes: usize) -> Self {
        let pairs = (1..=lanes).flat_map(|frozen| (1..=lanes).map(move |victim| (frozen, victim)));
        Self {
            pairs: pairs
                .filter(|(frozen, victim)| frozen != victim)
                .rev()
                .collect(),
            stage: Stage::First(0),
            places: FxHashSet::default(),
            new_places: Vec::new(),
        }
    }

    /// Whether the latest pattern freezes its thread on a rare path, which the victim may take just
    /// as long to reach.
    pub(super) fn is_rare(&self) -> bool {
        matches!(self.stage, Stage::NewPlaces)
    }

    /// Notes that a thread is about to take the step with this number in a stem.
    pub(super) fn observe(&mut self, machine: &Machine, thread: Thread, step: u32) {
        let Stage::LongRun(covered) = self.stage else {
            return;
        };
        let (at, mut place) = (
            machine.threads.all[thread].frame.registers(),
            FxHasher::default(),
        );
        at.backtrace(thread::slot(thread))
            .take(PLACE_DEPTH)
            .for_each(|address| address.hash(&mut place));
        if self.places.insert(place.finish())
            && step > covered
            && self.new_places.len() < MOST_PLACES
        {
            self.new_places.insert(0, step);
        }
    }

    /// `stem_calls` is how many calls were completed in the stem of the previous run.
    pub(super) fn next(&mut self, stem_calls: u64) -> Option<Pattern> {
        let &(frozen, victim) = self.pairs.last()?;
        let (stage, steps) = match self.stage {
            Stage::First(steps) if steps == 0 || stem_calls < FIRST.0 && steps < FIRST.1 => {
                (Stage::First(steps + 1), steps + 1)
            }
            Stage::First(steps) => (Stage::LongRun(steps), LONG_RUN),
            _ => match self.new_places.pop() {
                Some(step) => (Stage::NewPlaces, step),
                None => {
                    self.pairs.pop();
                    self.places.clear();
                    self.stage = Stage::First(0);
                    return self.next(0);
                }
            },
        };
        self.stage = stage;
        let turn = |thread, steps| {
            vec![Turn {
                thread,
                until: Until::Steps(steps),
            }]
        };
        Some(Pattern {
            stem: turn(frozen, steps),
            lap: turn(victim, 1),
            with_helpers: false,
        })
    }
}
