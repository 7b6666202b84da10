//! NumPy's `.npy`: a signature, a Python dictionary that describes the array, and its samples.

use std::io::{self, Read};

use super::array::{Order, RawArray};
use super::form::Details;
use super::plan::WritePlan;
use super::sample::{Number, SampleType};
use super::source::{CubeFile, invalid, read_bytes};

pub(super) const SIGNATURE: &[u8] = b"\x93NUMPY";

/// The most bytes in a header. A numeric array needs about a hundred.
const LONGEST_HEADER: usize = 1 << 16;

pub(super) struct NpyHeader {
    pub(super) shape: Vec<usize>,
    order: Order,
    /// NumPy's name for the type, such as `<f8`.
    descriptor: String,
}

pub(super) fn read(mut reader: impl Read, source: &CubeFile<'_>) -> io::Result<RawArray> {
    let header = NpyHeader::read(&mut reader)?;
    let sample = header.sample().ok_or_else(|| {
        invalid(format!("its type {:?} is not a boolean, an integer or a float of up to 64 bits", header.descriptor))
    })?;
    let bytes = read_bytes(&mut reader, source.claim(&header.shape, sample)?)?;
    // Reaching the end is also what makes a zip check its member's checksum.
    if reader.read(&mut [0])? > 0 {
        return Err(invalid("it holds more data than its header describes"));
    }
    let mut array = RawArray::new(header.shape, header.order, sample, bytes);
    let boolean = header.descriptor.ends_with("b1");
    array.details = Details::Npy { column_major: header.order == Order::ColumnMajor, boolean };
    Ok(array)
}

/// What precedes the samples of `plan`.
pub(super) fn header(plan: &WritePlan<'_>) -> Vec<u8> {
    let sample = plan.encoding.sample;
    let kind = match sample.number() {
        Number::Float => 'f',
        _ if matches!(plan.details(), Details::Npy { boolean: true, .. }) => 'b',
        Number::Signed => 'i',
        Number::Unsigned => 'u',
    };
    let order = match sample.width() {
        1 => '|',
        _ if sample.is_big_endian() => '>',
        _ => '<',
    };
    let (width, column_major) = (sample.width(), if plan.nesting.is_sorted() { "False" } else { "True" });
    let comma = if plan.shape.len() == 1 { "," } else { "" };
    let sizes = plan.shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", ") + comma;
    let text = format!("{{'descr': '{order}{kind}{width}', 'fortran_order': {column_major}, 'shape': ({sizes}), }}");
    // The samples start at a multiple of 64 bytes, after a line feed.
    let start = SIGNATURE.len() + 4;
    let length = (start + text.len() + 1).next_multiple_of(64) - start;
    [SIGNATURE, &[1, 0], &(length as u16).to_le_bytes(), format!("{text:0$}\n", length - 1).as_bytes()].concat()
}

impl NpyHeader {
    pub(super) fn read(mut reader: impl Read) -> io::Result<Self> {
        let (mut start, mut length) = ([0; 8], [0; 4]);
        reader.read_exact(&mut start)?;
        match start.strip_prefix(SIGNATURE) {
            Some([1, _]) => reader.read_exact(&mut length[..2])?,
            Some([2 | 3, _]) => reader.read_exact(&mut length)?,
            _ => return Err(invalid("not an npy array of version 1, 2 or 3")),
        }
        let length = u32::from_le_bytes(length) as usize;
        if length > LONGEST_HEADER {
            return Err(invalid(format!("its npy header claims {length} bytes, and the limit is {LONGEST_HEADER}")));
        }
        Self::parse(&String::from_utf8_lossy(&read_bytes(reader, length)?))
            .ok_or_else(|| invalid("its npy header is damaged"))
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.replace('"', "'");
        let after = |key: &str| Some(text.rsplit_once(key)?.1.trim_start().strip_prefix(':')?.trim_start());
        let descriptor = match after("'descr'")? {
            fields if fields.starts_with('[') => "record",
            quoted => quoted.strip_prefix('\'')?.split_once('\'')?.0,
        };
        let order = match after("'fortran_order'")? {
            flag if flag.starts_with("True") => Order::ColumnMajor,
            flag if flag.starts_with("False") => Order::RowMajor,
            _ => return None,
        };
        let sizes = after("'shape'")?.strip_prefix('(')?.split_once(')')?.0.trim_end().split_terminator(',');
        // Python 2 wrote long integers as `145L`.
        let shape = sizes.map(|size| size.trim().trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
        Some(Self { shape, order, descriptor: descriptor.to_owned() })
    }

    pub(super) fn is_text(&self) -> bool {
        self.descriptor.trim_start_matches(['<', '>', '|', '=']).starts_with(['U', 'S'])
    }

    /// How the values are stored, if they are real numbers.
    pub(super) fn sample(&self) -> Option<SampleType> {
        let (kind, width) = self.descriptor.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1)?;
        let number = match kind {
            "u" | "b" => Number::Unsigned,
            "i" => Number::Signed,
            "f" => Number::Float,
            _ => return None,
        };
        SampleType::new(number, width.parse().ok()?, self.descriptor.starts_with('>'))
    }
}
