//! `verify`, `model`, `progress`, `replay`, `audit` and `list`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::{Run, lariat, lariat_with_input, scratch};

fn run(line: &str) -> Run {
    lariat(&Vec::from_iter(line.split(' ')))
}

#[test]
fn verify_prints_a_row_for_each_checker_and_fails_a_faulty_algorithm() {
    let verified = run("verify cas-counter --json");
    assert_eq!(verified.code, 0, "{verified:?}");
    for checker in [
        "threads",
        "shuttle",
        "loom",
        "stateright",
        "model",
        "progress",
    ] {
        assert!(
            verified
                .json()
                .iter()
                .any(|row| row["checker"] == checker && row["scope"].is_string()),
            "{checker}"
        );
    }
    let faulty = run("verify michael-scott/plain-head");
    assert!(
        faulty.code == 1 && faulty.stdout.contains("Not linearizable"),
        "{faulty:?}"
    );
}

#[test]
fn each_verdict_has_its_exit_code_and_fields() {
    let cases = [
        (
            "model michael-scott --threads 2 --ops enq=1,deq=2",
            0,
            "scope",
        ),
        (
            "model michael-scott/plain-head --scenario enq,deq|deq --stateright",
            1,
            "witness",
        ),
        (
            "progress michael-scott --processes enq,enq --property 1-dnb --without \
             symmetry,dead-values",
            0,
            "scope",
        ),
        (
            "progress michael-scott --processes deq,deq --supply --op deq --property wait-free",
            1,
            "witness",
        ),
        (
            "progress two-dnb-queue --processes deq,deq,deq --property 2-dnb --max-states 100",
            3,
            "reason",
        ),
    ];
    for (line, code, field) in cases {
        let ran = run(&format!("{line} --json"));
        let [result] = &ran.json()[..] else {
            panic!("{ran:?}")
        };
        assert!(
            ran.code == code
                && !result[field].is_null()
                && result["states"].is_u64()
                && result["bounds"].is_object(),
            "{ran:?}"
        );
    }
}

#[test]
fn a_bound_that_is_not_given_stays_the_algorithms_own() {
    let bounds = |line| run(line).json()[0]["bounds"]["processes"].clone();
    assert_eq!(
        bounds("model speculative-pairing --threads 3 --json"),
        bounds("model speculative-pairing --json")
    );
}

#[test]
fn a_refuted_claim_saves_the_execution_that_refutes_it() {
    let saved = scratch("refuted").join("claim.json").display().to_string();
    let ran = lariat(&[
        "audit",
        "speculative-pairing/theorem-3.1",
        "--json",
        "--save",
        &saved,
    ]);
    assert!(ran.json()[0]["witness"]["stem"].is_array(), "{ran:?}");
    assert_eq!(lariat(&["replay", &saved]).code, 0);

    // Figures refute this one, although some of its checks pass with an execution to show.
    let ran = run("audit prakash-lee-johnson/latency-until-return --json");
    assert!(ran.json()[0]["witness"]["stem"].is_null(), "{ran:?}");
}

#[test]
fn a_table_exits_with_0_unless_a_cell_is_unknown() {
    let table = run("progress michael-scott --processes enq,enq");
    assert!(
        table.code == 0
            && table.stdout.contains("strongest that hold: 1-dnb")
            && table.stdout.contains("starves"),
        "{table:?}"
    );
    assert_eq!(
        run("progress two-dnb-queue --processes enq,enq --max-states 50").code,
        3
    );
}

#[test]
fn a_file_replays_on_the_code_that_its_name_stood_for() {
    let folder = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../histories/counterexamples"
    );
    for (file, algorithm) in [
        ("null-tail", "single-stream"),
        ("saved-by-0.1", "single-stream-repaired"),
    ] {
        let run = lariat(&[
            "replay",
            &format!("{folder}/single-stream.{file}.json"),
            "--json",
        ]);
        assert_eq!(
            (run.code, &run.json()[0]["algorithm"]),
            (0, &algorithm.into())
        );
    }
}

#[test]
fn a_saved_lasso_replays_only_where_it_is_true() {
    let folder = scratch("lasso");
    let [saved, page] =
        ["lasso.json", "lasso.html"].map(|name| folder.join(name).to_string_lossy().into_owned());
    let found = lariat(&[
        "progress",
        "michael-scott",
        "--processes",
        "enq,enq",
        "--property",
        "2-dnb",
        "--json",
        "--save",
        &saved,
        "--html",
        &page,
    ]);
    assert!(
        found.code == 1
            && std::fs::read_to_string(&page)
                .unwrap()
                .contains("for ever:")
    );
    let replayed = lariat(&["replay", &saved, "--laps", "7"]);
    assert!(
        replayed.code == 0 && replayed.stdout.contains("completes enqueue 7 times"),
        "{replayed:?}"
    );

    let text = std::fs::read_to_string(&saved).unwrap();
    let replay = |bytes: &[u8]| lariat_with_input(&["replay", "-"], bytes);
    assert_eq!(replay(found.stdout.as_bytes()).code, 0);
    assert_eq!(
        replay(&Vec::from_iter(
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
        ))
        .code,
        0
    );
    assert_eq!(
        replay(text.replace("michael-scott", "two-dnb-queue").as_bytes()).code,
        1
    );
    let mut no_cycle = found.json()[0]["witness"].clone();
    let victim = no_cycle["violation"]["victim"].clone();
    no_cycle["cycle"] = json!([{"process": victim}]);
    let once = lariat_with_input(
        &["replay", "-", "--laps", "1"],
        no_cycle.to_string().as_bytes(),
    );
    assert!(
        once.code == 1 && once.stdout.contains("where it began"),
        "{once:?}"
    );
    let cut = replay(&text.as_bytes()[..text.len() / 2]);
    assert!(cut.code == 2 && cut.stderr.contains("line 1"), "{cut:?}");
}

