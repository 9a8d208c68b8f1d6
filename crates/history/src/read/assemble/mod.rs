//! Pairs a file's entries up into operations.
//!
//! This file takes each entry, gives its values their numbers, and notes what is not read. An entry
//! is either half of an operation, which `events` pairs up, or a whole one, which `intervals` adds.

mod events;
mod intervals;

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::entry::{Entry, Kind};
use super::event_counters::EventCounters;
use super::event_ends::EventEnds;
use super::event_times::EventTimes;
use super::fault::Fault;
use super::header::parse_header;
use super::intervals::{Clock, Intervals, Ties};
use super::object_names::ObjectNames;
use super::source::Source;
use super::spelling::{Spelling, Spellings};
use super::token::Token;
use super::unread::{Part, UnreadKeys};
use crate::recording::{Id, Name, Notes, Recording, Row, tells_of_failure};
use crate::span::PENDING;
use crate::text::brief;

/// Times and places are 32-bit numbers, with room to spare for the monitors.
const MAX_ENTRIES: u32 = 1 << 29;

const MAX_NAME_BYTES: usize = 1 << 10;

pub(super) const NO_ENTRY: &str = "no history entry found; the formats are JSON Lines, a JSON array, EDN, \
    Jepsen's text log, and CSV or TSV with a header";

