//! Is this concurrent data structure linearizable, and who can starve?
//!
//! Every check answers with a [`Verdict`] and spends no more than its [`Budget`].

pub mod history;

pub use lariat_history::{Budget, Cancel, Scope, Verdict};

pub use history::{Builtin, Call, History, Spec};
