//! Queues, stacks and deques.

use std::collections::VecDeque;
use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_deque::{Injector, Steal, Stealer, Worker};
use crossbeam_epoch::{self as epoch, Atomic, Owned};
use crossbeam_queue::{ArrayQueue, SegQueue};
use lariat::{Builtin, Fresh, Role, Test};

pub const CAPACITY: usize = 2;

pub fn bounded() -> Builtin {
    Builtin::queue()
        .with_capacity(CAPACITY)
        .expect("a queue can have a capacity")
}

pub fn array_queue() -> Test<ArrayQueue<u64>> {
    Test::new(|| ArrayQueue::new(CAPACITY))
        .op("push", Fresh, |queue, item| queue.push(item).is_ok())
        .op("pop", (), |queue, ()| queue.pop())
        .spec(bounded())
}

pub fn seg_queue() -> Test<SegQueue<u64>> {
    Test::new(SegQueue::new)
        .op("push", Fresh, |queue, item| queue.push(item))
        .op("pop", (), |queue, ()| queue.pop())
        .spec(Builtin::queue())
}

fn settle(steal: impl Fn() -> Steal<u64>) -> Option<u64> {
    std::iter::repeat_with(steal)
        .find(|stolen| !stolen.is_retry())?
        .success()
}

pub fn injector() -> Test<Injector<u64>> {
    Test::new(Injector::new)
        .op("push", Fresh, |queue, item| queue.push(item))
        .op("pop", (), |queue, ()| settle(|| queue.steal()))
        .spec(Builtin::queue())
}

type Deque = (Option<Worker<u64>>, Stealer<u64>);

pub fn deque() -> Test<Deque> {
    let owner = Role::new("owner", |deque: &mut Deque| deque.0.take().unwrap())
        .at_most(1)
        .op("push", Fresh, |worker, item| worker.push(item))
        .op("pop", (), |worker, ()| worker.pop());
    let thief =
        Role::new("thief", |deque: &mut Deque| deque.1.clone())
            .op("steal", (), |stealer, ()| settle(|| stealer.steal()));
    let make = || {
        let worker = Worker::new_lifo();
        let stealer = worker.stealer();
        (Some(worker), stealer)
    };
    Test::new(make)
        .role(owner)
        .role(thief)
        .spec_from(VecDeque::<u64>::new(), |deque, call| match call.op() {
            "push" => {
                deque.push_back(call.argument());
                None
            }
            "pop" => deque.pop_back(),
            _ => deque.pop_front(),
        })
}

type Ring = (Option<rtrb::Producer<u64>>, Option<rtrb::Consumer<u64>>);

pub fn rtrb() -> Test<Ring> {
    let producer = Role::new("producer", |ring: &mut Ring| ring.0.take().unwrap())
        .at_most(1)
        .op("push", Fresh, |producer, item| producer.push(item).is_ok());
    let consumer = Role::new("consumer", |ring: &mut Ring| ring.1.take().unwrap())
        .at_most(1)
        .op("pop", (), |consumer, ()| consumer.pop().ok());
    let make = || {
        let (producer, consumer) = rtrb::RingBuffer::new(CAPACITY);
        (Some(producer), Some(consumer))
    };
    Test::new(make)
        .role(producer)
        .role(consumer)
        .spec(bounded())
}

struct Node {
    item: ManuallyDrop<u64>,
    next: Atomic<Node>,
}

/// Treiber's stack on crossbeam-epoch.
#[derive(Default)]
pub struct Stack {
    head: Atomic<Node>,
}

impl Stack {
    pub fn push(&self, item: u64) {
        let (item, next) = (ManuallyDrop::new(item), Atomic::null());
        let (mut node, guard) = (Owned::new(Node { item, next }), epoch::pin());
        loop {
            let head = self.head.load(Relaxed, &guard);
            node.next.store(head, Relaxed);
            match self
                .head
                .compare_exchange(head, node, Release, Relaxed, &guard)
            {
                Ok(_) => return,
                Err(failed) => node = failed.new,
            }
        }
    }

    /// With `at_once`, it frees the node without waiting for the other threads: a planted fault.
    pub fn pop(&self, at_once: bool) -> Option<u64> {
        let guard = epoch::pin();
        loop {
            let head = self.head.load(Acquire, &guard);
            // SAFETY: the guard keeps the node alive.
            let node = unsafe { head.as_ref() }?;
            let next = node.next.load(Relaxed, &guard);
            if self
                .head
                .compare_exchange(head, next, Relaxed, Relaxed, &guard)
                .is_ok()
            {
                let item = *node.item;
                // SAFETY: this thread has unlinked the node. `at_once` is unsound on purpose.
                unsafe {
                    match at_once {
                        true => drop(head.into_owned()),
                        false => guard.defer_destroy(head),
                    }
                }
                return Some(item);
            }
        }
    }
}

pub fn treiber_stack(frees_at_once: bool) -> Test<Stack> {
    Test::new(Stack::default)
        .op("push", Fresh, |stack, item| stack.push(item))
        .op("pop", (), move |stack, ()| stack.pop(frees_at_once))
        .spec(Builtin::stack())
}

pub fn concurrent_queue() -> Test<concurrent_queue::ConcurrentQueue<u64>> {
    Test::new(concurrent_queue::ConcurrentQueue::unbounded)
        .op("push", Fresh, |queue, item| queue.push(item).unwrap())
        .op("pop", (), |queue, ()| queue.pop().ok())
        .spec(Builtin::queue())
}

pub fn thingbuf() -> Test<thingbuf::ThingBuf<u64>> {
    Test::new(|| thingbuf::ThingBuf::new(CAPACITY))
        .op("push", Fresh, |queue, item| queue.push(item).is_ok())
        .op("pop", (), |queue, ()| queue.pop())
        .spec(bounded())
}

pub fn sdd_queue() -> Test<sdd::Queue<u64>> {
    Test::new(sdd::Queue::default)
        .op("push", Fresh, |queue, item| _ = queue.push(item))
        .op("pop", (), |queue, ()| queue.pop().map(|entry| **entry))
        .spec(Builtin::queue())
}

pub fn ringbuf() -> Test<impl Sized> {
    use ringbuf::traits::{Consumer, Producer, Split};
    type Ring = (
        Option<ringbuf::HeapProd<u64>>,
        Option<ringbuf::HeapCons<u64>>,
    );
    let producer = Role::new("producer", |ring: &mut Ring| ring.0.take().unwrap())
        .at_most(1)
        .op("push", Fresh, |producer, item| {
            producer.try_push(item).is_ok()
        });
    let consumer = Role::new("consumer", |ring: &mut Ring| ring.1.take().unwrap())
        .at_most(1)
        .op("pop", (), |consumer, ()| consumer.try_pop());
    let make = || {
        let (producer, consumer) = ringbuf::HeapRb::new(CAPACITY).split();
        (Some(producer), Some(consumer))
    };
    Test::new(make)
        .role(producer)
        .role(consumer)
        .spec(bounded())
}
