//! What `scipy.sparse.save_npz` writes: a zip of npy vectors, by compressed rows or columns or by coordinate.

use std::io::{self, BufReader, Read};

use super::lines::{Converted, Declared, mode_header};
use crate::archive::Zip;
use crate::table::{TableFile, quoted};
use tcsi_messages::{AtPath, Error, Result};

/// The most modes of an array by coordinate. Each is read through its own handle.
const MOST_MODES: u64 = 32;

pub(in crate::table) fn convert(source: &TableFile) -> Result<Converted> {
    let path = source.name();
    let (mut format, mut zip) = (Vec::new(), source.zip()?);
    NpyStream::open(&mut zip, "format", source)?.bytes.take(64).read_to_end(&mut format).reading(path)?;
    format.retain(|&byte| byte != 0);
    let shape: Vec<u64> = {
        let mut sizes = NpyStream::open(&mut zip, "shape", source)?;
        (0..sizes.length.min(MOST_MODES)).map(|_| sizes.index()).collect::<io::Result<_>>().reading(path)?
    };
    let has_coords = zip.names().iter().any(|name| name == "coords.npy");
    let names = match &format[..] {
        b"csr" | b"csc" if shape.len() == 2 => vec!["indptr", "indices"],
        b"coo" if has_coords => vec!["coords"; shape.len()],
        b"coo" if shape.len() == 2 => vec!["row", "col"],
        other => {
            let form = format!("the form {} and the shape {shape:?}", quoted(&String::from_utf8_lossy(other)));
            return Err(Error::input(path, format!("is a sparse array of {form}; save a matrix after `.tocsr()`")));
        }
    };
    let mut zips = names.iter().map(|_| source.zip()).collect::<Result<Vec<_>>>()?;
    let mut vectors =
        zips.iter_mut().zip(names).map(|(zip, name)| NpyStream::open(zip, name, source)).collect::<Result<Vec<_>>>()?;
    let mut data = NpyStream::open(&mut zip, "data", source)?;
    let mut cells = Positions { format: &format, vectors: &mut vectors, major: 0, end: 0, position: 0 };
    cells.begin(has_coords.then_some(data.length)).reading(path)?;
    source.converted(|write| {
        write(&if shape.len() == 2 { "row,column,value".to_owned() } else { mode_header(shape.len()) })?;
        for _ in 0..data.length {
            let cell = cells.next().reading(path)?;
            if cell.iter().zip(&shape).any(|(index, size)| index >= size) {
                return Err(Error::input(path, format!("has the entry {cell:?} outside its shape {shape:?}")));
            }
            let indices: String = cell.iter().map(|index| format!("{index},")).collect();
            write(&format!("{indices}{:?}", data.number().reading(path)?))?;
        }
        // Reaching the end is what makes a zip check its member's checksum.
        for vector in cells.vectors.iter_mut().chain([&mut data]) {
            io::copy(&mut vector.bytes, &mut io::sink()).reading(path)?;
        }
        Ok(Some(Declared { first: 0, shape, has_values: true }))
    })
}

/// The cell of each stored value in turn.
struct Positions<'a, 'z> {
    format: &'a [u8],
    vectors: &'a mut [NpyStream<'z>],
    /// For compressed forms: the rows or columns that have been begun, and where the last of them ends.
    major: u64,
    end: u64,
    position: u64,
}

impl Positions<'_, '_> {
    /// `coords` holds all the indices of each mode in turn, `stacked` of each.
    fn begin(&mut self, stacked: Option<u64>) -> io::Result<()> {
        if self.format != b"coo" {
            self.end = self.vectors[0].index()?;
        }
        for (vector, mode) in self.vectors.iter_mut().zip(0u64..) {
            (0..mode.saturating_mul(stacked.unwrap_or(0))).try_for_each(|_| vector.index().map(drop))?;
        }
        Ok(())
    }

    fn next(&mut self) -> io::Result<Vec<u64>> {
        if self.format == b"coo" {
            return self.vectors.iter_mut().map(NpyStream::index).collect();
        }
        while self.position >= self.end {
            (self.major, self.end) = (self.major + 1, self.vectors[0].index()?);
        }
        self.position += 1;
        let (major, minor) = (self.major.wrapping_sub(1), self.vectors[1].index()?);
        Ok(if self.format == b"csr" { vec![major, minor] } else { vec![minor, major] })
    }
}

/// An npy array that is read a number at a time, since a sparse matrix need not fit in memory.
struct NpyStream<'z> {
    bytes: BufReader<Box<dyn Read + 'z>>,
    /// NumPy's name for the type, such as `<f8`.
    descriptor: String,
    length: u64,
}

impl<'z> NpyStream<'z> {
    fn open(zip: &'z mut Zip, name: &str, source: &TableFile) -> Result<Self> {
        let mut bytes = BufReader::new(Box::new(zip.member(&format!("{name}.npy"))?) as Box<dyn Read + 'z>);
        let (mut start, mut header) = ([0; 10], String::new());
        bytes.read_exact(&mut start).reading(source.name())?;
        let header_length = u16::from_le_bytes([start[8], start[9]]).into();
        (&mut bytes).take(header_length).read_to_string(&mut header).reading(source.name())?;
        let between = |open: &str, close: char| Some(header.split_once(open)?.1.split_once(close)?.0);
        let length = between("'shape': (", ')').and_then(|sizes| {
            let mut sizes = sizes.split(',').map(str::trim).filter(|size| !size.is_empty());
            sizes.try_fold(1u64, |length, size| length.checked_mul(size.trim_end_matches('L').parse().ok()?))
        });
        let is_plain = start.starts_with(b"\x93NUMPY\x01") && header.contains("'fortran_order': False");
        let (descriptor, length) = between("'descr': '", '\'').zip(length).filter(|_| is_plain).ok_or_else(|| {
            Error::input(source.name(), format!("its `{name}` is not an npy vector as scipy writes it"))
        })?;
        Ok(Self { descriptor: descriptor.to_owned(), bytes, length })
    }

    fn number(&mut self) -> io::Result<f64> {
        let unread = || {
            let cause = format!("numbers of the type {} are not read", quoted(&self.descriptor));
            io::Error::new(io::ErrorKind::InvalidData, cause)
        };
        let [order, kind, digit @ b'1'..=b'8'] = *self.descriptor.as_bytes() else { return Err(unread()) };
        let width = usize::from(digit - b'0');
        let mut bytes = [0; 8];
        self.bytes.read_exact(&mut bytes[..width])?;
        if order == b'>' {
            bytes[..width].reverse();
        }
        let (bits, spare) = (u64::from_le_bytes(bytes), 64 - 8 * width);
        match (kind, width) {
            (b'u' | b'b', _) => Ok(bits as f64),
            (b'i', _) => Ok(((bits << spare).cast_signed() >> spare) as f64),
            (b'f', 4) => Ok(f32::from_bits(bits as u32).into()),
            (b'f', 8) => Ok(f64::from_bits(bits)),
            _ => Err(unread()),
        }
    }

    /// A negative one comes out huge.
    fn index(&mut self) -> io::Result<u64> {
        self.number().map(|number| if number >= 0.0 { number as u64 } else { u64::MAX })
    }
}
