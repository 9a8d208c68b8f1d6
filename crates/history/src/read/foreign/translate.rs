//! Turns the records of a table into entries in Jepsen's words.

use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Value, json};

use super::inspect::{check_ids, find_overlap, text_among_numbers, total_overlap};
use super::layout::Layout;
use super::names::{Gives, Role, plain};
use super::outcome::{Outcome, Outcomes};
use super::pairing::Op;
use super::table::{Table, is_zero};
use crate::builtin::{Object, Verb};
use crate::read::assemble::Assembler;
use crate::read::entry::{Entry, Kind};
use crate::read::fault::Fault;
use crate::read::intervals::Time;
use crate::read::source::Source;
use crate::read::spelling::Spelling;
use crate::read::token::Token;
use crate::text::counted;

/// The records between two looks at the budget.
const BATCH: usize = 4096;

/// Gives `assembler` the operations of `table`. With `whole_inputs`, a map such as Porcupine's
/// `Input` is the argument, whole.
pub(in crate::read) fn translate(
    table: &Table,
    whole_inputs: bool,
    source: &Source,
    assembler: &mut Assembler,
) -> Result<(), Fault> {
    (0..table.skipped).for_each(|_| assembler.skip());
    if table.len() == 0 {
        return Ok(());
    }
    let layout = Layout::new(table, whole_inputs)?;
    check_ids(&layout)?;
    let mut translator = Translator::new(&layout);
    let mut op_of = vec![0; table.len()];
    for (number, op) in layout.ops.iter().enumerate() {
        [op.call]
            .into_iter()
            .chain(op.ret)
            .for_each(|record| op_of[record] = number);
    }
    for (record, op) in op_of.into_iter().enumerate() {
        if record % BATCH == 0 {
            source.check_budget(table.bytes() + assembler.bytes())?;
        }
        translator.add(record, op, assembler)?;
    }
    let notes = table
        .notes
        .iter()
        .cloned()
        .chain(layout.describe())
        .chain(translator.notes());
    assembler.notes().interpretation.extend(notes);
    assembler.notes().warnings.extend(translator.warnings());
    Ok(())
}

struct Translator<'a> {
    layout: &'a Layout<'a>,
    outcomes: Outcomes<'a>,
    /// By the name of an operation.
    gives: FxHashMap<String, Gives>,
    /// The names whose results are not all what Go writes for a field that was never set.
    has_results: FxHashSet<String>,
    /// By column.
    unread: Vec<bool>,
    /// Whether numbers are read as their text, as the pieces of a string must be.
    is_text: bool,
    /// The line of a call that overlaps another of its process, which is then only a label.
    overlap: Option<u32>,
    /// Whether a read's `value` was taken for its result.
    reads_in_value: bool,
    /// How many operations their outcome or their end made pending, and how many failed.
    pending: usize,
    failed: usize,
}

/// An entry's values, which its tokens point to.
#[derive(Default)]
struct Draft {
    parsed: Vec<Value>,
    spellings: Vec<Spelling>,
}

impl Draft {
    fn token(&mut self, value: Value) -> Option<Token<'static>> {
        Some(match value {
            Value::Null => return None,
            Value::Bool(value) => Token::Bool(value),
            _ if let Some(integer) = value.as_i64() => Token::Integer(integer),
            _ => {
                self.parsed.push(value);
                Token::Parsed(self.parsed.len() - 1)
            }
        })
    }
}

fn name_of(layout: &Layout, call: usize) -> String {
    match layout.value(call, &layout.name) {
        Value::Null => "txn".to_owned(),
        Value::String(name) => name,
        code => code.to_string(),
    }
}

/// A spec of the user's own may mean anything by a name, except that a read reads.
fn gives_of(layout: &Layout, name: &str) -> Gives {
    let is_register = matches!(Object::Register.verb(name), Some(Verb::Read | Verb::Cas));
    match layout.keeps_groups || (layout.is_for_own_spec && !is_register) {
        true => Gives::Anything,
        false => Gives::of(name),
    }
}

