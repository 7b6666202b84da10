//! The first pass: from tables to spooled events, in which serial numbers stand for the ids.

use foldhash::HashSet;

use super::ids::Dictionary;
use super::input::{EventSource, Found, Parsed};
use super::options::EventOptions;
use super::span::TimeSpan;
use super::spool::{Events, Piece, Spool};
use tcsi_artifact::Job;
use tcsi_formats::table::{ColumnRoles, Heads};
use tcsi_messages::{Error, Result};
use tcsi_model::Split;

/// One event in this many is kept in memory, to choose the bounds of the buckets.
const SAMPLE_STEP: usize = 1024;

/// With more distinct times than this, or more cells at those times, the rows are no series with a step.
const MOST_TIMES: usize = 10_000_000;
const MOST_CELLS: f64 = 1e11;

/// Every row of the inputs.
pub(crate) struct Collected {
    /// The training rows, and then the test rows if they were given.
    pub(crate) inputs: Vec<EventSource>,
    pub(super) spool: Spool,
    pub(super) pieces: Vec<Piece>,
    pub(super) sample: Events,
    /// The values.
    pub(super) count: u64,
    /// The gaps among the values. Their ids and times still shape the tensor.
    pub(super) missing: u64,
    /// The rows that were left out for want of an id or a time.
    pub(super) incomplete: u64,
    pub(super) span: TimeSpan,
    /// The distinct times, for as long as they may be those of a series.
    pub(super) times: Option<HashSet<i64>>,
}

impl Collected {
    /// Reads the inputs, and gives the ids of each label mode too.
    pub(crate) fn read(
        train: EventSource,
        test: Option<EventSource>,
        options: &EventOptions,
        job: &Job<'_>,
    ) -> Result<(Self, Vec<Dictionary>)> {
        options.new_ids.check(options.split == Split::NewIds)?;
        let order = train.roles.label_modes();
        let mut dictionaries: Vec<Dictionary> = (0..order).map(|_| Dictionary::new()).collect();
        let mut collected = Self {
            inputs: Vec::new(),
            spool: Spool::create(job.draft, order, train.roles.has_time())?,
            pieces: Vec::new(),
            sample: Events::new(order),
            count: 0,
            missing: 0,
            incomplete: 0,
            span: TimeSpan::default(),
            times: Some(HashSet::default()),
        };
        job.progress.begin("reading rows", None);
        for (input, held_out) in [train].into_iter().chain(test).zip(0..) {
            let (before, mut rows) = (collected.count, 0);
            let take = |parsed: Parsed| {
                let first_row = rows + 1;
                rows += parsed.rows as u64;
                let events = collected.events(parsed, &input.roles, first_row, &mut dictionaries);
                collected.add(Events { held_out: vec![held_out; events.len()], ..events })?;
                job.progress.advance(collected.count, "");
                Ok(())
            };
            let columns = input.roles.columns();
            input.table.map_blocks(&columns, |block| input.parse(block, options.skip_incomplete), take)?;
            if collected.count == before {
                return Err(Error::input(input.table.path(), "has no row with a value"));
            }
            collected.inputs.push(input);
        }
        job.progress.end();
        Ok((collected, dictionaries))
    }

    /// The number of rows, in long form.
    pub(crate) fn rows(&self) -> u64 {
        self.count + self.missing
    }

    /// The values in a block, with their cells. Its gaps are counted.
    fn events(
        &mut self,
        parsed: Parsed,
        roles: &ColumnRoles,
        first_row: u64,
        dictionaries: &mut [Dictionary],
    ) -> Events {
        let Parsed { rows, ids, mut times, values, incomplete } = parsed;
        let mut serials: Vec<Vec<u32>> =
            dictionaries.iter_mut().zip(ids).map(|(dictionary, ids)| dictionary.insert_block(ids)).collect();
        if roles.numbers_rows() {
            serials.push((first_row..).take(rows).map(|row| dictionaries[0].insert(&row.to_string())).collect());
        }
        self.meet(if let Some(Heads::Times(heads)) = roles.heads() { heads } else { &times }, dictionaries);
        let mut keep = |rows: &[u32]| {
            serials.iter_mut().for_each(|serials| *serials = rows.iter().map(|&row| serials[row as usize]).collect());
            times = rows.iter().filter_map(|&row| times.get(row as usize).copied()).collect();
        };
        let values = match values {
            Found::ByRow(mut values) => {
                if values.iter().any(|value| value.is_nan()) {
                    keep(&Vec::from_iter((0..rows as u32).filter(|&row| !values[row as usize].is_nan())));
                    values.retain(|value| !value.is_nan());
                }
                values
            }
            Found::Stacked((rows, columns, values)) => {
                keep(&rows);
                let columns = columns.iter().map(|&column| column as usize);
                match (roles.heads(), dictionaries.last_mut()) {
                    (Some(Heads::Times(heads)), _) => times = columns.map(|column| heads[column]).collect(),
                    (Some(Heads::Ids(heads)), Some(dictionary)) => {
                        let heads: Vec<u32> = heads.iter().map(|id| dictionary.insert(id)).collect();
                        serials.push(columns.map(|column| heads[column]).collect());
                    }
                    _ => unreachable!("only a wide table is stacked"),
                }
                values
            }
        };
        self.incomplete += incomplete;
        self.missing += (rows * roles.value_columns().len().max(1) - values.len()) as u64;
        let mut events = Events { times, ..Events::default() };
        (events.entries.values, events.entries.cells.indices) = (values, serials);
        events
    }

    fn meet(&mut self, times: &[i64], dictionaries: &[Dictionary]) {
        self.span = self.span.join(TimeSpan::of(times));
        let series: f64 = dictionaries.iter().map(|dictionary| dictionary.len() as f64).product();
        self.times.iter_mut().for_each(|known| known.extend(times));
        self.times.take_if(|known| known.len() > MOST_TIMES || series * known.len() as f64 > MOST_CELLS);
    }

    fn add(&mut self, events: Events) -> Result<()> {
        for k in (0..events.len()).step_by(SAMPLE_STEP) {
            self.sample.append(&events, k..k + 1);
        }
        self.count += events.len() as u64;
        self.pieces.push(self.spool.write(&events)?);
        Ok(())
    }

    /// Visits the events again, a piece at a time.
    pub(super) fn for_each_piece(&self, mut visit: impl FnMut(&Events)) -> Result<()> {
        self.pieces.iter().try_for_each(|&piece| self.spool.read(&[piece]).map(|events| visit(&events)))
    }
}
