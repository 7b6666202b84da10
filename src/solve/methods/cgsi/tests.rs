//! The geometry and the gradient, on seeded random problems of orders 2 to 6.

use rand::RngExt;

use super::manifold::TuckerManifold;
use super::point::Point;
use super::projection::{horizontal_tangent_part, tangent_part, turned_core, verticality};
use super::solver::{Metric, Penalties, TuckerSolver, solver};
use super::vector::Vector;
use crate::communicator::Communicator;
use crate::data::{Guide, Observed, Partition, SideInformation, remove_offsets};
use crate::run::{Solver, StepOutcome};
use tcsi_model::Features;
use tcsi_tensor::lanes::Precision;
use tcsi_tensor::{Basis, Beta, Entries, Key, Linear, Manifold, Matrix, Objective, Rank, Tucker, normal};

struct Case {
    key: Key,
    observed: Observed,
    guides: Vec<Guide>,
    penalties: Penalties,
    metric: Metric,
    tensor: Tucker,
}

/// Every order, with features on none, some and all modes; with and without offsets, shrinkage, a
/// ridge, a taper and the tuned metric.
fn cases() -> impl Iterator<Item = Case> {
    (0..60).map(|number| {
        let key = Key::new(number, "geometry case");
        let mut stream = key.stream();
        let order = 2 + number as usize % 5;
        let guided = [0, 1, order][number as usize % 3];
        let (extended, metric) = (number / 15 % 2 == 1, if number < 45 { Metric::Tuned } else { Metric::LeastSquares });
        let shape: Vec<usize> = (0..order).map(|_| stream.random_range(7..13)).collect();
        let wanted: Vec<usize> = (0..order).map(|_| stream.random_range(2..if order > 4 { 4 } else { 5 })).collect();
        let rank = Rank::at_most(&wanted, &shape);

        let features = (0..guided).map(|mode| {
            Features::spanning(mode, &Matrix::gaussian(shape[mode], 1 + (mode + order) % 4, key.child(mode as u64)))
        });
        let side = SideInformation::new(features.collect(), &shape);
        let mut entries = Entries::with_capacity(order, 0);
        for _ in 0..300 {
            let value = 0.5 + normal(&mut stream);
            entries.push(shape.iter().map(|&size| stream.random_range(0..size as u32)), value);
        }
        let partition =
            Partition::balanced(Communicator::ALONE, shape.clone(), 0, Some(order - 1), &vec![1000.0; shape[0]]);
        let mut sample = partition.empty_sample();
        sample.add(std::slice::from_ref(&entries));
        if extended {
            remove_offsets(&mut sample, &side.regressors());
        }
        let observed = Observed::new(sample, &rank);
        let alpha = (0..order).map(|mode| if mode < guided { stream.random_range(0.05..2.0) } else { 0.0 }).collect();
        let penalties =
            Penalties { alpha, ridge: if extended { 1e-3 } else { 0.0 }, shrink: if extended { 0.1 } else { 0.0 } };
        let size = (observed.cells() / rank.iter().product::<usize>() as f64).sqrt();
        let mut tensor = Tucker::gaussian(&shape, &rank, key.child(10)).scaled(size);
        tensor.factors.iter_mut().for_each(|factor| *factor = Basis::spanning(factor).0.into_matrix());
        let guides = (0..order).map(|mode| side.guide(mode, extended)).collect();
        Case { key, observed, guides, penalties, metric, tensor }
    })
}

impl Case {
    fn solver(&self) -> TuckerSolver<'_> {
        solver(&self.observed, &self.guides, self.penalties.clone(), self.metric, Beta::PolakRibiere)
    }

    /// A random vector of the ambient space, with its core as large as the point's.
    fn ambient(&self, number: u64) -> Tucker {
        let size = self.tensor.core.dot(&self.tensor.core).sqrt();
        Tucker::gaussian(&self.tensor.shape(), self.tensor.rank(), self.key.child(20 + number)).scaled(size)
    }

    fn vector(&self, number: u64) -> Vector {
        Vector::split(self.ambient(number), &self.guides)
    }

    fn squares(&self, number: u64) -> impl Iterator<Item = Matrix> {
        self.tensor
            .rank()
            .iter()
            .zip(0..)
            .map(move |(&rank, mode)| Matrix::gaussian(rank, rank, self.key.child(30 + number).child(mode)))
    }
}

