//! Errors by group, ids that are worse than their own means, and values of any size.

use super::report::page;
use super::{FIXED, assert_close, mean, rmse};
use crate::sandbox::Sandbox;

/// Synthetic readings of 12 sensors on 40 days, each multiplied by its `unit`, and a model of them.
fn solved(unit: impl Fn(u32) -> f64, flags: &str) -> Sandbox {
    let row = |k: u32| {
        let (sensor, day) = (k / 40, k % 40);
        let value = 3.0 + (f64::from(day) / 5.0 + f64::from(sensor)).sin() + 0.1 * (12.9 * f64::from(k)).sin();
        format!("s{sensor},d{day},{:e}\n", unit(sensor) * value)
    };
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", format!("sensor,day,v\n{}", (0..480).map(row).collect::<String>()));
    sandbox.run("ingest table in.csv --mode sensor --mode day --value v -o data");
    sandbox.run(&format!("solve data {FIXED} {flags} -o model"));
    sandbox
}

#[test]
fn a_movie_counts_in_each_of_its_genres_and_long_lists_are_cut() {
    let sandbox = Sandbox::new();
    sandbox.run("synth movielens --users 60 --movies 50 --ratings 1200 -o source");
    sandbox.run("ingest movielens source --slices 2 -o data");
    sandbox.run(&format!("solve data --rank 2,2,1 {FIXED} -o model"));
    let metrics = sandbox.json("eval data model --by genre --by userId --json -o scores");
    let [ids, genres] = ["id", "genres"].map(|column| sandbox.texts("data/modes/movie.parquet", column));
    let [values, guesses] = ["value", "prediction"].map(|column| sandbox.numbers("scores/predictions.parquet", column));
    let movies = sandbox.texts("scores/predictions.parquet", "movie");
    let mut counted = 0;
    for row in metrics["by"][0]["rows"].as_array().unwrap().iter().filter(|row| row["group"] != "(none)") {
        let genres_of = |k: usize| genres[ids.iter().position(|id| *id == movies[k]).unwrap()].split('|');
        let own = (0..values.len()).filter(|&k| genres_of(k).any(|genre| row["group"] == genre));
        let pairs: Vec<_> = own.map(|k| (values[k], guesses[k])).collect();
        assert_eq!(row["count"], pairs.len());
        assert_close(row["rmse"].clone(), rmse(&pairs));
        assert_close(row["mae"].clone(), mean(pairs.iter().map(|(value, guess)| (value - guess).abs())));
        assert!(page(&sandbox, "scores").contains(&format!("<td>{:.4}</td>", rmse(&pairs))));
        counted += pairs.len();
    }
    assert!(counted > values.len());
    let text = sandbox.run("eval data model --by user");
    assert!(text.contains(&format!("25 of {} groups", metrics["by"][1]["groups"])), "{text}");
    sandbox.fails("eval data model --by colour", 2, &["`colour`", "movie.genres"]);
}

#[test]
fn a_sensor_that_is_worse_than_its_own_mean_is_named() {
    let mixed = solved(|sensor| if sensor == 7 { 1e-3 } else { 100.0 }, "--rank 1,1 --transform none");
    mixed.fails("eval data model", 0, &["worse than by their own mean", "`s7`"]);
    let found = &mixed.json("eval data model --json")["worse_than_own_mean"][0];
    assert_eq!((&found["mode"], &found["worst"][0]["group"]), (&"sensor".into(), &"s7".into()));
    let of_seven = |file: &str| {
        let rows = mixed.numbers(file, "sensor").into_iter().zip(mixed.numbers(file, "value"));
        let seven = mixed.texts("data/modes/sensor.parquet", "id").iter().position(|id| id == "s7").unwrap();
        rows.filter(|row| row.0 == seven as f64).map(|row| row.1).collect::<Vec<_>>()
    };
    let own = mean(of_seven("data/train.parquet"));
    let pairs: Vec<_> = of_seven("data/test.parquet").into_iter().map(|value| (value, own)).collect();
    assert_close(found["worst"][0]["own_mean_rmse"].clone(), rmse(&pairs));
    assert!(solved(|_| 100.0, "--rank 2,2").json("eval data model --json").get("worse_than_own_mean").is_none());
}

#[test]
fn every_score_scales_with_values_of_any_size() {
    let scores = |unit: f64| solved(|_| unit, "--rank 2,2").json("eval data model --by sensor --json");
    let plain = scores(1.0);
    for unit in [1e200, 1e-200] {
        let scaled = scores(unit);
        let errors =
            ["/rmse", "/mae", "/mean/rmse", "/difference/lower", "/history/0/rmse", "/by/0/rows/0/offsets_rmse"];
        for (score, unit) in errors.map(|score| (score, unit)).into_iter().chain([("/nrmse", 1.0)]) {
            let [found, expected] = [&scaled, &plain].map(|scores| scores.pointer(score).unwrap().as_f64().unwrap());
            assert!((found / unit / expected - 1.0).abs() < 1e-3, "{score}: {found} for {expected}");
        }
    }
}
