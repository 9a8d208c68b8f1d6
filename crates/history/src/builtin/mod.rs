//! The specs that history files can name.
//!
//! A name and some settings go in, and a [`Spec`](crate::Spec) comes out. `vocabulary` maps the
//! names of operations to what they do, `settings` builds the spec, and `semantics` runs it in the
//! plainest way, on JSON values. That is the definition: every faster method is tested against it.

mod semantics;
mod settings;
mod vocabulary;

pub use semantics::BuiltinState;
pub(crate) use settings::Observation;
pub use settings::{Builtin, SpecError};
pub(crate) use vocabulary::{Object, Verb, same_name};
