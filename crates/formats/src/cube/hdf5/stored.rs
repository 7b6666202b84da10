//! One HDF5 dataset: its shape, its type, its bytes and its attributes.

use std::io;

use hdf5_pure::{AttrValue, Chunk, ChunkIndex, Dataset, Datatype, DatatypeByteOrder, FormatError, Layout, MaxExtent};

use crate::cube::netcdf::{Attributes, Payload};
use crate::cube::sample::{Number, SampleType};
use crate::cube::source::{CubeFile, invalid, reserve};

/// The bytes to read at a time, unless a row of chunks is larger.
const WINDOW: usize = 16 << 20;

/// The attributes with which netCDF-4 keeps its own books.
const HIDDEN: [&str; 6] = ["CLASS", "NAME", "_Netcdf4Dimid", "_Netcdf4Coordinates", "_NCProperties", "_nc3_strict"];

pub(super) fn shape(dataset: &Dataset) -> io::Result<Vec<usize>> {
    let sizes = dataset.shape().map_err(fault)?;
    // A damaged size would otherwise go unnoticed, since chunks that were never written read as zeros.
    let mut bounds = dataset.maxshape().map_err(fault)?.into_iter().flatten().zip(&sizes);
    if bounds.any(|(bound, &size)| matches!(bound, MaxExtent::Fixed(most) if size > most)) {
        return Err(invalid("an array's shape is past the maximum that the file itself states"));
    }
    Ok(sizes.into_iter().map(|size| size as usize).collect())
}

/// How values of `datatype` are stored, if they are real numbers.
pub(super) fn sample(datatype: &Datatype) -> Option<SampleType> {
    let (number, size, order) = match datatype {
        Datatype::FixedPoint { size, byte_order, layout } if u32::from(layout.bit_precision) / 8 == *size => {
            (if layout.signed { Number::Signed } else { Number::Unsigned }, size, byte_order)
        }
        Datatype::FloatingPoint { size, byte_order, .. } => (Number::Float, size, byte_order),
        // h5py stores booleans as an enumeration.
        Datatype::Enumeration { base_type, .. } => return sample(base_type),
        _ => return None,
    };
    let sample = SampleType::new(number, *size as usize, *order == DatatypeByteOrder::BigEndian);
    sample.filter(|_| *order != DatatypeByteOrder::Vax)
}

/// The stored bytes, in windows of whole chunks, so that the library's own copies stay small.
pub(super) fn bytes(dataset: &Dataset, sample: SampleType, source: &CubeFile<'_>) -> io::Result<Vec<u8>> {
    let shape = shape(dataset)?;
    let (length, rows) = (source.claim(&shape, sample)?, shape.first().copied().unwrap_or(1));
    let chunk = chunk_shape(dataset)?;
    source.claim(&chunk, sample)?;
    // The library allocates whatever size a chunk claims, so each is first held to the file's length.
    let overruns = |chunk: &Chunk| chunk.address.saturating_add(chunk.storage_size) > source.length;
    if chunks(dataset)?.iter().any(overruns) {
        return Err(invalid("one of its chunks runs past the end of the file"));
    }
    let window = (WINDOW / (length / rows)).max(1).next_multiple_of(chunk.first().copied().unwrap_or(1));
    let mut bytes = Vec::new();
    reserve(&mut bytes, length)?;
    for first in (0..rows).step_by(window) {
        bytes.extend(dataset.read_raw_rows(first as u64, window as u64).map_err(fault)?);
    }
    if bytes.len() == length { Ok(bytes) } else { Err(invalid("an array does not have a value for each cell")) }
}

/// Whether a part of the dataset has no storage, because nothing was ever written to it.
pub(super) fn is_partly_unwritten(dataset: &Dataset) -> io::Result<bool> {
    Ok(match dataset.layout().map_err(fault)? {
        Layout::Contiguous { address, .. } => address.is_none(),
        Layout::Chunked { .. } => {
            let along =
                shape(dataset)?.into_iter().zip(chunk_shape(dataset)?).map(|(size, chunk)| size.div_ceil(chunk));
            chunks(dataset)?.len() < along.product()
        }
        _ => false,
    })
}

