//! Running `tcsi` and its peers, and measuring them from outside. Memory and CPU time need Linux.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fmt, ops, thread};

use arrow_array::cast::AsArray;
use arrow_array::types::{ArrowPrimitiveType, Float64Type, UInt32Type};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

#[derive(Clone)]
pub struct Bench {
    program: PathBuf,
    /// The data stays here between runs.
    folder: PathBuf,
    pub threads: usize,
}

#[derive(Clone, Copy)]
pub struct Cost {
    pub wall: f64,
    pub cpu: f64,
    /// The most bytes resident.
    pub peak: f64,
}

impl Bench {
    pub fn new() -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("speed");
        fs::create_dir_all(&folder).unwrap();
        Self {
            program: env!("CARGO_BIN_EXE_tcsi").into(),
            folder,
            threads: env::var("TCSI_THREADS").map_or(2, |threads| threads.parse().expect("TCSI_THREADS is a number")),
        }
    }

    pub fn with_threads(&self, threads: usize) -> Self {
        Self { threads, ..self.clone() }
    }

    pub fn with_program(&self, program: PathBuf) -> Self {
        Self { program, ..self.clone() }
    }

    fn command(&self, program: impl AsRef<OsStr>, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(&self.folder).stdin(Stdio::null());
        for variable in ["TCSI_THREADS", "POLARS_MAX_THREADS", "OMP_NUM_THREADS"] {
            command.env(variable, self.threads.to_string());
        }
        command
    }

    pub fn tcsi(&self, arguments: &str) -> Cost {
        let (start, cpu_before) = (Instant::now(), children_cpu());
        let mut child = self.command(&self.program, arguments).arg("--quiet").stdout(Stdio::null()).spawn().unwrap();
        let mut peak = 0.0;
        let status = loop {
            peak = high_water_mark(child.id()).unwrap_or(peak);
            match child.try_wait().unwrap() {
                Some(status) => break status,
                None => thread::sleep(Duration::from_millis(10)),
            }
        };
        assert!(status.success(), "tcsi {arguments}");
        Cost { wall: start.elapsed().as_secs_f64(), cpu: children_cpu() - cpu_before, peak }
    }

    fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_slice(&self.command(&self.program, arguments).output().unwrap().stdout).unwrap()
    }

    pub fn rmse(&self, artifacts: &str) -> f64 {
        self.json(&format!("eval {artifacts} --ranking-users 0 --json"))["rmse"].as_f64().unwrap()
    }

    /// The flags that the search for `model` chose.
    pub fn flags(&self, model: &str) -> String {
        self.json(&format!("inspect {model} --json"))["summary"]["fit"]["flags"].as_str().unwrap().to_owned()
    }

    /// What `peers.py` measures, if there is a Python with the peer.
    pub fn peer(&self, arguments: &str) -> Option<HashMap<String, f64>> {
        self.script("peers.py", arguments)
    }

    /// The same for another script of this folder.
    pub fn script(&self, name: &str, arguments: &str) -> Option<HashMap<String, f64>> {
        let python = env::var("TCSI_PYTHON").unwrap_or_else(|_| "python3".to_owned());
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/speed").join(name);
        let output = self.command(&python, "").arg(script).args(arguments.split(' ')).output().ok()?;
        let failure = || {
            println!(
                "  skipped {arguments}: {}",
                String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or_default()
            )
        };
        serde_json::from_slice(&output.stdout).inspect_err(|_| failure()).ok()
    }

    pub fn numbers(&self, file: &str, column: &str) -> Vec<f64> {
        self.column::<Float64Type>(file, column)
    }

    pub fn indices(&self, file: &str, column: &str) -> Vec<u32> {
        self.column::<UInt32Type>(file, column)
    }

    fn column<T: ArrowPrimitiveType>(&self, file: &str, column: &str) -> Vec<T::Native> {
        let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(self.folder.join(file)).unwrap()).unwrap();
        let only = ProjectionMask::columns(builder.parquet_schema(), [column]);
        let batches = builder.with_projection(only).build().unwrap();
        batches.flat_map(|batch| batch.unwrap().column(0).as_primitive::<T>().values().to_vec()).collect()
    }
}

fn high_water_mark(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(
        1024.0
            * status
                .lines()
                .find_map(|line| line.strip_prefix("VmHWM:"))?
                .split_whitespace()
                .next()?
                .parse::<f64>()
                .ok()?,
    )
}

/// The user and system seconds of the children that have ended: fields 16 and 17 of `stat`, in hundredths.
fn children_cpu() -> f64 {
    let stat = fs::read_to_string("/proc/self/stat").unwrap_or_default();
    stat.split(' ').skip(15).take(2).filter_map(|ticks| ticks.parse::<f64>().ok()).sum::<f64>() / 100.0
}

impl ops::Add for Cost {
    type Output = Self;

    fn add(self, next: Self) -> Self {
        Self { wall: self.wall + next.wall, cpu: self.cpu + next.cpu, peak: self.peak.max(next.peak) }
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:.2} s, {:.2} CPU s, {:.2} GB", self.wall, self.cpu, self.peak / 1e9)
    }
}
