//! `lariat test`

use std::path::{Path, PathBuf};
use std::time::Duration;

use lariat::harness::{Freeze, Loom, Report, Shuttle, Test, Threads};
use lariat::model::Subject;
use lariat::report::Page;
use lariat::verify::Catalogue;

use crate::algorithm::{AlgorithmArgs, about};
use crate::limits::{BudgetArgs, Spinner, parse_seconds};
use crate::output::{self, OutputArgs};
use crate::saved::{SaveArgs, TestFailure};
use crate::status::{Result, Status};

const EXAMPLES: &str = "\
Examples:
  lariat test two-dnb-queue --runner threads --record recorded
  lariat test michael-scott/plain-head --runner shuttle --save failure.json
  lariat test michael-scott --runner loom --scenario 'enq | deq' --preemptions any
  lariat test locked-queue --runner freeze";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Runner {
    /// Real threads
    Threads,
    /// Controlled schedules, with sequentially consistent memory
    Shuttle,
    /// A systematic search of the schedules
    Loom,
    /// Who blocks when a thread is frozen after each of its accesses?
    Freeze,
    /// Who blocks when a real thread is frozen at random instants?
    #[cfg(unix)]
    Stall,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Scheduler {
    Random,
    Pct,
    Dfs,
}

/// Run generated scenarios, and record and check their histories
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    algorithm: AlgorithmArgs,

    /// What runs the threads
    #[arg(long, value_enum, default_value_t = Runner::Threads)]
    runner: Runner,

    /// Seed the scenarios and schedules
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Write some of the histories, and a failing one, into this folder
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,

    /// Run this scenario instead: 'enq deq | deq', or 'prefix ; threads ; suffix'
    #[arg(long)]
    scenario: Vec<String>,

    /// How many scenarios to generate
    #[arg(long, value_name = "N")]
    scenarios: Option<u64>,

    /// The threads of a generated scenario [default: 2 or 3]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    /// The calls of each thread; thousands make a long run [default: 1 to 3]
    #[arg(long, value_name = "N")]
    calls: Option<usize>,

    /// The most runs of one scenario; for freeze of one access, for stall in all
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    runs: Option<u64>,

    /// How long real threads run [default: 2]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    duration: Option<Duration>,

    /// How shuttle picks schedules [default: random]
    #[arg(long, value_enum)]
    scheduler: Option<Scheduler>,

    /// The most preemptions in a run of loom or dfs, or `any` [default: 2]
    #[arg(long, value_name = "N", value_parser = parse_preemptions)]
    preemptions: Option<Preemptions>,

    /// Let loom honour orderings, and show loads old values
    #[arg(long)]
    weak: bool,

    /// Run the scenario and schedule that a failure printed
    #[arg(long, value_name = "TOKEN", conflicts_with_all = [
        "runner", "scenario", "scenarios", "threads", "calls", "runs", "duration", "scheduler",
        "preemptions", "weak",
    ])]
    replay: Option<String>,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    trace: output::TraceArgs,

    #[command(flatten)]
    save: SaveArgs,

    #[command(flatten)]
    budget: BudgetArgs,
}

#[derive(Clone, Copy)]
struct Preemptions(Option<u8>);

fn parse_preemptions(text: &str) -> std::result::Result<Preemptions, &'static str> {
    let bound = (text != "any").then(|| text.parse()).transpose();
    bound
        .map(Preemptions)
        .map_err(|_| "expected a number up to 255, or `any`")
}

pub fn run(args: &Args, catalogue: &Catalogue) -> Result {
    let (_, subject) = args.algorithm.find(catalogue)?;
    args.check_flags()?;
    output::prepare_folder(&args.record)?;
    args.output.prepare(&[&args.save.path])?;
    let report = {
        let _spinner = Spinner::start(subject.name());
        args.run_test(&subject)?
    };
    if args.output.json {
        output::json(&about(&subject, report.to_json()));
    } else {
        output::answer(subject.name(), report.verdict(), args.trace.show(&report));
    }
    if let Some(folder) = &args.record {
        let files = record(folder, &subject, &report)?;
        if !args.output.json {
            output::text(format!(
                "recorded {} in {}",
                output::counted(files, "file"),
                folder.display()
            ));
        }
    }
    args.save.write_text(TestFailure::text(&subject, &report))?;
    args.output.write_html(|| page(&subject, &report))?;
    Ok(Status::from(report.verdict()))
}

