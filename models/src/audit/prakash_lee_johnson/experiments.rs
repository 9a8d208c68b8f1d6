//! What section V concludes from its simulations and formulas.

use lariat::Scope;
use lariat::audit::{Claim, Finding, Outcome};
use lariat_plot::Figure;
use lariat_plot::Source::{Analytical, Simulated};

use crate::audit::experiments::{claim, last, sampled, values, x_values};
use crate::experiments::prakash_lee_johnson as plj;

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
        format!("{}, {lower} against {higher}: {list}.", figure.title()),
    )
}

pub(super) fn claims() -> Vec<Claim> {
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
                        missed.is_sorted() && missed.last() > missed.first(),
                        format!(
                            "A slow operation misses {:.1} snapshots at the lowest rate, and {:.0} \
                             at the highest.",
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
                let counts = x_values(&figures[0].points("constant speed", Analytical)[1..]);
                let found = format!("The formulas were compared for {counts} operations.");
                Finding::compared(agrees, Scope::Bounded, found)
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
