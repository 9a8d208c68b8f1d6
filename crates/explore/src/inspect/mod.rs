//! Checks of what a proof says about an algorithm, rather than of what its clients see.
//!
//! | Claim | Check |
//! |---|---|
//! | An invariant of states or steps | [`ModelCheck::invariant`](crate::ModelCheck::invariant) |
//! | Linearization points | [`ModelCheck::order`](crate::ModelCheck::order) |
//! | A bound on steps, latency or memory | [`ModelCheck::maximum`](crate::ModelCheck::maximum) |
//! | Which primitives it needs | [`ModelCheck::primitives`](crate::ModelCheck::primitives) |
//! | Which statements compete | [`ProgressCheck::competitiveness`](crate::ProgressCheck::competitiveness) |
//!
//! The first three see every step of every interleaving, with no symmetry and nothing forgotten,
//! so they reach smaller clients than [`ModelCheck::run`](crate::ModelCheck::run) does.
//!
//! They share one search, in `observer`, which shows each event to the claim's code. Two paths
//! merge only if their states and the claim's own state are equal, so no execution that the claim
//! could tell apart is skipped.

mod competition;
mod event;
mod invariant;
mod observer;
mod order;
mod primitives;
mod quantity;
mod translate;
mod view;

pub use competition::{Competition, Competitiveness, Statement};
pub use event::{CallId, Content, Event, EventKind, Object};
pub use primitives::Primitive;
pub use quantity::{Maximum, Quantity};
pub use view::View;
