//! What is to differ in the copy of a table. Rows are counted from 0, as the reader visits them.

use std::collections::BTreeSet;
use std::iter::Peekable;

use tcsi_messages::Result;

pub enum Change {
    /// A new field in a row that the table has.
    Set { row: usize, column: usize, field: NewField },
    /// A new row, with a field for each column. It comes last if `before` is the number of rows.
    Insert { before: usize, fields: Vec<NewField> },
}

#[derive(Debug, Clone, Copy)]
pub enum NewField {
    Blank,
    /// What this row has in the same column.
    Copy(usize),
    Value(f64),
    /// A time that no row has, spelled like that of the row `like`.
    Time {
        time_ms: i64,
        like: usize,
    },
}

pub struct Changes<'a> {
    /// In the order of the rows.
    pub list: Peekable<Box<dyn Iterator<Item = Result<Change>> + 'a>>,
    /// The rows that new fields refer to.
    pub patterns: &'a BTreeSet<usize>,
    /// The columns that a new row may leave blank.
    pub blanks: &'a [usize],
    pub filling: Filling,
}

/// What the columns of values get.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Filling {
    /// New values, in their gaps.
    #[default]
    Values,
    /// Standard deviations in place of the values.
    Deviations,
    /// 1 in place of each value that is filled, and 0 in place of any other.
    Marks,
}

impl Changes<'_> {
    /// The next new row, if it comes before `row`.
    pub(super) fn insert_before(&mut self, row: usize) -> Result<Option<Vec<NewField>>> {
        let is_due = |change: &Result<Change>| {
            change.is_err() || matches!(change, Ok(Change::Insert { before, .. }) if *before <= row)
        };
        Ok(match self.list.next_if(is_due).transpose()? {
            Some(Change::Insert { fields, .. }) => Some(fields),
            _ => None,
        })
    }

    /// The next column to set in `row`, from the left, and its field.
    pub(super) fn set_in(&mut self, row: usize) -> Option<(usize, NewField)> {
        match self.list.next_if(|change| matches!(change, Ok(Change::Set { row: own, .. }) if *own == row))? {
            Ok(Change::Set { column, field, .. }) => Some((column, field)),
            _ => None,
        }
    }
}
