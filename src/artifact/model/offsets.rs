//! Offsets as one table: an index column for each mode, and `value`. A null index matches any, so a
//! cell's offset is the sum of the rows that match it, and the row of nulls is the mean.

use std::path::Path;

use crate::{Column, Draft, Frame};
use tcsi_messages::{Error, Place, Result};
use tcsi_model::Mode;
use tcsi_tensor::{Entries, NO_INDEX, Offsets, PairOffsets};

pub(super) fn write(offsets: &Offsets, modes: &[Mode], draft: &Draft, name: &str) -> Result<()> {
    let mut rows = Entries::with_capacity(modes.len(), 0);
    let mut push = |named: &[(usize, u32)], value: f64| {
        let index_of = |mode| named.iter().find(|named| named.0 == mode).map_or(NO_INDEX, |named| named.1);
        rows.push((0..modes.len()).map(index_of), value);
    };
    push(&[], offsets.mean);
    for (mode, effects) in offsets.effects.iter().enumerate() {
        let nonzero = (0..modes[mode].size as u32).zip(effects).filter(|(_, effect)| **effect != 0.0);
        nonzero.for_each(|(index, &effect)| push(&[(mode, index)], effect));
    }
    if let Some(PairOffsets { modes, keys, effects }) = &offsets.pairs {
        keys.iter().zip(effects).for_each(|(key, &effect)| push(&[(modes[0], key[0]), (modes[1], key[1])], effect));
    }
    let table = Frame::default().with_cells(&Mode::names(modes), &rows.cells);
    table.with("value", Column::Number(rows.values)).write(&draft.file(name)?)
}

pub(super) fn read(path: &Path, modes: &[Mode]) -> Result<Offsets> {
    let table = Frame::read(path)?;
    let cells = table.cells(&Mode::names(modes))?;
    let mut offsets = Offsets::zero(&Mode::shape(modes));
    for (row, &value) in table.numbers("value")?.iter().enumerate() {
        let mut named = cells.cell(row).enumerate().filter(|&(_, index)| index != NO_INDEX);
        match (named.next(), named.next(), named.next()) {
            (None, ..) => offsets.mean = value,
            (Some((mode, index)), None, _) if (index as usize) < modes[mode].size => {
                offsets.effects[mode][index as usize] = value
            }
            (Some(first), Some(second), None) => {
                let none = || PairOffsets { modes: [first.0, second.0], keys: Vec::new(), effects: Vec::new() };
                let pairs = offsets.pairs.get_or_insert_with(none);
                pairs.keys.push([first.1, second.1]);
                pairs.effects.push(value);
            }
            _ => return Err(Error::input_at(path, Place::Row(row as u64 + 1), "not an offset of this model's modes")),
        }
    }
    Ok(offsets)
}
