//! From a table's rows to those of a description. A features file and a file of `--new` take this one way.

use std::ops::Range;

use foldhash::HashMap;

use super::faults::Faults;
use super::id_match::IdMatch;
use super::terms::{categories_in, terms, weighted};
use tcsi_formats::table::{Row, TableReader};
use tcsi_messages::Result;
use tcsi_model::{Coding, Encoding, SourceColumn, SourceTable};
use tcsi_tensor::{Entry, Sparse};

pub(super) const REPEATED: &str =
    "an earlier row gives this id other attributes; keep one row for each id, or see --id";

/// An encoding, and where a table has its ids and each of its columns.
pub(super) struct Coder<'a> {
    encoding: &'a Encoding,
    id: usize,
    columns: Vec<Option<usize>>,
    /// The description's column for each term or category, by the number of its coding; and each coding's first.
    words: HashMap<(usize, &'a str), u32>,
    firsts: Vec<u32>,
    width: usize,
}

/// What a later file is read by: where `table` has its ids and these `columns`.
pub(super) fn source_table(
    table: &TableReader,
    id: Option<usize>,
    columns: &[usize],
    missing: &[String],
) -> SourceTable {
    let column = |position: usize| SourceColumn { name: table.names()[position].clone(), position };
    SourceTable {
        has_header: table.has_header(),
        width: table.names().len(),
        id: id.map(column),
        columns: columns.iter().copied().map(column).collect(),
        missing: missing.to_vec(),
    }
}

impl<'a> Coder<'a> {
    pub(super) fn new(encoding: &'a Encoding, id: usize, columns: Vec<Option<usize>>) -> Self {
        let lists: Vec<Option<&Vec<String>>> = match encoding {
            Encoding::Text { terms, .. } => vec![Some(terms)],
            Encoding::Attributes { codings } => {
                codings.iter().map(|own| if let Coding::Categories(names) = own { Some(names) } else { None }).collect()
            }
            _ => vec![None; 3],
        };
        let (mut words, mut firsts, mut width) = (HashMap::default(), Vec::new(), 0);
        for (number, list) in lists.into_iter().enumerate() {
            firsts.push(width as u32);
            words.extend(list.into_iter().flatten().map(|word| (number, word.as_str())).zip(width as u32..));
            width += list.map_or(1, Vec::len);
        }
        Self { encoding, id, columns, words, firsts, width }
    }

    /// A row for each id, those of `table` that `id_match` did not have included.
    pub(super) fn rows(&self, table: &TableReader, id_match: &mut IdMatch, faults: &mut Faults) -> Result<Sparse> {
        let mut triplets: Vec<(u32, u32, f32)> = Vec::new();
        let mut earlier: HashMap<u32, Range<usize>> = HashMap::default();
        table.for_each_row(|row| {
            let Some(index) = id_match.admit(row.text(self.id)) else { return Ok(()) };
            let entries = self.entries(row, faults);
            let Some(entries) = faults.check(entries)? else { return Ok(()) };
            let own = entries.iter().map(|entry| (index, entry.column, entry.value));
            // The rows of an id's text add up.
            match earlier.get(&index).filter(|_| !matches!(self.encoding, Encoding::Text { .. })) {
                Some(first) if own.clone().eq(triplets[first.clone()].iter().copied()) => {}
                Some(_) => _ = faults.check::<()>(Err(row.fault(REPEATED)))?,
                None => {
                    earlier.insert(index, triplets.len()..triplets.len() + entries.len());
                    triplets.extend(own);
                }
            }
            Ok(())
        })?;
        let shape = [id_match.size(), self.width];
        Ok(match self.encoding {
            Encoding::Text { rarities, .. } => {
                weighted(Sparse::new(shape, triplets.into_iter(), |a, b| a + b), rarities)
            }
            _ => Sparse::new(shape, triplets.into_iter(), f32::max),
        })
    }

    fn entries(&self, row: &Row<'_>, faults: &mut Faults) -> Result<Vec<Entry>> {
        let present = || self.columns.iter().enumerate().filter_map(|(number, column)| Some((number, (*column)?)));
        let word = |number: usize, word: &str| Some(Entry { column: *self.words.get(&(number, word))?, value: 1.0 });
        let mut entries = Vec::new();
        match self.encoding {
            Encoding::Text { .. } => present().for_each(|(_, column)| {
                entries.extend(terms(&row.text(column).to_lowercase()).filter_map(|term| word(0, term)));
            }),
            Encoding::Attributes { codings } => {
                for (number, column) in present().filter(|&(_, column)| !row.is_marked_missing(column)) {
                    let Coding::Number(coding) = &codings[number] else {
                        for entry in categories_in(row.text(column)).map(|category| word(number, category)) {
                            match entry {
                                Some(entry) => entries.push(entry),
                                None => faults.notice(|| {
                                    row.fault_in(
                                        column,
                                        "has a category that no two known ids share, which is left out",
                                    )
                                }),
                            }
                        }
                        continue;
                    };
                    let found = match coding.is_time && !row.lacks_time(column) {
                        true => Some(row.time(column)? as f64),
                        false => row.number(column)?,
                    };
                    let [least, most] = coding.range;
                    if found.is_some_and(|own| (own - own.clamp(least, most)).abs() > most - least) {
                        faults.notice(|| {
                            row.fault_in(column, "lies far outside the known ids' range, and is clipped to it")
                        });
                    }
                    entries.extend(
                        found.map(|own| Entry { column: self.firsts[number], value: coding.apply(own) as f32 }),
                    );
                }
            }
            _ => {
                let [Some(latitude), Some(longitude)] = self.columns[..] else { return Ok(entries) };
                if let Some((latitude, longitude)) = degrees(row, latitude, 90.0)?.zip(degrees(row, longitude, 360.0)?)
                {
                    let point = on_the_sphere(latitude, longitude);
                    entries.extend((0..).zip(point).map(|(column, value)| Entry { column, value: value as f32 }));
                }
            }
        }
        Ok(entries)
    }
}

fn degrees(row: &Row<'_>, column: usize, limit: f64) -> Result<Option<f64>> {
    match row.number(column)? {
        Some(number) if number.abs() > limit => Err(row.fault_in(column, &format!("lies outside ±{limit} degrees"))),
        found => Ok(found),
    }
}

/// The point of the unit sphere at these degrees.
pub(super) fn on_the_sphere(latitude: f64, longitude: f64) -> [f64; 3] {
    let ((z, radius), (y, x)) = (latitude.to_radians().sin_cos(), longitude.to_radians().sin_cos());
    [radius * x, radius * y, z]
}
