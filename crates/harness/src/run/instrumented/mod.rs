//! The runners for unmodified code, in a build by `cargo lariat test`.
//!
//! For each scenario, `program` describes its calls to `lariat-runtime`, and `child` has that
//! crate run it many times in a forked process. Histories come back and are judged here, where no
//! run can damage the checker. A failure is then run once more with a trace, whose addresses
//! `source` and `names` turn into lines and names, and `narrate` and `summary` into words.
//!
//! A fork catches the other tests' threads in mid-air, perhaps with a lock held. So a failure
//! counts only if its schedule fails again in another fork.

mod child;
mod controlled;
mod names;
mod narrate;
mod options;
mod program;
mod source;
mod starve;
mod summary;

pub(crate) use self::child::is_instrumented;
pub use self::controlled::Controlled;
pub use self::starve::Starve;
