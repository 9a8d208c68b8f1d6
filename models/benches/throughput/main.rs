//! The simulator's speed, the cost of the native back end, and the workloads of section 4 of the
//! speculative-pairing paper on real threads.
//!
//! `cargo bench -p lariat-models --bench throughput [-- simulator | native | workloads]`

mod direct;

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use crossbeam_queue::SegQueue;
use lariat::algorithms::michael_scott::{MichaelScott, Variant};
use lariat::memory::{Algorithm, Arena, Item};
use lariat::model::Subject;
use lariat::simulate::{Group, Simulation};
use lariat::verify::Params;
use lariat_memory::machine::{Kind, Word};
use lariat_models::catalogue;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// More than any run allocates. Pages that are not touched cost nothing.
const ARENA_WORDS: usize = 1 << 26;

fn main() -> Outcome<()> {
    let only = std::env::args().skip(1).find(|word| word != "--bench");
    let wants = |part| only.as_deref().is_none_or(|only| only == part);
    if wants("simulator") {
        simulator()?;
    }
    if wants("native") {
        native();
    }
    if wants("workloads") {
        workloads()?;
    }
    Ok(())
}

/// The median of some runs, in seconds.
fn median(runs: usize, mut run: impl FnMut()) -> f64 {
    let time = |_| {
        let started = Instant::now();
        run();
        started.elapsed().as_secs_f64()
    };
    let mut times = Vec::from_iter((0..runs).map(time));
    times.sort_by(f64::total_cmp);
    times[runs / 2]
}

fn on_threads(threads: usize, work: impl Fn(usize) + Sync) {
    let work = &work;
    std::thread::scope(|scope| {
        (0..threads).for_each(|thread| _ = scope.spawn(move || work(thread)))
    });
}

fn simulator() -> Outcome<()> {
    println!("| Simulated | Processes | Million steps a second |\n|---|---|---|");
    for (name, count) in [
        ("michael-scott", 2),
        ("michael-scott", 8),
        ("two-dnb-queue", 2),
        ("two-dnb-queue", 8),
    ] {
        let groups = ["enq", "deq"].map(|op| Group::new(op).count(count));
        let simulation = Simulation::new(&catalogue().find(name)?.subject(&Params::new())?, groups)
            .duration(4e6 / count as f64);
        let started = Instant::now();
        let steps = simulation.run()?.steps();
        println!(
            "| {name} | {} | {:.1} |",
            2 * count,
            steps as f64 / 1e6 / started.elapsed().as_secs_f64()
        );
    }
    Ok(())
}

/// Enough that the allocator gives both sides fresh pages, not just the arena.
const PAIRS: usize = 3_000_000;

fn on_memory(threads: usize) {
    let arena = Arena::with_capacity(threads, ARENA_WORDS);
    let queue = MichaelScott::new(&arena.memory(0), &Variant::Printed);
    on_threads(threads, |thread| {
        let m = arena.memory(thread);
        for value in 0..PAIRS {
            queue.enqueue(&m, Item::new(value as u32));
            black_box(queue.dequeue(&m));
        }
    });
}

fn on_std_atomics(threads: usize) {
    let dummy = direct::Node::default();
    let blocks = Vec::from_iter((0..threads).map(|_| std::sync::OnceLock::new()));
    let queue = direct::Queue::new(&dummy);
    on_threads(threads, |thread| {
        let nodes = || Vec::from_iter((0..PAIRS).map(|_| direct::Node::default()));
        for (value, node) in (0..).zip(blocks[thread].get_or_init(nodes)) {
            queue.enqueue(node, value);
            black_box(queue.dequeue());
        }
    });
}

