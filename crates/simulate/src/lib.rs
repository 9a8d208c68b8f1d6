//! Runs an algorithm's real source in virtual time, with a delay after each shared access, and
//! measures who gets served and how fast.

pub mod analytic;
mod caller;
mod clock;
mod group;
mod heap;
mod machine;
mod report;
mod simulation;
mod step;

pub use group::{Group, Speed};
pub use report::{Estimate, Process, Report};
pub use simulation::{Delay, Error, Simulation};
pub use step::Step;
