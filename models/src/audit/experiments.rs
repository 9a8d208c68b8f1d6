//! The claims that rest on simulation.

use lariat_audit::About::Experiment;
use lariat_audit::{Claim, Effort, Finding, Outcome};
use lariat_explore::Error;
use lariat_history::Scope;
use lariat_report::Figure;
use lariat_report::Source::{self, Analytical, Paper, Simulated};

use crate::experiments::{Rerun, dnb, prakash_lee_johnson as plj};

type Run = fn(&Rerun) -> Result<Vec<Figure>, lariat_simulate::Error>;

/// A claim that `judge` decides on an experiment's figures, which are its evidence.
fn claim(id: &str, text: &str, run: Run, judge: fn(&[Figure]) -> Finding) -> Claim {
    Claim::new(id, Experiment, text, move |effort: &Effort| {
        let figures = match run(&Rerun {
            seed: 0,
            scale: effort.pick(0.15, 1.0),
            free_init: false,
            budget: effort.budget(),
        }) {
            Ok(figures) => figures,
            Err(lariat_simulate::Error::Stopped(reason)) => return Ok(Finding::unknown(reason)),
            Err(error) => return Err(Error::Internal(error.to_string())),
        };
        Ok(figures
            .iter()
            .fold(judge(&figures), |finding, figure| {
                finding.plot(figure.to_svg())
            })
            .within("virtual time, seed 0"))
    })
}

fn values(figure: &Figure, series: &str, source: Source) -> Vec<f64> {
    let values = Vec::from_iter(figure.points(series, source).iter().map(|(_, y)| *y));
    assert!(!values.is_empty(), "{} has no series {series}", figure.name);
    values
}

fn least(figure: &Figure, series: &str) -> f64 {
    values(figure, series, Simulated)
        .into_iter()
        .fold(f64::INFINITY, f64::min)
}

fn last(figure: &Figure, series: &str) -> f64 {
    values(figure, series, Simulated).pop().unwrap_or_default()
}

fn sampled(agrees: bool, found: String) -> Finding {
    Finding::compared(agrees, Scope::Sampled, found)
}

