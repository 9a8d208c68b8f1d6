//! A spec as the search sees it.

/// A spec applied to one sub-history. States are numbers, starting from 0, and operations are
/// positions in the sub-history.
pub(crate) trait Automaton {
    /// Appends the states in which `op` can leave `state`.
    fn step(&mut self, state: u32, op: u32, next: &mut Vec<u32>);

    /// Whether `op` never changes any state.
    fn is_read_only(&self, op: u32) -> bool;

    /// Whether two pending operations have the same effects.
    fn are_alike(&self, first: u32, second: u32) -> bool;

    /// Whether `op` leads from every state to the same one.
    fn overwrites(&self, _op: u32) -> bool {
        false
    }

    fn bytes(&self) -> usize;

    /// Whether steps run a user's code, whose time and memory can only be observed.
    fn is_opaque(&self) -> bool {
        false
    }

    /// The bytes that the largest state so far has hashed, if it is opaque.
    fn largest_state(&self) -> usize {
        0
    }
}

impl<A: Automaton> Automaton for &mut A {
    fn step(&mut self, state: u32, op: u32, next: &mut Vec<u32>) {
        (**self).step(state, op, next);
    }

    fn is_read_only(&self, op: u32) -> bool {
        (**self).is_read_only(op)
    }

    fn are_alike(&self, first: u32, second: u32) -> bool {
        (**self).are_alike(first, second)
    }

    fn overwrites(&self, op: u32) -> bool {
        (**self).overwrites(op)
    }

    fn bytes(&self) -> usize {
        (**self).bytes()
    }

    fn is_opaque(&self) -> bool {
        (**self).is_opaque()
    }

    fn largest_state(&self) -> usize {
        (**self).largest_state()
    }
}
