//! Files of JSON objects or EDN maps, bare or in a list.

use super::assemble::Assembler;
use super::entry::Entry;
use super::fault::Fault;
use super::source::Source;
use super::syntax::{Parse, Parser, Stop, invalid};

/// Whether the file starts like JSON or EDN. If not, it may be a text log.
pub(super) fn is_structured(source: &mut Source) -> Result<bool, Fault> {
    loop {
        let mut parser = Parser::new(source.rest(), 1);
        let mut look = || loop {
            match (parser.peek()?, parser.text.get(parser.at + 1)) {
                (b'[' | b'(', _) => {
                    parser.at += 1;
                    return Ok(b"{#[]()".contains(&parser.peek()?));
                }
                (b'#', Some(b'_' | b'{' | b':')) => return Ok(true),
                // A tag has a value after it. A title may stand above either format.
                (b'#', Some(b'A'..=b'z')) => {
                    parser.word()?;
                    return Ok(b"{#[(".contains(&parser.peek()?));
                }
                (b'#', _) | (b'/', Some(b'/')) => parser.skip_comment()?,
                (byte, _) => return Ok::<_, Stop>(byte == b'{'),
            }
        };
        match look() {
            Ok(answer) => return Ok(answer),
            Err(_) if source.refill(0)? => {}
            Err(_) => return Ok(true),
        }
    }
}

pub(super) fn read(source: &mut Source, assembler: &mut Assembler) -> Result<(), Fault> {
    // The bracket that will close the list of entries, and the line that opened it.
    let mut list = None;
    loop {
        let mut parser = Parser::new(source.rest(), source.line);
        // Where to start again when more text has come.
        let mut done = (0, source.line);
        let room = source.room(assembler.bytes());
        let mut entry = Entry::default();
        let stop = loop {
            parser.is_json = false;
            parser.parsed.clear();
            parser.spellings.clear();
            parser.room = room;
            let first = match parser.peek() {
                Ok(first) => first,
                Err(stop) => break stop,
            };
            done = (parser.at, parser.line);
            let step = match first {
                b'{' => read_entry(&mut parser, &mut entry, assembler)?,
                _ => read_punctuation(&mut parser, first, &mut list),
            };
            match step {
                Ok(()) => done = (parser.at, parser.line),
                Err(stop) => break stop,
            }
        };
        if let Some(fault) = fault_in_entry(stop, parser.line, done.1, source) {
            return Err(fault);
        }
        source.consume(done.0, done.1);
        if !source.refill(assembler.bytes())? {
            return check_end(source, list);
        }
    }
}

/// What it means that the parser stopped on `line`, in an entry from line `start`, unless it only
/// needs more text.
pub(super) fn fault_in_entry(stop: Stop, line: u32, start: u32, source: &Source) -> Option<Fault> {
    Some(match stop {
        Stop::Incomplete => return None,
        Stop::TooLarge => source.out_of_memory(),
        Stop::Invalid(cause) if line == start => Fault::Input(line, cause.into()),
        Stop::Invalid(cause) => {
            Fault::Input(line, format!("{cause} (in the entry from line {start})"))
        }
    })
}

pub(super) fn check_end(source: &Source, list: Option<(u8, u32)>) -> Result<(), Fault> {
    let text = [source.rest(), b"\n"].concat();
    let mut parser = Parser::new(&text, source.line);
    let is_comment = text.starts_with(b"# ") || text.starts_with(b"//");
    match (parser.peek(), list) {
        (Ok(_), _) if !is_comment => Err(Fault::Input(
            parser.line,
            "the last entry is cut off".into(),
        )),
        (_, Some((_, line))) => Err(Fault::Input(
            source.line,
            format!("the file is cut off: the list from line {line} is not closed"),
        )),
        _ => Ok(()),
    }
}

