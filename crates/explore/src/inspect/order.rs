//! The order in which a proof claims that calls take effect.

use std::collections::BTreeSet;

use lariat_machine::history_call;
use lariat_memory::OpType;
use lariat_progress::Error;

use super::event::{CallId, Event, EventKind};
use crate::interner::Interner;
use crate::report::Report;
use crate::safety::ModelCheck;
use crate::spec::Oracle;

impl ModelCheck {
    /// Checks the linearization that a proof constructs: it must hold every call once, respect
    /// real time, and give each call its result under the spec. An algorithm can be linearizable
    /// while this fails.
    ///
    /// Whenever no operation is pending, `order` gets the log of the execution so far: its calls
    /// and returns, and the steps that `keeps` wants. So a call's point may depend on later events,
    /// or be another process's step. It returns the calls in the claimed order, or `Err` where the
    /// construction is undefined. Executions merge only where their logs are equal, so keep little.
    ///
    /// # Errors
    /// As [`run`](Self::run), and if the closures panic.
    pub fn order(
        &self,
        keeps: impl Fn(&Event) -> bool,
        order: impl Fn(&[Event]) -> Result<Vec<CallId>, String>,
    ) -> Result<Report, Error> {
        let (mut oracle, mut events) = (self.subject.oracle()?, Interner::new());
        // A log is a shorter log and one more event; log 0 is empty.
        let mut logs = Interner::new();
        logs.id(None);
        let mut approved = BTreeSet::new();
        let observed = self.observe(&self.budget.start(), &mut |ghost, event, memory| {
            if matches!(event.kind, EventKind::Call | EventKind::Return) || keeps(event) {
                ghost.id = logs.id(Some((ghost.id, events.id(event.clone()))));
            }
            if event.kind == EventKind::Return
                && memory.is_quiescent()
                && !approved.contains(&ghost.id)
            {
                let back = std::iter::successors(logs.values[ghost.id as usize], |(log, _)| {
                    logs.values[*log as usize]
                });
                let mut log: Vec<Event> = back
                    .map(|(_, event)| events.values[event as usize].clone())
                    .collect();
                log.reverse();
                judge(&log, &order(&log)?, self.subject.ops(), &mut *oracle)?;
                approved.insert(ghost.id);
            }
            Ok(())
        })?;
        Ok(observed.report)
    }
}

fn judge(
    log: &[Event],
    order: &[CallId],
    operations: &[OpType],
    oracle: &mut dyn Oracle,
) -> Result<(), String> {
    let position = |call: CallId, kind| {
        log.iter()
            .position(|event| event.call == call && event.kind == kind)
    };
    let span =
        |call: &CallId| position(*call, EventKind::Call).zip(position(*call, EventKind::Return));
    let spans: Vec<(usize, usize)> = order
        .iter()
        .map(span)
        .collect::<Option<_>>()
        .ok_or("The order holds a call that was not made.")?;
    let call = |start: usize| {
        let operation = operations
            .iter()
            .find(|operation| operation.name() == log[start].operation);
        history_call(
            operation.expect("an event has one of the subject's types"),
            &log[start].after.0,
        )
    };
    let name = |start: usize| format!("{} ({})", call(start), log[start].call);
    for start in (0..log.len()).filter(|start| log[*start].kind == EventKind::Call) {
        let times = spans.iter().filter(|span| span.0 == start).count();
        if times != 1 {
            return Err(format!("The order holds {} {times} times.", name(start)));
        }
    }
    let claimed = || Vec::from_iter(spans.iter().map(|(start, _)| name(*start))).join(", ");
    let mut states = BTreeSet::from([0]);
    for (index, &(start, end)) in spans.iter().enumerate() {
        if let Some((earlier, _)) = spans[index..].iter().find(|(_, end)| *end < start) {
            let (first, second) = (name(start), name(*earlier));
            return Err(format!(
                "The order puts {first} before {second}, which returned before it was called. The \
                 order: {}.",
                claimed()
            ));
        }
        let outcomes: Vec<_> = states
            .iter()
            .flat_map(|state| oracle.outcomes(*state, &call(start)))
            .collect();
        let result = log[end].result().unwrap_or_default();
        states = outcomes
            .iter()
            .filter(|(allowed, _)| *allowed == result)
            .map(|(_, state)| *state)
            .collect();
        if states.is_empty() {
            let allowed = Vec::from_iter(outcomes.iter().map(|(allowed, _)| allowed.to_string()))
                .join(" or ");
            return Err(format!(
                "In the claimed order {} gives {allowed}, but it returned {result}. The order: {}.",
                name(start),
                claimed()
            ));
        }
    }
    Ok(())
}
