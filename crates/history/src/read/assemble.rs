//! Pairs a file's entries up into operations.

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::Fault;
use super::intervals::{Intervals, Time};
use super::syntax::Token;
use crate::Recording;
use crate::builtin::same_name;
use crate::recording::{Id, Name, Row};
use crate::span::PENDING;
use crate::text::brief;
use crate::write::FORMAT_VERSION;

/// Times and places are 32-bit numbers, with room to spare for the monitors.
const MAX_ENTRIES: u32 = 1 << 29;

/// The return time of an operation that did not happen.
const FAILED: u32 = PENDING - 1;

/// One line or map of a file.
#[derive(Default)]
pub(super) struct Entry<'a> {
    pub line: u32,
    pub process: Option<Token<'a>>,
    pub kind: Option<Token<'a>>,
    pub f: Option<Token<'a>>,
    pub key: Option<Token<'a>>,
    pub value: Option<Token<'a>>,
    pub result: Option<Token<'a>>,
    pub call: Option<Token<'a>>,
    pub ret: Option<Token<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Invoke,
    Ok,
    Fail,
    Info,
}

impl Kind {
    #[inline]
    pub fn named(name: &[u8]) -> Option<Self> {
        match name {
            b"invoke" => Some(Self::Invoke),
            b"ok" => Some(Self::Ok),
            _ => {
                let name = name.strip_prefix(b":").unwrap_or(name);
                let kinds = [
                    ("invoke", Self::Invoke),
                    ("ok", Self::Ok),
                    ("fail", Self::Fail),
                    ("info", Self::Info),
                ];
                kinds
                    .into_iter()
                    .find(|(known, _)| name.eq_ignore_ascii_case(known.as_bytes()))
                    .map(|(_, kind)| kind)
            }
        }
    }
}

pub(super) struct Assembler {
    recording: Recording,
    name_numbers: FxHashMap<Vec<u8>, u32>,
    /// The row of each process's open call, and whether that call has a `key` field.
    open: FxHashMap<Id, (u32, bool)>,
    entries: u32,
    events: u32,
    intervals: Intervals,
    has_header: bool,
}

type Refusal<T = ()> = Result<T, String>;

fn is_nemesis(name: &[u8]) -> bool {
    name.strip_prefix(b":")
        .unwrap_or(name)
        .eq_ignore_ascii_case(b"nemesis")
}

impl Assembler {
    pub fn new(file: &str, independent: bool) -> Self {
        Self {
            recording: Recording {
                file: file.to_owned(),
                independent,
                ..Recording::default()
            },
            name_numbers: FxHashMap::default(),
            open: FxHashMap::default(),
            entries: 0,
            events: 0,
            intervals: Intervals::default(),
            has_header: false,
        }
    }

    pub fn bytes(&self) -> u64 {
        self.recording.bytes() + self.intervals.bytes() + 128 * self.recording.names.len() as u64
    }

    pub fn set_header(&mut self, header: Value, line: u32) -> Result<(), Fault> {
        let refusal = match (header["lariat"].as_u64(), header["kind"].as_str()) {
            (Some(version), _) if version > FORMAT_VERSION => {
                format!(
                    "this file has format version {version}, and this release reads up to \
                         version {FORMAT_VERSION}; upgrade Lariat"
                )
            }
            (None | Some(0), _) => "`lariat` must be a format version, such as 1".to_owned(),
            (_, Some("counterexample")) => {
                "this is a counterexample, not a history; run it with `lariat replay`".to_owned()
            }
            (_, Some(kind)) if kind != "history" => {
                format!("this is a `{}` file, not a history", brief(kind))
            }
            _ if header.get("f").is_some() => "the header needs an entry of its own".to_owned(),
            _ if self.has_header || self.entries > 0 => {
                "a header after the start; were two files joined?".to_owned()
            }
            _ => match serde_json::from_value(header) {
                Ok(header) => {
                    (self.recording.header, self.has_header) = (header, true);
                    return Ok(());
                }
                Err(error) => format!("the header is not valid: {error}"),
            },
        };
        Err(Fault::Input(line, refusal))
    }

    /// Counts an entry that is no operation.
    pub fn skip(&mut self) {
        self.entries = self.entries.saturating_add(1);
    }

