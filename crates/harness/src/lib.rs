//! Tests a concurrent structure with generated scenarios. A [`Test`] goes in: how to make the
//! structure, its operations and its spec. A [`Report`] comes out.
//!
//! A test flows through the folders in this order, and each imports only from those above it:
//!
//! | Folder | Turns | Into |
//! |---|---|---|
//! | `describe` | the user's closures | a `Plan`, with no types left in it |
//! | `ready` | the calls of a channel, lock, map or the like | a `Test` with its spec |
//! | `generate` | the plan and a seed | a `Scenario`: the calls of each thread |
//! | `run` | a scenario | many `Record`s of who called what when, or a fault |
//! | `judge` | a record | a history, and a verdict on it |
//! | `shrink` | a failing scenario | a smaller one |
//! | `report` | the verdict | text and JSON |
//!
//! `search.rs` is the loop that joins them, and `exercised.rs` says what its scenarios have left
//! out. A new runner is one `impl Runner` in a folder under `run`, and one line in `replay.rs`,
//! which finds the runner that a token names.
//!
//! A violation is always a run of the real code that went wrong. A pass covers only the runs that
//! were made, and its report says which those were.

mod describe;
mod exercised;
mod generate;
mod judge;
pub mod ready;
mod replay;
mod report;
mod run;
mod search;
mod shrink;
mod support;

pub use describe::{Argument, Counted, Drawn, Fresh, Request, Role, Test};
pub use report::{Report, Witness};
#[cfg(feature = "loom")]
pub use run::Loom;
#[cfg(feature = "shuttle")]
pub use run::Shuttle;
#[cfg(unix)]
pub use run::Stall;
pub use run::{Controlled, Freeze, MemoryModel, Runner, Starve, Threads, TraceStep, Violation};
pub use support::Error;
