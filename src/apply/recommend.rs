//! `tcsi recommend`: the best items that a user has not seen.

use std::io::Write;
use std::num::NonZeroUsize;

use foldhash::HashMap;
use indexmap::IndexSet;
use jiff::Timestamp;
use jiff::tz::Offset;

use crate::artifact::{Axis, Inputs, Mode, Model, Part};
use crate::artifact::{Ranker, Roles};
use crate::error::{Error, Result};
use crate::figures::grouped;
use crate::formats::rows::{Batch, OutputOptions};
use crate::formats::table::{quoted, timestamp_text};
use crate::progress::Progress;
use crate::tensor::{Cells, NO_INDEX};

/// About how many rows are made at once.
const BATCH: usize = 1 << 16;

#[derive(Debug, Clone, clap::Args)]
pub(crate) struct Recommend {
    /// Whom to recommend for, such as user=1; repeat it for more ids, or to fix a further mode
    /// [default: every id]
    #[arg(long = "for", value_name = "MODE=ID", value_parser = mode_and_id)]
    choices: Vec<(String, String)>,
    /// The length of each list
    #[arg(long, value_name = "K", default_value = "10")]
    top: NonZeroUsize,
    /// When to recommend for: ISO 8601, or seconds since 1970 [default: the latest time]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true, value_parser = parse_time)]
    at: Option<i64>,
    /// The mode whose ids are listed [default: the second, unless --for names it]
    #[arg(long, value_name = "MODE")]
    items: Option<String>,
    /// List only items with at least this many training entries
    #[arg(long, value_name = "N", default_value_t = 0)]
    min_count: u32,
    #[command(flatten)]
    output: OutputOptions,
}

fn mode_and_id(text: &str) -> Result<(String, String), &'static str> {
    let (mode, id) = text.split_once('=').filter(|(_, id)| !id.is_empty()).ok_or("expected MODE=ID, such as user=1")?;
    Ok((mode.to_owned(), id.to_owned()))
}

/// Milliseconds since 1970. As in a table, a time with no offset is in UTC, and a count of twelve
/// digits or more is in milliseconds.
fn parse_time(text: &str) -> Result<i64, &'static str> {
    if let Ok(count) = text.parse::<i64>() {
        return Ok(if count.unsigned_abs() < 100_000_000_000 { 1000 * count } else { count });
    }
    let time = text.parse::<Timestamp>().or_else(|_| Offset::UTC.to_timestamp(text.parse()?));
    time.map(Timestamp::as_millisecond).or(Err("expected a time such as 2024-01-31, 2024-01-31T12:00Z or 1706702400"))
}

impl Recommend {
    pub(crate) fn run(&self, inputs: &Inputs, out: &mut dyn Write, progress: &dyn Progress) -> Result<()> {
        crate::artifact::Outputs::sparing(inputs).claim_rows(&self.output)?;
        let (dataset, model) = (inputs.dataset()?, inputs.model()?);
        let modes = model.modes();
        let chosen = self.chosen(modes)?;
        let roles = self.roles(modes, &chosen)?;
        self.check_time(modes, progress)?;
        let mut cell = self.context(&model, roles, &chosen)?;
        let (names, users) = users(&model, roles.user, &chosen[roles.user], progress);
        let titles = dataset.mode_table(roles.item)?.texts("title").ok();
        let seen = roles.lists(&users, &dataset.entries(Part::Train)?, f64::NEG_INFINITY)?;
        let ranker = Ranker::new(&model, roles, &cell, self.min_count);

        let step = BATCH.div_ceil(self.top.get());
        self.output.write(out, progress, |output| {
            for (names, seen) in names.chunks(step).zip(seen.chunks(step)) {
                let (mut cells, mut owners, mut ranks) = (Cells::with_capacity(modes.len(), 0), Vec::new(), Vec::new());
                for ((name, seen), list) in names.iter().zip(seen).zip(ranker.top(seen, self.top.get())) {
                    for (rank, item) in (1..).zip(list) {
                        (cell[roles.user], cell[roles.item]) = (seen.user, item);
                        cells.push(cell.iter().copied());
                        owners.push(name);
                        ranks.push(rank);
                    }
                }
                let items = || cells.indices[roles.item].iter().map(|&item| item as usize);
                let mut batch = Batch::default();
                batch.add_texts(&modes[roles.user].name, owners);
                batch.add_counts("rank", ranks);
                batch.add_texts(&modes[roles.item].name, items().map(|item| &model.ids[roles.item][item]));
                titles.iter().for_each(|titles| batch.add_texts("title", items().map(|item| &titles[item])));
                let predictions = model.predict(&cells);
                let intervals = model.intervals(&cells, &predictions);
                predictions.add_to(&mut batch, intervals);
                output.write(batch)?;
            }
            Ok(())
        })
    }

