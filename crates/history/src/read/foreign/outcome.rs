//! Reads what became of an operation from fields such as `status`, `ok`, `found` and `error`.
//!
//! Such a field is taken at its word only where the word is clear. An `error` does not say whether
//! the operation happened, and `"ok":false` from a `cas` may be a refusal or a failure. Those get the
//! likelier reading and are marked, so that the checker also tries the history without them.

use rustc_hash::FxHashSet;
use serde_json::Value;

use super::layout::Layout;
use super::names::{Flag, Gives, Status, event_kind, plain, status, tells_of_refusal};
use super::table::is_zero;
use crate::builtin::{Object, Verb};
use crate::read::entry::Kind;
use crate::text::brief;

pub(super) struct Outcome {
    pub kind: Kind,
    /// What the flags say that it gave.
    pub result: Option<Value>,
    /// The field and value that leave open whether it happened.
    pub doubt: Option<String>,
    /// The flags that were not acted on, although they say something.
    pub unread: Vec<usize>,
    /// Whether it succeeded without saying what it found, like an add to one of Jepsen's sets.
    pub is_blind: bool,
}

pub(super) struct Outcomes<'a> {
    layout: &'a Layout<'a>,
    /// Each boolean column with each name of an operation for which it is ever true.
    is_ever_set: FxHashSet<(usize, String)>,
    /// The columns that are ever true for an operation that gives a boolean.
    answers: FxHashSet<usize>,
    /// Those of them that are ever true for a `cas`.
    swaps: FxHashSet<usize>,
    /// Those that are ever true beside a result of `false`, and so tell only that a call got through.
    acknowledgements: FxHashSet<usize>,
    /// The names of the operations that ever find a value.
    finders: FxHashSet<String>,
}

fn is_set(value: &Value) -> bool {
    *value == true || *value == 1
}

impl<'a> Outcomes<'a> {
    pub fn new(
        layout: &'a Layout<'a>,
        name_of: impl Fn(usize) -> String,
        finders: FxHashSet<String>,
    ) -> Self {
        let mut is_ever_set = FxHashSet::default();
        for &(column, _) in layout
            .flags
            .iter()
            .filter(|(_, flag)| matches!(flag, Flag::Succeeded | Flag::Found))
        {
            let ops = layout.ops.iter();
            let set = ops.filter(|op| {
                op.ret
                    .is_some_and(|ret| is_set(&layout.value(ret, &[column])))
            });
            is_ever_set.extend(set.map(|op| (column, name_of(op.call))));
        }
        let answers = is_ever_set
            .iter()
            .filter(|(_, name)| Gives::of(name) != Gives::Nothing);
        let swaps = is_ever_set
            .iter()
            .filter(|(_, name)| Gives::of(name) == Gives::Cas);
        let with_flag = |wanted| {
            layout
                .flags
                .iter()
                .filter(move |&&(_, flag)| flag == wanted)
                .map(|&(column, _)| column)
        };
        let is_denied = |ret: usize| {
            layout.value(ret, &layout.result) == false
                || with_flag(Flag::Found).any(|found| layout.value(ret, &[found]) == false)
        };
        let acknowledges = |&column: &usize| {
            let mut returns = layout.ops.iter().filter_map(|op| op.ret);
            let is_at_top = layout.table.columns[column].parent.is_none();
            is_at_top && returns.any(|ret| is_set(&layout.value(ret, &[column])) && is_denied(ret))
        };
        Self {
            layout,
            swaps: swaps.map(|&(column, _)| column).collect(),
            acknowledgements: with_flag(Flag::Succeeded).filter(acknowledges).collect(),
            answers: answers.map(|&(column, _)| column).collect(),
            is_ever_set,
            finders,
        }
    }

