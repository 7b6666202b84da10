//! Placing new items by their text, beside the fit that they are placed in.

use crate::shell::Bench;

/// The known items. A tenth as many are new.
const SIZES: [usize; 2] = [25_000, 100_000];

pub fn placing(bench: &Bench) {
    for known in SIZES {
        let (name, items) = (format!("new-{known}"), known + known / 10);
        let size = format!("--users {} --movies {items} --ratings {} --tags {}", known / 2, 30 * known, 20 * known);
        bench.tcsi(&format!("synth movielens {size} -o {name}/source"));
        let split = format!("--split new-ids --new-mode movie --test-fraction {}", 1.0 / 11.0);
        bench.tcsi(&format!("ingest movielens {name}/source {split} -o {name}/data"));
        bench.tcsi(&format!("features text {name}/data --mode movie -o {name}/text"));
        println!("  {} new items among {known}", known / 10);
        // No settings are searched for, and the features take no part in the fit, so the two solves differ by the placing.
        let solve =
            |inputs: &str| bench.tcsi(&format!("solve {inputs} --method ranking --plain --force -o {name}/model"));
        let (fit, both) = (solve(&format!("{name}/data")), solve(&format!("{name}/data {name}/text")));
        let searched = bench.tcsi(&format!("solve {name}/data --method ranking --force -o {name}/searched"));
        let placing = both.wall - fit.wall;
        println!("    the fit: {searched}; with no search: {fit}; with no search, and placing: {both}");
        println!(
            "    placing takes {placing:.2} s: {:.2} × the fit, and {:.2} × the one with no search, whose peak it makes {:.2} ×",
            placing / searched.wall,
            placing / fit.wall,
            both.peak / fit.peak
        );
    }
}
