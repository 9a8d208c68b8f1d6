//! The results of a verification, as values, as text and as a page.

use std::fmt::{self, Display};

use super::claim::Claim;
use crate::report::printable;
use crate::{Verdict, harness, model};

/// The result of one check. It displays as its lines of the table.
#[derive(Debug)]
pub struct Row {
    checker: &'static str,
    /// `None` for a check of linearizability.
    claim: Option<Claim>,
    verdict: Verdict<String>,
    covered: String,
    /// What a pass leaves out.
    gaps: Vec<String>,
    report: Report,
}

#[derive(Debug)]
enum Report {
    Test(Box<harness::Report>),
    Model(Box<model::Report>),
}

impl Row {
    pub(super) fn tested(checker: &'static str, report: harness::Report) -> Self {
        Self {
            checker,
            claim: None,
            verdict: report.verdict().clone().map(|witness| witness.to_string()),
            covered: report.coverage(),
            gaps: Vec::new(),
            report: Report::Test(report.into()),
        }
    }

    /// `flags` are those with which `lariat model` or `lariat progress` asks the same.
    pub(super) fn searched(
        checker: &'static str,
        flags: &dyn Display,
        report: model::Report,
    ) -> Self {
        let (verdict, bounds) = (report.verdict(), report.bounds());
        let mut covered = format!("{flags}, {} states", report.states());
        for (name, _) in bounds
            .reductions()
            .iter()
            .filter_map(|line| line.split_once(':'))
        {
            covered += &format!(", {name}");
        }
        let mut gaps = Vec::new();
        if verdict.holds() && !bounds.left_out().is_empty() {
            covered.extend(
                bounds
                    .horizon()
                    .map(|horizon| format!(", horizon {horizon}")),
            );
            gaps.push(format!("left out: {}", bounds.left_out().join("; ")));
        }
        if verdict.holds() && !bounds.unreached().is_empty() {
            gaps.push(format!("not reached: {}", bounds.unreached_briefly()));
        }
        Self {
            checker,
            claim: None,
            verdict: verdict.clone().map(|witness| witness.to_string()),
            covered,
            gaps,
            report: Report::Model(report.into()),
        }
    }

    pub(super) fn about(self, claim: &Claim) -> Self {
        Self {
            claim: Some(claim.clone()),
            ..self
        }
    }

    /// `threads`, `shuttle`, `loom`, `stateright`, `model` or `progress`.
    pub fn checker(&self) -> &str {
        self.checker
    }

    /// The progress claim that was checked, if it was one.
    pub fn claim(&self) -> Option<&Claim> {
        self.claim.as_ref()
    }

    /// `linearizable`, or the name of the claim's condition.
    pub fn property(&self) -> String {
        self.claim().map_or("linearizable".to_owned(), |claim| {
            claim.property().to_string()
        })
    }

    /// The verdict, with a counterexample as its text.
    pub fn verdict(&self) -> &Verdict<String> {
        &self.verdict
    }

    /// The whole report, if a runner made this row.
    pub fn test_report(&self) -> Option<&harness::Report> {
        match &self.report {
            Report::Test(report) => Some(report),
            Report::Model(_) => None,
        }
    }

    /// The whole report, if the model checker made this row.
    pub fn model_report(&self) -> Option<&model::Report> {
        match &self.report {
            Report::Model(report) => Some(report),
            Report::Test(_) => None,
        }
    }
}

impl Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut verdict = self.verdict.name().to_owned();
        verdict.extend(self.verdict.scope().map(|scope| format!(" ({scope})")));
        let (checker, property) = (self.checker, self.property());
        write!(
            f,
            "{checker:11}{property:18}{verdict:20}{}",
            printable(&self.covered)
        )?;
        self.gaps
            .iter()
            .try_for_each(|gap| write!(f, "\n{:51}{}", "", printable(gap)))
    }
}

/// The results of a [`Verification`](super::Verification). It displays as `lariat verify` prints
/// it: the [heading](Self::HEADING), the rows, and the [conclusion](Self::conclusion).
#[derive(Debug)]
#[must_use]
pub struct Table {
    name: String,
    memory: model::MemoryModel,
    rows: Vec<Row>,
    /// Sentences on what was not checked at all.
    gaps: Vec<String>,
}

