//! Histories, sequential specs and linearizability checkers.

// Lets the unit tests share the integration tests' generator.
#[cfg(test)]
extern crate self as lariat_history;
#[cfg(test)]
#[path = "../tests/history/generate.rs"]
mod generate;

mod automaton;
mod budget;
mod builtin;
mod call;
mod checker;
mod compact;
mod error;
mod explain;
mod history;
mod monitor;
mod problem;
mod read;
mod recording;
mod search;
mod span;
mod spec;
mod table;
mod text;
mod typed;
mod verdict;
mod write;

pub use budget::{Budget, Cancel, Exhausted, Meter};
pub use builtin::{Builtin, BuiltinState, SpecError};
pub use call::Call;
pub use checker::{Checker, Report, check};
pub use error::ReadError;
pub use explain::{Cited, Trace, Witness};
pub use history::{History, Operation};
pub use read::Reader;
pub use recording::Recording;
pub use spec::Spec;
pub use text::{counted, printable};
pub use verdict::{Scope, Verdict};
pub use write::Header;