    /// The ids that `--for` gives in each mode.
    fn chosen(&self, modes: &[Mode]) -> Result<Vec<IndexSet<&str>>> {
        let mut chosen = vec![IndexSet::new(); modes.len()];
        for (name, id) in &self.choices {
            chosen[find_untimed(modes, name)?].insert(id.as_str());
        }
        Ok(chosen)
    }

    fn roles(&self, modes: &[Mode], chosen: &[IndexSet<&str>]) -> Result<Roles> {
        let untimed: Vec<usize> = (0..modes.len()).filter(|&mode| !modes[mode].is_time()).collect();
        let item = match &self.items {
            Some(name) => Some(find_untimed(modes, name)?),
            None => untimed.iter().skip(1).chain(untimed.first()).copied().find(|&mode| chosen[mode].is_empty()),
        };
        let item = item.filter(|&item| chosen[item].is_empty()).ok_or_else(|| {
            Error::usage("--for fixes the mode whose ids would be listed; `tcsi predict` gives the value of one cell")
        })?;
        let user = untimed.into_iter().find(|&mode| mode != item);
        Ok(Roles { user: user.ok_or_else(|| Error::usage("recommend needs two modes other than time"))?, item })
    }

    fn check_time(&self, modes: &[Mode], progress: &dyn Progress) -> Result<()> {
        let Some(time) = self.at else { return Ok(()) };
        let start =
            modes.iter().find_map(|mode| if let Axis::Time(slices) = mode.axis { Some(slices.start_ms) } else { None });
        if time < start.ok_or_else(|| Error::usage("--at needs a model with a time mode"))? {
            progress
                .warn(&format!("--at {} is before the data starts, so it takes the first slice", timestamp_text(time)));
        }
        Ok(())
    }

    /// An index for each mode that is neither the user's nor the item's.
    fn context(&self, model: &Model, roles: Roles, chosen: &[IndexSet<&str>]) -> Result<Vec<u32>> {
        let index = |(position, Mode { name, size, axis, .. }): (usize, &Mode)| match axis {
            Axis::Time(slices) => Ok(self.at.map_or(*size as u32 - 1, |time| slices.index(time, *size))),
            _ if position == roles.user || position == roles.item => Ok(NO_INDEX),
            _ if chosen[position].len() != 1 => {
                Err(Error::usage(format!("fix mode `{name}` with one --for {name}=ID")))
            }
            _ => {
                let id = chosen[position][0];
                let index = model.ids[position].iter().position(|known| known == id);
                index
                    .map(|index| index as u32)
                    .ok_or_else(|| Error::usage(format!("mode `{name}` has no id {}", quoted(id))))
            }
        };
        model.modes().iter().enumerate().map(index).collect()
    }
}

fn find_untimed(modes: &[Mode], name: &str) -> Result<usize> {
    let mode = Mode::find(modes, name)?;
    if modes[mode].is_time() {
        Err(Error::usage(format!("`{name}` is the time mode; set it with --at")))
    } else {
        Ok(mode)
    }
}

/// The ids and indices of the `chosen` users, or of all if none is chosen.
fn users<'a>(
    model: &'a Model,
    mode: usize,
    chosen: &IndexSet<&'a str>,
    progress: &dyn Progress,
) -> (Vec<&'a str>, Vec<u32>) {
    let all = model.ids[mode].iter().map(String::as_str).zip(0..);
    if chosen.is_empty() {
        return all.unzip();
    }
    let known: HashMap<&str, u32> = all.filter(|(id, _)| chosen.contains(id)).collect();
    if let Some(first) = chosen.iter().find(|id| !known.contains_key(*id)) {
        let (name, unknown) = (&model.modes()[mode].name, grouped((chosen.len() - known.len()) as u64));
        progress.warn(&format!(
            "{name} {} is unknown ({unknown} in all), and gets the list of the offsets alone",
            quoted(first)
        ));
    }
    chosen.iter().map(|&id| (id, known.get(id).copied().unwrap_or(NO_INDEX))).unzip()
}
