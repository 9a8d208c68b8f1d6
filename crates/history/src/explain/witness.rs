//! The witness of a history that is not linearizable.

use std::fmt;

use serde::Serialize;

use crate::span::{Allowed, PENDING, Span};
use crate::text::{brief, counted, printable};

/// An operation as a report shows it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Cited {
    index: usize,
    pub(crate) process: String,
    operation: String,
    pub(crate) result: Option<String>,
    pending: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) line: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) return_line: Option<u32>,
    #[serde(skip)]
    pub(crate) span: Span,
}

impl Cited {
    pub(crate) fn new(
        span: Span,
        process: String,
        operation: String,
        result: Option<String>,
    ) -> Self {
        Self {
            index: span.index as usize,
            process,
            operation,
            result: result.filter(|_| !span.is_pending()),
            pending: span.is_pending(),
            line: None,
            return_line: None,
            span,
        }
    }

    /// Its index in the history.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The name or number of its process.
    pub fn process(&self) -> &str {
        &self.process
    }

    /// The operation with its arguments.
    pub fn operation(&self) -> &str {
        &self.operation
    }

    /// What it returned, if it has a result.
    pub fn result(&self) -> Option<&str> {
        self.result.as_deref()
    }

    /// Whether it had not returned. In a witness: not by the time the culprit did.
    pub fn is_pending(&self) -> bool {
        self.pending
    }

    /// The line of its call, if the history came from a file.
    pub fn line(&self) -> Option<u32> {
        self.line
    }

    /// The line of its return, if the history came from a file.
    pub fn return_line(&self) -> Option<u32> {
        self.return_line
    }

    /// The ranks of its call and return among the events of the history.
    #[doc(hidden)]
    pub fn ranks(&self) -> (u32, Option<u32>) {
        (self.span.call, (!self.pending).then_some(self.span.ret))
    }

    /// `lines 3-7`, or `#2` outside a file.
    #[doc(hidden)]
    pub fn place(&self) -> String {
        match (self.line, self.return_line) {
            (Some(call), Some(ret)) if call != ret => format!("lines {call}-{ret}"),
            (Some(call), _) => format!("line {call}"),
            (None, _) => format!("#{}", self.index),
        }
    }
}

impl fmt::Display for Cited {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&brief(&self.operation))?;
        match &self.result {
            Some(result) => write!(f, " -> {}", brief(result)),
            None if self.pending => f.write_str(" pending"),
            None => Ok(()),
        }
    }
}

/// Why a history is not linearizable.
///
/// Its [`operations`](Self::operations) are not linearizable by themselves, and nothing that was
/// left out could change that.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Witness {
    summary: String,
    pub(crate) culprit: Box<Cited>,
    allowed: Vec<String>,
    allowed_is_complete: bool,
    allowed_within_witness: bool,
    pub(crate) operations: Vec<Cited>,
}

impl Witness {
    const MAX_ROWS: usize = 16;
    const MAX_ALLOWED: usize = 8;

    pub(super) fn new(
        operations: Vec<Cited>,
        culprit: usize,
        summary: Option<String>,
        allowed: Allowed,
        allowed_within_witness: bool,
    ) -> Self {
        let culprit = Box::new(operations[culprit].clone());
        Self {
            summary: summary
                .unwrap_or_else(|| format!("no order of the operations explains {culprit}")),
            culprit,
            allowed: allowed.results,
            allowed_is_complete: allowed.complete,
            allowed_within_witness,
            operations,
        }
    }

    /// The fault in one sentence.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// The operations that show the fault, in call order.
    pub fn operations(&self) -> &[Cited] {
        &self.operations
    }

    /// The operation whose return cannot be explained.
    pub fn culprit(&self) -> &Cited {
        &self.culprit
    }

    /// Results that the culprit could have had instead.
    ///
    /// In a very large or hard history the list may be partial, or hold for the witness alone.
    /// The text and the JSON say so.
    pub fn allowed(&self) -> &[String] {
        &self.allowed
    }

    /// What the culprit returned and what it could have, as a sentence.
    #[doc(hidden)]
    pub fn contrast(&self) -> Option<String> {
        let returned = match self.culprit.result() {
            Some(result) => format!("It returned {}", brief(result)),
            None => "It returned".to_owned(),
        };
        if self.allowed.is_empty() {
            return self
                .allowed_is_complete
                .then(|| format!("{returned}, but no return was allowed yet."));
        }
        let shown: Vec<String> = self
            .allowed
            .iter()
            .take(Self::MAX_ALLOWED)
            .map(|r| brief(r))
            .collect();
        let rest = match self.allowed.len() - shown.len() {
            0 if self.allowed_is_complete => String::new(),
            0 => ", and perhaps others".to_owned(),
            more => format!(", and {more} more"),
        };
        let scope = if self.allowed_within_witness {
            " by these operations alone"
        } else {
            ""
        };
        Some(format!(
            "{returned}; allowed{scope}: {}{rest}.",
            shown.join(" or ")
        ))
    }

    /// What fits of the witness, in call order: the culprit, the last completed operations, and
    /// then the last pending ones.
    fn rows(&self) -> Vec<&Cited> {
        let mut rows: Vec<&Cited> = self.operations.iter().rev().collect();
        rows.sort_by_key(|row| (row.index != self.culprit.index, row.pending));
        rows.truncate(Self::MAX_ROWS);
        rows.sort_by_key(|row| row.span.call);
        rows
    }
}

/// Draws `span` with two columns for each of `events`.
fn bar(span: Span, events: &[u32]) -> String {
    let column = |time| 2 * events.partition_point(|&event| event < time);
    let (start, end) = (column(span.call), column(span.ret));
    let (fill, tip) = if span.ret == PENDING {
        (".", '.')
    } else {
        ("-", '|')
    };
    format!(
        "{}|{}{tip}",
        " ".repeat(start),
        fill.repeat(end - start - 1)
    )
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Not linearizable: {}.", printable(&self.summary))?;
        let rows = self.rows();
        if rows.len() < self.operations.len() {
            writeln!(
                f,
                "  ({} not shown)",
                counted(self.operations.len() - rows.len(), "more operation")
            )?;
        }
        let times = rows.iter().flat_map(|row| [row.span.call, row.span.ret]);
        let mut events: Vec<u32> = times.filter(|&time| time != PENDING).collect();
        events.sort_unstable();
        let cells = |row: &&Cited| [row.place(), brief(&row.process), bar(row.span, &events)];
        let table: Vec<[String; 3]> = rows.iter().map(cells).collect();
        let [places, processes, bars] = [0, 1, 2].map(|c| {
            table
                .iter()
                .map(|row| row[c].chars().count())
                .max()
                .unwrap_or(0)
        });
        for (number, (row, [place, process, bar])) in rows.iter().zip(&table).enumerate() {
            let mark = if row.index == self.culprit.index {
                '>'
            } else {
                ' '
            };
            let gap = if number == 0 { "" } else { "\n" };
            write!(
                f,
                "{gap}{mark} {place:places$}  process {process:processes$}  {bar:bars$}  {row}"
            )?;
        }
        match self.contrast() {
            Some(contrast) => write!(f, "\n{contrast}"),
            None => Ok(()),
        }
    }
}
