//! Verdicts on records that are written out, so that none depends on what a runner happens to do.
//!
//! A record has a word for each call of its scenario, in the order of the scenario's text:
//!
//! | Word | The call |
//! |---|---|
//! | `1-4=0` | started at time 1, and returned 0 at time 4 |
//! | `1-4=cancelled` | was cancelled |
//! | `1-`, `1-asleep` | is pending, in the second case waiting for its waker |
//! | `-` | was never made |
//!
//! It may end with `blocked`, if no thread can go on, and `buffered`, if stores outlast calls.

use std::sync::Arc;

use lariat_history::{Budget, Verdict};
use serde_json::Value;

use super::Judge;
use crate::describe::{Plan, Test, polling};
use crate::generate::Scenario;
use crate::ready::Channel;
use crate::run::{Entry, Job, Purpose, Record};

fn entry(word: &str) -> Entry {
    let (times, result) = word.split_once('=').unzip();
    let (called, returned) = times.unwrap_or(word).split_once('-').unwrap();
    Entry {
        called: called.parse().unwrap_or(0),
        returned: returned.parse().unwrap_or(0),
        result: result.map(|result| match result {
            "cancelled" => Value::from(polling::CANCELLED),
            json => json.parse().unwrap(),
        }),
        is_asleep: returned == "asleep",
        ..Entry::default()
    }
}

fn judge(plan: &Plan, scenario: &str, record: &str) -> Verdict<String> {
    let calls = record.split(' ').filter(|word| word.contains('-'));
    let record = Record {
        entries: calls.map(entry).collect(),
        is_buffered: record.contains("buffered"),
        is_blocked: record.contains("blocked"),
    };
    let job = Job {
        plan: Arc::new(plan.clone()),
        scenario: Arc::new(Scenario::parse(plan, scenario).unwrap()),
        seed: 0,
        purpose: Purpose::Confirm,
    };
    assert_eq!(job.scenario.calls.len(), record.entries.len(), "{scenario}");
    Judge::default().judge(&job, &record, &Budget::new().start())
}

/// Each case is a scenario, a record, and whether that is correct.
#[track_caller]
fn assert_verdicts(plan: &Plan, cases: &[(&str, &str, bool)]) {
    for &(scenario, record, holds) in cases {
        let verdict = judge(plan, scenario, record);
        let expected = if holds { "holds" } else { "violated" };
        assert_eq!(verdict.name(), expected, "{scenario} {record}: {verdict:?}");
    }
}

/// A count that starts at 0, and that `read` returns. The other calls return 0.
///
/// `pass`, `await` and `note` wait while it is 0, and `enter` waits unless it is. `add` and `enter`
/// raise it, and `clear` and `take` set it to 0. `note` is unchecked, and `try` may return 9 in a race.
fn counter() -> Plan {
    let mut test = Test::new(|| ());
    for name in ["pass", "note", "enter", "clear", "read", "try"] {
        test = test.op(name, (), |(), ()| 0);
    }
    for name in ["await", "add", "take"] {
        test = test.op_async(name, (), async |(), ()| 0);
    }
    let test = test.spec_from(0, |count: &mut u32, call| {
        match call.op() {
            "pass" | "await" | "note" => call.wait_if(*count == 0),
            "add" | "enter" => {
                call.wait_if(call.op() == "enter" && *count > 0);
                *count += 1;
            }
            "clear" | "take" => *count = 0,
            "read" => return *count,
            _ => {}
        }
        0
    });
    let test = test.unchecked("note").may_fail_in_race("try", 9);
    test.adjust("take", |op| op.removes = true).plan
}

