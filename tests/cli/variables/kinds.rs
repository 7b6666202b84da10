//! Each kind of variable gets values that it could have.

use super::{Chance, Column, Rows, Run, csv, hour};

const ROWS: usize = 300;

#[test]
fn rain_is_never_negative_beside_frost_and_a_constant_stays_one_under_any_method() {
    let mut chance = Chance::new(1);
    let rain = chance.drift(ROWS, 0.7).into_iter().map(|own| (own - 0.8).max(0.0));
    let damp = chance.weather(ROWS).into_iter().map(|own| (95.0 + 10.0 * own).min(100.0));
    let columns = [
        Column::sensor("frost", [-5.0, 4.0], 2, ROWS, &mut chance),
        Column::new("rain", 2, rain, chance.gaps(ROWS, 0.15)),
        Column::new("setpoint", 2, [7.25; ROWS], chance.gaps(ROWS, 0.1)),
        Column::new("humidity", 1, damp, chance.gaps(ROWS, 0.15)),
    ];
    for method in ["auto", "kriging", "bayes"] {
        let run = Run::of(&columns, Rows::Hours, &format!("--method {method}"));
        assert!(run.values(&columns[1]).iter().all(|&rain| rain >= 0.0), "{method}");
        assert!(run.fields("out.csv", "setpoint").iter().all(|field| field == "7.25"), "{method}");
        assert!(run.values(&columns[3]).iter().all(|&share| share <= 100.0), "{method}");
    }
}

#[test]
fn a_constant_is_copied_as_text_and_the_summary_names_what_added_rows_copy() {
    let flow = Chance::new(2).weather(100);
    let row = |step: usize| format!("RIV,04217300,{},{:.0},checked\n", hour(step), 300.0 + 50.0 * flow[step]);
    let rows: String = (0..100).filter(|step| step % 9 != 4).map(row).collect();
    let run = Run::of_text(&format!("office,gauge,time,flow,status\n{rows}"), "");
    assert_eq!(run.fields("out.csv", "gauge"), ["04217300"; 100]);
    run.assert_tells(&["Copied into the added rows: `office`, `gauge`, `status`"]);
    assert!(!run.said.contains("--missing"), "{}", run.said);
}

#[test]
fn each_column_keeps_its_decimals() {
    let mut chance = Chance::new(3);
    let columns = [("visitors", 0), ("temp", 1), ("takings", 2)]
        .map(|(name, decimals)| Column::sensor(name, [40.0, 8.0], decimals, ROWS, &mut chance));
    let run = Run::of(&columns, Rows::Hours, "");
    for Column { name, decimals, .. } in &columns {
        assert!(
            run.fields("out.csv", name)
                .iter()
                .all(|field| field.split_once('.').map_or(0, |own| own.1.len()) == *decimals),
            "{name}"
        );
    }
}

#[test]
fn angles_go_round_the_circle_if_named_so_or_by_a_flag() {
    let mut chance = Chance::new(4);
    let north = chance.drift(ROWS, 0.95).into_iter().map(|own| (30.0 * own).round().rem_euclid(360.0));
    let mut columns =
        [Column::new("", 0, north, chance.gaps(ROWS, 0.15)), Column::sensor("speed", [5.0, 1.0], 1, ROWS, &mut chance)];
    for (name, flags) in [("wind_direction_deg", ""), ("vane", "--angle vane")] {
        columns[0].name = name.to_owned();
        let values = Run::of(&columns, Rows::Hours, flags).values(&columns[0]);
        let error = |row: usize| ((values[row] - columns[0].truth[row] + 180.0).rem_euclid(360.0) - 180.0).abs();
        assert!(columns[0].gaps().all(|row| error(row) < 30.0 && (0.0..=360.0).contains(&values[row])), "{name}");
    }
}

/// The share of the gaps of `column` that get their true value.
fn hits(run: &Run, column: &Column) -> f64 {
    let values = run.values(column);
    column.gaps().filter(|&row| values[row] == column.truth[row]).count() as f64 / column.gaps().count() as f64
}

