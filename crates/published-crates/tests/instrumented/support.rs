//! What the tests share.

use std::cell::UnsafeCell;

use lariat::Test;
use lariat::harness::{Report, Violation, Witness};

/// Plain data that threads share, with whatever synchronisation a test gives it.
#[derive(Default)]
pub struct Plain(UnsafeCell<u64>);

// SAFETY: it is not; the tests that use it without a lock expect a data race.
unsafe impl Sync for Plain {}

impl Plain {
    pub fn get(&self) -> u64 {
        // SAFETY: see above.
        unsafe { *self.0.get() }
    }

    pub fn set(&self, value: u64) {
        // SAFETY: see above.
        unsafe { *self.0.get() = value }
    }
}

/// Two threads that each run one closure, with no spec.
pub fn pair<T: Default + Send + Sync + 'static>(left: fn(&T), right: fn(&T)) -> Test<T> {
    Test::new(T::default)
        .op("left", (), move |shared, ()| left(shared))
        .op("right", (), move |shared, ()| right(shared))
        .unchecked("left")
        .unchecked("right")
        .scenario("; left | right ;")
}

#[track_caller]
pub fn expect<'a>(report: &'a Report, violation: Violation, text: &str) -> &'a Witness {
    println!("{report}\n");
    let witness = report.witness().unwrap_or_else(|| panic!("{report}"));
    assert_eq!(witness.violation(), violation, "{report}");
    assert!(report.to_string().contains(text), "no {text:?} in {report}");
    witness
}

#[track_caller]
pub fn expect_unknown(report: &Report, text: &str) {
    assert_eq!(report.verdict().name(), "unknown", "{report}");
    assert!(report.to_string().contains(text), "no {text:?} in {report}");
}
