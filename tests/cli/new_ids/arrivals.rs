//! `--new`: ids that come after the fit.

use super::*;

#[test]
fn an_id_is_the_same_from_the_test_rows_from_the_features_file_and_from_new() {
    let sandbox = with_ratings();
    sandbox.write("test.csv", "user,item,v\n0,tested,2.2\n3,tested,3.0\n");
    sandbox.run("ingest table in.csv --mode user item --value v --test test.csv -o data");
    for recipe in ["table", "text", "graph"] {
        sandbox.write(
            "items.csv",
            side(recipe, numbered(24).chain(["tested", "listed"].map(|name| (name.to_owned(), 5)))),
        );
        sandbox.write("late.csv", side(recipe, [("late".to_owned(), 5)]));
        sandbox.run(&format!("features {recipe} data --mode item --from items.csv -o items"));
        for (flags, columns) in [
            (CGSI, &["prediction"][..]),
            (BAYES, &["prediction", "sd"]),
            (KRIGING, &["prediction", "sd"]),
            ("--method ranking --plain", &["score"]),
        ] {
            sandbox.run(&format!("solve data items {flags} -o model"));
            sandbox.run("eval data model -o eval");
            for column in columns {
                let found =
                    predicted(&sandbox, "model --new item=late.csv", "0,tested\n0,listed\n0,late\n0,never\n", column);
                let is_same = |other: f64| (other - found[0]).abs() < 1e-5;
                assert!(
                    is_same(found[1]) && is_same(found[2]) && !is_same(found[3]),
                    "{recipe} {flags} {column}: {found:?}"
                );
                assert!(*column == "score" || is_same(sandbox.numbers("eval/predictions.parquet", column)[0]));
            }
        }
    }
}

#[test]
fn lists_and_similar_ids_take_them_too() {
    let sandbox = with_orders();
    sandbox.write("items.csv", side("table", numbered(40)));
    sandbox
        .write("users.csv", table("user,job", (0..60).map(|user| format!("{user},{}", ["cook", "smith"][user % 2]))));
    let sides = "--set item=item --set items=items.csv --set user=user --set users=users.csv";
    sandbox.run(&format!("run clicks --set data=orders.csv {sides} --set split=none --out w"));
    // The columns are found by name, in any order.
    sandbox.write("late.csv", "price;GENRE;item\n3;calm;tea\n4;loud;drill\n");
    sandbox.write("guests.csv", "user,job\nann,smith\n");
    let new = "w/data w/ranking --new item=late.csv --new user=guests.csv";
    assert_eq!(listed(&sandbox, &format!("recommend {new} --for user=ann --max-count 0"), "item"), ["drill", "tea"]);
    let like = listed(&sandbox, &format!("similar {new} --to item=tea"), "item");
    assert!(like.len() == 10 && like.iter().all(|id| id.parse::<usize>().unwrap() % 2 == 0), "{like:?}");
    sandbox.fails(&format!("recommend {new} -o late.csv"), 2, &["late.csv"]);
}

#[test]
fn a_known_id_keeps_its_fit_and_a_placed_one_takes_its_new_row() {
    let sandbox = with_ratings();
    describe(&sandbox, "table", 25);
    sandbox.run(&format!("solve data items {CGSI} -o model"));
    sandbox.write("late.csv", "item,genre\n0,loud\n24,loud\n");
    let [before, after] =
        ["model", "model --new item=late.csv"].map(|own| predicted(&sandbox, own, "0,0\n0,24\n", "prediction"));
    assert!(before[0] == after[0] && before[1] > 3.8 && after[1] < 2.4, "{before:?} {after:?}");
}

#[test]
fn one_kind_of_side_information_is_enough_where_two_say_the_same() {
    let sandbox = with_ratings();
    describe(&sandbox, "table", 24);
    sandbox.write("links.csv", side("graph", numbered(24)));
    sandbox.run("features graph data --mode item --from links.csv -o links");
    sandbox.run(&format!("solve data items links {CGSI} -o model"));
    ["table", "graph"].iter().for_each(|recipe| sandbox.write(recipe, side(recipe, [("late".to_owned(), 0)])));
    for new in ["item=table", "item=graph", "item=table --new item=graph"] {
        let found = predicted(&sandbox, &format!("model --new {new}"), "0,late\n", "prediction")[0];
        assert!((found - rating(0, 0)).abs() < 0.15, "{new}: {found}");
    }
}

#[test]
fn what_is_unlike_any_known_id_draws_a_warning() {
    let sandbox = with_ratings();
    sandbox.write("items.csv", table("item,genre,size", (0..24).map(|item| format!("{item},g{},{item}", item % 2))));
    sandbox.run("features table data --mode item --from items.csv -o items");
    sandbox.run(&format!("solve data items {CGSI} -o model"));
    sandbox.write("cells.csv", "user,item\n0,new\n");
    for (late, phrase) in [
        ("item,genre,size\nnew,G1,3\n", "`G1` in column `genre` has a category"),
        ("item,genre,size\nnew,g1,3000\n", "`3000` in column `size` lies far outside"),
        ("item,genre\nnew,g1\n", "has no column `size`"),
        ("item,genre,size\n3,g1,3\n", "no id of `item` is new"),
    ] {
        sandbox.write("late.csv", late);
        let log = log(&sandbox, "predict model --cells cells.csv --new item=late.csv");
        assert!(log.lines().any(|line| line.starts_with("warning") && line.contains(phrase)), "{log}");
    }
}

#[test]
fn a_file_that_does_not_fit_the_model_is_refused() {
    let sandbox = with_ratings();
    sandbox.write("cells.csv", "user,item\n0,new\n");
    sandbox.write("items.csv", table("item,loudness", (0..24).map(|item| format!("{item},{}", item % 2))));
    sandbox.run("features table data --mode item --from items.csv -o items");
    sandbox.run(&format!("solve data items {CGSI} -o model"));
    for (mode, content, status, phrases) in [
        ("item", "item,colour\nnew,red\n", 3, &["late.csv", "none of the columns", "`loudness`"][..]),
        ("item", "item,loudness\nnew,very\n", 3, &["late.csv", "line 2", "`very`"]),
        ("item", "item,loudness\nnew,0\nnew,1\n", 3, &["line 3", "other attributes"]),
        ("item", "item,loudness\n", 3, &["late.csv"]),
        ("user", "user,job\nnew,cook\n", 2, &["cannot place new ids of `user`"]),
        ("shop", "shop,size\nnew,1\n", 2, &["--new", "no mode `shop`"]),
    ] {
        sandbox.write("late.csv", content);
        sandbox.fails(&format!("predict model --cells cells.csv --new {mode}=late.csv"), status, phrases);
    }
    describe(&sandbox, "graph", 24);
    sandbox.run(&format!("solve data items {CGSI} -o model"));
    for (content, phrase) in [("new,3\nnew,5\n", "give it a header"), ("from,to\nnew,item3\n", "spelled alike")] {
        sandbox.write("late.csv", content);
        sandbox.fails("predict model --cells cells.csv --new item=late.csv", 3, &[phrase]);
    }
}
