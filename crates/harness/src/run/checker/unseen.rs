//! Signs of synchronisation that goes past the checker.
//!
//! A checker hears only from `lariat::sync` and `Memory`. What else a structure uses would make a
//! pass claim too much, or an ordering look too weak, so two things are worked out from outside:
//! whether the object changes where no wrapper is, and whether a thread has become the last owner
//! of an `Arc`. `Arc` cannot be wrapped itself, since `Arc<dyn Trait>` would no longer compile.

use std::backtrace::Backtrace;
use std::collections::BTreeMap;
use std::hint::black_box;
use std::ops::Range;
use std::sync::Mutex;

use lariat_sync::hook::{Object, Site};

use crate::support::unpoisoned;

/// The bytes of the object under test, as they were when the threads started.
///
/// Threads have only `&T`, so any byte that changes belongs to an atomic, lock or cell. If no
/// wrapper has reported an access there, it is somebody else's.
#[derive(Default)]
pub(super) struct Snapshot {
    address: usize,
    before: Vec<u8>,
    /// For each byte, all ones unless a wrapper is known to lie there.
    mask: Vec<u8>,
    now: Vec<u8>,
}

impl Snapshot {
    /// # Safety
    /// The bytes must stay allocated for as long as `has_changed` is called, their provenance must
    /// be exposed, and only this operating-system thread may write them.
    pub(super) unsafe fn new(object: Range<usize>) -> Self {
        let mut snapshot = Self {
            address: object.start,
            before: Vec::new(),
            mask: vec![u8::MAX; object.len()],
            now: vec![0; object.len()],
        };
        snapshot.copy();
        snapshot.before = snapshot.now.clone();
        snapshot
    }

    fn copy(&mut self) {
        if !self.now.is_empty() {
            let from = std::ptr::with_exposed_provenance::<u8>(self.address);
            // SAFETY: `new` asks for readable bytes. Padding is copied too, and `black_box` makes
            // the compiler take it for ordinary bytes from then on.
            unsafe { from.copy_to_nonoverlapping(self.now.as_mut_ptr(), self.now.len()) };
            black_box(self.now.as_mut_ptr());
        }
    }

    /// Whether comparing at every step is cheap, and not only at every return.
    pub(super) fn is_small(&self) -> bool {
        self.now.len() <= 1024
    }

    pub(super) fn exclude(&mut self, wrapper: Object) {
        let start = wrapper.address.wrapping_sub(self.address);
        if let Some(bytes) = self.mask.get_mut(start..start.saturating_add(wrapper.size)) {
            bytes.fill(0);
        }
    }

    pub(super) fn has_changed(&mut self) -> bool {
        self.copy();
        let bytes = self.before.iter().zip(&self.now).zip(&self.mask);
        bytes.fold(0, |all, ((before, now), mask)| all | (before ^ now) & mask) != 0
    }
}

/// An address on the caller's stack.
#[inline(always)]
pub(super) fn stack_pointer() -> usize {
    let local = 0_u8;
    std::ptr::from_ref(black_box(&local)).addr()
}

/// Whether the caller runs in the destructor of an `Arc`'s contents.
///
/// Naming the frames is slow, so each line of code is looked up once for each `depth` of the stack.
pub(super) fn is_dropping_arc(site: Site, depth: usize) -> bool {
    static KNOWN: Mutex<BTreeMap<(Site, usize), bool>> = Mutex::new(BTreeMap::new());
    *unpoisoned(&KNOWN).entry((site, depth)).or_insert_with(|| {
        let frames = Backtrace::force_capture().to_string();
        // `std` never inlines this function.
        (frames.lines()).any(|line| line.contains("alloc::sync::Arc") && line.contains("drop_slow"))
    })
}
