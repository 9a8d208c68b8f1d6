//! The back end that charges each step a delay, and lets whoever is due first go on.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ptr::NonNull;

use corosensei::Yielder;
use lariat_explore::concrete::{Client, Fault, StepKind, Words};
use lariat_explore::inspect::EventKind;
use lariat_memory::machine::{
    Access, Entry, Kind, Label, Layout, Machine, Reclaim, Request, Site, Word, stop,
};
use rand::Rng;
use rand_pcg::Pcg64Mcg;

use crate::Step;
use crate::clock::Clock;
use crate::heap::Heap;
use crate::report::Tally;
use crate::simulation::{Cost, Counter};

/// A process gives way after this many steps or loop turns, so that the budget is looked at.
const LONGEST_TURN: u32 = 1 << 14;

pub(crate) struct Worker {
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
    pub(crate) locals: Vec<Word>,
    /// Its latest object, until it passes the pointer to an access.
    pub(crate) unpublished: Word,
}

pub(crate) struct World {
    pub(crate) now: f64,
    pub(crate) random: Pcg64Mcg,
    pub(crate) heap: Heap,
    pub(crate) client: Client,
    pub(crate) workers: Vec<Worker>,
    /// When each process that can run is due, as the bits of the time, and in the order of arrival.
    pub(crate) agenda: BinaryHeap<Reverse<(u64, u64, usize)>>,
    pub(crate) entries: u64,
    pub(crate) calls: u64,
    /// The processes that wait, with the cell and the value that they wait for.
    pub(crate) blocked: Vec<(usize, Word, Words)>,
    pub(crate) stamps: u32,
    pub(crate) turn: u32,
    pub(crate) fault: Option<Fault>,
    pub(crate) cost: Cost,
    pub(crate) counters: Vec<Counter>,
}

pub(crate) struct Virtual {
    pub(crate) world: RefCell<World>,
    /// Set only while a process's coroutine runs, to its yielder. Without one no time passes.
    pub(crate) running: Cell<Option<NonNull<Yielder<(), ()>>>>,
}

impl World {
    pub(crate) fn schedule(&mut self, process: usize, time: f64) {
        self.entries += 1;
        self.agenda
            .push(Reverse((time.to_bits(), self.entries, process)));
    }

    #[inline]
    fn hold(&mut self, process: usize, words: &[Word]) {
        self.workers[process]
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
        let worker = &mut self.workers[process];
        let previous = std::mem::replace(&mut worker.previous, site.label);
        let step = Step {
            operation: worker.operation,
            kind,
            label: site.label,
            previous,
            succeeded,
            initialised,
        };
        worker.tally.steps += 1;
        worker.tally.failed_attempts += u64::from(!succeeded);
        worker
            .tally
            .counts
            .iter_mut()
            .zip(&self.counters)
            .for_each(|(count, counts)| *count += u64::from(counts(&step)));
        match (self.cost)(&step) {
            cost if cost > 0.0 => self.now + worker.clock.delay(&mut self.random, self.now, cost),
            _ => self.now,
        }
    }

    /// Whether a word points to an object of another process's pending call of the same type.
    fn is_anothers(&self, process: usize, word: Word) -> bool {
        let own = &self.workers[process];
        let call = self
            .heap
            .allocating_call(word)
            .filter(|call| *call != 0 && *call != own.call);
        call.is_some_and(|call| {
            self.workers
                .iter()
                .any(|other| other.call == call && other.operation == own.operation)
        })
    }

