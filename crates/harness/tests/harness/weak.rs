//! Structures whose orderings are too weak, or just strong enough, under `Loom::weak`.

use lariat_harness::Violation::{DataRace, NotLinearizable};
use lariat_harness::{Loom, Report, Role, Test};
use lariat_sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use lariat_sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
use lariat_sync::{Arc, Mutex, OnceLock, UnsafeCell};

use crate::structures::{counter, racy_increment, treiber};
use crate::{failure, under_checkers};

#[test]
fn petersons_lock_needs_seq_cst_on_both_sides() {
    type Lock = ([AtomicBool; 2], AtomicUsize, AtomicUsize, AtomicU64);
    let peterson = |store, load| {
        let test = counter(move |(wants, victim, tickets, count): &Lock| {
            let me = tickets.fetch_add(1, Relaxed);
            wants[me].store(true, store);
            victim.store(me, store);
            while wants[1 - me].load(load) && victim.load(load) == me {}
            let before = racy_increment(count);
            wants[me].store(false, store);
            before
        });
        test.scenario("; fetch(1) | fetch(1) ;").run(Loom::weak())
    };
    peterson(SeqCst, SeqCst).assert();
    for (store, load) in [(Release, SeqCst), (SeqCst, Acquire), (Release, Acquire)] {
        failure(&peterson(store, load), NotLinearizable);
    }
}

fn flags(store: Ordering, load: Ordering) -> Test<[AtomicBool; 2]> {
    Test::new(<[AtomicBool; 2]>::default)
        .op("set", 0..2_usize, move |flags, at| {
            flags[at].store(true, store);
            true
        })
        .op("get", 0..2_usize, move |flags, at| flags[at].load(load))
        .spec_from([false; 2], |flags, call| {
            let flag = &mut flags[call.argument::<usize>()];
            *flag |= call.op() == "set";
            *flag
        })
}

#[test]
fn a_store_can_outlast_its_call() {
    let both = "; set(0) get(1) | set(1) get(0) ;";
    flags(SeqCst, SeqCst)
        .scenario(both)
        .run(Loom::weak())
        .assert();
    let test = flags(Release, Acquire).scenario(both);
    let report = test.run(Loom::weak());
    let found = failure(&report, NotLinearizable);
    assert_eq!(found.calls(), 4, "{report}");
    let again = test.replay(found.token()).unwrap();
    assert_eq!(failure(&again, NotLinearizable).trace(), found.trace());
    let generated = flags(Release, Acquire).threads(2..=2).calls(2..=2);
    let report = generated.max_prefix(0).scenarios(1000).run(Loom::weak());
    assert_eq!(failure(&report, NotLinearizable).calls(), 4, "{report}");
}

#[test]
fn a_late_store_alone_is_no_fault() {
    let message = "; set(0) set(1) | get(1) get(0) ;";
    flags(Release, Acquire)
        .scenario(message)
        .run(Loom::weak())
        .assert();
    let relaxed = flags(Relaxed, Relaxed).scenario(message);
    failure(&relaxed.run(Loom::weak()), NotLinearizable);
}

/// One thread publishes what `get` gives it, and the other hands that to `read`.
fn publish<T: Default + Sync + 'static>(
    order: Ordering,
    get: fn(&'static T) -> &'static T,
    read: fn(&T),
) -> Report {
    Test::new(|| (AtomicPtr::<T>::default(), &*Box::leak(Box::<T>::default())))
        .op("put", (), move |(slot, spare), ()| {
            slot.store(std::ptr::from_ref(get(spare)).cast_mut(), order)
        })
        .op("get", (), move |(slot, _), ()| {
            // SAFETY: what is published is never freed.
            _ = unsafe { slot.load(Acquire).as_ref() }.map(read)
        })
        .spec_from((), |(), _| ())
        .scenario("; put | get ;")
        .run(Loom::weak())
}

