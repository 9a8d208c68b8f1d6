//! Keys that stand in the values, as in Jepsen's `[key value]`.
//!
//! A `write [0 1]` alone could store a pair in one register. But a `read` takes no argument, so one
//! that is called with `[0 nil]` names a key, and then every pair does. The recording keeps its
//! values as they were written, for a spec that takes them apart itself.

use std::borrow::Cow;

use serde_json::Value;

use super::store::{Recording, Row};
use super::values::{Id, Values};
use crate::builtin::{Object, Step, Verb};
use crate::error::ReadError;
use crate::span::PENDING;
use crate::text::brief;

impl Recording {
    /// The halves of `[key value]`. A `cas` may also have `[key old new]`.
    #[inline]
    pub(crate) fn key_and_value(&mut self, name: u16, id: Id) -> Option<(Id, Id)> {
        let name = &self.names[name as usize].text;
        (self.values.pair(id)).or_else(|| split_flat_cas(&mut self.values, name, id))
    }

    /// The recording with each key an object of its own, if its values leave no doubt of that.
    pub(crate) fn with_keys_inferred(&self) -> Result<Cow<'_, Self>, ReadError> {
        let Some(evidence) = self.evidence_of_keys() else {
            return Ok(Cow::Borrowed(self));
        };
        let mut keyed = self.clone();
        let mut lists = [
            std::mem::take(&mut keyed.rows),
            std::mem::take(&mut keyed.failed),
        ];
        for row in lists.iter_mut().flatten() {
            let Some(halves) = keyed.key_and_value(row.name, row.argument) else {
                return Ok(Cow::Borrowed(self));
            };
            (row.key, row.argument) = halves;
            match keyed.key_and_value(row.name, row.result) {
                Some((key, result)) if key == row.key => row.result = result,
                Some(_) if row.ret != PENDING => {
                    let cause =
                        format!("the key differs from that of the call on line {}", row.line);
                    return Err(self.error(row.return_line, cause));
                }
                _ => {}
            }
        }
        [keyed.rows, keyed.failed] = lists;
        for (name, number) in keyed.names.iter_mut().zip(0..) {
            if !keyed
                .rows
                .iter()
                .any(|row| row.name == number && row.argument != Id::NULL)
            {
                name.resultless_line = None;
            }
        }
        keyed.independent = true;
        keyed.notes.interpretation.push(format!(
            "the keys are independent, and each value is a [key value] pair: `{}` on line {} is called with {}",
            brief(&self.names[evidence.name as usize].text),
            evidence.line,
            brief(&self.values.shown(evidence.argument).to_string()),
        ));
        Ok(Cow::Owned(keyed))
    }

    /// A row of a file that makes sense only with a key in its value.
    fn evidence_of_keys(&self) -> Option<&Row> {
        let rows = || self.rows.iter().chain(&self.failed);
        let is_list = |id: Id| self.values.is_list(id);
        let may_be_keyed = |row: &Row| row.line > 0 && row.key == Id::NULL && is_list(row.argument);
        if self.independent || !rows().all(may_be_keyed) {
            return None;
        }
        let verbs = Vec::from_iter(self.names.iter().map(|name| {
            Vec::from_iter(
                Object::ALL
                    .iter()
                    .filter_map(|object| object.verb(&name.text)),
            )
        }));
        let has = |row: &Row, verb| verbs[row.name as usize].contains(&verb);
        let takes_nothing = |row: &Row| {
            let mut verbs = verbs[row.name as usize]
                .iter()
                .filter(|&&verb| verb != Verb::Txn);
            verbs.clone().next().is_some() && verbs.all(|verb| !verb.has_argument())
        };
        let is_transaction = |id: Id| {
            is_list(id) && {
                let steps = self.values.get(id);
                Step::is_list(&steps) && Step::all(&steps).next().is_some()
            }
        };
        // Some of Jepsen's reads are called with what they go on to find, which may be such a pair.
        let stored = rows()
            .filter(|row| !takes_nothing(row))
            .map(|row| row.argument);
        let stored = rustc_hash::FxHashSet::from_iter(stored);
        rows().find(|row| match self.values.pair(row.argument) {
            Some((Id::NULL, _)) => false,
            Some((_, Id::NULL)) => takes_nothing(row) && !stored.contains(&row.argument),
            Some((key, _)) if is_list(key) => false,
            Some((_, value)) if has(row, Verb::Txn) => is_transaction(value),
            Some((_, value)) => has(row, Verb::Cas) && self.values.pair(value).is_some(),
            None => {
                has(row, Verb::Cas)
                    && self
                        .values
                        .get(row.argument)
                        .as_array()
                        .is_some_and(|l| l.len() == 3)
            }
        })
    }
}

#[cold]
fn split_flat_cas(values: &mut Values, name: &str, id: Id) -> Option<(Id, Id)> {
    if !values.is_list(id) || Object::Register.verb(name) != Some(Verb::Cas) {
        return None;
    }
    match values.get(id).as_array()?.as_slice() {
        [key, pair @ ..] if pair.len() == 2 => {
            Some((values.value(key), values.value(&Value::from(pair))))
        }
        _ => None,
    }
}
