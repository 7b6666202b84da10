//! A synthetic multispectral scene: fields of a few crops on rolling ground, a river, and a mask of clouds.

use std::f64::consts::TAU;

use clap::value_parser;
use indexmap::IndexMap;

use tcsi_artifact::{Job, Kind, Made};
use tcsi_formats::cube::{Coordinates, CubeForm, Destination, Metadata, Missing, NumberType, picture};
use tcsi_messages::Result;
use tcsi_tensor::{Key, normal};

const FIELDS: u64 = 14;
const CROPS: u64 = 5;
const CLOUDS: u64 = 7;

/// Reflectances lie between about 0.1 and 0.7.
const NOISE: f64 = 0.004;
const WATER: f64 = 0.08;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[group(id = "synth-scene")]
pub struct SceneOptions {
    /// The pixels along each side
    #[arg(long, value_name = "PIXELS", default_value_t = 100, value_parser = value_parser!(u32).range(8..=8192))]
    size: u32,

    /// The number of bands
    #[arg(long, value_name = "COUNT", default_value_t = 16, value_parser = value_parser!(u32).range(2..=1000))]
    bands: u32,

    /// Fixes every random choice
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

/// A place in the unit square.
type Site = [f64; 2];

impl SceneOptions {
    pub(super) fn run(&self, job: &Job<'_>) -> Result<Made> {
        let (size, bands) = (self.size as usize, self.bands as usize);
        let key = |purpose| Key::new(self.seed, &format!("synth scene {purpose}"));
        let place = |pixel: usize| [pixel / size, pixel % size].map(|index| (index as f64 + 0.5) / size as f64);
        let (ground, noise) = (key("ground"), key("noise"));
        let row = |row: usize| {
            let mut stream = noise.child(row as u64).stream();
            let spectra = (row * size..(row + 1) * size).flat_map(|pixel| spectrum(place(pixel), bands, ground));
            Ok(spectra.map(|value| value + NOISE * normal(&mut stream)).collect())
        };
        let cube = Destination::new(&job.draft.file("scene.npy")?)?;
        cube.write_cube(&layout(vec![size, size, bands]), (0..size).map(row), job.progress)?;

        let clouds = key("clouds");
        let mask: Vec<f64> = (0..size * size).map(|pixel| f64::from(is_cloudy(place(pixel), clouds))).collect();
        let png = picture::photograph(&layout(vec![size, size]), &mask, 1.0, job.progress);
        Destination::new(&job.draft.file("clouds.png")?)?.write_bytes(&png, job.progress)?;

        job.progress.note(&format!("a synthetic scene of {size} × {size} pixels and {bands} bands"));
        Ok(Made::new(Kind::Source, &IndexMap::from([("size", size), ("bands", bands)])))
    }
}

fn layout(shape: Vec<usize>) -> CubeForm {
    let modes = ["row", "column", "band"][..shape.len()].iter().map(|&name| (name.into(), Coordinates::Positions));
    let (precision, missing, metadata) = (NumberType::Single, Missing::None, Metadata::default());
    CubeForm { modes: modes.collect(), shape, precision, missing, filling: Default::default(), metadata }
}

/// The distance from `place` to the random point of `key`.
fn distance([y, x]: Site, key: Key) -> f64 {
    (y - key.child(0).uniform()).hypot(x - key.child(1).uniform())
}

/// The reflectance at `place` in each band: that of the nearest field's crop under the ground's shading, or of water.
fn spectrum(place @ [y, x]: Site, bands: usize, key: Key) -> impl Iterator<Item = f64> {
    let [fields, crops, phases] = [0, 1, 2].map(|part| key.child(part));
    let to_field = |field: &u64| distance(place, fields.child(*field));
    let crop = (0..FIELDS).min_by(|a, b| to_field(a).total_cmp(&to_field(b))).unwrap_or_default() % CROPS;
    let wave = |number: u64, turns: f64| (TAU * (turns + phases.child(number).uniform())).sin();
    let shading = 1.0 + 0.08 * wave(0, 1.5 * x + y) + 0.05 * wave(1, 3.0 * y - 2.0 * x);
    let from_river = y - 0.55 - 0.16 * wave(2, 1.2 * x) - 0.04 * wave(3, 3.1 * x);
    let wetness = (-(from_river / 0.035).powi(4)).exp();
    let (level, peak) = (0.2 + 0.3 * crop as f64 / CROPS as f64, crops.child(crop).uniform());
    (0..bands).map(move |band| {
        let land = level + 0.15 * (-((band as f64 / (bands - 1) as f64 - peak) / 0.3).powi(2)).exp();
        wetness * WATER + (1.0 - wetness) * shading * land
    })
}

fn is_cloudy(place: Site, key: Key) -> bool {
    let covers = |cloud: Key| distance(place, cloud) < 0.03 + 0.04 * cloud.child(2).uniform();
    (0..CLOUDS).any(|cloud| covers(key.child(cloud)))
}
