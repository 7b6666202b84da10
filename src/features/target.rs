//! What every recipe shares: the mode that it describes, its counts, and writing what it found.

use indexmap::IndexMap;

use tcsi_artifact::{Dataset, Job, Made, Part, write_features};
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::{Described, Description, Features, Mode};
use tcsi_tensor::{EntryGroups, Matrix, ORDERS};

/// The most values in a dense matrix with a row for each index: 2 GiB.
const MOST_VALUES: usize = 1 << 28;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
pub(super) struct TargetOptions {
    /// The mode to describe, such as `movie`. `mode1` to `mode6` name the modes of any dataset by their place
    #[arg(long, value_name = "NAME")]
    mode: String,

    /// If the dataset has no such side information or numbered mode, write features with no columns and succeed
    #[arg(long)]
    optional: bool,
}

/// The mode that a recipe describes.
pub(super) struct Target<'a> {
    pub(super) dataset: &'a Dataset,
    pub(super) position: usize,
    pub(super) mode: &'a Mode,
    pub(super) progress: &'a dyn Progress,
    described: Option<Described>,
    counts: IndexMap<String, u64>,
}

pub(super) enum Extracted {
    Features(Features),
    /// Why there are none, as the end of a sentence about the mode.
    Nothing(String),
}

impl TargetOptions {
    pub(super) fn make(
        &self,
        job: &Job<'_>,
        extract: impl FnOnce(&mut Target<'_>) -> Result<Extracted>,
    ) -> Result<Made> {
        let dataset = &job.inputs.dataset()?;
        let numbered = (0..*ORDERS.end()).find(|place| self.mode == format!("mode{}", place + 1));
        let position = match (Mode::find(dataset.modes(), &self.mode), numbered) {
            (Err(_), Some(place)) if place < dataset.modes().len() => place,
            (Err(_), Some(_)) if self.optional => {
                job.progress.note(&format!("these features are empty: the dataset has no {}", self.mode));
                let empty = Features::spanning(0, &Matrix::zeros(dataset.modes()[0].size, 0));
                return write_features(&empty, None, job.draft, dataset, IndexMap::new());
            }
            (found, _) => found?,
        };
        let mode = &dataset.modes()[position];
        let mut target =
            Target { dataset, position, mode, progress: job.progress, described: None, counts: IndexMap::new() };
        let cause = match extract(&mut target)? {
            Extracted::Features(features) if features.basis.dimension() > 0 => {
                let counts: String = target.counts.iter().map(|(name, count)| format!(", {name} {count}")).collect();
                job.progress.note(&format!("mode `{}`: dimension {}{counts}", mode.name, features.basis.dimension()));
                return write_features(&features, target.described.as_ref(), job.draft, dataset, target.counts);
            }
            Extracted::Features(_) => "has no side information of this kind that tells its ids apart".to_owned(),
            Extracted::Nothing(cause) => cause,
        };
        let message = format!("mode `{}` {cause}", mode.name);
        if !self.optional {
            return Err(Error::input(&dataset.artifact.path, format!("{message} (--optional goes on without)")));
        }
        job.progress.note(&format!("these features are empty: {message}"));
        write_features(
            &Features::spanning(position, &Matrix::zeros(mode.size, 0)),
            None,
            job.draft,
            dataset,
            target.counts,
        )
    }
}

impl Target<'_> {
    /// Whether each index has a training entry. An encoder is made from those alone, so that it treats an id that is
    /// held out as it does one that comes later.
    pub(super) fn known(&self) -> Result<Vec<bool>> {
        let (train, mut known) = (self.dataset.entries(Part::Train)?, vec![false; self.mode.size]);
        for group in 0..train.groups() {
            train.indices(group, self.position)?.into_iter().for_each(|index| known[index as usize] = true);
        }
        Ok(known)
    }

    /// Keeps the whole side information, from which `solve` places ids that have no entry. Time has its order instead.
    pub(super) fn describe(&mut self, new_ids: Vec<String>, descriptions: Vec<Description>) {
        let has_ids = !self.mode.is_time() && self.mode.within.is_none();
        self.described = has_ids.then_some(Described { mode: self.position, new_ids, descriptions });
    }

    /// Records a count in the manifest.
    pub(super) fn count(&mut self, name: &str, count: usize) {
        *self.counts.entry(name.to_owned()).or_default() += count as u64;
    }

    /// The singular vectors and values of `matrix`, which has a row for each index.
    pub(super) fn spanning(&self, matrix: &Matrix) -> Extracted {
        Extracted::Features(Features::spanning(self.position, matrix))
    }

    /// Refuses a matrix of `columns` columns that would not fit, naming the `flag` that narrows it.
    pub(super) fn check_room(&self, columns: usize, flag: &str) -> Result<()> {
        let Mode { name, size, .. } = self.mode;
        if columns.saturating_mul(*size) <= MOST_VALUES {
            return Ok(());
        }
        Err(Error::usage(format!(
            "mode `{name}` has {size} ids, which leaves room for {} columns of features, not {columns}: use {flag}",
            MOST_VALUES / size
        )))
    }
}

/// The parser of `--dim`. The work grows with its square.
pub(super) fn dimension() -> clap::builder::RangedU64ValueParser<usize> {
    (1..=4096).into()
}
