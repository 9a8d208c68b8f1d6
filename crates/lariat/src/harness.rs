//! Tests a concurrent structure of your own with generated scenarios. Describe it with a [`Test`],
//! and pick a [`Runner`]:
//!
//! | Runner | Takes | Asks |
//! |---|---|---|
//! | [`Controlled`] | any code, under `cargo lariat test` | Is it linearizable and free of races in these schedules? |
//! | [`Starve`] | the same | Who can starve? |
//! | [`Threads`] | any code | Is it linearizable on this machine? |
//! | `Stall` (Unix) | any code | Does a stalled thread block the others? |
//! | `Shuttle` | code over [`sync`](crate::sync) or `Memory` | Is it linearizable in these schedules? |
//! | `Loom` | the same | And with weak memory? |
//! | [`Freeze`] | either of those | After which access does a stalled thread block the others? |

#[cfg(feature = "loom")]
pub use lariat_harness::Loom;
#[cfg(feature = "shuttle")]
pub use lariat_harness::Shuttle;
#[cfg(unix)]
pub use lariat_harness::Stall;
pub use lariat_harness::{
    Argument, Controlled, Counted, Drawn, Error, Freeze, Fresh, MemoryModel, Report, Request, Role,
    Runner, Starve, Test, Threads, TraceStep, Violation, Witness,
};
