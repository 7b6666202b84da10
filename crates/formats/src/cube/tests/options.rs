//! The flags that rearrange, mask and resize an array.

use png::ColorType;

use super::files::{self, Specimen};
use super::{Folder, counting};

const NAN: f64 = f64::NAN;

fn npy(shape: &[usize], values: &[f64]) -> Vec<u8> {
    Specimen::doubles(shape, values).npy(false)
}

#[test]
fn pixels_unfold_by_rows_from_numpy_and_by_columns_from_matlab() {
    let cube = Specimen::doubles(&[2, 3, 4], &counting(24));
    let stored = |shape: &[usize], nesting: &[usize]| {
        let values: Vec<f64> = cube.samples(nesting).as_chunks().0.iter().copied().map(f64::from_le_bytes).collect();
        Specimen::doubles(shape, &values)
    };
    let mat = |specimen: Specimen| specimen.mat(&[specimen.matrix("Y")], false);
    for file in [
        stored(&[24], &[0, 1, 2]).npy(false),
        stored(&[6, 4], &[0, 1, 2]).npy(true),
        stored(&[4, 6], &[2, 0, 1]).npy(false),
        mat(stored(&[24, 1], &[2, 1, 0])),
        mat(stored(&[6, 4], &[1, 0, 2])),
        mat(stored(&[4, 6], &[2, 1, 0])),
    ] {
        Folder::holding(file).reads_as("file --shape 2,3,4", &cube.shape, &cube.values);
    }
    Folder::holding(npy(&[6, 4], &cube.values)).refuses("file --shape 2,2,5", "6 × 4 does not unfold");
}

#[test]
fn an_order_outside_2_to_6_is_refused() {
    Folder::holding(npy(&[4], &counting(4))).refuses("file", "--shape");
    Folder::holding(npy(&[1; 7], &[1.0])).refuses("file", "2 to 6 modes");
    Folder::holding(npy(&[3, 0], &[])).refuses("file", "empty");
}

#[test]
fn axes_move_the_bands_of_a_cube_and_of_its_mask() {
    let folder = Folder::holding(npy(&[2, 1, 3], &counting(6)));
    folder.write("whole", npy(&[2, 1, 3], &[1.0, 0.0, 1.0, 1.0, 1.0, 1.0]));
    folder.reads_as("file --axes 1,2,0 --mask whole", &[1, 3, 2], &[0.0, 3.0, NAN, 4.0, 2.0, 5.0]);
    folder.write("moved", npy(&[1, 3, 2], &[1.0, 1.0, 0.0, 1.0, 1.0, 1.0]));
    folder.reads_as("file --axes 1,2,0 --mask moved", &[1, 3, 2], &[0.0, 3.0, NAN, 4.0, 2.0, 5.0]);
    folder.refuses("file --axes 1,0", "3 axes");
}

#[test]
fn a_mask_of_pixels_covers_every_band() {
    let folder = Folder::holding(npy(&[1, 2, 2], &counting(4)));
    folder.write("grey", files::png(ColorType::Grayscale, &[255, 0]));
    folder.write("rgb", files::png(ColorType::Rgb, &[9, 9, 9, 0, 0, 0]));
    folder.write("wide", npy(&[1, 4], &[1.0; 4]));
    folder.reads_as("file --mask grey", &[1, 2, 2], &[0.0, 1.0, NAN, NAN]);
    folder.reads_as("file --mask rgb --invert-mask --no-data 3", &[1, 2, 2], &[NAN, NAN, 2.0, NAN]);
    folder.refuses("file --mask wide", "the mask is 1 × 4; it must be 1 × 2 × 2 like the cube, or 1 × 2");
}

#[test]
fn resizing_keeps_a_ramp_straight_and_the_same_size_exact() {
    let folder = Folder::holding(npy(&[1, 8], &counting(8)));
    folder.reads_as("file --resize 1,8", &[1, 8], &counting(8));
    assert_eq!(folder.read("file --resize 1,4").unwrap().collect(|value| value)[1..3], [2.5, 4.5]);
    assert_eq!(folder.read("file --resize 1,16").unwrap().collect(|value| value)[..4], [0.0, 0.25, 0.75, 1.25]);
}

#[test]
fn resizing_never_blends_a_missing_value_in() {
    let folder = Folder::holding(npy(&[1, 6], &[4.0, -9.0, 4.0, 4.0, -9.0, -9.0]));
    folder.reads_as("file --no-data -9 --resize 1,3", &[1, 3], &[4.0, 4.0, NAN]);
}
