//! Copies a table as Arrow batches, in which every column keeps its type.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, Float64Array, RecordBatch, StringArray, make_array, new_null_array};
use arrow_schema::{ArrowError, DataType, Field, Schema};
use arrow_select::interleave::interleave;
use arrow_select::take::{take, take_record_batch};
use foldhash::HashMap;

use super::arrays::{Novelty, array_of};
use super::change::{Changes, Filling, NewField};
use super::spelling::Spelling;
use crate::table::body::TableFormat;
use crate::table::{ColumnRoles, TableReader, pandas, quoted};
use tcsi_messages::{Error, Result};

/// About how many fields are read or written at a time.
const FIELDS: usize = 1 << 20;

/// The arrays from which a column of the copy is picked.
const STORED: usize = 0;
const NEW: usize = 1;
const BLANK: usize = 2;
const PATTERNS: usize = 3;

pub(super) struct TypedCopy<'a> {
    pub(super) table: &'a TableReader,
    pub(super) roles: &'a ColumnRoles,
    pub(super) spelling: &'a Spelling<'a>,
}

/// The rows that new ones refer to.
struct Patterns {
    batches: Vec<RecordBatch>,
    /// The batch of each, and its place there.
    places: HashMap<usize, (usize, usize)>,
}

/// Rows of the copy, by column.
struct Picks<'a> {
    places: Vec<Vec<(usize, usize)>>,
    new: Vec<Vec<Novelty<'a>>>,
}

impl<'a> TypedCopy<'a> {
    pub(super) fn write(&self, mut changes: Changes<'_>, mut put: impl FnMut(RecordBatch) -> Result<()>) -> Result<()> {
        let (width, patterns) = (self.table.names().len(), self.patterns(&changes)?);
        let empty = || Picks { places: vec![Vec::new(); width], new: (0..width).map(|_| Vec::new()).collect() };
        let mut row = 0;
        let mut copy = |stored: &RecordBatch, is_last: bool| -> Result<()> {
            let mut picks = empty();
            for place in 0..stored.num_rows() + usize::from(is_last) {
                while let Some(fields) = changes.insert_before(row)? {
                    for (column, field) in fields.into_iter().enumerate() {
                        self.pick(&mut picks, column, field, &patterns);
                    }
                    if picks.places[0].len() * width >= FIELDS {
                        put(self.assemble(std::mem::replace(&mut picks, empty()), stored, &patterns, &changes)?)?;
                    }
                }
                if place < stored.num_rows() {
                    picks.places.iter_mut().for_each(|places| places.push((STORED, place)));
                    while let Some((column, field)) = changes.set_in(row) {
                        picks.places[column].pop();
                        self.pick(&mut picks, column, field, &patterns);
                    }
                    row += 1;
                }
            }
            put(self.assemble(picks, stored, &patterns, &changes)?)
        };
        let mut waiting: Option<RecordBatch> = None;
        self.for_each_batch(|batch| waiting.replace(batch).map_or(Ok(()), |stored| copy(&stored, false)))?;
        waiting.map_or(Ok(()), |stored| copy(&stored, true))
    }

    fn pick(&self, picks: &mut Picks<'a>, column: usize, field: NewField, patterns: &Patterns) {
        picks.places[column].push(match field {
            NewField::Blank => (BLANK, 0),
            NewField::Copy(row) => (PATTERNS + patterns.places[&row].0, patterns.places[&row].1),
            NewField::Value(_) | NewField::Time { .. } => {
                picks.new[column].push(Novelty { field, column, spelling: self.spelling });
                (NEW, picks.new[column].len() - 1)
            }
        });
    }

    fn assemble(
        &self,
        picks: Picks<'_>,
        stored: &RecordBatch,
        patterns: &Patterns,
        changes: &Changes<'_>,
    ) -> Result<RecordBatch> {
        let (mut fields, mut columns, mut retyped) = (Vec::new(), Vec::new(), Vec::new());
        let (new_type, its_name) =
            if changes.filling == Filling::Marks { (DataType::UInt8, "uint8") } else { (DataType::Float64, "float64") };
        for (column, field) in stored.schema_ref().fields().iter().enumerate() {
            // A categorical column stays one, unless it gets values or times that are not among its categories.
            let has_values = self.roles.value_columns().binary_search(&column).is_ok();
            let has_words = self.roles.words_of(column).is_some();
            let may_get_new =
                (has_values && !has_words) || (self.roles.time == Some(column) && !patterns.places.is_empty());
            let is_whole = field.data_type().is_integer() || *field.data_type() == DataType::Boolean;
            let is_retyped = match changes.filling {
                Filling::Values => false,
                Filling::Deviations => has_values && (is_whole || has_words),
                Filling::Marks => has_values,
            };
            let prepared = |batch: &RecordBatch| {
                if is_retyped {
                    Ok(new_null_array(&new_type, batch.num_rows()))
                } else if may_get_new {
                    plain(batch.column(column)).map_err(|error| self.fault(error))
                } else {
                    Ok(batch.column(column).clone())
                }
            };
            let own = prepared(stored)?;
            let kind = own.data_type().clone();
            let new = match &picks.new[column][..] {
                [] => new_null_array(&kind, 0),
                new => array_of(&kind, new).ok_or_else(|| {
                    self.fault(format!("column {} has the type {kind}, which is not written", quoted(field.name())))
                })?,
            };
            let mut sources = vec![own, new, new_null_array(&kind, 1)];
            sources.extend(patterns.batches.iter().map(prepared).collect::<Result<Vec<_>>>()?);
            let sources: Vec<&dyn Array> = sources.iter().map(AsRef::as_ref).collect();
            columns.push(picked(&sources, &picks.places[column]).map_err(|error| self.fault(error))?);
            let is_nullable = field.is_nullable() || changes.blanks.contains(&column);
            let kept = field.as_ref().clone().with_data_type(kind.clone()).with_nullable(is_nullable);
            fields.push(if is_retyped { Field::new(field.name(), kind, true) } else { kept });
            retyped.extend(is_retyped.then_some(field.name().as_str()));
        }
        let mut metadata = stored.schema_ref().metadata().clone();
        let of_pandas = metadata.get(pandas::KEY).filter(|_| !retyped.is_empty());
        if let Some(own) = of_pandas.and_then(|own| pandas::retype(own, &retyped, its_name)) {
            metadata.insert(pandas::KEY.to_owned(), own);
        }
        let schema = Schema::new(fields).with_metadata(metadata);
        RecordBatch::try_new(Arc::new(schema), columns).map_err(|error| self.fault(error))
    }

