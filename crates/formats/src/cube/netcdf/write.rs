//! Writes the classic format, in the earliest version from the wanted one on that can hold the contents.

use std::io::{self, BufWriter, Write};

use super::contents::{ATTRIBUTES, Attributes, Contents, DIMENSIONS, NetcdfVariable, VARIABLES};
use crate::cube::plan::SampleBlocks;

/// The last type of versions 1 and 2. Unsigned and 64-bit integers come after it.
const LAST_CLASSIC_TYPE: u32 = 6;

/// Writes `contents`. Every variable holds its values, but for the one whose place and blocks `streamed` gives.
pub(in crate::cube) fn write_contents(
    file: impl Write,
    contents: &Contents,
    mut streamed: Option<(usize, SampleBlocks<'_>)>,
) -> io::Result<()> {
    let arrangement = Arrangement::new(contents);
    let mut file = BufWriter::new(file);
    let header_length = arrangement.header(0).len();
    file.write_all(&arrangement.header(header_length))?;
    let (mut block, mut used) = (Vec::new(), 0);
    let mut write_slice = |place: usize, record: usize| {
        let length = arrangement.slices[place];
        if let Some((_, blocks)) = streamed.as_mut().filter(|(own, _)| *own == place) {
            let mut wanted = length;
            while wanted > 0 {
                if used == block.len() {
                    (block, used) = (blocks.next().ok_or(io::ErrorKind::UnexpectedEof)?, 0);
                }
                let count = wanted.min(block.len() - used);
                file.write_all(&block[used..][..count])?;
                (used, wanted) = (used + count, wanted - count);
            }
        } else {
            file.write_all(&contents.variables[place].values.bytes[record * length..][..length])?;
        }
        file.write_all(&[0; 3][..arrangement.padded(place) - length])
    };
    arrangement.fixed.iter().try_for_each(|&place| write_slice(place, 0))?;
    for record in 0..if arrangement.in_records.is_empty() { 0 } else { arrangement.records() } {
        arrangement.in_records.iter().try_for_each(|&place| write_slice(place, record))?;
    }
    file.flush()
}

/// Where the variables go.
struct Arrangement<'a> {
    contents: &'a Contents,
    version: u8,
    /// The unlimited dimension. There is at most one, and it comes first in every variable that has it.
    unlimited: Option<usize>,
    /// The places of the variables without it, and with it.
    fixed: Vec<usize>,
    in_records: Vec<usize>,
    /// Each variable's bytes, or those in one record.
    slices: Vec<usize>,
}

impl<'a> Arrangement<'a> {
    fn new(contents: &'a Contents) -> Self {
        let Contents { dimensions, variables, .. } = contents;
        let only_leads =
            |place| variables.iter().all(|variable| !variable.dimensions.iter().skip(1).any(|&k| k == place));
        let unlimited = (0..dimensions.len()).find(|&place| dimensions[place].unlimited && only_leads(place));
        let has_records =
            |variable: &NetcdfVariable| unlimited.is_some() && variable.dimensions.first() == unlimited.as_ref();
        let (in_records, fixed) = (0..variables.len()).partition(|&place| has_records(&variables[place]));
        let slice = |variable: &NetcdfVariable| {
            contents.shape(variable)[has_records(variable).into()..].iter().product::<usize>() * variable.values.width()
        };
        let slices: Vec<usize> = variables.iter().map(slice).collect();

        let attributes = variables.iter().map(|variable| &variable.attributes).chain([&contents.attributes]);
        let mut values =
            attributes.flat_map(Attributes::values).chain(variables.iter().map(|variable| &variable.values));
        let is_large = slices.iter().any(|&bytes| bytes as u64 > u64::from(u32::MAX) - 4);
        let least = match slices.iter().sum::<usize>() {
            _ if is_large || values.any(|values| values.code() > LAST_CLASSIC_TYPE) => 5,
            // Version 1 has signed offsets of 32 bits, of which the header needs a part.
            0x7000_0000.. => 2,
            _ => 1,
        };
        Self { contents, version: contents.version.max(least), unlimited, fixed, in_records, slices }
    }

    fn records(&self) -> usize {
        self.unlimited.map_or(0, |place| self.contents.dimensions[place].length)
    }

    /// Slices are padded to 4 bytes, unless a record has only one.
    fn padded(&self, place: usize) -> usize {
        if self.in_records == [place] { self.slices[place] } else { self.slices[place].next_multiple_of(4) }
    }

    /// The header, if the first variable is at `start`.
    fn header(&self, mut start: usize) -> Vec<u8> {
        let Contents { dimensions, attributes, variables, .. } = self.contents;
        let mut starts = vec![0; variables.len()];
        for &place in self.fixed.iter().chain(&self.in_records) {
            starts[place] = start;
            start += self.padded(place);
        }
        let mut header = HeaderWriter { bytes: vec![b'C', b'D', b'F', self.version], version: self.version };
        header.size(self.records());
        header.list(DIMENSIONS, dimensions.len());
        for (place, dimension) in dimensions.iter().enumerate() {
            header.name(&dimension.name);
            header.size(if self.unlimited == Some(place) { 0 } else { dimension.length });
        }
        header.attributes(attributes);
        header.list(VARIABLES, variables.len());
        for (place, variable) in variables.iter().enumerate() {
            header.name(&variable.name);
            header.size(variable.dimensions.len());
            variable.dimensions.iter().for_each(|&dimension| header.size(dimension));
            header.attributes(&variable.attributes);
            header.number(variable.values.code() as usize, 4);
            header.size(self.slices[place].next_multiple_of(4));
            header.number(starts[place], if self.version == 1 { 4 } else { 8 });
        }
        header.bytes
    }
}

struct HeaderWriter {
    bytes: Vec<u8>,
    version: u8,
}

impl HeaderWriter {
    fn number(&mut self, number: usize, width: usize) {
        self.bytes.extend(&(number as u64).to_be_bytes()[8 - width..]);
    }

    fn size(&mut self, size: usize) {
        self.number(size, if self.version == 5 { 8 } else { 4 });
    }

    fn list(&mut self, tag: u32, count: usize) {
        self.number(if count == 0 { 0 } else { tag as usize }, 4);
        self.size(count);
    }

    fn padded(&mut self, count: usize, bytes: &[u8]) {
        self.size(count);
        self.bytes.extend(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
    }

    fn name(&mut self, name: &str) {
        self.padded(name.len(), name.as_bytes());
    }

    fn attributes(&mut self, attributes: &Attributes) {
        self.list(ATTRIBUTES, attributes.len());
        for (name, values) in attributes {
            self.name(name);
            self.number(values.code() as usize, 4);
            self.padded(values.count(), &values.bytes);
        }
    }
}
