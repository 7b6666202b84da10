//! `fill` in the source's form, as netCDF, and with cells that stay missing.

use super::{counts, entries, from_npy, npy, scene, write_envi};
use crate::sandbox::Sandbox;

const SHAPE: [usize; 3] = [20, 16, 12];

/// A sandbox with the dataset `data` of a scene that lacks the cells that are `lost`, and its `model`.
fn solved(lost: impl Fn([usize; 3]) -> bool) -> Sandbox {
    let (sandbox, mut values) = (Sandbox::new(), scene(SHAPE));
    (0..values.len()).filter(|k| lost([k / 192, k / 12 % 16, k % 12])).for_each(|k| values[k] = f64::NAN);
    sandbox.write("scene.npy", npy(&SHAPE, &values));
    sandbox.run("ingest cube scene.npy -o data");
    sandbox.run("solve data --plain --rank 2,2,2 --max-iter 2 -o model");
    sandbox
}

fn is_land([row, column, _]: [usize; 3]) -> bool {
    (3..11).contains(&row) && column < 7
}

/// A fifth of the numbers, in no pattern.
fn by_chance(number: usize) -> bool {
    blake3::hash(&number.to_le_bytes()).as_bytes()[0] < 51
}

fn is_cloud([row, column, band]: [usize; 3]) -> bool {
    by_chance(row * 192 + column * 12 + band)
}

#[test]
fn cells_that_are_never_observed_stay_missing_when_that_is_asked() {
    let sandbox = solved(|cell| is_land(cell) || is_cloud(cell));
    sandbox.run("fill data model -o all.npy");
    let all = from_npy(&sandbox.read("all.npy"));
    assert!(all.iter().all(|value| value.is_finite()));
    let sea: Vec<_> = all.into_iter().enumerate().filter(|(k, _)| !is_land([k / 192, k / 12 % 16, 0])).collect();
    for name in ["sea.npy", "sea.tif", "sea.hdr", "sea.nc"] {
        sandbox.run(&format!("fill data model --keep-missing band -o {name}"));
        sandbox.run(&format!("ingest cube {name} -o again"));
        assert_eq!(entries(&sandbox, "again/train.parquet", SHAPE), sea, "{name}");
    }
    sandbox.fails("fill data model --keep-missing time -o sea.npy", 2, &["no mode `time`"]);
}

#[test]
fn the_flag_is_named_for_land_and_not_for_clouds_lost_days_or_dead_columns() {
    let note = |lost: fn([usize; 3]) -> bool| {
        let said = solved(|cell| lost(cell) || is_cloud(cell)).shell("tcsi fill data model -o filled.npy 2>&1");
        said.lines().find(|line| line.contains("--keep-missing")).map(str::to_owned)
    };
    assert!(note(is_land).is_some_and(|line| line.contains("672 of") && line.contains("--keep-missing band")));
    assert_eq!(note(|_| false), None);
    assert_eq!(note(|[row, column, _]| by_chance(row * 16 + column)), None);
    assert_eq!(note(|[_, column, _]| (4..9).contains(&column)), None);
}

#[test]
fn the_source_s_form_comes_back_only_when_it_is_asked_for() {
    let sandbox = Sandbox::new();
    let mut stored: Vec<f32> = scene(SHAPE).into_iter().map(|value| value as f32).collect();
    stored[100] = -1.0;
    let keys = "data type = 4\ninterleave = bsq\ndata ignore value = -1";
    write_envi(&sandbox, "scene", SHAPE, &[], keys);
    sandbox.write("scene.img", bytemuck::cast_slice(&stored));
    sandbox.run("ingest cube scene.hdr --axes 2,0,1 -o data");
    sandbox.run("solve data --plain --rank 2,2,2 --max-iter 2 -o model");
    sandbox.run("fill data model -o plain.img");
    assert_eq!(sandbox.read("plain.img").len(), 8 * stored.len());
    sandbox.run("fill data model --as-source -o same.img");
    let filled: Vec<f32> = bytemuck::pod_collect_to_vec(&sandbox.read("same.img"));
    assert!(filled[100] > 0.0);
    stored[100] = filled[100];
    assert_eq!(filled, stored);
}

#[test]
fn a_table_becomes_netcdf_whose_dimensions_name_the_modes_and_whose_coordinates_are_kept() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "shop,item,v\nnorth,tea,1\nnorth,rice,2\nsouth,tea,3\n");
    sandbox.run("ingest table t.csv --mode shop --mode item --value v --split none -o table");
    sandbox.run("solve table --plain --rank 1 --max-iter 2 -o model");
    sandbox.run("fill table model -o first.nc");
    sandbox.run("ingest cube first.nc -o data");
    assert_eq!(counts(&sandbox, "data"), [4, 0, 0]);
    let mode = &sandbox.manifest("data")["summary"]["modes"][1];
    assert_eq!([&mode["name"], &mode["column"]], ["column", "item"]);
    sandbox.run("solve data --plain --rank 1 --max-iter 2 -o model");
    sandbox.run("fill data model --as-source --keep-missing shop -o second.nc");
    assert!(sandbox.read("first.nc").windows(10).any(|bytes| bytes == b"northsouth"));
    assert_eq!(sandbox.read("second.nc"), sandbox.read("first.nc"));
}

#[test]
fn a_deviation_keeps_the_scale_and_loses_the_offset() {
    let sandbox = Sandbox::new();
    write_envi(
        &sandbox,
        "scene",
        [8, 8, 2],
        &scene([8, 8, 2]),
        "data gain values = {2, 3}\ndata offset values = {5, 5}",
    );
    sandbox.run("ingest cube scene.hdr -o data");
    sandbox.run("solve data --method bayes --rank 1 -o model");
    sandbox.run("fill data model --sd --as-source -o sd.hdr");
    let header = String::from_utf8(sandbox.read("sd.hdr")).unwrap();
    assert!(header.contains("data gain values = {2, 3}") && !header.contains("offset values"), "{header}");
}
