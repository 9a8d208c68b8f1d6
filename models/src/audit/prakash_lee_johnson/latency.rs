//! The step counts of section IV-E.
//!
//! The paper defines system latency by the steps taken "without completing an operation". Its
//! argument calls an operation complete once anybody has made its last change to the queue. In
//! the usual sense, an operation completes when it returns. The two give different answers.

use lariat::audit::About::Algorithm;
use lariat::audit::{Claim, Effort, Finding, Outcome};
use lariat::model::Error;
use lariat::model::inspect::{Event, Quantity};

use super::invariants::change;
use super::labels::{QUEUE, is_decisive, is_final, operation};
use crate::audit::checks::{each_scenario, subject};
use crate::audit::contest::{self, Rules};

/// A limit that lets a search find the maximum, and stops it if the count has none.
const ENDLESS: u64 = 10_000;

/// When an operation is complete.
#[derive(Clone, Copy, PartialEq)]
enum Completion {
    LastChange,
    Return,
}

/// An empty dequeue makes no change, and is complete when it returns.
fn is_last_change(event: &Event) -> bool {
    change(event).is_some_and(is_final)
        || event.op() == "dequeue" && event.result().is_some_and(|item| item.is_null())
}

/// The exact latency for a few processes, and its growth under contention for many.
fn latency_is_linear(effort: &Effort, completion: Completion) -> Result<Finding, Error> {
    let queue = subject(QUEUE)?;
    let quantity = match completion {
        Completion::LastChange => Quantity::latency_until(is_last_change),
        Completion::Return => Quantity::latency(),
    };
    let usual = ["enq", "enq | enq", "enq | enq | enq"];
    let deep = ["enq deq", "enq deq | enq deq", "enq deq | enq | enq"];
    let exact = each_scenario(effort, &queue, &effort.pick(usual, deep), |check| {
        check.maximum(ENDLESS, &quantity)
    })?;

    let rules = Rules {
        is_contested: |label| operation(label).is_some(),
        decides: |label| operation(label).is_some_and(is_decisive),
        completes: (completion == Completion::LastChange)
            .then_some(|label| operation(label).is_some_and(is_final)),
    };
    Ok(contest::is_linear(effort, &queue, rules)?.and(exact))
}

/// A call that runs alone takes no more steps on a long queue than on one of up to three items.
fn steps_ignore_size(effort: &Effort) -> Result<Finding, Error> {
    let queue = subject(QUEUE)?;
    let measure = |call, length, limit| {
        let scenario = "enq ".repeat(length) + &"deq ".repeat(length);
        let check = effort.model(&queue).scenario(&scenario);
        check.maximum(limit, &Quantity::steps(call))
    };
    let compare = |call| {
        let short = measure(call, 3, ENDLESS)?;
        let long = measure(call, effort.pick(8, 30), short.most())?;
        Ok(Finding::from(short).and(long))
    };
    ["enqueue", "dequeue"].into_iter().map(compare).collect()
}

pub(super) fn claims() -> Vec<Claim> {
    vec![
        Claim::new(
            "prakash-lee-johnson/latency",
            Algorithm,
            "System latency is O(n) (IV-E), where an operation is complete once any process has \
             made its last change.",
            |effort| latency_is_linear(effort, Completion::LastChange),
        ),
        Claim::new(
            "prakash-lee-johnson/latency-until-return",
            Algorithm,
            "System latency is O(n) (IV-E), where an operation is complete when it returns.",
            |effort| latency_is_linear(effort, Completion::Return),
        )
        .recorded(Outcome::Violated),
        Claim::new(
            "prakash-lee-johnson/steps-ignore-size",
            Algorithm,
            "The steps of an enqueue and of a dequeue are independent of the queue's size (IV-E).",
            steps_ignore_size,
        ),
    ]
}