    #[inline]
    pub fn add(&mut self, entry: &Entry, parsed: &[Value]) -> Result<(), Fault> {
        self.skip();
        if entry
            .process
            .and_then(|process| process.text(parsed))
            .is_some_and(is_nemesis)
        {
            return Ok(());
        }
        self.add_operation(entry, parsed)
            .map_err(|cause| Fault::Input(entry.line, cause))
    }

    #[inline]
    fn add_operation(&mut self, entry: &Entry, parsed: &[Value]) -> Refusal {
        if self.entries > MAX_ENTRIES {
            return Err(format!(
                "the file has more than the limit of {MAX_ENTRIES} entries"
            ));
        }
        let kind = match entry.kind {
            Some(token) => token.text(parsed).and_then(Kind::named).ok_or(token),
            None => Err(Token::Null),
        };
        let is_interval =
            entry.call.is_some() && (self.events == 0 && kind != Ok(Kind::Invoke) || kind.is_err());
        match (kind, is_interval) {
            (_, true) if self.events == 0 => {
                self.add_interval(entry, kind.unwrap_or(Kind::Ok), parsed)
            }
            (Ok(kind), false) if self.intervals.is_empty() => self.add_event(entry, kind, parsed),
            (Err(_), false) if entry.kind.is_none() => {
                Err("an entry needs a `type` (an event) or a `call` time (an interval)".into())
            }
            (Err(token), false) => {
                let found = brief(&token.to_value(parsed).to_string());
                Err(format!(
                    "unknown type {found}; the types are invoke, ok, fail and info"
                ))
            }
            _ => Err("events and intervals cannot be mixed in one file".into()),
        }
    }

    #[inline(always)]
    fn id(&mut self, token: Option<Token>, parsed: &[Value]) -> Id {
        let values = &mut self.recording.values;
        match token {
            None | Some(Token::Null) => Id::NULL,
            Some(Token::Integer(integer)) => values.integer(integer),
            Some(Token::Bool(value)) => value.into(),
            Some(Token::Text(text)) => values.string(text),
            Some(Token::Parsed(place)) => values.value(&parsed[place]),
            Some(token @ Token::Decimal(_)) => values.value(&token.to_value(parsed)),
        }
    }

    #[inline]
    fn name(&mut self, entry: &Entry, parsed: &[Value]) -> Refusal<u32> {
        let text = entry
            .f
            .and_then(|f| f.text(parsed))
            .ok_or("the entry needs an operation's name in `f`")?;
        let text = text.strip_prefix(b":").unwrap_or(text);
        let names = &mut self.recording.names;
        if let Some(common) = names
            .iter()
            .take(4)
            .position(|name| name.text.as_bytes() == text)
        {
            return Ok(common as u32);
        }
        if let Some(&number) = self.name_numbers.get(text) {
            return Ok(number);
        }
        let number = names.len() as u32;
        self.name_numbers.insert(text.to_vec(), number);
        names.push(Name {
            text: String::from_utf8_lossy(text).into(),
            first_line: entry.line,
            resultless_line: None,
        });
        Ok(number)
    }

    /// The row for a call.
    #[inline(always)]
    fn row(&mut self, entry: &Entry, process: Id, parsed: &[Value]) -> Refusal<Row> {
        let (mut key, mut argument) = (self.id(entry.key, parsed), self.id(entry.value, parsed));
        if self.recording.independent && entry.key.is_none() {
            let pair = self.recording.values.pair(argument);
            (key, argument) =
                pair.ok_or("--independent needs a `key`, or a [key value] pair in `value`")?;
        }
        let (name, line) = (self.name(entry, parsed)?, entry.line);
        let (result, call, ret) = (Id::NULL, self.events, PENDING);
        Ok(Row {
            process,
            name,
            key,
            argument,
            result,
            call,
            ret,
            line,
            return_line: 0,
        })
    }

    fn process_name(&self, process: Id) -> String {
        brief(&self.recording.values.text(process))
    }

