//! Items, and the results that crates return, as the ready specs record them.
//!
//! Each crate has error types of its own, and none can be serialised. But all of them name their
//! cause in much the same words, so an error is told by its `Debug` text. One that says neither
//! gives `unknown`, and is never guessed at.

use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::describe::{Counted, FreshItem, Request};
use crate::support::json;

pub(super) const CLOSED: &str = "closed";
const WOULD_WAIT: [&str; 5] = ["full", "empty", "timeout", "timedout", "wouldblock"];
const IS_CLOSED: [&str; 3] = ["closed", "disconnected", "cancel"];

mod sealed {
    pub trait Sealed {}
}

/// What a ready test puts into a structure: `u64`, or [`Counted`] to check drops too.
pub trait Item: sealed::Sealed + Serialize + DeserializeOwned + Send + Sync + 'static {}

impl sealed::Sealed for u64 {}
impl sealed::Sealed for Counted {}
impl Item for u64 {}
impl Item for Counted {}

pub(super) fn fresh<I: Item>() -> FreshItem<I> {
    FreshItem::new()
}

/// What a send may return: `Result<(), E>`, or `Result<bool, E>` or `bool` with `false` for "full".
///
/// An error of a call that waits means "closed". That of a `try_` call is told by its `Debug`
/// text: `Full`, `Empty`, `Timeout`, `TimedOut` or `WouldBlock`, against `Closed`, `Disconnected`
/// or `Canceled`.
pub trait Sent {
    #[doc(hidden)]
    fn record(self, waits: bool) -> Value;
}

/// What a receive may return: `Result<I, E>`, `Result<Option<I>, E>` or `Option<I>`.
///
/// `None` means "closed" from a call that waits, and "empty" from a `try_` call. Errors are told
/// apart as for [`Sent`].
pub trait Received<I> {
    #[doc(hidden)]
    fn record(self, waits: bool) -> Value;
}

fn error(error: &dyn Debug, waits: bool, would_wait: Value) -> Value {
    if waits {
        return CLOSED.into();
    }
    let text = format!("{error:?}");
    let lower = text.to_ascii_lowercase();
    let says = |words: &[&str]| words.iter().any(|word| lower.contains(word));
    match (says(&WOULD_WAIT), says(&IS_CLOSED)) {
        (true, false) => would_wait,
        (false, true) => CLOSED.into(),
        _ => json::failure(&format!(
            "the error `{text}` does not say whether the channel is closed; `map_err` it to \
             \"closed\", \"full\" or \"empty\""
        )),
    }
}

impl Sent for bool {
    fn record(self, waits: bool) -> Value {
        match self {
            false if waits => CLOSED.into(),
            sent => sent.into(),
        }
    }
}

impl<E: Debug> Sent for Result<bool, E> {
    fn record(self, waits: bool) -> Value {
        self.map_or_else(|it| error(&it, waits, false.into()), |it| it.record(waits))
    }
}

impl<E: Debug> Sent for Result<(), E> {
    fn record(self, waits: bool) -> Value {
        Sent::record(self.map(|()| true), waits)
    }
}

impl<I: Item> Received<I> for Option<I> {
    fn record(self, waits: bool) -> Value {
        match self {
            None if waits => CLOSED.into(),
            item => json::exact(&item),
        }
    }
}

impl<I: Item, E: Debug> Received<I> for Result<Option<I>, E> {
    fn record(self, waits: bool) -> Value {
        self.map_or_else(|it| error(&it, waits, Value::Null), |it| it.record(waits))
    }
}

impl<I: Item, E: Debug> Received<I> for Result<I, E> {
    fn record(self, waits: bool) -> Value {
        Received::<I>::record(self.map(Some), waits)
    }
}

/// The name of a call without `try_` and `_async`, and whether it waits.
pub(super) fn verb(call: Request<'_>) -> (&str, bool) {
    let name = call.op().trim_end_matches("_async");
    (name.strip_prefix("try_")).map_or((name, true), |name| (name, false))
}

pub(super) fn unknown(call: Request<'_>) -> ! {
    panic!("it has no operation {}; mark that `unchecked`", call.op())
}
