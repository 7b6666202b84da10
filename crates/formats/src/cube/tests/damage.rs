//! A damaged file is bad input, whatever the damage.

use png::ColorType;
use rand::RngExt;
use tiff::tags::Tag;

use super::files::{self, Page, Specimen};
use super::{Folder, counting};
use tcsi_tensor::Key;

fn cube() -> Specimen {
    Specimen { kind: "u2", ..Specimen::doubles(&[2, 3, 4], &counting(24)) }
}

fn one_of_each_format() -> Vec<Vec<u8>> {
    let cube = cube();
    vec![
        cube.npy(false),
        files::npz(&[("a", cube.npy(true))]),
        cube.mat(&[cube.structure("scene", "cube")], false),
        cube.mat(&[cube.matrix("a")], true),
        cube.hdf5("a"),
        cube.netcdf(5, false, &[("scale_factor", "f4", &[2.0]), ("valid_range", "u2", &[1.0, 9.0])]),
        files::tiff(
            &[Page(&[&[1, 2, 3, 4]], &[]), Page(&[&[5, 6, 7, 8]], &[(Tag::PhotometricInterpretation, 0)])],
            "1",
        ),
        files::png(ColorType::Rgba, &[1, 2, 3, 4, 5, 6, 7, 8]),
        files::jpeg(),
    ]
}

/// Reads `file` with a few bytes changed, many times over. Nothing but success and bad input may come of it.
fn mutate(folder: &Folder, name: &str, file: &[u8]) {
    let mut refused = 0;
    for case in 0..500 {
        let (mut stream, mut bytes) = (Key::new(case, "mutation").stream(), file.to_vec());
        for _ in 0..stream.random_range(1..4) {
            let byte = [0, 255, b'9', stream.random()][stream.random_range(0..4)];
            bytes[stream.random_range(0..file.len())] = byte;
        }
        folder.write(name, bytes);
        match folder.read(name) {
            Ok(array) => drop(array.value(&array.shape().iter().map(|size| size - 1).collect::<Vec<_>>())),
            Err(error) if error.exit_status() == 3 => refused += 1,
            Err(error) => panic!("case {case}: {error}"),
        }
    }
    assert!(refused > 0);
}

#[test]
fn mutated_bytes_cause_no_panic() {
    one_of_each_format().iter().for_each(|file| mutate(&Folder::new(), "file", file));
}

#[test]
fn mutated_netcdf_records_cause_no_panic() {
    mutate(&Folder::new(), "file", &Specimen { kind: "i2", ..cube() }.netcdf(1, true, &[]));
}

#[test]
fn a_mutated_envi_header_causes_no_panic() {
    let folder = Folder::new();
    folder.write("a.img", cube().samples(&[0, 1, 2]));
    let keys =
        "bbl = {1, 0,\n 1, 1}\nwavelength = {1, 2, 3, 4}\nmap info = {UTM, 1, 1, 5, 6, 2, 2, 16, North, rotation=3}";
    mutate(&folder, "a.hdr", (cube().envi_header("bip") + keys).as_bytes());
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    for file in one_of_each_format() {
        let folder = Folder::holding(&file);
        folder.read("file").unwrap();
        for length in 0..file.len() {
            folder.write("file", &file[..length]);
            assert!(folder.read("file").is_err_and(|error| error.exit_status() == 3), "{length} of {:?}", &file[..8]);
        }
    }
}

#[test]
fn a_wrong_checksum_is_noticed() {
    let mut mat = cube().mat(&[cube().matrix("a")], true);
    *mat.last_mut().unwrap() ^= 1;
    Folder::holding(mat).refuses("file", "corrupt");
}

#[test]
fn an_absurd_size_is_refused_before_anything_is_allocated() {
    let cube = cube();
    for (size, phrase) in [(4_000_000_000, "past the limit"), (1500, "may expand to")] {
        Folder::holding(files::npy_header("<u2", false, &[size; 3])).refuses("file", phrase);
        let variable = cube.mat_variable(6, &[size; 3], "a", &cube.element(4, &[0; 8]));
        Folder::holding(cube.mat(&[variable], true)).refuses("file", phrase);
    }
    let huge = [(Tag::ImageWidth, 60_000), (Tag::ImageLength, 60_000)];
    Folder::holding(files::tiff(&[Page(&[&[0]], &huge)], "")).refuses("file", "may expand to");
    let huge_tile = [(Tag::TileWidth, 60_000), (Tag::TileLength, 60_000)];
    Folder::holding(files::tiff(&[Page(&[&[0]], &huge_tile)], "")).refuses("file", "may expand to");

    let mut picture = Vec::new();
    let mut writer = png::Encoder::new(&mut picture, 60_000, 60_000).write_header().unwrap();
    writer.write_chunk(png::chunk::IDAT, &[0; 8]).unwrap();
    drop(writer);
    Folder::holding(picture).refuses("file", "may expand to");

    let folder = Folder::holding(Specimen { shape: vec![1 << 40; 3], ..cube }.envi_header("bsq"));
    folder.refuses("file", "past the limit");
}

#[test]
fn an_archive_that_expands_without_bound_is_refused_unread() {
    let zeros = [files::npy_header("|u1", false, &[10_000, 10_000]), vec![0; 100_000_000]].concat();
    Folder::holding(files::npz(&[("a", zeros)])).refuses("file", "expands to more than");
    let claim = [14u32, 4_000_000_000].map(u32::to_le_bytes).concat();
    Folder::holding(cube().mat(&[claim], true)).refuses("file", "may expand to");
}
