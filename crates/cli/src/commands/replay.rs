//! `lariat replay`

use std::io::Read;
use std::path::PathBuf;

use lariat::Verdict;
use lariat::harness::Test;
use lariat::model::{Counterexample, Error, Subject};
use lariat::report::Page;
use lariat::verify::Catalogue;
use serde_json::{Value, json};

use crate::algorithm::about;
use crate::limits::BudgetArgs;
use crate::output::{self, OutputArgs};
use crate::saved::TestFailure;
use crate::search::witness_json;
use crate::status::{Result, Status};

const EXAMPLES: &str = "\
Examples:
  lariat replay histories/counterexamples/two-dnb-queue.3-dnb.json --laps 5000

The exit status is 0 if the counterexample reproduces, and 1 if it does not.";

/// A longer file is no counterexample of Lariat's.
const LARGEST_FILE: u64 = 64 << 20;
/// Concrete memory is not collected, so each lap's objects stay.
const MOST_LAPS: i64 = 1_000_000;

/// Run a saved counterexample or failing test again, on the implementation
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// What --save wrote, or a line of --json with a witness; - is standard input
    file: PathBuf,

    /// How often to run a lasso's cycle
    #[arg(long, value_name = "N", default_value_t = 1000)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MOST_LAPS))]
    laps: u32,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    trace: output::TraceArgs,
}

/// What running a saved file showed.
struct Replayed {
    subject: Subject,
    /// `violated` with the witness as JSON, or `unknown` if it does not reproduce.
    verdict: Verdict<Value>,
    text: String,
    page: String,
}

pub fn run(args: &Args, catalogue: &Catalogue) -> Result {
    args.output.spare(&args.file)?;
    args.output.prepare(&[])?;
    let replayed = read(args).and_then(|text| match TestFailure::recognize(&text)? {
        Some(failure) => replay_test(args, catalogue, &failure),
        None => replay_schedule(args, catalogue, &Counterexample::from_json(&text)?),
    });
    let Replayed {
        subject,
        verdict,
        text,
        page,
    } = replayed.map_err(|error| format!("{}: {error}", args.file.display()))?;
    let reproduces = verdict.witness().is_some();
    if args.output.json {
        let fields = json!({"file": args.file.to_string_lossy(), "reproduced": reproduces});
        output::json(&output::verdict_json(&verdict, about(&subject, fields)));
    } else if let Some(reason) = verdict.reason() {
        output::text(format!("{}: {reason}", subject.name()));
    } else {
        output::text(format!(
            "{}: the counterexample reproduces\n{text}",
            subject.name()
        ));
    }
    args.output.write_html(|| page)?;
    Ok(if reproduces {
        Status::Holds
    } else {
        Status::Violated
    })
}

/// Names whose code has changed since a release, each with the name that its old code has now.
const RENAMED: [(&str, &str); 1] = [("single-stream", "single-stream-repaired")];

/// The algorithm that a counterexample names, unless it reproduces only on the code that a release
/// had under that name.
fn subject_of(saved: &Counterexample, catalogue: &Catalogue) -> Result<Subject> {
    const LAPS: usize = 8;
    let build = |name| catalogue.find(name)?.subject(saved.params());
    let reproduces = |subject: &Subject| saved.replay(subject, LAPS).is_ok();
    let named = build(saved.algorithm())?;
    let former = RENAMED
        .iter()
        .find(|(old, _)| *old == saved.algorithm() && !reproduces(&named))
        .and_then(|(_, new)| build(new).ok());
    Ok(former.filter(reproduces).unwrap_or(named))
}

fn replay_schedule(args: &Args, catalogue: &Catalogue, saved: &Counterexample) -> Result<Replayed> {
    let subject = subject_of(saved, catalogue)?;
    let verdict = match saved.replay(&subject, args.laps as usize) {
        Ok(witness) => Verdict::Violated(witness),
        Err(error @ Error::NotReproduced(_)) => Verdict::Unknown(error.to_string()),
        Err(error) => return Err(error.into()),
    };
    let mut page = Page::new(&format!("A counterexample for {}", subject.name()));
    page.verdict(&verdict);
    match verdict.witness() {
        Some(witness) => page.witness(witness),
        None => page.paragraph(verdict.reason().unwrap_or_default()),
    };
    Ok(Replayed {
        subject,
        text: verdict
            .witness()
            .map(|witness| args.trace.show(witness))
            .unwrap_or_default(),
        verdict: verdict.map(|witness| witness_json(&witness)),
        page: page.render(),
    })
}

fn replay_test(args: &Args, catalogue: &Catalogue, saved: &TestFailure) -> Result<Replayed> {
    let subject = catalogue.find(&saved.algorithm)?.subject(&saved.params)?;
    let test = Test::subject(&subject).budget(BudgetArgs::default().budget());
    let report = test.replay(&saved.token)?;
    let verdict = match report.verdict() {
        Verdict::Violated(_) => Verdict::Violated(report.to_json()["witness"].take()),
        verdict => {
            let why = verdict.reason().unwrap_or("nothing fails");
            Verdict::Unknown(Error::NotReproduced(why.to_owned()).to_string())
        }
    };
    Ok(Replayed {
        page: super::test::page(&subject, &report),
        text: args.trace.show(&report),
        subject,
        verdict,
    })
}

fn read(args: &Args) -> Result<String> {
    let source: Box<dyn Read> = match args.file.to_str() {
        Some("-") => Box::new(std::io::stdin()),
        _ => Box::new(std::fs::File::open(&args.file)?),
    };
    let mut bytes = Vec::new();
    if source.take(LARGEST_FILE + 1).read_to_end(&mut bytes)? as u64 > LARGEST_FILE {
        return Err(format!("a counterexample is at most {} MiB", LARGEST_FILE >> 20).into());
    }
    let units = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        Vec::from_iter(rest.as_chunks().0.iter().copied().map(unit))
    };
    Ok(match &bytes[..] {
        [0xff, 0xfe, rest @ ..] => String::from_utf16(&units(rest, u16::from_le_bytes))?,
        [0xfe, 0xff, rest @ ..] => String::from_utf16(&units(rest, u16::from_be_bytes))?,
        _ => String::from_utf8(bytes)?,
    })
}
