//! The library's API over data in memory, against the command.

use std::fmt::Write;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use tcsi::Coordinate::{Id, Time};
use tcsi::arrow_array::cast::AsArray;
use tcsi::arrow_array::types::{Float64Type, Int64Type, UInt64Type};
use tcsi::arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch};
use tcsi::{Beta, Entries, Event, Fit, HoldOut, Listener, Method, Mode, Model, Options, Side, Table};

use crate::sandbox::Sandbox;

/// Keeps the warnings, as the command prints them.
#[derive(Default)]
struct Warnings(Mutex<String>);

impl Listener for Warnings {
    fn hear(&self, event: Event<'_>) {
        if let Event::Warning(text) = event {
            writeln!(self.0.lock().unwrap(), "warning: {text}").unwrap();
        }
    }
}

#[test]
fn a_model_fitted_in_memory_is_the_commands_and_the_command_reads_it() {
    let (sandbox, day) = (Sandbox::new(), Duration::from_secs(86_400));
    let mut entries = Entries::new([Mode::labels("a"), Mode::labels("b"), Mode::time("t", day)]).unwrap();
    let mut table = "a,b,t,v\n".to_owned();
    for k in (0..6000u32).filter(|k| k % 7 != 3) {
        let (a, b, t) = (k / 200, k / 10 % 20, 11_000 + k % 10);
        let value = f64::from(a).sin() * f64::from(b + t).cos() + f64::from(k * k % 13) / 100.0;
        writeln!(table, "{a},{b},{},{value}", t * 86_400).unwrap();
        entries.push(&[Id(&a.to_string()), Id(&b.to_string()), Time(SystemTime::UNIX_EPOCH + day * t)], value).unwrap();
    }
    sandbox.write("table.csv", table);
    sandbox.run("ingest table table.csv --mode a --mode b --time t --value v --split none -o data");
    for method in ["cgsi", "bayes", "altmin"] {
        sandbox.run(&format!("solve data --method {method} --rank 2 --max-iter 20 --seed 3 -o command"));
        let model = Fit::new(method.parse().unwrap()).rank(&[2]).iterations(20).seed(3).run(&entries).unwrap();
        model.save(sandbox.path("memory")).unwrap();
        let [ours, theirs] =
            ["memory", "command"].map(|model| sandbox.run(&format!("predict {model} --cells table.csv")));
        assert!(ours == theirs, "{method}");
        let cell = [[Id("1"), Id("2"), Time(SystemTime::now())]];
        assert_eq!(Model::open(sandbox.path("memory")).unwrap().predict(&cell).unwrap(), model.predict(&cell).unwrap());
    }
}

