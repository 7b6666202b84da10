//! `tcsi fill` writes every cell of a dataset as a table.

use super::{HOURS, STATIONS, assert_near, is_gap, reading, wide};
use crate::sandbox::Sandbox;

fn solved(table: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", table);
    sandbox.run(&format!("ingest table in.csv {flags} --split none -o data"));
    sandbox.run("solve data --rank 1 --plain --max-iter 50 -o model");
    sandbox
}

#[test]
fn a_table_that_came_wide_goes_wide() {
    let sandbox = solved(&wide(&[]), "--wide");
    sandbox.run("fill data model -o out.parquet");
    for (station, name) in ["d", "c", "007", "a"].into_iter().enumerate() {
        for (hour, value) in sandbox.numbers("out.parquet", name).into_iter().enumerate() {
            assert!(if is_gap(station, hour) {
                (value - reading(station, hour)).abs() < 0.2
            } else {
                value == reading(station, hour)
            });
        }
    }
    sandbox.run("fill data model -o out.csv");
    assert_eq!(
        sandbox.shell("head -2 out.csv | cut -d, -f1-4; wc -l < out.csv"),
        "when,d,c,007\n2024-03-01T00:00:00Z,20.0,30.0,40.0\n49\n"
    );
    sandbox.fails("fill data model -o out.csv --float32", 2, &["--float32"]);
    sandbox.fails("fill data model -o out.csv --sd", 2, &["intervals"]);
}

#[test]
fn a_long_table_with_folded_time_gets_a_row_for_each_id_and_timestamp() {
    let cells = || (0..STATIONS).flat_map(|station| (3..HOURS).map(move |hour| (station, hour)));
    let row = |(station, hour)| format!("s{station},{},{}\n", super::time(hour), reading(station, hour));
    let rows: String = cells().filter(|&(station, hour)| !is_gap(station, hour)).map(row).collect();
    let sandbox = solved(&format!("site,at,level\n{rows}"), "--mode site --time at --value level --period 1d");
    sandbox.run("fill data model -o out.parquet");
    assert_eq!(
        sandbox.texts("out.parquet", "at"),
        Vec::from_iter(cells().map(|(_, hour)| format!("{}Z", super::time(hour))))
    );
    cells()
        .zip(sandbox.numbers("out.parquet", "level"))
        .for_each(|((station, hour), value)| assert_near(value, station, hour));
}

#[test]
fn ratings_are_not_blown_up() {
    let sandbox = solved(&(0..2000).map(|k| format!("{k},{k},3.5\n")).collect::<String>(), "--mode 1 2 --value 3");
    sandbox.fails("fill data model -o out.csv", 2, &["4,000,000", "tcsi predict"]);
}
