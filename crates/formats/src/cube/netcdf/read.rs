//! Reads the classic format: a header, the variables of fixed size, and then the records, each of
//! which has one slice of every variable along the unlimited dimension.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use super::contents::{
    ATTRIBUTES, Attributes, Contents, DIMENSIONS, Dimension, NetcdfVariable, Payload, TEXT, VARIABLES,
};
use super::conventions::{default_no_data, interpret};
use crate::cube::array::{Order, RawArray};
use crate::cube::form::Details;
use crate::cube::sample::SampleType;
use crate::cube::source::{CubeFile, array_bytes, invalid, read_bytes, reserve};
use crate::cube::variables::{self, Container};
use tcsi_messages::{AtPath, Result};

pub(in crate::cube) struct Classic<'a> {
    source: &'a CubeFile<'a>,
    /// With no values in its variables.
    contents: Contents,
    /// Where each variable starts.
    starts: Vec<u64>,
}

struct HeaderReader {
    file: BufReader<File>,
    version: u8,
    /// The bytes in the file, which bound every count.
    length: u64,
}

impl<'a> Classic<'a> {
    pub(in crate::cube) fn open(source: &'a CubeFile<'a>) -> io::Result<Self> {
        let mut file = source.open()?;
        let version = read_bytes(&mut file, 4)?[3];
        let mut header = HeaderReader { file, version, length: source.length };
        let records = header.size()?;
        let dimensions = header.list(DIMENSIONS, |header| {
            let (name, length) = (header.name()?, header.size()?);
            Ok(Dimension { name, length: if length == 0 { records } else { length } as usize, unlimited: length == 0 })
        })?;
        let attributes = header.attributes()?;
        let (variables, starts) = header.list(VARIABLES, |header| header.variable(&dimensions))?.into_iter().unzip();
        let mut classic = Self { source, contents: Contents { version, dimensions, attributes, variables }, starts };
        // A file that was written to a stream does not know its number of records.
        if records == if version == 5 { u64::MAX } else { u32::MAX.into() } {
            let first = (0..classic.starts.len()).find(|&place| classic.slices(place).1.is_some());
            let bytes = first.map_or(0, |place| source.length.saturating_sub(classic.starts[place]));
            let records = (bytes / classic.record_bytes().max(1)) as usize;
            classic.contents.dimensions.iter_mut().filter(|one| one.unlimited).for_each(|one| one.length = records);
        }
        Ok(classic)
    }

    /// The whole file.
    pub(in crate::cube) fn into_contents(mut self) -> io::Result<Contents> {
        for place in 0..self.starts.len() {
            self.contents.variables[place].values.bytes = self.bytes(place)?;
        }
        Ok(self.contents)
    }

    /// The bytes that a variable has in one piece, and the number of records if it has a piece in each.
    fn slices(&self, place: usize) -> (usize, Option<usize>) {
        let variable = &self.contents.variables[place];
        let shape = self.contents.shape(variable);
        let in_records = variable.dimensions.first().is_some_and(|&first| self.contents.dimensions[first].unlimited);
        let bytes =
            shape[in_records.into()..].iter().fold(variable.values.width(), |all, &size| all.saturating_mul(size));
        (bytes, in_records.then(|| shape[0]))
    }

    /// Slices are padded to 4 bytes, unless a record has only one.
    fn record_bytes(&self) -> u64 {
        let slices = (0..self.starts.len()).map(|place| self.slices(place)).filter(|slice| slice.1.is_some());
        match &slices.map(|slice| slice.0 as u64).collect::<Vec<_>>()[..] {
            [only] => *only,
            all => all.iter().fold(0u64, |sum, bytes| sum.saturating_add(bytes.saturating_add(3) & !3)),
        }
    }

    fn size(&self, place: usize) -> usize {
        let (bytes, records) = self.slices(place);
        bytes.saturating_mul(records.unwrap_or(1))
    }

    fn bytes(&self, place: usize) -> io::Result<Vec<u8>> {
        let ((slice, records), step) = (self.slices(place), self.record_bytes());
        if self.size(place) as u64 > self.source.length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let (mut file, mut bytes) = (self.source.open()?, Vec::new());
        reserve(&mut bytes, self.size(place))?;
        bytes.resize(self.size(place), 0);
        for (record, piece) in (0..records.unwrap_or(1) as u64).zip(bytes.chunks_exact_mut(slice)) {
            let start = self.starts[place].saturating_add(record.saturating_mul(step));
            file.seek(SeekFrom::Start(start.min(self.source.length)))?;
            file.read_exact(piece)?;
        }
        Ok(bytes)
    }

    fn place(&self, name: &str) -> usize {
        let is_it = |variable: &NetcdfVariable| variable.name == name && variable.values.sample.is_some();
        self.contents.variables.iter().position(is_it).expect("the variable was listed")
    }

