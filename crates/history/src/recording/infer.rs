//! What a file's header and operations say about its spec.

use super::store::Recording;
use super::values::Id;
use crate::builtin::{Builtin, Object, SpecError, same_name};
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
            .is_some_and(|name| !Builtin::named(name).is_ok_and(|own| own.object == spec.object))
        {
            return Ok(spec);
        }
        let unsuitable = |error: SpecError| self.error(1, error.0);
        if let Some(initial) = &self.header.initial {
            spec = spec.with_initial(initial.clone()).map_err(unsuitable)?;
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
            None => self.infer_spec()?,
        })
    }

    fn infer_spec(&self) -> Result<Builtin, ReadError> {
        let names = || self.names.iter().map(|name| name.text.as_str());
        let knows = |object: &Object| names().all(|name| object.verb(name).is_some());
        let fitting: Vec<Object> = Object::ALL.into_iter().filter(knows).collect();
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
        let has_keys = self.rows.iter().any(|row| row.key != Id::NULL) && !self.independent;
        let object = match (fitting.as_slice(), usual.as_slice()) {
            // Without operations every spec gives the same answer.
            _ if self.names.is_empty() => Object::Register,
            _ if has_keys && fitting.contains(&Object::Kv) => Object::Kv,
            ([only], _) | (_, &[only]) => *only,
            _ if says_queue && fitting.contains(&Object::Queue) => Object::Queue,
            _ => return Err(self.cannot_infer(&fitting)),
        };
        Ok(Builtin::new(object))
    }

    fn cannot_infer(&self, fitting: &[Object]) -> ReadError {
        let is_unknown = |name: &str| Object::ALL.iter().all(|object| object.verb(name).is_none());
        if let Some(name) = self.names.iter().find(|name| is_unknown(&name.text)) {
            let cause = format!(
                "unknown operation `{}`: no built-in spec has it",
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
