//! Self-contained HTML reports.

mod page;

pub use page::{Page, escape};
