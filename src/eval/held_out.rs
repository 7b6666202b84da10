//! The pass over the test entries, one row group at a time.

use foldhash::HashSet;

use super::accuracy::{Accuracy, Outcomes};
use super::breakdown::ById;
use super::metrics::Metrics;
use super::predictions::PredictionRows;
use super::ranking::RankingTest;
use super::spectra::Spectra;
use super::{Eval, lists_only, new_ids, summary};
use tcsi_artifact::{Dataset, Part};
use tcsi_formats::rows::Output;
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::{Model, Origin};
use tcsi_tensor::{Cells, Entries, NO_INDEX, ORDERS};

impl Eval {
    /// Scores `model` on the test entries, and writes each prediction to `output` if there is one.
    pub(super) fn score_into(
        &self,
        dataset: &Dataset,
        model: &Model,
        mut output: Option<&mut Output<'_>>,
        progress: &dyn Progress,
    ) -> Result<Metrics> {
        if !model.gives_values() {
            if !self.by.is_empty() {
                return Err(Error::usage("--by breaks errors down, and a ranking model predicts no values"));
            }
            return lists_only::score(self, dataset, model, progress);
        }
        let test = dataset.entries(Part::Test)?;
        let is_cube = dataset.summary.origin == Origin::Cube;
        let fibers = model.reference_fibers.as_ref().map(Fibers::new);
        let mut accuracy = Accuracy::new(model, self.seed);
        let mut by_id = ById::new(dataset, model, &self.by)?;
        let mut spectra = is_cube.then(|| Spectra::new(&dataset.shape())).flatten();
        let mut ranking = RankingTest::new(&self.ranking, model);

        let mut tally = |entries: Entries| {
            let unseen = if let Some(fibers) = &fibers { fibers.entries_outside(&entries) } else { entries };
            let outcomes = Outcomes::new(model, unseen);
            accuracy.add(&outcomes);
            by_id.add(&outcomes);
            spectra.iter_mut().for_each(|spectra| spectra.add(&outcomes));
            ranking.iter_mut().for_each(|ranking| ranking.add(&outcomes.truth));
            outcomes
        };
        let rows = PredictionRows::new(dataset, model)?;
        let mut write = |outcomes| output.as_mut().map_or(Ok(()), |output| output.write(rows.of(outcomes)));

        progress.begin("scoring", Some(test.len() as u64));
        let mut done = 0;
        // Each group is written while the next is scored. Starting with no entries gives the predictions
        // their columns even if no group follows.
        let mut scored = tally(Entries::with_capacity(model.modes().len(), 0));
        for entries in test.batches() {
            let (entries, mut next) = (entries?, None);
            done += entries.len() as u64;
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| next = Some(tally(entries)));
                write(scored)
            })?;
            scored = next.expect("a scope waits for its tasks");
            progress.advance(done, "");
        }
        write(scored)?;
        let ranking = ranking.map(|ranking| ranking.score(dataset, &test, self.seed, progress)).transpose()?.flatten();
        let new_ids = new_ids::score(self, dataset, model)?;
        progress.end();

        let [all, warm, cold] = accuracy.scores();
        let metrics = Metrics {
            psnr: accuracy.psnr().filter(|_| is_cube),
            spectral_angle: spectra.and_then(|spectra| spectra.mean_angle()),
            left_out: done - all.count,
            difference: accuracy.difference(),
            history: accuracy.history(),
            expected: model.summary.expected,
            worse_than_own_mean: by_id.laggards(),
            by: by_id.breakdowns(),
            all,
            warm,
            cold,
            ranking,
            new_ids,
            lists_only: false,
        };
        summary::warnings(&metrics).iter().for_each(|warning| progress.warn(warning));
        Ok(metrics)
    }
}

/// A cell's indices, padded to the highest order.
type Address = [u32; *ORDERS.end()];

/// Fibers whose values the features have seen.
struct Fibers {
    free_modes: Vec<usize>,
    addresses: HashSet<Address>,
}

impl Fibers {
    fn new(fibers: &Cells) -> Self {
        Self {
            free_modes: (0..fibers.order()).filter(|&mode| fibers.indices[mode].contains(&NO_INDEX)).collect(),
            addresses: (0..fibers.len()).map(|k| address(fibers, k)).collect(),
        }
    }

    fn entries_outside(&self, entries: &Entries) -> Entries {
        let on_a_fiber = |k: u32| {
            self.free_modes.iter().any(|&mode| {
                let mut fiber = address(&entries.cells, k as usize);
                fiber[mode] = NO_INDEX;
                self.addresses.contains(&fiber)
            })
        };
        entries.select(&(0..entries.len() as u32).filter(|&k| !on_a_fiber(k)).collect::<Vec<_>>())
    }
}

fn address(cells: &Cells, k: usize) -> Address {
    std::array::from_fn(|mode| cells.indices.get(mode).map_or(0, |indices| indices[k]))
}
