//! The rows of a table that show something of a variable: how a class or a constant is written, and where a spike is.

use foldhash::HashMap;

use super::gaps::Gaps;
use tcsi_formats::table::TableReader;
use tcsi_messages::{Progress, Result};
use tcsi_model::{Spike, VariableKind, Variables};
use tcsi_tensor::Cells;

/// The most spikes that get a warning.
const MOST_WARNINGS: usize = 5;

/// For a column of values and a value, a row that has it. A copy of that field keeps a code's zeros and a word's quotes.
#[derive(Default)]
pub(super) struct Examples(HashMap<(usize, u64), usize>);

impl Examples {
    /// Also warns of the spikes.
    pub(super) fn find(
        gaps: &Gaps<'_>,
        table: &TableReader,
        variables: &Variables,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let is_copied = |kind| matches!(kind, VariableKind::Constant | VariableKind::Category);
        let (mut examples, mut spikes) =
            (Self::default(), Vec::from_iter(variables.each.iter().flat_map(|own| &own.spikes).take(MOST_WARNINGS)));
        if spikes.is_empty() && !variables.each.iter().any(|own| is_copied(own.kind)) {
            return Ok(examples);
        }
        let (mut number, order) = (0, gaps.order);
        table.for_each_row(|row| {
            number += 1;
            let Some(spot) = gaps.rows.spots[number - 1] else { return Ok(()) };
            let (mut cells, time_ms) = (Cells::with_capacity(order, 0), gaps.rows.positions[&spot.position].time_ms);
            for (k, &column) in gaps.roles.value_columns().iter().enumerate() {
                gaps.push_cell(&mut cells, spot, time_ms, k);
                let Some(value) = gaps.roles.value(row, column)? else { continue };
                if variables.of(&cells, k).is_some_and(|own| is_copied(own.kind)) {
                    examples.0.entry((k, (value + 0.0).to_bits())).or_insert(number - 1);
                }
                for Spike { value, count, .. } in spikes.extract_if(.., |spike| cells.cell(k).eq(spike.cell.iter().copied())) {
                    let often = if *count > 1 { format!(", here and in {} more rows", count - 1) } else { String::new() };
                    let cause = format!(
                        "lies far from the rest{often}. It is kept in the file, and left out of the fit; if it marks a gap, \
                         pass --missing {value}"
                    );
                    progress.warn(&row.fault_in(column, &cause).to_string());
                }
            }
            Ok(())
        })?;
        Ok(examples)
    }

    pub(super) fn row(&self, k: usize, value: f64) -> Option<usize> {
        self.0.get(&(k, (value + 0.0).to_bits())).copied()
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = usize> {
        self.0.values().copied()
    }
}
