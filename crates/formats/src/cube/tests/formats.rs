//! Each format gives the array that was stored in it.

use std::io::Cursor;

use png::ColorType;
use rand::RngExt;
use tiff::encoder::TiffEncoder;
use tiff::encoder::colortype::Gray8;
use tiff::encoder::compression::{CompressionAlgorithm, Lzw};
use tiff::tags::Tag;

use super::files::{self, Page, Specimen, TYPES};
use super::{Folder, counting};
use tcsi_tensor::Key;

const NAN: f64 = f64::NAN;

/// Arrays of every type and order.
fn specimens() -> impl Iterator<Item = (bool, Specimen)> {
    (0..200).map(|case| (case >= 100, Specimen::random(case as u64, 2 + case / 10 % 5, TYPES[case % 10].0)))
}

#[test]
fn npy_and_npz_round_trip_in_every_type_and_order() {
    for (column_major, specimen) in specimens() {
        let npy = specimen.npy(column_major);
        Folder::holding(&npy).reads_as("file", &specimen.shape, &specimen.values);
        Folder::holding(files::npz(&[("a", npy)])).reads_as("file", &specimen.shape, &specimen.values);
    }
}

#[test]
fn mat_round_trips_in_every_type_and_inside_a_struct() {
    for (compressed, specimen) in specimens() {
        let folder =
            Folder::holding(specimen.mat(&[specimen.structure("scene", "cube"), specimen.matrix("a")], compressed));
        folder.reads_as("file --variable a", &specimen.shape, &specimen.values);
        folder.reads_as("file --variable scene.cube", &specimen.shape, &specimen.values);
    }
}

#[test]
fn half_floats_and_booleans_are_numbers() {
    let halves = [0x3C00u16, 0xC100, 0x0001, 0x7BFF, 0x7E00, 0x0000].map(u16::to_le_bytes).concat();
    let expected = [1.0, -2.5, 2f64.powi(-24), 65504.0, NAN, 0.0];
    Folder::holding([files::npy_header("<f2", false, &[2, 3]), halves].concat()).reads_as("file", &[2, 3], &expected);
    let flags = [files::npy_header("|b1", false, &[1, 2]), vec![1, 0]].concat();
    Folder::holding(flags).reads_as("file", &[1, 2], &[1.0, 0.0]);
}

#[test]
fn what_is_not_a_real_number_is_refused_by_name() {
    for descriptor in ["<c16", "|O", "<U4", "<M8[ns]", "<f16"] {
        Folder::holding(files::npy_header(descriptor, false, &[2, 2])).refuses("file", descriptor);
    }
    let specimen = Specimen::doubles(&[1, 1], &[1.0]);
    let complex = specimen.mat_variable(0x806, &[1, 1], "z", &specimen.element(9, &[0; 8]).repeat(2));
    Folder::holding(specimen.mat(&[complex], false)).refuses("file", "no dense array of real numbers");
}

#[test]
fn a_cube_is_chosen_over_its_labels_and_takes_its_wavelengths() {
    let (cube, labels) = (Specimen::doubles(&[2, 2, 2], &counting(8)), Specimen::doubles(&[2, 2], &[0.0; 4]));
    let wavelengths = Specimen::doubles(&[1, 2], &[450.0, 550.0]).matrix("Wavelengths");
    let folder = Folder::holding(cube.mat(&[labels.matrix("labels"), cube.matrix("cube"), wavelengths], true));
    assert_eq!(folder.reads_as("file", &[2, 2, 2], &counting(8)).metadata.wavelengths, Some(vec![450.0, 550.0]));
}

#[test]
fn rival_variables_are_listed() {
    let cube = Specimen::doubles(&[2, 2, 2], &counting(8)).npy(false);
    let folder = Folder::holding(files::npz(&[("clean", cube.clone()), ("noisy", cube.clone())]));
    folder.refuses("file", "--variable among `clean` (2 × 2 × 2), `noisy` (2 × 2 × 2)");
    folder.refuses("file --variable dirty", "can be `clean`");
    let pixels = Specimen::doubles(&[3, 4], &counting(12)).npy(false);
    Folder::holding(files::npz(&[("abundances", cube), ("pixels", pixels)])).refuses("file", "several arrays");
}

#[test]
fn an_array_that_cannot_be_read_does_not_give_way_to_its_neighbour_in_silence() {
    let small = Specimen::doubles(&[2, 2], &counting(4));
    for (class, kind) in [(0x806, "complex"), (5, "sparse"), (1, "a cell array")] {
        let with = |shape: &[usize]| {
            Folder::holding(small.mat(&[small.mat_variable(class, shape, "z", &[]), small.matrix("a")], true))
        };
        with(&[5, 6]).refuses("file", &format!("`z` (5 × 6, {kind})"));
        with(&[5, 6]).reads_as("file --variable a", &[2, 2], &counting(4));
        assert!(with(&[1, 2]).warnings("file").contains("passing over `z`"));
    }
    let complex = files::npy_header("<c16", false, &[5, 6]);
    Folder::holding(files::npz(&[("z", complex), ("a", small.npy(false))])).refuses("file", "`z` (5 × 6");
}

