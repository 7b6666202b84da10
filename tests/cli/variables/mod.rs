//! Tables of several variables, and rasters of classes. All the data is synthetic.

mod autoregression;
mod kinds;
mod limits;
mod mixed;
mod rasters;
mod units;

use std::f64::consts::TAU;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::sandbox::Sandbox;

struct Chance(Xoshiro256PlusPlus);

impl Chance {
    fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    fn within(&mut self, least: f64, most: f64) -> f64 {
        self.0.random_range(least..most)
    }

    fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// A series of variance 1, each of whose values keeps the share `memory` of the last.
    fn drift(&mut self, steps: usize, memory: f64) -> Vec<f64> {
        let mut last = self.normal();
        let next = |_| {
            last = memory * last + (1.0 - memory * memory).sqrt() * self.normal();
            last
        };
        (0..steps).map(next).collect()
    }

    /// A daily cycle of hours, with a drift and noise. It lies within about 3 of 0.
    fn weather(&mut self, steps: usize) -> Vec<f64> {
        let (phase, drift) = (self.within(0.0, TAU), self.drift(steps, 0.95));
        (0..steps)
            .map(|step| (TAU * step as f64 / 24.0 + phase).sin() + 0.5 * drift[step] + 0.1 * self.normal())
            .collect()
    }

    fn gaps(&mut self, rows: usize, share: f64) -> Vec<bool> {
        (0..rows).map(|_| self.within(0.0, 1.0) < share).collect()
    }
}

#[derive(Clone)]
struct Column {
    name: String,
    truth: Vec<f64>,
    decimals: usize,
    is_gap: Vec<bool>,
    /// What the values 0, 1, … are written as, if not as numbers.
    words: &'static [&'static str],
}

impl Column {
    fn new(name: &str, decimals: usize, values: impl IntoIterator<Item = f64>, is_gap: Vec<bool>) -> Self {
        let truth = values.into_iter().map(|value| format!("{value:.decimals$}").parse().unwrap()).collect();
        Self { name: name.to_owned(), truth, decimals, is_gap, words: &[] }
    }

    /// `level` plus `size` times some weather, with a tenth missing.
    fn sensor(name: &str, [level, size]: [f64; 2], decimals: usize, rows: usize, chance: &mut Chance) -> Self {
        Self::new(
            name,
            decimals,
            chance.weather(rows).into_iter().map(|own| level + size * own),
            chance.gaps(rows, 0.1),
        )
    }

    fn field(&self, row: usize) -> String {
        match self.words.get(self.truth[row] as usize) {
            _ if self.is_gap[row] => String::new(),
            Some(word) => (*word).to_owned(),
            None => format!("{:.*}", self.decimals, self.truth[row]),
        }
    }

    fn gaps(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.truth.len()).filter(|&row| self.is_gap[row])
    }

    /// Straight lines through each series of so many `steps`, and the nearest value at their ends.
    fn linear(&self, steps: usize) -> Vec<f64> {
        let value = |row: usize| {
            let (first, is_known) = (row - row % steps, |other: &usize| !self.is_gap[*other]);
            match ((first..=row).rev().find(is_known), (row..first + steps).find(is_known)) {
                (Some(a), Some(b)) if a < b => {
                    self.truth[a] + (self.truth[b] - self.truth[a]) * (row - a) as f64 / (b - a) as f64
                }
                (a, b) => self.truth[a.or(b).unwrap()],
            }
        };
        (0..self.truth.len()).map(value).collect()
    }

    fn rmse(&self, filled: &[f64]) -> f64 {
        rms(self.gaps().map(|row| filled[row] - self.truth[row]))
    }
}

fn rms(numbers: impl Iterator<Item = f64> + Clone) -> f64 {
    (numbers.clone().map(|number| number * number).sum::<f64>() / numbers.count() as f64).sqrt()
}

/// How a table's rows are named.
#[derive(Clone, Copy, PartialEq)]
enum Rows {
    Records,
    Hours,
    /// Ids, one after another, each with so many hours.
    Ids(usize),
}

