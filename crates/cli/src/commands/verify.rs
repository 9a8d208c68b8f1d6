//! `lariat verify`

use std::time::Duration;

use lariat_explore::{Error, Report, Subject, Witness};
use lariat_harness::{Loom, Runner, Shuttle, Test, Threads};
use lariat_history::{Budget, Verdict, printable};
use lariat_report::{Page, escape};
use serde_json::{Value, json};

use crate::algorithm::{AlgorithmArgs, about, full_name};
use crate::limits::{BudgetArgs, Spinner};
use crate::output::{self, OutputArgs};
use crate::saved::{SaveArgs, TestFailure};
use crate::search;
use crate::status::{Result, Status};

const EXAMPLES: &str = "\
Examples:
  lariat verify two-dnb-queue
  lariat verify speculative-pairing --param size=1 --html report.html";

/// Check all that an algorithm claims of itself, at default bounds, with every checker
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    algorithm: AlgorithmArgs,

    /// Seed the generated scenarios and schedules
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    save: SaveArgs,

    #[command(flatten)]
    budget: BudgetArgs,
}

/// One line of the table.
struct Row {
    checker: &'static str,
    property: String,
    /// A violation comes as its text.
    verdict: Verdict<String>,
    covered: String,
    /// What a pass leaves out.
    details: Vec<String>,
    /// What the model checker found.
    witness: Option<Witness>,
    /// The file for `--save`.
    saved: Option<String>,
}

struct Verifier<'a> {
    args: &'a Args,
    subject: &'a Subject,
    budget: Budget,
    rows: Vec<Row>,
}

const LONGEST_ON_THREADS: Duration = Duration::from_secs(2);
const LINEARIZABLE: &str = "linearizable";

pub fn run(args: &Args) -> Result {
    let (entry, subject) = args.algorithm.find()?;
    args.output.prepare(&[&args.save.path])?;
    let mut verifier = Verifier {
        args,
        subject: &subject,
        budget: args.budget.budget(),
        rows: Vec::new(),
    };
    if !args.output.json {
        output::text(format!(
            "{}: {}\n\n{:11}{:18}{:20}covered",
            entry.name, entry.summary, "checker", "property", "verdict"
        ));
    }
    // Real threads run for a set time, which has to fit into the limit.
    let duration = args
        .budget
        .timeout
        .map(|timeout| (timeout / 2).min(LONGEST_ON_THREADS));
    verifier.test(
        "threads",
        Threads::new().duration(duration.unwrap_or(LONGEST_ON_THREADS)),
    )?;
    verifier.test("shuttle", Shuttle::random())?;
    verifier.test("loom", Loom::sequentially_consistent())?;
    if let Some(clients) = entry.clients.first() {
        verifier.search("stateright", LINEARIZABLE, clients, json!({}), |budget| {
            clients
                .check(&subject)
                .budget(budget)
                .run_under_stateright()
        })?;
    }
    for clients in entry.clients.iter().chain(&entry.slow_clients) {
        verifier.search("model", LINEARIZABLE, clients, json!({}), |budget| {
            clients.check(&subject).budget(budget).run()
        })?;
    }
    for claim in &entry.claims {
        let check = |budget| {
            claim
                .check(&subject)
                .seed(args.seed)
                .budget(budget)
                .check(claim.property)
        };
        let op = claim
            .operation
            .map(|name| full_name(&subject, name))
            .transpose()?;
        let fields = json!({"op": op, "seed": args.seed});
        verifier.search("progress", claim.property, claim, fields, check)?;
    }
    verifier.conclude()
}

