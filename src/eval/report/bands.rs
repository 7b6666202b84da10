//! Bands of a cube, as observed, as recovered and as they really are.

use super::page::Page;
use super::scale::extremes;
use tcsi_artifact::{Artifact, Column, Dataset, Draft, Frame, Part};
use tcsi_formats::cube::picture;
use tcsi_messages::{Error, Result};
use tcsi_model::Model;
use tcsi_tensor::Cells;

/// One band, kept in the evaluation so that a sweep can set it beside those of other runs.
const FILE: &str = "band.parquet";
const PANELS: [&str; 3] = ["observed", "recovered", "original"];

/// A larger band is drawn from every second, third, … row and column.
const LONGEST_SIDE: usize = 512;

pub(super) struct Band {
    pub(super) number: u32,
    /// The rows and the columns that are drawn.
    axes: [Vec<u32>; 2],
    /// As `PANELS` names them, row after row, with NaN where a value is missing.
    panels: [Vec<f64>; 3],
}

impl Band {
    /// Up to three pictures in the modes `plane`, spread over the other modes, each with its name.
    pub(super) fn sample(dataset: &Dataset, model: &Model, plane: [usize; 2]) -> Result<Vec<(String, Self)>> {
        let shape = dataset.shape();
        let others: Vec<usize> = (0..shape.len()).filter(|mode| !plane.contains(mode)).collect();
        let step = shape[plane[0]].max(shape[plane[1]]).div_ceil(LONGEST_SIDE);
        let axes = plane.map(|mode| (0..shape[mode] as u32).step_by(step).collect::<Vec<_>>());
        let mut slices: Vec<Vec<u32>> =
            [1, 3, 5].map(|sixths| others.iter().map(|&mode| (shape[mode] * sixths / 6) as u32).collect()).into();
        slices.dedup();
        let blank = |slice: &Vec<u32>| {
            let panels = [(); 3].map(|()| vec![f64::NAN; axes[0].len() * axes[1].len()]);
            Self { number: slice.first().copied().unwrap_or(0), axes: axes.clone(), panels }
        };
        let mut bands: Vec<Self> = slices.iter().map(blank).collect();
        for (part, panels) in [(Part::Train, 0..3), (Part::Test, 2..3)] {
            for entries in dataset.entries(part)?.batches() {
                let entries = entries?;
                let indices = &entries.cells.indices;
                for (k, &value) in entries.values.iter().enumerate() {
                    let holds =
                        |slice: &Vec<u32>| others.iter().zip(slice).all(|(&mode, &own)| indices[mode][k] == own);
                    let Some(band) = slices.iter().position(holds) else { continue };
                    let [row, column] = plane.map(|mode| indices[mode][k] as usize);
                    if row % step == 0 && column % step == 0 {
                        let pixel = row / step * axes[1].len() + column / step;
                        bands[band].panels[panels.clone()].iter_mut().for_each(|panel| panel[pixel] = value);
                    }
                }
            }
        }
        let complete = |(mut band, slice): (Self, &Vec<u32>)| {
            let (mut cells, mut names) = (band.cells(2), Vec::new());
            for (&mode, &index) in others.iter().zip(slice) {
                cells.indices.insert(mode, vec![index; band.panels[0].len()]);
                let name = &dataset.modes()[mode].column;
                names.push(format!("{} {index}", if name == "band" { "Band" } else { name }));
            }
            let gaps = band.panels[1].iter_mut().zip(model.predict(&cells).values).filter(|(value, _)| value.is_nan());
            gaps.for_each(|(value, prediction)| *value = prediction);
            (names.join(", "), band)
        };
        Ok(bands.into_iter().zip(&slices).map(complete).collect())
    }

    pub(super) fn write(&self, draft: &Draft) -> Result<()> {
        let frame = Frame::default().with_cells(&["row", "column", "band"], &self.cells(3));
        let panels = PANELS.into_iter().zip(self.panels.clone());
        panels.fold(frame, |frame, (name, panel)| frame.with(name, Column::Number(panel))).write(&draft.file(FILE)?)
    }

    pub(super) fn is_in(evaluation: &Artifact) -> bool {
        evaluation.has(FILE)
    }

    pub(super) fn read(evaluation: &Artifact) -> Result<Self> {
        let path = evaluation.file(FILE)?;
        let frame = Frame::read(&path)?;
        let mut rows = frame.indices("row")?.to_vec();
        rows.dedup();
        let columns = frame.indices("column")?;
        let number = frame.indices("band")?.first().ok_or_else(|| Error::input(&path, "holds no pixel"))?;
        let [observed, recovered, original] = PANELS.map(|name| frame.numbers(name).map(<[f64]>::to_vec));
        let columns = columns[..columns.len() / rows.len()].to_vec();
        Ok(Self { number: *number, axes: [rows, columns], panels: [observed?, recovered?, original?] })
    }

    /// Draws the panels in a line. With no test entries, the original is what was observed.
    pub(super) fn draw(&self, page: &mut Page, has_original: bool) {
        let shown = 2 + usize::from(has_original);
        page.strip(&self.picture(&self.panels[..shown]), &PANELS[..shown], PANELS.len());
    }

    /// Draws what each of `runs`, all of one dataset, recovered. Each line starts with the original.
    pub(super) fn compare(page: &mut Page, runs: &[(String, Self)]) {
        const BESIDE: usize = 3;
        let Some((_, first)) = runs.first() else { return };
        let [observed, _, original] = &first.panels;
        // A run that diverged must not stretch the grey scale of its neighbours.
        let [least, most] = extremes(original.iter().copied());
        let limited = |band: &Self| band.panels[1].iter().map(|value| value.max(least).min(most)).collect();
        let recovered = runs.iter().map(|(name, band)| (name.as_str(), limited(band)));
        let panels: Vec<(&str, Vec<f64>)> = [("observed", observed.clone())].into_iter().chain(recovered).collect();
        for line in panels.chunks(BESIDE) {
            let line = line.iter().map(|(caption, panel)| (*caption, panel));
            let (captions, panels): (Vec<_>, Vec<_>) = [("original", original)].into_iter().chain(line).unzip();
            page.strip(&first.picture(&panels), &captions, BESIDE + 1);
        }
    }

    fn picture(&self, panels: &[impl AsRef<[f64]>]) -> Vec<u8> {
        picture::side_by_side(self.axes[0].len(), self.axes[1].len(), panels)
    }

    fn cells(&self, order: usize) -> Cells {
        let mut cells = Cells::with_capacity(order, self.panels[0].len());
        for &row in &self.axes[0] {
            self.axes[1].iter().for_each(|&column| cells.push([row, column, self.number]));
        }
        cells
    }
}
