//! The benchmarks behind `docs/performance.md`. All data is synthetic unless `TCSI_MOVIELENS` names a release.
//!
//! `cargo bench` runs every case, and `cargo bench -- iteration job` only those. `TCSI_THREADS`
//! sets the threads (default 2), and `TCSI_PYTHON` a Python that has the peers of `peers.py`.

mod floor;
mod new_ids;
mod ranking;
mod release;
mod serial;
mod series;
mod shell;

use shell::{Bench, Cost};

const ML_10M: &str = "--users 71567 --movies 10681 --ratings 10000000 --tags 95000";
const ML_20M: &str = "--users 138493 --movies 27000 --ratings 20000000 --tags 465000";
const PLAIN: &str = "--plain --alpha 0.1 --tolerance 0";
const NOISY: &str = "--offsets true --alpha 0.1 --shrink 0.005 --tolerance 0";

type Case = (&'static str, fn(&Bench));

const CASES: [Case; 15] = [
    ("release", release::cgsi),
    ("sampler", release::sampler),
    ("serial", serial::shares),
    ("iteration", iteration),
    ("ranks", ranks),
    ("scattered", scattered),
    ("cube", cube),
    ("order4", order4),
    ("job", job),
    ("cmfrec", cmfrec),
    ("scale", scale),
    ("als", ranking::als),
    ("lists", ranking::lists),
    ("new-ids", new_ids::placing),
    ("series", series::autoregression),
];

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let names = CASES.map(|(name, _)| name);
    assert!(wanted.iter().all(|name| names.contains(&name.as_str())), "the cases are {}", names.join(", "));
    // `cargo test --all-targets` runs this too, without the flag.
    if std::env::args().any(|argument| argument == "--bench") {
        let bench = Bench::new();
        for (name, case) in
            CASES.iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name))
        {
            println!("\n{name}");
            case(&bench);
        }
    }
}

/// Makes `name/data` and `name/text` from synthetic ratings, unless they are there already.
fn ratings(bench: &Bench, name: &str, options: &str) {
    bench.tcsi(&format!("synth movielens {options} -o {name}/source"));
    bench.tcsi(&format!("ingest movielens {name}/source -o {name}/data"));
    bench.tcsi(&format!("features text {name}/data --mode movie --dim 50 -o {name}/text"));
}

/// Solves `name`, and gives the mean seconds of an iteration and the cost of the whole command.
fn solve(bench: &Bench, name: &str, options: &str) -> (f64, Cost) {
    let cost = bench.tcsi(&format!("solve {name}/data {name}/text {options} --force -o {name}/model"));
    let seconds = bench.numbers(&format!("{name}/model/trace.parquet"), "seconds");
    ((seconds[seconds.len() - 1] - seconds[0]) / (seconds.len() - 1) as f64, cost)
}

/// Prints the time of an iteration beside the floor on the same entries, and gives it.
fn beside_floor(bench: &Bench, name: &str, leaf: &str, label: &str, options: &str) -> (f64, Cost) {
    // The floor is taken before and after, since a shared machine's speed drifts.
    let indices = bench.indices(&format!("{name}/data/train.parquet"), leaf);
    let before = floor::seconds(&indices, bench.threads);
    let (seconds, cost) = solve(bench, name, options);
    let floor = 0.5 * (before + floor::seconds(&indices, bench.threads));
    println!("  {label}: {seconds:.4} s an iteration = {:.1} × the floor of {floor:.4} s; {cost}", seconds / floor);
    (seconds, cost)
}

fn iteration(bench: &Bench) {
    ratings(bench, "10m", ML_10M);
    let options = format!("{NOISY} --rank 10,10,10 --max-iter 40");
    let (many, _) = beside_floor(bench, "10m", "movie", &format!("8M entries, {} threads", bench.threads), &options);
    let core = bench.numbers("10m/model/core.parquet", "value");
    let (one, _) = beside_floor(&bench.with_threads(1), "10m", "movie", "8M entries, 1 thread", &options);
    let numbers = if core == bench.numbers("10m/model/core.parquet", "value") { "identical" } else { "DIFFERENT" };
    println!("  {} threads against one: {:.2} ×, with {numbers} numbers", bench.threads, one / many);
}

fn ranks(bench: &Bench) {
    ratings(bench, "10m", ML_10M);
    for (rank, iterations) in [("7,7,7", 20), ("50,50,50", 4)] {
        beside_floor(
            bench,
            "10m",
            "movie",
            &format!("rank {rank}"),
            &format!("{NOISY} --rank {rank} --max-iter {iterations}"),
        );
    }
    beside_floor(bench, "10m", "movie", "rank 10,10,10, plain", &format!("{PLAIN} --rank 10,10,10 --max-iter 20"));
}

fn scattered(bench: &Bench) {
    ratings(bench, "scattered", &format!("{ML_10M} --burst 1"));
    beside_floor(
        bench,
        "scattered",
        "movie",
        "8M entries, one to a fiber",
        &format!("{NOISY} --rank 10,10,10 --max-iter 15"),
    );
}

