//! Tensor completion with side information.
//!
//! For data in memory, build [`Entries`] and [`Features`], [`Fit`] a [`Model`], and predict with it.
//!
//! ```
//! use tcsi::Coordinate::Id;
//! use tcsi::{Entries, Features, Fit, Method, Mode};
//!
//! // Even users love even movies, and odd users odd ones. Nobody has rated movie 20.
//! let mut ratings = Entries::new([Mode::labels("user"), Mode::labels("movie")])?;
//! for (user, movie) in (0..30).flat_map(|user| (0..20).map(move |movie| (user, movie))) {
//!     let stars = if user % 2 == movie % 2 { 5.0 } else { 1.0 };
//!     ratings.push(&[Id(&user.to_string()), Id(&movie.to_string())], stars)?;
//! }
//! let mut genres = Features::new("movie");
//! for movie in 0..=20 {
//!     genres.push(&movie.to_string(), &[f64::from(movie % 2)])?;
//! }
//!
//! let model = Fit::new(Method::CGSI).features(genres).run(&ratings)?;
//! let predictions = model.predict(&[[Id("0"), Id("20")], [Id("1"), Id("20")]])?;
//! assert!(predictions[0].value > 4.5 && predictions[1].value < 1.5);
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("model");
//! model.save(path)?;
//! # Ok::<(), tcsi::Error>(())
//! ```
//!
//! A whole [`Table`] of Arrow batches or a dense [`Array`] is completed or fitted by the commands' own stages, with
//! their flags as [`Options`], and gives their numbers. A [`Listener`] follows the work and can stop it.
//!
//! ```
//! use tcsi::{Array, Options};
//!
//! let mut values: Vec<f64> = (0..400).map(|k| f64::from((1 + k / 20) * (1 + k % 20))).collect();
//! values[21] = f64::NAN;
//! let options = Options::new().with("method", "cgsi").with("rank", 1).with("plain", true);
//! let filled = Array::new("products", &[20, 20], values)?.complete(&options, &[], &())?;
//! assert!((filled.values[21] - 4.0).abs() < 1e-3);
//! # Ok::<(), tcsi::Error>(())
//! ```
//!
//! For files, work is done by stages, each of which writes an artifact: a folder of Parquet files with
//! a manifest. Run several with a [`Pipeline`] or one with [`run_stage`], then open the [`Model`].
//! The options are those of the `tcsi` command.
//!
//! ```
//! use std::time::SystemTime;
//! use tcsi::Coordinate::{Id, Time};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let out = folder.path();
//! // The demo synthesises its own ratings; `movielens` takes `.set("data", "ml-latest-small")`.
//! tcsi::Pipeline::open("demo")?.set("source.ratings", "5000")?.run(out)?;
//!
//! let model = tcsi::Model::open(out.join("model"))?;
//! assert_eq!(model.modes(), ["user", "movie", "time"]);
//! let now = Time(SystemTime::now());
//! let predictions = model.predict(&[[Id("1"), Id("1"), now], [Id("a newcomer"), Id("1"), now]])?;
//! assert!((0.5..=5.0).contains(&predictions[0].value));
//! assert!(predictions[1].cold);
//! # Ok::<(), tcsi::Error>(())
//! ```
//!
//! Apart from [`run_command_line`] and [`run_command`], nothing here prints or exits. Work runs on the current
//! [rayon](https://docs.rs/rayon) pool, and gives the same numbers with any number of threads.

#![warn(missing_docs)]

// The layers, from the top. A module imports only from those listed after it, and the stages
// (`apply`, `eval`, `features`, `ingest`, `solve`, `synth`) never import each other.
mod cli;
mod library;

mod pipeline;

mod apply;
mod eval;
mod features;

mod ingest;
mod solve;
mod synth;

mod artifact;

mod formats;

mod tensor;

mod error;
mod figures;
mod printable;
mod progress;
mod random;

pub use arrow_array;
pub use cli::{run_command, run_command_line};
pub use error::{Error, Place, Result};
pub use library::{
    Array, Coordinate, Entries, Event, Features, FilledArray, FilledTable, Fit, Listener, Method, Mode, Model, Options,
    Pipeline, Prediction, Side, Table, run_stage,
};
