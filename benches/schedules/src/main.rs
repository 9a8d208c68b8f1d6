//! Two threads each push an item and pop one. Lariat checks every history and looks for races; the
//! peers only assert that each pop gets an item.

use std::time::Instant;

/// A field of a file under `/proc`, or 0.
fn proc_field(file: &str, field: impl Fn(&str) -> Option<u64>) -> u64 {
    std::fs::read_to_string(file)
        .ok()
        .and_then(|text| field(&text))
        .unwrap_or(0)
}

/// The seconds of processor time that this process and its ended children have had.
fn processor_time() -> f64 {
    let ticks = |stat: &str| {
        stat.rsplit(") ")
            .next()?
            .split(' ')
            .skip(11)
            .take(4)
            .map(|ticks| ticks.parse::<u64>().ok())
            .sum()
    };
    proc_field("/proc/self/stat", ticks) as f64 / 100.0
}

fn measure(runner: &str, schedules: impl FnOnce() -> u64) {
    let (started, used) = (Instant::now(), processor_time());
    let count = schedules() as f64;
    let (elapsed, used) = (started.elapsed().as_secs_f64(), processor_time() - used);
    println!(
        "| {runner} | {count} | {:.0} | {:.0} |",
        count / elapsed,
        count / used
    );
}

#[cfg(feature = "peers")]
macro_rules! peer {
    ($peer:ident) => {
        mod $peer {
            use std::sync::Arc;

            use ::$peer::sync::atomic::AtomicU64;
            use ::$peer::thread::{spawn, yield_now};

            include!("queue.rs");

            pub static RUNS: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);

            pub fn scenario() {
                RUNS.fetch_add(1, Relaxed);
                let queue = Arc::new(Queue::new());
                let threads = [1, 2].map(|item| {
                    let queue = Arc::clone(&queue);
                    spawn(move || {
                        queue.push(item);
                        assert!(queue.pop().is_some());
                    })
                });
                threads
                    .into_iter()
                    .for_each(|thread| thread.join().unwrap());
            }
        }
    };
}

#[cfg(feature = "peers")]
peer!(shuttle);
#[cfg(feature = "peers")]
peer!(loom);

#[cfg(feature = "peers")]
fn peers() {
    use std::sync::atomic::Ordering::Relaxed;

    measure("shuttle, random", || {
        ::shuttle::check_random(shuttle::scenario, 100_000);
        shuttle::RUNS.swap(0, Relaxed)
    });
    measure("shuttle, PCT", || {
        ::shuttle::check_pct(shuttle::scenario, 100_000, 3);
        shuttle::RUNS.swap(0, Relaxed)
    });
    measure("loom", || {
        let mut builder = ::loom::model::Builder::new();
        builder.preemption_bound = Some(2);
        while loom::RUNS.load(Relaxed) < 20_000 {
            builder.check(loom::scenario);
        }
        loom::RUNS.load(Relaxed)
    });
}

#[cfg(feature = "controlled")]
mod unmodified {
    use std::sync::atomic::AtomicU64;
    use std::thread::yield_now;

    include!("queue.rs");
}

/// The peak memory of this process's children, which is where the runs are, in kilobytes.
#[cfg(feature = "controlled")]
fn children_peak() -> i64 {
    unsafe extern "C" {
        fn getrusage(who: i32, usage: *mut [i64; 18]) -> i32;
    }
    const CHILDREN: i32 = -1;
    let mut usage = [0; 18];
    // SAFETY: on x86-64 Linux, `struct rusage` is 18 words, of which the fifth is the peak.
    unsafe { getrusage(CHILDREN, &mut usage) };
    usage[4]
}

#[cfg(feature = "controlled")]
fn controlled() {
    use lariat::{Builtin, Controlled, Fresh, Test};

    let test = Test::new(unmodified::Queue::new)
        .op("push", Fresh, |queue, item| queue.push(item))
        .op("pop", (), |queue, ()| queue.pop())
        .spec(Builtin::queue())
        .scenario("; push pop | push pop ;");
    let own_peak = |status: &str| {
        status
            .split("VmHWM:")
            .nth(1)?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let peaks = [100_000, 1_000_000].map(|runs| {
        measure("`Controlled`", || {
            let report = test.run(Controlled::new().runs(runs));
            report.assert();
            report.runs()
        });
        (
            runs,
            proc_field("/proc/self/status", own_peak),
            children_peak(),
        )
    });
    for (runs, own, child) in peaks {
        println!("Peak memory after {runs} runs: {own} kB in the test, {child} kB in its child.");
    }
}

fn main() {
    #[cfg(feature = "peers")]
    peers();
    #[cfg(feature = "controlled")]
    match std::env::args().nth(1) {
        Some(_) => controlled(),
        // In a new process, whose children are only those of the runs, and no compiler.
        None => {
            _ = std::process::Command::new(std::env::current_exe().unwrap())
                .arg("measure")
                .status()
        }
    }
}
