//! Autoregression on series of two lengths.

use crate::shell::Bench;

const DAYS: [usize; 2] = [365, 3650];

pub fn autoregression(bench: &Bench) {
    let [short, long] = DAYS.map(|days| {
        let name = format!("series-{days}");
        bench.tcsi(&format!("synth sensors --days {days} -o {name}/source"));
        bench.tcsi(&format!("ingest auto {name}/source/readings.csv -o {name}/data"));
        let solve = bench.tcsi(&format!("solve {name}/data --method autoregression --force -o {name}/model"));
        println!("  {days} days of hours at 12 stations: {solve}");
        solve
    });
    println!(
        "  ten times the steps take {:.1} × the time and {:.1} × the memory",
        long.wall / short.wall,
        long.peak / short.peak
    );
}
