//! `lariat progress`

use lariat::model::{ProgressCheck, Property, Subject, Table};
use lariat::report::Page;
use lariat::verify::Catalogue;
use serde_json::json;

use crate::algorithm::{AlgorithmArgs, about, full_name};
use crate::limits::{BudgetArgs, Spinner};
use crate::output::{self, OutputArgs};
use crate::saved::SaveArgs;
use crate::search::{self, ReductionArgs};
use crate::status::{Result, Status};

const EXAMPLES: &str = "\
Examples:
  lariat progress michael-scott --processes enq,enq
  lariat progress two-dnb-queue --processes enq,enq,enq --property 2-dnb
  lariat progress michael-scott --processes deq,deq --supply --property wait-free --save lasso.json

Without --property the exit status is 0 unless some cell is unknown.";

/// Decide who can starve when each process repeats its operations for ever
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    algorithm: AlgorithmArgs,

    /// Each process's operation, as in enq,enq,deq; enq+deq chooses each time, and 'enq;deq'
    /// repeats that sequence [default: the algorithm's own]
    #[arg(long, value_name = "LIST")]
    processes: Option<String>,

    /// obstruction-free, lock-free, K-nb, K-dnb, wait-free, deadlock-free or starvation-free
    /// [default: all]
    #[arg(long)]
    property: Option<Property>,

    /// Ask only whether operations of this type can starve
    #[arg(long, value_name = "TYPE")]
    op: Option<String>,

    /// Add a producer that tops the structure up, each time in one step
    #[arg(long)]
    supply: bool,

    /// Keep objects up to this many links from a variable or process
    /// [default: the least that serves]
    #[arg(long, value_name = "N")]
    horizon: Option<u32>,

    /// Seed the random runs that look for starvation beyond the search
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    memory: search::MemoryArgs,

    #[command(flatten)]
    reductions: ReductionArgs,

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
    let mut check = ProgressCheck::new(
        &subject,
        args.processes.as_deref().unwrap_or(entry.processes()),
    );
    check = check
        .seed(args.seed)
        .memory(args.memory.model())
        .budget(args.budget.budget())
        .reductions(args.reductions.reductions());
    check = args
        .op
        .as_deref()
        .into_iter()
        .fold(check, ProgressCheck::op);
    check = args.horizon.into_iter().fold(check, ProgressCheck::horizon);
    if args.supply {
        check = check.supply();
    }
    let _spinner = Spinner::start(subject.name());
    let Some(property) = args.property else {
        return print_table(args, &subject, &check.table()?);
    };
    let report = check.check(property)?;
    let op = args
        .op
        .as_deref()
        .map(|name| full_name(&subject, name))
        .transpose()?;
    let question = format!(
        "{}, {property}{}",
        report.bounds().subject(),
        op.map_or(String::new(), |op| format!(" for {op}"))
    );
    let fields = about(
        &subject,
        json!({"property": property, "op": op, "seed": args.seed}),
    );
    search::conclude(
        &question,
        &report,
        fields,
        &args.output,
        args.trace,
        &args.save,
    )
}

fn print_table(args: &Args, subject: &Subject, table: &Table) -> Result {
    if args.output.json {
        for cell in table.cells() {
            let fields = about(
                subject,
                json!({"property": cell.property(), "op": cell.op(), "seed": args.seed}),
            );
            output::json(&search::result_json(
                cell.verdict(),
                table.states(),
                table.bounds(),
                fields,
            ));
        }
    } else {
        output::text(args.trace.show(table));
    }
    args.save.write(
        table
            .weakest_violated()
            .find_map(|cell| cell.verdict().witness()),
    )?;
    args.output.write_html(|| {
        let mut page = Page::new(&format!("Progress of {}", table.bounds().subject()));
        page.progress_table(table).render()
    })?;
    let is_open = table
        .cells()
        .iter()
        .any(|cell| cell.verdict().reason().is_some());
    Ok(if is_open {
        Status::Unknown
    } else {
        Status::Holds
    })
}
