//! A wide table's values in long form, by polars.

use polars::prelude::{Column, DataFrame, PolarsResult, UnpivotArgsIR, UnpivotDF};

/// The fields of a block that are not gaps.
#[derive(Default)]
pub(crate) struct Long {
    /// Each value's row and column, counted from 0 among those that were given.
    pub(crate) rows: Vec<u32>,
    pub(crate) columns: Vec<u32>,
    pub(crate) values: Vec<f64>,
}

impl Long {
    /// Stacks `columns`, which have equal lengths and NaN for a gap.
    pub(crate) fn of(columns: Vec<Vec<f64>>) -> Self {
        Self::unpivot(columns).expect("columns of numbers of one length can be stacked")
    }

    fn unpivot(columns: Vec<Vec<f64>>) -> PolarsResult<Self> {
        let height = columns.first().map_or(0, Vec::len);
        let mut long = Self::default();
        if height == 0 {
            return Ok(long);
        }
        let columns = columns.into_iter().zip(0u32..).map(|(values, k)| Column::new(k.to_string().into(), values));
        let frame = DataFrame::new(height, columns.collect())?;
        // Whole columns are stacked, so the rows come round in turn. With an index column polars would start a thread
        // pool of its own, and a process that forks after that would hang here.
        let arguments = UnpivotArgsIR::new(frame.get_column_names_owned(), None, Vec::new(), None, None);
        let (stacked, rows) = (frame.unpivot2(arguments)?, (0..height as u32).cycle());
        let names = stacked.column("variable")?.str()?.downcast_iter().flat_map(|names| names.values_iter());
        let values = stacked.column("value")?.f64()?.downcast_iter().flat_map(|values| values.values().iter());
        for ((row, name), &value) in rows.zip(names).zip(values).filter(|(_, value)| !value.is_nan()) {
            long.rows.push(row);
            long.columns.push(name.parse().expect("the columns are named by number"));
            long.values.push(value);
        }
        Ok(long)
    }
}
