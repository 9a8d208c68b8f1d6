//! The claims of "Differentiated nonblocking".

mod experiments;
mod progress;
mod safety;

use lariat::audit::Claim;

pub(super) fn claims() -> Vec<Claim> {
    let parts = [progress::claims, safety::claims, experiments::claims];
    parts.iter().flat_map(|part| part()).collect()
}
