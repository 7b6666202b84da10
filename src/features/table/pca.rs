//! Principal components of centred columns.

use linfa::DatasetBase;
use linfa::traits::Fit;
use linfa_reduction::Pca;
use ndarray::Array2;

use tcsi_tensor::{Basis, Matrix};

/// The scores of the `count` leading components, or of as many as there are.
pub(super) fn principal_scores(centred: &Matrix, count: usize) -> Matrix {
    if let Some(components) = iterated_components(centred, count) {
        return centred.times(&components);
    }
    let (basis, values) = Basis::spanning(centred);
    basis.leading(count).into_matrix().scaled_columns(&values)
}

/// linfa's components, a column each. Its LOBPCG iteration needs several times more directions than
/// it is asked for, and may return too few or stop short; a full decomposition serves those cases.
fn iterated_components(centred: &Matrix, count: usize) -> Option<Matrix> {
    let norm = centred.dot(centred).sqrt();
    if 5 * count > centred.rows().min(centred.columns()) || norm == 0.0 {
        return None;
    }
    // Its tolerance is absolute, so the data is scaled to norm 1.
    let records = Array2::from_shape_fn((centred.rows(), centred.columns()), |cell| centred[cell] / norm);
    let pca = Pca::params(count).fit(&DatasetBase::from(records)).ok()?;
    let components = pca.components();
    let columns = Matrix::from_fn(components.ncols(), components.nrows(), |row, column| components[(column, row)]);
    let vectors = Basis::checked(columns).filter(|basis| basis.dimension() == count)?.into_matrix();
    // Components V satisfy XᵀXV = VΣ².
    let variances: Vec<f64> = pca.singular_values().iter().map(|value| value * value).collect();
    let image = centred.transpose_times(&centred.times(&vectors)).scaled(norm.powi(-2));
    let residual = image.plus(-1.0, &vectors.clone().scaled_columns(&variances));
    (residual.dot(&residual).sqrt() < 1e-5 * variances[count - 1]).then_some(vectors)
}

#[cfg(test)]
mod tests {
    use super::*;
    use tcsi_tensor::Key;

    #[test]
    fn scores_have_the_leading_singular_values_at_any_rank() {
        let cases =
            [(200, 40, 40, 3), (200, 40, 40, 8), (200, 40, 2, 6), (200, 40, 7, 6), (30, 90, 29, 5), (50, 6, 6, 9)];
        for (seed, (rows, columns, rank, count)) in (0..).zip(cases) {
            let key = Key::new(seed, "test");
            let centring = Matrix::from_fn(rows, rows, |_, _| -1.0 / rows as f64).shifted(1.0);
            let data = centring.times(&Matrix::gaussian(rows, rank, key)).times(&Matrix::gaussian(
                rank,
                columns,
                key.child(0),
            ));
            let exact = data.view().singular_values().unwrap();
            let (_, found) = Basis::spanning(&principal_scores(&data, count));
            assert_eq!(found.len(), count.min(rank), "case {seed}");
            assert!(found.iter().zip(exact).all(|(a, b)| (a / b - 1.0).abs() < 1e-6), "case {seed}");
            assert!(seed > 0 || iterated_components(&data, count).is_some());
        }
    }
}
