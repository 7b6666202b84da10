//! The error for a repeated cell. Events do not know their lines, so the input is read again.

use super::input::EventSource;
use super::options::Duplicates;
use tcsi_formats::table::{Heads, Row, quoted};
use tcsi_messages::{Error, Result};
use tcsi_model::{Clock, Mode};

/// `ids` are those of `cell` in the modes before time.
pub(super) fn refusal(cell: &[u32], ids: &[&str], modes: &[Mode], inputs: &[EventSource], rule: Duplicates) -> Error {
    let clock = Clock::of(modes);
    let named: Vec<String> = modes.iter().zip(ids).map(|(mode, id)| format!("{} {}", mode.name, quoted(id))).collect();
    let within = if clock.is_some() { " within a time slice" } else { "" };
    let ending = match rule {
        Duplicates::Error => "; pass --duplicates mean, sum or last to merge such rows",
        _ => ", and the sum of its values overflows",
    };
    let cause = format!("the cell of {} is repeated{within}{ending}", named.join(", "));
    let in_slice = |time: i64| clock.is_none_or(|clock| clock.tick(time) == clock.tick(clock.time(cell)));
    let values_in_cell = |EventSource { roles, .. }: &EventSource, row: &Row<'_>| -> Result<usize> {
        let has_ids = roles.labels.iter().zip(ids).all(|(&column, id)| row.text(column) == *id);
        if !has_ids || roles.numbers_rows() || roles.time.is_some_and(|time| !row.time(time).is_ok_and(in_slice)) {
            return Ok(0);
        }
        let mut count = usize::from(roles.value_columns().is_empty());
        for (k, &column) in roles.value_columns().iter().enumerate() {
            let is_own = match roles.heads() {
                Some(Heads::Ids(heads)) => ids.last() == Some(&&*heads[k]),
                Some(Heads::Times(heads)) => in_slice(heads[k]),
                None => true,
            };
            count += usize::from(is_own && row.number(column)?.is_some());
        }
        Ok(count)
    };
    let at_second_row = inputs.iter().find_map(|input| {
        let mut seen = 0;
        let search = input.table.for_each_row(|row| {
            seen += values_in_cell(input, row)?;
            if seen >= 2 { Err(row.fault(&cause)) } else { Ok(()) }
        });
        search.err()
    });
    at_second_row.unwrap_or_else(|| Error::input(inputs[0].table.path(), cause))
}
