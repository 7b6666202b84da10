//! A fitted model: opening it, predicting with it and saving it.

use std::path::Path;
use std::sync::OnceLock;

use foldhash::HashMap;

use super::coordinate::{Coordinate, milliseconds};
use super::id_type::IdType;
use super::listener::{Listener, followed};
use super::options::{Options, READING};
use super::side::Side;
use tcsi_artifact::{Dataset, Draft, Inputs, Kind, Provenance, recorded_summary, write_model};
use tcsi_features::read_arrivals;
use tcsi_formats::table::TableOptions;
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::{Axis, Clock, Mode};
use tcsi_solve::Solve;
use tcsi_tensor::{Cells, NO_INDEX};

/// The folder within a saved model that holds its dataset.
const DATA: &str = "data";

/// The key among a manifest's options that has the type in which each mode's ids came.
const ID_TYPES: &str = "id-types";

/// A fitted model, held in memory.
#[derive(Debug, Clone)]
pub struct Model {
    pub(super) model: tcsi_model::Model,
    /// For each mode, the index of each id.
    indices: OnceLock<Vec<HashMap<String, u32>>>,
    pub(super) id_types: Vec<IdType>,
    data: Option<Dataset>,
    provenance: Provenance,
}

/// A model's estimate of one cell.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// In the data's units, or a ranking model's score.
    pub value: f64,
    /// Whether one of the cell's ids is unknown, or has no training entry; or its time lies outside a series.
    pub cold: bool,
    /// The bounds of the central 90% for a new observation, if the model has intervals.
    pub interval: Option<(f64, f64)>,
}

