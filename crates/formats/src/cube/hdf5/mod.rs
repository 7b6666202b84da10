//! HDF5, which is also MATLAB's version 7.3 and netCDF-4. MATLAB stores its axes in reverse.

mod group;
mod links;
mod stored;

use std::io::{self, Read, Seek, SeekFrom};

use hdf5_pure::{AttrValue, Dataset, Datatype, File, Group, ReadSeekSource};

use super::array::{Order, RawArray};
use super::netcdf::{default_fill, default_no_data, interpret};
use super::source::{CubeFile, invalid};
use super::variables::{Container, Variable};
use group::Surroundings;
use links::WithoutSoftLinks;
use stored::fault;
use tcsi_messages::{AtPath, Result};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1A\n";

/// Links can form cycles, so the search for arrays is bounded.
const DEEPEST_GROUP: usize = 8;
const MOST_OBJECTS: usize = 100_000;

pub(super) struct Hdf5<'a> {
    file: File,
    matlab: bool,
    source: &'a CubeFile<'a>,
}

/// Whether `file` is HDF5, perhaps after a user block, whose size is a power of two from 512 on.
pub(super) fn is_hdf5(mut file: impl Read + Seek) -> io::Result<bool> {
    for offset in [0].into_iter().chain((9..62).map(|power| 1 << power)) {
        let mut start = Vec::new();
        file.seek(SeekFrom::Start(offset))?;
        if (&mut file).take(8).read_to_end(&mut start)? < 8 || start == SIGNATURE {
            return Ok(start == SIGNATURE);
        }
    }
    Ok(false)
}

impl<'a> Hdf5<'a> {
    pub(super) fn open(source: &'a CubeFile<'a>) -> io::Result<Self> {
        let mut start = [0; 6];
        source.open()?.read_exact(&mut start)?;
        let bytes = ReadSeekSource::new(source.open()?.into_inner()).map_err(|error| fault(error.into()))?;
        let file = File::from_source(WithoutSoftLinks(bytes)).map_err(fault)?;
        Ok(Self { file, matlab: &start == b"MATLAB", source })
    }

    /// What stands between the names of a group and its member: MATLAB's groups are structs.
    fn separator(&self) -> &'static str {
        if self.matlab { "." } else { "/" }
    }

    fn shape(&self, dataset: &Dataset) -> io::Result<Vec<usize>> {
        let mut shape = stored::shape(dataset)?;
        if self.matlab {
            shape.reverse();
        }
        Ok(shape)
    }

    fn search(&self) -> io::Result<Vec<Variable>> {
        let (mut variables, mut objects) = (Vec::new(), 0);
        let mut groups: Vec<(String, Group, usize)> = vec![(String::new(), self.file.root(), 0)];
        while let Some((prefix, group, depth)) = groups.pop() {
            for (name, dataset) in group.iter_datasets().map_err(fault)? {
                objects += 1;
                variables.extend(self.listed(&format!("{prefix}{name}"), &dataset)?);
            }
            for (name, member) in group.iter_groups().map_err(fault)? {
                objects += 1;
                if let Some(shape) = self.matlab.then(|| sparse_shape(&member)).flatten() {
                    variables.push(Variable::unread(&format!("{prefix}{name}"), shape, "sparse"));
                // `#refs#` and `#subsystem#` hold the content of MATLAB's cells and objects.
                } else if depth < DEEPEST_GROUP && !name.starts_with('#') {
                    groups.push((format!("{prefix}{name}{}", self.separator()), member, depth + 1));
                }
            }
            if objects > MOST_OBJECTS {
                return Err(invalid(format!("it holds more than {MOST_OBJECTS} arrays and groups")));
            }
        }
        Ok(variables)
    }

    /// `dataset` as a variable, unless it is text or holds no values.
    fn listed(&self, name: &str, dataset: &Dataset) -> io::Result<Option<Variable>> {
        // MATLAB stores text as 16-bit integers, and an empty array as its shape.
        let marks = dataset.attrs().unwrap_or_default();
        let is_text = marks.get("MATLAB_class").and_then(AttrValue::as_str) == Some("char");
        if is_text || marks.contains_key("MATLAB_empty") || group::is_bare_dimension(&marks) {
            return Ok(None);
        }
        let kind = match dataset.datatype().map_err(fault)? {
            datatype if stored::sample(&datatype).is_some() => {
                return Ok(Some(Variable::real(name, self.shape(dataset)?)));
            }
            Datatype::String { .. } | Datatype::VariableLength { .. } => return Ok(None),
            Datatype::Compound { .. } => "complex or compound",
            Datatype::Reference { .. } if self.matlab => "a cell array",
            _ => "of a type that is not read",
        };
        Ok(Some(Variable::unread(name, self.shape(dataset)?, kind)))
    }

    fn array(&self, name: &str) -> io::Result<RawArray> {
        let dataset = self.file.dataset(&name.replace(self.separator(), "/")).map_err(fault)?;
        let sample = stored::sample(&dataset.datatype().map_err(fault)?);
        let sample = sample.ok_or_else(|| invalid("it changed while it was read"))?;
        if self.matlab {
            let shape = self.shape(&dataset)?;
            return Ok(RawArray::from_matlab(shape, sample, stored::bytes(&dataset, sample, self.source)?));
        }
        let (surroundings, chosen) = (Surroundings::of(&self.file, name)?, stored::fill_value(&dataset)?);
        // Zero is HDF5's own default, and says nothing.
        let fill = if surroundings.is_netcdf { default_no_data(sample) } else { chosen.filter(|&fill| fill != 0.0) };
        let shape = surroundings.shape();
        let bytes = group::padded_bytes(&dataset, sample, &shape, chosen.unwrap_or(default_fill(sample)), self.source)?;
        let mut array = RawArray::new(shape, Order::RowMajor, sample, bytes);
        interpret(&mut array, &stored::attributes(dataset.attrs().map_err(fault)?), fill, self.source)?;
        let blank = chosen.unwrap_or(0.0);
        if stored::has_unreadable_fill_value(&dataset) {
            self.source.warn("its `fillvalue` is a half float, which is not applied; --no-data names a missing value");
        } else if !array.encoding.value(blank).is_nan() && stored::is_partly_unwritten(&dataset)? {
            let (name, advice) = (name.escape_debug(), format!("--no-data {blank} makes them missing"));
            self.source.warn(format!("parts of `{name}` were never written, and read as {blank}; {advice}"));
        }
        Ok(array)
    }
}

impl Container for Hdf5<'_> {
    fn variables(&mut self) -> Result<Vec<Variable>> {
        self.search().reading(self.source.path)
    }

    fn read(&mut self, name: &str) -> Result<RawArray> {
        self.array(name).reading(self.source.path)
    }

    fn add_surroundings(&mut self, name: &str, array: &mut RawArray) -> Result<()> {
        if !self.matlab {
            let others: Vec<String> = self.variables()?.into_iter().map(|variable| variable.name).collect();
            Surroundings::of(&self.file, name).reading(self.source.path)?.attach(array, &others, self.source);
        }
        Ok(())
    }
}

/// The shape of the matrix, if `group` is one of MATLAB's sparse ones. `jc` has an item for each column, and one more.
fn sparse_shape(group: &Group) -> Option<Vec<usize>> {
    let rows = group.attrs().ok()?.get("MATLAB_sparse")?.as_u64()?;
    let ends: u64 = group.dataset("jc").ok()?.shape().ok()?.iter().product();
    Some(vec![rows as usize, ends.saturating_sub(1) as usize])
}
