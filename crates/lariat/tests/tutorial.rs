//! The code of `docs/writing-an-algorithm.md`.

use lariat::memory::{Addr, Algorithm, Item, Memory, Ptr, QueueOp, Reply, Setup, record};
use lariat::model::{Error, ModelCheck, ProgressCheck, Property, Subject};

record! {
    struct Node { item: Item, next: Ptr<Node> }
}

struct SwapQueue {
    head: Addr<Ptr<Node>>,
    tail: Addr<Ptr<Node>>,
    repaired: bool,
}

impl SwapQueue {
    fn enqueue(&self, m: &impl Memory, node: Ptr<Node>) {
        let last = m.swap(self.tail, node);
        m.store(last.next(), node);
    }

    fn dequeue(&self, m: &impl Memory) -> Option<Item> {
        m.retry(|| {
            let dummy = m.load(self.head);
            if dummy == m.load(self.tail) {
                return Some(None);
            }
            let first = m.load(dummy.next());
            let is_mine = !first.is_null() && m.cas(self.head, dummy, first);
            is_mine.then(|| Some(m.load(first.item())))
        })
    }
}

impl Algorithm for SwapQueue {
    type Op = QueueOp;
    type Config = bool;

    fn new(m: &impl Setup, &repaired: &bool) -> Self {
        let (item, next) = (Item::default(), Ptr::null());
        let dummy = m.alloc(Node { item, next });
        Self {
            head: m.cell("head", dummy),
            tail: m.cell("tail", dummy),
            repaired,
        }
    }

    fn apply(&self, m: &impl Memory, op: QueueOp) -> Reply {
        let next = Ptr::null();
        let node = |item| m.alloc(Node { item, next });
        match op {
            QueueOp::Enqueue(item) if self.repaired => self.link_first(m, node(item)),
            QueueOp::Enqueue(item) => self.enqueue(m, node(item)),
            QueueOp::Dequeue => return self.dequeue(m).into(),
        }
        Reply::from(())
    }
}

#[test]
fn the_swap_queue_is_linearizable() -> Result<(), Error> {
    let queue = Subject::new::<SwapQueue>("swap-queue", false);
    let check = ModelCheck::new(&queue).clients(3, "enq=2,deq=3");
    check.run()?.assert();
    Ok(())
}

#[test]
fn the_swap_queue_blocks() -> Result<(), Error> {
    let queue = Subject::new::<SwapQueue>("swap-queue", false);
    let report = ProgressCheck::new(&queue, "enq,deq").check(Property::LockFree)?;
    println!("{report}");
    assert!(report.verdict().witness().is_some());
    Ok(())
}

impl SwapQueue {
    fn link_first(&self, m: &impl Memory, node: Ptr<Node>) {
        m.retry(|| {
            let last = m.load(self.tail);
            let is_linked = m.cas(last.next(), Ptr::null(), node);
            m.cas(self.tail, last, m.load(last.next()));
            is_linked.then_some(())
        });
    }
}

#[test]
fn the_repaired_queue_is_lock_free() -> Result<(), Error> {
    let queue = Subject::new::<SwapQueue>("swap-queue-repaired", true);
    ModelCheck::new(&queue).run()?.assert();
    let check = ProgressCheck::new(&queue, "enq,enq,deq");
    check.check(Property::LockFree)?.assert();
    Ok(())
}

#[test]
fn the_same_source_runs_on_threads_shuttle_and_loom() {
    use lariat::harness::{Loom, Shuttle, Test, Threads};

    let queue = Subject::new::<SwapQueue>("swap-queue-repaired", true);
    let test = Test::subject(&queue).scenarios(10);
    test.run(Threads::new()).assert();
    test.run(Shuttle::random()).assert();
    test.run(Loom::sequentially_consistent()).assert();
}

#[test]
fn the_page_shows_this_code_and_its_output() -> Result<(), Error> {
    let page = include_str!("../../../docs/writing-an-algorithm.md");
    let blocks = |language| {
        page.split(language)
            .skip(1)
            .filter_map(|rest| rest.split("```").next())
    };
    assert!(blocks("```rust\n").count() > 4);
    for block in blocks("```rust\n") {
        assert!(include_str!("tutorial.rs").contains(block), "{block}");
    }
    let queue = Subject::new::<SwapQueue>("swap-queue", false);
    let report = ProgressCheck::new(&queue, "enq,deq").check(Property::LockFree)?;
    assert_eq!(blocks("```text\n").next(), Some(&*format!("{report}\n")));
    Ok(())
}
