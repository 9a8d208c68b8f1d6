//! Panics of the code under test, as values.
//!
//! In: a closure. Out: its result, or its [`Panic`] with message and place, and nothing on standard
//! error. The place is known only to the panic hook, so this crate sets one, once, and no other
//! part of Lariat does. Outside [`catch`] the hook hands each panic to the one that was there
//! before, so the program's own panics print as they always did.
//!
//! ```
//! let panic = lariat_panics::catch(|| panic!("full")).unwrap_err();
//! assert_eq!(panic.message, "full");
//! assert!(panic.place.is_some() && !panic.is_stop);
//! assert!(lariat_panics::catch(|| lariat_panics::stop()).unwrap_err().is_stop);
//! ```

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::{Once, OnceLock};

/// How `std` words the panics that cannot unwind, after which it aborts the process. The first two
/// only follow the panic that matters.
const FATAL: [&str; 5] = [
    "panic in a destructor during cleanup",
    "panic in a function that cannot unwind",
    "unsafe precondition(s) violated",
    "null pointer dereference",
    "misaligned pointer dereference",
];

type LastWords = Box<dyn FnOnce(&Panic)>;

static UNCAUGHT: OnceLock<fn(&Panic)> = OnceLock::new();

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    static LATEST: RefCell<Option<Panic>> = const { RefCell::new(None) };
    static BEFORE_ABORT: RefCell<Option<LastWords>> = const { RefCell::new(None) };
}

/// Why code under [`catch`] did not return.
#[derive(Clone, Debug, Default)]
pub struct Panic {
    /// What it said.
    pub message: String,
    /// Its file and line.
    pub place: Option<String>,
    /// Whether it was [`stop`], and no panic of the code.
    pub is_stop: bool,
}

impl Panic {
    fn at(info: &PanicHookInfo<'_>) -> Self {
        Self {
            place: (info.location()).map(|at| format!("{}:{}", at.file(), at.line())),
            ..Self::new(info.payload())
        }
    }

    fn new(payload: &dyn Any) -> Self {
        let owned = || payload.downcast_ref::<String>().map(String::as_str);
        let message = payload.downcast_ref::<&str>().copied().or_else(owned);
        Self {
            message: message.unwrap_or("(no message)").to_owned(),
            place: None,
            is_stop: payload.is::<Stop>(),
        }
    }
}

impl fmt::Display for Panic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(f, "panicked at {place}: {}", self.message),
            None => write!(f, "panicked: {}", self.message),
        }
    }
}

struct Stop;

/// Unwinds to the enclosing [`catch`] without running the panic hook.
pub fn stop() -> ! {
    panic::resume_unwind(Box::new(Stop))
}

/// Runs `body`, and turns a panic into a value instead of a message on standard error.
pub fn catch<R>(body: impl FnOnce() -> R) -> Result<R, Panic> {
    install_hook();
    let was_catching = CATCHING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(body));
    // Checkers interleave calls on one thread, so only the outermost may end the catching.
    if !was_catching {
        CATCHING.set(false);
    }
    outcome.map_err(|payload| {
        let panic = Panic::new(&*payload);
        let seen = latest().filter(|seen| seen.message == panic.message && !panic.is_stop);
        seen.unwrap_or(panic)
    })
}

/// Takes the latest panic under [`catch`] on this thread.
pub fn latest() -> Option<Panic> {
    LATEST.take()
}

/// Has `report` called if a panic under [`catch`] on this thread is about to abort the process.
pub fn before_abort(report: impl FnOnce(&Panic) + 'static) {
    BEFORE_ABORT.set(Some(Box::new(report)));
}

/// Has `report` called for every panic outside [`catch`], in place of the usual message. That is for
/// good, so it suits only a process of Lariat's own.
pub fn on_uncaught(report: fn(&Panic)) {
    install_hook();
    _ = UNCAUGHT.set(report);
}

/// Runs `body`, and discards any panic hook that it sets. The thread must not be panicking.
pub fn keeping_hook(body: impl FnOnce()) {
    install_hook();
    let ours = panic::take_hook();
    body();
    panic::set_hook(ours);
}

fn install_hook() {
    static HOOK: Once = Once::new();
    if HOOK.is_completed() || std::thread::panicking() {
        return;
    }
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| match CATCHING.get() {
            true => note(info),
            false => match UNCAUGHT.get() {
                Some(report) => report(&Panic::at(info)),
                None => earlier(info),
            },
        }));
    });
}

fn note(info: &PanicHookInfo<'_>) {
    let panic = Panic::at(info);
    if let Some(fatal) = (FATAL.iter()).position(|start| panic.message.starts_with(start))
        && let Some(report) = BEFORE_ABORT.take()
    {
        report(latest().filter(|_| fatal < 2).as_ref().unwrap_or(&panic));
    }
    LATEST.set(Some(panic));
}
