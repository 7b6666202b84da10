//! Features from attributes: numbers and categories that describe each id.

mod encode;
mod file;
mod pca;
mod places;

use self::encode::{Attribute, AttributeValues};
use super::listing::{Listed, Listing};
use super::target::{Extracted, Target, TargetOptions, dimension};
use tcsi_artifact::Column;
use tcsi_formats::table::quoted;
use tcsi_messages::{Error, Result};
use tcsi_model::Encoding;
use tcsi_tensor::Matrix;

/// The columns of a dataset that are not attributes, or that another recipe serves better.
const UNUSUAL_COLUMNS: [&str; 6] = ["title", "genres", "tags", "zip", "start", "end"];

/// The most columns that attributes may expand to. The work grows with the cube.
const MOST_COLUMNS: usize = 8192;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[group(id = "features-table")]
pub struct AttributeOptions {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) target: TargetOptions,

    /// Keep only this many principal components [default: all]
    #[arg(long, value_name = "K", value_parser = dimension())]
    dim: Option<usize>,

    /// A column of the file whose numbers are codes for categories; may be repeated
    #[arg(long, value_name = "COL", requires = "from")]
    categorical: Vec<String>,

    #[command(flatten)]
    #[serde(flatten)]
    pub(super) listing: Listing,
}

impl AttributeOptions {
    pub(super) fn extract(&self, target: &mut Target<'_>) -> Result<Extracted> {
        let (attributes, listed) = match self.listing.open(target, |_| true)? {
            Some(mut listed) => (file::read(&mut listed, &self.categorical, target)?, Some(listed)),
            None => {
                let mut columns = self.listing.own_columns(target, |name| !UNUSUAL_COLUMNS.contains(&name))?;
                let mut attributes = Vec::new();
                columns.retain(|column| own_attribute(column).map(|own| attributes.push(own)).is_some());
                (attributes, Listed::of_own(columns, target)?)
            }
        };
        if attributes.is_empty() {
            return Ok(Extracted::Nothing("has no attributes; give a table of them with --from".to_owned()));
        }
        let matrix = design_matrix(&attributes, target)?;
        if let Some(listed) = listed {
            listed.describe(encodings(&attributes, &target.known()?), target)?;
        }
        Ok(match self.dim {
            Some(count) => target.spanning(&pca::principal_scores(&matrix, count)),
            None => target.spanning(&matrix),
        })
    }
}

/// Coordinates, and all else, each with the positions of its attributes. They are apart, since nearness on a map is
/// another kind of likeness.
fn encodings(attributes: &[Attribute], known: &[bool]) -> Vec<(Encoding, Vec<usize>)> {
    let coordinates =
        Vec::from_iter(places::coordinates(attributes).into_iter().flatten().map(|(position, _)| position));
    let others = (0..attributes.len()).filter(|position| !coordinates.contains(position));
    let (codings, others) = others.filter_map(|position| Some((attributes[position].coding(known)?, position))).unzip();
    let (attributes, has_places) = ((Encoding::Attributes { codings }, others), !coordinates.is_empty());
    // Even attributes that tell nothing are kept, so that their new ids are known.
    let attributes = Some(attributes).filter(|(_, positions): &(_, Vec<_>)| !positions.is_empty() || !has_places);
    attributes.into_iter().chain(has_places.then_some((Encoding::Places, coordinates))).collect()
}

fn own_attribute((name, column): &(String, Column)) -> Option<Attribute> {
    let values = match column {
        Column::Number(numbers) => AttributeValues::Numbers(numbers.clone()),
        Column::Integer(numbers) => {
            AttributeValues::Numbers(numbers.iter().map(|x| x.map_or(f64::NAN, |x| x as f64)).collect())
        }
        Column::Time(times) => AttributeValues::Numbers(times.iter().map(|&time_ms| time_ms as f64).collect()),
        Column::Text(texts) => {
            AttributeValues::Categories(texts.iter().map(|text| text.clone().unwrap_or_default()).collect())
        }
        _ => return None,
    };
    Some(Attribute { name: name.clone(), is_time: matches!(column, Column::Time(_)), values })
}

/// The centred columns of all `attributes`, side by side.
fn design_matrix(attributes: &[Attribute], target: &mut Target<'_>) -> Result<Matrix> {
    target.count("attributes", attributes.len());
    let progress = target.progress;
    let mut encoded = places::closeness(attributes);
    for attribute in attributes {
        if let Some((first, second)) = attribute.twins() {
            let [first, second, name] = [first, second, &attribute.name].map(quoted);
            progress.warn(&format!("{first} and {second} differ only in case, and are different categories of {name}"));
        }
        let (columns, rare) = attribute.encode();
        if rare > 0 {
            progress.warn(&format!("{} has {rare} categories that are too rare to use", quoted(&attribute.name)));
            target.count("rare-categories", rare);
        }
        encoded.extend(columns);
        target.check_room(encoded.len(), "--column")?;
        if encoded.len() > MOST_COLUMNS {
            return Err(Error::usage(format!("the attributes expand to over {MOST_COLUMNS} columns: use --column")));
        }
    }
    let rows = target.mode.size;
    let columns: Vec<Vec<f64>> = encoded.into_iter().map(|column| column.centred(rows)).collect();
    Ok(Matrix::from_fn(rows, columns.len(), |row, column| columns[column][row]))
}
