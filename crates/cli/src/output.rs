//! Everything that a command prints.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use console::{StyledObject, style};
use lariat::Verdict;
use lariat::report::printable;
use serde::Serialize;
use serde_json::{Value, json};

use crate::files;
use crate::limits::without_spinner;
use crate::status::Result;

/// What a shell reports for a program that SIGPIPE ended.
const CLOSED_PIPE: i32 = 141;

#[derive(clap::Args, Debug, Default)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Print one JSON object a line, and nothing else on standard output
    #[arg(long)]
    pub json: bool,

    /// Also write a self-contained HTML report
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
}

#[derive(clap::Args, Clone, Copy, Debug)]
#[command(next_help_heading = "Output")]
pub struct TraceArgs {
    /// Print every step of a trace, with nothing folded
    #[arg(long)]
    pub full: bool,
}

impl TraceArgs {
    /// The text of something that may hold a trace.
    pub fn show(self, result: &impl Display) -> String {
        if self.full {
            format!("{result:#}")
        } else {
            result.to_string()
        }
    }
}

/// Set when the command has files to write, and so goes on although nobody reads its output.
static OUTLIVES_PIPE: AtomicBool = AtomicBool::new(false);

impl OutputArgs {
    /// Makes sure that the page and the command's other files can be written.
    pub fn prepare(&self, others: &[&Option<PathBuf>]) -> Result<()> {
        let paths = Vec::from_iter(others.iter().copied().flatten().chain(&self.html));
        if !paths.is_empty() {
            OUTLIVES_PIPE.store(true, Relaxed);
        }
        self.html.as_deref().map_or(Ok(()), files::check_page)?;
        files::check_outputs(&paths)
    }

    /// Refuses a page that would replace `input`.
    pub fn spare(&self, input: &Path) -> Result<()> {
        match &self.html {
            Some(html) if files::are_same(html, input) => {
                Err(format!("--html would overwrite the input {}", html.display()).into())
            }
            _ => Ok(()),
        }
    }

    /// Writes the page if `--html` asked for one.
    pub fn write_html(&self, page: impl FnOnce() -> String) -> Result<()> {
        self.html
            .as_ref()
            .map_or(Ok(()), |path| files::write(path, page()))
    }
}

/// Creates a folder that the command will write into.
pub fn prepare_folder(folder: &Option<PathBuf>) -> Result<()> {
    folder.as_deref().map_or(Ok(()), |folder| {
        OUTLIVES_PIPE.store(true, Relaxed);
        files::create_folder(folder)
    })
}

/// Prints text and a newline, with every control character but newlines escaped.
pub fn text(text: impl Display) {
    styled(escape_lines(&text.to_string()));
}

/// Prints a line that may hold colours. Users' text in it must have gone through `printable`.
pub fn styled(line: impl Display) {
    match without_spinner(|| writeln!(io::stdout().lock(), "{line}")) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            error(format!("cannot write to standard output: {cause}"));
            process::exit(2);
        }
        Err(_) if !OUTLIVES_PIPE.load(Relaxed) => process::exit(CLOSED_PIPE),
        _ => {}
    }
}

/// Prints a report that starts with its verdict's name, as the answer to `question`.
pub fn answer<W>(question: &str, verdict: &Verdict<W>, report: impl Display) {
    let report = report.to_string();
    let (first, rest) = report.split_once('\n').unwrap_or((&report, ""));
    let detail = printable(first.trim_start_matches(verdict.name()));
    styled(format!(
        "{}: {}{detail}",
        printable(question),
        verdict_word(verdict)
    ));
    text(rest);
}

/// `1 file`, `2 files`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Prints one line of JSON.
pub fn json(value: &Value) {
    styled(value);
}

/// The keys of both objects.
pub fn merged(mut fields: Value, more: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut fields, more) {
        fields.extend(more);
    }
    fields
}

/// `verdict`, with `scope`, `witness` or `reason`, added to the object `fields`.
pub fn verdict_json<W: Serialize>(verdict: &Verdict<W>, mut fields: Value) -> Value {
    fields["verdict"] = json!(verdict.name());
    match verdict {
        Verdict::Holds(scope) => fields["scope"] = json!(scope),
        Verdict::Violated(witness) => fields["witness"] = json!(witness),
        Verdict::Unknown(reason) => fields["reason"] = json!(reason),
    }
    fields
}

/// The verdict's name, in colour on a terminal unless `NO_COLOR` is set.
pub fn verdict_word<W>(verdict: &Verdict<W>) -> StyledObject<&'static str> {
    let word = style(verdict.name()).bold();
    match verdict {
        Verdict::Holds(_) => word.green(),
        Verdict::Violated(_) => word.red(),
        Verdict::Unknown(_) => word.yellow(),
    }
}

pub fn warning(message: impl Display) {
    remark(style("warning:").yellow(), &message);
}

pub fn error(message: impl Display) {
    remark(style("error:").red(), &message);
}

fn remark(label: StyledObject<&str>, message: &dyn Display) {
    let (label, message) = (
        label.bold().for_stderr(),
        escape_lines(&message.to_string()),
    );
    // There is nowhere left to report a failure of standard error.
    let _ = without_spinner(|| writeln!(io::stderr(), "{label} {message}"));
}

fn escape_lines(text: &str) -> String {
    text.split('\n')
        .map(printable)
        .collect::<Vec<_>>()
        .join("\n")
}
