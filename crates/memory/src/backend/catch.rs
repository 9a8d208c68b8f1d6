//! How a run of an algorithm's code ends early.

pub use lariat_panics::stop;

/// Why code under [`catch`] did not return.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Caught {
    /// The machine called [`stop`].
    Stopped,
    /// It panicked, with this message and place.
    Panic(String),
}

/// Runs `body`, turning a panic into a value instead of a message on standard error.
pub fn catch<R>(body: impl FnOnce() -> R) -> Result<R, Caught> {
    lariat_panics::catch(body).map_err(|panic| match panic.place {
        _ if panic.is_stop => Caught::Stopped,
        Some(place) => Caught::Panic(format!("{} (at {place})", panic.message)),
        None => Caught::Panic(panic.message),
    })
}
