//! Guards that are kept to the end, guards of handles, and specs of the user's own for them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use lariat_harness::Violation::{Deadlock, Hang, NotLinearizable};
use lariat_harness::ready::{Guard, Lock, Permit};
use lariat_harness::{Loom, Role, Shuttle, Test, Threads};
use lariat_sync::{Condvar, Mutex, RwLock};

use crate::{assert_no_alarm, assert_unknown, catches, failure, passes};

/// So many shares, of which a call takes some.
struct Shares {
    free: Mutex<u8>,
    freed: Condvar,
    wake: fn(&Condvar),
}

struct Held<'a>(&'a Shares, u8);

const ALL: u8 = 4;

impl Shares {
    fn new(wake: fn(&Condvar)) -> Self {
        let (free, freed) = (Mutex::new(ALL), Condvar::new());
        Self { free, freed, wake }
    }

    fn take(&self, count: u8) -> Held<'_> {
        let free = self.free.lock().unwrap();
        *self.freed.wait_while(free, |free| *free < count).unwrap() -= count;
        Held(self, count)
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        *self.0.free.lock().unwrap() += self.1;
        (self.0.wake)(&self.0.freed);
    }
}

fn read_write_lock(per_reader: u8, wake: fn(&Condvar)) -> Test<Shares> {
    Lock::new(move || Shares::new(wake))
        .lock(|shares| Guard::new(shares.take(ALL)))
        .read(move |shares| Guard::new(shares.take(per_reader)))
        .test()
}

#[test]
fn readers_do_not_exclude_each_other() {
    passes(read_write_lock(1, Condvar::notify_all));
    let exclusive = || read_write_lock(ALL, Condvar::notify_all);
    catches(exclusive(), Deadlock, "; read | read ;");
    let threads = Threads::new().patience(Duration::from_millis(300));
    let report = exclusive().scenarios(100).run(threads.runs(5));
    failure(&report, Hang);
}

#[test]
fn a_release_wakes_every_reader() {
    for seed in 0..3 {
        let test = read_write_lock(1, Condvar::notify_one).seed(seed);
        failure(&test.run(Shuttle::random().runs(50)), Deadlock);
    }
    let test = read_write_lock(1, Condvar::notify_one).scenarios(100);
    let loom = Loom::sequentially_consistent().preemptions(1).runs(100);
    failure(&test.run(loom), Deadlock);
}

#[test]
fn real_threads_drop_the_guards_that_they_kept() {
    static HELD: AtomicIsize = AtomicIsize::new(0);
    struct Counting;
    impl Drop for Counting {
        fn drop(&mut self) {
            HELD.fetch_sub(1, SeqCst);
        }
    }
    let lock = Lock::new(|| ()).read(|()| {
        HELD.fetch_add(1, SeqCst);
        Guard::new(Counting)
    });
    let test = lock.test().scenario("; read | read ;");
    assert_no_alarm(&test.run(Threads::new().runs(100)));
    assert_eq!(HELD.load(SeqCst), 0);
}

#[test]
fn a_checkers_own_locks_may_stay_blocked() {
    let shuttles = Lock::new(|| shuttle::sync::RwLock::new(0))
        .lock(|lock| Guard::write(lock.write().unwrap()))
        .read(|lock| Guard::read(lock.read().unwrap()));
    let report = shuttles
        .test()
        .scenarios(20)
        .run(Shuttle::random().runs(10));
    report.assert();
    assert!(report.coverage().contains("rightly waits"), "{report}");

    let loom = || Loom::sequentially_consistent().preemptions(1).runs(30);
    let looms = Lock::new(|| loom::sync::RwLock::new(0))
        .lock(|lock| Guard::write(lock.write().unwrap()))
        .read(|lock| Guard::read(lock.read().unwrap()));
    let report = looms.test().scenarios(12).run(loom());
    report.assert();
    assert!(report.coverage().contains("rightly waits"), "{report}");
    let exclusive =
        Lock::new(|| loom::sync::Mutex::new(0)).read(|lock| Guard::read(lock.lock().unwrap()));
    failure(&exclusive.test().run(loom()), Deadlock);
}

