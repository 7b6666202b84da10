//! A table with the part that its columns play, and a block of its rows once parsed.

use super::ids::BlockIds;
use tcsi_formats::table::{Block, ColumnRoles, Heads, Row, TableReader, ValueColumns};
use tcsi_messages::{Error, Result};
use tcsi_model::{Declaration, VariableKind};

pub(crate) struct EventSource {
    pub(crate) table: TableReader,
    pub(crate) roles: ColumnRoles,
    /// Whether the labels are positions, and not arbitrary ids.
    pub(crate) positional: bool,
}

/// One block of rows, but for the incomplete ones.
pub(super) struct Parsed {
    pub(super) rows: usize,
    /// By column of ids.
    pub(super) ids: Vec<BlockIds>,
    pub(super) times: Vec<i64>,
    pub(super) values: Found,
    /// The rows that were left out for want of an id or a time.
    pub(super) incomplete: u64,
}

pub(super) enum Found {
    /// A value for each row: NaN where it is missing.
    ByRow(Vec<f64>),
    /// The row, the column and the value of each field of a wide table that is no gap.
    Stacked((Vec<u32>, Vec<u32>, Vec<f64>)),
}

impl EventSource {
    pub(crate) fn new(table: TableReader, roles: ColumnRoles) -> Self {
        Self { table, roles, positional: false }
    }

    /// What the flags say of the values' kinds.
    pub(super) fn declared(&self) -> Vec<Declaration> {
        let roles = &self.roles;
        let kinds = [(&roles.categorical, VariableKind::Category), (&roles.angles, VariableKind::Angle)];
        let named = kinds.into_iter().flat_map(|(columns, kind)| columns.iter().map(move |&column| (column, kind)));
        let has_variables = matches!(roles.heads(), Some(Heads::Ids(_)));
        let declaration = |(column, kind)| Declaration {
            index: roles.value_columns().binary_search(&column).ok().filter(|_| has_variables),
            kind,
            words: roles.words_of(column).unwrap_or_default().to_vec(),
        };
        named.map(declaration).take(if has_variables { usize::MAX } else { 1 }).collect()
    }

    pub(super) fn parse(&self, block: &Block<'_>, skips_incomplete: bool) -> Result<Parsed> {
        let ColumnRoles { labels, time, values, .. } = &self.roles;
        let columns = self.roles.value_columns();
        let mut ids: Vec<BlockIds> = labels.iter().map(|_| BlockIds::default()).collect();
        let mut numbers = vec![Vec::new(); columns.len()];
        let (mut rows, mut times, mut incomplete) = (0, Vec::new(), 0);
        block.for_each_row(|row| {
            if skips_incomplete && self.roles.is_incomplete(row) {
                incomplete += 1;
                return Ok(());
            }
            for (ids, &column) in ids.iter_mut().zip(labels) {
                match row.whole_number(column) {
                    Some(id) => ids.push_number(id),
                    _ if self.positional => ids.push_number(position(row, column)?),
                    _ if row.text(column).is_empty() => return Err(lacking(row, column, "id")),
                    _ => ids.push_text(row.text(column)),
                }
            }
            if let Some(column) = *time {
                let explain = |fault| if row.lacks_time(column) { lacking(row, column, "time") } else { fault };
                times.push(row.time(column).map_err(explain)?);
            }
            for (numbers, &column) in numbers.iter_mut().zip(columns) {
                numbers.push(self.roles.value(row, column).map_err(|fault| self.advised(fault))?.unwrap_or(f64::NAN));
            }
            rows += 1;
            Ok(())
        })?;
        let values = match values {
            ValueColumns::Events => Found::ByRow(vec![1.0; rows]),
            ValueColumns::Column(_) => Found::ByRow(numbers.swap_remove(0)),
            ValueColumns::Wide(_) => {
                let of_column = |(column, own)| (0..).zip(own).map(move |(row, value)| (row, column, value));
                let fields = (0..).zip(numbers).flat_map(of_column);
                Found::Stacked(fields.filter(|(.., value)| !value.is_nan()).collect())
            }
        };
        Ok(Parsed { rows, ids, times, values, incomplete })
    }

    /// In a wide table, a field that is no number may well be in a column of names or notes.
    #[cold]
    fn advised(&self, mut fault: Error) -> Error {
        if let (Error::Input { cause, .. }, ValueColumns::Wide(_)) = (&mut fault, &self.roles.values) {
            cause.push_str("; a column that holds no values goes to --mode, --time or --except, and one of classes to --categorical");
        }
        fault
    }
}

#[cold]
fn lacking(row: &Row<'_>, column: usize, what: &str) -> Error {
    row.fault_in(column, &format!("is no {what}; --skip-incomplete leaves out such rows"))
}

/// A position, which numpy may have written as `1.000e+00`.
fn position(row: &Row<'_>, column: usize) -> Result<u64> {
    let number = row.number(column)?.filter(|&number| number >= 0.0 && number.fract() == 0.0);
    let cause = "is no index: those of a .tns file are whole numbers; `ingest table` takes any ids";
    number.map(|number| number as u64).ok_or_else(|| row.fault_in(column, cause))
}