#[test]
fn an_array_is_told_from_a_table_by_its_content() {
    let (folder, cube) = (Folder::new(), Specimen::doubles(&[2, 2, 2], &counting(8)));
    let parts = ["format", "shape", "data"].map(|name| (name, cube.npy(false)));
    let arrays = [
        ("a.csv", cube.npy(false)),
        ("b", cube.netcdf(1, false, &[])),
        ("c", files::npz(&parts[2..])),
        ("d.hdr", cube.envi_header("bip").into_bytes()),
        ("d.cube", cube.samples(&[0, 1, 2])),
        ("e/1.png", files::png(ColorType::Grayscale, &[1])),
    ];
    let text = b"environment,day,value\na,1,2\n".to_vec();
    let tables =
        [("f.npy", text.clone()), ("d.csv", text[1..].to_vec()), ("g", files::npz(&parts)), ("h/ratings.csv", text)];
    arrays.iter().chain(&tables).for_each(|(name, content)| folder.write(name, content));
    let is_array = |name: &str| crate::cube::is_array(&folder.path(name.split('/').next().unwrap()));
    assert_eq!((arrays.map(|file| is_array(file.0)), tables.map(|file| is_array(file.0))), ([true; 6], [false; 4]));
}

#[test]
fn plain_hdf5_keeps_its_axes() {
    Folder::holding(Specimen::doubles(&[2, 3, 4], &counting(24)).hdf5("cube")).reads_as(
        "file",
        &[2, 3, 4],
        &counting(24),
    );
}

#[test]
fn tiff_pages_planes_and_pixels_give_the_same_cube() {
    let (first, second): (&[u8], &[u8]) = (&[0, 2, 4, 6], &[1, 3, 5, 7]);
    let overview = Page(&[&[9]], &[(Tag::NewSubfileType, 1), (Tag::ImageWidth, 1), (Tag::ImageLength, 1)]);
    for file in [
        files::tiff(&[Page(&[first], &[]), overview, Page(&[second], &[])], "5"),
        files::tiff(&[Page(&[first, second], &[(Tag::SamplesPerPixel, 2), (Tag::PlanarConfiguration, 2)])], "5"),
        files::tiff(
            &[Page(&[&[0, 1, 2, 3], &[4, 5, 6, 7]], &[(Tag::SamplesPerPixel, 2), (Tag::RowsPerStrip, 1)])],
            "5",
        ),
    ] {
        Folder::holding(file).reads_as("file", &[2, 2, 2], &[0.0, 1.0, 2.0, 3.0, 4.0, NAN, 6.0, 7.0]);
    }
}

#[test]
fn tiff_tiles_lose_their_padding_in_every_plane() {
    let tiles: &[&[u8]] = &[&[0, 2, 9, 9], &[4, 9, 9, 9], &[1, 3, 9, 9], &[5, 9, 9, 9]];
    let size = [(Tag::ImageWidth, 3), (Tag::ImageLength, 1), (Tag::TileWidth, 2), (Tag::TileLength, 2)];
    let tags = [&size[..], &[(Tag::SamplesPerPixel, 2), (Tag::PlanarConfiguration, 2)]].concat();
    Folder::holding(files::tiff(&[Page(tiles, &tags)], "")).reads_as("file", &[1, 3, 2], &counting(6));
}

#[test]
fn lzw_tiles_are_read_however_their_stream_ends() {
    for case in 0..200 {
        let (mut stream, columns) = (Key::new(case, "tile").stream(), 1 + case as usize % 15);
        let tile: Vec<u8> = (0..256).map(|place| if place % 16 < columns { stream.random() } else { 0 }).collect();
        let mut packed = Vec::new();
        Lzw.write_to(&mut packed, &tile).unwrap();
        let size = [(Tag::ImageWidth, columns as u16), (Tag::ImageLength, 16)];
        let tags = [&size[..], &[(Tag::TileWidth, 16), (Tag::TileLength, 16), (Tag::Compression, 5)]].concat();
        let values: Vec<f64> = tile.chunks(16).flat_map(|line| &line[..columns]).map(|&byte| byte.into()).collect();
        Folder::holding(files::tiff(&[Page(&[&packed], &tags)], "")).reads_as("file", &[16, columns], &values);
    }
}

#[test]
fn tiff_bits_are_read_as_stored_whichever_is_white() {
    let page = Page(&[&[0b1000_0000, 0b1100_0000]], &[(Tag::BitsPerSample, 1), (Tag::PhotometricInterpretation, 0)]);
    Folder::holding(files::tiff(&[page], "")).reads_as("file", &[2, 2], &[1.0, 0.0, 1.0, 1.0]);
}

