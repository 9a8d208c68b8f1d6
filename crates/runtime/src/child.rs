//! The parent's handle on a search.

use std::io;
use std::process::ExitStatus;
use std::sync::Once;
use std::time::Duration;

use crate::engine::Engine;
use crate::layout::HEAP;
use crate::machine::{MAIN, Machine};
use crate::message::{Counts, Message};
use crate::platform::thread::{self, Slots, Storage};
use crate::platform::{self, Process, calls};
use crate::search::{Schedules, Search, Starve};
use crate::settings::{Method, Settings};
use crate::wire::Wire;

/// What this executable has that the hooks cannot see, or `None` if it is not instrumented.
pub fn unseen() -> Option<Vec<String>> {
    platform::unseen()
}

/// Checks, in the first thread, what the rest relies on.
fn probe() {
    let before = calls::set_uninterrupted(true);
    // Most of `call_once` is compiled into the standard library.
    std::hint::black_box(&Once::new()).call_once(|| ());
    let steps = calls::set_uninterrupted(true) - before;
    let block = std::hint::black_box(Box::new(0_u64));
    if steps < 3 {
        calls::unsupported("the standard library of this build is not instrumented");
    } else if !HEAP.contains(&(&raw const *block as usize)) {
        calls::unsupported(
            "the test has a custom global allocator that does not use `malloc`, so its memory \
             cannot be reset between runs; put `#[cfg(not(lariat))]` on the `#[global_allocator]`",
        );
    }
    drop(block);
    calls::set_uninterrupted(false);
}

/// A process that runs one program under many schedules. Dropping it ends the process.
pub struct Child {
    process: Process,
    /// What has arrived, and how much of that has been read.
    received: Vec<u8>,
    read: usize,
    counts: Counts,
    ended: Option<ExitStatus>,
}

impl Child {
    /// Starts the search. `program` is the first thread of every run; it describes its calls
    /// through the functions of [`program`](crate::program).
    pub fn start(
        settings: Settings,
        method: Method<'_>,
        program: &(dyn Fn() + Sync),
    ) -> io::Result<Self> {
        let storage = Storage::of_this_thread();
        let mut main = || {
            probe();
            program();
        };
        let mut body: calls::Body<'_> = &mut main;
        let process = Process::fork(settings.patience, &mut |pipe| {
            let search: Box<dyn Search> = match method {
                Method::Schedules { strategy, reuse } => {
                    Box::new(Schedules::new(strategy(), reuse))
                }
                Method::Starve { goal, seed, random } => {
                    Box::new(Starve::searching(goal, settings.lanes, seed, random))
                }
                Method::Repeat { goal, pattern } => {
                    Box::new(Starve::repeating(goal, pattern.clone()))
                }
            };
            // Runs without an end are long, and only their steps matter.
            platform::hook_plain_accesses(matches!(method, Method::Schedules { .. }));
            let mut machine = Machine::new(
                &settings,
                Slots::new(&storage),
                thread::routine_of(&mut body),
            );
            let first = machine.switch_to(MAIN);
            (Box::new(Engine::new(machine, search, pipe)), first)
        })?;
        Ok(Self {
            process,
            received: Vec::new(),
            read: 0,
            counts: Counts::default(),
            ended: None,
        })
    }

    /// The next message, if one arrives within `timeout`. An error means that the child has died
    /// without a last message, and says how.
    pub fn receive(&mut self, timeout: Duration) -> Result<Option<Message>, ExitStatus> {
        loop {
            let mut unread = &self.received[self.read..];
            if let Some(mut body) = usize::take(&mut unread).and_then(|length| unread.get(..length))
            {
                self.read += size_of::<usize>() + body.len();
                let garbled = || Message::Unknown {
                    reason: "a run has damaged the runtime's memory".to_owned(),
                };
                self.counts = Counts::take(&mut body).unwrap_or(self.counts);
                return Ok(Some(Message::take(&mut body).unwrap_or_else(garbled)));
            }
            self.received.drain(..std::mem::take(&mut self.read));
            if self.process.receive(timeout, &mut self.received) {
                continue;
            }
            if let Some(status) = self.ended {
                let reason = match status.code() {
                    Some(Process::NOT_STARTED) => format!(
                        "the runtime could not set up its process: {}",
                        self.output()
                    ),
                    Some(platform::STALLED) => {
                        "the runtime is stuck in a system call of the structure, or behind the \
                        lock of a custom global allocator; `Threads` can run both"
                            .to_owned()
                    }
                    _ => return Err(status),
                };
                return Ok(Some(Message::Unknown { reason }));
            }
            // If it has ended, its last bytes may have come just before: look once more.
            self.ended = self.process.ended();
            if self.ended.is_none() {
                return Ok(None);
            }
        }
    }

    /// The counts that came with the latest message.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The end of what the latest runs have printed.
    pub fn output(&self) -> String {
        self.process.output()
    }
}