#[test]
fn counts_stay_whole_and_codes_get_a_value_that_occurs() {
    let mut chance = Chance::new(5);
    let size: Vec<f64> = (0..ROWS).map(|_| chance.normal()).collect();
    let mut column = |name: &str, decimals: usize, value: &dyn Fn(f64) -> f64| {
        let values: Vec<f64> = size.iter().map(|size| value(size + 0.2 * chance.normal())).collect();
        Column::new(name, decimals, values, chance.gaps(ROWS, 0.1))
    };
    let columns = [
        column("area", 1, &|size| 100.0 + 20.0 * size),
        column("rooms", 0, &|size| (3.0 + size).clamp(1.0, 6.0)),
        column("garage", 0, &|size| f64::from(size > 0.0)),
        column("heating", 0, &|size| [20.0, 90.0, 10.0][usize::from(size > -0.5) + usize::from(size > 0.5)]),
        column("tariff", 2, &|size| [0.25, 0.75, 0.5][usize::from(size > -0.7) + usize::from(size > 0.3)]),
    ];
    let run = Run::of(&columns, Rows::Records, "--categorical tariff");
    for column in &columns[1..] {
        assert!(run.values(column).iter().all(|value| column.truth.contains(value)), "{}", column.name);
        assert!(hits(&run, column) > 0.6, "{}: {}", column.name, hits(&run, column));
    }
    assert_eq!(["rooms", "heating", "tariff"].map(|name| run.record(name)["kind"] == "category")[1..], [true; 2]);
}

fn squashes() -> [Column; 3] {
    let mut chance = Chance::new(6);
    let kinds: Vec<f64> = (0..ROWS).map(|_| chance.below(3) as f64).collect();
    let mut measure = |name: &str, means: [f64; 3], noise: f64| {
        let values: Vec<f64> = kinds.iter().map(|&kind| means[kind as usize] + noise * chance.normal()).collect();
        Column::new(name, 1, values, chance.gaps(ROWS, 0.1))
    };
    let (length, mass) = (measure("length", [40.0, 60.0, 50.0], 2.0), measure("mass", [300.0, 320.0, 500.0], 40.0));
    [
        Column { words: &["amber", "none", "russet"], ..Column::new("variety", 0, kinds, chance.gaps(ROWS, 0.15)) },
        length,
        mass,
    ]
}

#[test]
fn words_are_filled_with_no_flag_and_help_to_fill_the_numbers() {
    let columns = squashes();
    let (run, without) = (
        Run::of(&columns, Rows::Records, "--filled marks.parquet"),
        Run::of(&columns, Rows::Records, "--wide --except variety"),
    );
    assert!(hits(&run, &columns[0]) > 0.85, "{}", hits(&run, &columns[0]));
    let [own, other] = [&run, &without].map(|run| columns[1].rmse(&run.values(&columns[1])));
    assert!(own < 0.7 * other, "{own} {other}");
    run.assert_tells(&["--categorical `variety`", "category", "% wrong"]);
    let chances = run.numbers("sd.csv", "variety");
    assert!((0..ROWS).all(|row| (chances[row] > 0.0) == columns[0].is_gap[row] && chances[row] <= 1.0));

    run.sandbox.run("complete in.csv -o out.parquet --work work");
    run.sandbox.run("fill work/data work/model -o whole.csv");
    assert_eq!(run.sandbox.texts("out.parquet", "variety"), run.fields("out.csv", "variety"));
    assert_eq!(run.fields("whole.csv", "variety"), run.fields("out.csv", "variety"));
}

#[test]
fn a_stored_model_of_records_fills_a_new_row() {
    let run = Run::of(&squashes(), Rows::Records, "");
    run.sandbox.write("past.csv", "row,column,value\nnew,length,60.5\n");
    run.sandbox.run("recommend work/data work/model --history past.csv -o new.csv");
    let predictions = run.numbers("new.csv", "prediction");
    assert!((predictions[0] - 320.0).abs() < 30.0 && predictions[1] == 1.0, "{predictions:?}");
}

#[test]
fn a_kind_for_no_column_of_values_or_with_too_many_classes_is_refused() {
    let sandbox = crate::sandbox::Sandbox::new();
    let columns = [Column::sensor("a", [0.0, 1.0], 6, ROWS, &mut Chance::new(7))];
    sandbox.write("in.csv", csv(&columns, Rows::Hours));
    sandbox.fails("complete in.csv -o out.csv --wide --time time --angle time", 2, &["`time` is none"]);
    sandbox.write("words.csv", csv(&squashes(), Rows::Records));
    sandbox.fails(
        "complete words.csv -o out.csv --categorical variety --method halrtc",
        2,
        &["cannot keep", "--method auto"],
    );
    sandbox.fails("complete in.csv -o out.csv --categorical a", 2, &["`a` has more than 256 different values"]);
}
