//! Tests that come ready, for the structures that crates offer most.
//!
//! Each builder takes a closure for each call that the structure has, and knows what that call
//! should do. `test` gives an ordinary [`Test`](crate::Test), for any runner.
//!
//! ```
//! use std::sync::mpsc::sync_channel;
//! # use lariat_harness::ready::Channel;
//!
//! Channel::bounded(2, sync_channel::<u64>)
//!     .send(|sender, item| sender.send(item))
//!     .try_send(|sender, item| sender.try_send(item))
//!     .recv(|receiver| receiver.recv())
//!     .clone_senders()
//!     .test()
//!     .scenarios(10)
//!     .assert();
//! ```
//!
//! A call that waits is judged by the spec, so a full channel or a held lock is no hang, and a lost
//! wake-up is a violation. An async call is also polled unasked, given a new waker, and cancelled.

mod channel;
mod channel_spec;
mod deque;
mod lock;
mod map;
mod once;
mod one_shot;
mod queue;
mod results;
mod semaphore;

pub use self::channel::Channel;
pub use self::deque::Deque;
pub use self::lock::Lock;
pub use self::map::Map;
pub use self::once::OnceCell;
pub use self::one_shot::OneShot;
pub use self::queue::queue;
pub use self::results::{Item, Received, Sent};
pub use self::semaphore::Semaphore;
pub use crate::describe::{Guard, Permit};