#[test]
fn making_an_atomic_or_a_lock_is_a_write() {
    fn fresh<T: Default>(_: &T) -> &'static T {
        Box::leak(Box::default())
    }
    let load = |atomic: &AtomicU64| _ = atomic.load(Relaxed);
    let lock = |mutex: &Mutex<u8>| drop(mutex.lock());
    for report in [publish(Relaxed, fresh, load), publish(Relaxed, fresh, lock)] {
        assert!(failure(&report, DataRace).summary().contains("Making"));
    }
    publish(Release, fresh, load).assert();
    // These were made before the threads started.
    publish(Relaxed, |spare| spare, load).assert();
    static CONSTANT: AtomicU64 = AtomicU64::new(0);
    publish(Relaxed, |_| &CONSTANT, load).assert();
}

#[test]
fn a_once_lock_publishes_what_is_made_in_it() {
    let test = counter(|count: &OnceLock<AtomicU64>| {
        count.get_or_init(AtomicU64::default).fetch_add(1, Relaxed)
    });
    test.scenario("fetch(1) fetch(1) | fetch(1)")
        .run(Loom::weak())
        .assert();
}

#[derive(Default)]
struct Pair {
    atomics: [AtomicU64; 2],
    cells: [UnsafeCell<()>; 2],
    checks_in_drop: bool,
}

// SAFETY: the cells hold nothing.
unsafe impl Sync for Pair {}

impl Pair {
    fn check(&self) {
        self.cells.iter().for_each(|cell| cell.with(|_| ()));
        assert!(self.atomics.iter().all(|it| it.load(Relaxed) == 1));
    }
}

impl Drop for Pair {
    fn drop(&mut self) {
        if self.checks_in_drop {
            self.check();
        }
    }
}

fn shared_pair(checks_in_drop: bool, finish: fn(Arc<Pair>)) -> Test<Option<Arc<Pair>>> {
    let handle = |pair: &mut Option<Arc<Pair>>| match Arc::strong_count(pair.as_ref().unwrap()) {
        1 => (0, pair.clone()),
        _ => (1, pair.take()),
    };
    let owner = Role::new("owner", handle).op("finish", (), move |(me, pair), ()| {
        let pair = pair.take().unwrap();
        pair.cells[*me].with_mut(|_| ());
        pair.atomics[*me].store(1, Relaxed);
        finish(pair);
    });
    let make = move || {
        let mut pair = Pair::default();
        pair.checks_in_drop = checks_in_drop;
        Some(Arc::new(pair))
    };
    let test = Test::new(make).role(owner).spec_from((), |(), _| ());
    test.scenario("; finish | finish ;")
}

#[test]
fn the_last_owner_of_an_arc_sees_what_the_others_did() {
    let unwrap = |pair| _ = Arc::into_inner(pair).inspect(Pair::check);
    for test in [shared_pair(false, unwrap), shared_pair(true, drop)] {
        under_checkers(&test).iter().for_each(Report::assert);
    }
    let too_early = shared_pair(false, |pair| pair.cells[0].with(|_| ()));
    failure(&too_early.run(Loom::weak()), DataRace);
}

#[test]
fn a_token_of_the_first_release_replays() {
    let report = treiber(Relaxed).replay("loom/weak-0-3/; pop | push(1) ;");
    failure(&report.unwrap(), DataRace);
}

#[test]
fn atomics_in_zeroed_memory_are_told_apart() {
    // SAFETY: all zeros is a valid atomic.
    let test = Test::new(|| unsafe { std::mem::zeroed::<[AtomicU64; 2]>() })
        .op("set", (), |[first, _], ()| first.store(1, Relaxed))
        .op("get", (), |[_, second], ()| {
            second.store(2, Relaxed);
            assert_eq!(second.load(Relaxed), 2);
        });
    let test = test.spec_from((), |(), _| ()).scenario("set | get");
    test.run(Loom::weak()).assert();
}
