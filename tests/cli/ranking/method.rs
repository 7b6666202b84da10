//! The fit, its search, and what uses the model.

use super::*;

const RANKING: &str = "--method ranking";

fn chosen(sandbox: &Sandbox, model: &str, setting: &str) -> f64 {
    sandbox.manifest(model)["summary"]["fit"][setting].as_f64().unwrap()
}

fn ndcg_of(sandbox: &Sandbox, model: &str) -> f64 {
    sandbox.json(&format!("eval data {model} --json"))["ranking"]["ndcg"].as_f64().unwrap()
}

#[test]
fn clicks_give_lists_of_unseen_items_of_the_users_kind_and_eval_scores_those_lists() {
    let (mut random, sandbox) = (random(), Sandbox::new());
    let (test, train): (Vec<_>, Vec<_>) = clicks().into_iter().partition(|_| random.random_bool(0.2));
    sandbox.write("train.csv", click_table(train.clone()));
    sandbox.write("test.csv", click_table(test.clone()));
    let scores = sandbox.json("run clicks --set data=train.csv --set test=test.csv --out work --json");
    let listed = sandbox.run("recommend work/data work/ranking");
    assert!(listed.starts_with("user,rank,item,score,cold\n"));
    let lists = pairs(&listed, "user", "item");
    assert!(lists.len() == 3000 && purity(&lists) > 0.98 && !lists.iter().any(|pair| train.contains(pair)));

    let figure = |path: &str| scores.pointer(path).unwrap().as_f64().unwrap();
    assert!((figure("/ranking/ndcg") - ndcg(&lists, &test.into_iter().collect())).abs() < 1e-9);
    assert!(figure("/ranking/ndcg") > 3.0 * figure("/ranking/popularity/ndcg"));
    assert!(figure("/ranking/coverage") > 0.5 && figure("/ranking/popularity/coverage") < 0.2);
    assert!(scores["rmse"].is_null() && sandbox.manifest("work/ranking")["format_version"] == 2);
    assert!(!sandbox.run("eval work/data work/ranking").contains("RMSE"));
    sandbox.fails("eval work/data work/ranking --max-rmse 1", 2, &["ranking model"]);
}

#[test]
fn the_printed_flags_make_the_model_again_at_any_thread_count() {
    let sandbox = solved(&click_table(clicks()), "", "--method ranking --threads 1");
    let flags = sandbox.manifest("model")["summary"]["fit"]["flags"].as_str().unwrap().to_owned();
    sandbox.run(&format!("solve data {flags} --threads 3 -o again"));
    sandbox.run("solve data --method ranking --threads 3 --checkpoint-every 0 -o searched");
    assert!(sandbox.manifest("again")["summary"]["fit"]["search"].is_null());
    assert_eq!(sandbox.manifest("searched")["summary"], sandbox.manifest("model")["summary"]);
    assert_eq!(sandbox.run("recommend data again --threads 3"), sandbox.run("recommend data model --threads 1"));
}

#[test]
fn predict_gives_the_lists_scores_and_says_that_they_are_no_ratings() {
    let sandbox = solved(&click_table(clicks()), "--split none", RANKING);
    let listed = sandbox.run("recommend data model --for user=3 --for user=4");
    sandbox.write("cells.csv", &listed);
    assert_eq!(
        column::<f64>(&sandbox.run("predict model --cells cells.csv"), "score"),
        column::<f64>(&listed, "score")
    );
    sandbox.fails("predict model --cells cells.csv", 0, &["no ratings"]);
    sandbox.fails("fill data model -o filled.csv", 2, &["ranking model"]);

    let audience = sandbox.run("recommend data model --for item=9 --top 20");
    assert_eq!(purity(&pairs(&audience, "item", "user")), 1.0);
    sandbox.write("cells.csv", &audience);
    let predicted: Vec<f64> = column(&sandbox.run("predict model --cells cells.csv"), "score");
    assert!(predicted.iter().zip(column::<f64>(&audience, "score")).all(|(a, b)| (a - b).abs() < 1e-4 * b));
}

