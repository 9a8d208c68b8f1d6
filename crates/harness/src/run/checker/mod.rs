//! The runtime that shuttle and loom share. A scenario and a [`Driver`] go in, and records, faults
//! and traces go out to the supervisor.
//!
//! All threads of a run are coroutines on one operating-system thread. `lariat::sync` (`sync`) and
//! `Memory` (`machine`) call the runtime before each access. It asks the driver for the thread's
//! turn (`turns`), performs the access (`access`), and notes what that orders (`memory`). `lanes`
//! makes the calls of the scenario, and `runtime` holds the state and ends a run.
//!
//! The checker only switches coroutines and makes choices. Locks, spin loops, weak memory and data
//! races follow the rules of `lariat-scheduler`, so both checkers treat them alike, and no failure
//! has to pass through a checker's own panics.
//!
//! Threads are switched only at accesses. That loses no behaviour as long as all that threads share
//! goes through them, and `unseen` and `statics` look for signs that it does not.

mod access;
mod driver;
mod lanes;
#[cfg(feature = "model")]
mod machine;
mod memory;
mod runtime;
mod statics;
mod sync;
mod turns;
mod unseen;

use std::time::Duration;

#[cfg(feature = "loom")]
pub(super) use self::driver::Model;
pub(super) use self::driver::{Driver, Lane, Line};
pub(super) use self::lanes::with_runtime;
pub(super) use self::runtime::{Runtime, sleep_for_ever};
use super::session::Tally;
use super::supervisor::Pace;
use crate::support::text;

pub(super) const STACK: usize = 256 << 10;
pub(super) const DEFAULT_STEPS: u32 = 5000;
pub(super) const NONDETERMINISTIC: &str = "the same schedule led to different steps, so the \
    structure depends on something outside the run, such as a static, a clock or an address";
/// Steps take microseconds, so only code that the checker cannot see is silent for this long.
pub(super) const PACE: Pace = Pace {
    tick: Duration::from_millis(20),
    patience: Duration::from_secs(3),
};

/// What a pass under any checker rests on.
pub(super) fn assumptions(tally: &Tally) -> impl Iterator<Item = String> {
    let always = &"only `lariat::sync` and `Memory` scheduled";
    (std::iter::once(always).chain(&tally.assumed)).map(|words| (*words).to_owned())
}

pub(super) fn vacuous(tally: &Tally) -> Option<String> {
    let reason = "the structure made no access through `lariat::sync` or `Memory`, so there was \
                  nothing to schedule; `Threads` takes unmodified code";
    (!tally.instrumented).then(|| reason.to_owned())
}

pub(super) fn preemptions(bound: Option<u8>) -> Option<String> {
    bound.map(|bound| format!("at most {}", text::count(bound.into(), "preemption")))
}

/// A token starts with `steps:` where the limit is not the usual one.
pub(super) fn steps_in_token(steps: u32) -> String {
    if steps == DEFAULT_STEPS {
        String::new()
    } else {
        format!("{steps}:")
    }
}

pub(super) fn steps_from_token(details: &str) -> Option<(u32, &str)> {
    match details.split_once(':') {
        Some((steps, rest)) => Some((steps.parse().ok()?, rest)),
        None => Some((DEFAULT_STEPS, details)),
    }
}
