//! The model checker's verdicts and traces.

use std::fmt::Write;

use lariat_explore::{Report, Table, TraceStep, Witness};
use lariat_history::Verdict;

use crate::{Page, escape};

impl Page {
    /// Appends a report of the model checker.
    pub fn model_report(&mut self, report: &Report) -> &mut Self {
        self.verdict(report.verdict()).text(
            "pre",
            &format!("states:       {}\n{}", report.states(), report.bounds()),
        )
    }

    /// Appends every cell of a progress table, and a lasso against each weakest condition that
    /// fails.
    pub fn progress_table(&mut self, table: &Table) -> &mut Self {
        let rows: Vec<_> = table
            .cells()
            .chunk_by(|first, second| first.op() == second.op())
            .collect();
        let heading = rows
            .iter()
            .map(|row| format!("<th>{}", escape(row[0].op())));
        let mut markup = format!("<table><tr><th>Condition{}", String::from_iter(heading));
        for (index, first) in rows.iter().take(1).flat_map(|row| row.iter().enumerate()) {
            let cells = rows
                .iter()
                .map(|row| format!("<td>{}", Self::verdict_markup(row[index].verdict())));
            let _ = write!(
                markup,
                "<tr><th>{}{}",
                first.property(),
                String::from_iter(cells)
            );
        }
        self.html(&(markup + "</table>"));
        if let Some(reason) = table
            .cells()
            .iter()
            .find_map(|cell| cell.verdict().reason())
        {
            self.text("p", reason);
        }
        self.text(
            "pre",
            &format!("states:       {}\n{}", table.states(), table.bounds()),
        );
        for (cell, witness) in table
            .weakest_violated()
            .filter_map(|cell| Some((cell, cell.verdict().witness()?)))
        {
            self.text("h2", &format!("{} is not {}", cell.op(), cell.property()))
                .witness(witness);
        }
        self
    }

    /// Appends a verdict with its reason or its counterexample.
    pub fn verdict(&mut self, verdict: &Verdict<Witness>) -> &mut Self {
        self.html(&format!("<p>{}</p>", Self::verdict_markup(verdict)));
        match verdict {
            Verdict::Holds(_) => self,
            Verdict::Violated(witness) => self.witness(witness),
            Verdict::Unknown(reason) => self.text("p", reason),
        }
    }

    /// Appends a counterexample, with a column for each process.
    pub fn witness(&mut self, witness: &Witness) -> &mut Self {
        let (trace, processes) = (witness.trace(), witness.trace().processes());
        let line = |row: &TraceStep| {
            let (before, after) = (
                "<td>".repeat(row.process()),
                "<td>".repeat(processes - row.process() - 1),
            );
            let class = if row.source().is_some() {
                "step"
            } else {
                "call"
            };
            let (text, source) = (escape(row.text()), escape(row.source().unwrap_or_default()));
            format!("<tr>{before}<td class={class}>{text}{after}<td class=muted>{source}\n")
        };
        let heading =
            String::from_iter((0..processes).map(|process| format!("<th>process {process}")));
        let mut markup = format!("<div class=trace><table><thead><tr>{heading}<th>source<tbody>");
        markup.extend(trace.stem().iter().map(line));
        if !trace.cycle().is_empty() {
            let _ = write!(
                markup,
                "<tbody class=cycle><tr><th colspan={}>for ever:",
                processes + 1
            );
            markup.extend(trace.cycle().iter().map(line));
        }
        let tag = if witness.summary().contains('\n') {
            "pre"
        } else {
            "p"
        };
        self.style(include_str!("trace.css"))
            .text(tag, witness.summary())
            .html(&(markup + "</table></div>"))
    }

    /// A verdict's name in its colour, and its scope.
    #[doc(hidden)]
    pub fn verdict_markup<W>(verdict: &Verdict<W>) -> String {
        let scope = verdict.scope().map_or(String::new(), |scope| {
            format!(" <span class=muted>({scope})</span>")
        });
        format!("<b class={0}>{0}</b>{scope}", verdict.name())
    }
}
