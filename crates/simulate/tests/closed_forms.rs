//! The simulator against what can be calculated.

use lariat_algorithms::counters::{self, CasCounter, FaiCounter};
use lariat_algorithms::locked_queue::LockedQueue;
use lariat_algorithms::michael_scott::{self, MichaelScott};
use lariat_algorithms::two_dnb_queue::{self, TwoDnbQueue};
use lariat_explore::Subject;
use lariat_explore::inspect::EventKind;
use lariat_history::Budget;
use lariat_memory::{Addr, Algorithm, CounterOp, Memory, Ptr, Reply, Setup, record};
use lariat_simulate::{Delay, Error, Estimate, Group, Simulation, Speed};

fn cas_counter() -> Subject {
    Subject::new::<CasCounter>("cas-counter", counters::Variant::default())
}

fn fai_counter() -> Subject {
    Subject::new::<FaiCounter>("fai-counter", counters::Variant::default())
}

fn michael_scott() -> Subject {
    Subject::new::<MichaelScott>("michael-scott", michael_scott::Variant::Printed)
}

fn two_dnb() -> Subject {
    Subject::new::<TwoDnbQueue>("two-dnb-queue", two_dnb_queue::Variant::Printed)
}

/// Two margins are about four standard errors.
#[track_caller]
fn assert_near(estimate: Estimate, exact: f64) {
    assert!(
        (estimate.value() - exact).abs() <= 2.0 * estimate.margin()
            && estimate.margin() < 0.05 * exact,
        "{estimate:?} against {exact}"
    );
}

/// The chance that the next step is a successful CAS, for each of two processes that read and CAS
/// in turn, from the chain of their places: about to read, to succeed, or to fail.
fn successes(chances: [f64; 2]) -> [f64; 2] {
    let mut distribution = [[1.0 / 9.0; 3]; 3];
    for _ in 0..10_000 {
        // Standing still half the time keeps the chain from being periodic.
        let mut next = distribution.map(|row| row.map(|chance: f64| chance / 2.0));
        for (places, mover) in
            (0..9).flat_map(|state| [0, 1].map(|mover| ([state / 3, state % 3], mover)))
        {
            let mut after = places;
            after[mover] = usize::from(places[mover] == 0);
            if places == [1, 1] {
                after[1 - mover] = 2;
            }
            next[after[0]][after[1]] += chances[mover] / 2.0 * distribution[places[0]][places[1]];
        }
        distribution = next;
    }
    [
        chances[0] * distribution[1].iter().sum::<f64>(),
        chances[1] * distribution.iter().map(|row| row[1]).sum::<f64>(),
    ]
}

#[test]
fn a_cas_counter_has_the_shares_of_its_markov_chain() {
    for slowdown in [1.0, 2.0, 5.0] {
        let measured = Simulation::new(
            &cas_counter(),
            [1.0, slowdown].map(|slowdown| Group::new("fetch-add").slowdown(slowdown)),
        )
        .duration(4e5)
        .run()
        .unwrap();
        let (speeds, slow_chance) = (1.0 + 1.0 / slowdown, 1.0 / (1.0 + slowdown));
        let [fast, slow] = successes([1.0 - slow_chance, slow_chance]);
        assert_near(
            measured.processes()[1].fair_share(),
            slow / (fast + slow) / slow_chance,
        );
        assert_near(measured.throughput(), speeds * (fast + slow));
        assert!(measured.processes()[1].failed_attempts() > 0);
    }
}

#[test]
fn a_single_server_has_the_response_time_of_queueing_theory() {
    for (delay, response) in [(Delay::Exponential, 2.0), (Delay::Fixed, 1.5)] {
        let simulation = Simulation::new(&fai_counter(), [Group::new("fetch-add").arrivals(0.5)])
            .delay(delay)
            .duration(4e5);
        assert_near(
            simulation.run().unwrap().processes()[0].response_time(),
            response,
        );
    }
}

#[test]
fn a_lock_is_a_single_server() {
    let queue = Subject::new::<LockedQueue>("locked-queue", Default::default());
    let simulation = Simulation::new(&queue, [Group::new("deq").count(40).arrivals(0.5)])
        .cost(|step| f64::from(step.kind() == EventKind::Wait));
    let measured = simulation.duration(2e5).run().unwrap();
    let total: f64 = measured
        .processes()
        .iter()
        .filter(|process| process.completed() > 0)
        .map(|process| process.response_time().value() * process.completed() as f64)
        .sum();
    assert!(
        (total / (measured.throughput().value() * 2e5) - 2.0).abs() < 0.06,
        "{measured}"
    );
}