#[test]
fn an_unknown_user_gets_the_most_popular_items() {
    let sandbox = solved(&click_table(clicks()), "--split none", "--method ranking --plain");
    let listed = sandbox.run("recommend data model --for user=nobody --top 999");
    let (clicks, items) = (clicks(), column::<u32>(&listed, "item"));
    let counts: Vec<usize> = items.iter().map(|item| clicks.iter().filter(|click| click.1 == *item).count()).collect();
    assert!(counts.len() == ITEMS as usize && counts.is_sorted_by(|a, b| a >= b));
    assert!(column::<bool>(&listed, "cold").iter().all(|&cold| cold));
}

#[test]
fn ratings_count_by_their_values_where_only_those_tell_tastes_apart() {
    let sandbox = solved(&rating_table(ratings()), "--value stars", RANKING);
    assert!(purity(&pairs(&sandbox.run("recommend data model"), "user", "item")) > 0.95);
    sandbox.run("solve data --method ranking --value-power 0 -o ones");
    assert!(ndcg_of(&sandbox, "model") > 2.0 * ndcg_of(&sandbox, "ones"));
}

#[test]
fn features_rank_items_that_were_held_out_whole() {
    let is_new = |item: u32| item / KINDS % 10 == 3;
    let (test, train): (Vec<_>, Vec<_>) = clicks().into_iter().partition(|&(_, item)| is_new(item));
    let (mut random, sandbox) = (random(), Sandbox::new());
    let noise: Vec<f64> = (0..ITEMS).map(|_| random.random()).collect();
    sandbox.write("train.csv", click_table(train));
    sandbox.write("test.csv", click_table(test.clone()));
    sandbox.write(
        "items.csv",
        table("item,shelf,weight", 0..ITEMS, |item| format!("{item},s{},{}", item % KINDS, noise[item as usize])),
    );
    sandbox.run("run clicks --set data=train.csv --set test=test.csv --set item=item --set items=items.csv --out work");
    let lists = pairs(&sandbox.run("recommend work/data work/ranking --max-count 0 --top 4"), "user", "item");
    assert!(lists.iter().all(|&(_, item)| is_new(item)) && purity(&lists) > 0.95);

    // Among all of a user's 185 or so unseen items, chance would put a wanted one near place 92.
    let listed = sandbox.run("recommend work/data work/ranking --top 999");
    let (ranks, test) = (column::<f64>(&listed, "rank"), HashSet::<_>::from_iter(test));
    let places: Vec<f64> = pairs(&listed, "user", "item")
        .iter()
        .zip(ranks)
        .filter(|(pair, _)| test.contains(pair))
        .map(|(_, rank)| rank)
        .collect();
    assert!(places.len() == test.len() && places.iter().sum::<f64>() < 35.0 * places.len() as f64);
    assert_eq!(purity(&pairs(&sandbox.run("similar work/data work/ranking --to item=15"), "to", "item")), 1.0);
}

#[test]
fn users_features_are_taken_where_histories_are_short_and_pattern_features_never() {
    let (mut random, sandbox) = (random(), Sandbox::new());
    let few = (0..4000).flat_map(|user| [user; 2]).map(|user| {
        let kind = if random.random_bool(0.7) { user % KINDS } else { random.random_range(0..KINDS) };
        (user, kind + KINDS * random.random_range(0..ITEMS / KINDS))
    });
    sandbox.write("events.csv", click_table(few));
    sandbox.write("users.csv", table("user,town", 0..4000, |user| format!("{user},t{}", user % KINDS)));
    sandbox.run("ingest table events.csv --mode user --mode item -o data");
    sandbox.run("features table data --mode user --from users.csv -o towns");
    sandbox.run("features pattern data --mode item -o pattern");
    sandbox.fails("solve data towns pattern --method ranking -o model", 0, &["leaves out the features of `item`"]);
    assert!(chosen(&sandbox, "model", "user_alpha") > 0.0 && chosen(&sandbox, "model", "item_alpha") == 0.0);
    assert!(purity(&pairs(&sandbox.run("recommend data model"), "user", "item")) > 0.85);
}

