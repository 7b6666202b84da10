//! Tells a plainly wide or plainly long table by its columns.

use std::path::Path;

use super::profile::{ColumnKind, is_index_name};
use super::roles::index_column;
use super::time::looks_like_date;
use super::{RoleOptions, TableOptions, TableReader, quoted};
use tcsi_messages::{Error, Result};

impl RoleOptions {
    /// These options with what they leave open filled in, for a table of values, and what was assumed. Columns of words
    /// may be values only if the method `takes_categories`.
    pub fn guessed(
        &self,
        path: &Path,
        reading: &TableOptions,
        takes_categories: bool,
    ) -> Result<(Self, Option<String>)> {
        let is_long = self.mode.len() + usize::from(self.time.is_some()) > 1 && self.value.is_some();
        if if self.wide { !takes_categories } else { is_long } {
            return Ok((self.clone(), None));
        }
        let table = TableReader::open(path, &TableOptions { may_be_wide: true, ..reading.clone() })?;
        if table.declared().is_some() {
            return Ok((self.clone(), None));
        }
        let guess = Guess { given: self, kinds: table.kinds()?, table: &table, takes_categories };
        if self.wide {
            let (mut options, found) = (self.clone(), guess.categories()?);
            let assumed = format!("a --wide table{}", guess.add_categories(&found, &mut options));
            return Ok((options, (!found.is_empty()).then_some(assumed)));
        }
        let found = match guess.long()? {
            None if self.value.is_none() && self.mode.is_empty() => guess.wide()?,
            long => long,
        };
        found.map(|(options, assumed)| (options, Some(assumed))).ok_or_else(|| {
            let names: Vec<String> = table.names().iter().take(12).map(|name| quoted(name)).collect();
            let cause = format!(
                "is neither plainly wide nor plainly long. For a row for each value, pass --mode for each column of \
                 ids, --time and --value; for a column for each id, pass --wide, with --time or --mode for the \
                 columns that name the rows. Its columns are {}{}",
                names.join(", "),
                if table.names().len() > names.len() { ", …" } else { "" }
            );
            Error::input(table.path(), cause)
        })
    }
}

struct Guess<'a> {
    given: &'a RoleOptions,
    table: &'a TableReader,
    kinds: Vec<ColumnKind>,
    takes_categories: bool,
}

