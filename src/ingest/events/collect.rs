//! The first pass: from tables to spooled events, in which serial numbers stand for the ids.

use super::ids::{BlockIds, Dictionary};
use super::slicing::TimeSpan;
use super::spool::{Events, Piece, Spool};
use crate::artifact::Job;
use crate::error::{Error, Result};
use crate::formats::table::{Block, Row, Table};

/// One event in this many is kept in memory, to choose the bounds of the buckets.
const SAMPLE_STEP: usize = 1024;

/// A table and the part that its columns play.
pub(in crate::ingest) struct Input {
    pub(in crate::ingest) table: Table,
    pub(in crate::ingest) labels: Vec<usize>,
    pub(in crate::ingest) time: Option<usize>,
    /// Without one, each row is an event and counts 1.
    pub(in crate::ingest) value: Option<usize>,
    /// Whether the labels are positions from 1, and not arbitrary ids.
    pub(in crate::ingest) positional: bool,
}

/// One block of rows, parsed.
struct Parsed {
    ids: Vec<BlockIds>,
    times: Vec<i64>,
    /// NaN where the value is missing.
    values: Vec<f64>,
    span: TimeSpan,
}

impl Input {
    fn columns(&self) -> Vec<usize> {
        self.labels.iter().copied().chain(self.time).chain(self.value).collect()
    }

    #[inline]
    pub(super) fn value(&self, row: &Row<'_>) -> Result<Option<f64>> {
        self.value.map_or(Ok(Some(1.0)), |column| row.number(column))
    }

    fn parse(&self, block: &Block<'_>) -> Result<Parsed> {
        let mut ids: Vec<BlockIds> = self.labels.iter().map(|_| BlockIds::default()).collect();
        let (mut times, mut values) = (Vec::new(), Vec::new());
        block.for_each_row(|row| {
            for (ids, &column) in ids.iter_mut().zip(&self.labels) {
                match row.whole_number(column) {
                    Some(id @ 1..) => ids.push_number(id),
                    _ if self.positional => ids.push_number(position(row, column)?),
                    _ => ids.push_text(row.id(column)?),
                }
            }
            if let Some(column) = self.time {
                times.push(row.time(column)?);
            }
            values.push(self.value(row)?.unwrap_or(f64::NAN));
            Ok(())
        })?;
        Ok(Parsed { ids, span: TimeSpan::of(&times), times, values })
    }
}

/// A position from 1, which numpy may have written as `1.000e+00`.
fn position(row: &Row<'_>, column: usize) -> Result<u64> {
    let number = row.number(column)?.filter(|&number| number >= 1.0 && number.fract() == 0.0);
    let cause = "is no index: those of a .tns file are whole numbers from 1; `ingest table` takes any ids";
    number.map(|number| number as u64).ok_or_else(|| row.fault_in(column, cause))
}

/// Every row of the inputs.
pub(in crate::ingest) struct Collected {
    /// The training rows, and then the test rows if they were given.
    pub(super) inputs: Vec<Input>,
    pub(super) spool: Spool,
    pub(super) pieces: Vec<Piece>,
    pub(super) sample: Events,
    /// The rows that have a value.
    pub(super) count: u64,
    /// The rows that have none. Their ids and times still shape the tensor.
    pub(super) missing: u64,
    pub(super) span: TimeSpan,
}

impl Collected {
    /// Reads the inputs, and gives the ids of each label mode too.
    pub(in crate::ingest) fn read(train: Input, test: Option<Input>, job: &Job<'_>) -> Result<(Self, Vec<Dictionary>)> {
        let order = train.labels.len();
        let mut dictionaries: Vec<Dictionary> = (0..order).map(|_| Dictionary::new()).collect();
        let mut collected = Self {
            inputs: Vec::new(),
            spool: Spool::create(job.draft, order, train.time.is_some())?,
            pieces: Vec::new(),
            sample: Events::new(order),
            count: 0,
            missing: 0,
            span: TimeSpan::default(),
        };
        job.progress.begin("reading rows", None);
        for (input, held_out) in [train].into_iter().chain(test).zip(0..) {
            let before = collected.count;
            let take = |parsed| {
                collected.add(parsed, held_out, &mut dictionaries)?;
                job.progress.advance(collected.count, "");
                Ok(())
            };
            input.table.map_blocks(&input.columns(), |block| input.parse(block), take)?;
            if collected.count == before {
                return Err(Error::input(input.table.path(), "has no row with a value"));
            }
            collected.inputs.push(input);
        }
        job.progress.end();
        Ok((collected, dictionaries))
    }

    /// The number of rows.
    pub(in crate::ingest) fn rows(&self) -> u64 {
        self.count + self.missing
    }

    fn add(&mut self, parsed: Parsed, held_out: u8, dictionaries: &mut [Dictionary]) -> Result<()> {
        let rows = parsed.values.len();
        let mut events = Events { times: parsed.times, held_out: vec![held_out; rows], ..Events::default() };
        events.entries.values = parsed.values;
        events.entries.cells.indices =
            dictionaries.iter_mut().zip(parsed.ids).map(|(dictionary, ids)| dictionary.insert_block(ids)).collect();
        let values = &events.entries.values;
        if values.iter().any(|value| value.is_nan()) {
            let present: Vec<u32> = (0..rows as u32).filter(|&k| !values[k as usize].is_nan()).collect();
            events = events.select(&present);
        }
        for k in (0..events.len()).step_by(SAMPLE_STEP) {
            self.sample.append(&events, k..k + 1);
        }
        self.span = self.span.join(parsed.span);
        self.count += events.len() as u64;
        self.missing += (rows - events.len()) as u64;
        self.pieces.push(self.spool.write(&events)?);
        Ok(())
    }

    /// Visits the events again, a piece at a time.
    pub(super) fn for_each_piece(&self, mut visit: impl FnMut(&Events)) -> Result<()> {
        self.pieces.iter().try_for_each(|&piece| self.spool.read(&[piece]).map(|events| visit(&events)))
    }
}
