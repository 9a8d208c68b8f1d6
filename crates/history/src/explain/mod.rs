//! Turns "not linearizable" into a few operations that show it, and "unknown" into a cause.

mod trace;
mod witness;

use std::borrow::Cow;
use std::cell::Cell;

pub use trace::Trace;
pub use witness::{Cited, Witness};

use crate::Meter;
use crate::automaton::Automaton;
use crate::problem::Problem;
use crate::search::Search;
use crate::span::{Allowed, Decision, Lead, Span, prefix};
use crate::text::{brief, counted};

/// Up to this size a whole part is searched for its first fault. A larger one is first cut down
/// to its suspects.
const SMALL_PART: usize = 5_000;

/// The operations before the point where a search stuck that count as suspects.
const RECENT: usize = 256;

/// What an explanation may still spend. Running out makes it longer, never wrong.
pub(crate) struct Effort<'a> {
    meter: &'a Meter,
    base_bytes: u64,
    /// What one search may spend. A stage of the explanation gets several times that.
    work_per_search: u64,
    /// What a search may spend that only lengthens a list.
    brief_work: u64,
    work_left: Cell<u64>,
}

impl<'a> Effort<'a> {
    const SEARCHES_PER_STAGE: u64 = 8;
    const MAX_MATCHED_COST: u64 = 16_000_000;

    /// `cost` is what deciding took. Locating the fault repeats that search, so it gets as much.
    pub fn new(meter: &'a Meter, base_bytes: u64, operations: usize, cost: u64) -> Self {
        let matched = (3 * cost).min(Self::MAX_MATCHED_COST);
        let [brief_work, work_per_search] =
            [60_000, 500_000].map(|least| (least + 32 * operations as u64).max(matched));
        let work_left = Cell::new(Self::SEARCHES_PER_STAGE * work_per_search);
        Self {
            meter,
            base_bytes,
            work_per_search,
            brief_work,
            work_left,
        }
    }

    fn renew(&self) {
        self.work_left
            .set(Self::SEARCHES_PER_STAGE * self.work_per_search);
    }

    fn spend(&self, work: u64) {
        self.work_left
            .set(self.work_left.get().saturating_sub(work));
    }

    fn is_spent(&self) -> bool {
        self.work_left.get() == 0 || self.meter.check_time().is_err()
    }

    pub fn search(&self, spans: &[Span], automaton: Box<dyn Automaton + '_>) -> Option<Decision> {
        self.search_within(self.work_per_search, spans, automaton)
    }

    pub fn search_briefly(
        &self,
        spans: &[Span],
        automaton: Box<dyn Automaton + '_>,
    ) -> Option<Decision> {
        self.search_within(self.brief_work, spans, automaton)
    }

    fn search_within(
        &self,
        work: u64,
        spans: &[Span],
        automaton: Box<dyn Automaton + '_>,
    ) -> Option<Decision> {
        let mut search = Search::new(spans, automaton, true);
        while !self.is_spent()
            && search.cost() < work
            && self.base_bytes + search.bytes() < self.meter.max_memory()
        {
            let before = search.cost();
            let decision = search.run(search.slice());
            self.spend(search.cost() - before);
            if decision.is_some() {
                return decision;
            }
        }
        None
    }

    pub fn decide(&self, problem: &dyn Problem, spans: &[Span]) -> Option<Decision> {
        self.solve(problem, spans, false)
    }

    fn solve(&self, problem: &dyn Problem, spans: &[Span], linearize: bool) -> Option<Decision> {
        if self.is_spent() {
            return None;
        }
        let mut allowance = self.work_per_search;
        let found = problem.monitor(spans, linearize, &mut allowance);
        self.spend(self.work_per_search - allowance + 16 * spans.len() as u64);
        match found {
            Some((decision, _)) => Some(decision),
            None => self.search(spans, problem.automaton(spans)),
        }
    }

    fn refutes(&self, problem: &dyn Problem, spans: &[Span]) -> bool {
        matches!(self.decide(problem, spans), Some(Decision::Violated(_)))
    }
}

