//! A pass names what it left unchecked, and a harmless file is not refused for it.

use crate::outcome::{expect, expect_said, run};
use crate::recorders::records;

/// A write of 1 and a read that finds it, with more fields on each of their four events.
fn write_then_read([call, ok, read, found]: [&str; 4]) -> String {
    format!(
        "{{:process 0 :type :invoke :f :write :value 1 {call}}}\n\
         {{:process 0 :type :ok :f :write :value 1 {ok}}}\n\
         {{:process 1 :type :invoke :f :read :value nil {read}}}\n\
         {{:process 1 :type :ok :f :read :value 1 {found}}}\n"
    )
}

/// The same as a text log, with a prefix on each line.
fn logged([call, ok, read, found]: [&str; 4]) -> String {
    format!(
        "{call} 0 :invoke :write 1\n{ok} 0 :ok :write 1\n\
         {read} 1 :invoke :read nil\n{found} 1 :ok :read 1\n"
    )
}

#[test]
fn a_sets_interval_that_gives_its_argument() {
    let twice = |result: &str| {
        let insert = format!(":f insert :value 1 :result {result}");
        run(&format!(
            "{insert} | {insert} | :f has :value 1 :result true"
        ))
    };
    expect(&[
        (twice("1"), "holds", "neither true nor false"),
        (twice("true"), "violated", ""),
    ]);
}

#[test]
fn a_result_of_a_pending_operation() {
    let interval = |result: &str| run(&format!(":f write :value 1 | :f read :type info {result}"));
    let event = |value: &str| {
        write_then_read([""; 4]).replace(":ok :f :read :value 1", &format!(":info :value {value}"))
    };
    expect(&[
        (interval(":result 7"), "holds", "result 7 is not checked"),
        (interval(":result :timeout"), "holds", ""),
        (interval(""), "holds", ""),
        (event("7"), "holds", "result 7 is not checked"),
        (event(":timed-out"), "holds", ""),
        (event("nil"), "holds", ""),
    ]);
}

#[test]
fn a_time_in_a_logs_prefix_is_compared_with_the_order() {
    for form in [
        "10:00:0@.5",
        "[9:00:0@] n1",
        "2026/01/31 10:00:0@",
        "n1 2026-01-31T10:00:0@Z",
        "Jan 31 10:00:0@ n1 test[40]:",
        "10:00:0@.100 INFO jepsen.util -",
        "170000000@",
        "[@.25]",
    ] {
        let at = |seconds: [&str; 4]| {
            let prefixes = seconds.map(|second| form.replace('@', second));
            logged(prefixes.each_ref().map(String::as_str))
        };
        expect(&[
            (at(["5", "6", "1", "2"]), "refused", "runs backwards"),
            (at(["1", "2", "5", "6"]), "holds", ""),
        ]);
    }
    for harmless in [
        ["23:59:58", "23:59:59", "00:00:01", "00:00:02"],
        ["12:59:58", "12:59:59", "1:00:01", "1:00:02"],
        ["[907]", "[907]", "[31]", "[31]"],
        ["10.0.0.9", "10.0.0.9", "10.0.0.1", "10.0.0.1"],
    ] {
        expect(&[(logged(harmless), "holds", "")]);
    }
}

#[test]
fn a_time_that_cannot_be_read_gets_a_warning() {
    let at = |form: &str| {
        let times = ["5", "6", "1", "2"].map(|second| form.replace('@', second));
        write_then_read(times.each_ref().map(String::as_str))
    };
    expect(&[
        (at(":time {:secs @}"), "holds", "no number or date"),
        (
            at(r#":time "1/31/2026 9:00:0@ AM""#),
            "refused",
            "backwards",
        ),
        (at(":time nil"), "holds", ""),
    ]);
}

#[test]
fn a_key_before_an_entry_is_not_dropped_in_silence() {
    let log = logged(["x", "x", "y", "y"]);
    let table = format!("key process type f value\n{log}").replace(' ', "\t");
    expect_said(&[
        (log, "holds", "only a time is read"),
        (table, "violated", ""),
    ]);
}

#[test]
fn a_comment_in_a_log_is_no_entry() {
    let write = "0 :invoke :write 1\n0 :ok :write 1\n";
    for mark in ["#", ";", "//"] {
        let comment = format!("{mark} 1 :invoke :read nil\n{mark} 1 :ok :read 2\n");
        expect(&[(format!("{comment}{write}{comment}"), "holds", "")]);
    }
}

#[test]
fn a_response_is_not_taken_for_a_time() {
    let with = |response: &str| write_then_read(["", response, "", ""]);
    expect(&[
        (with(":response :rejected"), "refused", "`response`"),
        (with(":response 9"), "holds", "`response` ignored"),
        (with(":response :ok"), "holds", ""),
    ]);
}

#[test]
fn a_return_after_each_call_is_a_time() {
    let missed = |times| write_then_read(times).replace(":read :value 1", ":read :value nil");
    let [timed, numbered] = [
        [":call 1", ":return 2", ":call 3", ":return 4"],
        [":call 1", "", ":call 2", ":return 4"],
    ];
    expect(&[
        (missed(timed), "violated", ""),
        (missed(numbered), "refused", "has `return`"),
    ]);
}

#[test]
fn runs_that_share_a_file_get_a_warning() {
    let runs = |[first, second]: [&str; 2]| {
        run(&format!(
            ":f write :value 1 {first} | :f read :result 1 {first} | :f read :result 1 {second}"
        ))
    };
    expect(&[
        (runs([":run 1", ":run 2"]), "holds", "as one run"),
        (runs([":run 1", ":run 1"]), "holds", ""),
        (
            runs([":process 0 :seed 1", ":process 1 :seed 2"]),
            "holds",
            "",
        ),
    ]);
}

#[test]
fn a_failed_delete_that_found_nothing_is_an_answer() {
    let delete = |key: u32| {
        records(&format!(
            "'op':'put','key':1,'value':5 | 'op':'delete','key':{key},'status':'failed','error':'not found'"
        ))
    };
    expect(&[
        (delete(1), "refused", "`delete` gave false"),
        (delete(2), "holds", "not found"),
    ]);
}
