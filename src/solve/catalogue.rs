//! The list of methods, and how a request becomes each one's own settings.

use clap::builder::PossibleValue;

use super::auto::Auto;
use super::data::Outline;
use super::method::Method;
use super::methods::baselines::{AltMin, Baseline, GeomCg, Ghoi, Halrtc, Plain, Rubik, Tfai};
use super::methods::bayes::Bayes;
use super::methods::cgsi::{Cgsi, Variant};
use super::methods::kriging::Kriging;
use super::methods::ranking::{Ranking, RankingFlags};
use super::request::Request;
use super::tuning::Tuned;
use crate::artifact::Mode;
use crate::error::{Error, Result};
use crate::tensor::Rank;

/// The rank, α and the iterations of a solve that chooses nothing, unless they are given.
const PLAIN_ALPHA: f64 = 1.0;
const PLAIN_RANK: usize = 10;
const PLAIN_ITERATIONS: usize = 300;

/// The flags that every method with a Tucker model and a cost takes.
const TUCKER: &[&str] = &["rank", "offsets", "plain", "tune", "train-nrmse", "monitor", "max-iter"];
const WEIGHTS: &[&str] = &["alpha", "shrink", "ridge"];

/// A method: its name, its help, the optional flags that it takes, and how it is set up.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MethodName(&'static str, &'static str, &'static [&'static [&'static str]], Build);

type Build = fn(&Given) -> Box<dyn Method>;

#[rustfmt::skip]
const METHODS: &[MethodName] = &[
    MethodName("cgsi", "Riemannian conjugate gradients with side information, under the paper's tuned metric",
        &[TUCKER, WEIGHTS, &["search-all"]], |given| given.guided(|given| given.cgsi(Variant::Cgsi))),
    MethodName("ftcsi", "The same cost under the least-squares metric",
        &[TUCKER, WEIGHTS, &["search-all"]], |given| given.guided(|given| given.cgsi(Variant::Ftcsi))),
    MethodName("ftc", "The least-squares metric, with no penalty for leaving the features",
        &[TUCKER, WEIGHTS, &["search-all"]], |given| given.cgsi(Variant::Ftc)),
    MethodName("bayes", "The same model sampled: the most accurate on ratings, with intervals",
        &[&["rank", "max-iter"]], |given| Box::new(Bayes::new(given.rank.clone(), given.asked.max_iter, given.asked.draws, &given.modes))),
    MethodName("kriging", "A Gaussian field of full rank, for images, grids and sensor tables, with intervals",
        &[&["learn", "max-iter"]], |given| Box::new(Kriging { learned: given.learned.clone(), rounds: given.asked.max_iter, keeps_values: given.asked.transform.is_some() })),
    MethodName("auto", "The best blend of kriging, cgsi and bayes, by validation",
        &[], |given| Box::new(Auto { keeps_values: given.asked.transform.is_some(), draws: given.asked.draws })),
    MethodName("ranking", "Scores of which items a user will choose, from clicks or ratings: the model for lists",
        &[&["rank", "alpha", "ridge", "plain"], RankingFlags::NAMES], |given| given.ranking()),
    MethodName("geomcg", "Baseline: conjugate gradients on the embedded manifold",
        &[TUCKER], |given| given.plain(GeomCg { beta: given.asked.beta })),
    MethodName("altmin", "Baseline: alternating ridge least squares",
        &[TUCKER, &["ridge"]], |given| given.tuned(Weight::Ridge, AltMin::RIDGE, |given| given.plain(AltMin { ridge: given.asked.ridge }))),
    MethodName("tfai", "Baseline: Tucker with graph-Laplacian regularisation",
        &[TUCKER, &["alpha"]], |given| given.tuned(Weight::Alpha, Tfai::ALPHA, |given| given.plain(Tfai { alpha: given.alpha.clone(), beta: given.asked.beta }))),
    MethodName("halrtc", "Baseline: the sum of nuclear norms, on a dense tensor",
        &[TUCKER], |given| given.plain(Halrtc)),
    MethodName("ghoi", "Baseline: orthogonal iteration with a trace norm on the core",
        &[TUCKER, &["shrink"]], |given| given.tuned(Weight::Shrink, Ghoi::SHRINK, |given| given.plain(Ghoi { shrink: given.asked.shrink }))),
    MethodName("rubik", "Baseline: guided non-negative CP",
        &[TUCKER, &["alpha"]], |given| given.tuned(Weight::Alpha, Rubik::ALPHA, |given| given.plain(Rubik { alpha: given.alpha.clone() }))),
];

/// A request that has been checked against the tensor.
#[derive(Clone)]
struct Given {
    asked: Request,
    modes: Vec<Mode>,
    has_features: bool,
    rank: Option<Rank>,
    alpha: Vec<Option<f64>>,
    learned: Option<Vec<usize>>,
}

/// The weight that `--tune` chooses.
#[derive(Clone, Copy)]
enum Weight {
    Alpha,
    Ridge,
    Shrink,
}

