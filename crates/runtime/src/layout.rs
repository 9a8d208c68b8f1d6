//! Where the child keeps the heap and the stacks of a run.
//!
//! The addresses are fixed, so that a run has the same pointers in every process: code that hashes
//! or compares addresses then takes the same steps in a replay.

use std::ops::Range;

/// The heap that the code under test allocates from.
pub const HEAP: Range<usize> = 0x2000_0000_0000..0x2001_0000_0000;
/// The start of the first thread's slot, which holds its stack and its thread-local variables.
pub const STACKS: usize = 0x2100_0000_0000;
/// The size of each slot.
pub const STACK_SLOT: usize = 8 << 20;
