//! Where each value of a cube goes in a file, and as which number.

use crate::table::Filling;
use std::cell::Cell;

use super::array::next_cell;
use super::encoding::{Encoding, Scaling};
use super::form::{Details, StoredForm, TiffDetails};
use super::layout::{CubeForm, CubeFormat, Missing, NumberType};
use super::sample::{NATIVE_IS_BIG_ENDIAN, SampleType};
use super::source::{array_bytes, reserve};
use tcsi_messages::{Error, Result};

/// A file's samples, a run at a time.
pub(super) type SampleBlocks<'a> = &'a mut dyn Iterator<Item = Vec<u8>>;

pub(super) struct WritePlan<'a> {
    pub(super) layout: &'a CubeForm,
    /// The source's form, if the file is to have its axes and its details.
    pub(super) form: Option<&'a StoredForm>,
    /// The array as a reader of the file sees it, with any band of opacity.
    pub(super) shape: Vec<usize>,
    /// The axes of `shape` in the file, the slowest first.
    pub(super) nesting: Vec<usize>,
    pub(super) encoding: Encoding,
    /// Whether that is the source's encoding.
    pub(super) keeps_encoding: bool,
    /// The level of an opaque pixel, if the last band is opacity.
    pub(super) opaque: Option<f64>,
    /// The values that have been beyond what the encoding holds.
    pub(super) clipped: Cell<u64>,
    /// Is told what the file cannot hold.
    pub(super) lost: &'a dyn Fn(&str),
}

impl<'a> WritePlan<'a> {
    pub(super) fn new(layout: &'a CubeForm, format: CubeFormat, lost: &'a dyn Fn(&str)) -> Self {
        let form = own_form(layout, format);
        let mut shape = form.map_or(&layout.shape, |form| &form.shape).clone();
        let opaque = match form {
            Some(form @ StoredForm { details: Details::Tiff(TiffDetails { opaque, pages: 1, .. }), .. }) => {
                opaque.filter(|_| !layout.is_derived() && !form.is_rearranged() && layout.missing != Missing::Cells)
            }
            _ => None,
        };
        if opaque.is_some() {
            shape = vec![shape[0], shape[1], shape.get(2).unwrap_or(&1) + 1];
        }
        let kept = source_encoding(layout, format, layout.missing != Missing::None && opaque.is_none());
        let keeps_encoding = kept.is_some();
        let mut encoding = kept.unwrap_or_else(|| Encoding::plain(float_for(layout)));
        if layout.missing != Missing::None && encoding.sample.is_float() && opaque.is_none() {
            encoding.add_no_data(f64::NAN);
        }
        encoding.sample = match format {
            CubeFormat::Netcdf => encoding.sample.in_byte_order(true),
            CubeFormat::Npy | CubeFormat::Envi(_) if form.is_some() && keeps_encoding => encoding.sample,
            _ => encoding.sample.in_byte_order(NATIVE_IS_BIG_ENDIAN),
        };
        let nesting = nesting(format, form, shape.len());
        Self { layout, form, shape, nesting, encoding, keeps_encoding, opaque, clipped: Cell::new(0), lost }
    }

    /// A matrix is a picture of one band.
    pub(super) fn bands(&self) -> usize {
        self.shape.get(2).copied().unwrap_or(1)
    }

    pub(super) fn details(&self) -> &Details {
        self.form.map_or(&Details::Other, |form| &form.details)
    }

    /// What turns the stored numbers of `band` into physical ones. A deviation has no offset, and a mark no scale.
    pub(super) fn scaling(&self, band: usize) -> Option<Scaling> {
        let scalings = self.layout.metadata.scalings.as_ref().filter(|_| self.layout.filling != Filling::Marks)?;
        let scaling = *scalings.get(if scalings.len() == 1 { 0 } else { band })?;
        Some(if self.layout.is_derived() { Scaling { scale: scaling.scale.abs(), offset: 0.0 } } else { scaling })
    }

