//! Runs the passes after the first, writes the dataset and reports what was counted.

use indexmap::IndexMap;

use super::buckets::{Buckets, Grid};
use super::collect::{Collected, Input};
use super::options::Duplicates;
use super::settle::{Settled, Tally, settle};
use super::slicing::TimeSpan;
use super::split::Splitter;
use super::spread::Spread;
use super::{EventOptions, Slicing, SortedIds};
use crate::artifact::{
    Axis, Column, Dataset, DatasetSummary, Frame, Job, Kind, Made, Mode, Origin, Part, Slices, Split,
};
use crate::error::{Error, Result};
use crate::formats::table::{Row, quoted, timestamp_text};
use crate::formats::waves::map_in_order;
use crate::progress::Progress;

/// Times that all lie this close to 1970 were hardly meant as dates.
const NEAR_1970_MS: i64 = 2 * 86_400_000;

/// The dataset that collected events are to become.
pub(in crate::ingest) struct Plan {
    pub(in crate::ingest) origin: Origin,
    pub(in crate::ingest) labels: Vec<LabelMode>,
    pub(in crate::ingest) time: Option<TimeMode>,
    /// What the caller has counted, for the manifest.
    pub(in crate::ingest) counts: IndexMap<String, u64>,
}

pub(in crate::ingest) struct LabelMode {
    pub(in crate::ingest) name: String,
    pub(in crate::ingest) column: String,
    pub(in crate::ingest) ids: SortedIds,
    /// A row for each index, or no columns.
    pub(in crate::ingest) attributes: Frame,
}

pub(in crate::ingest) struct TimeMode {
    pub(in crate::ingest) name: String,
    pub(in crate::ingest) column: String,
    pub(in crate::ingest) slicing: Slicing,
}

impl Plan {
    pub(in crate::ingest) fn write(self, collected: Collected, options: &EventOptions, job: &Job<'_>) -> Result<Made> {
        let modes = self.modes(collected.span)?;
        let grid = Grid::new(&modes, self.labels.iter().map(|mode| mode.ids.indices()).collect());
        let splitter = Splitter::new(options, &collected)?;
        let buckets = Buckets::deal(&collected, &grid, splitter.needs_whole_ids(), job)?;
        let Collected { inputs, count, missing, span, spool, .. } = collected;
        drop(spool);

        job.progress.begin("writing entries", Some(count));
        let mut train = Dataset::create_entries(job.draft, &modes, Part::Train)?;
        let mut test = Dataset::create_entries(job.draft, &modes, Part::Test)?;
        let (mut tally, mut spread, mut done) = (Tally::default(), Spread::default(), 0);
        let events = inputs[0].value.is_none();
        let duplicates = options.duplicates.unwrap_or(if events { Duplicates::Sum } else { Duplicates::Mean });
        let mut is_empty_slice = vec![true; modes.get(self.labels.len()).map_or(0, |time| time.size)];
        let settle = |pieces: &Vec<_>| Ok(settle(buckets.spool.read(pieces)?, &grid, &splitter, duplicates));
        map_in_order(buckets.pieces.iter().map(Ok), settle, |settled: Settled| {
            if let Some(cell) = &settled.refused {
                return Err(self.refusal(cell, &modes, &inputs, duplicates));
            }
            tally += settled.tally;
            spread.join(settled.spread);
            done += (settled.train.len() + settled.test.len()) as u64 + settled.tally.duplicates;
            job.progress.advance(done, "");
            for &slice in settled.train.cells.indices.get(self.labels.len()).into_iter().flatten() {
                is_empty_slice[slice as usize] = false;
            }
            train.write(settled.train)?;
            test.write(settled.test)
        })?;
        let (train, test) = (train.finish()?, test.finish()?);
        if train == 0 {
            let cause = "leaves no training entry; lower --test-fraction, raise --train-fraction or pass --split none";
            return Err(Error::input(inputs[0].table.path(), cause));
        }

        let empty_slices = is_empty_slice.iter().filter(|&&is_empty| is_empty).count() as u64;
        let counts = [
            Some(("rows", count + missing)),
            Some(("missing", missing)),
            Some(("duplicates", tally.duplicates)),
            Some(("on-both-sides", tally.on_both_sides)),
            (tally.left_out > 0).then_some(("left-out", tally.left_out)),
            self.time.as_ref().map(|_| ("empty-slices", empty_slices)),
        ];
        let counts =
            counts.into_iter().flatten().map(|(name, count)| (name.to_owned(), count)).chain(self.counts).collect();
        // Sums of ratings leave their scale.
        let is_summed = events || (duplicates == Duplicates::Sum && tally.duplicates > 0);
        let summary = DatasetSummary {
            events,
            scale: spread.rating_scale().filter(|_| !is_summed),
            ..DatasetSummary::new(self.origin, modes, splitter.split, [train, test], counts)
        };
        write_modes(&summary.modes, self.labels, job)?;
        job.progress.end();
        report(&summary, span, job.progress);
        if let Some(value) = spread.constant().filter(|_| !is_summed && train > 1) {
            job.progress.warn(&format!(
                "every training value is {value}, so a model of the values learns nothing; for clicks or purchases, \
                 leave out --value and use `solve --method ranking`"
            ));
        }
        Ok(Made::new(Kind::Dataset, &summary))
    }

