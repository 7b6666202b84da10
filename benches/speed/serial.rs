//! The share of the work that only one thread does, which bounds the gain from many.
//!
//! On two threads, serial work leaves the other idle: it is twice the wall time less the CPU time. That counts the
//! wait for a last piece of work too, and misses a wait so short that the thread spins through it.

use super::shell::{Bench, Cost};
use super::{ML_10M, NOISY, ratings};

pub fn shares(bench: &Bench) {
    ratings(bench, "10m", ML_10M);
    let bench = bench.with_threads(2);
    let solve = |options: &str, steps: usize| {
        let run = |_| bench.tcsi(&format!("solve 10m/data 10m/text {options} --max-iter {steps} --force -o 10m/model"));
        (0..3).map(run).min_by(|a, b| idle(a).total_cmp(&idle(b))).unwrap()
    };
    let report = |label: &str, idle: f64, cpu: f64| println!("  {label}: {:.1}% serial", 100.0 * idle / cpu);
    let (cgsi, bayes) = (format!("{NOISY} --rank 10,10,10"), "--method bayes --draws 2");
    let short = solve(&cgsi, 0);
    report("a solve of no iterations, with the writing of its model", idle(&short), short.cpu);
    for (label, short, long) in
        [("an iteration", short, solve(&cgsi, 150)), ("a sweep", solve(bayes, 20), solve(bayes, 60))]
    {
        report(label, idle(&long) - idle(&short), long.cpu - short.cpu);
    }
}

fn idle(cost: &Cost) -> f64 {
    2.0 * cost.wall - cost.cpu
}
