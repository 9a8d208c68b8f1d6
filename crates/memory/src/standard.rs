//! The operations of the usual structures.

use crate::{Arg, Args, Item, OpType, Operation, value};

value! {
    /// The operations of a FIFO queue.
    pub enum QueueOp {
        /// Adds the item, and replies `()`.
        Enqueue(Item),
        /// Replies the oldest item, as an `Option<Item>`.
        Dequeue,
    }
}

impl Operation for QueueOp {
    const SPEC: &'static str = "queue";
    const TYPES: &'static [OpType] = &[
        OpType::new("enqueue", &[Arg::Item]),
        OpType::removal("dequeue"),
    ];

    fn new(kind: usize, args: &mut Args<'_>) -> Self {
        if kind == 0 {
            Self::Enqueue(args.item())
        } else {
            Self::Dequeue
        }
    }
}

value! {
    /// The operations of a stack.
    pub enum StackOp {
        /// Adds the item, and replies `()`.
        Push(Item),
        /// Replies the newest item, as an `Option<Item>`.
        Pop,
    }
}

impl Operation for StackOp {
    const SPEC: &'static str = "stack";
    const TYPES: &'static [OpType] = &[OpType::new("push", &[Arg::Item]), OpType::removal("pop")];

    fn new(kind: usize, args: &mut Args<'_>) -> Self {
        if kind == 0 {
            Self::Push(args.item())
        } else {
            Self::Pop
        }
    }
}

value! {
    /// The operations of a register that starts unset.
    pub enum RegisterOp {
        /// Stores the item, and replies `()`.
        Write(Item),
        /// Replies the last item written, as an `Option<Item>`.
        Read,
    }
}

impl Operation for RegisterOp {
    const SPEC: &'static str = "register";
    const TYPES: &'static [OpType] =
        &[OpType::new("write", &[Arg::Item]), OpType::new("read", &[])];

    fn new(kind: usize, args: &mut Args<'_>) -> Self {
        if kind == 0 {
            Self::Write(args.item())
        } else {
            Self::Read
        }
    }
}

value! {
    /// The operations of a counter that starts at zero. Each replies a [`Ticket`](crate::Ticket).
    pub enum CounterOp {
        /// Adds one, and replies the count before. Histories call it `fetch-add` of 1.
        Increment,
        /// Replies the count.
        Read,
    }
}

impl Operation for CounterOp {
    const SPEC: &'static str = "counter";
    const TYPES: &'static [OpType] = &[
        OpType::new("fetch-add", &[Arg::OneOf(&[1])]),
        OpType::new("read", &[]),
    ];

    fn new(kind: usize, _args: &mut Args<'_>) -> Self {
        if kind == 0 {
            Self::Increment
        } else {
            Self::Read
        }
    }
}
