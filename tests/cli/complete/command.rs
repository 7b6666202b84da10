//! What `complete` assumes, refuses, caches and says.

use super::{METHOD, wide};
use crate::sandbox::Sandbox;

#[test]
fn it_says_what_it_assumed_what_it_filled_and_where_the_report_is() {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", wide(&[20]));
    sandbox.write("places.csv", "id,height\nd,1\nc,2\n007,3\na,4\n");
    let command = format!("complete in.csv -o out.csv --sd sd.csv --features station=places.csv --seed 7 {METHOD}");
    sandbox.fails(&command, 0, &["as a --wide table", "`when`", "working in work/complete-in-csv"]);
    sandbox.fails(&command, 0, &["data: up to date", "model: up to date", "eval: up to date"]);
    let said = sandbox.run(&command);
    assert!(said.starts_with("Filled 21 values, in 17 empty fields and 1 added rows: out.csv\n"), "{said}");
    assert!(sandbox.path(said.lines().last().unwrap().strip_prefix("Report: ").unwrap()).exists());
    let (data, model) = (sandbox.manifest("work/complete-in-csv/data"), sandbox.manifest("work/complete-in-csv/model"));
    assert_eq!((&data["summary"]["test"], &data["summary"]["modes"][0]["name"]), (&0.into(), &"station".into()));
    assert_eq!((&data["seed"], &model["seed"]), (&7.into(), &7.into()));

    let deviations = String::from_utf8(sandbox.read("sd.csv")).unwrap();
    let values: Vec<f64> =
        deviations.lines().skip(1).flat_map(|line| line.split(',').skip(1)).map(|sd| sd.parse().unwrap()).collect();
    assert!(values.len() == 192 && values.iter().all(|sd| (0.0..10.0).contains(sd)), "{deviations}");
    assert_eq!(values.iter().filter(|&&sd| sd > 0.0).count(), 21);
}

#[test]
fn another_file_in_the_same_folder_gets_its_own_model() {
    let sandbox = Sandbox::new();
    for level in [10, 5000] {
        let row = |k: u32| {
            format!(
                "r{k},{},{},{}\n",
                level + k % 3,
                level + k % 2,
                if k == 0 { String::new() } else { level.to_string() }
            )
        };
        sandbox.write("in.csv", format!("id,a,b,c\n{}", (0..30).map(row).collect::<String>()));
        sandbox.run(&format!("complete in.csv -o out.csv {METHOD}"));
        let filled: f64 = sandbox.shell("sed -n 2p out.csv | cut -d, -f4").trim().parse().unwrap();
        assert!((filled - f64::from(level)).abs() < 3.0, "{filled}");
    }
}

#[test]
fn plainly_long_tables_need_no_flag_and_others_are_refused_with_the_flags() {
    let sandbox = Sandbox::new();
    let table = |header: &str, row: fn(usize, usize) -> String| {
        sandbox
            .write("in", format!("{header}\n{}", (0..60).map(|k| row(k / 20, k % 20 + 1) + "\n").collect::<String>()));
    };
    table("v,day,site", |site, day| format!("{}.5,2024-01-{day:02},s{site}", site + day));
    sandbox.fails("ingest auto in -o data", 0, &["a long table", "--mode `site` --time `day` --value `v`"]);
    table("timestamp,sensor,count", |site, day| format!("{},{site},{}", 1_700_000_000 + 60 * day, site * day));
    sandbox.fails("ingest auto in -o data", 0, &["--mode `sensor` --time `timestamp` --value `count`"]);
    table("day,a,b", |site, day| format!("2024-0{}-{day:02},{site},{day}", site + 1));
    sandbox.fails("ingest auto in -o data", 0, &["a --wide table"]);
    table("day,a,remark,b", |site, day| format!("2024-0{}-{day:02},1.5,fine,2", site + 1));
    sandbox.fails("ingest auto in -o data", 0, &["2 columns hold values, --except `remark`"]);
    table("day,level", |site, day| format!("2024-0{}-{day:02},1.{day}", site + 1));
    sandbox.fails("ingest auto in -o data", 0, &["1 column × 80 day"]);
    table("user,item,rating", |site, day| format!("{site},{day},3"));
    sandbox.fails(
        &format!("complete in -o out.csv {METHOD}"),
        3,
        &["--mode", "--time", "--value", "--wide", "`rating`"],
    );
    table("day,site,heat,damp", |site, day| format!("2024-01-{day:02},s{site},1.5,2.5"));
    sandbox.fails(&format!("complete in -o out.csv {METHOD}"), 3, &["neither plainly wide nor plainly long"]);
    sandbox.fails("ingest auto in --value damp --mode site -o data", 0, &["--time `day`"]);
}

#[test]
fn bad_outputs_are_refused_before_any_work() {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", wide(&[]));
    for (flags, status, phrase) in [
        ("-o out.npy", 2, ".csv or .parquet"),
        ("-o out.csv --sd sd.xlsx", 2, "sd.xlsx"),
        ("-o ./in.csv", 2, "would replace"),
        ("-o out.csv --sd out.csv", 2, "would replace"),
        ("-o out.csv --features column=absent.csv", 3, "absent.csv"),
        ("-o out.csv --axes 1,0", 2, "--axes"),
        ("-o out.csv --max-memory much", 2, "--max-memory"),
    ] {
        sandbox.fails(&format!("complete in.csv {flags} {METHOD}"), status, &[phrase]);
    }
    assert_eq!(sandbox.shell("ls -A"), "in.csv\n");
}

#[test]
fn a_sparse_table_has_only_its_empty_fields_filled_or_is_refused() {
    let sandbox = Sandbox::new();
    let ratings: String = (0..3000).map(|k| format!("u{},i{},{}\n", k % 1499, k % 1201, 1 + k % 5)).collect();
    sandbox.write("in.csv", format!("user,item,rating\n{ratings}"));
    sandbox.fails(&format!("complete in.csv -o out.csv --work w {METHOD}"), 2, &["sparse", "tcsi predict"]);
    assert!(!sandbox.path("w/model").exists());
    sandbox.write("in.csv", format!("user,item,rating\n{ratings}u1,i7,\n"));
    sandbox.fails("complete in.csv -o out.csv --method cgsi", 0, &["only its empty fields"]);
    let filled = String::from_utf8(sandbox.read("out.csv")).unwrap();
    let last = filled.strip_prefix(&format!("user,item,rating\n{ratings}u1,i7,")).unwrap();
    assert!((1.0..=5.0).contains(&last.trim_end().parse::<f64>().unwrap()));
}
