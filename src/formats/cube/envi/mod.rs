//! ENVI: a text header, and beside it a data file of bare samples.

mod keys;
mod map_info;

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::array::{Array, Order};
use super::sample::{NATIVE_IS_BIG_ENDIAN, Number, Sample};
use super::source::{array_bytes, describe, invalid, read_bytes};
use super::{Layout, Metadata, Precision};
use crate::error::{AtPath, Error, Result};
use crate::formats::whole::folder_of;
use crate::progress::Progress;
use keys::Keys;
pub(super) use keys::is_header;

/// The keys that are not read, and that still describe the cube once it is completed.
const CARRIED: [&str; 12] = [
    "acquisition time",
    "coordinate system string",
    "data gain values",
    "data offset values",
    "data reflectance gain values",
    "data reflectance offset values",
    "default bands",
    "fwhm",
    "projection info",
    "reflectance scale factor",
    "sensor type",
    "solar irradiance",
];

/// Extensions that mark the data file among others of the same name.
const DATA_EXTENSIONS: [&str; 8] = ["", "img", "dat", "raw", "bsq", "bil", "bip", "bin"];

/// A header, with what it says of the data file's layout.
pub(super) struct Header {
    keys: Keys,
    /// Rows, columns and bands.
    shape: [usize; 3],
    /// The modes in the order of the data file, the slowest first.
    nesting: [usize; 3],
    sample: Sample,
    offset: u64,
    /// The bytes of samples.
    length: usize,
}

/// The header that lies beside the data file at `path`: `x.img.hdr` or `x.hdr`.
pub(super) fn header_beside(path: &Path) -> Option<PathBuf> {
    let names = ["hdr", "HDR"].into_iter().flat_map(|end| [path.with_added_extension(end), path.with_extension(end)]);
    names.into_iter().find(|header| header != path && header.is_file())
}

impl Header {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let keys = Keys::read(path)?;
        let shape = [keys.require("lines")?, keys.require("samples")?, keys.require("bands")?];
        let nesting = match keys.text("interleave").map(str::to_lowercase).as_deref() {
            Some("bsq") => [2, 0, 1],
            Some("bil") => [0, 2, 1],
            Some("bip") => [0, 1, 2],
            None if shape[2] == 1 => [0, 1, 2],
            _ => return Err(keys.fault("interleave", "must be bsq, bil or bip")),
        };
        let big_endian = match keys.number("byte order")? {
            None | Some(0u8) => false,
            Some(1) => true,
            Some(_) => return Err(keys.fault("byte order", "must be 0 or 1")),
        };
        let sample = sample(keys.require("data type")?, big_endian)
            .ok_or_else(|| keys.fault("data type", "must be a type of real numbers: 1 to 5, or 12 to 15"))?;
        if keys.number("file compression")?.is_some_and(|method: u8| method != 0) {
            return Err(keys.fault("file compression", "is not supported: gunzip the data file and remove this key"));
        }
        let offset = keys.number("header offset")?.unwrap_or(0);
        Ok(Self { length: array_bytes(&shape, sample).reading(path)?, keys, shape, nesting, sample, offset })
    }

    /// Whether the file at `path` has the size that this header describes.
    pub(super) fn fits(&self, path: &Path) -> bool {
        path.metadata().is_ok_and(|file| Some(file.len()) == self.offset.checked_add(self.length as u64))
    }

    /// The data file: the header's name without `.hdr`, or with another extension.
    pub(super) fn data_file(&self) -> Result<PathBuf> {
        let path = self.keys.path();
        let folder = folder_of(path);
        let names = fs::read_dir(folder).reading(folder)?.filter_map(|entry| Some(entry.ok()?.file_name()));
        let mut files: Vec<PathBuf> = names.map(|name| path.with_file_name(name)).collect();
        let named_alike = |file: &PathBuf| [file.file_name(), file.file_stem()].contains(&path.file_stem());
        files.retain(|file| named_alike(file) && file != path && file.is_file());
        let merit = |file: &PathBuf| {
            let extension = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
            (self.fits(file), file.file_name() == path.file_stem() || DATA_EXTENSIONS.contains(&extension.as_str()))
        };
        let best = files.iter().map(merit).max();
        files.retain(|file| Some(merit(file)) == best);
        files.sort();
        match &files[..] {
            [file] => Ok(file.clone()),
            [] => Err(Error::input(path, "no data file of the same name lies beside this ENVI header")),
            [first, second, ..] => {
                let (first, second) = (first.display(), second.display());
                Err(Error::input(path, format!("its data could be {first} or {second}: give the data file's name")))
            }
        }
    }

    pub(super) fn read_data(&self, path: &Path, progress: &dyn Progress) -> Result<Array> {
        self.keys.warn_of_conflicts(progress);
        if self.keys.text("byte order").is_none() && self.sample.width() > 1 {
            progress.note(&format!("{}: no `byte order`; little-endian is assumed", self.keys.path().display()));
        }
        let bytes = self.read_samples(path).reading(path)?;
        let stored_shape = self.nesting.map(|mode| self.shape[mode]).to_vec();
        let mut array = Array::new(stored_shape, Order::RowMajor, self.sample, bytes);
        let mut modes = [0, 1, 2];
        modes.sort_by_key(|&stored| self.nesting[stored]);
        array.select_modes(&modes);
        if let Some(value) = self.keys.number("data ignore value")? {
            array.add_no_data(value);
        }
        if let Some(good) = self.keys.numbers("bbl")? {
            let bands = self.shape[2];
            if good.len() != bands {
                return Err(self.keys.fault("bbl", &format!("has {} flags for {bands} bands", good.len())));
            }
            array.hide(&[1, 1, bands], good.iter().map(|&flag| flag == 0.0).collect());
        }
        array.metadata = self.metadata()?;
        Ok(array)
    }

    fn read_samples(&self, path: &Path) -> io::Result<Vec<u8>> {
        let mut file = File::open(path)?;
        if !self.fits(path) {
            return Err(invalid(format!(
                "it has {} bytes, and {} describes {}: {} samples of {} bytes after an offset of {}",
                file.metadata()?.len(),
                self.keys.path().display(),
                self.offset.saturating_add(self.length as u64),
                describe(&self.shape),
                self.sample.width(),
                self.offset
            )));
        }
        file.seek(SeekFrom::Start(self.offset))?;
        read_bytes(file, self.length)
    }

    fn metadata(&self) -> Result<Metadata> {
        let keys = &self.keys;
        let map = keys.list("map info").map(|items| {
            map_info::parse(&items).ok_or_else(|| keys.fault("map info", "must hold a projection and six numbers"))
        });
        Ok(Metadata {
            wavelengths: keys.numbers("wavelength")?,
            wavelength_units: keys.text("wavelength units").map(str::to_owned),
            band_names: keys.list("band names").map(|names| names.into_iter().map(str::to_owned).collect()),
            map: map.transpose()?,
            envi: CARRIED.iter().filter_map(|&key| Some((key.to_owned(), keys.verbatim(key)?.to_owned()))).collect(),
        })
    }
}

