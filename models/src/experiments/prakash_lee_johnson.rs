//! Section V of "A nonblocking algorithm for shared queues using compare-and-swap". Only its
//! conclusions are compared, so no figure has points of the paper.

use lariat::model::inspect::EventKind;
use lariat::simulate::{Delay, Error, Group, Process, Report, Speed, Step};
use lariat_plot::Figure;
use lariat_plot::Source::{Analytical, Simulated};

use super::analytic::Mix;
use super::rerun::Rerun;

const QUEUES: [(&str, &str); 2] = [
    ("prakash-lee-johnson", "nonblocking"),
    ("three-lock-queue", "locking"),
];
/// The paper's instructions for an undisturbed enqueue and dequeue, in both algorithms.
const INSTRUCTIONS: [(&str, f64); 2] = [("enqueue", 17.0), ("dequeue", 13.0)];
const SLOW_SHARE: f64 = 0.1;
const SLOWDOWN: f64 = 10.0;
const RATES: [f64; 6] = [0.005, 0.01, 0.02, 0.03, 0.04, 0.05];
/// From 0.04 on the slow processes are overloaded, and a mean says little.
const STEADY_RATES: [f64; 6] = [0.005, 0.01, 0.02, 0.025, 0.03, 0.035];
const OPERATIONS: f64 = 40_000.0;
/// Enough that the queue does not empty, as the paper's analysis assumes.
const PREFILL: usize = 2_000;
/// Enough that a call rarely waits for a process.
const PROCESSES: usize = 32;
const RATE: &str = "arrivals in a unit of time";

/// The throughput of this many concurrent operations.
type Formula = fn(Mix, usize) -> f64;

/// Whether two accesses that follow each other in one operation, given by their labels, show that
/// a snapshot was missed and starts again.
fn misses_snapshot(earlier: &str, later: &str) -> bool {
    earlier.starts_with("reread ") && later.starts_with("first ")
}

/// Whether the access with this label is a compare-and-swap on behalf of another operation. If it
/// succeeds, it has corrected an intermediate state.
fn cooperates(label: &str) -> bool {
    label.starts_with("help ")
}

/// The guard makes the locking queue's events atomic, as the paper's simulator does for free.
fn is_instruction(step: &Step) -> bool {
    step.label() != Some("guard") && step.kind() != EventKind::Wait
}

/// Poisson arrivals, with the steps priced so that an undisturbed operation takes the paper's time.
fn run(rerun: &Rerun, queue: &str, groups: Vec<Group>, rate: f64) -> Result<Report, Error> {
    let mut prices = INSTRUCTIONS;
    for (op, price) in &mut prices {
        let alone = rerun
            .simulation(queue, [Group::new(op)], 1e3 / rerun.scale)?
            .prefill(PREFILL)
            .delay(Delay::Fixed);
        *price /= alone
            .cost(|step| is_instruction(step).into())
            .run()?
            .processes()[0]
            .response_time()
            .value();
    }
    let price = move |step: &Step| {
        f64::from(is_instruction(step)) * prices[usize::from(step.op() != prices[0].0)].1
    };
    let simulation = rerun
        .simulation(queue, groups, OPERATIONS / rate)?
        .prefill(PREFILL)
        .delay(Delay::Fixed)
        .cost(price);
    simulation
        .count_steps(|step| {
            step.previous_label()
                .zip(step.label())
                .is_some_and(|(earlier, later)| misses_snapshot(earlier, later))
        })
        .count_steps(|step| step.succeeded() && step.label().is_some_and(cooperates))
        .run()
}

fn per_operation(processes: &[Process], total: impl Fn(&Process) -> f64) -> f64 {
    processes
        .iter()
        .filter(|process| process.completed() > 0)
        .map(total)
        .sum::<f64>()
        / processes
            .iter()
            .map(|process| process.completed() as f64)
            .sum::<f64>()
            .max(1.0)
}

fn response_time(processes: &[Process]) -> f64 {
    per_operation(processes, |process| {
        process.response_time().value() * process.completed() as f64
    })
}

fn arriving(rate: f64) -> Group {
    Group::new("enqueue+dequeue")
        .count(PROCESSES)
        .arrivals(rate)
}

