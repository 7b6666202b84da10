//! What a release says of its movies: titles, genres, years and tags.

use indexmap::IndexMap;

use super::field::{KnownColumn, MOVIE, MOVIE_NAMES};
use super::release::{GENRES_100K, MOVIES, MOVIES_100K, Release, TAGS};
use crate::events::Dictionary;
use tcsi_artifact::{Column, Frame};
use tcsi_formats::table::{Row, TableReader};
use tcsi_messages::{Error, Progress, Result};

const ID: KnownColumn = KnownColumn(MOVIE_NAMES, 0);
const TITLE: KnownColumn = KnownColumn(&["title"], 1);
const GENRES: KnownColumn = KnownColumn(&["genres", "genre"], 2);
const TAG: KnownColumn = KnownColumn(&["tag"], 2);

/// In `u.item`, the genre flags follow the id, the title, two dates and a URL.
const FIRST_FLAG: usize = 5;

/// What the releases write for a movie without genres.
const NO_GENRE: [&str; 3] = ["", "(no genres listed)", "unknown"];

struct MovieRow {
    title: String,
    /// Joined by `|`.
    genres: String,
}

#[derive(Default)]
pub(super) struct Movies {
    /// By serial, if there is a catalogue.
    listings: Option<Vec<Option<MovieRow>>>,
    /// By serial, if there is a file of tags: joined by `|`, a tag once for each use.
    tags: Option<Vec<String>>,
    tag_count: u64,
    /// Tags of movies that are neither listed nor rated.
    stray_tags: u64,
    /// Listings of a movie that was listed before.
    repeats: u64,
}

impl Movies {
    /// Movies that are listed and not rated are added to `ids`.
    pub(super) fn read(release: &Release, ids: &mut Dictionary) -> Result<Self> {
        let mut movies = Self::default();
        if let Some(table) = release.table(MOVIES)? {
            let column = GENRES.require(&table)?;
            movies.read_catalogue(&table, ids, |row| row.text(column).to_owned())?;
        } else if let Some(table) = release.table(MOVIES_100K)? {
            let names = flag_names(release, &table)?;
            movies.read_catalogue(&table, ids, |row| {
                let flagged = names.iter().zip(FIRST_FLAG..).filter(|&(_, flag)| row.text(flag) == "1");
                flagged.map(|(name, _)| name.as_str()).collect::<Vec<_>>().join("|")
            })?;
        }
        if let Some(table) = release.table(TAGS)? {
            movies.read_tags(&table, ids)?;
        }
        Ok(movies)
    }

    fn read_catalogue(
        &mut self,
        table: &TableReader,
        ids: &mut Dictionary,
        genres: impl Fn(&Row<'_>) -> String,
    ) -> Result<()> {
        let (id, title) = (ID.require(table)?, TITLE.require(table)?);
        let mut listings: Vec<Option<MovieRow>> = (0..ids.len()).map(|_| None).collect();
        table.for_each_row(|row| {
            let serial = ids.insert(row.id(id)?) as usize;
            listings.resize_with(ids.len(), || None);
            if listings[serial].is_some() {
                self.repeats += 1;
                return Ok(());
            }
            let genres = genres(row);
            let genres: Vec<&str> =
                genres.split('|').map(str::trim).filter(|genre| !NO_GENRE.contains(genre)).collect();
            listings[serial] = Some(MovieRow { title: row.verbatim(title).to_owned(), genres: genres.join("|") });
            Ok(())
        })?;
        self.listings = Some(listings);
        Ok(())
    }

    fn read_tags(&mut self, table: &TableReader, ids: &Dictionary) -> Result<()> {
        let (movie, tag) = (MOVIE.require(table)?, TAG.require(table)?);
        let mut tags = vec![String::new(); ids.len()];
        table.for_each_row(|row| {
            match (ids.get(row.id(movie)?), row.verbatim(tag)) {
                (_, "") => {}
                (None, _) => self.stray_tags += 1,
                (Some(serial), tag) => {
                    let joined = &mut tags[serial as usize];
                    joined.extend((!joined.is_empty()).then_some('|'));
                    joined.extend(tag.chars().map(|letter| if letter == '|' { ' ' } else { letter }));
                    self.tag_count += 1;
                }
            }
            Ok(())
        })?;
        self.tags = Some(tags);
        Ok(())
    }

    pub(super) fn report(&self, counts: &mut IndexMap<String, u64>, progress: &dyn Progress) {
        let unlisted = self.listings.iter().flatten().filter(|listing| listing.is_none()).count() as u64;
        match &self.listings {
            Some(listings) => {
                progress.note(&format!("{} movies listed, {} tags", listings.len() as u64 - unlisted, self.tag_count))
            }
            None => progress.warn("there is no list of movies, so they have no titles or genres"),
        }
        counts.insert("tags".to_owned(), self.tag_count);
        let oddities = [
            ("unlisted-movies", unlisted, "rated movies are not in the list of movies"),
            ("relisted-movies", self.repeats, "movies are listed again; the first listing is kept"),
            ("stray-tags", self.stray_tags, "tags are of movies that are neither listed nor rated, and are left out"),
        ];
        for (name, count, what) in oddities.into_iter().filter(|&(_, count, _)| count > 0) {
            counts.insert(name.to_owned(), count);
            progress.warn(&format!("{count} {what}"));
        }
    }

    /// A row for each of `serials`.
    pub(super) fn frame(&self, serials: &[u32]) -> Frame {
        let mut frame = Frame::default();
        if let Some(listings) = &self.listings {
            let rows = || serials.iter().map(|&serial| listings[serial as usize].as_ref());
            frame = frame
                .with("title", Column::Text(rows().map(|listing| Some(listing?.title.clone())).collect()))
                .with("year", Column::Integer(rows().map(|listing| year(&listing?.title)).collect()))
                .with("genres", Column::Text(rows().map(|listing| Some(listing?.genres.clone())).collect()));
        }
        match &self.tags {
            Some(tags) => frame.with("tags", Column::texts(serials.iter().map(|&serial| &tags[serial as usize]))),
            None => frame,
        }
    }
}

/// The genre of each flag of `u.item`, from the `name|number` lines of `u.genre`.
fn flag_names(release: &Release, items: &TableReader) -> Result<Vec<String>> {
    let flags = items.names().len().saturating_sub(FIRST_FLAG);
    let mut names: Vec<String> = (0..flags).map(|flag| format!("genre{flag}")).collect();
    let Some(table) = release.table(GENRES_100K)? else { return Ok(names) };
    if table.names().len() != 2 {
        return Err(Error::input(table.path(), "does not have lines of the form `name|number`"));
    }
    table.for_each_row(|row| {
        let name = row.whole_number(1).and_then(|flag| names.get_mut(flag as usize));
        *name.ok_or_else(|| row.fault_in(1, "is not the number of a genre flag in u.item"))? = row.text(0).to_owned();
        Ok(())
    })?;
    Ok(names)
}

/// The year in the last brackets that start with one: `Heat (1995)`, `Fargo (2014–2024) (TV)`.
fn year(title: &str) -> Option<i64> {
    title.rmatch_indices('(').find_map(|(bracket, _)| {
        let (digits, rest) = title[bracket + 1..].split_at_checked(4)?;
        digits.parse().ok().filter(|year| (1800..2200).contains(year) && rest.starts_with([')', '-', '–']))
    })
}
