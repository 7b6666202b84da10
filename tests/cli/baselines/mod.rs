//! The paper's comparison methods, and its experiments as pipelines.

use crate::sandbox::Sandbox;

const METHODS: [&str; 6] = ["geomcg", "altmin", "tfai", "halrtc", "ghoi", "rubik"];

/// A sandbox whose `data` is about half of a small tensor of rank 2, with exact `features` for its first mode.
fn with_tucker(shape: &str, oversampling: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("synth tucker --shape {shape} --rank 2 --oversampling {oversampling} --seed 1 -o data"));
    sandbox.run("features table data --mode mode1 -o features");
    sandbox
}

/// A sandbox whose `data` is most of a sum of two non-negative outer products. Test cells fill the
/// last ids of mode `a` if `cold`, and `features` hold that mode's two curves.
fn with_positive_components(cold: bool) -> Sandbox {
    let curves = |index: usize| [1.0 + (index as f64 / 20.0).sin(), (index as f64 / 30.0).powi(2)];
    let mut files = ["a,b,c,v\n".to_owned(), "a,b,c,v\n".to_owned()];
    for cell in 0..60 * 7 * 8 {
        let (a, b, c) = (cell / 56, cell / 8 % 7, cell % 8);
        let value = curves(a)[0] * (1 + b) as f64 * (1 + c % 3) as f64 + curves(a)[1] * (b % 2 * c * 4) as f64;
        let is_test = if cold { a % 10 == 5 } else { (cell * 7919 + cell * cell / 13) % 10 < 2 };
        files[usize::from(is_test)] += &format!("a{a},b{b},c{c},{value}\n");
    }
    let sandbox = Sandbox::new();
    sandbox.write("train.csv", &files[0]);
    sandbox.write("test.csv", &files[1]);
    sandbox.write("a.csv", (0..60).map(|a| format!("a{a},{},{}\n", curves(a)[0], curves(a)[1])).collect::<String>());
    sandbox.run("ingest table train.csv --test test.csv --mode a --mode b --mode c --value v -o data");
    sandbox.run("features table data --mode a --from a.csv -o features");
    sandbox
}

/// The test error of a solve with `flags`, relative to the values.
fn error(sandbox: &Sandbox, flags: &str) -> f64 {
    sandbox.run(&format!("solve data features --rank 2 {flags} -o model"));
    sandbox.json("eval data model --json")["nrmse"].as_f64().unwrap()
}

#[test]
fn rubik_recovers_non_negative_components() {
    let sandbox = with_positive_components(false);
    let error = error(&sandbox, "--method rubik");
    assert!(error < 0.01, "{error}");
    // ⌈(2·75 + 8) / 75⌉ components, and the bias.
    assert_eq!(sandbox.manifest("model")["summary"]["rank"], serde_json::json!([4, 4, 4]));
    assert!(
        (0..4)
            .all(|k| sandbox.numbers("model/factors/b.parquet", &format!("c{k}")).iter().all(|&value| value >= -1e-6))
    );
}

#[test]
fn the_graph_of_tfai_places_ids_without_entries() {
    let sandbox = with_positive_components(true);
    let [with, without] = ["", "--alpha 0"].map(|alpha| error(&sandbox, &format!("--method tfai {alpha}")));
    assert!(with < 0.25 * without, "{with} with features, {without} without");
}

#[test]
fn the_guide_of_rubik_draws_the_first_component_to_the_first_feature() {
    let sandbox = with_positive_components(false);
    let guide = sandbox.numbers("features/basis.parquet", "c0");
    let [free, guided] = [0.0, 1e5].map(|alpha| {
        error(&sandbox, &format!("--method rubik --alpha {alpha}"));
        let column = sandbox.numbers("model/factors/a.parquet", "c0");
        let distance = |sign: f64| {
            column.iter().zip(&guide).map(|(own, guide)| (own - (sign * guide).max(0.0)).powi(2)).sum::<f64>()
        };
        distance(1.0).min(distance(-1.0))
    });
    assert!(guided < 0.01 * free, "{guided} with the guide, {free} without");
}

