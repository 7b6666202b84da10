//! Synthetic hourly counts of traffic at stations, as a wide table with gaps.
//!
//! A station mixes a morning and an evening peak by where it lies, and is quieter at weekends. Slow swings
//! are shared by stations that are near each other.

use std::f64::consts::TAU;
use std::io::{self, Write};

use clap::value_parser;
use indexmap::IndexMap;
use jiff::ToSpan;
use jiff::civil::{DateTime, date};

use super::text::write_file;
use tcsi_artifact::{Job, Kind, Made};
use tcsi_messages::Result;
use tcsi_tensor::{Key, normal};

/// A Monday.
const FIRST: DateTime = date(2024, 1, 1).at(0, 0, 0, 0);

/// The chance that a reading is lost by itself, and that a station's half day is.
const LOST_READING: f64 = 0.04;
const OUTAGE: f64 = 0.08;

const SWINGS: u64 = 6;

/// Relative to the count.
const NOISE: f64 = 0.03;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[group(id = "synth-sensors")]
pub struct SensorOptions {
    /// The number of stations
    #[arg(long, value_name = "COUNT", default_value_t = 12, value_parser = value_parser!(u32).range(2..=100_000))]
    stations: u32,

    /// The number of days
    #[arg(long, value_name = "COUNT", default_value_t = 28, value_parser = value_parser!(u32).range(1..=36_500))]
    days: u32,

    /// Fixes every random choice
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl SensorOptions {
    pub(super) fn run(&self, job: &Job<'_>) -> Result<Made> {
        let gaps = self.key("gaps");
        let is_lost = |station: u32, hour: u32| {
            let lot = |kind: u64, step: u32| gaps.child(station.into()).child(kind).child(step.into()).uniform();
            lot(0, hour) < LOST_READING || lot(1, (hour + station) / 12) < OUTAGE
        };
        write_file(job, "readings.csv", |file| self.write_table(file, is_lost))?;
        write_file(job, "truth.csv", |file| self.write_table(file, |_, _| false))?;
        write_file(job, "places.csv", |file| {
            writeln!(file, "station,east,north")?;
            (0..self.stations).try_for_each(|station| {
                let [east, north] = self.place(station);
                writeln!(file, "s{},{east:.3},{north:.3}", station + 1)
            })
        })?;
        job.progress.note(&format!("{} days of synthetic readings at {} stations", self.days, self.stations));
        Ok(Made::new(Kind::Source, &IndexMap::from([("stations", self.stations), ("days", self.days)])))
    }

    fn key(&self, purpose: &str) -> Key {
        Key::new(self.seed, &format!("synth sensors {purpose}"))
    }

    /// In the unit square.
    fn place(&self, station: u32) -> [f64; 2] {
        [0, 1].map(|axis| self.key("places").child(station.into()).child(axis).uniform())
    }

    fn count(&self, station: u32, hour: u32) -> f64 {
        let ([east, north], swings) = (self.place(station), self.key("swings"));
        let peak = |at: f64, width: f64| (-((f64::from(hour % 24) - at) / width).powi(2)).exp();
        let rush = if hour / 24 % 7 < 5 { east * peak(8.0, 1.5) + (1.0 - east) * peak(17.5, 2.0) } else { 0.0 };
        let swing = |number: u64| {
            let draw = |part: u64| swings.child(number).child(part).uniform();
            let period = 20.0 + 200.0 * draw(0);
            0.05 * (TAU * (f64::from(hour) / period + draw(1) + 0.5 * (draw(2) * east + draw(3) * north))).sin()
        };
        let noise = NOISE * normal(&mut self.key("noise").child(station.into()).child(hour.into()).stream());
        (200.0 + 300.0 * north)
            * (0.08 + 0.5 * peak(13.5, 5.5) + rush)
            * ((0..SWINGS).map(swing).sum::<f64>() + noise).exp()
    }

    fn write_table(&self, file: &mut dyn Write, is_lost: impl Fn(u32, u32) -> bool) -> io::Result<()> {
        write!(file, "time")?;
        (1..=self.stations).try_for_each(|station| write!(file, ",s{station}"))?;
        for (hour, time) in (0..24 * self.days).zip(FIRST.series(1.hour())) {
            write!(file, "\n{}", time.strftime("%Y-%m-%d %H:%M"))?;
            for station in 0..self.stations {
                write!(file, ",")?;
                if !is_lost(station, hour) {
                    write!(file, "{:.1}", self.count(station, hour))?;
                }
            }
        }
        writeln!(file)
    }
}
