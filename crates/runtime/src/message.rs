//! What the child tells the parent.

use lariat_scheduler::{Coverage, Thread};

use crate::trace::Trace;
use crate::wire::wire;

/// The start or end of one of the scenario's calls.
#[derive(Clone, Debug)]
pub struct CallEvent {
    /// The call's index in the scenario.
    pub index: usize,
    /// At its end, the result that the harness encoded.
    pub result: Option<Vec<u8>>,
    /// At the end of a call that may wait, whether it has read the clock, slept or timed out.
    pub used_time: bool,
}

wire!(struct CallEvent { index result used_time });

/// One run.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// The text of its `Schedule` or [`Pattern`](crate::Pattern).
    pub schedule: String,
    /// Whether freed blocks were used again.
    pub reuses_memory: bool,
    /// How often a thread that could have gone on was switched out, or a choice was unusual.
    pub preemptions: u32,
    /// In weak memory, some access missed a write of a call that may have returned. The history
    /// then orders only each thread's own calls.
    pub is_buffered: bool,
    /// Its history.
    pub calls: Vec<CallEvent>,
    /// The indices of the async calls that wait for their wakers at its end.
    pub asleep: Vec<usize>,
    /// Empty unless the search was asked to trace.
    pub trace: Trace,
}

wire!(struct Run { schedule reuses_memory preemptions is_buffered calls asleep trace });

/// How sure a starvation is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// The whole state came back, so the schedule can repeat for ever.
    Repeats {
        /// After how many laps.
        laps: u64,
    },
    /// The victim waits, and no thread that runs can wake it.
    Waits,
    /// The victim lasted, and no state came back. That is no proof.
    Lasted {
        /// For how many laps.
        laps: u64,
    },
}

wire!(enum Evidence { 0 Repeats { laps }, 1 Waits, 2 Lasted { laps } });

/// What one thread did while the victim starved.
#[derive(Clone, Debug, Default)]
pub struct Activity {
    /// Its steps.
    pub steps: u64,
    /// Its completed calls, by operation.
    pub completed: Vec<u64>,
}

wire!(struct Activity { steps completed });

/// What went wrong in a run. The trace marks the events that take part.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Fault {
    Panic {
        text: String,
    },
    /// Every unfinished thread is blocked.
    Deadlock,
    /// So is every one but the frozen thread.
    Blocking,
    StepLimit {
        steps: u32,
    },
    /// No call returned for a long time, and hardly a step was taken.
    Hang,
    /// A thread waits in the kernel, for input or for something else that is not scheduled. That
    /// says nothing against the structure.
    SystemCall,
    DataRace,
    UseAfterFree,
    DoubleFree,
    /// A free of an address at which no block starts.
    InvalidFree,
    /// An access just outside a block.
    OutOfBounds,
    StackOverflow,
    Signal {
        number: i32,
        address: usize,
    },
    Abort,
    Exit {
        status: i32,
    },
    /// `call` is the index of the victim's call, and `activity` has an element for each thread.
    Starvation {
        victim: Thread,
        call: usize,
        evidence: Evidence,
        activity: Vec<Activity>,
    },
}

wire!(enum Fault {
    0 Panic { text }, 1 Deadlock, 2 Blocking, 3 StepLimit { steps }, 4 Hang, 5 DataRace,
    6 UseAfterFree, 7 DoubleFree, 8 InvalidFree, 9 OutOfBounds, 10 StackOverflow,
    11 Signal { number address }, 12 Abort, 13 Exit { status },
    14 Starvation { victim call evidence activity }, 15 SystemCall,
});

/// What a search has done so far, and what its pass would rest on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    /// The runs that ended.
    pub runs: u64,
    /// Those in which two calls were under way at once.
    pub overlapping: u64,
    /// The schedules that starved a victim only while something ran out.
    pub draining: u64,
    /// Some thread read with `read_volatile`, which never counts as a race.
    pub volatile_reads: bool,
    /// Some wait had a timeout so long that it expired only when nothing else could happen.
    pub long_timeouts: bool,
    /// Some thread initialised a static through `Once`, where none is frozen.
    pub initialised_statics: bool,
    /// The structure started a thread.
    pub helpers: bool,
    /// It asked for random numbers.
    pub random: bool,
    /// Some schedules that held a victim for a while were not followed to the end.
    pub unfollowed: bool,
}

wire!(struct Counts { runs overlapping draining volatile_reads long_timeouts initialised_statics helpers random unfollowed });

/// One message. The child ends after a `Failed`, `Done` or `Unknown`.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the fields' types say it")]
pub enum Message {
    /// The search goes on. Only the counts are new.
    Alive,
    /// A run ended with a history that no earlier one had.
    Ran {
        run: Run,
    },
    Failed {
        fault: Fault,
        run: Run,
    },
    Done {
        coverage: Coverage,
    },
    /// Before `Done`: a hash of each place in the code from which some run called a hook.
    Reached {
        places: Vec<u32>,
    },
    /// The runtime cannot do what the structure needs.
    Unknown {
        reason: String,
    },
}

wire!(enum Message { 0 Alive, 1 Ran { run }, 2 Failed { fault run }, 3 Done { coverage }, 4 Unknown { reason }, 5 Reached { places } });
