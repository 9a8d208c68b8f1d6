//! A scenario as the code of a run. All of this runs in the child's virtual threads.

use std::cell::Cell;
use std::ops::Range;

use lariat_runtime::program::{self, Uninterrupted};
use serde_json::Value;

use crate::describe::{Backend, Handle};
use crate::generate::Phase;
use crate::run::job::{Job, Purpose};
use crate::run::record::Entry;
use crate::support::json;

/// The threads that run beside the first. A lone thread's calls need none of their own, unless
/// they are to repeat for ever.
pub(super) fn lanes(job: &Job, is_endless: bool) -> Vec<Range<usize>> {
    let lanes = job.scenario.lanes();
    if lanes.len() > 1 || is_endless {
        lanes
    } else {
        Vec::new()
    }
}

/// What [`returned`] wrote: nothing for a call that could not be made, and otherwise a byte with
/// its [wakes](Entry::wakes), and JSON.
pub(super) fn decode(returned: &[u8]) -> (u8, Option<Value>) {
    match returned {
        [] => (0, None),
        [wakes, result @ ..] => {
            let result = serde_json::from_slice(result);
            (*wakes, Some(result.unwrap_or_else(|it| json::failure(&it))))
        }
    }
}

fn returned(result: Option<&Value>, wakes: u8, items: i64) {
    // Most results are short, and an allocation would be work for the runtime.
    let mut buffer = [0; 64];
    buffer[0] = wakes;
    let mut room = &mut buffer[1..];
    match result {
        None => program::returned(&[], items),
        Some(result) if serde_json::to_writer(&mut room, result).is_ok() => {
            let unused = room.len();
            program::returned(&buffer[..buffer.len() - unused], items);
        }
        Some(result) => {
            let long = [&[wakes], result.to_string().as_bytes()].concat();
            program::returned(&long, items)
        }
    }
}

fn call(job: &Job, index: usize, handle: &mut Handle) {
    let call = &job.scenario.calls[index];
    let (op, wakes) = (&job.plan.ops[call.op], Cell::new(0_u8));
    program::call(index, call.op, op.waits || !op.refusals.is_empty());
    let result = handle(call.op, &call.argument, &|is_asleep| {
        program::asleep(index, is_asleep);
        // In a check of progress, a count would keep states from repeating.
        let counts = is_asleep && !job.plan.asks_progress;
        wakes.set(wakes.get().saturating_add(counts.into()));
    });
    let items = match &result {
        None | Some(Value::Bool(false)) => 0,
        Some(result) => {
            i64::from(op.shape.brings_item()) - i64::from(op.removes && !result.is_null())
        }
    };
    returned(result.as_ref(), Entry::notable(wakes.get()), items);
}

/// Runs a thread's code, and ends the run if it panics.
fn guarded(job: &Job, body: impl FnOnce()) {
    let setting_up = Uninterrupted::begin();
    if job.purpose == Purpose::Show {
        // The cause of an abort then reaches the child's output.
        lariat_panics::before_abort(|panic| {
            let _doomed = Uninterrupted::begin();
            eprintln!("The structure {panic}\nRust cannot unwind from there.");
            std::process::abort()
        });
    }
    let outcome = lariat_panics::catch(|| {
        drop(setting_up);
        body();
    });
    if let Err(panic) = outcome {
        program::panicked(&panic.to_string());
    }
}

/// The first thread of a run. If `is_endless`, each of the scenario's threads makes its calls over
/// and over.
pub(super) fn main(job: &Job, is_endless: bool) {
    let (scenario, lanes) = (&job.scenario, lanes(job, is_endless));
    // A thread of the structure's own would die in silence.
    let setting_up = Uninterrupted::begin();
    lariat_panics::on_uncaught(|panic| {
        program::panicked(&format!("has a thread of its own that {panic}"))
    });
    drop(setting_up);
    guarded(job, || {
        let mut handles = (job.plan.build)(&scenario.roles, Backend::Native).handles;
        let in_sequence = |handles: &mut [Handle], calls: Range<usize>| {
            calls.for_each(|index| call(job, index, &mut handles[scenario.calls[index].thread]));
        };
        in_sequence(&mut handles, scenario.phase(Phase::Prefix));
        if lanes.is_empty() {
            in_sequence(&mut handles, scenario.phase(Phase::Parallel));
        } else {
            // Lanes are in the order of their threads, but some threads may have none.
            let lane_of = |thread| {
                lanes
                    .iter()
                    .find(|lane| scenario.calls[lane.start].thread == thread)
            };
            let with_lanes = handles
                .iter_mut()
                .enumerate()
                .filter_map(|(thread, handle)| Some((lane_of(thread)?, handle)));
            let mut bodies: Vec<_> = with_lanes
                .map(|(lane, handle)| {
                    move || {
                        guarded(job, || {
                            loop {
                                lane.clone().for_each(|index| call(job, index, handle));
                                if !is_endless {
                                    break;
                                }
                            }
                        })
                    }
                })
                .collect();
            let mut bodies: Vec<_> = bodies.iter_mut().map(|body| body as _).collect();
            program::parallel(&mut bodies);
        }
        in_sequence(&mut handles, scenario.phase(Phase::Suffix));
    });
}
