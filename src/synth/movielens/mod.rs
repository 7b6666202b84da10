//! A synthetic MovieLens folder: `ratings.csv`, `movies.csv` and `tags.csv`.

mod calendar;
mod catalogue;
mod ratings;
mod taste;

use clap::value_parser;
use indexmap::IndexMap;

use self::catalogue::Inventory;
use self::ratings::Audience;
use super::bounds::at_least;
use super::text::write_file;
use tcsi_artifact::{Job, Kind, Made};
use tcsi_messages::{Error, Result};
use tcsi_tensor::Key;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[group(id = "synth-movielens")]
pub struct RatingOptions {
    /// The number of users
    #[arg(long, value_name = "COUNT", default_value_t = 600, value_parser = value_parser!(u32).range(1..=100_000_000))]
    users: u32,

    /// The number of movies
    #[arg(long, value_name = "COUNT", default_value_t = 1000, value_parser = value_parser!(u32).range(1..=10_000_000))]
    movies: u32,

    /// The number of ratings: from one a user up to half of the movies for every user
    #[arg(long, value_name = "COUNT", default_value_t = 50_000)]
    ratings: u64,

    /// The number of times that a tag is given [default: one for every 20 ratings]
    #[arg(long, value_name = "COUNT")]
    tags: Option<u32>,

    /// The mean number of ratings that a user gives in one sitting. Each sitting has a 731st of the
    /// time span to itself, so 1 scatters the ratings
    #[arg(long, value_name = "RATINGS", default_value_t = 20.0, value_parser = at_least(1.0))]
    burst: f64,

    /// Fixes every random choice
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl RatingOptions {
    pub(super) fn run(&self, job: &Job<'_>) -> Result<Made> {
        let (users, most_each) = (u64::from(self.users), self.movies.div_ceil(2));
        let (movies, ratings, most) = (u64::from(self.movies), self.ratings, users * u64::from(most_each));
        if !(users..=most).contains(&ratings) {
            let cause = format!("--ratings is from {users} to {most} for {users} users and {movies} movies");
            return Err(Error::usage(cause));
        }
        let key = |purpose| Key::new(self.seed, &format!("synth movielens {purpose}"));
        let catalogue = Inventory::new(self.movies, key("movies"));
        let counts = ratings::power_law_counts(self.users, self.ratings, most_each, key("counts"));
        let audience = Audience { catalogue: &catalogue, counts, burst: self.burst, key: key("users") };
        let tags = self.tags.map_or(self.ratings / 20, u64::from);

        write_file(job, "movies.csv", |file| catalogue.write_movies(file, key("genres")))?;
        write_file(job, "tags.csv", |file| catalogue.write_tags(file, tags, self.users, key("tags")))?;
        job.progress.begin("writing ratings", Some(self.ratings));
        write_file(job, "ratings.csv", |file| audience.write_ratings(file, job.progress))?;
        job.progress.end();

        job.progress.note(&format!("{ratings} synthetic ratings and {tags} tags of {movies} movies by {users} users"));
        let summary = IndexMap::from([("users", users), ("movies", movies), ("ratings", ratings), ("tags", tags)]);
        Ok(Made::new(Kind::Source, &summary))
    }
}
