//! The code of `docs/getting-started.md`, whose two tests are meant to fail.

#![cfg(lariat)]

use std::{collections::VecDeque, sync::Mutex};

#[derive(Default)]
pub struct Queue(Mutex<VecDeque<u64>>);

impl Queue {
    pub fn push(&self, item: u64) {
        self.0.lock().unwrap().push_back(item);
    }

    pub fn pop(&self) -> Option<u64> {
        let first = *self.0.lock().unwrap().front()?;
        self.0.lock().unwrap().pop_front();
        Some(first)
    }
}

#[cfg(test)]
fn queue_test() -> lariat::Test<Queue> {
    use lariat::{Builtin, Fresh, Test};

    Test::new(Queue::default)
        .op("enqueue", Fresh, |queue, item| queue.push(item))
        .op("dequeue", (), |queue, ()| queue.pop())
        .spec(Builtin::queue())
}

#[test]
#[should_panic(expected = "violated: not linearizable")]
fn the_queue_is_linearizable() {
    queue_test().assert();
}

#[test]
#[should_panic(expected = "violated: not linearizable")]
fn two_dequeues_do_not_share_an_item() {
    let token = "controlled/r1x5-2x10/enqueue(1) ; dequeue | dequeue ;";
    queue_test().replay(token).unwrap().assert();
}

#[test]
fn the_page_has_this_code_and_its_failure() {
    let page = include_str!("../../../docs/getting-started.md");
    let lines = include_str!("first_test.rs").split_inclusive('\n');
    let code = String::from_iter(lines.filter(|line| !line.starts_with("#[should_panic")));
    assert!(page.contains("```rs\n"));
    for block in page.split("```rs\n").skip(1) {
        assert!(code.contains(block.split("```").next().unwrap()), "{block}");
    }
    let report = queue_test().run(lariat::Controlled::new()).to_string();
    let (before_the_trace, _) = report.split_once("trace:").unwrap();
    assert!(page.contains(before_the_trace), "{report}");
}
