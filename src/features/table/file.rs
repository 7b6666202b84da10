//! Attributes from the user's table, each column read as numbers or as categories.

use std::hash::{BuildHasher, Hash, Hasher};

use super::encode::{Attribute, AttributeValues};
use crate::encoding::REPEATED;
use crate::listing::Listed;
use crate::target::Target;
use tcsi_formats::table::Row;
use tcsi_messages::{Error, Result};

/// One column, read as numbers on trial.
struct NumberGuess {
    /// By index; a date is its time.
    numbers: Vec<f64>,
    /// How many fields were numbers or dates, and how many were words.
    numeric: usize,
    words: usize,
    has_dates: bool,
    /// Why the first field that failed is no number.
    fault: Option<Error>,
}

/// Reads the attributes. A column is one of categories if it is named in `categorical`, or if at
/// least half of its fields are words.
pub(super) fn read(listed: &mut Listed, categorical: &[String], target: &mut Target<'_>) -> Result<Vec<Attribute>> {
    let size = target.mode.size;
    target.check_room(listed.columns.len(), "--column")?;
    let categorical: Vec<usize> = categorical.iter().map(|name| listed.table.column(name)).collect::<Result<_>>()?;
    let is_given = |row: &Row<'_>, column: usize| !row.is_marked_missing(column);

    let mut trials: Vec<NumberGuess> = listed.columns.iter().map(|_| NumberGuess::new(size)).collect();
    let mut fingerprints = vec![None; size];
    listed.for_each_match(|index, row, columns| {
        let fingerprint = fingerprint(row, columns);
        if *fingerprints[index as usize].get_or_insert(fingerprint) != fingerprint {
            return Err(row.fault(REPEATED));
        }
        let fields = trials.iter_mut().zip(columns).filter(|&(_, &column)| is_given(row, column));
        fields.for_each(|(trial, &column)| trial.add(index, row, column));
        Ok(())
    })?;
    listed.report(target)?;

    let mut attributes = Vec::new();
    for (trial, column) in trials.into_iter().zip(&listed.columns) {
        let values = match trial.fault {
            _ if categorical.contains(column) || trial.words >= trial.numeric.max(1) => {
                AttributeValues::Categories(vec![String::new(); size])
            }
            Some(fault) => return Err(fault),
            None => AttributeValues::Numbers(trial.numbers),
        };
        attributes.push(Attribute { name: listed.table.names()[*column].clone(), is_time: trial.has_dates, values });
    }
    if attributes.iter().any(|attribute| matches!(attribute.values, AttributeValues::Categories(_))) {
        listed.for_each_match(|index, row, columns| {
            for (attribute, &column) in attributes.iter_mut().zip(columns) {
                if let AttributeValues::Categories(texts) = &mut attribute.values
                    && is_given(row, column)
                {
                    texts[index as usize] = row.text(column).to_owned();
                }
            }
            Ok(())
        })?;
    }
    Ok(attributes)
}

fn fingerprint(row: &Row<'_>, columns: &[usize]) -> u64 {
    let mut hasher = foldhash::quality::FixedState::default().build_hasher();
    columns.iter().for_each(|&column| row.text(column).hash(&mut hasher));
    hasher.finish()
}

impl NumberGuess {
    fn new(size: usize) -> Self {
        Self { numbers: vec![f64::NAN; size], numeric: 0, words: 0, has_dates: false, fault: None }
    }

    fn add(&mut self, index: u32, row: &Row<'_>, column: usize) {
        const ADVICE: &str =
            "is unlike the rest of the column; pass --missing with this text, or --categorical with the column";
        let (number, is_date) = match row.number(column).map_err(|fault| (fault, row.time(column))) {
            Ok(None) => return,
            Ok(Some(number)) => (number, false),
            Err((_, Ok(time_ms))) => (time_ms as f64, true),
            // Infinity, and a number with two readings, are faulty numbers and not words.
            Err((fault, _)) if row.text(column).replace(',', "").parse::<f64>().is_ok() => {
                self.numeric += 1;
                self.fault.get_or_insert(fault);
                return;
            }
            Err(_) => {
                self.words += 1;
                self.fault.get_or_insert_with(|| row.fault_in(column, ADVICE));
                return;
            }
        };
        if self.numeric > 0 && self.has_dates != is_date {
            self.fault.get_or_insert_with(|| row.fault_in(column, ADVICE));
        }
        (self.numbers[index as usize], self.has_dates) = (number, is_date);
        self.numeric += 1;
    }
}
