//! Columns of categories. Their words are read as numbers: each one's place in alphabetical order.

use std::collections::BTreeSet;

use super::{Row, TableReader, number, quoted};
use tcsi_messages::{Error, Result};

/// The most different words in a column that is named as categorical, and in one that is guessed to be.
const MOST_NAMED: usize = 256;
const MOST_GUESSED: usize = 30;

/// The words of a guessed category come this often on average, and fill at least half of its rows. Remarks do not.
const REPEATS: usize = 3;

/// The rows that are read at a time.
const BLOCK: usize = 1 << 16;

/// What a column holds.
struct Vocabulary {
    /// At most one more than `MOST_NAMED`.
    words: BTreeSet<String>,
    are_numbers: bool,
    known: usize,
    rows: usize,
}

impl Row<'_> {
    /// The field as a category, unless it is a gap. Here `none` is an answer like any other.
    pub(super) fn word(&self, column: usize) -> Option<&str> {
        let text = self.text(column);
        let is_gap = number::is_gap(text) && !text.eq_ignore_ascii_case("none");
        (!is_gap && !self.is_marked_missing(column)).then_some(text)
    }
}

impl TableReader {
    fn vocabularies(&self, columns: &[usize]) -> Result<Vec<Vocabulary>> {
        let empty = |_| Vocabulary { words: BTreeSet::new(), are_numbers: true, known: 0, rows: 0 };
        let mut all: Vec<Vocabulary> = columns.iter().map(empty).collect();
        if columns.is_empty() {
            return Ok(all);
        }
        let mut visit = |row: &Row<'_>| {
            for (own, &column) in all.iter_mut().zip(columns) {
                own.rows += 1;
                let Some(word) = row.word(column) else { continue };
                own.known += 1;
                if own.words.len() <= MOST_NAMED && !own.words.contains(word) {
                    own.are_numbers &= row.number(column).is_ok_and(|number| number.is_some());
                    own.words.insert(word.to_owned());
                }
            }
            Ok(())
        };
        self.body.with_blocks(&self.heading, columns, BLOCK, |blocks| {
            for block in blocks {
                block?.for_each_row(&mut visit)?;
            }
            Ok(())
        })?;
        Ok(all)
    }

    /// Each of the categorical `columns` that holds words and not numbers, with its words in order.
    pub(super) fn words_in(&self, columns: &[usize]) -> Result<Vec<(usize, Vec<String>)>> {
        let listed = |(&column, own): (&usize, Vocabulary)| match own.words.len() {
            ..=MOST_NAMED => Ok((column, Vec::from_iter(own.words))),
            _ => {
                let name = quoted(&self.names()[column]);
                let cause =
                    format!("column {name} has more than {MOST_NAMED} different words, the most for --categorical");
                Err(Error::input(self.path(), cause))
            }
        };
        columns.iter().zip(self.vocabularies(columns)?).filter(|(_, own)| !own.are_numbers).map(listed).collect()
    }

    /// Those of the `columns` of words that seem to hold categories.
    pub(super) fn categories_among(&self, columns: &[usize]) -> Result<Vec<usize>> {
        let is_category = |Vocabulary { words, known, rows, .. }: &Vocabulary| {
            (2..=MOST_GUESSED.min(known / REPEATS)).contains(&words.len()) && 2 * known >= *rows
        };
        let found = columns.iter().zip(self.vocabularies(columns)?).filter(|(_, own)| is_category(own));
        Ok(found.map(|(&column, _)| column).collect())
    }
}
