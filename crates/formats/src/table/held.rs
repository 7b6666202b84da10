//! A table that is already in memory, as Arrow batches.

use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_schema::SchemaRef;

/// Every batch has the schema. A clone shares the rows.
#[derive(Debug, Clone)]
pub struct Held {
    pub schema: SchemaRef,
    pub batches: Vec<RecordBatch>,
}

impl Held {
    /// The rows in batches of at most `size`.
    pub(super) fn reader(&self, size: usize) -> impl RecordBatchReader + use<> {
        let pieces = move |batch: RecordBatch| {
            let (rows, size) = (batch.num_rows(), size.max(1));
            (0..rows).step_by(size).map(move |start| Ok(batch.slice(start, size.min(rows - start))))
        };
        RecordBatchIterator::new(self.batches.clone().into_iter().flat_map(pieces), self.schema.clone())
    }
}
