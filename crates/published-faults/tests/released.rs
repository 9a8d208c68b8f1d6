//! The tokens and JSON keys of release 0.2 that only an instrumented build can give.

#![cfg(lariat)]

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use lariat::Test;
use lariat::history::{Value, json};

fn violation<T>(test: Test<T>, token: &str) -> Value {
    let report = test.unchecked("add").replay(token).unwrap();
    report.to_json()["witness"]["violation"].take()
}

fn assert_has(object: &Value, keys: &Value) {
    for (key, value) in keys.as_object().unwrap() {
        assert_eq!(object.get(key), Some(value), "{key} in {object}");
    }
}

fn locked() -> Test<Mutex<u64>> {
    Test::new(Mutex::default).op("add", (), |count, ()| *count.lock().unwrap() += 1)
}

fn lock_free() -> Test<AtomicU64> {
    Test::new(AtomicU64::default).op("add", (), |count, ()| {
        count.update(SeqCst, SeqCst, |n| n + 1);
    })
}

fn aborting() -> Test<AtomicU64> {
    Test::new(AtomicU64::default).op("add", (), |callers, ()| {
        if callers.fetch_add(1, SeqCst) > 0 {
            std::process::abort();
        }
        callers.fetch_sub(1, SeqCst);
    })
}

#[test]
fn the_tokens_of_starve_replay() {
    let proved = violation(locked(), "starve/lock-free:1s3~2s1/; add | add ;");
    let keys =
        json!({"type": "starvation", "victim": 1, "op": "add", "proved": true, "laps": null});
    assert_has(&proved, &keys);

    let token = "starve/wait-free,op=add,laps=5000:~1s1.2c1+/; add | add ;";
    let keys = json!({"type": "starvation", "victim": 0, "proved": false, "laps": 5000});
    assert_has(&violation(lock_free(), token), &keys);
}

#[test]
fn the_tokens_of_controlled_and_freeze_replay() {
    for token in [
        "controlled/1-2/; add | add ;",
        "controlled/weak,races,steps=1000:0-1x2-2x2/; add | add ;",
    ] {
        assert_eq!(violation(aborting(), token)["type"], "crash");
    }
    let frozen = violation(locked(), "controlled/f1.1-1/; add | add ;");
    assert_eq!(frozen["type"], "blocking");
}
