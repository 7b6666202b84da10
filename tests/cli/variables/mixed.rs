//! Many small tables that mix every kind of variable, in units from 1e-6 to 1e9.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::{Chance, Column, Rows, Run, rms};

const TABLES: u64 = 36;

/// No variable's error may pass this multiple of the plain way's.
const WORST: f64 = 1.15;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Trend,
    Cycle,
    Spiked,
    Rain,
    Count,
    Category,
    Total,
    Angle,
}

/// Records have only the first six.
const KINDS: [Kind; 8] =
    [Kind::Trend, Kind::Cycle, Kind::Spiked, Kind::Rain, Kind::Count, Kind::Category, Kind::Total, Kind::Angle];

struct Table {
    rows: Rows,
    steps: usize,
    columns: Vec<(Kind, Column)>,
}

/// One series of `kind`, before its unit. It follows `common` by the share `bond`.
fn series(kind: Kind, common: &[f64], bond: f64, is_timed: bool, chance: &mut Chance) -> Vec<f64> {
    let (steps, memory) = (common.len(), if is_timed { chance.within(0.5, 0.98) } else { 0.0 });
    let (own, period, noise) =
        (chance.drift(steps, memory), [7.0, 12.0, 24.0][chance.below(3)], chance.within(0.02, 0.4));
    let (pace, mut total) = (f64::from(is_timed) * chance.within(1.0, 8.0), 100.0);
    let value = |step: usize| {
        let latent = bond * common[step] + (1.0 - bond * bond).sqrt() * own[step];
        let (noisy, wave) = (latent + noise * chance.normal(), pace / 2.0 * (TAU * step as f64 / period).sin());
        match kind {
            Kind::Trend => 3.0 * pace * step as f64 / steps as f64 + noisy - 5.0,
            Kind::Cycle | Kind::Spiked => 20.0 + wave + noisy,
            Kind::Rain => (noisy - 0.3).max(0.0),
            Kind::Count => (30.0 * (0.3 * latent).exp() + 4.0 * chance.normal()).max(0.0),
            Kind::Category => [2.0, 0.0, 1.0][usize::from(latent > -0.5) + usize::from(latent > 0.5)],
            Kind::Total => {
                total += (0.5 * noisy).exp();
                total
            }
            Kind::Angle => (50.0 * noisy).round().rem_euclid(360.0),
        }
    };
    (0..steps).map(value).collect()
}

fn table(seed: u64) -> Table {
    let mut chance = Chance::new(seed);
    let (ids, steps) =
        [(1, 400 + chance.below(300)), (2 + chance.below(3), 150 + chance.below(100))][usize::from(seed % 3 == 2)];
    let (rows, count) = ([Rows::Records, Rows::Hours, Rows::Ids(steps)][seed as usize % 3], ids * steps);
    let is_timed = rows != Rows::Records;
    let common: Vec<Vec<f64>> = (0..ids).map(|_| chance.drift(steps, if is_timed { 0.9 } else { 0.0 })).collect();
    let mut is_blank = vec![true; count];
    let column = |number: usize| {
        let (kind, power, bond) =
            (KINDS[chance.below(if is_timed { 8 } else { 6 })], chance.below(16) as i32 - 6, chance.within(0.0, 0.95));
        let has_unit = !matches!(kind, Kind::Count | Kind::Category | Kind::Angle);
        let (unit, decimals) = if has_unit { (10f64.powi(power), (3 - power).max(0) as usize) } else { (1.0, 0) };
        let mut values = Vec::new();
        for common in &common {
            let size = unit * if has_unit { chance.within(1.0, 3.0) } else { 1.0 };
            values.extend(series(kind, common, bond, is_timed, &mut chance).into_iter().map(|value| size * value));
        }
        let (share, longest) = (chance.within(0.1, 0.2), if is_timed { [1, 1, 4][chance.below(3)] } else { 1 });
        let mut is_gap = vec![false; count];
        while (is_gap.iter().filter(|&&own| own).count() as f64) < share * count as f64 {
            is_gap.iter_mut().skip(chance.below(count)).take(1 + chance.below(longest)).for_each(|own| *own = true);
        }
        // A record with nothing in it would be a blank line.
        is_gap.iter_mut().zip(&mut is_blank).for_each(|(own, is_blank)| {
            *own &= is_timed || number < 2 || !*is_blank;
            *is_blank &= *own;
        });
        if kind == Kind::Spiked {
            let row = chance.below(count);
            (values[row], is_gap[row]) = (values[row] * 1e3, false);
        }
        let name = if kind == Kind::Angle { format!("dir_{number}") } else { format!("v{number}") };
        let words = if kind == Kind::Category { &["low", "mid", "top"][..] } else { &[] };
        (kind, Column { words, ..Column::new(&name, decimals, values, is_gap) })
    };
    Table { rows, steps, columns: (0..3 + seed as usize % 4).map(column).collect() }
}

