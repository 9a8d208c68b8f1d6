//! What the paper says of fairness and throughput.

use lariat::audit::{Claim, Finding, Outcome};
use lariat_plot::Figure;
use lariat_plot::Source::{Paper, Simulated};

use crate::audit::experiments::{claim, last, sampled, values, x_values};
use crate::experiments::dnb;

fn least(figure: &Figure, series: &str) -> f64 {
    values(figure, series, Simulated)
        .into_iter()
        .fold(f64::INFINITY, f64::min)
}

/// Whether the paper's points are within 5 percentage points or a tenth of ours. They were measured
/// on another implementation, so a difference leaves them unconfirmed rather than false.
fn reproduces(figures: &[Figure]) -> Finding {
    let (mut count, mut apart) = (0, Vec::new());
    for (figure, series) in figures
        .iter()
        .flat_map(|figure| figure.series().iter().map(move |series| (figure, series)))
    {
        for (x, theirs) in series.points().iter().filter(|_| series.source() == Paper) {
            let ours = figure
                .points(series.name(), Simulated)
                .iter()
                .find(|(at, _)| at == x)
                .map_or(f64::NAN, |(_, y)| *y);
            count += 1;
            if ours.is_nan() || (ours - theirs).abs() > (theirs / 10.0).max(5.0) {
                apart.push(format!(
                    "{}, {} at {x}: {ours:.0}%, the paper {theirs:.0}%",
                    figure.name(),
                    series.name()
                ));
            }
        }
    }
    match apart.len() {
        0 => sampled(count > 0, format!("All {count} figures are reproduced.")),
        missed => apart.into_iter().fold(
            Finding::unknown(format!("{missed} of {count} figures are not reproduced:")),
            Finding::note,
        ),
    }
}

/// The least share of any 2-DNB process, against that of Michael-Scott's slowest.
fn is_fairer(figure: &Figure) -> Finding {
    let [dnb, ms] = [
        least(figure, "2-DNB enqueue").min(least(figure, "2-DNB dequeue")),
        last(figure, "MS enqueue").max(last(figure, "MS dequeue")),
    ];
    sampled(
        dnb >= 55.0 && ms < 10.0,
        format!(
            "{}: 2-DNB gives at least {dnb:.0}%, MS its slowest at most {ms:.1}%.",
            figure.name()
        ),
    )
}

pub(super) fn claims() -> Vec<Claim> {
    vec![
        claim(
            "dnb/fairness",
            "With 2 + 2 processes the slow ones get 55% of their fair share or more, and under \
             Michael-Scott almost nothing (section 4.2).",
            dnb::two_and_two,
            |figures| is_fairer(&figures[0]),
        ),
        claim(
            "dnb/figures-2-3",
            "The shares and throughput ratios given for 2 + 2 processes (sections 1.5 and 4.2).",
            dnb::two_and_two,
            reproduces,
        )
        .recorded(Outcome::Unknown),
        claim(
            "dnb/fairness-of-sixteen",
            "With 8 + 8 processes the queue stays fair and Michael-Scott does not (section 4.3).",
            dnb::eight_and_eight,
            |figures| figures[1..3].iter().map(is_fairer).collect(),
        ),
        claim(
            "dnb/figures-4-7-and-table-1",
            "The shares and throughput ratios given for settings S0, S1 and S2.",
            dnb::eight_and_eight,
            reproduces,
        )
        .recorded(Outcome::Unknown),
        claim(
            "dnb/independence",
            "The throughput of each type does not depend on the presence of the other (section \
             1.5).",
            dnb::independence,
            |figures| {
                let check = |series: &&str| {
                    let points = figures[0].points(series, Simulated);
                    let (count, alone) = points[points.len() - 1];
                    sampled(
                        (alone - 100.0).abs() < 5.0,
                        format!(
                            "{series}: {count} alone complete {alone:.0}% of what they do beside \
                             the others."
                        ),
                    )
                };
                ["enqueue", "dequeue", "dequeue, queue never empty"]
                    .iter()
                    .map(check)
                    .collect()
            },
        )
        .recorded(Outcome::Violated),
        claim(
            "dnb/square-law",
            "On a single CAS, a process x times as fast completes about x squared times as many \
             operations (section 1.4).",
            dnb::square_law,
            |figures| {
                let points = &figures[0].points("fast over slow", Simulated)[1..];
                let exponents = Vec::from_iter(points.iter().map(|(x, y)| y.log(*x)));
                let list =
                    Vec::from_iter(exponents.iter().map(|exponent| format!("{exponent:.2}")))
                        .join(", ");
                sampled(
                    exponents
                        .iter()
                        .all(|exponent| (exponent - 2.0).abs() < 0.25),
                    format!("The exponents for x = {} are {list}.", x_values(points)),
                )
            },
        ),
    ]
}
