//! A history and its spec with the types erased, so that the search and the explanations are
//! compiled once.

use crate::explain::{Cited, Effort};
use crate::search::Automaton;

/// The return time of an operation that never returns.
pub(crate) const PENDING: u32 = u32::MAX;

/// When an operation ran. No two events share a time.
///
/// A slice of spans is a sub-history, and is always sorted by `call`. A span may be pending
/// although its operation returned: the sub-history then ends before that return.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    /// The operation's place in the whole history.
    pub index: u32,
    pub call: u32,
    pub ret: u32,
}

impl Span {
    pub fn is_pending(self) -> bool {
        self.ret == PENDING
    }
}

/// The sub-history as it stood just after `time`.
pub(crate) fn prefix(spans: &[Span], time: u32) -> Vec<Span> {
    let cut = |span: &Span| Span {
        ret: if span.ret > time { PENDING } else { span.ret },
        ..*span
    };
    spans
        .iter()
        .take_while(|span| span.call <= time)
        .map(cut)
        .collect()
}

/// The answer for one sub-history. Its numbers are positions in the slice of spans.
#[derive(Debug)]
pub(crate) enum Decision {
    /// With a linearization, if one was asked for.
    Holds(Vec<u32>),
    Violated(Lead),
}

/// Where to start looking for a small witness.
#[derive(Debug)]
pub(crate) enum Lead {
    /// These operations, with those they depend on, probably show the violation.
    Suspects(Vec<u32>),
    /// No order gets past this operation's return, and some order gets up to it.
    Stuck(u32),
}

/// The results that an operation could have had.
#[derive(Debug, Default)]
pub(crate) struct Allowed {
    pub results: Vec<String>,
    /// Whether there are no others.
    pub complete: bool,
}

pub(crate) trait Problem: Sync {
    /// Decides without a search if that is possible, and names the method. A monitor that has to
    /// try several cases takes the operations of each from `allowance`.
    fn monitor(
        &self,
        _spans: &[Span],
        _linearize: bool,
        _allowance: &mut u64,
    ) -> Option<(Decision, &'static str)> {
        None
    }

    fn automaton<'a>(&'a self, spans: &[Span]) -> Box<dyn Automaton + 'a>;

    /// Adds to `kept` whatever the kept operations may depend on. If `spans` is linearizable, so
    /// is what is then kept; a violation among the kept operations is therefore a real one.
    fn add_support(&self, spans: &[Span], kept: &mut [bool]);

    /// The results of the operation at `culprit` that make `spans` linearizable.
    fn allowed(&self, spans: &[Span], culprit: usize, effort: &Effort) -> Allowed;

    /// The fault in the spec's own terms, given a small witness.
    fn diagnose(&self, _witness: &[Span], _culprit: usize) -> Option<String> {
        None
    }

    /// Why no monitor applies, where one might have.
    fn obstacle(&self, _spans: &[Span]) -> Option<String> {
        None
    }

    /// The state after each operation of the linearization `order` that is `wanted`.
    fn states_along(&self, order: &[Span], wanted: &dyn Fn(Span) -> bool) -> Vec<(u32, String)>;

    fn cite(&self, span: Span) -> Cited;
}
