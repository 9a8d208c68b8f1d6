//! An algorithm whose operation types each run one of many small bodies on the same variables.

use std::cell::Cell;

use lariat_history::Budget;
use lariat_memory::operations::DequeOp;
use lariat_memory::{
    Addr, Algorithm, Array, Item, Local, Memory, Ptr, Reply, Setup, Ticket, record,
};
use lariat_progress::Property;

use crate::model::{Reductions, Setting};
use crate::progress::ProgressCheck;
use crate::progress::questions::ProgressSearch;
use crate::subject::Subject;

record! {
    struct Node { mark: bool, item: Item, next: Ptr<Node> }
}

record! {
    struct Parcel { node: Ptr<Node> }
}

fn node(item: Item) -> Node {
    Node {
        mark: false,
        item,
        next: Ptr::null(),
    }
}

/// Follows up to six links, which is past the horizon.
fn look_on(m: &impl Memory, from: Ptr<Node>) {
    let next = |node: Ptr<Node>, _| Some(m.load(node.next())).filter(|next| !next.is_null());
    _ = (0..6).try_fold(from, next);
}

thread_local! {
    /// How often the real code has run.
    pub(super) static CALLS: Cell<usize> = const { Cell::new(0) };
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Body {
    // These use the mark of the node at `top`.
    AssertsUnmarked,
    WaitsForUnmarked,
    StoresMark,
    SwapsMark,
    ComparesMark,
    LocksMark,
    MarksThroughLocal,
    MarksThroughParcel,
    // These change other things.
    ClearsNext,
    RecyclesTop,
    Reuses,
    CopiesTop,
    // These use `number`.
    CountsUp,
    AssertsZero,
    // These move `top`.
    Appends,
    AppendsAndMarks,
    Pushes,
    PushesDefault,
    // These follow it.
    AssertsLinked,
    AssertsShort,
    AssertsSameItem,
    Confirms,
    LooksOnFromTop,
    LooksOnFromFirst,
    /// Opens the first gate, and then the second.
    OpensGates,
    AssertsGatesInOrder,
    /// Sets a flag, and panics if the gate opens after that.
    AssertsGateStays,
    /// Flips a flag so many times.
    Toggles(usize),
    /// Opens the gate, and then waits for a mark that nobody sets.
    OpensAndSpins,
    AssertsShut,
    // These use the array.
    SetsCell,
    AssertsCell,
    PointsToCell,
    ConfirmsCell,
    SetsNextCell,
    /// One after the other.
    All(&'static [Body]),
}

struct Bodies {
    bodies: Vec<Body>,
    top: Addr<Ptr<Node>>,
    first: Addr<Ptr<Node>>,
    gates: [Addr<bool>; 2],
    flag: Addr<bool>,
    number: Addr<usize>,
    kept: Local<Ptr<Node>>,
    cells: Array<bool>,
    ticket: Addr<Ticket>,
    cell: Addr<Addr<bool>>,
}

impl Bodies {
    fn toggle(&self, m: &impl Memory, times: usize) {
        for _ in 0..times {
            m.scope(|| _ = m.cas(self.flag, false, true) || m.cas(self.flag, true, false));
        }
    }

    fn run(&self, m: &impl Memory, body: Body, item: Item) {
        let (top, [gate, second_gate]) = (|| m.load(self.top), self.gates);
        match body {
            Body::AssertsUnmarked => assert!(!m.load(top().mark())),
            Body::WaitsForUnmarked => m.wait_until(top().mark(), false),
            Body::StoresMark => m.store(top().mark(), true),
            Body::SwapsMark => _ = m.swap(top().mark(), true),
            Body::ComparesMark => _ = m.cas(top().mark(), false, true),
            Body::LocksMark => m.lock(top().mark()),
            Body::MarksThroughLocal => {
                let kept = m.get(self.kept);
                match kept.is_null() {
                    true => m.set(self.kept, top()),
                    false => m.store(kept.mark(), true),
                }
            }
            Body::MarksThroughParcel => {
                let parcel = m.alloc(Parcel { node: top() });
                m.store(m.load(parcel.node()).mark(), true);
            }
            Body::ClearsNext => m.store(top().next(), Ptr::null()),
            Body::RecyclesTop => m.recycle(top()),
            Body::Reuses => _ = m.reuse(node(item)),
            Body::CopiesTop => m.store(self.first, top()),
            Body::CountsUp if m.choose(2) == 0 => {}
            Body::CountsUp => _ = m.fetch_add(self.number, 1),
            Body::AssertsZero => assert!(m.load(self.number) == 0),
            Body::Appends | Body::AppendsAndMarks => {
                let (last, new) = (top(), m.alloc(node(item)));
                m.store(last.next(), new);
                m.store(self.top, new);
                if matches!(body, Body::AppendsAndMarks) {
                    m.store(last.mark(), true);
                }
            }
            Body::Pushes => m.retry(|| m.cas(self.top, top(), m.alloc(node(item))).then_some(())),
            Body::PushesDefault => self.run(m, Body::Pushes, Item::default()),
            Body::AssertsLinked => {
                let last = top();
                assert!(last == top() || !m.load(last.next()).is_null());
            }
            Body::AssertsShort => {
                let next = m.load(top().next());
                assert!(next.is_null() || m.load(next.next()).is_null());
            }
            Body::AssertsSameItem => {
                let [older, newer] = [top(), top()].map(|node| m.load(node.item()));
                assert!(older == newer);
            }
            Body::Confirms => m.retry(|| (top() == top()).then_some(())),
            Body::LooksOnFromTop => look_on(m, top()),
            Body::LooksOnFromFirst => look_on(m, m.load(self.first)),
            Body::OpensGates => self.gates.iter().for_each(|gate| m.store(*gate, true)),
            Body::AssertsGatesInOrder => assert!(!m.load(second_gate) || m.load(gate)),
            Body::AssertsGateStays => {
                m.store(self.flag, true);
                match m.load(self.flag) && m.load(gate) {
                    true => assert!(m.get(self.kept).is_null()),
                    false => m.set(self.kept, top()),
                }
            }
            Body::Toggles(times) => self.toggle(m, times),
            Body::All(bodies) => bodies.iter().for_each(|body| self.run(m, *body, item)),
            Body::OpensAndSpins => {
                let node = top();
                m.store(gate, true);
                m.retry(|| m.load(node.mark()).then_some(()));
            }
            Body::AssertsShut => assert!(!m.load(gate)),
            Body::SetsCell => m.store(self.cells.at(0), true),
            Body::SetsNextCell => m.store(self.cells.slot(m.fetch_add(self.ticket, 1)), true),
            Body::AssertsCell => assert!(!m.load(self.cells.at(0))),
            Body::PointsToCell => m.store(self.cell, self.cells.slot(m.fetch_add(self.ticket, 1))),
            Body::ConfirmsCell => {
                m.retry(|| (m.load(self.cell) == m.load(self.cell)).then_some(()))
            }
        }
    }
}

impl Algorithm for Bodies {
    type Op = DequeOp;
    type Config = Vec<Body>;

    fn new(m: &impl Setup, bodies: &Vec<Body>) -> Self {
        let (first, cells) = (m.alloc(node(Item::default())), m.array("cells"));
        Self {
            bodies: bodies.clone(),
            top: m.cell("top", first),
            first: m.cell("first", first),
            gates: ["gate", "second gate"].map(|name| m.cell(name, false)),
            flag: m.cell("flag", false),
            number: m.cell("number", 0),
            kept: m.local(Ptr::null()),
            cells,
            ticket: m.cell("ticket", Ticket::new(1)),
            cell: m.cell("cell", Array::<bool>::slot(cells, Ticket::new(0))),
        }
    }

    fn apply(&self, m: &impl Memory, op: DequeOp) -> Reply {
        let (kind, item) = match op {
            DequeOp::PushLeft(item) => (0, item),
            DequeOp::PushRight(item) => (1, item),
            DequeOp::PopLeft => (2, Item::default()),
            DequeOp::PopRight => (3, Item::default()),
        };
        CALLS.set(CALLS.get() + 1);
        self.run(m, self.bodies[kind], item);
        ().into()
    }
}

/// Operation type `i` runs `bodies[i]`.
pub(super) fn subject(bodies: &[Body]) -> Subject {
    Subject::new::<Bodies>("bodies", bodies.to_vec())
}

/// A check of processes that are written with the numbers of their types, as in `"0,1,1+2"`.
pub(super) fn check(subject: &Subject, processes: &str) -> ProgressCheck {
    let names = processes.chars().map(|letter| match letter.to_digit(10) {
        Some(kind) => subject.ops()[kind as usize].name().to_owned(),
        None => letter.to_string(),
    });
    ProgressCheck::new(subject, &names.collect::<String>())
}

/// A search at horizon 2, without the adversary, for two properties of each type that is called.
pub(super) fn search<'a>(subject: &'a Subject, processes: &str) -> ProgressSearch<'a> {
    let clients = check(subject, processes).clients().unwrap();
    let kinds = (0..subject.ops().len()).filter(|kind| clients.call(*kind));
    let properties = [Property::WaitFree, Property::Differentiated(2)];
    let questions = kinds.flat_map(|kind| properties.map(|property| (kind, property)));
    let questions = questions.collect();
    let setting = Setting::for_ever(clients, Reductions::ALL, 2);
    let meter = Budget::new().max_states(20_000).start();
    let mut search = ProgressSearch::new(subject, setting, 0, meter, questions, false).unwrap();
    search.is_adversary_due = false;
    search
}
