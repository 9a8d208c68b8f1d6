//! Histories and traces with a column for each thread.

use std::path::Path;

use crate::describe::Plan;
use crate::generate::Scenario;
use crate::run::Record;
use crate::run::trace::{TraceStep, returns};
use crate::support::text;

const LONGEST_LOOP: usize = 64;
/// Of a longer table, the middle is left out.
const ROWS: usize = 240;

/// The calls and returns in order, on one row where nothing came between them.
pub(super) fn events(plan: &Plan, scenario: &Scenario, record: &Record) -> Vec<TraceStep> {
    let mut rows = Vec::new();
    for (call, entry) in scenario
        .calls
        .iter()
        .zip(&record.entries)
        .filter(|(_, entry)| entry.called != 0)
    {
        let (name, returns) = (call.text(plan), returns(entry.result.as_ref()));
        let mut row = |time, text| {
            rows.push((
                time,
                TraceStep {
                    thread: call.thread,
                    text,
                    location: None,
                },
            ))
        };
        if entry.is_pending() {
            row(entry.called, format!("{name} has not returned"));
        } else if entry.returned == entry.called + 1 {
            row(entry.called, format!("{name} {returns}"));
        } else {
            row(entry.called, format!("{name} ..."));
            row(entry.returned, format!("... {returns}"));
        }
    }
    rows.sort_by_key(|(time, _)| *time);
    rows.into_iter().map(|(_, step)| step).collect()
}

enum Row<'a> {
    Step(&'a TraceStep),
    Remark(String),
}

/// Shows one turn of each loop.
fn fold(mut steps: &[TraceStep]) -> Vec<Row<'_>> {
    let mut rows = Vec::new();
    while !steps.is_empty() {
        let turns = |length| {
            steps
                .chunks(length)
                .take_while(|turn| *turn == &steps[..length])
                .count()
        };
        let loops = (1..=LONGEST_LOOP.min(steps.len())).map(|length| (length, turns(length)));
        let longest = loops
            .filter(|(_, turns)| *turns >= 3)
            .rev()
            .max_by_key(|(length, turns)| length * turns);
        let (length, turns) = longest.unwrap_or((1, 1));
        rows.extend(steps[..length].iter().map(Row::Step));
        if turns > 1 {
            let steps = text::count(length as u64, "step");
            rows.push(Row::Remark(format!(
                "the last {steps}, {} more times",
                turns - 1
            )));
        }
        steps = &steps[length * turns..];
    }
    if rows.len() > ROWS {
        let remark = Row::Remark(format!("{} rows left out", rows.len() - ROWS));
        rows.splice(ROWS / 2..rows.len() - ROWS / 2, [remark]);
    }
    rows
}

pub(super) fn render(steps: &[TraceStep]) -> String {
    let mut widths = vec![8; steps.iter().map(|step| step.thread + 1).max().unwrap_or(0)];
    for step in steps {
        widths[step.thread] = widths[step.thread].max(step.text.chars().count()).min(80);
    }
    let line = |cell: &dyn Fn(usize) -> String, source: String| {
        let cells = widths
            .iter()
            .enumerate()
            .map(|(thread, width)| format!("{:width$}", cell(thread)));
        let cells: Vec<_> = cells.collect();
        format!("  {}  {source}", cells.join(" | "))
            .trim_end()
            .to_owned()
            + "\n"
    };
    let mut table = line(&|thread| format!("thread {thread}"), String::new());
    for row in fold(steps) {
        table += &match row {
            Row::Remark(remark) => format!("  ({remark})\n"),
            Row::Step(step) => {
                let source = step.location.map(|at| {
                    let file = Path::new(at.file()).file_name().unwrap_or_default();
                    format!("{}:{}", file.display(), at.line())
                });
                let cell = |thread| {
                    if thread == step.thread {
                        step.text.clone()
                    } else {
                        String::new()
                    }
                };
                line(&cell, source.unwrap_or_default())
            }
        };
    }
    table
}
