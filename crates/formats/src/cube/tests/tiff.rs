//! What GDAL makes of a TIFF's tags, and of the files beside it.

use png::ColorType;
use tiff::tags::Tag;

use super::files::{self, Page};
use super::{Folder, counting};
use crate::cube::companions;

const NAN: f64 = f64::NAN;
const GREY: Page<'static> = Page(&[&[0, 1, 2, 3]], &[]);

fn mapped(easting: f64) -> Vec<u8> {
    let corner = [0.0, 0.0, 0.0, easting, 4e6, 0.0];
    files::described_tiff(
        &[GREY],
        "",
        "",
        &[(Tag::ModelPixelScaleTag, &[30.0, 30.0, 0.0]), (Tag::ModelTiepointTag, &corner)],
    )
}

#[test]
fn opacity_hides_pixels_in_any_type_and_after_any_number_of_bands() {
    let floats = [7f32, 255.0, 8.0, 0.0].map(f32::to_le_bytes).concat();
    let shorts = [7i16, 32767, 8, 0].map(i16::to_le_bytes).concat();
    for (samples, bits, format) in [(floats, 32, 3), (shorts, 16, 2)] {
        let kind = [(Tag::BitsPerSample, bits), (Tag::SampleFormat, format)];
        let tags = [&kind[..], &[(Tag::ImageLength, 1), (Tag::SamplesPerPixel, 2), (Tag::ExtraSamples, 2)]].concat();
        Folder::holding(files::tiff(&[Page(&[&samples], &tags)], "")).reads_as("file", &[1, 2], &[7.0, NAN]);
    }
    let tags = [(Tag::SamplesPerPixel, 3), (Tag::ExtraSamples, 0), (Tag::ExtraSamples, 2)];
    let with = |[a, b, c, d]: [u8; 4]| {
        Folder::holding(files::tiff(&[Page(&[&[0, 1, a, 2, 3, b, 4, 5, c, 6, 7, d]], &tags)], ""))
    };
    with([255, 255, 90, 0]).reads_as("file", &[2, 2, 2], &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, NAN, NAN]);
    with([9, 8, 7, 0]).reads_as("file", &[2, 2, 3], &[0.0, 1.0, 9.0, 2.0, 3.0, 8.0, 4.0, 5.0, 7.0, NAN, NAN, 0.0]);
}

#[test]
fn a_mask_and_a_no_data_value_beside_a_picture_count_as_its_own() {
    let folder = Folder::holding(files::tiff(&[GREY], ""));
    folder.write("file.msk", files::tiff(&[Page(&[&[255, 0, 255, 255]], &[])], ""));
    let band = "<PAMRasterBand band=\"1\"><NoDataValue>3.0E+00</NoDataValue><Scale>2</Scale></PAMRasterBand>";
    folder.write("file.aux.xml", format!("<PAMDataset>{band}</PAMDataset>"));
    folder.write("file.tfw", "30\n0\n0\n-30\n15\n85\n");
    let metadata = folder.reads_as("file", &[2, 2], &[0.0, NAN, 2.0, NAN]).metadata;
    assert_eq!((metadata.first_scaling().scale, metadata.map.unwrap().corner), (2.0, [0.0, 100.0]));
    assert_eq!(companions(&folder.path("file")).len(), 3);
}

#[test]
fn a_no_data_colour_hides_only_the_pixels_that_have_all_of_it() {
    let page = Page(&[&[0, 0, 0, 5]], &[(Tag::ImageLength, 1), (Tag::SamplesPerPixel, 2)]);
    let file = files::described_tiff(&[page], "", "<Item name=\"NODATA_VALUES\">0 0</Item>", &[]);
    Folder::holding(file).reads_as("file", &[1, 2, 2], &[NAN, NAN, 0.0, 5.0]);
}

#[test]
fn a_thumbnail_is_never_taken_for_the_picture() {
    let thumbnail = || Page(&[&[9]], &[(Tag::NewSubfileType, 1), (Tag::ImageWidth, 1), (Tag::ImageLength, 1)]);
    Folder::holding(files::tiff(&[thumbnail(), GREY], "")).reads_as("file", &[2, 2], &counting(4));
    Folder::holding(files::tiff(&[thumbnail()], "")).refuses("file", "thumbnails");
}

#[test]
fn a_tag_that_rearranges_the_samples_is_refused_by_name() {
    let with = |tag| Folder::holding(files::tiff(&[Page(GREY.0, &[(tag, 2)])], ""));
    for (tag, name) in
        [(Tag::Orientation, "Orientation"), (Tag::FillOrder, "FillOrder"), (Tag::Unknown(32997), "ImageDepth")]
    {
        with(tag).refuses("file", name);
    }
    with(Tag::Orientation).reads_as("file --raw", &[2, 2], &counting(4));
}

#[test]
fn a_strip_that_is_left_out_has_the_no_data_value_or_else_zeros() {
    for (no_data, blank) in [("9", NAN), ("", 0.0)] {
        let file = files::tiff(&[Page(&[&[], &[2, 3]], &[(Tag::RowsPerStrip, 1)])], no_data);
        Folder::holding(file).reads_as("file", &[2, 2], &[blank, blank, 2.0, 3.0]);
    }
}

#[test]
fn zstandard_strips_are_read() {
    // A frame of 4 bytes, in one block that repeats the byte 7.
    let frame = [0x28, 0xB5, 0x2F, 0xFD, 0x20, 4, 0x23, 0, 0, 7];
    Folder::holding(files::tiff(&[Page(&[&frame], &[(Tag::Compression, 50000)])], "")).reads_as(
        "file",
        &[2, 2],
        &[7.0; 4],
    );
}

#[test]
fn bands_on_different_grids_draw_a_warning() {
    let folder = Folder::new();
    folder.write("bands/0.tif", mapped(500_000.0));
    folder.write("bands/1.tif", mapped(500_000.01));
    assert_eq!(folder.warnings("bands"), "");
    folder.write("bands/2.tif", mapped(503_000.0));
    assert!(folder.warnings("bands").contains("2.tif, lie on another grid"));
}

#[test]
fn a_stray_picture_or_a_mask_does_not_displace_the_bands() {
    let folder = Folder::new();
    ["0.tif", "1.tif", "1.tif.msk"].into_iter().for_each(|name| folder.write(&format!("bands/{name}"), mapped(0.0)));
    folder.write("bands/clouds.png", files::png(ColorType::Grayscale, &[1, 2]));
    folder.reads_as("bands", &[2, 2, 2], &[0.0, NAN, 1.0, 1.0, 2.0, 2.0, 3.0, 3.0]);
    assert!(folder.warnings("bands").contains("clouds.png"));
}
