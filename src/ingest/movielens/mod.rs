//! A MovieLens release as a dataset of users, movies and time.

mod field;
mod movies;
mod release;
mod users;

use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::events::{Collected, DatasetPlan, EventOptions, EventSource, LabelMode, Slicing, TimeMode, USUAL_SLICES};
use field::{MOVIE, RATING, TIME, USER};
use movies::Movies;
use release::Release;
use tcsi_artifact::{Frame, Job, Made, Stage};
use tcsi_formats::table::{ColumnRoles, TableOptions, TableReader, ValueColumns};
use tcsi_messages::Result;
use tcsi_model::Origin;
use users::Users;

/// Read a MovieLens release: ratings, titles, genres, tags and what is known of the users
///
/// Every release from 100K to 32M is read, and other data in their layouts, such as MovieTweetings.
/// The modes are user, movie and time.
#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Movielens {
    /// The release's folder or zip, or a file of ratings alone
    path: PathBuf,

    /// The ratings, in place of the release's own; `u1.base` and the like are found inside the release
    #[arg(long, value_name = "FILE")]
    ratings: Option<PathBuf>,

    #[command(flatten)]
    #[serde(flatten)]
    slicing: Slicing,

    #[command(flatten)]
    #[serde(flatten)]
    events: EventOptions,

    #[command(flatten)]
    #[serde(flatten)]
    reading: TableOptions,
}

impl Stage for Movielens {
    fn sources(&mut self) -> Vec<&mut PathBuf> {
        let ratings = self.ratings.iter_mut().chain(&mut self.events.test);
        [&mut self.path].into_iter().chain(ratings.filter(|path| release::fold_name(path).is_none())).collect()
    }

    fn run(&self, job: &Job<'_>) -> Result<Made> {
        let release = Release::open(&self.path, &self.reading)?;
        let open = |path: &Path| ratings_input(TableReader::read(release.named(path)?, &self.reading)?);
        let train = match &self.ratings {
            Some(path) => open(path)?,
            None => ratings_input(TableReader::read(release.ratings()?, &self.reading)?)?,
        };
        let test = self.events.test.as_deref().map(open).transpose()?;
        let [user, movie, time] = [USER, MOVIE, TIME].map(|field| match field.find(&train.table) {
            Ok(Some(column)) if train.table.has_header() => train.table.names()[column].clone(),
            _ => field.0[0].to_owned(),
        });

        let (collected, dictionaries) = Collected::read(train, test, &self.events, job)?;
        let Ok([mut user_ids, mut movie_ids]) = <[_; 2]>::try_from(dictionaries) else {
            unreachable!("ratings have two columns of ids")
        };
        let users = Users::read(&release, &mut user_ids)?;
        let movies = Movies::read(&release, &mut movie_ids)?;
        let mut counts = IndexMap::new();
        movies.report(&mut counts, job.progress);

        let (user_ids, movie_ids) = (user_ids.sort(), movie_ids.sort());
        let user_attributes = users.map_or_else(Frame::default, |users| users.frame(&user_ids.serials));
        let movie_attributes = movies.frame(&movie_ids.serials);
        let labels = vec![
            LabelMode { name: "user".into(), column: user, attributes: user_attributes, ids: user_ids },
            LabelMode { name: "movie".into(), column: movie, attributes: movie_attributes, ids: movie_ids },
        ];
        let time = Some(TimeMode { name: "time".into(), column: time, slicing: self.slicing.or_count(USUAL_SLICES) });
        DatasetPlan { origin: Origin::Movielens, labels, time, counts }.write(collected, &self.events, job)
    }
}

fn ratings_input(table: TableReader) -> Result<EventSource> {
    let labels = vec![USER.require(&table)?, MOVIE.require(&table)?];
    let (value, time) = (RATING.require(&table)?, Some(TIME.require(&table)?));
    Ok(EventSource::new(table, ColumnRoles::new(labels, time, ValueColumns::Column(value))))
}
