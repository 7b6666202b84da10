//! ENVI's `map info`: a projection, a pixel counted from 1, its easting and northing, the pixels'
//! width and height, then the zone, the datum, the units and a rotation in degrees.

use crate::cube::map::Map;
use crate::cube::system::{CoordinateSystem, ENVI_GEOGRAPHIC, ENVI_WGS_84, Wgs84};

pub(super) fn parse(items: &[&str]) -> Option<Map> {
    let numbers: Vec<f64> = items.get(1..7)?.iter().map(|item| item.parse().ok()).collect::<Option<_>>()?;
    let [column, row, x, y, width, height] = numbers[..] else { return None };
    let (mut degrees, mut details) = (0f64, Vec::new());
    for &item in &items[7..] {
        match item.split_once('=') {
            Some((name, value)) if name.trim().eq_ignore_ascii_case("rotation") => {
                degrees = value.trim().parse().ok()?
            }
            _ => details.push(item.to_owned()),
        }
    }
    let system = CoordinateSystem::Envi { projection: items[0].to_owned(), details };
    Map::through([column - 1.0, row - 1.0], [x, y], steps(width, height, degrees), system)
}

/// The steps along a row and down a column, for a picture turned anticlockwise from north-up.
fn steps(width: f64, height: f64, degrees: f64) -> [[f64; 2]; 2] {
    // This is how GDAL writes a map whose first row is the southernmost, and how it reads one.
    if degrees.abs() == 180.0 {
        return [[width, 0.0], [0.0, height]];
    }
    let (sin, cos) = degrees.to_radians().sin_cos();
    [[width * cos, width * sin], [height * sin, -height * cos]]
}

/// The items that describe `map`, unless its pixels are sheared.
pub(super) fn items(map: &Map, lost: &dyn Fn(&str)) -> Option<Vec<String>> {
    let ([x, y], [east, north]) = (map.corner, map.column_step);
    // A half turn is given by negative sizes, since a rotation of 180 means south-up.
    let (width, angle) = if north == 0.0 { (east, 0.0) } else { (east.hypot(north), north.atan2(east)) };
    let height = map.row_step[0] * angle.sin() - map.row_step[1] * angle.cos();
    let shear = map.row_step[0] * angle.cos() + map.row_step[1] * angle.sin();
    if shear.abs() > 1e-9 * height.abs() {
        lost("the pixels are sheared, which ENVI cannot express, so it has no map information; TIFF keeps it");
        return None;
    }
    let (projection, details) = match (&map.system, map.wgs84()) {
        (CoordinateSystem::Envi { projection, details }, _) => (projection.as_str(), details.clone()),
        (_, Some(Wgs84::Geographic)) => (ENVI_GEOGRAPHIC, vec![ENVI_WGS_84.to_owned()]),
        (_, Some(Wgs84::Utm { zone, north })) => {
            ("UTM", vec![zone.to_string(), if north { "North" } else { "South" }.to_owned(), ENVI_WGS_84.to_owned()])
        }
        (_, None) => {
            lost("it has the map's grid, but not the name of its coordinate system; TIFF keeps both");
            ("Arbitrary", Vec::new())
        }
    };
    let numbers = [1.0, 1.0, x, y, width, height].map(|number| number.to_string());
    let rotation = (angle != 0.0).then(|| format!("rotation={}", angle.to_degrees()));
    Some([projection.to_owned()].into_iter().chain(numbers).chain(details).chain(rotation).collect())
}
