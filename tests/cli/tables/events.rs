//! What `ingest table` and `ingest tns` make of the rows: modes, ids, slices and repeated cells.

use serde_json::json;

use super::{entries, files, of_modes, summary};
use crate::sandbox::Sandbox;

fn ingested(table: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in", table);
    sandbox.run(&format!("ingest table in {flags} --split none -o data"));
    sandbox
}

#[test]
fn ids_keep_their_spelling_and_sort_as_people_expect() {
    let ids = ["-1", "7", "007", "10", "99999999999999999998", "99999999999999999999", "NA", "week9", "week10"];
    let rows: String = ids.iter().rev().map(|id| format!("{id},x,1\n")).collect();
    let sandbox = ingested(&format!("a,b,v\n{rows}"), "--mode a b --value v");
    assert_eq!(sandbox.texts("data/modes/a.parquet", "id"), ids);
}

#[test]
fn a_missing_value_is_counted_and_its_ids_stay() {
    let sandbox = ingested("a,b,v\n1,1,0\n2,1,\n3,1,NaN\n", "--mode a --mode b --value v");
    assert_eq!(entries(&sandbox, "data", "train"), ["1 1 0"]);
    assert_eq!(summary(&sandbox, "data")["counts"]["missing"], 2);
    assert_eq!(of_modes(&sandbox, "data", "size"), json!([3, 1]));
}

#[test]
fn repeated_cells_are_counted_and_settled_by_the_rule() {
    let table = "a,t,v\nx,1700000005,1\ny,1700000000,9\nx,1700000005,2\nx,1700000001,6\n";
    let flags = "--mode a --time t --value v --slices 1 --duplicates";
    for (rule, value) in [("mean", 3.0), ("sum", 9.0), ("last", 2.0)] {
        let sandbox = ingested(table, &format!("{flags} {rule}"));
        assert_eq!(sandbox.numbers("data/train.parquet", "value"), [value, 9.0]);
        assert_eq!(summary(&sandbox, "data")["counts"]["duplicates"], 2);
        sandbox.fails(
            &format!("ingest table in {flags} error --split none -o other"),
            3,
            &["line 4", "`x`", "--duplicates"],
        );
    }
}

#[test]
fn modes_get_names_that_clash_with_nothing() {
    let sandbox = ingested("value,ID,id,../up,n\n1,2,3,4,5\n", "--mode value ID id ../up --value n");
    assert_eq!(of_modes(&sandbox, "data", "name"), json!(["value_2", "ID", "id_2", "../up"]));
    assert_eq!(of_modes(&sandbox, "data", "column"), json!(["value", "ID", "id", "../up"]));
    assert_eq!(sandbox.numbers("data/train.parquet", "value"), [5.0]);
    assert_eq!(sandbox.texts("data/modes/..%2Fup.parquet", "id"), ["4"]);

    let sandbox = ingested("1,2,3\n4,5,6\n", "--mode 3 --mode 1 --value 2");
    assert_eq!(of_modes(&sandbox, "data", "name"), json!(["column3", "column1"]));
    assert_eq!(entries(&sandbox, "data", "train"), ["3 1 2", "6 4 5"]);
}

#[test]
fn ids_that_differ_in_case_alone_stay_apart_with_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("in", "a,b,v\nOslo,1,1\noslo,1,2\n");
    sandbox.fails("ingest table in --mode a b --value v --split none -o data", 0, &["`Oslo` and `oslo`"]);
    assert_eq!(entries(&sandbox, "data", "train"), ["Oslo 1 1", "oslo 1 2"]);
}

#[test]
fn six_large_modes_are_sorted_and_merged_though_a_cell_outgrows_64_bits() {
    let mut table: String = (0..5000).map(|k| format!("{k} {k} {k} {k} {k} {k} 1\n")).collect();
    table += "0 0 0 0 0 2 5\n0 0 0 0 0 1 7\n0 0 0 0 0 2 6\n";
    let sandbox = ingested(&table, "--mode 1 2 3 4 5 6 --value 7");
    assert_eq!(entries(&sandbox, "data", "train")[..3], ["0 0 0 0 0 0 1", "0 0 0 0 0 1 7", "0 0 0 0 0 2 5.5"]);
}

