//! The kernels against a plain loop over the entries and the core.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::{FiberTree, Layout, Packed, Targets, Wanted};
use crate::lanes::{Precision, Vectors};
use crate::random::Key;
use crate::{Cells, Dense, Entries, Matrix, Tucker, dot};

/// Calls `term(position in the core, its indices)` for each value of the core.
fn each_core_cell(core: &Dense, mut term: impl FnMut(usize, &[usize])) {
    for position in 0..core.values().len() {
        let cell: Vec<usize> =
            core.shape().iter().enumerate().map(|(mode, size)| position / core.stride(mode) % size).collect();
        term(position, &cell);
    }
}

/// The gradient of the tensor's value in one cell, times `weight`, added to `sum`; and that value.
fn plain_entry(point: &Tucker, cell: &[u32], weight: f64, sum: &mut Tucker) -> f64 {
    let mut value = 0.0;
    each_core_cell(&point.core, |position, columns| {
        let product_without = |skipped| {
            let modes = (0..cell.len()).filter(|&mode| Some(mode) != skipped);
            modes.map(|mode| point.factors[mode][(cell[mode] as usize, columns[mode])]).product::<f64>()
        };
        let core = point.core.values()[position];
        value += core * product_without(None);
        sum.core.values_mut()[position] += weight * product_without(None);
        for mode in 0..cell.len() {
            sum.factors[mode][(cell[mode] as usize, columns[mode])] += weight * core * product_without(Some(mode));
        }
    });
    value
}

fn zero_like(point: &Tucker) -> Tucker {
    Tucker {
        core: Dense::zeros(point.rank()),
        factors: point.factors.iter().map(|factor| Matrix::zeros(factor.rows(), factor.columns())).collect(),
    }
}

struct Case {
    entries: Entries,
    layout: Layout,
    point: Tucker,
    direction: Tucker,
}

fn cases() -> impl Iterator<Item = Case> {
    small_cases().chain(cases_of_many_leaves())
}

/// So many rows that they are prefetched, short and long, under fibers that are taken in fours and one by one.
fn cases_of_many_leaves() -> impl Iterator<Item = Case> {
    [(3, 1), (3, 14), (7, 14), (12, 14), (21, 3)].into_iter().map(|(leaf_rank, length)| {
        let (shape, rank, key) = ([4, 20, 17_000], [2, 3, leaf_rank], Key::new(leaf_rank as u64, "many leaves"));
        let (mut stream, mut entries) = (key.stream(), Entries::with_capacity(3, 0));
        for fiber in 0..40 {
            for _ in 0..length + fiber % 3 {
                entries.push([fiber % 4, fiber / 2, stream.random_range(0..17_000)], stream.random());
            }
        }
        let [point, direction] = [1, 2].map(|number| Tucker::gaussian(&shape, &rank, key.child(number)));
        Case { entries, layout: Layout::new(vec![0, 1, 2]), point, direction }
    })
}

/// Ragged shapes of every order, odd ranks, repeated cells, and every width of kernel.
fn small_cases() -> impl Iterator<Item = Case> {
    (0..40).map(|number| {
        let key = Key::new(number, "kernel case");
        let mut stream = key.stream();
        let order = 2 + number as usize % 5;
        let shape: Vec<usize> = (0..order).map(|_| [1, 2, 3, 7, 70][stream.random_range(0..5)]).collect();
        let rank: Vec<usize> = (0..order).map(|_| stream.random_range(1..=[41, 11, 5, 3, 3][order - 2])).collect();
        let mut entries = Entries::with_capacity(order, 0);
        for _ in 0..stream.random_range(0..[150, 1500][usize::from(number % 4 == 0)]) {
            let value = stream.random::<f64>();
            entries.push(shape.iter().map(|&size| stream.random_range(size as u32 / 3..size as u32)), value);
        }
        let mut modes: Vec<usize> = (0..order).collect();
        modes.shuffle(&mut stream);
        let (point, direction) =
            (Tucker::gaussian(&shape, &rank, key.child(1)), Tucker::gaussian(&shape, &rank, key.child(2)));
        Case { entries, layout: Layout::new(modes), point, direction }
    })
}

#[track_caller]
fn assert_close(fast: &[f64], plain: &[f64], precision: Precision) {
    let tolerance = if precision == Precision::Single { 1e-4 } else { 1e-11 };
    assert_eq!(fast.len(), plain.len());
    let scale = plain.iter().fold(1.0f64, |largest, value| largest.max(value.abs()));
    assert!(fast.iter().zip(plain).all(|(a, b)| (a - b).abs() <= tolerance * scale), "{fast:?}\n{plain:?}");
}

fn plain_values(point: &Tucker, cells: &Cells) -> Vec<f64> {
    let mut unused = zero_like(point);
    (0..cells.len()).map(|k| plain_entry(point, &cells.cell(k).collect::<Vec<_>>(), 0.0, &mut unused)).collect()
}

