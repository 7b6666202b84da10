//! The header of a cube that is written.

use std::collections::BTreeMap;
use std::fmt::Write as _;

use super::map_info;
use crate::cube::encoding::Scaling;
use crate::cube::form::Details;
use crate::cube::plan::WritePlan;
use crate::table::Filling;

/// Each interleave, with the order of rows, columns and bands in its data file, the slowest first.
pub(super) const INTERLEAVES: [(&str, [usize; 3]); 3] = [("bip", [0, 1, 2]), ("bil", [0, 2, 1]), ("bsq", [2, 0, 1])];

pub(in crate::cube) fn header(plan: &WritePlan<'_>) -> String {
    let (lines, samples, bands, metadata) = (plan.shape[0], plan.shape[1], plan.bands(), &plan.layout.metadata);
    let data_type = plan.encoding.sample.envi_code().expect("the plan has one of ENVI's types");
    let byte_order = u8::from(plan.encoding.sample.is_big_endian());
    let interleave = INTERLEAVES.iter().find(|known| known.1[..] == plan.nesting).map_or("bip", |known| known.0);
    let mut text = format!(
        "ENVI\nsamples = {samples}\nlines = {lines}\nbands = {bands}\nheader offset = 0\n\
         file type = ENVI Standard\ndata type = {data_type}\ninterleave = {interleave}\nbyte order = {byte_order}\n"
    );
    // The format has no way to escape its own punctuation.
    let plain = |text: &String| text.replace(|sign: char| sign.is_control() || ",{}".contains(sign), " ");
    let described = [
        ("map info", metadata.map.as_ref().and_then(|map| map_info::items(map, plan.lost)).map(list)),
        ("data ignore value", plan.encoding.marker().map(|marker| plan.encoding.sample.spell(marker))),
        ("wavelength units", metadata.wavelength_units.as_ref().map(plain)),
        ("wavelength", metadata.wavelengths.as_ref().map(|values| list(values.iter().map(f64::to_string).collect()))),
        ("band names", metadata.band_names.as_ref().map(|names| list(names.iter().map(plain).collect()))),
    ];
    let described = described.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?)));
    for (key, value) in described.chain(carried(plan)) {
        let _ = writeln!(text, "{key} = {value}");
    }
    text
}

/// The keys of an ENVI source, and the gains and offsets of any other.
fn carried(plan: &WritePlan<'_>) -> BTreeMap<String, String> {
    let mut keys = plan.layout.metadata.envi.clone();
    if let Details::Envi { keys: others, .. } = plan.details() {
        keys.extend(others.clone());
    }
    if let Some(bands) = (0..plan.bands()).map(|band| plan.scaling(band)).collect::<Option<Vec<_>>>() {
        let each = |part: fn(&Scaling) -> f64| list(bands.iter().map(|band| part(band).to_string()).collect());
        keys.insert("data gain values".to_owned(), each(|band| band.scale));
        keys.insert("data offset values".to_owned(), each(|band| band.offset));
    }
    keys.retain(|key, _| !(plan.layout.filling == Filling::Marks && key.ends_with("gain values")));
    keys.retain(|key, _| !(plan.layout.is_derived() && key.ends_with("offset values")));
    keys
}

fn list(items: Vec<String>) -> String {
    format!("{{{}}}", items.join(", "))
}
