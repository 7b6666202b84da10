//! The netCDF file of a completed cube: among the other variables of its source, or with
//! coordinates made from what is known of its modes.

use std::fs::File;
use std::io;

use super::contents::{Attributes, Contents, NetcdfVariable, Payload};
use super::conventions::{OF_THE_ENCODING, default_no_data};
use super::write::write_contents;
use crate::cube::form::Details;
use crate::cube::layout::{Coordinates, CubeForm, Missing};
use crate::cube::map::Map;
use crate::cube::plan::{SampleBlocks, WritePlan};
use crate::cube::sample::SampleType;
use crate::cube::system::Wgs84;
use crate::table::Filling;

/// Writes the file, with the cube's samples from `blocks`.
pub(in crate::cube) fn write(file: &mut File, plan: &WritePlan<'_>, blocks: SampleBlocks<'_>) -> io::Result<()> {
    let (mut contents, place) = among_source(plan).unwrap_or_else(|| alone(plan.layout, plan.lost));
    describe(&mut contents.variables[place], plan);
    write_contents(file, &contents, Some((place, blocks)))
}

/// The source's contents, and the cube's place in them.
fn among_source(plan: &WritePlan<'_>) -> Option<(Contents, usize)> {
    let Details::Netcdf { variable, dimensions } = plan.details() else { return None };
    let mut contents = plan.layout.metadata.netcdf.clone()?;
    let place = contents.variables.iter().position(|other| other.name == *variable)?;
    let find = |name: &String| contents.dimensions.iter().position(|dimension| dimension.name == *name);
    contents.variables[place].dimensions = dimensions.iter().map(find).collect::<Option<_>>()?;
    Some((contents, place))
}

/// Makes the type and the attributes of `cube` say how it is stored.
fn describe(cube: &mut NetcdfVariable, plan: &WritePlan<'_>) {
    let (attributes, sample) = (&mut cube.attributes, plan.encoding.sample);
    if !plan.keeps_encoding || plan.form.is_none() {
        cube.values.sample = Some(sample);
        attributes.retain(|name, _| !OF_THE_ENCODING.contains(&name.as_str()));
        if plan.layout.metadata.scalings.as_ref().is_some_and(|bands| bands.len() > 1) {
            (plan.lost)("its bands differ in scale or offset, which netCDF cannot express: it has the stored numbers");
        } else if let Some(scaling) = plan.scaling(0) {
            attributes.extend([number("scale_factor", scaling.scale), number("add_offset", scaling.offset)]);
        }
    }
    if plan.layout.filling == Filling::Marks {
        attributes.retain(|name, _| ["coordinates", "grid_mapping"].contains(&name.as_str()));
        attributes.extend([text("long_name", "1 where a value was filled")]);
    }
    if plan.layout.filling == Filling::Deviations {
        attributes.shift_remove("actual_range");
        for (name, suffix) in [("standard_name", " standard_error"), ("long_name", ", standard deviation")] {
            if let Some(own) = attributes.get(name).and_then(Payload::to_text) {
                attributes.extend([text(name, &(own + suffix))]);
            }
        }
    }
    let is_declared = attributes.contains_key("_FillValue") || attributes.contains_key("missing_value");
    let goes_unsaid = |marker: f64| {
        plan.layout.missing == Missing::None && (marker.is_nan() || Some(marker) == default_no_data(sample))
    };
    if let Some(marker) = plan.encoding.marker().filter(|&marker| !is_declared && !goes_unsaid(marker)) {
        let fill = Payload { sample: cube.values.sample, ..Payload::numbers(sample, &[marker]) };
        attributes.insert("_FillValue".to_owned(), fill);
    }
}

