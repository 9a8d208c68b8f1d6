//! Shows results to people. Every report already displays as text; this module puts reports on
//! HTML pages that load nothing from elsewhere. Text that you pass stays text.
//!
//! ```
//! use lariat::report::Page;
//! use lariat::{Scope, Verdict};
//!
//! let mut page = Page::new("Queue<u64>");
//! page.verdict(&Verdict::<()>::Holds(Scope::Sampled)).paragraph("Checked on every commit.");
//! assert!(page.render().contains("Queue&lt;u64&gt;"));
//! ```

use std::borrow::Cow;

use crate::Verdict;
#[cfg(feature = "harness")]
use crate::harness;
use crate::history;
#[cfg(feature = "model")]
use crate::model;

/// Escapes control characters and the marks that reorder text, so that a terminal shows `text`
/// instead of obeying it.
pub fn printable(text: &str) -> Cow<'_, str> {
    lariat_history::printable(text)
}

/// An HTML page. Each method appends to it.
#[derive(Clone, Debug)]
pub struct Page(pub(crate) lariat_report::Page);

impl Page {
    /// A page with `title` as its heading.
    pub fn new(title: &str) -> Self {
        Self(lariat_report::Page::new(title))
    }

    /// A heading below the title.
    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.0.heading(text);
        self
    }

    /// Why something could not be checked.
    pub fn error(&mut self, message: &str) -> &mut Self {
        self.0.error(message);
        self
    }

    /// A paragraph.
    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.0.text("p", text);
        self
    }

    /// Text that keeps its lines and columns.
    pub fn preformatted(&mut self, text: &str) -> &mut Self {
        self.0.text("pre", text);
        self
    }

    /// A verdict's name, in its colour, and its scope.
    pub fn verdict<W>(&mut self, verdict: &Verdict<W>) -> &mut Self {
        self.0.html(&format!(
            "<p>{}</p>",
            lariat_report::Page::verdict_markup(verdict)
        ));
        self
    }

    /// A report on a history. It has a timeline if the check ran with
    /// [`Checker::timeline`](history::Checker::timeline).
    pub fn history_report(&mut self, report: &history::Report) -> &mut Self {
        self.0.history_report(report);
        self
    }

    /// A counterexample of the model checker, with a column for each process.
    #[cfg(feature = "model")]
    pub fn witness(&mut self, witness: &model::Witness) -> &mut Self {
        self.0.witness(witness);
        self
    }

    /// A report of the model checker: its verdict, counterexample and bounds.
    #[cfg(feature = "model")]
    pub fn model_report(&mut self, report: &model::Report) -> &mut Self {
        self.0.model_report(report);
        self
    }

    /// A report of a test: its verdict, what was run, and a failure's history and trace.
    #[cfg(feature = "harness")]
    pub fn test_report(&mut self, report: &harness::Report) -> &mut Self {
        self.verdict(report.verdict());
        if let Some(reason) = report.verdict().reason() {
            self.paragraph(reason);
        }
        if let Some(witness) = report.witness() {
            let summary = format!("{}: {}", witness.violation(), witness.summary().trim_end());
            self.0.summary(&summary);
            self.preformatted(&format!(
                "scenario: {}\nreplay: {:?}",
                witness.scenario(),
                witness.token()
            ));
            for (title, table) in witness.tables() {
                self.0.text("h3", title).trace(table);
            }
        }
        self.paragraph(&format!("{}: {}", report.runner(), report.coverage()))
    }

    /// A progress table, in which each violated cell links to its lasso.
    #[cfg(feature = "model")]
    pub fn progress_table(&mut self, table: &model::Table) -> &mut Self {
        self.0.progress_table(table);
        self
    }

    /// An SVG image, with the description for those who cannot see it.
    pub fn plot(&mut self, description: &str, svg: &str) -> &mut Self {
        self.0.plot(description, svg);
        self
    }

    /// The whole document.
    pub fn render(&self) -> String {
        self.0.render()
    }
}
