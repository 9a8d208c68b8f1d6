//! The queue of Prakash, Lee and Johnson, "A nonblocking algorithm for shared queues using
//! compare-and-swap" (IEEE Transactions on Computers, 1994), figures 3, 5 and 6.
//!
//! The listings have no line numbers, so the labels are the operations of sections IV-B and IV-C,
//! such as `2E(m):1`, with `help` in front where a process does one for another.
//!
//! Readings:
//! - The eight states of figure 2 follow the prose, and compare pointers without their counts.
//! - In Snapshot, the second read of the tail is outside the `if`. In Dequeue's case 3, the tail
//!   and head are cleared only if the mark succeeded. The indentation suggests otherwise for
//!   both, and a [`Variant`] follows it for each.
//! - A failed CSDBL also copies what it found into its private operand. That is left out, since
//!   neither listing uses the operand again before the next snapshot.
//! - Counts never wrap around, and a reused object keeps its count.
//! - A write to part of `nextobject` is one atomic change that leaves the rest. Enqueue's two
//!   initial writes are one such change.
//! - An operation takes its object from the pool, or returns it there, in one step.

use lariat_memory::{
    Addr, Algorithm, Item, Local, Memory, Ptr, QueueOp, Reply, Setup, Stamp, Stamped, record, value,
};

/// The queue, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As in the paper.
    #[default]
    Printed,
    /// The head, the tail and its `nextobject` are read once each, as section IV-D considers.
    NoSnapshot,
    /// Figure 3 as indented: a null tail is not read again, so it is compared with an old one.
    NestedTailRead,
    /// Figure 6 as indented: case 3 clears the tail and head even if the mark failed.
    ClearUnmarked,
    /// No count is ever advanced, which lets A-B-A in.
    NoCounts,
    /// A dequeued object is freed, not pooled.
    FreedObjects,
}

value! {
    enum Mark { Enq, Deq }
}

value! {
    /// The double-size pointer in an object.
    struct Link {
        ptr: Ptr<Object>,
        mark: Mark,
        counter: Stamp,
    }
}

record! {
    struct Object {
        value: Item,
        nextobject: Link,
    }
}

/// The head or the tail.
type End = Stamped<Ptr<Object>>;

value! {
    /// `Private.head`, `Private.tail` and `Next`, which means nothing if the tail is null.
    struct Snapshot {
        head: End,
        tail: End,
        next: Link,
    }
}

/// The states of figure 2.
#[derive(Clone, Copy)]
enum State {
    /// 1: the head and tail differ.
    Several,
    /// 2: the same, with an object linked after the tail.
    SeveralLinked,
    /// 3: the head and tail are one object.
    Single,
    /// 4: the same, marked for dequeuing.
    SingleMarked,
    /// 5: the same, with an object linked after it.
    SingleLinked,
    /// 6: only the tail is null.
    Emptying,
    /// 7: both are null.
    Empty,
    /// 8: only the head is null.
    Filling,
}

impl Snapshot {
    fn state(self) -> State {
        let (head, tail) = (self.head.value, self.tail.value);
        match (head.is_null(), tail.is_null()) {
            (false, true) => State::Emptying,
            (true, true) => State::Empty,
            (true, false) => State::Filling,
            (false, false) => match (head == tail, self.next.ptr.is_null(), self.next.mark) {
                (false, true, _) => State::Several,
                (false, false, _) => State::SeveralLinked,
                (true, true, Mark::Enq) => State::Single,
                (true, true, Mark::Deq) => State::SingleMarked,
                (true, false, _) => State::SingleLinked,
            },
        }
    }
}

/// A lock-free queue: a linked list without a dummy, whose objects are reused.
#[derive(Debug)]
pub struct PrakashLeeJohnson {
    /// The oldest object, or null.
    head: Addr<End>,
    /// The newest object, the one before it, or null.
    tail: Addr<End>,
    /// `Private.tail`, in the one variant that uses it before writing it.
    private_tail: Option<Local<End>>,
    variant: Variant,
}

impl PrakashLeeJohnson {
    /// Adds an item at the tail (figure 5).
    pub fn enqueue(&self, m: &impl Memory, value: Item) {
        let object = Self::initialize(m, value);
        m.retry(|| {
            let seen @ Snapshot { head, tail, next } = self.snapshot(m);
            match seen.state() {
                State::Several | State::Single => {
                    let link = self.relink(next, object, Mark::Enq);
                    if m.label("2E(m):1").cas(tail.value.nextobject(), next, link) {
                        self.shift(&m.label("2E(m):2"), self.tail, tail, object);
                        return Some(());
                    }
                }
                State::SeveralLinked | State::SingleLinked => {
                    self.shift(&m.label("help 2E(m):2"), self.tail, tail, next.ptr);
                }
                State::SingleMarked => {
                    self.shift(&m.label("help 3D(1):2"), self.tail, tail, Ptr::null());
                    self.shift(&m.label("help 3D(1):3"), self.head, head, Ptr::null());
                }
                State::Emptying => {
                    self.shift(&m.label("help 3D(1):3"), self.head, head, Ptr::null());
                }
                State::Empty => {
                    if self.shift(&m.label("2E(0):1"), self.tail, tail, object) {
                        self.shift(&m.label("2E(0):2"), self.head, head, object);
                        return Some(());
                    }
                }
                State::Filling => {
                    self.shift(&m.label("help 2E(0):2"), self.head, head, tail.value);
                }
            }
            None
        });
    }

