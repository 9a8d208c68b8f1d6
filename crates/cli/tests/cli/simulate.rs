//! `simulate` and `experiment`.

use crate::support::{lariat, scratch};

#[test]
fn simulate_reports_each_process_in_every_format() {
    let folder = scratch("simulate");
    let [csv, svg] =
        ["table.csv", "plot.svg"].map(|name| folder.join(name).to_string_lossy().into_owned());
    let arguments = [
        "simulate",
        "michael-scott",
        "--slowdown",
        "1,8",
        "--duration",
        "1e5",
        "--json",
        "--csv",
        &csv,
        "--svg",
        &svg,
    ];
    let run = lariat(&arguments);
    let slow = &run.json()[0]["processes"][2];
    assert!(
        run.code == 0
            && slow["op"] == "enqueue"
            && slow["slowdown"] == 8
            && slow["completed"].is_u64(),
        "{run:?}"
    );
    assert!(slow["fair_share"].as_f64().unwrap() < 0.08);
    assert_eq!(run.stdout, lariat(&arguments).stdout);
    assert_eq!(std::fs::read_to_string(csv).unwrap().lines().count(), 5);
    assert!(std::fs::read_to_string(svg).unwrap().contains("fair share"));
}

#[test]
fn a_fault_a_spent_budget_and_bad_usage_have_their_exit_codes() {
    assert_eq!(lariat(&["simulate", "michael-scott/plain-link"]).code, 1);
    assert_eq!(
        lariat(&["simulate", "michael-scott", "--timeout", "0"]).code,
        3
    );
    assert_eq!(
        lariat(&["simulate", "michael-scott", "--slowdown", "0"]).code,
        2
    );
    assert!(
        lariat(&["simulate", "eisenstat", "--slowdown", "1,2"])
            .stderr
            .contains("at most 1 process")
    );
    assert!(
        lariat(&["experiment", "nature"])
            .stderr
            .contains("dnb/square-law")
    );
}

#[test]
fn an_experiment_writes_its_plot() {
    let folder = scratch("experiment");
    let run = lariat(&[
        "experiment",
        "speculative-pairing",
        "--json",
        "--svg",
        &folder.to_string_lossy(),
    ]);
    assert!(
        run.code == 0 && run.json()[0]["series"][0]["source"] == "simulated",
        "{run:?}"
    );
    assert!(folder.join("pairing-failed-attempts.svg").exists());
}
