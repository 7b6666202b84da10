//! A map's coordinate system, in the words of ENVI or the keys of GeoTIFF.

use serde::{Deserialize, Serialize};

pub(super) const ENVI_GEOGRAPHIC: &str = "Geographic Lat/Lon";
pub(super) const ENVI_WGS_84: &str = "WGS-84";

/// GeoTIFF's keys, each followed by its values.
const MODEL_TYPE: u16 = 1024;
const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_AREA: u16 = 1;
const PIXEL_IS_POINT: u16 = 2;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const PROJECTED_SYSTEM: u16 = 3072;

/// EPSG codes. A UTM zone's is the sum of its number and its hemisphere's code.
const WGS_84: u16 = 4326;
const UTM_NORTH: u16 = 32600;
const UTM_SOUTH: u16 = 32700;

/// The coordinate system of x and y, as the file gave it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum CoordinateSystem {
    /// The items of `map info` before and after its six numbers: `UTM`, and `16, North, WGS-84`.
    Envi { projection: String, details: Vec<String> },
    /// The tags GeoKeyDirectory, GeoDoubleParams and GeoAsciiParams.
    Geotiff { keys: Vec<u16>, doubles: Vec<f64>, text: String },
}

/// The systems that both formats can name without a database of projections.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wgs84 {
    Geographic,
    Utm { zone: u16, north: bool },
}

impl CoordinateSystem {
    pub(super) fn unknown() -> Self {
        Self::Geotiff { keys: Vec::new(), doubles: Vec::new(), text: String::new() }
    }

    pub(super) fn wgs84(&self) -> Option<Wgs84> {
        match self {
            Self::Envi { projection, details } => from_envi(projection, details),
            Self::Geotiff { keys, .. } => from_geotiff(keys),
        }
    }
}

impl Wgs84 {
    pub(super) fn geotiff_keys(self) -> Vec<u16> {
        let (model, key, code) = match self {
            Self::Geographic => (GEOGRAPHIC, GEOGRAPHIC_SYSTEM, WGS_84),
            Self::Utm { zone, north } => {
                (PROJECTED, PROJECTED_SYSTEM, zone + if north { UTM_NORTH } else { UTM_SOUTH })
            }
        };
        [[1, 1, 0, 3], [MODEL_TYPE, 0, 1, model], [RASTER_TYPE, 0, 1, PIXEL_IS_AREA], [key, 0, 1, code]].concat()
    }
}

/// Makes GeoTIFF's `keys` say that pixels are areas, and tells whether they were points.
pub(super) fn make_pixels_areas(keys: &mut [u16]) -> bool {
    let place = value_place(keys, RASTER_TYPE).filter(|&place| keys[place] == PIXEL_IS_POINT);
    place.inspect(|&place| keys[place] = PIXEL_IS_AREA).is_some()
}

/// Where `key`'s value lies. After a header, each key has an id, a tag (0 for none), a count and a value.
fn value_place(keys: &[u16], key: u16) -> Option<usize> {
    (4..keys.len().saturating_sub(3)).step_by(4).find(|&start| keys[start..][..2] == [key, 0]).map(|start| start + 3)
}

fn from_geotiff(keys: &[u16]) -> Option<Wgs84> {
    let value = |key| value_place(keys, key).map(|place| keys[place]);
    let zone = |code: u16, north| {
        let zone = code.checked_sub(if north { UTM_NORTH } else { UTM_SOUTH })?;
        (1..=60).contains(&zone).then_some(Wgs84::Utm { zone, north })
    };
    match value(PROJECTED_SYSTEM) {
        Some(code) => zone(code, true).or(zone(code, false)),
        None if value(MODEL_TYPE) == Some(PROJECTED) => None,
        None => (value(GEOGRAPHIC_SYSTEM)? == WGS_84).then_some(Wgs84::Geographic),
    }
}

fn from_envi(projection: &str, details: &[String]) -> Option<Wgs84> {
    let has = |word: &str| details.iter().any(|item| item.replace(' ', "").eq_ignore_ascii_case(word));
    let units_are = |units: &str| has(units) || !details.iter().any(|item| item.contains('='));
    if !has(ENVI_WGS_84) {
        None
    } else if projection.eq_ignore_ascii_case(ENVI_GEOGRAPHIC) && units_are("units=Degrees") {
        Some(Wgs84::Geographic)
    } else if projection.eq_ignore_ascii_case("UTM") && units_are("units=Meters") && has("North") != has("South") {
        let zone = details[0].parse().ok().filter(|zone| (1..=60).contains(zone))?;
        Some(Wgs84::Utm { zone, north: has("North") })
    } else {
        None
    }
}
