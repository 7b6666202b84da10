//! From a dense array to training and test entries.

use super::{counts, entries, npy, scene, write_envi};
use crate::sandbox::Sandbox;

const SHAPE: [usize; 3] = [40, 35, 10];

fn with_scene() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("scene.npy", npy(&SHAPE, &scene(SHAPE)));
    sandbox
}

#[test]
fn every_present_entry_is_a_training_entry_by_default() {
    let sandbox = Sandbox::new();
    sandbox.write("a.npy", npy(&[1, 2, 3], &[0.0, f64::NAN, 2.0, -9999.0, 4.0, 5.0]));
    sandbox.write("mask.npy", npy(&[1, 2, 3], &[1.0, 1.0, 1.0, 1.0, 0.0, 1.0]));
    sandbox.run("ingest cube a.npy --no-data -9999 --mask mask.npy -o data");
    assert_eq!(entries(&sandbox, "data/train.parquet", [1, 2, 3]), [(0, 0.0), (2, 2.0), (5, 5.0)]);
    assert_eq!(counts(&sandbox, "data"), [3, 0, 3]);
    assert_eq!(sandbox.texts("data/modes/band.parquet", "id"), ["0", "1", "2"]);
}

#[test]
fn each_flag_holds_out_an_exact_number() {
    let sandbox = with_scene();
    for (flags, train) in [
        ("--observed 0.1", 1400),
        ("--test-fraction 0.25", 10_500),
        ("--split random", 11_200),
        ("--split none --rank 99", 14_000),
        // 3 × (2 × 38 + 3 × 32 + 4 × 6 + 24)
        ("--oversampling 3 --rank 2,3,4", 660),
        // 2 × (30 × 10 + 30 × 5 + 6 × 4 + 5400)
        ("--oversampling 2", 11_748),
    ] {
        sandbox.run(&format!("ingest cube scene.npy {flags} -o data"));
        assert_eq!(counts(&sandbox, "data"), [train, 14_000 - train, 0], "{flags}");
    }
}

#[test]
fn training_and_test_entries_partition_the_cube_evenly() {
    let sandbox = with_scene();
    sandbox.run("ingest cube scene.npy --observed 0.5 -o data");
    let mut all = entries(&sandbox, "data/train.parquet", SHAPE);
    // Each quarter expects 1750, with a standard deviation of 26.
    for quarter in 0..4 {
        assert!(all.iter().filter(|entry| entry.0 / 3500 == quarter).count().abs_diff(1750) < 110);
    }
    all.extend(entries(&sandbox, "data/test.parquet", SHAPE));
    all.sort_by_key(|entry| entry.0);
    assert_eq!(all, scene(SHAPE).into_iter().enumerate().collect::<Vec<_>>());
}

#[test]
fn the_split_depends_on_the_seed_and_not_on_the_values() {
    let sandbox = with_scene();
    sandbox.write("ones.npy", npy(&SHAPE, &vec![1.0; 14_000]));
    let cells = |arguments: &str| {
        sandbox.run(&format!("ingest cube {arguments} --observed 0.1 -o data"));
        entries(&sandbox, "data/train.parquet", SHAPE).into_iter().map(|entry| entry.0).collect::<Vec<_>>()
    };
    assert_eq!(cells("scene.npy"), cells("ones.npy --threads 1"));
    assert_ne!(cells("scene.npy"), cells("scene.npy --seed 1"));
}

#[test]
fn impossible_requests_are_usage_errors() {
    let sandbox = with_scene();
    for (flags, phrase) in [
        ("--split time", "possible values: random, none"),
        ("--split none --observed 0.5", "--split none"),
        ("--observed 0.5 --oversampling 3", "cannot be used with"),
        ("--observed 1.5", "from 0 to 1"),
        ("--observed 0.00001", "none of the 14000"),
        ("--oversampling 3", "lower it to 2.38"),
        ("--oversampling 3 --rank 50,2,2", "from 1 to 4"),
        ("--variable x", "is for MAT"),
        ("--resize 4000000000,4000000000", "limit"),
    ] {
        sandbox.fails(&format!("ingest cube scene.npy {flags} -o data"), 2, &[phrase]);
    }
}

#[test]
fn an_infinite_entry_is_bad_input_until_it_is_declared_missing() {
    let sandbox = Sandbox::new();
    sandbox.write("a.npy", npy(&[2, 2], &[1.0, 2.0, f64::NEG_INFINITY, 4.0]));
    sandbox.fails("ingest cube a.npy -o data", 3, &["a.npy", "[1, 0]", "--no-data -inf"]);
    sandbox.run("ingest cube a.npy --no-data -inf -o data");
    assert_eq!(counts(&sandbox, "data"), [3, 0, 1]);
    sandbox.write("a.npy", npy(&[1, 2], &[f64::NAN; 2]));
    sandbox.fails("ingest cube a.npy -o data", 3, &["every entry is missing"]);
}

#[test]
fn a_bad_band_stays_in_the_mode_with_its_wavelength() {
    let sandbox = Sandbox::new();
    write_envi(&sandbox, "a", [2, 2, 3], &scene([2, 2, 3]), "wavelength = {450, 550, 650}\nbbl = {1, 0, 1}");
    sandbox.run("ingest cube a.hdr -o data");
    assert_eq!(counts(&sandbox, "data"), [8, 0, 4]);
    assert_eq!(sandbox.numbers("data/modes/band.parquet", "wavelength"), [450.0, 550.0, 650.0]);
}

#[test]
fn a_change_to_the_unnamed_half_of_an_envi_pair_is_noticed() {
    let sandbox = Sandbox::new();
    let values = |file: &str, stored: [f64; 2], keys: &str| {
        write_envi(&sandbox, "a", [1, 1, 2], &stored, keys);
        sandbox.run(&format!("ingest cube {file} -o data"));
        sandbox.numbers("data/train.parquet", "value")
    };
    assert_eq!(values("a.hdr", [1.0, 2.0], ""), [1.0, 2.0]);
    assert_eq!(values("a.hdr", [3.0, 4.0], ""), [3.0, 4.0]);
    assert_eq!(values("a.img", [3.0, 4.0], ""), [3.0, 4.0]);
    assert_eq!(values("a.img", [3.0, 4.0], "data ignore value = 3"), [4.0]);
}

#[test]
fn the_modes_of_a_higher_order_are_numbered() {
    let sandbox = Sandbox::new();
    sandbox.write("a.npy", npy(&[1, 1, 1, 1, 1, 2], &[1.0, 2.0]));
    sandbox.run("ingest cube a.npy -o data");
    assert_eq!(sandbox.numbers("data/train.parquet", "mode6"), [0.0, 1.0]);
}
