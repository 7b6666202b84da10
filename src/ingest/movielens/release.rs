//! Finds the files of a release in its folder or zip, whatever the release calls them.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::field::{MOVIE_NAMES, USER_NAMES};
use tcsi_formats::archive::{ZIP_MAGIC, Zip};
use tcsi_formats::table::{TableFile, TableOptions, TableReader};
use tcsi_messages::{AtPath, Error, Result};

/// The names of each file, in lower case. Any may have `.gz` after it.
const RATINGS: &[&str] = &["ratings.csv", "ratings.dat", "u.data", "rating.csv"];
pub(super) const MOVIES: &[&str] = &["movies.csv", "movies.dat", "movie.csv"];
pub(super) const TAGS: &[&str] = &["tags.csv", "tags.dat", "tag.csv"];
pub(super) const USERS: &[&str] = &["users.dat", "users.csv"];
pub(super) const MOVIES_100K: &[&str] = &["u.item"];
pub(super) const GENRES_100K: &[&str] = &["u.genre"];
pub(super) const USERS_100K: &[&str] = &["u.user"];

pub(super) struct Release {
    path: PathBuf,
    form: Packaging,
    /// The files beside the ratings, as paths from `path`.
    files: Vec<String>,
    /// The one option for the ratings that holds for the other files too.
    encoding: Option<String>,
}

#[derive(PartialEq)]
enum Packaging {
    Folder,
    Zip,
    RatingsAlone,
}

/// The name of one of the folds that come with a release, such as `u1.base` or `r1.train`, if
/// `path` is that and not a file of the user's own.
pub(super) fn fold_name(path: &Path) -> Option<&str> {
    let name = path.to_str()?;
    let (stem, extension) = name.split_once('.')?;
    let is_fold = stem.len() == 2 && stem.starts_with(['u', 'r']) && ["base", "train", "test"].contains(&extension);
    (is_fold && !path.exists()).then_some(name)
}

impl Release {
    pub(super) fn open(path: &Path, options: &TableOptions) -> Result<Self> {
        let (form, mut files) = if path.is_dir() {
            (Packaging::Folder, list_folder(path)?)
        } else if is_zip(path)? {
            (Packaging::Zip, Zip::open(path)?.names())
        } else {
            (Packaging::RatingsAlone, Vec::new())
        };
        let is_main = |file: &&String| [RATINGS, MOVIES, MOVIES_100K].iter().any(|names| is_one_of(file, names));
        let mut homes: Vec<String> = files.iter().filter(is_main).map(|file| split(file).0.to_owned()).collect();
        homes.sort();
        homes.dedup();
        match &homes[..] {
            [first, second, ..] if !first.is_empty() => {
                let cause = format!("holds several releases, such as {first} and {second}; give one");
                return Err(Error::input(path, cause));
            }
            [home, ..] => files.retain(|file| split(file).0 == home),
            [] => {}
        }
        files.sort();
        Ok(Self { path: path.to_owned(), form, files, encoding: options.encoding.clone() })
    }

    pub(super) fn ratings(&self) -> Result<TableFile> {
        if self.form == Packaging::RatingsAlone {
            return TableFile::at(&self.path);
        }
        let cause = format!("holds none of {}; name the ratings with --ratings", RATINGS.join(", "));
        self.find(RATINGS)?.ok_or_else(|| Error::input(&self.path, cause))
    }

    /// The file that the user named: one of their own, or a fold of the release.
    pub(super) fn named(&self, path: &Path) -> Result<TableFile> {
        let fold = fold_name(path).map(|name| self.find(&[name])).transpose()?.flatten();
        fold.map_or_else(|| TableFile::at(path), Ok)
    }

    /// The first of the files `names` that the release has.
    pub(super) fn table(&self, names: &[&str]) -> Result<Option<TableReader>> {
        let read = |header| {
            let options = TableOptions { encoding: self.encoding.clone(), header, ..TableOptions::default() };
            self.find(names)?.map(|source| TableReader::read(source, &options)).transpose()
        };
        // Where the ids are words, the first row of a `.dat` file can pass for a header.
        let names_ids = |table: &TableReader| {
            USER_NAMES.iter().chain(MOVIE_NAMES).any(|name| matches!(table.find(name), Ok(Some(_))))
        };
        let is_dat = |table: &TableReader| table.path().extension() == Some("dat".as_ref());
        match read(None)? {
            Some(table) if table.has_header() && !names_ids(&table) && is_dat(&table) => read(Some(false)),
            table => Ok(table),
        }
    }

    fn find(&self, names: &[&str]) -> Result<Option<TableFile>> {
        let file = names.iter().find_map(|&name| self.files.iter().find(|file| is_one_of(file, &[name])));
        let source = |file: &String| match self.form {
            Packaging::Zip => Ok(TableFile::at(&self.path)?.member(file)),
            _ => TableFile::at(&self.path.join(file)),
        };
        file.map(source).transpose()
    }
}

/// A file's folder and its name.
fn split(file: &str) -> (&str, &str) {
    file.rsplit_once(['/', '\\']).unwrap_or(("", file))
}

fn is_one_of(file: &str, names: &[&str]) -> bool {
    names.contains(&split(file).1.to_lowercase().trim_end_matches(".gz"))
}

fn is_zip(path: &Path) -> Result<bool> {
    let mut magic = Vec::new();
    if path.is_file() {
        File::open(path).and_then(|file| file.take(4).read_to_end(&mut magic)).reading(path)?;
    }
    Ok(magic == ZIP_MAGIC)
}

/// What lies in `folder` and in its subfolders, since unpacking a zip often adds a level.
fn list_folder(folder: &Path) -> Result<Vec<String>> {
    let list = |folder: &Path| -> std::io::Result<Vec<String>> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    };
    let mut files = list(folder).reading(folder)?;
    for name in files.clone() {
        let inside = list(&folder.join(&name)).unwrap_or_default();
        files.extend(inside.into_iter().map(|file| format!("{name}/{file}")));
    }
    Ok(files)
}
