//! The part of a history that a timeline shows.

use std::collections::HashMap;

use rustc_hash::FxHashSet;

use super::witness::Witness;
use crate::cited::Cited;
use crate::search::{Effort, Problem, decide_with};
use crate::sort::sort_by_number;
use crate::span::{Decision, Span, prefix};

/// The operations around the point of interest, with a linearization up to there.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Trace {
    /// In call order.
    pub operations: Vec<Cited>,
    /// By index of an operation: its place in its key's linearization, and the state after it.
    pub steps: HashMap<usize, (usize, String)>,
    /// The index of the culprit if it is established, or of the operation at which a search gave up.
    pub focus: Option<usize>,
}

impl Trace {
    const MAX_OPERATIONS: usize = 10_000;

    pub(crate) fn new(
        problem: &dyn Problem,
        parts: &[Vec<Span>],
        focus: Option<(usize, Span)>,
        violation: Option<&Witness>,
        effort: &Effort,
    ) -> Self {
        // Other keys have no bearing on a fault.
        let parts = focus.map_or(parts, |(part, _)| &parts[part..=part]);
        let mut all = parts.concat();
        sort_by_number(&mut all, |span| span.call);
        let centre = focus.map_or(0, |(_, focus)| {
            all.partition_point(|span| span.call < focus.call)
        });
        let end = (centre + Self::MAX_OPERATIONS / 4)
            .max(Self::MAX_OPERATIONS)
            .min(all.len());
        let window = end.saturating_sub(Self::MAX_OPERATIONS)..end;
        let witness = violation.map_or(&[][..], Witness::operations).iter().rev();
        let mut shown: FxHashSet<u32> = witness
            .take(Self::MAX_OPERATIONS)
            .map(|cited| cited.span.index)
            .collect();
        shown.extend(all[window].iter().map(|span| span.index));
        all.retain(|span| shown.contains(&span.index));

        let is_shown = |span: Span| shown.contains(&span.index);
        let mut steps = HashMap::new();
        for part in parts
            .iter()
            .filter(|part| part.iter().copied().any(is_shown))
        {
            let spans =
                focus.map_or_else(|| part.clone(), |(_, focus)| prefix(part, focus.ret - 1));
            effort.renew();
            if let Some(Decision::Holds(order)) = decide_with(problem, &spans, true, effort) {
                let order: Vec<Span> = order.into_iter().map(|op| spans[op as usize]).collect();
                let places = (1..).zip(&order).filter(|(_, span)| is_shown(**span));
                for ((place, _), (index, state)) in
                    places.zip(problem.states_along(&order, &is_shown))
                {
                    steps.insert(index as usize, (place, state));
                }
            }
        }
        Self {
            operations: all.into_iter().map(|span| problem.cite(span)).collect(),
            steps,
            focus: focus
                .filter(|_| violation.is_none_or(|witness| witness.first_failure().is_some()))
                .map(|(_, span)| span.index as usize),
        }
    }
}
