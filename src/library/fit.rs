//! What to fit, and how.

use std::time::Duration;

use super::{Features, Method, Options, Side, Table};
use tcsi_apply::{Extent, Limits};
use tcsi_formats::table::Width;
use tcsi_messages::Result;
use tcsi_model::Curve;
use tcsi_solve::{Alpha, MethodName, Solve};
use tcsi_tensor::Beta;

/// A method and its settings, which mean what the flags of `tcsi solve` do. What is not set is chosen on validation
/// entries. A setting that the method has no use for is an error or a warning, as its flag is.
#[derive(Debug, Clone)]
pub struct Fit {
    pub(super) solve: Solve,
    pub(super) features: Vec<Features>,
    pub(super) sides: Vec<Side>,
    pub(super) hold_out: Option<HoldOut>,
    /// The flags that it was made from, of which some say how the data is read.
    pub(super) options: Options,
    pub(super) deviations: bool,
    pub(super) marks: bool,
    pub(super) keep_missing: Option<String>,
    pub(super) limits: Limits,
}

/// The entries that are kept from a fit, for [`Model::evaluate`](crate::Model::evaluate). All but the first need a
/// [`Table`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum HoldOut {
    /// This share of the cells, at random.
    Random(f64),
    /// This share of the rows, from the latest.
    Latest(f64),
    /// This share of the rows of each id of the first mode, from the latest.
    LatestOfEach(f64),
    /// This share of the ids of the mode of this name, with all their rows.
    NewIds(String, f64),
    /// The rows of a second table with the same columns.
    Rows(Table),
}

/// Defines a method for each line, which sets one field.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident($value:ident: $type:ty) => $($field:ident).+ = $set:expr;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $value: $type) -> Self {
            self.$($field).+ = $set;
            self
        }
    )*};
}

impl Fit {
    /// A fit by `method`, with nothing set.
    pub fn new(method: Method) -> Self {
        let solve = Solve::new(MethodName::find(method.0).expect("a method has a name of the catalogue"));
        let (features, sides, hold_out, options, deviations, marks, keep_missing, limits) = Default::default();
        Self { solve, features, sides, hold_out, options, deviations, marks, keep_missing, limits }
    }

    /// The fit that the flags of `solve`, `ingest` and `complete` describe. Its method is `usual` unless they name one.
    pub fn from_options(usual: Method, options: &Options) -> Result<Self> {
        let (solve, FillingFlags { sd, filled, keep_missing, limits }) =
            (options.or("method", usual.0).parse(None)?, options.parse(None)?);
        Ok(Self {
            solve,
            options: options.clone(),
            deviations: sd,
            marks: filled,
            keep_missing,
            limits,
            ..Self::new(usual)
        })
    }

    /// Adds side information as plain numbers. A mode can have several sets.
    pub fn features(mut self, features: Features) -> Self {
        self.features.push(features);
        self
    }

    /// Adds side information that a recipe turns into numbers.
    pub fn sides(mut self, sides: impl IntoIterator<Item = Side>) -> Self {
        self.sides.extend(sides);
        self
    }

    /// Names a long table's columns of ids, of times and of values. With no `value`, each row is an event.
    pub fn columns(mut self, modes: &[&str], time: Option<&str>, value: Option<&str>) -> Self {
        let named = modes.iter().map(|&mode| ("mode", Some(mode))).chain([("time", time), ("value", value)]);
        for (role, column) in named.filter_map(|(role, column)| Some((role, column?))) {
            self.options = self.options.with(role, column);
        }
        self
    }

    /// Names a table's column of values, or an array's band, as one of categories.
    pub fn categorical(self, column: &str) -> Self {
        Self { options: self.options.with("categorical", column), ..self }
    }

    /// Names a table's column of values as one of angles.
    pub fn angle(self, column: &str) -> Self {
        Self { options: self.options.with("angle", column), ..self }
    }

    /// Whether its method fills each variable in its own terms.
    pub(super) fn takes_categories(&self) -> bool {
        [Method::AUTO.0, Method::AUTOREGRESSION.0].contains(&self.solve.method.name())
    }