    #[inline]
    fn add_event(&mut self, entry: &Entry, kind: Kind, parsed: &[Value]) -> Refusal {
        let process = self.id(
            Some(entry.process.ok_or("the event needs a `process`")?),
            parsed,
        );
        if kind == Kind::Invoke {
            let row = self.row(entry, process, parsed)?;
            let call = (self.recording.rows.len() as u32, entry.key.is_some());
            if let Some((earlier, _)) = self.open.insert(process, call) {
                let (process, line) = (
                    self.process_name(process),
                    self.recording.rows[earlier as usize].line,
                );
                return Err(format!(
                    "process {process} makes a second call while its call on line {line} is open"
                ));
            }
            self.recording.rows.push(row);
        } else {
            let Some((index, has_key)) = self.open.remove(&process) else {
                return Err(format!(
                    "a completion without a call: process {} has none open",
                    self.process_name(process)
                ));
            };
            self.complete(index as usize, has_key, entry, kind, parsed)?;
        }
        self.events += 1;
        Ok(())
    }

    #[inline]
    fn complete(
        &mut self,
        index: usize,
        has_key: bool,
        entry: &Entry,
        kind: Kind,
        parsed: &[Value],
    ) -> Refusal {
        let Row {
            name, key, line, ..
        } = self.recording.rows[index];
        let called = &self.recording.names[name as usize].text;
        if let Some(f) = entry
            .f
            .and_then(|f| f.text(parsed))
            .filter(|f| *f != called.as_bytes())
        {
            let f = String::from_utf8_lossy(f);
            if !same_name(&f, called) {
                return Err(format!(
                    "`{}` completes, but the call on line {line} is `{}`",
                    brief(&f),
                    brief(called)
                ));
            }
        }
        let (ret, result) = match kind {
            Kind::Ok => {
                let mut result = self.id(entry.result.or(entry.value), parsed);
                let mut own_key = self.id(entry.key, parsed);
                if self.recording.independent && entry.key.is_none() && !has_key {
                    (own_key, result) = self.recording.values.pair(result).unwrap_or((key, result));
                }
                if own_key != key && own_key != Id::NULL {
                    return Err(format!(
                        "the key differs from that of the call on line {line}"
                    ));
                }
                (self.events, result)
            }
            Kind::Fail => (FAILED, Id::NULL),
            _ => return Ok(()),
        };
        let row = &mut self.recording.rows[index];
        (row.ret, row.result, row.return_line) = (ret, result, entry.line);
        Ok(())
    }

    fn add_interval(&mut self, entry: &Entry, kind: Kind, parsed: &[Value]) -> Refusal {
        let process = self.id(entry.process, parsed);
        let mut row = self.row(entry, process, parsed)?;
        let call = Time::read("call", entry.call.unwrap_or(Token::Null), parsed)?;
        let ret = entry
            .ret
            .filter(|&ret| ret != Token::Null)
            .map(|ret| Time::read("return", ret, parsed))
            .transpose()?;
        if let Some(ret) = ret.filter(|&ret| ret < call) {
            return Err(format!("the return ({ret}) is before the call ({call})"));
        }
        if kind == Kind::Ok
            && ret.is_none()
            && entry.result.is_some_and(|result| result != Token::Null)
        {
            self.recording.returnless_line.get_or_insert(entry.line);
        }
        let ret = ret.filter(|_| kind == Kind::Ok);
        if kind == Kind::Fail {
            return Ok(());
        }
        if ret.is_some() {
            (row.result, row.return_line) = (self.id(entry.result, parsed), entry.line);
            if self.recording.independent && entry.key.is_none() {
                let pair = self
                    .recording
                    .values
                    .pair(row.result)
                    .filter(|&(key, _)| key == row.key);
                row.result = pair.map_or(row.result, |(_, result)| result);
            }
            if entry.result.is_none() && row.argument != Id::NULL {
                self.recording.names[row.name as usize]
                    .resultless_line
                    .get_or_insert(entry.line);
            }
        }
        self.intervals.push(call, ret);
        self.recording.rows.push(row);
        Ok(())
    }

    pub fn finish(mut self, ties_ordered: bool) -> Result<Recording, Fault> {
        if self.entries == 0 {
            let cause = "no history entry found; the formats are JSON Lines, a JSON array, EDN \
                         and Jepsen's text log";
            return Err(Fault::Input(0, cause.into()));
        }
        if self.intervals.is_empty() {
            self.recording.rows.retain(|row| row.ret != FAILED);
        } else {
            self.intervals.rank(&mut self.recording, ties_ordered)?;
        }
        Ok(self.recording)
    }
}
