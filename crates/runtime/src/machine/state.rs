//! The state of a run, and going back to its snapshot.

use std::io;

use lariat_scheduler::{Rules, Status, Successor, Thread, Turns};

use super::once::OnceSignature;
use super::recorder::Recorder;
use super::stacks::Stacks;
use super::threads::{Life, MAIN, Threads};
use super::tracer::Tracer;
use super::world::World;
use crate::memory::{HeapMisuse, Memory, Misuse};
use crate::message::{Counts, Fault};
use crate::platform::thread::{self, Slots};
use crate::platform::{self, Frame, Pages, Registers, memory};
use crate::settings::Settings;
use crate::stop::{Outcome, Stop};
use crate::trace::{Event, Trace};

/// What every run starts from. It is taken when the first thread is about to start another, since
/// until then there is nothing to choose: the constructor and the prefix run only once.
pub(crate) struct Snapshot {
    pub(crate) pages: Pages,
    stack: Vec<u8>,
    threads: Threads,
    world: World,
}

pub(crate) struct Machine {
    pub(crate) memory: Memory,
    pub(crate) threads: Threads,
    /// Its sites are return addresses.
    pub(crate) turns: Turns<usize>,
    pub(crate) world: World,
    pub(crate) recorder: Recorder,
    pub(crate) tracer: Tracer,
    pub(crate) counts: Counts,
    pub(crate) snapshot: Option<Snapshot>,
    pub(super) slots: Slots,
    pub(super) stacks: Stacks,
    pub(super) once: OnceSignature,
    /// The thread that runs, or ran last.
    pub(crate) current: Thread,
    /// Its steps are the harness's own: they are taken at once, and not traced.
    pub(crate) uninterrupted: bool,
    /// The steps since a call last returned, and the most that there may be.
    pub(crate) steps: u32,
    pub(super) max_steps: u32,
    passes_blocked_runs: bool,
    /// The plain accesses since the last step, but for those to the thread's own stack, which not
    /// every search sees.
    pub(super) plain_accesses: u32,
}

impl Machine {
    /// A machine whose first thread will call `routine(argument)`.
    pub(crate) fn new(
        settings: &Settings,
        slots: Slots,
        (routine, argument): (usize, usize),
    ) -> Self {
        let mut machine = Self {
            memory: Memory::new(settings.races, settings.weak, settings.trace),
            threads: Threads::new(settings.lanes),
            turns: Turns::new(Rules::default(), settings.weak),
            world: World::new(settings.salt),
            recorder: Recorder::default(),
            tracer: Tracer::default(),
            counts: Counts::default(),
            snapshot: None,
            stacks: Stacks::new(&slots, settings.learns_private_stacks),
            slots,
            once: OnceSignature::default(),
            current: MAIN,
            uninterrupted: false,
            steps: 0,
            max_steps: settings.max_steps,
            passes_blocked_runs: settings.passes_blocked_runs,
            plain_accesses: 0,
        };
        machine.tracer.is_on = settings.trace;
        let frame = machine.slots.prepare(MAIN, routine, argument);
        machine.threads.start(MAIN, frame);
        machine.turns.start(MAIN);
        machine
    }

    /// Makes a thread the current one, and gives the frame to resume.
    #[inline]
    pub(crate) fn switch_to(&mut self, thread: Thread) -> Frame {
        self.current = thread;
        self.slots.switch_to(thread);
        platform::set_private(self.stacks.private(thread));
        self.threads.all[thread].frame
    }

    /// Takes the snapshot, with the first thread stopped at `frame`.
    pub(crate) fn take_snapshot(&mut self, frame: Frame) -> io::Result<()> {
        self.threads.all[MAIN].frame = frame;
        self.recorder.snapshot();
        let mut stack = Vec::new();
        memory::append(thread::live(MAIN, frame), &mut stack);
        self.snapshot = Some(Snapshot {
            pages: Pages::track(self.memory.heap.snapshot())?,
            stack,
            threads: self.threads.clone(),
            world: self.world,
        });
        Ok(())
    }

    /// Starts a run from the snapshot, and gives the first thread's frame.
    pub(crate) fn restore(&mut self, rules: Rules, reuses_memory: bool) -> Frame {
        let snapshot = self.snapshot.as_ref().expect("runs start from a snapshot");
        snapshot.pages.restore();
        self.threads.restore(&snapshot.threads);
        self.world = snapshot.world;
        let (frame, stack) = (self.threads.all[MAIN].frame, &snapshot.stack);
        memory::copy(frame.address(), stack.as_ptr() as usize, stack.len());
        self.memory.restore();
        self.memory.heap.reuses = reuses_memory;
        self.recorder.restore();
        self.turns.restart(rules);
        self.turns.start(MAIN);
        (self.steps, self.plain_accesses, self.uninterrupted) = (0, 0, false);
        self.switch_to(MAIN)
    }

    /// Adds an event of a stopped thread to the trace.
    #[inline]
    pub(crate) fn trace(&mut self, thread: Thread, event: impl FnOnce() -> Event) {
        if self.tracer.is_on && !self.uninterrupted {
            let at = self.threads.all[thread].frame.registers();
            self.tracer.add(thread, Some(at), event(), false);
        }
    }

