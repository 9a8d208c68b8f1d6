//! `lariat verify`

use lariat::model::Subject;
use lariat::verify::{Catalogue, Row, Table, Verification};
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
    memory: search::MemoryArgs,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    trace: output::TraceArgs,

    #[command(flatten)]
    save: SaveArgs,

    #[command(flatten)]
    budget: BudgetArgs,
}

pub fn run(args: &Args, catalogue: &Catalogue) -> Result {
    let (entry, subject) = args.algorithm.find(catalogue)?;
    args.output.prepare(&[&args.save.path])?;
    let mut verification = Verification::new(entry)
        .seed(args.seed)
        .memory(args.memory.model())
        .budget(args.budget.budget());
    for (name, value) in subject.params() {
        verification = verification.param(name, *value);
    }
    if !args.output.json {
        output::text(format!(
            "{}: {}\n\n{}",
            entry.name(),
            entry.summary(),
            Table::HEADING
        ));
    }
    let table = verification.run_with(|check| {
        let _spinner = Spinner::start(&check.label());
        let row = check.run()?;
        if args.output.json {
            output::json(&to_json(&row, &subject, args.seed));
        } else {
            let word = output::verdict_word(row.verdict()).to_string();
            output::styled(row.to_string().replacen(row.verdict().name(), &word, 1));
        }
        Ok(row)
    })?;
    if !args.output.json {
        output::text(format!("\n{}", args.trace.show(&table.conclusion())));
    }
    args.save
        .write_text(table.violated().and_then(|row| saved(row, &subject)))?;
    args.output.write_html(|| table.to_html())?;
    let statuses = table.rows().iter().map(|row| Status::from(row.verdict()));
    Ok(statuses.max().unwrap_or(Status::Unknown))
}

/// The keys that the row's own command gives, and `checker`.
fn to_json(row: &Row, subject: &Subject, seed: u64) -> Value {
    let mut fields = row
        .test_report()
        .map_or(json!({}), |report| report.to_json());
    if let Some(report) = row.model_report() {
        fields = search::result_json(report.verdict(), report.states(), report.bounds(), fields);
    }
    if let Some(claim) = row.claim() {
        let op = claim
            .operation()
            .and_then(|name| full_name(subject, name).ok());
        (fields["op"], fields["seed"]) = (json!(op), json!(seed));
    }
    (fields["checker"], fields["property"]) = (json!(row.checker()), json!(row.property()));
    about(subject, fields)
}

/// What `--save` writes for a violated row.
fn saved(row: &Row, subject: &Subject) -> Option<String> {
    match row.model_report() {
        Some(report) => Some(report.verdict().witness()?.counterexample().to_json()),
        None => TestFailure::text(subject, row.test_report()?),
    }
}
