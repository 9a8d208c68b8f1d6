//! Specs that are programs. Most of these tests run `python3`.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use lariat_history::{Builtin, Call, Checker, Reader, SpecCommand};
use serde_json::json;

use crate::agreement::for_each_history;
use crate::generate::Workload;
use crate::oracle::brute_force;
use crate::outcome::run;

fn python(arguments: &[&str]) -> SpecCommand {
    let mut command = Command::new("python3");
    command.args(arguments).stderr(std::process::Stdio::null());
    SpecCommand::new(command).answer_timeout(Duration::from_secs(600))
}

fn example(name: &str) -> SpecCommand {
    python(&[&format!(
        "{}/../../examples/spec-command/{name}.py",
        env!("CARGO_MANIFEST_DIR")
    )])
}

/// A model that starts with `first`, and runs `body` on each `step`.
fn model(first: &str, body: &str) -> SpecCommand {
    let say = "import json, sys, time\ndef say(x): print(json.dumps(x), flush=True)";
    python(&[
        "-c",
        &format!("{say}\nsay({first})\nfor line in sys.stdin:\n step = json.loads(line)\n {body}"),
    ])
}

/// The verdict, or the cause of the error.
fn check(spec: &SpecCommand, file: &str) -> String {
    let recording = Reader::new()
        .whole_inputs()
        .read("file", file.as_bytes())
        .unwrap();
    match Checker::new().check_command(spec, &recording) {
        Ok(report) => report.verdict().name().to_owned(),
        Err(error) => error.cause().to_owned(),
    }
}

#[test]
#[ignore = "needs python3"]
fn the_register_in_python_agrees_with_brute_force() {
    let call = |choice: u8, _| match choice % 3 {
        0 => Call::new("write", choice / 4 % 3),
        1 => Call::new("cas", json!([choice / 100, choice / 4 % 3])),
        _ => Call::bare("read"),
    };
    let (spec, register) = (Builtin::register(), example("register"));
    for_each_history(&Workload { spec, call }, 300, 30, |history| {
        let holds = brute_force(&Builtin::register(), history);
        let file = history.to_jsonl("register") + r#"{"process":"nemesis","type":"info"}"#;
        assert_eq!(
            check(&register, &file),
            if holds { "holds" } else { "violated" },
            "{file}"
        );
        holds
    });
}

#[test]
#[ignore = "needs python3"]
fn the_examples_pass_good_histories_and_catch_bad_ones() {
    let put = |key, version, result| {
        format!(":f put :key {key} :value {{:value x :version {version}}} :result {result}")
    };
    let get =
        |value, version| format!(":f get :key a :result {{:value {value} :version {version}}}");
    let store = example("versioned_kv");
    for (operations, verdict) in [
        (
            [
                put("a", 0, "ok"),
                put("b", 0, "ok"),
                put("a", 0, "wrong-version"),
            ],
            "holds",
        ),
        (
            [put("a", 0, "ok"), put("b", 0, "ok"), put("a", 0, "ok")],
            "violated",
        ),
        (
            [put("a", 0, "maybe"), get("x", 1), put("a", 1, "ok")],
            "holds",
        ),
        (
            [put("a", 0, "maybe"), get("nil", 0), put("a", 0, "ok")],
            "holds",
        ),
        (
            [put("a", 0, "maybe"), get("nil", 0), get("x", 1)],
            "violated",
        ),
    ] {
        assert_eq!(
            check(&store, &run(&operations.join("|"))),
            verdict,
            "{operations:?}"
        );
    }
    let register = example("register");
    for operations in [
        ":f write :key a :value 1 | :f read :key b :result 1",
        ":f cas :value [nil 1] :result failed",
    ] {
        assert_eq!(
            check(&register, &run(operations)),
            "violated",
            "{operations}"
        );
    }
    let lock = example("fenced_lock");
    for (rest, verdict) in [
        (
            ":f acquire :value bob :result false | :f release :value ann :result true | :f acquire :value bob :result 9",
            "holds",
        ),
        (
            ":f release :value ann :result true | :f acquire :value bob :result 5",
            "violated",
        ),
        (":f release :value bob :result true", "violated"),
        (":f acquire :value bob :result 6", "violated"),
    ] {
        assert_eq!(
            check(
                &lock,
                &run(&format!(":f acquire :value ann :result 5 | {rest}"))
            ),
            verdict,
            "{rest}"
        );
    }
}

#[test]
#[ignore = "needs python3"]
fn each_distinct_step_is_asked_once_with_its_whole_input() {
    let log = Path::new(env!("CARGO_TARGET_TMPDIR")).join("questions.jsonl");
    let _ = fs::remove_file(&log);
    let body = format!(
        "open({log:?}, 'a').write(line); say({{'id': step['id'], 'outcomes': [{{'state': 0}}]}})"
    );
    let spec = model("{'initial': 0}", &body);
    let file = r#"{"Input":{"Op":1,"Key":"k","Version":2},"Output":{"Err":"ErrMaybe"},"Call":0,"Return":1}"#.repeat(3);
    assert_eq!([check(&spec, &file), check(&spec, &file)], ["holds"; 2]);
    let asked: serde_json::Value = serde_json::from_str(&fs::read_to_string(log).unwrap()).unwrap();
    let value = json!({"Op": 1, "Key": "k", "Version": 2});
    assert_eq!(
        asked,
        json!({"id": 1, "state": 0, "f": "1", "key": "k", "value": value, "result": {"Err": "ErrMaybe"}})
    );
}

#[test]
#[ignore = "needs python3"]
fn a_faulty_model_gives_an_error_and_no_verdict() {
    let answer = |fields: &str| {
        model(
            "{'initial': 0, 'read_only': ['read']}",
            &format!("say({{'id': step['id'], {fields}}})"),
        )
    };
    let hangs =
        model("{'initial': 0}", "time.sleep(600)").answer_timeout(Duration::from_millis(300));
    for (spec, phrase) in [
        (
            model("{'initial': 0}", "sys.exit(3)"),
            "when asked about read() -> 1 in the state 0",
        ),
        (hangs, "gave no answer"),
        (model("{'inital': 0}", "pass"), "unknown field `inital`"),
        (
            model("{'initial': 0}", "print('hello', flush=True)"),
            "wrote `hello`",
        ),
        (
            model("{'initial': 0}", "say({'id': 7, 'outcomes': []})"),
            "answered question 7",
        ),
        (
            answer("'outcomes': [{'result': 1}]"),
            "missing field `state`",
        ),
        (answer("'outcomes': [{'state': 2**70}]"), "long integer"),
        (answer("'outcomes': [{'state': 1}]"), "`read_only`"),
        (answer("'error': 'no reads here'"), "no reads here"),
    ] {
        let outcome = check(&spec, &run(":f read :result 1"));
        assert!(
            outcome.starts_with("the model") && outcome.contains(phrase),
            "{outcome}"
        );
    }
    // The next history gets a model of its own.
    let register = example("register");
    assert!(check(&register, &run(":f frob")).starts_with("the model"));
    assert_eq!(check(&register, &run(":f read")), "holds");
}

#[test]
fn a_missing_program_gives_an_error_and_no_verdict() {
    let spec = SpecCommand::new(Command::new("no such program"));
    let outcome = check(&spec, &run(":f read :result 1"));
    assert!(outcome.contains("cannot be run"), "{outcome}");
}
