//! Who can go next: blocking, the spin rule, and freezing.
//!
//! A thread that spins would fill every schedule with steps that change nothing, so it *rests*
//! until something that it read changes. Resting never ends a run: when nobody else is ready, the
//! thread that has rested longest goes on.

use crate::rules::Rules;
use crate::spin::{Observation, Window};
use crate::threads::{Location, Thread, ThreadSet};

/// A loop spins once it has made the same turn this often.
const SPIN_TURNS: usize = 3;
/// After this many accesses in one call a thread lets the others go first, whatever it is doing.
const QUANTUM: u32 = 200;
/// A thread that has rested this often in one call is no longer woken by every write, or two
/// spinning threads could keep waking each other.
const LIGHT_RESTS: u32 = 2;

/// Whether a thread can take a step, and if not, what it waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It can.
    Ready,
    /// Until the location changes.
    Blocked(Location),
    /// Until a call returns or nobody else is ready.
    Resting {
        /// It also wakes when something that it read changes.
        light: bool,
        /// The run's count of steps when it began to rest.
        since: u32,
    },
    /// Until the others have finished, by [`Rules::freeze`].
    Frozen,
    /// It has ended.
    Done,
}

/// What to do when the running thread stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Successor {
    /// Some thread is ready.
    Ready,
    /// None is, but this one only rests or is frozen.
    Wake(Thread),
    /// Every unfinished thread is blocked, or waits for the frozen one.
    Stuck {
        /// The frozen thread, if there is one.
        frozen: Option<Thread>,
    },
}

#[derive(Clone, Debug)]
struct State<Site> {
    status: Status,
    window: Window<Site>,
    /// In weak memory, the call has read old values for long enough.
    reads_newest: bool,
    /// Its accesses in the whole run, the pending one included.
    accesses: u32,
    /// Its accesses in this call since it last used up its quantum.
    quantum_used: u32,
    /// How often it has rested in this call for spinning.
    rests: u32,
}

impl<Site: PartialEq> State<Site> {
    fn start_call(&mut self) {
        self.window.clear();
        (self.reads_newest, self.quantum_used, self.rests) = (false, 0, 0);
    }

    fn rest_for_spinning(&mut self, since: u32) -> Status {
        self.rests += 1;
        let light = self.rests <= LIGHT_RESTS;
        Status::Resting { light, since }
    }
}

/// The status of each thread of a run. `Site` is the runner's name for a place in the code.
#[derive(Clone, Debug)]
pub struct Turns<Site> {
    /// Those of earlier runs stay, as `Done`, so that a run allocates nothing.
    threads: Vec<State<Site>>,
    ready: ThreadSet,
    rules: Rules,
    /// Whether loads may see old values.
    weak: bool,
}

impl<Site: PartialEq> Turns<Site> {
    /// A run with no thread yet. `weak` says whether its loads may see old values.
    pub fn new(rules: Rules, weak: bool) -> Self {
        Self {
            threads: Vec::new(),
            ready: ThreadSet::default(),
            rules,
            weak,
        }
    }

    /// Starts another run, with no thread yet.
    pub fn restart(&mut self, rules: Rules) {
        for state in &mut self.threads {
            state.status = Status::Done;
            state.window.clear();
        }
        (self.ready, self.rules) = (ThreadSet::default(), rules);
    }

    /// Starts a thread, which is ready.
    pub fn start(&mut self, thread: Thread) {
        while self.threads.len() <= thread {
            self.threads.push(State {
                status: Status::Done,
                window: Window::new(),
                reads_newest: false,
                accesses: 0,
                quantum_used: 0,
                rests: 0,
            });
        }
        self.threads[thread].accesses = 0;
        self.threads[thread].start_call();
        self.set(thread, Status::Ready);
    }

    /// The rules of this run.
    pub fn rules(&self) -> Rules {
        self.rules
    }

    /// A thread's status. One that has not started counts as `Done`.
    pub fn status(&self, thread: Thread) -> Status {
        let state = self.threads.get(thread);
        state.map_or(Status::Done, |state| state.status)
    }

    /// The threads that can take a step.
    pub fn ready(&self) -> ThreadSet {
        self.ready
    }

    /// The threads whose status passes a test.
    pub fn with_status(&self, wanted: impl Fn(Status) -> bool) -> ThreadSet {
        let threads = 0..self.threads.len();
        threads
            .filter(|t| wanted(self.threads[*t].status))
            .collect()
    }

