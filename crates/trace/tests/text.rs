//! Folding and the text form.

use lariat_trace::{Kind, Row, Step, Trace, rows, to_json, wrap};

fn access(process: usize, text: &str) -> Step {
    Step::new(process, Kind::Access, text).at("src/queue.rs", 7)
}

fn operation(process: usize, name: &str, body: Vec<Step>) -> Vec<Step> {
    let call = Step::new(process, Kind::Call, name);
    [
        vec![call],
        body,
        vec![Step::new(process, Kind::Return, "returns")],
    ]
    .concat()
}

fn text(steps: Vec<Step>) -> String {
    Trace::numbered("thread", 3, steps).to_string()
}

#[test]
fn an_operation_folds_only_if_it_is_undisturbed_and_does_not_matter() {
    let alone = operation(0, "push", vec![access(0, "write a"), access(0, "write b")]);
    assert!(text(alone.clone()).contains("push returns [2 steps]"));
    let full = format!("{:#}", Trace::numbered("thread", 1, alone.clone()));
    assert!(full.contains("write b") && !full.contains("folded"));

    let mut nested = operation(1, "pop", alone.clone());
    assert!(!text(nested.clone()).contains('['));
    nested[1] = nested[1].clone().mattering(false);
    assert!(text(nested).contains("push returns [2 steps]"));

    let marked = operation(0, "push", vec![access(0, "write a").marked("the cause")]);
    let marked = text(marked);
    assert!(marked.contains(">   write a") && marked.contains("^ the cause"));
}

#[test]
fn folding_keeps_every_step_and_shows_every_mark() {
    let mut steps = Vec::from_iter((0..1_000).map(|n| access(n % 3, &format!("write {n}"))));
    steps[500] = access(0, "the one").marked("");
    steps.extend(vec![access(1, "spin"); 50]);
    let trace = Trace::numbered("thread", 3, steps.clone());
    let [stem, _] = rows(&trace, false);
    let held = stem.iter().flat_map(|row| match row {
        Row::Step(step) => std::slice::from_ref(*step),
        Row::Folded(_, steps) => steps,
    });
    assert!(held.eq(&steps) && stem.len() < 250);
    let text = trace.to_string();
    assert!(text.contains("the one") && text.contains("49 more times"));
    assert_eq!(to_json(&steps)[500]["source"], "src/queue.rs:7");
}

#[test]
fn three_processes_fit_the_width_and_lose_nothing() {
    for length in [0, 1, 30, 70, 400] {
        let step = |process| {
            Step::new(process, Kind::Access, "界".repeat(length) + "\u{1b}[2J")
                .at(&"§".repeat(length), 1)
                .within("%".repeat(length))
                .marked("¶ ".repeat(length))
        };
        let trace = Trace::numbered("thread", 3, vec![step(0), step(1)]);
        let text = trace.with_cycle("for ever", vec![step(2)]).to_string();
        let width = |line: &str| line.chars().count() + line.matches('界').count();
        assert!(text.lines().all(|line| width(line) <= 100), "{text}");
        for symbol in ['界', '§', '%', '¶'] {
            assert_eq!(text.matches(symbol).count(), 3 * length, "{text}");
        }
        assert!(!text.contains('\u{1b}'));
    }
}

#[test]
fn a_function_is_named_when_it_changes() {
    let names = ["List::find", "List::find", "List::link"].into_iter();
    let steps = names.zip(["a", "b", "c"]);
    let text = text(
        steps
            .map(|(name, text)| access(0, text).within(name))
            .collect(),
    );
    assert_eq!(text.matches("in List::").count(), 2);
}

#[test]
fn prose_breaks_between_clauses_where_it_can() {
    let (first, second) = ("word ".repeat(16) + "end,", "while another clause goes on.");
    assert_eq!(
        wrap(&format!("{first} {second}")),
        format!("{first}\n  {second}")
    );
    assert!(
        wrap(&"word ".repeat(99))
            .lines()
            .all(|line| line.len() <= 100)
    );
    assert_eq!(wrap("  a  table\n\n> stays"), "  a  table\n\n> stays");
}

#[test]
fn of_laps_that_differ_only_in_their_values_the_marked_one_is_shown() {
    let lap = |n: usize| {
        [
            access(0, &format!("write {n}")),
            access(1, &format!("read {n}")),
        ]
    };
    let mut cycle = Vec::from_iter((0..256).flat_map(lap));
    cycle[201] = cycle[201].clone().marked("so it fails");
    let shown = |cycle: &[Step]| {
        let trace = Trace::numbered("thread", 2, Vec::new());
        trace.with_cycle("for ever", cycle.to_vec()).to_string()
    };
    let text = shown(&cycle);
    for part in ["[100 more laps", "write 100", "read 100", "[155 more laps"] {
        assert!(text.contains(part), "{text}");
    }
    assert_eq!(text.matches("write").count(), 1);

    cycle[7] = cycle[7].clone().at("src/queue.rs", 8);
    assert!(!shown(&cycle).contains("more laps"));
}

#[test]
fn only_the_root_of_a_downloaded_crate_keeps_its_folders() {
    for (path, short) in [
        (
            "/a/some-event-0.2.1/src/lib.rs",
            "some-event-0.2.1/src/lib.rs",
        ),
        (
            r"C:\a\map-7.0.0-rc2\src\lib.rs",
            r"map-7.0.0-rc2\src\lib.rs",
        ),
        ("/a/some-event-0.2.1/src/queue.rs", "queue.rs"),
        ("/a/my-queue-2/src/lib.rs", "lib.rs"),
        ("src/lib.rs", "lib.rs"),
    ] {
        assert_eq!(lariat_trace::short_path(path), short);
    }
}
