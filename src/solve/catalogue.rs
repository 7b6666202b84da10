//! The list of methods, and how flags become each one's own settings.
//!
//! A method takes out of the flags those that it has a use for. Whatever is left was a mistake of the user's.

use std::mem::take;

use clap::builder::PossibleValue;

use super::flags::MethodFlags;
use tcsi_messages::{Error, Progress, Result};
use tcsi_methods::{
    AltMin, AnyMethod, Auto, Baseline, Bayes, Cgsi, Controls, GeomCg, Ghoi, Halrtc, Kriging, Plain, Ranking, Rubik,
    Tfai, TuckerMethod, Tuned, Variant,
};
use tcsi_model::{Curve, Mode};
use tcsi_tensor::{Beta, Rank};

/// The rank, α and the iterations of a solve that chooses nothing, unless they are given.
const PLAIN_ALPHA: f64 = 1.0;
const PLAIN_RANK: usize = 10;
const PLAIN_ITERATIONS: usize = 300;

/// A method: its name, its help, and how it is set up.
#[derive(Debug, Clone, Copy)]
pub struct MethodName(&'static str, &'static str, fn(&mut Setup<'_>) -> Result<AnyMethod>);

#[rustfmt::skip]
const METHODS: &[MethodName] = &[
    MethodName("cgsi", "Riemannian conjugate gradients with side information, under the paper's tuned metric",
        |setup| setup.cgsi(Variant::Cgsi)),
    MethodName("ftcsi", "The same cost under the least-squares metric", |setup| setup.cgsi(Variant::Ftcsi)),
    MethodName("ftc", "The least-squares metric, with no penalty for leaving the features",
        |setup| setup.cgsi(Variant::Ftc)),
    MethodName("bayes", "The same model sampled: the most accurate on ratings, with intervals", |setup| setup.bayes()),
    MethodName("kriging", "A Gaussian field of full rank, for images, grids and sensor tables, with intervals",
        |setup| setup.kriging()),
    MethodName("autoregression", "Each series from its own past and its cycles, with shocks that the series share",
        |_| Ok(AnyMethod::Autoregression)),
    MethodName("auto", "The best blend of the methods above, by validation; in a table, a blend for each variable",
        |setup| setup.auto()),
    MethodName("ranking", "Scores of which items a user will choose, from clicks or ratings: the model for lists",
        |setup| setup.ranking()),
    MethodName("geomcg", "Baseline: conjugate gradients on the embedded manifold", |setup| {
        let beta = setup.descent();
        setup.baseline(None, move |_| GeomCg { beta })
    }),
    MethodName("altmin", "Baseline: alternating ridge least squares", |setup| {
        let ridge = setup.flags.ridge.take();
        setup.baseline(Some(("ridge", AltMin::RIDGE, ridge.is_none())), move |tuned| AltMin { ridge: tuned.or(ridge) })
    }),
    MethodName("tfai", "Baseline: Tucker with graph-Laplacian regularisation", |setup| {
        let ((weight, alpha), beta) = (setup.tunable_alpha(Tfai::ALPHA)?, setup.descent());
        setup.baseline(Some(weight), move |tuned| Tfai { alpha: alpha(tuned), beta })
    }),
    MethodName("halrtc", "Baseline: the sum of nuclear norms, on a dense tensor", |setup| setup.baseline(None, |_| Halrtc)),
    MethodName("ghoi", "Baseline: orthogonal iteration with a trace norm on the core", |setup| {
        let shrink = setup.flags.shrink.take();
        setup.baseline(Some(("shrink", Ghoi::SHRINK, shrink.is_none())), move |tuned| Ghoi { shrink: tuned.or(shrink) })
    }),
    MethodName("rubik", "Baseline: guided non-negative CP", |setup| {
        let (weight, alpha) = setup.tunable_alpha(Rubik::ALPHA)?;
        setup.baseline(Some(weight), move |tuned| Rubik { alpha: alpha(tuned) })
    }),
];

/// The flags that no method has taken yet, and the tensor that they are checked against.
struct Setup<'a> {
    name: &'static str,
    flags: MethodFlags,
    controls: Controls,
    modes: &'a [Mode],
    has_features: &'a [bool],
    /// The flags that are accepted, and change nothing.
    idle: Vec<&'static str>,
}

/// The weight that `--tune` chooses: its flag, its default, and whether it is left open and weighs anything.
type Weight = (&'static str, f64, bool);

/// For each mode, its α if that is given.
type Alphas = Vec<Option<f64>>;

impl MethodName {
    pub fn find(name: &str) -> Result<Self> {
        let names = || METHODS.iter().map(|method| method.0).collect::<Vec<_>>().join(", ");
        let found = METHODS.iter().copied().find(|method| method.0 == name);
        found.ok_or_else(|| Error::usage(format!("there is no method {name:?}; the methods are {}", names())))
    }

    pub fn name(self) -> &'static str {
        self.0
    }

    /// The method as `flags` set it, for a tensor of these `modes`.
    pub(super) fn set_up(
        self,
        mut flags: MethodFlags,
        modes: &[Mode],
        has_features: &[bool],
        progress: &dyn Progress,
    ) -> Result<(AnyMethod, Controls)> {
        flags.check_numbers()?;
        let Self(name, _, build) = self;
        let (seed, transform, max_seconds) = (take(&mut flags.seed), flags.transform.take(), flags.max_seconds.take());
        let controls = Controls { seed, transform, max_seconds, ..Controls::default() };
        let mut setup = Setup { name, flags, controls, modes, has_features, idle: Vec::new() };
        let (method, Setup { mut flags, controls, mut idle, .. }) = (build(&mut setup)?, setup);
        // Every method accepts these, since released versions did.
        idle.extend(flags.tolerance.take().map(|_| "tolerance"));
        idle.extend(flags.beta.take().map(|_| "beta"));
        idle.extend(flags.draws.take().map(|_| "draws"));
        if let Some((flag, _)) = flags.given().first() {
            return Err(Error::usage(format!("--method {name} does not take --{flag}")));
        }
        idle.iter().for_each(|flag| progress.warn(&format!("--method {name} has no use for --{flag}")));
        Ok((method, controls))
    }
}

impl Setup<'_> {
    fn cgsi(&mut self, variant: Variant) -> Result<AnyMethod> {
        let (plain, has_alpha) = (self.flags.plain, variant != Variant::Ftc);
        if plain && (self.flags.shrink.is_some() || self.flags.offsets.is_some()) {
            let other = if self.flags.shrink.is_some() { "shrink" } else { "offsets" };
            return Err(Error::usage(format!("--method {} takes --plain or --{other}, but not both", self.name)));
        }
        self.idle.extend((!has_alpha && self.flags.alpha.is_some()).then_some("alpha"));
        let (rank, ((flag, default, is_open), alpha)) = (self.rank()?, self.tunable_alpha(PLAIN_ALPHA)?);
        let cgsi = Cgsi {
            variant,
            plain,
            offsets: self.flags.offsets.take(),
            rank: rank.or_else(|| plain.then(|| self.plain_rank())),
            alpha: Vec::new(),
            shrink: self.flags.shrink.take(),
            ridge: self.flags.ridge.take().unwrap_or(0.0),
            iterations: self.flags.max_iter.take().or(plain.then_some(PLAIN_ITERATIONS)),
            beta: self.descent(),
            searches_all: take(&mut self.flags.search_all),
        };
        // Without `--plain`, its own search chooses α.
        let weight = has_alpha.then_some((flag, default, is_open && plain));
        Ok(self.tuned(weight, move |tuned| Box::new(Cgsi { alpha: alpha(tuned), ..cgsi.clone() })))
    }

    fn bayes(&mut self) -> Result<AnyMethod> {
        let bayes = Bayes::new(self.rank()?, self.flags.max_iter.take(), self.flags.draws.take(), self.modes);
        Ok(AnyMethod::Tucker(Box::new(bayes)))
    }

    fn kriging(&mut self) -> Result<AnyMethod> {
        let find = |names: Vec<String>| {
            if names == ["none"] {
                Ok(Vec::new())
            } else {
                names.iter().map(|name| Mode::find(self.modes, name)).collect()
            }
        };
        let (learned, rounds) = (self.flags.learn.take().map(find).transpose()?, self.flags.max_iter.take());
        Ok(AnyMethod::Kriging(Kriging { learned, rounds, keeps_values: self.controls.transform.is_some() }))
    }

    fn auto(&mut self) -> Result<AnyMethod> {
        self.controls.tolerance = self.flags.tolerance.take();
        Ok(AnyMethod::Auto(Auto { keeps_values: self.controls.transform.is_some(), draws: self.flags.draws.take() }))
    }

    fn ranking(&mut self) -> Result<AnyMethod> {
        if self.controls.transform.is_some_and(|curve| curve != Curve::None) {
            return Err(Error::usage("--method ranking does not take --transform; --value-power weighs its values"));
        }
        let (alpha, MethodFlags { ranking, rank, ridge, plain, .. }) = (self.alpha()?, &mut self.flags);
        let own = take(ranking).settings();
        Ok(AnyMethod::Ranking(Ranking { own, rank: rank.take(), alpha, ridge: ridge.take(), plain: take(plain) }))
    }

    /// The baseline that `at` makes, from its `weight` if that is tuned.
    fn baseline<B: Baseline + 'static>(
        &mut self,
        weight: Option<Weight>,
        at: impl Fn(Option<f64>) -> B + 'static,
    ) -> Result<AnyMethod> {
        let (rank, offsets) =
            (self.rank()?.unwrap_or_else(|| self.plain_rank()), self.flags.offsets.take() == Some(true));
        let iterations = self.flags.max_iter.take().unwrap_or(PLAIN_ITERATIONS);
        Ok(self.tuned(weight, move |tuned| {
            Box::new(Plain { baseline: at(tuned), rank: rank.clone(), offsets, iterations })
        }))
    }

    /// One of the paper's methods, which share these flags. `at` makes it, from its `weight` if that is tuned.
    fn tuned(&mut self, weight: Option<Weight>, at: impl Fn(Option<f64>) -> Box<TuckerMethod> + 'static) -> AnyMethod {
        (self.controls.train_nrmse, self.flags.monitor, self.flags.plain) =
            (self.flags.train_nrmse.take(), false, false);
        let tune = take(&mut self.flags.tune);
        self.idle.extend((tune && weight.is_none()).then_some("tune"));
        AnyMethod::Tucker(match weight {
            Some((flag, default, true)) if tune => {
                Box::new(Tuned { flag, default, method_at: Box::new(move |weight| at(Some(weight))) })
            }
            _ => at(None),
        })
    }

    /// Takes the flags of conjugate gradients.
    fn descent(&mut self) -> Beta {
        self.controls.tolerance = self.flags.tolerance.take();
        self.flags.beta.take().unwrap_or_default()
    }

    fn rank(&mut self) -> Result<Option<Rank>> {
        let (shape, names) = (Mode::shape(self.modes), Mode::names(self.modes));
        self.flags.rank.take().map(|rank| Rank::new(&rank, &shape, &names)).transpose()
    }

    fn plain_rank(&self) -> Rank {
        Rank::at_most(&vec![PLAIN_RANK; self.modes.len()], &Mode::shape(self.modes))
    }

    fn alpha(&mut self) -> Result<Alphas> {
        let unset = Ok(vec![None; self.modes.len()]);
        self.flags.alpha.take().map_or(unset, |alpha| alpha.by_mode(self.modes, self.has_features))
    }

    /// α as a weight, and the α of each mode at a tuned value of it.
    fn tunable_alpha(&mut self, default: f64) -> Result<(Weight, impl Fn(Option<f64>) -> Alphas + use<>)> {
        let (is_open, given) = (self.flags.alpha.is_none() && self.has_features.contains(&true), self.alpha()?);
        Ok((("alpha", default, is_open), move |tuned: Option<f64>| given.iter().map(|own| own.or(tuned)).collect()))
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
