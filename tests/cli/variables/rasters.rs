//! Maps of classes, and the outside of a raster.

use super::Chance;
use crate::cubes::{from_npy, npy};
use crate::sandbox::Sandbox;

const SIDE: usize = 60;

pub(super) fn write_npy(sandbox: &Sandbox, name: &str, shape: &[usize], values: impl IntoIterator<Item = f64>) {
    sandbox.write(name, npy(shape, &Vec::from_iter(values)));
}

pub(super) fn read_npy(sandbox: &Sandbox, name: &str) -> Vec<f64> {
    from_npy(&sandbox.read(name))
}

fn distance(a: usize, b: usize) -> usize {
    (a / SIDE).abs_diff(b / SIDE).pow(2) + (a % SIDE).abs_diff(b % SIDE).pow(2)
}

/// Patches around random seeds with some stray pixels, and gaps that are scattered or in one hole.
fn cover(chance: &mut Chance, codes: &[f64]) -> (Vec<f64>, Vec<bool>) {
    let seeds: Vec<(usize, f64)> =
        (0..40).map(|_| (chance.below(SIDE * SIDE), codes[chance.below(codes.len())])).collect();
    let class = |pixel: usize| match chance.below(20) {
        0 => codes[chance.below(codes.len())],
        _ => seeds.iter().min_by_key(|seed| distance(seed.0, pixel)).unwrap().1,
    };
    let truth = (0..SIDE * SIDE).map(class).collect();
    (
        truth,
        (0..)
            .zip(chance.gaps(SIDE * SIDE, 0.2))
            .map(|(pixel, is_gap)| is_gap || distance(pixel, 20 * SIDE + 30) < 30)
            .collect(),
    )
}

fn with_gaps(truth: &[f64], is_gap: &[bool]) -> Vec<f64> {
    truth.iter().zip(is_gap).map(|(&value, &is_gap)| if is_gap { f64::NAN } else { value }).collect()
}

#[test]
fn a_class_raster_gets_classes_at_least_as_right_as_the_nearest_neighbours() {
    for (seed, codes, flags) in
        [(1, [11.0, 21.0, 41.0, 42.0, 82.0], ""), (2, [0.5, 1.5, 2.25, 7.0, 9.0], "--categorical all")]
    {
        let (sandbox, (truth, is_gap)) = (Sandbox::new(), cover(&mut Chance::new(seed), &codes));
        write_npy(&sandbox, "in.npy", &[SIDE, SIDE], with_gaps(&truth, &is_gap));
        let printed = sandbox.run(&format!("complete in.npy -o out.npy --sd sd.npy {flags}"));
        let [filled, chances] = ["out.npy", "sd.npy"].map(|name| read_npy(&sandbox, name));
        let (gaps, known): (Vec<usize>, Vec<usize>) = (0..truth.len()).partition(|&pixel| is_gap[pixel]);
        let nearest = |gap: usize| truth[*known.iter().min_by_key(|&&pixel| distance(pixel, gap)).unwrap()];
        let wrong = |class: &dyn Fn(usize) -> f64| gaps.iter().filter(|&&gap| class(gap) != truth[gap]).count() as f64;
        let (own, expected) = (wrong(&|gap| filled[gap]), chances.iter().sum::<f64>());
        assert!(
            filled.iter().all(|class| codes.contains(class)) && own <= wrong(&nearest),
            "{own} {}",
            wrong(&nearest)
        );
        assert!((0.6..1.6).contains(&(expected / own)) && printed.contains("% wrong"), "{expected} {own}\n{printed}");
    }
}

#[test]
fn a_band_of_classes_beside_heights_and_the_colours_of_a_palette_stay_what_they_are() {
    let (sandbox, (classes, is_gap)) = (Sandbox::new(), cover(&mut Chance::new(3), &[0.0, 1.0, 2.0, 3.0]));
    let stacked = |value: &dyn Fn(usize, usize) -> f64, bands: usize| {
        write_npy(
            &sandbox,
            "in.npy",
            &[SIDE, SIDE, bands],
            (0..SIDE * SIDE * bands).map(|k| if is_gap[k / bands] { f64::NAN } else { value(k / bands, k % bands) }),
        );
        sandbox.run("complete in.npy -o out.npy");
        read_npy(&sandbox, "out.npy")
    };
    let height = |pixel: usize| 300.0 + 40.0 * ((pixel / SIDE) as f64 / 9.0).sin() + 0.37 * (pixel % SIDE) as f64;
    let filled = stacked(&|pixel, band| [classes[pixel], height(pixel)][band], 2);
    assert!(
        filled
            .chunks(2)
            .enumerate()
            .all(|(pixel, own)| classes.contains(&own[0]) && (own[1] - height(pixel)).abs() < 5.0)
    );
    let lit = |pixel: usize| height(pixel) + [0.0, 90.0, -60.0, 30.0][classes[pixel] as usize];
    let filled = stacked(&|pixel, band| [classes[pixel], lit(pixel)][band], 2);
    assert!(
        filled.chunks(2).enumerate().all(|(pixel, own)| own[0] != classes[pixel] || (own[1] - lit(pixel)).abs() < 8.0)
    );
    let palette = [[0.0, 100.0, 0.0], [200.0, 100.0, 0.0], [0.0, 0.0, 250.0], [200.0, 0.0, 250.0]];
    let filled = stacked(&|pixel, band| palette[classes[pixel] as usize][band], 3);
    assert!(filled.as_chunks().0.iter().all(|colour| palette.contains(colour)));
}

#[test]
fn the_outside_of_a_survey_is_noted_and_can_be_left() {
    let (sandbox, centre) = (Sandbox::new(), 30 * SIDE + 30);
    let is_outside = |pixel: usize| distance(pixel, centre) > 600;
    let in_hole = |pixel: usize| distance(pixel, centre) < 10 || pixel == centre + 12;
    let height = |pixel: usize| ((pixel / SIDE) as f64 / 9.0).sin() + ((pixel % SIDE) as f64 / 13.0).cos();
    write_npy(
        &sandbox,
        "in.npy",
        &[SIDE, SIDE],
        (0..SIDE * SIDE).map(|k| if is_outside(k) || in_hole(k) { f64::NAN } else { height(k) }),
    );
    let run = |flags: &str| sandbox.shell(&format!("tcsi complete in.npy -o out.npy --method kriging {flags} 2>&1"));
    assert!(run("").contains("lie outside the data; --inside"));
    assert!(!run("--inside --filled marks.npy").contains("outside"));
    let [filled, marks] = ["out.npy", "marks.npy"].map(|name| read_npy(&sandbox, name));
    assert!((0..SIDE * SIDE).all(|k| filled[k].is_nan() == is_outside(k) && marks[k] == f64::from(in_hole(k))));
    assert!(run("--max-gap 6").contains("Filled 1 of"));
    sandbox.fails("complete in.npy -o out.npy --keep-missing band", 2, &["no mode `band`", "--inside"]);
    sandbox.fails("complete in.npy -o out.npy --categorical 99", 2, &["`all` or a band below"]);
}
