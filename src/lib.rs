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
//! A fit can hold entries out, and its model then scores itself, lists items and finds similar ids.
//!
//! ```
//! use tcsi::Coordinate::Id;
//! use tcsi::{Entries, Fit, HoldOut, Method, Mode, Options};
//!
//! // Each user clicks on most items of one of four groups.
//! let mut clicks = Entries::new([Mode::labels("user"), Mode::labels("item")])?;
//! for (user, item) in (0..80).flat_map(|user| (0..40).map(move |item| (user, item))) {
//!     if user % 4 == item % 4 && (user / 4 + item / 4) % 5 > 0 {
//!         clicks.push(&[Id(&user.to_string()), Id(&item.to_string())], 1.0)?;
//!     }
//! }
//! let model = Fit::new(Method::RANKING).hold_out(HoldOut::Random(0.2)).run(&clicks)?;
//! assert!(model.evaluate(&Options::new(), &())?.ndcg > Some(0.8));
//! let lists = [model.best_items("1", 2, &())?, model.most_similar("item", "1", 2, &())?];
//! assert!(lists.concat().iter().all(|place| place.id.parse::<u32>().unwrap() % 4 == 1));
//! # Ok::<(), tcsi::Error>(())
//! ```
//!
//! The same [`Fit`] takes a whole [`Table`] of Arrow batches or a dense [`Array`], and fills the gaps of either or of a
//! file. It gives the commands' numbers, and takes their flags as [`Options`] too. A [`Listener`] hears the commands'
//! notes and warnings, and can stop the work.
//!
//! ```
//! use tcsi::{Array, Fit, Method};
//!
//! let mut values: Vec<f64> = (0..400).map(|k| f64::from((1 + k / 20) * (1 + k % 20))).collect();
//! values[21] = f64::NAN;
//! let array = Array::new("products", &[20, 20], values)?;
//! let filled = Fit::new(Method::CGSI).rank(&[1]).plain(true).complete_array(&array, &())?;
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

// A module imports only from those after it, and from the workspace's other crates.
mod cli;

mod library;

mod pipeline;

pub use arrow_array;
pub use cli::{run_command, run_command_line};
pub use library::{
    Array, Coordinate, Data, Entries, Event, Features, FilledArray, FilledTable, Fit, HoldOut, Listed, Listener,
    Method, Mode, Model, Options, Pipeline, Prediction, Scores, Side, Table, run_stage,
};
pub use tcsi_messages::{Error, Place, Result};
pub use tcsi_model::Curve;
pub use tcsi_tensor::Beta;
