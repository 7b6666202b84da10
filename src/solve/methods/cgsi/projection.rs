//! The two projectors, both orthogonal in the metric: Ψ onto the tangent space, and Π from there
//! onto the horizontal space, which holds the directions that change the tensor.
//!
//! Each needs a small symmetric positive definite system in r × r unknowns. The notation is that
//! of the `manifold` module.

use rayon::prelude::*;

use super::point::{ModeFrame, Point};
use super::vector::{Parts, Vector};
use tcsi_tensor::{Dense, Euclidean, Matrix, Spectrum, solve_positive_definite};

/// The systems are solved to this relative residual, or for this many steps.
const TOLERANCE: f64 = 1e-11;
const MOST_STEPS: usize = 200;

/// Ψ(Z)ᵢ = Zᵢ − Mᵢ⁻¹(UᵢSᵢ), with the symmetric Sᵢ that makes sym(UᵢᵀΨ(Z)ᵢ) zero. For the paper's Qᵢ,
/// with Wᵢ = QᵢUᵢ and Vᵢ = Uᵢ − Wᵢ, the term removed is VᵢSᵢGᵢ⁻¹ + WᵢSᵢAᵢ⁻¹.
pub(super) fn tangent_part(at: &Point, mut vector: Vector) -> Vector {
    let together = vector.modes_per_task();
    let modes = vector.factors.par_iter_mut().zip(&at.parts.factors).zip(&at.modes).with_min_len(together);
    modes.for_each(|((factor, own), frame)| {
        let outside_product = own.outside.transpose_times(&factor.outside);
        let turn = make_tangent(frame, own, &mut factor.inside, &outside_product);
        factor.outside.add_products(&[(&own.outside, &turn)]);
    });
    vector
}

/// Applies Ψ to the `inside` part of Z, given WᵀZ for the outside parts. Gives the T for which Z's outside part is to gain WT.
fn make_tangent(frame: &ModeFrame, own: &Parts, inside: &mut Matrix, outside_product: &Matrix) -> Matrix {
    let (spectrum, own_inside) = (&frame.spectrum, own.inside.times(&frame.spectrum.vectors));
    let target =
        spectrum.to_eigenbasis(&own.inside.transpose_times(inside).plus(1.0, outside_product)).symmetric_part();
    let negated = normal_coordinates(frame, &own_inside, target).scaled(-1.0);
    inside.add_products(&[(&frame.inverse_inside(&own_inside.times(&negated)), &spectrum.vectors.transpose())]);
    spectrum.to_standard_basis(&negated).times(&frame.inverse_outside())
}

/// Π(Ψ(Z)), where Π(η) = η − v(Ω). Each adds to Z's outside part a multiple of W, so that tall part is read once
/// and written once.
pub(super) fn horizontal_tangent_part(at: &Point, mut vector: Vector) -> Vector {
    let (core, together) = (&at.tensor.core, vector.modes_per_task());
    let tangent = |(mode, factor): (usize, &mut Parts)| {
        let (own, frame) = (&at.parts.factors[mode], &at.modes[mode]);
        let outside_product = own.outside.transpose_times(&factor.outside);
        let turn = make_tangent(frame, own, &mut factor.inside, &outside_product);
        let outside_product = outside_product.plus(1.0, &frame.outside_gram.times(&turn));
        (turn, verticality(at, mode, &vector.core, own.products_given(&factor.inside, &outside_product, &frame.taper)))
    };
    let (turns, verticalities): (Vec<Matrix>, _) =
        vector.factors.par_iter_mut().enumerate().with_min_len(together).map(tangent).unzip();
    // The vertical vector v(Ω) = (−Σ G ×ᵢ Ωᵢ, {UᵢΩᵢ}) rotates the factors and leaves the tensor be.
    let rotations = vertical_coordinates(at, verticalities);
    vector.core.add_scaled(1.0, &turned_core(core, &rotations));
    let modes = vector.factors.par_iter_mut().zip(&at.parts.factors).zip(turns).zip(rotations).with_min_len(together);
    modes.for_each(|(((factor, own), turn), rotation)| {
        factor.outside.add_products(&[(&own.outside, &turn.plus(-1.0, &rotation))]);
        factor.inside.add_products(&[(&own.inside, &rotation.scaled(-1.0))]);
    });
    vector
}