fn hour(step: usize) -> String {
    let time = jiff::civil::date(2024, 3, 1).at(0, 0, 0, 0) + jiff::SignedDuration::from_hours(step as i64);
    time.strftime("%Y-%m-%d %H:%M").to_string()
}

fn csv(columns: &[Column], rows: Rows) -> String {
    let keys = |row: Option<usize>| match rows {
        Rows::Records => String::new(),
        Rows::Hours => row.map_or("time".to_owned(), hour) + ",",
        Rows::Ids(steps) => {
            row.map_or("site,time,".to_owned(), |row| format!("S{},{},", row / steps, hour(row % steps)))
        }
    };
    let line = |row: Option<usize>| {
        let fields: Vec<String> =
            columns.iter().map(|own| row.map_or(own.name.clone(), |row| own.field(row))).collect();
        format!("{}{}\n", keys(row), fields.join(","))
    };
    [None].into_iter().chain((0..columns[0].truth.len()).map(Some)).map(line).collect()
}

/// A run of `complete` that has written `out.csv` and `sd.csv`.
struct Run {
    sandbox: Sandbox,
    printed: String,
    said: String,
}

impl Run {
    #[track_caller]
    fn of(columns: &[Column], rows: Rows, flags: &str) -> Self {
        let roles = if let Rows::Ids(_) = rows { "--wide --mode site --time time" } else { "" };
        Self::of_text(&csv(columns, rows), &format!("{roles} {flags}"))
    }

    #[track_caller]
    fn of_text(table: &str, flags: &str) -> Self {
        let sandbox = Sandbox::new();
        sandbox.write("in.csv", table);
        let printed = sandbox.shell(&format!(
            "tcsi complete in.csv -o out.csv --sd sd.csv --work work {flags} 2>log || {{ cat log >&2; false; }}"
        ));
        Self { said: String::from_utf8(sandbox.read("log")).unwrap(), sandbox, printed }
    }

    fn fields(&self, file: &str, name: &str) -> Vec<String> {
        let bytes = self.sandbox.read(file);
        let mut reader = csv::Reader::from_reader(&bytes[..]);
        let column = reader.headers().unwrap().iter().position(|own| own == name).unwrap();
        reader.records().map(|record| record.unwrap()[column].to_owned()).collect()
    }

    fn numbers(&self, file: &str, name: &str) -> Vec<f64> {
        self.fields(file, name)
            .iter()
            .map(|field| if field.is_empty() { f64::NAN } else { field.parse().unwrap() })
            .collect()
    }

    fn values(&self, column: &Column) -> Vec<f64> {
        let place = |field: &String| column.words.iter().position(|word| word == field).expect(&self.said) as f64;
        match column.words {
            [] => self.numbers("out.csv", &column.name),
            _ => self.fields("out.csv", &column.name).iter().map(place).collect(),
        }
    }

    /// The record of the variable `name`.
    fn record(&self, name: &str) -> serde_json::Value {
        let each = self.sandbox.manifest("work/model")["summary"]["variables"]["each"].take();
        each.as_array().unwrap().iter().find(|own| own["name"] == name).unwrap().clone()
    }

    fn expected(&self, column: &Column) -> f64 {
        self.record(&column.name)["expected"]["rmse"].as_f64().unwrap()
    }

    /// The error of `column` over that of straight lines through series of so many `steps`.
    fn over_linear(&self, column: &Column, steps: usize) -> f64 {
        column.rmse(&self.values(column)) / column.rmse(&column.linear(steps))
    }

    /// The share of the gaps of `column` that lie inside their 90% interval.
    fn coverage(&self, column: &Column) -> f64 {
        let (values, sd) = (self.values(column), self.numbers("sd.csv", &column.name));
        let inside = column.gaps().filter(|&row| (values[row] - column.truth[row]).abs() <= 1.645 * sd[row]);
        inside.count() as f64 / column.gaps().count() as f64
    }

    #[track_caller]
    fn assert_tells(&self, phrases: &[&str]) {
        let all = format!("{}{}", self.printed, self.said);
        phrases.iter().for_each(|phrase| assert!(all.contains(phrase), "did not say `{phrase}`:\n{all}"));
    }
}
