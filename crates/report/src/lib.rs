//! Self-contained HTML reports.

#[cfg(feature = "plot")]
mod figure;
#[cfg(feature = "model")]
mod model;
mod page;
mod timeline;

#[cfg(feature = "plot")]
pub use figure::{Figure, Series, Source};
pub use page::{Page, escape};
pub use timeline::{Timelines, timeline};
