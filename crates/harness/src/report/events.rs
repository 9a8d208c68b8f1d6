//! A history as the steps of a trace.

use lariat_trace::{Kind, Step, Trace};

use crate::describe::Plan;
use crate::generate::Scenario;
use crate::run::Record;
use crate::run::trace::returns;
use crate::support::sort_by_key;

/// The calls and returns in order, on one row where nothing came between them.
pub(super) fn events(plan: &Plan, scenario: &Scenario, record: &Record) -> Trace {
    let mut rows = Vec::new();
    for (call, entry) in scenario
        .calls
        .iter()
        .zip(&record.entries)
        .filter(|(_, entry)| entry.called != 0)
    {
        let (name, returns) = (call.text(plan), returns(entry.result.as_ref()));
        let mut row = |time, kind, text| rows.push((time, Step::new(call.thread, kind, text)));
        if entry.is_pending() {
            row(entry.called, Kind::Call, format!("{name} has not returned"));
        } else if entry.returned == entry.called + 1 {
            row(entry.called, Kind::Remark, format!("{name} {returns}"));
        } else {
            row(entry.called, Kind::Call, format!("{name} ..."));
            row(entry.returned, Kind::Return, format!("... {returns}"));
        }
    }
    sort_by_key(&mut rows, |(time, _)| (*time).into());
    Trace::numbered(
        "thread",
        0,
        rows.into_iter().map(|(_, step)| step).collect(),
    )
}
