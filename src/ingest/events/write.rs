//! Runs the passes after the first, and writes the dataset.

use indexmap::IndexMap;

use super::buckets::{Buckets, Indexer};
use super::collect::Collected;
use super::options::Duplicates;
use super::report::Report;
use super::settle::{Settled, Tally, settle};
use super::split::Splitter;
use super::spread::Spread;
use super::timeline::{TimeMode, Timeline};
use super::{EventOptions, SortedIds, repeats};
use tcsi_artifact::{Dataset, Frame, Job, Made, Part};
use tcsi_formats::table::{Heads, ValueColumns};
use tcsi_formats::waves::map_in_order;
use tcsi_messages::{Error, Result};
use tcsi_model::{Axis, DatasetSummary, Mode, Origin};

/// The dataset that collected events are to become.
pub(crate) struct DatasetPlan {
    pub(crate) origin: Origin,
    pub(crate) labels: Vec<LabelMode>,
    pub(crate) time: Option<TimeMode>,
    /// What the caller has counted, for the manifest.
    pub(crate) counts: IndexMap<String, u64>,
}

pub(crate) struct LabelMode {
    pub(crate) name: String,
    pub(crate) column: String,
    pub(crate) ids: SortedIds,
    /// A row for each index, or no columns.
    pub(crate) attributes: Frame,
}

/// What writing the entries showed.
#[derive(Default)]
struct Written {
    /// Training, and then test.
    entries: [u64; 2],
    tally: Tally,
    spread: Spread,
    empty_slices: u64,
}

impl DatasetPlan {
    pub(crate) fn write(self, collected: Collected, options: &EventOptions, job: &Job<'_>) -> Result<Made> {
        let mode = |own: &LabelMode| Mode {
            column: own.column.clone(),
            ..Mode::new(own.name.clone(), own.ids.ids.len(), Axis::Labels)
        };
        let mut modes: Vec<Mode> = self.labels.iter().map(mode).collect();
        let timeline = self.time.as_ref().map(|time| Timeline::new(time, &collected, &modes)).transpose()?;
        modes.extend(timeline.iter().flat_map(|timeline| timeline.modes.clone()));

        let (input, span) = (&collected.inputs[0], collected.span);
        let events = matches!(input.roles.values, ValueColumns::Events);
        let value_column = match input.roles.values {
            ValueColumns::Column(column) if input.table.has_header() => Some(input.table.names()[column].clone()),
            _ => None,
        };
        let wide = input.roles.heads().map(|heads| match heads {
            Heads::Ids(_) => modes[self.labels.len() - 1].name.clone(),
            Heads::Times(_) => modes[modes.len() - 1].name.clone(),
        });
        let declared = input.declared();
        let (rows, missing, incomplete) = (collected.rows(), collected.missing, collected.incomplete);
        let splitter = Splitter::new(options, &collected, &modes)?;
        let duplicates = options.duplicates.unwrap_or(if events { Duplicates::Sum } else { Duplicates::Mean });
        let Written { entries, tally, spread, empty_slices } =
            self.write_entries(collected, &modes, &splitter, duplicates, job)?;

        let counts = [
            Some(("rows", rows)),
            Some(("missing", missing)),
            (incomplete > 0).then_some(("incomplete", incomplete)),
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
            new_mode: splitter.new_mode,
            events,
            scale: spread.rating_scale().filter(|_| !is_summed),
            value_column: value_column.filter(|name| self.origin == Origin::Table && name != "value"),
            wide,
            declared,
            ..DatasetSummary::new(self.origin, modes, splitter.split, entries, counts)
        };
        for (mode, own) in summary.modes.iter().zip(self.labels) {
            Dataset::write_mode_table(job.draft, mode, own.ids.ids, own.attributes)?;
        }
        timeline.iter().try_for_each(|timeline| timeline.write(job.draft))?;
        job.progress.end();
        let is_regular = timeline.as_ref().is_some_and(Timeline::is_regular);
        Report { summary: &summary, span, is_regular, spread, duplicates: options.duplicates }.tell(job.progress);
        Ok(Dataset::made(&summary))
    }

    fn write_entries(
        &self,
        collected: Collected,
        modes: &[Mode],
        splitter: &Splitter,
        duplicates: Duplicates,
        job: &Job<'_>,
    ) -> Result<Written> {
        let grid = Indexer::new(modes, self.labels.iter().map(|mode| mode.ids.indices()).collect());
        let buckets = Buckets::deal(&collected, &grid, splitter.needs_whole_ids(), job)?;
        let Collected { inputs, count, spool, .. } = collected;
        drop(spool);

        job.progress.begin("writing entries", Some(count));
        let mut train = Dataset::create_entries(job.draft, modes, Part::Train)?;
        let mut test = Dataset::create_entries(job.draft, modes, Part::Test)?;
        let (mut written, mut done) = (Written::default(), 0);
        let time = modes.iter().position(Mode::is_time);
        let mut is_empty_slice = vec![true; time.map_or(0, |time| modes[time].size)];
        let settle = |pieces: &Vec<_>| Ok(settle(buckets.spool.read(pieces)?, &grid, splitter, duplicates));
        map_in_order(buckets.pieces.iter().map(Ok), settle, |settled: Settled| {
            if let Some(cell) = &settled.refused {
                let ids = self.labels.iter().zip(cell).map(|(mode, &index)| &*mode.ids.ids[index as usize]);
                return Err(repeats::refusal(cell, &ids.collect::<Vec<_>>(), modes, &inputs, duplicates));
            }
            written.tally += settled.tally;
            written.spread.join(settled.spread);
            done += (settled.train.len() + settled.test.len()) as u64 + settled.tally.duplicates;
            job.progress.advance(done, "");
            for &slice in time.iter().flat_map(|&time| &settled.train.cells.indices[time]) {
                is_empty_slice[slice as usize] = false;
            }
            train.write(settled.train)?;
            test.write(settled.test)
        })?;
        written.entries = [train.finish()?, test.finish()?];
        if written.entries[0] == 0 {
            let cause = "leaves no training entry; lower --test-fraction, raise --train-fraction or pass --split none";
            return Err(Error::input(inputs[0].table.path(), cause));
        }
        written.empty_slices = is_empty_slice.iter().filter(|&&is_empty| is_empty).count() as u64;
        Ok(written)
    }
}
