//! `lariat check`.

mod checked;
mod inputs;

use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use lariat::history::{Builtin, Checker, Reader, Recording, Report, SpecCommand};
use lariat::report::Page;
use serde_json::Value;

use self::checked::{Checked, print_totals};
use self::inputs::Inputs;
use crate::limits::{BudgetArgs, Spinner, parse_seconds};
use crate::output::{self, OutputArgs};
use crate::specs::{CheckWith, SPECS};
use crate::status::{Result, Status};

/// Decide whether recorded histories are linearizable
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Histories as JSON Lines, JSON, EDN, Jepsen's text log, CSV or TSV, gzipped or not; the
    /// folder of a Jepsen or Maelstrom run, or a store of them; or `-` for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// queue, stack, priority-queue, min-priority-queue, bag, set, register, multi-register, kv,
    /// mutex or counter [default: what the file names, or what its operations imply]
    #[arg(long, value_parser = parse_spec_name)]
    spec: Option<String>,

    /// A program that is the spec, with its arguments; it runs without a shell
    #[arg(long, value_name = "COMMAND", value_parser = parse_command)]
    #[arg(conflicts_with_all = ["spec", "initial", "capacity", "null_read"])]
    spec_command: Option<Words>,

    /// How long that program may take for one answer [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, requires = "spec_command")]
    spec_timeout: Option<Duration>,

    /// The object's state at the start, or `any` for whatever explains the history
    #[arg(long, value_name = "JSON", value_parser = parse_initial, allow_negative_numbers = true)]
    initial: Option<Initial>,

    /// Bound a queue, stack, priority queue or bag; an add that gives false found it full
    #[arg(long, value_name = "N")]
    capacity: Option<usize>,

    /// What a read that gives null matches [default: unset]
    #[arg(long, value_name = "STATE")]
    null_read: Option<NullRead>,

    /// How a return relates to a call at the same time
    #[arg(long, value_name = "RULE", default_value = "overlap")]
    ties: Ties,

    /// Check each key apart, reading values as Jepsen's [key value] pairs [default: if the
    /// file leaves no doubt]
    #[arg(long)]
    independent: bool,

    /// After a pass, give the operations in a legal order
    #[arg(long)]
    linearization: bool,

    /// Use the Wing-Gong search alone, for a second opinion
    #[arg(long)]
    plain: bool,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    budget: BudgetArgs,
}

const EXAMPLES: &str = "\
Examples:
  lariat check history.jsonl
  lariat check store/latest --html timeline.html
  lariat check store/lin-kv --timeout 60
  lariat check history.csv --spec register --initial any
  lariat check history.json --spec-command 'python3 spec.py'
  lariat check history.jsonl --spec queue --html timeline.html";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum NullRead {
    /// Only an unset register or key
    Unset,
    /// Every state
    Any,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Ties {
    /// The operations overlap
    Overlap,
    /// The return comes first within one process; for a coarse clock
    Ordered,
    /// The return always comes first; only for a logical clock
    Strict,
}

#[derive(Clone)]
enum Initial {
    Any,
    State(Value),
}

/// A program and its arguments.
#[derive(Clone)]
struct Words(Vec<String>);

fn parse_command(text: &str) -> std::result::Result<Words, String> {
    match shlex::split(text) {
        Some(words) if !words.is_empty() => Ok(Words(words)),
        Some(_) => Err("it names no program".to_owned()),
        None => Err("a quote is not closed".to_owned()),
    }
}

fn parse_initial(text: &str) -> std::result::Result<Initial, String> {
    match text {
        "any" => Ok(Initial::Any),
        _ => parse_json(text).map(Initial::State),
    }
}

/// Reads `--initial` as a history file's values are read, so that `1.0` is `1`.
fn parse_json(text: &str) -> std::result::Result<Value, String> {
    Reader::parse_value(text).map_err(|cause| format!("not JSON: {cause}"))
}

fn extra_spec(name: &str) -> Option<&'static (&'static str, CheckWith)> {
    SPECS.iter().find(|(known, _)| *known == name)
}

fn parse_spec_name(name: &str) -> std::result::Result<String, String> {
    match (extra_spec(name), Builtin::named(name)) {
        (None, Err(error)) => Err(error.to_string()),
        _ => Ok(name.to_owned()),
    }
}

pub fn run(args: &Args) -> Result {
    let (mut inputs, reader) = (
        Inputs::default(),
        args.reader().budget(args.budget.budget()),
    );
    args.files.iter().for_each(|path| inputs.add(path, &reader));
    inputs
        .histories
        .iter()
        .try_for_each(|file| args.output.spare(file))?;
    args.output.prepare(&[])?;
    let names = Vec::from_iter(
        inputs
            .histories
            .iter()
            .map(|path| path.display().to_string()),
    );
    let is_single = names.len() == 1 && inputs.errors.is_empty();
    let mut page = Page::new(if is_single { &names[0] } else { "Histories" });
    let mut statuses = vec![Status::Error; inputs.errors.len()];
    for error in &inputs.errors {
        output::error(error);
        page.error(error);
    }
    for run in &inputs.skipped {
        page.error(run);
    }
    let (model, mut vacuous) = (args.model(), 0);
    for (path, name) in inputs.histories.iter().zip(&names) {
        statuses.push(match check_file(args, model.as_ref(), path, name) {
            Ok(checked) => {
                checked
                    .warnings
                    .iter()
                    .for_each(|warning| output::warning(format!("{name}: {warning}")));
                if args.output.json {
                    output::json(&checked.to_json(name))
                } else {
                    checked.print(name)
                }
                if args.output.html.is_some() {
                    if !is_single {
                        page.heading(name);
                    }
                    page.history_report(&checked.report);
                }
                vacuous += usize::from(checked.is_vacuous());
                checked.report.verdict().into()
            }
            Err(error) => {
                output::error(&error);
                page.error(&error.to_string());
                Status::Error
            }
        });
    }
    if (statuses.len() + inputs.skipped.len() > 1 || inputs.has_store) && !args.output.json {
        print_totals(
            &statuses,
            if inputs.has_store { "run" } else { "file" },
            inputs.skipped.len(),
            vacuous,
        );
    }
    if statuses.iter().any(|&status| status != Status::Error) {
        args.output.write_html(|| page.render())?;
    }
    Ok(statuses.into_iter().max().unwrap_or_default())
}

