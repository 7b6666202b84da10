//! `tcsi fill -o TABLE`: every cell of a dataset, as a wide table if it came as one and otherwise as a long one.

use std::io;
use std::path::Path;

use super::estimate::{BATCH, check_size, estimates};
use crate::values::model_of_values;
use tcsi_artifact::{Dataset, Inputs, Outputs, Part};
use tcsi_formats::rows::{Batch, OutputOptions};
use tcsi_formats::table::{Filling, timestamp_text};
use tcsi_messages::{Progress, Result, grouped};
use tcsi_model::{Clock, Declaration, Mode};
use tcsi_tensor::Cells;

/// One direction of the table: a mode of ids, or time.
struct Direction {
    heading: String,
    ids: Vec<String>,
    /// For each mode that it sets, the index at each of its places.
    indices: Vec<(usize, Vec<u32>)>,
}

/// Whether `fill` takes `path` for the name of a table.
pub fn is_table_name(path: &Path) -> bool {
    path.extension().is_some_and(|own| ["csv", "parquet"].iter().any(|known| own.eq_ignore_ascii_case(known)))
}

pub fn fill_table(inputs: &Inputs, path: &Path, estimate: Filling, progress: &dyn Progress) -> Result<()> {
    Outputs::sparing(inputs).claim_file(path)?;
    let (dataset, model) = (inputs.dataset()?, model_of_values(inputs.model()?)?);
    let (shape, summary) = (dataset.shape(), &dataset.summary);
    let directions = directions(&dataset)?;
    let total = directions.iter().fold(1u128, |total, direction| total.saturating_mul(direction.ids.len() as u128));
    check_size((summary.train + summary.test).into(), total)?;
    let total = total as usize;
    let position =
        |cells: &Cells, k| cells.cell(k).zip(&shape).fold(0, |sum, (index, size)| sum * size + index as usize);
    let mut observed = Vec::new();
    for batch in dataset.entries(Part::Train)?.batches().filter(|_| estimate == Filling::Values) {
        let batch = batch?;
        observed.extend(batch.values.iter().enumerate().map(|(k, &value)| (position(&batch.cells, k), value)));
    }
    observed.sort_unstable_by_key(|&(position, _)| position);

    let value = match estimate {
        Filling::Values => summary.value_column.as_deref().unwrap_or("value"),
        Filling::Deviations => "sd",
        Filling::Marks => "filled",
    };
    let value = [value.to_owned()];
    let (down, headings) = match directions.split_last() {
        Some((across, down)) if summary.wide.is_some() => (down, &across.ids[..]),
        _ => (&directions[..], &value[..]),
    };
    // The last direction runs fastest.
    let strides: Vec<usize> =
        (1..=directions.len()).map(|k| directions[k..].iter().map(|own| own.ids.len()).product()).collect();
    let place = |k: usize, cell: usize| cell / strides[k] % directions[k].ids.len();
    let step = BATCH.next_multiple_of(headings.len());
    progress.begin("filling the table", Some(total as u64));
    OutputOptions::file(path).write(&mut io::sink(), progress, |output| {
        for range in (0..total).step_by(step).map(|start| start..total.min(start + step)) {
            progress.advance(range.start as u64, "");
            let mut cells = Cells::with_capacity(shape.len(), range.len());
            for (k, direction) in directions.iter().enumerate() {
                for (mode, indices) in &direction.indices {
                    cells.indices[*mode].extend(range.clone().map(|cell| indices[place(k, cell)]));
                }
            }
            let mut values = estimates(estimate, &model, &cells)?;
            for (k, value) in values.iter_mut().enumerate() {
                let found = observed.binary_search_by_key(&position(&cells, k), |&(position, _)| position);
                *value = found.map_or(*value, |entry| observed[entry].1);
            }
            let mut batch = Batch::default();
            for (k, direction) in down.iter().enumerate() {
                batch.add_texts(
                    &direction.heading,
                    range.clone().step_by(headings.len()).map(|cell| &direction.ids[place(k, cell)]),
                );
            }
            for (k, heading) in headings.iter().enumerate() {
                let own = values[k..].iter().step_by(headings.len()).copied();
                let declared = summary.declared.iter().find(|own| own.index.is_none_or(|index| index == k));
                match declared.filter(|own| estimate == Filling::Values && !own.words.is_empty()) {
                    Some(Declaration { words, .. }) => {
                        batch
                            .add_texts(heading, own.map(|value| &words[(value.round() as usize).min(words.len() - 1)]));
                    }
                    None => batch.add_numbers(heading, own.collect()),
                }
            }
            output.write(batch)?;
        }
        Ok(())
    })?;
    progress.end();
    progress.note(&format!("wrote {} rows to {}", grouped((total / headings.len()) as u64), path.display()));
    Ok(())
}

/// In the order of the modes, except that a wide table's columns come last.
fn directions(dataset: &Dataset) -> Result<Vec<Direction>> {
    let (modes, clock) = (dataset.modes(), Clock::of(dataset.modes()));
    let mut listed: Vec<usize> = (0..modes.len()).filter(|&mode| modes[mode].within.is_none()).collect();
    listed.sort_by_key(|&mode| dataset.summary.wide.as_ref() == Some(&modes[mode].name));
    let direction = |mode: usize| {
        let Mode { name, column, size, .. } = &modes[mode];
        // Without a header, a column is called by its number.
        let heading = if column.bytes().all(|byte| byte.is_ascii_digit()) { name } else { column }.clone();
        let Some(clock) = clock.filter(|clock| clock.sets(mode)) else {
            return Ok(Direction {
                heading,
                ids: dataset.ids(mode)?,
                indices: vec![(mode, (0..*size as u32).collect())],
            });
        };
        let times = dataset.regular_times()?.unwrap_or_else(|| clock.starts());
        let of_mode = |mode| (mode, times.iter().map(|&time| clock.index(mode, time)).collect());
        let indices = clock.part.into_iter().chain([mode]).map(of_mode).collect();
        Ok(Direction { heading, ids: times.into_iter().map(timestamp_text).collect(), indices })
    };
    listed.into_iter().map(direction).collect()
}
