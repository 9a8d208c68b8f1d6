use crossbeam_queue::SegQueue;
use lariat::{Builtin, Fresh, Property, Starve, Test};

fn queue() -> Test<SegQueue<u64>> {
    Test::new(SegQueue::new)
        .op("enqueue", Fresh, |queue, item| queue.push(item))
        .op("dequeue", (), |queue, ()| queue.pop())
        .spec(Builtin::queue())
}

#[test]
fn it_is_linearizable() {
    queue().assert();
}

#[test]
fn a_dequeue_can_starve() {
    let report = queue().run(Starve::new(Property::LockFree).op("dequeue"));
    println!("{report}");
    assert!(!report.verdict().holds());
}
