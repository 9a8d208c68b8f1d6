//! Is this concurrent data structure linearizable, and who can starve?
//!
//! Every check answers with a [`Verdict`] and spends no more than its [`Budget`].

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
