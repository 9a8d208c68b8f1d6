//! `lariat simulate`

use std::path::PathBuf;

use lariat::Verdict;
use lariat::report::Page;
use lariat::simulate::{Delay, Error, Group, Report, Simulation, Speed, Step};
use lariat::verify::Catalogue;
use lariat_plot::{Figure, Source};
use serde_json::{Value, json};

use crate::algorithm::{AlgorithmArgs, about};
use crate::files;
use crate::limits::{BudgetArgs, Spinner};
use crate::output::{self, OutputArgs};
use crate::status::{Result, Status};

const EXAMPLES: &str = "\
Examples:
  lariat simulate michael-scott --slowdown 1,8
  lariat simulate two-dnb-queue --slowdown 1,2,4,8 --processes enq --svg shares.svg
  lariat simulate prakash-lee-johnson --slowdown 1,1 --fixed --arrivals 0.01 --switch 300,30,10";

/// Measure fairness and throughput in virtual time
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    algorithm: AlgorithmArgs,

    /// For each factor, one process per operation type with that mean delay after a step
    /// [default: 1,1, or 1 if an operation is for one process only]
    #[arg(long, value_name = "FACTORS", value_delimiter = ',')]
    slowdown: Vec<f64>,

    /// The processes for each factor; enq+deq picks at random each time, and enq;deq
    /// takes turns [default: one of each type]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    processes: Vec<String>,

    /// The virtual time to measure
    #[arg(long, value_name = "TIME", default_value_t = 1e6)]
    duration: f64,

    /// Make delays fixed instead of exponential
    #[arg(long)]
    fixed: bool,

    /// Let each process's calls arrive in a Poisson stream instead of a closed loop
    #[arg(long, value_name = "RATE")]
    arrivals: Option<f64>,

    /// Switch speeds: the mean times spent fast and slow, and how slow
    #[arg(long, value_name = "FAST,SLOW,FACTOR", value_parser = parse_switch)]
    switch: Option<Speed>,

    /// Put this many items in first
    #[arg(long, value_name = "N", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    prefill: u32,

    /// Do not count the writes that initialise a new object as steps
    #[arg(long)]
    free_init: bool,

    /// The same seed gives the same output
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    output: OutputArgs,

    /// Also write the table as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    csv: Option<PathBuf>,

    /// Also plot the shares
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    svg: Option<PathBuf>,

    #[command(flatten)]
    budget: BudgetArgs,
}

fn parse_switch(text: &str) -> std::result::Result<Speed, &'static str> {
    match text
        .split(',')
        .map(|part| part.trim().parse())
        .collect::<std::result::Result<Vec<f64>, _>>()
        .as_deref()
    {
        Ok(&[fast_for, slow_for, factor]) => Ok(Speed::Switching {
            fast_for,
            slow_for,
            factor,
        }),
        _ => Err("expected three numbers, such as 300,30,10"),
    }
}

pub fn run(args: &Args, catalogue: &Catalogue) -> Result {
    let (_, subject) = args.algorithm.find(catalogue)?;
    args.output.prepare(&[&args.csv, &args.svg])?;
    let kinds = 0..subject.ops().len();
    let groups = kinds.clone().map(|kind| (kind, subject.partners(kind)));
    let all = Vec::from_iter(
        groups
            .filter(|(kind, group)| group[0] == *kind)
            .map(|(_, group)| {
                Vec::from_iter(group.iter().map(|kind| subject.ops()[*kind].name())).join("+")
            }),
    );
    let types = if args.processes.is_empty() {
        &all
    } else {
        &args.processes
    };
    let slowdowns: &[f64] = match &args.slowdown[..] {
        [] if kinds
            .clone()
            .any(|kind| subject.role_limit(kind) == Some(1)) =>
        {
            &[1.0]
        }
        [] => &[1.0, 1.0],
        given => given,
    };
    let group = |op: &String, slowdown| {
        let group = Group::new(op)
            .slowdown(slowdown)
            .speed(args.switch.unwrap_or_default());
        args.arrivals.into_iter().fold(group, Group::arrivals)
    };
    let simulation = Simulation::new(
        &subject,
        slowdowns
            .iter()
            .flat_map(|slowdown| types.iter().map(|op| group(op, *slowdown))),
    )
    .duration(args.duration)
    .delay(if args.fixed {
        Delay::Fixed
    } else {
        Delay::Exponential
    })
    .cost(if args.free_init {
        Step::shared_accesses
    } else {
        Step::accesses
    })
    .prefill(args.prefill as usize)
    .seed(args.seed)
    .budget(args.budget.budget());
    let _spinner = Spinner::start(subject.name());
    let fields = about(&subject, json!({"seed": args.seed}));
    let measured = match simulation.run() {
        Ok(measured) => measured,
        Err(error) => return fail(error, fields, &args.output),
    };
    if args.output.json {
        output::json(&output::merged(fields, json!(measured)));
    } else {
        output::text(&measured);
    }
    let mut figure = Figure::new("shares", subject.name(), "slowdown", "% of the fair share");
    for process in measured
        .processes()
        .iter()
        .filter(|process| !process.fair_share().value().is_nan())
    {
        figure.add(
            process.op(),
            Source::Simulated,
            process.slowdown(),
            100.0 * process.fair_share().value(),
        );
    }
    args.csv
        .iter()
        .try_for_each(|path| files::write(path, to_csv(&measured)))?;
    args.svg
        .iter()
        .try_for_each(|path| files::write(path, figure.to_svg()))?;
    args.output.write_html(|| {
        let mut page = Page::new(&format!("{} in virtual time", subject.name()));
        page.preformatted(&measured.to_string())
            .plot("Shares", &figure.to_svg())
            .render()
    })?;
    Ok(Status::Holds)
}

/// A fault of the algorithm is a violation, and a spent budget leaves the figures unknown.
pub fn fail(error: Error, fields: Value, flags: &OutputArgs) -> Result {
    let verdict = match &error {
        Error::Fault(_) => Verdict::Violated(json!({"summary": error.to_string()})),
        Error::Stopped(reason) => Verdict::Unknown(reason.clone()),
        _ => return Err(error.into()),
    };
    if flags.json {
        output::json(&output::verdict_json(&verdict, fields))
    } else {
        output::text(format!("no figures: {error}"))
    }
    Ok(Status::from(&verdict))
}

fn to_csv(measured: &Report) -> String {
    let columns = "op,slowdown,completed,fair_share,fair_share_margin,response_time,\
                   response_time_margin,longest_response_time,failed_attempts,help_given";
    let row = |fields: Value| {
        let cell = |column: &str| match &fields[column] {
            Value::Null => String::new(),
            value => value.to_string(),
        };
        Vec::from_iter(columns.split(',').map(cell)).join(",") + "\n"
    };
    let rows = measured
        .processes()
        .iter()
        .map(|process| row(json!(process)));
    format!("{columns}\n{}", String::from_iter(rows))
}
