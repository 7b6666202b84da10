//! `--split new-ids`, and the scores of the ids that it holds out.

use std::collections::BTreeSet;

use super::*;

fn indices(sandbox: &Sandbox, file: &str, mode: &str) -> BTreeSet<u32> {
    sandbox.numbers(file, mode).into_iter().map(|index| index as u32).collect()
}

#[test]
fn whole_ids_are_held_out_and_folds_hold_each_out_once() {
    let (sandbox, ingest) = (with_ratings(), "ingest table in.csv --mode user item --value v");
    let held_out = |flags: &str| {
        sandbox.run(&format!("{ingest} --split new-ids --new-mode item {flags} -o data"));
        let [train, test] = ["train", "test"].map(|part| indices(&sandbox, &format!("data/{part}.parquet"), "item"));
        assert!(train.is_disjoint(&test) && train.len() + test.len() == 24);
        test
    };
    assert_eq!(held_out("--test-fraction 0.25").len(), 6);
    assert_ne!(held_out("--seed 1"), held_out("--seed 2"));
    let folds: Vec<u32> = (1..=5).flat_map(|fold| held_out(&format!("--folds 5 --fold {fold}"))).collect();
    assert_eq!((folds.len(), BTreeSet::from_iter(&folds).len()), (24, 24));
    for (flags, phrase) in [
        ("--split new-ids", "needs --new-mode"),
        ("--new-mode item", "needs --split new-ids"),
        ("--split new-ids --new-mode shop", "no mode `shop`"),
        ("--split new-ids --new-mode item --test-fraction 0.01", "none would be held out"),
        ("--split new-ids --new-mode item --test-fraction 0.99", "none would be left"),
    ] {
        sandbox.fails(&format!("{ingest} {flags} -o data"), 2, &[phrase]);
    }
}

#[test]
fn a_cube_holds_out_whole_positions() {
    let sandbox = Sandbox::new();
    sandbox.run("synth scene -o scene");
    sandbox.run("ingest cube scene/scene.npy --split new-ids --new-mode band --test-fraction 0.25 -o data");
    let [train, test] = ["train", "test"].map(|part| indices(&sandbox, &format!("data/{part}.parquet"), "band"));
    assert!(train.is_disjoint(&test) && train.len() == 3 * test.len(), "{train:?} {test:?}");
}

#[test]
fn eval_and_the_report_set_their_values_beside_those_without_features_and_solve_expects_as_much() {
    let sandbox = Sandbox::new();
    sandbox.run("synth sensors --stations 200 --days 2 -o source");
    sandbox.run("ingest table source/readings.csv --wide --across station --split new-ids --new-mode station -o data");
    sandbox.run("features table data --mode station --from source/places.csv -o places");
    sandbox.run("solve data places --method kriging -o model");
    let scores = sandbox.json("eval data model --json -o eval");
    let number =
        |path: &str| scores.pointer(path).and_then(|own| own.as_f64()).unwrap_or_else(|| panic!("{path}: {scores}"));
    assert!(number("/new_ids/station/ids") == 40.0 && number("/new_ids/station/rmse") == number("/rmse"));
    assert!(number("/rmse") < 0.2 * number("/new_ids/station/without_features/rmse"), "{scores}");
    assert!((number("/expected/rmse") / number("/rmse") - 1.0).abs() < 0.2, "{scores}");
    assert!((0.85..0.95).contains(&number("/new_ids/station/coverage")), "{scores}");
    assert!(String::from_utf8(sandbox.read("eval/report.html")).unwrap().contains("without features"));
}

#[test]
fn new_ids_are_like_the_busy_ones_unless_a_random_split_cuts_a_long_tail() {
    let sandbox = Sandbox::new();
    // Forty hits get 4 or so from everyone, and each of 800 rarities a 2 from someone.
    let hits = (0..2400).map(|k| format!("{},{},{:.2}", k / 40, k % 40, 3.9 + 0.2 * lot(k, 0)));
    let rarities = (40..840).map(|item| format!("{},{item},{:.2}", item % 60, 1.9 + 0.2 * lot(item, 1)));
    sandbox.write("in.csv", table("user,item,v", hits.chain(rarities)));
    for (split, expected) in [("none", 4.0), ("random", 2.0)] {
        sandbox.run(&format!("ingest table in.csv --mode user item --value v --split {split} -o data"));
        describe(&sandbox, "table", 841);
        sandbox.run(&format!("solve data items {CGSI} -o model"));
        let found = predicted(&sandbox, "model", "0,840\n", "prediction")[0];
        assert!((found - expected).abs() < 0.2, "{split}: {found}");
    }
}

#[test]
fn eval_scores_the_lists_of_new_items_and_of_new_users() {
    let sandbox = with_orders();
    for (mode, count) in [("item", 40), ("user", 60)] {
        sandbox.write(
            "side.csv",
            table(&format!("{mode},kind"), (0..count).map(|id| format!("{id},{}", ["a", "b"][id % 2]))),
        );
        let side = format!("--set {mode}={mode} --set {mode}s=side.csv --set split=new-ids --set new-mode={mode}");
        sandbox.run(&format!("run clicks --set data=orders.csv {side} --out {mode}"));
        let scores = sandbox.json(&format!("eval {mode}/data {mode}/ranking --top 3 --json"));
        let lists = &scores["new_ids"][mode]["ranking"];
        let [own, without] = [lists, &lists["without_features"]].map(|own| own["ndcg"].as_f64().unwrap());
        assert!(own > 0.45 && own > 1.4 * without, "{mode}: {lists}");
    }
}
