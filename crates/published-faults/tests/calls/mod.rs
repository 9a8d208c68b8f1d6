//! Shows which calls a runner makes, and in which order. They are written to a file, since nothing
//! else outlasts an instrumented run.

use std::fs::{self, File};
use std::io::Write;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::{env, process, thread};

use lariat::Test;
use lariat::harness::Report;

/// Only the first calls of a run are logged, since `Starve` repeats them without end.
const LOGGED: u64 = 12;

/// Runs a test whose one operation, `call`, takes a random number. Gives those numbers in order.
pub fn log(run: impl FnOnce(Test<AtomicU64>) -> Report) -> Vec<u64> {
    let name = format!("lariat-{}-{:?}", process::id(), thread::current().id());
    let path = env::temp_dir().join(name);
    let file = File::options().create_new(true).append(true).open(&path);
    let file = file.unwrap();
    let call = move |calls: &AtomicU64, argument: u64| {
        if calls.fetch_add(1, SeqCst) < LOGGED {
            (&file).write_all(&argument.to_le_bytes()).unwrap();
        }
    };
    let test = Test::new(AtomicU64::default).op("call", 0..1_u64 << 48, call);
    let report = run(test.unchecked("call"));
    let bytes = fs::read(&path).unwrap();
    fs::remove_file(path).unwrap();
    assert!(report.witness().is_none() && !bytes.is_empty(), "{report}");
    let (numbers, _) = bytes.as_chunks();
    numbers.iter().copied().map(u64::from_le_bytes).collect()
}
