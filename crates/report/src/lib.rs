//! Self-contained HTML reports.

#[cfg(feature = "model")]
mod model;
mod page;
mod timeline;

pub use page::{Page, escape};
pub use timeline::{Timelines, timeline};
