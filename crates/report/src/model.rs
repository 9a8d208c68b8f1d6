//! The model checker's verdicts and traces.

use std::fmt::Write;

use lariat_explore::{Cell, Report, Table, Witness};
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

    /// Appends every cell of a progress table, and its lassos. A cell that is violated links to
    /// its own; those against the weakest conditions are open.
    pub fn progress_table(&mut self, table: &Table) -> &mut Self {
        let rows: Vec<_> = table
            .cells()
            .chunk_by(|first, second| first.op() == second.op())
            .collect();
        // Each different lasso, under the first cell that has it.
        let mut lassos: Vec<(&Cell, &Witness)> = Vec::new();
        let place = |lassos: &[(&Cell, &Witness)], witness: &Witness| {
            lassos
                .iter()
                .position(|(_, earlier)| earlier.trace() == witness.trace())
        };
        for cell in table.weakest_violated().chain(table.cells()) {
            let witness = cell.verdict().witness();
            let new = witness.filter(|witness| place(&lassos, witness).is_none());
            lassos.extend(new.map(|witness| (cell, witness)));
        }
        let id = self.fresh_id();
        let link = |cell: &Cell| {
            let markup = Self::verdict_markup(cell.verdict());
            match cell.verdict().witness().and_then(|it| place(&lassos, it)) {
                Some(number) => format!("<a href=\"#{id}-{number}\">{markup}</a>"),
                None => markup,
            }
        };
        let heading = rows
            .iter()
            .map(|row| format!("<th>{}", escape(row[0].op())));
        let mut markup = format!("<table><tr><th>Condition{}", String::from_iter(heading));
        for (index, first) in rows.iter().take(1).flat_map(|row| row.iter().enumerate()) {
            let cells = rows.iter().map(|row| format!("<td>{}", link(&row[index])));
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
        for (number, (first, witness)) in lassos.iter().enumerate() {
            let shows = |cell: &&Cell| {
                cell.verdict().witness().map(Witness::trace) == Some(witness.trace())
            };
            let mut weakest = Vec::from_iter(table.weakest_violated().filter(shows));
            let open = if weakest.is_empty() { "" } else { " open" };
            weakest.extend(weakest.is_empty().then_some(*first));
            let claims = weakest
                .iter()
                .map(|cell| format!("{} is not {}", cell.op(), cell.property()));
            let heading = escape(&Vec::from_iter(claims).join("; "));
            self.html(&format!("<details class=lasso{open}><summary><h2>{heading}</h2></summary><div id=\"{id}-{number}\">"))
                .witness(witness)
                .html("</div></details>");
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
        self.summary(witness.summary()).trace(witness.trace())
    }
}
