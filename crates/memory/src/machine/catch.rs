//! Panics of checked code, as values.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    static LAST_PLACE: RefCell<Option<String>> = const { RefCell::new(None) };
}

struct Stop;

/// Why code under [`catch`] did not return.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Caught {
    /// The machine called [`stop`].
    Stopped,
    /// It panicked, with this message and place.
    Panic(String),
}

/// Unwinds to the enclosing [`catch`] without running the panic hook.
pub fn stop() -> ! {
    panic::resume_unwind(Box::new(Stop))
}

/// Runs `body`, turning a panic into a value instead of a message on standard error.
pub fn catch<R>(body: impl FnOnce() -> R) -> Result<R, Caught> {
    install_hook();
    let was_catching = CATCHING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(body));
    CATCHING.set(was_catching);
    outcome.map_err(|payload| {
        if payload.is::<Stop>() {
            return Caught::Stopped;
        }
        let message = payload
            .downcast_ref::<&str>()
            .copied()
            .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
            .unwrap_or("(no message)");
        Caught::Panic(match LAST_PLACE.take() {
            Some(place) => format!("{message} (at {place})"),
            None => message.to_owned(),
        })
    })
}

fn install_hook() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if CATCHING.get() {
                LAST_PLACE.set(
                    info.location()
                        .map(|at| format!("{}:{}", at.file(), at.line())),
                );
            } else {
                earlier(info);
            }
        }));
    });
}
