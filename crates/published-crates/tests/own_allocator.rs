//! An allocator with memory of its own cannot be reset between runs, and the verdict says so.

use std::alloc::{GlobalAlloc, Layout};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lariat::Controlled;
use lariat_published_crates::locks;

const SIZE: usize = 1 << 28;
static mut MEMORY: [u8; SIZE] = [0; SIZE];

struct Bump(AtomicUsize);

// SAFETY: each block is a range of `MEMORY` that is handed out once.
unsafe impl GlobalAlloc for Bump {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let room = layout.size() + layout.align();
        let start = self.0.fetch_add(room, Relaxed);
        if start + room > SIZE {
            return std::ptr::null_mut();
        }
        let block = (&raw mut MEMORY).cast::<u8>().wrapping_add(start);
        block.wrapping_add(block.align_offset(layout.align()))
    }

    unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
}

#[global_allocator]
static ALLOCATOR: Bump = Bump(AtomicUsize::new(0));

#[test]
fn it_is_unknown() {
    let report = locks::std_mutex().run(Controlled::new()).to_string();
    assert!(
        report.starts_with("unknown") && report.contains("global allocator"),
        "{report}"
    );
}
