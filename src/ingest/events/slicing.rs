//! How time is cut into the slices of a mode, or folded into two.

use super::series::{Extent, FittedSlices, Steps};
use super::span::TimeSpan;
use tcsi_formats::table::Width;
use tcsi_messages::{Error, Result};
use tcsi_model::Slices;

/// The paper's number of slices for MovieLens.
pub(crate) const USUAL_SLICES: u32 = 731;

const MOST_SLICES: u32 = 10_000_000;

/// A series of more steps than the usual slices keeps its step if it has a row for this share of the cells at its
/// times, and a time in this share of its steps. Ratings have far fewer.
const LEAST_FILLED: f64 = 0.02;
const LEAST_OCCUPIED: f64 = 0.01;

const HOUR_MS: i64 = 3_600_000;

/// Periods of whole weeks start on Mondays, and 1970-01-05 was one.
const WEEK_MS: i64 = 168 * HOUR_MS;
const MONDAY_MS: i64 = 96 * HOUR_MS;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Slicing {
    /// The number of equal slices from the first time to the last [default: 731; for a table that is a regular
    /// series, or whose times lie on fewer even steps, one slice a step]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(MOST_SLICES)))]
    slices: Option<u32>,

    /// The width of a time slice, in ms, s, min, h, d, w or y (365.25 days), such as `1d` or `90min`
    #[arg(long, value_name = "WIDTH", conflicts_with = "slices")]
    slice_width: Option<Width>,

    /// Fold time into two modes, such as which day and what time of it for `1d`
    #[arg(long, value_name = "WIDTH", conflicts_with = "slices")]
    #[serde(skip_serializing_if = "Option::is_none")]
    period: Option<Width>,
}

/// Time's slices.
pub(super) struct Cut {
    pub(super) slices: Slices,
    pub(super) count: usize,
    /// Whether the slices are whole steps.
    pub(super) stepped: bool,
    /// The parts of each slice, if time is folded.
    pub(super) parts: Option<usize>,
    pub(super) series: Option<Steps>,
}

impl Slicing {
    pub(crate) fn is_given(&self) -> bool {
        self.slices.is_some() || self.slice_width.is_some() || self.folds()
    }

    pub(crate) fn folds(&self) -> bool {
        self.period.is_some()
    }

    /// These options, with `count` slices if they say nothing.
    pub(crate) fn or_count(&self, count: u32) -> Self {
        if self.is_given() { self.clone() } else { Self { slices: Some(count), ..self.clone() } }
    }

    /// The slices that cover `span`. `times` are the distinct ones in order, or none if they are too many.
    pub(super) fn cut(&self, span: TimeSpan, times: &[i64], extent: &Extent) -> Result<Cut> {
        let cut = match self.series(span, times, extent) {
            Some(series) => {
                let (slices, count) = (series.slices, series.times.len());
                Cut { slices, count, stepped: true, parts: None, series: Some(series) }
            }
            None => self.even_cut(span)?,
        };
        if let Some(period) = self.period { cut.folded(period, span) } else { Ok(cut) }
    }

    fn series(&self, span: TimeSpan, times: &[i64], extent: &Extent) -> Option<Steps> {
        if self.slices.is_some() || span.step == 0 {
            return None;
        }
        let fit = match self.slice_width {
            Some(Width(width)) if width == span.step => {
                FittedSlices::new(times, Slices { start_ms: span.first, width_ms: width as f64 }, None)?
            }
            Some(_) => return None,
            None => FittedSlices::find(times, span.step, extent)?,
        };
        let occupied = fit.occupied as f64;
        let is_filled =
            extent.rows >= LEAST_FILLED * extent.series * occupied && occupied >= LEAST_OCCUPIED * fit.count as f64;
        let is_wanted = fit.count <= USUAL_SLICES as usize || is_filled || self.is_given();
        (is_wanted && fit.count <= MOST_SLICES as usize).then(|| fit.series(times))
    }

    fn even_cut(&self, span: TimeSpan) -> Result<Cut> {
        let length = span.last - span.first;
        let on_steps = span.step > 0 && length / span.step < USUAL_SLICES.into() && self.slices.is_none();
        // Events that keep to no step are folded by the hour.
        let width = self.slice_width.or(self.period.map(|_| Width(HOUR_MS))).or(on_steps.then_some(Width(span.step)));
        let start_ms = match (self.period, width) {
            (Some(period), Some(Width(width))) => span.first - into_period(span.first, period) % width,
            _ => span.first,
        };
        let (width_ms, count) = match width {
            Some(Width(width)) => (width as f64, (span.last - start_ms) / width + 1),
            None => {
                // Times are whole milliseconds, so narrower slices would tell nothing apart.
                let count = i64::from(self.slices.unwrap_or(USUAL_SLICES)).min(length.max(1));
                (length.max(1) as f64 / count as f64, count)
            }
        };
        if count > MOST_SLICES.into() {
            return Err(Error::usage(format!("--slice-width gives {count} slices, and the limit is {MOST_SLICES}")));
        }
        let slices = Slices { start_ms, width_ms };
        Ok(Cut { slices, count: count as usize, stepped: width.is_some(), parts: None, series: None })
    }
}

/// How far `time_ms` lies into its period.
fn into_period(time_ms: i64, Width(period): Width) -> i64 {
    (time_ms - if period % WEEK_MS == 0 { MONDAY_MS } else { 0 }).rem_euclid(period)
}

impl Cut {
    /// A slice for each `period`, whose parts are these slices.
    fn folded(self, period: Width, span: TimeSpan) -> Result<Self> {
        let Slices { start_ms, width_ms } = self.slices;
        let parts = (period.0 as f64 / width_ms).round();
        // Twelve mean months fall eleven minutes short of `1y`.
        let tolerance = if width_ms >= 4.0 * WEEK_MS as f64 { 1e-4 * period.0 as f64 } else { 0.0 };
        if !(2.0..=MOST_SLICES.into()).contains(&parts) || (parts * width_ms - period.0 as f64).abs() > tolerance {
            let step = Width(width_ms.round() as i64);
            return Err(Error::usage(format!(
                "--period {period} is not two or more whole slices of {step}; give another, or a --slice-width"
            )));
        }
        // A loose series's time may come a little before it is due.
        let early = if self.series.is_some() && start_ms < span.first { 0.1 } else { 0.0 };
        let before = (into_period(span.first, period) as f64 / width_ms + early).floor() % parts;
        let slices = Slices { start_ms: start_ms - (before * width_ms).round() as i64, width_ms: parts * width_ms };
        let count = (self.count + before as usize).div_ceil(parts as usize);
        Ok(Self { slices, count, parts: Some(parts as usize), ..self })
    }
}
