//! Algorithms written against `Memory`, under all three runners.

use std::sync::atomic::Ordering::{self, Relaxed, SeqCst};

use lariat_algorithms::michael_scott::{MichaelScott, Variant};
use lariat_algorithms::two_dnb_queue::TwoDnbQueue;
use lariat_explore::Subject;
use lariat_harness::Violation::{DataRace, MemoryFault, NotLinearizable, StepLimit};
use lariat_harness::{Freeze, Loom, Shuttle, Test, Threads};
use lariat_memory::{Addr, Algorithm, Item, Memory, Ptr, RegisterOp, Reply, Setup, record};

use crate::{failure, under_checkers};

fn michael_scott(variant: Variant) -> Subject {
    Subject::new::<MichaelScott>("michael-scott", variant)
}

#[test]
fn both_queues_are_linearizable_under_every_runner() {
    for subject in [
        michael_scott(Variant::Printed),
        Subject::new::<TwoDnbQueue>("two-dnb-queue", Default::default()),
    ] {
        let test = Test::subject(&subject).scenarios(4).calls(1..=2);
        let loom = Loom::sequentially_consistent().runs(100);
        crate::assert_no_alarm(&test.run(Threads::new()));
        for report in [test.run(Shuttle::pct(3)), test.run(loom)] {
            report.assert();
            assert!(report.overlapping_runs() > 0 && !report.histories().is_empty());
        }
    }
}

#[test]
fn a_plain_write_for_a_cas_is_caught() {
    for variant in [Variant::PlainLink, Variant::PlainHead] {
        for report in under_checkers(&Test::subject(&michael_scott(variant))) {
            let found = report.witness().unwrap_or_else(|| panic!("{report}"));
            assert!(
                [NotLinearizable, StepLimit].contains(&found.violation()) && found.calls() <= 5,
                "{report}"
            );
            assert!(
                found
                    .trace()
                    .iter()
                    .any(|step| step.text().contains(": write ")),
                "{report}"
            );
        }
    }
}

#[test]
fn a_dequeuer_that_does_not_help_waits_for_a_frozen_enqueuer() {
    Test::subject(&michael_scott(Variant::Printed))
        .scenarios(4)
        .run(Freeze::new())
        .assert();
    let report =
        Test::subject(&michael_scott(Variant::NoTailHelp)).run(Freeze::new().max_steps(200));
    assert_eq!(failure(&report, StepLimit).calls(), 2, "{report}");
}

#[test]
fn role_limits_hold() {
    // With one enqueuer, a plain write for its link does no harm.
    let test =
        Test::subject(&michael_scott(Variant::PlainLink).at_most("enqueue", 1)).scenarios(20);
    test.run(Shuttle::random().runs(50)).assert();
    let error = test
        .scenario("enq | enq")
        .try_run(Threads::new())
        .unwrap_err();
    assert!(
        error.to_string().contains("allows only 1 thread"),
        "{error}"
    );
}

record! {
    struct Boxed {
        item: Item,
    }
}

/// A register that keeps its item behind a pointer. It may publish too weakly, or free too early.
struct Indirect(Addr<Ptr<Boxed>>, (Ordering, bool));

impl Algorithm for Indirect {
    type Op = RegisterOp;
    type Config = (Ordering, bool);

    fn new(m: &impl Setup, config: &Self::Config) -> Self {
        Self(m.cell("current", Ptr::null()), *config)
    }

    fn apply(&self, m: &impl Memory, op: RegisterOp) -> Reply {
        let Self(current, (publish, frees)) = *self;
        let RegisterOp::Write(item) = op else {
            let boxed = m.load(current);
            return (!boxed.is_null()).then(|| m.load(boxed.item())).into();
        };
        let old = m.order(publish).swap(current, m.alloc(Boxed { item }));
        if frees && !old.is_null() {
            m.free(old);
        }
        ().into()
    }
}

#[test]
fn memory_faults_and_weak_publication_are_caught() {
    let test = |config| {
        Test::subject(&Subject::new::<Indirect>("indirect", config))
            .scenario("write ; read | write ;")
    };
    under_checkers(&test((SeqCst, false)))
        .iter()
        .for_each(|report| report.assert());
    for report in under_checkers(&test((SeqCst, true))) {
        assert!(
            failure(&report, MemoryFault)
                .summary()
                .contains("use after free: Boxed"),
            "{report}"
        );
    }
    failure(&test((Relaxed, false)).run(Loom::weak()), DataRace);
}
