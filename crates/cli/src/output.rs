//! Everything that a command prints.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process;

use console::{StyledObject, style};
use lariat_history::{Verdict, printable};
use lariat_report::Page;
use serde::Serialize;
use serde_json::{Value, json};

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

impl OutputArgs {
    /// Writes the page if `--html` asked for one.
    pub fn write_html(&self, page: impl FnOnce() -> Page) -> Result<()> {
        self.html
            .as_ref()
            .map_or(Ok(()), |path| crate::files::write(path, page().render()))
    }
}

/// Prints text and a newline, with every control character but newlines escaped.
pub fn text(text: impl Display) {
    styled(escape_lines(&text.to_string()));
}

/// Prints a line that may hold colours. Users' text in it must have gone through `printable`.
pub fn styled(line: impl Display) {
    if let Err(cause) = without_spinner(|| writeln!(io::stdout().lock(), "{line}")) {
        if cause.kind() == io::ErrorKind::BrokenPipe {
            process::exit(CLOSED_PIPE);
        }
        error(format!("cannot write to standard output: {cause}"));
        process::exit(2);
    }
}

/// Prints one line of JSON.
pub fn json(value: &Value) {
    styled(value);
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
