//! The doubly linked list under both queues, as a sequential algorithm that lists its changes.

use lariat_memory::{Addr, Item, Memory, Ptr, Record, Setup, Stamped, record};

use super::multi_stream::Lock;
use super::{Change, Changes};

pub(super) type Link = Stamped<Ptr<Object>>;

record! {
    /// An element of a queue with interior access. Outside the queue both its links are null.
    pub struct Object {
        pub(super) data: Item,
        /// Used by the multi-stream queue only.
        pub(super) lockval: Lock<Ptr<Object>>,
        /// Towards the head.
        left: Link,
        pub(super) right: Link,
    }
}

impl Object {
    pub(super) fn alloc(m: &impl Memory, data: Item) -> Ptr<Self> {
        m.alloc(Self {
            data,
            lockval: null(m),
            left: null(m),
            right: null(m),
        })
    }
}

fn null<R: Record>(m: &impl Memory) -> Stamped<Ptr<R>> {
    Stamped {
        value: Ptr::null(),
        stamp: m.stamp(),
    }
}

/// A link, as it was read.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub(super) at: Addr<Link>,
    pub(super) was: Link,
}

impl Seen {
    pub(super) fn object(self) -> Ptr<Object> {
        self.was.value
    }

    fn to(self, new: Ptr<Object>) -> Change<Ptr<Object>> {
        Change::new(self.at, self.was, new)
    }
}

/// How a method reads the structure.
pub(super) trait Reader {
    fn read(&mut self, at: Addr<Link>) -> Link;

    /// The locking algorithm would lock this object now.
    fn lock(&mut self, object: Ptr<Object>);

    fn see(&mut self, at: Addr<Link>) -> Seen {
        Seen {
            at,
            was: self.read(at),
        }
    }

    /// The link after which an enqueue appends, given a tail that was not null.
    fn see_end(&mut self, tail: Seen) -> Seen {
        self.see(tail.object().right())
    }
}

/// An operation, with the objects that it is given.
#[derive(Clone, Copy)]
pub(super) enum Request {
    Enqueue(Ptr<Object>),
    Dequeue,
    Insert {
        after: Ptr<Object>,
        new: Ptr<Object>,
    },
    Delete(Ptr<Object>),
}

/// What an operation does, if all that it read held at one instant.
pub(super) struct Prepared {
    pub(super) head: Seen,
    pub(super) tail: Seen,
    pub(super) changes: Changes<Ptr<Object>>,
    /// The object that goes in or out; null if none does.
    pub(super) moved: Ptr<Object>,
    /// Whether the given object had no neighbour, so that only the tail tells if it is in the
    /// queue.
    pub(super) is_alone: bool,
}

pub(super) struct Ends {
    head: Addr<Link>,
    pub(super) tail: Addr<Link>,
}

impl Ends {
    pub(super) fn new(m: &impl Setup) -> Self {
        Self {
            head: m.cell("Head", null(m)),
            tail: m.cell("Tail", null(m)),
        }
    }

    pub(super) fn prepare(&self, reader: &mut impl Reader, request: Request) -> Prepared {
        let (head, tail) = (reader.see(self.head), reader.see(self.tail));
        let mut prepared = Prepared {
            head,
            tail,
            changes: Changes::new(),
            moved: Ptr::null(),
            is_alone: false,
        };
        match request {
            Request::Enqueue(new) if tail.object().is_null() => {
                // With the tail null and the head not, the last object is on its way out.
                if !head.object().is_null() {
                    reader.lock(head.object());
                }
                (prepared.changes, prepared.moved) =
                    ([head.to(new), tail.to(new)].into_iter().collect(), new);
            }
            Request::Enqueue(new) => {
                let right = reader.see_end(tail);
                prepared.insert(reader, tail.object(), right, new);
            }
            Request::Insert { after, new } => {
                let (left, right) = (reader.see(after.left()), reader.see(after.right()));
                prepared.insert(reader, after, right, new);
                prepared.is_alone = left.object().is_null() && right.object().is_null();
            }
            Request::Dequeue if head.object().is_null() => {}
            Request::Dequeue => prepared.remove(reader, head.object(), None),
            Request::Delete(object) => {
                let left = reader.see(object.left());
                prepared.remove(
                    reader,
                    object,
                    Some(left).filter(|left| !left.object().is_null()),
                );
            }
        }
        prepared
    }
}

impl Prepared {
    fn insert(
        &mut self,
        reader: &mut impl Reader,
        after: Ptr<Object>,
        right: Seen,
        new: Ptr<Object>,
    ) {
        reader.lock(after);
        reader.lock(new);
        let links = [right.to(new), reader.see(new.left()).to(after)];
        self.moved = new;
        self.changes = if right.object().is_null() {
            [self.tail.to(new)].into_iter().chain(links).collect()
        } else {
            let onward = [
                reader.see(new.right()).to(right.object()),
                reader.see(right.object().left()).to(new),
            ];
            reader.lock(right.object());
            links.into_iter().chain(onward).collect()
        };
    }

    /// `left` is the object's link to its left neighbour, if it has one.
    fn remove(&mut self, reader: &mut impl Reader, object: Ptr<Object>, left: Option<Seen>) {
        let right = reader.see(object.right());
        let (before, after) = (left.map_or(Ptr::null(), Seen::object), right.object());
        let is_last = after.is_null();
        let forward = left.map_or(self.head, |left| reader.see(left.object().right()));
        let backward = if is_last {
            self.tail
        } else {
            reader.see(after.left())
        };
        let locked = left
            .map(Seen::object)
            .into_iter()
            .chain([object])
            .chain((!is_last).then_some(after));
        locked.for_each(|object| reader.lock(object));
        // The tail goes first, so that a null head beside a tail always means a half-done enqueue.
        let cleared = left
            .into_iter()
            .chain((!is_last).then_some(right))
            .map(|link| link.to(Ptr::null()));
        self.changes = [backward.to(before), forward.to(after)]
            .into_iter()
            .chain(cleared)
            .collect();
        (self.moved, self.is_alone) = (object, left.is_none() && is_last);
    }
}
