//! What a file's header and operations say about its spec.

use super::run_folder::RunFolder;
use super::store::{Recording, Row};
use super::values::Id;
use crate::builtin::{Builtin, Object, SpecError, Step, Verb, names_smallest, same_name};
use crate::error::ReadError;
use crate::text::brief;

impl Recording {
    /// The spec that the file's first line names.
    pub fn spec_name(&self) -> Option<&str> {
        self.header.spec.as_deref()
    }

    /// Gives `spec` the settings in the file's first line, unless that line names another spec.
    ///
    /// # Errors
    ///
    /// If they do not suit it.
    pub fn configure(&self, mut spec: Builtin) -> Result<Builtin, ReadError> {
        if self
            .spec_name()
            .is_some_and(|name| !Builtin::named(name).is_ok_and(|own| own.name() == spec.name()))
        {
            return Ok(spec);
        }
        let unsuitable = |error: SpecError| self.error(1, error.0);
        if let Some(initial) = &self.header.initial {
            spec = spec.with_initial(initial.clone()).map_err(unsuitable)?;
        }
        if self.header.any_initial == Some(true) {
            spec = spec.with_any_initial().map_err(unsuitable)?;
        }
        if let Some(capacity) = self.header.capacity {
            spec = spec.with_capacity(capacity).map_err(unsuitable)?;
        }
        spec.null_read_any |= self.header.null_read.as_deref() == Some("any");
        Ok(spec)
    }

    /// The built-in spec that the file names or, failing that, that its operations imply.
    ///
    /// # Errors
    ///
    /// If it names an unknown one, or its operations fit several or none.
    pub fn spec(&self) -> Result<Builtin, ReadError> {
        self.configure(match self.spec_name() {
            Some(name) => Builtin::named(name).map_err(|error| self.error(1, error.0))?,
            None => self.unless_lacking_spec(self.with_keys_inferred()?.infer_spec())?,
        })
    }

    /// Kafka's `send` and `poll` are a queue's names too, but its items stay in the log.
    fn unless_lacking_spec(
        &self,
        inferred: Result<Builtin, ReadError>,
    ) -> Result<Builtin, ReadError> {
        let sends = self.names.iter().any(|name| name.text == "send");
        match self.notes.run.as_ref().and_then(RunFolder::lacks_spec) {
            Some(cause) if inferred.is_err() || sends => Err(self.error(0, cause)),
            _ => inferred,
        }
    }

    fn infer_spec(&self) -> Result<Builtin, ReadError> {
        let names = || self.names.iter().map(|name| name.text.as_str());
        let knows = |object: &Object| names().all(|name| object.verb(name).is_some());
        let has_keys = self.rows.iter().any(|row| row.key != Id::NULL);
        let is_verb = |name: &str, verb| Object::Register.verb(name) == Some(verb);
        let is_possible = |object: &Object| match object {
            // It has a queue's names.
            Object::Bag => false,
            Object::MultiRegister => {
                names().any(|name| same_name(name, "txn") || same_name(name, "transaction"))
                    || self.has_only_transactions()
            }
            Object::Set => names().all(|name| !is_verb(name, Verb::Read)) || self.reads_lists(),
            _ => true,
        };
        let mut fitting = Vec::from_iter(Object::ALL.into_iter().filter(knows).filter(is_possible));
        // Where the names fit two specs, the values may tell which.
        for (object, rival, is_ruled_out) in [
            (Object::Counter, Object::Set, names().count() > 1),
            (Object::Kv, Object::Register, !has_keys && !self.is_empty()),
            (
                Object::Kv,
                Object::Register,
                names().any(|name| is_verb(name, Verb::Cas))
                    && (self.independent
                        || self.rows.iter().all(|row| row.key == self.rows[0].key)),
            ),
        ] {
            if is_ruled_out
                && fitting.contains(&rival)
                && (rival != Object::Set || self.reads_lists())
            {
                fitting.retain(|&other| other != object);
            }
        }
        let is_usual = |object: &&Object| {
            names().all(|name| {
                object
                    .vocabulary()
                    .iter()
                    .any(|(_, known)| same_name(known[0], name))
            })
        };
        let usual: Vec<&Object> = fitting.iter().filter(is_usual).collect();
        let says_queue = names().any(|name| {
            ["enq", "deq", "enqueue", "dequeue"]
                .iter()
                .any(|q| same_name(q, name))
        });
        let has_keys = has_keys && !self.independent;
        let object = match (fitting.as_slice(), usual.as_slice()) {
            // Without operations every spec gives the same answer.
            _ if self.names.is_empty() => Object::Register,
            _ if fitting.contains(&Object::MultiRegister) => Object::MultiRegister,
            _ if has_keys && fitting.contains(&Object::Kv) => Object::Kv,
            ([only], _) | (_, &[only]) => *only,
            _ if says_queue && fitting.contains(&Object::Queue) => Object::Queue,
            _ if names().all(|name| is_verb(name, Verb::Read)) && self.reads_suit_a_register() => {
                Object::Register
            }
            _ => return Err(self.cannot_infer(&fitting)),
        };
        Ok(
            match names().any(|name| names_smallest(name) == Some(true)) {
                true => Builtin::min_priority_queue(),
                false => Builtin::new(object),
            },
        )
    }

    /// Whether every argument is a list of steps such as `["read", k, v]`.
    fn has_only_transactions(&self) -> bool {
        let is_txn = |row: &Row| {
            let argument = self.values.get(row.argument);
            Step::is_list(&argument) && Step::all(&argument).next().is_some()
        };
        !self.is_empty() && self.rows.iter().all(is_txn)
    }

    /// Whether the first read that found anything found a list.
    fn reads_lists(&self) -> bool {
        let is_read = Vec::from_iter(self.names.iter().map(|name| same_name(&name.text, "read")));
        let mut reads = self.rows.iter().filter(|row| is_read[row.name as usize]);
        let found = reads.find(|row| row.result != Id::NULL);
        found.is_some_and(|row| self.values.get(row.result).is_array())
    }

    /// Whether, of a history of reads alone, no other spec could make more than a register does.
    /// A counter starts as 0, a set as `[]`, and a key reads as `""`.
    fn reads_suit_a_register(&self) -> bool {
        let is_start = |id: Id| {
            id.small() == Some(0) || id == Id::EMPTY_STRING || self.values.text(id).starts_with('[')
        };
        !self.rows.iter().any(|row| is_start(row.result))
    }

    fn cannot_infer(&self, fitting: &[Object]) -> ReadError {
        let is_unknown = |name: &str| Object::ALL.iter().all(|object| object.verb(name).is_none());
        if let Some(name) = self.names.iter().find(|name| is_unknown(&name.text)) {
            let cause = format!(
                "unknown operation `{}`: no built-in spec has it (--spec-command takes one of your own)",
                brief(&name.text)
            );
            return self.error(name.first_line, cause);
        }
        let names: Vec<String> = self
            .names
            .iter()
            .take(8)
            .map(|name| brief(&name.text))
            .collect();
        let specs: Vec<&str> = fitting
            .iter()
            .map(|&object| Builtin::new(object).name())
            .collect();
        let fit = if specs.is_empty() {
            "no one spec".to_owned()
        } else {
            specs.join(" or ")
        };
        self.error(
            0,
            format!(
                "the operations ({}) fit {fit}; name the spec with --spec",
                names.join(", ")
            ),
        )
    }
}