/// The value that the dataset's maker chose for unwritten cells, if any.
pub(super) fn fill_value(dataset: &Dataset) -> io::Result<Option<f64>> {
    dataset.fill_value::<f64>().map_err(fault)
}

/// Whether there is such a value that [`fill_value`] does not give, as with half floats.
pub(super) fn has_unreadable_fill_value(dataset: &Dataset) -> bool {
    dataset.fill_value::<f32>().is_err()
}

fn chunk_shape(dataset: &Dataset) -> io::Result<Vec<usize>> {
    Ok(dataset.chunk_shape().map_err(fault)?.into_iter().flatten().map(|size| size as usize).collect())
}

fn chunks(dataset: &Dataset) -> io::Result<Vec<Chunk>> {
    match dataset.chunk_index().map_err(fault)? {
        None => Ok(Vec::new()),
        Some(ChunkIndex::BTreeV2) => Err(invalid(
            "its array has several unlimited dimensions in the layout of libver=\"latest\" (a version 2 B-tree), \
             which is not read: save it with at most one, or without that option",
        )),
        Some(_) => dataset.chunks().map_err(fault),
    }
}

/// Attributes as netCDF has them, in the order of their names.
pub(super) fn attributes(stored: impl IntoIterator<Item = (String, AttrValue)>) -> Attributes {
    let shown = stored.into_iter().filter(|(name, _)| !HIDDEN.contains(&name.as_str()));
    let mut attributes: Attributes = shown.filter_map(|(name, value)| Some((name, values(&value)?))).collect();
    attributes.sort_keys();
    attributes
}

fn values(value: &AttrValue) -> Option<Payload> {
    use AttrValue as A;
    let (number, width) = match value {
        A::F32(_) | A::F32Array(_) => (Number::Float, 4),
        A::F64(_) | A::F64Array(_) => (Number::Float, 8),
        A::I8(_) | A::I8Array(_) => (Number::Signed, 1),
        A::I16(_) | A::I16Array(_) => (Number::Signed, 2),
        A::I32(_) | A::I32Array(_) => (Number::Signed, 4),
        A::I64(_) | A::I64Array(_) => (Number::Signed, 8),
        A::U8(_) | A::U8Array(_) => (Number::Unsigned, 1),
        A::U16(_) | A::U16Array(_) => (Number::Unsigned, 2),
        A::U32(_) | A::U32Array(_) => (Number::Unsigned, 4),
        A::U64(_) | A::U64Array(_) => (Number::Unsigned, 8),
        _ => return Some(Payload::text(&value.as_strings()?.join(", "))),
    };
    let sample = SampleType::new(number, width, true)?;
    let words: Vec<u64> = match number {
        Number::Float => return Some(Payload::numbers(sample, &value.to_f64s()?)),
        Number::Signed => value.to_i64s()?.into_iter().map(i64::cast_unsigned).collect(),
        Number::Unsigned => value.to_u64s()?,
    };
    let bytes = words.into_iter().flat_map(|word| word.to_be_bytes().into_iter().skip(8 - width)).collect();
    Some(Payload { sample: Some(sample), bytes })
}

pub(super) fn fault(error: hdf5_pure::Error) -> io::Error {
    match error {
        hdf5_pure::Error::Io(error) => error,
        hdf5_pure::Error::Format(FormatError::InvalidLayoutVersion(5)) => {
            invalid("its array is compressed in the layout that is new in HDF5 2.0: save it without libver=\"latest\"")
        }
        hdf5_pure::Error::Format(FormatError::UnsupportedFilter(number)) => {
            let known = [(4, "szip"), (307, "bzip2"), (32001, "Blosc"), (32004, "LZ4"), (32015, "Zstandard")];
            let name =
                known.iter().find(|one| one.0 == number).map_or(format!("filter {number}"), |one| one.1.to_owned());
            invalid(format!("its array is compressed with {name}, which is not read: save it with gzip or LZF"))
        }
        error => invalid(format!("cannot be read as HDF5: {error}")),
    }
}
