//! `--split new-ids`: some ids of one mode are held out, with all their entries.

use std::ops::Range;

use tcsi_messages::{Error, Result};
use tcsi_model::Mode;
use tcsi_tensor::Key;

#[derive(Debug, Clone, Default, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct NewIdOptions {
    /// The mode whose ids --split new-ids holds out
    #[arg(long, value_name = "MODE")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) new_mode: Option<String>,
}

pub(super) struct HeldIds {
    pub(super) mode: usize,
    /// By index.
    pub(super) is_held: Vec<bool>,
}

impl NewIdOptions {
    /// Refuses either flag without the other.
    pub(super) fn check(&self, is_asked_for: bool) -> Result<()> {
        match (&self.new_mode, is_asked_for) {
            (None, true) => Err(Error::usage("--split new-ids needs --new-mode, the mode whose ids are held out")),
            (Some(_), false) => Err(Error::usage("--new-mode needs --split new-ids")),
            _ => Ok(()),
        }
    }

    /// If a mode is named: its ids in a random order, of which those in this range of `shares` are held out.
    pub(super) fn draw(&self, modes: &[Mode], shares: Range<f64>, seed: u64) -> Result<Option<HeldIds>> {
        let Some(name) = &self.new_mode else { return Ok(None) };
        let mode = Mode::find(modes, name).map_err(|error| Error::usage(format!("--new-mode: {error}")))?;
        if modes[mode].is_time() || modes[mode].within.is_some() {
            return Err(Error::usage(format!("--new-mode: `{name}` is time; --split time holds out the latest")));
        }
        let (size, key) = (modes[mode].size, Key::new(seed, "new ids"));
        let [first, end] = [shares.start, shares.end].map(|share| (share * size as f64).round() as usize);
        if first == end || end - first == size {
            let cause = if first == end { "none would be held out" } else { "none would be left to train on" };
            return Err(Error::usage(format!(
                "of the {size} ids of `{name}`, {cause}; see --test-fraction and --folds"
            )));
        }
        let (mut order, mut is_held) = (Vec::from_iter(0..size), vec![false; size]);
        order.sort_by_cached_key(|&index| key.child(index as u64).uniform().to_bits());
        order[first..end].iter().for_each(|&index| is_held[index] = true);
        Ok(Some(HeldIds { mode, is_held }))
    }
}
