//! Which part of each thread's stack is its own.
//!
//! Unoptimised code makes most of its accesses to its stack, where hardly any can race. So a search
//! that samples takes a stack as private below the lowest address that another thread has touched
//! in any run so far.

use std::ops::Range;

use lariat_scheduler::{MAX_THREADS, Thread};

use crate::layout::{STACK_SLOT, STACKS};
use crate::platform::thread::{self, Slots};

pub(super) struct Stacks([Range<usize>; MAX_THREADS]);

/// The thread whose slot holds an address.
#[inline]
pub(super) fn owner(address: usize) -> Option<Thread> {
    Some(address.wrapping_sub(STACKS) / STACK_SLOT).filter(|thread| *thread < MAX_THREADS)
}

impl Stacks {
    /// Unless it `learns`, nothing is private.
    pub(super) fn new(slots: &Slots, learns: bool) -> Self {
        Self(std::array::from_fn(|thread| match learns {
            true => thread::slot(thread).start..slots.variables(thread).start,
            false => 0..0,
        }))
    }

    #[inline]
    pub(super) fn private(&self, thread: Thread) -> Range<usize> {
        self.0[thread].clone()
    }

    /// Notes a thread's access to some bytes, and says whether they are private.
    #[inline]
    pub(super) fn touch(&mut self, thread: Thread, bytes: &Range<usize>) -> bool {
        let Some(owner) = owner(bytes.start) else {
            return false;
        };
        let private = &mut self.0[owner];
        if owner != thread {
            // The hooks look only at where an access starts, hence the margin.
            private.end = private.end.min(bytes.start - 16).max(private.start);
        }
        owner == thread && bytes.end <= private.end
    }
}
