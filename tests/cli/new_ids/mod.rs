//! Ids that only side information knows. All data but that of `real` is synthetic.

mod arrivals;
mod held_out;
mod lists;
mod matrices;
mod real;
mod values;

use crate::sandbox::Sandbox;

/// A number from 0 to 1 that looks random.
fn lot(a: usize, b: usize) -> f64 {
    (43_758.545 * (12.9898 * a as f64 + 78.233 * b as f64 + 0.5).sin()).rem_euclid(1.0)
}

fn table(header: &str, rows: impl IntoIterator<Item = String>) -> String {
    rows.into_iter().fold(format!("{header}\n"), |text, row| text + &row + "\n")
}

/// Runs a command that must succeed, and gives its standard error.
#[track_caller]
fn log(sandbox: &Sandbox, arguments: &str) -> String {
    let output = sandbox.command(arguments).output().unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{arguments}\n{log}");
    log
}

/// One `column` of what `predict` says of the cells in `rows`, which are of a user and an item.
#[track_caller]
fn predicted(sandbox: &Sandbox, arguments: &str, rows: &str, column: &str) -> Vec<f64> {
    sandbox.run_with_input(&format!("predict {arguments} --cells - -o out.parquet"), &format!("user,item\n{rows}"));
    sandbox.numbers("out.parquet", column)
}

/// The listed ids of the mode `name` in what a command of lists gives.
#[track_caller]
fn listed(sandbox: &Sandbox, arguments: &str, name: &str) -> Vec<String> {
    sandbox.run(&format!("{arguments} -o lists.parquet"));
    sandbox.texts("lists.parquet", name)
}

/// Even items are calm, and are liked better by all, most of all by even users.
fn rating(user: usize, item: usize) -> f64 {
    3.1 + if item.is_multiple_of(2) { 1.0 } else { -1.0 } * if user.is_multiple_of(2) { 0.9 } else { 0.1 }
}

/// A sandbox whose `data` has most ratings of 24 items by 20 users.
fn with_ratings() -> Sandbox {
    let sandbox = Sandbox::new();
    let row = |k: usize| format!("{},{},{:.3}", k / 24, k % 24, rating(k / 24, k % 24) + 0.2 * (lot(k, 0) - 0.5));
    sandbox.write("in.csv", table("user,item,v", (0..480).filter(|k| k % 7 > 1).map(row)));
    sandbox.run("ingest table in.csv --mode user --mode item --value v --split none -o data");
    sandbox
}

/// What the file of `recipe` says of the `items`, each of which has a name and is like the known item with that number.
fn side(recipe: &str, items: impl IntoIterator<Item = (String, usize)>) -> String {
    let items = items.into_iter();
    match recipe {
        "graph" => table(
            "from,to",
            items.flat_map(|(name, like)| (1..5).map(move |k| format!("{name},{}", (like + 2 * k) % 24))),
        ),
        _ => table("item,genre", items.map(|(name, like)| format!("{name},{}", ["calm", "loud"][like % 2]))),
    }
}

fn numbered(count: usize) -> impl Iterator<Item = (String, usize)> {
    (0..count).map(|item| (item.to_string(), item))
}

/// Makes the features `items` of so many items, of which 24 have ratings.
fn describe(sandbox: &Sandbox, recipe: &str, count: usize) {
    sandbox.write("items.csv", side(recipe, numbered(count)));
    sandbox.run(&format!("features {recipe} data --mode item --from items.csv -o items"));
}

const CGSI: &str = "--rank 2,2 --alpha 0.1 --shrink 0.01 --offsets true --max-iter 40";
const BAYES: &str = "--method bayes --rank 2,2 --draws 30";
const KRIGING: &str = "--method kriging";

/// A sandbox in which `orders.csv` has 60 users, who mostly choose those of 40 items that have their own parity.
fn with_orders() -> Sandbox {
    let (sandbox, pairs) = (Sandbox::new(), (0..60).flat_map(|user| (0..40).map(move |item| (user, item))));
    let is_chosen = |&(user, item): &(usize, usize)| lot(user, item) < if (user + item) % 2 == 0 { 0.5 } else { 0.02 };
    sandbox
        .write("orders.csv", table("user,item", pairs.filter(is_chosen).map(|(user, item)| format!("{user},{item}"))));
    sandbox
}
