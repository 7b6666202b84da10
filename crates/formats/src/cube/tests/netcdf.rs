//! Classic netCDF, and the attribute conventions.

use super::files::{Specimen, TYPES};
use super::{Folder, counting};

const NAN: f64 = f64::NAN;

fn row(kind: &'static str, values: &[f64], attributes: &[(&str, &'static str, &[f64])]) -> Folder {
    Folder::holding(Specimen { kind, ..Specimen::doubles(&[1, values.len()], values) }.netcdf(5, false, attributes))
}

#[test]
fn every_version_and_type_is_read_with_and_without_records() {
    for case in 0..120 {
        let specimen = Specimen::random(case as u64, 2 + case % 3, TYPES[case % 10].0);
        let folder = Folder::holding(specimen.netcdf([1, 2, 5][case / 10 % 3], case >= 60, &[]));
        folder.reads_as("file --variable v", &specimen.shape, &specimen.values);
    }
}

#[test]
fn a_file_that_does_not_count_its_records_has_as_many_as_fit() {
    let mut file = Specimen::doubles(&[3, 2], &counting(6)).netcdf(1, true, &[]);
    file[4..8].fill(255);
    Folder::holding(file).reads_as("file", &[3, 2], &counting(6));
}

#[test]
fn the_default_fill_value_is_missing_unless_another_is_declared_or_the_type_is_a_byte() {
    for (kind, fill) in
        [("f4", 9.969_209_968_386_869e36), ("f8", 9.969_209_968_386_869e36), ("i2", -32767.0), ("u2", 65535.0)]
    {
        row(kind, &[1.0, fill], &[]).reads_as("file", &[1, 2], &[1.0, NAN]);
        row(kind, &[1.0, fill], &[("_FillValue", kind, &[1.0])]).reads_as("file", &[1, 2], &[NAN, fill]);
    }
    row("u1", &[1.0, 255.0], &[]).reads_as("file", &[1, 2], &[1.0, 255.0]);
}

#[test]
fn what_is_marked_or_out_of_range_is_missing() {
    for (name, numbers, expected) in [
        ("missing_value", &[0.0, 2.0][..], [NAN, 1.0, NAN, 3.0]),
        ("valid_range", &[1.0, 2.0], [NAN, 1.0, 2.0, NAN]),
        ("valid_min", &[2.0], [NAN, NAN, 2.0, 3.0]),
        ("valid_max", &[2.0], [0.0, 1.0, 2.0, NAN]),
    ] {
        row("i2", &counting(4), &[(name, "i2", numbers)]).reads_as("file", &[1, 4], &expected);
    }
}

#[test]
fn packed_values_are_unpacked_unless_the_stored_ones_are_asked_for() {
    let attributes =
        [("scale_factor", "f8", &[0.5][..]), ("add_offset", "f8", &[25.0]), ("_FillValue", "i2", &[-32768.0])];
    let folder = row("i2", &[-18.0, -32768.0], &attributes);
    folder.reads_as("file", &[1, 2], &[16.0, NAN]);
    folder.reads_as("file --raw", &[1, 2], &[-18.0, NAN]);
    let unsigned = [("_Unsigned", "text", &b"true".map(f64::from)[..]), ("_FillValue", "i1", &[-1.0])];
    row("i1", &[-2.0, -1.0], &unsigned).reads_as("file", &[1, 2], &[254.0, NAN]);
}

#[test]
fn an_attribute_that_cannot_be_applied_is_named() {
    row("i2", &[1.0, 2.0], &[("scale_factor", "f4", &[1.0, 2.0])]).refuses("file", "`scale_factor`");
    for name in ["valid_min", "Data_Ignore_Value", "ScaleFactor"] {
        let folder = row("i2", &[1.0, 2.0], &[(name, "f8", &[1.5])]);
        folder.reads_as("file", &[1, 2], &[1.0, 2.0]);
        assert!(folder.warnings("file").contains(name));
    }
}
