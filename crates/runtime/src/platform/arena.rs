//! The allocator of the runtime itself, in the child.
//!
//! The real heap is restored after each run, so the runtime cannot keep its state there. Blocks
//! here have sizes that are powers of two, with a free list for each size.

use super::frame::Hook;
use super::memory::{ARENA, PAGE, copy, fill, get, inherited_block_size, put};

/// The arena's first page holds the bytes used so far, then the head of each free list.
const USED: usize = ARENA.start;
/// Before each block, a header holds the logarithm of its size.
const HEADER: usize = 16;

fn free_list(class: usize) -> usize {
    ARENA.start + 8 * class
}

fn allocate(size: usize, align: usize) -> usize {
    let Some(rounded) = size.max(16).checked_next_power_of_two() else {
        return 0;
    };
    let class = rounded.trailing_zeros() as usize;
    let reused: usize = get(free_list(class));
    if reused != 0 && reused.is_multiple_of(align) {
        put(free_list(class), get::<usize>(reused));
        return reused;
    }
    let first = ARENA.start + PAGE;
    let block = (first + get::<usize>(USED) + HEADER).next_multiple_of(align);
    if block.saturating_add(rounded) > ARENA.end {
        return 0;
    }
    put(USED, block + rounded - first);
    put(block - HEADER, class);
    block
}

fn free(block: usize) {
    if ARENA.contains(&block) {
        let list = free_list(get(block - HEADER));
        put(block, get::<usize>(list));
        put(list, block);
    }
}

fn reallocate(old: usize, size: usize) -> usize {
    let room = match old {
        0 => 0,
        _ if ARENA.contains(&old) => 1 << get::<usize>(old - HEADER),
        _ => inherited_block_size(old),
    };
    if ARENA.contains(&old) && size <= room {
        return old;
    }
    let new = allocate(size, HEADER);
    if new != 0 {
        copy(new, old, room.min(size));
        free(old);
    }
    new
}

/// Stands in for `malloc` and its family while no virtual thread is running.
pub(super) extern "C" fn serve(first: usize, second: usize, third: usize, code: u32) -> usize {
    match Hook::of(code) {
        Hook::Malloc => allocate(first, HEADER),
        Hook::Calloc => {
            let size = first.saturating_mul(second);
            let block = allocate(size, HEADER);
            if block != 0 {
                fill(block..block + size, 0);
            }
            block
        }
        Hook::Realloc => reallocate(first, second),
        Hook::AlignedAlloc => allocate(second, first.max(HEADER)),
        Hook::PosixMemalign => match allocate(third, second.max(HEADER)) {
            0 => libc::ENOMEM as usize,
            block => {
                put(first, block);
                0
            }
        },
        _ => {
            free(first);
            0
        }
    }
}
