//! Line charts of errors, as inline SVG. The style sheet colours them.

use std::fmt;

use super::escape::Text;
use super::scale::Scale;

const WIDTH: f64 = 480.0;
const HEIGHT: f64 = 280.0;
/// The edges of the plotting area.
const LEFT: f64 = 64.0;
const RIGHT: f64 = WIDTH - 16.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = HEIGHT - 42.0;

/// A longer line is thinned to about this many points.
const MOST_POINTS: usize = 400;
const COLOURS: usize = 10;

pub(super) struct Chart {
    pub(super) title: String,
    pub(super) x_label: String,
    pub(super) y_label: String,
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
        let up = Scale::of_errors(points.map(|point| point.1));
        let x = |value: f64| format!("{:.1}", LEFT + (RIGHT - LEFT) * across.share(value));
        let y = |value: f64| format!("{:.1}", BOTTOM - (BOTTOM - TOP) * up.share(value));

        let (title, x_label, y_label) = (Text(&self.title), Text(&self.x_label), Text(&self.y_label));
        writeln!(out, r#"<figure class="chart"><figcaption>{title}</figcaption>"#)?;
        writeln!(
            out,
            r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{y_label} against {x_label}" text-anchor="middle">"#
        )?;
        for (value, label) in &up.ticks {
            let y = y(*value);
            write!(out, r#"<line x1="{LEFT}" x2="{RIGHT}" y1="{y}" y2="{y}"/>"#)?;
            writeln!(out, r#"<text x="{LEFT}" y="{y}" dx="-6" dy="4" text-anchor="end">{}</text>"#, Text(label))?;
        }
        for (value, label) in &across.ticks {
            writeln!(out, r#"<text x="{}" y="{BOTTOM}" dy="18">{}</text>"#, x(*value), Text(label))?;
        }
        writeln!(out, r#"<text x="{}" y="{HEIGHT}" dy="-5">{x_label}</text>"#, LEFT.midpoint(RIGHT))?;
        writeln!(out, r#"<text transform="translate(10 {}) rotate(-90)">{y_label}</text>"#, TOP.midpoint(BOTTOM))?;

        // The first line is drawn last, on top of the others.
        for line in self.drawn().rev() {
            let kept = line.points.iter().step_by(line.points.len().div_ceil(MOST_POINTS)).chain(line.points.last());
            let path: Vec<String> = kept.map(|point| format!("{},{}", x(point.0), y(point.1))).collect();
            write!(out, r#"<g class="{}"><polyline points="{}"/>"#, line.class(), path.join(" "))?;
            if !self.categories.is_empty() || line.points.len() == 1 {
                for point in &line.points {
                    write!(out, r#"<circle cx="{}" cy="{}" r="3.5"/>"#, x(point.0), y(point.1))?;
                }
            }
            writeln!(out, "</g>")?;
        }
        write!(out, r#"</svg><div class="legend">"#)?;
        for line in self.drawn() {
            write!(out, r#"<span><i class="{}"></i>{}</span>"#, line.class(), Text(&line.name))?;
        }
        write!(out, "</div></figure>")
    }
}
