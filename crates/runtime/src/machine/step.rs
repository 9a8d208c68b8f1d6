//! The steps of a thread: atomic accesses, waiting and waking, and the start of a call.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use lariat_scheduler::{Observation, Status, Thread};

use super::state::Machine;
use super::threads::{FUTEX, Life, MAIN, end_of};
use super::world::LONG_TIMEOUT;
use crate::memory::Misuse;
use crate::platform::{Frame, memory};
use crate::request::{Step, Timeout};
use crate::stop::{Outcome, unknown};
use crate::trace::{Event, Operation};

const EAGAIN: i32 = 11;
const EBUSY: usize = 16;
const ETIMEDOUT: i32 = 110;
/// A thread that keeps setting short timeouts is polling, and lets the others go first.
const EAGER_TIMEOUTS: u32 = 2;

/// Chooses among so many options, of which 0 is the usual one.
pub(crate) type Deviate<'a> = &'a mut dyn FnMut(usize) -> usize;

impl Machine {
    /// Applies the spin rule and freezing to the current thread's pending step, and says whether it
    /// may take that step without being picked again.
    #[inline]
    pub(crate) fn pace(&mut self) -> bool {
        let thread = self.current;
        if self.turns.status(thread) != Status::Ready {
            return false;
        }
        let stopped = &self.threads.all[thread];
        let keeps_turn = stopped.keeps_turn;
        match stopped.pending {
            Step::Call(_) => return keeps_turn,
            Step::Yield => self.turns.yielded(thread, self.steps),
            _ if stopped.is_initialising() && self.turns.rules().freeze.is_some() => {}
            _ => {
                if self.turns.before_access(thread, self.steps) == Status::Frozen {
                    self.trace(thread, || Event::Frozen);
                }
            }
        }
        keeps_turn && self.turns.status(thread) == Status::Ready
    }

    /// Lets the first ready thread take its step, with nothing unusual.
    pub(crate) fn step_any(&mut self) -> Outcome<Option<Frame>> {
        self.ensure_ready()?;
        let thread = self.turns.ready().next().expect("some thread is ready");
        self.step(thread, &mut |_| 0)
    }

    /// Performs a thread's pending step. Gives the frame to resume, unless the thread now waits.
    #[inline]
    pub(crate) fn step(&mut self, thread: Thread, deviate: Deviate<'_>) -> Outcome<Option<Frame>> {
        let frame = self.switch_to(thread);
        self.steps = self.steps.saturating_add(1);
        let stepping = &mut self.threads.all[thread];
        stepping.keeps_turn &= self.uninterrupted || matches!(stepping.pending, Step::Resume);
        let goes_on = match stepping.pending {
            Step::Atomic => self.atomic(frame, deviate).map(|()| true)?,
            step => self.rarer_step(frame, step, deviate)?,
        };
        Ok(goes_on.then_some(frame))
    }

    #[inline]
    fn atomic(&mut self, frame: Frame, deviate: Deviate<'_>) -> Outcome<()> {
        let (thread, atomic) = (self.current, &frame.atomic());
        self.stacks.touch(thread, &(atomic.address..atomic.address));
        let may_be_stale = !self.turns.reads_newest(thread) && !self.uninterrupted;
        let (pick, site) = (may_be_stale.then_some(deviate), self.tracer.position());
        let (effect, checked) = self.memory.atomic(thread, atomic, pick, site);
        let event = || Event::Access {
            operation: atomic.operation,
            address: atomic.address,
            size: atomic.size,
            order: effect.order,
            found: effect.found,
            written: effect.written,
            stale: effect.stale,
        };
        if let Err(misuse) = checked {
            return Err(self.misuse(frame, event(), misuse));
        }
        self.trace(thread, event);
        frame.reply_wide(effect.found);
        self.recorder.is_buffered |= effect.stale && self.memory.stores_outlast_calls;
        if let Some(written) = effect.written {
            let writer = &mut self.threads.all[thread];
            let exchange = (frame.site(), effect.found, written);
            if writer.initialising == Some(atomic.address) {
                writer.initialised = writer.initialising.take();
            } else if atomic.operation == Operation::CompareExchange
                && self.once.starts_static(atomic.address, exchange)
            {
                writer.initialising.get_or_insert(atomic.address);
                self.counts.initialised_statics |= self.memory.is_concurrent();
            }
        }
        let written = effect.written.map(|value| value as u64);
        self.observe(frame, atomic.address, effect.found as u64, written);
        if effect.written.is_some_and(|value| value != effect.found) {
            self.turns.changed(thread, atomic.address as u64);
        }
        Ok(())
    }