    /// The outcome of the operation that returns in `record`, with the value `found`. It `gives`
    /// a value or a boolean, not either.
    pub fn of(
        &self,
        record: usize,
        name: &str,
        gives: Gives,
        found: &Value,
    ) -> Result<Outcome, String> {
        let layout = self.layout;
        let quote = |column: usize| {
            let value = brief(&layout.value(record, &[column]).to_string());
            format!("`{}`: {value}", layout.table.columns[column].path)
        };
        let mut outcome = Outcome {
            kind: Kind::Ok,
            result: None,
            doubt: None,
            unread: Vec::new(),
            is_blind: false,
        };
        let mut statuses = Vec::new();
        if let Some(events) = &layout.events {
            let word = layout.value(record, &[events.column]);
            match events.kinds[record] {
                Some(Kind::Fail) if word != "fail" => {
                    statuses.push((Status::Failed, events.column))
                }
                Some(kind @ (Kind::Fail | Kind::Info)) => return Ok(Outcome { kind, ..outcome }),
                Some(_) => statuses.push((Status::Ok, events.column)),
                None if word.as_str().and_then(status) == Some(Status::Error) => {
                    statuses.push((Status::Error, events.column));
                }
                None => {}
            }
        }
        let mut errors = Vec::new();
        for &(column, flag) in &layout.flags {
            let value = layout.value(record, &[column]);
            match flag {
                Flag::Status if value.is_null() || value == "" => {}
                Flag::Status => {
                    let unknown = || {
                        format!(
                            "{} does not say whether the operation happened; write ok, fail or info",
                            quote(column)
                        )
                    };
                    statuses.push((read_status(&value).ok_or_else(unknown)?, column));
                }
                Flag::Error => errors.extend(read_error(&value).map(|status| (status, column))),
                Flag::Unknown if is_set(&value) => errors.push((Status::Unknown, column)),
                Flag::Absent if is_set(&value) => statuses.push((Status::NotFound, column)),
                _ => {}
            }
        }
        // A success may come with the error of an attempt before.
        match !statuses.is_empty() && statuses.iter().all(|&(status, _)| status == Status::Ok) {
            true => outcome
                .unread
                .extend(errors.iter().map(|&(_, column)| column)),
            false => statuses.extend(errors),
        }
        let can_be_refused = matches!(gives, Gives::Cas | Gives::Boolean);
        let worst = statuses.iter().copied().max();
        // A status says that something went wrong, and an error beside it may say what.
        let saying = |wanted| {
            statuses
                .iter()
                .find(|&&(status, _)| status == wanted)
                .map(|&(_, column)| column)
        };
        let refusal = statuses
            .iter()
            .map(|&(_, column)| column)
            .find(|&column| tells_of_refusal(name, &layout.value(record, &[column]).to_string()));
        match worst {
            Some((Status::Failed, column))
                if is_jepsens(layout, record, column)
                    && layout.value(record, &[column]) == "fail" =>
            {
                outcome.kind = Kind::Fail;
            }
            Some((Status::Failed, _)) if let Some(column) = saying(Status::Unknown) => {
                (outcome.kind, outcome.doubt) = (Kind::Info, Some(quote(column)));
            }
            Some((Status::Failed | Status::Error, _))
                if let Some(column) = saying(Status::NotFound)
                    && gives == Gives::Value =>
            {
                outcome.result = Some(nothing(found, || quote(column))?);
                outcome.doubt = Some(quote(column));
            }
            Some((Status::Failed, _))
                if let Some(column) = saying(Status::NotFound)
                    && can_be_refused =>
            {
                (outcome.result, outcome.doubt) = (Some(false.into()), Some(quote(column)));
            }
            Some((Status::Failed | Status::Error, _)) if let Some(column) = refusal => {
                (outcome.result, outcome.doubt) = (Some(false.into()), Some(quote(column)));
            }
            Some((Status::Unknown, _)) => outcome.kind = Kind::Info,
            Some((Status::Failed, column))
                if gives == Gives::Cas && !is_jepsens(layout, record, column) =>
            {
                (outcome.result, outcome.doubt) = (Some(false.into()), Some(quote(column)));
            }
            Some((Status::Failed, _)) => outcome.kind = Kind::Fail,
            Some((Status::NotFound, column)) if gives == Gives::Value => {
                outcome.result = Some(nothing(found, || quote(column))?);
            }
            Some((Status::NotFound, column)) if can_be_refused => {
                (outcome.result, outcome.doubt) = (Some(false.into()), Some(quote(column)));
            }
            Some((Status::NotFound | Status::Error, column)) => {
                (outcome.kind, outcome.doubt) = (Kind::Info, Some(quote(column)));
            }
            Some((Status::Ok, _)) | None => {
                self.read_booleans(record, (name, gives), found, &mut outcome, &quote)?
            }
        }
        // A read that has a value may have returned it after all, and then it must be checked.
        let has_value =
            !is_zero(found) && *found != -1 && found.as_str().and_then(status).is_none();
        if outcome.kind == Kind::Info && gives == Gives::Value && has_value {
            outcome.kind = Kind::Ok;
            outcome.doubt = outcome.doubt.or(worst.map(|(_, column)| quote(column)));
        }
        Ok(outcome)
    }

