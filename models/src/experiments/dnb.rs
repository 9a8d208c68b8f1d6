//! Sections 1.4 and 4 of "Differentiated nonblocking". The paper's points are those in its text.

use lariat::simulate::{Error, Group, Report};
use lariat_plot::Figure;
use lariat_plot::Source::{Analytical, Paper, Simulated};

use super::rerun::Rerun;

const QUEUES: [(&str, &str); 2] = [("michael-scott", "MS"), ("two-dnb-queue", "2-DNB")];
const TYPES: [&str; 2] = ["enqueue", "dequeue"];
const SHARE: &str = "% of the fair share";

/// The slowdown of process i.
type Slowdown = fn(i32) -> f64;

/// For each slowdown, a process of each type.
fn run(
    rerun: &Rerun,
    queue: &str,
    types: &[&str],
    slowdowns: &[f64],
    duration: f64,
) -> Result<Report, Error> {
    let groups = slowdowns
        .iter()
        .flat_map(|slowdown| types.iter().map(|op| Group::new(op).slowdown(*slowdown)));
    rerun.simulation(queue, groups, duration)?.run()
}

fn completed(measured: &Report, op: &str) -> f64 {
    measured
        .processes()
        .iter()
        .filter(|process| process.op() == op)
        .map(|process| process.completed() as f64)
        .sum()
}

fn cite(figure: &mut Figure, name: &str, points: &[(u8, f64)]) {
    points
        .iter()
        .for_each(|(x, y)| figure.add(name, Paper, f64::from(*x), *y));
}

/// The slow processes' shares, and the ratio of the throughputs.
pub(crate) fn two_and_two(rerun: &Rerun) -> Result<Vec<Figure>, Error> {
    let mut shares = Figure::new(
        "dnb-two-and-two",
        "2 + 2 processes: the slow one of each type",
        "slowdown",
        SHARE,
    );
    let mut ratios = Figure::new(
        "dnb-two-and-two-throughput",
        "2 + 2 processes: throughput",
        "slowdown",
        "2-DNB as % of MS",
    );
    for slowdown in (1..=19).map(f64::from) {
        let [ms, dnb] = QUEUES.map(|(queue, _)| run(rerun, queue, &TYPES, &[1.0, slowdown], 1e6));
        let both = [ms?, dnb?];
        for (measured, (_, name)) in both.iter().zip(QUEUES) {
            for slow in &measured.processes()[2..] {
                shares.add(
                    &format!("{name} {}", slow.op()),
                    Simulated,
                    slowdown,
                    100.0 * slow.fair_share().value(),
                );
            }
        }
        for op in TYPES {
            ratios.add(
                op,
                Simulated,
                slowdown,
                100.0 * completed(&both[1], op) / completed(&both[0], op),
            );
        }
    }
    cite(
        &mut shares,
        "MS enqueue",
        &[(2, 45.0), (3, 23.0), (5, 8.0), (8, 2.0)],
    );
    cite(
        &mut shares,
        "MS dequeue",
        &[(2, 26.0), (3, 8.0), (5, 1.0), (8, 0.22)],
    );
    cite(&mut ratios, "enqueue", &[(1, 67.0), (19, 62.0)]);
    cite(&mut ratios, "dequeue", &[(1, 88.0), (19, 76.0)]);
    Ok(vec![shares, ratios])
}

