//! Which completed operations have been placed, and which may come next.

use crate::sort::sort_by_number;
use crate::span::{PENDING, Span};

/// The placed operations are those that return before the *frontier*, and some that are open
/// there. Overlapping operations have different slots, so a mask over the slots names the rest.
pub(super) struct Placement {
    /// The completed operations, by return time.
    by_return: Vec<u32>,
    /// The place in `by_return` of the first unplaced operation.
    pub frontier: u32,
    ops: Vec<Node>,
    /// The cache key: frontier and state, then the mask.
    key: Vec<u64>,
}

/// An operation. The unplaced ones form a ring in call order, through a last, spare node.
#[derive(Clone, Copy, Default)]
struct Node {
    call: u32,
    ret: u32,
    previous: u32,
    next: u32,
    /// Its bit in the mask.
    slot: u32,
    placed: bool,
}

impl Placement {
    pub fn new(spans: &[Span]) -> Self {
        let completed = || (0..spans.len() as u32).filter(|&op| !spans[op as usize].is_pending());
        let mut by_return: Vec<u32> = completed().collect();
        sort_by_number(&mut by_return, |&op| spans[op as usize].ret);

        let head = spans.len();
        let mut ops = vec![
            Node {
                call: PENDING,
                ..Node::default()
            };
            head + 1
        ];
        let (mut free_slots, mut slots, mut returned, mut last) = (Vec::new(), 0, 0, head);
        for op in completed() {
            let Span { call, ret, .. } = spans[op as usize];
            while spans[by_return[returned] as usize].ret < call {
                free_slots.push(ops[by_return[returned] as usize].slot);
                returned += 1;
            }
            let slot = free_slots.pop().unwrap_or(slots);
            slots = slots.max(slot + 1);
            ops[op as usize] = Node {
                call,
                ret,
                previous: last as u32,
                next: 0,
                slot,
                placed: false,
            };
            ops[last].next = op;
            last = op as usize;
        }
        ops[last].next = head as u32;
        ops[head].previous = last as u32;
        Self {
            by_return,
            frontier: 0,
            ops,
            key: vec![0; 1 + slots.div_ceil(64) as usize],
        }
    }

    pub fn is_placed(&self, op: u32) -> bool {
        self.ops[op as usize].placed
    }

    pub fn is_done(&self) -> bool {
        self.frontier as usize == self.by_return.len()
    }

    pub fn returning_at(&self, frontier: u32) -> u32 {
        self.by_return[frontier as usize]
    }

    /// The unplaced operation that returns first.
    pub fn due(&self) -> u32 {
        self.returning_at(self.frontier)
    }

    /// Only operations called before this time may come next.
    pub fn deadline(&self) -> u32 {
        self.ops[self.due() as usize].ret
    }

    /// The node before the first operation, for [`after`](Self::after).
    pub fn head(&self) -> u32 {
        self.ops.len() as u32 - 1
    }

    /// The next unplaced operation, if it was called before `deadline`.
    pub fn after(&self, op: u32, deadline: u32) -> Option<u32> {
        let next = self.ops[op as usize].next;
        (self.ops[next as usize].call < deadline).then_some(next)
    }

    pub fn place(&mut self, op: u32) {
        let Node { previous, next, .. } = self.ops[op as usize];
        self.ops[previous as usize].next = next;
        self.ops[next as usize].previous = previous;
        self.ops[op as usize].placed = true;
        self.toggle(op);
        while !self.is_done() && self.ops[self.due() as usize].placed {
            self.toggle(self.due());
            self.frontier += 1;
        }
    }

    /// Undoes the last `place`, before which the frontier was `frontier`.
    pub fn unplace(&mut self, op: u32, frontier: u32) {
        while self.frontier > frontier {
            self.frontier -= 1;
            self.toggle(self.due());
        }
        self.toggle(op);
        let Node { previous, next, .. } = self.ops[op as usize];
        self.ops[previous as usize].next = op;
        self.ops[next as usize].previous = op;
        self.ops[op as usize].placed = false;
    }

    fn toggle(&mut self, op: u32) {
        let slot = self.ops[op as usize].slot as usize;
        self.key[1 + slot / 64] ^= 1 << (slot % 64);
    }

    pub fn key(&mut self, state: u32) -> &[u64] {
        self.key[0] = u64::from(self.frontier) << 32 | u64::from(state);
        &self.key
    }

    pub fn bytes(&self) -> usize {
        self.ops.len() * (size_of::<Node>() + size_of::<u32>())
    }
}
