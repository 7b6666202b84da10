//! Regular series keep their step, and `--period` folds it.

use jiff::ToSpan;
use jiff::civil::date;
use serde_json::json;

use super::{of_modes, summary};
use crate::sandbox::Sandbox;

/// 2024-01-01 in seconds.
const START: i64 = 1_704_067_200;
const INGEST: &str = "ingest table in --mode s --time t --value v --split none -o data";

fn with_times(times: impl IntoIterator<Item = impl ToString>) -> Sandbox {
    let row = |(k, time): (usize, String)| format!("a,{time},{}\nb,{time},{}\n", k % 24, 2 * (k % 24));
    let sandbox = Sandbox::new();
    let rows: String = times.into_iter().map(|time| time.to_string()).enumerate().map(row).collect();
    sandbox.write("in", format!("s,t,v\n{rows}"));
    sandbox
}

/// The number of slices, once it is known that no row was merged.
#[track_caller]
fn slices(sandbox: &Sandbox) -> u64 {
    sandbox.run(INGEST);
    assert_eq!(summary(sandbox, "data")["counts"]["duplicates"], 0);
    of_modes(sandbox, "data", "size")[1].as_u64().unwrap()
}

#[test]
fn hours_keep_their_step_across_absent_rows() {
    assert_eq!(slices(&with_times((0..2000).filter(|k| k % 7 != 3).map(|k| START + 3600 * k))), 2000);
    assert_eq!(slices(&with_times((0..96).chain(8688..8784).map(|k| START + 3600 * k))), 8784);
}

#[test]
fn a_loggers_delays_do_not_hide_its_step() {
    assert_eq!(slices(&with_times((0..1000).map(|k| START + 600 * k + k * k % 41 - 20))), 1000);
}

#[test]
fn months_quarters_and_years_are_a_slice_each() {
    for (first, step, count) in [(1, 1, 900), (31, 1, 14), (1, 3, 9), (15, 12, 40)] {
        let month = |k: i32| date(1950, 1, first) + (k * step).months();
        let sandbox = with_times((0..count).filter(|&k| k != 1).map(month));
        assert_eq!(slices(&sandbox), count as u64);
        let expected: Vec<String> = (0..count).map(|k| format!("{}T00:00:00Z", month(k))).collect();
        assert_eq!(sandbox.texts("data/modes/t.parquet", "id"), expected);
    }
}

#[test]
fn local_midnights_are_a_slice_each_when_the_clocks_change() {
    let midnight =
        |k: i32| format!("{}T00:00+0{}:00", date(2024, 1, 1) + k.days(), 1 + i32::from((91..301).contains(&k)));
    assert_eq!(slices(&with_times((0..366).map(midnight))), 366);
}

#[test]
fn sparse_events_keep_the_usual_slices_and_merging_them_is_a_warning() {
    let sandbox = Sandbox::new();
    let rows: String = (0..1000).map(|k| format!("{},{},{},3\n", k % 50, k % 47, START + 86_400 * k)).collect();
    sandbox.write("ratings", rows);
    sandbox.run("ingest table ratings --mode 1 2 --time 3 --value 4 -o ratings-data");
    assert_eq!(of_modes(&sandbox, "ratings-data", "size")[2], 731);

    let sandbox = with_times((0..3000).map(|k| START + k * k));
    sandbox.fails(&format!("{INGEST} --quiet"), 0, &["warning", "of 6000 rows", "--slice-width"]);
}

#[test]
fn a_period_folds_time_while_predictions_still_take_timestamps() {
    let sandbox = with_times((0..240).map(|k| START + 3600 * (k + 5)));
    sandbox.run(&format!("{INGEST} --period 1d"));
    assert_eq!(of_modes(&sandbox, "data", "name"), json!(["s", "t_of_day", "t"]));
    assert_eq!(of_modes(&sandbox, "data", "size"), json!([2, 24, 11]));
    assert_eq!(sandbox.manifest("data")["format_version"], 2);
    let [hours, values] = ["t_of_day", "value"].map(|column| sandbox.numbers("data/train.parquet", column));
    assert!((0..240).all(|k| values[k] == (hours[k] + 19.0) % 24.0));

    sandbox.run("solve data --rank 1 --plain -o model");
    let printed = sandbox.run_with_input("predict model --cells -", "s,t\nb,2024-01-04 15:00\nb,2024-03-01 08:00\n");
    let rows: Vec<Vec<&str>> = printed.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows[0], ["s", "t", "prediction", "cold"]);
    for (row, (value, cold)) in rows[1..].iter().zip([(20.0, "false"), (6.0, "true")]) {
        assert!((row[2].parse::<f64>().unwrap() - value).abs() < 0.01 && row[3] == cold, "{printed}");
    }
    sandbox.fails(&format!("{INGEST} --period 90min"), 2, &["--period 90min", "1h"]);
}

#[test]
fn a_year_folds_into_months() {
    let sandbox = with_times((0..40).map(|k| date(2001, 3, 1) + k.months()));
    sandbox.run(&format!("{INGEST} --period 1y"));
    assert_eq!(of_modes(&sandbox, "data", "size"), json!([2, 12, 4]));
    let [months, values] = ["t_of_year", "value"].map(|column| sandbox.numbers("data/train.parquet", column));
    assert!((0..40).all(|k| (values[k] + 2.0) % 12.0 == months[k]));
}

#[test]
fn a_time_outside_a_series_is_cold_counted_and_warned_of() {
    let sandbox = with_times((0..48).map(|k| START + 3600 * k));
    sandbox.run(INGEST);
    sandbox.run("solve data --rank 1 --plain -o model");
    sandbox.write("cells", "s,t\na,2024-01-02 23:00\na,2024-01-03 00:00\na,2025-01-01\n");
    sandbox.fails("predict model --cells cells -o out.parquet", 0, &["warning: 2 cells lie after", "2 cold"]);
    assert_eq!(sandbox.numbers("out.parquet", "cold"), [0.0, 1.0, 1.0]);
    sandbox.write("serials", "s,t\na,45292\n");
    sandbox.fails("predict model --cells serials -q", 0, &["`45292`", "1970", "--time-format"]);
    assert!(sandbox.run("predict model --cells serials --time-format spreadsheet-days").ends_with("false\n"));
}