impl<'a> Translator<'a> {
    fn new(layout: &'a Layout<'a>) -> Self {
        let (mut gives, mut has_results) = (FxHashMap::default(), FxHashSet::default());
        for op in &layout.ops {
            let name = name_of(layout, op.call);
            let is_set = |ret| {
                [&layout.result, &layout.echo]
                    .iter()
                    .any(|field| !is_zero(&layout.value(ret, field)))
            };
            if !has_results.contains(&name) && op.ret.is_some_and(is_set) {
                has_results.insert(name.clone());
            }
            gives
                .entry(name)
                .or_insert_with_key(|name| gives_of(layout, name));
        }
        Self {
            layout,
            outcomes: Outcomes::new(layout, |call| name_of(layout, call), has_results.clone()),
            is_text: layout.table.is_untyped && gives.keys().any(|name| plain(name) == "append"),
            gives,
            has_results,
            unread: layout.unread(),
            overlap: find_overlap(layout),
            reads_in_value: false,
            pending: 0,
            failed: 0,
        }
    }

    fn notes(&self) -> impl Iterator<Item = String> {
        let overlap = |line| {
            format!("one process has two calls open on line {line}, so the processes are not used")
        };
        let counts = || {
            format!(
                "by their outcomes, {} may have happened and {} failed",
                counted(self.pending, "operation"),
                self.failed
            )
        };
        [
            self.reads_in_value
                .then(|| "a read has its result where a write has its argument".to_owned()),
            self.is_text
                .then(|| "values are text, since they are appended".to_owned()),
            self.overlap.map(overlap),
            (self.pending + self.failed > 0).then(counts),
        ]
        .into_iter()
        .flatten()
    }

    fn warnings(&self) -> impl Iterator<Item = (u32, String)> {
        let layout = self.layout;
        let lacks_results =
            layout.result.is_empty() && layout.echo.is_empty() && !self.reads_in_value;
        let reads = self.gives.values().any(|&gives| gives == Gives::Value);
        let cause = "no field has a result, so every read found nothing";
        let results = (lacks_results && reads).then(|| (0, cause.to_owned()));
        [results, text_among_numbers(layout), total_overlap(layout)]
            .into_iter()
            .flatten()
    }

    fn item(&self, record: usize, field: &[usize], draft: &mut Draft) -> Result<Value, String> {
        let (table, Some(column)) = (self.layout.table, self.layout.column(record, field)) else {
            return Ok(Value::Null);
        };
        let value = table.parse(record, column, &mut draft.spellings)?;
        Ok(match table.written(record, column) {
            Some(text) if self.is_text && value.is_number() => String::from_utf8_lossy(text).into(),
            _ => value,
        })
    }

    /// The argument, and the columns that hold more than went into it.
    fn argument(
        &self,
        call: usize,
        gives: Gives,
        draft: &mut Draft,
    ) -> Result<(Value, Vec<usize>), String> {
        let layout = self.layout;
        let mut argument = self.item(call, &layout.argument, draft)?;
        let column = layout.column(call, &layout.argument);
        let is_list = column.is_some_and(|c| {
            ["args", "arguments", "params"].contains(&&*plain(&layout.table.columns[c].name))
        });
        if let Some(items) = argument
            .as_array_mut()
            .filter(|items| is_list && items.len() < 2)
        {
            argument = match items.pop() {
                // What a read is called with can only be its key.
                Some(key) if gives == Gives::Value && layout.key.is_empty() => json!([key, null]),
                item => item.unwrap_or_default(),
            };
        }
        let [old, new] = [&layout.old, &layout.new].map(|field| layout.column(call, field));
        let has_halves =
            !layout.old.is_empty() && (new.is_some() || old.is_some() || !argument.is_array());
        if gives != Gives::Cas || !has_halves {
            let is_set = |&column: &usize| !is_zero(&layout.table.value(call, column));
            return Ok((
                argument,
                old.into_iter().chain(new).filter(is_set).collect(),
            ));
        }
        let old = self.item(call, &layout.old, draft)?;
        Ok(match new {
            Some(_) => {
                let left = column.filter(|_| !is_zero(&argument));
                (
                    json!([old, self.item(call, &layout.new, draft)?]),
                    Vec::from_iter(left),
                )
            }
            None => (json!([old, argument]), Vec::new()),
        })
    }

