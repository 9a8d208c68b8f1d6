//! `lariat model`

use std::net::{Ipv4Addr, TcpListener, TcpStream};

use lariat::model::stateright::Model;
use lariat::model::{ModelCheck, Subject};
use lariat::verify::Catalogue;
use serde_json::json;

use crate::algorithm::{AlgorithmArgs, about};
use crate::limits::{self, BudgetArgs, Spinner};
use crate::output::{self, OutputArgs};
use crate::saved::SaveArgs;
use crate::search::{self, ReductionArgs};
use crate::status::{Result, Status};

const EXAMPLES: &str = "\
Examples:
  lariat model two-dnb-queue --threads 3 --ops enq=2,deq=3
  lariat model michael-scott/plain-head --scenario 'enq deq | deq' --save twice.json
  lariat model michael-scott --scenario 'enq | deq' --explore";

/// Check linearizability and memory safety in every interleaving of small clients
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    algorithm: AlgorithmArgs,

    /// Check every client with at most this many threads [default: the algorithm's own]
    #[arg(long, value_name = "T")]
    threads: Option<usize>,

    /// ... and at most this many calls in all, as in enq=2,deq=3 [default: the algorithm's own]
    #[arg(long, value_name = "OP=N,...")]
    ops: Option<String>,

    /// Check one client, with | between its threads
    #[arg(long, conflicts_with_all = ["threads", "ops"])]
    scenario: Option<String>,

    /// Let stateright's own checker search the derived model too
    #[arg(long)]
    stateright: bool,

    /// Serve stateright's explorer on this port of the loopback address, until Ctrl-C
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "3000")]
    #[arg(conflicts_with_all = ["stateright", "json", "html", "save"])]
    explore: Option<u16>,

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
    let check = ModelCheck::new(&subject);
    let check = match (&args.scenario, entry.clients().first()) {
        (Some(scenario), _) => check.scenario(scenario),
        (None, Some(usual)) if args.threads.is_none() && args.ops.is_none() => {
            usual.model_check(&subject)
        }
        (None, usual) => {
            let two_of_each = two_of_each(&subject);
            let (threads, ops) = usual
                .and_then(|usual| usual.bounds())
                .unwrap_or((2, &two_of_each));
            check.clients(
                args.threads.unwrap_or(threads),
                args.ops.as_deref().unwrap_or(ops),
            )
        }
    };
    let check = check
        .memory(args.memory.model())
        .budget(args.budget.budget())
        .reductions(args.reductions.reductions());
    if let Some(port) = args.explore {
        return explore(&check, port);
    }
    let spinner = Spinner::start(subject.name());
    let report = if args.stateright {
        check.run_under_stateright()
    } else {
        check.run()
    }?;
    drop(spinner);
    let question = format!(
        "{}, linearizable and memory-safe",
        report.bounds().subject()
    );
    search::conclude(
        &question,
        &report,
        about(&subject, json!({"property": "linearizable"})),
        &args.output,
        args.trace,
        &args.save,
    )
}

fn two_of_each(subject: &Subject) -> String {
    Vec::from_iter(
        subject
            .ops()
            .iter()
            .map(|operation| format!("{}=2", operation.name())),
    )
    .join(",")
}

fn explore(check: &ModelCheck, port: u16) -> Result {
    let model = check.derive()?;
    // stateright panics on a port that is taken, and does not say which one port 0 gave it.
    let address =
        TcpListener::bind((Ipv4Addr::LOCALHOST, port)).and_then(|listener| listener.local_addr());
    let address = address.map_err(|error| format!("cannot listen on port {port}: {error}"))?;
    let server = std::thread::spawn(move || drop(model.checker().serve(address)));
    let mut is_listening = false;
    while !limits::interrupt().is_cancelled() {
        if server.is_finished() {
            return Err("the explorer has stopped".into());
        }
        if !is_listening && TcpStream::connect(address).is_ok() {
            is_listening = true;
            output::text(format!(
                "stateright's explorer is at http://{address}/ until Ctrl-C"
            ));
        }
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
    Ok(Status::Unknown)
}
