//! An array goes through the same command and the same pipeline as a table.

use super::{HOURS, METHOD, STATIONS, assert_near, is_gap, reading, wide};
use crate::sandbox::Sandbox;

const HEADER: usize = 128;

fn with_array() -> Sandbox {
    let description = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({STATIONS}, {HOURS}), }}");
    let value = |k| if is_gap(k / HOURS, k % HOURS) { f64::NAN } else { reading(k / HOURS, k % HOURS) };
    let values: Vec<u8> = (0..STATIONS * HOURS).map(value).flat_map(f64::to_le_bytes).collect();
    let sandbox = Sandbox::new();
    sandbox.write(
        "holes.npy",
        [b"\x93NUMPY\x01\x00\x76\x00", format!("{description:117}\n").as_bytes(), &values].concat(),
    );
    sandbox
}

#[test]
fn an_array_needs_no_flag_and_only_its_gaps_change() {
    let sandbox = with_array();
    let said = sandbox.run(&format!("complete holes.npy -o filled.npy --sd sd.npy --quiet {METHOD}"));
    assert!(said.starts_with("Filled 17 of 192 cells: filled.npy"), "{said}");
    for (k, &bytes) in sandbox.read("filled.npy")[HEADER..].as_chunks().0.iter().enumerate() {
        let (value, station, hour) = (f64::from_le_bytes(bytes), k / HOURS, k % HOURS);
        assert!(is_gap(station, hour) || value == reading(station, hour));
        assert_near(value, station, hour);
    }
    assert_eq!(sandbox.read("sd.npy").len(), sandbox.read("holes.npy").len());
    sandbox.fails(&format!("complete holes.npy -o filled.csv {METHOD}"), 2, &["filled.csv", ".npy"]);
    sandbox.fails(&format!("complete holes.npy -o filled.npy --wide {METHOD}"), 2, &["an array", "--wide"]);
}

#[test]
fn features_are_told_apart_as_graphs_or_attributes() {
    let sandbox = with_array();
    sandbox.write("matrix.csv", ",0,1,2,3\n0,0,1,0,0\n1,1,0,1,0\n2,0,1,0,1\n3,0,0,1,0\n");
    sandbox.write("edges.csv", "from,to\n0,1\n1,2\n2,3\n");
    sandbox.write("zones.csv", "id,zone\n0,1\n1,1\n2,0\n3,0\n");
    sandbox.write("places.csv", "sensor,lat,lon\nA1,40.1,116.1\nA2,40.0,116.2\nA3,39.9,116.4\nA4,39.7,116.1\n");
    let files = ["matrix", "edges", "zones", "places"].map(|name| format!("--features row={name}.csv")).join(" ");
    sandbox.fails(&format!("complete holes.npy -o filled.npy --work w {files} {METHOD}"), 0, &["in their order"]);
    let commands = [1, 2, 3, 4].map(|number| sandbox.manifest(&format!("w/features-{number}"))["command"].clone());
    assert_eq!(commands, ["features graph", "features graph", "features table", "features table"]);
    assert!(sandbox.manifest("w/model")["inputs"].get("features 3").is_some());
}

#[test]
fn the_pipeline_takes_an_array_or_a_table() {
    let sandbox = with_array();
    sandbox.write("wide.csv", wide(&[]));
    for (file, origin) in [("holes.npy", "cube"), ("wide.csv", "table")] {
        sandbox.run(&format!("run complete --set data={file} --set method=bayes"));
        let summary = &sandbox.manifest("work/complete/data")["summary"];
        assert_eq!((summary["origin"].as_str(), summary["train"].as_u64()), (Some(origin), Some(175)));
        assert!(sandbox.path("work/complete/eval/report.html").exists());
    }
    sandbox.run(
        "run complete --set data=wide.csv --set method=bayes --set data.wide=true --set data.except=a --stage data",
    );
    assert_eq!(sandbox.manifest("work/complete/data")["summary"]["modes"][0]["size"], 3);
}
