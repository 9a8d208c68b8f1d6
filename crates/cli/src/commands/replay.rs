//! `lariat replay`

use std::io::Read;
use std::path::PathBuf;

use lariat_explore::{Counterexample, Error};
use lariat_history::Verdict;
use lariat_report::Page;
use serde_json::json;

use crate::output::{self, OutputArgs};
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

/// Run a saved counterexample on the implementation, with concrete memory
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// What --save wrote, or - for standard input
    file: PathBuf,

    /// How often to run a lasso's cycle
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=MOST_LAPS))]
    laps: u32,

    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: &Args) -> Result {
    let in_file = |cause: &dyn std::fmt::Display| format!("{}: {cause}", args.file.display());
    let text = read(args).map_err(|error| in_file(&error))?;
    if let Some(failure) = super::test::Saved::recognize(&text) {
        let failure = failure.map_err(|error| in_file(&error))?;
        return Ok(failure
            .replay(&args.file, &args.output)
            .map_err(|error| in_file(&error))?);
    }
    let saved = Counterexample::from_json(&text).map_err(|error| in_file(&error))?;
    let subject =
        lariat_models::find(saved.algorithm()).and_then(|entry| entry.subject(saved.params()));
    let verdict = match subject.and_then(|subject| saved.replay(&subject, args.laps as usize)) {
        Ok(witness) => Verdict::Violated(witness),
        Err(error @ Error::NotReproduced(_)) => Verdict::Unknown(error.to_string()),
        Err(error) => return Err(in_file(&error).into()),
    };
    let reproduces = verdict.witness().is_some();
    if args.output.json {
        let fields = json!({
            "file": args.file.to_string_lossy(),
            "algorithm": saved.algorithm(),
            "reproduced": reproduces,
        });
        output::json(&output::verdict_json(
            &verdict.clone().map(|witness| witness_json(&witness)),
            fields,
        ));
    } else if let Some(witness) = verdict.witness() {
        output::text(format!(
            "{}: the counterexample reproduces\n{witness}",
            saved.algorithm()
        ));
    } else {
        output::text(format!(
            "{}: {}",
            saved.algorithm(),
            verdict.reason().unwrap_or_default()
        ));
    }
    args.output.write_html(|| {
        let mut page = Page::new(&format!("A counterexample for {}", saved.algorithm()));
        page.verdict(&verdict);
        page
    })?;
    Ok(if reproduces {
        Status::Holds
    } else {
        Status::Violated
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
