//! The step after any fit: for each mode that has side information, a rule for its new ids, and those ids placed by it.
//!
//! `left_out` predicts known ids from the others, and `choice` takes the kernels that do that best.
//! `projection` adds a description that it learns.

mod choice;
mod left_out;
mod projection;

use indexmap::IndexSet;

use self::left_out::LeftOut;
use tcsi_messages::{Progress, Result};
use tcsi_model::{Axis, DatasetSummary, Described, Description, Model, Peers, Placement, PlacingRule, Space, Split};
use tcsi_tensor::EntryGroups;

/// A mode has a long tail if this many of its ids have a single entry.
const LONG_TAIL: usize = 500;

pub(crate) struct Placing<'a> {
    pub(crate) summary: &'a DatasetSummary,
    pub(crate) train: &'a dyn EntryGroups,
    /// Whether the dataset's own ids stay as the method has left them, as a published method's do.
    pub(crate) keeps_own_ids: bool,
    pub(crate) seed: u64,
    pub(crate) progress: &'a dyn Progress,
}

impl Placing<'_> {
    pub(crate) fn run(&self, model: &mut Model, mut described: Vec<Described>) -> Result<()> {
        described.retain(|own| !own.descriptions.is_empty() && model.reads(own.mode));
        if described.is_empty() {
            return Ok(());
        }
        model.prepare_to_place(self.train)?;
        for mode in 0..model.modes().len() {
            let own: Vec<Described> = described.extract_if(.., |own| own.mode == mode).collect();
            if !own.is_empty() {
                self.place_mode(model, mode, own)?;
            }
        }
        Ok(())
    }

    fn place_mode(&self, model: &mut Model, mode: usize, described: Vec<Described>) -> Result<()> {
        let (own, progress) = (model.modes()[mode].clone(), self.progress);
        progress.begin(&format!("placing new ids of {}", own.name), None);
        let (mut new_ids, mut descriptions) = joined(described, own.size);
        let rule = PlacingRule::averaging(mode, self.peers(model, mode));
        let left_out = LeftOut::draw(model, &rule, self.train, self.seed)?;
        let mut counts = model.counts[mode].clone();
        counts.resize(own.size + new_ids.len(), 0);
        let trust = rule.peers.trust(&counts);
        let (projection, as_new) = projection::of(&descriptions, &left_out, &trust).unzip();
        descriptions.extend(projection);
        let mut spaces: Vec<Space<'_>> =
            descriptions.iter().map(|description| Space::new(description, &trust)).collect();
        if let Some(as_new) = &as_new {
            spaces.last_mut().into_iter().for_each(|projection| projection.ask_from(as_new));
        }
        let (rule, expected) = choice::choose(rule, spaces, &trust, &left_out);
        drop(left_out);
        if self.summary.new_mode == Some(mode) {
            model.summary.expected = expected;
        }

        if let Err(error) = model.check_room(mode, new_ids.len()) {
            progress.warn(&format!("the ids that the dataset lacks stay unknown: {error}"));
            new_ids.clear();
            descriptions.iter_mut().for_each(|description| description.truncate(own.size));
        }
        model.add_ids(mode, new_ids);
        let counts = &model.counts[mode];
        // Positions have neighbours in their order, which are better than the average.
        let keeps_own = self.keeps_own_ids || (own.axis != Axis::Labels && rule.terms.is_empty());
        let indices = if keeps_own { own.size } else { 0 }..counts.len();
        let indices = indices.filter(|&index| counts[index] == 0).map(|index| index as u32).collect();
        let mixture = rule.mixture(&descriptions, counts, indices, progress);
        let placement = Placement::new(rule, descriptions, mixture);
        progress.end();
        if !placement.mixture.indices.is_empty() {
            placement.report(&own.name, &placement.mixture.indices, progress);
        }
        model.place(placement);
        Ok(())
    }

    /// A new id is asked about as often as it turns out to have values, so known ids count by their entries. But where a
    /// random split cuts a long tail, an id has no training entry because it is rare. And in lists a new item should score
    /// as a typical one does, and not as a hit.
    fn peers(&self, model: &Model, mode: usize) -> Peers {
        let (counts, DatasetSummary { split, new_mode, train, .. }) = (&model.counts[mode], self.summary);
        let has_tail = counts.contains(&0) && model.with_counts(mode, 1..=1).len() >= LONG_TAIL;
        if !model.gives_values() {
            return Peers::All;
        }
        if *split == Split::Random && *new_mode != Some(mode) && has_tail {
            return Peers::Rare;
        }
        let (mut counts, mut entries) = (counts.clone(), 0);
        counts.sort_unstable();
        let median = counts.into_iter().find(|&count| {
            entries += 2 * u64::from(count);
            entries >= *train
        });
        Peers::Busy { usual: median.unwrap_or(1) }
    }
}

/// The new ids of all that is `described`, in order, and each description with a row for the `size` own ids and those.
fn joined(described: Vec<Described>, size: usize) -> (Vec<String>, Vec<Description>) {
    let mut new_ids: IndexSet<String> = described.iter().flat_map(|own| &own.new_ids).cloned().collect();
    new_ids.sort_unstable();
    let mut all = Vec::new();
    for Described { new_ids: own, descriptions, .. } in described {
        let later = own.iter().map(|id| size + new_ids.get_index_of(id).expect("every id is listed"));
        let positions: Vec<u32> = (0..size).chain(later).map(|position| position as u32).collect();
        all.extend(descriptions.into_iter().map(|description| description.moved(&positions, size + new_ids.len())));
    }
    (new_ids.into_iter().collect(), all)
}
