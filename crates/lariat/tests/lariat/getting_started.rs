//! The code of docs/getting-started.md.

use std::collections::{BTreeMap, VecDeque};
use std::ptr;

use lariat::harness::Violation;
use lariat::{Builtin, Freeze, Fresh, Loom, Role, Scope, Shuttle, Test, Threads};

const README: &str = include_str!("../../../../README.md");

#[test]
fn the_guide_shows_only_this_code() {
    let guide = include_str!("../../../../docs/getting-started.md").to_owned() + README;
    let code = [
        include_str!("getting_started.rs"),
        include_str!("readme.rs"),
    ]
    .concat();
    let blocks: Vec<_> = guide.split("```rust\n").skip(1).collect();
    assert!(!blocks.is_empty());
    for block in blocks {
        let (block, _) = block.split_once("```").unwrap();
        assert!(code.contains(block), "not compiled:\n{block}");
    }
}

#[test]
fn map_behaves_like_a_btree_map() {
    Test::new(|| std::sync::RwLock::new(BTreeMap::new()))
        .op("insert", (0..3_u8, Fresh), |map, (key, item)| {
            map.write().unwrap().insert(key, item)
        })
        .op("get", 0..3_u8, |map, key| {
            map.read().unwrap().get(&key).copied()
        })
        .spec_from(BTreeMap::<u8, u64>::new(), |map, call| match call.op() {
            "insert" => {
                let (key, item) = call.argument();
                map.insert(key, item)
            }
            _ => map.get(&call.argument()).copied(),
        })
        .weight("get", 3)
        .scenarios(20)
        .run(Threads::new())
        .assert();
}

#[test]
fn channel_is_a_queue() {
    use std::sync::mpsc::{Receiver, Sender, channel};

    type Ends = (Sender<u64>, Option<Receiver<u64>>);
    let producer = Role::new("producer", |ends: &mut Ends| ends.0.clone())
        .at_most(2)
        .op("enqueue", Fresh, |sender, item| sender.send(item).unwrap());
    let consumer = Role::new("consumer", |ends: &mut Ends| ends.1.take().unwrap())
        .at_most(1)
        .op("dequeue", (), |receiver, ()| receiver.recv().ok());
    let ends = || {
        let (sender, receiver) = channel();
        (sender, Some(receiver))
    };
    Test::new(ends)
        .role(producer)
        .role(consumer)
        .may_wait("dequeue")
        .spec(Builtin::queue())
        .scenarios(20)
        .run(Threads::new())
        .assert();
}

#[cfg(unix)]
#[test]
fn counter_never_blocks() {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    Test::new(AtomicU64::default)
        .op("add", (), |count, ()| {
            count.update(SeqCst, SeqCst, |n| n + 1)
        })
        .run(lariat::Stall::new().runs(100))
        .assert();
}

#[derive(Default)]
struct Queue(lariat::sync::Mutex<VecDeque<u64>>);

impl Queue {
    fn push(&self, item: u64) {
        self.0.lock().unwrap().push_back(item);
    }

    fn pop(&self) -> Option<u64> {
        let first = *self.0.lock().unwrap().front()?;
        self.0.lock().unwrap().pop_front();
        Some(first)
    }
}

fn queue_test() -> Test<Queue> {
    Test::new(Queue::default)
        .op("enqueue", Fresh, |queue, item| queue.push(item))
        .op("dequeue", (), |queue, ()| queue.pop())
        .spec(Builtin::queue())
}

#[test]
fn the_failure_replays() {
    let report = queue_test().run(Shuttle::random());
    println!("{report}");
    let witness = report.witness().unwrap();
    assert_eq!(witness.violation(), Violation::NotLinearizable);

    let again = queue_test().replay(witness.token()).unwrap();
    assert_eq!(again.witness().unwrap().trace(), witness.trace());
}

use lariat::sync::UnsafeCell;
use lariat::sync::atomic::AtomicPtr;
use lariat::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

struct Node {
    item: UnsafeCell<u64>,
    next: UnsafeCell<*mut Node>,
}

/// A Treiber stack that never frees a node.
struct Stack {
    top: AtomicPtr<Node>,
    publish: Ordering,
}

impl Stack {
    fn push(&self, item: u64) {
        let node = Box::leak(Box::new(Node {
            item: UnsafeCell::new(item),
            next: UnsafeCell::new(ptr::null_mut()),
        }));
        loop {
            let top = self.top.load(Relaxed);
            *node.next.get_mut() = top;
            if self
                .top
                .compare_exchange(top, node, self.publish, Relaxed)
                .is_ok()
            {
                return;
            }
        }
    }

    fn pop(&self) -> Option<u64> {
        loop {
            let top = self.top.load(Acquire);
            // SAFETY: a node is never freed, and never written once it is published.
            let (item, next) = unsafe {
                let node = top.as_ref()?;
                (node.item.with(|item| *item), node.next.with(|next| *next))
            };
            if self
                .top
                .compare_exchange(top, next, Relaxed, Relaxed)
                .is_ok()
            {
                return Some(item);
            }
        }
    }
}

fn stack_test(publish: Ordering) -> Test<Stack> {
    Test::new(move || Stack {
        top: AtomicPtr::default(),
        publish,
    })
    .op("push", Fresh, |stack, item| stack.push(item))
    .op("pop", (), |stack, ()| stack.pop())
    .spec(Builtin::stack())
}

#[test]
fn publishing_needs_release() {
    stack_test(Release).scenarios(4).run(Loom::weak()).assert();

    let report = stack_test(Relaxed).run(Loom::weak());
    println!("{report}");
    assert_eq!(report.witness().unwrap().violation(), Violation::DataRace);
}

#[test]
fn every_schedule_of_one_scenario() {
    let test = stack_test(Release).scenario("push(1) ; pop | push(2) pop");
    let report = test.run(Shuttle::dfs(None));
    assert_eq!(report.verdict().scope(), Some(Scope::Exhaustive));
}

#[test]
fn the_queue_blocks_and_the_stack_does_not() {
    stack_test(Release).run(Freeze::new()).assert();

    let report = queue_test()
        .scenario("enqueue | enqueue")
        .run(Freeze::new());
    assert_eq!(report.witness().unwrap().violation(), Violation::Blocking);
}
