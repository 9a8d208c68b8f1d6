//! `lariat experiment`

use std::path::PathBuf;

use lariat::report::Page;
use lariat_models::{EXPERIMENTS, Rerun};
use serde_json::json;

use crate::files;
use crate::limits::{BudgetArgs, Spinner};
use crate::output::{self, OutputArgs};
use crate::status::{Result, Status};

const EXAMPLES: &str = "\
Examples:
  lariat experiment dnb/square-law
  lariat experiment --svg docs/images";

/// Run the papers' experiments again in virtual time, beside the papers' figures
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A paper, or one of its experiments [default: all]
    paper: Option<String>,

    /// Do not count the writes that initialise a new object as steps; Prakash, Lee and Johnson's
    /// experiments have their own costs
    #[arg(long)]
    free_init: bool,

    /// The same seed gives the same output
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    output: OutputArgs,

    /// Also write each figure's points into this folder
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    csv: Option<PathBuf>,

    /// Also write each figure's plot into this folder
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    svg: Option<PathBuf>,

    #[command(flatten)]
    budget: BudgetArgs,
}

pub fn run(args: &Args) -> Result {
    let is_wanted = |name: &str| {
        args.paper
            .as_deref()
            .is_none_or(|wanted| wanted == name || name.split('/').next() == Some(wanted))
    };
    if !EXPERIMENTS.iter().any(|(name, _)| is_wanted(name)) {
        return Err(format!(
            "there is no such experiment; there are {}",
            EXPERIMENTS.map(|(name, _)| name).join(", ")
        )
        .into());
    }
    output::prepare_folder(&args.csv)?;
    output::prepare_folder(&args.svg)?;
    args.output.prepare(&[])?;
    let rerun = Rerun {
        seed: args.seed,
        scale: 1.0,
        free_init: args.free_init,
        budget: args.budget.budget(),
    };
    let (mut page, mut status) = (Page::new("The papers' experiments"), Status::Holds);
    for (name, experiment) in EXPERIMENTS.iter().filter(|(name, _)| is_wanted(name)) {
        let _spinner = Spinner::start(name);
        let fields = json!({"id": name, "seed": args.seed});
        let figures = match experiment(&rerun) {
            Ok(figures) => figures,
            Err(error) => {
                status = super::simulate::fail(error, fields, &args.output)?;
                page.paragraph(&format!("{name} did not finish."));
                break;
            }
        };
        for figure in &figures {
            if args.output.json {
                output::json(&output::merged(fields.clone(), json!(figure)))
            } else {
                output::text(format!("{figure}\n"))
            }
            args.csv.iter().try_for_each(|folder| {
                files::write(
                    &folder.join(format!("{}.csv", figure.name())),
                    figure.to_csv(),
                )
            })?;
            args.svg.iter().try_for_each(|folder| {
                files::write(
                    &folder.join(format!("{}.svg", figure.name())),
                    figure.to_svg(),
                )
            })?;
            figure.add_to(&mut page);
        }
    }
    args.output.write_html(|| page.render())?;
    Ok(status)
}
