//! A fitted model: opening it, predicting with it and saving it.

use std::path::Path;

use foldhash::HashMap;

use super::coordinate::{Coordinate, milliseconds};
use super::id_type::IdType;
use crate::artifact::{self, Artifact, Axis, Clock, Dataset, Draft, Inputs, Kind, Mode, Provenance};
use crate::error::{Error, Result};
use crate::tensor::{Cells, NO_INDEX, Tucker};

/// The folder within a saved model that holds its dataset.
const DATA: &str = "data";

/// The key among a manifest's options that has the type in which each mode's ids came.
const ID_TYPES: &str = "id-types";

/// A fitted model, held in memory.
#[derive(Debug)]
pub struct Model {
    pub(super) model: artifact::Model,
    /// For each mode, the index of each id.
    indices: Vec<HashMap<String, u32>>,
    pub(super) id_types: Vec<IdType>,
    data: Option<Dataset>,
    provenance: Provenance,
}

/// A model's estimate of one cell.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// In the data's units.
    pub value: f64,
    /// Whether one of the cell's ids is unknown, or has no training entry.
    pub cold: bool,
    /// The bounds of the central 90% for a new observation, if the model has intervals.
    pub interval: Option<(f64, f64)>,
}

impl Model {
    /// Reads a model artifact, and checks its files against their hashes.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let inputs = Inputs::open(&[&folder])?;
        let artifact = inputs.only(Kind::Model)?;
        let model = Self::read(artifact)?;
        if artifact.has(&format!("{DATA}/manifest.yaml")) {
            model.with_data(folder.as_ref().join(DATA))
        } else {
            Ok(model)
        }
    }

    pub(super) fn new(model: artifact::Model) -> Self {
        let of_mode = |mode| model.indexed_ids(mode).map(|(id, index)| (id.to_owned(), index)).collect();
        let indices = (0..model.ids.len()).map(of_mode).collect();
        let shown =
            |(mode, ids): (&Mode, &Vec<String>)| if mode.is_time() { IdType::Instant } else { IdType::shown_by(ids) };
        let id_types = model.modes().iter().zip(&model.ids).map(shown).collect();
        let provenance = Provenance { command: "solve".to_owned(), ..Provenance::default() };
        Self { model, indices, id_types, data: None, provenance }
    }

    fn read(artifact: &Artifact) -> Result<Self> {
        let mut model = Self::new(artifact::Model::read(artifact)?);
        let Provenance { options, seed, dataset, .. } = artifact.manifest.provenance.clone();
        let recorded =
            options.get(ID_TYPES).and_then(|types| serde_yaml::from_value::<Vec<IdType>>(types.clone()).ok());
        model.id_types.iter_mut().zip(recorded.into_iter().flatten()).for_each(|(own, recorded)| *own = recorded);
        model.provenance = Provenance { options, seed, dataset, ..model.provenance };
        Ok(model)
    }

    /// The model of `dataset`, whose first modes' ids came in these `types` where that is known.
    pub(super) fn trained(artifact: &Artifact, dataset: Dataset, types: &[Option<IdType>]) -> Result<Self> {
        let mut model = Self { data: Some(dataset.held()?), ..Self::read(artifact)? };
        model.id_types.iter_mut().zip(types).for_each(|(own, given)| *own = given.unwrap_or(*own));
        model.provenance.options[ID_TYPES] = serde_yaml::to_value(&model.id_types).expect("types are plain data");
        Ok(model)
    }

    /// This model with the dataset that it was fitted to, which lists and histories need. A model of a
    /// [`Table`](crate::Table) or an [`Array`](crate::Array) has it already.
    pub fn with_data(self, folder: impl AsRef<Path>) -> Result<Self> {
        let dataset = Inputs::open(&[&folder])?.dataset()?;
        let is_other = self.provenance.dataset.as_ref().is_some_and(|own| *own != dataset.artifact.content_hash());
        let ids = (0..dataset.modes().len()).map(|mode| dataset.ids(mode)).collect::<Result<Vec<_>>>()?;
        if is_other || ids != self.model.ids {
            return Err(Error::input(folder, "is not the dataset that the model was fitted to"));
        }
        Ok(Self { data: Some(dataset.held()?), ..self })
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
        let made = self.model.write(&draft)?;
        data.iter().try_for_each(|data| data.write_within(&draft, DATA))?;
        draft.commit(made, self.provenance.clone()).map(drop)
    }

    /// The `summary` of its manifest as JSON: the method, the modes, the rank and how it was fitted.
    pub fn summary(&self) -> String {
        serde_json::to_string(&self.model.summary).expect("a summary is plain data")
    }

    /// The shape of the Tucker core, and its values with the last index running fastest.
    pub fn core(&self) -> Result<(&[usize], &[f64])> {
        self.tucker().map(|Tucker { core, .. }| (core.shape(), core.values()))
    }

    pub(super) fn tucker(&self) -> Result<&Tucker> {
        let (model, method) = (&self.model, &self.model.summary.method);
        match (&model.grid, &model.ranking) {
            (Some(_), _) => Err(Error::usage(format!(
                "this {method} model stores its cells and has no factors; solve with --method cgsi or bayes"
            ))),
            (_, Some(_)) => Err(Error::usage("a ranking model has no core")),
            _ => Ok(&model.tucker),
        }
    }

    /// The names of the modes, in the order of a cell's coordinates. A time that is folded in two is one of them.
    pub fn modes(&self) -> Vec<&str> {
        self.listed().map(|mode| self.model.modes()[mode].name.as_str()).collect()
    }

    fn listed(&self) -> impl Iterator<Item = usize> {
        (0..self.indices.len()).filter(|&mode| self.model.modes()[mode].within.is_none())
    }

    /// Predicts `cells`, each of which has a coordinate for each mode.
    pub fn predict<'a>(&self, cells: &[impl AsRef<[Coordinate<'a>]>]) -> Result<Vec<Prediction>> {
        let (mut indexed, clock) =
            (Cells::with_capacity(self.indices.len(), cells.len()), Clock::of(self.model.modes()));
        for cell in cells.iter().map(AsRef::as_ref) {
            if cell.len() != self.listed().count() {
                return Err(Error::usage(format!("a cell needs a coordinate for each of {}", self.modes().join(", "))));
            }
            for (mode, &coordinate) in self.listed().zip(cell) {
                match (clock.filter(|clock| clock.sets(mode)), coordinate) {
                    (Some(clock), Coordinate::Time(time)) => {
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
        let prediction = |k: usize| Prediction {
            value: predictions.values[k],
            cold: predictions.cold[k],
            interval: intervals.as_ref().map(|intervals| (intervals.lower[k], intervals.upper[k])),
        };
        Ok((0..cells.len()).map(prediction).collect())
    }

    fn index(&self, mode: usize, coordinate: Coordinate<'_>) -> Result<u32> {
        let Mode { name, size, axis, .. } = &self.model.modes()[mode];
        match (axis, coordinate) {
            (Axis::Time(_), _) => Err(Error::usage(format!("mode `{name}` takes a time, not an id"))),
            (Axis::Ordered, Coordinate::Position(position)) => {
                Ok(if position < *size { position as u32 } else { NO_INDEX })
            }
            (_, Coordinate::Position(_)) => Err(Error::usage(format!("mode `{name}` takes an id, not a position"))),
            (_, Coordinate::Time(_)) => Err(Error::usage(format!("mode `{name}` takes an id, not a time"))),
            (_, Coordinate::Id(id)) => Ok(self.indices[mode].get(id).copied().unwrap_or(NO_INDEX)),
        }
    }
}
