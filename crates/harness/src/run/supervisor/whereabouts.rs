//! Asking the threads of a hang where they are, with a signal.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::run::signal::{self, Control, Handler};
use crate::support::unpoisoned;

const PATIENCE: Duration = Duration::from_secs(2);
const MOST_FUNCTIONS: usize = 6;

/// The threads that are running, each with its number, its `pthread_t` and its handler's control.
#[derive(Default)]
pub(super) struct Whereabouts(Mutex<Vec<(usize, usize, Arc<Control>)>>);

impl Whereabouts {
    /// Runs `body`, which must not unwind, on a thread that can be asked by its number.
    pub(super) fn answering<R>(&self, number: usize, body: impl FnOnce() -> R) -> R {
        let control = Arc::<Control>::default();
        // SAFETY: it takes no argument and cannot fail.
        let me = unsafe { libc::pthread_self() } as usize;
        unpoisoned(&self.0).push((number, me, Arc::clone(&control)));
        let result = signal::obey(&control, body);
        unpoisoned(&self.0).retain(|(other, ..)| *other != number);
        result
    }

    /// The functions of the structure that a thread is in, innermost first.
    pub(super) fn of(&self, number: usize) -> Option<Vec<String>> {
        let _handler = Handler::install().ok()?;
        let threads = unpoisoned(&self.0);
        let (_, thread, control) = threads.iter().find(|(other, ..)| *other == number)?;
        control.capture.store(true, SeqCst);
        // SAFETY: the thread leaves the list before it ends, and the list is locked.
        unsafe { signal::interrupt_id(*thread as libc::pthread_t) };
        let started = Instant::now();
        while control.capture.load(SeqCst) {
            if started.elapsed() > PATIENCE {
                return None;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        let mut functions = control.functions();
        let is_harness = |name: &String| name.contains("lariat_harness::run");
        functions.truncate(functions.iter().position(is_harness).unwrap_or(usize::MAX));
        let is_plumbing = |name: &String| {
            let parts = [
                "std::sys::",
                "core::ops::",
                "lariat_harness::describe::test",
            ];
            !name.contains("::") || parts.iter().any(|part| name.contains(part))
        };
        if !functions.iter().all(is_plumbing) {
            functions.retain(|name| !is_plumbing(name));
        }
        functions.truncate(MOST_FUNCTIONS);
        Some(functions)
    }
}
