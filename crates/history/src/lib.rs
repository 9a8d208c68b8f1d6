//! Histories, sequential specs and linearizability checkers.

// Lets the unit tests share the integration tests' generator.
#[cfg(test)]
extern crate self as lariat_history;

mod budget;
mod builtin;
mod call;
mod checker;
mod compact;
mod explain;
mod history;
mod monitor;
mod problem;
mod read;
mod recording;
mod search;
mod spec;
mod text;
mod typed;
mod verdict;
mod write;

pub use budget::{Budget, Cancel, Exhausted, Meter};
pub use builtin::{Builtin, BuiltinState, SpecError};
pub use call::Call;
pub use checker::{Checker, Report, check};
pub use explain::{Cited, Trace, Witness};
pub use history::{History, Operation};
pub use read::{ReadError, Reader};
pub use recording::Recording;
pub use spec::Spec;
pub use text::{counted, printable};
pub use verdict::{Scope, Verdict};
pub use write::Header;
