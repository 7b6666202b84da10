//! A folder with a grey picture for each band, in the natural order of their names.

use std::fs;
use std::path::{Path, PathBuf};

use super::RawArray;
use super::detect::read_file;
use super::encoding::Scaling;
use super::form::Details;
use super::signature::Signature;
use super::source::describe;
use super::variables::Inquiry;
use tcsi_messages::{AtPath, Error, Progress, Result, Silent};

/// The formats that bands can have, with their extensions. The one with the most files is read, and of
/// equals the first, so that a preview or a mask is not taken for the bands.
pub(super) const FORMATS: [(Signature, &[&str]); 3] =
    [(Signature::Tiff, &["tif", "tiff"]), (Signature::Png, &["png"]), (Signature::Jpeg, &["jpg", "jpeg"])];

/// GDAL's masks and overviews, which are TIFF files but not bands.
const SIDECARS: [&str; 2] = ["msk", "ovr"];

pub(super) fn has_bands(folder: &Path) -> bool {
    band_files(folder, &Silent).is_ok()
}

pub(super) fn read(folder: &Path, request: Inquiry<'_>, progress: &dyn Progress) -> Result<RawArray> {
    let files = band_files(folder, progress)?;
    let band = |path: &Path| {
        let band = read_file(path, request, progress)?.without_equal_bands();
        match band.shape() {
            [_, _] => Ok(band),
            shape => Err(Error::input(path, format!("a band is one grey picture, and this is {}", describe(shape)))),
        }
    };
    let mut stack = band(&files[0])?.into_stack();
    let (mut scalings, mut elsewhere) = (vec![stack.metadata.first_scaling()], Vec::new());
    for path in &files[1..] {
        let (band, size) = (band(path)?, [stack.shape()[0], stack.shape()[1]]);
        if stack.metadata.map.as_ref().zip(band.metadata.map.as_ref()).is_some_and(|(a, b)| !a.agrees_with(b, size)) {
            elsewhere.push(path);
        }
        scalings.push(band.metadata.first_scaling());
        stack.push_layer(band).reading(path)?;
    }
    if let Some(example) = elsewhere.first() {
        let (count, example, first) = (elsewhere.len(), example.display(), files[0].display());
        progress.warn(&format!(
            "{count} of the bands, such as {example}, lie on another grid than {first}: their pixels are stacked all \
             the same, so resample them to one grid first"
        ));
    }
    let names = files.iter().map(|path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned());
    stack.metadata.band_names = Some(names.collect());
    stack.metadata.wavelengths = None;
    stack.metadata.scalings = Scaling::of_bands(scalings);
    stack.details = Details::Other;
    Ok(stack)
}

/// The pictures in `folder`, of which there is at least one.
fn band_files(folder: &Path, progress: &dyn Progress) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).reading(folder)? {
        let entry = entry.reading(folder)?;
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().to_lowercase());
        if !name.starts_with('.') && !path.is_dir() {
            // A damaged band still has its extension, and must fail rather than be passed over.
            let signature = Signature::of(&path).ok().flatten();
            let extension = name.rsplit('.').next().unwrap_or_default();
            let by_content = FORMATS.iter().position(|format| Some(format.0) == signature);
            let format = by_content.or(FORMATS.iter().position(|format| format.1.contains(&extension)));
            files.push((natural_key(&name), path, format.filter(|_| !SIDECARS.contains(&extension))));
        }
    }
    files.sort();
    let count = |format: usize| files.iter().filter(|file| file.2 == Some(format)).count();
    let format = (0..FORMATS.len()).rev().max_by_key(|&format| count(format));
    let (bands, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|file| file.2 == format);
    if bands.is_empty() {
        return Err(Error::input(folder, "the folder holds no PNG, TIFF or JPEG bands"));
    }
    if let Some((_, picture, _)) = others.iter().find(|file| file.2.is_some()) {
        progress.warn(&format!("pictures of another format are not read as bands, such as {}", picture.display()));
    } else if let Some((_, first, _)) = others.first() {
        progress.note(&format!("{} other files are not read as bands, such as {}", others.len(), first.display()));
    }
    Ok(bands.into_iter().map(|file| file.1).collect())
}

/// A key by which `band_2` sorts before `band_10`: each run of digits is padded to one width.
fn natural_key(name: &str) -> String {
    let runs = name.as_bytes().chunk_by(|left, right| left.is_ascii_digit() == right.is_ascii_digit());
    let padded = |run: &[u8]| {
        let width = if run[0].is_ascii_digit() { 40 } else { 0 };
        format!("{:0>width$}", String::from_utf8_lossy(run))
    };
    runs.map(padded).collect()
}
