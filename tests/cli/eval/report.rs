//! `report.html`, of one evaluation and of a sweep.

use super::FIXED;
use super::cubes::with_cube;
use super::ratings::Ratings;
use crate::sandbox::Sandbox;

const MARKUP: &str = r#"<script>'x'&"y"</script>"#;
const ESCAPED: &str = "&#60;script&#62;&#39;x&#39;&#38;&#34;y&#34;&#60;/script&#62;";

pub fn page(sandbox: &Sandbox, artifact: &str) -> String {
    String::from_utf8(sandbox.read(&format!("{artifact}/report.html"))).unwrap()
}

/// The heights of the points of each line in the chart with this `title`. The lines are in the
/// legend's order, and a larger error is higher.
fn lines(page: &str, title: &str) -> Vec<Vec<f64>> {
    let (_, chart) = page.split_once(&format!("<figcaption>{title}</figcaption>")).expect("the chart is there");
    let heights = |rest: &str| {
        let mut points: Vec<&str> = rest.split_once('"').unwrap().0.split(' ').collect();
        points.dedup();
        points.iter().map(|point| -point.split_once(',').unwrap().1.parse::<f64>().unwrap()).collect()
    };
    let paths: Vec<&str> = chart.split_once("</svg>").unwrap().0.split("points=\"").skip(1).collect();
    paths.into_iter().rev().map(heights).collect()
}

/// Holds `heights` to a rising straight-line function of `values`, within the drawing's rounding.
#[track_caller]
fn assert_drawn_to_scale(heights: &[f64], values: &[f64]) {
    assert_eq!(heights.len(), values.len());
    let span = |numbers: &[f64]| [f64::min, f64::max].map(|pick| numbers.iter().copied().reduce(pick).unwrap());
    let ([bottom, top], [least, most]) = (span(heights), span(values));
    assert!(top - bottom > 50.0, "{heights:?} do not fill the chart");
    for (height, value) in heights.iter().zip(values) {
        assert!(
            (bottom + (top - bottom) * (value - least) / (most - least) - height).abs() < 0.2,
            "{heights:?} {values:?}"
        );
    }
}

#[test]
fn the_page_shows_the_scores_and_the_trace_and_asks_for_no_other_file() {
    let sandbox = Ratings::solved_with(&format!("--rank 3,3,2 {FIXED} --monitor")).sandbox;
    let metrics = sandbox.json("eval data model --json -o scores");
    let page = page(&sandbox, "scores");
    for score in [&metrics["rmse"], &metrics["cold"]["offsets"]["mae"], &metrics["ranking"]["popularity"]["ndcg"]] {
        assert!(page.contains(&format!("<td>{:.4}</td>", score.as_f64().unwrap())), "{score}");
    }
    let traced = ["test_rmse", "train_rmse"].map(|column| sandbox.numbers("model/trace.parquet", column));
    assert_drawn_to_scale(&lines(&page, "Error").concat(), &traced.concat());
    assert_eq!(lines(&page, "By movie").len(), 2);
    assert!(page.contains(sandbox.manifest("model")["dataset"].as_str().unwrap()));
    assert!(["src=", "href=", "url(", "@import", "<script"].iter().all(|request| !page.contains(request)));
}

#[test]
fn names_from_the_users_files_stay_text_in_the_page() {
    let sandbox = Sandbox::new();
    let rows =
        (1..20).flat_map(|user| (0..user).map(move |item| format!("{MARKUP}{user}\ti{item}\t{}\n", user * item % 5)));
    sandbox.write("<b>.tsv", format!("{MARKUP}\titem\tstars\n{}", rows.collect::<String>()));
    sandbox.run(&format!("ingest table <b>.tsv --mode {MARKUP} --mode item --value stars -o data"));
    sandbox.run(&format!("solve data --rank 2,2 {FIXED} -o model"));
    sandbox.run("eval data model -o scores");
    let page = page(&sandbox, "scores");
    assert!(page.contains(&format!("<figcaption>By {ESCAPED}</figcaption>")) && page.contains("&#60;b&#62;.tsv"));
    assert!(!page.contains("<script") && !page.contains("<b>.tsv"));
}

#[test]
fn a_sweep_has_a_row_a_run_a_line_a_case_with_seeds_averaged_and_the_bands_side_by_side() {
    let sandbox = with_cube([12, 10, 8]);
    let pipeline = "
sweep:
  model: { rank-one: { rank: '1,1,1' }, rank-two: { rank: '2,2,2' } }
  share: [0.5, 0.3]
  seed: [1, 2]
parameters:
  rank:
stages:
  data:
    command: ingest cube
    options: { path: cube.npy, observed: '${share}' }
  model:
    command: solve
    reads: [data]
    options: { rank: '${rank}', shrink: 0.01, alpha: 0.1, offsets: true, max-iter: 5, seed: '${seed}' }
  eval:
    command: eval
    reads: [data, model]
";
    sandbox.write("sweep.yaml", pipeline);
    let table = sandbox.run("run sweep.yaml --out out");
    let file = "out/results/results.parquet";
    let [share, seed, nrmse] = ["share", "seed", "nrmse"].map(|column| sandbox.numbers(file, column));
    let model = sandbox.texts(file, "model");
    assert_eq!(nrmse.len(), 8);
    for run in 0..8 {
        let folder = format!("@model-{}@share-{}@seed-{}", model[run], share[run], seed[run]);
        assert_eq!(sandbox.numbers(&format!("out/eval{folder}/metrics.parquet"), "nrmse"), [nrmse[run]]);
        for (column, traced) in [("iterations", "iteration"), ("seconds", "seconds")] {
            let last = sandbox.numbers(&format!("out/model{folder}/trace.parquet"), traced).pop();
            assert_eq!(Some(sandbox.numbers(file, column)[run]), last);
        }
        assert!(table.contains(&format!("{:.4}", nrmse[run])), "{table}");
    }

    let page = page(&sandbox, "out/results");
    let points = [("rank-one", 0.3), ("rank-one", 0.5), ("rank-two", 0.3), ("rank-two", 0.5)];
    let means = points
        .map(|point| super::mean((0..8).filter(|&run| (&*model[run], share[run]) == point).map(|run| nrmse[run])));
    assert_drawn_to_scale(&lines(&page, "By share")[..2].concat(), &means);
    assert_eq!(lines(&page, "share 0.3").len(), 2);
    assert_eq!(page.matches(r#"alt="original; observed; model rank-one; model rank-two""#).count(), 2);
}
