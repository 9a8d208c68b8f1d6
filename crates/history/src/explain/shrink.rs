//! Makes a failing sub-history small.

use crate::search::{Effort, Problem, decide_with};
use crate::span::{Decision, Span};

/// Whether `spans` is known not to be linearizable. False also when the effort runs out.
pub(super) fn refutes(problem: &dyn Problem, spans: &[Span], effort: &Effort) -> bool {
    matches!(
        decide_with(problem, spans, false, effort),
        Some(Decision::Violated(_))
    )
}

pub(super) fn last_to_return(spans: &[Span]) -> usize {
    let completed = (0..spans.len()).filter(|&op| !spans[op].is_pending());
    completed
        .max_by_key(|&op| spans[op].ret)
        .expect("pending operations alone are linearizable")
}

/// The operations at `anchors`, with everything that they may depend on.
pub(super) fn supported(
    problem: &dyn Problem,
    spans: &[Span],
    anchors: impl Iterator<Item = u32>,
) -> Vec<Span> {
    let mut kept = vec![false; spans.len()];
    anchors.for_each(|op| kept[op as usize] = true);
    problem.add_support(spans, &mut kept);
    spans
        .iter()
        .zip(kept)
        .filter_map(|(&span, kept)| kept.then_some(span))
        .collect()
}

/// Delta debugging: drops ever smaller runs of operations while the rest still fails.
pub(super) fn shrink(problem: &dyn Problem, spans: &[Span], effort: &Effort) -> Vec<Span> {
    let culprit = spans[last_to_return(spans)].index;
    let mut witness = spans.to_vec();
    let mut run = witness.len();
    while !effort.is_spent() {
        let before = witness.len();
        let mut start = 0;
        while start < witness.len() && !effort.is_spent() {
            let dropped = start..start + run;
            let rest = (0..witness.len())
                .filter(|op| !dropped.contains(op) || witness[*op].index == culprit);
            let smaller = supported(problem, &witness, rest.map(|op| op as u32));
            effort.spend(witness.len() as u64);
            if smaller.len() < witness.len() && refutes(problem, &smaller, effort) {
                witness = smaller;
            } else {
                start += run;
            }
        }
        if run == 1 && witness.len() == before {
            break;
        }
        run = run.min(witness.len()).div_ceil(2);
    }
    // Operations that support each other, such as an add and its removal, only go together.
    let mut op = 0;
    while op < witness.len() && !effort.is_spent() {
        let group = supported(problem, &witness, [op as u32].into_iter());
        let in_group = |span: Span| group.binary_search_by_key(&span.call, |s| s.call).is_ok();
        let rest =
            (0..witness.len()).filter(|&o| !in_group(witness[o]) || witness[o].index == culprit);
        let smaller = supported(problem, &witness, rest.map(|op| op as u32));
        effort.spend(2 * witness.len() as u64);
        if smaller.len() < witness.len() && refutes(problem, &smaller, effort) {
            witness = smaller;
        } else {
            op += 1;
        }
    }
    witness
}
