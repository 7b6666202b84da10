//! What a user can ask of a method. Each field is a flag of `solve`.

use std::str::FromStr;

use serde::Serialize;

use super::methods::ranking::RankingFlags;
use crate::artifact::{Curve, Mode};
use crate::error::{Error, Result};
use crate::tensor::Beta;

#[derive(Debug, Clone, clap::Parser, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Request {
    /// The multilinear rank: a number for each mode, or one for all [default: chosen on validation entries; 10 with --plain]
    #[arg(long, value_name = "R,R,..", value_delimiter = ',')]
    pub(crate) rank: Option<Vec<usize>>,
    /// How strongly factors are held to their features: one number, or pairs such as movie=0.1,user=0.01
    /// [default: chosen; 1 with --plain]
    #[arg(long, value_name = "A")]
    pub(crate) alpha: Option<Alpha>,
    /// The weight of the trace norm, which keeps the model from fitting noise [default: chosen]
    #[arg(long, value_name = "MU", value_parser = not_negative)]
    pub(crate) shrink: Option<f64>,
    /// Fit a mean and effects for each id first, and the Tucker model to what they leave [default: chosen]
    #[arg(long, value_name = "BOOL", conflicts_with = "plain")]
    pub(crate) offsets: Option<bool>,
    /// The ridge on the core
    #[arg(long, value_name = "LAMBDA", value_parser = not_negative)]
    pub(crate) ridge: Option<f64>,
    /// Fit a function of the values, and undo it in the predictions [default: chosen by kriging and auto; else none]
    #[arg(long, value_enum)]
    pub(crate) transform: Option<Curve>,
    /// The modes whose bases kriging learns, or `none`; the others get cosines [default: chosen]
    #[arg(long, value_name = "MODE,..", value_delimiter = ',')]
    pub(crate) learn: Option<Vec<String>>,
    /// The paper's model exactly: no offsets, no shrinkage and no validation
    #[arg(long)]
    pub(crate) plain: bool,
    /// With --plain or a baseline: choose the method's one weight (--alpha, --ridge or --shrink) on validation entries, unless it is given
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) tune: bool,
    /// Search for the settings on every entry. Without it, millions of entries are searched on a sample of their users
    #[arg(long, conflicts_with = "plain")]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) search_all: bool,
    /// The most iterations, the sweeps of bayes or the rounds of kriging [default: chosen; 300 with --plain; 100 to 600 sweeps]
    #[arg(long, value_name = "N")]
    pub(crate) max_iter: Option<usize>,
    /// Stop at the first iteration that ends after this many seconds. A search gets half of them
    #[arg(long, value_name = "S", value_parser = not_negative)]
    pub(crate) max_seconds: Option<f64>,
    /// Stop when the gradient norm, relative to the values, is this small
    #[arg(long, value_name = "T", default_value_t = 1e-9, value_parser = not_negative)]
    pub(crate) tolerance: f64,
    /// Stop when the error on the training entries, relative to their values, is this small
    #[arg(long, value_name = "E", value_parser = not_negative)]
    pub(crate) train_nrmse: Option<f64>,
    /// The rule for the conjugate direction
    #[arg(long, value_enum, default_value_t = Beta::PolakRibiere)]
    pub(crate) beta: Beta,
    /// The posterior draws that a model of --method bayes keeps for its intervals
    #[arg(long, value_name = "N", default_value_t = 12, value_parser = clap::value_parser!(u32).range(2..=1000))]
    pub(crate) draws: u32,
    /// The seed of the start, the validation entries and the sampler
    #[arg(long, default_value_t = 0)]
    pub(crate) seed: u64,
    /// Add each iteration's test error to the trace, for convergence plots. It changes no other number
    #[arg(long)]
    pub(crate) monitor: bool,
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) ranking: RankingFlags,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Alpha {
    Everywhere(f64),
    ByMode(indexmap::IndexMap<String, f64>),
}

impl Default for Request {
    fn default() -> Self {
        clap::Parser::parse_from(["solve"])
    }
}

impl Request {
    /// The flags that are given, of those that only some methods take.
    pub(super) fn given(&self) -> impl Iterator<Item = &'static str> {
        let flags = [
            ("rank", self.rank.is_some()),
            ("alpha", self.alpha.is_some()),
            ("shrink", self.shrink.is_some()),
            ("ridge", self.ridge.is_some()),
            ("offsets", self.offsets.is_some()),
            ("learn", self.learn.is_some()),
            ("max-iter", self.max_iter.is_some()),
            ("plain", self.plain),
            ("tune", self.tune),
            ("search-all", self.search_all),
            ("train-nrmse", self.train_nrmse.is_some()),
            ("monitor", self.monitor),
        ];
        flags.into_iter().filter_map(|(flag, given)| given.then_some(flag)).chain(self.ranking.given())
    }
}

impl Alpha {
    /// The α that is given for each mode, if any. Only a mode that `has_features` can be named.
    pub(crate) fn by_mode(&self, modes: &[Mode], has_features: &[bool]) -> Result<Vec<Option<f64>>> {
        let pairs = match self {
            Self::Everywhere(alpha) => return Ok(vec![Some(*alpha); modes.len()]),
            Self::ByMode(pairs) => pairs,
        };
        let mut given = vec![None; modes.len()];
        for (name, &alpha) in pairs {
            let mode = Mode::find(modes, name).map_err(|error| Error::usage(format!("--alpha: {error}")))?;
            if alpha > 0.0 && !has_features[mode] {
                return Err(Error::usage(format!("--alpha: mode `{name}` has no features, so its α can only be 0")));
            }
            given[mode] = Some(alpha);
        }
        Ok(given)
    }
}

impl FromStr for Alpha {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if !text.contains('=') {
            return not_negative(text).map(Self::Everywhere);
        }
        let mut pairs = indexmap::IndexMap::new();
        for pair in text.split(',') {
            let (name, number) =
                pair.rsplit_once('=').ok_or_else(|| format!("`{pair}` is not of the form mode=number"))?;
            if pairs.insert(name.trim().to_owned(), not_negative(number)?).is_some() {
                return Err(format!("mode `{name}` is given twice"));
            }
        }
        Ok(Self::ByMode(pairs))
    }
}

pub(super) fn not_negative(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|number| (0.0..=1e30).contains(number));
    number.ok_or_else(|| format!("`{text}` is not a number from 0 to 1e30"))
}
