//! The flags of `solve` that set a method. Each method takes those that it has a use for.

use std::str::FromStr;

use serde::{Serialize, Serializer};
use serde_yaml::Value;

use super::ranking_flags::RankingFlags;
use tcsi_artifact::one_of;
use tcsi_messages::{Error, Result};
use tcsi_methods::{Bayes, Controls};
use tcsi_model::{Curve, Mode};
use tcsi_tensor::Beta;

const CURVES: &[(&str, &str, Curve)] = &[
    ("none", "The values as they are", Curve::None),
    ("sqrt", "Their square roots, which suits counts", Curve::Sqrt),
    ("log", "Their logarithms, which suits heavy tails", Curve::Log),
];

const BETAS: &[(&str, &str, Beta)] = &[
    ("polak-ribiere", "Polak–Ribière, kept non-negative", Beta::PolakRibiere),
    ("fletcher-reeves", "Fletcher–Reeves, with Powell's restarts", Beta::FletcherReeves),
];

#[derive(Debug, Clone, Default, clap::Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct MethodFlags {
    /// The multilinear rank: a number for each mode, or one for all [default: chosen on validation entries; 10 with --plain]
    #[arg(long, value_name = "R,R,..", value_delimiter = ',')]
    pub rank: Option<Vec<usize>>,
    /// How strongly factors are held to their features: one number, or pairs such as movie=0.1,user=0.01
    /// [default: chosen; 1 with --plain]
    #[arg(long, value_name = "A")]
    pub alpha: Option<Alpha>,
    /// The weight of the trace norm, which keeps the model from fitting noise [default: chosen]
    #[arg(long, value_name = "MU", value_parser = not_negative)]
    pub shrink: Option<f64>,
    /// Fit a mean and effects for each id first, and the Tucker model to what they leave [default: chosen]
    #[arg(long, value_name = "BOOL", conflicts_with = "plain")]
    pub offsets: Option<bool>,
    /// The ridge on the core
    #[arg(long, value_name = "LAMBDA", value_parser = not_negative)]
    pub ridge: Option<f64>,
    /// Fit a function of the values, and undo it in the predictions [default: chosen by kriging and auto; else none]
    #[arg(long, value_parser = one_of(CURVES))]
    pub transform: Option<Curve>,
    /// The modes whose bases kriging learns, or `none`; the others get cosines [default: chosen]
    #[arg(long, value_name = "MODE,..", value_delimiter = ',')]
    pub learn: Option<Vec<String>>,
    /// The paper's model exactly: no offsets, no shrinkage and no validation
    #[arg(long)]
    pub plain: bool,
    /// With --plain or a baseline: choose the method's one weight (--alpha, --ridge or --shrink) on validation entries, unless it is given
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub tune: bool,
    /// Search for the settings on every entry. Without it, millions of entries are searched on a sample of their users
    #[arg(long, conflicts_with = "plain")]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub search_all: bool,
    /// The most iterations, the sweeps of bayes or the rounds of kriging [default: chosen; 300 with --plain; 100 to 600 sweeps]
    #[arg(long, value_name = "N")]
    pub max_iter: Option<usize>,
    /// Stop at the first iteration that ends after this many seconds. A search gets half of them
    #[arg(long, value_name = "S", value_parser = not_negative)]
    pub max_seconds: Option<f64>,
    /// Stop when the gradient norm, relative to the values, is this small [default: 1e-9]
    #[arg(long, value_name = "T", value_parser = not_negative)]
    #[serde(serialize_with = "tolerance_in_force")]
    pub tolerance: Option<f64>,
    /// Stop when the error on the training entries, relative to their values, is this small
    #[arg(long, value_name = "E", value_parser = not_negative)]
    pub train_nrmse: Option<f64>,
    /// The rule for the conjugate direction [default: polak-ribiere]
    #[arg(long, value_parser = one_of(BETAS))]
    #[serde(serialize_with = "beta_in_force")]
    pub beta: Option<Beta>,
    /// The posterior draws that a model of --method bayes keeps for its intervals [default: 12]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..=1000))]
    #[serde(serialize_with = "draws_in_force")]
    pub draws: Option<u32>,
    /// The seed of the start, the validation entries and the sampler
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Add each iteration's test error to the trace, for convergence plots. It changes no other number
    #[arg(long)]
    pub monitor: bool,
    #[command(flatten)]
    #[serde(flatten)]
    pub ranking: RankingFlags,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Alpha {
    Everywhere(f64),
    ByMode(indexmap::IndexMap<String, f64>),
}

impl MethodFlags {
    /// The flags that would change a manifest, by name.
    pub(super) fn given(&self) -> Vec<(String, Value)> {
        let [own, usual] = [self, &Self::default()].map(|own| serde_yaml::to_value(own).expect("flags are plain data"));
        let own = own.as_mapping().into_iter().flatten().filter(|&(flag, value)| usual[flag] != *value);
        own.map(|(flag, value)| (flag.as_str().unwrap_or_default().to_owned(), value.clone())).collect()
    }

    /// Holds the numbers to the range that the command line does, since a program sets them unparsed.
    pub(super) fn check_numbers(&self) -> Result<()> {
        for (flag, value) in self.given() {
            let by_mode = value.as_mapping().into_iter().flat_map(|pairs| pairs.values());
            for number in by_mode.chain([&value]).filter_map(Value::as_f64) {
                not_negative(&number.to_string()).map_err(|cause| Error::usage(format!("--{flag}: {cause}")))?;
            }
        }
        Ok(())
    }
}

fn tolerance_in_force<S: Serializer>(given: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    given.unwrap_or(Controls::TOLERANCE).serialize(serializer)
}

fn beta_in_force<S: Serializer>(given: &Option<Beta>, serializer: S) -> Result<S::Ok, S::Error> {
    given.unwrap_or_default().serialize(serializer)
}

fn draws_in_force<S: Serializer>(given: &Option<u32>, serializer: S) -> Result<S::Ok, S::Error> {
    given.unwrap_or(Bayes::DRAWS).serialize(serializer)
}

impl Alpha {
    pub fn by_name(pairs: &[(&str, f64)]) -> Self {
        Self::ByMode(pairs.iter().map(|&(mode, alpha)| (mode.to_owned(), alpha)).collect())
    }

    /// The α that is given for each mode, if any. Only a mode that `has_features` can be named.
    pub(super) fn by_mode(&self, modes: &[Mode], has_features: &[bool]) -> Result<Vec<Option<f64>>> {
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
