//! Matches the ids in a file with those of a mode, and counts the ones that either side lacks.

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::target::Target;
use tcsi_formats::table::{TableOptions, TableReader, quoted};
use tcsi_messages::{Error, Result};

pub(super) struct IdMatch {
    indices: HashMap<String, u32>,
    /// By index.
    in_file: Vec<bool>,
    /// The file's ids that the mode lacks.
    strangers: HashSet<String>,
}

impl IdMatch {
    pub(super) fn of(target: &Target<'_>) -> Result<Self> {
        let ids = target.dataset.ids(target.position)?.into_iter().chain(target.new_ids.iter().cloned());
        let indices = ids.zip(0..).collect();
        Ok(Self { indices, in_file: vec![false; target.mode.size], strangers: HashSet::default() })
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

    /// The index of an id that the file has.
    pub(super) fn meet(&mut self, id: &str) -> Option<u32> {
        let index = self.indices.get(id).copied();
        match index {
            Some(index) => self.in_file[index as usize] = true,
            None if self.strangers.contains(id) => {}
            None => drop(self.strangers.insert(id.to_owned())),
        }
        index
    }

    /// The file's ids that the mode lacks, in order.
    pub(super) fn strangers(&self) -> Vec<String> {
        let mut ids: Vec<String> = self.strangers.iter().filter(|id| !id.is_empty()).cloned().collect();
        ids.sort_unstable();
        ids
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
            target.progress.warn(&format!("mode `{name}` lacks {count} of the ids in {file}, such as {stranger}"));
        }
        target.count("ids-not-in-file", absent.len());
        target.count("ids-not-in-dataset", self.strangers.len());
        Ok(())
    }
}