#[test]
fn values_and_gradient_agree_with_the_plain_loop() {
    for Case { entries, layout, point, .. } in cases() {
        let part = |part: usize| {
            entries.select(&Vec::from_iter(
                (0..entries.len() as u32)
                    .filter(|&k| entries.cells.indices[0][k as usize] as usize * 3 / point.shape()[0] == part),
            ))
        };
        let trees = [0, 1, 2].map(|number| FiberTree::new(part(number), &layout));
        let values = plain_values(&point, &entries.cells);
        let residuals: Vec<f64> = values.iter().zip(&entries.values).map(|(value, target)| value - target).collect();
        let mut plain = zero_like(&point);
        for (k, &residual) in residuals.iter().enumerate() {
            plain_entry(&point, &entries.cells.cell(k).collect::<Vec<_>>(), residual, &mut plain);
        }
        assert_close(&point.at(&entries.cells), &values, Precision::Double);
        for vectors @ Vectors { precision, .. } in Vectors::every_kind() {
            let packed = Packed::on(vectors, &layout, &point, None);
            let (squared_error, fast) = packed.gradient(&trees, Targets::Stored, Wanted::All);
            let both = [squared_error, packed.squared_error(&trees, Targets::Stored)];
            assert_close(&both, &[dot(&residuals, &residuals); 2], precision);
            assert_close(fast.core.values(), plain.core.values(), precision);
            assert_eq!(fast.core, packed.gradient(&trees, Targets::Stored, Wanted::Core).1.core);
            for (fast, plain) in fast.factors.iter().zip(&plain.factors) {
                assert_close(fast.values(), plain.values(), precision);
            }
        }
    }
}

#[test]
fn derivative_agrees_with_the_plain_loop() {
    for Case { entries, layout, point, direction } in cases() {
        let tree = FiberTree::new(entries.clone(), &layout);
        let cells = tree.cells();
        let along_direction = |k| {
            let mut gradient = zero_like(&point);
            plain_entry(&point, &cells.cell(k).collect::<Vec<_>>(), 1.0, &mut gradient);
            gradient.core.dot(&direction.core)
                + gradient.factors.iter().zip(&direction.factors).map(|(a, b)| a.dot(b)).sum::<f64>()
        };
        let plain: Vec<f64> = (0..cells.len()).map(along_direction).collect();
        for vectors @ Vectors { precision, .. } in Vectors::every_kind() {
            let packed = Packed::on(vectors, &layout, &point, Some(&direction));
            assert_close(&packed.values(&tree), &plain, precision);
            let squares = packed.squared_error(std::slice::from_ref(&tree), Targets::Zero);
            assert_close(&[squares], &[dot(&plain, &plain)], precision);
        }
    }
}

#[test]
fn fiber_vectors_give_the_values_of_their_entries() {
    for Case { entries, layout, point, .. } in cases() {
        let tree = FiberTree::new(entries.clone(), &layout);
        let (cells, leaf) = (tree.cells(), layout.leaf());
        let (packed, rank) = (Packed::new(&layout, Precision::Double, &point, None), point.rank()[leaf]);
        let (vectors, mut values) = (packed.fiber_vectors(&tree), Vec::new());
        for (fiber, vector) in tree.fibers().zip(vectors.get().chunks(rank.next_multiple_of(packed.vectors.lanes()))) {
            let row = |entry: usize| point.factors[leaf].row(cells.indices[leaf][entry] as usize);
            values.extend(fiber.map(|entry| dot(&vector[..rank], row(entry))));
        }
        assert_close(&values, &plain_values(&point, &cells), Precision::Double);
    }
}

#[test]
fn bursts_become_fibers() {
    let mut cells = Cells::with_capacity(3, 0);
    for burst in 0..500 {
        (0..20).for_each(|k| cells.push([burst % 300, (burst * 37 + k * 101) % 2000, burst % 7]));
    }
    assert_eq!(Layout::cheapest(&cells, &[10, 10, 10], None).modes(), [2, 0, 1]);
    assert_eq!(Layout::cheapest(&cells, &[10, 10, 10], Some(0)).leaf(), 0);
}

#[test]
fn a_sample_of_the_cells_does_not_depend_on_how_they_are_shared_among_trees() {
    let mut entries = Entries::with_capacity(3, 0);
    (0..60_000).for_each(|k| entries.push([k / 600, k % 600, k % 600 / (3 + k / 600)], 0.0));
    let sample = |entries: Entries, modes: [usize; 3]| {
        let cells = FiberTree::new(entries, &Layout::new(modes.into())).some_cells(0.25);
        Vec::from_iter((0..cells.len()).map(|k| Vec::from_iter(cells.cell(k))))
    };
    let halves = [0..24_000, 24_000..60_000].map(|half| sample(entries.select(&Vec::from_iter(half)), [2, 0, 1]));
    let (mut whole, mut halves) = (sample(entries, [0, 2, 1]), halves.concat());
    whole.sort();
    halves.sort();
    assert!(whole == halves && (14_000..16_000).contains(&whole.len()), "{} cells", whole.len());
}
