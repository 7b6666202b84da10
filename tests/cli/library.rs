//! The library's API over data in memory, against the command.

use std::fmt::Write;
use std::time::{Duration, SystemTime};

use tcsi::Coordinate::{Id, Position, Time};
use tcsi::{Entries, Error, Features, Fit, Method, Mode, Model};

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