/// Explains why `part` is not linearizable.
pub(crate) fn explain(
    problem: &dyn Problem,
    part: &[Span],
    lead: Lead,
    effort: &Effort,
) -> Witness {
    let (failing, suspects, not_before) = match lead {
        Lead::Suspects(suspects) => (Cow::Borrowed(part), suspects, 0),
        Lead::Stuck(op) => {
            // The results of the operations that were open there may be part of the fault.
            let time = part[op as usize].ret;
            let called = &part[..part.partition_point(|span| span.call < time)];
            let returns = called
                .iter()
                .filter(|span| !span.is_pending())
                .map(|span| span.ret);
            let recent =
                (called.len().saturating_sub(RECENT) as u32..called.len() as u32).chain([op]);
            (
                Cow::Owned(prefix(part, returns.max().unwrap_or(time))),
                recent.collect(),
                time,
            )
        }
    };
    let narrowed = (failing.len() > SMALL_PART)
        .then(|| supported(problem, &failing, suspects.into_iter()))
        .filter(|few| few.len() < failing.len() / 2 && effort.refutes(problem, few));
    let context = shortest_prefix(
        problem,
        narrowed.as_deref().unwrap_or(&failing),
        not_before,
        effort,
    );

    effort.renew();
    let witness = shrink(problem, &context, effort);
    let culprit = last_to_return(&witness);
    let reason = problem.diagnose(&witness, culprit);

    // The whole prefix tells best what was allowed; failing that, the witness tells for itself.
    effort.renew();
    let mut allowed = Allowed::default();
    if narrowed.is_none() {
        allowed = problem.allowed(&context, last_to_return(&context), effort);
    }
    let within_witness = allowed.results.is_empty() && !allowed.complete;
    if within_witness && witness.len() > 1 {
        effort.renew();
        allowed = problem.allowed(&witness, culprit, effort);
    }
    let operations = witness.iter().map(|&span| problem.cite(span)).collect();
    Witness::new(operations, culprit, reason, allowed, within_witness)
}

fn last_to_return(spans: &[Span]) -> usize {
    let completed = (0..spans.len()).filter(|&op| !spans[op].is_pending());
    completed
        .max_by_key(|&op| spans[op].ret)
        .expect("pending operations alone are linearizable")
}

/// Cuts a violating sub-history after the first return that cannot be explained.
fn shortest_prefix(
    problem: &dyn Problem,
    spans: &[Span],
    not_before: u32,
    effort: &Effort,
) -> Vec<Span> {
    let completed = spans
        .iter()
        .filter(|span| !span.is_pending() && span.ret >= not_before);
    let mut returns: Vec<u32> = completed.map(|span| span.ret).collect();
    returns.sort_unstable();
    // The prefix to `returns[high]` is known to fail. The fault is mostly near the start, so
    // gallop from there before bisecting.
    let (mut low, mut high, mut stride) = (0, returns.len() - 1, 0);
    while low < high {
        let middle = low + stride.min((high - low) / 2);
        if effort.refutes(problem, &prefix(spans, returns[middle])) {
            high = middle;
        } else {
            low = middle + 1;
            stride = 4 * stride + 1;
        }
    }
    prefix(spans, returns[high])
}

/// The operations at `anchors`, with everything that they may depend on.
fn supported(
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
fn shrink(problem: &dyn Problem, spans: &[Span], effort: &Effort) -> Vec<Span> {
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
            if smaller.len() < witness.len() && effort.refutes(problem, &smaller) {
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
        if smaller.len() < witness.len() && effort.refutes(problem, &smaller) {
            witness = smaller;
        } else {
            op += 1;
        }
    }
    witness
}

/// Says what made the search of `part` hard, given the operation that it had reached.
pub(crate) fn explain_difficulty(problem: &dyn Problem, part: &[Span], stuck: usize) -> String {
    let time = part[stuck].ret;
    let called = || part.iter().take_while(|span| span.call < time);
    let pending = called().filter(|span| span.is_pending()).count();
    let mut returns: Vec<u32> = called().map(|span| span.ret).collect();
    returns.sort_unstable();
    let completed = called().filter(|span| !span.is_pending()).zip(1..);
    let overlap = completed
        .map(|(span, started)| started - returns.partition_point(|&ret| ret < span.call))
        .max();
    let cited = problem.cite(part[stuck]);
    let mut text = format!(
        "the search got as far as {} ({}), with up to {} at a time and {pending} pending, \
         each of which can double the work",
        brief(cited.operation()),
        cited.place(),
        counted(overlap.unwrap_or(0), "operation"),
    );
    if let Some(obstacle) = problem.obstacle(part) {
        text = format!("{text}; no monitor applies, because {obstacle}");
    }
    text
}
