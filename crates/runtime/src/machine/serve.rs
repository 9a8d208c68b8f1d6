//! The requests that are served at once: plain accesses, the heap, and the life of threads.

use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;

use lariat_scheduler::{MAX_THREADS, Status, Thread};

use super::stacks;
use super::state::Machine;
use super::threads::{Life, MAIN, end_of};
use crate::layout::HEAP;
use crate::memory::HeapMisuse;
use crate::message::Fault;
use crate::platform::{self, Frame, memory, thread};
use crate::request::{Request, Step};
use crate::stop::{Outcome, Stop, unknown};
use crate::trace::Event;

/// After this many plain accesses without a step, a thread lets the others go on: it may be
/// spinning on a flag that is not atomic.
const PLAIN_QUANTUM: u32 = 1 << 16;
const ESRCH: usize = 3;

fn text(address: usize, size: usize) -> String {
    let mut bytes = Vec::new();
    memory::append(address..address + size, &mut bytes);
    String::from_utf8_lossy(&bytes).into_owned()
}

fn bytes(address: usize, size: usize) -> Range<usize> {
    address..address.saturating_add(size)
}

impl Machine {
    /// Serves the hook at which the current thread has stopped, and says whether the thread goes on.
    /// If not, it has a pending step, is blocked, or has ended.
    #[inline]
    pub(crate) fn serve(&mut self, frame: Frame) -> Outcome<bool> {
        self.threads.all[self.current].frame = frame;
        if frame.is_atomic() {
            return self.postpone(Step::Atomic);
        }
        let Some((bytes, writes)) = frame.plain() else {
            return self.serve_request(frame, frame.request());
        };
        self.plain_accesses += u32::from(stacks::owner(bytes.start) != Some(self.current));
        self.plain(frame, bytes, writes)?;
        if self.plain_accesses < PLAIN_QUANTUM {
            return Ok(true);
        } else if platform::expired() {
            self.mark_current(None);
            return Err(Fault::Hang.into());
        }
        self.postpone(Step::Yield)
    }

    #[inline]
    fn postpone(&mut self, step: Step) -> Outcome<bool> {
        self.threads.all[self.current].pending = step;
        self.plain_accesses = 0;
        Ok(false)
    }

    #[inline]
    pub(super) fn plain(&mut self, frame: Frame, bytes: Range<usize>, writes: bool) -> Outcome<()> {
        let (thread, site, address) = (self.current, self.tracer.position(), bytes.start);
        if self.stacks.touch(thread, &bytes) {
            return Ok(());
        }
        let event = || Event::Plain { address, writes };
        if let Err(misuse) = self.memory.plain(thread, bytes, writes, site) {
            return Err(self.misuse(frame, event(), misuse));
        }
        if self.memory.is_concurrent() {
            self.trace(thread, event);
        }
        Ok(())
    }

