//! The claims of "Differentiated nonblocking".

mod progress;
mod safety;

use lariat_audit::Claim;

pub(super) fn claims() -> Vec<Claim> {
    progress::claims()
        .into_iter()
        .chain(safety::claims())
        .collect()
}
