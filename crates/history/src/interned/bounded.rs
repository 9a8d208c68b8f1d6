//! What the monitors can say of a collection with a capacity.

use super::view::View;
use crate::builtin::Verb;
use crate::recording::Id;
use crate::span::{Decision, Hint, Span};

impl View<'_> {
    pub(super) fn decide_collection(
        &self,
        spans: &[Span],
        linearize: bool,
        allowance: &mut u64,
    ) -> Option<Decision> {
        let ascending = |items: &[Id]| self.ascending(items);
        if self.spec.capacity.is_none() {
            return self
                .collection(spans)
                .decide(ascending, linearize, allowance, self.meter);
        }
        // A bound only forbids more, so without its refused adds the history must pass unbounded.
        let is_effective = |op: &u32| {
            let op = self.op(spans[*op as usize]);
            op.verb != Verb::Add || !op.is_refused()
        };
        let places: Vec<u32> = (0..spans.len() as u32).filter(is_effective).collect();
        let effective: Vec<Span> = places.iter().map(|&op| spans[op as usize]).collect();
        let restore = |ops: Vec<u32>| {
            ops.into_iter()
                .map(|op| places[op as usize])
                .collect::<Vec<u32>>()
        };
        match self
            .collection(&effective)
            .decide(ascending, true, allowance, self.meter)?
        {
            Decision::Violated(hint) => {
                Some(Decision::Violated(Hint::Suspects(restore(hint.suspects()))))
            }
            Decision::Holds(order) if places.len() == spans.len() && self.fits(spans, &order) => {
                Some(Decision::Holds(order))
            }
            _ => None,
        }
    }

    /// Whether a linearization stays within the capacity.
    fn fits(&self, spans: &[Span], order: &[u32]) -> bool {
        let mut size = self.initial.len();
        order.iter().all(|&op| {
            match self.op(spans[op as usize]).verb {
                Verb::Add => size += 1,
                Verb::Take => size = size.saturating_sub(1),
                _ => {}
            }
            Some(size) <= self.spec.capacity
        })
    }
}
