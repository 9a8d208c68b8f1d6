//! The code of `docs/many-machines.md`, and more tests for `ci/partitions` to spread.

mod calls;

use heapless::mpmc::Queue;
use lariat::{Builtin, Controlled, Fresh, Property, Starve, Test};

fn seed() -> u64 {
    std::env::var("SEED").map_or(0, |seed| seed.parse().expect("SEED is a number"))
}

fn queue() -> Test<Queue<u64, 4>> {
    Test::new(Queue::default)
        .op("enqueue", Fresh, |queue, item| queue.enqueue(item).is_ok())
        .op("dequeue", (), |queue, ()| queue.dequeue())
        .spec(Builtin::queue().with_capacity(4).unwrap())
        .seed(seed())
}

#[test]
fn it_is_linearizable() {
    queue().run(Controlled::new()).assert();
}

#[test]
fn nobody_starves() {
    queue().run(Starve::new(Property::WaitFree)).assert();
}

#[test]
#[ignore = "needs TOKEN"]
fn replay() {
    let token = std::env::var("TOKEN").expect("TOKEN is set");
    queue().replay(&token).unwrap().assert();
}

#[test]
fn a_correct_queue_passes() {
    let test = lariat_published_faults::array_queue().scenarios(10);
    test.seed(seed()).run(Controlled::new()).assert();
}

#[test]
fn prints_the_arguments_of_its_scenarios() {
    let runner = Controlled::new().runs(5);
    for argument in calls::log(|test| test.seed(seed()).scenarios(10).run(runner)) {
        println!("argument {argument}");
    }
}

#[test]
fn the_page_has_this_code() {
    let page = include_str!("../../../docs/many-machines.md");
    for block in page.split("```rust\n").skip(1) {
        let code = block.split("```").next().unwrap();
        assert!(include_str!("many_machines.rs").contains(code), "{code}");
    }
}
