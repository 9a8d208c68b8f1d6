//! The claims of "Replacing competition with cooperation to achieve scalable lock-free FIFO
//! queues".

mod commit_points;
mod competition;
mod lists;
mod memory;
mod repair;
mod theorems;

use lariat::audit::Claim;

pub(super) fn claims() -> Vec<Claim> {
    let parts = [
        theorems::claims,
        commit_points::claims,
        lists::claims,
        competition::claims,
        memory::claims,
    ];
    parts.iter().flat_map(|part| part()).collect()
}

#[cfg(test)]
mod tests {
    use lariat::audit::Effort;
    use lariat::model::Error;

    use super::*;

    /// These results are in `docs/audit.md`, and no outcome depends on them.
    #[test]
    fn the_side_findings_stay_violated() -> Result<(), Error> {
        for (label, what) in [
            ("figure-4", "If `exit` returns"),
            ("section-1-one-fai", "With the repair"),
            (
                "section-2-dequeue",
                "Cooperative for {enq} by the definition's letter",
            ),
        ] {
            let claim = claims()
                .into_iter()
                .find(|claim| claim.id().ends_with(label));
            let audited = claim.unwrap().audit(&Effort::default())?;
            let is_it = |line: &String| line.starts_with(what) && line.ends_with(": violated.");
            assert!(audited.finding().found().iter().any(is_it), "{audited}");
        }
        Ok(())
    }
}
