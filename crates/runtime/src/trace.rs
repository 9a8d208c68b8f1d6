//! A run as the child saw it, in raw addresses. The harness puts names to them.

use std::sync::atomic::Ordering;

use lariat_scheduler::Thread;

use crate::wire::wire;

/// The kind of an access that is a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "most are the methods of std's atomics")]
pub enum Operation {
    Load,
    Store,
    Swap,
    FetchAdd,
    FetchSub,
    FetchAnd,
    FetchOr,
    FetchXor,
    FetchNand,
    CompareExchange,
    VolatileRead,
    VolatileWrite,
    /// An atomic instruction that has no hook, such as that of `fetch_max`.
    Instruction,
}

wire!(enum Operation {
    0 Load, 1 Store, 2 Swap, 3 FetchAdd, 4 FetchSub, 5 FetchAnd, 6 FetchOr, 7 FetchXor, 8 FetchNand,
    9 CompareExchange, 10 VolatileRead, 11 VolatileWrite, 12 Instruction,
});

/// What a thread did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the fields' names say it")]
pub enum Event {
    /// The scenario's call with this index starts.
    Call {
        index: usize,
    },
    /// It returns what the harness encoded.
    Return {
        index: usize,
        result: Vec<u8>,
    },
    /// An access that is a step. It is `stale` if it passed over a newer write.
    Access {
        operation: Operation,
        address: usize,
        size: usize,
        order: Ordering,
        found: u128,
        written: Option<u128>,
        stale: bool,
    },
    Fence {
        order: Ordering,
    },
    /// A plain access. Only those that take part in a fault are kept.
    Plain {
        address: usize,
        writes: bool,
    },
    /// Likewise.
    Free {
        address: usize,
    },
    /// It goes to sleep on a futex or mutex.
    Wait {
        address: usize,
    },
    Wake {
        address: usize,
        woken: u32,
    },
    Sleep,
    TimeOut,
    Yield,
    Spawn {
        child: Thread,
    },
    Join {
        child: Thread,
    },
    /// It is stopped here for the rest of the run.
    Frozen,
    /// It is here when the run ends. `waits` tells a blocked thread from a running one.
    Stuck {
        waits: bool,
    },
}

wire!(enum Event {
    0 Call { index }, 1 Return { index result },
    2 Access { operation address size order found written stale },
    3 Fence { order }, 4 Plain { address writes }, 5 Free { address }, 6 Wait { address },
    7 Wake { address woken }, 8 Sleep, 9 TimeOut, 10 Yield, 11 Spawn { child }, 12 Join { child },
    13 Frozen, 14 Stuck { waits },
});

/// An event, with who made it and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// 0 runs the sequential parts, and the scenario's threads follow. The rest are the structure's.
    pub thread: Thread,
    /// What it did.
    pub event: Event,
    /// It takes part in the fault.
    pub marked: bool,
    /// Return addresses, innermost first.
    pub backtrace: Vec<usize>,
}

wire!(struct Entry { thread event marked backtrace });

/// An allocation.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    /// Its address.
    pub start: usize,
    /// Its size in bytes.
    pub size: usize,
}

wire!(struct Block { start size });

/// A run, event by event.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// The events in order.
    pub entries: Vec<Entry>,
    /// How many events of a very long run were left out, before its last few.
    pub left_out: u64,
    /// In a lasso, the index of the first entry that repeats.
    pub cycle: Option<usize>,
    /// The allocations, by rising address.
    pub blocks: Vec<Block>,
    /// The size of each thread's thread-local storage, which is at the top of its slot.
    pub thread_locals: usize,
}

wire!(struct Trace { entries left_out cycle blocks thread_locals });