#[test]
fn a_fourth_tiff_band_is_data_unless_it_is_all_or_nothing_opacity() {
    let folder = |samples: &[u8], extra| {
        let rgb = [(Tag::ImageLength, 1), (Tag::SamplesPerPixel, 4), (Tag::PhotometricInterpretation, 2)];
        Folder::holding(files::tiff(&[Page(&[samples], &[&rgb[..], &[(Tag::ExtraSamples, extra)]].concat())], ""))
    };
    folder(&[0, 1, 2, 3, 4, 5, 6, 7], 0).reads_as("file", &[1, 2, 4], &counting(8));
    folder(&[0, 1, 2, 3, 4, 5, 6, 7], 2).reads_as("file", &[1, 2, 4], &counting(8));
    folder(&[0, 1, 2, 255, 4, 5, 6, 0], 2).reads_as("file", &[1, 2, 3], &[0.0, 1.0, 2.0, NAN, NAN, NAN]);
}

#[test]
fn a_tiff_palette_gives_its_colours() {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    let mut image = encoder.new_image::<Gray8>(2, 1).unwrap();
    let levels: Vec<u16> = (0..768).map(|place| (place % 256 * 3 + place / 256) % 256 * 257).collect();
    image.encoder().write_tag(Tag::PhotometricInterpretation, 3u16).unwrap();
    image.encoder().write_tag(Tag::ColorMap, &levels[..]).unwrap();
    image.write_data(&[0, 1]).unwrap();
    Folder::holding(file.into_inner()).reads_as("file", &[1, 2, 3], &counting(6));
}

#[test]
fn a_tiff_stack_with_one_directory_is_not_taken_for_its_first_band() {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    let mut image = encoder.new_image::<Gray8>(2, 1).unwrap();
    image.encoder().write_tag(Tag::ImageDescription, "ImageJ=1.54\nimages=3\n").unwrap();
    image.write_data(&[0, 1]).unwrap();
    Folder::holding(file.into_inner()).refuses("file", "only the first of its pages");
}

#[test]
fn a_tiff_mask_page_hides_pixels() {
    let mask = Page(
        &[&[0b1000_0000, 0b1100_0000]],
        &[(Tag::NewSubfileType, 4), (Tag::BitsPerSample, 1), (Tag::PhotometricInterpretation, 4)],
    );
    Folder::holding(files::tiff(&[Page(&[&[0, 1, 2, 3]], &[]), mask], "")).reads_as(
        "file",
        &[2, 2],
        &[0.0, NAN, 2.0, 3.0],
    );
}

#[test]
fn transparent_png_pixels_are_missing() {
    let picture = files::png(ColorType::Rgba, &[0, 1, 2, 128, 4, 5, 6, 0]);
    Folder::holding(picture).reads_as("file", &[1, 2, 3], &[0.0, 1.0, 2.0, NAN, NAN, NAN]);
}

#[test]
fn a_grey_jpeg_is_a_matrix() {
    Folder::holding(files::jpeg()).reads_as("file", &[8, 8], &[136.0; 64]);
}

#[test]
fn a_folder_is_stacked_in_natural_order_without_its_other_files() {
    let folder = Folder::new();
    folder.write("bands/Band_10.png", files::png(ColorType::Grayscale, &[2, 5]));
    folder.write("bands/band_2.png", files::png(ColorType::Grayscale, &[1, 4]));
    folder.write("bands/band_1", files::png(ColorType::Grayscale, &[0, 3]));
    folder.write("bands/preview.jpg", files::jpeg());
    folder.write("bands/._band_1.png", "what macOS adds");
    let array = folder.reads_as("bands", &[1, 2, 3], &counting(6));
    assert_eq!(array.metadata.band_names.unwrap(), ["band_1", "band_2", "Band_10"]);

    folder.write("bands/band_3.png", files::png(ColorType::Grayscale, &[1, 2, 3]));
    folder.refuses("bands", "band_3.png: it is 1 × 3, and the first is 1 × 2");
    folder.write("bands/band_3.png", "");
    folder.refuses("bands", "band_3.png: the file is empty");
}

#[test]
fn each_band_of_a_folder_has_its_own_channels_and_transparency() {
    let folder = Folder::new();
    folder.write("bands/1.png", files::png(ColorType::Grayscale, &[0, 4]));
    folder.write("bands/2.png", files::png(ColorType::Rgba, &[1, 1, 1, 255, 5, 5, 5, 0]));
    folder.write("bands/3.png", files::png(ColorType::Rgb, &[2, 2, 2, 6, 6, 6]));
    folder.write("bands/4.png", files::png(ColorType::GrayscaleAlpha, &[3, 0, 7, 255]));
    folder.reads_as("bands", &[1, 2, 4], &[0.0, 1.0, 2.0, NAN, 4.0, NAN, 6.0, 7.0]);
}