    fn read_booleans(
        &self,
        record: usize,
        (name, gives): (&str, Gives),
        found: &Value,
        outcome: &mut Outcome,
        quote: &dyn Fn(usize) -> String,
    ) -> Result<(), String> {
        let layout = self.layout;
        let can_be_refused = matches!(gives, Gives::Cas | Gives::Boolean);
        for &(column, flag) in &layout.flags {
            let value = layout.value(record, &[column]);
            let is_used = self.is_ever_set.contains(&(column, name.to_owned()));
            // Go leaves out a false field that is marked `omitempty`. A table has no such cells.
            if !matches!(flag, Flag::Succeeded | Flag::Found)
                || (value.is_null() && (!is_used || layout.table.is_untyped))
            {
                continue;
            }
            // In one struct for all outputs, the others leave the flag of a `cas` or a `get` false.
            let is_for_others = !is_used
                && layout.table.columns[column].parent.is_some()
                && match gives {
                    Gives::Value if self.finders.contains(name) => {
                        self.is_ever_set.iter().any(|(set, _)| *set == column)
                    }
                    Gives::Value => self.swaps.contains(&column),
                    _ => self.answers.contains(&column),
                };
            let is_answer = match (flag, gives) {
                (Flag::Found, Gives::Boolean) => {
                    is_used || Object::Set.verb(name) == Some(Verb::Contains)
                }
                (Flag::Found, _) => false,
                _ if self.acknowledgements.contains(&column) => false,
                _ => can_be_refused && (gives == Gives::Cas || !is_for_others),
            };
            match (flag, gives) {
                _ if is_answer && *found == true && !is_set(&value) => {
                    (outcome.kind, outcome.doubt) = (Kind::Info, Some(quote(column)));
                }
                _ if is_answer && found.is_boolean() => {}
                _ if is_answer && outcome.result != Some(false.into()) => {
                    outcome.result = Some(is_set(&value).into());
                    outcome.doubt =
                        (!is_set(&value) && flag == Flag::Succeeded).then(|| quote(column));
                }
                // That a `put` gives `true` shows that a `delete` means no more by it.
                (Flag::Succeeded, Gives::Nothing) if is_set(&value) && found.is_null() => {
                    outcome.result = Some(true.into());
                }
                (Flag::Succeeded, Gives::Anything)
                    if is_set(&value) && found.is_null() && layout.is_for_own_spec =>
                {
                    outcome.result = Some(true.into());
                }
                (Flag::Succeeded, Gives::Boolean) if is_set(&value) && !is_answer => {
                    outcome.is_blind = true
                }
                _ if is_set(&value) || is_answer => {}
                (Flag::Found, Gives::Value) => {
                    outcome.result = Some(nothing(found, || quote(column))?)
                }
                (Flag::Found, _) => outcome.unread.extend(is_used.then_some(column)),
                (_, Gives::Value) if is_zero(found) && !is_for_others => {
                    (outcome.result, outcome.doubt) = (Some(Value::Null), Some(quote(column)));
                }
                _ if is_used => (outcome.kind, outcome.doubt) = (Kind::Info, Some(quote(column))),
                _ if is_for_others => {}
                _ => outcome.unread.push(column),
            }
        }
        Ok(())
    }
}

/// Whether the status is a `type` in Jepsen's words, where a `cas` that fails shows nothing.
fn is_jepsens(layout: &Layout, record: usize, column: usize) -> bool {
    let word = layout.value(record, &[column]);
    plain(&layout.table.columns[column].name) == "type"
        && word.as_str().and_then(event_kind).is_some()
}

/// The result of a read that says that it found nothing.
fn nothing(found: &Value, quote: impl Fn() -> String) -> Result<Value, String> {
    match is_zero(found) || *found == -1 {
        true => Ok(Value::Null),
        false => Err(format!(
            "{} says that nothing was found, but the result is {}",
            quote(),
            brief(&found.to_string())
        )),
    }
}

fn read_status(value: &Value) -> Option<Status> {
    match value {
        Value::String(word) => status(word),
        Value::Bool(true) => Some(Status::Ok),
        Value::Bool(false) => Some(Status::Error),
        _ => match value.as_u64()? {
            200..300 => Some(Status::Ok),
            404 => Some(Status::NotFound),
            400..600 => Some(Status::Error),
            _ => None,
        },
    }
}

/// `None` if there was no error. Go writes most errors as `{}`.
fn read_error(value: &Value) -> Option<Status> {
    match value {
        Value::String(text)
            if [
                "", "none", "nil", "null", "noerror", "no", "false", "na", "nan",
            ]
            .contains(&&*plain(text)) =>
        {
            None
        }
        Value::String(text) => match status(text) {
            Some(Status::Ok) => None,
            Some(Status::Failed) | None => Some(Status::Error),
            known => known,
        },
        _ => (value.is_object() || !is_zero(value)).then_some(Status::Error),
    }
}