    fn modes(&self, span: TimeSpan) -> Result<Vec<Mode>> {
        let mode =
            |name: &str, column: &str, size, axis| Mode { column: column.into(), ..Mode::new(name.into(), size, axis) };
        let labels = self.labels.iter().map(|own| mode(&own.name, &own.column, own.ids.ids.len(), Axis::Labels));
        let mut modes: Vec<Mode> = labels.collect();
        if let Some(TimeMode { name, column, slicing }) = &self.time {
            let (slices, size) = slicing.cut(span)?;
            modes.push(mode(name, column, size, Axis::Time(slices)));
        }
        Ok(modes)
    }

    /// The error for a repeated cell. Events do not know their lines, so the input is read again.
    fn refusal(&self, cell: &[u32], modes: &[Mode], inputs: &[Input], duplicates: Duplicates) -> Error {
        let ids: Vec<&str> =
            self.labels.iter().zip(cell).map(|(mode, &index)| &*mode.ids.ids[index as usize]).collect();
        let named: Vec<String> =
            modes.iter().zip(&ids).map(|(mode, id)| format!("{} {}", mode.name, quoted(id))).collect();
        let cause = format!(
            "the cell of {} is repeated{}{}",
            named.join(", "),
            if self.time.is_some() { " within a time slice" } else { "" },
            match duplicates {
                Duplicates::Error => "; pass --duplicates mean, sum or last to merge such rows",
                _ => ", and the sum of its values overflows",
            }
        );
        let is_in_cell = |input: &Input, row: &Row<'_>| -> Result<bool> {
            let in_slice = match (input.time, modes.last()) {
                (Some(column), Some(&Mode { axis: Axis::Time(slices), size, .. })) => {
                    slices.index(row.time(column)?, size) == cell[ids.len()]
                }
                _ => true,
            };
            let has_ids = input.labels.iter().zip(&ids).all(|(&column, id)| row.text(column) == *id);
            Ok(in_slice && has_ids && input.value(row)?.is_some())
        };
        let at_second_row = inputs.iter().find_map(|input| {
            let mut seen = 0;
            let search = input.table.for_each_row(|row| {
                seen += u8::from(is_in_cell(input, row)?);
                if seen == 2 { Err(row.fault(&cause)) } else { Ok(()) }
            });
            search.err()
        });
        at_second_row.unwrap_or_else(|| Error::input(inputs[0].table.path(), cause))
    }
}

fn write_modes(modes: &[Mode], labels: Vec<LabelMode>, job: &Job<'_>) -> Result<()> {
    for (mode, own) in modes.iter().zip(labels) {
        Dataset::write_mode_table(job.draft, mode, own.ids.ids, own.attributes)?;
    }
    let Some(mode @ &Mode { axis: Axis::Time(Slices { start_ms, width_ms }), .. }) = modes.last() else {
        return Ok(());
    };
    let bounds: Vec<i64> = (0..=mode.size).map(|slice| start_ms + (slice as f64 * width_ms).ceil() as i64).collect();
    let (starts, ends) = (&bounds[..mode.size], &bounds[1..]);
    let attributes = Frame::default().with("start", Column::Time(starts.into())).with("end", Column::Time(ends.into()));
    Dataset::write_mode_table(job.draft, mode, starts.iter().map(|&start| timestamp_text(start)).collect(), attributes)
}

fn report(summary: &DatasetSummary, span: TimeSpan, progress: &dyn Progress) {
    let DatasetSummary { modes, train, test, counts, .. } = summary;
    let shape: Vec<String> = modes.iter().map(|mode| format!("{} {}", mode.size, mode.name)).collect();
    progress.note(&format!("{}: {train} training and {test} test entries", shape.join(" × ")));
    let (rows, missing, duplicates) = (counts["rows"], counts["missing"], counts["duplicates"]);
    progress.note(&format!("{rows} rows: {missing} with a missing value, {duplicates} merged as duplicates of a cell"));
    if let Some(empty) = counts.get("empty-slices") {
        let (first, last) = (timestamp_text(span.first), timestamp_text(span.last));
        progress.note(&format!("times from {first} to {last}: {empty} slices are empty of training entries"));
        if span.first >= 0 && span.last < NEAR_1970_MS {
            progress.warn(
                "the times were read as seconds since 1970; give steps or years with --mode, and a \
                 spreadsheet's day numbers with --time-format spreadsheet-days",
            );
        }
    }
    if counts["on-both-sides"] > 0 {
        progress.warn(&format!("{} cells have both a training and a test entry", counts["on-both-sides"]));
    }
    if *test == 0 && summary.split != Split::None {
        progress.warn("the split left no test entry; raise --test-fraction");
    }
}
