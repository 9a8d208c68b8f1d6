//! Running one scenario many times. A [`Job`] goes in. Each run gives a [`Record`] to the
//! [`Session`], which has it judged, and at the end a [`Finding`] comes out.
//!
//! [`Runner`] is all that the rest of the harness knows of a runner:
//!
//! | Folder | Runs the threads | Built on |
//! |---|---|---|
//! | `threads` | for real, released together | `supervisor` |
//! | `instrumented` | one step at a time, in a forked process | `lariat-runtime` |
//! | `stall` | for real, and freezes one with a signal | |
//! | `shuttle`, `loom` | one step at a time, as coroutines | `supervisor`, `checker` |
//! | `freeze.rs` | one step at a time, and freezes each in turn | `instrumented` or `shuttle` |
//!
//! A record is sound if each call's start is noted before it touches the structure, and its return
//! after. Its interval can then only be too wide, which allows more orders and so blames nobody.

#[cfg(any(feature = "shuttle", feature = "loom"))]
mod checker;
pub(crate) mod cores;
mod freeze;
mod instrumented;
mod interface;
mod job;
#[cfg(feature = "loom")]
mod loom;
mod record;
mod session;
#[cfg(feature = "shuttle")]
mod shuttle;
#[cfg(unix)]
mod signal;
#[cfg(unix)]
mod stall;
mod supervisor;
mod threads;
pub(crate) mod trace;
mod violation;

pub use self::freeze::Freeze;
pub(crate) use self::instrumented::is_instrumented;
pub use self::instrumented::{Controlled, Starve};
pub(crate) use self::interface::Profile;
pub use self::interface::{MemoryModel, Runner};
pub(crate) use self::job::{Failure, Finding, Job, Purpose, Starvation};
#[cfg(feature = "loom")]
pub use self::loom::Loom;
pub(crate) use self::record::{Entry, Record};
pub(crate) use self::session::{Session, Tally};
#[cfg(feature = "shuttle")]
pub use self::shuttle::Shuttle;
#[cfg(unix)]
pub use self::stall::Stall;
pub use self::threads::Threads;
pub use self::trace::TraceStep;
pub use self::violation::Violation;
