//! Small algorithms, written in place.

use lariat_algorithms::michael_scott::{self, MichaelScott};
use lariat_algorithms::two_dnb_queue::{self, TwoDnbQueue};
use lariat_explore::{ProgressCheck, Property, Report, Subject, Violation};
use lariat_history::Scope;
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// Defines a function that gives the subject with this state, set-up and `match` on its operations.
macro_rules! subject {
    (
        fn $name:ident($config:ident: $config_type:ty) -> $op_type:ty, $m:ident;
        $(let $field:ident: $type:ty = $value:expr;)*
        match $op:ident $arms:tt
    ) => {
        #[allow(unused_variables)]
        fn $name($config: $config_type) -> lariat_explore::Subject {
            struct Structure { $config: $config_type, $($field: $type),* }

            impl lariat_memory::Algorithm for Structure {
                type Op = $op_type;
                type Config = $config_type;

                fn new($m: &impl lariat_memory::Setup, &$config: &$config_type) -> Self {
                    $(let $field = $value;)*
                    Self { $config, $($field),* }
                }

                fn apply(&self, $m: &impl lariat_memory::Memory, $op: $op_type) -> lariat_memory::Reply {
                    let ($config, $($field,)*) = (self.$config, $(Clone::clone(&self.$field),)*);
                    match $op $arms
                }
            }
            lariat_explore::Subject::new::<Structure>(stringify!($name), $config)
        }
    };
}
pub(crate) use subject;

pub fn michael_scott(variant: michael_scott::Variant) -> Subject {
    Subject::new::<MichaelScott>("michael-scott", variant)
}

pub fn two_dnb(variant: two_dnb_queue::Variant) -> Subject {
    Subject::new::<TwoDnbQueue>("two-dnb-queue", variant)
}

pub fn progress(subject: &Subject, processes: &str, property: Property) -> Report {
    ProgressCheck::new(subject, processes)
        .check(property)
        .unwrap()
}

#[track_caller]
pub fn violation(report: &Report) -> &Violation {
    report
        .verdict()
        .witness()
        .unwrap_or_else(|| panic!("not violated: {report}"))
        .counterexample()
        .violation()
}

#[track_caller]
pub fn assert_unknown(report: &Report, because: &str) {
    assert!(
        report
            .verdict()
            .reason()
            .is_some_and(|reason| reason.contains(because)),
        "{report}"
    );
}

#[track_caller]
pub fn assert_exhaustive(report: &Report) {
    assert_eq!(
        report.verdict().scope(),
        Some(Scope::Exhaustive),
        "{report}"
    );
}

#[track_caller]
pub fn assert_leaves_out(report: &Report, what: &str) {
    assert_eq!(report.verdict().scope(), Some(Scope::Bounded), "{report}");
    assert!(
        report.bounds().left_out().concat().contains(what),
        "{report}"
    );
}

/// Runs `test` on the same cases every time.
pub fn for_all<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let config = Config {
        // `PROPTEST_CASES` asks for a longer run.
        cases: if std::env::var_os("PROPTEST_CASES").is_some() {
            Config::default().cases
        } else {
            cases
        },
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&strategy, |value| {
        test(value);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}
