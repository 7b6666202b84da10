//! What the library does on its own. `tests/cli/library.rs` holds it to the command.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use tcsi::Coordinate::{Id, Position, Time};
use tcsi::{Array, Entries, Error, Event, Features, Fit, HoldOut, Listener, Method, Mode, Options};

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
fn a_time_outside_a_series_is_cold() {
    let hour = |number: u64| Time(SystemTime::UNIX_EPOCH + Duration::from_secs(3600 * number));
    let mut entries = Entries::new([Mode::labels("sensor"), Mode::time("time", Duration::from_secs(3600))]).unwrap();
    (10..20).for_each(|number| entries.push(&[Id("a"), hour(number)], number as f64).unwrap());
    let model = Fit::new(Method::CGSI).run(&entries).unwrap();
    let predictions = model.predict(&[9, 10, 19, 20].map(|number| [Id("a"), hour(number)])).unwrap();
    assert_eq!(Vec::from_iter(predictions.iter().map(|prediction| prediction.cold)), [true, false, false, true]);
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
    says(Fit::new(Method::CGSI).alphas(&[("a", -1.0)]).run(&entries), "--alpha");
    says(Fit::new(Method::RANKING).tail(5.0).run(&entries), "from 0 to 4");
    says(Fit::new(Method::BAYES).draws(1).run(&entries), "from 2 to 1000");
    says(Fit::new(Method::CGSI).hold_out(HoldOut::Random(1.0)).run(&entries), "below 1");
    says(Fit::new(Method::CGSI).hold_out(HoldOut::Latest(0.2)).run(&entries), "only a table's");
    says(Fit::new(Method::CGSI).run(&entries).unwrap().evaluate(&Options::new(), &()), "no entry was held out");
    says("svd".parse::<Method>(), "cgsi, ftcsi");
    let mut features = Features::new("b");
    features.push("7", &[1.0]).unwrap();
    says(features.push("1", &[1.0, 2.0]), "2 numbers");
    says(Fit::new(Method::CGSI).features(features).run(&entries), "lacks");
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
