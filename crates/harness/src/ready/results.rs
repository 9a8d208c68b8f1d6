//! Items, and the results that crates return, as the ready tests record them.
//!
//! Each crate has error types of its own, and none can be serialised. But all of them name their
//! cause in much the same words, so an error is told by its `Debug` text. One that says neither
//! gives `unknown`, and is never guessed at.

use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::describe::{Counted, FreshItem};
use crate::support::json;

pub(super) const CLOSED: &str = "closed";
const WOULD_WAIT: [&str; 5] = ["full", "empty", "timeout", "timedout", "wouldblock"];
/// These name the call. crossbeam's `SendTimeoutError(..)` is also its error for "closed".
const CALLS: [&str; 3] = ["sendtimeout", "recvtimeout", "receivetimeout"];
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
/// or `Canceled`. A plain `false` from a `try_` call may mean either.
pub trait Sent {
    #[doc(hidden)]
    const FAILURES: Failures;

    #[doc(hidden)]
    fn record(self, waits: bool) -> Value;
}

/// What a receive may return: `Result<I, E>`, `Result<Option<I>, E>` or `Option<I>`.
///
/// `None` means "closed" from a call that waits. From a `try_` call, a plain `None` may mean that or
/// "empty". `Ok(None)` means "empty", unless the call gives an error on a new channel: then that
/// error means "empty", and `Ok(None)` "closed". Other errors are told apart as for [`Sent`].
pub trait Received<I> {
    #[doc(hidden)]
    const FAILURES: Failures;

    #[doc(hidden)]
    fn record(self, reading: Reading) -> Value;
}

/// How a type of result can say that a call failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failures {
    /// In one way, whatever the cause.
    Alike,
    /// With an error that names the cause.
    Named,
    /// With an error or with `Ok(None)`, and crates differ on which is "closed".
    ErrorOrNone,
}

/// What the failures of one receive mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Waits,
    NoneIsEmpty,
    NoneIsClosed,
}

/// What the text of an error says: whether the call would wait, and whether the channel is closed.
fn causes(text: &str) -> (bool, bool) {
    let lower = text.to_ascii_lowercase().replace(' ', "");
    let lower = CALLS.iter().fold(lower, |text, it| text.replace(it, ""));
    let says = |words: &[&str]| words.iter().any(|word| lower.contains(word));
    (says(&WOULD_WAIT), says(&IS_CLOSED))
}

fn error(error: &dyn Debug, waits: bool, would_wait: Value) -> Value {
    if waits {
        return CLOSED.into();
    }
    let text = format!("{error:?}");
    match causes(&text) {
        (true, false) => would_wait,
        (false, true) => CLOSED.into(),
        _ => json::failure(&format!(
            "the error `{text}` does not say whether the channel is closed; `map_err` it to \
             \"closed\", \"full\" or \"empty\", or with `to_string` if its `Display` says which"
        )),
    }
}

impl Sent for bool {
    const FAILURES: Failures = Failures::Alike;

    fn record(self, waits: bool) -> Value {
        match self {
            false if waits => CLOSED.into(),
            sent => sent.into(),
        }
    }
}

impl<E: Debug> Sent for Result<bool, E> {
    const FAILURES: Failures = Failures::Named;

    fn record(self, waits: bool) -> Value {
        self.map_or_else(|it| error(&it, waits, false.into()), |it| it.record(waits))
    }
}

impl<E: Debug> Sent for Result<(), E> {
    const FAILURES: Failures = Failures::Named;

    fn record(self, waits: bool) -> Value {
        Sent::record(self.map(|()| true), waits)
    }
}

impl<I: Item> Received<I> for Option<I> {
    const FAILURES: Failures = Failures::Alike;

    fn record(self, reading: Reading) -> Value {
        match self {
            None if reading != Reading::NoneIsEmpty => CLOSED.into(),
            item => json::exact(&item),
        }
    }
}

impl<I: Item, E: Debug> Received<I> for Result<Option<I>, E> {
    const FAILURES: Failures = Failures::ErrorOrNone;

    fn record(self, reading: Reading) -> Value {
        match self {
            Ok(item) => item.record(reading),
            Err(it) if reading == Reading::NoneIsClosed && !causes(&format!("{it:?}")).1 => {
                Value::Null
            }
            Err(it) => error(&it, reading == Reading::Waits, Value::Null),
        }
    }
}

impl<I: Item, E: Debug> Received<I> for Result<I, E> {
    const FAILURES: Failures = Failures::Named;

    fn record(self, reading: Reading) -> Value {
        Received::<I>::record(self.map(Some), reading)
    }
}

/// The name of a call without `try_` and `_async`, and whether it waits.
pub(super) fn verb(op: &str) -> (&str, bool) {
    let name = op.trim_end_matches("_async");
    (name.strip_prefix("try_")).map_or((name, true), |name| (name, false))
}

pub(super) fn unknown(op: &str) -> ! {
    panic!("it has no operation {op}; mark that `unchecked`")
}