    fn serve_request(&mut self, frame: Frame, request: Request) -> Outcome<bool> {
        let thread = self.current;
        let result = match request {
            Request::Step(step) => return self.postpone(step),
            Request::Compare { size: 0, .. } => 0,
            Request::Compare {
                first,
                second,
                size,
            } => {
                let order = memory::compare(first, second, size);
                self.plain(frame, bytes(first, size), false)?;
                self.plain(frame, bytes(second, size), false)?;
                order as usize
            }
            Request::Fence(SeqCst) if self.memory.is_weak() => return self.postpone(Step::Fence),
            Request::Fence(order) => {
                self.memory.fence(thread, order);
                self.trace(thread, || Event::Fence { order });
                0
            }
            Request::Copy { to, size: 0, .. } | Request::Fill { to, size: 0, .. } => to,
            Request::Copy { to, from, size } => {
                // First, so that a size that is nonsense is a crash, and not a long search.
                memory::copy(to, from, size);
                self.plain(frame, bytes(from, size), false)?;
                self.plain(frame, bytes(to, size), true)?;
                to
            }
            Request::Fill { to, byte, size } => {
                memory::fill(bytes(to, size), byte);
                self.plain(frame, bytes(to, size), true)?;
                to
            }
            Request::Allocate {
                size,
                align,
                zeroed,
                to,
            } => {
                let block = self.allocate(size, align, zeroed)?;
                // std zeroes or copies into a block of its own alignment where there is no hook.
                if zeroed || to.is_some() {
                    self.filled(bytes(block, size));
                }
                to.map_or(block, |to| {
                    memory::write(to, 8, block as u128);
                    0
                })
            }
            Request::Reallocate { block, size } => self.reallocate(frame, block, size)?,
            Request::Free(block) => self.free(frame, block).map(|()| 0)?,
            Request::Random { to, size } => {
                self.world.random(to, size);
                self.counts.random = true;
                size
            }
            Request::Answered(result) => result,

            Request::Spawn {
                handle_to,
                function,
                argument,
            } => {
                let Some(child) = self.threads.spare() else {
                    return unknown(format!(
                        "a run has at most {MAX_THREADS} threads at once, and the structure starts more"
                    ));
                };
                self.spawn(child, function, argument);
                self.counts.helpers = true;
                self.trace(thread, || Event::Spawn { child });
                memory::write(handle_to, 8, thread::handle(child) as u128);
                0
            }
            Request::Parallel {
                function,
                first,
                stride,
                count,
            } => {
                assert_eq!(
                    count,
                    self.threads.lanes.len(),
                    "the scenario's threads start together"
                );
                for (index, lane) in self.threads.lanes.clone().enumerate() {
                    self.spawn(lane, function, first + index * stride);
                }
                self.threads.running_lanes = count;
                self.turns.set(MAIN, Status::Blocked(end_of(MAIN)));
                return self.postpone(Step::Resume);
            }
            Request::Detach { handle } => self.threads.with_handle(handle).map_or(ESRCH, |child| {
                self.threads.has_detached = true;
                let child = &mut self.threads.all[child];
                child.detached = true;
                if child.life != Life::Running {
                    child.life = Life::Gone;
                }
                0
            }),
            Request::ThreadNumber => i32::MAX as usize - thread,
            Request::AtThreadEnd { function, argument } => {
                self.threads.all[thread]
                    .destructors
                    .push((function, argument));
                0
            }
            Request::CreateKey { to, destructor } => {
                memory::write(to, 4, self.threads.create_key(destructor).into());
                0
            }
            Request::SetKey { key, value } => {
                self.threads.set_key(thread, key, value);
                0
            }
            Request::GetKey(key) => self.threads.key(thread, key),
            // A process does not wait for its other threads either.
            Request::NextDestructor { .. } if thread == MAIN => {
                return Err(Box::new(Stop::RunOver));
            }
            Request::NextDestructor { to } => {
                let (function, argument) = self.threads.next_destructor(thread).unwrap_or((0, 0));
                memory::write(to, 8, function as u128);
                argument
            }
            Request::ThreadEnd { result } => {
                self.end_thread(result);
                return Ok(false);
            }

            Request::Return {
                result,
                size,
                items,
            } => {
                self.end_call(result, size, items);
                0
            }
            Request::Asleep { index, is_asleep } => {
                self.recorder.set_asleep(index, is_asleep);
                0
            }
            Request::Uninterrupted(uninterrupted) => {
                self.uninterrupted = uninterrupted;
                self.steps as usize
            }
            Request::Panicked { text: at, size } => {
                return Err(Fault::Panic {
                    text: text(at, size),
                }
                .into());
            }
            Request::Unsupported { text: at, size } => return unknown(text(at, size)),
            Request::Abort => {
                self.mark_current(None);
                return Err(Fault::Abort.into());
            }
            Request::Exit(status) => {
                self.mark_current(None);
                return Err(Fault::Exit { status }.into());
            }
        };
        frame.reply(result);
        Ok(true)
    }