/// A semaphore whose calls take one to three shares.
fn weighted(wake: fn(&Condvar)) -> Test<Shares> {
    Test::new(move || Shares::new(wake))
        .op_permit("take", 1..=3_u8, |it, n| Some(Permit::new(it.take(n))))
        .spec_from(BTreeMap::<usize, Vec<u8>>::new(), |held, call| {
            let free = ALL - held.values().flatten().sum::<u8>();
            let own = held.entry(call.thread()).or_default();
            if call.op() == "release" {
                own.pop();
                return None;
            }
            own.push(call.argument());
            call.wait_if(free < call.argument::<u8>());
            Some(true)
        })
}

#[test]
fn a_spec_of_your_own_knows_the_thread_if_it_asks() {
    passes(weighted(Condvar::notify_all).identify_threads());
    let lazy = weighted(Condvar::notify_one).identify_threads();
    catches(lazy, Deadlock, "lost wake-up");
    let report = weighted(Condvar::notify_all).run(Shuttle::random());
    assert_unknown(&report, "identify_threads");
}

#[test]
fn and_knows_who_else_waits() {
    let test = Test::new(|| Shares::new(Condvar::notify_all))
        .op("first", (), |shares, ()| drop(shares.take(ALL + 1)))
        .op("behind", (), |shares, ()| drop(shares.take(ALL + 1)))
        .spec_from((), |(), call| {
            call.wait_if(call.op() == "first" || call.is_waiting("first"));
        });
    let test = test.scenario("; first | behind ;");
    test.run(Shuttle::random().runs(20)).assert();
    let test = test.scenario("; behind | behind ;");
    failure(&test.run(Shuttle::random()), Deadlock);
}

#[test]
fn guards_are_released_unless_the_test_asks_to_keep_them() {
    let test = || {
        Test::new(RwLock::<u64>::default)
            .op_guard("enter", (), |it, ()| Some(Guard::read(it.read().unwrap())))
            .op("publish", (), |it, ()| drop(it.write()))
            .spec_from((), |(), call| (call.op() == "enter").then_some(true))
            .scenario("; publish | enter ;")
    };
    test().run(Shuttle::random().runs(20)).assert();
    let kept = test().keep_guards().run(Shuttle::random().runs(20));
    failure(&kept, Deadlock);
}

type Shared = Arc<RwLock<u64>>;

/// Each thread's handle is a pointer to the lock, which its guard borrows.
fn by_handle(lock: fn(&mut Shared, ()) -> Option<Guard<'_>>) -> Test<Shared> {
    let user = Role::new("user", |shared: &mut Shared| Arc::clone(shared))
        .op_guard("lock", (), lock)
        .op_guard_async("lock_now", (), async |it, ()| {
            it.try_write().ok().map(Guard::write)
        })
        .op_drop("drop");
    Test::new(Shared::default)
        .role(user)
        .keep_guards()
        .may_fail_in_race("lock_now", false)
        .spec_from(false, |is_held, call| {
            call.wait_if(*is_held && call.op() == "lock");
            match call.op() {
                "drop" => None,
                "release" => {
                    *is_held = false;
                    None
                }
                _ => Some(!std::mem::replace(is_held, true)),
            }
        })
}

#[test]
fn a_guard_may_borrow_a_handle() {
    passes(by_handle(|it, ()| Some(Guard::write(it.write().unwrap()))));
    let shares = || by_handle(|it, ()| Some(Guard::read(it.read().unwrap())));
    catches(shares(), NotLinearizable, "lock");
    // The handle is lent, so it cannot be dropped.
    let report = shares()
        .scenario("; lock drop release ;")
        .run(Shuttle::random());
    let names = report.histories()[0]
        .operations()
        .iter()
        .map(|it| it.op().f());
    assert_eq!(Vec::from_iter(names), ["lock", "release"]);
}