    /// Performs an access, and gives whether it went through.
    #[inline]
    fn perform(
        &mut self,
        process: usize,
        address: Word,
        access: Access<'_>,
        found: &mut [Word],
    ) -> Result<bool, Fault> {
        let cell = self.heap.cell(address, found.len())?;
        found.copy_from_slice(cell);
        match access {
            Access::Cas { expected, .. } | Access::Wait { expected, .. } if expected != found => {
                return Ok(false);
            }
            Access::Load | Access::Wait { new: None, .. } => {
                self.hold(process, found);
                return Ok(true);
            }
            Access::FetchAdd(amount) => cell[0] = cell[0].plus(amount),
            Access::Store(new)
            | Access::Swap(new)
            | Access::Cas { new, .. }
            | Access::Wait { new: Some(new), .. } => cell.copy_from_slice(new),
        }
        if !self.blocked.is_empty() {
            let woken = Vec::from_iter(self.blocked.extract_if(.., |(_, at, awaited)| {
                *at == address && awaited[..] == *cell
            }));
            woken
                .into_iter()
                .for_each(|(waiter, ..)| self.schedule(waiter, self.now));
        }
        match access {
            Access::Swap(_) => self.hold(process, found),
            Access::Cas { new, .. } => {
                let helps = new
                    .iter()
                    .zip(&*found)
                    .any(|(new, old)| new != old && self.is_anothers(process, *new));
                self.workers[process].tally.help_given += u64::from(helps);
            }
            _ => {}
        }
        Ok(true)
    }
}

impl Virtual {
    /// Lets the process go on at `time`, or with `None` when a write wakes it.
    #[inline]
    pub(crate) fn sleep(&self, process: usize, time: Option<f64>) {
        if std::thread::panicking() {
            // The panic leaves its coroutine, and a destructor on the way must not suspend.
            self.running.set(None);
        }
        let Some(yielder) = self.running.get() else {
            return;
        };
        let mut world = self.world.borrow_mut();
        if let Some(time) = time {
            world.turn += 1;
            let is_first = time == world.now
                || world
                    .agenda
                    .peek()
                    .is_some_and(|Reverse((due, ..))| time.to_bits() < *due);
            if is_first && world.turn < LONGEST_TURN {
                world.now = time;
                return;
            }
            world.schedule(process, time);
        }
        drop(world);
        self.running.set(None);
        // SAFETY: `running` was set by the coroutine that is executing this call, and is cleared
        // before any coroutine suspends or while one unwinds, so the yielder is the live one on
        // this stack.
        unsafe { yielder.as_ref() }.suspend(());
        self.running.set(Some(yielder));
    }

    /// Ends the run at a fault. A destructor that runs during unwinding gets the default instead.
    fn expect<T: Default>(&self, outcome: Result<T, Fault>) -> T {
        outcome.unwrap_or_else(|fault| {
            self.running.set(None);
            if !std::thread::panicking() {
                self.world.borrow_mut().fault = Some(fault);
                stop();
            }
            T::default()
        })
    }

    fn take_step(
        &self,
        process: usize,
        site: Site,
        kind: EventKind,
        succeeded: bool,
        initialised: usize,
    ) {
        let time = self
            .world
            .borrow_mut()
            .charge(process, site, kind, succeeded, initialised);
        self.sleep(process, Some(time));
    }

    fn create(&self, contents: &[Word], is_array: bool) -> Word {
        let created = self.world.borrow_mut().heap.create(contents, is_array, 0);
        self.expect(created)
    }

    /// What the code held within the innermost loop's turn is gone, but for these words.
    fn end_turn(&self, process: usize, kept: &[Word]) {
        let mut world = self.world.borrow_mut();
        let worker = &mut world.workers[process];
        worker
            .held
            .truncate(worker.loops.last().copied().unwrap_or(0));
        world.hold(process, kept);
    }
}

impl Machine for Virtual {
    fn cell(&self, _name: &'static str, contents: &[Word]) -> Word {
        self.create(contents, false)
    }

    fn array(&self, _name: &'static str, _width: usize, _dimensions: usize) -> Word {
        self.create(&[], true)
    }

    fn local(&self, contents: &[Word]) -> usize {
        let workers = &mut self.world.borrow_mut().workers;
        workers
            .iter_mut()
            .for_each(|worker| worker.locals.extend(contents));
        workers[0].locals.len() - contents.len()
    }

