//! HDF5's fill values, groups, links and user blocks, and netCDF-4.

use hdf5_pure::{AttrValue, FileBuilder, MaxExtent};

use super::{Folder, counting};

const NAN: f64 = f64::NAN;
const UNDEFINED: u64 = u64::MAX;

fn built(build: impl FnOnce(&mut FileBuilder)) -> Folder {
    let mut builder = FileBuilder::new();
    build(&mut builder);
    Folder::holding(builder.finish().unwrap())
}

#[test]
fn a_chosen_fill_value_is_missing_and_zero_is_not() {
    for (fill, expected) in [(-9999.0, [0.0, NAN]), (0.0, [0.0, -9999.0])] {
        let folder = built(|file| {
            file.create_dataset("a").with_f32_data(&[0.0, -9999.0]).with_shape(&[1, 2]).with_fill_value::<f32>(fill);
        });
        folder.reads_as("file", &[1, 2], &expected);
    }
}

#[test]
fn a_cube_takes_the_wavelengths_of_its_own_group_alone() {
    let folder = built(|file| {
        for (name, wavelengths) in [("vnir", Some([400.0, 900.0])), ("swir", Some([1000.0, 2500.0])), ("pan", None)] {
            let mut group = file.create_group(name);
            group.create_dataset("cube").with_f64_data(&counting(8)).with_shape(&[2, 2, 2]);
            if let Some(wavelengths) = wavelengths {
                group.create_dataset("wavelength").with_f64_data(&wavelengths);
            }
            file.add_group(group.finish());
        }
    });
    let wavelengths = |name| folder.read(&format!("file --variable {name}/cube")).unwrap().metadata.wavelengths;
    assert_eq!(["vnir", "swir", "pan"].map(wavelengths), [Some(vec![400.0, 900.0]), Some(vec![1000.0, 2500.0]), None]);
}

#[test]
fn netcdf_4_has_named_dimensions_and_a_default_fill_value_and_no_wavelengths_in_a_bare_dimension() {
    let folder = built(|file| {
        for (id, name) in [(0, "wavelength"), (1, "x"), (2, "y")] {
            let bare = "This is a netCDF dimension but not a netCDF variable.         2";
            let scale =
                file.create_dataset(name).with_f32_data(&[0.0; 2]).set_attr("_Netcdf4Dimid", AttrValue::I32(id));
            scale.set_attr("CLASS", AttrValue::AsciiString("DIMENSION_SCALE".into()));
            scale.set_attr("NAME", AttrValue::AsciiString(bare.into()));
        }
        let cube = file.create_dataset("v").with_i16_data(&[0, 1, 2, 3, 4, 5, 6, -32767]).with_shape(&[2, 2, 2]);
        cube.set_attr("_Netcdf4Coordinates", AttrValue::I32Array(vec![2, 1, 0]))
            .set_attr("add_offset", AttrValue::F32(0.5));
    });
    let metadata = folder.reads_as("file", &[2, 2, 2], &[0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, NAN]).metadata;
    assert_eq!([0, 1, 2].map(|mode| metadata.dimension(mode, 2).unwrap()), ["y", "x", "wavelength"]);
    assert_eq!(metadata.wavelengths, None);
}

#[test]
fn a_user_block_of_any_size_is_passed() {
    for size in [512, 1024, 1 << 16] {
        let folder = built(|file| {
            file.with_userblock(size).create_dataset("a").with_f64_data(&counting(4)).with_shape(&[2, 2]);
        });
        folder.reads_as("file", &[2, 2], &counting(4));
    }
}

/// A file in the first version of the format, whose root has `a`, a soft link to `/x`, and `x`, the bytes 0 to 3
/// in a matrix. `layout` is that dataset's message of the name, if it is not to be contiguous.
fn by_hand(layout: Option<Vec<u8>>) -> Vec<u8> {
    let words = |words: &[u64]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let message = |kind: u64, mut body: Vec<u8>| {
        body.resize(body.len().next_multiple_of(8), 0);
        [words(&[kind | (body.len() as u64) << 16]), body].concat()
    };
    let object = |messages: &[Vec<u8>]| {
        [words(&[1 | (messages.len() as u64) << 16 | 1 << 32, messages.concat().len() as u64]), messages.concat()]
            .concat()
    };
    let [root, tree, heap, names, node, dataset, data, end] = [128, 256, 384, 448, 512, 768, 1016, 1024];
    let superblock = b"\x89HDF\r\n\x1A\n\0\0\0\0\0\x08\x08\0\x04\0\x10\0\0\0\0\0";
    let parts = [
        (0, [&superblock[..], &words(&[0, UNDEFINED, end, UNDEFINED, 0, root, 1, tree, heap])].concat()),
        (root, object(&[message(17, words(&[tree, heap]))])),
        (tree, [&b"TREE\0\0\x01\0"[..], &words(&[UNDEFINED, UNDEFINED, 0, node, 16])].concat()),
        (heap, [&b"HEAP\0\0\0\0"[..], &words(&[32, 1, names])].concat()),
        (names + 8, b"a\0\0\0\0\0\0\0x\0\0\0\0\0\0\0/x".to_vec()),
        (node, [&b"SNOD\x01\0\x02\0"[..], &words(&[8, UNDEFINED, 2, 24, 0, 16, dataset, 0, 0, 0])].concat()),
        (
            dataset,
            object(&[
                message(1, words(&[0x01_02_01, 2, 2, UNDEFINED, UNDEFINED])),
                message(3, vec![0x10, 0, 0, 0, 1, 0, 0, 0, 0, 0, 8, 0]),
                message(8, layout.unwrap_or([vec![3, 1], words(&[data, 4])].concat())),
            ]),
        ),
        (data, vec![0, 1, 2, 3]),
    ];
    let mut file = vec![0; end as usize];
    parts.into_iter().for_each(|(start, bytes)| file[start as usize..][..bytes.len()].copy_from_slice(&bytes));
    file
}

#[test]
fn a_soft_link_does_not_hide_the_array_beside_it() {
    Folder::holding(by_hand(None)).reads_as("file", &[2, 2], &counting(4));
}

#[test]
fn one_unlimited_dimension_is_read_and_the_newer_layouts_are_refused_by_name() {
    let folder = built(|file| {
        let dataset = file.create_dataset("a").with_f64_data(&counting(4)).with_shape(&[2, 2]);
        dataset.with_chunks(&[1, 2]).with_maxshape(&[MaxExtent::Unlimited, MaxExtent::Fixed(2)]);
    });
    folder.reads_as("file", &[2, 2], &counting(4));
    for (version, phrase) in [(4, "several unlimited dimensions"), (5, "HDF5 2.0")] {
        // Chunks of 1 × 2 bytes, in a version 2 B-tree.
        let layout = [&[version, 2, 0, 3, 1, 1, 2, 1, 5, 0, 8, 0, 0, 100, 40][..], &1000u64.to_le_bytes()].concat();
        Folder::holding(by_hand(Some(layout))).refuses("file", phrase);
    }
}
