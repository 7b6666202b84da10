//! Latitude and longitude as closeness to landmarks. A plane in the two could not say that neighbours are alike.

use super::encode::{Attribute, AttributeValues, Encoded};
use crate::encoding::on_the_sphere;

const MOST_LANDMARKS: usize = 32;

const LATITUDE: [&str; 2] = ["lat", "latitude"];
const LONGITUDE: [&str; 4] = ["lon", "lng", "long", "longitude"];

type Geopoint = [f64; 3];

/// The position and the numbers of the latitude and of the longitude, if the attributes have both in degrees.
pub(super) fn coordinates(attributes: &[Attribute]) -> Option<[(usize, &[f64]); 2]> {
    let degrees = |names: &[&str], limit: f64| {
        attributes.iter().enumerate().find_map(|(position, attribute)| {
            let AttributeValues::Numbers(numbers) = &attribute.values else { return None };
            let fits = attribute.is_named(names) && !numbers.iter().any(|number| number.abs() > limit);
            fits.then_some((position, &numbers[..]))
        })
    };
    Some([degrees(&LATITUDE, 90.0)?, degrees(&LONGITUDE, 360.0)?])
}

/// A column exp(−d/ℓ) for each landmark, where d is the distance from it and ℓ the mean of those.
pub(super) fn closeness(attributes: &[Attribute]) -> Vec<Encoded> {
    let Some([(_, latitudes), (_, longitudes)]) = coordinates(attributes) else { return Vec::new() };
    let point = |(&latitude, &longitude): (&f64, &f64)| on_the_sphere(latitude, longitude);
    let distances = distances_from_landmarks(&latitudes.iter().zip(longitudes).map(point).collect::<Vec<_>>());
    let known = || distances.iter().flatten().filter(|distance| !distance.is_nan());
    let mean = known().sum::<f64>() / known().count() as f64;
    let column =
        |distances: &Vec<f64>| Encoded::Numbers(distances.iter().map(|distance| (-distance / mean).exp()).collect());
    distances.iter().filter(|_| mean > 0.0).map(column).collect()
}

/// Each landmark is the point furthest from those before it. A point with a gap is at NaN from all.
fn distances_from_landmarks(points: &[Geopoint]) -> Vec<Vec<f64>> {
    let mut nearest: Vec<f64> =
        points.iter().map(|point| if point[0].is_nan() { 0.0 } else { f64::INFINITY }).collect();
    let next = || {
        let furthest =
            (0..points.len()).max_by(|&a, &b| nearest[a].total_cmp(&nearest[b])).filter(|&k| nearest[k] > 0.0)?;
        let distance =
            |point: &Geopoint| point.iter().zip(points[furthest]).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        let distances: Vec<f64> = points.iter().map(distance).collect();
        nearest.iter_mut().zip(&distances).for_each(|(nearest, &distance)| *nearest = nearest.min(distance));
        Some(distances)
    };
    std::iter::from_fn(next).take(MOST_LANDMARKS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_either_side_of_the_date_line_are_close() {
        let attribute = |name: &str, numbers: [f64; 4]| Attribute {
            name: name.into(),
            is_time: false,
            values: AttributeValues::Numbers(numbers.into()),
        };
        let columns = closeness(&[
            attribute("Lat", [0.0, 0.0, 0.0, f64::NAN]),
            attribute("station_lng", [179.9, -179.9, 90.0, 1.0]),
        ]);
        assert_eq!(columns.len(), 3);
        for column in columns.into_iter().map(|column| column.centred(4)) {
            assert!((column[0] - column[1]).abs() < 0.01 && (column[0] - column[2]).abs() > 0.5 && column[3] == 0.0);
        }
    }
}
