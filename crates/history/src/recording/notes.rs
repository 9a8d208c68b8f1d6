//! What the reader passed over in a file, and what the names of those keys suggest.

use rustc_hash::FxHashMap;

use super::run_folder::RunFolder;
use super::values::Id;
use crate::builtin::same_name;

#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    /// One for each key and each name of an operation that has it.
    pub unread: Vec<UnreadKey>,
    pub backwards: Vec<Backwards>,
    /// Warnings that hold for every spec, each with its line or 0.
    pub warnings: Vec<(u32, String)>,
    /// The line of the first completed operation that a key disputes, and that key with its value.
    pub dispute: Option<(u32, String)>,
    /// The same for the first uncertain operation that was read as completed, and as pending.
    pub uncertain: [Option<(u32, String)>; 2],
    /// How the file was read, where that took more than Lariat's own format says.
    pub interpretation: Vec<String>,
    /// Whether a number too long for 64 bits was kept as a string.
    pub has_long_number: bool,
    pub possible_keys: Vec<PossibleKey>,
    /// The lines that have an EDN set, in order.
    pub lines_with_sets: Vec<u32>,
    /// The failed operations whose error says what they found, such as `key-does-not-exist`: the
    /// rank of each call, and that of its completion.
    pub answers: FxHashMap<u32, u32>,
    pub run: Option<RunFolder>,
}

/// A field that is not read, and that may say which object each operation is on.
#[derive(Clone, Debug)]
pub(crate) struct PossibleKey {
    pub line: u32,
    pub cause: String,
    /// The key that it would give the call on each line.
    pub by_line: FxHashMap<u32, Id>,
}

/// Events whose times, or whose values of a counter, put them in another order than the file does.
#[derive(Clone, Debug)]
pub(crate) struct Backwards {
    /// Where the time steps back furthest.
    pub line: u32,
    /// The counter's key, or `None` for the times.
    pub counter: Option<String>,
    /// The ranks of each row's call and return, by time.
    pub ranks: Vec<(u32, u32)>,
}

#[derive(Clone, Debug)]
pub(crate) struct UnreadKey {
    pub key: String,
    pub role: Role,
    /// A place in `Recording::names`.
    pub name: u16,
    pub line: u32,
    /// The first line on which it has what could be the result that its operation lacks.
    pub for_result: Option<u32>,
    /// The same for the time of the return.
    pub for_return: Option<u32>,
    /// The same for the argument.
    pub for_argument: Option<u32>,
    /// The first line on which it is `false`, in an operation that has no `result`.
    pub for_refusal: Option<u32>,
    /// Whether some operation has it as well as a return, which shows that it is something else.
    pub is_beside_return: bool,
}

/// What a key is for, by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Bookkeeping, which no spec reads.
    Label,
    /// When an event happened.
    Clock,
    /// When an operation returned. Some of these names also serve for its result.
    End,
    Result,
    /// Whether an operation succeeded.
    Status,
    Error,
    Argument,
    /// Perhaps a version, an owner or another object's name.
    Other,
}

impl Role {
    const NAMES: [(Self, &str); 7] = [
        (
            Self::Label,
            "index id seq node host hostname server client thread worker pid tid note \
            comment description tag tags label debug trace span run test seed attempt region \
            clientid threadid nodeid opid requestid traceid spanid runid process f",
        ),
        (
            Self::Clock,
            "time timestamp ts t at when clock date datetime nanos micros millis now wall \
            wallclock nanotime monotonic",
        ),
        (
            Self::End,
            "end ended endtime finish finished stop stopped done ret return returns \
            returned returntime rettime response responsetime complete completed completion \
            duration elapsed latency t1 tend until",
        ),
        (
            Self::Result,
            "result results res out output outputs resp reply answer retval rv \
            returnvalue returnedvalue resultvalue readvalue got read observed seen actual",
        ),
        (
            Self::Status,
            "ok success successful succeeded status statuscode code outcome type \
            applied swapped accepted acquired committed state succ swap won granted stored written",
        ),
        (
            Self::Error,
            "error errors err errno exception failure failed fail timedout aborted \
            rejected refused crashed pending",
        ),
        (
            Self::Argument,
            "value val v arg args argument arguments input in param params item \
            element data payload amount delta by",
        ),
    ];

    pub fn of(key: &str) -> Self {
        let named = |key: &str| {
            let has_key = |(_, names): &&(Self, &str)| names.split(' ').any(|n| same_name(n, key));
            Self::NAMES.iter().find(has_key).map(|&(role, _)| role)
        };
        // `end_ns` and `finishedAt` are `end` and `finished`.
        let lower = key.to_ascii_lowercase();
        let units = [
            "ns",
            "us",
            "ms",
            "s",
            "at",
            "ts",
            "time",
            "timestamp",
            "nanos",
            "millis",
        ];
        let mut stems = units
            .iter()
            .filter_map(|unit| named(lower.strip_suffix(unit)?));
        // `isOk` and `cas_ok` are `ok`.
        let subjects = [
            "is", "was", "did", "op", "result", "cas", "put", "write", "lock",
        ];
        let mut predicates = subjects
            .iter()
            .filter_map(|subject| named(lower.strip_prefix(subject)?));
        named(key.trim_start_matches('@'))
            .or_else(|| predicates.find(|role| matches!(role, Self::Status | Self::Error)))
            .or_else(|| stems.find(|role| matches!(role, Self::Clock | Self::End)))
            .unwrap_or(Self::Other)
    }
}

/// Whether `text` says no more than that an operation succeeded.
pub(crate) fn is_success_word(text: &str) -> bool {
    let words = [
        "",
        "ok",
        "okay",
        "true",
        "done",
        "ack",
        "success",
        "succeeded",
        "stored",
    ];
    words.iter().any(|word| same_name(word, text))
}

/// Whether `text` looks like the name of an error, such as `timed-out` or `ErrVersion`.
pub(crate) fn tells_of_failure(text: &str) -> bool {
    let parts = "err fail timeout timedout refus reject abort denied conflict mismatch unavailable \
                 crash exception cancel";
    let words = [
        "false",
        "no",
        "nok",
        "full",
        "busy",
        "unknown",
        "info",
        "pending",
        "okfalse",
        "successfalse",
    ];
    let letters = text.chars().take(64).filter(char::is_ascii_alphabetic);
    let letters = letters.collect::<String>().to_ascii_lowercase();
    // `err` is also inside ordinary words, such as `cherry`.
    let is_in = |part: &str| letters.starts_with(part) || (part != "err" && letters.contains(part));
    words.contains(&&*letters) || parts.split(' ').any(is_in) || letters.contains("error")
}
