//! What a check returns.
//!
//! In: verdicts, and the findings of the search behind them. Out: a [`Report`] for one question or
//! a [`Table`] for all progress conditions, each with its [`Bounds`].
//!
//! A pass is `exhaustive` exactly when its bounds list nothing as left out. So a new cut or
//! assumption has to be added in `bounds` only, and then both shows and weakens the verdict.

mod bounds;
mod single;
mod table;

pub use bounds::Bounds;
pub use single::Report;
pub use table::{Cell, Table};
