//! Tests a concurrent structure of your own with generated scenarios. Describe it with a [`Test`],
//! and pick a [`Runner`]:
//!
//! | Runner | Takes | Asks |
//! |---|---|---|
//! | [`Threads`] | any code | Is it linearizable on this machine? |
//! | `Stall` (Unix) | any code | Does a stalled thread block the others? |
//! | `Shuttle` | code over [`sync`](crate::sync) or `Memory` | Is it linearizable in these schedules? |
//! | `Loom` | the same | And with weak memory? |
//! | `Freeze` | the same | After which access does a stalled thread block the others? |

#[cfg(feature = "loom")]
pub use lariat_harness::Loom;
#[cfg(unix)]
pub use lariat_harness::Stall;
pub use lariat_harness::{
    Argument, Drawn, Error, Fresh, MemoryModel, Report, Request, Role, Runner, Test, Threads,
    TraceStep, Violation, Witness,
};
#[cfg(feature = "shuttle")]
pub use lariat_harness::{Freeze, Shuttle};
