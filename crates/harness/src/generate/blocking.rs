//! Whether a correct structure could leave a scenario's threads waiting for ever.
//!
//! This runs the scenario on the spec, in every order of its calls. It only steers generation: a
//! run that does block is judged by what it did, so a wrong answer here costs time and no verdict.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::scenario::{Phase, Planned, Scenario};
use crate::describe::{INITIAL, Plan, Spurious, States, polling};
use crate::support::panics;

/// Larger scenarios are not searched.
const MOST_CALLS: usize = 1000;
const MOST_POSITIONS: usize = 5000;

/// What is left of the prefix, of each lane, and of the suffix.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Remaining(Vec<Range<usize>>);

impl Remaining {
    pub(crate) fn all(scenario: &Scenario) -> Self {
        let mut parts = vec![scenario.phase(Phase::Prefix)];
        parts.extend(scenario.lanes());
        parts.push(scenario.phase(Phase::Suffix));
        Self(parts)
    }

    /// The calls that can come next.
    pub(crate) fn next_calls(&self, scenario: &Scenario) -> Vec<usize> {
        let mut next: Vec<_> = self
            .0
            .iter()
            .filter_map(|part| part.clone().next())
            .collect();
        let phase = next.first().map(|call| scenario.calls[*call].phase);
        next.retain(|call| Some(scenario.calls[*call].phase) == phase);
        next
    }

    pub(crate) fn without(&self, call: usize) -> Self {
        let skip = |part: &Range<usize>| part.start + usize::from(part.contains(&call))..part.end;
        Self(self.0.iter().map(skip).collect())
    }
}

impl Scenario {
    pub(crate) fn can_block(&self, plan: &Plan) -> bool {
        self.blocked_call(plan, true).is_some()
    }

    /// A call that may rightly wait for ever: a sequential one, or if asked for, any.
    pub(super) fn blocked_call(&self, plan: &Plan, in_parallel: bool) -> Option<usize> {
        if !plan.spec_may_wait || self.calls.len() > MOST_CALLS {
            return None;
        }
        // If the spec panics, the judge will say so.
        let search = || self.search(plan, &mut *plan.states(&self.roles)?, in_parallel);
        panics::catch(search).ok().flatten()
    }

    fn search(&self, plan: &Plan, states: &mut dyn States, in_parallel: bool) -> Option<usize> {
        let calls: Vec<_> = self.calls.iter().map(|call| call.for_spec(plan)).collect();
        let mut open = vec![(Remaining::all(self), INITIAL)];
        let (mut seen, mut has_waited) = (FxHashSet::default(), None);
        while let Some((remaining, state)) = open.pop() {
            if !seen.insert((remaining.clone(), state)) {
                continue;
            } else if seen.len() > MOST_POSITIONS {
                return has_waited.filter(|_| in_parallel);
            }
            let next = remaining.next_calls(self);
            let waiting: Vec<_> = next.iter().map(|call| calls[*call].clone()).collect();
            let mut blocked = 0;
            for &index in &next {
                let (call, mut after, mut waits) = (&self.calls[index], Vec::new(), false);
                if plan.ops[call.op].checked {
                    after = states.after(state, &calls[index], None);
                    waits = states.waits(state, &calls[index], &waiting);
                }
                let script = call.script(plan);
                let blocks = waits && script.is_none_or(polling::may_block);
                if blocks {
                    (blocked, has_waited) = (blocked + 1, Some(index));
                }
                if after.is_empty() && !blocks || call.may_do_nothing(plan) {
                    after.push(state);
                }
                open.extend(after.into_iter().map(|to| (remaining.without(index), to)));
            }
            let counts = |call: &&usize| in_parallel || self.calls[**call].phase != Phase::Parallel;
            if let Some(call) = next.last().filter(counts).filter(|_| blocked == next.len()) {
                return Some(*call);
            }
        }
        None
    }
}

impl Planned {
    fn may_do_nothing(&self, plan: &Plan) -> bool {
        let may_fail = |failure: &Spurious| !failure.needs_race || self.phase == Phase::Parallel;
        plan.ops[self.op].spurious.iter().any(may_fail)
            || self.script(plan).is_some_and(polling::may_cancel)
    }
}
