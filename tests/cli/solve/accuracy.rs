//! The scores of `docs/accuracy.md`, on real data.

use super::score;
use crate::sandbox::Sandbox;

/// Runs `pipeline` on a release's fixed split, and gives its scores.
fn on_split(pipeline: &str, release: &str, extension: &str) -> serde_json::Value {
    let (sandbox, split) = (Sandbox::with_real_data(), format!("real/splits/{release}"));
    sandbox.run(&format!("run {pipeline} --set data=real/{release} --set ratings={split}/train.{extension} --set test={split}/test.{extension} --out run"));
    serde_json::from_slice(&sandbox.read("run/eval/metrics.json")).unwrap()
}

#[track_caller]
fn assert_rmse(scores: &serde_json::Value, most: f64) {
    assert!(scores["rmse"].as_f64().unwrap() <= most, "{}", scores["rmse"]);
}

#[track_caller]
fn assert_calibrated(scores: &serde_json::Value) {
    assert!((0.87..=0.93).contains(&scores["coverage"].as_f64().unwrap()), "{}", scores["coverage"]);
    assert!((0.87..=0.93).contains(&scores["cold"]["coverage"].as_f64().unwrap()), "{}", scores["cold"]["coverage"]);
}

#[test]
#[ignore = "needs real data"]
fn the_papers_model_scores_under_0_93_through_a_shell_pipe() {
    let printed = Sandbox::with_real_data().shell(
        "tcsi ingest movielens real/ml-latest-small -o work/data | tcsi features text --mode movie -o work/text \
         | tcsi solve --plain --rank 4,4,4 --alpha 0.1 --max-iter 30 -o work/model | tcsi eval --json",
    );
    assert_rmse(&serde_json::from_str(&printed).unwrap(), 0.93);
}

#[test]
#[ignore = "needs real data"]
fn ml_latest_small_unaided() {
    assert_rmse(&on_split("movielens", "ml-latest-small", "csv"), 0.815);
}

#[test]
#[ignore = "needs real data"]
fn movietweetings_unaided_is_no_worse_than_offsets_alone() {
    assert_rmse(&on_split("movielens", "movietweetings-100k", "dat"), 1.507);
}

#[test]
#[ignore = "needs real data"]
fn indian_pines_unaided() {
    let sandbox = Sandbox::with_real_data();
    sandbox.run("run inpaint --set data=real/indian-pines/Indian_pines_corrected.npy --set oversampling=3 --out run");
    let nrmse = score(&sandbox, "run/data run/model", "nrmse");
    assert!(nrmse <= 0.071, "{nrmse}");
}

#[test]
#[ignore = "needs real data"]
fn ml_latest_small_sampled() {
    let scores = on_split("movielens-bayes", "ml-latest-small", "csv");
    assert_rmse(&scores, 0.781);
    assert_calibrated(&scores);
}

#[test]
#[ignore = "needs real data"]
fn movietweetings_sampled() {
    let scores = on_split("movielens-bayes", "movietweetings-100k", "dat");
    assert_rmse(&scores, 1.499);
    assert_calibrated(&scores);
}
