//! Each variable has its own scale, blend, interval and expected error.

use super::{Chance, Column, Rows, Run};

const ROWS: usize = 300;

fn sensors(chance: &mut Chance) -> Vec<Column> {
    ["a", "b", "c"].map(|name| Column::sensor(name, [50.0, 5.0], 2, ROWS, chance)).into()
}

#[track_caller]
fn assert_expected_is_true(run: &Run, column: &Column, factor: f64) {
    let ratio = run.expected(column) / column.rmse(&run.values(column));
    assert!((1.0 / factor..factor).contains(&ratio), "{}: {ratio}", column.name);
}

#[test]
fn each_series_of_several_ids_has_its_own_scale() {
    let (mut chance, steps) = (Chance::new(1), 80);
    let mut column = |name: &str, unit: f64, decimals: usize, grows: bool| {
        let of_id = |id: i32| {
            let (size, weather) = (unit * if grows { 10f64.powi(id) } else { 1.0 }, chance.weather(steps));
            Vec::from_iter((0..steps).map(|step| size * (5.0 + step as f64 / 10.0 + 0.3 * weather[step])))
        };
        let values: Vec<f64> = (0..4).flat_map(of_id).collect();
        Column::new(name, decimals, values, chance.gaps(4 * steps, 0.15))
    };
    let columns = [column("cable", 1e3, 0, true), column("percent", 2.0, 2, false), column("share", 0.05, 4, false)];
    let run = Run::of(&columns, Rows::Ids(steps), "");
    for column in &columns {
        let (values, sd) = (run.values(column), run.numbers("sd.csv", &column.name));
        assert!(run.over_linear(column, steps) < 1.15, "{}", column.name);
        assert!(
            column
                .gaps()
                .all(|row| (values[row] / column.truth[row] - 1.0).abs() < 0.15 && sd[row] < 0.1 * values[row])
        );
    }
}

#[test]
fn a_meter_among_sensors_is_filled_by_its_steps() {
    let mut chance = Chance::new(2);
    let mut columns = sensors(&mut chance);
    let totals = chance
        .weather(ROWS)
        .into_iter()
        .scan(5000.0, |total, own| Some(std::mem::replace(total, *total + 50.0 + 5.0 * own)));
    columns.push(Column::new("meter", 2, totals, chance.gaps(ROWS, 0.1)));
    let run = Run::of(&columns, Rows::Hours, "");
    assert!(run.values(&columns[3]).is_sorted() && run.record("meter")["kind"] == "total");
    columns.iter().for_each(|column| assert!(run.over_linear(column, ROWS) < 1.05, "{}", column.name));
}

#[test]
fn a_spike_is_named_and_kept_and_moves_nothing() {
    let mut columns = sensors(&mut Chance::new(3));
    (columns[0].truth[150], columns[0].is_gap[150]) = (999_999.0, false);
    let spiked = Run::of(&columns, Rows::Hours, "");
    spiked.assert_tells(&["warning: in.csv", "line 152", "`999999.00` in column `a`", "--missing 999999"]);
    let (mut values, clean) =
        (spiked.values(&columns[0]), Run::of(&columns, Rows::Hours, "--missing 999999").values(&columns[0]));
    assert_eq!(std::mem::replace(&mut values[150], clean[150]), 999_999.0);
    assert_eq!(values, clean);
}

#[test]
fn an_offset_of_1e9_changes_nothing_else() {
    let mut columns = sensors(&mut Chance::new(4));
    columns[0].truth.iter_mut().for_each(|value| *value += 1e9);
    let run = Run::of(&columns, Rows::Hours, "");
    assert!(run.over_linear(&columns[0], ROWS) < 1.15, "{}", run.over_linear(&columns[0], ROWS));
    assert_expected_is_true(&run, &columns[0], 1.5);
}

#[test]
fn values_above_1e15_keep_all_their_digits() {
    let mut chance = Chance::new(5);
    let columns = ["a", "b"].map(|name| Column::sensor(name, [1e15 + 50.0, 9.0], 0, ROWS, &mut chance));
    let run = Run::of(&columns, Rows::Hours, "");
    assert!(run.fields("out.csv", "a").iter().all(|field| field.starts_with("10000000000000") && field.len() == 16));
    assert!(run.over_linear(&columns[0], ROWS) < 1.15, "{}", run.over_linear(&columns[0], ROWS));
    assert_expected_is_true(&run, &columns[0], 1.5);
}

