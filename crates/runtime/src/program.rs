//! What a program tells the runtime about its calls.
//!
//! # Panics
//! All of these but [`uninterrupted`] panic outside a child's threads.

use crate::platform::calls;
use crate::request::CallInfo;

/// The scenario's call with this index starts. With `may_wait`, it is entitled to wait for a
/// frozen thread.
pub fn call(index: usize, op: usize, may_wait: bool) {
    calls::call(CallInfo {
        index,
        op,
        may_wait,
    });
}

/// The current call returns. `items` is how it has changed the number of items, where known.
pub fn returned(result: &[u8], items: i64) {
    calls::returned(result, items);
}

/// Runs each body in a thread of its own, and waits for all. A program does this at most once.
pub fn parallel(bodies: &mut [&mut (dyn FnMut() + Send)]) {
    calls::parallel(bodies);
}

/// Ends the search with a panic of the structure.
pub fn panicked(text: &str) -> ! {
    calls::panicked(text)
}

/// Ends the search with `unknown`.
pub fn give_up(reason: &str) -> ! {
    calls::unsupported(reason)
}

/// Runs the harness's own bookkeeping as no step at all, so that no thread stops inside it.
pub fn uninterrupted<R>(body: impl FnOnce() -> R) -> R {
    if !calls::in_thread() {
        return body();
    }
    calls::set_uninterrupted(true);
    let result = body();
    calls::set_uninterrupted(false);
    result
}
