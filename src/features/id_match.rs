//! Matches the ids in a file with those of a mode, and counts the ones that either side lacks.

use std::path::Path;

use foldhash::HashMap;
use indexmap::IndexSet;

use super::target::Target;
use tcsi_formats::table::{TableOptions, TableReader, quoted};
use tcsi_messages::{Error, Result};
use tcsi_model::Axis;

pub(super) struct IdMatch {
    indices: HashMap<String, u32>,
    /// By index.
    in_file: Vec<bool>,
    /// The file's ids that the mode lacks.
    strangers: IndexSet<String>,
    /// Whether those get indices, after the mode's own.
    admits: bool,
}

impl IdMatch {
    pub(super) fn new(ids: Vec<String>, admits: bool) -> Self {
        let in_file = vec![false; ids.len()];
        Self { indices: ids.into_iter().zip(0..).collect(), in_file, strangers: IndexSet::new(), admits }
    }

    /// Only labels can be added to: there is no position or time between the others.
    pub(super) fn of(target: &Target<'_>) -> Result<Self> {
        Ok(Self::new(target.dataset.ids(target.position)?, target.mode.axis == Axis::Labels))
    }

    /// Opens a table. A first row that starts with an id is no header, however much it looks like one.
    pub(super) fn open(&self, path: &Path, options: &TableOptions) -> Result<TableReader> {
        let table = TableReader::open(path, options)?;
        let starts_with_id = table.has_header() && table.names().first().is_some_and(|id| self.knows(id));
        if options.header.is_some() || !starts_with_id {
            Ok(table)
        } else if path.is_file() {
            TableReader::open(path, &TableOptions { header: Some(false), ..options.clone() })
        } else {
            // A pipe cannot be read again.
            Err(Error::input(table.path(), "it may lack a header: pass --header true or false"))
        }
    }

    /// An array's positions have no names. If none of the ids in `column` is a position, and there is one for each
    /// position, they are taken in their order.
    pub(super) fn adopt_order(&mut self, table: &TableReader, column: usize, target: &Target<'_>) -> Result<()> {
        let (mut ids, mut rows, size) = (HashMap::default(), 0, target.mode.size);
        table.for_each_row(|row| {
            ids.extend((rows < size).then(|| (row.text(column).to_owned(), rows as u32)));
            rows += 1;
            Ok(())
        })?;
        if rows == size && ids.len() == size && !ids.keys().any(|id| self.knows(id)) {
            let (file, name) = (table.path().display(), &target.mode.name);
            target.progress.warn(&format!(
                "the ids in {file} are no positions, so its {size} rows describe `{name}` in their order"
            ));
            self.indices = ids;
        }
        Ok(())
    }

    pub(super) fn knows(&self, id: &str) -> bool {
        self.indices.contains_key(id)
    }

    /// The index of an id that the file has, if it is one of the mode's own.
    pub(super) fn meet(&mut self, id: &str) -> Option<u32> {
        self.admit(id).filter(|&index| self.is_own(index))
    }

    /// The index of an id that the file has, be it new.
    pub(super) fn admit(&mut self, id: &str) -> Option<u32> {
        if let Some(&index) = self.indices.get(id) {
            self.in_file[index as usize] = true;
            return Some(index);
        }
        let known = self.strangers.get_index_of(id);
        let place = known.or_else(|| (!id.is_empty()).then(|| self.strangers.insert_full(id.to_owned()).0))?;
        self.admits.then_some((self.in_file.len() + place) as u32)
    }

    pub(super) fn is_own(&self, index: u32) -> bool {
        (index as usize) < self.in_file.len()
    }

    /// The mode's own ids, in order.
    pub(super) fn own_ids(&self) -> Vec<&str> {
        let mut ids = vec![""; self.in_file.len()];
        self.indices.iter().for_each(|(id, &index)| ids[index as usize] = id);
        ids
    }

    /// How many ids have an index.
    pub(super) fn size(&self) -> usize {
        self.in_file.len() + if self.admits { self.strangers.len() } else { 0 }
    }

    /// The indices of the ids that the file has, in order.
    pub(super) fn named(&self) -> Vec<u32> {
        (0..self.size() as u32).filter(|&index| self.in_file.get(index as usize) != Some(&false)).collect()
    }

    /// The ids whose indices follow the mode's own.
    pub(super) fn into_new_ids(self) -> Vec<String> {
        self.strangers.into_iter().filter(|_| self.admits).collect()
    }

    /// Reports the ids that only one side has. If the two share none, the error names `flag`.
    pub(super) fn report(&self, target: &mut Target<'_>, file: &Path, flag: &str) -> Result<()> {
        let absent: Vec<&String> =
            self.indices.iter().filter(|&(_, &index)| !self.in_file[index as usize]).map(|(id, _)| id).collect();
        let name = &target.mode.name;
        let own = absent.iter().min().map(|id| quoted(id));
        let stranger = self.strangers.iter().min().map(|id| quoted(id));
        if let Some(own) = own.as_ref().filter(|_| absent.len() == self.indices.len()) {
            let cause = stranger.map_or("has no rows".to_owned(), |stranger| {
                format!(
                    "none of its ids, such as {stranger}, is an id of mode `{name}`, such as {own}; \
                     they must be spelled alike, and {flag} says where they are"
                )
            });
            return Err(Error::input(file, cause));
        }
        let file = file.display();
        if let Some(own) = own {
            target.progress.warn(&format!("{file} lacks {} of the ids of mode `{name}`, such as {own}", absent.len()));
        }
        if let Some(stranger) = stranger {
            let count = self.strangers.len();
            let message = format!("mode `{name}` lacks {count} of the ids in {file}, such as {stranger}");
            // Where each side lacks some, they may be the same ones, spelled otherwise.
            match (self.admits, absent.is_empty()) {
                (true, true) => target.progress.note(&format!("{message}; `solve` will place them by these features")),
                _ => target.progress.warn(&message),
            }
        }
        target.count("ids-not-in-file", absent.len());
        target.count("ids-not-in-dataset", self.strangers.len());
        Ok(())
    }
}
