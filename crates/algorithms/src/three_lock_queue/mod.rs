//! The blocking queue that Prakash, Lee and Johnson compare theirs with, in section V of "A
//! nonblocking algorithm for shared queues using compare-and-swap" (1994). Enqueuers and dequeuers
//! run in two streams, each behind a lock, and share a third lock for the queue's only element.
//!
//! The paper describes it in prose, for an event simulator. Readings:
//! - What a process tests and sets on arriving, on waking and on leaving is one atomic event. Here
//!   a first-come, first-served guard makes it so; the list is changed outside the guard.
//! - Both locks wake their first waiter. The prose says so of enqueuers, and only "one of" for
//!   dequeuers.
//! - A process that sets the indicator that all are asleep keeps its lock, is the one woken, and
//!   then tests the queue again.
//! - Whoever sets the common lock resets it on leaving.

mod locks;

use std::ops::ControlFlow::{Break, Continue};

use lariat_memory::{Addr, Algorithm, Item, Memory, Ptr, QueueOp, Reply, Setup, record, value};

use locks::{Guard, Place, StreamLock};

/// The queue, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As the paper describes it.
    #[default]
    Described,
    /// An enqueuer does not test the common lock, and so may link to an element that is leaving.
    NoCommonLock,
    /// A dequeuer takes the only element without testing the enqueue lock.
    NoPreference,
    /// Finding the queue empty and sending the waiters away are two events, so a dequeuer that
    /// arrives in between is told of an empty queue that it never met.
    LateSendAway,
    /// Testing the enqueue lock and setting the indicator are two events, so a wake-up is lost.
    LateIndicator,
    /// The dequeue lock wakes its newest waiter.
    NewestFirst,
}

record! {
    struct Node {
        value: Item,
        next: Ptr<Node>,
    }
}

value! {
    /// What a process does after an event.
    enum Next {
        Sleep,
        Proceed,
        ProceedWithCommonLock,
        ReportEmpty,
    }
}

/// A starvation-free queue: a linked list without a dummy, on a garbage-collected heap.
#[derive(Debug)]
pub struct ThreeLockQueue {
    /// The oldest node, or null.
    head: Addr<Ptr<Node>>,
    /// The newest node, or null.
    tail: Addr<Ptr<Node>>,
    enqueue_lock: StreamLock,
    dequeue_lock: StreamLock,
    common_lock: Addr<bool>,
    guard: Guard,
    variant: Variant,
}

impl ThreeLockQueue {
    /// Adds an item at the tail.
    pub fn enqueue(&self, m: &impl Memory, value: Item) {
        let place = Place::take(m);
        let admitted = m.repeat(true, |is_arriving| {
            let next = self.guard.during(m, || {
                if is_arriving && !self.enqueue_lock.set_or_join(m, place) {
                    return Next::Sleep;
                }
                self.admit_enqueuer(m, place)
            });
            if next != Next::Sleep {
                return Break(next);
            }
            Place::sleep(m, place);
            Continue(false)
        });
        m.scope(|| self.append(&m.label("enqueue"), value));
        self.guard.during(m, || {
            self.reset_common_lock(m, admitted);
            self.enqueue_lock.pass_on(m, place);
            self.dequeue_lock.wake_if_all_asleep(m);
        });
    }

    /// Takes the item at the head.
    pub fn dequeue(&self, m: &impl Memory) -> Option<Item> {
        let place = Place::take(m);
        let admitted = m.repeat(true, |is_arriving| {
            let (holds_lock, next) = self.guard.during(m, || {
                if is_arriving && !self.dequeue_lock.set_or_join(m, place) {
                    return (false, Next::Sleep);
                }
                (true, self.admit_dequeuer(m, place))
            });
            if holds_lock {
                self.act_late(m, place, next);
            }
            if next != Next::Sleep {
                return Break(next);
            }
            Place::sleep(m, place);
            if Place::is_sent_away(m, place) {
                return Break(Next::ReportEmpty);
            }
            Continue(false)
        });
        if admitted == Next::ReportEmpty {
            return None;
        }
        let value = m.scope(|| self.remove(&m.label("dequeue")));
        self.guard.during(m, || {
            self.reset_common_lock(m, admitted);
            self.dequeue_lock.pass_on(m, place);
            self.enqueue_lock.wake_if_all_asleep(m);
        });
        Some(value)
    }