    /// Ends the run because of what the current thread did at `frame`.
    #[cold]
    pub(super) fn misuse(&mut self, frame: Frame, event: Event, misuse: Misuse) -> Box<Stop> {
        let fault = match misuse {
            Misuse::Race(earlier) => {
                self.tracer.mark(earlier);
                Fault::DataRace
            }
            Misuse::Heap(HeapMisuse::UseAfterFree(block)) => {
                self.tracer.mark_free(block);
                Fault::UseAfterFree
            }
            Misuse::Heap(HeapMisuse::DoubleFree(block)) => {
                self.tracer.mark_free(block);
                Fault::DoubleFree
            }
            Misuse::Heap(HeapMisuse::InvalidFree) => Fault::InvalidFree,
            Misuse::Heap(HeapMisuse::OutOfBounds) => Fault::OutOfBounds,
        };
        self.tracer
            .add(self.current, Some(frame.registers()), event, true);
        fault.into()
    }

    /// Marks where the current thread is, as the place of the fault.
    pub(crate) fn mark_current(&mut self, at: Option<Registers>) {
        let at = at.unwrap_or(self.threads.all[self.current].frame.registers());
        self.tracer
            .add(self.current, Some(at), Event::Stuck { waits: false }, true);
    }

    /// Marks where a stopped thread is.
    pub(crate) fn mark_stuck(&mut self, thread: Thread) {
        let waits = matches!(self.turns.status(thread), Status::Blocked(_));
        let at = self.threads.all[thread].frame.registers();
        self.tracer
            .add(thread, Some(at), Event::Stuck { waits }, true);
    }

    /// Ends a run in which no call can return.
    #[cold]
    pub(super) fn stuck(&mut self, fault: Fault) -> Box<Stop> {
        for thread in 0..self.threads.all.len() {
            let only_waits_for_lanes = thread == MAIN && self.threads.running_lanes > 0;
            let is_running = self.threads.all[thread].life == Life::Running;
            if is_running && !only_waits_for_lanes && self.turns.status(thread) != Status::Frozen {
                self.mark_stuck(thread);
            }
        }
        fault.into()
    }

    /// Makes sure that some thread is ready, or ends the run.
    #[inline]
    pub(crate) fn ensure_ready(&mut self) -> Outcome<()> {
        // A constructor or destructor may have long honest loops.
        let limit = |in_call| {
            self.max_steps
                .saturating_mul(if in_call { 1 } else { 1000 })
        };
        if self.steps > limit(true) {
            let in_call = self.threads.all.iter().any(|thread| thread.call.is_some());
            let steps = limit(in_call || self.threads.running_lanes > 0);
            if self.steps > steps {
                return Err(self.stuck(Fault::StepLimit { steps }));
            }
        }
        match self.turns.ready().is_empty() {
            true => self.find_successor(),
            false => Ok(()),
        }
    }

    /// Whether each of the scenario's threads that has more to do is inside a call.
    fn are_all_in_calls(&self) -> bool {
        let (threads, lanes) = (&self.threads.all, &self.threads.lanes);
        let in_calls = threads.iter().skip(lanes.start).take(lanes.len());
        match self.threads.running_lanes {
            0 => threads[MAIN].call.is_some(),
            running => in_calls.filter(|lane| lane.call.is_some()).count() == running,
        }
    }

    fn find_successor(&mut self) -> Outcome<()> {
        let (threads, turns) = (&self.threads.all, &self.turns);
        let is_blocked = |thread| matches!(turns.status(thread), Status::Blocked(_));
        let is_owed_progress = |thread: Thread| {
            let call = threads[thread].call;
            call.is_some_and(|call| !call.may_wait) && turns.status(thread) != Status::Frozen
        };
        // Outside a call, a thread matters only as one that might help a call along.
        let successor = turns.successor(|thread| match threads[thread].call {
            Some(call) => call.may_wait,
            None => is_blocked(thread) || !(0..threads.len()).any(is_owed_progress),
        });
        let timers = (0..threads.len()).filter(|thread| is_blocked(*thread));
        let first_timer = timers
            .filter_map(|thread| Some((threads[thread].deadline?, thread)))
            .min();
        let has_spun_long = self.steps > self.max_steps / 4;
        let next = match (successor, first_timer) {
            (Successor::Ready, _) => return Ok(()),
            (Successor::Wake(thread), timer) if timer.is_none() || !has_spun_long => thread,
            (_, Some((_, thread))) => thread,
            (Successor::Stuck { frozen: Some(_) }, None) => return Err(self.stuck(Fault::Blocking)),
            (_, None) if self.passes_blocked_runs && self.are_all_in_calls() => {
                return Err(Box::new(Stop::RunOver));
            }
            (_, None) => return Err(self.stuck(Fault::Deadlock)),
        };
        self.turns.set(next, Status::Ready);
        Ok(())
    }

    pub(crate) fn take_trace(&mut self) -> Trace {
        Trace {
            blocks: self.memory.heap.blocks.clone().unwrap_or_default(),
            thread_locals: thread::slot(MAIN).end - self.slots.variables(MAIN).start,
            ..self.tracer.take()
        }
    }
}
