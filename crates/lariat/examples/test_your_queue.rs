//! The main job: test a queue of your own, read the failure, replay it, and check the repair.
//!
//! `cargo run -p lariat --example test_your_queue`

use lariat::harness::Report;
// These are std's types, except that a checker can switch threads at each use of them.
use lariat::sync::Mutex;
use lariat::{Builtin, Fresh, Shuttle, Test, Threads};

/// A queue of two stacks, so that producers and consumers seldom want the same lock.
#[derive(Default)]
struct Queue {
    inbox: Mutex<Vec<u64>>,
    /// Older than all of the inbox, with the oldest on top.
    outbox: Mutex<Vec<u64>>,
}

impl Queue {
    fn push(&self, item: u64) {
        self.inbox.lock().unwrap().push(item);
    }

    /// Wrong: while it carries the items across, another consumer finds both stacks empty.
    fn hasty_pop(&self) -> Option<u64> {
        if let Some(item) = self.outbox.lock().unwrap().pop() {
            return Some(item);
        }
        let items = std::mem::take(&mut *self.inbox.lock().unwrap());
        let mut outbox = self.outbox.lock().unwrap();
        outbox.extend(items.into_iter().rev());
        outbox.pop()
    }

    /// Right: it keeps the outbox locked until the items have arrived.
    fn pop(&self) -> Option<u64> {
        let mut outbox = self.outbox.lock().unwrap();
        if outbox.is_empty() {
            outbox.extend(self.inbox.lock().unwrap().drain(..).rev());
        }
        outbox.pop()
    }
}

/// Says how to build the queue, how to call it, and what it should behave like. Lariat makes up
/// the scenarios; `Fresh` gives each enqueue an item of its own.
fn describe(pop: fn(&Queue) -> Option<u64>) -> Test<Queue> {
    Test::new(Queue::default)
        .op("enqueue", Fresh, |queue, item| queue.push(item))
        .op("dequeue", (), move |queue, ()| pop(queue))
        .spec(Builtin::queue())
}

/// Shuttle picks the schedules from a seed, so it finds the same failure on every machine.
fn find_the_fault() -> Report {
    describe(Queue::hasty_pop).run(Shuttle::random())
}

fn check_the_repair() {
    let test = describe(Queue::pop).scenarios(30);
    test.run(Shuttle::random()).assert();
    test.run(Threads::new().runs(200)).assert();
}

fn main() {
    println!("{}", find_the_fault());
    check_the_repair();
    println!("The repaired queue passes.");
}

#[test]
fn the_hasty_queue_fails_and_the_failure_replays() {
    let report = find_the_fault();
    let failure = report.witness().expect("a failure");
    assert_eq!(
        failure.violation(),
        lariat::harness::Violation::NotLinearizable
    );

    let again = describe(Queue::hasty_pop).replay(failure.token()).unwrap();
    assert_eq!(again.witness().unwrap().trace(), failure.trace());
}

#[test]
fn the_repaired_queue_passes() {
    check_the_repair();
}
