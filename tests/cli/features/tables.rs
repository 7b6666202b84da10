//! `features text --from` and `features table --from`.

use super::{by_item, count, dimension, table, unexplained, with_items};

#[test]
fn rows_are_matched_by_id_and_the_missing_on_either_side_are_counted() {
    let sandbox = with_items(30);
    // Items 34 down to 2.
    sandbox.write("items.csv", table("id,size", 33, |k| format!("i{},{}", 34 - k, (34 - k).pow(2))));
    for recipe in ["text", "table"] {
        sandbox.run(&format!("features {recipe} data --mode item --from items.csv -o out"));
        assert_eq!([count(&sandbox, "out", "ids-not-in-file"), count(&sandbox, "out", "ids-not-in-dataset")], [2, 5]);
    }
    let sizes = by_item(&sandbox, |k| if k < 2 { 0.0 } else { (k * k) as f64 });
    assert!(unexplained(&sandbox, "out", &sizes) < 1e-20);
}

#[test]
fn a_file_that_shares_no_id_is_refused_with_an_example_of_each() {
    let sandbox = with_items(5);
    sandbox.write("items.csv", "number,sku,size\n0,i0,1\n1,i1,5\n");
    sandbox.fails("features table data --mode item --from items.csv -o out", 3, &["items.csv", "`0`", "`i0`", "--id"]);
    sandbox.run("features table data --mode item --from items.csv --id sku --column size -o out");
}

#[test]
fn numbers_dates_categories_and_lists_are_each_spanned() {
    let sandbox = with_items(28);
    let row = |k: usize| {
        let (colour, labels) = (["red", "NA", "blue"][k % 3], ["a|b", "b", "c|a", ""][k % 4]);
        format!("Name {k};i{k};{k},5;2020-02-{:02};{colour};{labels};{}", 1 + k * 5 % 28, k % 5)
    };
    sandbox.write("items.csv", table("name;Item;price;since;colour;labels;aisle", 28, row));
    sandbox.run("features table data --mode item --from items.csv --categorical aisle -o out");
    let targets: [fn(usize) -> usize; 5] =
        [|k| k, |k| k * 5 % 28, |k| (k % 3 == 1).into(), |k| (k % 4 < 2).into(), |k| (k % 5 == 2).into()];
    for (number, target) in targets.into_iter().enumerate() {
        assert!(unexplained(&sandbox, "out", &by_item(&sandbox, |k| target(k) as f64)) < 1e-20, "target {number}");
    }
    assert_eq!([dimension(&sandbox, "out"), count(&sandbox, "out", "rare-categories")], [1 + 1 + 2 + 3 + 4, 28]);
}

#[test]
fn a_doubtful_field_is_refused_with_its_line_and_the_flag_that_settles_it() {
    let sandbox = with_items(4);
    let command = "features table data --mode item --from items.csv -o out";
    for (last, phrase) in
        [("i3,?", "--missing"), ("i3,inf", "infinite"), ("i1,9", "earlier row"), ("i3,2020-01-31", "unlike")]
    {
        sandbox.write("items.csv", format!("id,size\ni0,1\ni1,2\ni2,4\n{last}\n"));
        sandbox.fails(command, 3, &["items.csv, line 5", phrase]);
    }
    sandbox.write("items.csv", "id,size\ni0,1\ni1,2\ni2,4\ni3,\n");
    sandbox.run(command);
    let clean = sandbox.read("out/basis.parquet");
    sandbox.write("items.csv", "id,size\ni0,1\ni1,2\ni2,4\ni3,?\ni1,2\n");
    sandbox.run(&format!("{command} --missing ?"));
    assert!(sandbox.read("out/basis.parquet") == clean);
}

#[test]
fn principal_components_keep_what_many_columns_share() {
    let sandbox = with_items(60);
    let header = (0..12).fold("id".to_owned(), |header, column| format!("{header},x{column}"));
    let value = |k: usize, column: usize| (k % 10) as f64 + ((k * k + 1) as f64 * (column + 1) as f64).sin();
    let row = |k| (0..12).fold(format!("i{k}"), |row, column| format!("{row},{}", value(k, column)));
    sandbox.write("items.csv", table(&header, 60, row));
    for (wanted, found) in [(1, 1), (2, 2), (5, 5), (99, 12)] {
        sandbox.run(&format!("features table data --mode item --from items.csv --dim {wanted} -o out"));
        assert_eq!(dimension(&sandbox, "out"), found);
        assert!(unexplained(&sandbox, "out", &by_item(&sandbox, |k| (k % 10) as f64)) < 0.02);
    }
}

#[test]
fn text_joins_the_rows_of_an_id_and_needs_no_header() {
    let sandbox = with_items(20);
    let topic = |k: usize| ["Space, ships!", "a kitchen romance"][k % 2];
    let header = "user,item,tag,time";
    sandbox.write("tags.csv", table(header, 40, |k| format!("u{k},i{},\"{}\",{k}", k % 20, topic(k))));
    let plot = |k: usize| format!("i{k}\t{} word{k}", topic(k));
    sandbox.write("plots.tsv", table(&plot(19), 19, plot));
    for file in ["tags.csv", "plots.tsv"] {
        sandbox.run(&format!("features text data --mode item --from {file} --dim 2 -o out"));
        assert_eq!(count(&sandbox, "out", "ids-without-text"), 0, "{file}");
        assert!(unexplained(&sandbox, "out", &by_item(&sandbox, |k| (k % 2) as f64)) < 1e-6, "{file}");
    }
}

#[test]
fn a_price_with_its_currency_is_a_number() {
    let sandbox = with_items(40);
    sandbox.write("items.csv", table("item,price", 40, |k| format!("i{k},${}.99", k * k)));
    sandbox.run("features table data --mode item --from items.csv -o features");
    assert_eq!(dimension(&sandbox, "features"), 1);
    assert!(unexplained(&sandbox, "features", &by_item(&sandbox, |k| (k * k) as f64)) < 1e-9);
}

#[test]
fn categories_that_differ_only_in_case_draw_a_warning() {
    let sandbox = with_items(9);
    sandbox.write("items.csv", table("item,colour", 9, |k| format!("i{k},{}", ["Red", "blue", "red"][k % 3])));
    sandbox.fails(
        "features table data --mode item --from items.csv -q -o features",
        0,
        &["`Red` and `red`", "`colour`"],
    );
}

#[test]
fn coordinates_say_which_places_are_close() {
    let sandbox = with_items(100);
    sandbox.write("items.csv", table("item,latitude,longitude", 100, |k| format!("i{k},40.{},116.{}", k / 10, k % 10)));
    sandbox.run("features table data --mode item --from items.csv -o features");
    let hill =
        by_item(&sandbox, |k| (-(((k / 10) as f64 - 4.0).powi(2) + ((k % 10) as f64 - 5.0).powi(2)) / 12.0).exp());
    assert!(unexplained(&sandbox, "features", &hill) < 0.02);
}
