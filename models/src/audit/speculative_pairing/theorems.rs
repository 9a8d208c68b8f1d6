//! What the paper says that its listings do for their clients.

use lariat::audit::About::Algorithm;
use lariat::audit::Outcome::Violated;
use lariat::audit::{Claim, Effort, Finding};
use lariat::model::Error;
use lariat::model::Property::{LockFree, WaitFree};

use super::repair::{PRINTED, REPAIRED, beside, sized, with_repair};
use crate::audit::checks::subject;

const FIGURES: &str = "michael-scott-figures";
const FIGURES_REPAIRED: &str = "michael-scott-figures-repaired";

pub(super) fn claims() -> Vec<Claim> {
    let refuted = |label, text, check: fn(&Effort) -> Result<Finding, Error>| {
        Claim::new(
            format!("speculative-pairing/{label}"),
            Algorithm,
            text,
            check,
        )
        .recorded(Violated)
    };
    vec![
        refuted(
            "theorem-3.1",
            "The queue is linearizable and lock-free, and deq is wait-free.",
            |effort| {
                let repaired = linearizability(effort)?.and(progress(effort)?);
                Ok(with_repair(
                    lost_item(effort)?.and(null_head(effort)?),
                    &repaired,
                ))
            },
        ),
        refuted(
            "theorem-b.8",
            "The queue is lock-free, and deq is wait-free.",
            |effort| Ok(with_repair(null_head(effort)?, &progress(effort)?)),
        ),
        refuted("theorem-b.9", "The queue is linearizable.", |effort| {
            Ok(with_repair(lost_item(effort)?, &linearizability(effort)?))
        }),
        refuted(
            "figure-3",
            "Figure 3 is the dequeue of the lock-free Michael-Scott queue.",
            figure_3,
        ),
        refuted(
            "figure-4",
            "Figure 4 is the enqueue of the Michael-Scott queue.",
            figure_4,
        ),
    ]
}

fn lost_item(effort: &Effort) -> Result<Finding, Error> {
    let report = effort
        .model(&sized(PRINTED, 1)?)
        .scenario("enq deq | deq")
        .run()?;
    Ok(Finding::from(report)
        .note("Reading: CloseQueue points `removed` at PICKET, as Figure 7 and the prose have it."))
}

fn null_head(effort: &Effort) -> Result<Finding, Error> {
    let report = effort
        .progress(&sized(PRINTED, 2)?, "deq,deq,deq")
        .check(WaitFree)?;
    Ok(Finding::from(report).note(
        "Reading: the illegible line 8 of deq is `ticket == idx`, as A.2 says, and a call \
               that dereferences null does not complete.",
    ))
}

fn linearizability(effort: &Effort) -> Result<Finding, Error> {
    let operations = effort.pick("enq=2,deq=4", "enq=4,deq=4");
    let check = |size| {
        effort
            .model(&sized(REPAIRED, size)?)
            .clients(3, operations)
            .run()
    };
    (1..=3).map(check).collect()
}

fn progress(effort: &Effort) -> Result<Finding, Error> {
    let usual = [
        (2, "enq,enq"),
        (2, "enq,deq"),
        (2, "deq,deq,deq"),
        (1, "deq,enq+deq"),
    ];
    let deep = [
        (2, "enq+deq,enq+deq"),
        (1, "enq,deq,deq"),
        (1, "enq,enq,enq"),
        (3, "deq,deq,deq,deq"),
    ];
    let check = |(size, processes): (u64, &str)| {
        let check = effort.progress(&sized(REPAIRED, size)?, processes);
        // Wait-free dequeues are lock-free too, so each type needs one search.
        let conditions = [("enq", LockFree), ("deq", WaitFree)].into_iter();
        let called = conditions.filter(|(operation, _)| processes.contains(operation));
        called
            .map(|(operation, property)| check.clone().op(operation).check(property))
            .collect::<Result<Finding, _>>()
    };
    effort.pick(usual, deep).into_iter().map(check).collect()
}

fn figure_3(effort: &Effort) -> Result<Finding, Error> {
    let lock_free = |name: &str| {
        effort
            .progress(&subject(name)?, "enq,deq")
            .check(LockFree)
            .map(Finding::from)
    };
    let printed = lock_free(&format!("{FIGURES}/no-tail-help"))?.note(
        "Reading: indentation decides each `else`. Figure 4 is repaired, so that only this \
               figure is judged.",
    );
    Ok(with_repair(printed, &lock_free(FIGURES_REPAIRED)?))
}

fn figure_4(effort: &Effort) -> Result<Finding, Error> {
    let run = |name: &str, scenario| {
        effort
            .model(&subject(name)?)
            .scenario(scenario)
            .run()
            .map(Finding::from)
    };
    let printed = run(FIGURES, "enq enq")?
        .note("Reading: `exit` leaves the loop, so that line 12 runs, as in section 2.");
    let returning = run(&format!("{FIGURES}/exit-returns"), "enq deq")?;
    let printed = beside(
        printed,
        "If `exit` returns instead, the two figures together",
        &returning,
    );
    let repaired = effort
        .model(&subject(FIGURES_REPAIRED)?)
        .clients(3, "enq=2,deq=3")
        .run()?;
    Ok(with_repair(printed, &repaired.into()))
}
