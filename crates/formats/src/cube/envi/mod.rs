//! ENVI: a text header, and beside it a data file of bare samples.

mod keys;
mod map_info;
mod write;

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::Metadata;
use super::array::{Order, RawArray};
use super::encoding::Scaling;
use super::form::Details;
use super::sample::SampleType;
use super::source::{array_bytes, describe, invalid, read_bytes};
use crate::whole::folder_of;
use keys::Keys;
pub(super) use keys::is_header;
use tcsi_messages::{AtPath, Error, Progress, Result};
use write::INTERLEAVES;
pub(super) use write::header;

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

/// The keys that are read, or that no longer hold once the cube is completed.
const REWRITTEN: [&str; 15] = [
    "band names",
    "bands",
    "bbl",
    "byte order",
    "data ignore value",
    "data type",
    "file compression",
    "file type",
    "header offset",
    "interleave",
    "lines",
    "map info",
    "samples",
    "wavelength",
    "wavelength units",
];

/// Extensions that mark the data file among others of the same name.
const DATA_EXTENSIONS: [&str; 8] = ["img", "dat", "", "raw", "bsq", "bil", "bip", "bin"];

/// A header, with what it says of the data file's layout.
pub(super) struct EnviHeader {
    keys: Keys,
    /// Rows, columns and bands.
    shape: [usize; 3],
    /// The modes in the order of the data file, the slowest first.
    nesting: [usize; 3],
    sample: SampleType,
    offset: u64,
    /// The bytes of samples.
    length: usize,
}

/// The nesting of an interleave such as `bsq`.
pub(super) fn nesting(interleave: &str) -> Option<[usize; 3]> {
    INTERLEAVES.iter().find(|known| known.0.eq_ignore_ascii_case(interleave)).map(|known| known.1)
}

/// Whether the file at `path` has keys of a header, and does not only begin like one.
pub(super) fn is_plainly_header(path: &Path) -> bool {
    Keys::read(path).is_ok_and(|keys| keys.text("samples").or(keys.text("lines")).is_some())
}

pub(super) fn has_data_name(path: &Path) -> bool {
    DATA_EXTENSIONS.contains(&path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str())
}

/// What the other half of a pair may be called.
pub struct Partners {
    /// What follows the known half's name in place of its extension, the likeliest first.
    pub endings: Vec<String>,
    /// Whether the known half is surely ENVI.
    pub needed: bool,
}

/// Where to look for the other half if the file at `path` may be half of a pair, and folders cannot be listed.
pub fn partners(path: &Path) -> Option<Partners> {
    let extension = path.extension()?.to_str()?;
    match extension.to_lowercase().as_str() {
        "hdr" if is_plainly_header(path) => {
            let dotted = DATA_EXTENSIONS.map(|end| if end.is_empty() { String::new() } else { format!(".{end}") });
            let mut endings = dotted.map(|end| if extension == "HDR" { end.to_uppercase() } else { end }).to_vec();
            // The data of `x.img.hdr` is `x.img`.
            endings.sort_by_key(|end| !(end.is_empty() && path.with_extension("").extension().is_some()));
            Some(Partners { endings, needed: true })
        }
        "img" | "raw" | "bsq" | "bil" | "bip" => {
            Some(Partners { endings: vec![".hdr".to_owned(), format!(".{extension}.hdr")], needed: false })
        }
        _ => None,
    }
}

/// The header that lies beside the data file at `path`: `x.img.hdr` or `x.hdr`.
pub(super) fn header_beside(path: &Path) -> Option<PathBuf> {
    let names = ["hdr", "HDR"].into_iter().flat_map(|end| [path.with_added_extension(end), path.with_extension(end)]);
    names.into_iter().find(|header| header != path && header.is_file())
}

impl EnviHeader {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let keys = Keys::read(path)?;
        let shape = [keys.require("lines")?, keys.require("samples")?, keys.require("bands")?];
        let interleave = keys.text("interleave").or((shape[2] == 1).then_some("bip"));
        let nesting =
            interleave.and_then(nesting).ok_or_else(|| keys.fault("interleave", "must be bsq, bil or bip"))?;
        let big_endian = match keys.number("byte order")? {
            None | Some(0u8) => false,
            Some(1) => true,
            Some(_) => return Err(keys.fault("byte order", "must be 0 or 1")),
        };
        let sample = SampleType::from_envi(keys.require("data type")?, big_endian)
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
        let merit = |file: &PathBuf| (self.fits(file), file.file_name() == path.file_stem() || has_data_name(file));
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

    pub(super) fn read_data(&self, path: &Path, progress: &dyn Progress) -> Result<RawArray> {
        self.keys.warn_of_conflicts(progress);
        if self.keys.text("byte order").is_none() && self.sample.width() > 1 {
            progress.note(&format!("{}: no `byte order`; little-endian is assumed", self.keys.path().display()));
        }
        let bytes = self.read_samples(path).reading(path)?;
        let stored_shape = self.nesting.map(|mode| self.shape[mode]).to_vec();
        let mut array = RawArray::new(stored_shape, Order::RowMajor, self.sample, bytes);
        let mut modes = [0, 1, 2];
        modes.sort_by_key(|&stored| self.nesting[stored]);
        array.select_modes(&modes);
        if let Some(value) = self.keys.number("data ignore value")? {
            array.encoding.add_no_data(value);
        }
        if let Some(good) = self.keys.numbers("bbl")? {
            let bands = self.shape[2];
            if good.len() != bands {
                return Err(self.keys.fault("bbl", &format!("has {} flags for {bands} bands", good.len())));
            }
            array.hide(&[1, 1, bands], good.iter().map(|&flag| flag == 0.0).collect());
        }
        array.metadata = self.metadata(progress)?;
        let others = self.keys.all().filter(|(key, _)| !CARRIED.contains(key) && !REWRITTEN.contains(key));
        let keys = others.map(|(key, value)| (key.to_owned(), value.to_owned())).collect();
        array.details = Details::Envi { nesting: self.nesting, keys };
        Ok(array)
    }

    fn read_samples(&self, path: &Path) -> io::Result<Vec<u8>> {
        let mut file = File::open(path)?;
        if !self.fits(path) {
            let (found, stated) = (file.metadata()?.len(), self.offset.saturating_add(self.length as u64));
            let (header, shape) = (self.keys.path().display(), describe(&self.shape));
            let content =
                format!("{shape} samples of {} bytes after an offset of {}", self.sample.width(), self.offset);
            return Err(invalid(format!("it has {found} bytes, and {header} describes {stated}: {content}")));
        }
        file.seek(SeekFrom::Start(self.offset))?;
        read_bytes(file, self.length)
    }

    /// The gains and offsets. As in GDAL, a list counts only if it has a number for each band.
    fn scalings(&self, progress: &dyn Progress) -> Option<Vec<Scaling>> {
        let list = |key: &str, usual: f64| {
            let numbers = self.keys.numbers(key).ok().flatten().filter(|numbers| numbers.len() == self.shape[2]);
            if numbers.is_none() && self.keys.text(key).is_some() {
                progress
                    .warn(&self.keys.fault(key, "is not a number for each band, and only ENVI keeps it").to_string());
            }
            numbers.unwrap_or_else(|| vec![usual; self.shape[2]])
        };
        let bands = list("data gain values", 1.0).into_iter().zip(list("data offset values", 0.0));
        Scaling::of_bands(bands.map(|(scale, offset)| Scaling { scale, offset }).collect())
    }

    fn metadata(&self, progress: &dyn Progress) -> Result<Metadata> {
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
            scalings: self.scalings(progress),
            ..Metadata::default()
        })
    }
}
