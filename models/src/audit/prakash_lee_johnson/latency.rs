//! The step counts of section IV-E.
//!
//! The paper defines system latency by the steps taken "without completing an operation". Its
//! argument calls an operation complete once anybody has made its last change to the queue. In
//! the usual sense, an operation completes when it returns. The two give different answers.

use lariat_audit::About::Algorithm;
use lariat_audit::{Claim, Effort, Finding, Outcome};
use lariat_explore::concrete::Execution;
use lariat_explore::inspect::{Event, Quantity};
use lariat_explore::{Error, Subject};
use lariat_history::Scope;
use lariat_memory::machine::Label;

use super::invariants::change;
use super::{QUEUE, is_decisive, is_final, operation};
use crate::audit::subject;

/// Growth as a higher power of n than this is not linear.
const LINEAR: f64 = 1.25;

/// A limit that lets a search find the maximum, and stops it if the count has none.
const ENDLESS: u64 = 10_000;

/// When an operation is complete.
#[derive(Clone, Copy, PartialEq)]
enum Completion {
    LastChange,
    Return,
}

/// An execution in which each process makes one call, and all contend for every change.
struct Contest {
    execution: Execution,
    completion: Completion,
    /// The steps since the last completion, and the most there have been.
    steps: u64,
    most: u64,
}

impl Contest {
    /// The latency when `n` processes call this operation, on a queue with an item for each.
    fn latency(
        queue: &Subject,
        call: &str,
        n: usize,
        completion: Completion,
    ) -> Result<u64, Error> {
        let mut contest = Self {
            execution: Execution::new(queue.implementation(), n).map_err(fault)?,
            completion,
            steps: 0,
            most: 0,
        };
        for _ in 0..n {
            contest.invoke(0, queue.kind("enqueue")?)?;
            contest.finish(0)?;
        }
        for process in 0..n {
            contest.invoke(process, queue.kind(call)?)?;
        }
        // All read the queue and then all try their change. Whoever decides its call stalls.
        let mut contenders = Vec::from_iter(0..n);
        while !contenders.is_empty() {
            for &process in &contenders {
                while contest.is_reading(process) {
                    contest.step(process)?;
                }
            }
            for process in std::mem::take(&mut contenders) {
                if contest.execution.pending(process).is_some() && !contest.step(process)? {
                    contenders.push(process);
                }
            }
        }
        (0..n).try_for_each(|process| contest.finish(process))?;
        Ok(contest.most)
    }

    fn invoke(&mut self, process: usize, kind: usize) -> Result<(), Error> {
        let call = self.execution.invocation(process, kind, |_| 0);
        let call = call.expect("a queue's calls need no handle");
        self.execution.invoke(process, call).map_err(fault)?;
        Ok(())
    }

    fn finish(&mut self, process: usize) -> Result<(), Error> {
        while self.execution.pending(process).is_some() {
            self.step(process)?;
        }
        Ok(())
    }

    fn is_reading(&self, process: usize) -> bool {
        let next = self.execution.pending(process);
        next.is_some_and(|next| attempt(next.site.label).is_none())
    }

    /// Takes a step, and says whether it was the call's decisive operation.
    fn step(&mut self, process: usize) -> Result<bool, Error> {
        let result = self.execution.step(process, 0).map_err(fault)?;
        let event = self.execution.last_event();
        let made = event.as_ref().filter(|event| event.succeeded);
        let change = made.and_then(|event| attempt(event.site.label));
        let completes = match self.completion {
            Completion::LastChange => change.is_some_and(is_final),
            Completion::Return => result.is_some(),
        };
        self.steps = if completes { 0 } else { self.steps + 1 };
        self.most = self.most.max(self.steps);
        Ok(change.is_some_and(is_decisive))
    }
}

fn attempt(label: Label) -> Option<&'static str> {
    match label {
        Label::Text(label) => operation(label),
        _ => None,
    }
}

fn fault(fault: impl std::fmt::Display) -> Error {
    Error::Usage(format!("{QUEUE} fails under contention: {fault}"))
}

/// An empty dequeue makes no change, and is complete when it returns.
fn is_last_change(event: &Event) -> bool {
    change(event).is_some_and(is_final)
        || event.operation() == "dequeue" && event.result().is_some_and(|item| item.is_null())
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
    let exact = |scenario| {
        effort
            .model(&queue)
            .scenario(scenario)
            .at_most(ENDLESS, &quantity)
    };
    let exact: Result<Finding, Error> = effort.pick(usual, deep).into_iter().map(exact).collect();

    let sizes = effort.pick([4, 8, 16, 32, 64], [16, 32, 64, 128, 256]);
    let growth = |call| {
        let measure = |n| Contest::latency(&queue, call, n, completion);
        let steps: Vec<u64> = sizes.into_iter().map(measure).collect::<Result<_, _>>()?;
        let power = (steps[4] as f64 / steps[3] as f64).log2();
        let found = format!(
            "With {sizes:?} processes that {call}, up to {steps:?} steps pass: growth as n^{power:.2}."
        );
        Ok(Finding::compared(power <= LINEAR, Scope::Sampled, found))
    };
    let growth: Result<Finding, Error> = ["enqueue", "dequeue"].into_iter().map(growth).collect();
    Ok(growth?
        .within("one schedule for each n, in which all processes contend for every change")
        .and(exact?))
}

/// A call that runs alone takes no more steps on a long queue than on one of up to three items.
fn steps_ignore_size(effort: &Effort) -> Result<Finding, Error> {
    let queue = subject(QUEUE)?;
    let measure = |call, length, limit| {
        let scenario = "enq ".repeat(length) + &"deq ".repeat(length);
        let check = effort.model(&queue).scenario(&scenario);
        check.at_most(limit, &Quantity::steps(call))
    };
    let compare = |call| {
        let short = measure(call, 3, ENDLESS)?;
        let long = measure(call, effort.pick(8, 32), short.most())?;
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