#[test]
fn entries_in_any_order_get_the_commands_scores_lists_and_warnings_from_every_kind_of_model() {
    let (sandbox, mut table) = (Sandbox::new(), "a,b,v\n".to_owned());
    let mut entries = Entries::new([Mode::labels("a"), Mode::labels("b")]).unwrap();
    for k in (0..1800u32).map(|k| k * 611 % 1800).filter(|k| k * k % 11 > 3) {
        let (a, b) = (k / 30, k % 30);
        let value = 2.0 + f64::from(a).sin() * f64::from(b).cos() + f64::from(k * k % 13) / 100.0;
        writeln!(table, "u{a},{b},{value}").unwrap();
        entries.push(&[Id(&format!("u{a}")), Id(&b.to_string())], value).unwrap();
    }
    sandbox.write("table.csv", table);
    sandbox.run("ingest table table.csv --mode a --mode b --value v --test-fraction 0.25 --seed 3 -o data");
    sandbox.run("features pattern data --mode b --dim 3 -o pattern");
    for (method, name) in [(Method::CGSI, "cgsi"), (Method::KRIGING, "kriging"), (Method::RANKING, "ranking")] {
        let pattern = Side::recipe("b", "pattern", None, Options::new().with("dim", 3));
        let fit = Fit::new(method).hold_out(HoldOut::Random(0.25)).sides([pattern]).seed(3);
        let (ours, theirs) = (
            Warnings::default(),
            sandbox.shell(&format!(
                "(tcsi -q solve data pattern --method {name} --seed 3 --beta polak-ribiere --draws 5 -o model
              tcsi -q recommend data model --for a=nobody) 2>&1 >/dev/null"
            )),
        );
        let model = fit.beta(Beta::PolakRibiere).draws(5).run_with(&entries, &ours).unwrap();
        model.best_items("nobody", 10, &ours).unwrap();
        assert_eq!(ours.0.into_inner().unwrap(), theirs);
        assert!(
            theirs.contains("no use for --draws") && theirs.contains("no use for --beta") == (name != "cgsi"),
            "{theirs}"
        );

        let scores = model.evaluate(&Options::new(), &()).unwrap();
        assert_eq!(scores.json() + "\n", sandbox.run("eval data model --json"), "{name}");
        assert_eq!((scores.rmse.is_some(), scores.coverage.is_some()), (name != "ranking", name == "kriging"));
        for (ours, command, column) in [
            (
                model.best_items("u7", 4, &()),
                "recommend --for a=u7",
                if name == "ranking" { "score" } else { "prediction" },
            ),
            (model.most_similar("b", "5", 4, &()), "similar --to b=5", "similarity"),
        ] {
            sandbox.run(&format!("{command} data model --top 4 -o lists.parquet"));
            let (ids, values): (Vec<_>, Vec<_>) =
                ours.unwrap().into_iter().map(|place| (place.id, place.value)).unzip();
            assert_eq!((ids, values), (sandbox.texts("lists.parquet", "b"), sandbox.numbers("lists.parquet", column)));
        }
        model.save(sandbox.path("saved")).unwrap();
        assert_eq!(sandbox.run("recommend saved/data saved"), sandbox.run("recommend data model"), "{name}");
    }
}

#[test]
fn a_file_is_completed_as_the_command_does() {
    let sandbox = Sandbox::new();
    table_with_gaps(&sandbox);
    sandbox.write("b.csv", (0..20).fold("b,x\n".to_owned(), |text, b| format!("{text}{b},{}\n", f64::from(b).cos())));
    sandbox.run("complete table.csv --mode a --mode b --value v --method bayes --features b=b.csv -o theirs.csv --sd theirs-sd.csv");
    let fit =
        Fit::new(Method::BAYES).columns(&["a", "b"], None, Some("v")).sides([Side::file("b", sandbox.path("b.csv"))]);
    let [source, values, deviations] = ["table.csv", "ours.csv", "ours-sd.csv"].map(|name| sandbox.path(name));
    fit.complete_file(&source, &values, Some(&deviations), &()).unwrap();
    assert!(
        sandbox.read("ours.csv") == sandbox.read("theirs.csv")
            && sandbox.read("ours-sd.csv") == sandbox.read("theirs-sd.csv")
    );
    assert!(fit.complete_file(&source, &source, None, &()).unwrap_err().to_string().contains("would replace an input"));
}

/// A table of `a`, `b` and `v` that lacks every seventh cell, in batches of 100, and the same as `table.csv`.
fn table_with_gaps(sandbox: &Sandbox) -> Table {
    let rows = Vec::from_iter((0..600).filter(|k| k % 7 != 3).map(|k| (k / 20, k % 20)));
    let value = |&(a, b): &(i64, i64)| (a as f64).sin() * (b as f64).cos();
    let lines: String = rows.iter().map(|row| format!("{},{},{}\n", row.0, row.1, value(row))).collect();
    sandbox.write("table.csv", format!("a,b,v\n{lines}"));
    let batch = |rows: &[(i64, i64)]| {
        let a: ArrayRef = Arc::new(Int64Array::from_iter_values(rows.iter().map(|row| row.0)));
        let b: ArrayRef = Arc::new(Int64Array::from_iter_values(rows.iter().map(|row| row.1)));
        let v: ArrayRef = Arc::new(Float64Array::from_iter_values(rows.iter().map(value)));
        RecordBatch::try_from_iter([("a", a), ("b", b), ("v", v)]).unwrap()
    };
    let batches: Vec<RecordBatch> = rows.chunks(100).map(batch).collect();
    Table::new("table", batches[0].schema(), batches).unwrap()
}

