//! Describing a test. The user's closures and settings go in, through [`Test`] and [`Role`], and a
//! [`Plan`] comes out.
//!
//! A plan has no type parameters: arguments and results are JSON, and the structure is behind
//! closures. So all later stages are compiled once, and any runner can use a structure the same way:
//!
//! ```text
//! let mut handles = (plan.build)(&roles, Backend::Native).handles;  // a fresh object
//! let result = handles[thread](op, &argument, on_sleep);            // one call
//! drop(handles);                                                    // drops the object
//! ```
//!
//! Erasing the types loses nothing that a verdict depends on: `support::json` keeps different
//! results different, and refuses an argument that would not come back as it was.

#[cfg(feature = "model")]
mod algorithm;
mod argument;
mod bounded;
mod caller;
mod collection;
pub(crate) mod counted;
mod explanation;
mod guard;
mod guard_ops;
mod plan;
pub(crate) mod polling;
mod role;
mod spec;
mod states;
mod test;

pub use self::argument::{Argument, Drawn, Fresh};
pub(crate) use self::argument::{FreshItem, Shape};
pub use self::counted::Counted;
pub(crate) use self::explanation::{Explanation, Handles, Recorded};
pub use self::guard::{Guard, Permit};
pub(crate) use self::plan::{Backend, Effect, Handle, NO_ROLE, Op, Plan, Spurious};
pub use self::role::Role;
pub use self::spec::Request;
pub(crate) use self::states::{INITIAL, Stage, Stages, States};
pub use self::test::Test;
