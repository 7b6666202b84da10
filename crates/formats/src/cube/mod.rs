//! Dense arrays, told apart by their content.
//!
//! [`CubeOptions::read`] is the one way in. It gives an [`RawArray`] whose first modes are a picture's
//! rows and columns, and whose missing cells read as NaN.

mod array;
mod destination;
mod detect;
mod encoding;
mod envi;
mod folder;
mod form;
mod hdf5;
mod jpeg;
mod layout;
mod map;
mod mat;
mod metadata;
mod neighbours;
mod netcdf;
mod npy;
mod npz;
mod options;
pub mod picture;
mod plan;
mod png;
mod record;
mod resize;
mod sample;
mod sidecars;
mod signature;
mod source;
mod system;
#[cfg(test)]
mod tests;
mod tiff;
mod variables;

use std::io;
use std::path::Path;

use array::Order;
pub use array::{RawArray, next_cell};
pub use destination::Destination;
pub use detect::companions;
pub use envi::partners as envi_partners;
use form::{Details, StoredForm};
pub use layout::{Coordinates, CubeForm, CubeFormat, Missing, NumberType};
pub use metadata::Metadata;
pub use neighbours::{described_by, has_band_name, is_foreign_header};
pub use options::{CubeOptions, MaskOptions};
use sample::{NATIVE_IS_BIG_ENDIAN, SampleType};
pub use source::describe;
use source::{array_bytes, invalid};
use variables::Inquiry;

use tcsi_messages::{AtPath, Error, Progress, Result};
use tcsi_tensor::ORDERS;

/// The most indices in a mode, each of which gets a row in a dataset's tables.
const LONGEST_MODE: usize = 1 << 24;

/// Reads the array in a file or folder of any format.
fn load(path: &Path, request: Inquiry<'_>, progress: &dyn Progress) -> Result<RawArray> {
    if !path.is_dir() {
        return detect::read_file(path, request, progress);
    }
    request.check_variable(path, None)?;
    folder::read(path, request, progress)
}

/// Whether `path` is a file or a folder that holds an array, rather than a table. Its content decides.
pub fn is_array(path: &Path) -> bool {
    if path.is_dir() { folder::has_bands(path) } else { detect::is_array_file(path) }
}

/// The array of these `values`, the last index running fastest, if it can be a tensor. Messages call it `name`.
pub fn of_values(name: &Path, shape: &[usize], values: &[f64]) -> Result<RawArray> {
    let sample = SampleType::DOUBLE.in_byte_order(NATIVE_IS_BIG_ENDIAN);
    array_bytes(shape, sample).reading(name)?;
    let mut array = RawArray::new(shape.to_vec(), Order::RowMajor, sample, bytemuck::cast_slice(values).to_vec());
    CubeOptions::default().arrange(&mut array).reading(name)?;
    Ok(array)
}

impl CubeOptions {
    /// Reads the cube in the file or folder at `path`.
    pub fn read(&self, path: &Path, progress: &dyn Progress) -> Result<RawArray> {
        self.read_masked(path, &MaskOptions::default(), progress)
    }

    /// Like [`Self::read`], with a mask that applies before any resizing.
    pub fn read_masked(&self, path: &Path, mask: &MaskOptions, progress: &dyn Progress) -> Result<RawArray> {
        let request = Inquiry { variable: self.variable.as_deref(), flag: "--variable", raw: self.raw };
        let mut array = load(path, request, progress)?;
        let stored = array.shape().to_vec();
        let modes = self.arrange(&mut array).reading(path)?;
        let bands = if let [_, _, bands, ..] = *array.shape() { bands } else { 1 };
        for list in array.metadata.drop_lists_unless(bands) {
            let path = path.display();
            progress.warn(&format!("{path}: its {list} are not one for each of {bands} bands, and are left out"));
        }
        if let Some(value) = self.no_data {
            array.encoding.add_no_data(value);
        }
        array.metadata.form = Some(form(&array, stored.clone(), modes));
        if let Some(path) = &mask.mask {
            let request = Inquiry { variable: mask.mask_variable.as_deref(), flag: "--mask-variable", ..request };
            let mut flags = load(path, request, progress)?;
            if flags.shape() == stored {
                self.arrange(&mut flags).reading(path)?;
            }
            let flags = fit_mask(flags, array.shape()).reading(path)?;
            array.hide(flags.shape(), flags.collect(|flag| (flag == 0.0 || flag.is_nan()) != mask.invert_mask));
        }
        match self.resize {
            Some(size) => resize::resize(&array, size).map_err(|cause| Error::usage(format!("--resize: {cause}"))),
            None => Ok(array),
        }
    }

    /// Applies `--shape` and then `--axes`, and checks that the result can be a tensor. Gives each
    /// mode's axis in the file, and its step along that.
    fn arrange(&self, array: &mut RawArray) -> io::Result<Vec<(usize, usize)>> {
        let stored = array.shape().to_vec();
        let mut modes = match &self.shape {
            Some(shape) if !stored.is_empty() => array.unflatten(shape)?,
            _ => (0..stored.len()).map(|axis| (axis, 1)).collect(),
        };
        let order = array.shape().len();
        if let Some(axes) = &self.axes {
            if axes.len() != order {
                return Err(invalid(format!("its array has {order} axes, and --axes names {}", axes.len())));
            }
            array.select_modes(axes);
            modes = axes.iter().map(|&axis| modes[axis]).collect();
        }
        let moved = array.shape() != stored || self.axes.as_ref().is_some_and(|axes| !axes.is_sorted());
        if moved && array.metadata.map.is_some() {
            return Err(invalid("it is a map, whose rows and columns are fixed: leave out --shape and --axes"));
        }
        if !ORDERS.contains(&order) || array.shape().iter().any(|&size| size > LONGEST_MODE) {
            let (shape, least, most) = (describe(array.shape()), ORDERS.start(), ORDERS.end());
            return Err(invalid(format!(
                "its array is {shape}, and a tensor has {least} to {most} modes of at most {LONGEST_MODE} indices; \
                 --shape unfolds a flat array"
            )));
        }
        Ok(modes)
    }
}

/// How the file stored `array`, whose `shape` it had there.
fn form(array: &RawArray, shape: Vec<usize>, modes: Vec<(usize, usize)>) -> StoredForm {
    let mut encoding = array.encoding.clone();
    match array.details {
        Details::Mat { class: Some(class) } => encoding.sample = class,
        Details::Npy { boolean: true, .. } => encoding.valid = Some([0.0, 1.0]),
        _ => {}
    }
    StoredForm { shape, modes, encoding, details: array.details.clone(), losses: array.losses.clone() }
}

/// `mask` in a shape that repeats to `shape`. A grey picture that was saved in colour counts as grey.
fn fit_mask(mask: RawArray, shape: &[usize]) -> io::Result<RawArray> {
    let fits = |mask: &RawArray| {
        let sizes_fit = mask.shape().iter().zip(shape).all(|(&own, &size)| own == size || own == 1);
        sizes_fit && (2..=shape.len()).contains(&mask.shape().len())
    };
    let mask = if fits(&mask) { mask } else { mask.without_equal_bands() };
    if !fits(&mask) {
        let [own, whole, pixels] = [mask.shape(), shape, &shape[..2]].map(describe);
        return Err(invalid(format!("the mask is {own}; it must be {whole} like the cube, or {pixels}")));
    }
    Ok(mask)
}
