//! The scheduler core, shared by every runner that runs one thread at a time.
//!
//! A runner tells it what each thread is about to do, and it answers who goes next. It starts no
//! thread and touches no memory under test, so it knows nothing of shuttle, loom or instrumented
//! builds.
//!
//! | Question | Part |
//! |---|---|
//! | Who *can* go next? A thread may be blocked, spinning or frozen | [`Turns`] |
//! | Which of them *does*? | a [`Strategy`] |
//! | How is that run repeated? | a [`Schedule`] |
//! | Is this lock free? | [`Locks`] |
//! | Which old values may a load see? | [`WeakMemory`] |
//! | Which accesses did nothing order? | [`HappensBefore`] and [`Accesses`] |
//!
//! Whatever it picks, the run is one that a real scheduler could produce, so a failure is real.
//! Strategies and the spin rule leave runs out, so a pass covers only what [`Coverage`] says.

mod happens_before;
mod locks;
mod race;
mod rules;
mod schedule;
mod spin;
pub mod strategy;
mod threads;
mod turns;
mod weak;

pub use happens_before::{Clock, HappensBefore, acquires, releases};
pub use locks::{LockStep, Locks};
pub use race::{Access, Accesses};
pub use rules::Rules;
pub use schedule::Schedule;
pub use spin::Observation;
pub use strategy::{Coverage, Next, Strategy};
pub use threads::{Location, MAX_THREADS, Thread, ThreadSet};
pub use turns::{Status, Successor, Turns};
pub use weak::{Intent, WeakMemory};
