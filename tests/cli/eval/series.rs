//! The expected error, sample series and slices, and time that is folded in two.

use std::time::{Duration, UNIX_EPOCH};

use tcsi::{Coordinate, Model};

use super::FIXED;
use super::cubes::with_cube;
use super::report::page;
use crate::sandbox::Sandbox;

/// 2024-03-01, in seconds.
const START: u64 = 1_709_251_200;

/// Four days of synthetic hourly readings at three sites, each of which lacks some hours.
fn with_readings() -> Sandbox {
    let row = |k: u64| {
        let (site, hour) = (k / 96, k % 96);
        let value = (site + 2) as f64 * (10.0 + 4.0 * (hour as f64 * 0.2618).sin()) + 0.1 * (k as f64 * 12.9).sin();
        let time = jiff::Timestamp::from_second((START + 3600 * hour) as i64).unwrap();
        if (30 + 9 * site..36 + 9 * site).contains(&hour) {
            String::new()
        } else {
            format!("<s{site},{time},{value:.3}\n")
        }
    };
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", format!("site,when,level\n{}", (0..288).map(row).collect::<String>()));
    sandbox
}

#[test]
fn the_expected_error_stands_in_for_test_entries_and_the_report_draws_the_gaps() {
    let sandbox = with_readings();
    let output = sandbox.command("complete in.csv -o out.csv --work w --method kriging --quiet").output().unwrap();
    let [said, warned] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    let expected = &sandbox.manifest("w/model")["summary"]["expected"];
    let rmse = format!("{:.4}", expected["rmse"].as_f64().unwrap());
    assert!(
        said.contains(&format!("Expected error: RMSE {rmse}")) && !warned.contains("no test entries"),
        "{said}{warned}"
    );
    assert_eq!(warned.contains("no better"), expected["rmse"].as_f64() >= expected["interpolation_rmse"].as_f64());
    assert_eq!(&sandbox.json("eval w/data w/model --json")["expected"], expected);
    assert!(sandbox.run("eval w/data w/model").contains(&rmse));

    let page = page(&sandbox, "w/eval");
    assert!(page.contains(&format!("<div>Expected RMSE<b>{rmse}</b>")) && page.contains(r#"<tr class="chosen">"#));
    assert!(!page.contains("at rank") && !page.contains(r#"<p class="warning">"#));
    assert!(page.contains("<figcaption>site &#60;s1</figcaption>") && page.contains(">2024-03-02</text>"));
    assert_eq!(page.matches(r#"<path class="interval""#).count(), 3);
    // Six filled hours, and an observed one on either side.
    let filled = page.split_once(r#"<path class="filled" d=""#).unwrap().1.split_once('"').unwrap().0;
    assert_eq!(filled.matches(',').count(), 8, "{filled}");
}

#[test]
fn a_folded_time_is_one_timestamp_in_predictions_and_in_the_library() {
    let sandbox = with_readings();
    sandbox.run("ingest table in.csv --mode site --time when --value level --period 1d -o data");
    sandbox.run(&format!("solve data --rank 2,2,1 {FIXED} --transform none -o model"));
    sandbox.run("eval data model -o scores");
    assert_eq!(sandbox.manifest("model")["format_version"], 2);
    let (file, source) = ("scores/predictions.parquet", String::from_utf8(sandbox.read("in.csv")).unwrap());
    let model = Model::open(sandbox.path("model")).unwrap();
    let [sites, times] = [0, 1].map(|mode| sandbox.texts(file, model.modes()[mode]));
    let [values, predictions] = ["value", "prediction"].map(|column| sandbox.numbers(file, column));
    assert!(model.modes().len() == 2 && values.len() > 20);
    for k in 0..values.len() {
        assert!(source.contains(&format!("{},{},{:.3}\n", sites[k], times[k], values[k])), "{}", times[k]);
        let time = UNIX_EPOCH + Duration::from_secs(times[k].parse::<jiff::Timestamp>().unwrap().as_second() as u64);
        let found = model.predict(&[[Coordinate::Id(&sites[k]), Coordinate::Time(time)]]).unwrap();
        assert!((found[0].value - predictions[k]).abs() < 1e-9);
    }
}

#[test]
fn an_array_of_four_modes_is_drawn_in_slices() {
    let sandbox = with_cube([12, 10, 6]);
    let mut bytes = sandbox.read("cube.npy");
    let at = bytes.windows(14).position(|text| text == b"(12, 10, 6), }").unwrap();
    bytes[at..at + 14].copy_from_slice(b"(12,10,3,2), }");
    sandbox.write("cube.npy", bytes);
    sandbox.run("ingest cube cube.npy --observed 0.6 -o data");
    sandbox.run(&format!("solve data --rank 2,2,2,2 {FIXED} -o model"));
    sandbox.run("eval data model -o scores");
    assert!(page(&sandbox, "scores").contains("<h3>mode3 1, mode4 1</h3>"));
    let stored = crate::cubes::from_npy(&sandbox.read("cube.npy"));
    assert_eq!(
        sandbox.numbers("scores/band.parquet", "original"),
        Vec::from_iter(stored.into_iter().skip(3).step_by(6))
    );
}

#[test]
fn complete_warns_when_straight_lines_would_do_as_well() {
    let sandbox = Sandbox::new();
    let row = |step: u32| {
        // Level at both ends, and straight but for two corners.
        let field =
            |site: u32| if step % 23 == 9 + site { String::new() } else { (site + step.clamp(30, 60)).to_string() };
        format!("{},{},{}\n", 1_700_000_000 + 60 * step, field(0), field(5))
    };
    sandbox.write("in.csv", format!("time,a,b\n{}", (0..90).map(row).collect::<String>()));
    sandbox.fails("complete in.csv -o out.csv --method kriging --quiet", 0, &["no better than plain interpolation"]);
}
