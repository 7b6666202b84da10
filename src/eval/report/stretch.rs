//! The chart of a stretch of one series: its values, and what fills its gaps.

use std::fmt;
use std::ops::Range;

use super::axes::{self, Axes};
use super::scale::Scale;
use tcsi_model::Intervals;

/// Places, each with a value.
type Points = Vec<(usize, f64)>;

/// Each list has a number for each place, or NaN.
pub(super) struct Stretch {
    /// The title, and the names of the two axes.
    pub(super) labels: [String; 3],
    pub(super) ticks: Vec<(f64, String)>,
    pub(super) observed: Vec<f64>,
    pub(super) held_out: Vec<f64>,
    pub(super) filled: Vec<f64>,
    pub(super) intervals: Option<Intervals>,
}

impl Stretch {
    /// The runs of places that are gaps, or of those that are not.
    fn runs(&self, of_gaps: bool) -> Vec<Range<usize>> {
        let (mut runs, mut start) = (Vec::new(), 0);
        for run in self.observed.chunk_by(|a, b| a.is_nan() == b.is_nan()) {
            runs.extend((run[0].is_nan() == of_gaps).then_some(start..start + run.len()));
            start += run.len();
        }
        runs
    }

    /// `values` in each gap, joined to the observed value on either side.
    fn bridges(&self, values: &[f64]) -> Vec<Points> {
        let point =
            |place: usize| (place, if self.observed[place].is_nan() { values[place] } else { self.observed[place] });
        let widened = |gap: Range<usize>| gap.start.saturating_sub(1)..self.observed.len().min(gap.end + 1);
        self.runs(true).into_iter().map(|gap| widened(gap).map(point).collect()).collect()
    }
}

impl fmt::Display for Stretch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let outline = |(lower, upper): (Vec<_>, Vec<_>)| lower.into_iter().chain(upper.into_iter().rev()).collect();
        let areas = |bounds: &Intervals| self.bridges(&bounds.lower).into_iter().zip(self.bridges(&bounds.upper));
        let observed = self.runs(false).into_iter().map(|run| run.map(|place| (place, self.observed[place])).collect());
        let held_out = self.held_out.iter().copied().enumerate().filter(|(_, value)| !value.is_nan());
        let layers: [(&str, &str, Vec<Points>); 4] = [
            ("interval", "90% interval", self.intervals.iter().flat_map(areas).map(outline).collect()),
            ("filled", "filled", self.bridges(&self.filled)),
            ("observed", "observed", observed.collect()),
            ("held-out", "held out", held_out.map(|point| vec![point]).collect()),
        ];
        let drawn = layers.iter().filter(|(.., lines)| !lines.is_empty());
        let values = drawn.clone().flat_map(|(.., lines)| lines).flatten().map(|point| point.1);
        let across = Scale::places(self.observed.len(), self.ticks.clone());
        let axes = Axes { across, up: Scale::linear(values.filter(|value| value.is_finite())) };
        axes.open(out, &self.labels)?;
        for (class, _, lines) in drawn.clone() {
            write!(out, r#"<path class="{class}" d=""#)?;
            for line in lines {
                write!(out, "M")?;
                line.iter()
                    .try_for_each(|&(place, value)| write!(out, "{},{} ", axes.x(place as f64), axes.y(value)))?;
                // A line of no length shows as a dot.
                write!(out, "h0")?;
            }
            writeln!(out, r#""/>"#)?;
        }
        axes::close(out, drawn.rev().map(|&(class, name, _)| (class.to_owned(), name)))
    }
}
