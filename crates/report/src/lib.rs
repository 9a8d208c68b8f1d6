//! Self-contained HTML reports.
//!
//! In: verdicts, traces, histories and plots. Out: a [`Page`], one file that loads nothing
//! from elsewhere. `page` is the frame, and each other module appends one kind of result to it.
//!
//! Users' text stays text: it passes through [`escape`], or reaches a script as JSON data, and a
//! plot is embedded as an image, in which no script runs.

#[cfg(feature = "model")]
mod model;
mod page;
mod timeline;
mod trace;

pub use page::{Page, escape};
pub use timeline::timeline;