    setters! {
        /// Keeps some entries from the fit, to score it on.
        hold_out(entries: HoldOut) => hold_out = Some(entries);
        /// Whether a completion also gives each cell's standard deviation.
        deviations(wanted: bool) => deviations = wanted;
        /// Whether a completion in memory also tells which values it has filled.
        marks(wanted: bool) => marks = wanted;
        /// Has a completion leave empty each gap of more steps or pixels than this.
        max_gap(steps: usize) => limits.max_gap = Some(Extent::Steps(steps));
        /// The same, by the time that a table's gap lasts.
        max_gap_time(time: Duration) => limits.max_gap = Some(Extent::Time(Width(time.as_millis().try_into().unwrap_or(i64::MAX))));
        /// Whether a completion fills only between a series' values, or in a raster's enclosed holes.
        inside(inside: bool) => limits.inside = inside;
        /// Has a completion leave missing the cells of an array that are missing all along this mode.
        keep_missing(mode: &str) => keep_missing = Some(mode.to_owned());
        /// The multilinear rank: a number for each mode, or one for all.
        rank(rank: &[usize]) => solve.flags.rank = Some(rank.to_vec());
        /// How strongly factors are held to their features.
        alpha(alpha: f64) => solve.flags.alpha = Some(Alpha::Everywhere(alpha));
        /// The same, by the name of the mode.
        alphas(alphas: &[(&str, f64)]) => solve.flags.alpha = Some(Alpha::by_name(alphas));
        /// The weight of the trace norm.
        shrink(shrink: f64) => solve.flags.shrink = Some(shrink);
        /// The ridge on the core.
        ridge(ridge: f64) => solve.flags.ridge = Some(ridge);
        /// Whether a mean and an effect for each id are fitted first.
        offsets(offsets: bool) => solve.flags.offsets = Some(offsets);
        /// The function of the values that is fitted.
        transform(curve: Curve) => solve.flags.transform = Some(curve);
        /// The modes whose bases kriging learns.
        learn(modes: &[&str]) => solve.flags.learn = Some(modes.iter().map(|&mode| mode.to_owned()).collect());
        /// The paper's model exactly: no offsets, no shrinkage and no validation.
        plain(plain: bool) => solve.flags.plain = plain;
        /// Whether the one weight of a plain model or a baseline is chosen on validation entries.
        tune(tune: bool) => solve.flags.tune = tune;
        /// Whether the search takes every entry, however many there are.
        search_all(all: bool) => solve.flags.search_all = all;
        /// The most iterations, or the sweeps of the Bayesian form.
        iterations(iterations: usize) => solve.flags.max_iter = Some(iterations);
        /// The seconds after which no iteration begins.
        max_seconds(seconds: f64) => solve.flags.max_seconds = Some(seconds);
        /// The gigabytes beyond which a problem is refused.
        max_memory(gigabytes: f64) => solve.max_memory = Some(gigabytes);
        /// The gradient norm, relative to the values, at which a descent stops.
        tolerance(tolerance: f64) => solve.flags.tolerance = Some(tolerance);
        /// The training error, relative to the values, at which a descent stops.
        train_nrmse(error: f64) => solve.flags.train_nrmse = Some(error);
        /// The rule for the conjugate direction.
        beta(beta: Beta) => solve.flags.beta = Some(beta);
        /// The posterior draws that the Bayesian form keeps for its intervals.
        draws(draws: u32) => solve.flags.draws = Some(draws);
        /// The seed of the held-out entries, the start, the validation entries and the sampler.
        seed(seed: u64) => solve.flags.seed = seed;
        /// For ranking: the power of a rating, or of an amount's logarithm, that weighs an entry.
        value_power(power: f64) => solve.flags.ranking.value_power = Some(power);
        /// For ranking: the days in which an entry loses half its weight.
        half_life(days: f64) => solve.flags.ranking.half_life = Some(days);
        /// For ranking: the power of a user's total weight by which their entries are divided.
        user_damping(power: f64) => solve.flags.ranking.user_damping = Some(power);
        /// For ranking: the same for an item.
        item_damping(power: f64) => solve.flags.ranking.item_damping = Some(power);
        /// For ranking: how much of the items' damping is undone in the scores.
        restore(share: f64) => solve.flags.ranking.restore = Some(share);
        /// For ranking: the weight of the components beyond the rank.
        tail(weight: f64) => solve.flags.ranking.tail = Some(weight);
        /// For ranking: how much less than their sum a user's items count when they are alike.
        saturation(alpha: f64) => solve.flags.ranking.saturation = Some(alpha);
        /// For ranking: the weight of an item's popularity in every score.
        popularity(weight: f64) => solve.flags.ranking.popularity = Some(weight);
        /// For ranking: the last days of the data, whose items are favoured.
        trend(days: f64) => solve.flags.ranking.trend = Some(days);
    }
}

/// The flags of `complete` that hold in memory too.
#[derive(clap::Args)]
struct FillingFlags {
    #[arg(long)]
    sd: bool,
    #[arg(long)]
    filled: bool,
    #[arg(long)]
    keep_missing: Option<String>,
    #[command(flatten)]
    limits: Limits,
}
