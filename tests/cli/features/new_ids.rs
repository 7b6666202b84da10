//! Ids that only a features file has.

use crate::sandbox::Sandbox;

/// Synthetic: calm items are liked better by all, and most by even users.
fn rating(user: u32, is_calm: bool) -> f64 {
    3.1 + if is_calm { 1.0 } else { -1.0 } * if user.is_multiple_of(2) { 0.9 } else { 0.1 }
}

fn with_items(recipe: &str, items: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    let row = |k: u32| {
        let (user, item) = (k / 24, k % 24);
        format!("{user},{item},{:.3}\n", rating(user, item % 2 == 0) + 0.1 * (12.9 * f64::from(k)).sin())
    };
    sandbox.write("in.csv", format!("user,item,v\n{}", (0..480).filter(|k| k % 7 > 1).map(row).collect::<String>()));
    let item = |item: u32| format!("{item},{}\n", ["calm", "loud"][item as usize % 2]);
    sandbox.write("items.csv", format!("item,genre\n{}", (0..items).map(item).collect::<String>()));
    sandbox.run("ingest table in.csv --mode user --mode item --value v --split none -o data");
    sandbox.run(&format!("features {recipe} data --mode item --from items.csv -o items"));
    sandbox
}

fn predictions(sandbox: &Sandbox, flags: &str, cells: &str) -> Vec<f64> {
    sandbox.run(&format!("solve data items {flags} -o model"));
    sandbox.run_with_input("predict model --cells - -o out.parquet", &format!("user,item\n{cells}"));
    sandbox.numbers("out.parquet", "prediction")
}

const CGSI: &str = "--rank 2,2 --alpha 0.1 --shrink 0.01 --offsets true --max-iter 40";

#[test]
fn they_are_predicted_from_their_features_and_stay_cold() {
    for (recipe, flags) in [("table", CGSI), ("text", CGSI), ("table", "--method bayes --rank 2,2 --draws 30")] {
        let sandbox = with_items(recipe, 27);
        let found = predictions(&sandbox, flags, "0,24\n0,25\n1,26\n1,25\nnobody,24\n0,unheard-of\n");
        let expected = [rating(0, true), rating(0, false), rating(1, true), rating(1, false), 3.6, 3.1];
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.2), "{recipe} {flags}: {found:?}");
        assert_eq!(sandbox.numbers("out.parquet", "cold"), [1.0; 6]);
    }
}

#[test]
fn a_kriged_model_gives_them_the_offsets_of_their_features() {
    let found = predictions(&with_items("table", 26), "--method kriging", "0,24\n0,25\n");
    assert!((found[0] - found[1] - 1.0).abs() < 0.25, "{found:?}");
}

#[test]
fn they_change_nothing_for_the_datasets_own_ids() {
    let [without, with] = [24, 30].map(|items| with_items("table", items));
    assert_eq!(predictions(&without, CGSI, "0,0\n3,5\n"), predictions(&with, CGSI, "0,0\n3,5\n"));
    assert_eq!(without.read("items/basis.parquet"), with.read("items/basis.parquet"));
    assert!(!without.path("model/new-ids").exists() && with.path("model/new-ids").exists());
}