#[test]
fn varying_speeds_have_their_mean() {
    let throughput = |speed| {
        Simulation::new(&fai_counter(), [Group::new("fetch-add").speed(speed)])
            .delay(Delay::Fixed)
            .duration(4e5)
            .run()
            .unwrap()
            .throughput()
    };
    assert_near(
        throughput(Speed::PerOperation {
            chance: 0.1,
            factor: 10.0,
        }),
        1.0 / 1.9,
    );
    assert_near(
        throughput(Speed::PerStep {
            chance: 0.5,
            factor: 3.0,
        }),
        0.5,
    );
    assert_near(
        throughput(Speed::Switching {
            fast_for: 300.0,
            slow_for: 300.0,
            factor: 2.0,
        }),
        0.75,
    );
}

fn two_and_two(subject: &Subject, slowdown: f64) -> Simulation {
    Simulation::new(
        subject,
        [1.0, slowdown]
            .into_iter()
            .flat_map(|slowdown| ["enq", "deq"].map(|op| Group::new(op).slowdown(slowdown))),
    )
}

#[test]
fn helping_makes_the_difference_in_fairness() {
    let shares = |subject: &Subject, slowdown| {
        Vec::from_iter(
            two_and_two(subject, slowdown)
                .duration(3e5)
                .run()
                .unwrap()
                .processes()
                .iter()
                .map(|process| process.fair_share().value()),
        )
    };
    assert!(
        shares(&michael_scott(), 8.0)[2..]
            .iter()
            .all(|share| *share < 0.08)
    );
    assert!(
        shares(&two_dnb(), 8.0)[2..]
            .iter()
            .all(|share| *share > 0.55)
    );
    assert!(
        [michael_scott(), two_dnb()]
            .iter()
            .flat_map(|queue| shares(queue, 1.0))
            .all(|share| (share - 1.0).abs() < 0.05)
    );
    assert!(
        two_and_two(&two_dnb(), 8.0)
            .duration(1e4)
            .run()
            .unwrap()
            .processes()[..2]
            .iter()
            .all(|fast| fast.help_given() > 0)
    );
}

