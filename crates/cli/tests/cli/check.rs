//! `lariat check`.

use std::fs;
use std::path::PathBuf;

use serde_json::json;

use crate::support::{Run, lariat, lariat_with_input, scratch};

const GOOD: &str = r#"{"process":"ann","f":"enq","value":1,"call":0,"return":1}
{"process":"ann","f":"enq","value":2,"call":2,"return":5}
{"process":"bob","f":"deq","result":1,"call":6,"return":7}
"#;

fn bad() -> String {
    GOOD.replace(r#""result":1"#, r#""result":2"#)
}

/// Forty overlapping appends, and then a result that no order of them gives.
fn hopeless() -> String {
    let append = |n| format!(r#"{{"f":"append","key":0,"value":{n},"call":0,"return":1}}"#);
    (0..40).map(append).collect::<String>() + r#"{"f":"get","key":0,"call":2,"return":3}"#
}

fn check(input: &str, flags: &[&str]) -> Run {
    lariat_with_input(&[&["check", "-"], flags].concat(), input.as_bytes())
}

#[test]
fn a_pass_names_the_inferred_spec_and_can_give_its_order() {
    let run = check(GOOD, &[]);
    assert_eq!(
        run.stdout,
        "-: holds (exhaustive; 3 operations; spec queue, inferred from the operations)\n"
    );
    let result = &check(GOOD, &["--json", "--linearization"]).json()[0];
    assert_eq!(
        (&result["scope"], &result["operations"]),
        (&json!("exhaustive"), &json!(3))
    );
    let order = result["linearization"].as_array().unwrap().iter();
    assert_eq!(Vec::from_iter(order.map(|cited| &cited["line"])), [1, 2, 3]);
}

#[test]
fn a_violation_has_its_witness_as_data() {
    for flags in [&["--json"][..], &["--json", "--plain"]] {
        let run = check(&bad(), flags);
        let witness = &run.json()[0]["witness"];
        assert_eq!((run.code, &witness["allowed"]), (1, &json!(["1"])));
        assert_eq!(
            (&witness["culprit"]["line"], &witness["culprit"]["process"]),
            (&json!(3), &json!("bob"))
        );
    }
}

#[test]
fn flags_set_the_spec() {
    assert_eq!(check(&bad(), &["--spec", "priority-queue"]).code, 0);
    assert_eq!(check(GOOD, &["--initial", "[0]"]).code, 1);
    assert_eq!(check(GOOD, &["--capacity", "1"]).code, 1);
    for flags in [
        ["--spec", "heap"],
        ["--spec", "mutex"],
        ["--initial", "3"],
        ["--max-memory", "lots"],
    ] {
        let run = check(GOOD, &flags);
        assert_eq!((run.code, run.stdout.as_str()), (2, ""), "{flags:?}");
    }
}

#[test]
fn the_exit_code_is_the_first_of_2_1_3_0_and_every_file_is_checked() {
    let folder = scratch("check-exit-codes");
    let files = [
        ("good", GOOD.to_owned()),
        ("hopeless", hopeless()),
        ("bad", bad()),
        ("broken", format!("{GOOD}{{")),
    ];
    let mut paths = Vec::new();
    for ((name, text), code) in files.iter().zip([0, 3, 1, 2]) {
        paths.insert(0, folder.join(name).display().to_string());
        fs::write(&paths[0], text).unwrap();
        let args = ["check", "--json", "--max-states", "1000"]
            .into_iter()
            .chain(paths.iter().map(String::as_str));
        let run = lariat(&args.collect::<Vec<_>>());
        assert_eq!(
            (run.code, run.json().len()),
            (code, paths.len().min(3)),
            "{run:?}"
        );
        assert_eq!(
            run.stderr.contains("broken:4: the last entry is cut off"),
            code == 2
        );
    }
}

#[test]
fn budgets_end_a_hopeless_search() {
    for (flags, phrase) in [
        (["--timeout", "0.05"], "time limit"),
        (["--max-memory", "10M"], "memory limit"),
    ] {
        let run = check(&hopeless(), &flags);
        assert!(run.code == 3 && run.stdout.contains(phrase), "{run:?}");
    }
}

#[test]
fn a_header_may_name_a_spec_of_the_catalogue() {
    let file = r#"{"lariat":1,"spec":"snapshot"}
        {"f":"update","value":[0,7],"call":0,"return":1}
        {"f":"scan","result":[7,null],"call":2,"return":3}"#;
    assert_eq!(check(file, &[]).code, 0);
    assert_eq!(check(&file.replace("[7,null]", "[null,7]"), &[]).code, 1);
}

#[test]
fn a_recorded_deque_has_one_capacity() {
    let code = |results: &[&str]| {
        let push = |(n, result)| {
            let (call, end) = (2 * n, 2 * n + 1);
            format!(r#"{{"f":"push","value":{n},"result":{result},"call":{call},"return":{end}}}"#)
        };
        let pushes = String::from_iter(results.iter().enumerate().map(push));
        check(&format!(r#"{{"lariat":1,"spec":"deque"}}{pushes}"#), &[]).code
    };
    assert_eq!(code(&["null", "null"]), 0);
    assert_eq!(code(&["true", "true", "false", "false"]), 0);
    assert_eq!(code(&["true", "false", "true"]), 1);
    assert_eq!(code(&["false"]), 1);
}

#[test]
fn nothing_to_check_is_a_warning() {
    let run = check("{:process :nemesis :type :info :f :kill}", &[]);
    assert!(
        run.code == 0 && run.stderr.contains("nothing was checked"),
        "{run:?}"
    );
}

#[test]
fn html_is_written_but_never_over_a_history() {
    let folder = scratch("check-html");
    let [history, page] =
        ["history", "page.html"].map(|name| folder.join(name).display().to_string());
    fs::write(&history, bad()).unwrap();
    assert_eq!(lariat(&["check", &history, "--html", &page]).code, 1);
    assert!(
        fs::read_to_string(&page)
            .unwrap()
            .contains("\"role\":\"culprit\"")
    );
    assert_eq!(lariat(&["check", &history, "--html", &history]).code, 2);
    assert_eq!(fs::read_to_string(&history).unwrap(), bad());
}

#[test]
fn a_store_has_a_result_for_each_run_and_ends_with_a_count() {
    let store = scratch("check-store");
    for (path, text) in [
        ("queue/1/history.jsonl", GOOD),
        ("queue/2/history.jsonl", &bad()),
        ("queue/3/jepsen.log", "INFO jepsen.core - Setting up\n"),
    ] {
        fs::create_dir_all(store.join(path).parent().unwrap()).unwrap();
        fs::write(store.join(path), text).unwrap();
    }
    let check = |folder: &str| lariat(&["check", &store.join(folder).display().to_string()]);
    let (whole, one) = (check(""), check("queue/1"));
    let totals = "3 runs: 1 linearizable, 1 not linearizable, 1 without a history\n";
    assert!(
        whole.code == 1 && whole.stdout.ends_with(totals),
        "{whole:?}"
    );
    assert_eq!(
        (one.code, one.stdout.lines().count(), check("queue/3").code),
        (0, 1, 2)
    );
}

#[test]
fn a_store_says_what_it_did_not_check_and_where_its_results_differ() {
    let store = scratch("check-maelstrom");
    let event = |kind: &str, f: &str, value: &str| {
        format!("{{:process 0 :type :{kind} :f :{f} :value {value}}}\n")
    };
    let done = |f, argument, result| event("invoke", f, argument) + &event("ok", f, result);
    let results = |valid| format!("{{:stats {{:valid? true}},\n :valid? {valid}}}\n");
    for (path, text) in [
        ("echo/1/history.edn", done("echo", "1", "1")),
        ("echo/1/results.edn", results(true)),
        (
            "kafka/1/history.edn",
            done("send", "1", "1") + &done("poll", "nil", "2"),
        ),
        ("kafka/1/results.edn", results(true)),
        (
            "g-counter/1/history.edn",
            done("add", "1", "1") + &done("read", "nil", "0"),
        ),
        ("g-counter/1/results.edn", results(true)),
        ("lin-kv/1/history.edn", event("invoke", "write", "1")),
        ("lin-kv/1/results.edn", results(false)),
        (
            "lin-kv/2/jepsen.log",
            "0 :invoke :write 1\n0 :ok :write 1\n".into(),
        ),
        ("lin-kv/2/test.jepsen", "JEPSEN".into()),
        ("packed/1/history.jsonl", GOOD.into()),
        ("packed/2/history.edn.zst", "?".into()),
        ("packed/2/results.edn", results(false)),
        ("loose/history.jsonl", GOOD.into()),
        ("loose/history-2.jsonl", bad()),
        ("mixed/1/history.jsonl", GOOD.into()),
        ("mixed/2/ops.jsonl", bad()),
    ] {
        fs::create_dir_all(store.join(path).parent().unwrap()).unwrap();
        fs::write(store.join(path), text).unwrap();
    }
    for (folder, code, phrase) in [
        ("echo", 2, "`echo` workload"),
        ("kafka", 2, "`kafka` workload"),
        ("g-counter", 1, "only for eventual consistency"),
        ("lin-kv", 0, "2 linearizable (1 in which nothing succeeded)"),
        ("lin-kv/1", 0, "calls this run invalid"),
        ("lin-kv/2", 0, "did not finish"),
        ("packed", 2, "a run's results"),
        ("loose", 0, "not checked, such as history-2.jsonl"),
        ("mixed", 0, "not checked, such as ops.jsonl"),
    ] {
        let run = lariat(&["check", &store.join(folder).display().to_string()]);
        let is_said = run.stdout.contains(phrase) || run.stderr.contains(phrase);
        assert!(run.code == code && is_said, "{folder}: {run:?}");
    }
    let page = store.join("page.html").display().to_string();
    lariat(&["check", &store.display().to_string(), "--html", &page]);
    let page = fs::read_to_string(page).unwrap();
    let (contents, rest) = page.split_once("</table>").unwrap();
    assert!(contents.contains("`echo` workload") && contents.contains("1 warning"));
    assert!(rest.contains("nothing was checked") && rest.contains("eventual consistency"));
}

#[test]
fn a_table_says_how_it_was_read_and_may_start_anyhow() {
    let table = "op,output,start,end\nread,7,0,1\nread,7,2,3\n";
    let run = check(table, &[]);
    assert!(
        run.code == 1 && run.stdout.contains("`output` as the result"),
        "{run:?}"
    );
    let result = &check(table, &["--initial", "any", "--json"]).json()[0];
    assert!(
        result["verdict"] == "holds" && result["notes"][1].is_string(),
        "{result}"
    );
    assert_eq!(check(table, &["--initial", r#""any""#]).code, 1);
}

#[test]
#[ignore = "needs python3"]
fn a_spec_command_runs_without_a_shell() {
    let model = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../examples/spec-command/register.py"
    );
    let file = r#"{"f":"write","value":1,"call":0,"return":1} {"f":"read","result":2,"call":2,"return":3}"#;
    let with = |command: &str| check(file, &["--spec-command", command, "--spec-timeout", "600"]);
    let run = with(&format!("python3 '{model}' ; exit"));
    assert!(
        run.code == 1 && run.stdout.contains("allowed: 1"),
        "{run:?}"
    );
    let run = with(&format!("MODEL='{model}' python3"));
    assert!(
        run.code == 2 && run.stderr.contains("cannot be run"),
        "{run:?}"
    );
}

/// The public histories are not part of this repository; see docs/history-formats.md.
#[test]
#[ignore = "needs the public histories, in the folder $LARIAT_CORPUS"]
fn the_corpus_gets_its_verdicts() {
    let corpus =
        PathBuf::from(std::env::var_os("LARIAT_CORPUS").expect("LARIAT_CORPUS is not set"));
    let manifest = fs::read_to_string(corpus.join("MANIFEST.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = manifest
        .lines()
        .skip(1)
        .map(|line| line.split('\t').collect())
        .collect();
    assert!(!rows.is_empty());
    for group in rows.chunk_by(|a, b| a[1] == b[1]) {
        let paths: Vec<String> = group
            .iter()
            .map(|row| corpus.join(row[0]).display().to_string())
            .collect();
        let args = ["check", "--json"]
            .into_iter()
            .chain(group[0][1].split(' '))
            .chain(paths.iter().map(String::as_str));
        let run = lariat(&args.collect::<Vec<_>>());
        assert_eq!(run.json().len(), group.len(), "{}", run.stderr);
        for (result, row) in run.json().iter().zip(group) {
            assert_eq!(result["verdict"], row[2], "{}", row[0]);
        }
    }
    println!("{} files got their verdicts", rows.len());
}
