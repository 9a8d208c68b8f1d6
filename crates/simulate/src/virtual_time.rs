//! The driver that charges each step a delay, and lets whoever is due first go on.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use lariat_explore::inspect::EventKind;
use lariat_machine::{Allocation, Client, Coroutines, Driver, Fault, Heap, StepKind, Words};
use lariat_memory::machine::{Access, Kind, Label, Reclaim, Request, Site, Word, stop};
use rand::Rng;
use rand_pcg::Pcg64Mcg;

use crate::clock::Clock;
use crate::report::Tally;
use crate::step::{Cost, Counter, Step};

/// A process gives way after this many steps or loop turns, so that the budget is looked at.
const LONGEST_TURN: u32 = 1 << 14;

/// Where one process stands.
pub(crate) struct ProcessState {
    pub(crate) clock: Clock,
    pub(crate) tally: Tally,
    pub(crate) operation: &'static str,
    /// The number of its pending call; 0 if it has none.
    pub(crate) call: u64,
    /// When that call arrived.
    pub(crate) arrival: f64,
    pub(crate) previous: Label,
    /// The pointers that its code may hold, and how many it had at the start of each open loop.
    pub(crate) held: Vec<Word>,
    pub(crate) loops: Vec<usize>,
    /// Its latest object, until it passes the pointer to an access.
    pub(crate) unpublished: Word,
}

/// All that changes in a simulation, apart from the heap.
pub(crate) struct World {
    /// How many atomic blocks are open. The outermost costs one step.
    pub(crate) open_blocks: u32,
    pub(crate) now: f64,
    pub(crate) random: Pcg64Mcg,
    /// The call that allocated each object, by its slot; 0 for those of the set-up.
    pub(crate) allocating_calls: Vec<u64>,
    pub(crate) client: Client,
    pub(crate) states: Vec<ProcessState>,
    /// When each process that can run is due, as the bits of the time, and in the order of arrival.
    pub(crate) agenda: BinaryHeap<Reverse<(u64, u64, usize)>>,
    /// How many entries the agenda has had, and how many calls have started.
    pub(crate) entries: u64,
    pub(crate) calls: u64,
    /// The processes that wait, with the cell and the value that they wait for.
    pub(crate) blocked: Vec<(usize, Word, Words)>,
    /// The steps that the running process has taken since it last gave way.
    pub(crate) turn: u32,
    pub(crate) fault: Option<Fault>,
    pub(crate) cost: Cost,
    pub(crate) counters: Vec<Counter>,
}

pub(crate) struct VirtualTime {
    pub(crate) heap: RefCell<Heap>,
    pub(crate) world: RefCell<World>,
    /// Outside them, as during set-up, no time passes.
    pub(crate) coroutines: Rc<Coroutines<(), ()>>,
}

impl World {
    pub(crate) fn schedule(&mut self, process: usize, time: f64) {
        self.entries += 1;
        self.agenda
            .push(Reverse((time.to_bits(), self.entries, process)));
    }

    #[inline]
    fn hold(&mut self, process: usize, words: &[Word]) {
        self.states[process]
            .held
            .extend(words.iter().filter(|word| word.kind() == Kind::Pointer));
    }

    /// Counts a step, and gives the time at which its process goes on.
    #[inline]
    fn charge(
        &mut self,
        process: usize,
        site: Site,
        kind: EventKind,
        succeeded: bool,
        initialised: usize,
    ) -> f64 {
        let state = &mut self.states[process];
        let previous = std::mem::replace(&mut state.previous, site.label);
        let step = Step {
            operation: state.operation,
            kind,
            label: site.label,
            previous,
            succeeded,
            initialised,
        };
        state.tally.steps += 1;
        state.tally.failed_attempts += u64::from(!succeeded);
        state
            .tally
            .counts
            .iter_mut()
            .zip(&self.counters)
            .for_each(|(count, counts)| *count += u64::from(counts(&step)));
        match (self.cost)(&step) {
            cost if cost > 0.0 => self.now + state.clock.delay(&mut self.random, self.now, cost),
            _ => self.now,
        }
    }

    /// Whether a word points to an object of another process's pending call of the same type.
    fn is_anothers(&self, process: usize, word: Word, heap: &Heap) -> bool {
        let own = &self.states[process];
        let is_rival = |call| {
            let mut others = self.states.iter();
            others.any(|other| other.call == call && other.operation == own.operation)
        };
        word.kind() == Kind::Pointer
            && (self.allocating_calls.get(heap.slot(word)))
                .is_some_and(|call| *call != 0 && *call != own.call && is_rival(*call))
    }

    /// Takes note of an access that went through, and wakes those who wait for what it wrote.
    #[inline]
    fn observe(&mut self, process: usize, request: &Request<'_>, found: &[Word], heap: &Heap) {
        match request.access {
            Access::Load | Access::Wait { new: None, .. } => return self.hold(process, found),
            Access::Swap(_) => self.hold(process, found),
            Access::Cas { new, .. } => {
                let mut words = new.iter().zip(found);
                let helps =
                    words.any(|(new, old)| new != old && self.is_anothers(process, *new, heap));
                self.states[process].tally.help_given += u64::from(helps);
            }
            _ => {}
        }
        if !self.blocked.is_empty() {
            let woken = self.blocked.extract_if(.., |(_, cell, awaited)| {
                *cell == request.address && !heap.blocks(*cell, awaited)
            });
            for (waiter, ..) in Vec::from_iter(woken) {
                self.schedule(waiter, self.now);
            }
        }
    }
}