/// Contents for a cube that did not come from netCDF, and its place in them.
fn alone(layout: &CubeForm, lost: &dyn Fn(&str)) -> (Contents, usize) {
    let (metadata, mut contents) = (&layout.metadata, Contents::new());
    for ((name, _), &size) in layout.modes.iter().zip(&layout.shape) {
        contents.add_dimension(&legal(name), size, false);
    }
    let mut attributes: Attributes = metadata.units.iter().map(|units| text("units", units)).collect();
    for (place, (_, coordinates)) in layout.modes.iter().enumerate() {
        let name = contents.dimensions[place].name.clone();
        let variable = match coordinates {
            Coordinates::Positions => continue,
            Coordinates::Labels(labels) => contents.text_variable(&name, &[place], labels),
            Coordinates::Times(times) => {
                vector(&name, place, times, [text("units", "milliseconds since 1970-01-01")].into())
            }
        };
        contents.variables.push(variable);
    }
    let mut auxiliary = Vec::new();
    if let Some(wavelengths) = metadata.wavelengths.as_ref().filter(|_| layout.shape.len() > 2) {
        let units = metadata.wavelength_units.iter().map(|units| text("units", units));
        auxiliary.push(vector("wavelength", 2, wavelengths, units.collect()));
    }
    if let Some(names) = metadata.band_names.as_ref().filter(|_| layout.shape.len() > 2) {
        auxiliary.push(contents.text_variable("band_name", &[2], names));
    }
    if !auxiliary.is_empty() {
        let names: Vec<&str> = auxiliary.iter().map(|variable| variable.name.as_str()).collect();
        attributes.extend([text("coordinates", &names.join(" "))]);
    }
    contents.variables.extend(auxiliary);
    if let Some(map) = &metadata.map {
        attributes.extend(add_map(&mut contents, map, lost));
    }
    let mut name = "value".to_owned();
    while contents.dimensions.iter().any(|dimension| dimension.name == name) {
        name.push('_');
    }
    let (cube, place) = (NetcdfVariable::placeholder(&name, SampleType::DOUBLE, attributes), contents.variables.len());
    contents.variables.push(NetcdfVariable { dimensions: (0..layout.shape.len()).collect(), ..cube });
    (contents, place)
}

/// Adds the centres of the rows and columns, and the coordinate system by the CF conventions. The
/// result is the attribute by which the cube names that system.
fn add_map(contents: &mut Contents, map: &Map, lost: &dyn Fn(&str)) -> Option<(String, Payload)> {
    let Map { corner: [x, y], column_step: [width, 0.0], row_step: [0.0, height], .. } = *map else {
        lost("its map is turned or sheared, which coordinates cannot express; TIFF keeps it");
        return None;
    };
    let meanings = match map.wgs84() {
        Some(Wgs84::Geographic) => [("latitude", Some("degrees_north")), ("longitude", Some("degrees_east"))],
        known => ["projection_y_coordinate", "projection_x_coordinate"].map(|name| (name, known.map(|_| "m"))),
    };
    for (place, (edge, step)) in [(y, height), (x, width)].into_iter().enumerate() {
        let (dimension, (meaning, units)) = (&contents.dimensions[place], meanings[place]);
        let centres: Vec<f64> = (0..dimension.length).map(|index| edge + (index as f64 + 0.5) * step).collect();
        let attributes = [text("standard_name", meaning)].into_iter().chain(units.map(|units| text("units", units)));
        contents.variables.push(vector(&dimension.name, place, &centres, attributes.collect()));
    }
    let mut system =
        Attributes::from([number("semi_major_axis", 6_378_137.0), number("inverse_flattening", 298.257_223_563)]);
    match map.wgs84() {
        Some(Wgs84::Geographic) => system.extend([text("grid_mapping_name", "latitude_longitude")]),
        Some(Wgs84::Utm { zone, north }) => system.extend([
            text("grid_mapping_name", "transverse_mercator"),
            number("longitude_of_central_meridian", f64::from(zone) * 6.0 - 183.0),
            number("latitude_of_projection_origin", 0.0),
            number("scale_factor_at_central_meridian", 0.9996),
            number("false_easting", 500_000.0),
            number("false_northing", if north { 0.0 } else { 10_000_000.0 }),
        ]),
        None => {
            lost("it has the map's grid, but not the name of its coordinate system; the source's format keeps both");
            return None;
        }
    }
    contents.variables.push(NetcdfVariable::placeholder("crs", SampleType::DOUBLE, system));
    Some(text("grid_mapping", "crs"))
}

fn vector(name: &str, along: usize, numbers: &[f64], attributes: Attributes) -> NetcdfVariable {
    let values = Payload::numbers(SampleType::DOUBLE, numbers);
    NetcdfVariable { name: name.to_owned(), dimensions: vec![along], attributes, values }
}

fn text(name: &str, text: &str) -> (String, Payload) {
    (name.to_owned(), Payload::text(text))
}

fn number(name: &str, number: f64) -> (String, Payload) {
    (name.to_owned(), Payload::numbers(SampleType::DOUBLE, &[number]))
}

/// `name` with only the signs that netCDF allows anywhere in one.
fn legal(name: &str) -> String {
    name.replace(|sign: char| !sign.is_alphanumeric(), "_")
}
