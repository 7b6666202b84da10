//! This build beside the last release, on 10M synthetic ratings. The two take turns, since a shared machine's speed drifts.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::shell::{Bench, Cost};
use super::{ML_10M, NOISY, PLAIN, floor};

const COMMIT: &str = "cfed0b7";
const TURNS: usize = 5;

/// The stages of `movielens` as far as the rating model's scores.
const FEATURES: [&str; 6] =
    ["text", "movie-attributes", "user-attributes", "movie-pattern", "user-pattern", "time-smooth"];

/// The release's program: `TCSI_RELEASE`, or else one that is built from the repository's history, once.
fn program() -> PathBuf {
    if let Some(program) = std::env::var_os("TCSI_RELEASE") {
        return program.into();
    }
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(COMMIT);
    let (program, source) = (folder.join("target/release/tcsi"), env!("CARGO_MANIFEST_DIR"));
    if !program.exists() {
        std::fs::create_dir_all(&folder).unwrap();
        let script = r#"git -C "$1" archive "$2" | tar -x && cargo build --release --locked --target-dir target"#;
        let built = Command::new("sh").args(["-c", script, "sh", source, COMMIT]).current_dir(&folder).status();
        assert!(built.is_ok_and(|status| status.success()), "commit {COMMIT} does not build");
    }
    program
}

/// A program, and the folder of its artifacts.
struct Side(Bench, &'static str);

impl Side {
    fn pipeline(&self, name: &str) -> Cost {
        let Self(bench, folder) = self;
        let lists = if *folder == "current" && name == "movielens" { "--set lists=false" } else { "" };
        bench.tcsi(&format!("run {name} --set data=10m/source {lists} --force --out {folder}/{name}"))
    }

    fn rmse(&self, name: &str) -> f64 {
        self.0.rmse(&format!("{0}/{name}/data {0}/{name}/model", self.1))
    }

    /// The seconds before the first iteration, and those of an iteration.
    fn solve(&self, pipeline: &str, features: &[&str], options: &str) -> [f64; 2] {
        let Self(bench, folder) = self;
        let features: Vec<String> = features.iter().map(|stage| format!("{folder}/{pipeline}/{stage}")).collect();
        bench.tcsi(&format!(
            "solve {folder}/{pipeline}/data {} {options} --force -o {folder}/timed",
            features.join(" ")
        ));
        let seconds = bench.numbers(&format!("{folder}/timed/trace.parquet"), "seconds");
        [seconds[0], (seconds[seconds.len() - 1] - seconds[0]) / (seconds.len() - 1) as f64]
    }

    fn training_error(&self) -> f64 {
        self.0.numbers(&format!("{}/timed/trace.parquet", self.1), "train_rmse").pop().unwrap()
    }
}

fn sides(bench: &Bench) -> [Side; 2] {
    bench.tcsi(&format!("synth movielens {ML_10M} -o 10m/source"));
    [Side(bench.with_program(program()), "release"), Side(bench.clone(), "current")]
}

/// The median over the turns of each number that `measure` gives.
fn medians<const COUNT: usize>(turns: usize, measure: impl Fn() -> [f64; COUNT]) -> [f64; COUNT] {
    let mut all: Vec<[f64; COUNT]> = (0..turns).map(|_| measure()).collect();
    std::array::from_fn(|k| {
        all.sort_by(|a, b| a[k].total_cmp(&b[k]));
        all[turns / 2][k]
    })
}

fn compare(label: &str, release: f64, current: f64) {
    println!("  {label}: {current:.4} s, and {release:.4} s in the release = {:.2} × as fast", release / current);
}

pub fn cgsi(bench: &Bench) {
    let sides = sides(bench);
    let [release, current] = medians(3, || sides.each_ref().map(|side| side.pipeline("movielens").wall));
    compare("the movielens pipeline", release, current);
    let [old, new] = sides.each_ref().map(|side| side.rmse("movielens"));
    println!("    test RMSE {new:.4}, and {old:.4} in the release; {}", bench.flags("current/movielens/model"));

    let indices = bench.indices("current/movielens/data/train.parquet", "movie");
    let (noisy, plain) = (("", NOISY), (" under --plain", PLAIN));
    for ((kind, flags), rank, iterations, turns) in
        [(noisy, "10,10,10", 40, TURNS), (noisy, "50,50,10", 4, 3), (plain, "10,10,10", 15, TURNS)]
    {
        let options = format!("{flags} --rank {rank} --max-iter {iterations}");
        let [release, current, floor] = medians(turns, || {
            let [release, current] = sides.each_ref().map(|side| side.solve("movielens", &["text"], &options)[1]);
            [release, current, floor::seconds(&indices, bench.threads)]
        });
        compare(&format!("an iteration at rank {rank}{kind}"), release, current);
        let [old, new] = sides.each_ref().map(Side::training_error);
        println!("    = {:.1} × the floor of {floor:.4} s; training RMSE {new:.5}, and {old:.5}", current / floor);
    }
    let options = format!("{NOISY} --rank 10,10,10 --max-iter 1");
    let [release, current] =
        medians(TURNS, || sides.each_ref().map(|side| side.solve("movielens", &FEATURES, &options)[0]));
    compare("from the start of solve to its first iteration", release, current);
}

pub fn sampler(bench: &Bench) {
    let sides = sides(bench);
    let pipeline = sides[1].pipeline("movielens-bayes");
    let sweeps = bench.numbers("current/movielens-bayes/model/trace.parquet", "seconds").len() - 1;
    println!(
        "  the movielens-bayes pipeline: {pipeline}; {sweeps} sweeps, test RMSE {:.4}",
        sides[1].rmse("movielens-bayes")
    );
    // Both get the release's features. Twenty sweeps hold whole rounds of the parts that are drawn only now and then.
    for stage in ["data"].iter().chain(&FEATURES[..5]) {
        sides[0].0.tcsi(&format!("run movielens-bayes --set data=10m/source --stage {stage} --out release/sweeps"));
    }
    let sides = [Side(sides[0].0.clone(), "release"), Side(bench.clone(), "release")];
    let options = "--method bayes --rank 15,15,1 --max-iter 20";
    let [release, current] =
        medians(1, || sides.each_ref().map(|side| side.solve("sweeps", &FEATURES[..5], options)[1]));
    compare("a sweep at rank 15,15,1", release, current);
}