    #[inline]
    fn observe(&mut self, frame: Frame, address: usize, seen: u64, written: Option<u64>) {
        // A run without an end has no spin rule, so nothing would empty the window.
        if !self.recorder.is_endless {
            let observation = Observation {
                location: address as u64,
                seen,
                written,
                site: frame.site(),
            };
            self.turns.observe(self.current, observation);
        }
    }

    #[inline(never)]
    fn rarer_step(&mut self, frame: Frame, step: Step, deviate: Deviate<'_>) -> Outcome<bool> {
        let thread = self.current;
        let result = match step {
            Step::Barrier => {
                // Twice, so that each thread gets what the later ones give.
                let threads = self.threads.all.len();
                (0..2 * threads).for_each(|other| self.memory.fence(other % threads, SeqCst));
                self.trace(thread, || Event::Fence { order: SeqCst });
                0
            }
            Step::Atomic => unreachable!("`step` handles this"),
            Step::Resume => return Ok(true),
            Step::Call(call) => {
                // The later a call starts, the fewer orders explain the history. In weak memory a
                // call that starts early may see more old values, so there the start is a step.
                let caller = &mut self.threads.all[thread];
                (caller.call, caller.keeps_turn) = (Some(call), !self.memory.is_weak());
                caller.has_used_time = false;
                self.memory.call_boundary(thread, false);
                self.recorder.call(call.index);
                self.trace(thread, || Event::Call { index: call.index });
                self.world.recent_reads = 0;
                if thread == MAIN {
                    self.steps = 0;
                }
                0
            }
            Step::Opaque {
                operation,
                address,
                size,
            } => {
                return self.opaque(frame, operation, address, size).map(|()| true);
            }
            Step::Fence => {
                self.memory.fence(thread, SeqCst);
                self.trace(thread, || Event::Fence { order: SeqCst });
                0
            }
            Step::Wait {
                address,
                expected,
                timeout,
            } => {
                self.memory.futex(thread, address);
                if memory::read(address, 4) != expected.into() {
                    self.slots.fail(thread, frame, EAGAIN);
                    return Ok(true);
                }
                self.trace(thread, || Event::Wait { address });
                self.wait(Some(address), timeout, deviate);
                return Ok(false);
            }
            Step::Sleep(timeout) => {
                self.trace(thread, || Event::Sleep);
                self.wait(None, timeout, deviate);
                return Ok(false);
            }
            Step::Wake { address, most } => self.wake(address, most, deviate),
            Step::TimeOut => {
                let waiter = &mut self.threads.all[thread];
                let (futex, deadline) = (waiter.futex.take(), waiter.deadline.take());
                waiter.has_used_time = true;
                self.world.now = self.world.now.max(deadline.unwrap_or(0));
                self.release_due_timers();
                if futex.is_some() {
                    self.trace(thread, || Event::TimeOut);
                    self.slots.fail(thread, frame, ETIMEDOUT);
                    return Ok(true);
                }
                0
            }
            Step::Yield => {
                self.trace(thread, || Event::Yield);
                0
            }
            Step::ReadClock { to } => {
                self.threads.all[thread].has_used_time = true;
                self.world
                    .read_clock(to, self.threads.all[thread].call.is_some());
                self.release_due_timers();
                0
            }
            Step::Join { handle, result_to } => return self.join(frame, handle, result_to),
            Step::Lock { address, waits } => {
                let mutexes = &mut self.threads.mutexes;
                if !mutexes
                    .iter()
                    .any(|held| held.0 == address && held.1 != thread)
                {
                    mutexes.push((address, thread));
                    self.memory.synchronize(thread, address, 4);
                    0
                } else if waits {
                    self.trace(thread, || Event::Wait { address });
                    self.turns.set(thread, Status::Blocked(address as u64));
                    return Ok(false);
                } else {
                    EBUSY
                }
            }
            Step::Unlock { address } => {
                let mutexes = &mut self.threads.mutexes;
                if let Some(index) = mutexes.iter().rposition(|held| held.0 == address) {
                    mutexes.remove(index);
                }
                self.memory.synchronize(thread, address, 4);
                self.turns.changed(thread, address as u64);
                0
            }
        };
        frame.reply(result);
        Ok(true)
    }

