//! The arguments that pick an entry of the catalogue.

use lariat::model::Subject;
use lariat::verify::{Catalogue, Entry};
use serde_json::{Value, json};

use crate::output;
use crate::status::Result;

#[derive(clap::Args, Debug)]
pub struct AlgorithmArgs {
    /// A name from `list`; it may be left out where there is only one, apart from its variants
    algorithm: Option<String>,

    /// Set a parameter of the algorithm, as in size=2
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parse_param)]
    params: Vec<(String, u64)>,
}

impl AlgorithmArgs {
    pub fn find<'a>(&self, catalogue: &'a Catalogue) -> Result<(&'a Entry, Subject)> {
        let entry = match &self.algorithm {
            Some(name) => catalogue.find(name)?,
            None => only_entry(catalogue)?,
        };
        let subject = entry.subject(&self.params.iter().cloned().collect())?;
        Ok((entry, subject))
    }
}

fn only_entry(catalogue: &Catalogue) -> Result<&Entry> {
    let (first, others) = (catalogue.entries().split_first()).ok_or("there is no algorithm")?;
    let variants = format!("{}/", first.name());
    match others
        .iter()
        .all(|entry| entry.name().starts_with(&variants))
    {
        true => Ok(first),
        false => Err("name an ALGORITHM, since there are several; `list` names them all".into()),
    }
}

/// The object `fields`, with the keys that name the subject.
pub fn about(subject: &Subject, fields: Value) -> Value {
    output::merged(
        json!({"algorithm": subject.name(), "params": subject.params()}),
        fields,
    )
}

/// The operation type that `name` abbreviates.
pub fn full_name(subject: &Subject, name: &str) -> Result<&'static str> {
    Ok(subject.ops()[subject.kind(name)?].name())
}

fn parse_param(text: &str) -> std::result::Result<(String, u64), &'static str> {
    let pair = text
        .split_once('=')
        .and_then(|(name, value)| Some((name.trim().to_owned(), value.trim().parse().ok()?)));
    pair.ok_or("expected a name and a whole number, such as size=2")
}