/// Response times, and missed snapshots and cooperation, when a tenth of the processes are
/// always slow.
pub(crate) fn constant_speed(rerun: &Rerun) -> Result<Vec<Figure>, Error> {
    let mut times = [
        ("plj-constant-all", "Constant speeds: all processes"),
        ("plj-constant-fast", "Constant speeds: the fast processes"),
        ("plj-constant-slow", "Constant speeds: the slow processes"),
    ]
    .map(|(name, title)| Figure::new(name, title, RATE, "mean response time"));
    let mut events = Figure::new(
        "plj-snapshots",
        "Constant speeds, nonblocking queue",
        RATE,
        "events an operation",
    );
    for (rate, (queue, name)) in STEADY_RATES
        .iter()
        .flat_map(|rate| QUEUES.map(|queue| (*rate, queue)))
    {
        let groups = vec![
            arriving(rate * (1.0 - SLOW_SHARE)),
            arriving(rate * SLOW_SHARE).slowdown(SLOWDOWN),
        ];
        let measured = run(rerun, queue, groups, rate)?;
        let (all, (fast, slow)) = (
            measured.processes(),
            measured.processes().split_at(PROCESSES),
        );
        for (figure, processes) in times.iter_mut().zip([all, fast, slow]) {
            figure.add(name, Simulated, rate, response_time(processes));
        }
        if queue == QUEUES[0].0 {
            for (series, processes, count) in [
                ("missed snapshots, slow", slow, 0),
                ("missed snapshots, fast", fast, 0),
                ("cooperation", all, 1),
            ] {
                events.add(
                    series,
                    Simulated,
                    rate,
                    per_operation(processes, |process| process.counted_steps()[count] as f64),
                );
            }
        }
    }
    Ok(times.into_iter().chain([events]).collect())
}

/// Response times when every process is slow now and then, and when none ever is.
pub(crate) fn varying_speed(rerun: &Rerun) -> Result<Vec<Figure>, Error> {
    let mut times = Figure::new(
        "plj-varying-speed",
        "Varying speeds, and one speed",
        RATE,
        "mean response time",
    );
    let speeds = [
        (
            "varying",
            Speed::Switching {
                fast_for: 300.0,
                slow_for: 30.0,
                factor: SLOWDOWN,
            },
        ),
        ("one speed", Speed::Constant),
    ];
    for (rate, (queue, name)) in RATES
        .iter()
        .flat_map(|rate| QUEUES.map(|queue| (*rate, queue)))
    {
        for (model, speed) in speeds {
            let measured = run(rerun, queue, vec![arriving(rate).speed(speed)], rate)?;
            times.add(
                &format!("{name}, {model}"),
                Simulated,
                rate,
                response_time(measured.processes()),
            );
        }
    }
    Ok(vec![times])
}

/// The closed system of section V-C. A CAS counter whose read takes all the time is just that
/// system.
pub(crate) fn analytical(rerun: &Rerun) -> Result<Vec<Figure>, Error> {
    let (mix, chance, factor) = (Mix::new(SLOW_SHARE, 1.0, SLOWDOWN), SLOW_SHARE, SLOWDOWN);
    let systems: [(_, _, _, [Formula; 2]); 2] = [
        (
            "plj-exponential",
            "Exponential times",
            Delay::Exponential,
            [Mix::constant_speed, Mix::varying_speed],
        ),
        (
            "plj-deterministic",
            "Deterministic times",
            Delay::Fixed,
            [Mix::constant_speed_fixed, Mix::varying_speed_fixed],
        ),
    ];
    let speeds = [
        ("constant speed", Speed::PerOperation { chance, factor }),
        ("varying speed", Speed::PerStep { chance, factor }),
    ];
    let mut figures = Vec::new();
    for (name, title, delay, formulas) in systems {
        let mut figure = Figure::new(name, title, "concurrent operations", "throughput");
        for count in [1, 2, 3, 4, 6, 8, 10] {
            for ((series, speed), formula) in speeds.into_iter().zip(formulas) {
                // Slightly different speeds keep fixed delays from falling into lockstep.
                let groups = (0..count).map(|index| {
                    Group::new("fetch-add")
                        .speed(speed)
                        .slowdown(1.0 + 1e-3 * (index as f64).sqrt())
                });
                let simulation = rerun
                    .simulation("cas-counter", groups, 1e5)?
                    .delay(delay)
                    .cost(|step| (step.kind() == EventKind::Load).into());
                figure.add(
                    series,
                    Simulated,
                    count as f64,
                    simulation.run()?.throughput().value(),
                );
                figure.add(series, Analytical, count as f64, formula(mix, count));
            }
            figure.add("locking", Analytical, count as f64, mix.blocking());
        }
        figures.push(figure);
    }
    Ok(figures)
}