    fn allocate(&mut self, size: usize, align: usize, zeroed: bool) -> Outcome<usize> {
        match self
            .memory
            .allocate(self.current, size, align.max(1), zeroed)
        {
            Some(block) => Ok(block),
            None => unknown(format!(
                "one run allocates more than {} GiB in all",
                HEAP.len() >> 30
            )),
        }
    }

    fn filled(&mut self, bytes: Range<usize>) {
        let (thread, address, writes) = (self.current, bytes.start, true);
        if self.memory.is_concurrent() && !bytes.is_empty() {
            self.memory.fill(thread, bytes, self.tracer.position());
            self.trace(thread, || Event::Plain { address, writes });
        }
    }

    /// A block always moves, so that a pointer to its old place shows.
    fn reallocate(&mut self, frame: Frame, old: usize, size: usize) -> Outcome<usize> {
        let old_size = match old {
            0 => 0,
            _ if HEAP.contains(&old) => self.memory.heap.size_of(old).unwrap_or(0),
            _ => memory::inherited_block_size(old),
        };
        let new = self.allocate(size, 1, false)?;
        memory::copy(new, old, size.min(old_size));
        self.filled(bytes(new, size.min(old_size)));
        self.free(frame, old)?;
        Ok(new)
    }

    /// A block from before the fork is left alone: the next run starts with it again.
    fn free(&mut self, frame: Frame, block: usize) -> Outcome<()> {
        let event = || Event::Free { address: block };
        if !HEAP.contains(&block) {
            let is_block = memory::may_be_inherited_block(block) && stacks::owner(block).is_none();
            return match is_block || block == 0 {
                true => Ok(()),
                false => Err(self.misuse(frame, event(), HeapMisuse::InvalidFree.into())),
            };
        }
        if let Err(misuse) = self.memory.free(self.current, block) {
            return Err(self.misuse(frame, event(), misuse));
        }
        self.trace(self.current, event);
        Ok(())
    }

    fn spawn(&mut self, child: Thread, function: usize, argument: usize) {
        let frame = self.slots.prepare(child, function, argument);
        self.threads.start(child, frame);
        self.memory.spawn(self.current, child);
        self.turns.start(child);
    }

    fn end_thread(&mut self, result: usize) {
        let thread = self.current;
        let is_lane = self.threads.lanes.contains(&thread);
        let ended = &mut self.threads.all[thread];
        ended.life = if ended.detached || is_lane {
            Life::Gone
        } else {
            Life::Ended(result)
        };
        self.turns.set(thread, Status::Done);
        self.turns.changed(thread, end_of(thread));
        if is_lane {
            self.memory.order(thread, MAIN);
            self.threads.running_lanes -= 1;
            if self.threads.running_lanes == 0 {
                self.turns.set(MAIN, Status::Ready);
                if self.threads.are_joined() {
                    self.memory.end_concurrency();
                }
            }
        }
    }

    fn end_call(&mut self, result: usize, size: usize, items: i64) {
        let thread = self.current;
        let caller = &mut self.threads.all[thread];
        let call = caller.call.take().expect("a return follows a call");
        (caller.keeps_turn, caller.short_waits) = (false, 0);
        // Only there does it matter, so other runs that differ in it are judged once.
        let used_time = caller.has_used_time && call.may_wait;
        (self.steps, self.world.recent_reads) = (0, 0);
        platform::pulse();
        self.memory.call_boundary(thread, true);
        self.recorder.returned(call.index, result, size, used_time);
        self.recorder.count_completion(thread, call.op, items);
        self.turns.returned(thread);
        self.trace(thread, || {
            let mut bytes = Vec::new();
            memory::append(result..result + size, &mut bytes);
            Event::Return {
                index: call.index,
                result: bytes,
            }
        });
    }
}