#[test]
fn rubik_starts_at_the_mean_of_the_values() {
    let sandbox = with_tucker("20,18,16", 25);
    let error = error(&sandbox, "--method rubik --max-iter 0");
    assert!((error - 1.0).abs() < 0.02, "{error}");
}

#[test]
fn methods_that_use_no_features_give_the_same_model_without_them() {
    let sandbox = with_tucker("20,18,16", 5);
    for method in ["ftc", "geomcg", "altmin", "ghoi", "halrtc", "cgsi --alpha 0", "tfai --alpha 0"] {
        let [with, without] = ["features", ""].map(|features| {
            sandbox.run(&format!("solve data {features} --plain --rank 2 --max-iter 3 --method {method} -o model"));
            sandbox.read("model/core.parquet")
        });
        assert!(with == without, "{method}");
    }
}

#[test]
fn a_tuned_weight_beats_the_default_and_gives_the_same_model_as_a_flag() {
    let sandbox = Sandbox::new();
    sandbox.run("synth tucker --shape 20,18,16 --rank 2 --oversampling 15 --feature-noise 0.5 -o data");
    sandbox.run("features table data --mode mode1 -o features");
    for (method, flag) in [("cgsi", "alpha"), ("tfai", "alpha"), ("altmin", "ridge"), ("ghoi", "shrink")] {
        let plain = format!("--plain --method {method}");
        let [default, tuned] = ["", "--tune"].map(|tune| error(&sandbox, &format!("{plain} {tune}")));
        let (fit, core) = (sandbox.manifest("model")["summary"]["fit"].clone(), sandbox.read("model/core.parquet"));
        let chosen: Vec<_> = fit["search"].as_array().unwrap().iter().filter(|row| row["chosen"] == true).collect();
        assert!(tuned < 0.7 * default && chosen.len() == 1, "{method}: {tuned} against {default}\n{fit}");
        // A weight that is given is kept.
        error(&sandbox, &format!("{plain} --tune --{flag} {}", chosen[0][flag]));
        assert!(sandbox.read("model/core.parquet") == core, "{method}");
        assert!(sandbox.manifest("model")["summary"]["fit"]["search"].is_null(), "{method}");
    }
}

#[test]
fn tuning_never_sees_a_test_value() {
    let sandbox = with_positive_components(false);
    let solve = || {
        sandbox.run("ingest table train.csv --test test.csv --mode a --mode b --mode c --value v -o data");
        sandbox.run("solve data --method altmin --tune --monitor --rank 2 --max-iter 10 -o model");
        (sandbox.manifest("model")["summary"]["fit"].clone(), sandbox.read("model/core.parquet"))
    };
    let before = solve();
    sandbox.shell("sed -i '2,$s/[^,]*$/99/' test.csv");
    assert!(solve() == before && before.0["search"].is_array());
}

#[test]
fn the_trace_norm_of_ghoi_shrinks_the_core_as_far_as_nothing() {
    let sandbox = with_tucker("20,18,16", 25);
    let [free, shrunk, emptied] = [0.0, 0.03, 0.5].map(|weight| {
        sandbox.run(&format!("solve data --method ghoi --plain --rank 2 --shrink {weight} -o model"));
        sandbox.numbers("model/core.parquet", "value").iter().map(|value| value * value).sum::<f64>()
    });
    assert!((0.5..0.95).contains(&(shrunk / free)) && emptied < 1e-9 * free, "{free}, {shrunk}, {emptied}");
}

#[test]
fn baselines_start_where_cgsi_or_ftc_does_and_lower_their_cost_alike_on_any_threads() {
    let sandbox = with_tucker("40,30,20", 60);
    let solve = |method: &str, threads: u32| {
        sandbox.run(&format!(
            "solve data features --plain --rank 2 --method {method} --max-iter 6 --threads {threads} --force -o model"
        ));
        (sandbox.numbers("model/trace.parquet", "train_rmse"), sandbox.read("model/core.parquet"))
    };
    let [guided, free] = ["cgsi", "ftc"].map(|method| solve(method, 1).0[0]);
    for method in METHODS {
        let (errors, core) = solve(method, 1);
        assert!(solve(method, 3).1 == core, "{method}");
        let start = if method == "tfai" { guided } else { free };
        // Rubik has its own start, and cannot fit values of both signs.
        assert!(method == "rubik" || (errors[0] / start - 1.0).abs() < 1e-12 && errors[6] < errors[0], "{method}");
    }
}

