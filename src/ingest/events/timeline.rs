//! The modes that time becomes, and their tables.

use super::collect::Collected;
use super::series::Extent;
use super::slicing::{Cut, Slicing};
use tcsi_artifact::{Column, Dataset, Draft, Frame};
use tcsi_formats::table::timestamp_text;
use tcsi_messages::Result;
use tcsi_model::{Axis, Mode, Slices};

const DAY_MS: f64 = 86_400_000.0;

pub(crate) struct TimeMode {
    pub(crate) name: String,
    pub(crate) column: String,
    pub(crate) slicing: Slicing,
}

pub(super) struct Timeline {
    /// The part of a period, if time is folded, and then the time mode.
    pub(super) modes: Vec<Mode>,
    cut: Cut,
}

impl Timeline {
    /// The time of `collected`, which follows the modes `labels`.
    pub(super) fn new(time: &TimeMode, collected: &Collected, labels: &[Mode]) -> Result<Self> {
        let mut times: Vec<i64> = collected.times.iter().flatten().copied().collect();
        times.sort_unstable();
        let extent =
            Extent { rows: collected.rows() as f64, series: labels.iter().map(|mode| mode.size as f64).product() };
        let cut = time.slicing.cut(collected.span, &times, &extent)?;
        let part = cut.parts.map(|parts| {
            let period = match cut.slices.width_ms / DAY_MS {
                1.0 => "day",
                7.0 => "week",
                365.0..366.0 => "year",
                _ => "period",
            };
            let mut name = format!("{}_of_{period}", time.name);
            while Mode::find(labels, &name).is_ok() {
                name.push('_');
            }
            Mode { within: Some(time.name.clone()), ..Mode::new(name, parts, Axis::Ordered) }
        });
        let whole = Mode::new(time.name.clone(), cut.count, Axis::Time(cut.slices));
        let whole = Mode { column: time.column.clone(), stepped: cut.stepped, ..whole };
        Ok(Self { modes: part.into_iter().chain([whole]).collect(), cut })
    }

    pub(super) fn is_regular(&self) -> bool {
        self.cut.series.is_some()
    }

    pub(super) fn write(&self, draft: &Draft) -> Result<()> {
        let Cut { slices: Slices { start_ms, width_ms }, count, parts, series, .. } = &self.cut;
        let bounds: Vec<i64> = (0..=*count).map(|slice| start_ms + (slice as f64 * width_ms).ceil() as i64).collect();
        let (starts, ends) = (&bounds[..*count], &bounds[1..]);
        let attributes =
            Frame::default().with("start", Column::Time(starts.into())).with("end", Column::Time(ends.into()));
        let named = series.as_ref().filter(|_| parts.is_none()).map_or(starts, |series| &series.times);
        let whole = self.modes.last().expect("there is a time mode");
        Dataset::write_mode_table(draft, whole, named.iter().map(|&time| timestamp_text(time)).collect(), attributes)?;
        if let Some(parts) = parts {
            let ids = (0..*parts).map(|part| part.to_string()).collect();
            Dataset::write_mode_table(draft, &self.modes[0], ids, Frame::default())?;
        }
        series.iter().try_for_each(|series| Dataset::write_regular_times(draft, series.due()))
    }
}
