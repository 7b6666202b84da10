//! `tcsi complete`, its pipeline, and `tcsi fill` into a table.

mod arrays;
mod command;
mod fill;
mod parquet;
mod text;

use crate::sandbox::Sandbox;

/// These tests are about files, so one method serves them all.
const METHOD: &str = "--method bayes";

const STATIONS: usize = 4;
const HOURS: usize = 48;

/// A synthetic reading of rank 1, to one decimal.
fn reading(station: usize, hour: usize) -> f64 {
    (10.0 * (station + 2) as f64 * (10.0 + (hour as f64 / 4.0).sin())).round() / 10.0
}

fn is_gap(station: usize, hour: usize) -> bool {
    (hour + 3 * station) % 11 == 5
}

fn time(hour: usize) -> jiff::civil::DateTime {
    jiff::civil::date(2024, 3, 1).at(0, 0, 0, 0) + jiff::SignedDuration::from_hours(hour as i64)
}

/// A wide table with gaps, but for the rows of the `absent` hours.
fn wide(absent: &[usize]) -> String {
    let row = |hour| {
        let field =
            |station| if is_gap(station, hour) { ",".to_owned() } else { format!(",{:.2}", reading(station, hour)) };
        format!("{}{}\n", time(hour).strftime("%Y/%m/%d %H:%M"), (0..STATIONS).map(field).collect::<String>())
    };
    format!("when,d,c,007,a\n{}", (0..HOURS).filter(|hour| !absent.contains(hour)).map(row).collect::<String>())
}

/// The text of `table` once it is completed with `flags`.
#[track_caller]
fn completed(table: impl AsRef<[u8]>, flags: &str) -> Vec<u8> {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", table);
    sandbox.run(&format!("complete in.csv -o out.csv {METHOD} {flags}"));
    sandbox.read("out.csv")
}

#[track_caller]
fn assert_near(found: f64, station: usize, hour: usize) {
    assert!((found / reading(station, hour) - 1.0).abs() < 0.2, "{found} at station {station}, hour {hour}");
}
