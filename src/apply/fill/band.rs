//! One band as a picture: observed, recovered and original.

use super::cells::{LARGEST_PICTURE, cell_count, deviations};
use tcsi_artifact::{Dataset, Part};
use tcsi_formats::cube::{describe, picture};
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::Model;
use tcsi_tensor::Cells;

/// The PNG of `band`, or of its standard deviations alone. A matrix has the one band 0.
pub(super) fn draw(
    dataset: &Dataset,
    model: &Model,
    band: usize,
    sd: bool,
    progress: &dyn Progress,
) -> Result<Vec<u8>> {
    let shape = dataset.shape();
    let (rows, columns, bands) = match shape[..] {
        [rows, columns] => (rows, columns, 1),
        [rows, columns, bands] => (rows, columns, bands),
        _ => return Err(Error::usage(format!("--band needs 2 or 3 modes, and the tensor is {}", describe(&shape)))),
    };
    if band >= bands {
        return Err(Error::usage(format!("there is no --band {band}: the bands are 0 to {}", bands - 1)));
    }
    let pixels = cell_count(&[rows, columns], LARGEST_PICTURE)?;
    let mut cells = Cells::with_capacity(shape.len(), pixels);
    (0..pixels).for_each(|pixel| cells.push([pixel / columns, pixel % columns, band].map(|index| index as u32)));
    if sd {
        return Ok(picture::side_by_side(rows, columns, &[deviations(model, &cells)?]));
    }

    let with_entries = |mut panel: Vec<f64>, part| -> Result<Vec<f64>> {
        for batch in dataset.entries(part)?.batches() {
            let batch = batch?;
            let indices = &batch.cells.indices;
            for k in (0..batch.len()).filter(|&k| indices.get(2).is_none_or(|bands| bands[k] as usize == band)) {
                panel[indices[0][k] as usize * columns + indices[1][k] as usize] = batch.values[k];
            }
        }
        Ok(panel)
    };
    let observed = with_entries(vec![f64::NAN; pixels], Part::Train)?;
    let kept = |(&observed, predicted): (&f64, f64)| if observed.is_nan() { predicted } else { observed };
    let recovered = observed.iter().zip(model.predict(&cells).values).map(kept).collect();
    let original = (dataset.summary.test > 0).then(|| with_entries(observed.clone(), Part::Test)).transpose()?;
    let panels: Vec<_> = [observed, recovered].into_iter().chain(original).collect();
    let names = ["observed", "recovered", "original"][..panels.len()].join(", ");
    progress.note(&format!("band {band}, from left to right: {names}; missing cells are blue"));
    Ok(picture::side_by_side(rows, columns, &panels))
}