impl MethodName {
    pub(crate) fn find(name: &str) -> Result<Self> {
        let names = || METHODS.iter().map(|method| method.0).collect::<Vec<_>>().join(", ");
        let found = METHODS.iter().copied().find(|method| method.0 == name);
        found.ok_or_else(|| Error::usage(format!("there is no method {name:?}; the methods are {}", names())))
    }

    pub(crate) fn name(self) -> &'static str {
        self.0
    }

    /// The method with the settings that are `asked` for, all of which it must take.
    pub(super) fn set_up(self, asked: &Request, outline: &Outline<'_>) -> Result<Box<dyn Method>> {
        let (Self(name, _, takes, build), Outline { modes, side, .. }) = (self, outline);
        // The rank of ranking is not that of a Tucker model.
        let rank = asked
            .rank
            .as_ref()
            .filter(|_| name != "ranking")
            .map(|rank| Rank::new(rank, &outline.shape(), &Mode::names(modes)))
            .transpose()?;
        let has_features: Vec<bool> = (0..modes.len()).map(|mode| side.columns(mode) > 0).collect();
        let alpha =
            asked.alpha.as_ref().map_or(Ok(vec![None; modes.len()]), |alpha| alpha.by_mode(modes, &has_features))?;
        let find = |names: &Vec<String>| {
            if *names == ["none"] { Ok(Vec::new()) } else { names.iter().map(|name| Mode::find(modes, name)).collect() }
        };
        let learned = asked.learn.as_ref().map(find).transpose()?;
        if asked.plain && asked.shrink.is_some() && takes.contains(&WEIGHTS) {
            return Err(Error::usage(format!("--method {name} takes --plain or --shrink, but not both")));
        }
        let (modes, has_features) = (modes.to_vec(), has_features.contains(&true));
        match asked.given().find(|flag| !takes.concat().contains(flag)) {
            Some(flag) => Err(Error::usage(format!("--method {name} does not take --{flag}"))),
            None => Ok(build(&Given { asked: asked.clone(), modes, has_features, rank, alpha, learned })),
        }
    }
}

impl Given {
    /// The method that `build` makes. Under `--tune` its `weight` is chosen, unless it is given or weighs nothing.
    fn tuned(&self, weight: Weight, default: f64, build: Build) -> Box<dyn Method> {
        let (flag, is_open) = match weight {
            Weight::Alpha => ("alpha", self.asked.alpha.is_none() && self.has_features),
            Weight::Ridge => ("ridge", self.asked.ridge.is_none()),
            Weight::Shrink => ("shrink", self.asked.shrink.is_none()),
        };
        if !(self.asked.tune && is_open) {
            return build(self);
        }
        let given = self.clone();
        let method_at = move |value: f64| {
            let mut given = given.clone();
            match weight {
                Weight::Alpha => given.alpha.fill(Some(value)),
                Weight::Ridge => given.asked.ridge = Some(value),
                Weight::Shrink => given.asked.shrink = Some(value),
            }
            build(&given)
        };
        Box::new(Tuned { flag, default, method_at: Box::new(method_at) })
    }

    /// A form of CGSI that has an α. Without `--plain`, its own search chooses that.
    fn guided(&self, build: Build) -> Box<dyn Method> {
        if self.asked.plain { self.tuned(Weight::Alpha, PLAIN_ALPHA, build) } else { build(self) }
    }

    fn cgsi(&self, variant: Variant) -> Box<dyn Method> {
        let Request { offsets, shrink, ridge, beta, plain, max_iter, .. } = self.asked;
        let (rank, iterations) = if plain {
            (Some(self.plain_rank()), max_iter.or(Some(PLAIN_ITERATIONS)))
        } else {
            (self.rank.clone(), max_iter)
        };
        Box::new(Cgsi {
            variant,
            plain,
            offsets,
            rank,
            alpha: self.alpha.clone(),
            shrink,
            ridge: ridge.unwrap_or(0.0),
            iterations,
            beta,
            searches_all: self.asked.search_all,
        })
    }

    fn ranking(&self) -> Box<dyn Method> {
        let Request { ranking: flags, rank, ridge, plain, transform, .. } = self.asked.clone();
        Box::new(Ranking { flags, rank, alpha: self.alpha.clone(), ridge, plain, curve: transform.unwrap_or_default() })
    }

    fn plain(&self, baseline: impl Baseline + 'static) -> Box<dyn Method> {
        let (offsets, iterations) =
            (self.asked.offsets.unwrap_or(false), self.asked.max_iter.unwrap_or(PLAIN_ITERATIONS));
        Box::new(Plain { baseline, rank: self.plain_rank(), offsets, iterations })
    }

    fn plain_rank(&self) -> Rank {
        self.rank
            .clone()
            .unwrap_or_else(|| Rank::at_most(&vec![PLAIN_RANK; self.modes.len()], &Mode::shape(&self.modes)))
    }
}

impl clap::ValueEnum for MethodName {
    fn value_variants<'a>() -> &'a [Self] {
        METHODS
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.0).help(self.1))
    }
}

impl serde::Serialize for MethodName {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.0)
    }
}
