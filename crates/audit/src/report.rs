//! A whole audit, as a sentence and as a page.

use lariat_history::counted;
use lariat_report::{Page, escape};

use crate::{Audited, Outcome};

/// How many claims hold, are false and stay open, and how many outcomes have changed.
pub fn summary(results: &[Audited]) -> String {
    let count = |outcome| {
        results
            .iter()
            .filter(|audited| Outcome::of(audited.finding().verdict()) == outcome)
            .count()
    };
    let [hold, violated, unknown] =
        [Outcome::Holds, Outcome::Violated, Outcome::Unknown].map(count);
    let changed = results
        .iter()
        .filter(|audited| !audited.is_as_recorded())
        .count();
    format!(
        "{}: {hold} hold, {violated} violated, {unknown} unknown; {changed} not as recorded.",
        counted(results.len(), "claim")
    )
}

/// One self-contained page with every claim, its counterexamples and its plots.
pub fn page(title: &str, results: &[Audited]) -> Page {
    let mut page = Page::new(title);
    let row = |(index, audited): (usize, &Audited)| {
        let (id, verdict) = (
            escape(audited.id()),
            Page::verdict_markup(audited.finding().verdict()),
        );
        format!(
            "<tr><td><a href=\"#claim-{index}\">{id}</a><td>{}<td>{verdict}\n",
            audited.about()
        )
    };
    let rows = String::from_iter(results.iter().enumerate().map(row));
    page.text("p", &summary(results)).html(&format!(
        "<table><tr><th>Claim<th>About<th>Verdict{rows}</table>"
    ));
    for (index, audited) in results.iter().enumerate() {
        let (id, finding) = (escape(audited.id()), audited.finding());
        page.html(&format!(
            "<h2 id=\"claim-{index}\">{id}: {}</h2>",
            Page::verdict_markup(finding.verdict())
        ));
        page.text("blockquote", audited.claim());
        if !audited.is_as_recorded() {
            page.text(
                "p",
                &format!("The recorded outcome is: {}.", audited.recorded()),
            );
        }
        for sentence in finding.found() {
            page.text(if sentence.contains('\n') { "pre" } else { "p" }, sentence);
        }
        page.html(&format!(
            "<ul class=muted>{}</ul>",
            String::from_iter(
                finding
                    .covered()
                    .iter()
                    .map(|line| format!("<li>{}", escape(line)))
            )
        ));
        for execution in finding.executions() {
            page.html(&format!(
                "<details><summary>An execution of {}</summary>",
                escape(execution.counterexample().algorithm())
            ));
            page.witness(execution).html("</details>");
        }
        for svg in finding.plots() {
            page.plot(audited.id(), svg);
        }
    }
    page
}