impl Verifier<'_> {
    fn test(&mut self, checker: &'static str, runner: impl Runner) -> Result<()> {
        let _spinner = Spinner::start(checker);
        let report = Test::subject(self.subject)
            .seed(self.args.seed)
            .budget(self.budget.clone())
            .try_run(runner)?;
        let verdict = report.verdict().clone().map(|failure| failure.to_string());
        self.add(
            Row {
                checker,
                property: LINEARIZABLE.into(),
                verdict,
                covered: report.coverage(),
                details: Vec::new(),
                witness: None,
                saved: TestFailure::text(self.subject, &report),
            },
            report.to_json(),
        );
        Ok(())
    }

    /// `flags` are those with which `lariat model` or `lariat progress` asks the same.
    fn search(
        &mut self,
        checker: &'static str,
        property: impl ToString,
        flags: impl ToString,
        fields: Value,
        check: impl FnOnce(Budget) -> std::result::Result<Report, Error>,
    ) -> Result<()> {
        let _spinner = Spinner::start(&format!("{checker} {}", flags.to_string()));
        let report = check(self.budget.clone())?;
        let (verdict, bounds) = (report.verdict(), report.bounds());
        let mut covered = format!("{}, {} states", flags.to_string(), report.states());
        let mut details = Vec::new();
        if verdict.holds() && !bounds.left_out().is_empty() {
            covered.extend(
                bounds
                    .horizon()
                    .map(|horizon| format!(", horizon {horizon}")),
            );
            details.push(format!("left out: {}", bounds.left_out().join("; ")));
        }
        if verdict.holds() && !bounds.unreached().is_empty() {
            details.push(format!("not reached: {}", bounds.unreached_briefly()));
        }
        let (witness, fields) = (
            verdict.witness().cloned(),
            search::result_json(verdict, report.states(), bounds, fields),
        );
        let verdict = verdict.clone().map(|witness| witness.to_string());
        self.add(
            Row {
                checker,
                property: property.to_string(),
                verdict,
                covered,
                details,
                saved: witness
                    .as_ref()
                    .map(|witness| witness.counterexample().to_json()),
                witness,
            },
            fields,
        );
        Ok(())
    }

    fn add(&mut self, row: Row, mut fields: Value) {
        let Row {
            checker,
            property,
            verdict,
            covered,
            ..
        } = &row;
        if self.args.output.json {
            (fields["checker"], fields["property"]) = (json!(checker), json!(property));
            output::json(&about(self.subject, fields));
        } else {
            let scope = verdict
                .scope()
                .map_or(String::new(), |scope| format!(" ({scope})"));
            let (word, width) = (output::verdict_word(verdict), 20 - verdict.name().len());
            output::styled(format!(
                "{checker:11}{property:18}{word}{scope:width$}{}",
                printable(covered)
            ));
            row.details
                .iter()
                .for_each(|detail| output::text(format!("{:51}{detail}", "")));
        }
        self.rows.push(row);
    }

    fn conclude(&self) -> Result {
        // The model checker's counterexamples are the shortest.
        let violated = || {
            self.rows
                .iter()
                .filter(|row| row.verdict.witness().is_some())
        };
        let shown = violated()
            .find(|row| row.witness.is_some())
            .or(violated().next());
        if !self.args.output.json {
            output::text(
                "\nEach search starts from the structure as built, under sequential consistency.",
            );
            for (row, reason) in self
                .rows
                .iter()
                .filter_map(|row| Some((row, row.verdict.reason()?)))
            {
                output::text(format!(
                    "\n{} is unknown under {}: {reason}",
                    row.property, row.checker
                ));
            }
            if let Some((row, text)) = shown.and_then(|row| Some((row, row.verdict.witness()?))) {
                output::text(format!("\nNot {} ({}):\n{text}", row.property, row.covered));
            }
        }
        self.args
            .save
            .write_text(shown.and_then(|row| row.saved.clone()))?;
        self.args.output.write_html(|| self.page())?;
        Ok(self
            .rows
            .iter()
            .map(|row| Status::from(&row.verdict))
            .max()
            .unwrap_or(Status::Unknown))
    }

    fn page(&self) -> Page {
        let mut page = Page::new(self.subject.name());
        let line = |row: &Row| {
            let (verdict, covered) = (
                Page::verdict_markup(&row.verdict),
                escape(
                    &[std::slice::from_ref(&row.covered), &row.details]
                        .concat()
                        .join("; "),
                ),
            );
            format!(
                "<tr><td>{}<td>{}<td>{verdict}<td>{covered}\n",
                row.checker,
                escape(&row.property)
            )
        };
        page.html(&format!(
            "<table><tr><th>Checker<th>Property<th>Verdict<th>Covered{}</table>",
            String::from_iter(self.rows.iter().map(line))
        ));
        for row in self.rows.iter().filter(|row| !row.verdict.holds()) {
            page.text(
                "h2",
                &format!("{}, {}: {}", row.property, row.checker, row.covered),
            );
            match (&row.witness, &row.verdict) {
                (Some(witness), _) => page.witness(witness),
                (None, verdict) => page.text("pre", &verdict.to_string()),
            };
        }
        page
    }
}
