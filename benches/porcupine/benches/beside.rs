//! Checks the same histories with Lariat and with porcupine-rs. Reading is not timed.
//!
//! All rows but the last two need the public histories, in the folder `$LARIAT_CORPUS`.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use lariat_history::{Builtin, Call, Checker, History, Reader, Recording, Spec};
use porcupine_rs::{CheckResult, Model, Operation};
use serde_json::Value;

/// What porcupine-rs gets for one history.
const PATIENCE: Duration = Duration::from_secs(2);

/// A model for porcupine-rs, as a user would write it.
trait Peer: Model {
    /// `None` for a pending read, which a user would leave out.
    fn translate(call: &Call, result: Option<&Value>) -> Option<Self::Op>;
}

#[derive(Clone)]
struct Register;

#[derive(Clone, Debug)]
enum RegisterOp {
    Read(Option<i64>),
    Write(Option<i64>),
    Cas {
        old: Option<i64>,
        new: Option<i64>,
        is_pending: bool,
    },
}

impl Model for Register {
    type State = Option<i64>;
    type Op = RegisterOp;
    type Metadata = ();

    fn init() -> Option<i64> {
        None
    }

    fn step(&state: &Option<i64>, op: &RegisterOp) -> (bool, Option<i64>) {
        match *op {
            RegisterOp::Read(value) => (value == state, state),
            RegisterOp::Write(value) => (true, value),
            RegisterOp::Cas { old, new, .. } if old == state => (true, new),
            RegisterOp::Cas { is_pending, .. } => (is_pending, state),
        }
    }
}

impl Peer for Register {
    fn translate(call: &Call, result: Option<&Value>) -> Option<RegisterOp> {
        let value = call.value();
        Some(match call.f() {
            "read" => RegisterOp::Read(result?.as_i64()),
            "write" => RegisterOp::Write(value.as_i64()),
            _ => RegisterOp::Cas {
                old: value[0].as_i64(),
                new: value[1].as_i64(),
                is_pending: result.is_none(),
            },
        })
    }
}

#[derive(Clone)]
struct Kv;

#[derive(Clone, Debug)]
enum KvOp {
    Get(String),
    Put(String),
    Append(String),
}

impl Model for Kv {
    type State = String;
    type Op = (String, KvOp);
    type Metadata = ();

    fn partition_operations(history: &[Operation<Self>]) -> Vec<Vec<Operation<Self>>> {
        let mut parts: BTreeMap<&str, Vec<_>> = BTreeMap::new();
        history.iter().for_each(|operation| {
            parts
                .entry(&operation.op.0)
                .or_default()
                .push(operation.clone())
        });
        parts.into_values().collect()
    }

    fn init() -> String {
        String::new()
    }

    fn step(state: &String, (_, op): &Self::Op) -> (bool, String) {
        match op {
            KvOp::Get(value) if value == state => (true, state.clone()),
            KvOp::Get(_) => (false, String::new()),
            KvOp::Put(value) => (true, value.clone()),
            KvOp::Append(piece) => (true, [state.as_str(), piece].concat()),
        }
    }
}

impl Peer for Kv {
    fn translate(call: &Call, result: Option<&Value>) -> Option<Self::Op> {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let op = match call.f() {
            "get" => KvOp::Get(text(result?)),
            "put" => KvOp::Put(text(call.value())),
            _ => KvOp::Append(text(call.value())),
        };
        Some((text(call.key()?), op))
    }
}

#[derive(Clone)]
struct List<const IS_QUEUE: bool>;

#[derive(Clone, Debug)]
enum ListOp {
    Add(i64),
    /// With its result, unless it is pending.
    Take(Option<Option<i64>>),
}

impl<const IS_QUEUE: bool> Model for List<IS_QUEUE> {
    type State = Vec<i64>;
    type Op = ListOp;
    type Metadata = ();

    fn init() -> Vec<i64> {
        Vec::new()
    }

    fn step(state: &Vec<i64>, op: &ListOp) -> (bool, Vec<i64>) {
        match op {
            ListOp::Add(item) => (true, [state.as_slice(), &[*item]].concat()),
            ListOp::Take(result) => {
                let (item, rest) = if IS_QUEUE {
                    state.split_first()
                } else {
                    state.split_last()
                }
                .unzip();
                let is_legal = result.is_none_or(|result| result == item.copied());
                (
                    is_legal,
                    rest.filter(|_| is_legal).unwrap_or_default().to_vec(),
                )
            }
        }
    }
}

impl<const IS_QUEUE: bool> Peer for List<IS_QUEUE> {
    fn translate(call: &Call, result: Option<&Value>) -> Option<ListOp> {
        Some(
            call.value()
                .as_i64()
                .map_or(ListOp::Take(result.map(Value::as_i64)), ListOp::Add),
        )
    }
}

fn for_peer<M: Peer>(history: &History<Call, Value>) -> Vec<Operation<M>> {
    let operation = |operation: &lariat_history::Operation<Call, Value>| {
        Some(Operation {
            client_id: None,
            call_time: operation.call_time() as i64,
            return_time: operation.return_time().map_or(i64::MAX, |time| time as i64),
            op: M::translate(operation.op(), operation.result())?,
            metadata: None,
        })
    };
    history.operations().iter().filter_map(operation).collect()
}

