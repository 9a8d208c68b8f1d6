//! A queue or stack as an automaton whose states take constant space.

use hashbrown::HashTable;

use super::view::{Op, View};
use crate::builtin::{Object, Verb};
use crate::recording::Id;
use crate::search::Automaton;
use crate::span::Span;
use crate::table::{table_bytes, widen};

/// The base of the polynomial hash of a state's items.
const BASE: u64 = 0x9e37_79b9_7f4a_7c15;

/// An added item. The nodes form a tree, whose root, node 0, holds none.
#[derive(Clone, Copy)]
struct ItemNode {
    item: Id,
    parent: u32,
    /// A further ancestor, which makes any ancestor reachable in logarithmic time.
    jump: u32,
    depth: u32,
    /// Of the items from the root to here.
    hash: u64,
}

/// The `length` items that end at `last`.
#[derive(Clone, Copy)]
struct Items {
    last: u32,
    length: u32,
}

pub(super) struct Sequence {
    ops: Vec<Op>,
    is_queue: bool,
    capacity: Option<usize>,
    nodes: Vec<ItemNode>,
    states: Vec<Items>,
    numbers: HashTable<(u32, u32)>,
}

impl Sequence {
    pub fn new(view: &View, spans: &[Span]) -> Self {
        let mut sequence = Self {
            ops: spans.iter().map(|&span| view.op(span)).collect(),
            is_queue: view.spec.object == Object::Queue,
            capacity: view.spec.capacity,
            nodes: vec![ItemNode {
                item: Id::NULL,
                parent: 0,
                jump: 0,
                depth: 0,
                hash: 0,
            }],
            states: Vec::new(),
            numbers: HashTable::new(),
        };
        let empty = Items { last: 0, length: 0 };
        let initial = view
            .initial
            .iter()
            .fold(empty, |items, &item| sequence.add(items, item));
        sequence.number(initial);
        sequence
    }

    fn node(&self, node: u32) -> &ItemNode {
        &self.nodes[node as usize]
    }

    fn add(&mut self, items: Items, item: Id) -> Items {
        let parent = *self.node(items.last);
        let far = self.node(parent.jump);
        let jump = if parent.depth - far.depth == far.depth - self.node(far.jump).depth {
            far.jump
        } else {
            items.last
        };
        let mixed = (u64::from(item.0) + 1).wrapping_mul(BASE).rotate_left(29);
        let hash = parent.hash.wrapping_mul(BASE).wrapping_add(mixed);
        self.nodes.push(ItemNode {
            item,
            parent: items.last,
            jump,
            depth: parent.depth + 1,
            hash,
        });
        Items {
            last: self.nodes.len() as u32 - 1,
            length: items.length + 1,
        }
    }

    fn ancestor(&self, node: u32, distance: u32) -> &ItemNode {
        let mut node = self.node(node);
        let depth = node.depth - distance;
        while node.depth > depth {
            let far = self.node(node.jump);
            node = if far.depth >= depth {
                far
            } else {
                self.node(node.parent)
            };
        }
        node
    }

    fn are_equal(&self, first: Items, second: Items) -> bool {
        let (mut a, mut b, mut left) = (first.last, second.last, first.length);
        while first.length == second.length
            && left > 0
            && a != b
            && self.node(a).item == self.node(b).item
        {
            (a, b, left) = (self.node(a).parent, self.node(b).parent, left - 1);
        }
        first.length == second.length && (left == 0 || a == b)
    }

    fn number(&mut self, items: Items) -> u32 {
        let dropped = self
            .ancestor(items.last, items.length)
            .hash
            .wrapping_mul(BASE.wrapping_pow(items.length));
        let hash = (self
            .node(items.last)
            .hash
            .wrapping_sub(dropped)
            .wrapping_mul(BASE)
            >> 32) as u32;
        let is_same = |&(h, state): &(u32, u32)| {
            h == hash && self.are_equal(self.states[state as usize], items)
        };
        if let Some(&(_, state)) = self.numbers.find(widen(hash), is_same) {
            return state;
        }
        let state = self.states.len() as u32;
        self.numbers
            .insert_unique(widen(hash), (hash, state), |&(hash, _)| widen(hash));
        self.states.push(items);
        state
    }

    fn step_add(&mut self, state: u32, op: Op) -> Option<u32> {
        let (items, known) = (self.states[state as usize], self.states.len());
        let is_full = self
            .capacity
            .is_some_and(|capacity| items.length as usize >= capacity);
        let is_refused = self.capacity.is_some() && op.is_refused();
        if is_full || is_refused {
            return (is_full && is_refused).then_some(state);
        }
        let longer = self.add(items, op.argument);
        let next = self.number(longer);
        if self.states.len() == known {
            self.nodes.pop();
        }
        Some(next)
    }
}

impl Automaton for Sequence {
    fn step(&mut self, state: u32, op: u32, next: &mut Vec<u32>) {
        let (op, Items { last, length }) = (self.ops[op as usize], self.states[state as usize]);
        if op.verb == Verb::Add {
            return next.extend(self.step_add(state, op));
        }
        let front = match length {
            0 => Id::NULL,
            _ => {
                self.ancestor(last, if self.is_queue { length - 1 } else { 0 })
                    .item
            }
        };
        if op.result.is_some_and(|result| result != front) {
            return;
        }
        if op.verb == Verb::Peek || length == 0 {
            return next.push(state);
        }
        let last = if self.is_queue {
            last
        } else {
            self.node(last).parent
        };
        next.push(self.number(Items {
            last,
            length: length - 1,
        }));
    }

    fn is_read_only(&self, op: u32) -> bool {
        let op = self.ops[op as usize];
        op.verb == Verb::Peek
            || (op.verb == Verb::Add && self.capacity.is_some() && op.is_refused())
    }

    fn are_alike(&self, first: u32, second: u32) -> bool {
        let (first, second) = (self.ops[first as usize], self.ops[second as usize]);
        (first.verb, first.argument) == (second.verb, second.argument)
    }

    fn bytes(&self) -> usize {
        let lists = size_of_val(self.ops.as_slice())
            + size_of_val(self.nodes.as_slice())
            + size_of_val(self.states.as_slice());
        lists + table_bytes(&self.numbers)
    }
}
