//! The result of `lariat check`, as text and JSON.

use lariat::Verdict;
use lariat::history::{Cited, Recording, Report};
use lariat::report::printable;
use serde_json::{Value, json};

use crate::output::{self, counted};
use crate::status::Status;

/// What became of one file.
pub struct Checked {
    pub report: Report,
    /// Missing if the budget ran out while the file was read.
    pub recording: Option<Recording>,
    pub spec: Option<&'static str>,
    pub is_inferred: bool,
    pub warnings: Vec<String>,
}

impl Checked {
    fn linearization(&self) -> Option<impl Iterator<Item = Cited>> {
        let (order, recording) = (self.report.linearization()?, self.recording.as_ref()?);
        Some(order.iter().filter_map(|&index| recording.operation(index)))
    }

    /// Whether it holds only because no operation succeeded.
    pub fn is_vacuous(&self) -> bool {
        let is_all_pending = |recording: &Recording| {
            let mut operations =
                (0..recording.len()).filter_map(|index| recording.operation(index));
            operations.all(|operation| operation.is_pending())
        };
        self.report.verdict().holds() && self.recording.as_ref().is_some_and(is_all_pending)
    }

    pub fn to_json(&self, file: &str) -> Value {
        let report = &self.report;
        let mut fields = json!({
            "file": file,
            "operations": report.operations(),
            "spec": self.spec,
            "inferred": self.is_inferred,
            "method": report.method(),
            "states": report.states(),
            "warnings": self.warnings,
            "notes": report.notes(),
        });
        if let Some(order) = self.linearization() {
            fields["linearization"] = order.map(Value::from).collect();
        }
        output::verdict_json(report.verdict(), fields)
    }

    pub fn print(&self, file: &str) {
        let verdict = self.report.verdict();
        let mut facts: Vec<String> = verdict
            .scope()
            .map(|scope| scope.to_string())
            .into_iter()
            .collect();
        facts.extend(
            self.recording
                .as_ref()
                .map(|recording| counted(recording.len(), "operation")),
        );
        let origin = if self.is_inferred {
            ", inferred from the operations"
        } else {
            ""
        };
        facts.extend(self.spec.map(|spec| format!("spec {spec}{origin}")));
        let facts = if facts.is_empty() {
            String::new()
        } else {
            format!(" ({})", facts.join("; "))
        };
        output::styled(format!(
            "{}: {}{facts}",
            printable(file),
            output::verdict_word(verdict)
        ));
        for note in self.report.notes() {
            output::styled(format!("  note: {}", printable(note)));
        }
        match verdict {
            Verdict::Holds(_) => {}
            Verdict::Violated(witness) => {
                output::text(format!("  {}", witness.to_string().replace('\n', "\n  ")))
            }
            Verdict::Unknown(reason) => output::text(format!("  {reason}")),
        }
        for cited in self.linearization().into_iter().flatten() {
            output::text(format!(
                "  {:16} process {:3} {cited}",
                cited.place(),
                cited.process()
            ));
        }
    }
}

/// `skipped` counts the runs that left no history, and `vacuous` the passes in which nothing succeeded.
pub fn print_totals(statuses: &[Status], noun: &str, skipped: usize, vacuous: usize) {
    let kinds = [
        (Status::Holds, "linearizable"),
        (Status::Violated, "not linearizable"),
        (Status::Unknown, "undecided"),
        (Status::Error, "refused"),
    ];
    let count = |wanted: Status| statuses.iter().filter(|&&status| status == wanted).count();
    let totals: Vec<String> = kinds
        .iter()
        .filter(|(status, _)| count(*status) > 0)
        .map(
            |&(status, word)| match status == Status::Holds && vacuous > 0 {
                true => format!(
                    "{} {word} ({vacuous} in which nothing succeeded)",
                    count(status)
                ),
                false => format!("{} {word}", count(status)),
            },
        )
        .chain((skipped > 0).then(|| format!("{skipped} without a history")))
        .collect();
    output::text(format!(
        "{}: {}",
        counted(statuses.len() + skipped, noun),
        totals.join(", ")
    ));
}