#[test]
fn each_column_has_its_own_interval_expected_error_and_plot() {
    let (mut chance, rows) = (Chance::new(6), 1500);
    let units = [("pressure", [1005.0, 0.3], 3), ("flow", [5000.0, 900.0], 0), ("uv", [0.0, 1e-4], 7)];
    let columns = units.map(|(name, unit, decimals)| Column::sensor(name, unit, decimals, rows, &mut chance));
    let run = Run::of(&columns, Rows::Hours, "");
    let report = String::from_utf8(run.sandbox.read("work/eval/report.html")).unwrap();
    for column in &columns {
        assert!(
            run.over_linear(column, rows) < 1.0 && (0.84..0.96).contains(&run.coverage(column)),
            "{}",
            run.coverage(column)
        );
        assert_expected_is_true(&run, column, 1.25);
        assert!(run.printed.lines().any(|line| line.trim_start().starts_with(&column.name)), "{}", run.printed);
        assert!(report.contains(&format!("column {}", column.name)));
    }
    run.assert_tells(&["expected RMSE", "linear"]);
}

#[test]
fn an_empty_column_stays_empty_and_moves_nothing() {
    let mut columns = sensors(&mut Chance::new(7));
    let without = Run::of(&columns, Rows::Hours, "");
    columns.insert(1, Column::new("snow", 0, [0.0; ROWS], vec![true; ROWS]));
    let with = Run::of(&columns, Rows::Hours, "");
    with.assert_tells(&["warning: `snow` has no value, and stays empty"]);
    assert!(["out.csv", "sd.csv"].iter().all(|file| with.fields(file, "snow").iter().all(String::is_empty)));
    for column in columns.iter().filter(|own| own.name != "snow") {
        assert_eq!((with.values(column), with.expected(column)), (without.values(column), without.expected(column)));
    }
}

#[test]
fn a_series_that_one_id_lacks_stays_empty() {
    let mut chance = Chance::new(8);
    let mut columns = sensors(&mut chance);
    columns[1].is_gap[100..200].fill(true);
    let run = Run::of(&columns, Rows::Ids(100), "");
    run.assert_tells(&["`b` of `S1` has no value"]);
    assert!(run.values(&columns[1]).iter().enumerate().all(|(row, value)| value.is_nan() == (100..200).contains(&row)));
}

#[test]
fn a_missing_end_is_validated_by_hiding_an_end() {
    let mut chance = Chance::new(9);
    let mut columns = sensors(&mut chance);
    for column in &mut columns {
        let wander = chance.drift(ROWS, 0.99);
        (0..ROWS).for_each(|row| column.truth[row] += 0.1 * row as f64 + 3.0 * wander[row]);
        column.is_gap = (0..ROWS).map(|row| row >= 240).collect();
    }
    let run = Run::of(&columns, Rows::Hours, "");
    let pooled = |error: &dyn Fn(&Column) -> f64| super::rms(columns.iter().map(error));
    let ratio = pooled(&|own| run.expected(own)) / pooled(&|own| own.rmse(&run.values(own)));
    assert!((0.6..1.7).contains(&ratio), "{ratio}");
    run.assert_tells(&["Before a series' first value or after its last: 180 of them"]);
}

#[test]
fn a_matrix_of_mixed_units_is_a_table() {
    let (mut chance, sandbox) = (Chance::new(10), crate::sandbox::Sandbox::new());
    let columns = [[1e9, 5.0], [0.0, 1e-3], [40.0, 5.0]].map(|unit| Column::sensor("", unit, 6, ROWS, &mut chance));
    let cell = |k: usize| if columns[k % 3].is_gap[k / 3] { f64::NAN } else { columns[k % 3].truth[k / 3] };
    super::rasters::write_npy(&sandbox, "in.npy", &[ROWS, 3], (0..3 * ROWS).map(cell));
    sandbox.run("complete in.npy -o out.npy");
    let filled = super::rasters::read_npy(&sandbox, "out.npy");
    sandbox.fails("complete in.npy -o out.npy --categorical 2", 2, &["`2` has more than 256 different values"]);
    for (k, column) in columns.iter().enumerate() {
        let own: Vec<f64> = filled[k..].iter().step_by(3).copied().collect();
        assert!(column.rmse(&own) < 1.05 * column.rmse(&column.linear(ROWS)), "{k}");
    }
}

#[test]
fn a_column_without_gaps_is_not_hidden_from_those_that_follow_from_it() {
    let mut chance = Chance::new(11);
    let size = Column::new("size", 3, chance.drift(ROWS, 0.0), vec![false; ROWS]);
    let prices: Vec<f64> = size.truth.iter().map(|size| 900.0 * size + 10.0 * chance.normal()).collect();
    let columns = [size, Column::new("price", 1, prices, chance.gaps(ROWS, 0.2))];
    assert_expected_is_true(&Run::of(&columns, Rows::Records, "--wide"), &columns[1], 1.4);
}