impl Args {
    fn check_flags(&self) -> Result<()> {
        let is = |runner| self.runner == runner;
        let is_search = is(Runner::Loom) || matches!(self.scheduler, Some(Scheduler::Dfs));
        let flags = [
            (
                self.duration.is_some() && !is(Runner::Threads),
                "--duration needs --runner threads",
            ),
            (
                self.scheduler.is_some() && !is(Runner::Shuttle),
                "--scheduler needs --runner shuttle",
            ),
            (self.weak && !is(Runner::Loom), "--weak needs --runner loom"),
            (
                self.preemptions.is_some() && !is_search,
                "--preemptions needs --runner loom or --scheduler dfs",
            ),
        ];
        flags
            .into_iter()
            .find(|(misplaced, _)| *misplaced)
            .map_or(Ok(()), |(_, cause)| Err(cause.into()))
    }

    fn run_test(&self, subject: &Subject) -> std::result::Result<Report, lariat::harness::Error> {
        let mut test = Test::subject(subject)
            .seed(self.seed)
            .budget(self.budget.budget());
        test = self
            .scenario
            .iter()
            .fold(test, |test, scenario| test.scenario(scenario));
        test = with(test, self.scenarios, Test::scenarios);
        test = with(
            test,
            self.threads.map(|threads| threads..=threads),
            Test::threads,
        );
        test = with(test, self.calls.map(|calls| calls..=calls), Test::calls);
        if let Some(token) = &self.replay {
            return test.replay(token);
        }
        let Preemptions(bound) = self.preemptions.unwrap_or(Preemptions(Some(2)));
        match self.runner {
            Runner::Threads => {
                let threads = with(Threads::new(), self.duration, Threads::duration);
                test.try_run(with(threads, self.runs, Threads::runs))
            }
            Runner::Shuttle => {
                let shuttle = match self.scheduler.unwrap_or(Scheduler::Random) {
                    Scheduler::Random => Shuttle::random(),
                    Scheduler::Pct => Shuttle::pct(3),
                    Scheduler::Dfs => Shuttle::dfs(bound),
                };
                test.try_run(with(shuttle, self.runs, Shuttle::runs))
            }
            Runner::Loom => {
                let loom = if self.weak {
                    Loom::weak()
                } else {
                    Loom::sequentially_consistent()
                };
                test.try_run(with(loom.preemptions(bound), self.runs, Loom::runs))
            }
            Runner::Freeze => test.try_run(with(Freeze::new(), self.runs, Freeze::runs)),
            #[cfg(unix)]
            Runner::Stall => {
                use lariat::harness::Stall;
                test.try_run(with(Stall::new(), self.runs, Stall::runs))
            }
        }
    }
}

/// Applies a setting if its flag was given.
fn with<B, V>(builder: B, value: Option<V>, set: fn(B, V) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}

pub fn page(subject: &Subject, report: &Report) -> String {
    Page::new(&format!("{} under {}", subject.name(), report.runner()))
        .test_report(report)
        .render()
}

/// Writes the histories under names that no earlier file has, and says how many.
fn record(folder: &Path, subject: &Subject, report: &Report) -> Result<usize> {
    let spec = subject.spec_name();
    let passing = report.histories().iter().map(|history| ("", history));
    let failing = report
        .witness()
        .map(|failure| (".failing", failure.history()));
    let histories: Vec<_> = passing
        .chain(failing)
        .filter(|(_, history)| !history.is_empty())
        .collect();
    let (name, mut number) = (subject.name().replace('/', "."), 0);
    for (mark, history) in &histories {
        let path = loop {
            number += 1;
            let path = folder.join(format!(
                "{name}.{}-{number:03}{mark}.jsonl",
                report.runner()
            ));
            if !path.exists() {
                break path;
            }
        };
        crate::files::write(&path, history.to_jsonl(spec))?;
    }
    Ok(histories.len())
}