impl Model {
    /// Reads a model artifact, and checks its files against their hashes.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let inputs = Inputs::open(&[&folder])?;
        let (model, has_data) =
            (Self::among(&inputs)?, inputs.only(Kind::Model)?.has(&format!("{DATA}/manifest.yaml")));
        if has_data { model.with_data(folder.as_ref().join(DATA)) } else { Ok(model) }
    }

    /// The model among `inputs`, without its dataset.
    pub(crate) fn among(inputs: &Inputs) -> Result<Self> {
        let Provenance { options, seed, dataset, .. } = inputs.only(Kind::Model)?.manifest.provenance.clone();
        let types = options.get(ID_TYPES).and_then(|types| serde_yaml::from_value::<Vec<_>>(types.clone()).ok());
        let provenance = Provenance { command: "solve".to_owned(), options, seed, dataset, ..Provenance::default() };
        Ok(Self::new(inputs.model()?, None, provenance, &types.unwrap_or_default()))
    }

    /// The model among `inputs` with their dataset, whose files are read as they are needed.
    pub(crate) fn with_data_among(inputs: &Inputs) -> Result<Self> {
        Ok(Self { data: Some(inputs.dataset()?), ..Self::among(inputs)? })
    }

    /// What `solve` made of `dataset`, which has this `hash`.
    pub(super) fn trained(
        model: tcsi_model::Model,
        (dataset, hash): (Dataset, Option<String>),
        solve: &Solve,
        types: &[Option<IdType>],
    ) -> Self {
        let mut model = Self::new(model, Some(dataset), Provenance::of("solve", solve, hash), types);
        model.provenance.options[ID_TYPES] = serde_yaml::to_value(&model.id_types).expect("types are plain data");
        model
    }

    /// The ids of the first modes came in these `types`, where that is known.
    fn new(model: tcsi_model::Model, data: Option<Dataset>, provenance: Provenance, types: &[Option<IdType>]) -> Self {
        let shown = |mode: usize| {
            if model.modes()[mode].is_time() { IdType::Instant } else { IdType::shown_by(model.own_ids(mode)) }
        };
        let type_of = |mode: usize| types.get(mode).copied().flatten().unwrap_or_else(|| shown(mode));
        let id_types = (0..model.ids.len()).map(type_of).collect();
        Self { id_types, model, indices: OnceLock::new(), data, provenance }
    }

    /// This model with the dataset that it was fitted to, which lists, histories and scores need. One that was
    /// fitted in memory has it already.
    pub fn with_data(self, folder: impl AsRef<Path>) -> Result<Self> {
        let dataset = Inputs::open(&[&folder])?.dataset()?;
        let is_other = self.provenance.dataset.as_ref().is_some_and(|own| *own != dataset.artifact.content_hash());
        let ids = (0..dataset.modes().len()).map(|mode| dataset.ids(mode)).collect::<Result<Vec<_>>>()?;
        if is_other || !ids.iter().eq((0..self.id_types.len()).map(|mode| self.model.own_ids(mode))) {
            return Err(Error::input(folder, "is not the dataset that the model was fitted to"));
        }
        Ok(Self { data: Some(dataset.held()?), ..self })
    }

    /// This model with the ids of `side`, which came after the fit, and no refit. `side` is a table or a file with the
    /// columns of the features that the model was fitted with, or with the new ids' links or similarities to known ones.
    /// It takes the options `time-format`, `decimal` and `missing`.
    pub fn with_new(self, side: &Side, options: &Options, listener: &dyn Listener) -> Result<Self> {
        options.check(&READING.map(Into::into))?;
        let reading: TableOptions = options.parse(None)?;
        followed(listener, |progress| self.with_arrivals(side, &reading, progress))
    }

    pub(crate) fn with_arrivals(self, side: &Side, reading: &TableOptions, progress: &dyn Progress) -> Result<Self> {
        let mode =
            Mode::find(self.model.modes(), &side.mode).map_err(|error| Error::usage(format!("--new: {error}")))?;
        let (path, reading) = side.source(reading)?;
        let arrivals = read_arrivals(&self.model, mode, (path, &reading), progress)?;
        progress.begin("placing new ids", None);
        let model = self.model.with_arrivals(arrivals, progress)?;
        progress.end();
        Ok(Self { model, indices: OnceLock::new(), ..self })
    }

    pub(super) fn data(&self) -> Result<&Dataset> {
        let cause = "this needs the dataset that the model was fitted to; name its folder when the model is opened";
        self.data.as_ref().ok_or_else(|| Error::usage(cause))
    }

    /// Writes the artifact that [`Self::open`] and `tcsi predict` read. It replaces an artifact or an
    /// empty folder, and nothing else. If the model has its dataset, that goes in the subfolder `data`.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.write(folder.as_ref(), self.data.as_ref())
    }

    /// Like [`Self::save`], but leaves out the dataset.
    pub fn save_without_data(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.write(folder.as_ref(), None)
    }

    fn write(&self, folder: &Path, data: Option<&Dataset>) -> Result<()> {
        Draft::check_target(folder, &[])?;
        let draft = Draft::begin(folder)?;
        let made = write_model(&self.model, &draft)?;
        data.iter().try_for_each(|data| data.write_into(&draft.file(DATA)?))?;
        draft.commit(made, self.provenance.clone()).map(drop)
    }

    /// The `summary` of its manifest as JSON: the method, the modes, the rank and how it was fitted.
    pub fn summary(&self) -> String {
        serde_json::to_string(&recorded_summary(&self.model)).expect("a summary is plain data")
    }

    /// The shape of the Tucker core, and its values with the last index running fastest.
    pub fn core(&self) -> Result<(&[usize], &[f64])> {
        self.model.core().map(|core| (core.shape(), core.values()))
    }

    /// The names of the modes, in the order of a cell's coordinates. A time that is folded in two is one of them.
    pub fn modes(&self) -> Vec<&str> {
        self.listed().map(|mode| self.model.modes()[mode].name.as_str()).collect()
    }

    fn listed(&self) -> impl Iterator<Item = usize> {
        (0..self.id_types.len()).filter(|&mode| self.model.modes()[mode].within.is_none())
    }

    /// Predicts `cells`, each of which has a coordinate for each mode.
    pub fn predict<'a>(&self, cells: &[impl AsRef<[Coordinate<'a>]>]) -> Result<Vec<Prediction>> {
        let (mut indexed, clock) =
            (Cells::with_capacity(self.id_types.len(), cells.len()), Clock::of(self.model.modes()));
        let mut untimely = vec![false; cells.len()];
        for (cell, untimely) in cells.iter().map(AsRef::as_ref).zip(&mut untimely) {
            if cell.len() != self.listed().count() {
                return Err(Error::usage(format!("a cell needs a coordinate for each of {}", self.modes().join(", "))));
            }
            for (mode, &coordinate) in self.listed().zip(cell) {
                match (clock.filter(|clock| clock.sets(mode)), coordinate) {
                    (Some(clock), Coordinate::Time(time)) => {
                        *untimely = clock.compare(milliseconds(time)).is_ne();
                        for mode in clock.part.into_iter().chain([mode]) {
                            indexed.indices[mode].push(clock.index(mode, milliseconds(time)));
                        }
                    }
                    _ => indexed.indices[mode].push(self.index(mode, coordinate)?),
                }
            }
        }
        let predictions = self.model.predict(&indexed);
        let intervals = self.model.intervals(&indexed, &predictions);
        let follows_time = self.model.follows_time();
        let prediction = |k: usize| Prediction {
            value: predictions.values[k],
            cold: predictions.cold[k] || (untimely[k] && follows_time),
            interval: intervals.as_ref().map(|intervals| (intervals.lower[k], intervals.upper[k])),
        };
        Ok((0..cells.len()).map(prediction).collect())
    }

    fn index(&self, mode: usize, coordinate: Coordinate<'_>) -> Result<u32> {
        let Mode { name, size, axis, .. } = &self.model.modes()[mode];
        let of_mode = |mode| self.model.indexed_ids(mode).map(|(id, index)| (id.to_owned(), index)).collect();
        let indices = || self.indices.get_or_init(|| (0..self.id_types.len()).map(of_mode).collect());
        match (axis, coordinate) {
            (Axis::Time(_), _) => Err(Error::usage(format!("mode `{name}` takes a time, not an id"))),
            (Axis::Ordered, Coordinate::Position(position)) => {
                Ok(if position < *size { position as u32 } else { NO_INDEX })
            }
            (_, Coordinate::Position(_)) => Err(Error::usage(format!("mode `{name}` takes an id, not a position"))),
            (_, Coordinate::Time(_)) => Err(Error::usage(format!("mode `{name}` takes an id, not a time"))),
            (_, Coordinate::Id(id)) => Ok(indices()[mode].get(id).copied().unwrap_or(NO_INDEX)),
        }
    }
}
