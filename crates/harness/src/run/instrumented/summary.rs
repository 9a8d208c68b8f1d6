//! A fault of the runtime, as a kind of violation and in a few sentences.
//!
//! Only a traced run has mentions, so each sentence must also stand without them.

use lariat_runtime::{Activity, Evidence, Fault};

use super::narrate::{Mention, Narration, column, column_name};
use super::options::Options;
use crate::run::job::{Job, Starvation};
use crate::run::violation::Violation;
use crate::support::text;

/// `None` if the fault says nothing against the structure.
pub(super) fn violation(fault: &Fault) -> Option<Violation> {
    Some(match fault {
        Fault::Panic { .. } => Violation::Panic,
        Fault::Deadlock => Violation::Deadlock,
        Fault::Blocking => Violation::Blocking,
        Fault::StepLimit { .. } => Violation::StepLimit,
        Fault::Hang => Violation::Hang,
        Fault::DataRace => Violation::DataRace,
        Fault::UseAfterFree | Fault::DoubleFree | Fault::InvalidFree | Fault::OutOfBounds => {
            Violation::MemoryFault
        }
        Fault::StackOverflow | Fault::Signal { .. } | Fault::Abort | Fault::Exit { .. } => {
            Violation::Crash
        }
        Fault::Starvation { .. } => Violation::Starvation,
        Fault::SystemCall => return None,
    })
}

pub(super) fn starvation(job: &Job, fault: &Fault) -> Option<Starvation> {
    let Fault::Starvation { call, evidence, .. } = fault else {
        return None;
    };
    let call = job.scenario.calls.get(*call)?;
    Some(Starvation {
        victim: call.thread,
        op: job.plan.ops[call.op].name.clone(),
        observed_laps: match evidence {
            Evidence::Lasted { laps } => Some(*laps),
            _ => None,
        },
    })
}

fn signal_name(number: i32) -> String {
    let names = [
        (4, "SIGILL"),
        (5, "SIGTRAP"),
        (6, "SIGABRT"),
        (7, "SIGBUS"),
        (8, "SIGFPE"),
        (11, "SIGSEGV"),
    ];
    let name = names.iter().find(|(known, _)| *known == number);
    name.map_or(format!("signal {number}"), |(_, name)| (*name).to_owned())
}

fn listed<'a>(mentions: impl Iterator<Item = &'a Mention>, otherwise: &str) -> String {
    let threads: Vec<_> = mentions
        .map(|mention| format!("{}{}", mention.who, mention.place))
        .collect();
    if threads.is_empty() {
        otherwise.to_owned()
    } else {
        threads.join(" and ")
    }
}

