//! `--method autoregression`, and the cycles that it brings to `auto`.

use super::{Chance, Column, Rows, Run, csv};
use crate::sandbox::Sandbox;

#[test]
fn a_yearly_cycle_is_found_under_a_growing_trend() {
    let (mut chance, shape) = (Chance::new(1), [0.8, 0.78, 0.92, 0.9, 1.0, 1.15, 1.35, 1.33, 1.1, 0.95, 0.8, 0.92]);
    let values: Vec<f64> =
        (0..132).map(|month| 100.0 * 1.01f64.powi(month as i32) * shape[month % 12] + 3.0 * chance.normal()).collect();
    let column = Column::new("visitors", 0, values, chance.gaps(132, 0.15));
    let rows =
        (0..132).map(|month| format!("{}-{:02}-01,{}\n", 2005 + month / 12, 1 + month % 12, column.field(month)));
    let table = format!("month,visitors\n{}", String::from_iter(rows));
    for method in ["auto", "autoregression"] {
        let run = Run::of_text(&table, &format!("--method {method}"));
        assert!(run.over_linear(&column, 132) < 0.35, "{method}: {}", run.over_linear(&column, 132));
        assert_eq!(run.sandbox.manifest("work/model")["summary"]["fit"]["cycles"][0], 12);
    }
}

#[test]
fn the_thread_count_changes_no_number() {
    let mut chance = Chance::new(2);
    let columns = [[0.0, 1.0], [900.0, 80.0], [5.0, 1e-3]]
        .map(|unit| Column::sensor(&format!("near_{}", unit[0]), unit, 9, 400, &mut chance));
    let [one, three] = [1, 3].map(|threads| Run::of(&columns, Rows::Ids(200), &format!("--threads {threads}")));
    ["out.csv", "sd.csv"].iter().for_each(|file| assert_eq!(one.sandbox.read(file), three.sandbox.read(file)));
}

#[test]
fn records_are_refused() {
    let (sandbox, mut chance) = (Sandbox::new(), Chance::new(3));
    let columns = ["a", "b"].map(|name| Column::new(name, 3, chance.drift(100, 0.0), chance.gaps(100, 0.1)));
    sandbox.write("in.csv", csv(&columns, Rows::Records));
    sandbox.fails("complete in.csv -o out.csv --method autoregression", 2, &["needs series", "--method auto"]);
}

#[test]
#[ignore = "needs real data"]
fn a_transformers_loads_are_filled_better_than_by_straight_lines() {
    let (sandbox, mut chance) = (Sandbox::with_real_data(), Chance::new(4));
    let bytes = sandbox.read("real/ett/ETTh1.csv");
    let rows: Vec<_> = csv::Reader::from_reader(&bytes[..]).records().take(4000).map(Result::unwrap).collect();
    let column = |k: usize| {
        Column::new(&format!("v{k}"), 3, rows.iter().map(|row| row[k].parse().unwrap()), chance.gaps(4000, 0.1))
    };
    let columns: Vec<Column> = (1..8).map(column).collect();
    let run = Run::of(&columns, Rows::Hours, "");
    let ratios: Vec<f64> = columns.iter().map(|own| run.over_linear(own, 4000)).collect();
    assert!(ratios.iter().all(|&ratio| ratio < 1.03) && ratios.iter().sum::<f64>() / 7.0 < 0.75, "{ratios:?}");
}
