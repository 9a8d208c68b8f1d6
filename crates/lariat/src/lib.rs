//! Is this concurrent data structure linearizable, and who can starve?
//!
//! Every check answers with a [`Verdict`] and spends no more than its [`Budget`].
//!
//! ```
//! # #[cfg(feature = "harness")] {
//! use std::{collections::VecDeque, sync::Mutex};
//!
//! use lariat::{Builtin, Fresh, Test, Threads};
//!
//! Test::new(Mutex::<VecDeque<u64>>::default)
//!     .op("enqueue", Fresh, |queue, item| queue.lock().unwrap().push_back(item))
//!     .op("dequeue", (), |queue, ()| queue.lock().unwrap().pop_front())
//!     .spec(Builtin::queue())
//!     .run(Threads::new())
//!     .assert();
//! # }
//! ```
//!
//! | To | Use | Features, all on by default |
//! |---|---|---|
//! | check a recorded history | [`history`] | none; `html` for timelines |
//! | test your own structure | `harness` | `harness`, `shuttle`, `loom` |
//! | let shuttle and loom see its atomics | [`sync`] | none |
//! | write an algorithm for every checker | `memory` | `memory` |
//! | model-check it, and learn who can starve | `model` | `model`, `stateright` |
//! | measure its fairness in virtual time | `simulate` | `simulate` |
//! | check a paper's claims | `audit` | `audit` |
//! | start from a published algorithm | `algorithms` | `algorithms` |

#[cfg(feature = "audit")]
pub mod audit;
#[cfg(feature = "harness")]
pub mod harness;
pub mod history;
#[cfg(feature = "memory")]
pub mod memory;
#[cfg(feature = "model")]
pub mod model;
#[cfg(feature = "simulate")]
pub mod simulate;

pub use lariat_history::{Budget, Cancel, Scope, Verdict};

pub use history::{Builtin, Call, History, Spec};

#[cfg(feature = "algorithms")]
#[doc(inline)]
pub use lariat_algorithms as algorithms;
#[doc(inline)]
pub use lariat_sync as sync;

#[cfg(feature = "loom")]
pub use harness::Loom;
#[cfg(all(feature = "harness", unix))]
pub use harness::Stall;
#[cfg(feature = "shuttle")]
pub use harness::{Freeze, Shuttle};
#[cfg(feature = "harness")]
pub use harness::{Fresh, Role, Test, Threads};
