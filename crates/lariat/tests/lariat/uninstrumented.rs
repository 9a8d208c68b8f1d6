//! In a plain build, the runners that need `cargo lariat test` say so.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use lariat::{Builtin, Controlled, Property, Starve, Test};

#[test]
fn controlled_and_starve_are_unknown() {
    let test = Test::new(AtomicU64::default)
        .op("fetch-add", 1..=1, |count, step| {
            count.fetch_add(step, SeqCst)
        })
        .spec(Builtin::counter());
    let reports = [
        test.run(Controlled::new()),
        test.run(Starve::new(Property::WaitFree)),
        test.replay("controlled/1-2/; fetch-add(1) | fetch-add(1) ;")
            .unwrap(),
    ];
    for report in reports {
        assert_eq!(report.verdict().name(), "unknown");
        assert!(report.to_string().contains("cargo lariat test"), "{report}");
    }
    for malformed in [
        "controlled/fast:1/fetch-add(1)",
        "starve/wait-free:1s0~1w/fetch-add(1)",
    ] {
        assert!(test.replay(malformed).is_err());
    }
}