    fn admit_enqueuer(&self, m: &impl Memory, place: Ptr<Place>) -> Next {
        // The only element counts until its dequeuer has cleared the tail, after the head.
        let tail = m.label("test size").load(self.tail);
        let is_single = !tail.is_null() && {
            let head = m.label("test size").load(self.head);
            head == tail || head.is_null()
        };
        if !is_single || self.variant == Variant::NoCommonLock {
            return Next::Proceed;
        }
        if m.label("set common lock").swap(self.common_lock, true) {
            self.enqueue_lock.indicate_all_asleep(m, place);
            return Next::Sleep;
        }
        Next::ProceedWithCommonLock
    }

    fn admit_dequeuer(&self, m: &impl Memory, place: Ptr<Place>) -> Next {
        let head = m.label("test size").load(self.head);
        if head.is_null() {
            if self.variant != Variant::LateSendAway {
                self.dequeue_lock.send_away(m, place);
            }
            return Next::ReportEmpty;
        }
        if !m.label("test size").load(head.next()).is_null() {
            return Next::Proceed;
        }
        if self.variant != Variant::NoPreference && self.enqueue_lock.is_set(m) {
            if self.variant != Variant::LateIndicator {
                self.dequeue_lock.indicate_all_asleep(m, place);
            }
            return Next::Sleep;
        }
        m.label("set common lock").store(self.common_lock, true);
        Next::ProceedWithCommonLock
    }

    /// What two broken variants put off to an event of its own.
    fn act_late(&self, m: &impl Memory, place: Ptr<Place>, next: Next) {
        let (guard, lock) = (&self.guard, &self.dequeue_lock);
        match (self.variant, next) {
            (Variant::LateSendAway, Next::ReportEmpty) => {
                guard.during(m, || lock.send_away(m, place));
            }
            (Variant::LateIndicator, Next::Sleep) => {
                guard.during(m, || lock.indicate_all_asleep(m, place));
            }
            _ => {}
        }
    }

    fn reset_common_lock(&self, m: &impl Memory, admitted: Next) {
        if admitted == Next::ProceedWithCommonLock {
            m.label("reset common lock").store(self.common_lock, false);
        }
    }

    fn append(&self, m: &impl Memory, value: Item) {
        let next = Ptr::null();
        let node = m.alloc(Node { value, next });
        let last = m.load(self.tail);
        m.store(self.tail, node);
        let link = if last.is_null() {
            self.head
        } else {
            last.next()
        };
        m.store(link, node);
    }

    fn remove(&self, m: &impl Memory) -> Item {
        let first = m.load(self.head);
        let second = m.load(first.next());
        m.store(self.head, second);
        if second.is_null() {
            m.store(self.tail, second);
        }
        m.load(first.value())
    }
}

impl Algorithm for ThreeLockQueue {
    type Op = QueueOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        let newest_first = variant == Variant::NewestFirst;
        Self {
            head: m.cell("Head", Ptr::null()),
            tail: m.cell("Tail", Ptr::null()),
            enqueue_lock: StreamLock::new(m, "EnqueueLock", "AllEnqueuersAsleep", false),
            dequeue_lock: StreamLock::new(m, "DequeueLock", "AllDequeuersAsleep", newest_first),
            common_lock: m.cell("CommonLock", false),
            guard: Guard::new(m),
            variant,
        }
    }

    fn apply(&self, m: &impl Memory, op: QueueOp) -> Reply {
        match op {
            QueueOp::Enqueue(item) => {
                self.enqueue(m, item);
                ().into()
            }
            QueueOp::Dequeue => self.dequeue(m).into(),
        }
    }
}
