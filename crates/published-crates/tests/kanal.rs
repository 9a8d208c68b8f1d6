//! The faults of kanal that `docs/popular-crates.md` lists, each with Lariat and without.

#![cfg(lariat)]

use std::ptr;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};
use std::task::{Context, RawWaker, RawWakerVTable, Wake, Waker};

use kanal::{AsyncReceiver, AsyncSender};
use lariat::Controlled;
use lariat::harness::Violation::{self, DataRace, Deadlock, NotLinearizable};
use lariat::ready::Channel;

#[track_caller]
fn finds(scenario: &str, violation: Violation) {
    let channel: Channel<AsyncSender<u64>, AsyncReceiver<u64>, u64> =
        Channel::bounded(1, kanal::bounded_async);
    let channel = channel
        .try_send(|sender, item| sender.try_send(item))
        .send_async(async |sender, item| sender.send(item).await)
        .try_recv(|receiver| receiver.try_recv())
        .recv_async(async |receiver| receiver.recv().await);
    let report = channel.test().scenario(scenario).run(Controlled::new());
    let found = report.witness().map(|witness| witness.violation());
    assert_eq!(found, Some(violation), "{report}");
}

fn is_pending(future: &mut (impl Future + Unpin), waker: &Waker) -> bool {
    let future = std::pin::Pin::new(future);
    future.poll(&mut Context::from_waker(waker)).is_pending()
}

#[test]
fn a_cancelled_receive_loses_an_item() {
    finds(
        r#"; try_send | recv_async("cancel-woken") ; try_recv"#,
        NotLinearizable,
    );

    let (sender, receiver) = kanal::unbounded_async();
    let mut waiter = Box::pin(receiver.recv());
    assert!(is_pending(&mut waiter, Waker::noop()));
    assert_eq!(sender.try_send(1), Ok(true));
    drop(waiter);
    assert_eq!(receiver.try_recv(), Ok(None));
}

#[test]
fn a_send_keeps_its_first_waker() {
    finds(r#"try_send ; send_async("swap") | try_recv ;"#, Deadlock);

    #[derive(Default)]
    struct Wakes(AtomicUsize);
    impl Wake for Wakes {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, SeqCst);
        }
    }
    let (sender, receiver) = kanal::bounded_async(1);
    assert_eq!(sender.try_send(1), Ok(true));
    let (mut waiter, wakes) = (Box::pin(sender.send(2)), [(); 2].map(|()| Arc::default()));
    for wakes in &wakes {
        assert!(is_pending(&mut waiter, &Arc::<Wakes>::clone(wakes).into()));
    }
    assert_eq!(receiver.try_recv(), Ok(Some(1)));
    assert_eq!(wakes.map(|wakes| wakes.0.load(SeqCst)), [1, 0]);
}

#[test]
fn a_receive_changes_its_waker_outside_the_lock() {
    finds(r#"; try_send | recv_async("swap") ;"#, DataRace);

    // Cloning this waker sends, as another thread could at that moment.
    static SENDER: OnceLock<AsyncSender<u64>> = OnceLock::new();
    static WAKES: AtomicUsize = AtomicUsize::new(0);
    static SENDING: RawWakerVTable = RawWakerVTable::new(clone, wake, wake, drop);
    fn clone(_: *const ()) -> RawWaker {
        assert_eq!(SENDER.get().unwrap().try_send(1), Ok(true));
        RawWaker::new(ptr::null(), &SENDING)
    }
    fn wake(_: *const ()) {
        WAKES.fetch_add(1, SeqCst);
    }
    let (sender, receiver) = kanal::unbounded_async();
    SENDER.set(sender).unwrap();
    let mut waiter = Box::pin(receiver.recv());
    // SAFETY: none of its functions looks at the pointer.
    let sending = unsafe { Waker::new(ptr::null(), &SENDING) };
    assert!(is_pending(&mut waiter, Waker::noop()) && is_pending(&mut waiter, &sending));
    assert_eq!(WAKES.load(SeqCst), 0);
    assert!(!is_pending(&mut waiter, Waker::noop()), "it has its item");
}
