//! What the folder of a Jepsen or Maelstrom run says about its history.
//!
//! Its own checker may ask for more than linearizability, or for less. The verdict stays, but a
//! note says why the two may differ.

/// Maelstrom's workloads that promise only eventual consistency.
const EVENTUAL: [&str; 3] = ["g-set", "g-counter", "pn-counter"];

/// Maelstrom's workloads that test no built-in object.
const WITHOUT_SPEC: [&str; 4] = ["echo", "unique-ids", "broadcast", "kafka"];

#[derive(Clone, Debug)]
pub(crate) struct RunFolder {
    /// The name of the folder above it.
    pub workload: String,
    /// What its `results.edn` concludes, if that is true or false.
    pub is_valid: Option<bool>,
    /// Whether the history comes from the log of a run that has no results.
    pub is_unfinished: bool,
}

impl RunFolder {
    /// Why no spec is inferred, if this is such a workload.
    pub(super) fn lacks_spec(&self) -> Option<String> {
        let workload = WITHOUT_SPEC.iter().find(|&&name| name == self.workload)?;
        Some(format!(
            "no built-in spec fits Maelstrom's `{workload}` workload; name only the folders to \
             check, such as store/lin-kv, or give a spec with --spec-command"
        ))
    }

    /// What a reader should know beside a verdict of `holds`, or else of `violated`.
    pub fn note(&self, holds: bool) -> Option<String> {
        let note = match (holds, self.is_valid) {
            (false, _) if EVENTUAL.contains(&&*self.workload) => {
                return Some(format!(
                    "Maelstrom's `{}` workload asks only for eventual consistency, so this need \
                     not be a fault",
                    self.workload
                ));
            }
            (false, Some(true)) => {
                "results.edn calls this run valid; its checker may ask for less than linearizability"
            }
            (true, Some(false)) => {
                "results.edn calls this run invalid; its checkers also test other things, such as \
                 that each kind of operation sometimes succeeds"
            }
            (true, _) if self.is_unfinished => {
                "this run did not finish, so the verdict covers only what its log has"
            }
            _ => return None,
        };
        Some(note.to_owned())
    }
}
