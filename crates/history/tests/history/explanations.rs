//! What a violation tells its reader.

use lariat_history::{Checker, Reader};

/// The report on operations that run one after another, each given as `f value -> result`.
fn explain(spec: &str, operations: &[&str]) -> String {
    let mut file = format!("{{\"lariat\":1,\"spec\":\"{spec}\"}}\n");
    for (time, operation) in operations.iter().enumerate() {
        let (call, result) = operation.split_once(" -> ").unwrap_or((operation, "null"));
        let (f, value) = call.split_once(' ').unwrap_or((call, "null"));
        let process = time % 2;
        file += &format!(
            r#"{{"process":{process},"f":"{f}","value":{value},"result":{result},"call":{time},"return":{time}}}"#
        );
        file.push('\n');
    }
    let recording = Reader::new().read("file", file.as_bytes()).unwrap();
    Checker::new()
        .check_recording(&recording.spec().unwrap(), &recording)
        .unwrap()
        .to_string()
}

#[test]
fn a_witness_has_lines_times_and_the_allowed_result() {
    let text = explain(
        "queue",
        &[
            "enqueue 0",
            "dequeue -> 0",
            "enqueue 1",
            "enqueue 2",
            "enqueue 3",
            "dequeue -> 2",
        ],
    );
    let expected = "\
violated
Not linearizable: dequeue() returned 2, out of first-in, first-out order.
  line 4  process 0  |-|          enqueue(1)
  line 5  process 1      |-|      enqueue(2)
> line 7  process 1          |-|  dequeue() -> 2
It returned 2; allowed: 1.";
    assert_eq!(text, expected);
}

#[test]
fn faults_are_named_in_the_specs_terms() {
    let cases: [(&str, &[&str], &str); 8] = [
        (
            "queue",
            &["enqueue 1", "dequeue -> null"],
            "found the queue empty",
        ),
        (
            "stack",
            &["push 1", "pop -> 1", "pop -> 1"],
            "removed more often than it was added",
        ),
        ("stack", &["push 1", "pop -> 2"], "which nothing had added"),
        (
            "priority-queue",
            &["insert 10", "insert 9", "poll -> 9"],
            "out of priority order",
        ),
        (
            "register",
            &["write 1", "read -> 2"],
            "which nothing had written",
        ),
        (
            "register",
            &["write 1", "write 2", "read -> 1"],
            "cannot have held",
        ),
        ("mutex", &["acquire", "acquire"], "while the mutex was held"),
        (
            "counter",
            &["add 2", "fetch-add 1 -> 3"],
            "It returned 3; allowed: 2.",
        ),
    ];
    for (spec, operations, phrase) in cases {
        let text = explain(spec, operations);
        assert!(text.contains(phrase), "{text}");
    }
}

#[test]
fn a_stale_read_is_shown_with_the_write_that_hid_its_value() {
    let text = explain(
        "register",
        &["write 0", "write 1", "read -> 1", "write 2", "read -> 1"],
    );
    assert!(
        text.contains("write(1)") && text.contains("write(2)") && !text.contains("write(0)"),
        "{text}"
    );
}

#[test]
fn control_characters_in_values_are_escaped() {
    let text = explain("register", &[r#"read -> "\u001b[2J\u009b\u202e""#]);
    assert!(
        text.starts_with("violated") && text.is_ascii() && !text.contains('\u{1b}'),
        "{text}"
    );
}
