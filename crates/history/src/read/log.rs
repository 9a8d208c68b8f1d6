//! Jepsen's text log, whose entries are `process :type :f value` among other messages.
//!
//! The first entry shows where on their lines the entries stand. One that stands elsewhere is not
//! read, since a checker's report or a second logger may repeat the entries. But it may also be the
//! only record of an operation. So outside a report it must repeat an entry, or the file is refused.

use rustc_hash::FxHashMap;

use super::assemble::Assembler;
use super::entry::{Entry, Kind};
use super::event_times::time_in;
use super::fault::Fault;
use super::source::Source;
use super::syntax::{Parse, Parser, Stop, invalid};
use super::token::Token;
use crate::builtin::Object;

/// The values of a line of up to this many bytes need no account of their memory.
const SHORT_LINE: usize = 256;

/// Where an entry stands.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// After the name of Jepsen's logger.
    Logged,
    /// At the start of the line, as in `history.txt`.
    Bare,
    /// After anything else, such as another logger's name.
    Prefixed,
}

/// What the lines so far have shown.
#[derive(Default)]
struct Log {
    /// That of the first entry.
    style: Option<Style>,
    /// Whether a heading has come since the last entry that was read.
    is_in_report: bool,
    /// By process: the line of a completion that was not read, until one is that it may repeat.
    unmatched: FxHashMap<i64, u32>,
    has_noted_report: bool,
    has_warned: bool,
}

pub(super) fn read(source: &mut Source, assembler: &mut Assembler) -> Result<(), Fault> {
    let (mut log, mut follows_return) = (Log::default(), false);
    loop {
        let number = source.line;
        if let Some(end) = source
            .rest()
            .iter()
            .position(|&byte| byte == b'\n' || byte == b'\r')
        {
            read_line(
                &source.rest()[..=end],
                number,
                &mut log,
                false,
                source,
                assembler,
            )?;
            let ending = source.rest()[end];
            let completes_crlf = follows_return && end == 0 && ending == b'\n';
            follows_return = ending == b'\r';
            source.consume(end + 1, number.saturating_add(u32::from(!completes_crlf)));
        } else if !source.refill(assembler.bytes())? {
            read_line(
                &[source.rest(), b"\n"].concat(),
                number,
                &mut log,
                true,
                source,
                assembler,
            )?;
            let lost = log.unmatched.into_values().min();
            return lost.map_or(Ok(()), |line| Err(stands_elsewhere(line)));
        }
    }
}

fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
}

fn is_number(word: &[u8]) -> bool {
    word.iter().all(u8::is_ascii_digit)
}

/// Whether `text` starts like an entry, if only a faulty one.
fn is_entry(text: &[u8], is_among_entries: bool) -> bool {
    let mut words = words(text);
    let (Some(process), Some(kind)) = (words.next(), words.next()) else {
        return false;
    };
    let (is_numbered, is_keyword) = (is_number(process), kind.starts_with(b":"));
    let mut names_operation = || {
        let name = String::from_utf8_lossy(words.next().unwrap_or_default());
        Object::ALL
            .iter()
            .any(|object| object.verb(&name).is_some())
    };
    match Kind::named(kind) {
        // Other messages have this word for their level.
        Some(Kind::Info) => is_numbered || is_keyword,
        Some(_) => is_numbered || is_keyword || names_operation(),
        None => is_numbered && (is_keyword || (is_among_entries && names_operation())),
    }
}

/// Where `process :type :f` starts in `text`, after whatever stands before it.
fn keyword_entry(text: &[u8]) -> Option<&[u8]> {
    let mut colons =
        (1..text.len()).filter(|&at| text[at] == b':' && text[at - 1].is_ascii_whitespace());
    colons.find_map(|colon| {
        let mut after = words(&text[colon..]);
        Kind::named(after.next()?)?;
        let before = text[..colon].trim_ascii_end();
        let gap = before
            .iter()
            .rposition(|byte| byte.is_ascii_whitespace() || b"|]>".contains(byte));
        let start = gap.map_or(0, |gap| gap + 1);
        let process = &before[start..];
        let is_process = (!process.is_empty() && is_number(process)) || process == b":nemesis";
        (is_process && after.next().is_none_or(|f| f.starts_with(b":"))).then_some(&text[start..])
    })
}

pub(super) fn is_keyword_entry(line: &[u8]) -> bool {
    keyword_entry(line).is_some()
}

