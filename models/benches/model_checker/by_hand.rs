//! A hand-written stateright model of the Michael-Scott queue, step for step like the Promela one.

use lariat::model::stateright::{Model, Property};

const MOST_NODES: usize = 16;
const MOST_THREADS: usize = 4;

pub struct Queue {
    pub threads: usize,
    pub rounds: u8,
    /// Moves the head with a plain write.
    pub is_broken: bool,
}

/// The next access, with the locals that are still live.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum At {
    #[default]
    E5,
    E6 {
        tail: u8,
    },
    E7 {
        tail: u8,
        next: u8,
    },
    E9 {
        tail: u8,
    },
    E13 {
        tail: u8,
        next: u8,
    },
    E17 {
        tail: u8,
    },
    D2,
    D3 {
        head: u8,
    },
    D4 {
        head: u8,
        tail: u8,
    },
    D5 {
        head: u8,
        tail: u8,
        next: u8,
        was_empty: bool,
    },
    D10 {
        tail: u8,
        next: u8,
    },
    D13 {
        head: u8,
        next: u8,
    },
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    next: [u8; MOST_NODES],
    head: u8,
    tail: u8,
    /// The abstract queue is `order[removed..added]`; a node's number is its item.
    order: [u8; MOST_NODES],
    added: u8,
    removed: u8,
    is_wrong: bool,
    threads: [(u8, At); MOST_THREADS],
}

impl State {
    fn swing_tail(&mut self, old: u8, new: u8, then: At) -> At {
        if self.tail == old {
            self.tail = new;
        }
        then
    }
}

impl Model for Queue {
    type State = State;
    type Action = usize;

    fn init_states(&self) -> Vec<State> {
        vec![State {
            head: 1,
            tail: 1,
            ..State::default()
        }]
    }

    fn actions(&self, state: &State, actions: &mut Vec<usize>) {
        actions.extend((0..self.threads).filter(|thread| state.threads[*thread].0 < self.rounds));
    }

    fn next_state(&self, state: &State, thread: usize) -> Option<State> {
        let (mut s, (round, at)) = (state.clone(), state.threads[thread]);
        let node = 2 + thread as u8 * self.rounds + round;
        let then = match at {
            At::E5 => At::E6 { tail: s.tail },
            At::E6 { tail } => At::E7 {
                tail,
                next: s.next[usize::from(tail)],
            },
            At::E7 { tail, .. } if tail != s.tail => At::E5,
            At::E7 { tail, next: 0 } => At::E9 { tail },
            At::E7 { tail, next } => At::E13 { tail, next },
            At::E9 { tail } if s.next[usize::from(tail)] != 0 => At::E5,
            At::E9 { tail } => {
                (s.next[usize::from(tail)], s.order[usize::from(s.added)]) = (node, node);
                s.added += 1;
                At::E17 { tail }
            }
            At::E13 { tail, next } => s.swing_tail(tail, next, At::E5),
            At::E17 { tail } => s.swing_tail(tail, node, At::D2),
            At::D2 => At::D3 { head: s.head },
            At::D3 { head } => At::D4 { head, tail: s.tail },
            At::D4 { head, tail } => At::D5 {
                head,
                tail,
                next: s.next[usize::from(head)],
                was_empty: s.added == s.removed,
            },
            At::D5 { head, .. } if head != s.head => At::D2,
            At::D5 {
                head, tail, next, ..
            } if head != tail => At::D13 { head, next },
            At::D5 {
                next: 0, was_empty, ..
            } => {
                s.is_wrong |= !was_empty;
                At::E5
            }
            At::D5 { tail, next, .. } => At::D10 { tail, next },
            At::D10 { tail, next } => s.swing_tail(tail, next, At::D2),
            At::D13 { head, .. } if head != s.head && !self.is_broken => At::D2,
            At::D13 { next, .. } => {
                s.is_wrong |= s.removed == s.added || s.order[usize::from(s.removed)] != next;
                (s.head, s.removed) = (next, s.removed + 1);
                At::E5
            }
        };
        let ends_round = then == At::E5 && matches!(at, At::D5 { .. } | At::D13 { .. });
        s.threads[thread] = (round + u8::from(ends_round), then);
        Some(s)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![Property::always("linearizable", |_, state: &State| {
            !state.is_wrong
        })]
    }
}
