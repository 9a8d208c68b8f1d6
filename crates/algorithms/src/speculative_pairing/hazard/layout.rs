//! The shared objects of the queue with hazard pointers, and its variants.

use lariat_memory::{Addr, Item, Local, Ptr, Ticket, record};

/// The queue, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As the paper describes it, with the readings of [the module](super).
    #[default]
    Described,
    /// A retired array is freed although `Queue` still points to it.
    FreesCurrentArray,
    /// Every dequeuer that invalidates an array retires it, so it is freed twice.
    EveryCloserRetires,
    /// A hazard pointer is trusted without a second look at where its object was found.
    NoRecheck,
    /// Nodes are retired although `last` or `removed` points to them.
    IgnoresHints,
}

record! {
    pub(super) struct Node {
        pub(super) val: Item,
        pub(super) ver: Ticket,
        pub(super) next: Ptr<Node>,
        /// Its enqueuer has written `last`, and will not touch it again.
        pub(super) inserted: bool,
        /// Its dequeuer has written `removed`, and will not touch it again.
        pub(super) removed: bool,
        pub(super) next_retired: Ptr<Node>,
    }
}

record! {
    pub(super) struct Slot {
        pub(super) head: Ptr<Node>,
        /// Null, or a node at or after `head`; so is `removed`.
        pub(super) last: Ptr<Node>,
        pub(super) removed: Ptr<Node>,
    }
}

record! {
    pub(super) struct Pairing {
        pub(super) invalid: bool,
        pub(super) cnt_deq: Ticket,
        pub(super) tail: Ticket,
        pub(super) retired: bool,
        pub(super) next_retired: Ptr<Pairing>,
    } + pub(super) pair: [Slot]
}

record! {
    pub(super) struct Hazards {
        pub(super) array: Ptr<Pairing>,
        pub(super) anchor: Ptr<Node>,
        pub(super) cursor: Ptr<Node>,
    }
}

/// A lock-free pairing queue that frees its nodes and arrays.
#[derive(Debug)]
pub struct HazardPairing {
    pub(super) queue: Addr<Ptr<Pairing>>,
    pub(super) picket: Ptr<Node>,
    /// One record for each process.
    pub(super) hazards: Vec<Ptr<Hazards>>,
    pub(super) retired_nodes: Local<Ptr<Node>>,
    pub(super) retired_arrays: Local<Ptr<Pairing>>,
    pub(super) size: usize,
    pub(super) trim: usize,
    pub(super) variant: Variant,
}