#[test]
fn a_seed_fixes_the_result() {
    let run = |seed| {
        two_and_two(&two_dnb(), 3.0)
            .duration(2e4)
            .seed(seed)
            .run()
            .unwrap()
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}

#[test]
fn garbage_is_collected_and_a_growing_queue_meets_the_budget() {
    let small = Budget::new().max_memory(2 << 20);
    let drained = Simulation::new(
        &michael_scott(),
        ["enq", "deq", "deq", "deq"].map(Group::new),
    )
    .budget(small.clone());
    assert!(drained.duration(5e5).run().unwrap().processes()[0].completed() > 50_000);
    assert!(matches!(
        Simulation::new(&michael_scott(), [Group::new("enq")])
            .budget(small)
            .run(),
        Err(Error::Stopped(_))
    ));
}

#[test]
fn bad_requests_and_faults_are_errors() {
    let run = |groups: &[Group]| Simulation::new(&michael_scott(), groups.to_vec()).run();
    for groups in [
        &[][..],
        &[Group::new("pop")],
        &[Group::new("enq").slowdown(0.0)],
        &[Group::new("enq").arrivals(f64::NAN)],
    ] {
        assert!(matches!(run(groups), Err(Error::Usage(_))));
    }
    let broken = Subject::new::<MichaelScott>("broken", michael_scott::Variant::PlainLink);
    assert!(
        matches!(two_and_two(&broken, 1.0).run(), Err(Error::Fault(why)) if why.contains("null"))
    );
    assert!(matches!(
        Simulation::new(&fai_counter(), [Group::new("read")])
            .cost(|_| 0.0)
            .run(),
        Err(Error::Fault(_))
    ));
}

#[test]
fn a_share_goes_by_mean_speed_and_a_starved_process_has_no_response_time() {
    let groups = [
        Speed::Constant,
        Speed::PerStep {
            chance: 0.5,
            factor: 9.0,
        },
    ]
    .map(|speed| Group::new("fetch-add").speed(speed));
    assert_near(
        Simulation::new(&fai_counter(), groups)
            .duration(2e5)
            .run()
            .unwrap()
            .processes()[1]
            .fair_share(),
        1.0,
    );
    let starved = two_and_two(&michael_scott(), 500.0)
        .duration(2e4)
        .run()
        .unwrap();
    assert!(
        starved.processes()[2].completed() == 0
            && starved.processes()[2].response_time().value().is_nan()
    );
}

record! {
    struct Node { next: Ptr<Node> }
}

/// An increment appends to a list, and a read enters it at a node that only the structure holds.
/// Both may first take a lock that nobody releases.
struct Anchored {
    anchor: Ptr<Node>,
    tail: Addr<Ptr<Node>>,
    lock: Option<Addr<bool>>,
}

impl Algorithm for Anchored {
    type Op = CounterOp;
    type Config = bool;

    fn new(m: &impl Setup, &locks: &bool) -> Self {
        let anchor = m.alloc(Node { next: Ptr::null() });
        Self {
            anchor,
            tail: m.cell("tail", anchor),
            lock: locks.then(|| m.cell("lock", false)),
        }
    }

    fn apply(&self, m: &impl Memory, op: CounterOp) -> Reply {
        self.lock.inspect(|lock| m.lock(*lock));
        if op == CounterOp::Read {
            return (!m.load(self.anchor.next()).is_null()
                && m.load(m.load(self.anchor.next()).next()).is_null())
            .into();
        }
        let node = m.alloc(Node { next: Ptr::null() });
        m.store(m.swap(self.tail, node).next(), node);
        ().into()
    }
}

#[test]
fn an_object_that_only_the_structure_holds_is_kept_and_a_deadlock_is_a_fault() {
    let run = |locks| {
        Simulation::new(
            &Subject::new::<Anchored>("anchored", locks),
            [Group::new("fetch-add"), Group::new("read").slowdown(3e4)],
        )
        .duration(3e5)
        .run()
    };
    assert!(run(false).unwrap().processes()[1].completed() > 0);
    assert!(matches!(run(true), Err(Error::Fault(why)) if why.contains("deadlock")));
}

#[test]
fn a_wait_free_counter_gives_switching_processes_their_fair_share() {
    let speed = Speed::Switching {
        fast_for: 10.0,
        slow_for: 10.0,
        factor: 20.0,
    };
    let groups = [1.0, 8.0].map(|slowdown| Group::new("fetch").speed(speed).slowdown(slowdown));
    for delay in [Delay::Exponential, Delay::Fixed] {
        let report = Simulation::new(&fai_counter(), groups.clone())
            .delay(delay)
            .run()
            .unwrap();
        assert_near(report.processes()[1].fair_share(), 1.0);
    }
}

/// Panics at its hundredth call, under a guard that uses memory.
struct Guarded(Addr<usize>);

impl Algorithm for Guarded {
    type Op = CounterOp;
    type Config = ();

    fn new(m: &impl Setup, (): &()) -> Self {
        Self(m.cell("calls", 0))
    }

    fn apply(&self, m: &impl Memory, _: CounterOp) -> Reply {
        struct Guard<'a, M: Memory>(&'a M, Addr<usize>);
        impl<M: Memory> Drop for Guard<'_, M> {
            fn drop(&mut self) {
                self.0.load(self.1);
            }
        }
        let _guard = Guard(m, self.0);
        assert!(m.fetch_add(self.0, 1) < 100, "worn out");
        Reply::from(())
    }
}

#[test]
fn a_destructor_may_use_memory_during_a_panic() {
    let subject = Subject::new::<Guarded>("guarded", ());
    let outcome = Simulation::new(&subject, [Group::new("fetch").count(4)]).run();
    assert!(matches!(outcome, Err(Error::Fault(cause)) if cause.contains("worn out")));
}

#[test]
fn a_prefill_keeps_to_the_budget() {
    let simulation = Simulation::new(&michael_scott(), [Group::new("deq")]).prefill(usize::MAX);
    let outcome = simulation.budget(Budget::new().max_memory(1 << 20)).run();
    assert!(matches!(outcome, Err(Error::Stopped(_))));
}