/// Whether something other than Jepsen's logger stands before the entry on `line`.
pub(super) fn has_other_prefix(line: &[u8]) -> bool {
    message(line).0 == Style::Prefixed
}

/// The part of `line` that may be an entry.
fn message(line: &[u8]) -> (Style, &[u8]) {
    const PREFIX: &[u8] = b"jepsen.";
    // An entry's value or error message may name the logger too.
    if words(line)
        .next()
        .is_some_and(|word| is_number(word) || word == b":nemesis")
        && words(line)
            .nth(1)
            .is_some_and(|word| word != b"INFO" && Kind::named(word).is_some())
    {
        return (Style::Bare, line);
    }
    for (start, _) in line
        .windows(PREFIX.len())
        .enumerate()
        .filter(|(_, window)| *window == PREFIX)
    {
        let name = &line[start + PREFIX.len()..];
        if let Some(rest) = name.strip_prefix(b"util").or(name.strip_prefix(b"print")) {
            let separator = rest
                .iter()
                .take_while(|byte| b" \t-:".contains(byte))
                .count();
            let rest = &rest[separator..];
            return (Style::Logged, after_prefix(rest).unwrap_or(rest));
        }
    }
    after_prefix(line).map_or((Style::Bare, line), |entry| (Style::Prefixed, entry))
}

/// The entry in `text`, if something else stands before it.
#[inline]
fn after_prefix(text: &[u8]) -> Option<&[u8]> {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    if let [b':', b'i' | b'o' | b'f', ..] = text[digits..].trim_ascii_start() {
        return None;
    }
    let is_kind = |word: &[u8]| word != b"INFO" && Kind::named(word).is_some();
    let starts_entry = || words(text).nth(1).is_some_and(is_kind) && is_entry(text, false);
    keyword_entry(text).filter(|_| !starts_entry())
}

fn process_number(entry: &[u8]) -> Option<i64> {
    str::from_utf8(words(entry).next()?).ok()?.parse().ok()
}

fn contains(text: &[u8], part: &[u8]) -> bool {
    text.windows(part.len()).any(|window| window == part)
}

/// Whether `text` has a part of an entry, such as `:ok :read`, or is an entry as an EDN map.
fn resembles_entry(text: &[u8]) -> bool {
    let is_name = |word: &[u8]| {
        let name = String::from_utf8_lossy(word);
        word.starts_with(b":")
            && Object::ALL
                .iter()
                .any(|object| object.verb(&name).is_some())
    };
    let mut pairs = words(text).zip(words(text).skip(1));
    pairs
        .any(|(kind, name)| (kind.ends_with(b":ok") || kind.ends_with(b":invoke")) && is_name(name))
        || (text.starts_with(b"{") && contains(text, b":type :ok"))
}

fn stands_elsewhere(line: u32) -> Fault {
    let cause =
        "this entry has another prefix than the first, and repeats none; were two files joined?";
    Fault::Input(line, cause.into())
}

impl Log {
    /// Makes sure that no operation is lost with `text`, which is on line `number` and is not read.
    fn pass_over(
        &mut self,
        text: &[u8],
        number: u32,
        assembler: &mut Assembler,
    ) -> Result<(), Fault> {
        let kind = words(text).nth(1).and_then(Kind::named);
        let process = process_number(text).filter(|_| kind.is_some() && is_entry(text, false));
        if process.is_none() && !resembles_entry(text) {
            self.is_in_report |= self.style.is_some()
                && (text.trim_ascii_end().ends_with(b":")
                    || contains(text, b"inearizable")
                    || contains(text, b"Analy"));
            return Ok(());
        }
        if self.is_in_report {
            if process.is_some() && !std::mem::replace(&mut self.has_noted_report, true) {
                let note = format!(
                    "the entries from line {number} on are taken for a checker's report, and are not read"
                );
                assembler.notes().warnings.push((0, note));
            }
            return Ok(());
        }
        match (process, kind) {
            (Some(process), Some(Kind::Invoke)) if !assembler.has_open_call(process) => {
                return Err(stands_elsewhere(number));
            }
            (Some(process), Some(Kind::Ok | Kind::Fail)) if assembler.has_open_call(process) => {
                self.unmatched.entry(process).or_insert(number);
            }
            _ => {}
        }
        if !std::mem::replace(&mut self.has_warned, true) {
            let cause =
                "this looks like an entry, but is not written as the others are, so it is not read";
            assembler.notes().warnings.push((number, cause.to_owned()));
        }
        Ok(())
    }
}

