//! The datasets around a cube, as netCDF's dimensions and variables. In netCDF-4 a dimension is a
//! dataset that is marked as a scale, and is seen from its own group and those below it.

use std::collections::HashMap;
use std::io;

use hdf5_pure::{AttrValue, Dataset, Datatype, File, MaxExtent};

use super::stored::{self, fault};
use crate::cube::array::{RawArray, over_cells};
use crate::cube::form::Details;
use crate::cube::netcdf::{Attributes, Contents, NetcdfVariable, Payload, default_fill};
use crate::cube::sample::SampleType;
use crate::cube::source::CubeFile;

/// What the `NAME` of a dimension without coordinates begins with.
const BARE_DIMENSION: &str = "This is a netCDF dimension but not a netCDF variable";

/// The most variables that go with a cube, besides its coordinates.
const MOST_VARIABLES: usize = 1000;

pub(super) type ScaleMarks = HashMap<String, AttrValue>;

/// A cube's group and those above it.
pub(super) struct Surroundings {
    /// With no variables yet.
    contents: Contents,
    /// The cube is the first.
    members: Vec<Child>,
    /// Whether netCDF wrote the file.
    pub(super) is_netcdf: bool,
    /// Whether the cube's dimensions had to be told by their order.
    guessed: bool,
}

struct Child {
    name: String,
    dataset: Dataset,
    marks: ScaleMarks,
    shape: Vec<usize>,
    /// Places among the dimensions.
    dimensions: Vec<usize>,
}

pub(super) fn is_bare_dimension(marks: &ScaleMarks) -> bool {
    marks.get("NAME").and_then(AttrValue::as_str).is_some_and(|name| name.starts_with(BARE_DIMENSION))
}

impl Surroundings {
    /// The surroundings of the dataset at `path`.
    pub(super) fn of(file: &File, path: &str) -> io::Result<Self> {
        let (mut contents, mut members, mut is_netcdf) = (Contents::new(), Vec::<Child>::new(), false);
        let own_name = path.rsplit('/').next().unwrap_or(path);
        for end in path.rmatch_indices('/').map(|found| found.0).chain([0]) {
            let group = if end == 0 { file.root() } else { file.group(&path[..end]).map_err(fault)? };
            let marks = group.attrs().unwrap_or_default();
            is_netcdf |= marks.contains_key("_NCProperties") || marks.contains_key("_nc3_strict");
            for (name, values) in stored::attributes(marks) {
                contents.attributes.entry(name).or_insert(values);
            }
            for (name, dataset) in group.iter_datasets().map_err(fault)? {
                let (marks, shape) = (dataset.attrs().unwrap_or_default(), stored::shape(&dataset)?);
                members.push(Child { name, dataset, marks, shape, dimensions: Vec::new() });
            }
        }
        is_netcdf |= members.iter().any(|member| member.id().is_some() || is_bare_dimension(&member.marks));
        let cube = members.iter().position(|member| member.name == own_name).ok_or(io::ErrorKind::NotFound)?;
        members[..=cube].rotate_right(1);
        let mut surroundings = Self { contents, members, is_netcdf, guessed: false };
        surroundings.find_dimensions();
        Ok(surroundings)
    }

    /// The cube's shape. An unlimited dimension is as long as the longest variable along it.
    pub(super) fn shape(&self) -> Vec<usize> {
        self.lengths(&self.members[0])
    }

    fn lengths(&self, member: &Child) -> Vec<usize> {
        member.dimensions.iter().map(|&place| self.contents.dimensions[place].length).collect()
    }

    fn find_dimensions(&mut self) {
        let mut scales: Vec<&mut Child> = self.members.iter_mut().filter(|member| member.is_scale()).collect();
        scales.sort_by_key(|scale| scale.id());
        let mut by_id = HashMap::new();
        for scale in scales {
            let unlimited =
                matches!(scale.dataset.maxshape(), Ok(Some(bounds)) if bounds.first() == Some(&MaxExtent::Unlimited));
            scale.dimensions = vec![self.contents.add_dimension(&scale.name, scale.shape[0], unlimited)];
            by_id.extend(scale.id().map(|id| (id, scale.dimensions[0])));
        }
        let named = self.contents.dimensions.len();
        // Plain HDF5 ties no arrays together, so only vectors, such as wavelengths, go with its cube.
        let mut place = 0..;
        self.members.retain(|member| place.next() == Some(0) || self.is_netcdf || member.shape.len() <= 1);
        let mut others = 0..;
        self.members.retain(|member| member.is_scale() || others.next() < Some(MOST_VARIABLES));
        for (number, member) in self.members.iter_mut().enumerate() {
            let ids = member.marks.get("_Netcdf4Coordinates").and_then(AttrValue::to_i64s).unwrap_or_default();
            for (axis, &size) in member.shape.iter().enumerate().skip(member.dimensions.len()) {
                let dimensions = &mut self.contents.dimensions;
                let stated = ids.get(axis).and_then(|id| by_id.get(id)).copied();
                let stated = stated.filter(|&place| dimensions[place].unlimited || dimensions[place].length == size);
                // Older files name dimensions only by references, which the library does not give.
                let fits = |&place: &usize| dimensions[place].length == size && !member.dimensions.contains(&place);
                let alike: Vec<usize> = (0..dimensions.len()).filter(fits).collect();
                self.guessed |= number == 0 && stated.is_none() && alike.iter().filter(|&&k| k < named).count() > 1;
                let place = match stated.or(alike.first().copied()) {
                    Some(place) => {
                        dimensions[place].length = dimensions[place].length.max(size);
                        place
                    }
                    None => {
                        let name = format!("{}_{}", Contents::UNNAMED, dimensions.len() - named);
                        self.contents.add_dimension(&name, size, false)
                    }
                };
                member.dimensions.push(place);
            }
        }
    }

