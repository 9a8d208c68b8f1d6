//! A referee's audit of a draft about a new algorithm: a counter that tries one compare-and-swap
//! and then falls back on fetch-and-add. Its theorem is right, and part of its proof is not.

use lariat::audit::{About, Claim, Effort, Outcome, summary};
use lariat::memory::{Addr, Algorithm, CounterOp, Memory, Reply, Setup, Ticket};
use lariat::model::inspect::{Event, Quantity};
use lariat::model::{Error, Property, Subject};

struct HopefulCounter {
    count: Addr<Ticket>,
}

impl Algorithm for HopefulCounter {
    type Op = CounterOp;
    type Config = ();

    fn new(m: &impl Setup, _: &()) -> Self {
        Self {
            count: m.cell("count", Ticket::new(0)),
        }
    }

    fn apply(&self, m: &impl Memory, op: CounterOp) -> Reply {
        let seen = m.line(1).load(self.count);
        if op == CounterOp::Read || m.line(2).cas(self.count, seen, seen + 1) {
            return seen.into();
        }
        m.line(3).fetch_add(self.count, 1).into()
    }
}

fn counter() -> Subject {
    Subject::new::<HopefulCounter>("hopeful-counter", ())
}

fn claims() -> Vec<Claim> {
    vec![
        Claim::new(
            "draft/theorem-1",
            About::Algorithm,
            "The counter is linearizable and wait-free.",
            |effort| {
                let linearizable = effort
                    .model(&counter())
                    .clients(3, "fetch-add=3,read=2")
                    .run()?;
                let wait_free = effort
                    .progress(&counter(), "fetch-add,fetch-add,read")
                    .check(Property::WaitFree)?;
                Ok([linearizable, wait_free].into_iter().collect())
            },
        ),
        Claim::new(
            "draft/lemma-2",
            About::Proof,
            "The count never goes down.",
            |effort| {
                let report = effort
                    .model(&counter())
                    .invariant(0, |highest, _, memory| {
                        let count = memory.cell("count").number();
                        if count < std::mem::replace(highest, count) {
                            Err("It went down.".into())
                        } else {
                            Ok(())
                        }
                    })?;
                Ok(report.into())
            },
        ),
        Claim::new(
            "draft/lemma-3",
            About::Proof,
            "An increment takes at most three steps.",
            |effort| {
                Ok(effort
                    .model(&counter())
                    .maximum(3, &Quantity::steps("fetch-add"))?
                    .into())
            },
        ),
        Claim::new(
            "draft/lemma-4",
            About::Proof,
            "Every operation takes effect at line 1.",
            |effort| {
                let is_point = |event: &Event| event.line() == Some(1);
                let order = |log: &[Event]| {
                    Ok(log
                        .iter()
                        .filter(|event| is_point(event))
                        .map(Event::call)
                        .collect())
                };
                Ok(effort.model(&counter()).order(is_point, order)?.into())
            },
        )
        .recorded(Outcome::Violated),
    ]
}

fn main() -> Result<(), Error> {
    let results = claims()
        .iter()
        .map(|claim| claim.audit(&Effort::default()))
        .collect::<Result<Vec<_>, _>>()?;
    for audited in &results {
        println!("{audited}\n");
        assert!(audited.is_as_recorded());
    }
    println!("{}", summary(&results));
    Ok(())
}

#[test]
fn each_claim_has_its_recorded_outcome() -> Result<(), Error> {
    main()
}