    fn array(&self, name: &str) -> io::Result<RawArray> {
        let place = self.place(name);
        let variable = &self.contents.variables[place];
        let (shape, sample) = (self.contents.shape(variable), variable.values.sample.expect("it holds numbers"));
        array_bytes(&shape, sample)?;
        let mut array = RawArray::new(shape, Order::RowMajor, sample, self.bytes(place)?);
        interpret(&mut array, &variable.attributes, default_no_data(sample), self.source)?;
        Ok(array)
    }

    fn surround(&self, name: &str, array: &mut RawArray) -> io::Result<()> {
        let (cube, mut left_out) = (self.place(name), Vec::new());
        let mut contents = Contents { variables: Vec::new(), ..self.contents.clone() };
        let sizes: Vec<usize> = (0..self.starts.len()).map(|k| if k == cube { 0 } else { self.size(k) }).collect();
        for (place, carried) in Contents::carried(&sizes).into_iter().enumerate() {
            let mut variable = self.contents.variables[place].clone();
            if place == cube {
                let dimensions = variable.dimensions.iter().map(|&k| contents.dimensions[k].name.clone()).collect();
                array.details = Details::Netcdf { variable: name.to_owned(), dimensions };
                let sample = variable.values.sample.expect("it holds numbers");
                contents.variables.push(NetcdfVariable::placeholder(name, sample, variable.attributes));
            } else if carried {
                variable.values.bytes = self.bytes(place)?;
                contents.variables.push(variable);
            } else {
                left_out.push(variable.name);
            }
        }
        array.losses.extend(Contents::loss(&left_out));
        array.metadata.netcdf = Some(contents);
        Ok(())
    }
}

impl Container for Classic<'_> {
    fn variables(&mut self) -> Result<Vec<variables::Variable>> {
        let numeric = self.contents.variables.iter().filter(|variable| variable.values.sample.is_some());
        Ok(numeric.map(|variable| variables::Variable::real(&variable.name, self.contents.shape(variable))).collect())
    }

    fn read(&mut self, name: &str) -> Result<RawArray> {
        self.array(name).reading(self.source.path)
    }

    fn add_surroundings(&mut self, name: &str, array: &mut RawArray) -> Result<()> {
        self.surround(name, array).reading(self.source.path)
    }
}

impl HeaderReader {
    fn number(&mut self, width: usize) -> io::Result<u64> {
        let mut bytes = [0; 8];
        self.file.read_exact(&mut bytes[8 - width..])?;
        Ok(u64::from_be_bytes(bytes))
    }

    fn size(&mut self) -> io::Result<u64> {
        self.number(if self.version == 5 { 8 } else { 4 })
    }

    /// A count, and that many items of `width` bytes, padded to 4.
    fn padded(&mut self, width: usize) -> io::Result<Vec<u8>> {
        let length = self.size()?.saturating_mul(width as u64);
        if length > self.length {
            return Err(damaged());
        }
        let mut bytes = read_bytes(&mut self.file, length.next_multiple_of(4) as usize)?;
        bytes.truncate(length as usize);
        Ok(bytes)
    }

    fn name(&mut self) -> io::Result<String> {
        Ok(String::from_utf8_lossy(&self.padded(1)?).into_owned())
    }

    fn list<T>(&mut self, tag: u32, mut item: impl FnMut(&mut Self) -> io::Result<T>) -> io::Result<Vec<T>> {
        match (self.number(4)?, self.size()?) {
            (0, 0) => Ok(Vec::new()),
            (found, count) if found == u64::from(tag) => (0..count).map(|_| item(self)).collect(),
            _ => Err(damaged()),
        }
    }

    /// No values yet, of the type that comes next.
    fn typed(&mut self) -> io::Result<Payload> {
        let code = self.number(4)? as u32;
        let sample = (code != TEXT).then(|| SampleType::from_netcdf(code).ok_or_else(damaged)).transpose()?;
        Ok(Payload { sample, bytes: Vec::new() })
    }

    fn attributes(&mut self) -> io::Result<Attributes> {
        let attribute = |header: &mut Self| {
            let (name, mut values) = (header.name()?, header.typed()?);
            values.bytes = header.padded(values.width())?;
            Ok((name, values))
        };
        Ok(self.list(ATTRIBUTES, attribute)?.into_iter().collect())
    }

    /// A variable, and where it starts.
    fn variable(&mut self, known: &[Dimension]) -> io::Result<(NetcdfVariable, u64)> {
        let (name, order) = (self.name()?, self.size()?);
        let dimension = |axis| {
            let place = self.size()? as usize;
            known.get(place).filter(|dimension| axis == 0 || !dimension.unlimited).map(|_| place).ok_or_else(damaged)
        };
        let dimensions = (0..order).map(dimension).collect::<io::Result<_>>()?;
        let (attributes, values) = (self.attributes()?, self.typed()?);
        // The stated size is redundant, and wrong for a large variable.
        self.size()?;
        let start = self.number(if self.version == 1 { 4 } else { 8 })?;
        Ok((NetcdfVariable { name, dimensions, attributes, values }, start))
    }
}

fn damaged() -> io::Error {
    invalid("its netCDF header is damaged")
}
