//! Structures over `lariat::sync`, sound and broken.

use std::ptr;

use lariat_harness::{Fresh, Test};
use lariat_history::Builtin;
use lariat_sync::UnsafeCell;
use lariat_sync::atomic::Ordering::{self, Acquire, Relaxed, SeqCst};
use lariat_sync::atomic::{AtomicPtr, AtomicU64};

struct Node {
    item: UnsafeCell<u64>,
    next: UnsafeCell<*mut Node>,
}

/// A Treiber stack that keeps its nodes until it is dropped.
pub struct Treiber {
    top: AtomicPtr<Node>,
    publish: Ordering,
    nodes: std::sync::Mutex<Vec<usize>>,
}

impl Treiber {
    fn push(&self, item: u64) {
        let node = Box::into_raw(Box::new(Node {
            item: UnsafeCell::new(item),
            next: UnsafeCell::new(ptr::null_mut()),
        }));
        self.nodes.lock().unwrap().push(node.expose_provenance());
        loop {
            let top = self.top.load(Relaxed);
            // SAFETY: no other thread can reach the node yet.
            unsafe { (*node).next.with_mut(|next| *next = top) };
            if self
                .top
                .compare_exchange(top, node, self.publish, Relaxed)
                .is_ok()
            {
                return;
            }
        }
    }

    fn pop(&self) -> Option<u64> {
        loop {
            let top = self.top.load(Acquire);
            // SAFETY: nodes live as long as the stack.
            let node = unsafe { top.as_ref() }?;
            // SAFETY: a published node is never written.
            let (item, next) =
                unsafe { (node.item.with(|item| *item), node.next.with(|next| *next)) };
            if self
                .top
                .compare_exchange(top, next, Relaxed, Relaxed)
                .is_ok()
            {
                return Some(item);
            }
        }
    }
}

impl Drop for Treiber {
    fn drop(&mut self) {
        for node in self.nodes.get_mut().unwrap() {
            // SAFETY: each came from `Box::into_raw`, and is listed once.
            drop(unsafe { Box::from_raw(ptr::with_exposed_provenance_mut::<Node>(*node)) });
        }
    }
}

pub fn treiber(publish: Ordering) -> Test<Treiber> {
    let make = move || Treiber {
        top: AtomicPtr::default(),
        publish,
        nodes: Default::default(),
    };
    Test::new(make)
        .op("push", Fresh, Treiber::push)
        .op("pop", (), |stack, ()| stack.pop())
        .spec(Builtin::stack())
}

/// A counter of type `T` whose one operation is `add_one`, returning the count before.
pub fn counter<T: Default + Send + Sync + 'static>(
    add_one: impl Fn(&T) -> u64 + Send + Sync + 'static,
) -> Test<T> {
    Test::new(T::default)
        .op("fetch-add", 1..=1, move |counter, _| add_one(counter))
        .spec(Builtin::counter())
}

pub fn racy_increment(count: &AtomicU64) -> u64 {
    let before = count.load(SeqCst);
    count.store(before + 1, SeqCst);
    before
}

pub fn cas_increment(count: &AtomicU64) -> u64 {
    count.update(SeqCst, SeqCst, |count| count + 1)
}

pub const TWO: &str = "; fetch(1) | fetch(1) ; fetch(1)";
pub const THREE: &str = "; fetch(1) | fetch(1) | fetch(1) ; fetch(1)";