/// `output` is the end of what the run printed.
pub(super) fn of(
    job: &Job,
    fault: &Fault,
    narration: &Narration,
    options: Options,
    output: &str,
) -> String {
    let mentions = || {
        narration
            .mentions
            .iter()
            .filter(|mention| !mention.is_frozen)
    };
    let access = |mention: Option<&Mention>, otherwise: &str| {
        mention.map_or(otherwise.to_owned(), |it| {
            format!("the {} by {}{}", it.what, it.who, it.place)
        })
    };
    let (last, earlier) = (
        access(mentions().next_back(), "an access"),
        mentions().nth_back(1),
    );
    let (stuck, culprit) = (
        listed(mentions(), "the threads"),
        listed(mentions().next_back().into_iter(), "a thread"),
    );
    let frozen = match listed(
        narration
            .mentions
            .iter()
            .filter(|mention| mention.is_frozen),
        "",
    ) {
        frozen if frozen.is_empty() => frozen,
        frozen => format!("\nFrozen: {frozen}."),
    };
    let freed = earlier.map_or(String::new(), |free| {
        format!(", by {}{}", free.who, free.place)
    });
    let mut words = match fault {
        Fault::Panic { text } => return format!("the structure {text}"),
        Fault::Deadlock | Fault::Blocking => format!("Nothing can wake {stuck}.{frozen}"),
        Fault::StepLimit { steps } => format!(
            "No call returned in {steps} steps of {stuck}. This is a limit reached, not a cycle proved.{frozen}"
        ),
        Fault::Hang => format!(
            "no call returned in {:?} of processor time; it went to {culprit}.",
            options.patience
        ),
        Fault::SystemCall => {
            return format!(
                "in `{}`, {culprit} waits in a system call, for input or for something else that \
             cannot be scheduled; `Threads` can run that",
                job.scenario.text(&job.plan)
            );
        }
        Fault::DataRace => format!(
            "{} does not happen before {last}.",
            access(earlier, "one access")
        ),
        Fault::UseAfterFree => format!("{last} comes after it was freed{freed}."),
        Fault::DoubleFree => format!(
            "A block is freed twice: {last} is the second time. It was freed before{freed}."
        ),
        Fault::InvalidFree => format!("{last} is not of the start of a block."),
        Fault::OutOfBounds => format!("{last} goes beyond its block."),
        Fault::StackOverflow => format!("{culprit} overflows its stack of 8 MiB."),
        Fault::Signal { number, address } => {
            format!(
                "{culprit} crashes with {}, at address {address:#x}.\n{output}",
                signal_name(*number)
            )
        }
        Fault::Abort => format!("{culprit} aborts the process.\n{output}"),
        Fault::Exit { status } => {
            format!("{culprit} ends the process with status {status}.\n{output}")
        }
        Fault::Starvation {
            victim,
            call,
            evidence,
            activity,
        } => starves(job, (*victim, *call), *evidence, activity, narration),
    };
    if let Some(first) = words.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    words
}

fn starves(
    job: &Job,
    (victim, call): (usize, usize),
    evidence: Evidence,
    activity: &[Activity],
    narration: &Narration,
) -> String {
    let lanes = job.scenario.lanes();
    let name = |thread| column_name(job, column(job, &lanes, thread));
    let op = job
        .scenario
        .calls
        .get(call)
        .map_or("call", |call| &job.plan.ops[call.op].name);
    let place = narration
        .mentions
        .last()
        .map_or(&narration.victim_place, |waiting| &waiting.place);
    let did = |thread: usize| {
        let activity = activity.get(thread).filter(|activity| activity.steps > 0);
        let Some(Activity { steps, completed }) = activity else {
            return (thread <= lanes.len()).then(|| format!("{} stands still", name(thread)));
        };
        let completed = completed
            .iter()
            .zip(&job.plan.ops)
            .filter(|(count, _)| **count > 0);
        let completed: Vec<_> = completed
            .map(|(count, op)| format!("{} {}", op.name, text::count(*count, "time")))
            .collect();
        Some(match completed.is_empty() {
            true => format!(
                "{} takes {} and completes nothing",
                name(thread),
                text::count(*steps, "step")
            ),
            false => format!("{} completes {}", name(thread), completed.join(" and ")),
        })
    };
    let others = (1..activity.len().max(lanes.len() + 1)).filter(|thread| *thread != victim);
    let others = others.filter_map(did).collect::<Vec<_>>().join(" and ");
    let others = if others.is_empty() {
        others
    } else {
        format!(", while {others}")
    };
    let steps = activity.get(victim).map_or(0, |activity| activity.steps);
    let own = if steps == 0 {
        "waits".to_owned()
    } else {
        format!("takes {}", text::count(steps, "step"))
    };
    let victim = name(victim);
    match evidence {
        Evidence::Waits => format!(
            "{victim} starves: it waits in one {op}{place}{others}.\nThis is proved: nobody who runs can end that wait."
        ),
        Evidence::Repeats { .. } => format!(
            "{victim} starves: it {own} in one {op}{place}{others}.\nThis is proved: the whole state is then as before, so it can go on for ever."
        ),
        Evidence::Lasted { laps } => format!(
            "{victim} starves: it {own} in one {op}{place}{others}.\nThis is observed, not proved: it lasted {laps} laps with nothing running out, but no state came back."
        ),
    }
}
