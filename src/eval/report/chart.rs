//! Line charts of errors, as inline SVG. The style sheet colours them.

use std::fmt;

use super::axes::{self, Axes};
use super::scale::Scale;

/// The errors that a model's trace may have and their names, the most telling first.
pub(super) const CURVES: [(&str, &str); 3] =
    [("test_rmse", "test"), ("validation_rmse", "validation"), ("train_rmse", "training")];

/// A longer line is thinned to about this many points.
const MOST_POINTS: usize = 400;
const COLOURS: usize = 10;

pub(super) struct Chart {
    /// The title, and the names of the two axes.
    pub(super) labels: [String; 3],
    /// What x = 0, 1, 2, … stand for; empty if x is a quantity.
    pub(super) categories: Vec<String>,
    pub(super) lines: Vec<Line>,
}

pub(super) struct Line {
    name: String,
    /// `None` is the dotted grey of a baseline.
    colour: Option<usize>,
    points: Vec<(f64, f64)>,
}

impl Line {
    /// The line through those of `points` that are finite.
    pub(super) fn new(name: &str, colour: Option<usize>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        Self { name: name.to_owned(), colour, points }
    }

    fn class(&self) -> String {
        self.colour.map_or_else(|| "reference".to_owned(), |colour| format!("c{}", colour % COLOURS))
    }
}

impl Chart {
    pub(super) fn has_points(&self) -> bool {
        self.drawn().next().is_some()
    }

    fn drawn(&self) -> impl DoubleEndedIterator<Item = &Line> + Clone {
        self.lines.iter().filter(|line| !line.points.is_empty())
    }
}

impl fmt::Display for Chart {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let points = self.drawn().flat_map(|line| &line.points);
        let across = match self.categories[..] {
            [] => Scale::linear(points.clone().map(|point| point.0)),
            _ => Scale::categories(&self.categories),
        };
        let axes = Axes { across, up: Scale::of_errors(points.map(|point| point.1)) };
        axes.open(out, &self.labels)?;

        // The first line is drawn last, on top of the others.
        for line in self.drawn().rev() {
            let kept = line.points.iter().step_by(line.points.len().div_ceil(MOST_POINTS)).chain(line.points.last());
            let path: Vec<String> = kept.map(|point| format!("{},{}", axes.x(point.0), axes.y(point.1))).collect();
            write!(out, r#"<g class="{}"><polyline points="{}"/>"#, line.class(), path.join(" "))?;
            if !self.categories.is_empty() || line.points.len() == 1 {
                for point in &line.points {
                    write!(out, r#"<circle cx="{}" cy="{}" r="3.5"/>"#, axes.x(point.0), axes.y(point.1))?;
                }
            }
            writeln!(out, "</g>")?;
        }
        axes::close(out, self.drawn().map(|line| (line.class(), line.name.as_str())))
    }
}