impl Guess<'_> {
    /// The columns that no flag names.
    fn open_columns(&self) -> Result<Vec<usize>> {
        let RoleOptions { mode, time, value, except, categorical, angle, .. } = self.given;
        let named = mode.iter().chain(time).chain(value).chain(except).chain(categorical).chain(angle);
        let named = named.map(|name| self.table.column(name));
        let named = named.collect::<Result<Vec<_>>>()?;
        Ok((0..self.kinds.len()).filter(|column| !named.contains(column)).collect())
    }

    /// The open columns of words that seem to be categories.
    fn categories(&self) -> Result<Vec<usize>> {
        let mut words = self.open_columns()?;
        words.retain(|&column| self.takes_categories && self.kinds[column] == ColumnKind::Words);
        self.table.categories_among(&words)
    }

    /// Names `columns` as categories in `options`, and gives the flags for that.
    fn add_categories(&self, columns: &[usize], options: &mut RoleOptions) -> String {
        options.categorical.extend(columns.iter().map(|&column| self.flag(column)));
        columns.iter().map(|&column| format!(", --categorical {}", quoted(&self.flag(column)))).collect()
    }

    /// How a flag gives `column`: by its name, if that finds it.
    fn flag(&self, column: usize) -> String {
        let name = &self.table.names()[column];
        if self.table.column(name).is_ok_and(|found| found == column) { name.clone() } else { (column + 1).to_string() }
    }

    /// Two columns of keys that recur, and one of values. A column that numbers the rows may stand beside them.
    fn long(&self) -> Result<Option<(RoleOptions, String)>> {
        let (mut options, mut open) = (self.given.clone(), self.open_columns()?);
        // A column whose kind is named holds values.
        match &[&options.categorical[..], &options.angle].concat()[..] {
            [] => {}
            [named]
                if open.len() + options.mode.len() + usize::from(options.time.is_some()) == 2
                    || options.value.is_some() =>
            {
                options.value.get_or_insert_with(|| named.clone());
            }
            _ => return Ok(None),
        }
        let is_numeric = |column: &usize| matches!(self.kinds[*column], ColumnKind::Whole | ColumnKind::Numbers);
        if self.kinds.len() > 3 {
            let names = self.table.names();
            open.retain(|&column| self.kinds[column] != ColumnKind::Serials || !is_index_name(&names[column]));
        }
        if options.value.is_none() {
            let numeric: Vec<usize> = open.iter().copied().filter(is_numeric).collect();
            let value = match numeric[..] {
                [value] => value,
                // The other must then be a column of ids.
                [first, last] if options.mode.is_empty() && self.kinds[first] == ColumnKind::Whole => last,
                [first, _] if options.mode.is_empty() => first,
                _ => return Ok(None),
            };
            options.value = Some(self.flag(value));
            open.retain(|&column| column != value);
        }
        if options.mode.is_empty() {
            let time = options.time.as_ref().map(|name| self.table.column(name)).transpose()?;
            let keys: Vec<usize> = time.into_iter().chain(open.iter().copied()).collect();
            if keys.len() != 2 || open.iter().any(|&column| self.kinds[column] == ColumnKind::Numbers) {
                return Ok(None);
            }
            let is_plain = self.given.value.is_some();
            // A time that is in each row once names the rows of a wide table.
            let may_be_wide = open.iter().any(is_numeric) || !self.categories()?.is_empty();
            for &key in keys.iter().filter(|_| !is_plain && may_be_wide) {
                if !self.table.repeats(key)? {
                    return Ok(None);
                }
            }
        }
        let times: Vec<usize> =
            open.iter().copied().filter(|&column| self.kinds[column] == ColumnKind::Times).collect();
        if let ([time], None) = (&times[..], &options.time) {
            options.time = Some(self.flag(*time));
            open.retain(|column| column != time);
        }
        if options.mode.is_empty() {
            options.mode = open.into_iter().map(|column| self.flag(column)).collect();
        }
        let flags =
            [("mode", &options.mode[..]), ("time", options.time.as_slice()), ("value", options.value.as_slice())];
        let flags = flags
            .into_iter()
            .flat_map(|(flag, names)| names.iter().map(move |name| format!("--{flag} {}", quoted(name))));
        let assumed = format!("a long table, with a row for each value: {}", flags.collect::<Vec<_>>().join(" "));
        Ok(Some((options, assumed)))
    }

    /// Columns of numbers or of categories, and at most one that names each row once.
    fn wide(&self) -> Result<Option<(RoleOptions, String)>> {
        let (mut values, categories) = (self.open_columns()?, self.categories()?);
        values.retain(|column| !categories.contains(column));
        let others = categories.len() + self.given.categorical.len() + self.given.angle.len();
        let index = match &self.given.time {
            Some(name) => Some(self.table.column(name)?),
            None => index_column(&self.kinds, &values).map(|(column, _)| column),
        };
        values.retain(|&column| Some(column) != index);
        // Beside a time that each row has once, words are notes. And one column of values is then a series.
        let is_timed = self.given.time.is_some() || index.is_some_and(|index| self.kinds[index] == ColumnKind::Times);
        let notes: Vec<usize> =
            values.extract_if(.., |column| is_timed && self.kinds[*column] == ColumnKind::Words).collect();
        let dated = values.iter().filter(|&&column| looks_like_date(&self.table.names()[column])).count();
        let is_plain = values.len() + others > usize::from(!is_timed)
            && values.iter().all(|&column| matches!(self.kinds[column], ColumnKind::Whole | ColumnKind::Numbers))
            && (dated == 0 || dated == values.len())
            && match index {
                Some(index) => !self.table.repeats(index)?,
                // Whole numbers with no gap in the first column may well be ids.
                None => others > 0 || self.kinds[values[0]] == ColumnKind::Numbers,
            };
        let rows = index.map_or("its rows are numbered".to_owned(), |index| {
            format!("column {} names its rows", quoted(&self.flag(index)))
        });
        let mut assumed = format!("a --wide table: {rows}, and {} columns hold values", values.len() + others);
        let mut options = RoleOptions { wide: true, ..self.given.clone() };
        assumed += &self.add_categories(&categories, &mut options);
        for note in notes.into_iter().map(|column| self.flag(column)) {
            assumed += &format!(", --except {}", quoted(&note));
            options.except.push(note);
        }
        Ok(is_plain.then_some((options, assumed)))
    }
}