/// Makes `name/data`, and features for its first mode, from a noisy low-rank tensor.
fn simulation(bench: &Bench, name: &str, options: &str) {
    bench.tcsi(&format!("synth tucker {options} --irrelevant 10 --feature-noise 1 --noise 100 -o {name}/data"));
    bench.tcsi(&format!("features table {name}/data --mode mode1 -o {name}/text"));
}

fn cube(bench: &Bench) {
    simulation(bench, "cube", "--shape 306,402,33 --rank 30,30,6 --oversampling 9");
    beside_floor(bench, "cube", "mode1", "306 × 402 × 33", &format!("{PLAIN} --rank 30,30,6 --max-iter 300"));
    println!("  it ran {} iterations", bench.numbers("cube/model/trace.parquet", "seconds").len() - 1);
}

fn order4(bench: &Bench) {
    simulation(bench, "order4", "--shape 20000,5000,100,24 --rank 10,10,4,4 --oversampling 16");
    beside_floor(
        bench,
        "order4",
        "mode2",
        "4M scattered entries, rank 10,10,4,4",
        &format!("{NOISY} --rank 10,10,4,4 --max-iter 10"),
    );
}

fn job(bench: &Bench) {
    bench.tcsi(&format!("synth movielens {ML_20M} -o 20m/source"));
    let ingest = bench.tcsi("ingest movielens 20m/source --force -o 20m/data");
    let text = bench.tcsi("features text 20m/data --mode movie --dim 50 --force -o 20m/text");
    let (_, solve) =
        beside_floor(bench, "20m", "movie", "16M entries", &format!("{NOISY} --rank 10,10,10 --max-iter 100"));
    let eval = bench.tcsi("eval 20m/data 20m/model --force -o 20m/eval");
    println!(
        "  ingest: {ingest}\n  features text: {text}\n  eval: {eval}\n  the whole job: {}",
        ingest + text + solve + eval
    );
    for (peer, own, name) in [("polars", ingest, "ingest"), ("lsa", text, "features text")] {
        if let Some(result) = bench.peer(&format!("{peer} 20m/source")) {
            println!(
                "  {name} takes {:.2} × the {:.2} s of the peer `{peer}`",
                own.wall / result["wall"],
                result["wall"]
            );
        }
    }
}

/// The CPU time of the fewest iterations, at the settings that the search chose, that reach cmfrec's error.
fn cmfrec(bench: &Bench) {
    ratings(bench, "10m", ML_10M);
    let real = std::env::var("TCSI_MOVIELENS").ok().map(|options| ("real", options));
    for (name, options) in real.into_iter().chain([("10m", "--set data=10m/source".to_owned())]) {
        let folder = format!("{name}/tuned");
        bench.tcsi(&format!("run movielens {options} --out {folder}"));
        let Some(peer) = bench.peer(&format!("cmfrec {folder}/data")) else { return };
        let flags = bench.flags(&format!("{folder}/model"));
        let settings = flags.split(" --max-iter").next().unwrap_or_default();
        let features = ["text", "movie-attributes", "movie-pattern", "user-pattern", "time-smooth"];
        let solve = format!(
            "solve {folder}/data {} {settings} --force -o {name}/race",
            features.map(|stage| format!("{folder}/{stage}")).join(" ")
        );
        bench.tcsi(&format!("{solve} --max-iter 60 --monitor"));
        let errors = bench.numbers(&format!("{name}/race/trace.parquet"), "test_rmse");
        let iterations = errors.iter().position(|&error| error <= peer["rmse"]).unwrap_or(errors.len() - 1);
        let fit = bench.tcsi(&format!("{solve} --max-iter {iterations}")).cpu;
        let rmse = bench.rmse(&format!("{folder}/data {name}/race"));
        let of_features: f64 = features
            .iter()
            .map(|stage| bench.tcsi(&format!("run movielens {options} --out {folder} --stage {stage} --force")).cpu)
            .sum();
        println!(
            "  {name}: cmfrec {:.4} in {:.2} CPU s; tcsi {rmse:.4} after {iterations} iterations in {fit:.2} CPU s",
            peer["rmse"], peer["cpu"]
        );
        println!(
            "    = {:.2} ×, or {:.2} × with the {of_features:.2} CPU s of its features",
            fit / peer["cpu"],
            (fit + of_features) / peer["cpu"]
        );
    }
}

fn scale(bench: &Bench) {
    let options = format!("{NOISY} --rank 10,10,10 --max-iter 20");
    ratings(bench, "10m", ML_10M);
    let (small, _) = beside_floor(bench, "10m", "movie", "8M entries", &options);
    ratings(bench, "100m", "--users 715670 --movies 10681 --ratings 100000000 --tags 95000");
    let (large, cost) = beside_floor(bench, "100m", "movie", "80M entries, ten times the users", &options);
    println!("  {:.1} × the time, and {:.1} bytes an entry at the peak", large / small, cost.peak / 80e6);
}
