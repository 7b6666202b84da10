//! The files in which GDAL keeps what a picture's own file does not say: a mask (`x.tif.msk`),
//! no-data values, scales and a grid (`x.tif.aux.xml`), and a world file (`x.tfw`).

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::array::{RawArray, over_cells};
use super::encoding::Scaling;
use super::form::Details;
use super::map::Map;
use super::source::{CubeFile, describe, invalid};
use super::system::CoordinateSystem;
use super::tiff;
use crate::guard::guarded;
use tcsi_messages::{AtPath, Error, Result};

/// The extensions of a TIFF's world file.
pub(super) const WORLD: [&str; 4] = ["tfw", "TFW", "tifw", "wld"];

/// The files beside the picture at `path` that are read with it.
pub(super) fn beside(path: &Path) -> Vec<PathBuf> {
    [mask_file(path), notes_file(path), world_file(path)].into_iter().flatten().collect()
}

fn mask_file(path: &Path) -> Option<PathBuf> {
    ["msk", "MSK"].into_iter().map(|end| path.with_added_extension(end)).find(|file| file.is_file())
}

fn notes_file(path: &Path) -> Option<PathBuf> {
    Some(path.with_added_extension("aux.xml")).filter(|file| file.is_file())
}

fn world_file(path: &Path) -> Option<PathBuf> {
    WORLD.into_iter().map(|end| path.with_extension(end)).find(|file| file.is_file())
}

/// Applies the files beside `source` to the `array` that was read from it.
pub(super) fn apply(array: &mut RawArray, source: &CubeFile<'_>) -> Result<()> {
    let text = |path: &Path| fs::read(path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    if let Some(path) = mask_file(source.path) {
        let file = source.another(&path).reading(&path)?;
        let mask = guarded(&path, "TIFF", || tiff::read(&file))?;
        if mask.shape() != array.shape() && mask.shape() != &array.shape()[..2] {
            let [own, whole] = [mask.shape(), array.shape()].map(describe);
            return Err(Error::input(&path, format!("this mask is {own}, and its picture is {whole}")));
        }
        array.hide(mask.shape(), mask.collect(|opacity| opacity == 0.0));
    }
    let lacks_map = array.metadata.map.is_none() && matches!(array.details, Details::Tiff(_));
    if let Some(path) = world_file(source.path).filter(|_| lacks_map) {
        let [xc, yc, xr, yr, x, y] = text(&path).and_then(|text| grid(&text)).reading(&path)?;
        array.metadata.map = Map::through([0.5; 2], [x, y], [[xc, yc], [xr, yr]], CoordinateSystem::unknown());
    }
    if let Some(path) = notes_file(source.path) {
        text(&path).and_then(|xml| apply_notes(array, &xml)).reading(&path)?;
    }
    Ok(())
}

fn apply_notes(array: &mut RawArray, xml: &str) -> io::Result<()> {
    if let Some(text) = element(xml, "GeoTransform") {
        let [x, xc, xr, y, yc, yr] = grid(text)?;
        let system = array.metadata.map.take().map_or_else(CoordinateSystem::unknown, |map| map.system);
        array.metadata.map = Map::through([0.0; 2], [x, y], [[xc, yc], [xr, yr]], system);
    }
    let bands = array.shape().get(2).copied().unwrap_or(1);
    let (mut no_data, mut scalings) = (vec![None; bands], array.metadata.scalings_of(bands));
    for notes in xml.split("<PAMRasterBand").skip(1) {
        let band = notes.split_once("band=\"").and_then(|(_, rest)| rest.split('"').next()?.parse::<usize>().ok());
        let Some(band) = band.and_then(|band| band.checked_sub(1)).filter(|&band| band < bands) else { continue };
        let number = |name: &str| {
            let parse = |text: &str| text.trim().parse().map_err(|_| invalid(format!("its `{name}` is not a number")));
            element(notes, name).map(parse).transpose()
        };
        no_data[band] = number("NoDataValue")?;
        let Scaling { scale, offset } = &mut scalings[band];
        *scale = number("Scale")?.filter(|scale: &f64| scale.is_finite()).unwrap_or(*scale);
        *offset = number("Offset")?.filter(|offset: &f64| offset.is_finite()).unwrap_or(*offset);
    }
    array.metadata.scalings = Scaling::of_bands(scalings);
    if no_data.iter().all(|number| number.map(f64::to_bits) == no_data[0].map(f64::to_bits)) {
        no_data[0].into_iter().for_each(|number| array.encoding.add_no_data(number));
    } else {
        let sample = array.encoding.sample;
        let marks: Vec<Vec<f64>> =
            no_data.iter().map(|number| number.map_or(Vec::new(), |n| sample.spellings(n))).collect();
        let shape = array.shape().to_vec();
        array.hide(&shape, over_cells(&shape, |cell| marks[cell[2]].contains(&array.value(cell))));
    }
    Ok(())
}

/// The text of the first element called `name`.
fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    Some(xml.split_once(&format!("</{name}>"))?.0.rsplit_once('>')?.1)
}

fn grid(text: &str) -> io::Result<[f64; 6]> {
    let items = text.split(|sign: char| sign == ',' || sign.is_whitespace()).filter(|item| !item.is_empty());
    let numbers: Option<Vec<f64>> = items.map(|item| item.parse().ok()).collect();
    numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| invalid("its grid is not six numbers"))
}