/// What straight lines give, or the mean or the mode where there is no time. They are not told of a spike.
fn plain(kind: Kind, column: &Column, Table { rows, steps, .. }: &Table) -> Vec<f64> {
    let mut column = column.clone();
    if kind == Kind::Spiked {
        let spike = (0..column.truth.len()).max_by(|&a, &b| column.truth[a].total_cmp(&column.truth[b])).unwrap();
        column.is_gap[spike] = true;
    }
    let along = |change: &dyn Fn(f64) -> f64| {
        let changed = Column { truth: column.truth.iter().map(|&value| change(value)).collect(), ..column.clone() };
        let known = || changed.truth.iter().zip(&column.is_gap).filter(|own| !own.1).map(|own| own.0);
        if *rows == Rows::Records {
            vec![known().sum::<f64>() / known().count() as f64; column.truth.len()]
        } else {
            changed.linear(*steps)
        }
    };
    match kind {
        Kind::Angle => {
            let [sines, cosines] = [f64::sin, f64::cos].map(|part| along(&|angle| part(angle.to_radians())));
            sines.iter().zip(cosines).map(|(sine, cosine)| sine.atan2(cosine).to_degrees()).collect()
        }
        Kind::Category => {
            let shares = [0.0, 1.0, 2.0].map(|class| along(&|value| f64::from(value == class)));
            let likeliest =
                |row: usize| (0..3).max_by(|&a, &b| shares[a][row].total_cmp(&shares[b][row])).unwrap() as f64;
            (0..column.truth.len()).map(likeliest).collect()
        }
        _ => along(&|value| value),
    }
}

fn error(kind: Kind, value: f64, truth: f64) -> f64 {
    match kind {
        Kind::Angle => ((value - truth + 180.0).rem_euclid(360.0) - 180.0).abs(),
        Kind::Category => f64::from(value != truth),
        _ => (value - truth).abs(),
    }
}

fn is_possible(kind: Kind, values: &[f64], steps: usize) -> bool {
    values.iter().all(|value| value.is_finite())
        && match kind {
            Kind::Rain => values.iter().all(|&value| value >= 0.0),
            Kind::Count => values.iter().all(|&value| value >= 0.0 && value.fract() == 0.0),
            Kind::Total => values.chunks(steps).all(<[f64]>::is_sorted),
            Kind::Angle => values.iter().all(|value| (0.0..=360.0).contains(value)),
            _ => true,
        }
}

#[test]
fn no_variable_is_much_worse_than_the_plain_way_or_impossible_and_intervals_hold() {
    // For each kind: its gaps, those inside their interval, and the sum of its variables' log ratios with their number.
    let (mut tallies, mut faults) = (BTreeMap::<Kind, [f64; 4]>::new(), Vec::new());
    for seed in 0..TABLES {
        let table = table(seed);
        let columns: Vec<Column> = table.columns.iter().map(|own| own.1.clone()).collect();
        let run = Run::of(&columns, table.rows, if table.rows == Rows::Records { "--wide" } else { "" });
        for (kind, column) in table.columns.iter().map(|(kind, column)| (*kind, column)) {
            let (values, sd) = (run.values(column), run.numbers("sd.csv", &column.name));
            let rmse = |values: &[f64]| rms(column.gaps().map(|row| error(kind, values[row], column.truth[row])));
            let ratio = rmse(&values) / rmse(&plain(kind, column, &table));
            if ratio > WORST || !is_possible(kind, &values, table.steps) {
                faults.push(format!(
                    "table {seed}, {} ({kind:?}): {ratio:.2}, by {}",
                    column.name,
                    run.record(&column.name)["blend"]
                ));
            }
            // A category has no interval, but a chance of being wrong. So its tally is 90% if those add up to its errors.
            let inside = |row: usize| match (kind, error(kind, values[row], column.truth[row])) {
                (Kind::Category, error) => 0.9 + sd[row] - error,
                (_, error) => f64::from(error <= 1.645 * sd[row]),
            };
            let own = [column.gaps().count() as f64, column.gaps().map(inside).sum(), ratio.ln(), 1.0];
            tallies.entry(kind).or_default().iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
        }
    }
    assert_eq!(tallies.len(), KINDS.len());
    for (kind, [gaps, inside, logarithms, count]) in tallies {
        let (coverage, ratio) = (inside / gaps, (logarithms / count).exp());
        println!("{kind:?}: {count} variables, {ratio:.3} of the plain error, {coverage:.3} inside");
        faults.extend(
            (!(0.85..=0.95).contains(&coverage) || ratio > 1.0).then(|| format!("{kind:?}: {coverage:.3}, {ratio:.3}")),
        );
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