fn check_file(
    args: &Args,
    model: Option<&SpecCommand>,
    path: &Path,
    name: &str,
) -> Result<Checked> {
    let _spinner = Spinner::start(name);
    let budget = args.budget.budget().since(Instant::now());
    let reader = args.reader().budget(budget.clone());
    let read = if path == "-" {
        reader.read("standard input", io::stdin().lock())
    } else {
        reader.read_path(path)
    };
    let recording = match read {
        Err(error) if error.is_out_of_budget() => {
            let report = Report::unknown(0, error.cause().to_owned());
            return Ok(Checked {
                report,
                recording: None,
                spec: None,
                is_inferred: false,
                warnings: Vec::new(),
            });
        }
        read => read?,
    };
    let checker = args.checker().budget(budget);
    let named = args.spec.as_deref().or(recording.spec_name());
    let is_inferred = named.is_none() && model.is_none();
    let (spec, report) = if let Some(model) = model {
        ("command", checker.check_command(model, &recording)?)
    } else if let Some((spec, check)) = named.and_then(extra_spec) {
        if args.initial.is_some() || args.capacity.is_some() || args.null_read.is_some() {
            return Err(format!(
                "{name}: the spec {spec} has no --initial, --capacity or --null-read"
            )
            .into());
        }
        (*spec, check(&checker, &recording)?)
    } else {
        let spec = args.builtin(&recording, name)?;
        (spec.name(), checker.check_recording(&spec, &recording)?)
    };
    let mut warnings = report.warnings().to_vec();
    let own = recording
        .spec_name()
        .map(|own| Builtin::named(own).map_or(own, |builtin| builtin.name()));
    warnings.extend(
        own.filter(|&own| own != spec && model.is_none())
            .map(|own| format!("the file names the spec {own}, but --spec says {spec}")),
    );
    let spec = (!is_inferred || !recording.is_empty()).then_some(spec);
    Ok(Checked {
        report,
        recording: Some(recording),
        spec,
        is_inferred,
        warnings,
    })
}

impl Args {
    fn reader(&self) -> Reader {
        let reader = match self.ties {
            Ties::Overlap => Reader::new(),
            Ties::Ordered => Reader::new().ties_ordered(),
            Ties::Strict => Reader::new().ties_strict(),
        };
        let reader = match self.spec_command {
            Some(_) => reader.whole_inputs(),
            None => reader,
        };
        if self.independent {
            reader.independent()
        } else {
            reader
        }
    }

    fn model(&self) -> Option<SpecCommand> {
        let (program, arguments) = self.spec_command.as_ref()?.0.split_first()?;
        let mut command = Command::new(program);
        command.args(arguments);
        let model = SpecCommand::new(command);
        Some(match self.spec_timeout {
            Some(timeout) => model.answer_timeout(timeout),
            None => model,
        })
    }

    fn checker(&self) -> Checker {
        let checker = if self.plain {
            Checker::new().plain()
        } else {
            Checker::new()
        };
        let checker = if self.linearization {
            checker.linearize()
        } else {
            checker
        };
        if self.output.html.is_some() {
            checker.timeline()
        } else {
            checker
        }
    }

    /// The flags override what the file says.
    fn builtin(&self, recording: &Recording, file: &str) -> Result<Builtin> {
        let mut spec = match &self.spec {
            Some(name) => recording.configure(Builtin::named(name)?)?,
            None => recording.spec()?,
        };
        // One value is the start of a register, and the keys are then registers if they matter.
        if let Some(Initial::State(state)) = &self.initial
            && !state.is_object()
            && !state.is_null()
            && spec.name() == "kv"
            && self.spec.is_none()
            && recording.spec_name().is_none()
        {
            spec = recording.configure(Builtin::register())?;
        }
        if let Some(capacity) = self.capacity {
            spec = spec
                .with_capacity(capacity)
                .map_err(|error| format!("{file}: --capacity: {error}"))?;
        }
        if let Some(initial) = &self.initial {
            spec = match initial {
                Initial::Any => spec.with_any_initial(),
                Initial::State(state) => spec.with_initial(state.clone()),
            }
            .map_err(|error| format!("{file}: --initial: {error}"))?;
        }
        Ok(match self.null_read {
            Some(NullRead::Any) => spec.null_read_any(),
            Some(NullRead::Unset) => spec.null_read_unset(),
            None => spec,
        })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn initial_numbers_are_read_as_in_a_file() {
        let initial = parse_json(r#"{"x":[1.0,1.5,9007199254740993]}"#);
        assert_eq!(
            initial,
            Ok(json!({"x": [1, 1.5, 9_007_199_254_740_993_u64]}))
        );
    }
}
