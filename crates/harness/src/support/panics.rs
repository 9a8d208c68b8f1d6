//! Panics of the structure under test, as values.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::Once;

use super::text;

/// How `std` words the panics that cannot unwind, after which it aborts the process.
const FATAL: [&str; 5] = [
    "panic in a destructor during cleanup",
    "panic in a function that cannot unwind",
    "unsafe precondition(s) violated",
    "null pointer dereference",
    "misaligned pointer dereference",
];

type Context = Box<dyn FnOnce() -> String>;

thread_local! {
    static QUIET: Cell<bool> = const { Cell::new(false) };
    static LAST: RefCell<Option<Panic>> = const { RefCell::new(None) };
    static CONTEXT: RefCell<Option<Context>> = const { RefCell::new(None) };
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Panic {
    message: String,
    place: Option<String>,
}

impl fmt::Display for Panic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(f, "panicked at {place}: {}", self.message),
            None => write!(f, "panicked: {}", self.message),
        }
    }
}

fn message(payload: &dyn Any) -> String {
    let owned = || payload.downcast_ref::<String>().map(String::as_str);
    let message = payload.downcast_ref::<&str>().copied().or_else(owned);
    message.unwrap_or("(no message)").to_owned()
}

/// Runs `body`, and turns a panic into a value instead of a message on standard error.
pub(crate) fn catch<R>(body: impl FnOnce() -> R) -> Result<R, Panic> {
    install_hook();
    let was_quiet = QUIET.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(body));
    // Checkers interleave calls on one thread, so only the outermost may end the quiet.
    if !was_quiet {
        QUIET.set(false);
    }
    outcome.map_err(|payload| {
        let message = message(&*payload);
        let place = latest()
            .filter(|last| last.message == message)
            .and_then(|last| last.place);
        Panic { message, place }
    })
}

/// The latest panic under [`catch`] on this thread.
pub(crate) fn latest() -> Option<Panic> {
    LAST.take()
}

/// When a panic on this thread is about to abort the process, prints it with `context()`, past the
/// test runner's capture. Stopping the thread there instead would keep the hook's lock for ever.
pub(crate) fn before_abort(context: impl FnOnce() -> String + 'static) {
    CONTEXT.set(Some(Box::new(context)));
}

pub(crate) fn install_hook() {
    static HOOK: Once = Once::new();
    if std::thread::panicking() {
        return;
    }
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        // shuttle's hook prints a schedule for every later panic in the process, so one empty run
        // has it set now, to be replaced.
        #[cfg(feature = "shuttle")]
        shuttle::Runner::new(
            shuttle::scheduler::RoundRobinScheduler::new(1),
            Default::default(),
        )
        .run(|| ());
        panic::set_hook(Box::new(move |info| {
            if QUIET.get() {
                note(info)
            } else {
                earlier(info)
            }
        }));
    });
}

fn note(info: &PanicHookInfo<'_>) {
    let panic = Panic {
        message: message(info.payload()),
        place: info
            .location()
            .map(|at| format!("{}:{}", at.file(), at.line())),
    };
    let fatal = FATAL
        .iter()
        .position(|start| panic.message.starts_with(start));
    if let Some(context) = fatal.and_then(|_| CONTEXT.take()) {
        // The first two only follow the panic that matters.
        let cause = latest()
            .filter(|_| fatal < Some(2))
            .unwrap_or(panic.clone());
        let words = format!(
            "the structure {cause}\nRust cannot unwind from there.\nscenario: {}",
            context()
        );
        let _ = writeln!(io::stderr(), "{}", text::printable(&words));
    }
    LAST.set(Some(panic));
}
