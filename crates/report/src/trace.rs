//! A trace, with a column for each process. A folded line opens on a click.

use std::fmt::Write;

use lariat_trace::{Kind, Row, Step, Trace, rows};

use crate::page::{Page, escape};

impl Page {
    /// Appends what a counterexample shows: a sentence, or lines that keep their columns.
    pub fn summary(&mut self, summary: &str) -> &mut Self {
        self.text(if summary.contains('\n') { "pre" } else { "p" }, summary)
    }

    /// Appends a trace.
    pub fn trace(&mut self, trace: &Trace) -> &mut Self {
        let (columns, [stem, cycle]) = (trace.columns(), rows(trace, false));
        let count = columns.len().max(1);
        let mut html =
            format!("<div class=trace style=\"--columns:{count}\"><div class=\"row names\">");
        html.extend(
            columns
                .iter()
                .map(|(_, name)| format!("<span>{}</span>", escape(name))),
        );
        html += "</div>\n";
        html.extend(stem.iter().map(|row| row_markup(row, &columns)));
        if !cycle.is_empty() {
            let heading = escape(trace.cycle_heading());
            let _ = write!(html, "<div class=cycle><div class=heading>{heading}:</div>");
            html.extend(cycle.iter().map(|row| row_markup(row, &columns)));
            html += "</div>";
        }
        self.style(include_str!("trace.css"))
            .html(&(html + "</div>"))
    }
}

fn row_markup(row: &Row<'_>, columns: &[(usize, &str)]) -> String {
    let cell = |step: &Step, contents: &str| {
        let column = columns.partition_point(|(process, _)| *process <= step.process());
        let is_inner = step.kind() == Kind::Access || step.source().is_some();
        let class = if is_inner { "step" } else { "call" };
        format!("<span class={class} style=\"grid-column:{column}\">{contents}</span>")
    };
    let line = |step: &Step| {
        let note = step
            .mark()
            .map_or(String::new(), |note| format!("<em>{}</em>", escape(note)));
        let place = Vec::from_iter([step.function(), step.source()].into_iter().flatten());
        format!(
            "<div class=\"row{}\">{}<span class=source title=\"{}\">{}</span></div>\n",
            if step.mark().is_some() { " marked" } else { "" },
            cell(step, &(escape(step.text()) + &note)),
            escape(step.full_source().unwrap_or_default()),
            escape(&place.join(" ")),
        )
    };
    match row {
        Row::Step(step) => line(step),
        Row::Folded(words, steps) => format!(
            "<details><summary class=row>{}</summary>{}</details>\n",
            cell(&steps[0], &escape(words)),
            String::from_iter(steps.iter().map(line)),
        ),
    }
}
