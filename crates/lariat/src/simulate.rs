//! Fairness and throughput of an algorithm's real source, in virtual time.
//!
//! ```
//! # #[cfg(feature = "algorithms")] {
//! use lariat::algorithms::michael_scott::{MichaelScott, Variant};
//! use lariat::model::Subject;
//! use lariat::simulate::{Group, Simulation};
//!
//! let queue = Subject::new::<MichaelScott>("michael-scott", Variant::Printed);
//! let enqueuers = [Group::new("enq"), Group::new("enq").slowdown(8.0)];
//! let measured = Simulation::new(&queue, enqueuers).duration(1e5).run()?;
//! assert!(measured.processes()[1].fair_share().value() < 0.1);
//! # }
//! # Ok::<(), lariat::simulate::Error>(())
//! ```

pub use lariat_simulate::{
    Delay, Error, Estimate, Group, Process, Report, Simulation, Speed, Step,
};