#[test]
fn slices_are_equal_from_the_first_time_to_the_last() {
    let table = "a,t,v\nx,2024-01-01 06:00,1\nx,2024-01-02 06:00,2\nx,2024-01-05 06:00,3\n";
    for (flags, slices, size) in [("", [0, 1, 4], 5), ("--slices 4", [0, 1, 3], 4), ("--slice-width 12h", [0, 2, 8], 9)]
    {
        let sandbox = ingested(table, &format!("--mode a --time t --value v {flags}"));
        assert_eq!(sandbox.numbers("data/train.parquet", "t"), slices.map(f64::from));
        assert_eq!(summary(&sandbox, "data")["counts"]["empty-slices"], size - 3);
        let [starts, ends] = ["start", "end"].map(|bound| sandbox.numbers("data/modes/t.parquet", bound));
        assert_eq!((starts[0], &starts[1..]), (1_704_088_800_000.0, &ends[..size - 1]));
    }
}

#[test]
fn flags_at_odds_with_each_other_are_wrong_usage() {
    let sandbox = ingested("a,b,t,v\n1,2,0,3\n1,2,1700000000,3\n", "--mode a b --value v");
    for (flags, phrase) in [
        ("--mode a", "2 to 6 modes"),
        ("--mode a A", "twice"),
        ("--mode a b --split time", "--time"),
        ("--mode a b --slices 3", "--time"),
        ("--mode a --time t --slice-width 1ms", "limit"),
        ("--mode a --time t --slice-width 7", "unit"),
        ("--mode a b --test-fraction 1", "below 1"),
    ] {
        sandbox.fails(&format!("ingest table in --value v {flags} -o other"), 2, &[phrase]);
    }
}

#[test]
fn tns_indices_count_from_one_and_unused_ones_stay() {
    let sandbox = Sandbox::new();
    sandbox.write("in.tns.gz", files::gzip("#a tensor\n1 1 4 1.5\n# of order 3\n3\t1  2.0e+00 -2\n"));
    sandbox.run("ingest tns in.tns.gz --split none -o data");
    assert_eq!(of_modes(&sandbox, "data", "size"), json!([3, 1, 4]));
    assert_eq!(entries(&sandbox, "data", "train"), ["1 1 4 1.5", "3 1 2 -2"]);
    assert_eq!(sandbox.numbers("data/train.parquet", "mode3"), [3.0, 1.0]);

    for (text, phrase) in [("1 1 1\n0 1 1\n", "line 2"), ("1 4000000000 1\n", "index 4000000000"), ("1 1\n", "2 to 6")]
    {
        sandbox.write("bad.tns", text);
        sandbox.fails("ingest tns bad.tns -o other", 3, &["bad.tns", phrase]);
    }
}

#[test]
fn without_a_value_a_cell_counts_its_rows() {
    let sandbox = ingested("user,item\na,x\nb,x\na,x\n", "--mode user item");
    assert_eq!(entries(&sandbox, "data", "train"), ["a x 2", "b x 1"]);
    let summary = summary(&sandbox, "data");
    assert_eq!((&summary["events"], summary.get("scale")), (&json!(true), None));
}

#[test]
fn a_constant_value_draws_a_warning_that_names_ranking() {
    let sandbox = Sandbox::new();
    sandbox.write("in", "user,item,one\na,x,1\nb,y,1\n");
    sandbox.fails("ingest table in --mode user item --value one --split none -q -o data", 0, &["--method ranking"]);
    assert_eq!(summary(&sandbox, "data").get("events"), None);
}

#[test]
fn the_rating_scale_is_that_of_the_training_rows_before_they_are_merged() {
    let table = "a,b,v\n1,1,4\n1,1,4\n1,1,5\n2,1,1\n";
    let sandbox = ingested(table, "--mode a b --value v");
    assert_eq!(summary(&sandbox, "data")["scale"], json!([1.0, 5.0]));
    sandbox.write("test", "a,b,v\n2,2,9.3\n");
    sandbox.run("ingest table in --mode a b --value v --test test -o tested");
    assert_eq!(summary(&sandbox, "tested")["scale"], json!([1.0, 5.0]));
    assert_eq!(summary(&ingested(table, "--mode a b --value v --duplicates sum"), "data").get("scale"), None);
    assert_eq!(summary(&ingested("a,b,v\n1,1,4.3\n1,2,5\n", "--mode a b --value v"), "data").get("scale"), None);
}
