//! Self-contained HTML reports.

#[cfg(feature = "model")]
mod model;
mod page;

pub use page::{Page, escape};
