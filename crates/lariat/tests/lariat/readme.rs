use crossbeam_queue::SegQueue;
use lariat::{Builtin, Fresh, Test, Threads};

#[test]
fn queue_is_linearizable() {
    Test::new(SegQueue::new)
        .op("enqueue", Fresh, |queue, item| queue.push(item))
        .op("dequeue", (), |queue, ()| queue.pop())
        .spec(Builtin::queue())
        .run(Threads::new())
        .assert();
}