    fn add(&mut self, record: usize, op: usize, assembler: &mut Assembler) -> Result<(), Fault> {
        let (layout, line) = (self.layout, self.layout.table.line(record));
        let mut draft = Draft::default();
        let (entry, doubt) = (self.entry(record, layout.ops[op], &mut draft))
            .map_err(|cause| Fault::Input(line, cause))?;
        // Every call of an event gets a row, and an interval gets the next.
        let row = if layout.events.is_some() {
            op
        } else {
            assembler.rows()
        };
        assembler.pair_next_by(op);
        assembler.add(&entry, &draft.parsed, &draft.spellings)?;
        if let Some(cause) = doubt {
            assembler.mark_uncertain(row, line, cause);
        }
        Ok(())
    }

    /// The entry for `record`, and the field that leaves open whether its operation happened.
    fn entry(
        &mut self,
        record: usize,
        op: Op,
        draft: &mut Draft,
    ) -> Result<(Entry<'a>, Option<String>), String> {
        let (layout, table) = (self.layout, self.layout.table);
        let (is_call, is_return) = (record == op.call, Some(record) == op.ret);
        let name = name_of(layout, op.call);
        let mut gives = self.gives[&name];
        let (mut argument, mut unread) = match is_call {
            true => self.argument(op.call, gives, draft)?,
            false => (
                self.argument(op.call, gives, &mut Draft::default())?.0,
                Vec::new(),
            ),
        };
        if gives == Gives::ValueOrBoolean {
            let has_boolean = || {
                op.ret
                    .is_some_and(|ret| layout.value(ret, &layout.result).is_boolean())
            };
            let is_take = self.has_results.contains(&name) && !has_boolean() || argument.is_null();
            gives = if is_take {
                Gives::Value
            } else {
                Gives::Boolean
            };
        }
        let mut entry = Entry {
            line: table.line(record),
            is_json: true,
            kind: Some(Token::Text(b"invoke")),
            ..Entry::default()
        };
        let (mut result, mut doubt) = (Value::Null, None);
        if is_return {
            result = self.result(record, (&name, gives), &argument, draft)?;
            let is_at_top = layout
                .column(record, &layout.argument)
                .is_some_and(|c| table.columns[c].parent.is_none());
            if is_call
                && gives == Gives::Value
                && is_at_top
                && !self.has_results.contains(&name)
                && layout.column(record, &layout.result).is_none()
                && argument.get(1) != Some(&Value::Null)
            {
                self.reads_in_value |= !argument.is_null();
                result = argument.take();
            }
            let mut outcome = self.outcomes.of(record, &name, gives, &result)?;
            // That the call succeeded does not overrule a result of its own.
            let own = layout
                .column(record, &layout.result)
                .or(layout.column(record, &layout.echo));
            let has_own = !result.is_null()
                && result != argument
                && own.is_some_and(|c| table.columns[c].parent.is_none());
            if let Some(told) = outcome
                .result
                .take()
                .filter(|told| !has_own || *told != true)
            {
                let is_lost =
                    told.is_boolean() && !is_zero(&result) && result != told && result != argument;
                unread.extend(layout.column(record, &layout.result).filter(|_| is_lost));
                result = told;
            } else if outcome.is_blind
                && result.is_null()
                && Object::Set.verb(&name) == Some(Verb::Remove)
            {
                result = self.argument(op.call, gives, draft)?.0;
            }
            if is_call {
                self.set_times(record, &mut entry, &mut outcome, &result, draft)?;
            }
            // Recorders fill in such a result where there was none.
            if outcome.kind == Kind::Info && (is_zero(&result) || result == -1) {
                result = Value::Null;
            }
            self.pending += usize::from(outcome.kind == Kind::Info);
            self.failed += usize::from(outcome.kind == Kind::Fail);
            entry.kind = match outcome.kind {
                Kind::Fail => Some(Token::Text(b"fail")),
                Kind::Info => Some(Token::Text(b"info")),
                _ => (!is_call).then_some(Token::Text(b"ok")),
            };
            unread.append(&mut outcome.unread);
            doubt = outcome.doubt;
        }
        if gives == Gives::Value && is_zero(&argument) {
            argument = Value::Null;
        }
        let process = layout.value(op.call, &layout.process);
        let process = draft.token(process).filter(|_| self.overlap.is_none());
        entry.process = process.or(layout.events.as_ref().map(|_| Token::Null));
        let has_name = is_call || layout.column(record, &layout.name).is_some();
        entry.f = draft.token(has_name.then(|| name_of(layout, record)).into());
        let key = layout
            .column(record, &layout.key)
            .map(|key| table.parse(record, key, &mut draft.spellings));
        entry.key = draft.token(key.transpose()?.unwrap_or_default());
        (entry.value, entry.result) = match is_call {
            true => (draft.token(argument), draft.token(result)),
            false => (draft.token(result).or(Some(Token::Null)), None),
        };
        let others = table
            .columns_of(record)
            .filter(|&c| self.unread[c] && layout.says_something(record, c));
        for column in others.chain(unread) {
            let (about, token) = (
                &table.columns[column],
                table.token(record, column, &mut draft.parsed),
            );
            let own_time = if is_call { Role::Start } else { Role::End };
            let is_time = !(is_call && is_return)
                && about.parent.is_none()
                && [Some(Role::Time), Some(own_time)].contains(&about.role);
            match token {
                _ if is_time && entry.time.is_none() => entry.time = Some(token),
                _ => entry
                    .unread
                    .push((Token::Text(about.name.as_bytes()), token)),
            }
        }
        Ok((entry, doubt))
    }