    /// Takes the item at the head (figure 6).
    pub fn dequeue(&self, m: &impl Memory) -> Option<Item> {
        let object = m.retry(|| {
            let seen @ Snapshot { head, tail, next } = self.snapshot(m);
            match seen.state() {
                State::Several | State::SeveralLinked => {
                    let second = m.label("head's next").load(head.value.nextobject()).ptr;
                    if self.shift(&m.label("1D(m):1"), self.head, head, second) {
                        return Some(head.value);
                    }
                }
                State::Single => {
                    let link = self.relink(next, next.ptr, Mark::Deq);
                    let marked = m.label("3D(1):1").cas(tail.value.nextobject(), next, link);
                    if marked || self.variant == Variant::ClearUnmarked {
                        self.shift(&m.label("3D(1):2"), self.tail, tail, Ptr::null());
                        self.shift(&m.label("3D(1):3"), self.head, head, Ptr::null());
                    }
                    return marked.then_some(head.value);
                }
                State::SingleMarked => {
                    self.shift(&m.label("help 3D(1):2"), self.tail, tail, Ptr::null());
                    self.shift(&m.label("help 3D(1):3"), self.head, head, Ptr::null());
                }
                State::SingleLinked => {
                    let last = m.label("tail's next").load(tail.value.nextobject()).ptr;
                    self.shift(&m.label("help 2E(m):2"), self.tail, tail, last);
                }
                State::Emptying => {
                    self.shift(&m.label("help 3D(1):3"), self.head, head, Ptr::null());
                }
                State::Empty => return Some(Ptr::null()),
                State::Filling => {
                    self.shift(&m.label("help 2E(0):2"), self.head, head, tail.value);
                }
            }
            None
        });
        (!object.is_null()).then(|| self.delink(m, object))
    }

    /// Figure 3.
    fn snapshot(&self, m: &impl Memory) -> Snapshot {
        let confirms = self.variant != Variant::NoSnapshot;
        m.retry(|| {
            let head = m.label("first head").load(self.head);
            let (tail, next) = m.retry(|| {
                let tail = m.label("first tail").load(self.tail);
                let next = if tail.value.is_null() {
                    Link::unlinked(tail.stamp)
                } else {
                    m.label("next").load(tail.value.nextobject())
                };
                (!confirms || self.reread_tail(m, tail) == tail).then_some((tail, next))
            });
            (!confirms || m.label("reread head").load(self.head) == head).then_some(Snapshot {
                head,
                tail,
                next,
            })
        })
    }

    fn reread_tail(&self, m: &impl Memory, first: End) -> End {
        let read = || m.label("reread tail").load(self.tail);
        let Some(private_tail) = self.private_tail else {
            return read();
        };
        if !first.value.is_null() {
            m.set(private_tail, read());
        }
        m.get(private_tail)
    }

    /// The start of figure 5, on an object from the pool.
    fn initialize(m: &impl Memory, value: Item) -> Ptr<Object> {
        let object = m.label("pool").reuse(Object {
            value,
            nextobject: Link::unlinked(m.stamp()),
        });
        let m = m.label("initialize");
        m.store(object.value(), value);
        rewrite(&m, object, |link| Link::unlinked(link.counter));
        object
    }

    /// The end of figure 6, after which the object goes back to the pool.
    fn delink(&self, m: &impl Memory, object: Ptr<Object>) -> Item {
        rewrite(&m.label("delink"), object, |link| Link {
            ptr: Ptr::null(),
            ..link
        });
        let value = m.label("value").load(object.value());
        if self.variant == Variant::FreedObjects {
            m.label("free").free(object);
        } else {
            m.label("pool").recycle(object);
        }
        value
    }

    /// CSDBL on the head or the tail.
    #[track_caller]
    fn shift(&self, m: &impl Memory, end: Addr<End>, seen: End, value: Ptr<Object>) -> bool {
        let stamp = self.advance(seen.stamp);
        m.cas(end, seen, End { value, stamp })
    }

    fn relink(&self, seen: Link, ptr: Ptr<Object>, mark: Mark) -> Link {
        let counter = self.advance(seen.counter);
        Link { ptr, mark, counter }
    }

    fn advance(&self, count: Stamp) -> Stamp {
        if self.variant == Variant::NoCounts {
            count
        } else {
            count.next()
        }
    }
}

impl Link {
    fn unlinked(counter: Stamp) -> Self {
        Self {
            ptr: Ptr::null(),
            mark: Mark::Enq,
            counter,
        }
    }
}

/// A write to part of `nextobject`. A cell is only written whole, and a plain write of the whole
/// could undo another process's CSDBL on the rest.
fn rewrite(m: &impl Memory, object: Ptr<Object>, change: impl Fn(Link) -> Link + Sync) {
    m.retry(|| {
        let link = m.load(object.nextobject());
        m.cas(object.nextobject(), link, change(link)).then_some(())
    });
}

impl Algorithm for PrakashLeeJohnson {
    type Op = QueueOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        let null = || End {
            value: Ptr::null(),
            stamp: m.stamp(),
        };
        let (head, tail) = (null(), null());
        Self {
            head: m.cell("Shared.head", head),
            tail: m.cell("Shared.tail", tail),
            private_tail: (variant == Variant::NestedTailRead).then(|| m.local(tail)),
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