/// The shares in settings S0, S1 and S2, and Table 1.
pub(crate) fn eight_and_eight(rerun: &Rerun) -> Result<Vec<Figure>, Error> {
    let settings: [(_, _, Slowdown); 3] = [
        ("dnb-s0", "S0: 8 + 8 processes of one speed", |_| 1.0),
        ("dnb-s1", "S1: process i is slowed by i", f64::from),
        ("dnb-s2", "S2: process i is slowed by 2^(i-1)", |i| {
            2f64.powi(i - 1)
        }),
    ];
    let (mut figures, mut table) = (
        Vec::new(),
        Figure::new(
            "dnb-table-1",
            "Table 1: throughput of 8 + 8",
            "setting",
            "2-DNB as % of MS",
        ),
    );
    for (setting, (name, title, slowdown)) in (0..).map(f64::from).zip(settings) {
        let mut shares = Figure::new(name, title, "process i", SHARE);
        let slowdowns = Vec::from_iter((1..=8).map(slowdown));
        let [ms, dnb] =
            QUEUES.map(|(queue, _)| run(rerun, queue, &TYPES, &slowdowns, 1e6 * (1.0 + setting)));
        let both = [ms?, dnb?];
        for (measured, (_, name)) in both.iter().zip(QUEUES) {
            for (index, process) in (2..).zip(measured.processes()) {
                shares.add(
                    &format!("{name} {}", process.op()),
                    Simulated,
                    f64::from(index / 2),
                    100.0 * process.fair_share().value(),
                );
            }
        }
        TYPES.iter().for_each(|op| {
            table.add(
                op,
                Simulated,
                setting,
                100.0 * completed(&both[1], op) / completed(&both[0], op),
            )
        });
        table.add(
            "total",
            Simulated,
            setting,
            100.0 * both[1].throughput().value() / both[0].throughput().value(),
        );
        figures.push(shares);
    }
    cite(
        &mut figures[1],
        "MS enqueue",
        &[(2, 74.0), (3, 33.0), (5, 11.0), (8, 3.0)],
    );
    cite(
        &mut figures[1],
        "MS dequeue",
        &[(2, 45.0), (3, 13.0), (5, 3.0), (8, 0.0)],
    );
    cite(&mut figures[1], "2-DNB enqueue", &[(8, 67.0)]);
    cite(&mut figures[1], "2-DNB dequeue", &[(8, 77.0)]);
    cite(
        &mut figures[2],
        "MS enqueue",
        &[(2, 59.0), (3, 15.0), (4, 3.0), (5, 0.0)],
    );
    cite(
        &mut figures[2],
        "MS dequeue",
        &[(2, 35.0), (3, 4.0), (4, 0.0), (5, 0.0)],
    );
    cite(&mut figures[2], "2-DNB enqueue", &[(8, 65.0)]);
    cite(&mut figures[2], "2-DNB dequeue", &[(8, 76.0)]);
    cite(&mut table, "enqueue", &[(0, 72.7), (1, 72.2), (2, 70.3)]);
    cite(&mut table, "dequeue", &[(0, 119.5), (1, 110.7), (2, 99.6)]);
    cite(&mut table, "total", &[(0, 92.6), (1, 89.6), (2, 83.6)]);
    figures.push(table);
    Ok(figures)
}

/// Each type's throughput alone, over that beside as many processes of the other type.
pub(crate) fn independence(rerun: &Rerun) -> Result<Vec<Figure>, Error> {
    const DURATION: f64 = 2e5;
    let mut figure = Figure::new(
        "dnb-independence",
        "2-DNB: throughput of one type alone",
        "processes of a type",
        "% of that beside the other type",
    );
    // More items than the dequeuers can take.
    let starts = [
        ("", 0),
        (", queue never empty", (DURATION * rerun.scale) as usize),
    ];
    for (count, (start, items)) in [2, 4, 8]
        .into_iter()
        .flat_map(|count| starts.map(|start| (count, start)))
    {
        let simulate = |types: &[&str]| {
            rerun
                .simulation(
                    "two-dnb-queue",
                    types.iter().map(|op| Group::new(op).count(count)),
                    DURATION,
                )?
                .prefill(items)
                .run()
        };
        let together = simulate(&TYPES)?;
        for op in TYPES.into_iter().skip(usize::from(items > 0)) {
            figure.add(
                &format!("{op}{start}"),
                Simulated,
                count as f64,
                100.0 * completed(&simulate(&[op])?, op) / completed(&together, op),
            );
        }
    }
    // Section 1.5: eight alone complete "about the same number", 12,000 and 14,500 each.
    TYPES
        .iter()
        .for_each(|op| cite(&mut figure, op, &[(8, 100.0)]));
    Ok(vec![figure])
}

/// How many more increments of a CAS counter the faster of two processes completes.
pub(crate) fn square_law(rerun: &Rerun) -> Result<Vec<Figure>, Error> {
    let mut figure = Figure::new(
        "dnb-square-law",
        "Two processes on a CAS counter",
        "ratio of speeds x",
        "ratio of completions",
    );
    for ratio in [1.0, 2.0, 3.0, 4.0, 6.0, 8.0] {
        let measured = run(rerun, "cas-counter", &["fetch-add"], &[1.0, ratio], 2e6)?;
        let [fast, slow] = [0, 1].map(|index| measured.processes()[index].completed() as f64);
        figure.add("fast over slow", Simulated, ratio, fast / slow);
        figure.add("x squared", Analytical, ratio, ratio * ratio);
        figure.add("fair: x", Analytical, ratio, ratio);
    }
    Ok(vec![figure])
}
