//! Histories, sequential specs and linearizability checkers.

mod budget;
mod builtin;
mod call;
mod checker;
mod explain;
mod history;
mod problem;
mod search;
mod spec;
mod text;
mod typed;
mod verdict;
mod write;

pub use budget::{Budget, Cancel, Exhausted, Meter};
pub use builtin::{Builtin, BuiltinState, SpecError};
pub use call::Call;
pub use checker::{CheckReport, Checker, check};
pub use explain::{Cited, Violation};
pub use history::{History, Operation};
pub use spec::Spec;
pub use text::{counted, printable};
pub use verdict::{Scope, Verdict};
pub use write::Header;