fn long_at_rank_1() -> Options {
    Options::new().with("mode", "a").with("mode", "b").with("value", "v").with("method", "cgsi").with("rank", 1)
}

#[test]
fn a_model_of_arrow_batches_lists_what_the_commands_does_and_is_saved_with_its_data() {
    let sandbox = Sandbox::new();
    let model = table_with_gaps(&sandbox).fit(&long_at_rank_1(), &[], &()).unwrap();
    model.save(sandbox.path("saved")).unwrap();
    sandbox.run("ingest table table.csv --mode a --mode b --value v --split none -o data");
    sandbox.run("solve data --rank 1 -o model");
    assert_eq!(sandbox.run("recommend saved/data saved"), sandbox.run("recommend data model"));

    sandbox.run("recommend data model -o lists.parquet");
    let lists = Model::open(sandbox.path("saved")).unwrap().recommend(&[], None, &Options::new(), &()).unwrap();
    let [lists] = lists.batches() else { panic!("the lists are short") };
    assert_eq!(
        lists["prediction"].as_primitive::<Float64Type>().values()[..],
        sandbox.numbers("lists.parquet", "prediction")
    );
    let items = lists["b"].as_primitive::<Int64Type>().values().iter().map(i64::to_string);
    assert_eq!(items.collect::<Vec<_>>(), sandbox.texts("lists.parquet", "b"));
}

#[test]
fn a_completed_table_tells_which_rows_were_given() {
    let filled = table_with_gaps(&Sandbox::new()).complete(&long_at_rank_1(), &[], &()).unwrap();
    let values = filled.values.batches().iter().flat_map(|batch| batch["v"].as_primitive::<Float64Type>().values());
    let origins = filled.origins.batches()[0]["v"].as_primitive::<UInt64Type>();
    assert_eq!((values.clone().count(), origins.len()), (600, 600));
    for (k, (value, origin)) in (0u32..).zip(values.zip(origins)) {
        assert_eq!(origin, (k % 7 != 3).then(|| u64::from(k - (k + 3) / 7)));
        assert!((value - f64::from(k / 20).sin() * f64::from(k % 20).cos()).abs() < 0.05, "cell {k}");
    }
}

#[test]
fn whole_ids_are_held_out_and_later_ones_are_placed() {
    let sandbox = Sandbox::new();
    let angles = |ids: std::ops::Range<u32>| {
        ids.fold("b,x\n".to_owned(), |text, b| text + &format!("{b},{}\n", f64::from(b).cos()))
    };
    sandbox.write("known.csv", angles(0..20));
    sandbox.write("late.csv", angles(20..21));
    let fit = Fit::new(Method::CGSI).rank(&[1]).columns(&["a", "b"], None, Some("v"));
    let fit = fit.sides([Side::file("b", sandbox.path("known.csv"))]).hold_out(HoldOut::NewIds("b".into(), 0.2));
    let model = fit.run_with(&table_with_gaps(&sandbox), &()).unwrap();
    assert!(model.evaluate(&Options::new(), &()).unwrap().rmse.unwrap() < 0.05);

    let model = model.with_new(&Side::file("b", sandbox.path("late.csv")), &Options::new(), &()).unwrap();
    let found = model.predict(&[[Id("2"), Id("20")]]).unwrap()[0];
    assert!(found.cold && (found.value - 2f64.sin() * 20f64.cos()).abs() < 0.05, "{found:?}");
}
