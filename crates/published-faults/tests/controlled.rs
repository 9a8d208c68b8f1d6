//! `Controlled` finds each fault on every seed, and its token replays in other processes.

use std::env;
use std::process::Command;

use lariat_published_faults::faults;

const SEEDS: u64 = 10;
const REPLAYS: usize = 20;

#[test]
#[cfg_attr(not(lariat), ignore = "needs `cargo lariat test`")]
fn each_fault_is_found_shown_and_replayed() {
    for fault in faults() {
        for seed in 0..SEEDS {
            let report = (fault.run)(seed, None);
            let witness = report
                .witness()
                .unwrap_or_else(|| panic!("{}: {report}", fault.name));
            assert!(fault.violations.contains(&witness.violation()), "{report}");
            assert!(witness.calls() <= 8, "it is not shrunk: {report}");
            assert!(
                report.to_json().to_string().contains(fault.place),
                "{report}"
            );
            if seed == 0 {
                println!("{}: {report}\n", fault.name);
                (0..REPLAYS).for_each(|_| replay_elsewhere(fault.name, witness.token()));
            }
        }
    }
}

fn replay_elsewhere(name: &str, token: &str) {
    let mut test = Command::new(env::current_exe().unwrap());
    test.args(["--exact", "replays_a_token", "--ignored"]);
    let output = test
        .env("FAULT", name)
        .env("TOKEN", token)
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(printed.contains("1 passed"), "{printed}");
}

#[test]
#[ignore = "`replay_elsewhere` runs it"]
fn replays_a_token() {
    let [name, token] = ["FAULT", "TOKEN"].map(|name| env::var(name).unwrap());
    let fault = faults()
        .into_iter()
        .find(|fault| fault.name == name)
        .unwrap();
    let report = (fault.run)(0, Some(&token));
    assert_eq!(
        report.witness().map(|witness| witness.token()),
        Some(&*token),
        "{report}"
    );
    assert_eq!(report.runs(), 1, "the schedule itself fails: {report}");
}