    fn patterns(&self, changes: &Changes<'_>) -> Result<Patterns> {
        let (mut patterns, mut start) = (Patterns { batches: Vec::new(), places: HashMap::default() }, 0);
        if changes.patterns.is_empty() {
            return Ok(patterns);
        }
        self.for_each_batch(|batch| {
            let rows: Vec<usize> = changes.patterns.range(start..start + batch.num_rows()).copied().collect();
            if !rows.is_empty() {
                let places = arrow_array::UInt32Array::from_iter_values(rows.iter().map(|row| (row - start) as u32));
                let number = patterns.batches.len();
                patterns.places.extend(rows.iter().enumerate().map(|(place, &row)| (row, (number, place))));
                patterns.batches.push(take_record_batch(&batch, &places).map_err(|error| self.fault(error))?);
            }
            start += batch.num_rows();
            Ok(())
        })?;
        Ok(patterns)
    }

    /// Parquet's and Arrow's own batches. Any other table's numbers become floats, and its other fields text.
    fn for_each_batch(&self, mut visit: impl FnMut(RecordBatch) -> Result<()>) -> Result<()> {
        let TableReader { body, heading } = self.table;
        let size = FIELDS.div_ceil(heading.names.len());
        if let TableFormat::Columnar(columnar) = &body.format {
            return columnar.for_each_whole_batch(size, visit);
        }
        let mut values = self.roles.value_columns().to_vec();
        values.retain(|&column| self.roles.words_of(column).is_none());
        body.with_blocks(heading, &heading.every_column(), size, |blocks| {
            for block in blocks {
                let mut numbers = vec![Vec::new(); values.len()];
                let mut texts = vec![Vec::new(); heading.names.len()];
                block?.for_each_row(|row| {
                    for (column, texts) in texts.iter_mut().enumerate() {
                        match values.binary_search(&column) {
                            Ok(k) => numbers[k].push(row.number(column)?),
                            Err(_) => texts.push(Some(row.verbatim(column).to_owned()).filter(|text| !text.is_empty())),
                        }
                    }
                    Ok(())
                })?;
                let array = |column: usize| -> ArrayRef {
                    match values.binary_search(&column) {
                        Ok(k) => Arc::new(Float64Array::from_iter(&numbers[k])),
                        Err(_) => Arc::new(StringArray::from_iter(&texts[column])),
                    }
                };
                let columns = heading.names.iter().enumerate().map(|(column, name)| (name, array(column), true));
                visit(RecordBatch::try_from_iter_with_nullable(columns).map_err(|error| self.fault(error))?)?;
            }
            Ok(())
        })
    }

    fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::input(self.table.path(), format!("cannot be copied: {cause}"))
    }
}

/// The items of `sources` at `places`. Categories that the sources share stay as they are: joining their copies could
/// overflow the keys.
fn picked(sources: &[&dyn Array], places: &[(usize, usize)]) -> Result<ArrayRef, ArrowError> {
    let dictionaries: Vec<_> = sources.iter().filter_map(|source| source.as_any_dictionary_opt()).collect();
    let Some(categories) = dictionaries.first().map(|first| first.values()) else { return interleave(sources, places) };
    if dictionaries.iter().any(|other| !other.values().is_empty() && other.values() != categories) {
        return interleave(sources, places);
    }
    let keys = interleave(&dictionaries.iter().map(|own| own.keys()).collect::<Vec<_>>(), places)?.into_data();
    let data = keys.into_builder().data_type(sources[0].data_type().clone()).child_data(vec![categories.to_data()]);
    data.build().map(make_array)
}

/// `array` in a type that can hold any value: a dictionary is spelled out, and a column of nulls is one of floats.
fn plain(array: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    match array.as_any_dictionary_opt() {
        Some(dictionary) => take(dictionary.values(), dictionary.keys(), None),
        None if *array.data_type() == DataType::Null => Ok(new_null_array(&DataType::Float64, array.len())),
        None => Ok(array.clone()),
    }
}
