//! What a variable's attributes make of its stored numbers, as the `netCDF4` package reads them.

use std::io;

use super::contents::{Attributes, Payload};
use crate::cube::array::RawArray;
use crate::cube::encoding::{Encoding, Scaling};
use crate::cube::sample::SampleType;
use crate::cube::source::{CubeFile, invalid};

/// Other producers' names for a scale, an offset or a missing value, in lower case and without underscores.
const UNCONVENTIONAL: [&str; 16] = [
    "addoffset",
    "dataignorevalue",
    "fillvalue",
    "gain",
    "intercept",
    "missingvalue",
    "nodata",
    "nodatavalue",
    "offset",
    "scale",
    "scalefactor",
    "scalingfactor",
    "slope",
    "validmax",
    "validmin",
    "validrange",
];
/// The attributes that speak of the stored numbers, and hold only for the source's encoding.
pub(super) const OF_THE_ENCODING: [&str; 8] =
    ["_FillValue", "missing_value", "valid_range", "valid_min", "valid_max", "_Unsigned", "scale_factor", "add_offset"];

/// The number that the netCDF library puts in cells that were never written.
pub(in crate::cube) fn default_fill(sample: SampleType) -> f64 {
    let [least, most] = sample.limits();
    match sample.width() {
        _ if sample.is_float() => 9.969_209_968_386_869e36,
        _ if least < 0.0 => least + 1.0,
        _ => most,
    }
}

/// The default fill value, if it means "missing". Any value of a byte is too likely to be data.
pub(in crate::cube) fn default_no_data(sample: SampleType) -> Option<f64> {
    (sample.width() > 1).then(|| default_fill(sample))
}

/// Gives `array` the meaning that its `attributes` state. Without a `_FillValue`, `fill` is missing.
pub(in crate::cube) fn interpret(
    array: &mut RawArray,
    attributes: &Attributes,
    fill: Option<f64>,
    source: &CubeFile<'_>,
) -> io::Result<()> {
    let declared = array.encoding.sample;
    let text = |name: &str| attributes.get(name).and_then(Payload::to_text);
    let unsigned = text("_Unsigned").is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
    let sample = if unsigned { declared.unsigned() } else { declared };
    // Attributes have the declared type, so a negative one stands for a large unsigned number.
    let span = if sample == declared { 0.0 } else { sample.limits()[1] + 1.0 };
    let as_stored = |number: f64| if number < 0.0 { number + span } else { number };
    let numbers = |name: &str| attributes.get(name).map_or(Ok(Vec::new()), |values| numbers(name, values));

    let mut encoding = Encoding::plain(sample);
    let (fills, missing) = (numbers("_FillValue")?, numbers("missing_value")?);
    fills.iter().chain(&missing).for_each(|&number| encoding.add_no_data(as_stored(number)));
    if let Some(fill) = fill.filter(|_| fills.is_empty()) {
        // Every reader takes NaN for missing, and only some the default fill value: NaN is the one to write.
        if sample.is_float() && sample.round(default_fill(sample)) == fill {
            encoding.add_no_data(f64::NAN);
        }
        encoding.add_no_data(fill);
    }

    let bounds = |name: &str, count: usize| -> io::Result<Option<Vec<f64>>> {
        let bounds = numbers(name)?;
        let usable = bounds.len() == count && bounds.iter().all(|&bound| declared.holds(bound) && !bound.is_nan());
        if !usable && !bounds.is_empty() {
            source.warn(format!("its `{name}` does not fit the array's own type of number, and is not applied"));
        }
        Ok(usable.then(|| bounds.into_iter().map(|bound| as_stored(bound).clamp(f64::MIN, f64::MAX)).collect()))
    };
    encoding.valid = match bounds("valid_range", 2)? {
        Some(range) => Some([range[0], range[1]]),
        None => match (bounds("valid_min", 1)?, bounds("valid_max", 1)?) {
            (None, None) => None,
            (least, most) => Some([least.map_or(f64::MIN, |one| one[0]), most.map_or(f64::MAX, |one| one[0])]),
        },
    };

    let scaling = match (scaling(attributes), source.raw) {
        (Err(_), true) => Scaling::NONE,
        (scaling, _) => scaling?,
    };
    if source.raw {
        array.metadata.scalings = Scaling::of_bands(vec![scaling]);
    } else if scaling != Scaling::NONE {
        source.note("its values are unpacked by `scale_factor` and `add_offset`; --raw gives the stored numbers");
        encoding.packing = Some(scaling);
    }
    array.encoding = encoding;
    array.metadata.units = text("units");

    for name in attributes.keys().filter(|name| !OF_THE_ENCODING.contains(&name.as_str())) {
        if UNCONVENTIONAL.contains(&name.to_lowercase().replace(['_', ' '], "").as_str()) {
            source.warn(format!(
                "its attribute `{name}` is not one of netCDF's, and is not applied; --no-data names a missing value"
            ));
        }
    }
    Ok(())
}

fn scaling(attributes: &Attributes) -> io::Result<Scaling> {
    let refusal =
        |name: &str| invalid(format!("its `{name}` cannot unpack its values; --raw gives the stored numbers"));
    let number = |name: &str, usual: f64| match attributes.get(name).map(|values| numbers(name, values).ok()) {
        None => Ok(usual),
        Some(Some(one)) if one.len() == 1 && one[0].is_finite() => Ok(one[0]),
        Some(_) => Err(refusal(name)),
    };
    let (scale, offset) = (number("scale_factor", 1.0)?, number("add_offset", 0.0)?);
    if scale == 0.0 { Err(refusal("scale_factor")) } else { Ok(Scaling { scale, offset }) }
}

/// The numbers of the attribute `name`, which some producers write as text.
fn numbers(name: &str, values: &Payload) -> io::Result<Vec<f64>> {
    let parse = || {
        let text = values.to_text()?;
        let items = text.split([',', ' ']).filter(|item| !item.is_empty());
        items.map(|item| item.trim_end_matches('f').parse().ok()).collect()
    };
    values.to_numbers().or_else(parse).ok_or_else(|| invalid(format!("its attribute `{name}` is not a number")))
}
