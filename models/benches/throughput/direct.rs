//! The Michael-Scott queue written directly on std's atomics. As in the arena, nodes come from a
//! block that each thread fills in turn, and are not freed during the run.

use std::ptr::null_mut;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicPtr, AtomicU64};

use crossbeam_utils::CachePadded;

#[derive(Default)]
pub struct Node {
    value: AtomicU64,
    next: AtomicPtr<Node>,
}

/// Every pointer in it is null, or to a node that lives for `'a`.
pub struct Queue<'a> {
    head: CachePadded<AtomicPtr<Node>>,
    tail: CachePadded<AtomicPtr<Node>>,
    nodes: std::marker::PhantomData<fn(&'a Node) -> &'a Node>,
}

fn address(node: &Node) -> *mut Node {
    std::ptr::from_ref(node).cast_mut()
}

impl<'a> Queue<'a> {
    pub fn new(dummy: &'a Node) -> Self {
        let end = || AtomicPtr::new(address(dummy)).into();
        Self {
            head: end(),
            tail: end(),
            nodes: std::marker::PhantomData,
        }
    }

    fn node(&self, pointer: *mut Node) -> &'a Node {
        // SAFETY: the pointers in the queue come from references that live for `'a`. The head and
        // tail are never null, nor is the link of a node that is not the tail.
        unsafe { &*pointer }
    }

    pub fn enqueue(&self, node: &'a Node, value: u64) {
        node.value.store(value, Relaxed);
        loop {
            let tail = self.tail.load(SeqCst);
            let next = self.node(tail).next.load(SeqCst);
            if tail != self.tail.load(SeqCst) {
                continue;
            }
            let is_linked = next.is_null()
                && self
                    .node(tail)
                    .next
                    .compare_exchange(null_mut(), address(node), SeqCst, SeqCst)
                    .is_ok();
            if is_linked || !next.is_null() {
                let _ = self.tail.compare_exchange(
                    tail,
                    if is_linked { address(node) } else { next },
                    SeqCst,
                    SeqCst,
                );
            }
            if is_linked {
                return;
            }
        }
    }

    pub fn dequeue(&self) -> Option<u64> {
        loop {
            let (head, tail) = (self.head.load(SeqCst), self.tail.load(SeqCst));
            let next = self.node(head).next.load(SeqCst);
            if head != self.head.load(SeqCst) {
                continue;
            }
            if head != tail {
                let value = self.node(next).value.load(SeqCst);
                if self
                    .head
                    .compare_exchange(head, next, SeqCst, SeqCst)
                    .is_ok()
                {
                    return Some(value);
                }
            } else if next.is_null() {
                return None;
            } else {
                let _ = self.tail.compare_exchange(tail, next, SeqCst, SeqCst);
            }
        }
    }
}
