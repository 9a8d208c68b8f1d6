//! All that is specific to x86-64 Linux with glibc, and all of the runtime's `unsafe` code.
//!
//! | File | Job |
//! |---|---|
//! | `process` | Forks the child, and reads its messages in the parent |
//! | `control` | The page through which the hooks find the runtime |
//! | `trap`, `frame` | Turn a hook's call into a request, and resume a thread |
//! | `calls` | The requests that no hook makes: those of the harness, and of a thread's start and end |
//! | `memory`, `arena` | The child's address space; the runtime's own allocations |
//! | `pages` | Undoes a run's writes |
//! | `thread` | A stack and thread-local storage for each virtual thread |
//! | `signals`, `breakpoints` | Crashes and hangs; atomic instructions that have no hook |
//!
//! The child has one real thread. That is why plain globals suffice here, and why an atomic access
//! of the code under test can be performed as a plain one.

mod arena;
mod breakpoints;
pub(crate) mod calls;
mod control;
mod frame;
pub(crate) mod memory;
mod pages;
mod process;
mod signals;
pub(crate) mod thread;
mod trap;

pub(crate) use control::{
    Handler, Interrupt, expired, has_ticked, hook_plain_accesses, pulse, set_private, unseen,
};
pub(crate) use frame::{Frame, Registers};
pub(crate) use pages::Pages;
pub(crate) use process::{Pipe, Process};
pub(crate) use signals::STALLED;
