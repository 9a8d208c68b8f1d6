//! Random programs of two types: `slice`, `summary` and `stale-steps` against searches without them.

use std::cell::Cell;

use lariat_explore::{ProgressCheck, Reductions, Subject};
use lariat_history::{Budget, Scope};
use lariat_memory::{Addr, Algorithm, Memory, Ptr, QueueOp, Reply, Setup, record};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::for_all;

record! {
    struct Node { mark: bool, seen: bool, next: Ptr<Node> }
}

fn node() -> Node {
    Node {
        mark: false,
        seen: false,
        next: Ptr::null(),
    }
}

/// A body is a loop over a list of these, with three pointer registers.
#[derive(Clone, Copy, Debug)]
enum Action {
    Load(usize, Place),
    Store(usize, Place),
    Alloc(usize),
    /// Replaces the first register by the second, and may start over if that fails.
    Cas(Place, usize, usize, bool),
    /// Starts over unless the place still holds the register.
    Confirm(Place, usize),
    Flag(usize, Flag, bool),
    IfFlag(usize, Flag, Exit),
    IfEqual(usize, usize, bool, Exit),
    IfNull(usize, bool, Exit),
}

#[derive(Clone, Copy, Debug)]
enum Place {
    Root(usize),
    Next(usize),
}

#[derive(Clone, Copy, Debug)]
enum Flag {
    Mark,
    Seen,
}

#[derive(Clone, Copy, Debug)]
enum Exit {
    Retry,
    Return,
    Panic,
}

struct Random {
    roots: [Addr<Ptr<Node>>; 3],
    bodies: [Vec<Action>; 2],
}

impl Random {
    /// Takes one action, and says how it ends the turn of the loop.
    fn act(&self, m: &impl Memory, action: Action, held: &mut [Ptr<Node>; 3]) -> Option<Exit> {
        let before = *held;
        let object = |register: usize| Some(before[register]).filter(|node| !node.is_null());
        let at = |place| match place {
            Place::Root(root) => Some(self.roots[root]),
            Place::Next(register) => object(register).map(|node| node.next()),
        };
        let flag = |register, flag| match flag {
            Flag::Mark => object(register).map(|node| node.mark()),
            Flag::Seen => object(register).map(|node| node.seen()),
        };
        match action {
            Action::Load(register, place) => held[register] = m.load(at(place)?),
            Action::Store(register, place) => m.store(at(place)?, held[register]),
            Action::Alloc(register) => held[register] = m.alloc(node()),
            Action::Flag(register, which, is_set) => m.store(flag(register, which)?, is_set),
            Action::Cas(place, old, new, retries) => {
                return (!m.cas(at(place)?, held[old], held[new]) && retries)
                    .then_some(Exit::Retry);
            }
            Action::Confirm(place, register) => {
                return (m.load(at(place)?) != held[register]).then_some(Exit::Retry);
            }
            Action::IfFlag(register, which, exit) => {
                return m.load(flag(register, which)?).then_some(exit);
            }
            Action::IfEqual(first, second, is, exit) => {
                return ((held[first] == held[second]) == is).then_some(exit);
            }
            Action::IfNull(register, is, exit) => {
                return (held[register].is_null() == is).then_some(exit);
            }
        }
        None
    }
}

impl Algorithm for Random {
    type Op = QueueOp;
    type Config = [Vec<Action>; 2];

    fn new(m: &impl Setup, bodies: &Self::Config) -> Self {
        let first = m.alloc(node());
        Self {
            roots: ["x", "y", "z"].map(|name| m.cell(name, first)),
            bodies: bodies.clone(),
        }
    }

    fn apply(&self, m: &impl Memory, op: QueueOp) -> Reply {
        let body = &self.bodies[usize::from(matches!(op, QueueOp::Dequeue))];
        m.retry(|| {
            let mut held = [Ptr::null(); 3];
            let mut actions = (1..).zip(body);
            match actions.find_map(|(line, action)| self.act(&m.line(line), *action, &mut held)) {
                Some(Exit::Retry) => None,
                Some(Exit::Panic) => panic!("as planned"),
                Some(Exit::Return) | None => Some(()),
            }
        });
        ().into()
    }
}

/// An action that writes only those places and that flag, and reads only the first `roots`.
fn action(roots: usize, written: &'static [Place], own: Flag) -> impl Strategy<Value = Action> {
    use Action::{Alloc, Cas, Confirm, IfEqual, IfFlag, IfNull, Load, Store};
    let (register, is, target) = (|| 0..3usize, any::<bool>, || select(written));
    let place = || {
        prop_oneof![
            (0..roots).prop_map(Place::Root),
            register().prop_map(Place::Next)
        ]
    };
    let exit =
        || prop_oneof![4 => Just(Exit::Retry), 4 => Just(Exit::Return), 1 => Just(Exit::Panic)];
    let read = select(vec![Flag::Mark, own]);
    prop_oneof![
        3 => (register(), place()).prop_map(|(to, place)| Load(to, place)),
        1 => (register(), target()).prop_map(|(from, place)| Store(from, place)),
        1 => register().prop_map(Alloc),
        3 => (target(), register(), register(), is()).prop_map(|(at, old, new, is)| Cas(at, old, new, is)),
        2 => (place(), register()).prop_map(|(place, own)| Confirm(place, own)),
        2 => (register(), is()).prop_map(move |(of, is)| Action::Flag(of, own, is)),
        2 => (register(), read, exit()).prop_map(|(of, flag, exit)| IfFlag(of, flag, exit)),
        2 => (register(), register(), is(), exit()).prop_map(|(a, b, is, exit)| IfEqual(a, b, is, exit)),
        1 => (register(), is(), exit()).prop_map(|(of, is, exit)| IfNull(of, is, exit)),
    ]
}

