//! Panics of the structure under test, as values.

use std::io::{self, Write};

pub(crate) use lariat_panics::{Panic, catch};

use super::text;

/// When a panic on this thread is about to abort the process, prints it with `scenario()`, past the
/// test runner's capture. Stopping the thread there instead would keep the hook's lock for ever.
pub(crate) fn before_abort(scenario: impl FnOnce() -> String + 'static) {
    lariat_panics::before_abort(|panic| {
        let words = format!(
            "the structure {panic}\nRust cannot unwind from there.\nscenario: {}",
            scenario()
        );
        let _ = writeln!(io::stderr(), "{}", text::printable(&words));
    });
}

/// shuttle's first run sets a hook that prints a schedule for every later panic in the process. An
/// empty run has it set now, to be discarded.
#[cfg(feature = "shuttle")]
pub(crate) fn discard_shuttle_hook() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    let run = || {
        let scheduler = shuttle::scheduler::RoundRobinScheduler::new(1);
        shuttle::Runner::new(scheduler, Default::default()).run(|| ());
    };
    if !std::thread::panicking() {
        ONCE.call_once(|| lariat_panics::keeping_hook(run));
    }
}
