//! ENVI pairs, and the liberties that their headers take.

use super::files::{Specimen, TYPES};
use super::{Folder, counting};

/// A cube of 1 × 2 × 3 bytes in `a.img`, with `keys` added to its header.
fn pair(keys: &str) -> Folder {
    let folder = Folder::new();
    folder.write("a.hdr", format!("ENVI\nlines = 1\nsamples = 2\nbands = 3\ndata type = 1\ninterleave = bip\n{keys}"));
    folder.write("a.img", [0, 1, 2, 3, 4, 5]);
    folder
}

#[test]
fn every_interleave_and_type_round_trips_from_either_file() {
    let interleaves = [("bsq", [2, 0, 1]), ("BIL", [0, 2, 1]), ("bip", [0, 1, 2])];
    let names = [("a.hdr", "a.img"), ("a.hdr", "a"), ("a.dat.hdr", "a.dat"), ("a.HDR", "a.cube")];
    for case in 0..108 {
        let ((interleave, nesting), (header, data)) = (interleaves[case / 9 % 3], names[case / 27]);
        let (specimen, folder) = (Specimen::random(case as u64, 3, TYPES[1 + case % 9].0), Folder::new());
        folder.write(header, specimen.envi_header(interleave) + &format!("header offset = {case}"));
        folder.write(data, [vec![7; case], specimen.samples(&nesting)].concat());
        folder.reads_as(header, &specimen.shape, &specimen.values);
        folder.reads_as(data, &specimen.shape, &specimen.values);
    }
}

#[test]
fn an_untidy_header_reads_like_a_tidy_one() {
    let folder = pair("");
    let lines: [&[u8]; 14] = [
        b"ENVI",
        b"description = {",
        b"  bands = 99; lines = 7 }",
        b"; samples = 5",
        b"SAMPLES=2 ; across",
        b"Lines   = 4",
        b"lines = 1",
        b"bands = 3\r\nbands =",
        b"Data  Type = 1",
        b"interleave = BIP",
        b"header offset =",
        b"wavelength units = \xB5m",
        b"wavelength =\r\n{ 0.4,\r\n; a comment\r\n 0.5, 6e-1,\r\n}",
        b"band names = {}",
    ];
    folder.write("a.hdr", lines.join(&b"\r\n"[..]));
    let metadata = folder.reads_as("a.hdr", &[1, 2, 3], &counting(6)).metadata;
    assert_eq!(metadata.wavelengths, Some(vec![0.4, 0.5, 0.6]));
    assert_eq!((metadata.wavelength_units.as_deref(), metadata.band_names), (Some("µm"), None));
}

#[test]
fn bad_bands_and_the_ignored_value_are_missing() {
    let expected = [0.0, f64::NAN, 2.0, 3.0, f64::NAN, f64::NAN];
    pair("bbl = {1, 0, 1.0}\ndata ignore value = 5.0e0").reads_as("a.hdr", &[1, 2, 3], &expected);
}

#[test]
fn a_no_data_value_in_few_digits_still_names_its_float() {
    for (stored, written) in [(f32::MIN, "-3.40282e+38"), (-9999.9, "-9999.9")] {
        let folder = pair(&format!("data type = 4\nbands = 1\ndata ignore value = {written}"));
        folder.write("a.img", [stored, 1.0].map(f32::to_le_bytes).concat());
        folder.reads_as("a.hdr", &[1, 2, 1], &[f64::NAN, 1.0]);
    }
}

#[test]
fn a_fault_in_a_header_is_placed_at_its_line() {
    pair("data type = 6").refuses("a.hdr", "line 7: `data type`");
    pair("bbl = {1, 0}").refuses("a.img", "line 7: `bbl` has 2 flags for 3 bands");
    pair("\nwavelength = {1, 2,").refuses("a.hdr", "line 8: this `{` is never closed");
    pair("lines = -1").refuses("a.hdr", "line 7: `lines` is not a valid number");
}

#[test]
fn the_data_file_must_have_the_size_that_the_header_describes() {
    pair("bands = 4").refuses("a.hdr", "it has 6 bytes");
    pair("bands = 2").refuses("a.img", "it has 6 bytes");
}

#[test]
fn data_that_begins_like_another_format_is_still_envi() {
    let folder = pair("");
    folder.write("a.img", [255, 216, 255, 0, 0, 0]);
    folder.reads_as("a.img", &[1, 2, 3], &[255.0, 216.0, 255.0, 0.0, 0.0, 0.0]);
}

#[test]
fn the_data_file_is_never_guessed_between_two() {
    let folder = pair("");
    folder.write("a.sta", "statistics");
    folder.reads_as("a.hdr", &[1, 2, 3], &counting(6));
    folder.write("a.dat", [0; 6]);
    folder.refuses("a.hdr", "give the data file's name");
}