#[derive(Default)]
pub(super) struct Assembler {
    recording: Recording,
    name_numbers: FxHashMap<Vec<u8>, u16>,
    /// The row of each process's open call, and whether that call has a `key` field.
    open: FxHashMap<Id, (u32, bool)>,
    /// The same for each drain that records its takes as calls of their own.
    draining: FxHashMap<Id, (u32, bool)>,
    /// What pairs the next event, in place of its process.
    pairing: Option<Id>,
    entries: u32,
    /// The events so far, which is the rank of the next.
    events: u32,
    event_times: EventTimes,
    ends: EventEnds,
    counters: EventCounters,
    intervals: Intervals,
    clock: Clock,
    unread: UnreadKeys,
    object_names: ObjectNames,
    spellings: Spellings,
    has_header: bool,
    has_noted_info_result: bool,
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
            ..Self::default()
        }
    }

    pub fn bytes(&self) -> u64 {
        self.recording.bytes()
            + self.intervals.bytes()
            + self.event_times.bytes()
            + self.ends.bytes()
            + self.counters.bytes()
            + self.spellings.bytes()
            + (2 * MAX_NAME_BYTES * self.recording.names.len()) as u64
    }

    pub fn set_header(&mut self, header: Value, line: u32) -> Result<(), Fault> {
        let is_first = !self.has_header && self.entries == 0;
        let (header, warning) =
            parse_header(header, is_first).map_err(|cause| Fault::Input(line, cause))?;
        (self.recording.header, self.has_header) = (header, true);
        self.recording
            .notes
            .warnings
            .extend(warning.map(|warning| (line, warning)));
        Ok(())
    }

    pub fn notes(&mut self) -> &mut Notes {
        &mut self.recording.notes
    }

    /// The rows so far. Those of failed events are still among them.
    pub fn rows(&self) -> usize {
        self.recording.rows.len()
    }

    /// Pairs the next event with the other that has this `number`, whatever their processes.
    pub fn pair_next_by(&mut self, number: usize) {
        self.pairing = Some(Id(number as u32));
    }

    /// Notes that the `field` on `line` leaves open whether the operation in `row` happened.
    pub fn mark_uncertain(&mut self, row: usize, line: u32, field: String) {
        let row = &mut self.recording.rows[row];
        row.is_uncertain = true;
        let is_pending = row.return_line == 0;
        self.recording.notes.uncertain[usize::from(is_pending)].get_or_insert((line, field));
    }

    /// Counts an entry that is no operation.
    pub fn skip(&mut self) {
        self.entries = self.entries.saturating_add(1);
    }

    #[inline]
    pub fn add<'a>(
        &mut self,
        entry: &Entry<'a>,
        parsed: &'a [Value],
        spellings: &[Spelling],
    ) -> Result<(), Fault> {
        self.skip();
        if entry
            .process
            .and_then(|process| process.text(parsed))
            .is_some_and(is_nemesis)
        {
            return Ok(());
        }
        let fault = |cause| Fault::Input(entry.line, cause);
        let placed = self.add_operation(entry, parsed).map_err(fault)?;
        let mut time = entry.time;
        if let Some((row, part)) = placed {
            let may_have_unread = match part {
                Part::Call => entry.ret.is_some() || entry.result.is_some(),
                Part::Return => entry.ret.is_some(),
                Part::Interval => entry.kind.is_some(),
            };
            if may_have_unread || !entry.unread.is_empty() || entry.has_own_index() {
                let (process, is_call) = (self.recording.rows[row].process, part != Part::Return);
                self.object_names.note(process, is_call, entry, parsed);
                time = time.or(self
                    .unread
                    .note(&mut self.recording, row, part, entry, parsed));
            }
            if !spellings.is_empty() {
                self.spellings
                    .add(row, entry.line, spellings)
                    .map_err(fault)?;
            }
        }
        if self.events > 0 {
            self.note_times(entry, time, placed, parsed);
        }
        Ok(())
    }

    /// Gives the row that the entry went into, unless it says that an operation failed or crashed.
    #[inline]
    fn add_operation(&mut self, entry: &Entry, parsed: &[Value]) -> Refusal<Option<(usize, Part)>> {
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
                let found = token.quoted(parsed);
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
            Some(token) => values.value(&token.to_value(parsed)),
        }
    }

    #[inline]
    fn name(&mut self, entry: &Entry, parsed: &[Value]) -> Refusal<u16> {
        let text = entry
            .f
            .and_then(|f| f.text(parsed))
            .ok_or("the entry needs an operation's name in `f`")?;
        let text = text.strip_prefix(b":").unwrap_or(text);
        let names = &mut self.recording.names;
        if let Some(common) = names
            .iter()
            .take(4)
            .map(|name| name.text.as_bytes())
            .position(|name| name.first() == text.first() && name == text)
        {
            return Ok(common as u16);
        }
        if let Some(&number) = self.name_numbers.get(text) {
            return Ok(number);
        }
        let number = u16::try_from(names.len())
            .ok()
            .filter(|_| text.len() <= MAX_NAME_BYTES)
            .ok_or("the names in `f` are too long or too many")?;
        self.name_numbers.insert(text.to_vec(), number);
        names.push(Name {
            text: String::from_utf8_lossy(text).into(),
            first_line: entry.line,
            resultless_line: None,
        });
        Ok(number)
    }

    /// Warns of the first `result` that the entry on `line` gives to a pending `row`, unless that
    /// is an echo or an error.
    #[cold]
    fn note_info_result(&mut self, row: Row, line: u32, mut result: Id) {
        if self.recording.independent
            && result != row.argument
            && let Some((key, half)) = self.recording.key_and_value(row.name, result)
            && key == row.key
        {
            result = half;
        }
        if self.has_noted_info_result || [Id::NULL, row.argument].contains(&result) {
            return;
        }
        let values = &self.recording.values;
        if result == Id::FALSE || !tells_of_failure(&values.shown_text(result)) {
            let cause = format!(
                "`{}` is pending, so its result {} is not checked (give it the type `ok` if it \
                 returned)",
                brief(&self.recording.names[row.name as usize].text),
                brief(&values.shown(result).to_string())
            );
            self.recording.notes.warnings.push((line, cause));
            self.has_noted_info_result = true;
        }
    }

    /// The row for a call.
    #[inline(always)]
    fn row(&mut self, entry: &Entry, process: Id, parsed: &[Value]) -> Refusal<Row> {
        let (mut key, mut argument) = (self.id(entry.key, parsed), self.id(entry.value, parsed));
        let (name, line) = (self.name(entry, parsed)?, entry.line);
        if self.recording.independent && entry.key.is_none() {
            let pair = self.recording.key_and_value(name, argument);
            (key, argument) =
                pair.ok_or("--independent needs a `key`, or a [key value] pair in `value`")?;
        }
        let (result, call, ret) = (Id::NULL, self.events, PENDING);
        Ok(Row {
            process,
            name,
            is_disputed: false,
            is_uncertain: false,
            key,
            argument,
            result,
            call,
            ret,
            line,
            return_line: 0,
        })
    }

    pub fn finish(mut self, ties: Ties, source: &Source) -> Result<Recording, Fault> {
        if self.entries == 0 {
            return Err(Fault::Input(0, NO_ENTRY.into()));
        }
        if !self
            .spellings
            .check(&self.recording, source.room(self.bytes()))?
        {
            return Err(source.out_of_memory());
        }
        let is_foreign = self.pairing.is_some();
        self.object_names.check(&mut self.recording, is_foreign)?;
        self.recording.notes.lines_with_sets = self.spellings.take_lines_with_sets();
        self.recording.notes.has_long_number = self.spellings.has_long_integer();
        if self.intervals.is_empty() {
            self.finish_events(ties);
        } else {
            self.intervals.rank(&mut self.recording, ties)?;
        }
        Ok(self.recording)
    }
}