/// Whether the paper's points are within 5 percentage points or a tenth of ours. They were measured
/// on another implementation, so a difference leaves them unconfirmed rather than false.
fn reproduces(figures: &[Figure]) -> Finding {
    let (mut count, mut apart) = (0, Vec::new());
    for (figure, series) in figures
        .iter()
        .flat_map(|figure| figure.series.iter().map(move |series| (figure, series)))
    {
        for (x, theirs) in series.points.iter().filter(|_| series.source == Paper) {
            let ours = figure
                .points(&series.name, Simulated)
                .iter()
                .find(|(at, _)| at == x)
                .map_or(f64::NAN, |(_, y)| *y);
            count += 1;
            if ours.is_nan() || (ours - theirs).abs() > (theirs / 10.0).max(5.0) {
                apart.push(format!(
                    "{}, {} at {x}: {ours:.0}%, the paper {theirs:.0}%",
                    figure.name, series.name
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
            figure.name
        ),
    )
}

/// Whether one series lies below another at every point.
fn is_below(figure: &Figure, lower: &str, higher: &str) -> Finding {
    let pairs = Vec::from_iter(
        values(figure, lower, Simulated)
            .into_iter()
            .zip(values(figure, higher, Simulated)),
    );
    let list = Vec::from_iter(
        pairs
            .iter()
            .map(|(low, high)| format!("{low:.1} to {high:.1}")),
    )
    .join(", ");
    sampled(
        pairs.iter().all(|(low, high)| low < high),
        format!("{}, {lower} against {higher}: {list}.", figure.title),
    )
}

pub(super) fn of_dnb() -> Vec<Claim> {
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
                    let alone = last(&figures[0], series);
                    sampled(
                        (alone - 100.0).abs() < 5.0,
                        format!(
                            "{series}: eight alone complete {alone:.0}% of what they do beside \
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
                let exponents = Vec::from_iter(
                    figures[0].points("fast over slow", Simulated)[1..]
                        .iter()
                        .map(|(x, y)| y.log(*x)),
                );
                let list =
                    Vec::from_iter(exponents.iter().map(|exponent| format!("{exponent:.2}")))
                        .join(", ");
                sampled(
                    exponents
                        .iter()
                        .all(|exponent| (exponent - 2.0).abs() < 0.25),
                    format!("The exponents for x = 2 to 8 are {list}."),
                )
            },
        ),
    ]
}

pub(super) fn of_prakash_lee_johnson() -> Vec<Claim> {
    vec![
        claim(
            "prakash-lee-johnson/constant-speed",
            "With constant speeds the nonblocking queue serves fast processes better and starves \
             slow ones, so under load the locking queue is better.",
            plj::constant_speed,
            |figures| {
                let [locking, nonblocking] =
                    ["locking", "nonblocking"].map(|series| last(&figures[0], series));
                let missed = values(&figures[3], "missed snapshots, slow", Simulated);
                is_below(&figures[1], "nonblocking", "locking")
                    .and(is_below(&figures[2], "locking", "nonblocking"))
                    .and(sampled(
                        locking < nonblocking,
                        format!(
                            "At the highest rate the mean response is {locking:.0} locking and \
                             {nonblocking:.0} nonblocking."
                        ),
                    ))
                    .and(sampled(
                        missed.is_sorted(),
                        format!(
                            "A slow operation misses {:.1} snapshots, rising to {:.0}.",
                            missed[0],
                            missed[missed.len() - 1]
                        ),
                    ))
            },
        ),
        claim(
            "prakash-lee-johnson/varying-speed",
            "With varying speeds the nonblocking queue is better; with one speed the two are very \
             similar.",
            plj::varying_speed,
            |figures| {
                let ratio = last(&figures[0], "locking, one speed")
                    / last(&figures[0], "nonblocking, one speed");
                is_below(&figures[0], "nonblocking, varying", "locking, varying").and(sampled(
                    (0.75..1.33).contains(&ratio),
                    format!(
                        "With one speed, at the highest rate, locking takes {ratio:.2} times \
                             as long."
                    ),
                ))
            },
        ),
        claim(
            "prakash-lee-johnson/analytical-order",
            "In the analytical models varying speed beats locking; constant speed loses to it \
             with deterministic times, and with exponential times for two and three operations \
             only.",
            plj::analytical,
            |figures| {
                let beats_locking = |figure: usize, series| {
                    let locking = values(&figures[figure], "locking", Analytical)[0];
                    Vec::from_iter(
                        values(&figures[figure], series, Analytical)[1..]
                            .iter()
                            .map(|throughput| *throughput > locking),
                    )
                };
                let (exponential, fixed) = (
                    beats_locking(0, "constant speed"),
                    beats_locking(1, "constant speed"),
                );
                let varying = [
                    beats_locking(0, "varying speed"),
                    beats_locking(1, "varying speed"),
                ]
                .concat();
                let agrees = !varying.contains(&false)
                    && !fixed.contains(&true)
                    && exponential.iter().position(|beats| *beats) == Some(2)
                    && exponential.is_sorted();
                Finding::compared(
                    agrees,
                    Scope::Bounded,
                    "The formulas were compared for 2, 3, 4, 6, 8 and 10 operations.",
                )
            },
        ),
        claim(
            "prakash-lee-johnson/analytical-dip",
            "With exponential times and constant speeds, throughput falls below the locking \
             queue's for two and three operations.",
            plj::analytical,
            |figures| {
                let (simulated, locking) = (
                    values(&figures[0], "constant speed", Simulated),
                    values(&figures[0], "locking", Analytical)[0],
                );
                let found = format!(
                    "Simulating the modelled system gives {:.2} and {:.2}, against {locking:.2} \
                     for locking.",
                    simulated[1], simulated[2]
                );
                sampled(simulated[1] < locking && simulated[2] < locking, found)
            },
        )
        .recorded(Outcome::Violated),
    ]
}
