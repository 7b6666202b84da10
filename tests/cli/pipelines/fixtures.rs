//! Artifacts of each format version, which every later release must open. The scripts in `tests/fixtures` made them.

use std::time::{Duration, SystemTime};

use tcsi::Coordinate::{Id, Time};

use super::listing;
use crate::sandbox::Sandbox;

/// A sandbox in which `old` is a copy of the fixtures.
fn with_fixtures() -> Sandbox {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures"), sandbox.path("kept")).unwrap();
    sandbox.shell("cp -R kept/format-1 old");
    sandbox
}

fn models(sandbox: &Sandbox) -> Vec<String> {
    let is_model = |name: &String| name.starts_with("model") && !name.ends_with(".csv");
    let models: Vec<String> = listing(sandbox, "old").into_iter().filter(is_model).collect();
    assert!(!models.is_empty());
    models
}

fn rows(csv: &[u8]) -> Vec<Vec<String>> {
    String::from_utf8_lossy(csv).lines().map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

/// Equal texts, or numbers that differ by no more than another CPU's rounding.
fn agree(first: &str, second: &str) -> bool {
    first == second || matches!((first.parse::<f64>(), second.parse::<f64>()), (Ok(a), Ok(b)) if (a - b).abs() < 1e-6)
}

/// Checks that `predict` with these `arguments` gives what the file `stored` holds.
#[track_caller]
fn predicts_as_stored(sandbox: &Sandbox, arguments: &str, stored: &str) {
    let stored = rows(&sandbox.read(stored)).concat();
    let predicted = rows(sandbox.run(&format!("predict {arguments}")).as_bytes()).concat();
    assert_eq!(stored.len(), predicted.len());
    assert!(stored.iter().zip(&predicted).all(|(old, new)| agree(old, new)), "{stored:?}\n{predicted:?}");
}

#[test]
fn an_artifact_of_each_kind_opens_and_serves_as_input() {
    let sandbox = with_fixtures();
    for kind in ["source", "dataset", "features", "model", "evaluation"] {
        let manifest = sandbox.json(&format!("inspect old/{kind} --json"));
        assert!(manifest["kind"] == kind && manifest["format_version"] == 1, "{manifest}");
    }
    sandbox.run("ingest movielens old/source -o dataset");
    sandbox.run("features text old/dataset --mode movie -o features");
    sandbox.run("solve old/dataset old/features --plain --rank 2,2,1 --max-iter 2 -o model");
    let stored: serde_json::Value = serde_json::from_slice(&sandbox.read("old/evaluation/metrics.json")).unwrap();
    let scores = sandbox.json("eval old/dataset old/model --json");
    for figure in ["rmse", "mae", "count"] {
        assert!(agree(&stored[figure].to_string(), &scores[figure].to_string()), "{stored}\n{scores}");
    }
}

#[test]
fn each_model_predicts_what_it_did_when_it_was_made() {
    let sandbox = with_fixtures();
    for model in models(&sandbox) {
        predicts_as_stored(&sandbox, &format!("old/{model} --cells old/cells.csv"), &format!("old/{model}.csv"));
    }
}

#[test]
fn each_model_of_format_2_predicts_what_it_did_and_its_dataset_serves_as_input() {
    let sandbox = with_fixtures();
    sandbox.shell("cp -R kept/format-2 new");
    for (model, cells) in [("model-kriging", "new"), ("model-log", "new"), ("model-ranking", "old")] {
        assert_eq!(sandbox.json(&format!("inspect new/{model} --json"))["format_version"], 2);
        predicts_as_stored(&sandbox, &format!("new/{model} --cells {cells}/cells.csv"), &format!("new/{model}.csv"));
    }
    assert!(sandbox.json("eval new/readings new/model-kriging --json")["nrmse"].as_f64().unwrap() < 0.1);
    assert_eq!(sandbox.run("recommend old/dataset new/model-ranking --for user=1 --top 3").lines().count(), 4);
    sandbox.run("solve new/readings --rank 1 --max-iter 2 -o model");
}

#[test]
fn models_with_new_ids_predict_what_they_did_and_their_features_serve_as_input() {
    let sandbox = with_fixtures();
    sandbox.shell("cp -R kept/format-3/. .");
    for method in ["bayes", "kriging", "ranking"] {
        predicts_as_stored(
            &sandbox,
            &format!("model-{method} --cells cells.csv --new item=late.csv"),
            &format!("model-{method}.csv"),
        );
        tcsi::Model::open(sandbox.path(format!("earlier-{method}"))).unwrap().save(sandbox.path("saved")).unwrap();
        for model in [&format!("earlier-{method}"), "saved"] {
            predicts_as_stored(&sandbox, &format!("{model} --cells cells.csv"), &format!("earlier-{method}.csv"));
        }
    }
    for name in ["dataset", "features", "model-kriging", "model-ranking"] {
        assert_eq!(sandbox.json(&format!("inspect {name} --json"))["format_version"], 3);
    }
    for method in ["bayes", "kriging"] {
        assert!(sandbox.run(&format!("recommend earlier-dataset earlier-{method} --max-count 0")).contains("0,1,16,"));
        assert_eq!(
            sandbox.run(&format!("similar earlier-dataset earlier-{method} --to item=0 --top 3")).lines().count(),
            4
        );
    }
    for inputs in ["dataset features", "earlier-dataset earlier-features"] {
        sandbox.run(&format!("solve {inputs} --method kriging -o model"));
        let predicted = rows(sandbox.run_with_input("predict model --cells -", "user,item\n0,16\n").as_bytes());
        assert!((predicted[1][2].parse::<f64>().unwrap() - 3.9).abs() < 0.15, "{inputs}: {predicted:?}");
    }
}

#[test]
fn models_of_variables_fill_series_and_new_records_as_they_did() {
    let sandbox = with_fixtures();
    sandbox.shell("cp -R kept/format-3/. .");
    predicts_as_stored(&sandbox, "variables-series --cells series-cells.csv", "variables-series.csv");
    let listed = rows(sandbox.run("recommend records variables-records --history records-past.csv").as_bytes());
    assert_eq!(listed[1][..4], rows(&sandbox.read("variables-records.csv"))[1][..4]);
    sandbox.run("solve series --method autoregression -o model");
    assert_eq!(
        sandbox.manifest("model")["summary"]["variables"]["each"][2]["words"],
        serde_json::json!(["high", "low"])
    );
}

#[test]
fn the_library_predicts_by_ids_what_the_command_does() {
    let sandbox = with_fixtures();
    for name in models(&sandbox) {
        let model = tcsi::Model::open(sandbox.path(format!("old/{name}"))).unwrap();
        let stored = rows(&sandbox.read(&format!("old/{name}.csv")));
        let lower = stored[0].iter().position(|column| column == "lower");
        for row in &stored[1..] {
            let time = SystemTime::UNIX_EPOCH + Duration::from_secs(row[2].parse().unwrap());
            let prediction = model.predict(&[[Id(&row[0]), Id(&row[1]), Time(time)]]).unwrap()[0];
            assert!(agree(&prediction.value.to_string(), &row[3]), "{prediction:?} {row:?}");
            assert_eq!(prediction.cold.to_string(), row[4]);
            let bound = prediction.interval.map(|(lower, _)| lower.to_string()).unwrap_or_default();
            assert!(agree(&bound, lower.map_or("", |column| &row[column])), "{prediction:?} {row:?}");
        }
        assert_eq!(model.predict(&[[Id("1"), Id("1")]]).unwrap_err().exit_status(), 2);
        assert_eq!(model.predict(&[[Id("1"); 3]]).unwrap_err().exit_status(), 2);
    }
}