#[test]
fn bad_usage_names_its_cause() {
    let cases = [
        ("verify michael-scot", "did you mean"),
        ("model michael-scott --param size=2", "no parameter"),
        ("model speculative-pairing --param size=0", "not 0"),
        ("model eisenstat --scenario enq|enq", "at most 1 process"),
        ("progress michael-scott --processes push", "no operation"),
        ("progress michael-scott --property fast", "unknown property"),
        (
            "model michael-scott --scenario enq,deq",
            "between the threads",
        ),
        ("test michael-scott --scenario enq,deq", "not by commas"),
        ("simulate michael-scott --slowdown 0", "a slowdown is"),
        ("audit dnb/theorem-66", "theorem-6,"),
        ("replay no-such-file.json", "no-such-file.json"),
        ("audit nature", "the papers are"),
    ];
    for (line, cause) in cases {
        let ran = run(line);
        assert!(
            ran.code == 2 && ran.stdout.is_empty() && ran.stderr.contains(cause),
            "{line}: {ran:?}"
        );
    }
}

#[test]
fn the_audit_fails_when_an_outcome_changes() {
    let page = scratch("audit").join("audit.html");
    let ran = lariat(&[
        "audit",
        "dnb/may-starve",
        "--json",
        "--html",
        &page.to_string_lossy(),
    ]);
    assert!(
        ran.code == 0
            && ran.json()[0]["id"] == "dnb/may-starve"
            && ran.json()[0]["claim"].is_string(),
        "{ran:?}"
    );
    assert!(std::fs::read_to_string(page).unwrap().contains("for ever:"));
    let changed = run("audit dnb/theorem-6 --max-states 100");
    assert!(
        changed.code == 3 && changed.stdout.contains("CHANGED"),
        "{changed:?}"
    );
}

#[test]
fn list_has_every_catalogue_name() {
    let listed = run("list --json").json();
    let has = |kind: &str, name: &str| {
        listed
            .iter()
            .any(|item| item["kind"] == kind && item["name"] == name)
    };
    let algorithms = "michael-scott two-dnb-queue universal-register universal-queue \
        double-collect-snapshot spsc eisenstat eisenstat-two-enqueuer herlihy-wing \
        prakash-lee-johnson three-lock-queue single-stream single-stream-repaired multi-stream treiber-stack \
        speculative-pairing speculative-pairing-hazard locked-queue flat-combining cas-counter \
        fai-counter";
    assert_eq!(
        Vec::from_iter(algorithms.split(' ').filter(|name| !has("algorithm", name))),
        [""; 0]
    );
    assert!(has("spec", "queue") && has("paper", "dnb"));
}

#[test]
fn the_explorer_serves_the_derived_model_on_loopback() {
    let arguments = [
        "model",
        "michael-scott",
        "--scenario",
        "enq",
        "--explore",
        "0",
    ];
    let mut server = Command::new(env!("CARGO_BIN_EXE_lariat"))
        .args(arguments)
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let line = BufReader::new(server.stdout.take().unwrap())
        .lines()
        .next()
        .unwrap()
        .unwrap();
    let address = line.split('/').nth(2).unwrap();
    let mut answer = String::new();
    if let Ok(mut connection) = TcpStream::connect(address) {
        let _ = connection
            .write_all(b"GET /.status HTTP/1.0\r\n\r\n")
            .and_then(|()| connection.read_to_string(&mut answer));
    }
    server.kill().and_then(|()| server.wait()).unwrap();
    assert!(
        address.starts_with("127.0.0.1:") && answer.contains("linearizable"),
        "{line}: {answer}"
    );
}

#[test]
fn full_unfolds_a_trace_and_a_cell_links_to_its_lasso() {
    for line in [
        "model michael-scott/plain-head --threads 2 --ops enq=1,deq=2",
        "test michael-scott/plain-head --runner loom --scenario enq;deq|deq;",
    ] {
        let (folded, full) = (run(line).stdout, run(&format!("{line} --full")).stdout);
        assert!(
            folded.contains("steps]") && !full.contains("steps]"),
            "{folded}"
        );
    }
    let page = scratch("links").join("table.html");
    let path = page.to_string_lossy();
    lariat(&[
        "progress",
        "michael-scott",
        "--processes",
        "enq,enq",
        "--html",
        &path,
    ]);
    let page = std::fs::read_to_string(&page).unwrap();
    let links = Vec::from_iter(page.split("<td><a href=\"#").skip(1));
    assert!(!links.is_empty() && !page.contains("<td><b class=violated"));
    for link in links {
        let target = link.split('"').next().unwrap();
        assert_eq!(page.matches(&format!("id=\"{target}\"")).count(), 1);
    }
}