#[test]
fn a_blocked_call_must_wait_after_some_order_of_the_finished_ones() {
    let cases = [
        ("; pass ;", "1- blocked", true),
        ("; read ;", "1- blocked", false),
        ("; pass | read ;", "1- 2- blocked", false),
        ("; pass | add ;", "1- 2-3=0 blocked", false),
        ("; pass | add | clear ;", "1- 2-3=0 4-5=0 blocked", true),
        ("; pass | add | clear ;", "1- 4-5=0 2-3=0 blocked", false),
        ("; pass | add | clear ;", "1- 3-5=0 2-4=0 blocked", true),
        (
            "; pass | add | clear ;",
            "1- 4-5=0 2-3=0 blocked buffered",
            true,
        ),
        (
            "; pass | add | clear ; read",
            "1- 2-5=0 3-4=0 6-7=1 blocked",
            false,
        ),
        ("; pass | note ;", "1- 2-3=0 blocked", true),
    ];
    assert_verdicts(&counter(), &cases);
}

#[test]
fn only_a_call_that_could_wait_has_lost_a_wake_up() {
    let words = |scenario, record| judge(&counter(), scenario, record).witness().cloned();
    assert_eq!(words("; read ;", "1- blocked").unwrap(), "");
    let lost = words("add ; pass ;", "1-2=0 3- blocked").unwrap();
    assert!(lost.contains("lost wake-up"), "{lost}");
}

#[test]
fn a_blocked_call_has_had_no_effect() {
    let cases = [
        ("; enter | read ;", "1- 2-3=1", true),
        ("; enter | read ;", "1- 2-3=1 blocked", false),
        ("; enter | enter ;", "1- 2- blocked", false),
        ("; enter | enter ;", "1- 2-3=0 blocked", true),
    ];
    assert_verdicts(&counter(), &cases);
}

#[test]
fn a_thread_that_is_stuck_where_the_spec_cannot_see_is_never_excused() {
    let cases = [
        ("; read ;", "1-2=0 blocked", false),
        ("; note ;", "1- blocked", false),
        ("; pass | note ;", "1- 2- blocked", false),
        ("; pass | read ;", "1- - blocked", false),
        ("; pass | read read ;", "1- 2-3=0 - blocked", false),
        ("; read read | pass ;", "2-3=0 - 1- blocked", false),
        (
            "; pass read | read read ; read",
            "1- - 2-3=0 4-5=0 - blocked",
            true,
        ),
        ("pass ; read | read ;", "1- - - blocked", true),
        ("; read | read ; pass", "1-2=0 3-4=0 5- blocked", true),
        ("; await ;", "1-asleep blocked", true),
        ("; await ;", "1- blocked", false),
    ];
    assert_verdicts(&counter(), &cases);
    let without_spec = Test::new(|| ()).op("pass", (), |(), ()| 0).plan;
    assert_verdicts(&without_spec, &[("; pass ;", "1- blocked", false)]);
}

#[test]
fn a_cancelled_call_acts_before_it_ends_or_never_and_takes_nothing() {
    let cases = [
        ("; add read ;", "1-2=cancelled 3-4=0", true),
        ("; add read ;", "1-2=cancelled 3-4=1", true),
        (
            "; add add read ;",
            "1-2=cancelled 3-4=cancelled 5-6=2",
            true,
        ),
        ("; add read read ;", "1-2=cancelled 3-4=0 5-6=1", false),
        ("; add | read read ;", "1-4=cancelled 2-3=0 5-6=1", true),
        ("; add | add | read ;", "1-2=cancelled 3- 4-5=2", true),
        (
            "; add | add | read read ;",
            "1-2=cancelled 3- 4-5=0 6-7=2",
            false,
        ),
        (
            "; add | clear | read read ;",
            "1-2=cancelled 3- 4-5=1 6-7=1",
            true,
        ),
        ("add ; take read ;", "1-2=0 3-4=cancelled 5-6=1", true),
        ("add ; take read ;", "1-2=0 3-4=cancelled 5-6=0", false),
        (
            "add ; take | pass ;",
            "1-2=0 3-4=cancelled 5- blocked",
            false,
        ),
        ("; add | pass ;", "1-2=cancelled 3- blocked", true),
        // Only a future can be cancelled. For any other call that is just a wrong result.
        ("; read ;", "1-2=cancelled", false),
    ];
    assert_verdicts(&counter(), &cases);
}

