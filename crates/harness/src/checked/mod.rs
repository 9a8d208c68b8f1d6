//! What runs under shuttle and loom have in common.
//!
//! All threads of a run are coroutines on one operating-system thread. The checker, behind
//! [`Driver`], decides which of them goes next and makes every other choice. Weak memory, locks,
//! waiting, spin loops, data races and traces are handled here, so that both checkers treat them
//! alike and no failure has to pass through a checker's own panics.

mod access;
mod causality;
#[cfg(feature = "model")]
mod machine;
mod runtime;
mod spin;
mod sync;
mod turns;
mod unseen;
mod weak;

use std::rc::Rc;
use std::time::Duration;

pub(crate) use self::runtime::Runtime;
#[cfg(feature = "shuttle")]
pub(crate) use self::turns::Rules;
use crate::job::Tally;
use crate::reporter::Reporter;
use crate::supervisor::Pace;

pub(crate) const MAX_THREADS: usize = 8;
pub(crate) const STACK: usize = 256 << 10;
pub(crate) const DEFAULT_STEPS: u32 = 5000;
pub(crate) const NONDETERMINISTIC: &str = "the same schedule led to different steps, so the \
    structure depends on something outside the run, such as a static, a clock or an address";
/// Steps take microseconds, so only code that the checker cannot see is silent for this long.
pub(crate) const PACE: Pace = Pace {
    tick: Duration::from_millis(20),
    patience: Duration::from_secs(3),
};

/// A thread of the parallel phase, numbered from 0.
pub(crate) type Lane = usize;

/// Accesses on one line conflict: their order matters.
pub(crate) type Line = u64;

/// The line of the recorder's clock. Those of atomics and objects are far below it.
pub(crate) const CLOCK: Line = u64::MAX;

/// In weak memory, a lane's `SeqCst` accesses are also on this line, and a `SeqCst` fence is on
/// those of all lanes. So fences conflict with those accesses, but they not with each other.
fn seq_cst_line(lane: Lane) -> Line {
    u64::MAX - 3 - lane as u64
}

/// What a load may see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "loom"), allow(dead_code))]
pub(crate) enum Model {
    SequentiallyConsistent,
    /// Weak memory in which a call sees all that the calls that returned before it began had seen.
    /// Only then does it make sense to hold a history to real time.
    Weak,
    /// Weak memory in which a store may still be on its way after its call has returned. Histories
    /// are held only to the order of each thread's own calls.
    Buffered,
}

/// A checker. Only `step`, `park` and `choose` let another lane run.
pub(crate) trait Driver {
    /// Waits for this lane's turn to access `line`.
    fn step(&self, lane: Lane, line: Line);

    /// The step just taken accesses this line too.
    fn touch(&self, _line: Line) {}

    /// Waits until another lane has made this one ready.
    fn park(&self, lane: Lane);

    fn unpark(&self, _lane: Lane) {}

    fn choose(&self, options: usize) -> usize;

    /// The details of a replay token for the run so far.
    fn schedule(&self) -> String;

    /// The run cannot be trusted, and the checker is going to start over.
    fn is_void(&self) -> bool {
        false
    }

    /// Whether allocations conflict with each other, as they do once an object has been freed.
    #[cfg(feature = "model")]
    fn shares_allocator(&self, _freeing: bool) -> bool {
        true
    }

    /// Comes after the prefix and after each lane, to find out whether the checker's own
    /// primitives are in use. Returns false if the run cannot go on.
    fn inspect(&self, _runtime: &Runtime) -> bool {
        true
    }
}

/// Runs `explore` with the runtime behind `lariat::sync` and `Memory` on this thread.
pub(crate) fn with_runtime(
    reporter: &Reporter,
    driver: Rc<dyn Driver>,
    max_steps: u32,
    explore: impl FnOnce(&Rc<Runtime>),
) {
    let runtime = Runtime::install(reporter, driver, max_steps);
    lariat_sync::hook::install(&*runtime, || explore(&runtime));
    Runtime::uninstall();
}

pub(crate) fn vacuous(tally: &Tally) -> Option<String> {
    let reason = "the structure made no access through `lariat::sync` or `Memory`, so there was \
                  nothing to schedule; `Threads` takes unmodified code";
    let reason = tally.foreign.or((!tally.instrumented).then_some(reason));
    reason.map(str::to_owned)
}

pub(crate) fn preemptions(bound: Option<u8>) -> Option<String> {
    bound.map(|bound| format!("at most {}", crate::text::count(bound.into(), "preemption")))
}

/// A token starts with `steps:` where the limit is not the usual one.
pub(crate) fn steps_in_token(steps: u32) -> String {
    if steps == DEFAULT_STEPS {
        String::new()
    } else {
        format!("{steps}:")
    }
}

pub(crate) fn steps_from_token(details: &str) -> Option<(u32, &str)> {
    match details.split_once(':') {
        Some((steps, rest)) => Some((steps.parse().ok()?, rest)),
        None => Some((DEFAULT_STEPS, details)),
    }
}

/// Leaves a checker behind in a state that it cannot be unwound from.
pub(crate) fn sleep_for_ever() -> ! {
    loop {
        std::thread::park();
    }
}

/// What a pass under any checker rests on.
pub(crate) const ASSUMPTION: &str = "only `lariat::sync` and `Memory` scheduled";
