//! Says once what an algorithm claims of itself, and checks all of it with every checker. This is
//! what `lariat verify` does for the algorithms of its catalogue.
//!
//! An [`Entry`] goes in: an algorithm written against [`Memory`](crate::memory::Memory), the
//! [`Clients`] that must be linearizable, and a [`Claim`] for each progress condition. A
//! [`Verification`] turns it into a list of checks, and a [`Table`] comes out, with a [`Row`] for
//! each.
//!
//! ```
//! # #[cfg(feature = "algorithms")] {
//! use std::time::Duration;
//!
//! use lariat::algorithms::counters::{CasCounter, Variant};
//! use lariat::model::{Property, Subject};
//! use lariat::verify::{Claim, Clients, Entry, Verification};
//!
//! let build = |_: &_| Subject::new::<CasCounter>("", Variant::Correct);
//! let counter = Entry::new("counter", "retries a CAS", "fetch-add,read", build)
//!     .check(Clients::every(2, "fetch-add=2,read=1"))
//!     .claim(Claim::new(Property::LockFree, "fetch-add,fetch-add"))
//!     .claim(Claim::new(Property::WaitFree, "fetch-add,fetch-add"));
//!
//! let table = Verification::new(&counter).on_threads_for(Duration::from_millis(100)).run()?;
//! println!("{table}");
//! assert_eq!(table.violated().unwrap().property(), "wait-free");
//! # }
//! # Ok::<(), lariat::verify::Error>(())
//! ```

mod catalogue;
mod claim;
mod entry;
mod table;
mod verification;

pub use catalogue::Catalogue;
pub use claim::{Claim, Clients};
pub use entry::{Entry, Flaw, Param, Params};
pub use table::{Row, Table};
pub use verification::{Check, Error, Verification};