    /// Whether the thread's loads must see the newest values, so that its spin loop can end.
    pub fn reads_newest(&self, thread: Thread) -> bool {
        self.threads[thread].reads_newest
    }

    /// Changes a thread's status.
    pub fn set(&mut self, thread: Thread, status: Status) {
        let was = std::mem::replace(&mut self.threads[thread].status, status);
        if status == Status::Ready {
            self.ready.insert(thread);
            // What it saw before a pause says nothing about whether it spins now.
            if matches!(was, Status::Resting { .. } | Status::Frozen) {
                self.threads[thread].window.clear();
            }
        } else {
            self.ready.remove(thread);
        }
    }

    /// Counts an access that the thread is about to make, and says whether it must pause first.
    /// `steps` is the run's count of steps.
    pub fn before_access(&mut self, thread: Thread, steps: u32) -> Status {
        let (rules, state) = (self.rules, &mut self.threads[thread]);
        state.accesses += 1;
        state.quantum_used += 1;
        let status = if rules.freeze == Some((thread, state.accesses - 1)) {
            Status::Frozen
        } else if state.quantum_used > QUANTUM {
            (state.quantum_used, state.reads_newest) = (0, true);
            Status::Resting {
                light: false,
                since: steps,
            }
        } else if rules.keep_spinning || !state.window.repeats(SPIN_TURNS) {
            return Status::Ready;
        } else if self.weak && !state.reads_newest {
            // It may spin only because it reads an old value.
            state.reads_newest = true;
            state.window.clear();
            return Status::Ready;
        } else {
            state.rest_for_spinning(steps)
        };
        self.set(thread, status);
        status
    }

    /// The thread offers its turn to the others, which is as good a sign of spinning as a repeat.
    pub fn yielded(&mut self, thread: Thread, steps: u32) {
        let state = &mut self.threads[thread];
        state.reads_newest = true;
        if !self.rules.keep_spinning && state.status == Status::Ready {
            let status = state.rest_for_spinning(steps);
            self.set(thread, status);
        }
    }

    /// Notes an access that the thread has made.
    pub fn observe(&mut self, thread: Thread, observation: Observation<Site>) {
        self.threads[thread].window.push(observation);
    }

    /// A thread has changed a location. Wakes, and returns, those that wait or spin on it.
    pub fn changed(&mut self, by: Thread, location: Location) -> ThreadSet {
        let mut woken = ThreadSet::default();
        for (thread, state) in self.threads.iter_mut().enumerate() {
            let has_read = thread != by && state.window.has(location);
            if has_read {
                state.window.clear();
            }
            match state.status {
                Status::Blocked(awaited) if awaited == location => woken.insert(thread),
                Status::Resting { light: true, .. } if has_read => woken.insert(thread),
                _ => {}
            }
        }
        self.wake(woken)
    }

    /// The thread's call has returned. Wakes, and returns, those that rest.
    pub fn returned(&mut self, thread: Thread) -> ThreadSet {
        self.threads[thread].start_call();
        self.wake(self.with_status(|status| matches!(status, Status::Resting { .. })))
    }

    fn wake(&mut self, threads: ThreadSet) -> ThreadSet {
        threads.for_each(|thread| self.set(thread, Status::Ready));
        threads
    }

    /// Finds a thread to go on with. `may_wait` says whether a thread is entitled to wait for a
    /// frozen one, as a dequeue of an empty queue is.
    pub fn successor(&self, may_wait: impl Fn(Thread) -> bool) -> Successor {
        if !self.ready.is_empty() {
            return Successor::Ready;
        }
        let frozen = self.with_status(|status| status == Status::Frozen).next();
        let owed_progress = || {
            let threads = self.threads.iter().enumerate();
            threads.filter(|(thread, state)| {
                state.status != Status::Done && (frozen.is_none() || !may_wait(*thread))
            })
        };
        let resting = owed_progress().filter_map(|(thread, state)| match state.status {
            Status::Resting { since, .. } => Some((since, thread)),
            _ => None,
        });
        let blocked = owed_progress().any(|(_, state)| matches!(state.status, Status::Blocked(_)));
        let longest_resting = resting.min().map(|(_, thread)| thread);
        match longest_resting.or(frozen.filter(|_| !blocked)) {
            Some(thread) => Successor::Wake(thread),
            None => Successor::Stuck { frozen },
        }
    }
}
