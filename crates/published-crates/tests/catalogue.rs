//! `Starve` on the catalogue's algorithms over real atomics, beside the model checker.

use lariat::model::ProgressCheck;
use lariat::verify::Params;
use lariat::{Budget, Property, Scope, Starve, Test, Verdict};
use lariat_models::catalogue;

/// The model checker's budget for each question. The small cases are the exhaustive ones.
const STATES: u64 = 5000;

#[test]
fn it_contradicts_no_exhaustive_pass() {
    let mut compared = 0;
    for entry in catalogue()
        .entries()
        .iter()
        .filter(|entry| entry.flaw().is_none())
    {
        // No processor has a double compare-and-swap, so over real atomics it is a lock.
        if entry.name().starts_with("snark") {
            continue;
        }
        let subject = entry.subject(&Params::default()).unwrap();
        let names: Vec<_> = subject
            .ops()
            .iter()
            .filter(|op| {
                op.args()
                    .iter()
                    .all(|arg| *arg == lariat::memory::Arg::Item)
            })
            .map(|op| op.name())
            .collect();
        let pairs = names
            .iter()
            .enumerate()
            .flat_map(|(index, first)| names[index..].iter().map(move |second| (first, second)));
        for (first, second) in pairs {
            let check = ProgressCheck::new(&subject, &format!("{first},{second}"))
                .horizon(1)
                .budget(Budget::new().max_states(STATES));
            let properties = [
                Property::WaitFree,
                Property::LockFree,
                Property::StarvationFree,
                Property::DeadlockFree,
            ];
            // An error says that the algorithm does not allow these two processes.
            let mut verdicts = properties
                .into_iter()
                .filter_map(|property| Some((property, check.check(property).ok()?)));
            let (strongest, report) =
                match verdicts.find(|(_, report)| report.verdict().witness().is_none()) {
                    Some(found) => found,
                    None => continue,
                };
            if !matches!(report.verdict(), Verdict::Holds(Scope::Exhaustive)) {
                continue;
            }
            let test = Test::subject(&subject).scenario(&format!("; {first} | {second} ;"));
            let report = test.run(Starve::new(strongest).runs(200));
            assert!(
                report.verdict().holds(),
                "{} is {strongest}, but {report}",
                entry.name()
            );
            compared += 1;
        }
    }
    println!("{compared} exhaustive passes compared");
    assert!(compared >= 20);
}

#[test]
fn it_finds_the_known_starvation() {
    for name in [
        "michael-scott",
        "treiber-stack",
        "cas-counter",
        "two-dnb-queue/no-altruism",
    ] {
        let subject = catalogue()
            .find(name)
            .unwrap()
            .subject(&Params::default())
            .unwrap();
        let test = Test::subject(&subject).threads(2..=2);
        let report = test.run(Starve::new(Property::WaitFree));
        println!("{name}: {report}");
        let violation = report.witness().map(|witness| witness.violation());
        assert_eq!(
            violation,
            Some(lariat::harness::Violation::Starvation),
            "{report}"
        );
        test.scenarios(5)
            .run(Starve::new(Property::LockFree))
            .assert();
    }
}
