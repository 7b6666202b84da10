//! The library's API over data in memory, against the command.

use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use tcsi::Coordinate::{Id, Position, Time};
use tcsi::arrow_array::cast::AsArray;
use tcsi::arrow_array::types::{Float64Type, Int64Type, UInt64Type};
use tcsi::arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch};
use tcsi::{Array, Entries, Error, Event, Features, Fit, Listener, Method, Mode, Model, Options, Table};

use crate::sandbox::Sandbox;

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
fn repeated_cells_are_averaged_and_nan_is_missing() {
    let mut entries = Entries::new([Mode::ordered("row", 2), Mode::ordered("column", 2)]).unwrap();
    for (row, column, value) in [(0, 0, 0.5), (0, 1, 2.0), (1, 0, 3.0), (1, 1, f64::NAN), (0, 0, 1.5)] {
        entries.push(&[Position(row), Position(column)], value).unwrap();
    }
    let model = Fit::new(Method::CGSI).rank(&[1]).offsets(false).shrink(0.0).iterations(200).run(&entries).unwrap();
    assert!((model.predict(&[[Position(1), Position(1)]]).unwrap()[0].value - 6.0).abs() < 1e-3);
}

#[test]
fn bad_data_and_settings_are_errors_that_name_the_cause() {
    fn says<T: std::fmt::Debug>(result: tcsi::Result<T>, phrase: &str) {
        assert!(matches!(&result, Err(Error::Usage(message)) if message.contains(phrase)), "{phrase}: {result:?}");
    }
    says(Entries::new([Mode::labels("a")]), "2 to 6");
    says(Entries::new([Mode::labels("a"), Mode::labels("A")]), "two modes");
    says(Entries::new([Mode::time("t", Duration::from_secs(1)), Mode::labels("a")]), "must come last");
    let mut entries = Entries::new([Mode::labels("a"), Mode::ordered("b", 3)]).unwrap();
    says(entries.push(&[Id("x"), Position(3)], 1.0), "below 3");
    says(entries.push(&[Id("x"), Position(0)], f64::INFINITY), "finite");
    says(Fit::new(Method::CGSI).run(&entries), "no entries");
    entries.push(&[Id("x"), Position(0)], 1.0).unwrap();
    says(Fit::new(Method::BAYES).shrink(1.0).run(&entries), "does not take --shrink");
    says(Fit::new(Method::CGSI).alpha(f64::NAN).run(&entries), "from 0");
    says("svd".parse::<Method>(), "cgsi, ftcsi");
    let mut features = Features::new("b");
    features.push("7", &[1.0]).unwrap();
    says(features.push("1", &[1.0, 2.0]), "2 numbers");
    says(Fit::new(Method::CGSI).features(features).run(&entries), "lacks");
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
fn a_listener_stops_a_fit_at_its_next_step() {
    struct Impatient(AtomicU64);
    impl Listener for Impatient {
        fn hear(&self, event: Event<'_>) {
            if matches!(event, Event::Advanced(_, detail) if detail.contains("RMSE")) {
                self.0.fetch_add(1, Ordering::Relaxed);
            }
        }

        fn wants_to_stop(&self) -> bool {
            self.0.load(Ordering::Relaxed) >= 3
        }
    }
    let array = Array::new("array", &[20, 30], (0..600).map(|k| f64::from(k * k % 17)).collect()).unwrap();
    let listener = Impatient(AtomicU64::new(0));
    let stopped = array.fit(&Options::new().with("plain", true).with("rank", 3), &[], &listener);
    assert!(matches!(stopped, Err(Error::Interrupted)), "{stopped:?}");
    assert_eq!(listener.0.into_inner(), 3);
}
