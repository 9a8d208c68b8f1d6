//! Runs instrumented code one step at a time, under schedules that Lariat chooses.
//!
//! A program and a method go in. Histories, faults and traces come out, as [`Message`]s.
//!
//! `cargo lariat test` has the compiler put a call of a *hook* at every memory access, and has the
//! linker do the same for the allocator, threads, futexes and clocks. The hooks are off until
//! [`Child::start`] forks. In the child:
//!
//! 1. Every thread is *virtual*: a stack and thread-local storage, switched on the one real thread.
//! 2. A thread runs until a hook asks for a *step*, such as an atomic access. The `search` then
//!    picks whose step comes next, and the `machine` performs it.
//! 3. Plain accesses are no steps. `memory` checks them for races and uses after free. In a run
//!    without a race, their order among the steps cannot matter, so no behaviour is lost.
//! 4. After a run, all memory that it wrote is put back, statics included, and the next begins.
//!
//! Addresses, clocks and random numbers are the same in every process, so a schedule replays. A
//! crash ends only the child. All `unsafe` code, and all that depends on x86-64 Linux, is in
//! `platform`; on any other target no child starts.

#![deny(unsafe_code)]
#![cfg_attr(
    not(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu")),
    allow(dead_code)
)]

pub mod layout;
mod message;
mod pattern;
mod settings;
mod trace;
mod wire;

pub use message::{Activity, CallEvent, Counts, Evidence, Fault, Message, Run};
pub use pattern::Pattern;
pub use settings::{Goal, Method, Reuse, Settings};
pub use trace::{Block, Entry, Event, Operation, Trace};

/// The most threads that a scenario may have. A few numbers stay for the structure's own.
pub const MAX_LANES: usize = 12;

/// Whether an instrumented build can work on this target.
pub const IS_SUPPORTED: bool = cfg!(all(
    target_arch = "x86_64",
    target_os = "linux",
    target_env = "gnu"
));

cfg_if::cfg_if! {
    if #[cfg(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu"))] {
        mod child;
        mod engine;
        mod machine;
        mod memory;
        #[allow(unsafe_code)]
        mod platform;
        pub mod program;
        mod request;
        mod search;
        mod stop;

        pub use child::{Child, unseen};
    } else {
        mod unsupported;

        pub use unsupported::{Child, program, unseen};
    }
}
