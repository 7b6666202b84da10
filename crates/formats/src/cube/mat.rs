//! MATLAB's Level 5 MAT-file, which versions 5 to 7.2 write.
//!
//! After a header of 128 bytes come elements, each a type, a length and data. A variable is a
//! matrix element, perhaps inside a zlib-compressed one. Its own elements are flags, dimensions, a
//! name and then the values, which may be stored in a narrower type than the variable's class.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::bufread::ZlibDecoder;

use super::RawArray;
use super::form::Details;
use super::sample::{Number, SampleType};
use super::source::{CubeFile, invalid, read_bytes};
use super::variables::{Container, Variable};
use tcsi_messages::{AtPath, Result};

const HEADER: usize = 128;

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;

const CELL_CLASS: u32 = 1;
const STRUCT_CLASS: u32 = 2;
const TEXT_CLASS: u32 = 4;
const SPARSE_CLASS: u32 = 5;
/// Double, single, and the integers up to uint64. A logical array has the class uint8.
const NUMERIC_CLASSES: std::ops::RangeInclusive<u32> = 6..=15;
const COMPLEX_FLAG: u32 = 0x800;

/// The most bytes in a name, a shape or a struct's list of fields.
const LONGEST_DESCRIPTION: usize = 1 << 20;
/// Structs that lie deeper than this are not searched.
const DEEPEST_STRUCT: usize = 8;

pub(super) struct Mat<'a>(pub(super) &'a CubeFile<'a>);

/// Whether a file that begins with `start` has the version 0x0100, and the mark of its byte order.
pub(super) fn is_version_5(start: &[u8]) -> bool {
    matches!(start.get(HEADER - 4..HEADER), Some(b"\x00\x01IM" | b"\x01\x00MI"))
}

impl Container for Mat<'_> {
    fn variables(&mut self) -> Result<Vec<Variable>> {
        Ok(VariableScan::run(self.0, None).reading(self.0.path)?.variables)
    }

    fn read(&mut self, name: &str) -> Result<RawArray> {
        let search = VariableScan::run(self.0, Some(name));
        search.and_then(|search| search.found.ok_or_else(|| damaged(name))).reading(self.0.path)
    }
}

/// One pass over a file, which lists its variables until it finds the wanted one.
struct VariableScan<'a> {
    source: &'a CubeFile<'a>,
    big_endian: bool,
    wanted: Option<&'a str>,
    variables: Vec<Variable>,
    found: Option<RawArray>,
}

struct Tag {
    kind: u32,
    length: usize,
    /// The bytes between the data and the next element.
    padding: usize,
}

