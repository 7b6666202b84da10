//! The table of `--history`: the entries of users whom the model need not know.

use std::path::Path;

use foldhash::HashMap;
use indexmap::IndexMap;

use super::choice::Recipients;
use tcsi_artifact::Dataset;
use tcsi_formats::table::{Row, TableOptions, TableReader, quoted};
use tcsi_messages::{Error, Progress, Result, grouped};
use tcsi_model::{Axis, Clock, History, Mode, Model, Origin, PastEntry};
use tcsi_tensor::NO_INDEX;

/// The id of the one user of a table that has no column of users.
const ANONYMOUS: &str = "new";

/// Where the table has what.
struct HistoryColumns {
    /// By mode.
    modes: Vec<Option<usize>>,
    value: Option<usize>,
}

/// The users come in the order in which they first appear.
pub(super) fn read_history(
    (path, options): (&Path, &TableOptions),
    dataset: &Dataset,
    model: &Model,
    choice: &Recipients<'_>,
    progress: &dyn Progress,
) -> Result<History> {
    let table = TableReader::open(path, options)?;
    let columns = HistoryColumns::find(&table, dataset, model, choice)?;
    let indices: Vec<HashMap<&str, u32>> =
        model.ids.iter().map(|ids| ids.iter().map(String::as_str).zip(0..).collect()).collect();
    let liked = model.unstated_value().unwrap_or(1.0);
    if columns.value.is_none() && !dataset.summary.events {
        progress.note(&format!("the history has no values, so each row counts as {liked}"));
    }

    let mut users: IndexMap<String, Vec<PastEntry>> =
        choice.users.iter().map(|&id| (id.to_owned(), Vec::new())).collect();
    let (mut rows, mut valueless, mut unknown) = (0, 0, None);
    let mut named = vec![false; users.len()];
    table.for_each_row(|row| {
        let id = columns.modes[choice.roles.user].map_or(Ok(ANONYMOUS), |column| row.id(column))?;
        let position = match users.get_index_of(id) {
            Some(position) => position,
            None if choice.users.is_empty() => users.insert_full(id.to_owned(), Vec::new()).0,
            None => return Ok(()),
        };
        named.get_mut(position).into_iter().for_each(|named| *named = true);
        rows += 1;
        match (
            columns.event(row, model, choice, &indices)?,
            columns.value.map_or(Ok(Some(liked)), |column| row.number(column))?,
        ) {
            (Ok(event), Some(value)) => users[position].push(PastEntry { value, ..event }),
            (Ok(_), None) => valueless += 1,
            (Err(which), _) => unknown.get_or_insert((0, which)).0 += 1,
        }
        Ok(())
    })?;

    if let Some((id, _)) = users.keys().zip(named).find(|(_, named)| !named) {
        return Err(Error::input(table.path(), format!("has no row of {}, whom --for names", quoted(id))));
    }
    let cause = unknown.map(|(count, first)| {
        format!("{} of {} rows have an id that the model lacks, such as {first}", grouped(count), grouped(rows))
    });
    if users.values().all(Vec::is_empty) {
        return Err(Error::input(
            table.path(),
            format!("has no entry to go by: {}", cause.as_deref().unwrap_or("no row has a value")),
        ));
    }
    cause.iter().for_each(|cause| progress.warn(&format!("{cause}; they are left out")));
    if valueless > 0 {
        progress.warn(&format!("{} of {} rows have no value; they are left out", grouped(valueless), grouped(rows)));
    }
    let options = &dataset.artifact.manifest.provenance.options;
    let rule = options["duplicates"].as_str().unwrap_or(if dataset.summary.events { "sum" } else { "mean" });
    users.values_mut().for_each(|events| *events = merged(events, rule));
    Ok(History { roles: choice.roles, users })
}

/// One event for each cell, by the `rule` with which ingest merged the dataset's rows.
fn merged(events: &mut [PastEntry], rule: &str) -> Vec<PastEntry> {
    events.sort_by(|a, b| a.cell.cmp(&b.cell).then(a.time.total_cmp(&b.time)));
    let merge = |same: &[PastEntry]| {
        let (last, sum) = (same[same.len() - 1], same.iter().map(|event| event.value).sum::<f64>());
        match rule {
            "last" => last,
            "sum" => PastEntry { value: sum, ..last },
            _ => PastEntry { value: sum / same.len() as f64, ..last },
        }
    };
    events.chunk_by(|a, b| a.cell == b.cell).map(merge).collect()
}

