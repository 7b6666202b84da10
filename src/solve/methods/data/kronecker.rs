//! What a core's normal matrix would be if the entries' indices were independent across modes:
//! m ⊗ᵢ Mᵢ + κI, with Mᵢ the mean of uuᵀ over the entries' rows u of factor i.

use tcsi_tensor::{Dense, Spectrum};

pub struct Kronecker {
    spectra: Vec<Spectrum>,
    /// The eigenvalues, laid out as a core.
    eigenvalues: Vec<f64>,
}

impl Kronecker {
    /// From the `spectra` of the Mᵢ, m and κ. Rounding can make eigenvalue k negative, so `floored` gives it.
    pub fn new(spectra: Vec<Spectrum>, floored: fn(&Spectrum, usize) -> f64, entries: f64, ridge: f64) -> Self {
        let products = spectra.iter().fold(vec![entries], |products, spectrum| {
            let multiples = |&product: &f64| (0..spectrum.values.len()).map(move |k| product * floored(spectrum, k));
            products.iter().flat_map(multiples).collect()
        });
        Self { spectra, eigenvalues: products.iter().map(|product| product + ridge).collect() }
    }

    pub fn solve(&self, right_side: &Dense) -> Dense {
        let modes = || self.spectra.iter().enumerate();
        let mut rotated = modes()
            .fold(right_side.clone(), |core, (mode, spectrum)| core.mode_product(mode, &spectrum.vectors.transpose()));
        rotated.values_mut().iter_mut().zip(&self.eigenvalues).for_each(|(value, eigenvalue)| *value /= eigenvalue);
        modes().fold(rotated, |core, (mode, spectrum)| core.mode_product(mode, &spectrum.vectors))
    }
}