fn difference(mut left: Vector, right: &Vector) -> Vector {
    left.combine(1.0, -1.0, right);
    left
}

fn norm(manifold: &TuckerManifold<'_>, at: &Point, vector: &Vector) -> f64 {
    manifold.inner_product(at, vector, vector).sqrt()
}

fn cosine(manifold: &TuckerManifold<'_>, at: &Point, left: &Vector, right: &Vector) -> f64 {
    manifold.inner_product(at, left, right) / (norm(manifold, at, left) * norm(manifold, at, right))
}

fn largest(matrices: &[Matrix]) -> f64 {
    matrices.iter().flat_map(Matrix::values).fold(0.0, |largest, value| value.abs().max(largest))
}

#[test]
fn gradient_matches_the_cost_through_the_retraction_to_second_order() {
    for case in cases() {
        let TuckerSolver { manifold, objective, .. } = case.solver();
        let at = manifold.point(case.tensor.clone());
        let (here, direction) = (objective.evaluate(&manifold, &at), tangent_part(&at, case.vector(0)));
        let slope = manifold.inner_product(&at, &here.gradient, &direction);
        let error = |length: f64| {
            let there = objective.evaluate(&manifold, &manifold.retraction(&at, &direction, length));
            (there.cost - here.cost - length * slope).abs()
        };
        let taylor_slope = (error(1e-5) / error(1e-6)).log10();
        assert!((taylor_slope - 2.0).abs() < 0.02, "slope {taylor_slope} at rank {:?}", case.tensor.rank());
    }
}

#[test]
fn curvature_bounds_the_cost_along_the_core_and_is_exact_without_shrinkage() {
    for case in cases() {
        let TuckerSolver { manifold, objective, .. } = case.solver();
        let at = manifold.point(case.tensor.clone());
        let mut direction = case.vector(0);
        direction.factors.combine(0.0, 0.0, &at.parts.factors);
        let cost = |length: f64| objective.evaluate(&manifold, &manifold.retraction(&at, &direction, length)).cost;
        let ratio =
            (cost(1e-3) + cost(-1e-3) - 2.0 * cost(0.0)) / 1e-6 / objective.curvature(&manifold, &at, &direction);
        let least = if case.penalties.shrink > 0.0 { 0.0 } else { 1.0 - 1e-6 };
        assert!((least..1.0 + 1e-6).contains(&ratio), "{ratio}");
    }
}

#[test]
fn inner_product_is_the_papers_formula() {
    for case in cases().filter(|case| case.metric == Metric::Tuned && case.penalties.shrink == 0.0) {
        let manifold = case.solver().manifold;
        let (left, right) = (case.ambient(0), case.ambient(1));
        let of_mode = |mode: usize| {
            let (basis, factor) = (case.guides[mode].basis.matrix(), &right.factors[mode]);
            let outside = factor.clone().plus(-1.0, &basis.times(&basis.transpose()).times(factor));
            let weighted = factor.times(&case.tensor.core.unfolded_product(mode, &case.tensor.core));
            left.factors[mode].dot(&weighted.plus(case.observed.cells() * case.penalties.alpha[mode], &outside))
        };
        let expected = left.core.dot(&right.core) + (0..left.factors.len()).map(of_mode).sum::<f64>();
        let found = manifold.inner_product(&manifold.point(case.tensor.clone()), &case.vector(0), &case.vector(1));
        assert!((found / expected - 1.0).abs() < 1e-8);
    }
}

#[test]
fn tangent_projection_is_idempotent_and_orthogonal() {
    for case in cases() {
        let manifold = case.solver().manifold;
        let at = manifold.point(case.tensor.clone());
        let tangent = tangent_part(&at, case.vector(0));
        let joined = tangent.joined(manifold.guides);
        let defects: Vec<Matrix> = at
            .tensor
            .factors
            .iter()
            .zip(&joined.factors)
            .map(|(own, moved)| own.transpose_times(moved).symmetric_part())
            .collect();
        assert!(largest(&defects) < 1e-9);
        assert!(
            norm(&manifold, &at, &difference(tangent_part(&at, tangent.clone()), &tangent))
                < 1e-9 * norm(&manifold, &at, &tangent)
        );
        assert!(
            cosine(&manifold, &at, &difference(case.vector(0), &tangent), &tangent_part(&at, case.vector(1))).abs()
                < 1e-9
        );
    }
}

