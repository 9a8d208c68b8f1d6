//! An allocator that passes its calls on to the system's works like that one.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lariat::Controlled;
use lariat_published_crates::queues;

struct Counting(AtomicUsize);

// SAFETY: it passes each call on unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.0.fetch_add(1, Relaxed);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: likewise.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting(AtomicUsize::new(0));

#[test]
fn it_passes_a_correct_stack_and_catches_a_broken_one() {
    queues::treiber_stack(false).scenarios(20).assert();
    let report = queues::treiber_stack(true).run(Controlled::new());
    assert!(report.witness().is_some(), "{report}");
}
