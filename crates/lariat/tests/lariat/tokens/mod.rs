//! The tokens that each release printed still replay their failures.

mod faults;

use lariat::harness::Report;

const RELEASES: [&str; 2] = [include_str!("0.1.txt"), include_str!("0.2.txt")];

fn replay(structure: &str, token: &str) -> Report {
    let report = match structure {
        "channel" => faults::channel().replay(token),
        "counter" => faults::counter().replay(token),
        "flag" => faults::flag().replay(token),
        "forgetful" => faults::forgetful().replay(token),
        "message" => faults::message().replay(token),
        "queue" => faults::queue().replay(token),
        "spin_lock" => faults::spin_lock().replay(token),
        "two_flags" => faults::two_flags().replay(token),
        _ => panic!("no structure is named {structure}"),
    };
    report.unwrap()
}

#[test]
fn a_released_token_gives_the_same_violation_in_the_same_scenario() {
    let lines = RELEASES.iter().flat_map(|release| release.lines());
    for line in lines.filter(|line| !line.starts_with('#')) {
        let [structure, violation, token] = Vec::from_iter(line.splitn(3, ' '))[..] else {
            panic!("{line}");
        };
        let report = replay(structure, token);
        let witness = &report.to_json()["witness"];
        assert_eq!(witness["violation"]["type"], violation, "{line}\n{report}");
        assert_eq!(witness["scenario"], token.splitn(3, '/').last().unwrap());
    }
}

#[test]
fn a_token_with_another_schedule_passes() {
    let report = replay("queue", "shuttle/0x5-1x3/enqueue(1) ; dequeue | dequeue ;");
    assert!(report.witness().is_none(), "{report}");
}
