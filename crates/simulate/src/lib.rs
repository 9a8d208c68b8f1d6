//! Runs an algorithm's real source in virtual time, with a delay after each shared access, and
//! measures who gets served and how fast.
//!
//! In: an algorithm, and [`Group`]s of processes with their speeds. Out: a [`Report`] of what each
//! process completed, with confidence intervals. It is a discrete-event simulation: each process is
//! a coroutine on the concrete machine, which after a step sleeps for a random delay, and whichever
//! is due first goes on. So every run is a real interleaving of the code, and since all chance
//! comes from one seeded generator, it can be repeated.

mod caller;
mod clock;
mod error;
mod group;
mod report;
mod simulation;
mod step;
mod virtual_time;

pub use error::Error;
pub use group::{Delay, Group, Speed};
pub use report::{Estimate, Process, Report};
pub use simulation::Simulation;
pub use step::Step;