impl ProcessState {
    /// Whether an access is a write to the object that the process has not published yet.
    #[inline]
    fn initialises(&mut self, request: &Request<'_>) -> bool {
        let (Access::Store(new) | Access::Swap(new) | Access::Cas { new, .. }) = request.access
        else {
            return false;
        };
        let initialises = matches!(request.access, Access::Store(_))
            && self.unpublished.kind() == Kind::Pointer
            && request.address.id() == self.unpublished.id();
        if !initialises || new.contains(&self.unpublished) {
            self.unpublished = Word::ZERO;
        }
        initialises
    }
}

impl VirtualTime {
    /// Lets the process go on at `time`.
    #[inline]
    pub(crate) fn sleep(&self, process: usize, time: f64) {
        if !self.coroutines.can_suspend() {
            return;
        }
        let mut world = self.world.borrow_mut();
        world.turn += 1;
        let is_first = time == world.now
            || (world.agenda.peek()).is_some_and(|Reverse((due, ..))| time.to_bits() < *due);
        if is_first && world.turn < LONGEST_TURN {
            world.now = time;
            return;
        }
        world.schedule(process, time);
        drop(world);
        self.coroutines.suspend(());
    }

    /// What the code held within the innermost loop's turn is gone, but for these words.
    fn end_turn(&self, process: usize, kept: &[Word]) {
        let mut world = self.world.borrow_mut();
        let state = &mut world.states[process];
        state
            .held
            .truncate(state.loops.last().copied().unwrap_or(0));
        world.hold(process, kept);
    }
}

impl Driver for VirtualTime {
    fn heap(&self) -> &RefCell<Heap> {
        &self.heap
    }

    #[inline(always)]
    fn access(
        &self,
        process: usize,
        request: &Request<'_>,
        found: &mut [Word],
        perform: impl Fn(&mut [Word]) -> bool,
    ) -> bool {
        let (succeeded, kind) = (perform(found), StepKind::of(request.access));
        let mut world = self.world.borrow_mut();
        if succeeded {
            world.observe(process, request, found, &self.heap.borrow());
        } else if kind.can_block() {
            return false;
        }
        if world.open_blocks > 0 {
            return succeeded;
        }
        let initialised = world.states[process].initialises(request).into();
        let time = world.charge(process, request.site, kind.into(), succeeded, initialised);
        drop(world);
        self.sleep(process, time);
        succeeded
    }

    fn wait(&self, process: usize, request: &Request<'_>, awaited: &[Word]) -> bool {
        if !self.coroutines.can_suspend() {
            self.fail(Fault::Spin, request.site, request.address);
            return false;
        }
        let waiter = (process, request.address, Words::from_slice(awaited));
        self.world.borrow_mut().blocked.push(waiter);
        self.coroutines.suspend(()).is_some()
    }

    fn allocate(
        &self,
        process: usize,
        site: Site,
        wanted: Allocation,
        perform: impl Fn(usize) -> Word,
    ) -> Word {
        let mut world = self.world.borrow_mut();
        if self.coroutines.can_suspend() {
            let held = world.states.iter().flat_map(|state| &state.held);
            (self.heap.borrow_mut()).collect(held.copied().chain(world.client.handles()));
        }
        // As an allocator would, it takes the latest released object that fits.
        let object = perform(1);
        let slot = self.heap.borrow().slot(object);
        if world.allocating_calls.len() <= slot {
            world.allocating_calls.resize(slot + 1, 0);
        }
        world.allocating_calls[slot] = world.states[process].call;
        world.hold(process, &[object]);
        world.states[process].unpublished = object;
        let time = world.charge(
            process,
            site,
            EventKind::Alloc,
            true,
            wanted.layout.fields.len(),
        );
        drop(world);
        self.sleep(process, time);
        object
    }

    fn release(&self, process: usize, site: Site, _to: Reclaim, _object: Word, perform: impl Fn()) {
        perform();
        let time = (self.world.borrow_mut()).charge(process, site, EventKind::Free, true, 0);
        self.sleep(process, time);
    }

    fn atomic(&self, process: usize, site: Site, opens: bool) {
        if opens && self.world.borrow().open_blocks == 0 {
            let time = (self.world.borrow_mut()).charge(process, site, EventKind::Cas, true, 0);
            self.sleep(process, time);
        }
        let open = &mut self.world.borrow_mut().open_blocks;
        *open = if opens { *open + 1 } else { *open - 1 };
    }

    fn choose(&self, _site: Site, options: usize) -> usize {
        self.world.borrow_mut().random.random_range(0..options)
    }

    fn fail(&self, fault: Fault, _site: Site, _address: Word) {
        if !std::thread::panicking() {
            self.world.borrow_mut().fault = Some(fault);
            stop();
        }
    }

    fn enter(&self, process: usize) {
        let state = &mut self.world.borrow_mut().states[process];
        state.loops.push(state.held.len());
    }

    fn again(&self, process: usize, _site: Site, carried: &[Word]) {
        self.end_turn(process, carried);
        let now = self.world.borrow().now;
        self.sleep(process, now);
    }

    fn leave(&self, process: usize, result: &[Word]) {
        self.end_turn(process, result);
        self.world.borrow_mut().states[process].loops.pop();
    }

    fn got_local(&self, process: usize, found: &[Word]) {
        self.world.borrow_mut().hold(process, found);
    }
}
