//! From a dataset and its model to a completed cube.

use std::io::Cursor;

use super::{entries, from_npy, npy, scene, write_envi};
use crate::sandbox::Sandbox;

const SHAPE: [usize; 3] = [20, 16, 6];

/// A sandbox with the dataset `data` of a scene in ENVI, and its `model`.
fn solved(shape: [usize; 3], flags: &str, iterations: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    let wavelengths = format!("wavelength = {{{}}}", vec!["500.5"; shape[2]].join(", "));
    let keys = wavelengths + "\nmap info = {UTM, 1, 1, 500000, 4480000, 20, 20, 16, North, WGS-84}";
    write_envi(&sandbox, "scene", shape, &scene(shape), &keys);
    sandbox.run(&format!("ingest cube scene.hdr {flags} -o data"));
    sandbox.run(&format!("solve data --plain --rank 2,2,2 --max-iter {iterations} -o model"));
    sandbox
}

fn png_size(bytes: Vec<u8>) -> (u32, u32) {
    png::Decoder::new(Cursor::new(bytes)).read_info().unwrap().info().size()
}

#[test]
fn a_low_rank_scene_is_recovered() {
    let sandbox = solved(SHAPE, "--observed 0.5", 200);
    sandbox.run("fill data model -o out/filled.npy");
    let filled = from_npy(&sandbox.read("out/filled.npy"));
    assert_eq!(filled.len(), 1920);
    assert!(filled.iter().zip(scene(SHAPE)).all(|(filled, truth)| (filled - truth).abs() < 0.1));
}

#[test]
fn training_entries_are_kept_exactly_and_test_entries_are_not_used() {
    // More than one slab of cells, and more than one row group of training entries.
    let shape = [100, 100, 60];
    let sandbox = solved(shape, "--observed 0.9", 1);
    sandbox.run("fill data model -o filled.npy");
    let filled = from_npy(&sandbox.read("filled.npy"));
    assert!(entries(&sandbox, "data/train.parquet", shape).iter().all(|&(position, value)| filled[position] == value));
    assert!(entries(&sandbox, "data/test.parquet", shape).iter().all(|&(position, value)| filled[position] != value));
}

#[test]
fn tiff_and_envi_hold_the_same_cube_with_its_wavelengths_and_map() {
    let sandbox = solved(SHAPE, "--observed 0.5", 2);
    sandbox.run("fill data model -o filled.npy");
    let filled: Vec<_> = from_npy(&sandbox.read("filled.npy")).into_iter().enumerate().collect();
    for name in ["filled.tif", "filled.hdr"] {
        sandbox.run(&format!("fill data model -o {name}"));
        sandbox.run(&format!("ingest cube {name} -o again"));
        assert_eq!(entries(&sandbox, "again/train.parquet", SHAPE), filled);
        assert_eq!(sandbox.numbers("again/modes/band.parquet", "wavelength"), [500.5; 6]);
        let metadata: serde_json::Value = serde_json::from_slice(&sandbox.read("again/cube.json")).unwrap();
        assert_eq!(metadata["map"]["corner"], serde_json::json!([500_000.0, 4_480_000.0]));
    }
}

#[test]
fn a_band_is_drawn_beside_its_original_only_where_that_is_known() {
    for (flags, panels) in [("--observed 0.5", 3), ("", 2)] {
        let sandbox = solved(SHAPE, flags, 2);
        sandbox.run("fill data model --band 5 -o band.png");
        assert_eq!(png_size(sandbox.read("band.png")), (panels * (320 + 8) - 8, 400));
    }
}

#[test]
fn three_bands_make_a_picture() {
    let sandbox = solved([20, 16, 3], "--observed 0.5", 2);
    sandbox.run("fill data model -o whole.png");
    assert_eq!(png_size(sandbox.read("whole.png")), (16, 20));
}

#[test]
fn what_cannot_be_written_is_a_usage_error_and_leaves_no_file() {
    let sandbox = solved(SHAPE, "", 1);
    for (flags, phrase) in [
        ("-o out.gif", "must end in"),
        ("-o out.png", "--band"),
        ("--band 6 -o out.png", "0 to 5"),
        ("--band 1 -o out.npy", ".png"),
        ("--sd -o out.hdr", "--method bayes"),
    ] {
        sandbox.fails(&format!("fill data model {flags}"), 2, &[phrase]);
    }
    assert_eq!(sandbox.shell("ls -A | grep -e out -e tcsi || true"), "");

    sandbox.write("four.npy", npy(&[2; 4], &scene([4, 2, 2])));
    sandbox.run("ingest cube four.npy -o four");
    sandbox.run("solve four --plain --rank 1 --max-iter 1 -o model");
    sandbox.fails("fill four model -o out.tif", 2, &["only .npy"]);
}

#[test]
fn a_sparse_tensor_is_filled_unless_it_is_past_the_limit() {
    let sandbox = Sandbox::new();
    let solve = |cells: &str| {
        sandbox.write("a.tns", cells);
        sandbox.run("ingest tns a.tns --split none -o data");
        sandbox.run("solve data --plain --rank 1 --max-iter 1 -o model");
    };
    solve("2 2 4.0\n1 1 1.0\n2 1 3.0\n");
    sandbox.run("fill data model -o filled.npy");
    let filled = from_npy(&sandbox.read("filled.npy"));
    assert_eq!([filled[0], filled[2], filled[3]], [1.0, 3.0, 4.0]);

    solve(&(1..=2000).map(|index| format!("{index} {index} {index} 1.5\n")).collect::<String>());
    sandbox.fails("fill data model -o huge.npy", 2, &["2000 × 2000 × 2000", "tcsi predict"]);
}

#[test]
fn the_inpaint_pipeline_smooths_every_mode_of_a_matrix_and_of_four_modes() {
    for shape in [&[24, 16][..], &[6, 4, 4, 4]] {
        let sandbox = Sandbox::new();
        sandbox.write("a.npy", npy(shape, &scene([6, 4, 16])));
        let said =
            sandbox.shell("tcsi run inpaint --set data=a.npy --set rank=2 --set data.observed=0.8 --out run 2>&1");
        assert_eq!(said.matches("`: dimension ").count(), shape.len(), "{said}");
        assert!(sandbox.manifest("run/eval")["summary"]["rmse"].as_f64().unwrap() < 10.0);
    }
}
