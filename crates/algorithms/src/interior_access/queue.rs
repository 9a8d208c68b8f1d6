//! The FIFO queue with interior access, on each of the two methods.

use lariat_memory::{
    Addr, Algorithm, Arg, Args, Item, Memory, OpType, Operation, Ptr, Reply, Setup,
};

use super::Changes;
use super::change::advance;
use super::multi_stream::{self, Decision, MultiStream, Snapshot};
use super::single_stream::{self, SingleStream};
use super::structure::{Ends, Link, Object, Prepared, Reader, Request, Seen};

/// The operations of a queue with interior access. Its spec is named `interior-queue`.
#[derive(Clone, Copy, Debug)]
pub enum InteriorOp {
    /// Adds the item at the tail.
    Enqueue(Item),
    /// Replies the item at the head, as an `Option<Item>`.
    Dequeue,
    /// Adds the item directly after the object, and replies whether that was in the queue.
    Insert(Ptr<Object>, Item),
    /// Takes the object out, and replies whether it was in the queue.
    Delete(Ptr<Object>),
}

impl Operation for InteriorOp {
    const SPEC: &'static str = "interior-queue";
    const TYPES: &'static [OpType] = &[
        OpType::new("enqueue", &[Arg::Item]),
        OpType::removal("dequeue"),
        OpType::new("insert", &[Arg::Handle, Arg::Item]),
        OpType::new("delete", &[Arg::Handle]),
    ];

    fn new(kind: usize, args: &mut Args<'_>) -> Self {
        match kind {
            0 => Self::Enqueue(args.item()),
            1 => Self::Dequeue,
            2 => Self::Insert(args.handle(), args.item()),
            _ => Self::Delete(args.handle()),
        }
    }
}

/// Runs an operation through `perform`, which gives the object that went in or out.
fn apply(m: &impl Memory, op: InteriorOp, perform: impl FnOnce(Request) -> Ptr<Object>) -> Reply {
    let moved = perform(match op {
        InteriorOp::Enqueue(item) => Request::Enqueue(Object::alloc(m, item)),
        InteriorOp::Dequeue => Request::Dequeue,
        InteriorOp::Insert(after, item) => Request::Insert {
            after,
            new: Object::alloc(m, item),
        },
        InteriorOp::Delete(object) => Request::Delete(object),
    });
    match op {
        InteriorOp::Enqueue(_) => Reply::from(()).with_handle(moved),
        InteriorOp::Dequeue => (!moved.is_null()).then(|| m.load(moved.data())).into(),
        InteriorOp::Insert(..) if !moved.is_null() => Reply::from(true).with_handle(moved),
        _ => (!moved.is_null()).into(),
    }
}

/// Whether the operation's object is not in the queue, given the tail.
fn is_absent(prepared: &Prepared, request: Request, tail: impl FnOnce() -> Ptr<Object>) -> bool {
    match request {
        Request::Insert { after: object, .. } | Request::Delete(object) => {
            prepared.is_alone && tail() != object
        }
        Request::Enqueue(_) | Request::Dequeue => false,
    }
}

/// The queue on the single-stream method.
pub struct SingleStreamQueue {
    ends: Ends,
    method: SingleStream<Ptr<Object>>,
}

struct Unlocked<M> {
    m: M,
    variant: single_stream::Variant,
}

impl<M: Memory> Reader for Unlocked<M> {
    fn read(&mut self, at: Addr<Link>) -> Link {
        self.m.load(at)
    }

    fn lock(&mut self, _object: Ptr<Object>) {}

    fn see_end(&mut self, tail: Seen) -> Seen {
        if self.variant != single_stream::Variant::Printed {
            return self.see(tail.object().right());
        }
        // The listing goes through `Tail` twice: for the link's value, then for its address.
        let m = self.m.label("Tail.ptr->right");
        let was = m.load(m.load(tail.at).value.right());
        let at = m.load(tail.at).value.right();
        Seen { at, was }
    }
}

impl Algorithm for SingleStreamQueue {
    type Op = InteriorOp;
    type Config = single_stream::Variant;

    fn new(m: &impl Setup, &variant: &Self::Config) -> Self {
        Self {
            ends: Ends::new(m),
            method: SingleStream::new(m, variant),
        }
    }

    fn apply(&self, m: &impl Memory, op: InteriorOp) -> Reply {
        apply(m, op, |request| {
            self.method.perform(m, || {
                let mut reader = Unlocked {
                    m: m.label("read"),
                    variant: self.method.variant,
                };
                match self.ends.prepare(&mut reader, request) {
                    prepared if is_absent(&prepared, request, || prepared.tail.object()) => {
                        (Changes::new(), Ptr::null())
                    }
                    prepared => (prepared.changes, prepared.moved),
                }
            })
        })
    }
}

/// The queue on the multi-stream transformation. It locks the objects that it changes, from the
/// head towards the tail.
pub struct MultiStreamQueue {
    ends: Ends,
    method: MultiStream<Ptr<Object>>,
}

impl<M: Memory> Reader for Snapshot<'_, M, Ptr<Object>> {
    fn read(&mut self, at: Addr<Link>) -> Link {
        Snapshot::read(self, at)
    }

    fn lock(&mut self, object: Ptr<Object>) {
        Snapshot::lock(self, object.lockval());
    }
}

impl MultiStreamQueue {
    /// The first half of the printed Interior Insert, for all four operations.
    fn mock_run<M: Memory>(
        &self,
        m: &M,
        snapshot: &mut Snapshot<'_, M, Ptr<Object>>,
        request: Request,
    ) -> Decision<Ptr<Object>, Ptr<Object>> {
        let prepared = self.ends.prepare(snapshot, request);
        let Prepared {
            head,
            tail,
            changes,
            moved,
            ..
        } = prepared;
        if !snapshot.is_valid() {
            return Decision::again();
        }
        let shift_head = |object| advance(&m.label("shift head"), head.at, head.was, object);
        if head.object().is_null() && !tail.object().is_null() {
            shift_head(tail.object());
            return Decision::again();
        }
        if let Some(decision) = snapshot.blocked() {
            return decision;
        }
        let is_printed = self.method.variant == multi_stream::Variant::Printed
            && matches!(request, Request::Insert { .. });
        let last = || {
            if is_printed {
                m.label("in the queue?").load(self.ends.tail).value
            } else {
                tail.object()
            }
        };
        match request {
            _ if is_absent(&prepared, request, last) || changes.is_empty() => {
                Decision::Answer(Ptr::null())
            }
            // There is nothing to lock in an empty queue.
            Request::Enqueue(new) if tail.object().is_null() => {
                if !m
                    .label("shift tail")
                    .cas(tail.at, tail.was, tail.was.then(new))
                {
                    return Decision::again();
                }
                shift_head(new);
                Decision::Answer(new)
            }
            _ => snapshot.commit(changes, moved),
        }
    }
}

impl Algorithm for MultiStreamQueue {
    type Op = InteriorOp;
    type Config = multi_stream::Variant;

    fn new(m: &impl Setup, &variant: &Self::Config) -> Self {
        Self {
            ends: Ends::new(m),
            method: MultiStream::new(m, variant),
        }
    }

    fn apply(&self, m: &impl Memory, op: InteriorOp) -> Reply {
        apply(m, op, |request| {
            self.method
                .perform(m, |snapshot| self.mock_run(m, snapshot, request))
        })
    }
}
