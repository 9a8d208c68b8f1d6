//! The virtual threads of a run.
//!
//! Thread 0 builds the structure and runs the sequential parts. The scenario's threads follow from
//! 1, and those that the structure starts come after them.

use std::ops::Range;

use lariat_scheduler::{Location, MAX_THREADS, Thread};

use crate::platform::{Frame, thread};
use crate::request::{CallInfo, Step};

pub(crate) const MAIN: Thread = 0;
/// Real keys of `pthread_key_create` are below this, and the run's own from it on.
const FIRST_KEY: u32 = 1 << 16;

/// What a thread is blocked on while it waits for another's end. No address is this high.
pub(super) fn end_of(thread: Thread) -> Location {
    u64::MAX - thread as u64
}

/// What it is blocked on in a futex wait, which a mere write to the futex does not end.
pub(super) const FUTEX: Location = u64::MAX / 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Life {
    Unused,
    Running,
    /// It has ended with this result, and waits to be joined.
    Ended(usize),
    /// It was joined or detached, so its number can be used again.
    Gone,
}

#[derive(Clone)]
pub(crate) struct VirtualThread {
    pub(crate) life: Life,
    /// Where it stopped, and the step that it takes next.
    pub(crate) frame: Frame,
    pub(crate) pending: Step,
    /// It was picked to start or to make a call, and its next step goes with that.
    pub(super) keeps_turn: bool,
    pub(crate) call: Option<CallInfo>,
    /// The futex that it waits on, and when its wait or sleep ends by itself.
    pub(crate) futex: Option<usize>,
    pub(crate) deadline: Option<u64>,
    /// In a run without an end, for how many of its turns it has waited for that.
    pub(crate) turns_waited: u32,
    /// How many short timeouts it has set in this call.
    pub(super) short_waits: u32,
    /// In this call it has read the clock, slept or timed out.
    pub(super) has_used_time: bool,
    /// The address of the static `Once` whose initialiser it is running.
    pub(super) initialising: Option<usize>,
    /// That of the last one whose initialiser it has run.
    pub(super) initialised: Option<usize>,
    pub(super) detached: bool,
    /// Functions to call at its end, each with its argument, the last first.
    pub(super) destructors: Vec<(usize, usize)>,
    keys: Vec<(u32, usize)>,
}

impl VirtualThread {
    /// Whether it is inside a static's `Once`, up to and with waking those who wait for that.
    pub(crate) fn is_initialising(&self) -> bool {
        self.initialising.is_some()
            || matches!(self.pending, Step::Wake { address, .. } if Some(address) == self.initialised)
    }

    fn new(life: Life, frame: Frame) -> Self {
        Self {
            life,
            frame,
            pending: Step::Resume,
            keeps_turn: true,
            call: None,
            futex: None,
            deadline: None,
            turns_waited: 0,
            short_waits: 0,
            has_used_time: false,
            initialising: None,
            initialised: None,
            detached: false,
            destructors: Vec::new(),
            keys: Vec::new(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Threads {
    /// By number, up to the highest that has been used.
    pub(crate) all: Vec<VirtualThread>,
    /// The numbers of the scenario's threads.
    pub(crate) lanes: Range<Thread>,
    /// Those of them that have been started and have not ended.
    pub(crate) running_lanes: usize,
    /// Some thread has ended without being joined, so its accesses can still race.
    pub(super) has_detached: bool,
    /// The destructor of each of the run's own keys, or 0.
    key_destructors: Vec<usize>,
    /// Each locked `pthread_mutex_t` with its holder, as often as it is held.
    pub(crate) mutexes: Vec<(usize, Thread)>,
}

impl Threads {
    pub(super) fn new(lanes: usize) -> Self {
        Self {
            all: Vec::new(),
            lanes: 1..1 + lanes,
            running_lanes: 0,
            has_detached: false,
            key_destructors: Vec::new(),
            mutexes: Vec::new(),
        }
    }

    /// As `clone_from`, but it allocates nothing.
    pub(super) fn restore(&mut self, snapshot: &Self) {
        self.all.clone_from(&snapshot.all);
        self.key_destructors.clone_from(&snapshot.key_destructors);
        self.mutexes.clone_from(&snapshot.mutexes);
        (self.running_lanes, self.has_detached) = (snapshot.running_lanes, snapshot.has_detached);
    }

    pub(super) fn start(&mut self, thread: Thread, frame: Frame) {
        while self.all.len() <= thread {
            self.all
                .push(VirtualThread::new(Life::Unused, Frame::default()));
        }
        self.all[thread] = VirtualThread::new(Life::Running, frame);
    }

    /// A number for a thread of the structure's own.
    pub(super) fn spare(&self) -> Option<Thread> {
        let fresh = self.all.len().max(self.lanes.end);
        let gone =
            || (self.lanes.end..MAX_THREADS).find(|thread| self.all[*thread].life == Life::Gone);
        (fresh < MAX_THREADS).then_some(fresh).or_else(gone)
    }

    /// The thread that has this `pthread_t`, and has not been joined or detached.
    pub(super) fn with_handle(&self, handle: usize) -> Option<Thread> {
        let thread = (0..self.all.len()).find(|thread| thread::handle(*thread) == handle)?;
        matches!(self.all[thread].life, Life::Running | Life::Ended(_)).then_some(thread)
    }

    /// Whether all that the other threads did happens before the first thread's next step.
    pub(super) fn are_joined(&self) -> bool {
        let is_over = |thread: &VirtualThread| matches!(thread.life, Life::Unused | Life::Gone);
        !self.has_detached && self.all[1..].iter().all(is_over)
    }

    pub(super) fn create_key(&mut self, destructor: usize) -> u32 {
        self.key_destructors.push(destructor);
        FIRST_KEY + self.key_destructors.len() as u32 - 1
    }

    pub(super) fn key(&self, thread: Thread, key: u32) -> usize {
        let mut values = self.all[thread].keys.iter();
        values
            .find(|(known, _)| *known == key)
            .map_or(0, |(_, value)| *value)
    }

    pub(super) fn set_key(&mut self, thread: Thread, key: u32, value: usize) {
        let keys = &mut self.all[thread].keys;
        keys.retain(|(known, _)| *known != key);
        keys.extend((value != 0).then_some((key, value)));
    }

    /// The next function that an ending thread calls, with its argument. The destructor of a key
    /// from before the fork is unknown, so its value leaks.
    pub(super) fn next_destructor(&mut self, thread: Thread) -> Option<(usize, usize)> {
        let ending = &mut self.all[thread];
        ending.destructors.pop().or_else(|| {
            std::iter::from_fn(|| ending.keys.pop()).find_map(|(key, value)| {
                let destructor = *self
                    .key_destructors
                    .get(key.checked_sub(FIRST_KEY)? as usize)?;
                (destructor != 0).then_some((destructor, value))
            })
        })
    }
}
