//! A history as a timeline, with a lane for each process.

use std::collections::HashMap;

use lariat_history::{Cited, Report, Trace, Verdict, counted, printable};
use serde_json::{Value, json};

use crate::{Page, escape};

/// The most characters of one operation that a tooltip shows.
const MAX_DETAIL: usize = 600;

/// One self-contained HTML page that explains `report`.
///
/// It has a timeline if the check ran with
/// [`Checker::timeline`](lariat_history::Checker::timeline).
pub fn timeline(title: &str, report: &Report) -> String {
    Page::new(title).history_report(report).render()
}

impl Page {
    /// Appends the verdict on a history, with its timeline and explanation.
    pub fn history_report(&mut self, report: &Report) -> &mut Self {
        let (page, verdict) = (self, report.verdict());
        page.style(include_str!("timeline.css"))
            .script(include_str!("timeline.js"));
        let summary = match verdict {
            Verdict::Holds(_) => "The history is linearizable.".to_owned(),
            Verdict::Violated(violation) => format!(
                "{}. {}",
                violation.summary(),
                violation.contrast().unwrap_or_default()
            ),
            Verdict::Unknown(reason) => format!("{reason}."),
        };
        page.html(&format!(
            r#"<p><span class="{0}">{0}</span> {1}</p>"#,
            verdict.name(),
            escape(&summary)
        ));
        let warned = match report.warnings().len() {
            0 => String::new(),
            count => counted(count, "warning"),
        };
        page.list_result(verdict.name(), &warned);
        for warning in report.warnings() {
            let warning = escape(warning);
            page.html(&format!(
                r#"<p><span class="unknown">warning</span> {warning}</p>"#
            ));
        }
        for note in report.notes() {
            page.html(&format!(r#"<p class="muted">Note: {}</p>"#, escape(note)));
        }
        if let Some(trace) = report.trace() {
            let total = counted(report.operations(), "operation");
            let shown = match trace.operations.len() {
                all if all == report.operations() => total,
                some if trace.focus.is_some() => {
                    format!("{some} of {total}: those near the marked one, on its key")
                }
                some if verdict.witness().is_some() => format!("{some} of {total}"),
                some => format!("The first {some} of {total}"),
            };
            page.html(&format!(
                r#"<p class="muted">{shown}. Point at one for the state after it.</p>"#
            ));
            page.data("timeline-data", &data(trace, report));
        }
        if let Some(violation) = verdict.witness() {
            page.html("<details><summary>As text</summary>")
                .text("pre", &violation.to_string())
                .html("</details>");
        }
        page
    }
}

fn data(trace: &Trace, report: &Report) -> Value {
    let witness = report.verdict().witness();
    // The takes of one drain share its index in a witness, but each has a call of its own.
    let focus = trace
        .operations
        .iter()
        .find(|cited| Some(cited.index()) == trace.focus);
    let role = if witness.is_some() {
        "culprit"
    } else {
        "stuck"
    };
    let roles: HashMap<u32, &str> = (witness.iter().flat_map(|violation| violation.operations()))
        .map(|cited| (cited.ranks().0, "witness"))
        .chain(focus.map(|cited| (cited.ranks().0, role)))
        .collect();
    let operation = |cited: &Cited| {
        let (call, ret) = cited.ranks();
        let mut entry = json!({
            "process": printable(cited.process()),
            "call": call,
            "ret": ret,
            "label": cited.to_string(),
            "place": cited.place(),
        });
        let full = format!(
            "{} -> {}",
            cited.operation(),
            cited.result().unwrap_or("nothing")
        );
        if full.len() > 60 {
            entry["detail"] = printable(&full)
                .chars()
                .take(MAX_DETAIL)
                .collect::<String>()
                .into();
        }
        if let Some((step, state)) = trace.steps.get(&cited.index()) {
            (entry["step"], entry["state"]) = (json!(step), json!(state));
        }
        if let Some(role) = roles.get(&call) {
            entry["role"] = json!(role);
        }
        entry
    };
    json!({
        "operations": trace.operations.iter().map(operation).collect::<Vec<_>>(),
        "contrast": witness.and_then(|violation| violation.contrast()),
    })
}