pub(super) fn read_punctuation(
    parser: &mut Parser,
    first: u8,
    list: &mut Option<(u8, u32)>,
) -> Parse<()> {
    match (first, parser.text.get(parser.at + 1), *list) {
        (b'[', _, None) => *list = Some((b']', parser.line)),
        (b'(', _, None) => *list = Some((b')', parser.line)),
        (_, _, Some((close, _))) if first == close => *list = None,
        (b'#' | b'/', None, _) => return Err(Stop::Incomplete),
        (b'#', Some(b' '), _) | (b'/', Some(b'/'), _) => return parser.skip_comment(),
        (b'#', Some(b'_'), _) => return parser.discard(0),
        (b'#', Some(b'{'), _) => return invalid("a comment needs a space after `#`"),
        (b'#', ..) => return parser.word().map(drop),
        _ => return parser.unexpected("an entry in `{ }`"),
    }
    parser.at += 1;
    Ok(())
}

#[inline]
fn read_entry<'a>(
    parser: &mut Parser<'a>,
    entry: &mut Entry<'a>,
    assembler: &mut Assembler,
) -> Result<Parse<()>, Fault> {
    let (start, line) = (parser.at, parser.line);
    entry.clear(line);
    match read_fields(parser, entry) {
        Ok(false) => assembler
            .add(entry, &parser.parsed, &parser.spellings)
            .map(Ok),
        Ok(true) => {
            (parser.at, parser.line) = (start, line);
            // The spec and each of its states get a copy of the initial state.
            parser.room /= 8;
            match parser.map(0, "") {
                Ok(header) => assembler.set_header(parser.take(header), line).map(Ok),
                Err(stop) => Ok(Err(stop)),
            }
        }
        Err(stop) => Ok(Err(stop)),
    }
}

/// Returns true, perhaps early, if this is the header of one of Lariat's own files.
#[inline]
fn read_fields<'a>(parser: &mut Parser<'a>, entry: &mut Entry<'a>) -> Parse<bool> {
    parser.at += 1;
    parser.is_json = parser.peek()? == b'"';
    entry.is_json = parser.is_json;
    // Most files start each entry with the same keys, which are quicker matched whole.
    let mut is_first = !parser.eat_literal(br#""process":"#);
    if !is_first {
        entry.process = Some(parser.token(0)?);
        if parser.eat_literal(br#","type":"#) {
            entry.kind = Some(parser.token(0)?);
        }
        if parser.eat_literal(br#","f":"#) {
            entry.f = Some(parser.token(0)?);
        }
        if parser.eat_literal(br#","value":"#) {
            entry.value = Some(parser.token(0)?);
        }
    }
    while parser.has_kept_item(b'}', is_first, 0)? {
        is_first = false;
        let key = parser.key(0)?;
        let name = key.text(&parser.parsed).unwrap_or_default();
        let is_time = matches!(name, b"call" | b"return");
        let field = match name {
            b"process" => &mut entry.process,
            b"type" => &mut entry.kind,
            b"f" => &mut entry.f,
            b"value" => &mut entry.value,
            b"key" => &mut entry.key,
            b"result" => &mut entry.result,
            b"call" => &mut entry.call,
            b"return" => &mut entry.ret,
            b"time" => {
                entry.time = Some(parser.skim()?);
                continue;
            }
            b"index" => {
                entry.index = Some(parser.skim()?);
                continue;
            }
            b"lariat" => return Ok(true),
            _ => {
                let (start, is_error) = (parser.at, name == b"error");
                let value = parser.skim()?;
                if is_error {
                    entry.error = &parser.text[start..parser.at];
                }
                parser.charge(3 * size_of_val(&(key, value)))?;
                entry.unread.push((key, value));
                continue;
            }
        };
        let token = if is_time {
            parser.time()
        } else {
            parser.token(0)
        };
        if field.replace(token?).is_some() {
            return invalid(format!(
                "the key {} occurs twice",
                key.quoted(&parser.parsed)
            ));
        }
    }
    Ok(false)
}
