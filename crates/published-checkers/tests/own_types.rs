//! Crates that take their atomics and locks from loom or shuttle are tested as they stand.
//!
//! Each is also misused in a way that only a switch inside the crate's own types can show.

use concurrent_queue::ConcurrentQueue;
use lariat::harness::{Report, Violation};
use lariat::ready::Map;
use lariat::{Builtin, Fresh, Loom, Shuttle, Test};
use quick_cache::sync::Cache;

#[track_caller]
fn assert_pass(report: Report, note: &str) {
    report.assert();
    assert!(report.overlapping_runs() > 0, "{report}");
    assert!(report.coverage().contains(note), "{report}");
}

#[track_caller]
fn assert_shrunk_race(report: Report) {
    let witness = report.witness().unwrap_or_else(|| panic!("{report}"));
    assert_eq!(witness.violation(), Violation::NotLinearizable, "{report}");
    assert!(witness.calls() <= 4, "{report}");
}

fn queue(pop: fn(&ConcurrentQueue<u64>) -> Option<u64>) -> Test<ConcurrentQueue<u64>> {
    Test::new(|| ConcurrentQueue::bounded(2))
        .op("push", Fresh, |queue, item| queue.push(item).is_ok())
        .op("pop", (), move |queue, ()| pop(queue))
        .spec(Builtin::queue().with_capacity(2).unwrap())
        .threads(2..=2)
        .calls(1..=2)
}

#[test]
fn concurrent_queue_under_loom() {
    let loom = || Loom::sequentially_consistent().preemptions(2);
    let sound = queue(|queue| queue.pop().ok()).scenarios(10);
    assert_pass(sound.run(loom()), "loom's own types");
    let looks_first = queue(|queue| (!queue.is_empty()).then(|| queue.pop().unwrap_or(0)));
    assert_shrunk_race(looks_first.scenarios(200).run(loom()));
}

/// It has room for every key, so nothing is evicted.
fn cache() -> Map<Cache<u64, u64>, u64> {
    Map::new(|| Cache::new(64))
        .set(|cache, key, item| cache.insert(key, item))
        .get(|cache, key| cache.get(&key))
}

#[test]
fn quick_cache_under_shuttle() {
    let shuttle = || Shuttle::random().runs(20);
    let sound = cache().remove(|cache, key| Some(cache.remove(&key)?.1));
    assert_pass(
        sound.test().scenarios(20).run(shuttle()),
        "shuttle's own types",
    );
    let looks_first = cache().remove(|cache, key| {
        let item = cache.get(&key);
        cache.remove(&key);
        item
    });
    assert_shrunk_race(looks_first.test().scenarios(200).run(shuttle()));
}