/// Solves sym(UᵀM⁻¹(US)) = `target` for S. Everything, the factor's `inside` part included, is in the
/// eigenbasis of G, where M is diagonal; the operator's own diagonal there preconditions it.
fn normal_coordinates(frame: &ModeFrame, inside: &Matrix, target: Matrix) -> Matrix {
    let (rank, outside_gram) = (target.rows(), frame.spectrum.to_eigenbasis(&frame.outside_gram));
    let for_outside: Vec<f64> = (0..rank).map(|column| frame.inverse_eigenvalue(1.0, column)).collect();
    let for_inside =
        Matrix::from_fn(inside.rows(), rank, |row, column| frame.inverse_eigenvalue(frame.taper[row], column));
    let operator = |s: &Matrix| {
        let of_inside = inside.transpose_times(&inside.times(s).elementwise(&for_inside, |a, b| a * b));
        of_inside.plus(1.0, &outside_gram.times(s).scaled_columns(&for_outside)).symmetric_part()
    };
    let of_outside = Matrix::from_fn(rank, rank, |a, b| outside_gram[(a, a)].abs() * for_outside[b]);
    let of_inside = inside.clone().elementwise(inside, |a, b| a * b).transpose_times(&for_inside);
    let diagonal = of_inside.plus(1.0, &of_outside).symmetric_part();
    solve(Matrix::zeros(rank, rank), target, operator, |residual| residual.clone().elementwise(&diagonal, |a, b| a / b))
}

/// The skew Ωᵢ for which h(v(Ω)) is `verticalities`.
fn vertical_coordinates(at: &Point, verticalities: Vec<Matrix>) -> Vec<Matrix> {
    let core = &at.tensor.core;
    // hᵢ(v(Ω)) = skw(ΩᵢGᵢ + NαᵢUᵢᵀQᵢUᵢΩᵢ + (Σ G ×ⱼ Ωⱼ)₍ᵢ₎G₍ᵢ₎ᵀ)
    let operator = |rotations: &Vec<Matrix>| {
        let turned = turned_core(core, rotations);
        let of_mode = |(mode, (rotation, frame)): (usize, (&Matrix, &ModeFrame))| {
            let from_factor =
                rotation.times(&frame.core_gram).plus(frame.weight, &frame.unexplained_gram.times(rotation));
            from_factor.plus(1.0, &turned.unfolded_product(mode, core)).skew_part()
        };
        rotations.par_iter().zip(&at.modes).enumerate().with_min_len(modes_per_task(core)).map(of_mode).collect()
    };
    // Without the coupling between modes, it is the Lyapunov operator of 2Gᵢ + NαᵢUᵢᵀQᵢUᵢ.
    let uncoupled = |frame: &ModeFrame| {
        Spectrum::of(&frame.core_gram.clone().scaled(2.0).plus(frame.weight, &frame.unexplained_gram))
    };
    let spectra: Vec<Spectrum> = at.modes.iter().map(uncoupled).collect();
    let precondition = |residuals: &Vec<Matrix>| {
        let of_mode = |((residual, spectrum), frame): ((&Matrix, &Spectrum), &ModeFrame)| {
            let (rotated, value) = (spectrum.to_eigenbasis(residual), |k: usize| spectrum.values[k].max(frame.floor));
            let solved =
                Matrix::from_fn(rotated.rows(), rotated.rows(), |a, b| 2.0 * rotated[(a, b)] / (value(a) + value(b)));
            spectrum.to_standard_basis(&solved).skew_part()
        };
        residuals.iter().zip(&spectra).zip(&at.modes).map(of_mode).collect()
    };
    let zeros = core.shape().iter().map(|&rank| Matrix::zeros(rank, rank)).collect();
    solve(zeros, verticalities, operator, precondition)
}

/// hᵢ(η) = skw(UᵢᵀηᵢGᵢ + NαᵢUᵢᵀQᵢηᵢ − (η_G)₍ᵢ₎G₍ᵢ₎ᵀ), which is zero for all i when η is horizontal. It is given η_G,
/// Uᵢᵀηᵢ and UᵢᵀQᵢηᵢ. The paper prints it without the last term.
pub(super) fn verticality(at: &Point, mode: usize, core: &Dense, (whole, unexplained): (Matrix, Matrix)) -> Matrix {
    let frame = &at.modes[mode];
    let from_factor = whole.times(&frame.core_gram).plus(frame.weight, &unexplained);
    from_factor.plus(-1.0, &core.unfolded_product(mode, &at.tensor.core)).skew_part()
}

/// Σ G ×ᵢ Mᵢ.
pub(super) fn turned_core(core: &Dense, matrices: &[Matrix]) -> Dense {
    let turn = |(mode, matrix): (usize, &Matrix)| core.mode_product(mode, matrix);
    let terms: Vec<Dense> = matrices.par_iter().enumerate().with_min_len(modes_per_task(core)).map(turn).collect();
    let mut sum = Dense::zeros(core.shape());
    terms.iter().for_each(|term| sum.add_scaled(1.0, term));
    sum
}

/// A product with a small core takes less time than waking a thread.
fn modes_per_task(core: &Dense) -> usize {
    if core.values().len() < 4096 { usize::MAX } else { 1 }
}

fn solve<V: Euclidean>(zero: V, right_side: V, operator: impl Fn(&V) -> V, precondition: impl Fn(&V) -> V) -> V {
    solve_positive_definite((zero, right_side), operator, precondition, |first| first * TOLERANCE.powi(2), MOST_STEPS)
}
