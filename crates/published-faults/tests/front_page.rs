//! The first example of the README, and its output. Needs `cargo lariat test`.

use heapless::mpmc::Queue;
use lariat::{Builtin, Fresh, Property, Starve, Test};

fn queue() -> Test<Queue<u64, 4>> {
    Test::new(Queue::default)
        .op("enqueue", Fresh, |queue, item| queue.enqueue(item).is_ok())
        .op("dequeue", (), |queue, ()| queue.dequeue())
        .spec(Builtin::queue().with_capacity(4).unwrap())
}

#[test]
#[should_panic = "violated: not linearizable"]
fn it_is_linearizable() {
    queue().assert();
}

#[test]
#[should_panic = "violated: starvation"]
fn nobody_starves() {
    queue().run(Starve::new(Property::WaitFree)).assert();
}

const README: &str = include_str!("../../../README.md");

fn blocks(fence: &str) -> impl Iterator<Item = &str> {
    let starts = README.split(fence).skip(1);
    starts.map(|rest| rest.split_once("```").unwrap().0)
}

#[test]
fn the_readme_shows_this_code() {
    let lines = include_str!("front_page.rs").split_inclusive('\n');
    let code: String = lines.filter(|line| !line.starts_with("#[should")).collect();
    assert!(code.contains(blocks("```rs\n").next().unwrap()));
}

#[test]
fn the_readme_shows_lines_of_the_real_reports() {
    let reports = [
        queue().run(lariat::Controlled::new()).to_string(),
        queue().run(Starve::new(Property::WaitFree)).to_string(),
    ];
    let shown = Vec::from_iter(blocks("```text\n"));
    assert_eq!(shown.len(), reports.len());
    for (block, report) in shown.iter().zip(&reports) {
        let mut real = report.lines();
        for line in block.lines().filter(|line| line.trim() != "...") {
            assert!(real.any(|real| real == line), "{line:?} in\n{report}");
        }
    }
    assert!(reports[1].lines().count() < 100, "{}", reports[1]);
}
