//! Decides which thread takes each step, run after run.
//!
//! `schedules` asks a strategy of the scheduler core, and looks for faults in runs that end.
//! `starve` repeats a short schedule without end, and looks for a call that never returns.

mod interface;
mod schedules;
mod starve;

pub(crate) use interface::Search;
pub(crate) use schedules::Schedules;
pub(crate) use starve::Starve;
