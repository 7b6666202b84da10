//! A band as a map of classes, and whether it looks like one.

use indexmap::IndexMap;

use crate::classes::{ClassMap, GAP};

/// The most classes of a band that is not named as categorical, and the most that may lie in the order of their codes,
/// as the levels of a rounded quantity do.
pub(super) const MOST_GUESSED: usize = 40;
const MOST_ORDERED: usize = 12;

/// Classes come in patches: neighbours agree, beyond chance, at least this share of the time (Cohen's κ).
const PATCHY: f64 = 0.3;

/// Codes are in order if differing neighbours lie at most this share as far apart as differing pixels anywhere.
const IN_ORDER: f64 = 0.6;

/// A map, and for each of its bands the value of each class. Only the colours of a palette make several bands.
pub(super) struct Layer {
    pub(super) map: ClassMap,
    pub(super) legends: Vec<(usize, Vec<f64>)>,
}

impl Layer {
    pub(super) fn looks_like_classes(&self) -> bool {
        let mut shares = vec![0.0; self.legends[0].1.len()];
        let known = Vec::from_iter(self.map.pixels.iter().filter(|&&class| class != GAP));
        known.iter().for_each(|&&class| shares[class as usize] += 1.0 / known.len() as f64);
        let pairs = || (0..shares.len()).flat_map(|a| (0..shares.len()).map(move |b| (a, b)));
        let differing = 1.0 - shares.iter().map(|share| share * share).sum::<f64>();
        let apart = pairs().map(|(a, b)| shares[a] * shares[b] * a.abs_diff(b) as f64).sum::<f64>() / differing;
        [false, true].into_iter().all(|downwards| {
            let jumps = || self.map.neighbours(downwards).map(|[a, b]| f64::from(a.abs_diff(b)));
            let (count, changes) = (jumps().count() as f64, jumps().filter(|&jump| jump > 0.0).count() as f64);
            let is_in_order = jumps().sum::<f64>() < IN_ORDER * apart * changes;
            changes < (1.0 - PATCHY) * differing * count && (shares.len() <= MOST_ORDERED || !is_in_order)
        })
    }

    /// One layer for all, if they lack the same pixels and have few combinations, as the colours of a palette do.
    pub(super) fn joined(layers: &[Self]) -> Option<Self> {
        let (mut colours, mut map) = (IndexMap::new(), layers[0].map.clone());
        for (pixel, class) in map.pixels.iter_mut().enumerate() {
            let colour: Vec<u8> = layers.iter().map(|layer| layer.map.pixels[pixel]).collect();
            if colour.iter().any(|&own| (own == GAP) != (*class == GAP)) || colours.len() > MOST_GUESSED {
                return None;
            }
            *class = if *class == GAP { GAP } else { colours.insert_full(colour, ()).0 as u8 };
        }
        let legend = |(k, layer): (usize, &Self)| {
            let (band, values) = &layer.legends[0];
            (*band, colours.keys().map(|colour| values[colour[k] as usize]).collect())
        };
        Some(Self { map, legends: layers.iter().enumerate().map(legend).collect() })
    }
}