fn sample(data_type: u32, big_endian: bool) -> Option<Sample> {
    let (number, width) = match data_type {
        1 => (Number::Unsigned, 1),
        2 => (Number::Signed, 2),
        3 => (Number::Signed, 4),
        4 => (Number::Float, 4),
        5 => (Number::Float, 8),
        12 => (Number::Unsigned, 2),
        13 => (Number::Unsigned, 4),
        14 => (Number::Signed, 8),
        15 => (Number::Unsigned, 8),
        _ => return None,
    };
    Sample::new(number, width, big_endian)
}

/// The header for `layout`. What it cannot hold is told to `lost`.
pub(super) fn header(layout: &Layout, lost: &dyn Fn(&str)) -> String {
    let (lines, samples, bands, metadata) = (layout.shape[0], layout.shape[1], layout.bands(), &layout.metadata);
    let data_type = if layout.precision == Precision::Single { 4 } else { 5 };
    let byte_order = u8::from(NATIVE_IS_BIG_ENDIAN);
    let mut text = format!(
        "ENVI\nsamples = {samples}\nlines = {lines}\nbands = {bands}\nheader offset = 0\n\
         file type = ENVI Standard\ndata type = {data_type}\ninterleave = bip\nbyte order = {byte_order}\n"
    );
    let list = |items: Vec<String>| format!("{{{}}}", items.join(", "));
    // The format has no way to escape its own punctuation.
    let plain = |text: &String| text.replace(|sign: char| sign.is_control() || ",{}".contains(sign), " ");
    let described = [
        ("map info", metadata.map.as_ref().and_then(|map| map_info::items(map, lost)).map(list)),
        ("wavelength units", metadata.wavelength_units.as_ref().map(plain)),
        ("wavelength", metadata.wavelengths.as_ref().map(|values| list(values.iter().map(f64::to_string).collect()))),
        ("band names", metadata.band_names.as_ref().map(|names| list(names.iter().map(plain).collect()))),
    ];
    let described = described.iter().filter_map(|(key, value)| Some((*key, value.as_ref()?)));
    for (key, value) in described.chain(metadata.envi.iter().map(|(key, value)| (key.as_str(), value))) {
        let _ = writeln!(text, "{key} = {value}");
    }
    text
}