#[test]
fn horizontal_projection_is_idempotent_and_orthogonal_to_every_vertical_vector() {
    for case in cases() {
        let manifold = case.solver().manifold;
        let at = manifold.point(case.tensor.clone());
        let horizontal = manifold.transport(&at, case.vector(0));
        let size = norm(&manifold, &at, &horizontal);
        assert!(
            norm(&manifold, &at, &difference(horizontal_tangent_part(&at, horizontal.clone()), &horizontal))
                < 1e-9 * size
        );
        let rotations: Vec<Matrix> = case.squares(0).map(|square| square.skew_part()).collect();
        let factors =
            at.tensor.factors.iter().zip(&rotations).map(|(factor, rotation)| factor.times(rotation)).collect();
        let core = turned_core(&at.tensor.core, &rotations).scaled(-1.0);
        let vertical = Vector::split(Tucker { core, factors }, manifold.guides);
        assert!(cosine(&manifold, &at, &horizontal, &vertical).abs() < 1e-9);
        assert!(
            norm(&manifold, &at, &horizontal_tangent_part(&at, vertical.clone()))
                < 1e-9 * norm(&manifold, &at, &vertical)
        );
        // A vertical vector is one along which the tensor does not change.
        let change = |vector: &Vector| {
            case.observed.sums(Precision::Double).squared_derivative(&at.tensor, &vector.joined(manifold.guides))
        };
        assert!(change(&vertical) < 1e-20 * change(&horizontal));
    }
}

#[test]
fn riemannian_gradient_is_horizontal() {
    for case in cases() {
        let TuckerSolver { manifold, objective, .. } = case.solver();
        let at = manifold.point(case.tensor.clone());
        let (gradient, any) = (objective.evaluate(&manifold, &at).gradient, tangent_part(&at, case.vector(0)));
        let relative = |vector: &Vector| {
            let products = |mode: usize| at.parts.factors[mode].products(&vector.factors[mode], &at.modes[mode].taper);
            let of_modes = (0..at.modes.len()).map(|mode| verticality(&at, mode, &vector.core, products(mode)));
            largest(&of_modes.collect::<Vec<_>>()) / norm(&manifold, &at, vector)
        };
        assert!(relative(&gradient) < 1e-8 * relative(&any));
    }
}

#[test]
fn cost_and_metric_do_not_change_under_a_rotation_of_the_factors() {
    for case in cases() {
        let TuckerSolver { manifold, objective, .. } = case.solver();
        let rotations: Vec<Matrix> = case.squares(1).map(|square| Basis::spanning(&square).0.into_matrix()).collect();
        let rotated = |mut tensor: Tucker| {
            for (mode, rotation) in rotations.iter().enumerate() {
                (tensor.core, tensor.factors[mode]) =
                    (tensor.core.mode_product(mode, &rotation.transpose()), tensor.factors[mode].times(rotation));
            }
            tensor
        };
        let (at, turned) = (manifold.point(case.tensor.clone()), manifold.point(rotated(case.tensor.clone())));
        assert!(
            (objective.evaluate(&manifold, &turned).cost / objective.evaluate(&manifold, &at).cost - 1.0).abs() < 1e-10
        );
        let [left, right] = [0, 1].map(|number| Vector::split(rotated(case.ambient(number)), manifold.guides));
        let ratio = manifold.inner_product(&turned, &left, &right)
            / manifold.inner_product(&at, &case.vector(0), &case.vector(1));
        assert!((ratio - 1.0).abs() < 1e-9);
    }
}

#[test]
fn every_step_lowers_the_cost_and_keeps_the_factors_orthonormal() {
    for (case, beta) in cases().step_by(4).zip([Beta::PolakRibiere, Beta::FletcherReeves].into_iter().cycle()) {
        let solver = TuckerSolver { beta, ..case.solver() };
        let mut state = solver.start(solver.manifold.point(case.tensor.clone()));
        for _ in 0..10 {
            let before = state.evaluation.cost;
            let StepOutcome::Taken(next) = solver.step(state) else { panic!("stuck far from a minimum") };
            assert!(next.evaluation.cost < before);
            state = next;
        }
        assert!(
            largest(&state.point.tensor.factors.iter().map(|factor| factor.gram().shifted(-1.0)).collect::<Vec<_>>())
                < 1e-12
        );
    }
}