impl HistoryColumns {
    /// Finds the columns by their names in the model or in the ingested file. A table with no header has the
    /// modes in order and then the value, or for MovieLens the order of its ratings.
    fn find(table: &TableReader, dataset: &Dataset, model: &Model, choice: &Recipients<'_>) -> Result<Self> {
        let (modes, summary, width) = (model.modes(), &dataset.summary, table.names().len());
        let named = |names: &[&str]| names.iter().find_map(|name| table.find(name).transpose()).transpose();
        let mut columns = Self { modes: vec![None; modes.len()], value: None };
        if table.has_header() {
            for (column, mode) in columns.modes.iter_mut().zip(modes).filter(|(_, mode)| mode.within.is_none()) {
                *column = named(&[&mode.name, &mode.column])?;
            }
            let own = summary.value_column.as_deref().unwrap_or("value");
            columns.value = if summary.events { None } else { named(&[own, "value", "rating"])? };
        } else if summary.origin == Origin::Movielens {
            let within = |column: usize| (column < width).then_some(column);
            columns = Self { modes: [0, 1, 3].map(within).to_vec(), value: within(2) };
        } else {
            let mut places = 0..width;
            columns
                .modes
                .iter_mut()
                .zip(modes)
                .filter(|(_, mode)| mode.within.is_none())
                .for_each(|(column, _)| *column = places.next());
            columns.value = if summary.events { None } else { places.next() };
        }

        // A column that is not understood may be the missing one under another name.
        let has_strangers = columns.modes.iter().chain([&columns.value]).flatten().count() < width;
        let is_needed = |position: usize| match position {
            _ if position == choice.roles.user => has_strangers,
            _ if position == choice.roles.item => true,
            _ => model.reads(position) && !modes[position].is_time() && modes[position].within.is_none(),
        };
        let lacks = |name: &str| {
            let found: Vec<String> = table.names().iter().take(20).map(|name| quoted(name)).collect();
            Error::input(
                table.path(),
                format!("has no column `{name}`, which a history needs; its columns are {}", found.join(", ")),
            )
        };
        if let Some(position) =
            (0..modes.len()).find(|&position| columns.modes[position].is_none() && is_needed(position))
        {
            return Err(lacks(&modes[position].name));
        }
        if columns.value.is_none() && !summary.events && (model.unstated_value().is_none() || has_strangers) {
            return Err(lacks(summary.value_column.as_deref().unwrap_or("value")));
        }
        Ok(columns)
    }

    /// A row's cell and time, or else the id in it that the model lacks. With no time, it has that of the lists.
    fn event(
        &self,
        row: &Row<'_>,
        model: &Model,
        choice: &Recipients<'_>,
        indices: &[HashMap<&str, u32>],
    ) -> Result<Result<PastEntry, String>> {
        let mut event = PastEntry { cell: [NO_INDEX; _], time: 0.0, value: 0.0 };
        event.cell[..choice.context.len()].copy_from_slice(&choice.context);
        for (position, (Mode { name, axis, .. }, column)) in model.modes().iter().zip(&self.modes).enumerate() {
            let Some(column) = column.filter(|_| position != choice.roles.user) else { continue };
            if let (Axis::Time(slices), Some(clock)) = (axis, Clock::of(model.modes())) {
                let time = row.time(column)?;
                clock.part.into_iter().chain([position]).for_each(|mode| event.cell[mode] = clock.index(mode, time));
                event.time = match clock.compare(time).is_eq() {
                    true => event.cell[position].into(),
                    false => (time.saturating_sub(slices.start_ms) as f64 / slices.width_ms).floor(),
                };
                continue;
            }
            let id = row.id(column)?;
            match indices[position].get(id) {
                Some(&index) => event.cell[position] = index,
                None if !model.reads(position) => {}
                None => return Ok(Err(format!("{name} {}", quoted(id)))),
            }
        }
        Ok(Ok(event))
    }
}
