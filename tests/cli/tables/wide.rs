//! Tables with a column for each id or each time.

use serde_json::json;

use super::{assert_said, entries, of_modes, read, summary};
use crate::sandbox::Sandbox;

fn ingested(table: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in", table);
    sandbox.run(&format!("ingest table in --wide {flags} --split none -o data"));
    sandbox
}

#[test]
fn a_wide_table_gives_the_entries_of_its_long_form() {
    let sandbox = ingested("when,007,b,c\n2024-01-01,1.5,,\n2024-01-02,2,-3,NA\n", "--across station");
    sandbox.write("long", "when,station,v\n2024-01-01,007,1.5\n2024-01-02,007,2\n2024-01-02,b,-3\n2024-01-02,c,\n");
    sandbox.run("ingest table long --mode station --time when --value v --split none -o from-long");
    assert_eq!(entries(&sandbox, "data", "train"), entries(&sandbox, "from-long", "train"));
    assert_eq!(entries(&sandbox, "data", "train").len(), 3);
    assert_eq!(of_modes(&sandbox, "data", "size"), json!([3, 2]));
    let summary = summary(&sandbox, "data");
    assert_eq!((&summary["wide"], &summary["counts"]["missing"]), (&json!("station"), &json!(3)));
}

#[test]
fn the_columns_keep_their_order() {
    let sandbox = ingested("site,z,10,2\nann,1,2,3\nbob,4,5,6\n", "--mode site --header true");
    assert_eq!(sandbox.texts("data/modes/column.parquet", "id"), ["z", "10", "2"]);
    assert_eq!(entries(&sandbox, "data", "train")[..2], ["ann z 1", "ann 10 2"]);
}

#[test]
fn years_and_dates_are_found_as_a_header_and_dates_become_time() {
    let sandbox = ingested("country,2019,2020,2021\nChad,1,2,3\nPeru,4,,6\n", "");
    assert_eq!(entries(&sandbox, "data", "train")[3..], ["Peru 2019 4", "Peru 2021 6"]);
    let sandbox = ingested("country,1/12/20,1/13/20\nChad,1,2\nPeru,,6\n", "");
    assert_eq!(of_modes(&sandbox, "data", "axis"), json!(["labels", "time"]));
    assert_eq!(entries(&sandbox, "data", "train")[2], "Peru 2020-01-13T00:00:00Z 6");
}

#[test]
fn rows_with_no_names_are_numbered_and_columns_can_be_left_out() {
    let sandbox = ingested("2,-3.5,99,4\n1,99,99,0.5\n2,7,1,99\n", "--except 1 --missing 99");
    assert_eq!(entries(&sandbox, "data", "train"), ["1 2 -3.5", "1 4 4", "2 4 0.5", "3 2 7", "3 3 1"]);
}

#[test]
fn a_column_of_words_or_a_repeated_name_is_refused_with_a_flag_that_works() {
    let sandbox = ingested("t,a,note,b\n2024-01-01,1,fine,2\n2024-01-02,1,wet,3\n", "--except note");
    sandbox.fails("ingest table in --wide -o other", 3, &["line 2", "`note`", "--except"]);
    sandbox.write("twice", "t,a,a\n2024-01-01,1,2\n2024-01-02,1,2\n");
    sandbox.fails("ingest table twice --wide -o other", 3, &["columns 2 and 3", "--except 3"]);
    sandbox.write("again", "t,a,b\n2024-01-01,1,\n2024-01-02,1,2\n2024-01-01,,2\n2024-01-02,,2\n");
    sandbox.fails("ingest table again --wide --duplicates error --split none -o other", 3, &["line 5", "`b`"]);
}

#[test]
#[ignore = "needs TCSI_DATA"]
fn beijings_air_is_36_stations_by_8759_hours() {
    let sandbox = Sandbox::with_real_data();
    sandbox.run("ingest table real/beijing-air/pm25_missing.txt --wide -o data");
    assert_eq!(of_modes(&sandbox, "data", "size"), json!([36, 8759]));
    assert_eq!(summary(&sandbox, "data")["counts"]["duplicates"], 0);
}

#[test]
fn a_spreadsheets_day_numbers_are_ids_with_a_warning_until_a_flag_says_what_they_are() {
    let table = "date,a,b\n45292,1,2\n45293,3,4\n45294,5,6\n45296,7,8\n";
    assert_said(table, "table --wide", 0, &["`date`", "--time-format spreadsheet-days"]);
    assert_eq!(read(table, "table --wide --time-format spreadsheet-days")[3], "a 2024-01-05T00:00:00Z 7");
}