impl<'a> VariableScan<'a> {
    fn run(source: &'a CubeFile<'a>, wanted: Option<&'a str>) -> io::Result<Self> {
        let mut file = source.open()?;
        let big_endian = read_bytes(&mut file, HEADER)?.ends_with(b"MI");
        let mut search = Self { source, big_endian, wanted, variables: Vec::new(), found: None };
        let (mut end, mut expanded) = (HEADER as u64, 0);
        while end < source.length && search.found.is_none() {
            file.seek(SeekFrom::Start(end))?;
            let tag = search.tag(&mut file)?;
            end += 8 + tag.length as u64;
            if end > source.length {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            let mut element = (&mut file).take(tag.length as u64);
            match tag.kind {
                MATRIX => search.matrix(&mut element, None, 0)?,
                COMPRESSED => {
                    let mut inflated = BufReader::new(ZlibDecoder::new(element));
                    let length = search.matrix_length(&mut inflated)?;
                    expanded += length;
                    source.check_expansion(expanded)?;
                    search.matrix(&mut (&mut inflated).take(length), None, 0)?;
                    if search.found.is_some() {
                        // The checksum is tested only at the end of the stream.
                        io::copy(&mut inflated.take(length), &mut io::sink())?;
                    }
                }
                _ => return Err(damaged("a variable")),
            }
        }
        Ok(search)
    }

    /// Visits a matrix element's content. `field` is its name if it is part of a struct.
    fn matrix(&mut self, reader: &mut dyn Read, field: Option<String>, depth: usize) -> io::Result<()> {
        let flags = *self.words(reader)?.first().ok_or_else(|| damaged("an array's flags"))?;
        let class = flags & 0xFF;
        if !(CELL_CLASS..=*NUMERIC_CLASSES.end()).contains(&class) || class == TEXT_CLASS {
            return Ok(());
        }
        let shape: Vec<usize> = self.words(reader)?.into_iter().map(|size| size as usize).collect();
        let own_name = text(&self.description(reader)?);
        let name = field.unwrap_or(own_name);
        let unread = match class {
            STRUCT_CLASS if depth < DEEPEST_STRUCT && shape.iter().all(|&size| size == 1) => {
                return self.fields(reader, &name, depth);
            }
            STRUCT_CLASS => Some("structs"),
            CELL_CLASS => Some("a cell array"),
            SPARSE_CLASS => Some("sparse"),
            _ if !NUMERIC_CLASSES.contains(&class) => Some("an object"),
            _ => (flags & COMPLEX_FLAG != 0).then_some("complex"),
        };
        if let Some(kind) = unread {
            self.variables.push(Variable::unread(&name, shape, kind));
        } else if self.wanted == Some(&name) {
            let mut array = self.values(reader, shape)?;
            let class =
                [SampleType::DOUBLE, SampleType::SINGLE].get((class - NUMERIC_CLASSES.start()) as usize).copied();
            array.details = Details::Mat { class };
            self.found = Some(array);
        } else if !name.is_empty() {
            // The array with no name is MATLAB's own store for objects.
            self.variables.push(Variable::real(&name, shape));
        }
        Ok(())
    }

    /// Visits the fields of a struct: the width of a name, the names, and a matrix for each.
    fn fields(&mut self, reader: &mut dyn Read, parent: &str, depth: usize) -> io::Result<()> {
        let width = self.words(reader)?.first().map_or(1, |&width| width.max(1) as usize);
        for name in self.description(reader)?.chunks(width) {
            let length = self.matrix_length(reader)?;
            let mut field = reader.take(length);
            if length > 0 {
                self.matrix(&mut field, Some(format!("{parent}.{}", text(name))), depth + 1)?;
            }
            io::copy(&mut field, &mut io::sink())?;
        }
        Ok(())
    }

    fn values(&self, reader: &mut dyn Read, shape: Vec<usize>) -> io::Result<RawArray> {
        let tag = self.tag(reader)?;
        let sample = sample(tag.kind, self.big_endian).ok_or_else(|| damaged("an array's values"))?;
        if self.source.claim(&shape, sample)? != tag.length {
            return Err(damaged("a value for each of an array's cells"));
        }
        Ok(RawArray::from_matlab(shape, sample, read_bytes(reader, tag.length)?))
    }

    fn matrix_length(&self, reader: &mut dyn Read) -> io::Result<u64> {
        let tag = self.tag(reader)?;
        if tag.kind == MATRIX { Ok(tag.length as u64) } else { Err(damaged("an array")) }
    }

    /// The data of a short element.
    fn description(&self, reader: &mut dyn Read) -> io::Result<Vec<u8>> {
        let Tag { length, padding, .. } = self.tag(reader)?;
        if length > LONGEST_DESCRIPTION {
            return Err(damaged("an array's description"));
        }
        let mut bytes = read_bytes(reader, length + padding)?;
        bytes.truncate(length);
        Ok(bytes)
    }

    fn words(&self, reader: &mut dyn Read) -> io::Result<Vec<u32>> {
        Ok(self.description(reader)?.as_chunks().0.iter().map(|&bytes| self.word(bytes)).collect())
    }

    fn tag(&self, reader: &mut dyn Read) -> io::Result<Tag> {
        let mut next_word = || {
            let mut bytes = [0; 4];
            reader.read_exact(&mut bytes).map(|()| self.word(bytes))
        };
        let first = next_word()?;
        // An element of up to 4 bytes packs its length and its type into one word.
        Ok(match (first >> 16) as usize {
            0 => {
                let length = next_word()? as usize;
                Tag { kind: first, length, padding: length.wrapping_neg() % 8 }
            }
            length @ 1..=4 => Tag { kind: first & 0xFFFF, length, padding: 4 - length },
            _ => return Err(damaged("an element")),
        })
    }

    fn word(&self, bytes: [u8; 4]) -> u32 {
        if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }
}

fn sample(kind: u32, big_endian: bool) -> Option<SampleType> {
    let (number, width) = match kind {
        1 => (Number::Signed, 1),
        2 => (Number::Unsigned, 1),
        3 => (Number::Signed, 2),
        4 => (Number::Unsigned, 2),
        5 => (Number::Signed, 4),
        6 => (Number::Unsigned, 4),
        7 => (Number::Float, 4),
        9 => (Number::Float, 8),
        12 => (Number::Signed, 8),
        13 => (Number::Unsigned, 8),
        _ => return None,
    };
    SampleType::new(number, width, big_endian)
}

/// A name without the zeros that pad it. MATLAB's have at most 63 characters.
fn text(bytes: &[u8]) -> String {
    bytes.iter().take(255).take_while(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect()
}

fn damaged(expected: &str) -> io::Error {
    invalid(format!("the MAT file is damaged where it should hold {expected}"))
}
