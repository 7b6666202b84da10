//! Tucker tensors of fixed rank as a quotient manifold, under the paper's tuned metric.
//!
//! A point is a core G and factors with UᵢᵀUᵢ = I; rotating a factor and counter-rotating the core
//! gives the same tensor. Throughout, Gᵢ = G₍ᵢ₎G₍ᵢ₎ᵀ + δI, and Qᵢ is what the features leave
//! unexplained (see [`Guide`]). The metric on a factor is the operator Mᵢ(Z) = ZGᵢ + NαᵢQᵢZ.

use rayon::prelude::*;

use super::point::{ModeFrame, Point};
use super::projection::{horizontal_tangent_part, tangent_part};
use super::vector::{Parts, Vector};
use crate::data::Guide;
use tcsi_tensor::{Manifold, Matrix, Spectrum, Tucker};

/// δ keeps Gᵢ invertible: it is at least this share of ‖G‖².
const RELATIVE_FLOOR: f64 = 1e-12;

pub struct TuckerManifold<'a> {
    pub(super) guides: &'a [Guide],
    /// Nαᵢ. Zeros give the least-squares metric of Kasai and Mishra.
    pub(super) weights: Vec<f64>,
    /// The least δ.
    pub(super) floor: f64,
}

impl TuckerManifold<'_> {
    /// The point of a tensor whose factors are orthonormal.
    pub(super) fn point(&self, tensor: Tucker) -> Point {
        let parts = Vector::split(tensor, self.guides);
        let outside_grams = parts.factors.iter().map(|factor| factor.outside.gram()).collect();
        self.point_of_parts(parts, outside_grams)
    }

    fn point_of_parts(&self, parts: Vector, outside_grams: Vec<Matrix>) -> Point {
        let floor = self.floor.max(RELATIVE_FLOOR * parts.core.dot(&parts.core)).max(f64::MIN_POSITIVE.sqrt());
        let frame = |(mode, outside_gram): (usize, Matrix)| {
            let (core_gram, taper) = (parts.core.gram(mode), self.guides[mode].taper.clone());
            ModeFrame {
                spectrum: Spectrum::of(&core_gram),
                core_gram: core_gram.shifted(floor),
                floor,
                weight: self.weights[mode],
                unexplained_gram: parts.factors[mode].inside.weighted_gram(&taper).plus(1.0, &outside_gram),
                taper,
                outside_gram,
            }
        };
        let (modes, tensor) =
            rayon::join(|| outside_grams.into_iter().enumerate().map(frame).collect(), || parts.joined(self.guides));
        Point { modes, tensor, parts }
    }

    /// The gradient under the metric, from the Euclidean one: Ψ of the scaled gradient (∇_G, {Mᵢ⁻¹∇ᵢ}).
    /// For the paper's Qᵢ, Mᵢ⁻¹∇ᵢ = (∇ᵢ − Qᵢ∇ᵢ)Gᵢ⁻¹ + Qᵢ∇ᵢAᵢ⁻¹. It is horizontal, as the cost is invariant.
    pub(super) fn riemannian_gradient(&self, at: &Point, mut gradient: Vector) -> Vector {
        let together = gradient.modes_per_task();
        gradient.factors.par_iter_mut().zip(&at.modes).with_min_len(together).for_each(|(factor, frame)| {
            let directions = &frame.spectrum.vectors;
            factor.inside = frame.inverse_inside(&factor.inside.times(directions)).times(&directions.transpose());
            factor.outside.multiply_by(&frame.inverse_outside());
        });
        tangent_part(at, gradient)
    }
}

impl Manifold for TuckerManifold<'_> {
    type Point = Point;
    type Tangent = Vector;

    /// ⟨η,ξ⟩ = ⟨η_G,ξ_G⟩ + Σ ⟨ηᵢ, ξᵢGᵢ + NαᵢQᵢξᵢ⟩.
    fn inner_product(&self, at: &Point, left: &Vector, right: &Vector) -> f64 {
        let of_mode = |((left, right), frame): ((&Parts, &Parts), &ModeFrame)| {
            let (whole, unexplained) = left.products(right, &frame.taper);
            whole.dot(&frame.core_gram) + frame.weight * unexplained.trace()
        };
        let modes = left.factors.par_iter().zip(&right.factors).zip(&at.modes).with_min_len(left.modes_per_task());
        left.core.dot(&right.core) + modes.map(of_mode).collect::<Vec<f64>>().iter().sum::<f64>()
    }

    /// (G + tη_G, {the polar factor of Y = Uᵢ + tηᵢ, which is Y(YᵀY)^−½}).
    fn retraction(&self, at: &Point, direction: &Vector, length: f64) -> Point {
        let polar = |(own, step): (&Parts, &Parts)| {
            let (mut inside, mut outside) =
                (own.inside.sum(length, &step.inside), own.outside.sum(length, &step.outside));
            let outside_gram = outside.gram();
            let inverse_root = Spectrum::of(&inside.gram().plus(1.0, &outside_gram)).map(|value| value.sqrt().recip());
            inside.multiply_by(&inverse_root);
            outside.multiply_by(&inverse_root);
            (Parts { inside, outside }, inverse_root.times(&outside_gram).times(&inverse_root))
        };
        let modes = at.parts.factors.par_iter().zip(&direction.factors).with_min_len(direction.modes_per_task());
        let (factors, outside_grams) = modes.map(polar).unzip();
        let mut core = at.parts.core.clone();
        core.add_scaled(length, &direction.core);
        self.point_of_parts(Vector { core, factors }, outside_grams)
    }

    /// Π(Ψ(·)) at the new point.
    fn transport(&self, to: &Point, vector: Vector) -> Vector {
        horizontal_tangent_part(to, vector)
    }
}
