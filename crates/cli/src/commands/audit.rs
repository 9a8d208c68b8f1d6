//! `lariat audit`

use lariat_audit::{Audited, Effort};
use lariat_models::{PAPERS, claims};
use serde_json::{Value, json};

use crate::limits::{self, BudgetArgs, Spinner};
use crate::output::{self, OutputArgs};
use crate::search::witness_json;
use crate::status::{Result, Status};

const EXAMPLES: &str = "\
Examples:
  lariat audit --html audit.html
  lariat audit dnb
  lariat audit dnb/theorem-6 --deep

Here `violated` means that the published claim is false. The exit status is 0 if every claim has
its recorded outcome, 3 if the only changes are to unknown, and otherwise 1.";

/// Check the papers' claims, and say what was found
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A paper from `lariat list`, or one claim, which is printed with its traces [default: all]
    paper: Option<String>,

    /// Use the largest bounds that finish
    #[arg(long)]
    deep: bool,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    budget: BudgetArgs,
}

pub fn run(args: &Args) -> Result {
    let mut claims = claims();
    if let Some(wanted) = &args.paper {
        claims.retain(|claim| claim.id() == wanted || claim.id().split('/').next() == Some(wanted));
        if claims.is_empty() {
            let papers = PAPERS.map(|paper| paper.name).join(", ");
            return Err(
                format!("no paper or claim is named {wanted:?}; the papers are {papers}").into(),
            );
        }
    }
    let effort = Effort::new(args.budget.budget());
    let effort = if args.deep { effort.deep() } else { effort };
    let (mut results, mut status) = (Vec::new(), Status::Holds);
    for claim in claims
        .iter()
        .take_while(|_| !limits::interrupt().is_cancelled())
    {
        let _spinner = Spinner::start(claim.id());
        let audited = claim
            .audit(&effort)
            .map_err(|error| format!("{}: {error}", claim.id()))?;
        if args.output.json {
            output::json(&to_json(&audited));
        } else {
            output::text(format!("{audited}\n"));
            let executions = audited
                .finding()
                .executions()
                .iter()
                .filter(|_| claims.len() == 1);
            executions.for_each(|execution| output::text(format!("{execution}\n")));
        }
        status = status.max(match audited.finding().verdict().reason() {
            _ if audited.is_as_recorded() => Status::Holds,
            Some(_) => Status::Unknown,
            None => Status::Violated,
        });
        results.push(audited);
    }
    if !args.output.json {
        output::text(lariat_audit::summary(&results));
    }
    args.output
        .write_html(|| lariat_audit::page("Audit of the papers' claims", &results))?;
    Ok(if results.len() < claims.len() {
        status.max(Status::Unknown)
    } else {
        status
    })
}

fn to_json(audited: &Audited) -> Value {
    let finding = audited.finding();
    let executions = Vec::from_iter(finding.executions().iter().map(witness_json));
    let fields = json!({
        "id": audited.id(), "claim": audited.claim(), "about": audited.about().to_string(),
        "recorded": audited.recorded().to_string(), "found": finding.found(), "bounds": finding.bounds(),
    });
    // A claim about a figure is refuted by a figure, not by an execution.
    let witness = |()| {
        executions
            .first()
            .cloned()
            .unwrap_or_else(|| json!({"summary": finding.found().join(" ")}))
    };
    output::verdict_json(&finding.verdict().clone().map(witness), fields)
}
