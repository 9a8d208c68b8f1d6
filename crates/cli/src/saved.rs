//! What `--save` writes.

use std::path::PathBuf;

use lariat::model::{Subject, Witness};
use lariat::verify::Params;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::status::Result;
use crate::{files, output};

const FORMAT_VERSION: u64 = 1;
const KIND: &str = "test-failure";

#[derive(clap::Args, Debug)]
pub struct SaveArgs {
    /// Save the counterexample, for `lariat replay`
    #[arg(id = "save", long, value_name = "FILE", help_heading = "Output")]
    pub path: Option<PathBuf>,
}

impl SaveArgs {
    pub fn write(&self, witness: Option<&Witness>) -> Result<()> {
        self.write_text(witness.map(|witness| witness.counterexample().to_json()))
    }

    pub fn write_text(&self, line: Option<String>) -> Result<()> {
        match (&self.path, line) {
            (Some(path), Some(line)) => files::write(path, line + "\n")?,
            (Some(path), None) => output::warning(format!(
                "there is no counterexample to save in {}",
                path.display()
            )),
            (None, _) => {}
        }
        Ok(())
    }
}

/// A failing run on real threads, or under shuttle or loom.
#[derive(Serialize, Deserialize)]
pub struct TestFailure {
    pub algorithm: String,
    #[serde(default)]
    pub params: Params,
    pub token: String,
}

impl TestFailure {
    /// The file for the report's witness, if it has one.
    pub fn text(subject: &Subject, report: &lariat::harness::Report) -> Option<String> {
        let failure = Self {
            algorithm: subject.name().to_owned(),
            params: subject.params().clone(),
            token: report.witness()?.token().to_owned(),
        };
        let header = json!({"lariat": FORMAT_VERSION, "kind": KIND});
        Some(output::merged(header, json!(failure)).to_string())
    }

    /// Reads such a file, or a result of `--json` that has a token. `None` for any other text.
    pub fn recognize(text: &str) -> Result<Option<Self>> {
        let values = serde_json::Deserializer::from_str(text.trim_start_matches('\u{feff}'));
        let Some(Ok(mut fields)) = values.into_iter::<Value>().next() else {
            return Ok(None);
        };
        if fields["witness"]["token"].is_string() {
            fields["token"] = fields["witness"]["token"].take();
        } else if fields["kind"] != KIND {
            return Ok(None);
        }
        match fields["lariat"].as_u64() {
            Some(version) if version > FORMAT_VERSION => Err(format!(
                "it has format version {version}; this release reads up to {FORMAT_VERSION}"
            )
            .into()),
            _ => Ok(Some(Self::deserialize(fields)?)),
        }
    }
}