/// Each user has 20 clicks among one kind of item, and then 12 among the next.
#[test]
fn a_split_by_time_finds_that_old_entries_mislead() {
    let mut random = random();
    let events = (0..USERS).flat_map(|user| (0..32).map(move |day| (user, day))).map(|(user, day)| {
        let kind = (user + if day < 20 { 1 + user / KINDS % 4 } else { 0 }) % KINDS;
        (user, kind + KINDS * random.random_range(0..ITEMS / KINDS), day)
    });
    let events =
        table("user,item,when", events, |(user, item, day)| format!("{user},{item},{}", 1_600_000_000 + 86_400 * day));
    let sandbox = solved(&events, "--time when --split user-last", RANKING);
    sandbox.run("solve data --method ranking --half-life 0 -o timeless");
    assert!(chosen(&sandbox, "model", "half_life") > 0.0);
    assert!(ndcg_of(&sandbox, "model") > 1.5 * ndcg_of(&sandbox, "timeless"));
}

#[test]
fn further_modes_are_summed_over() {
    let places = |(user, item): (u32, u32)| {
        ["home", "work"].into_iter().take(1 + item as usize % 2).map(move |place| (user, item, place))
    };
    let events = table("user,item,place", clicks().into_iter().flat_map(places), |(user, item, place)| {
        format!("{user},{item},{place}")
    });
    let flags = "--method ranking --plain --value-power 0";
    let (with, without) =
        (solved(&events, "--mode place --split none", flags), solved(&click_table(clicks()), "--split none", flags));
    assert_eq!(with.run("recommend data model"), without.run("recommend data model"));
    with.fails("recommend data model --for place=home", 2, &["sums over mode `place`"]);
}

#[test]
fn the_smallest_and_oddest_tables_get_finite_scores() {
    for (rows, value) in [
        ("a,x,1\nb,y,1", ""),
        ("a,x,0\nb,y,0", "v"),
        ("a,x,-3\nb,y,1e200\nb,x,0", "v"),
        ("a,x,1e-200\nb,y,3e-200", "v"),
    ] {
        let ingest = if value.is_empty() { "--split none" } else { "--split none --value v" };
        let sandbox = solved(&format!("user,item,v\n{rows}\n"), ingest, RANKING);
        let scores: Vec<f64> = column(&sandbox.run("recommend data model --for user=a"), "score");
        assert!(scores.len() == 1 && scores[0].is_finite(), "{rows}");
    }
}

#[test]
fn flags_that_do_not_fit_are_refused() {
    let sandbox = solved(&click_table(clicks()), "", "--method ranking --plain --rank 300");
    sandbox.fails("solve data --tail 1 -o other", 2, &["cgsi does not take --tail"]);
    sandbox.fails("solve data --method ranking --shrink 1 -o other", 2, &["does not take --shrink"]);
    sandbox.fails("solve data --method ranking --rank 4,4 -o other", 2, &["one --rank"]);
    sandbox.fails("solve data --method ranking --half-life 3 -o other", 2, &["time mode"]);
    sandbox.fails("solve data --method ranking --max-memory 0.0001 -o other", 5, &["memory"]);
}

#[test]
fn the_demo_prints_one_result_that_begins_with_the_rating_models_scores() {
    let sandbox = Sandbox::new();
    let run = "run demo --set source.users=100 --set source.movies=150 --set source.ratings=4000";
    let (scores, alone) = (sandbox.json(&format!("{run} --json")), sandbox.json(&format!("{run} --stage eval --json")));
    assert!(alone.as_object().unwrap().iter().all(|(key, value)| scores[key] == *value) && alone["rmse"].is_number());
    assert_eq!(scores["lists"]["stage"], "ranking-eval");
    assert!(scores["lists"]["ranking"]["ndcg"].as_f64() > scores["ranking"]["ndcg"].as_f64());
    assert!(sandbox.run(run).starts_with(&sandbox.run("eval work/demo/data work/demo/model")));
}
