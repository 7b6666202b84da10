//! GDAL's two tags: the no-data value, and XML items that describe the bands, such as
//! `<Item name="wavelength" sample="0">400.02</Item>`.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{Read, Seek};
use std::ops::Range;

use tiff::TiffResult;
use tiff::decoder::Decoder;
use tiff::tags::Tag;

use super::text;
use crate::cube::Metadata;
use crate::cube::encoding::Scaling;
use crate::cube::plan::WritePlan;
use crate::cube::source::invalid;

pub(super) const METADATA: Tag = Tag::Unknown(42112);

const WAVELENGTH: &str = "wavelength";
const WAVELENGTH_UNITS: &str = "wavelength_units";
const NAME: &str = "DESCRIPTION";
const SCALE: &str = "SCALE";
const OFFSET: &str = "OFFSET";
const UNITS: &str = "UNITTYPE";
/// A number for each band, which together mark a missing pixel.
const NO_DATA_PIXEL: &str = "NODATA_VALUES";

/// What the two tags say of a page.
pub(super) struct Notes {
    pub(super) no_data: Option<f64>,
    pub(super) no_data_pixel: Vec<f64>,
    items: Vec<Item>,
}

struct Item {
    name: String,
    band: Option<usize>,
    /// Whether GDAL takes it for a property of the band, and not for one of the user's own notes.
    has_role: bool,
    value: String,
    xml: String,
}

pub(super) fn read(page: &mut Decoder<impl Read + Seek>) -> TiffResult<Notes> {
    let number = |text: &str| text.parse().map_err(|_| invalid(format!("its no-data value {text:?} is not a number")));
    let no_data = match text::read(page, Tag::GdalNodata)?.trim() {
        "" => None,
        value => Some(number(value)?),
    };
    let items: Vec<Item> = text::read(page, METADATA)?.split("<Item").skip(1).filter_map(Item::parse).collect();
    let pixel = items.iter().filter(|item| item.name == NO_DATA_PIXEL).flat_map(|item| item.value.split_whitespace());
    Ok(Notes { no_data, no_data_pixel: pixel.map(number).collect::<Result<_, _>>()?, items })
}

impl Item {
    fn parse(text: &str) -> Option<Self> {
        let inner = text.split_once("</Item>")?.0;
        let (attributes, value) = inner.split_once('>')?;
        let attribute = |key: &str| Some(attributes.split_once(key)?.1.strip_prefix("=\"")?.split_once('"')?.0);
        Some(Self {
            name: attribute(" name")?.to_owned(),
            band: attribute(" sample").and_then(|band| band.parse().ok()),
            has_role: attribute(" role").is_some(),
            value: unescape(&unescape(value)),
            xml: format!("<Item{}</Item>", text::to_ascii(inner)),
        })
    }

    fn is(&self, name: &str) -> bool {
        self.band.is_some()
            && self.name.eq_ignore_ascii_case(name)
            && (self.has_role || ![SCALE, OFFSET].contains(&name))
    }
}

impl Notes {
    /// What is said of the `bands`, which a band of opacity may follow.
    pub(super) fn metadata(&self, bands: usize, has_opacity: bool) -> Metadata {
        let by_band = |name: &str| -> BTreeMap<usize, &str> {
            let items = self.items.iter().filter(|item| item.is(name) && !(has_opacity && item.band == Some(bands)));
            items.filter_map(|item| Some((item.band?, item.value.as_str()))).collect()
        };
        let list = |name: &str| {
            Some(by_band(name).into_values().map(str::to_owned).collect::<Vec<_>>()).filter(|all| !all.is_empty())
        };
        let finite = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let (scales, offsets) = (by_band(SCALE), by_band(OFFSET));
        let scaling = |band| Scaling {
            scale: scales.get(&band).and_then(|text| finite(text)).unwrap_or(1.0),
            offset: offsets.get(&band).and_then(|text| finite(text)).unwrap_or(0.0),
        };
        Metadata {
            wavelengths: list(WAVELENGTH).map(|texts| texts.iter().filter_map(|text| finite(text)).collect()),
            wavelength_units: list(WAVELENGTH_UNITS).map(|mut units| units.swap_remove(0)),
            band_names: list(NAME),
            scalings: Scaling::of_bands((0..bands).map(scaling).collect()),
            units: list(UNITS)
                .filter(|all| all.len() == bands && all.iter().all(|units| *units == all[0]))
                .map(|mut all| all.swap_remove(0)),
            ..Metadata::default()
        }
    }

    /// The XML of the items that [`Self::metadata`] does not carry, and that still hold once the cube is completed.
    pub(super) fn others(&self) -> Vec<String> {
        let is_carried =
            |item: &Item| [WAVELENGTH, WAVELENGTH_UNITS, NAME, SCALE, OFFSET].iter().any(|name| item.is(name));
        let is_stale = |item: &Item| {
            item.name.starts_with("STATISTICS_")
                || item.name == NO_DATA_PIXEL
                || item.xml.contains("\"IMAGE_STRUCTURE\"")
        };
        self.items.iter().filter(|item| !is_carried(item) && !is_stale(item)).map(|item| item.xml.clone()).collect()
    }
}

/// The XML for a page that holds these `bands` of the cube, and the `others` items, if there is anything to say.
pub(super) fn xml(plan: &WritePlan<'_>, bands: Range<usize>, others: &[String]) -> Option<String> {
    let metadata = &plan.layout.metadata;
    let mut items: String = others.iter().map(|item| format!("  {item}\n")).collect();
    let units = metadata.units.clone().filter(|_| !items.contains(UNITS));
    for (sample, band) in bands.enumerate() {
        let described = [
            (WAVELENGTH, "", metadata.wavelengths.as_ref().and_then(|values| values.get(band)).map(f64::to_string)),
            (WAVELENGTH_UNITS, "", metadata.wavelength_units.clone()),
            (NAME, " role=\"description\"", metadata.band_names.as_ref().and_then(|names| names.get(band)).cloned()),
            (SCALE, " role=\"scale\"", plan.scaling(band).map(|scaling| scaling.scale.to_string())),
            (OFFSET, " role=\"offset\"", plan.scaling(band).map(|scaling| scaling.offset.to_string())),
            (UNITS, " role=\"unittype\"", units.clone()),
        ];
        for (key, role, value) in described {
            if let Some(value) = value.map(|value| escape(&escape(&value))) {
                let _ = writeln!(items, "  <Item name=\"{key}\" sample=\"{sample}\"{role}>{value}</Item>");
            }
        }
    }
    (!items.is_empty()).then(|| format!("<GDALMetadata>\n{items}</GDALMetadata>"))
}

/// `text` as XML in ASCII. GDAL escapes each value twice, and expects the same.
fn escape(text: &str) -> String {
    let escape = |sign: char| match sign {
        '&' => "&amp;".to_owned(),
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        ' '..='~' => sign.to_string(),
        _ => format!("&#{};", u32::from(sign)),
    };
    text.chars().map(escape).collect()
}

fn unescape(text: &str) -> String {
    let entity = |name: &str| match name {
        "amp" => Some('&'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        _ => char::from_u32(name.strip_prefix('#')?.parse().ok()?),
    };
    let mut pieces = text.split('&');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (sign, rest) =
            piece.split_once(';').and_then(|(name, rest)| Some((entity(name)?, rest))).unwrap_or(('&', piece));
        plain.push(sign);
        plain.push_str(rest);
    }
    plain
}
