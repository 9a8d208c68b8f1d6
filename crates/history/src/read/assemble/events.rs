//! Pairs each completion with its call, where a file has an entry for each.

use serde_json::Value;

use super::{Assembler, Refusal};
use crate::builtin::{Object, Verb, same_name};
use crate::read::entry::{Entry, Kind};
use crate::read::intervals::Ties;
use crate::read::token::Token;
use crate::read::unread::Part;
use crate::recording::{Id, Row};
use crate::span::PENDING;
use crate::text::brief;

/// The return time of an operation that did not happen.
const FAILED: u32 = PENDING - 1;

/// Whether Maelstrom's `error` says what the failed operation `name` found in its key.
fn is_answer(name: &str, error: &[u8]) -> bool {
    let error = error.trim_ascii_start();
    let error = error.strip_prefix(b"[").unwrap_or(error).trim_ascii_start();
    let error = error.get(1..).unwrap_or_default();
    let is_one_of = |verbs: &[Verb]| {
        Object::Register
            .verb(name)
            .is_some_and(|verb| verbs.contains(&verb))
    };
    (error.starts_with(b"key-does-not-exist") && is_one_of(&[Verb::Read, Verb::Cas]))
        || (error.starts_with(b"precondition-failed") && is_one_of(&[Verb::Cas]))
}

impl Assembler {
    /// Whether the process of this `number` has made a call that has not completed.
    pub fn has_open_call(&mut self, number: i64) -> bool {
        self.open
            .contains_key(&self.recording.values.integer(number))
    }

    fn process_name(&self, process: Id) -> String {
        brief(&self.recording.values.shown_text(process))
    }

    #[inline]
    pub(super) fn add_event(
        &mut self,
        entry: &Entry,
        kind: Kind,
        parsed: &[Value],
    ) -> Refusal<Option<(usize, Part)>> {
        let process = self.id(
            Some(entry.process.ok_or("the event needs a `process`")?),
            parsed,
        );
        let pairing = self.pairing.unwrap_or(process);
        let placed = if kind == Kind::Invoke {
            let row = self.row(entry, process, parsed)?;
            let call = (self.recording.rows.len() as u32, entry.key.is_some());
            if let Some(open @ (earlier, _)) = self.open.insert(pairing, call)
                && !self.is_draining(pairing, open)
            {
                let (process, line) = (
                    self.process_name(process),
                    self.recording.rows[earlier as usize].line,
                );
                return Err(format!(
                    "process {process} makes a second call while its call on line {line} is open"
                ));
            }
            self.recording.rows.push(row);
            Some((call.0 as usize, Part::Call))
        } else {
            let Some((index, has_key)) = self
                .open
                .remove(&pairing)
                .or_else(|| self.draining.remove(&pairing))
            else {
                return Err(format!(
                    "a completion without a call: process {} has none open",
                    self.process_name(process)
                ));
            };
            self.complete(index as usize, has_key, entry, kind, parsed)?;
            (kind == Kind::Ok).then_some((index as usize, Part::Return))
        };
        self.events += 1;
        Ok(placed)
    }

    /// Whether the `open` call is a drain, which Jepsen's older queue tests keep open while the
    /// same process takes the items.
    #[cold]
    fn is_draining(&mut self, process: Id, open: (u32, bool)) -> bool {
        let name = self.recording.rows[open.0 as usize].name;
        same_name(&self.recording.names[name as usize].text, "drain")
            && self.draining.insert(process, open).is_none()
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
                if entry.result.is_some() {
                    self.check_both(index, result, entry, parsed)?;
                }
                let mut own_key = self.id(entry.key, parsed);
                if self.recording.independent && entry.key.is_none() && !has_key {
                    (own_key, result) = self
                        .recording
                        .key_and_value(name, result)
                        .unwrap_or((key, result));
                }
                if own_key != key && own_key != Id::NULL {
                    return Err(format!(
                        "the key differs from that of the call on line {line}"
                    ));
                }
                (self.events, result)
            }
            Kind::Fail => {
                if is_answer(&self.recording.names[name as usize].text, entry.error) {
                    let call = self.recording.rows[index].call;
                    self.recording.notes.answers.insert(call, self.events);
                }
                (FAILED, Id::NULL)
            }
            _ => {
                let result = self.id(entry.result.or(entry.value), parsed);
                self.note_info_result(self.recording.rows[index], entry.line, result);
                return Ok(());
            }
        };
        let row = &mut self.recording.rows[index];
        (row.ret, row.result, row.return_line) = (ret, result, entry.line);
        Ok(())
    }

    /// Refuses a completion whose `value` is neither its `result` nor an echo of the argument.
    #[cold]
    fn check_both(&mut self, index: usize, result: Id, entry: &Entry, parsed: &[Value]) -> Refusal {
        let value = self.id(entry.value, parsed);
        let half = self
            .recording
            .values
            .pair(value)
            .filter(|_| self.recording.independent);
        let harmless = [Id::NULL, result, self.recording.rows[index].argument];
        match harmless.contains(&value) || half.is_some_and(|(_, half)| harmless.contains(&half)) {
            true => Ok(()),
            // A `result` such as "ok" may be a status, with what was read in `value`.
            false => {
                Err("this completion has both a `result` and another `value`; keep one".into())
            }
        }
    }

    /// Notes what the event that was just added says of when it happened.
    #[inline]
    pub(super) fn note_times(
        &mut self,
        entry: &Entry,
        time: Option<Token>,
        placed: Option<(usize, Part)>,
        parsed: &[Value],
    ) {
        let is_call = matches!(placed, Some((_, Part::Call)));
        let (rank, line) = (self.events - 1, entry.line);
        if let Some(time) = time {
            self.event_times.add(rank, line, time, parsed);
            self.event_times.is_foreign |= !entry.has_jepsen_time();
        }
        if let Some(index) = entry.index {
            self.counters
                .add((rank, line, is_call), b"index", index, parsed);
        }
        for &(key, value) in &entry.unread {
            let key = key.text(parsed).unwrap_or_default();
            self.counters.add((rank, line, is_call), key, value, parsed);
        }
        if placed.is_some() && (entry.call.or(entry.ret).is_some() || !entry.unread.is_empty()) {
            self.ends.add(rank, is_call, entry, parsed);
        }
    }

    /// Sets the failed operations aside, and compares the order of the file with its times.
    pub(super) fn finish_events(&mut self, ties: Ties) {
        let failed = self.recording.rows.extract_if(.., |row| row.ret == FAILED);
        self.recording.failed.extend(failed);
        self.event_times.compare(&mut self.recording);
        self.ends.compare(&mut self.recording);
        self.counters
            .compare(&self.event_times, &mut self.recording);
        if ties != Ties::Overlap && self.events > 0 {
            let cause = "--ties has no effect on events, which are in the order of the file";
            self.recording.notes.warnings.push((0, cause.to_owned()));
        }
    }
}