/// One of these bodies, with a few actions put in or replaced. Wholly random ones seldom do much.
fn edited(
    bodies: Vec<Vec<Action>>,
    action: impl Strategy<Value = Action>,
) -> impl Strategy<Value = Vec<Action>> {
    let edits = prop::collection::vec((0..8usize, any::<bool>(), action), 0..3);
    (select(bodies), edits).prop_map(|(mut body, edits)| {
        for (position, replaces, action) in edits {
            let position = 1 + position % body.len();
            let end = (position + usize::from(replaces)).min(body.len());
            body.splice(position..end, [action]);
        }
        body
    })
}

/// Enqueuers own `x`, `y`, `next` and `mark`, and dequeuers `z` and `seen`. One dequeuer in four
/// may break that rule.
fn bodies() -> impl Strategy<Value = [Vec<Action>; 2]> {
    use Action::{Alloc, Cas, Confirm, IfEqual, IfNull, Load, Store};
    use Place::{Next, Root};
    const X: Place = Root(0);
    const Z: Place = Root(2);
    let append = vec![
        Load(0, X),
        Alloc(1),
        Cas(Next(0), 2, 1, true),
        Cas(X, 0, 1, false),
    ];
    let helping = vec![
        Load(0, X),
        Alloc(1),
        Cas(Next(0), 2, 1, false),
        Load(1, Next(0)),
        Cas(X, 0, 1, false),
    ];
    let push = vec![Load(0, X), Alloc(1), Store(0, Next(1)), Cas(X, 0, 1, true)];
    let replace = vec![Load(0, X), Alloc(1), Store(1, X), Store(0, Root(1))];
    let retire = vec![
        Load(0, X),
        Alloc(1),
        Store(1, X),
        Action::Flag(0, Flag::Mark, true),
    ];
    let writer = action(2, &[X, Root(1), Next(0), Next(1)], Flag::Mark);
    let take = vec![
        Load(0, Z),
        Load(1, X),
        IfEqual(0, 1, true, Exit::Return),
        Load(2, Next(0)),
        IfNull(2, true, Exit::Return),
        Cas(Z, 0, 2, true),
    ];
    let look = vec![Load(0, X), Load(1, Next(0)), Confirm(X, 0)];
    let copy = vec![Load(0, Z), Load(1, X), Cas(Z, 0, 1, false)];
    let fresh = vec![Load(0, X), Action::IfFlag(0, Flag::Mark, Exit::Retry)];
    let reader = prop_oneof![
        3 => action(3, &[Z], Flag::Seen),
        1 => action(3, &[X, Next(0)], Flag::Mark),
    ];
    let writers = edited(vec![append, helping, push, replace, retire], writer);
    (writers, edited(vec![take, look, copy, fresh], reader)).prop_map(Into::into)
}

#[test]
#[ignore = "slow; `ci/slow-tests` runs it"]
fn no_verdict_on_a_random_program_changes() {
    let processes = select(&["enq,deq", "enq,enq,deq", "enq,deq,deq"][..]);
    let (by_summary, by_slice) = (Cell::new(0), Cell::new(0));
    for_all(60, (bodies(), processes), |(bodies, processes)| {
        let check = ProgressCheck::new(&Subject::new::<Random>("random", bodies), processes)
            .without_adversary()
            .budget(Budget::new().max_states(20_000));
        let whole = Reductions::ALL.slice(false).summary(false);
        let plain = whole.stale_steps(false).dead_values(false);
        let table = |check: ProgressCheck, horizon| check.horizon(horizon).table().unwrap();
        // The horizon is counted from what is live, and the reductions leave less alive.
        let plain = table(check.clone().reductions(plain), 1);
        for reduced in [check.clone().reductions(whole), check.by_parts_at_once()] {
            let reduced = table(reduced, 3);
            let used = reduced.bounds().reductions().join("\n");
            by_summary.set(by_summary.get() + u32::from(used.contains("summary:")));
            by_slice.set(by_slice.get() + u32::from(used.contains("slice:")));
            for (plain, reduced) in plain.cells().iter().zip(reduced.cells()) {
                let (before, after) = (plain.verdict(), reduced.verdict());
                let is_lost = before.witness().is_some() && after.holds();
                let is_new = before.scope() == Some(Scope::Exhaustive) && after.witness().is_some();
                assert!(!is_lost && !is_new, "{plain:?} against {reduced:?}");
            }
        }
    });
    assert!(by_summary.get() >= 10 && by_slice.get() >= 10);
}
