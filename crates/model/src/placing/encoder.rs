//! What is kept of a features file, so that a later file is encoded in the same way.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Encoder {
    pub table: SourceTable,
    pub encoding: Encoding,
}

/// Where the file had what.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct SourceTable {
    pub has_header: bool,
    pub width: usize,
    /// A graph has none.
    pub id: Option<SourceColumn>,
    /// An edge list has its two ends, and then any weight. A matrix has none.
    pub columns: Vec<SourceColumn>,
    /// What it wrote for a missing value.
    pub missing: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SourceColumn {
    pub name: String,
    pub position: usize,
}

/// What an id's row holds.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Encoding {
    /// The TF-IDF weight of each term, in a row of length 1.
    Text { terms: Vec<String>, rarities: Vec<f32> },
    /// What each column becomes, side by side.
    Attributes { codings: Vec<Coding> },
    /// The point on the unit sphere that a latitude and a longitude name.
    Places,
    /// Its similarity to each id, itself included, as a multiple of `unit`.
    Similarities { unit: f64 },
    /// The weights of its links, as multiples of `unit`.
    Links { unit: f64 },
    /// Numbers that came from no table.
    Numbers,
    /// A few weighted sums of columns of the mode's other descriptions.
    Projection { columns: Vec<ProjectedColumn> },
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Coding {
    Number(NumberCoding),
    /// A 1 for each of these categories that the id has.
    Categories(Vec<String>),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ProjectedColumn {
    pub description: usize,
    pub column: u32,
    /// Its weight in each sum.
    pub weights: Vec<f32>,
}

/// x becomes (x / unit − centre) / spread, once it is clipped to the range of the known ids.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct NumberCoding {
    pub is_time: bool,
    pub range: [f64; 2],
    pub unit: f64,
    pub centre: f64,
    pub spread: f64,
}

impl NumberCoding {
    pub fn apply(&self, number: f64) -> f64 {
        let [least, most] = self.range;
        (number.clamp(least.min(most), most) / self.unit - self.centre) / self.spread
    }
}

impl Encoding {
    /// Whether the columns are ids too.
    pub fn is_graph(&self) -> bool {
        matches!(self, Self::Similarities { .. } | Self::Links { .. })
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Text { .. } => "text",
            Self::Attributes { .. } => "attributes",
            Self::Places => "coordinates",
            Self::Similarities { .. } => "similarities",
            Self::Links { .. } => "links",
            Self::Numbers => "numbers",
            Self::Projection { .. } => "weighted columns",
        }
    }
}