    /// Gives `array`, which is the cube, the rest of its group. `others` are the paths of all the file's arrays.
    pub(super) fn attach(mut self, array: &mut RawArray, others: &[String], source: &CubeFile<'_>) {
        let mut members = std::mem::take(&mut self.members);
        members.retain(|member| !is_bare_dimension(&member.marks));
        let size = |member: &Child| {
            let width = member.dataset.element_size().map_or(usize::MAX, |width| width as usize);
            self.lengths(member).into_iter().fold(width, usize::saturating_mul)
        };
        let carried = Contents::carried(&members[1..].iter().map(size).collect::<Vec<_>>());
        let cube = &members[0];
        let sample = cube.dataset.datatype().ok().as_ref().and_then(stored::sample).unwrap_or(array.encoding.sample);
        let mut variables =
            vec![NetcdfVariable::placeholder(&cube.name, sample, stored::attributes(cube.marks.clone()))];
        let mut left_out = Vec::new();
        for (member, carried) in members[1..].iter().zip(carried) {
            let is_new = variables.iter().all(|variable| variable.name != member.name);
            match (carried && is_new).then(|| self.variable(member, source)) {
                Some(Ok(Some(variable))) => variables.push(variable),
                _ => left_out.push(member.name.clone()),
            }
        }
        let is_member = |path: &&String| members.iter().any(|member| path.rsplit('/').next() == Some(&member.name));
        left_out.extend(others.iter().filter(|path| !is_member(path)).cloned());
        array.losses.extend(Contents::loss(&left_out));
        if self.guessed {
            let loss = "the source's dimensions of equal length were taken in the order of their making";
            array.losses.push(loss.to_owned());
        }
        let dimensions = cube.dimensions.iter().map(|&place| self.contents.dimensions[place].name.clone()).collect();
        array.details = Details::Netcdf { variable: cube.name.clone(), dimensions };
        // The classic format has no empty dimension but the unlimited one, and no variable here has one.
        self.contents.dimensions.iter_mut().for_each(|dimension| dimension.length = dimension.length.max(1));
        array.metadata.netcdf = Some(Contents { variables, ..self.contents });
    }

    /// `member` as a variable, if the classic format has its type.
    fn variable(&mut self, member: &Child, source: &CubeFile<'_>) -> io::Result<Option<NetcdfVariable>> {
        let (datatype, shape) = (member.dataset.datatype().map_err(fault)?, self.lengths(member));
        let attributes: Attributes = stored::attributes(member.marks.clone());
        let (sample, fill) = match (stored::sample(&datatype), &datatype) {
            _ if shape.contains(&0) => return Ok(None),
            (Some(sample), _) if !sample.is_half() => {
                (Some(sample), stored::fill_value(&member.dataset)?.unwrap_or(default_fill(sample)))
            }
            (_, Datatype::String { size: 1, .. }) => (None, 0.0),
            _ if member.shape == shape => {
                let texts = member.dataset.read_string().map_err(fault)?;
                let mut variable = self.contents.text_variable(&member.name, &member.dimensions, &texts);
                variable.attributes.extend(attributes.into_iter().filter(|(name, _)| name != "_FillValue"));
                return Ok((texts.len() == shape.iter().product::<usize>()).then_some(variable));
            }
            _ => return Ok(None),
        };
        let stored = sample.unwrap_or(SampleType::BYTE);
        let mut bytes = padded_bytes(&member.dataset, stored, &shape, fill, source)?;
        if stored != stored.in_byte_order(true) {
            bytes.chunks_exact_mut(stored.width()).for_each(<[u8]>::reverse);
        }
        let values = Payload { sample: sample.map(|sample| sample.in_byte_order(true)), bytes };
        let (name, dimensions) = (member.name.clone(), member.dimensions.clone());
        Ok(Some(NetcdfVariable { name, dimensions, attributes, values }))
    }
}

impl Child {
    fn is_scale(&self) -> bool {
        !self.shape.is_empty() && self.marks.get("CLASS").and_then(AttrValue::as_str) == Some("DIMENSION_SCALE")
    }

    fn id(&self) -> Option<i64> {
        self.marks.get("_Netcdf4Dimid")?.as_i64()
    }
}

/// The bytes of `dataset`, with `fill` in the cells of `shape` that lie beyond its own.
pub(super) fn padded_bytes(
    dataset: &Dataset,
    sample: SampleType,
    shape: &[usize],
    fill: f64,
    source: &CubeFile<'_>,
) -> io::Result<Vec<u8>> {
    let own = stored::shape(dataset)?;
    if own == shape {
        return stored::bytes(dataset, sample, source);
    }
    source.claim(shape, sample)?;
    let bytes = if own.contains(&0) { Vec::new() } else { stored::bytes(dataset, sample, source)? };
    let (width, mut filler) = (sample.width(), [0; 8]);
    sample.encode(fill, &mut filler, 0);
    Ok(over_cells(&[shape, &[width]].concat(), |place| {
        let within =
            |position: usize, (&index, &size): (&usize, &usize)| (index < size).then(|| position * size + index);
        let byte = place[own.len()];
        place.iter().zip(&own).try_fold(0, within).map_or(filler[byte], |position| bytes[position * width + byte])
    }))
}
