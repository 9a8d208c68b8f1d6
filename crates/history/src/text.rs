//! Users' text, made fit for a terminal.

use std::borrow::Cow;

/// Escapes control characters and the marks that reorder text, so that `text` prints as itself.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_special =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_special) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::new();
    for c in text.chars() {
        if is_special(c) {
            escaped.extend(c.escape_default());
        } else {
            escaped.push(c);
        }
    }
    Cow::Owned(escaped)
}

/// Printable text of about one line. The middle goes, since long values often differ at the end.
pub(crate) fn brief(text: &str) -> String {
    const KEPT_AT_EACH_END: usize = 30;
    let length = text.chars().count();
    if length <= 2 * KEPT_AT_EACH_END + 3 {
        return printable(text).into_owned();
    }
    let head: String = text.chars().take(KEPT_AT_EACH_END).collect();
    let tail: String = text.chars().skip(length - KEPT_AT_EACH_END).collect();
    format!("{}...{}", printable(&head), printable(&tail))
}

/// `1 operation`, `2 operations`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
