//! A table in memory.

use std::path::Path;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, SchemaRef};

use tcsi_formats::table;
use tcsi_formats::table::{Held, TableOptions};
use tcsi_messages::{Error, Result};

/// Rows as Arrow batches, which are read as a Parquet file of them would be. A clone shares them.
#[derive(Debug, Clone)]
pub struct Table {
    pub(super) name: String,
    pub(super) rows: Held,
}

impl Table {
    /// The table of these `batches`, all of which have the `schema`. Messages call it `name`.
    pub fn new(name: &str, schema: SchemaRef, batches: Vec<RecordBatch>) -> Result<Self> {
        if schema.fields().is_empty() {
            return Err(Error::input(name, "has no columns"));
        }
        if batches.iter().any(|batch| batch.schema_ref().fields() != schema.fields()) {
            return Err(Error::input(name, "has a batch with other columns or types than its schema"));
        }
        Ok(Self { name: name.to_owned(), rows: Held { schema, batches } })
    }

    /// The names and types of its columns.
    pub fn schema(&self) -> SchemaRef {
        self.rows.schema.clone()
    }

    /// Its rows.
    pub fn batches(&self) -> &[RecordBatch] {
        &self.rows.batches
    }

    /// A result, of at least one batch.
    pub(super) fn of(name: &str, batches: Vec<RecordBatch>) -> Result<Self> {
        let schema = batches.first().ok_or_else(|| Error::input(name, "has no rows"))?.schema();
        Self::new(name, schema, batches)
    }

    pub(super) fn path(&self) -> &Path {
        Path::new(&self.name)
    }

    /// `options` for reading this table.
    pub(super) fn reading(&self, options: TableOptions) -> TableOptions {
        TableOptions { held: Some(self.rows.clone()), ..options }
    }

    pub(super) fn open(&self, options: TableOptions) -> Result<table::TableReader> {
        table::TableReader::open(self.path(), &self.reading(options))
    }

    /// The name and the type of the first column, and its fields as ids. There is at least one.
    pub(super) fn ids(&self) -> Result<(&str, &DataType, Vec<String>)> {
        let (field, mut ids) = (self.rows.schema.field(0), Vec::new());
        self.open(TableOptions::default())?.for_each_row(|row| row.id(0).map(|id| ids.push(id.to_owned())))?;
        if ids.is_empty() {
            return Err(Error::input(self.path(), "names no id"));
        }
        Ok((field.name(), field.data_type(), ids))
    }
}