    /// A volatile read never races: it is how sequence locks and work-stealing deques read data
    /// that they throw away if it was torn.
    fn opaque(
        &mut self,
        frame: Frame,
        operation: Operation,
        address: usize,
        size: usize,
    ) -> Outcome<()> {
        let (thread, bytes) = (self.current, address..address.saturating_add(size));
        self.stacks.touch(thread, &bytes);
        let checked = match operation {
            Operation::VolatileWrite => {
                self.memory
                    .plain(thread, bytes, true, self.tracer.position())
            }
            _ => self.memory.heap.check(&bytes).map_err(Misuse::Heap),
        };
        // A device's register may not bear being read, but no test runs on one.
        let found = memory::read(address, size);
        let is_instruction = operation == Operation::Instruction;
        let event = || Event::Access {
            operation,
            address,
            size,
            order: if is_instruction { SeqCst } else { Relaxed },
            found,
            written: None,
            stale: false,
        };
        if let Err(misuse) = checked {
            return Err(self.misuse(frame, event(), misuse));
        }
        self.trace(thread, event);
        self.observe(frame, address, found as u64, None);
        if is_instruction {
            // Libraries write a full fence as a locked instruction on a variable of no use.
            self.memory.synchronize(thread, address, size);
            self.memory.fence(thread, SeqCst);
        }
        if operation != Operation::VolatileRead {
            self.turns.changed(thread, address as u64);
        }
        let matters = self.memory.is_concurrent();
        self.counts.volatile_reads |= matters && operation == Operation::VolatileRead;
        Ok(())
    }

    /// A short timeout may expire at any moment, so its thread only rests, or even stays ready.
    fn wait(&mut self, futex: Option<usize>, timeout: Timeout, deviate: Deviate<'_>) {
        let waiter = &mut self.threads.all[self.current];
        let deadline = self.world.deadline(timeout);
        waiter.turns_waited = 0;
        (waiter.futex, waiter.deadline, waiter.pending) = (futex, deadline, Step::TimeOut);
        // A deadline is computed from an earlier reading of the clock, hence the margin.
        let is_short =
            |deadline: u64| deadline.saturating_sub(self.world.now) < LONG_TIMEOUT / 100 * 99;
        let status = if deadline.is_some_and(is_short) {
            waiter.short_waits += 1;
            let is_eager = waiter.short_waits <= EAGER_TIMEOUTS && self.memory.is_concurrent();
            match is_eager && deviate(2) == 1 {
                true => Status::Ready,
                false => Status::Resting {
                    light: false,
                    since: self.steps,
                },
            }
        } else {
            self.counts.long_timeouts |= deadline.is_some();
            Status::Blocked(FUTEX)
        };
        self.turns.set(self.current, status);
    }

    fn release_due_timers(&mut self) {
        for (thread, waiter) in self.threads.all.iter().enumerate() {
            if waiter
                .deadline
                .is_some_and(|deadline| deadline <= self.world.now)
            {
                self.turns.set(thread, Status::Ready);
            }
        }
    }

    /// The kernel does not promise which of several waiters it wakes, so that is a choice.
    fn wake(&mut self, address: usize, most: u32, deviate: Deviate<'_>) -> usize {
        let (thread, mut woken) = (self.current, 0);
        self.memory.futex(thread, address);
        while woken < most {
            let threads = &mut self.threads.all;
            let mut waiters =
                (0..threads.len()).filter(|other| threads[*other].futex == Some(address));
            let count = waiters.clone().count();
            let is_choice = count > 1 && count > (most - woken) as usize;
            let Some(other) = waiters.nth(if is_choice { deviate(count) } else { 0 }) else {
                break;
            };
            let waiter = &mut threads[other];
            (waiter.futex, waiter.deadline, waiter.pending) = (None, None, Step::Resume);
            waiter.frame.reply(0);
            self.memory.order(thread, other);
            self.turns.set(other, Status::Ready);
            woken += 1;
        }
        self.trace(thread, || Event::Wake { address, woken });
        woken as usize
    }

    fn join(&mut self, frame: Frame, handle: usize, result_to: usize) -> Outcome<bool> {
        let thread = self.current;
        let Some(child) = self.threads.with_handle(handle) else {
            return unknown("the structure joins a thread that was started outside the run");
        };
        let Life::Ended(result) = self.threads.all[child].life else {
            self.turns.set(thread, Status::Blocked(end_of(child)));
            return Ok(false);
        };
        self.threads.all[child].life = Life::Gone;
        self.memory.order(child, thread);
        if thread == MAIN && self.threads.are_joined() {
            self.memory.end_concurrency();
        }
        if result_to != 0 {
            memory::write(result_to, 8, result as u128);
        }
        self.trace(thread, || Event::Join { child });
        frame.reply(0);
        Ok(true)
    }
}