fn read_line(
    line: &[u8],
    number: u32,
    log: &mut Log,
    is_unterminated: bool,
    source: &Source,
    assembler: &mut Assembler,
) -> Result<(), Fault> {
    let cut_off = || Err(Fault::Input(number, "the line is cut off".into()));
    let (style, text) = message(line);
    if style == Style::Prefixed && is_comment(line) {
        return Ok(());
    }
    if log.style.is_some_and(|known| known != style) {
        if style == Style::Logged && is_entry(text, false) {
            let cause = "a logged entry after others that are not; were two files joined?";
            return Err(Fault::Input(number, cause.into()));
        }
        log.pass_over(text, number, assembler)?;
        let is_start_of_entry = is_unterminated
            && line.len() > 1
            && b"INFO  jepsen.util".starts_with(line.trim_ascii());
        return if is_start_of_entry && !line.trim_ascii().is_empty() {
            cut_off()
        } else {
            Ok(())
        };
    }
    let process = words(text).next();
    if !is_entry(text, log.style.is_some()) {
        log.pass_over(text, number, assembler)?;
        let (is_numbered, kind) = (process.is_some_and(is_number), words(text).nth(1));
        let is_start_of_entry =
            kind.is_none() && (is_numbered || (process.is_none() && style == Style::Logged));
        return if is_unterminated && is_start_of_entry {
            cut_off()
        } else {
            Ok(())
        };
    }
    if log.style.is_none() && style == Style::Prefixed {
        let note = "of what stands before each entry on its line, only a time is read";
        assembler.notes().interpretation.push(note.to_owned());
    }
    (log.style, log.is_in_report) = (Some(style), false);
    if !log.unmatched.is_empty()
        && let Some(process) = process_number(text)
    {
        log.unmatched.remove(&process);
    }
    if process.is_some_and(|word| word.ends_with(b"nemesis")) {
        assembler.skip();
        return Ok(());
    }
    let mut parser = Parser::new(text, number);
    if text.len() > SHORT_LINE {
        parser.room = source.room(assembler.bytes());
    }
    match read_fields(&mut parser, number) {
        Ok(entry) if is_unterminated && is_torn(&entry) => cut_off(),
        Ok(mut entry) => {
            let prefix = &line[..line.len() - text.len()];
            entry.time = time_in(prefix, style == Style::Prefixed).map(Token::Text);
            assembler.add(&entry, &parser.parsed, &parser.spellings)
        }
        Err(Stop::TooLarge) => Err(source.out_of_memory()),
        Err(Stop::Incomplete) => cut_off(),
        Err(Stop::Invalid(cause)) => Err(Fault::Input(number, cause.into())),
    }
}

fn is_comment(line: &[u8]) -> bool {
    matches!(
        line.trim_ascii_start(),
        [b'#', b' ' | b'\t', ..] | [b';', ..] | [b'/', b'/', ..]
    )
}

/// Whether the value is the start of a longer word.
fn is_torn(entry: &Entry) -> bool {
    let words = [&b"nil"[..], b"true", b"false"];
    matches!(entry.value, Some(Token::Text(text)) if words.iter().any(|word| word.starts_with(text)))
}

fn read_fields<'a>(parser: &mut Parser<'a>, line: u32) -> Parse<Entry<'a>> {
    let (process, kind, f) = (parser.token(0)?, parser.token(0)?, parser.token(0)?);
    // What follows `:fail` or `:info` is an error message, in any syntax.
    let has_value = matches!(
        kind.text(&parser.parsed).and_then(Kind::named),
        Some(Kind::Invoke | Kind::Ok)
    );
    let value = if has_value {
        Some(parser.token(0)?)
    } else {
        None
    };
    let rest = parser.text[parser.at..].trim_ascii();
    let is_more = has_value && !rest.is_empty() && !rest.starts_with(b";");
    if is_more && keyword_entry(rest).is_some_and(|entry| entry.len() == rest.len()) {
        return invalid("a second entry follows on this line");
    }
    let more = is_more.then_some((Token::Text(b"(the text after the value)"), Token::Skipped));
    Ok(Entry {
        unread: more.into_iter().collect(),
        line,
        process: Some(process),
        kind: Some(kind),
        f: Some(f),
        value,
        // In a failed operation it follows the value.
        error: match has_value {
            true => &[],
            false => rest
                .rsplit(|&byte| byte == b'\t')
                .next()
                .unwrap_or_default(),
        },
        ..Entry::default()
    })
}
