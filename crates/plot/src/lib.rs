//! The figures of `lariat simulate` and `lariat experiment`.
//!
//! In: named series of points. Out: a [`Figure`], as a table, CSV, JSON or an SVG plot.

use std::fmt::{self, Write};

use lariat::report::{Page, printable};
use plotters::prelude::*;
use serde::Serialize;

/// The Okabe-Ito colours, which stay apart under colour blindness.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
const SIZE: (u32, u32) = (860, 420);
const PLOT_WIDTH: u32 = 600;

/// Where a series comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Source {
    /// Lariat's simulator; a line with dots.
    Simulated,
    /// A formula; a dashed line.
    Analytical,
    /// A paper's text or table; crosses.
    Paper,
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Simulated => "simulated",
            Self::Analytical => "analytical",
            Self::Paper => "paper",
        })
    }
}

/// Points with a name. Series with one name share a colour.
#[derive(Clone, Debug, Serialize)]
pub struct Series {
    name: String,
    source: Source,
    points: Vec<(f64, f64)>,
}

impl Series {
    /// What it measures.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where it comes from.
    pub fn source(&self) -> Source {
        self.source
    }

    /// Pairs of x and y.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.points
    }
}

/// Series over one pair of axes. It displays as a table.
#[derive(Clone, Debug, Serialize)]
pub struct Figure {
    name: &'static str,
    title: String,
    /// What x is.
    x: &'static str,
    /// What y is.
    y: &'static str,
    series: Vec<Series>,
}

impl Figure {
    /// A figure without series. `name` is for its files; `x` and `y` say what its axes show.
    pub fn new(
        name: &'static str,
        title: impl Into<String>,
        x: &'static str,
        y: &'static str,
    ) -> Self {
        Self {
            name,
            title: title.into(),
            x,
            y,
            series: Vec::new(),
        }
    }

    /// Adds a point to the series with this name and source.
    pub fn add(&mut self, name: &str, source: Source, x: f64, y: f64) {
        match self
            .series
            .iter_mut()
            .find(|series| series.name == name && series.source == source)
        {
            Some(series) => series.points.push((x, y)),
            None => self.series.push(Series {
                name: name.to_owned(),
                source,
                points: vec![(x, y)],
            }),
        }
    }

    /// The name of its files.
    pub fn name(&self) -> &str {
        self.name
    }

    /// Its heading.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// Its series.
    pub fn series(&self) -> &[Series] {
        &self.series
    }

    /// The points of a series; none if there is no such series.
    pub fn points(&self, name: &str, source: Source) -> &[(f64, f64)] {
        self.series
            .iter()
            .find(|series| series.name == name && series.source == source)
            .map_or(&[], |series| &series.points)
    }

    /// A header, and a row for each point.
    pub fn to_csv(&self) -> String {
        let mut csv = "series,source,x,y\n".to_owned();
        for Series {
            name,
            source,
            points,
        } in &self.series
        {
            points.iter().for_each(|(x, y)| {
                _ = writeln!(csv, "\"{}\",{source},{x},{y}", name.replace('"', "\"\""))
            });
        }
        csv
    }

    /// The plot.
    pub fn to_svg(&self) -> String {
        let mut svg = String::new();
        self.draw(&mut svg)
            .expect("drawing into a string cannot fail");
        svg
    }

    /// Appends the plot and the table to a page.
    pub fn add_to(&self, page: &mut Page) {
        page.plot(&self.title, &self.to_svg())
            .preformatted(&self.to_string());
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let (left, right) = points().fold((f64::MAX, f64::MIN), |(left, right), (x, _)| {
            (left.min(*x), right.max(*x))
        });
        let (left, right) = if left < right {
            (left, right)
        } else {
            (left.min(1e12) - 1.0, left.min(1e12) + 1.0)
        };
        let (top, margin) = (
            points().fold(1e-9, |top: f64, (_, y)| top.max(*y)),
            (right - left) / 40.0,
        );
        let whole = SVGBackend::with_string(svg, SIZE).into_drawing_area();
        whole.fill(&WHITE)?;
        let (plot, legend) = whole
            .titled(&printable(&self.title), ("sans-serif", 21))?
            .split_horizontally(PLOT_WIDTH);
        let mut chart = ChartBuilder::on(&plot)
            .margin(10)
            .x_label_area_size(44)
            .y_label_area_size(70)
            .build_cartesian_2d(left - margin..right + margin, 0.0..top * 1.05)?;
        let (font, short) = (("sans-serif", 16), |number: &f64| {
            format!("{}", (number * 1e4).round() / 1e4)
        });
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(self.x)
            .y_desc(self.y)
            .label_style(font)
            .x_label_formatter(&short)
            .y_label_formatter(&short);
        mesh.max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .draw()?;
        let mut names: Vec<&str> = Vec::new();
        for Series {
            name,
            source,
            points,
        } in &self.series
        {
            let index = names
                .iter()
                .position(|known| known == name)
                .unwrap_or(names.len());
            let (colour, points) = (COLOURS[index % COLOURS.len()], points.iter().copied());
            if index == names.len() {
                let y = 20 + 22 * index as i32;
                names.push(name);
                legend.draw(&Rectangle::new([(0, y), (12, y + 12)], colour.filled()))?;
                legend.draw(&Text::new(printable(name), (20, y), font))?;
            }
            match source {
                Source::Simulated => chart.draw_series(
                    LineSeries::new(points, colour.filled().stroke_width(2)).point_size(2),
                )?,
                Source::Analytical => chart.draw_series(DashedLineSeries::new(
                    points,
                    6,
                    4,
                    colour.stroke_width(1),
                ))?,
                Source::Paper => chart.draw_series(
                    points.map(|point| Cross::new(point, 5, colour.stroke_width(2))),
                )?,
            };
        }
        let keys = [
            (Source::Simulated, "solid: simulated"),
            (Source::Analytical, "dashed: formula"),
            (Source::Paper, "crosses: the paper"),
        ];
        let used = keys
            .iter()
            .filter(|(source, _)| self.series.iter().any(|series| series.source == *source));
        for (row, (_, key)) in (names.len() as i32 + 1..).zip(used) {
            legend.draw(&Text::new(*key, (0, 20 + 22 * row), font))?;
        }
        Ok(whole.present()?)
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut columns = Vec::from_iter(
            self.series
                .iter()
                .flat_map(|series| &series.points)
                .map(|(x, _)| *x),
        );
        columns.sort_by(f64::total_cmp);
        columns.dedup();
        write!(f, "{}: {}\n{:44}", self.title, self.y, self.x)?;
        columns.iter().try_for_each(|x| write!(f, "{x:>8}"))?;
        for Series {
            name,
            source,
            points,
        } in &self.series
        {
            write!(f, "\n{:44}", format!("{name}, {source}"))?;
            for column in &columns {
                let value = points
                    .iter()
                    .find(|(x, _)| x == column)
                    .map(|(_, y)| format!("{y:.*}", if *y < 10.0 { 2 } else { 1 }));
                write!(f, "{:>8}", value.unwrap_or_default())?;
            }
        }
        Ok(())
    }
}
