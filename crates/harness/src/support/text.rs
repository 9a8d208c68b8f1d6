//! Small pieces of wording.

use std::ops::RangeInclusive;

pub(crate) fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '-' || c == '_'
}

pub(crate) fn count(number: u64, noun: &str) -> String {
    lariat_history::counted(number as usize, noun)
}

pub(crate) fn range(range: &RangeInclusive<usize>) -> String {
    match (range.start(), range.end()) {
        (start, end) if start == end => start.to_string(),
        (start, end) => format!("{start} to {end}"),
    }
}

/// Keeps lines of text from the structure under test from driver a terminal.
pub(crate) fn printable(text: &str) -> String {
    let lines: Vec<_> = text.split('\n').map(lariat_history::printable).collect();
    lines.join("\n")
}