/// The two take turns, since what contention costs depends on where the cores are just then.
fn native() {
    println!(
        "\n| Threads | On `Memory`, ns a pair | On std atomics, ns a pair | Ratio | Its range |"
    );
    println!("|---|---|---|---|---|");
    for threads in [1, 2] {
        let time = |run: fn(usize)| median(1, || run(threads)) * 1e9 / (PAIRS * threads) as f64;
        let mut turns = [(); 15].map(|()| (time(on_memory), time(on_std_atomics)));
        let ratio = |(generic, direct): &(f64, f64)| generic / direct;
        turns.sort_by(|first, second| ratio(first).total_cmp(&ratio(second)));
        let [least, middle, most] = [0, 7, 14].map(|turn| ratio(&turns[turn]));
        let (generic, direct) = turns[7];
        println!(
            "| {threads} | {generic:.1} | {direct:.1} | {middle:.2} | {least:.2} to {most:.2} |"
        );
    }
}

const CALLS: usize = 300_000;

/// The catalogue's default parameters suit model checking, not speed.
const QUEUES: [(&str, &[(&str, u64)]); 7] = [
    ("locked-queue", &[]),
    ("flat-combining", &[]),
    ("michael-scott", &[]),
    ("two-dnb-queue", &[]),
    ("prakash-lee-johnson", &[]),
    ("speculative-pairing-repaired", &[("size", 8)]),
    ("speculative-pairing-hazard", &[("size", 8), ("trim", 16)]),
];

/// A name, how many threads, and whether a thread's n-th call adds.
type Workload = (&'static str, usize, fn(usize, usize) -> bool);

const WORKLOADS: [Workload; 5] = [
    ("alternating", 2, |_, call| call % 2 == 0),
    ("random", 2, |thread, call| {
        ((call * 2 + thread) as u64)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .count_ones()
            .is_multiple_of(2)
    }),
    ("1:1", 2, |thread, _| thread == 0),
    ("1:3", 4, |thread, _| thread == 0),
    ("3:1", 4, |thread, _| thread > 0),
];

/// Millions of calls a second. A subject's first type adds and its second removes.
fn rate(subject: Option<&Subject>, (_, threads, adds): Workload) -> f64 {
    let seconds = median(3, || match subject {
        Some(subject) => {
            let arena = Arena::with_capacity(threads, ARENA_WORDS);
            let instance = subject.implementation().build_native(&arena);
            on_threads(threads, |thread| {
                for call in 0..CALLS {
                    let item = Word::new(Kind::Item, call as u32, 0);
                    black_box(instance.call(
                        &arena.context(thread),
                        usize::from(!adds(thread, call)),
                        &[item],
                    ));
                }
            });
        }
        None => {
            let queue = SegQueue::new();
            on_threads(threads, |thread| {
                (0..CALLS).for_each(|call| {
                    if adds(thread, call) {
                        queue.push(call)
                    } else {
                        _ = black_box(queue.pop())
                    }
                })
            });
        }
    });
    (threads * CALLS) as f64 / 1e6 / seconds
}

fn workloads() -> Outcome<()> {
    println!(
        "\n| Million calls a second | {} |\n|---|---|---|---|---|---|",
        WORKLOADS.map(|workload| workload.0).join(" | ")
    );
    let row = |name, subject: Option<&Subject>| {
        println!(
            "| {name} | {} |",
            WORKLOADS
                .map(|workload| format!("{:.1}", rate(subject, workload)))
                .join(" | ")
        )
    };
    for (name, params) in QUEUES {
        let params = Params::from_iter(params.iter().map(|(key, value)| ((*key).into(), *value)));
        row(name, Some(&catalogue().find(name)?.subject(&params)?));
    }
    row("crossbeam SegQueue", None);
    println!("\n| Counter | Million increments a second, 2 threads |\n|---|---|");
    for name in ["cas-counter", "fai-counter"] {
        println!(
            "| {name} | {:.1} |",
            rate(
                Some(&catalogue().find(name)?.subject(&Params::new())?),
                ("increments", 2, |_, _| true)
            )
        );
    }
    Ok(())
}