/// The best of as many runs as fit in half a second, and the last answer.
fn best<T>(run: impl Fn() -> T) -> (f64, T) {
    let (first_start, mut least) = (Instant::now(), f64::MAX);
    loop {
        let start = Instant::now();
        let answer = run();
        least = least.min(start.elapsed().as_secs_f64());
        if first_start.elapsed() > Duration::from_millis(500) {
            return (least, answer);
        }
    }
}

fn compare<M: Peer>(name: &str, spec: &Builtin, recordings: &[Recording]) {
    let holds = |recording| {
        Checker::new()
            .check_recording(spec, recording)
            .unwrap()
            .verdict()
            .holds()
    };
    let (ours, verdicts) = best(|| recordings.iter().map(holds).collect::<Vec<_>>());
    let histories: Vec<_> = recordings
        .iter()
        .map(|recording| for_peer::<M>(&recording.to_history()))
        .collect();
    let check = |history: &Vec<_>| porcupine_rs::check_operations_timeout(history, PATIENCE);
    let (theirs, answers) = best(|| histories.iter().map(check).collect::<Vec<_>>());
    for (answer, holds) in answers.iter().zip(verdicts) {
        assert!(
            *answer == CheckResult::Unknown || (*answer == CheckResult::Ok) == holds,
            "the checkers disagree on {name}"
        );
    }
    let over = if answers.contains(&CheckResult::Unknown) {
        "> "
    } else {
        ""
    };
    println!(
        "| {name} | {:.3} | {over}{:.3} | {over}{:.1} |",
        ours * 1e3,
        theirs * 1e3,
        theirs / ours
    );
}

fn read_all(corpus: &Path, folder: &str, prefix: &str) -> Vec<Recording> {
    let files = fs::read_dir(corpus.join(folder))
        .unwrap()
        .map(Result::unwrap);
    let named = files.filter(|file| {
        file.file_name().to_string_lossy().starts_with(prefix) && file.path().is_file()
    });
    named
        .map(|file| Reader::new().read_path(file.path()).unwrap())
        .collect()
}

/// Rounds of four overlapping operations, after `crashed` writes that never return.
fn register_history(operations: usize, crashed: usize, last_read: Option<i64>) -> [Recording; 1] {
    let (spec, mut history) = (Builtin::register(), History::new());
    let mut state = spec.initial();
    (0..crashed).for_each(|n| _ = history.invoke(10 + n, Call::new("write", 10 + n)));
    for round in (0..operations).step_by(4) {
        let call = |n: usize| {
            if n * n % 7 < 2 {
                Call::new("write", n % 5)
            } else {
                Call::bare("read")
            }
        };
        let open: Vec<usize> = (0..4)
            .map(|process| history.invoke(process, call(round + process)))
            .collect();
        for index in open.into_iter().rev() {
            let op = history.operations()[index].op().clone();
            spec.outcomes(&state.clone(), &op, &mut |result, next| {
                history.complete(index, result);
                state = next;
            });
        }
    }
    if let Some(value) = last_read {
        let index = history.invoke(0, Call::bare("read"));
        history.complete(index, value.into());
    }
    [Reader::new()
        .read("generated", history.to_jsonl(&spec).as_bytes())
        .unwrap()]
}

fn main() {
    println!("| Histories | Lariat, ms | porcupine-rs, ms | Times faster |\n|---|---|---|---|");
    let register = Builtin::register();
    if let Some(corpus) = std::env::var_os("LARIAT_CORPUS").map(PathBuf::from) {
        assert!(
            corpus.is_dir(),
            "LARIAT_CORPUS is {}, which is no folder",
            corpus.display()
        );
        let read = |folder, prefix| read_all(&corpus, folder, prefix);
        compare::<Register>("etcd, 102 logs", &register, &read("porcupine/etcd", ""));
        compare::<Register>(
            "Knossos registers, good",
            &register,
            &read("knossos/cas-register/good", ""),
        );
        compare::<Register>(
            "Knossos registers, bad",
            &register,
            &read("knossos/cas-register/bad", ""),
        );
        for name in [
            "c01-ok", "c01-bad", "c10-ok", "c10-bad", "c50-ok", "c50-bad",
        ] {
            compare::<Kv>(
                &format!("kv {name}"),
                &Builtin::kv(),
                &read("porcupine/kv", name),
            );
        }
        compare::<List<true>>(
            "Violin queues, small",
            &Builtin::queue(),
            &read("violin/small", "dq"),
        );
        compare::<List<false>>(
            "Violin stacks, small",
            &Builtin::stack(),
            &read("violin/small", "ts"),
        );
        compare::<List<true>>(
            "Violin queue, 10,000 operations",
            &Builtin::queue(),
            &read("violin/big", "msq.0"),
        );
    } else {
        eprintln!(
            "LARIAT_CORPUS does not name the folder of public histories, so the rows for etcd, \
             Knossos, kv and Violin are left out. Only the two generated registers follow."
        );
    }
    compare::<Register>(
        "Register, 20,000 operations",
        &register,
        &register_history(20_000, 0, None),
    );
    compare::<Register>(
        "Register, 12 crashed writes, bad",
        &register,
        &register_history(40, 12, Some(-1)),
    );
}
