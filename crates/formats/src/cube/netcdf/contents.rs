//! What a netCDF file holds: dimensions, attributes and variables.

use indexmap::IndexMap;

use crate::cube::sample::SampleType;

/// The tags of the header's three lists, and the type of text.
pub(super) const DIMENSIONS: u32 = 10;
pub(super) const VARIABLES: u32 = 11;
pub(super) const ATTRIBUTES: u32 = 12;
pub(super) const TEXT: u32 = 2;

/// The most bytes of other variables that go with a cube.
const MOST_CARRIED: usize = 256 << 20;

pub(in crate::cube) type Attributes = IndexMap<String, Payload>;

#[derive(Debug, Clone, PartialEq)]
pub(in crate::cube) struct Contents {
    /// The version of the classic format to write, unless a later one is needed.
    pub version: u8,
    pub dimensions: Vec<Dimension>,
    pub attributes: Attributes,
    pub variables: Vec<NetcdfVariable>,
}

#[derive(Debug, Clone, PartialEq)]
pub(in crate::cube) struct Dimension {
    pub name: String,
    pub length: usize,
    pub unlimited: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(in crate::cube) struct NetcdfVariable {
    pub name: String,
    /// Places in the list of dimensions.
    pub dimensions: Vec<usize>,
    pub attributes: Attributes,
    pub values: Payload,
}

/// Big-endian numbers, or text if there is no `sample`.
#[derive(Debug, Clone, PartialEq)]
pub(in crate::cube) struct Payload {
    pub sample: Option<SampleType>,
    pub bytes: Vec<u8>,
}

impl Contents {
    /// What the names of dimensions begin with where a file has none, as in the netCDF library.
    pub const UNNAMED: &str = "phony_dim";

    /// Empty, with 64-bit offsets.
    pub fn new() -> Self {
        Self { version: 2, dimensions: Vec::new(), attributes: Attributes::new(), variables: Vec::new() }
    }

    pub fn shape(&self, variable: &NetcdfVariable) -> Vec<usize> {
        variable.dimensions.iter().map(|&place| self.dimensions[place].length).collect()
    }

    /// Adds a dimension under a name that no other has, and gives its place.
    pub fn add_dimension(&mut self, name: &str, length: usize, unlimited: bool) -> usize {
        let mut name = name.to_owned();
        while self.dimensions.iter().any(|other| other.name == name) {
            name.push('_');
        }
        self.dimensions.push(Dimension { name, length, unlimited });
        self.dimensions.len() - 1
    }

    /// A variable of `texts`. The classic format has them as rows of characters, along a further dimension.
    pub fn text_variable(&mut self, name: &str, along: &[usize], texts: &[String]) -> NetcdfVariable {
        let width = texts.iter().map(String::len).max().unwrap_or(0).max(1);
        let bytes = texts.iter().flat_map(|text| text.bytes().chain(std::iter::repeat(0)).take(width)).collect();
        NetcdfVariable {
            name: name.to_owned(),
            dimensions: [along, &[self.add_dimension(&format!("{name}_length"), width, false)]].concat(),
            attributes: Attributes::from([("_Encoding".to_owned(), Payload::text("utf-8"))]),
            values: Payload { sample: None, bytes },
        }
    }

    /// Which of the variables of these `sizes` in bytes go with a cube: the smallest, up to a limit.
    pub fn carried(sizes: &[usize]) -> Vec<bool> {
        let (mut order, mut carried): (Vec<usize>, _) = ((0..sizes.len()).collect(), vec![false; sizes.len()]);
        order.sort_by_key(|&place| sizes[place]);
        let mut total = 0usize;
        for place in order {
            total = total.saturating_add(sizes[place]);
            carried[place] = total <= MOST_CARRIED;
        }
        carried
    }

    /// The clause that tells of the variables that do not go with a cube, if there are any.
    pub fn loss(left_out: &[String]) -> Option<String> {
        let shown: Vec<String> = left_out.iter().take(10).map(|name| format!("`{}`", name.escape_debug())).collect();
        let more = if left_out.len() > shown.len() { ", …" } else { "" };
        (!shown.is_empty()).then(|| format!("it lacks the source's {}{more}", shown.join(", ")))
    }
}

impl NetcdfVariable {
    /// What stands for a cube among the other variables of its file: its attributes, and a single zero.
    pub fn placeholder(name: &str, sample: SampleType, attributes: Attributes) -> Self {
        Self { name: name.to_owned(), dimensions: Vec::new(), attributes, values: Payload::numbers(sample, &[0.0]) }
    }
}

impl Payload {
    pub fn text(text: &str) -> Self {
        Self { sample: None, bytes: text.as_bytes().to_vec() }
    }

    /// `numbers` in the type of `sample`. netCDF has no floats of 16 bits, which get 32.
    pub fn numbers(sample: SampleType, numbers: &[f64]) -> Self {
        let sample = if sample.is_half() { SampleType::SINGLE } else { sample }.in_byte_order(true);
        let mut bytes = vec![0; numbers.len() * sample.width()];
        numbers.iter().enumerate().for_each(|(position, &number)| sample.encode(number, &mut bytes, position));
        Self { sample: Some(sample), bytes }
    }

    pub fn to_numbers(&self) -> Option<Vec<f64>> {
        let sample = self.sample?;
        Some((0..self.count()).map(|position| sample.decode(&self.bytes, position)).collect())
    }

    pub fn to_text(&self) -> Option<String> {
        self.sample.is_none().then(|| String::from_utf8_lossy(&self.bytes).trim_end_matches('\0').to_owned())
    }

    pub(super) fn width(&self) -> usize {
        self.sample.map_or(1, SampleType::width)
    }

    pub(super) fn count(&self) -> usize {
        self.bytes.len() / self.width()
    }

    pub(super) fn code(&self) -> u32 {
        self.sample.map_or(TEXT, |sample| sample.netcdf_code().expect("values have one of netCDF's types"))
    }
}
