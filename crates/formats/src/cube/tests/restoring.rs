//! A cube that is written as its source was.

use std::fs;

use png::ColorType;
use tiff::tags::Tag;

use super::files::{self, Page, Specimen, TYPES};
use super::{Folder, counting};
use crate::cube::sample::{Number, SampleType};
use crate::cube::{Coordinates, CubeForm, Destination, Missing, NumberType, picture};
use tcsi_messages::Silent;

const NAN: f64 = f64::NAN;

/// Reads a file, writes it as `name` with `filling` in its gaps, and gives the bytes.
fn restore(folder: &Folder, arguments: &str, filling: f64, name: &str) -> Vec<u8> {
    let array = folder.read(arguments).unwrap();
    let (shape, values) = (array.shape().to_vec(), array.collect(|value| if value.is_nan() { filling } else { value }));
    let modes = (0..shape.len()).map(|mode| (format!("mode{mode}"), Coordinates::Positions)).collect();
    let missing = if filling.is_nan() { Missing::Pixels } else { Missing::None };
    let layout = CubeForm {
        shape,
        modes,
        precision: NumberType::Source,
        missing,
        filling: Default::default(),
        metadata: array.metadata,
    };
    if name.ends_with("png") {
        folder.write(name, picture::photograph(&layout, &values, 1.0, &Silent));
    } else {
        let slabs = values.chunks(7).map(|slab| Ok(slab.to_vec()));
        Destination::new(&folder.path(name)).unwrap().write_cube(&layout, slabs, &Silent).unwrap();
    }
    fs::read(folder.path(name)).unwrap()
}

#[test]
fn npy_envi_and_netcdf_come_back_byte_for_byte_whatever_axes_they_were_read_with() {
    for case in 0..180 {
        let specimen = Specimen::random(case as u64, 3, TYPES[1 + case % 9].0);
        let flags = ["", " --axes 1,2,0"][case / 90];
        let (column_major, folder) = (case % 2 == 0, Folder::new());
        folder.write("a", specimen.npy(column_major));
        let npy = restore(&folder, &format!("a{flags}"), 0.0, "a.npy");
        assert!(npy.ends_with(&specimen.samples(if column_major { &[2, 1, 0] } else { &[0, 1, 2] })));
        folder.reads_as("a.npy", &specimen.shape, &specimen.values);

        let (interleave, nesting) = [("bsq", [2, 0, 1]), ("bil", [0, 2, 1]), ("bip", [0, 1, 2])][case / 9 % 3];
        folder.write("b.hdr", specimen.envi_header(interleave) + "description = {kept}");
        folder.write("b", specimen.samples(&nesting));
        assert_eq!(restore(&folder, &format!("b{flags}"), 0.0, "c.img"), specimen.samples(&nesting));
        folder.reads_as("c.img", &specimen.shape, &specimen.values);
        assert!(fs::read_to_string(folder.path("c.hdr")).unwrap().contains("description = {kept}"));

        let version = if ["i2", "i4", "f4", "f8"].contains(&specimen.kind) { [1, 2][case % 2] } else { 5 };
        let netcdf =
            specimen.netcdf(version, case % 4 < 2, &[("scale_factor", "f4", &[0.25]), ("add_offset", "f8", &[273.0])]);
        folder.write("d", &netcdf);
        assert_eq!(restore(&folder, &format!("d --variable v{flags}"), 0.0, "d.nc"), netcdf, "case {case}");
    }
}

#[test]
fn a_matrix_that_was_unfolded_is_folded_again() {
    let folder = Folder::holding(Specimen::doubles(&[4, 6], &counting(24)).npy(false));
    restore(&folder, "file --shape 2,3,4 --axes 2,0,1", 0.0, "a.npy");
    folder.reads_as("a.npy", &[4, 6], &counting(24));
}

#[test]
fn a_tiff_keeps_its_type_its_pages_and_its_planes() {
    let (first, second): (&[u8], &[u8]) = (&[0, 2, 4, 6], &[1, 3, 9, 7]);
    for file in [
        files::tiff(&[Page(&[first], &[]), Page(&[second], &[])], "9"),
        files::tiff(&[Page(&[first, second], &[(Tag::SamplesPerPixel, 2), (Tag::PlanarConfiguration, 2)])], "9"),
        files::tiff(&[Page(&[&[0, 1, 2, 3, 4, 9, 6, 7]], &[(Tag::SamplesPerPixel, 2)])], "9"),
    ] {
        let folder = Folder::holding(file);
        restore(&folder, "file", 5.2, "a.tif");
        let form = folder.reads_as("a.tif", &[2, 2, 2], &counting(8)).metadata.form;
        assert_eq!(form, folder.read("file").unwrap().metadata.form);
    }
}

#[test]
fn a_filled_value_is_the_nearest_that_is_stored_and_not_missing() {
    let specimen = Specimen { kind: "i2", ..Specimen::doubles(&[1, 2], &[3.0, 0.0]) };
    let folder =
        Folder::holding(specimen.netcdf(1, false, &[("_FillValue", "i2", &[0.0]), ("valid_max", "i2", &[50.0])]));
    for (filling, stored) in [(7.4, 7.0), (0.2, 1.0), (-0.2, -1.0), (80.0, 50.0), (-1e9, -32768.0), (NAN, NAN)] {
        restore(&folder, "file", filling, "a.nc");
        folder.reads_as("a.nc", &[1, 2], &[3.0, stored]);
    }
}

#[test]
fn integers_with_no_number_for_a_gap_become_floats_only_if_one_is_left() {
    let folder = Folder::holding(Specimen { kind: "u1", ..Specimen::doubles(&[1, 2], &[3.0, 4.0]) }.npy(false));
    folder.write("mask", Specimen::doubles(&[1, 2], &[1.0, 0.0]).npy(false));
    for name in ["a.npy", "a.tif", "a.nc"] {
        for (filling, sample) in [(255.0, SampleType::BYTE), (NAN, SampleType::SINGLE)] {
            restore(&folder, "file --mask mask", filling, name);
            let form = folder.reads_as(name, &[1, 2], &[3.0, filling]).metadata.form.unwrap();
            assert_eq!(form.encoding.sample.in_byte_order(false), sample, "{name}");
        }
    }
}

#[test]
fn a_transparent_pixel_becomes_opaque_or_stays_transparent() {
    let tags = [(Tag::ImageLength, 1), (Tag::SamplesPerPixel, 2), (Tag::ExtraSamples, 2)];
    let samples = [1, 255, 0, 0];
    for (file, name) in [
        (files::png(ColorType::GrayscaleAlpha, &samples), "a.png"),
        (files::tiff(&[Page(&[&samples], &tags)], ""), "a.tif"),
    ] {
        let folder = Folder::holding(file);
        for filling in [9.0, NAN] {
            restore(&folder, "file", filling, name);
            let form = folder.reads_as(name, &[1, 2], &[1.0, filling]).metadata.form;
            assert_eq!(form, folder.read("file").unwrap().metadata.form);
        }
    }
}

#[test]
fn every_half_float_is_stored_as_it_was_read() {
    let half = SampleType::new(Number::Float, 2, false).unwrap();
    for bytes in (0..=u16::MAX).map(u16::to_le_bytes).filter(|bytes| !half.decode(bytes, 0).is_nan()) {
        let mut again = [0; 2];
        half.encode(half.decode(&bytes, 0), &mut again, 0);
        assert_eq!(again, bytes);
    }
}
