//! The child's address space, and access to the memory of the code under test.
//!
//! The accessors take any address that the code under test gave to a hook, and do to it what that
//! code was about to do itself. They are not marked `unsafe`, because the child exists to survive
//! exactly that: a bad address is a crash, which becomes the verdict.

use std::io;
use std::ops::Range;

use lariat_scheduler::MAX_THREADS;

use crate::layout::{HEAP, STACK_SLOT, STACKS};

pub(crate) const PAGE: usize = 4096;

/// The runtime's own memory: its allocations, the saved pages, and the state of its signals.
pub(super) const ARENA: Range<usize> = 0x2200_0000_0000..0x2204_0000_0000;
pub(super) const SAVED_PAGES: Range<usize> = ARENA.end..ARENA.end + (4 << 30);
pub(super) const SIGNAL_STACK: Range<usize> = SAVED_PAGES.end..SAVED_PAGES.end + (1 << 20);
pub(super) const HANDLER_STACK: Range<usize> = SIGNAL_STACK.end..SIGNAL_STACK.end + (1 << 20);
pub(super) const WATCHDOG: usize = HANDLER_STACK.end;
/// Everything that `map` maps.
pub(super) const OWN: Range<usize> = HEAP.start..WATCHDOG + PAGE;

/// Maps the regions at their fixed addresses, so that a run has the same pointers in any process.
pub(super) fn map() -> io::Result<()> {
    let stacks = STACKS..STACKS + MAX_THREADS * STACK_SLOT;
    for range in [HEAP, stacks, ARENA.start..OWN.end] {
        let protection = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE
            | libc::MAP_ANONYMOUS
            | libc::MAP_NORESERVE
            | libc::MAP_FIXED_NOREPLACE;
        // SAFETY: `MAP_FIXED_NOREPLACE` fails rather than replace a mapping.
        let at = unsafe { libc::mmap(range.start as _, range.len(), protection, flags, -1, 0) };
        if at as usize != range.start {
            return Err(io::Error::last_os_error());
        }
        // A huge page would be cleared whole by each child that touches one byte of it.
        // SAFETY: the advice changes no contents.
        unsafe { libc::madvise(at, range.len(), libc::MADV_NOHUGEPAGE) };
    }
    Ok(())
}

/// Changes the protection of whole pages, and says whether that worked.
pub(super) fn protect(range: Range<usize>, protection: i32) -> bool {
    // SAFETY: an access that the protection forbids is a signal, which the child handles.
    unsafe { libc::mprotect(range.start as _, range.len(), protection) == 0 }
}

#[inline]
pub(super) fn get<T: Copy>(address: usize) -> T {
    // SAFETY: see the module's opening. Every `T` that is used is plain integers.
    unsafe { (address as *const T).read_unaligned() }
}

#[inline]
pub(super) fn put<T: Copy>(address: usize, value: T) {
    // SAFETY: see the module's opening.
    unsafe { (address as *mut T).write_unaligned(value) }
}

/// The integer of 1, 2, 4, 8 or 16 bytes at an address.
#[inline]
pub(crate) fn read(address: usize, size: usize) -> u128 {
    match size {
        1 => get::<u8>(address).into(),
        2 => get::<u16>(address).into(),
        4 => get::<u32>(address).into(),
        8 => get::<u64>(address).into(),
        _ => get(address),
    }
}

#[inline]
pub(crate) fn write(address: usize, size: usize, value: u128) {
    match size {
        1 => put(address, value as u8),
        2 => put(address, value as u16),
        4 => put(address, value as u32),
        8 => put(address, value as u64),
        _ => put(address, value),
    }
}

/// Copies bytes, which may overlap.
#[inline]
pub(crate) fn copy(to: usize, from: usize, size: usize) {
    // SAFETY: see the module's opening.
    unsafe { libc::memmove(to as _, from as _, size) };
}

#[inline]
pub(crate) fn fill(range: Range<usize>, byte: u8) {
    // SAFETY: see the module's opening.
    unsafe { libc::memset(range.start as _, byte.into(), range.len()) };
}

pub(crate) fn compare(first: usize, second: usize, size: usize) -> i32 {
    // SAFETY: see the module's opening.
    unsafe { libc::memcmp(first as _, second as _, size) }
}

/// Appends the bytes in a range to a vector.
pub(crate) fn append(range: Range<usize>, to: &mut Vec<u8>) {
    let start = to.len();
    to.resize(start + range.len(), 0);
    copy(to[start..].as_mut_ptr() as usize, range.start, range.len());
}

/// Zeroes a range, and hands its pages back if they are many.
pub(crate) fn clear(range: Range<usize>) {
    let whole = range.start.next_multiple_of(PAGE)..range.end.next_multiple_of(PAGE);
    if whole.len() < 1 << 20 {
        return fill(range, 0);
    }
    fill(range.start..whole.start, 0);
    // SAFETY: the caller gives the end of the heap, which holds nothing that is in use.
    unsafe { libc::madvise(whole.start as _, whole.len(), libc::MADV_DONTNEED) };
}

/// Whether the real `malloc` could have given this address.
pub(crate) fn may_be_inherited_block(address: usize) -> bool {
    unsafe extern "C" {
        /// The linker puts this after the executable's statics.
        static _end: u8;
    }
    address.is_multiple_of(8) && address >= &raw const _end as usize
}

/// The size of a block that the real `malloc` gave before the fork.
pub(crate) fn inherited_block_size(address: usize) -> usize {
    // SAFETY: see the module's opening.
    unsafe { libc::malloc_usable_size(address as _) }
}
