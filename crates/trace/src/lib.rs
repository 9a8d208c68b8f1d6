//! What happened in a run, step by step, and how it is shown.
//!
//! In: the [`Step`]s that a runner or the model checker saw, in order. Out: a [`Trace`], which
//! displays as a table with a column for each process, and [`to_json`]. The HTML form, in
//! `lariat-report`, is made from the same [`rows`] as the text.
//!
//! A trace always holds every step. Folding only chooses which of them share a line, each such
//! line says how many steps it stands for, and a marked step is never among them. Text that is too
//! long for its column is wrapped, never cut.
//!
//! ```
//! use lariat_trace::{Kind, Step, Trace};
//!
//! let steps = vec![
//!     Step::new(0, Kind::Call, "pop"),
//!     Step::new(0, Kind::Access, "read top: null").at("src/stack.rs", 12).marked("too early"),
//!     Step::new(0, Kind::Return, "returns null"),
//! ];
//! let text = Trace::numbered("thread", 1, steps).to_string();
//! assert!(text.contains(">   read top: null  stack.rs:12"));
//! ```

mod fold;
mod step;
mod text;
mod trace;

pub use fold::{Row, rows};
pub use step::{Kind, Step, short_path, to_json};
pub use text::wrap;
pub use trace::Trace;