#[test]
fn a_failure_that_needs_a_race_is_excused_only_by_a_call_that_overlaps_it() {
    let cases = [
        ("; try | read ;", "1-4=9 2-3=0", true),
        ("; try | read ;", "2-3=9 1-4=0", true),
        ("; try | read ;", "2-3=9 1-", true),
        ("; try | read ;", "1-4=8 2-3=0", false),
        ("; try | read ;", "1-2=9 3-4=0", false),
        ("; try | read ;", "3-4=9 1-2=0", false),
        ("; try | read ;", "1-2=9 3-", false),
        ("; try | read ;", "1-2=9 -", false),
        ("; try | read ;", "1-2=9 3-4=0 buffered", true),
        ("try ; read | read ;", "1-2=9 3-4=0 5-6=0 buffered", false),
    ];
    assert_verdicts(&counter(), &cases);
}

#[test]
fn buffered_stores_excuse_real_time_but_not_the_order_within_a_thread() {
    let cases = [
        ("; add | read ;", "1-2=0 3-4=0", false),
        ("; add | read ;", "1-2=0 3-4=0 buffered", true),
        ("; add read ;", "1-2=0 3-4=0 buffered", false),
        ("; add | read read ;", "1-2=0 3-4=1 5-6=0 buffered", false),
        (
            "; add read | add read ;",
            "1-2=0 3-4=1 5-6=0 7-8=1 buffered",
            false,
        ),
        ("add ; read | read ;", "1-2=0 3-4=0 5-6=1 buffered", false),
        ("; add | read ; read", "1-2=0 3-4=0 5-6=1 buffered", true),
        ("; add | read ; read", "1-2=0 3-4=0 5-6=0 buffered", false),
    ];
    assert_verdicts(&counter(), &cases);
}

fn channel(capacity: usize) -> Plan {
    let channel = Channel::<(), (), u64>::bounded(capacity, |_| ((), ()))
        .send(|(), _| true)
        .try_send(|(), _| true)
        .send_async(async |(), _| true)
        .recv(|()| Some(0))
        .try_recv(|()| Some(0));
    channel.clone_senders().clone_receivers().test().plan
}

#[test]
fn a_send_holds_a_place_only_while_it_runs_beside_others() {
    let full_and_empty = "; send(1) | try_send(2) | try_recv ;";
    let cancelled = "; send_async(1, \"cancel\") | try_send(2) try_send(3) | try_recv ;";
    let cases = [
        (full_and_empty, "1-6=true 2-3=false 4-5=null", true),
        (full_and_empty, "1-4=true 2-3=false 5-6=null", false),
        (full_and_empty, "3-6=true 1-2=false 4-5=null", false),
        (cancelled, "1-4=cancelled 2-3=false 7-8=true 5-6=null", true),
        (
            cancelled,
            "1-4=cancelled 2-3=false 7-8=false 5-6=null",
            false,
        ),
        // A send that is still under way gives no place back.
        (cancelled, "1- 2-3=false 7-8=true 5-6=null", false),
        ("; send(1) | try_send(2) ;", "1- 2-3=false blocked", false),
    ];
    assert_verdicts(&channel(1), &cases);
}

#[test]
fn without_a_buffer_an_item_passes_only_between_calls_that_overlap() {
    let cancelled = "; send_async(1, \"cancel\") | try_recv ;";
    let cases = [
        ("; send(1) | recv ;", "1-4=true 2-3=1", true),
        ("; send(1) | recv ;", "1-2=true 3-4=1", false),
        ("; send(1) | recv ;", "1- 2- blocked", false),
        ("; send(1) | recv ;", "1- 2-3=1 blocked", false),
        (
            "; send(1) | send(2) | recv ;",
            "1- 2-5=true 3-4=2 blocked",
            true,
        ),
        (cancelled, "1-2=cancelled 3-4=null", true),
        (cancelled, "1-2=cancelled 3-4=1", false),
    ];
    assert_verdicts(&channel(0), &cases);
}