    /// The file's samples, from `slabs` of the cube's values in row-major order. They stream if the
    /// file has that order too, and are otherwise gathered in memory.
    pub(super) fn blocks<'b>(
        &'b self,
        slabs: impl Iterator<Item = Result<Vec<f64>>> + 'b,
    ) -> Box<dyn Iterator<Item = Result<Vec<u8>>> + 'b> {
        let in_order =
            self.nesting.is_sorted() && self.opaque.is_none() && !self.form.is_some_and(StoredForm::is_rearranged);
        if !in_order {
            return Box::new(std::iter::once_with(|| self.gather(slabs)));
        }
        Box::new(slabs.map(|slab| {
            let slab = slab?;
            let mut bytes = vec![0; slab.len() * self.encoding.sample.width()];
            slab.iter().enumerate().try_for_each(|(position, &value)| self.store(value, &mut bytes, position))?;
            Ok(bytes)
        }))
    }

    fn gather(&self, slabs: impl Iterator<Item = Result<Vec<f64>>>) -> Result<Vec<u8>> {
        let (mut along_axes, mut samples) = (vec![0; self.shape.len()], 1);
        for &axis in self.nesting.iter().rev() {
            along_axes[axis] = samples;
            samples *= self.shape[axis];
        }
        let strides: Vec<usize> = match self.form {
            Some(form) => form.modes.iter().map(|&(axis, step)| along_axes[axis] * step).collect(),
            None => along_axes.clone(),
        };
        let mut bytes = Vec::new();
        let room = array_bytes(&self.shape, self.encoding.sample).and_then(|length| reserve(&mut bytes, length));
        room.map_err(|cause| Error::usage(format!("the cube cannot be put in the file's order: {cause}")))?;
        bytes.resize(samples * self.encoding.sample.width(), 0);
        let mut cell = vec![0; self.layout.shape.len()];
        for slab in slabs {
            for value in slab? {
                let position = cell.iter().zip(&strides).map(|(index, stride)| index * stride).sum();
                self.store(value, &mut bytes, position)?;
                if let Some(opaque) = self.opaque.filter(|_| !value.is_nan()) {
                    let opacity =
                        cell[0] * along_axes[0] + cell[1] * along_axes[1] + (self.bands() - 1) * along_axes[2];
                    self.encoding.sample.encode(opaque, &mut bytes, opacity);
                }
                next_cell(&mut cell, &self.layout.shape);
            }
        }
        Ok(bytes)
    }

    #[inline]
    fn store(&self, value: f64, bytes: &mut [u8], position: usize) -> Result<()> {
        let (number, clipped) = self.encoding.stored(value);
        if clipped && self.layout.precision == NumberType::Single {
            return Err(Error::usage("a value is too large for --float32"));
        }
        self.clipped.set(self.clipped.get() + u64::from(clipped));
        self.encoding.sample.encode(number, bytes, position);
        Ok(())
    }
}

/// The source's form, if it is in `format` and is asked for. Coordinates tie netCDF to its axes in any case.
fn own_form(layout: &CubeForm, format: CubeFormat) -> Option<&StoredForm> {
    layout.metadata.form.as_ref().filter(|form| match (&form.details, format) {
        (Details::Netcdf { .. }, CubeFormat::Netcdf) => true,
        (Details::Npy { .. }, CubeFormat::Npy)
        | (Details::Envi { .. }, CubeFormat::Envi(_))
        | (Details::Tiff(_), CubeFormat::Tiff) => layout.precision == NumberType::Source,
        _ => false,
    })
}

/// The source's encoding, if it is asked for, `format` has it, and it can say all that there is to say.
fn source_encoding(layout: &CubeForm, format: CubeFormat, has_gaps: bool) -> Option<Encoding> {
    let form =
        layout.metadata.form.as_ref().filter(|_| layout.precision == NumberType::Source && !layout.is_derived())?;
    let (encoding, sample) = (&form.encoding, form.encoding.sample);
    let has_type = match format {
        CubeFormat::Envi(_) => sample.envi_code().is_some(),
        CubeFormat::Netcdf => sample.netcdf_code().is_some(),
        CubeFormat::Tiff => !sample.is_half(),
        CubeFormat::Npy | CubeFormat::Png => true,
    };
    // An npy file cannot say which number means "missing", so only one that was read so is written so.
    let says_marker = format != CubeFormat::Npy || matches!(form.details, Details::Npy { .. });
    // In netCDF, some number of any type but a byte means "missing", and must not be one that is data.
    let needs_marker = has_gaps || (format == CubeFormat::Netcdf && sample.width() > 1);
    let can_mark = sample.is_float() || (says_marker && encoding.marker().is_some());
    let fits = has_type && (can_mark || !needs_marker) && (encoding.packing.is_none() || format == CubeFormat::Netcdf);
    fits.then(|| if says_marker { encoding.clone() } else { Encoding::plain(sample) })
}

/// The floats that were asked for, or the narrowest that hold the source's values exactly.
fn float_for(layout: &CubeForm) -> SampleType {
    let single = match (layout.precision, &layout.metadata.form) {
        (NumberType::Source, Some(StoredForm { encoding: Encoding { sample, packing, .. }, .. })) => {
            let narrow = sample.width() <= if sample.is_float() { 4 } else { 2 };
            narrow && (packing.is_none() || layout.is_derived())
        }
        (precision, _) => precision == NumberType::Single,
    };
    if single { SampleType::SINGLE } else { SampleType::DOUBLE }
}

fn nesting(format: CubeFormat, form: Option<&StoredForm>, order: usize) -> Vec<usize> {
    let axes = match (format, form.map(|form| &form.details)) {
        (CubeFormat::Envi(Some(nesting)), _) | (_, Some(&Details::Envi { nesting, .. })) => nesting.to_vec(),
        (_, Some(Details::Npy { column_major: true, .. })) => (0..order).rev().collect(),
        (_, Some(Details::Tiff(tiff))) if tiff.planar || (tiff.pages > 1 && order == 3) => vec![3, 2, 0, 1],
        (_, Some(Details::Tiff(_))) => vec![3, 0, 1, 2],
        _ => (0..order).collect(),
    };
    axes.into_iter().filter(|&axis| axis < order).collect()
}
