//! Whole side information, which features and models both keep: an encoder as JSON, and its rows as a table.

use std::fs;

use serde::{Deserialize, Serialize};

use super::mode_file::file_of;
use super::{Artifact, Column, Draft, Frame};
use tcsi_messages::{AtPath, Error, Result};
use tcsi_model::{Description, Encoder, Mode};
use tcsi_tensor::Sparse;

#[derive(Serialize, Deserialize)]
struct Heading {
    columns: usize,
    #[serde(flatten)]
    encoder: Encoder,
}

/// The files of the description with this `number` among those of `mode`: its heading, and its rows.
fn files(mode: &Mode, number: usize) -> [String; 2] {
    let rows = file_of(mode, &format!("side/{number}"));
    [format!("{}.json", rows.trim_end_matches(".parquet")), rows]
}

pub(super) fn write_descriptions(descriptions: &[Description], mode: &Mode, draft: &Draft) -> Result<()> {
    for (number, Description { encoder, rows }) in descriptions.iter().enumerate() {
        let [heading, table] = files(mode, number);
        let (path, heading) = (draft.file(&heading)?, Heading { columns: rows.columns(), encoder: encoder.clone() });
        fs::write(&path, serde_json::to_string(&heading).expect("an encoder is plain data") + "\n").writing(&path)?;
        let (rows, columns, values) = rows.triplets().collect();
        let cells = Frame::default().with("index", Column::Index(rows)).with("column", Column::Index(columns));
        cells.with("value", Column::Single(values)).write(&draft.file(&table)?)?;
    }
    Ok(())
}

/// Those of `mode`, which has `size` ids, its new ones included.
pub(super) fn read_descriptions(artifact: &Artifact, mode: &Mode, size: usize) -> Result<Vec<Description>> {
    let read = |[heading, table]: [String; 2]| {
        let path = artifact.file(&heading)?;
        let Heading { columns, encoder } = serde_json::from_slice(&fs::read(&path).reading(&path)?)
            .map_err(|error| Error::input(&path, format!("not the encoder that tcsi writes: {error}")))?;
        let table = Frame::read(&artifact.file(&table)?)?;
        let (rows, places, values) = (table.indices("index")?, table.indices("column")?, table.singles("value")?);
        let is_within = |indices: &[u32], size: usize| indices.iter().all(|&index| (index as usize) < size);
        if !is_within(rows, size) || !is_within(places, columns) || (encoder.encoding.is_graph() && columns != size) {
            return Err(Error::input(&path, "it and its table disagree"));
        }
        let triplets = (0..rows.len()).map(|k| (rows[k], places[k], values[k]));
        Ok(Description { encoder, rows: Sparse::new([size, columns], triplets, f32::max) })
    };
    (0..).map(|number| files(mode, number)).take_while(|[heading, _]| artifact.has(heading)).map(read).collect()
}
