//! Adds the operations that have one entry each, with the times of their call and their return.

use serde_json::Value;

use super::{Assembler, Refusal};
use crate::read::entry::{Entry, Kind};
use crate::read::intervals::Time;
use crate::read::token::Token;
use crate::read::unread::Part;
use crate::recording::Id;

impl Assembler {
    #[inline]
    fn time(&mut self, field: &str, token: Token, parsed: &[Value]) -> Refusal<Time> {
        let (time, clock) = Time::read(field, token, parsed)?;
        if clock != self.clock && (field != "call" || !self.intervals.is_empty()) {
            return Err(format!(
                "the time {} cannot be compared with those before it: all must be numbers, dates with a zone, or dates without",
                token.quoted(parsed)
            ));
        }
        self.clock = clock;
        Ok(time)
    }

    pub(super) fn add_interval(
        &mut self,
        entry: &Entry,
        kind: Kind,
        parsed: &[Value],
    ) -> Refusal<Option<(usize, Part)>> {
        let process = self.id(entry.process, parsed);
        let mut row = self.row(entry, process, parsed)?;
        let call = self.time("call", entry.call.unwrap_or(Token::Null), parsed)?;
        let ret = entry.ret.filter(|&ret| ret != Token::Null);
        let ret = ret
            .map(|ret| self.time("return", ret, parsed))
            .transpose()?;
        if let Some(ret) = ret.filter(|&ret| ret < call) {
            return Err(format!("the return ({ret}) is before the call ({call})"));
        }
        let ret = ret.filter(|_| kind == Kind::Ok);
        if kind == Kind::Fail {
            row.return_line = entry.line;
            self.recording.failed.push(row);
            return Ok(None);
        }
        if kind == Kind::Ok {
            row.result = self.id(entry.result, parsed);
            row.return_line = ret.map_or(0, |_| entry.line);
            if self.recording.independent && entry.key.is_none() {
                let pair = (self.recording.key_and_value(row.name, row.result))
                    .filter(|&(key, _)| key == row.key);
                row.result = pair.map_or(row.result, |(_, result)| result);
            }
            if ret.is_some() && entry.result.is_none() && row.argument != Id::NULL {
                self.recording.names[row.name as usize]
                    .resultless_line
                    .get_or_insert(entry.line);
            }
        } else if entry.result.is_some() {
            let result = self.id(entry.result, parsed);
            self.note_info_result(row, entry.line, result);
        }
        self.intervals.push(call, ret);
        self.recording.rows.push(row);
        Ok(Some((self.recording.rows.len() - 1, Part::Interval)))
    }
}
