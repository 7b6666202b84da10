//! Riemannian conjugate gradients (the paper's Algorithm 1). Nothing here knows of tensors.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Linear;

/// Armijo's condition asks for this share of the decrease that the slope promises.
const SUFFICIENT_DECREASE: f64 = 1e-4;
const MOST_HALVINGS: usize = 20;

/// The [resolution](Objective::resolution) of a cost that is computed in double precision.
pub const DOUBLE_RESOLUTION: f64 = 1e-14;

pub trait Manifold {
    type Point: Serialize + DeserializeOwned;
    type Tangent: Linear + Serialize + DeserializeOwned;

    fn inner_product(&self, at: &Self::Point, left: &Self::Tangent, right: &Self::Tangent) -> f64;
    /// The point reached from `at` by `length` times `direction`.
    fn retraction(&self, at: &Self::Point, direction: &Self::Tangent, length: f64) -> Self::Point;
    /// The orthogonal projection of a vector from a nearby point onto the tangent space at `to`.
    fn transport(&self, to: &Self::Point, vector: Self::Tangent) -> Self::Tangent;
}

pub trait Objective<M: Manifold> {
    fn evaluate(&self, manifold: &M, at: &M::Point) -> Evaluation<M::Tangent>;
    /// An estimate of the cost's second derivative along `direction`.
    fn curvature(&self, manifold: &M, at: &M::Point, direction: &M::Tangent) -> f64;

    /// A decrease below this share of the cost is rounding.
    fn resolution(&self) -> f64 {
        DOUBLE_RESOLUTION
    }
}

#[derive(Serialize, Deserialize)]
pub struct Evaluation<Tangent> {
    pub cost: f64,
    /// The part of the cost that measures fit, doubled.
    pub squared_error: f64,
    /// The Riemannian gradient.
    pub gradient: Tangent,
}

/// How much of the last direction the next one keeps.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Beta {
    #[default]
    PolakRibiere,
    FletcherReeves,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Iterate<M: Manifold> {
    pub point: M::Point,
    pub evaluation: Evaluation<M::Tangent>,
    /// ⟨gradient, gradient⟩.
    pub squared_gradient: f64,
    direction: M::Tangent,
    /// ⟨gradient, direction⟩, which is negative.
    slope: f64,
    /// Whether `direction` keeps any of the one before.
    conjugate: bool,
}

pub struct ConjugateGradients<M, F> {
    pub manifold: M,
    pub objective: F,
    pub beta: Beta,
}

impl<M: Manifold, F: Objective<M>> ConjugateGradients<M, F> {
    pub fn start(&self, point: M::Point) -> Iterate<M> {
        let evaluation = self.objective.evaluate(&self.manifold, &point);
        let squared_gradient = self.manifold.inner_product(&point, &evaluation.gradient, &evaluation.gradient);
        Iterate::steepest(point, evaluation, squared_gradient)
    }

    /// One iteration: step along the direction η₋, then compose η = −ξ + β·T(η₋) from the new gradient
    /// ξ and the transport T. It restarts from −ξ if η does not descend or β is not a positive number.
    /// If no step lowers the cost, even after a restart, it gives the iterate back as the error.
    pub fn iterate(&self, last: Iterate<M>) -> Result<Iterate<M>, Iterate<M>> {
        let (point, evaluation) = match self.line_search(&last) {
            Some(found) => found,
            None if last.conjugate => {
                return self.iterate(Iterate::steepest(last.point, last.evaluation, last.squared_gradient));
            }
            None => return Err(last),
        };
        let gradient = &evaluation.gradient;
        let with_gradient = |vector: &M::Tangent| self.manifold.inner_product(&point, gradient, vector);
        let squared_gradient = with_gradient(gradient);
        // Transport is an orthogonal projection, so the last gradient needs none in this product.
        let overlap = with_gradient(&last.evaluation.gradient);
        let beta = match self.beta {
            Beta::PolakRibiere => polak_ribiere(squared_gradient, overlap, last.squared_gradient),
            Beta::FletcherReeves => fletcher_reeves(squared_gradient, overlap, last.squared_gradient),
        };
        if beta > 0.0 && beta.is_finite() {
            let mut direction = self.manifold.transport(&point, last.direction);
            direction.combine(beta, -1.0, gradient);
            let slope = with_gradient(&direction);
            if slope < 0.0 {
                return Ok(Iterate { point, evaluation, squared_gradient, direction, slope, conjugate: true });
            }
        }
        Ok(Iterate::steepest(point, evaluation, squared_gradient))
    }

    /// Tries t = −⟨ξ, η⟩ / curvature, the minimum of the quadratic model, and halves it until
    /// Armijo's condition holds.
    fn line_search(&self, from: &Iterate<M>) -> Option<(M::Point, Evaluation<M::Tangent>)> {
        let (cost, negligible) = (from.evaluation.cost, self.objective.resolution() * from.evaluation.cost);
        let first = -from.slope / self.objective.curvature(&self.manifold, &from.point, &from.direction);
        let lengths = std::iter::successors(Some(first), |length| Some(length / 2.0)).take(MOST_HALVINGS);
        lengths.take_while(|length| length.is_finite() && -length * from.slope > negligible).find_map(|length| {
            let point = self.manifold.retraction(&from.point, &from.direction, length);
            let evaluation = self.objective.evaluate(&self.manifold, &point);
            (evaluation.cost < cost + SUFFICIENT_DECREASE * length * from.slope).then_some((point, evaluation))
        })
    }
}

impl<M: Manifold> Iterate<M> {
    /// The iterate that is about to go down the gradient.
    fn steepest(point: M::Point, evaluation: Evaluation<M::Tangent>, squared_gradient: f64) -> Self {
        let mut direction = evaluation.gradient.clone();
        direction.combine(0.0, -1.0, &evaluation.gradient);
        Self { point, evaluation, squared_gradient, direction, slope: -squared_gradient, conjugate: false }
    }
}

/// β = max(0, ⟨ξ, ξ − ξ₋⟩ / ⟨ξ₋, ξ₋⟩).
fn polak_ribiere(squared_gradient: f64, overlap: f64, last_squared_gradient: f64) -> f64 {
    ((squared_gradient - overlap) / last_squared_gradient).max(0.0)
}

/// β = ⟨ξ, ξ⟩ / ⟨ξ₋, ξ₋⟩, or 0 when |⟨ξ, ξ₋⟩| ≥ 0.2⟨ξ, ξ⟩. Without that restart, which is Powell's,
/// one short step leaves β near 1 and the next step as short.
fn fletcher_reeves(squared_gradient: f64, overlap: f64, last_squared_gradient: f64) -> f64 {
    if overlap.abs() < 0.2 * squared_gradient { squared_gradient / last_squared_gradient } else { 0.0 }
}
