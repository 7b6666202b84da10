//! The flags that say how to read a cube.

use std::path::PathBuf;

use serde::Serialize;

use tcsi_tensor::ORDERS;

#[derive(Debug, Clone, Default, clap::Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct CubeOptions {
    /// The array to read from a MAT, npz, HDF5 or netCDF file that holds several
    #[arg(long, value_name = "NAME")]
    pub(super) variable: Option<String>,

    /// The shape of a cube that is stored flat, or as a matrix of pixels and bands
    #[arg(long, value_name = "ROWS,COLUMNS,BANDS", value_parser = parse_shape)]
    pub(super) shape: Option<Numbers>,

    /// The file's axes in the order wanted, counted from 0: 1,2,0 if the bands come first
    #[arg(long, value_name = "AXES", value_parser = parse_axes)]
    pub(super) axes: Option<Numbers>,

    /// A value that marks a missing entry, besides NaN and the file's own no-data value
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    pub(super) no_data: Option<f64>,

    /// Read the stored numbers: no netCDF scale_factor or add_offset, and no regard to a TIFF's orientation
    #[arg(long)]
    pub(super) raw: bool,

    /// Resample every band to this size; the paper uses 306,402
    #[arg(long, value_name = "ROWS,COLUMNS", value_parser = parse_size)]
    pub(super) resize: Option<[usize; 2]>,
}

#[derive(Debug, Clone, Default, clap::Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct MaskOptions {
    /// An array or picture that is 0 where entries are missing: the cube's shape, or its rows and columns
    #[arg(long, value_name = "FILE")]
    pub mask: Option<PathBuf>,

    /// The array to read from a mask file that holds several
    #[arg(long, value_name = "NAME", requires = "mask")]
    pub(super) mask_variable: Option<String>,

    /// The mask is 0 where entries are present, as a cloud mask is
    #[arg(long, requires = "mask")]
    pub(super) invert_mask: bool,
}

/// A list that clap takes as one value. Under the name `Vec` it would be a repeated flag.
type Numbers = Vec<usize>;

fn parse_numbers(text: &str) -> Result<Numbers, String> {
    let numbers = text.split([',', 'x', '×']).map(|number| number.trim().parse::<u32>().map(|number| number as usize));
    numbers.collect::<Result<_, _>>().map_err(|_| "give whole numbers with commas between them".to_owned())
}

fn parse_shape(text: &str) -> Result<Numbers, String> {
    Some(parse_numbers(text)?)
        .filter(|shape| ORDERS.contains(&shape.len()) && !shape.contains(&0))
        .ok_or_else(|| format!("give {} to {} sizes, each at least 1", ORDERS.start(), ORDERS.end()))
}

fn parse_size(text: &str) -> Result<[usize; 2], String> {
    let size = parse_numbers(text)?.try_into().ok().filter(|size: &[usize; 2]| !size.contains(&0));
    size.ok_or_else(|| "give the rows and the columns, each at least 1".to_owned())
}

fn parse_axes(text: &str) -> Result<Numbers, String> {
    Some(parse_numbers(text)?)
        .filter(|axes| (0..axes.len()).all(|axis| axes.contains(&axis)))
        .ok_or_else(|| "give each axis once, counting from 0".to_owned())
}
