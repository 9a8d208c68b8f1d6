//! Runs generated scenarios against a concurrent structure and checks each history. Start at
//! [`Test`].

mod argument;
#[cfg(any(feature = "shuttle", feature = "loom"))]
mod checked;
mod error;
mod judge;
mod minimize;
mod panics;
mod plan;
mod record;
mod replay;
mod report;
mod role;
mod scenario;
mod search;
#[cfg(unix)]
mod stall;
#[cfg(feature = "model")]
mod subject;
mod supervisor;
mod table;
mod test;
mod text;
mod threads;
#[cfg(feature = "loom")]
mod under_loom;
#[cfg(feature = "shuttle")]
mod under_shuttle;
mod witness;

pub use argument::{Argument, Drawn, Fresh};
pub use error::Error;
pub use judge::Request;
pub use report::{MemoryModel, Report};
pub use role::Role;
pub use search::Runner;
#[cfg(unix)]
pub use stall::Stall;
pub use test::Test;
pub use threads::Threads;
#[cfg(feature = "loom")]
pub use under_loom::Loom;
#[cfg(feature = "shuttle")]
pub use under_shuttle::{Freeze, Shuttle};
pub use witness::{TraceStep, Violation, Witness};
