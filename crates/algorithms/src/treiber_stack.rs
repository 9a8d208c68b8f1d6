//! Treiber's stack, from "Systems programming: coping with parallelism" (IBM RJ 5118, 1986): a
//! linked list whose top carries a modification count, so that nodes can be reused.

use lariat_memory::{
    Addr, Algorithm, Item, Memory, Ptr, Record, Reply, Setup, StackOp, Stamped, record,
};

use crate::breakage::replace;

/// The stack, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// With a count beside the top.
    #[default]
    Printed,
    /// The count never changes, so a reused node passes for itself: A-B-A.
    NoStamps,
    /// A push moves the top with a plain write.
    PlainPush,
}

/// A stack of objects that have a field to link them by, such as a pool of them.
#[derive(Debug)]
pub struct Pool<R: Record> {
    top: Addr<Stamped<Ptr<R>>>,
    link: fn(Ptr<R>) -> Addr<Ptr<R>>,
    variant: Variant,
}

impl<R: Record> Pool<R> {
    /// An empty stack, whose top is the shared variable `name`.
    pub fn new(m: &impl Setup, name: &'static str, link: fn(Ptr<R>) -> Addr<Ptr<R>>) -> Self {
        let top = m.cell(
            name,
            Stamped {
                value: Ptr::null(),
                stamp: m.stamp(),
            },
        );
        Self {
            top,
            link,
            variant: Variant::Printed,
        }
    }

    /// Puts an object on top.
    pub fn push(&self, m: &impl Memory, object: Ptr<R>) {
        let (m, plain) = (m.label("push"), self.variant == Variant::PlainPush);
        m.retry(|| {
            let top = m.load(self.top);
            m.store((self.link)(object), top.value);
            replace(&m, plain, self.top, top, self.after(top, object)).then_some(())
        });
    }

    /// Takes the top object off; null if there is none.
    pub fn pop(&self, m: &impl Memory) -> Ptr<R> {
        let m = m.label("pop");
        m.retry(|| {
            let top = m.load(self.top);
            let is_done = top.value.is_null()
                || m.cas(
                    self.top,
                    top,
                    self.after(top, m.load((self.link)(top.value))),
                );
            is_done.then_some(top.value)
        })
    }

    fn after(&self, top: Stamped<Ptr<R>>, value: Ptr<R>) -> Stamped<Ptr<R>> {
        if self.variant == Variant::NoStamps {
            Stamped { value, ..top }
        } else {
            top.then(value)
        }
    }
}

record! {
    struct Node {
        item: Item,
        next: Ptr<Node>,
    }
}

/// A lock-free stack of items, whose nodes are reused.
pub struct TreiberStack(Pool<Node>);

impl Algorithm for TreiberStack {
    type Op = StackOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        Self(Pool {
            variant,
            ..Pool::new(m, "Top", |node: Ptr<Node>| node.next())
        })
    }

    fn apply(&self, m: &impl Memory, op: StackOp) -> Reply {
        match op {
            StackOp::Push(item) => {
                let node = m.reuse(Node {
                    item,
                    next: Ptr::null(),
                });
                m.store(node.item(), item);
                self.0.push(m, node);
                ().into()
            }
            StackOp::Pop => {
                let node = self.0.pop(m);
                let item = (!node.is_null()).then(|| m.load(node.item()));
                item.inspect(|_| m.recycle(node)).into()
            }
        }
    }
}
