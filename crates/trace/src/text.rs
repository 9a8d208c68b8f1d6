//! A trace as text.
//!
//! Only one process acts on a line, so its text may run on under the next columns. The columns
//! stand as far apart as the width allows, and what still does not fit is wrapped.

use std::fmt;

use lariat_history::printable;
use textwrap::core::display_width;
use textwrap::{Options, WordSplitter};

use crate::fold::{Row, rows};
use crate::step::Kind;
use crate::trace::Trace;

/// A table is wider only if it has so many columns that the last would be left less than
/// `LEAST_ROOM`.
const WIDTH: usize = 100;
const LEAST_ROOM: usize = 24;
/// The least distance from one column to the next, if texts overlap.
const LEAST_PITCH: usize = 12;
const WIDEST_SOURCE: usize = 28;
/// The room for the `>` of a marked step, and between a text and what follows it.
const GAP: usize = 2;

/// Makes `text` safe for a terminal, and breaks its long lines to the width of a trace: between
/// clauses if that is enough, so that a phrase can still be searched for. A word, such as a path,
/// is kept whole.
pub fn wrap(text: &str) -> String {
    let mut lines = Vec::new();
    for line in text.split('\n').map(printable) {
        let mut current = String::new();
        for clause in line
            .split_inclusive(", ")
            .flat_map(|part| part.split_inclusive(". "))
        {
            let width = display_width(&current) + display_width(clause.trim_end());
            if width > WIDTH && !current.trim().is_empty() {
                lines.push(std::mem::replace(&mut current, "  ".to_owned()));
            }
            current += clause;
        }
        lines.push(current);
    }
    let fill = |line: &String| textwrap::fill(line.trim_end(), options(WIDTH).break_words(false));
    Vec::from_iter(lines.iter().map(fill)).join("\n")
}

fn options(width: usize) -> Options<'static> {
    Options::new(width)
        .word_splitter(WordSplitter::NoHyphenation)
        .subsequent_indent("  ")
}

/// A line before it is wrapped.
#[derive(Default)]
struct Line {
    column: usize,
    indent: usize,
    text: String,
    source: String,
    is_marked: bool,
    /// A note is prose: it wraps rather than pushing the columns together.
    is_note: bool,
}

fn lines(rows: &[Row<'_>], columns: &[(usize, &str)]) -> Vec<Line> {
    let (mut lines, mut functions) = (Vec::new(), vec![None; columns.len()]);
    for row in rows {
        let (step, text) = match row {
            Row::Step(step) => (*step, step.text()),
            Row::Folded(words, steps) => (&steps[0], words.as_str()),
        };
        let column = columns.partition_point(|(process, _)| *process < step.process());
        let is_inner = step.kind() == Kind::Access || step.source().is_some();
        let line = |text: &str| Line {
            column,
            indent: if is_inner { 2 } else { 0 },
            text: printable(text).into_owned(),
            ..Line::default()
        };
        if let Row::Folded(..) = row {
            lines.push(line(text));
            continue;
        }
        if std::mem::replace(&mut functions[column], step.function()) != step.function() {
            lines.extend(step.function().map(|name| Line {
                indent: 1,
                ..line(&format!("in {name}"))
            }));
        }
        lines.push(Line {
            source: printable(step.source().unwrap_or_default()).into_owned(),
            is_marked: step.mark().is_some(),
            ..line(text)
        });
        let note = step.mark().filter(|note| !note.is_empty());
        lines.extend(note.map(|note| Line {
            is_note: true,
            ..line(&format!("^ {note}"))
        }));
    }
    lines
}

/// Where things stand, counted from after the margin for marks.
struct Layout {
    /// From one column to the next.
    pitch: usize,
    /// Where texts end.
    texts: usize,
    /// How much follows that for sources, with the gap before them.
    sources: usize,
}

impl Layout {
    fn new<'a>(lines: impl Iterator<Item = &'a Line> + Clone, names: &[String]) -> Self {
        let length = |line: &Line| line.indent + display_width(&line.text);
        let longest_source = lines.clone().map(|line| display_width(&line.source)).max();
        let sources = match longest_source.unwrap_or(0) {
            0 => 0,
            longest => GAP + longest.min(WIDEST_SOURCE),
        };
        let name = names.iter().map(|name| display_width(name)).max();
        let (name, last) = (name.unwrap_or(0), names.len().saturating_sub(1));
        let least = LEAST_PITCH.max(name + GAP);
        let room = (WIDTH - GAP - sources).max(last * least + LEAST_ROOM.max(name));
        let steps = lines.clone().filter(|line| !line.is_note);
        let apart = steps.clone().map(length).max().unwrap_or(0) + GAP;
        let fitting =
            steps.filter_map(|line| room.saturating_sub(length(line)).checked_div(line.column));
        let widest = (room - LEAST_ROOM.max(name)) / last.max(1);
        let pitch = fitting.fold(apart.min(widest), usize::min).max(least);
        let ends = lines.map(|line| line.column * pitch + length(line));
        let texts = ends.fold(last * pitch + name, usize::max).min(room);
        Self {
            pitch,
            texts,
            sources,
        }
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, line: &Line) -> fmt::Result {
        let start = line.column * self.pitch + line.indent;
        let spill = if line.is_note { self.sources } else { 0 };
        let mut texts = textwrap::wrap(&line.text, options(self.texts - start + spill)).into_iter();
        let mut sources = textwrap::wrap(&line.source, WIDEST_SOURCE).into_iter();
        let mut margin = if line.is_marked { ">" } else { "" };
        while texts.len() + sources.len() > 0 {
            let text = texts.next().unwrap_or_default();
            let source = sources.next().unwrap_or_default();
            let gap = (self.texts + GAP).saturating_sub(start + display_width(&text));
            let whole = format!("{margin:GAP$}{:start$}{text}{:gap$}{source}", "", "");
            writeln!(f, "{}", whole.trim_end())?;
            margin = "";
        }
        Ok(())
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (columns, rows) = (self.columns(), rows(self, f.alternate()));
        let [stem, cycle] = rows.each_ref().map(|rows| lines(rows, &columns));
        let names = Vec::from_iter(columns.iter().map(|(_, name)| printable(name).into_owned()));
        let layout = Layout::new(stem.iter().chain(&cycle), &names);
        let (pitch, width) = (layout.pitch, GAP + layout.texts + layout.sources);
        let heading = String::from_iter(names.iter().map(|name| format!("{name:pitch$}")));
        writeln!(f, "{:GAP$}{}\n{:-<width$}", "", heading.trim_end(), "")?;
        stem.iter().try_for_each(|line| layout.write(f, line))?;
        if !cycle.is_empty() {
            let heading = wrap(&format!("== {}:", self.cycle_heading()));
            let rest = width.saturating_sub(display_width(&heading) + 1);
            writeln!(f, "{}", format!("{heading} {:=<rest$}", "").trim_end())?;
            cycle.iter().try_for_each(|line| layout.write(f, line))?;
        }
        f.write_str(&if cycle.is_empty() { "-" } else { "=" }.repeat(width))?;
        if rows
            .iter()
            .flatten()
            .any(|row| matches!(row, Row::Folded(..)))
        {
            f.write_str("\nSteps in [ ] are folded; --full, or {:#} in Rust, shows them.")?;
        }
        Ok(())
    }
}
