//! The model checker: linearizability and progress of an algorithm written against
//! [`Memory`](crate::memory::Memory).
//!
//! ```
//! # #[cfg(feature = "algorithms")] {
//! use lariat::algorithms::michael_scott::{MichaelScott, Variant};
//! use lariat::model::{ModelCheck, ProgressCheck, Property, Subject};
//!
//! let queue = Subject::new::<MichaelScott>("michael-scott", Variant::Printed);
//! ModelCheck::new(&queue).clients(2, "enq=2,deq=2").run()?.assert();
//!
//! let enqueuers = ProgressCheck::new(&queue, "enq,enq");
//! enqueuers.check(Property::LockFree)?.assert();
//! let starving = enqueuers.check(Property::WaitFree)?;
//! assert!(starving.verdict().witness().unwrap().summary().contains("starves"));
//! # }
//! # Ok::<(), lariat::model::Error>(())
//! ```

mod stepper;

pub use lariat_explore::{
    Bounds, Cell, Counterexample, Error, MemoryModel, ModelCheck, ProgressCheck, Property,
    Reductions, Report, Subject, Table, Trace, TraceStep, Violation, Witness, inspect, specs,
};
#[cfg(feature = "stateright")]
pub use lariat_explore::{
    DerivedAction, DerivedModel, DerivedState, Labelled, Lasso, Move, find_actor_lasso, find_lasso,
};
/// The version of stateright that those types are for.
#[cfg(feature = "stateright")]
pub use stateright;
pub use stepper::Stepper;
