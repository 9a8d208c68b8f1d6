//! `lariat test`

use std::fs;

use crate::support::{lariat, lariat_with_input, scratch};

#[test]
fn each_runner_passes_a_sound_queue_and_records_histories() {
    let folder = scratch("recorded");
    let files = || {
        fs::read_dir(&folder)
            .unwrap()
            .map(|file| file.unwrap().path())
    };
    for runner in ["threads", "shuttle", "loom", "loom"] {
        let before = files().count();
        let flags = [
            "--scenarios",
            "2",
            "--runs",
            "30",
            "--json",
            "--record",
            folder.to_str().unwrap(),
        ];
        let run = lariat(&[&["test", "michael-scott", "--runner", runner], &flags[..]].concat());
        assert_eq!(run.code, 0, "{run:?}");
        let result = &run.json()[0];
        assert_eq!(
            [&result["verdict"], &result["scope"], &result["runner"]],
            ["holds", "sampled", runner]
        );
        assert!(files().count() > before, "{runner} recorded nothing new");
    }
    for file in files() {
        assert!(
            fs::read_to_string(file)
                .unwrap()
                .starts_with(r#"{"lariat":1,"spec":"queue"}"#)
        );
    }
}

#[test]
fn a_failure_replays_from_its_token_and_its_file() {
    let folder = scratch("test-failure");
    let (saved, html) = (folder.join("failure.json"), folder.join("failure.html"));
    let (saved, html) = (saved.to_str().unwrap(), html.to_str().unwrap());
    let name = "michael-scott/plain-head";
    for runner in ["shuttle", "loom"] {
        let run = lariat(&[
            "test", name, "--runner", runner, "--json", "--save", saved, "--html", html,
        ]);
        assert_eq!(run.code, 1, "{run:?}");
        let witness = &run.json()[0]["witness"];
        let token = witness["token"].as_str().unwrap();
        let again = lariat(&["test", name, "--replay", token, "--json"]);
        assert_eq!(again.json()[0]["witness"], *witness);
        assert_eq!(
            lariat_with_input(&["replay", "-"], run.stdout.as_bytes()).code,
            0
        );
        let replayed = lariat(&["replay", saved]);
        assert!(
            replayed.code == 0 && replayed.stdout.contains("D13: write Head"),
            "{replayed:?}"
        );
        assert!(
            fs::read_to_string(html)
                .unwrap()
                .contains("D13: write Head")
        );
    }
    fs::write(
        saved,
        fs::read_to_string(saved)
            .unwrap()
            .replace(name, "michael-scott"),
    )
    .unwrap();
    assert_eq!(lariat(&["replay", saved]).code, 1);
}

#[test]
fn a_fixed_scenario_is_exhaustive_unless_a_limit_cuts_it() {
    let search = [
        "test",
        "michael-scott",
        "--runner",
        "loom",
        "--scenario",
        "enq | deq",
        "--preemptions",
        "any",
    ];
    assert!(lariat(&search).stdout.contains("holds (exhaustive)"));
    for limit in ["--runs", "--max-states"] {
        assert_eq!(lariat(&[&search[..], &[limit, "3"]].concat()).code, 3);
    }
}

#[test]
fn bad_usage_names_its_cause() {
    for (flags, cause) in [
        (&["--weak"][..], "--runner loom"),
        (&["--scenario", "enq | peek"], "peek"),
        (&["--runner", "loom", "--threads", "5"], "at most 4 threads"),
        (&["--replay", "nonsense"], "token"),
        (&["--calls", "0"], "calls"),
    ] {
        let run = lariat(&[&["test", "michael-scott"], flags].concat());
        assert!(
            run.code == 2 && run.stderr.contains(cause) && run.stdout.is_empty(),
            "{run:?}"
        );
    }
}

#[test]
fn saved_failures_of_version_1_still_replay() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../histories/test-failures");
    let files = Vec::from_iter(
        fs::read_dir(folder)
            .unwrap()
            .map(|file| file.unwrap().path()),
    );
    assert!(!files.is_empty());
    for file in files {
        let run = lariat(&["replay", file.to_str().unwrap()]);
        assert_eq!(run.code, 0, "{run:?}");
    }
}