    fn get_local(&self, process: usize, index: usize, found: &mut [Word]) {
        let mut world = self.world.borrow_mut();
        found.copy_from_slice(&world.workers[process].locals[index..][..found.len()]);
        world.hold(process, found);
    }

    fn set_local(&self, process: usize, index: usize, contents: &[Word]) {
        self.world.borrow_mut().workers[process].locals[index..][..contents.len()]
            .copy_from_slice(contents);
    }

    fn access(
        &self,
        process: usize,
        Request {
            site,
            address,
            access,
            ..
        }: Request<'_>,
        found: &mut [Word],
    ) -> bool {
        let succeeded = loop {
            let performed = self
                .world
                .borrow_mut()
                .perform(process, address, access, found);
            match (self.expect(performed), access) {
                (false, Access::Wait { expected, .. }) if self.running.get().is_some() => {
                    self.world.borrow_mut().blocked.push((
                        process,
                        address,
                        Words::from_slice(expected),
                    ));
                    self.sleep(process, None);
                }
                (false, Access::Wait { .. }) => break self.expect(Err(Fault::Spin)),
                (succeeded, _) => break succeeded,
            }
        };
        let mut initialises = false;
        if let Access::Store(new) | Access::Swap(new) | Access::Cas { new, .. } = access {
            let unpublished = &mut self.world.borrow_mut().workers[process].unpublished;
            initialises = matches!(access, Access::Store(_))
                && unpublished.kind() == Kind::Pointer
                && address.id() == unpublished.id();
            if new.contains(unpublished) || !initialises {
                *unpublished = Word::ZERO;
            }
        }
        self.take_step(
            process,
            site,
            StepKind::of(access).into(),
            succeeded,
            initialises.into(),
        );
        succeeded
    }

    fn allocate(
        &self,
        process: usize,
        site: Site,
        from: Reclaim,
        layout: &'static Layout,
        contents: &[Word],
    ) -> Word {
        let allocated = {
            let World {
                heap,
                workers,
                client,
                ..
            } = &mut *self.world.borrow_mut();
            if heap.wants_collection() && self.running.get().is_some() {
                heap.collect(
                    workers
                        .iter()
                        .flat_map(|worker| worker.held.iter().chain(&worker.locals))
                        .copied()
                        .chain(client.handles()),
                );
            }
            heap.allocate(from, layout, contents, workers[process].call)
        };
        let object = self.expect(allocated);
        {
            let mut world = self.world.borrow_mut();
            world.hold(process, &[object]);
            world.workers[process].unpublished = object;
        }
        self.take_step(process, site, EventKind::Alloc, true, layout.fields.len());
        object
    }

    fn release(
        &self,
        process: usize,
        site: Site,
        to: Reclaim,
        layout: &'static Layout,
        object: Word,
    ) {
        let released = self.world.borrow_mut().heap.release(to, layout, object);
        self.expect(released);
        self.take_step(process, site, EventKind::Free, true, 0);
    }

    fn new_stamp(&self, _process: usize) -> Word {
        let mut world = self.world.borrow_mut();
        world.stamps = (world.stamps + 1) % (1 << 29);
        Word::new(Kind::Stamp, world.stamps, 0)
    }

    fn choose(&self, _process: usize, _site: Site, options: usize) -> usize {
        self.world.borrow_mut().random.random_range(0..options)
    }

    fn enter(&self, process: usize, _site: Site, _carried: &[Word]) -> Entry {
        let worker = &mut self.world.borrow_mut().workers[process];
        worker.loops.push(worker.held.len());
        Entry::Run(None)
    }

    fn again(&self, process: usize, _site: Site, carried: &mut [Word]) {
        self.end_turn(process, carried);
        let now = self.world.borrow().now;
        self.sleep(process, Some(now));
    }

    fn leave(&self, process: usize, result: &[Word]) {
        self.end_turn(process, result);
        self.world.borrow_mut().workers[process].loops.pop();
    }
}