#[test]
fn constant_values_and_a_mode_of_one_id_give_finite_models() {
    let sandbox = Sandbox::new();
    for value in [0, 3] {
        sandbox
            .write("flat.tns", (0..12).map(|k| format!("{} {} 1 {value}\n", 1 + k / 3, 1 + k % 3)).collect::<String>());
        sandbox.run("ingest tns flat.tns --split none -o data");
        for method in METHODS {
            sandbox.run(&format!("solve data --method {method} --max-iter 40 -o model"));
            let errors = sandbox.numbers("model/trace.parquet", "train_rmse");
            assert!(errors[errors.len() - 1] < 0.1, "{method} on {value}: {errors:?}");
        }
    }
}

#[test]
fn what_a_baseline_cannot_do_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.run("synth tucker --shape 900,900,900 --rank 2 -o data");
    sandbox.fails("solve data --method halrtc -o model", 5, &["dense", "729000000 cells"]);
    sandbox.fails("solve data --method geomcg --alpha 1 -o model", 2, &["geomcg", "--alpha"]);
    sandbox.fails("solve data --method bayes --tune -o model", 2, &["bayes", "--tune"]);
    sandbox.run("synth tucker --shape 100,100,100 --rank 2 -o data");
    sandbox.fails("solve data --method halrtc --max-memory 0.05 -o model", 5, &["dense", "GB"]);
}

/// Runs `paper/<name>` for two iterations a solve, and checks for a score of each of `runs` and for charts.
#[track_caller]
fn assert_pipeline_reports(sandbox: &Sandbox, name: &str, settings: &str, runs: usize) {
    sandbox.run(&format!("run paper/{name} --set max-iter=2 {settings} --out {name}"));
    let errors = sandbox.numbers(&format!("{name}/results/results.parquet"), "rmse");
    assert!(errors.len() == runs && errors.iter().all(|error| error.is_finite()), "{name}: {errors:?}");
    assert!(String::from_utf8(sandbox.read(&format!("{name}/results/report.html"))).unwrap().contains("<svg"));
}

#[test]
fn the_simulations_end_in_a_table_and_charts() {
    let sandbox = Sandbox::new();
    let cases = [
        ("sampling", "oversampling=1"),
        ("feature-noise", "feature-noise=0.01"),
        ("irrelevant", "irrelevant=5"),
        ("sample-noise", "noise=0.01"),
    ];
    for (name, case) in cases {
        assert_pipeline_reports(&sandbox, name, &format!("--set shape=12,11,10 --set rank=2 --set {case}"), 8);
    }
}

#[test]
fn the_experiments_on_ratings_end_in_a_table_and_charts() {
    let sandbox = Sandbox::new();
    sandbox.run("synth movielens --users 40 --movies 60 --ratings 800 -o source");
    assert_pipeline_reports(&sandbox, "ranks", "--set data=source --set rank=2", 6);
    assert_pipeline_reports(&sandbox, "training-share", "--set data=source --set rank=2 --set held-out=0.9", 6);
    assert_pipeline_reports(&sandbox, "alpha", "--set data=source --set rank=2", 7);
}

#[test]
fn the_experiment_on_cubes_ends_in_a_table_and_recovered_bands() {
    let sandbox = Sandbox::new();
    crate::features::write_cube(&sandbox, |_| false);
    assert_pipeline_reports(&sandbox, "hyperspectral", "--set data=cube.npy --set rank=2 --set oversampling=5", 8);
    assert!(String::from_utf8(sandbox.read("hyperspectral/results/report.html")).unwrap().contains("Recovered bands"));
}
