//! An execution as a table with a column for each process.

use std::fmt;

use lariat_memory::machine::Site;

/// A place as its file's name and line.
pub(crate) fn short_place(Site { location, .. }: &Site) -> String {
    let file = location.file().rsplit(['/', '\\']).next();
    format!("{}:{}", file.unwrap_or_default(), location.line())
}

/// One line of a [`Trace`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceStep {
    pub(super) process: usize,
    pub(super) text: String,
    /// Empty for a call or a return.
    pub(super) source: String,
}

impl TraceStep {
    /// The process that acts.
    pub fn process(&self) -> usize {
        self.process
    }

    /// The call, the return, or the access with its label, variable and values.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The file and line of an access.
    pub fn source(&self) -> Option<&str> {
        Some(self.source.as_str()).filter(|source| !source.is_empty())
    }
}

/// What happened, step by step. It displays with a column for each process.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trace {
    pub(super) processes: usize,
    pub(super) stem: Vec<TraceStep>,
    pub(super) cycle: Vec<TraceStep>,
}

impl Trace {
    /// How many processes there are.
    pub fn processes(&self) -> usize {
        self.processes
    }

    /// The steps before the cycle; all of them, if there is none.
    pub fn stem(&self) -> &[TraceStep] {
        &self.stem
    }

    /// The first lap of the cycle.
    pub fn cycle(&self) -> &[TraceStep] {
        &self.cycle
    }
}

/// A longer row runs on into the next column, which is empty on its line.
const WIDEST_COLUMN: usize = 44;
const WIDEST_TABLE: usize = 132;

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = || self.stem.iter().chain(&self.cycle);
        let shown: Vec<usize> = (0..self.processes)
            .filter(|process| rows().any(|row| row.process == *process))
            .collect();
        let longest = rows()
            .map(|row| row.text.chars().count() + 4)
            .max()
            .unwrap_or(0);
        let width = longest
            .min(WIDEST_COLUMN)
            .min(WIDEST_TABLE / shown.len().max(1))
            .max(12);
        let table = width * shown.len();
        let heading: String = shown
            .iter()
            .map(|process| format!("{:width$}", format!("process {process}")))
            .collect();
        writeln!(f, "{}\n{}", heading.trim_end(), "-".repeat(table))?;
        for (index, row) in rows().enumerate() {
            if index == self.stem.len() {
                writeln!(f, "{:=<table$}", "== for ever: ")?;
            }
            let column = shown
                .iter()
                .position(|process| *process == row.process)
                .unwrap_or(0);
            let indent = column * width + if row.source().is_some() { 2 } else { 0 };
            let line = format!(
                "{:table$} {}",
                format!("{:indent$}{}", "", row.text),
                row.source
            );
            writeln!(f, "{}", line.trim_end())?;
        }
        write!(
            f,
            "{}",
            if self.cycle.is_empty() { "-" } else { "=" }.repeat(table)
        )
    }
}
