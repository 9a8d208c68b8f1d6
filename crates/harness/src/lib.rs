//! Runs generated scenarios against a concurrent structure and checks each history. Start at
//! [`Test`].

mod argument;
#[cfg(any(feature = "shuttle", feature = "loom"))]
mod checked;
mod cores;
mod error;
mod explanation;
mod explorer;
mod job;
mod json;
mod judge;
mod locks;
mod minimize;
mod panics;
mod plan;
mod record;
mod replay;
mod report;
mod reporter;
mod role;
mod scenario;
mod search;
mod spec;
#[cfg(unix)]
mod stall;
#[cfg(feature = "model")]
mod subject;
mod supervisor;
mod table;
mod test;
mod text;
mod threads;
mod trace_step;
#[cfg(feature = "loom")]
mod under_loom;
#[cfg(feature = "shuttle")]
mod under_shuttle;
mod violation;
mod witness;

pub use argument::{Argument, Drawn, Fresh};
pub use error::Error;
pub use report::{MemoryModel, Report};
pub use role::Role;
pub use search::Runner;
pub use spec::Request;
#[cfg(unix)]
pub use stall::Stall;
pub use test::Test;
pub use threads::Threads;
pub use trace_step::TraceStep;
#[cfg(feature = "loom")]
pub use under_loom::Loom;
#[cfg(feature = "shuttle")]
pub use under_shuttle::{Freeze, Shuttle};
pub use violation::Violation;
pub use witness::Witness;