impl Table {
    /// The line above the rows.
    pub const HEADING: &str = "checker    property          verdict             covered";

    pub(super) fn new(
        name: &str,
        memory: model::MemoryModel,
        rows: Vec<Row>,
        gaps: Vec<String>,
    ) -> Self {
        Self {
            name: name.to_owned(),
            memory,
            rows,
            gaps,
        }
    }

    /// A row for each check, in the order in which they ran.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The violated row that is best to read: the model checker's first, since its counterexamples
    /// are the shortest, or else a runner's.
    pub fn violated(&self) -> Option<&Row> {
        let violated = self
            .rows
            .iter()
            .filter(|row| row.verdict.witness().is_some());
        violated.min_by_key(|row| row.model_report().is_none())
    }

    /// Passes if every row holds.
    ///
    /// # Panics
    /// With the table, if some row is violated or unknown.
    #[track_caller]
    pub fn assert(&self) {
        let holds = self.rows.iter().all(|row| row.verdict.holds());
        assert!(holds, "{} is not verified\n{self}", printable(&self.name));
    }

    /// The text below the rows: what all searches assume, what was not checked, why a row is unknown, and one
    /// counterexample. With `{:#}` no step of that is folded.
    pub fn conclusion(&self) -> impl Display {
        fmt::from_fn(|f| f.write_str(&self.conclude(f.alternate())))
    }

    fn assumptions(&self) -> Vec<String> {
        let memory = match self.memory {
            model::MemoryModel::Tso => {
                "total store order, where a call lasts until its stores have landed"
            }
            _ => "sequential consistency",
        };
        let start = format!("Each search starts from the structure as built, under {memory}.");
        [&[start], &self.gaps[..]].concat()
    }

    fn conclude(&self, full: bool) -> String {
        let mut text = self.assumptions().join("\n");
        for row in &self.rows {
            if let Some(reason) = row.verdict.reason() {
                // Several searches can be about one property.
                let search = row.model_report().map(|_| format!(" ({})", row.covered));
                let search = search.unwrap_or_default();
                text += &format!(
                    "\n\n{} is unknown under {}{search}: {reason}",
                    row.property(),
                    row.checker
                );
            }
        }
        if let Some(row) = self.violated()
            && let Some(witness) = row.verdict.witness()
        {
            let witness = match &row.report {
                Report::Test(report) if full => report.witness().map(|it| format!("{it:#}")),
                Report::Model(report) if full => report.witness().map(|it| format!("{it:#}")),
                _ => None,
            }
            .unwrap_or_else(|| witness.clone());
            text += &format!("\n\nNot {} ({}):\n{witness}", row.property(), row.covered);
        }
        Vec::from_iter(text.split('\n').map(printable)).join("\n")
    }

    /// One self-contained HTML page, with every counterexample.
    pub fn to_html(&self) -> String {
        use lariat_report::{Page, escape};

        let line = |row: &Row| {
            let covered = [std::slice::from_ref(&row.covered), &row.gaps]
                .concat()
                .join("; ");
            format!(
                "<tr><td>{}<td>{}<td>{}<td>{}\n",
                row.checker,
                escape(&row.property()),
                Page::verdict_markup(&row.verdict),
                escape(&covered)
            )
        };
        let mut page = crate::report::Page::new(&self.name);
        page.0.html(&format!(
            "<table><tr><th>Checker<th>Property<th>Verdict<th>Covered{}</table>",
            String::from_iter(self.rows.iter().map(line))
        ));
        page.paragraph(&self.assumptions().join(" "));
        for row in self.rows.iter().filter(|row| !row.verdict.holds()) {
            page.0.text(
                "h2",
                &format!("{}, {}: {}", row.property(), row.checker, row.covered),
            );
            match &row.report {
                Report::Test(report) => page.test_report(report),
                Report::Model(report) => page.model_report(report),
            };
        }
        page.render()
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", Self::HEADING)?;
        self.rows.iter().try_for_each(|row| writeln!(f, "{row}"))?;
        write!(f, "\n{}", self.conclude(f.alternate()))
    }
}
