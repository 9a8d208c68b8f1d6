//! A history from a file, stored compactly.
//!
//! The reader puts operations in, and the checker takes them out as rows of small numbers: `values`
//! gives equal JSON values, and only those, the same number. `infer` finds the spec that the file
//! names or implies, and `keys` the keys that stand in its values.
//!
//! A file often says more than a spec reads. So that none of it is lost in silence, the reader
//! leaves `notes` of what it passed over, and `doubts` turns those, with the results that the spec
//! would ignore, into other readings of the file. The checker compares their verdicts.
//! `drains` splits a drain into its takes, and `remarks` says what in the file may be behind a fault.
//! `run_folder` has what the files beside a history of Jepsen's say about it.

mod doubt;
mod doubts;
mod drains;
mod infer;
mod keys;
mod merge;
mod notes;
mod remarks;
mod results;
mod run_folder;
mod store;
mod values;

pub(crate) use doubt::{Doubt, Reading};
pub(crate) use notes::{
    Backwards, Notes, PossibleKey, Role, UnreadKey, is_success_word, tells_of_failure,
};
pub(crate) use run_folder::RunFolder;
pub use store::Recording;
pub(crate) use store::{Name, Row};
pub(crate) use values::{Id, Values};