    fn result(
        &self,
        record: usize,
        (name, gives): (&str, Gives),
        argument: &Value,
        draft: &mut Draft,
    ) -> Result<Value, String> {
        let layout = self.layout;
        let (own, echo) = (
            layout.column(record, &layout.result),
            layout.column(record, &layout.echo),
        );
        let Some(column) = own.or(echo) else {
            return Ok(Value::Null);
        };
        let result = self.item(record, &[column], draft)?;
        if let Some(echo) = echo.filter(|&echo| echo != column) {
            let value = self.item(record, &[echo], &mut Draft::default())?;
            if !is_zero(&value) && value != result && value != *argument {
                let [first, second] =
                    [column, echo].map(|column| &layout.table.columns[column].path);
                return Err(format!(
                    "`{first}` and `{second}` could each be the `result`, and differ here; remove or rename one"
                ));
            }
        }
        // One struct for all outputs gives a write the value that was never set.
        let is_unset = layout.table.columns[column].parent.is_some()
            && !result.is_boolean()
            && !self.has_results.contains(name)
            && matches!(gives, Gives::Nothing | Gives::Cas | Gives::Boolean);
        Ok(if is_unset { Value::Null } else { result })
    }

    /// Porcupine has no pending operations, so recorders give those an end that cannot be meant.
    fn set_times(
        &self,
        record: usize,
        entry: &mut Entry<'a>,
        outcome: &mut Outcome,
        result: &Value,
        draft: &mut Draft,
    ) -> Result<(), String> {
        let (layout, table) = (self.layout, self.layout.table);
        let mut time = |field: &[usize]| {
            let Some(column) = layout.column(record, field) else {
                return Ok(None);
            };
            let token = table.token(record, column, &mut draft.parsed);
            let time = Time::read(&table.columns[column].path, token, &draft.parsed);
            time.map(|(time, _)| Some((token, time)))
        };
        let missing = || {
            format!(
                "`{}` needs the time of the call",
                table.columns[layout.start[0]].path
            )
        };
        let (call, start) = time(&layout.start)?.ok_or_else(missing)?;
        // An empty string is how a recorder whose times are strings leaves one out.
        let has_end = layout
            .column(record, &layout.end)
            .is_some_and(|column| table.written(record, column) != Some(b"\"\""));
        let end = time(if has_end { &layout.end } else { &[] })?
            .filter(|&(_, end)| !end.is_unset() || (end >= start && !end.is_endless()));
        if end.is_none()
            && (outcome.kind == Kind::Info || (outcome.kind == Kind::Ok && is_zero(result)))
        {
            (outcome.kind, outcome.doubt) = (Kind::Info, None);
        }
        (entry.call, entry.ret) = (Some(call), end.map(|(token, _)| token));
        Ok(())
    }
}
