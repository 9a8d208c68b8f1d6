//! Keeps arrays and nodes safe, retires them, and frees them.

use std::ops::ControlFlow::{Break, Continue};

use lariat_memory::{Addr, Local, Memory, Ptr, Record};

use super::layout::{HazardPairing, Hazards, Node, Pairing, Slot, Variant};

/// Where a walk started: `node` is safe, and so is any after it while `from` points to it.
#[derive(Clone, Copy)]
pub(super) struct Anchor {
    from: Addr<Ptr<Node>>,
    pub(super) node: Ptr<Node>,
}

impl HazardPairing {
    fn own_hazards(&self, m: &impl Memory) -> Ptr<Hazards> {
        self.hazards[m.process()]
    }

    /// Reads `Queue`, and keeps that array and the nodes that its heads lead to from being freed
    /// with it.
    pub(super) fn protect_array(&self, m: &impl Memory) -> Ptr<Pairing> {
        m.retry(|| self.announce(m, self.own_hazards(m).array(), self.queue))
    }

    /// Reads one of a slot's pointers as the anchor of a walk, unless it moves meanwhile.
    pub(super) fn anchor(&self, m: &impl Memory, from: Addr<Ptr<Node>>) -> Option<Anchor> {
        let node = self.announce(m, self.own_hazards(m).anchor(), from)?;
        Some(Anchor { from, node })
    }

    /// Announces a node after the anchor, and says whether that was in time.
    pub(super) fn protect_node(&self, m: &impl Memory, anchor: Anchor, node: Ptr<Node>) -> bool {
        m.store(self.own_hazards(m).cursor(), node);
        self.variant == Variant::NoRecheck || m.load(anchor.from) == anchor.node
    }

    /// Copies a shared pointer to a hazard pointer, and gives it if it is the same afterwards.
    fn announce<R: Record>(
        &self,
        m: &impl Memory,
        hazard: Addr<Ptr<R>>,
        shared: Addr<Ptr<R>>,
    ) -> Option<Ptr<R>> {
        let object = m.load(shared);
        if object.is_null() {
            return Some(object);
        }
        m.store(hazard, object);
        (self.variant == Variant::NoRecheck || m.load(shared) == object).then_some(object)
    }

    pub(super) fn release_hazards(&self, m: &impl Memory) {
        let (m, own) = (m.label("release"), self.own_hazards(m));
        m.store(own.cursor(), Ptr::null());
        m.store(own.anchor(), Ptr::null());
        m.store(own.array(), Ptr::null());
    }

    /// Sometimes moves the head of a list that is not empty to its last stale node, and retires
    /// the nodes before that one.
    pub(super) fn trim(&self, m: &impl Memory, slot: Ptr<Slot>) {
        let m = &m.label("trim");
        if self.trim > 1 && m.choose(self.trim) != 0 {
            return;
        }
        let is_marked = |node: Ptr<Node>| m.load(node.removed()) && m.load(node.inserted());
        let Some(anchor) = self
            .anchor(m, slot.head())
            .filter(|head| is_marked(head.node))
        else {
            return;
        };
        // Marks are read before hints: once a node is marked, no hint can move back to it.
        let last_stale = m.repeat(anchor.node, |node| {
            let heeds_hints = self.variant != Variant::IgnoresHints;
            if heeds_hints && (node == m.load(slot.removed()) || node == m.load(slot.last())) {
                return Break(node);
            }
            let next = m.load(node.next());
            if !next.is_null() && self.protect_node(m, anchor, next) && is_marked(next) {
                Continue(next)
            } else {
                Break(node)
            }
        });
        if last_stale != anchor.node && m.cas(slot.head(), anchor.node, last_stale) {
            m.repeat(anchor.node, |node| {
                retire(m, self.retired_nodes, node, node.next_retired());
                let next = m.load(node.next());
                if next == last_stale {
                    Break(())
                } else {
                    Continue(next)
                }
            });
        }
    }

    pub(super) fn retire_array(&self, m: &impl Memory, array: Ptr<Pairing>) {
        let m = &m.label("retire");
        if self.variant == Variant::EveryCloserRetires || m.cas(array.retired(), false, true) {
            retire(m, self.retired_arrays, array, array.next_retired());
        }
    }

    /// Frees what this process has retired and no other keeps safe.
    pub(super) fn free_retired(&self, m: &impl Memory) {
        let m = &m.label("scan");
        let others = || {
            let (before, rest) = self.hazards.split_at(m.process());
            before.iter().chain(&rest[1..])
        };
        let free_node = |node| {
            let is_safe = others()
                .any(|other| m.load(other.anchor()) == node || m.load(other.cursor()) == node);
            if !is_safe {
                m.free(node);
            }
            !is_safe
        };
        scan(m, self.retired_nodes, |node| node.next_retired(), free_node);
        // `Queue` is read first: once an array has left it, no new hazard on that array counts.
        let free_array = |array| {
            let is_safe = self.variant != Variant::FreesCurrentArray && m.load(self.queue) == array
                || others().any(|other| m.load(other.array()) == array);
            if !is_safe {
                self.free_array(m, array);
            }
            !is_safe
        };
        scan(
            m,
            self.retired_arrays,
            |array| array.next_retired(),
            free_array,
        );
    }

    fn free_array(&self, m: &impl Memory, array: Ptr<Pairing>) {
        for idx in 0..self.size {
            m.repeat(m.load(array.pair(idx).head()), |node| {
                if node.is_null() || node == self.picket {
                    return Break(());
                }
                let next = m.load(node.next());
                m.free(node);
                Continue(next)
            });
        }
        m.free(array);
    }
}

/// Puts an object on this process's list, through the object's own `link`.
fn retire<R: Record>(m: &impl Memory, list: Local<Ptr<R>>, object: Ptr<R>, link: Addr<Ptr<R>>) {
    m.store(link, m.get(list));
    m.set(list, object);
}

/// Offers each object on this process's list to `try_free`, and keeps those that it refuses.
fn scan<R: Record>(
    m: &impl Memory,
    list: Local<Ptr<R>>,
    link: fn(Ptr<R>) -> Addr<Ptr<R>>,
    try_free: impl Fn(Ptr<R>) -> bool + Sync,
) {
    let first = m.get(list);
    m.set(list, Ptr::null());
    m.repeat(first, |object| {
        if object.is_null() {
            return Break(());
        }
        let rest = m.load(link(object));
        if !try_free(object) {
            retire(m, list, object, link(object));
        }
        Continue(rest)
    });
}
