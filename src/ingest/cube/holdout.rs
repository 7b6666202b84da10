//! Which of a cube's entries are training entries.

use std::ops::Range;

use crate::folds::FoldOptions;
use crate::new_ids::{HeldIds, NewIdOptions};
use tcsi_messages::{Error, Result};
use tcsi_model::{Mode, Split};
use tcsi_tensor::{Key, Rank};

/// The rank of the paper's hyperspectral experiments. Modes after the third take its last number.
const PAPER_RANK: [usize; 3] = [30, 30, 6];
const TEST_FRACTION: f64 = 0.2;

#[derive(Debug, Clone, Default, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Holdout {
    /// Train on this share of the entries, drawn at random, and test on the rest
    #[arg(long, value_name = "SHARE", value_parser = parse_share, conflicts_with_all = ["oversampling", "test_fraction", "folds"])]
    observed: Option<f64>,

    /// Train on this many entries for each free parameter of a tensor of --rank, and test on the rest
    #[arg(long, value_name = "RATIO", value_parser = parse_ratio, conflicts_with_all = ["test_fraction", "folds"])]
    oversampling: Option<f64>,

    /// The rank that --oversampling counts with [default: 30,30,6, cut to the shape]
    #[arg(long, value_delimiter = ',')]
    rank: Vec<usize>,

    /// How to choose test entries [default: none, unless a flag holds entries out]
    #[arg(long)]
    split: Option<CubeSplit>,

    #[command(flatten)]
    #[serde(flatten)]
    new_ids: NewIdOptions,

    /// The share of the entries to hold out at random, or of the ids [default: 0.2 with a --split]
    #[arg(long, value_name = "SHARE", value_parser = parse_share, conflicts_with = "folds")]
    pub test_fraction: Option<f64>,

    #[command(flatten)]
    #[serde(flatten)]
    folds: FoldOptions,

    /// The seed of the random choice of entries
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
}

/// The splits that need no time.
#[derive(Debug, Clone, Copy, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
enum CubeSplit {
    /// Cells at random
    Random,
    /// No test entries
    None,
    /// All the entries of some positions of --new-mode
    NewIds,
}

/// Draws an exact number of entries in one pass, each subset being equally likely: Knuth's
/// selection sampling. It never sees a value.
pub(super) struct Lottery {
    key: Key,
    wanted: u64,
    left: u64,
    /// The lots of the fold that is held out instead.
    fold: Option<Range<f64>>,
    /// The positions that are held out instead.
    pub(super) ids: Option<HeldIds>,
}

impl Holdout {
    fn fold(&self) -> Result<Option<Range<f64>>> {
        self.folds.lots(!matches!(self.split, Some(CubeSplit::None)))
    }

    pub(super) fn split(&self) -> Result<Split> {
        let sampled = self.fold()?.is_some() || self.observed.or(self.oversampling).is_some();
        self.new_ids.check(matches!(self.split, Some(CubeSplit::NewIds)))?;
        match self.split {
            Some(CubeSplit::NewIds) if self.observed.or(self.oversampling).is_some() => Err(Error::usage(
                "--split new-ids holds out whole positions, and --observed and --oversampling single cells",
            )),
            Some(CubeSplit::NewIds) => Ok(Split::NewIds),
            Some(CubeSplit::None) if sampled => {
                Err(Error::usage("--split none holds nothing out, which --observed and --oversampling do"))
            }
            Some(CubeSplit::None) => Ok(Split::None),
            Some(CubeSplit::Random) => Ok(Split::Random),
            None if sampled || self.test_fraction.is_some() => Ok(Split::Random),
            None => Ok(Split::None),
        }
    }

    /// The choice of training entries among the `present` ones.
    pub(super) fn selection(&self, present: u64, modes: &[Mode]) -> Result<Lottery> {
        let wanted = match (self.observed, self.oversampling) {
            (Some(share), _) => share * present as f64,
            (_, Some(ratio)) => self.oversampled(ratio, present, modes)?,
            _ if self.split()? == Split::None => present as f64,
            _ => (1.0 - self.test_fraction.unwrap_or(TEST_FRACTION)) * present as f64,
        };
        let (fold, share) = (self.fold()?, self.test_fraction.unwrap_or(TEST_FRACTION));
        let ids = self.new_ids.draw(modes, fold.clone().unwrap_or(0.0..share), self.seed)?;
        match wanted.round() as u64 {
            0 => Err(Error::usage(format!("none of the {present} entries would be left to train on: hold fewer out"))),
            wanted => Ok(Lottery { key: Key::new(self.seed, "cube split"), wanted, left: present, fold, ids }),
        }
    }

    /// |Ω| = `ratio` × (Σ (nᵢrᵢ − rᵢ²) + Π rᵢ).
    fn oversampled(&self, ratio: f64, present: u64, modes: &[Mode]) -> Result<f64> {
        let shape = Mode::shape(modes);
        let rank = if self.rank.is_empty() {
            Rank::at_most(&(0..shape.len()).map(|mode| PAPER_RANK[mode.min(2)]).collect::<Vec<_>>(), &shape)
        } else {
            Rank::new(&self.rank, &shape, &Mode::names(modes))?
        };
        let parameters = rank.free_parameters(&shape) as f64;
        let wanted = (ratio * parameters).round();
        if wanted > present as f64 {
            return Err(Error::usage(format!(
                "--oversampling {ratio} at rank {:?} needs {wanted} entries, and the cube has {present}: \
                 lower it to {} or less, or lower --rank",
                &rank[..],
                (100.0 * present as f64 / parameters).floor() / 100.0
            )));
        }
        Ok(wanted)
    }
}

impl Lottery {
    /// Whether the next entry, which is in `cell`, is a training entry.
    #[inline]
    pub(super) fn takes_next(&mut self, cell: &[usize]) -> bool {
        if let Some(HeldIds { mode, is_held }) = &self.ids {
            return !is_held[cell[*mode]];
        }
        let lot = self.key.child(self.left).uniform();
        let taken = lot * (self.left as f64) < self.wanted as f64;
        self.left -= 1;
        if let Some(fold) = &self.fold {
            return !fold.contains(&lot);
        }
        self.wanted -= u64::from(taken);
        taken
    }
}

fn parse_share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("give a share from 0 to 1")
}

fn parse_ratio(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|ratio: &f64| ratio.is_finite() && *ratio > 0.0).ok_or("give a number above 0")
}
