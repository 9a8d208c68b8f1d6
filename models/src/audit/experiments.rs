//! Findings on simulations.

use lariat::Scope;
use lariat::audit::About::Experiment;
use lariat::audit::{Claim, Effort, Finding};
use lariat::model::Error;
use lariat_plot::Figure;
use lariat_plot::Source::{self, Simulated};

use crate::experiments::Rerun;

type Run = fn(&Rerun) -> Result<Vec<Figure>, lariat::simulate::Error>;

/// A claim that `judge` decides on an experiment's figures, which are its evidence.
pub(super) fn claim(id: &str, text: &str, run: Run, judge: fn(&[Figure]) -> Finding) -> Claim {
    Claim::new(id, Experiment, text, move |effort: &Effort| {
        let figures = match run(&Rerun {
            seed: 0,
            scale: effort.pick(0.15, 1.0),
            free_init: false,
            budget: effort.budget(),
        }) {
            Ok(figures) => figures,
            Err(lariat::simulate::Error::Stopped(reason)) => return Ok(Finding::unknown(reason)),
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

pub(super) fn values(figure: &Figure, series: &str, source: Source) -> Vec<f64> {
    let values = Vec::from_iter(figure.points(series, source).iter().map(|(_, y)| *y));
    assert!(
        !values.is_empty(),
        "{} has no series {series}",
        figure.name()
    );
    values
}

/// Where these points lie, as a list for a sentence.
pub(super) fn x_values(points: &[(f64, f64)]) -> String {
    Vec::from_iter(points.iter().map(|(x, _)| x.to_string())).join(", ")
}

pub(super) fn last(figure: &Figure, series: &str) -> f64 {
    values(figure, series, Simulated).pop().unwrap_or_default()
}

pub(super) fn sampled(agrees: bool, found: String) -> Finding {
    Finding::compared(agrees, Scope::Sampled, found)
}
