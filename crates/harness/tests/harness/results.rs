//! Arguments and results that JSON does not hold as they are.

use std::collections::BTreeMap;

use lariat_harness::Violation::NotLinearizable;
use lariat_harness::{Drawn, Fresh, Report, Shuttle, Test, Threads};
use lariat_history::Builtin;
use lariat_sync::Mutex;
use proptest::strategy::{Just, Strategy};
use serde::Serialize;

use crate::{assert_unknown, failure};

fn returning<R: Serialize + Clone + Send + Sync + 'static>(given: R, right: R) -> Report {
    Test::new(|| ())
        .op("get", (), move |(), ()| given.clone())
        .spec_from((), move |(), _| right.clone())
        .scenario("get ; ;")
        .run(Threads::new().runs(1))
}

#[track_caller]
fn assert_told_apart<R: Serialize + Clone + Send + Sync + 'static>(values: &[R]) {
    for (i, given) in values.iter().enumerate() {
        returning(given.clone(), given.clone()).assert();
        for right in &values[..i] {
            failure(&returning(given.clone(), right.clone()), NotLinearizable);
        }
    }
}

#[test]
fn different_results_stay_different() {
    assert_told_apart(&[1, u128::MAX - 1, u128::MAX]);
    assert_told_apart(&[vec![i128::MIN], vec![i128::MAX]]);
    assert_told_apart(&[
        None,
        Some(f64::NAN),
        Some(f64::INFINITY),
        Some(f64::NEG_INFINITY),
    ]);
    assert_told_apart(&[None, Some(None), Some(Some(()))]);
    assert_told_apart(&[Ok::<_, u8>((1, None)), Ok((1, Some(())))]);
    assert_told_apart(&[BTreeMap::from([((1, 2), 3)]), BTreeMap::from([((2, 1), 3)])]);
}

#[test]
fn a_result_that_cannot_be_written_is_a_mistake_in_the_test() {
    let borrowed = |(): &(), ()| {
        let cell = Box::leak(Box::new(std::cell::RefCell::new(0)));
        std::mem::forget(cell.borrow_mut());
        &*cell
    };
    let test = Test::new(|| ())
        .op("get", (), borrowed)
        .spec_from((), |(), _| 0);
    assert_unknown(
        &test.run(Threads::new()),
        "result of get cannot be recorded",
    );
}

#[test]
fn a_spec_over_json_takes_some_for_null_until_none_comes_too() {
    let register = |fails: u64| {
        Test::new(|| ())
            .op("write", Fresh, move |(), item| {
                (item != fails).then_some(())
            })
            .spec(Builtin::register())
            .scenario("write write ; ;")
            .run(Threads::new().runs(1))
    };
    register(0).assert();
    assert_unknown(&register(2), "write returns both `None` and `Some`");
}

fn drawing<S>(strategy: S) -> Report
where
    S: Strategy<Value: Serialize + serde::de::DeserializeOwned> + Send + Sync + 'static,
{
    Test::new(Mutex::<()>::default)
        .op("put", Drawn(strategy), |mutex, _| drop(mutex.lock()))
        .spec_from((), |(), _| ())
        .scenarios(100)
        .run(Shuttle::random().runs(1))
}

#[test]
fn a_filter_may_reject_most_values_but_not_all() {
    drawing((0..500).prop_filter("rare", |number| *number == 7)).assert();
    assert_unknown(&drawing((0..9).prop_filter("never", |_| false)), "rejects");
}

#[test]
fn an_argument_is_not_changed_in_silence() {
    assert_unknown(&drawing(Just(Some(u128::MAX))), "JSON cannot hold");
    assert_unknown(&drawing(Just(Some(f32::NAN))), "JSON cannot hold");
    assert_unknown(&drawing(Just(Some(None::<u8>))), "JSON cannot hold");
}
