//! A counterexample as it is saved: a schedule, and what it claims to show.

use std::collections::BTreeMap;

use lariat_machine::Brought;
use lariat_progress::{Error, Property};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::memory_model::MemoryModel;
use crate::subject::Subject;

const FORMAT_VERSION: u64 = 1;
const KIND: &str = "counterexample";

/// What a counterexample shows.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Violation {
    /// Its history is not linearizable.
    NotLinearizable,
    /// Its last step is a null dereference, a use after free, a double free or a panic.
    #[non_exhaustive]
    Fault {
        /// Which of these.
        cause: String,
    },
    /// It ends with every pending operation blocked, or spinning for ever.
    Deadlock,
    /// Its last call does not finish although it runs alone.
    Hang,
    /// It refutes an invariant, an order or a bound that was given as code. The code is not saved,
    /// so a later replay shows only that the schedule runs.
    #[non_exhaustive]
    Claim {
        /// What the check said of it.
        finding: String,
    },
    /// Its cycle violates a progress condition.
    #[non_exhaustive]
    Starvation {
        /// The condition.
        property: Property,
        /// The process that starves.
        victim: usize,
        /// The type of the operation that it starves in.
        op: String,
    },
}

/// One entry of a schedule: a call, or else the next step of a process.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Step {
    pub(crate) process: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) call: Option<String>,
    /// The choice for each of the call's arguments that has one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) picks: Vec<usize>,
    /// The call's items. Any that are missing are fresh.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) items: Vec<Brought>,
    /// The step's choice; see `Execution::options`.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) choice: usize,
    /// Whether it is no step of the process, but the oldest store in its buffer reaching memory.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) lands: bool,
}

fn is_zero(number: &usize) -> bool {
    *number == 0
}

impl Step {
    pub(crate) fn call(
        process: usize,
        operation: &str,
        picks: Vec<usize>,
        mut items: Vec<Brought>,
    ) -> Self {
        while items.pop_if(|last| *last == Brought::Fresh).is_some() {}
        Self {
            process,
            call: Some(operation.to_owned()),
            picks,
            items,
            choice: 0,
            lands: false,
        }
    }

    pub(crate) fn next(process: usize, choice: usize) -> Self {
        Self {
            process,
            call: None,
            picks: Vec::new(),
            items: Vec::new(),
            choice,
            lands: false,
        }
    }

    pub(crate) fn landing(process: usize) -> Self {
        Self {
            lands: true,
            ..Self::next(process, 0)
        }
    }
}

/// A schedule on which an algorithm goes wrong.
///
/// It lists every step, with the allocator's choices, so it does not depend on how the model
/// checker found it.
///
/// ```
/// # use lariat_algorithms::michael_scott::{MichaelScott, Variant};
/// # use lariat_explore::*;
/// let queue = Subject::new::<MichaelScott>("queue", Variant::Printed);
/// let report = ProgressCheck::new(&queue, "enq,enq").check(Property::WaitFree)?;
/// let saved = report.witness().unwrap().counterexample().to_json();
///
/// let witness = Counterexample::from_json(&saved)?.replay(&queue, 50)?;
/// assert!(witness.summary().contains("in 50 laps"));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counterexample {
    lariat: u64,
    kind: String,
    algorithm: String,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    params: BTreeMap<String, u64>,
    pub(super) processes: usize,
    #[serde(default, skip_serializing_if = "MemoryModel::is_sequential")]
    pub(super) memory: MemoryModel,
    /// The numbers of the items that the code names, which fresh items skip.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) constants: Vec<u32>,
    pub(super) violation: Violation,
    pub(super) stem: Vec<Step>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) cycle: Vec<Step>,
}

impl Counterexample {
    pub(crate) fn new(
        subject: &Subject,
        processes: usize,
        constants: &[u32],
        violation: Violation,
        stem: Vec<Step>,
        cycle: Vec<Step>,
    ) -> Self {
        let (algorithm, params) = (subject.name().to_owned(), subject.params().clone());
        Self {
            lariat: FORMAT_VERSION,
            kind: KIND.to_owned(),
            algorithm,
            params,
            processes,
            memory: subject.memory,
            constants: constants.to_vec(),
            violation,
            stem,
            cycle,
        }
    }

    /// Reads what [`to_json`](Self::to_json) of this or an earlier release wrote, or a result
    /// of the command line that has it as its `witness`.
    ///
    /// # Errors
    /// If the text is anything else.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        let text = text.trim_start_matches('\u{feff}');
        let malformed =
            |error: serde_json::Error| Error::Format(format!("not a counterexample: {error}"));
        let header = serde_json::Deserializer::from_str(text)
            .into_iter::<Value>()
            .next();
        let header = header
            .ok_or_else(|| Error::Format("not a counterexample: it is empty".into()))?
            .map_err(malformed)?;
        match header["lariat"].as_u64() {
            None if header["witness"]["lariat"].is_u64() => {
                Self::from_json(&header["witness"].to_string())
            }
            Some(version) if version > FORMAT_VERSION => Err(Error::Format(format!(
                "it has format version {version}; this release reads up to {FORMAT_VERSION}"
            ))),
            None if header["verdict"].is_string() => Err(Error::Format(
                "not a counterexample: this result has no schedule as its witness".into(),
            )),
            _ if header["kind"] != KIND => Err(Error::Format(
                "not a counterexample; a history is read by `lariat check`".into(),
            )),
            _ => serde_json::from_str(text).map_err(malformed),
        }
    }

    /// One line of JSON.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("every key is a string")
    }

    /// The name of the subject that it was found in.
    pub fn algorithm(&self) -> &str {
        &self.algorithm
    }

    /// That subject's parameters.
    pub fn params(&self) -> &BTreeMap<String, u64> {
        &self.params
    }

    /// What it shows.
    pub fn violation(&self) -> &Violation {
        &self.violation
    }
}
