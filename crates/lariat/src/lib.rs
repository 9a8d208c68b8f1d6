//! Is this concurrent data structure linearizable, and who can starve?
//!
//! A structure is *linearizable* if each call seems to take effect at one instant between its start
//! and its return, so that threads see nothing that a plain sequential version could not do. Lariat
//! checks that in three ways, and this page has an example of each.
//!
//! Every check answers with a [`Verdict`]: it holds within a stated [`Scope`], it is violated and
//! here is how, or it is unknown and here is why. A check that uses up its [`Budget`] is unknown,
//! never a pass.
//!
//! # Test a structure that you have
//!
//! Say how to build it, how to call it, and what it should behave like. Lariat makes up small
//! scenarios, runs them on real threads, and checks what each call returned. `Fresh` gives every
//! enqueue an item of its own.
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
//! Real threads hit a narrow race only by luck. End the test with `.assert()` alone and run it with
//! `cargo lariat test`, and Lariat chooses the schedules instead, in unmodified code. That is the
//! runner `Controlled`; beside it, `Starve` asks who can starve.
//!
//! On any platform and in a plain build, it can choose them for a structure that takes its locks
//! and atomics from [`sync`]. Either way, a failure comes with a token that runs it
//! again. This queue lets go of its lock in the middle of a dequeue:
//!
//! ```
//! # #[cfg(feature = "shuttle")] {
//! use std::collections::VecDeque;
//!
//! use lariat::{Builtin, Fresh, Shuttle, Test, sync::Mutex};
//!
//! let test = Test::new(Mutex::<VecDeque<u64>>::default)
//!     .op("enqueue", Fresh, |queue, item| queue.lock().unwrap().push_back(item))
//!     .op("dequeue", (), |queue, ()| {
//!         let first = queue.lock().unwrap().front().copied();
//!         queue.lock().unwrap().pop_front();
//!         first
//!     })
//!     .spec(Builtin::queue());
//!
//! let report = test.run(Shuttle::random());
//! println!("{report}"); // the smallest failing scenario, and its schedule
//! let token = report.witness().unwrap().token();
//! assert!(test.replay(token).unwrap().witness().is_some());
//! # }
//! ```
//!
//! # Check a history that you have recorded
//!
//! A history lists calls with their start and end times, and can come from any system. Here 1 was
//! enqueued before 2, and yet 2 leaves first:
//!
//! ```
//! use lariat::history::{Builtin, Call, History, check, json};
//!
//! let mut history = History::new();
//! // The process, the call, its start, and its end with its result.
//! history.push(0, Call::new("enqueue", 1), 0, Some((1, json!(null))));
//! history.push(0, Call::new("enqueue", 2), 2, Some((3, json!(null))));
//! history.push(1, Call::bare("dequeue"), 4, Some((5, json!(2))));
//!
//! let verdict = check(&Builtin::queue(), &history);
//! assert_eq!(verdict.witness().unwrap().allowed(), ["1"]);
//! ```
//!
//! # Model-check an algorithm
//!
//! Write it against the `Memory` trait, and Lariat tries every interleaving of small clients. It
//! also decides who can starve. This counter is *lock-free*, since some thread always gets through,
//! but not *wait-free*, since one thread can lose the race for ever:
//!
//! ```
//! # #[cfg(feature = "model")] {
//! use lariat::memory::{Addr, Algorithm, CounterOp, Memory, Reply, Setup, Ticket};
//! use lariat::model::{ModelCheck, ProgressCheck, Property, Subject};
//!
//! struct Counter(Addr<Ticket>);
//!
//! impl Algorithm for Counter {
//!     type Op = CounterOp;
//!     type Config = ();
//!
//!     fn new(m: &impl Setup, _: &()) -> Self {
//!         Self(m.cell("count", Ticket::new(0)))
//!     }
//!
//!     fn apply(&self, m: &impl Memory, op: CounterOp) -> Reply {
//!         let increment = || {
//!             let seen = m.load(self.0);
//!             m.cas(self.0, seen, seen + 1).then_some(seen)
//!         };
//!         match op {
//!             CounterOp::Read => m.load(self.0).into(),
//!             CounterOp::Increment => m.retry(increment).into(),
//!         }
//!     }
//! }
//!
//! let counter = Subject::new::<Counter>("counter", ());
//! ModelCheck::new(&counter).clients(3, "fetch-add=3,read=2").run().unwrap().assert();
//!
//! let rivals = ProgressCheck::new(&counter, "fetch-add,fetch-add");
//! rivals.check(Property::LockFree).unwrap().assert();
//! let report = rivals.check(Property::WaitFree).unwrap();
//! assert!(report.verdict().witness().unwrap().summary().contains("starves"));
//! # }
//! ```
//!
//! # Where to go next
//!
//! Every feature is on by default. With none, the crate checks histories.
//!
//! | To | Use | Features |
//! |---|---|---|
//! | check a recorded history | [`history`] | none |
//! | test your own structure | `harness` | `harness`, `shuttle`, `loom` |
//! | test a channel, lock, map or the like | `ready` | `harness` |
//! | let Lariat schedule its atomics and locks | [`sync`] | none |
//! | write an algorithm for every checker | `memory` | `memory` |
//! | model-check it, and learn who can starve | `model` | `model`, `stateright` |
//! | check all its claims with every checker | `verify` | `verify` |
//! | measure its fairness in virtual time | `simulate` | `simulate` |
//! | check a paper's claims | `audit` | `audit` |
//! | start from a published algorithm | `algorithms` | `algorithms` |
//! | show results as HTML | `report` | `html` |

#[cfg(feature = "audit")]
pub mod audit;
#[cfg(feature = "harness")]
pub mod harness;
pub mod history;
#[cfg(feature = "memory")]
pub mod memory;
#[cfg(feature = "model")]
pub mod model;
#[cfg(feature = "html")]
pub mod report;
#[cfg(feature = "simulate")]
pub mod simulate;
#[cfg(feature = "verify")]
pub mod verify;

pub use lariat_history::{Budget, Cancel, Scope, Verdict};
pub use lariat_progress::Property;

pub use history::{Builtin, Call, History, Spec};

#[cfg(feature = "algorithms")]
#[doc(inline)]
pub use lariat_algorithms as algorithms;
#[doc(inline)]
pub use lariat_sync as sync;

#[cfg(feature = "loom")]
pub use harness::Loom;
#[cfg(feature = "shuttle")]
pub use harness::Shuttle;
#[cfg(all(feature = "harness", unix))]
pub use harness::Stall;
#[cfg(feature = "harness")]
pub use harness::{Controlled, Counted, Freeze, Fresh, Role, Starve, Test, Threads};
#[cfg(feature = "harness")]
#[doc(inline)]
pub use lariat_harness::ready;
