//! Sweeps, and their table of results.

use super::{PIPELINE, listing, snapshot, stages_run, with_pipeline};
use crate::sandbox::Sandbox;

const RUN: &str = "run job.yaml --out out";
const TABLE: &str = "out/results/results.parquet";

fn sweeping(axes: &str) -> Sandbox {
    with_pipeline(&format!("sweep:\n{axes}\n{PIPELINE}"))
}

#[test]
fn runs_share_their_upstream_stages_and_each_row_is_what_a_single_run_scores() {
    let sandbox = sweeping("  dim: [2, 4]\n  alpha: [0.01, 10]");
    let ran = stages_run(&sandbox, RUN);
    let count = |stage: &str| ran.iter().filter(|name| name.starts_with(stage)).count();
    assert_eq!(["source", "data", "text", "model", "eval", "results"].map(count), [1, 1, 2, 4, 4, 1]);
    assert!(ran.contains(&"model@dim-4@alpha-0.01".to_owned()), "{ran:?}");

    let [dims, alphas, errors] = ["dim", "alpha", "rmse"].map(|column| sandbox.numbers(TABLE, column));
    assert_eq!((&dims[..], &alphas[..]), (&[2.0, 2.0, 4.0, 4.0][..], &[0.01, 10.0, 0.01, 10.0][..]));
    sandbox.write("single.yaml", PIPELINE);
    for ((dim, alpha), rmse) in dims.iter().zip(alphas).zip(errors) {
        assert_eq!(sandbox.json(&format!("run single.yaml --json --set dim={dim} --set alpha={alpha}"))["rmse"], rmse);
    }
}

#[test]
fn a_rerun_prints_the_table_without_rewriting_it_and_a_new_value_costs_one_run() {
    let sandbox = sweeping("  alpha: [0.01, 10]");
    let (table, before) = (sandbox.run(RUN), snapshot(&sandbox.path("out")));
    assert!(table.starts_with("alpha") && table.lines().count() == 3, "{table}");
    assert!(stages_run(&sandbox, RUN).is_empty());
    assert_eq!(snapshot(&sandbox.path("out")), before);
    assert_eq!(sandbox.run(RUN), table);
    assert!(sandbox.run(&format!("{RUN} --dry-run")).ends_with("results: up to date\n"));
    let ran = stages_run(&sandbox, &format!("{RUN} --set alpha=[0.01,1,10]"));
    assert_eq!(ran, ["model@alpha-1", "eval@alpha-1", "results"]);
}

#[test]
fn named_cases_tie_values_together_and_share_what_they_agree_on() {
    let sandbox = sweeping("  case:\n    usual: {}\n    firm: { alpha: 10 }\n    small/firm: { alpha: 10, dim: 2 }");
    let ran = stages_run(&sandbox, RUN);
    assert_eq!(ran.iter().filter(|name| name.starts_with("text")).count(), 2, "{ran:?}");
    assert_eq!(sandbox.texts(TABLE, "case"), ["usual", "firm", "small/firm"]);
    assert_eq!(sandbox.manifest("out/text@case-small_firm")["options"]["dim"], 2);

    let run = sandbox.json(&format!("{RUN} --json --set case=usual --set alpha=10"));
    assert_eq!(run["rmse"], sandbox.json("eval out/data out/model@case-firm --json")["rmse"]);
    sandbox.fails(&format!("{RUN} --set case=soft"), 2, &["unknown case `soft`"]);
}

#[test]
fn values_that_give_one_folder_name_keep_folders_of_their_own() {
    let sandbox = sweeping("  case: { a b: { dim: 1 }, a/b: { dim: 2 }, A_B: { dim: 3 } }");
    sandbox.run(&format!("{RUN} --stage text"));
    assert_eq!(listing(&sandbox, "out").iter().filter(|name| name.starts_with("text")).count(), 3);
}

#[test]
fn a_faulty_sweep_is_refused_before_any_run() {
    let faults = [
        ("  dim: [2,\n    many]", "line 3: invalid value 'many'"),
        ("  dim: [2, 2]", "line 2: `dim` takes the value 2 twice"),
        ("  dim: []", "line 2: the axis `dim` needs at least one value"),
        ("  case:\n    one: { alpah: 1 }", "line 3: no stage refers to `${alpah}`"),
        ("  dim: [1, 2]\n  case: { one: { dim: 3 } }", "line 3: `dim` is already swept"),
    ];
    for (axes, cause) in faults {
        let sandbox = sweeping(axes);
        sandbox.fails(RUN, 3, &[cause]);
        assert_eq!(listing(&sandbox, "."), ["job.yaml"]);
    }
}

#[test]
fn a_run_that_the_solver_refuses_is_reported_and_loses_no_other() {
    let sandbox = with_pipeline(&format!(
        "sweep:\n  memory: [1e-9, 1]\n{}",
        PIPELINE.replace("max-iter: 3", "max-iter: 3\n      max-memory: ${memory}")
    ));
    let printed = sandbox.run(RUN);
    assert!(printed.contains("no result from model@memory-1e-9: "), "{printed}");
    assert_eq!(sandbox.numbers(TABLE, "memory"), [1.0]);
    sandbox.fails(&format!("{RUN} --set memory=1e-9"), 5, &["model@memory-1e-9"]);
}

#[test]
fn a_run_ends_by_naming_its_report_beside_the_log() {
    let sandbox = Sandbox::new();
    let sweep = "paper/sampling --set shape=9,9,9 --set rank=2 --set max-iter=1 --set method=ftc --set oversampling=2";
    let single = "complete --set data=source/readings.csv --set method=ftc";
    sandbox.run("synth sensors --stations 3 --days 2 -o source");
    for (run, report) in [(sweep, "out/results/report.html"), (single, "out/eval/report.html")] {
        let log = sandbox.shell(&format!("tcsi run {run} --out out 2>&1 > printed"));
        assert!(log.ends_with(&format!("Report: {report}\n")) && sandbox.path(report).is_file(), "{log}");
        assert!(!String::from_utf8(sandbox.read("printed")).unwrap().contains("report.html"));
    }
}
